#include "emulator/machine/trs80/rom/terminal.h"

#include <ctype.h>
#include <string.h>

#include "emulator/guest/calls/z80_code.h"
#include "emulator/machine/trs80/rom/rom.h"
#include "fslib/base/bytes.h"

enum {
    CALL_BYTES = 3,
    DEEPEST_DRIVER = 64, /* bytes of stack, with filters */
    RECORDED_ROWS = 7,
    SHORTEST_PAGE = 10,
    POLL_CYCLES = 4000, /* a scan of the matrix, and a tick of the clock with all its tasks */
};

void rom_terminal_start(struct rom_terminal *terminal, struct trs80_board *board,
                        const struct ldos5 *guest)
{
    static const uint16_t watched[] = {
        ROM_GET,           ROM_SCAN_KEY,        ROM_INTERRUPT, ROM_WAIT_KEY,
        ROM_1_KEYBOARD,    ROM_3_KEYBOARD,      ROM_1_VIDEO,   ROM_1_VIDEO_TEXT,
        ROM_1_VIDEO_BLOCK, ROM_1_VIDEO_CONTROL, ROM_3_VIDEO,   ROM_3_VIDEO_PAST_DI,
    };
    *terminal = (struct rom_terminal){
        .board = board, .guest = guest, .text = {.video = &board->video, .breaks_at_margin = true}};
    board->video.hides_blinking = true;
    console_set_poll_cost(board->parts.console, POLL_CYCLES);
    for (size_t i = 0; i < COUNT_OF(watched); i++) {
        z80_watch(&board->cpu, watched[i]);
    }
}

/* ---- Output ---- */

static unsigned cursor_position(const struct rom_terminal *terminal)
{
    return z80_read16(&terminal->board->cpu, RAM_CURSOR) % TRS80_VIDEO_PAGE;
}

void rom_terminal_find_cursor(struct rom_terminal *terminal)
{
    const struct z80 *cpu = &terminal->board->cpu;
    struct trs80_video *video = &terminal->board->video;
    bool is_model_1 = video->model == TRS80_MODEL_1;
    trs80_video_find_cursor(video, cursor_position(terminal), z80_read(cpu, RAM_UNDER_CURSOR),
                            is_model_1 ? ROM_1_CURSOR_SHAPE : z80_read(cpu, RAM_3_CURSOR_SHAPE));
}

/* The clock on the top row is no output. */
static void hide_clock(struct trs80_video *video)
{
    static const char form[] = "00:00:00";
    const uint8_t *shown = video->memory + ROM_CLOCK_COLUMN;
    for (size_t i = 0; i < strlen(form); i++) {
        if (form[i] != (isdigit(shown[i]) ? '0' : shown[i])) {
            return;
        }
    }
    memcpy(video->told + ROM_CLOCK_COLUMN, shown, sizeof(form) - 1);
}

void rom_terminal_tell_screen(struct rom_terminal *terminal)
{
    if (!terminal->printing) {
        hide_clock(&terminal->board->video);
        rom_terminal_find_cursor(terminal);
        trs80_video_tell(&terminal->board->video);
    }
}

static void end_printing(struct rom_terminal *terminal)
{
    z80_unwatch(&terminal->board->cpu, terminal->print_return);
    terminal->printing = false;
    rom_terminal_find_cursor(terminal);
    trs80_text_end(&terminal->text, cursor_position(terminal));
}

static void begin_printing(struct rom_terminal *terminal)
{
    struct z80 *cpu = &terminal->board->cpu;
    bool symbols = terminal->board->video.model == TRS80_MODEL_3 && z80_read(cpu, RAM_3_SYMBOLS);
    rom_terminal_tell_screen(terminal);
    trs80_text_put(&terminal->text, cursor_position(terminal), cpu->c,
                   symbols ? TRS80_TEXT_SYMBOLS : 0);
    terminal->printing = true;
    terminal->print_return = z80_read16(cpu, cpu->sp);
    z80_watch(cpu, terminal->print_return);
}

/* ---- Input ---- */

/* A frame that has been left is soon written over, so what it holds tells whether it is live. */
static bool is_within(const struct z80 *cpu, uint16_t frame, uint16_t return_address)
{
    return (uint16_t)(frame - cpu->sp) < DEEPEST_DRIVER && z80_read16(cpu, frame) == return_address;
}

static bool is_in_interrupt(const struct rom_terminal *terminal)
{
    const struct z80 *cpu = &terminal->board->cpu;
    return !cpu->iff1 && is_within(cpu, terminal->interrupt_stack, terminal->interrupted);
}

/* DIR, LIST and their kin stop for any key after a full page, with no prompt. A script is written
 * without knowing where pages end. */
static bool script_is_at_page_end(const struct rom_terminal *terminal)
{
    const struct trs80_board *board = terminal->board;
    return terminal->guest->runs_library &&
           z80_read16(&board->cpu, terminal->wait_stack) != ROM_LINE_KEY_RETURN &&
           terminal->text.lines >= SHORTEST_PAGE && console_is_script(board->parts.console);
}

/* Only LDOS is known to take its commands in lower case. */
static void give_key(struct rom_terminal *terminal, uint8_t code)
{
    struct z80 *cpu = &terminal->board->cpu;
    cpu->a = terminal->guest->family.recognised ? code : toupper(code);
    cpu->f = 0;
    z80_return(cpu);
}

/* LDOS's own driver has modes that change the codes of the arrows, and keys that switch them. */
static bool means_the_same_everywhere(uint8_t code)
{
    return (code >= ' ' && code < TRS80_BREAK) || code == TRS80_CODE_ENTER;
}

/* A driver that has just been set up believes that every key is down, and would miss a press. Each
 * scan corrects one row. */
static bool driver_is_settling(struct rom_terminal *terminal)
{
    static const uint8_t all_up[RECORDED_ROWS];
    bool settled = terminal->board->cpu.pc < TRS80_ROM_BYTES ||
                   memcmp(terminal->board->ram[0] + RAM_KEY_ROWS, all_up, RECORDED_ROWS) == 0;
    terminal->settling_scans = settled ? 0 : terminal->settling_scans + 1;
    return !settled && terminal->settling_scans <= RECORDED_ROWS;
}

/* The stand-in serves the Model I's address on either model. A Model III's ROM has other code
 * there. */
static bool is_at_rom_keyboard(const struct trs80_board *board)
{
    bool is_model_3 = board->video.model == TRS80_MODEL_3;
    return board->cpu.pc == ROM_1_KEYBOARD ? !(is_model_3 && board->parts.rom)
                                           : board->cpu.pc == ROM_3_KEYBOARD && is_model_3;
}

/* At a keyboard driver, with its return address on top of the stack. If no key is given, the
 * driver runs and scans the matrix as always. */
static bool look_for_key(struct rom_terminal *terminal)
{
    struct trs80_keyboard *keyboard = &terminal->board->keyboard;
    const struct z80 *cpu = &terminal->board->cpu;
    bool waits = is_within(cpu, terminal->wait_stack - 2, ROM_WAIT_KEY_RETURN);
    terminal->driver_known = true;
    if (is_in_interrupt(terminal)) {
        return false; /* a type-ahead task, which would take what is meant for a later prompt */
    }
    rom_terminal_tell_screen(terminal);
    int code = ' ';
    if (!waits || !script_is_at_page_end(terminal)) {
        bool offered = !trs80_keyboard_busy(keyboard) && !driver_is_settling(terminal) &&
                       (waits ? console_await(keyboard->console) : console_poll(keyboard->console));
        code = offered ? trs80_keyboard_take(keyboard) : -1;
    }
    if (code < 0) {
        return false;
    }
    trs80_text_note_key(&terminal->text, code);
    if (cpu->pc < TRS80_ROM_BYTES ? code == TRS80_BREAK : !means_the_same_everywhere(code)) {
        trs80_keyboard_press(keyboard, code);
        return false;
    }
    give_key(terminal, rom_key_code(code));
    return true;
}

/* The drivers of LDOS and TRSDOS begin alike, as they share the ROM's record of the keys that are
 * down. True just after that first read, if nothing has been pushed. */
static bool has_begun_driver(const struct z80 *cpu)
{
    /* LD HL,rows; LD BC,first row; LD D,0; LD A,(BC) */
    static const int opening[] = {
        0x21, RAM_KEY_ROWS & 0xFF, RAM_KEY_ROWS >> 8, 0x01, 0x01, TRS80_LOW_KEYBOARD >> 8, 0x16, 0,
        0x0A};
    uint16_t caller = z80_read16(cpu, cpu->sp);
    return cpu->ix == RAM_KEYBOARD_BLOCK && cpu->d == 0 && cpu->pc > TRS80_LOW_VIDEO &&
           z80_find(cpu, cpu->pc - COUNT_OF(opening), cpu->pc, opening, COUNT_OF(opening)) >= 0 &&
           (caller < TRS80_ROM_BYTES || z80_read(cpu, caller - CALL_BYTES) == OPCODE_CALL);
}

/* A program that scans at the clock's ticks, as LeScript does, waits for its keys unseen. So those
 * scans count as a tight loop, and go on counting while the last key is down. */
static void serve_program_that_scans(struct rom_terminal *terminal)
{
    struct trs80_board *board = terminal->board;
    bool at_tick = is_in_interrupt(terminal);
    console_set_poll_cost(board->parts.console, POLL_CYCLES + (at_tick ? board->ticker.period : 0));
    rom_terminal_tell_screen(terminal);
    if (trs80_keyboard_busy(&board->keyboard)) {
        trs80_video_note_key(&board->video);
        if (at_tick) {
            console_poll(board->parts.console);
        }
    }
    trs80_keyboard_poll(&board->keyboard);
    console_set_poll_cost(board->parts.console, POLL_CYCLES);
}

/* A system looks for Break at every tick, whatever the program does. */
void rom_terminal_scanned(struct rom_terminal *terminal)
{
    const struct z80 *cpu = &terminal->board->cpu;
    if (has_begun_driver(cpu)) {
        look_for_key(terminal);
    } else if (!(terminal->driver_known && cpu->ix == RAM_KEYBOARD_BLOCK) &&
               !(cpu->pc < LDOS5_USER_REGION && is_in_interrupt(terminal))) {
        serve_program_that_scans(terminal);
    }
}

bool rom_terminal_arrive(struct rom_terminal *terminal)
{
    const struct z80 *cpu = &terminal->board->cpu;
    enum trs80_model model = terminal->board->video.model;
    if (terminal->printing && cpu->pc == terminal->print_return) {
        end_printing(terminal);
    }
    if (cpu->pc == ROM_INTERRUPT) {
        terminal->interrupt_stack = cpu->sp;
        terminal->interrupted = z80_read16(cpu, cpu->sp);
    } else if (cpu->pc == ROM_WAIT_KEY) {
        terminal->wait_stack = cpu->sp;
    } else if (cpu->pc == ROM_SCAN_KEY || cpu->pc == ROM_GET) {
        terminal->driver_known = false;
    } else if (is_at_rom_keyboard(terminal->board)) {
        return look_for_key(terminal);
    } else if (!terminal->printing && rom_video_request(model, cpu->pc, cpu->f) == ROM_VIDEO_PUT) {
        begin_printing(terminal);
    }
    return false;
}
