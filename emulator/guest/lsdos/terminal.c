#include "emulator/guest/lsdos/terminal.h"

#include <string.h>

#include "emulator/guest/calls/z80_code.h"
#include "fslib/base/bytes.h"

enum {
    MODULE_HEADER_BYTES = 12, /* with a name of three characters */

    /* The video driver's data follows its header. */
    VIDEO_MODES = 0, /* enum trs80_text_mode, among others */
    VIDEO_CURSOR = 1,
    VIDEO_UNDER_CURSOR = 3, /* 0 while the cursor is off */
    VIDEO_CURSOR_SHAPE = 4,
    VIDEO_ADDRESS = 0xF800,

    /* The clock on the top row is no output. */
    VFLAG_SHOWS_CLOCK = 0x10,
    CLOCK_COLUMN = 69,
    CLOCK_WIDTH = 8,

    SHORTEST_PAGE = 16,
    POLL_CYCLES = 8000, /* a scan of the matrix, and a tick of the clock with all its tasks */
};

static int find_driver(const struct z80 *cpu, const char *name)
{
    const int header[] = {OPCODE_JR, -1, -1, -1, 3, '$', name[0], name[1]};
    return z80_find(cpu, 0, LSDOS_DRIVERS_END, header, COUNT_OF(header));
}

void lsdos_terminal_attach(struct lsdos_terminal *terminal)
{
    struct z80 *cpu = terminal->system->cpu;
    int keyboard = find_driver(cpu, "KI");
    int video = find_driver(cpu, "DO");
    if (keyboard < 0 || video < 0) {
        return;
    }
    terminal->attached = true;
    terminal->text.video = terminal->video;
    console_set_poll_cost(terminal->keyboard->console, POLL_CYCLES);
    terminal->keyboard_driver = keyboard;
    terminal->video_driver = video;
    terminal->video_data = video + MODULE_HEADER_BYTES;
    z80_watch(cpu, terminal->keyboard_driver);
    z80_watch(cpu, terminal->video_driver);
    z80_watch(cpu, terminal->system->routines[LSDOS_KEY]);
}

/* ---- Output ---- */

static unsigned cursor_position(const struct lsdos_terminal *terminal)
{
    return (uint16_t)(z80_read16(terminal->system->cpu, terminal->video_data + VIDEO_CURSOR) -
                      VIDEO_ADDRESS);
}

void lsdos_terminal_find_cursor(struct lsdos_terminal *terminal)
{
    const struct z80 *cpu = terminal->system->cpu;
    struct trs80_video *video = terminal->video;
    unsigned position = cursor_position(terminal);
    video->has_cursor = false;
    if (!terminal->attached || position >= TRS80_ROWS * TRS80_COLUMNS) {
        return;
    }
    trs80_video_find_cursor(video, position,
                            z80_read(cpu, terminal->video_data + VIDEO_UNDER_CURSOR),
                            z80_read(cpu, terminal->video_data + VIDEO_CURSOR_SHAPE));
}

void lsdos_terminal_tell_screen(struct lsdos_terminal *terminal)
{
    struct trs80_video *video = terminal->video;
    if (terminal->printing) {
        return;
    }
    if (terminal->attached && lsdos_system_flag(terminal->system, 'V') & VFLAG_SHOWS_CLOCK) {
        memcpy(video->told + CLOCK_COLUMN, video->memory + CLOCK_COLUMN, CLOCK_WIDTH);
    }
    lsdos_terminal_find_cursor(terminal);
    trs80_video_tell(video);
}

static void end_printing(struct lsdos_terminal *terminal)
{
    z80_unwatch(terminal->system->cpu, terminal->print_return);
    terminal->printing = false;
    lsdos_terminal_find_cursor(terminal);
    trs80_text_end(&terminal->text, cursor_position(terminal));
}

static void begin_printing(struct lsdos_terminal *terminal)
{
    struct z80 *cpu = terminal->system->cpu;
    if (terminal->printing) {
        end_printing(terminal);
    }
    lsdos_terminal_tell_screen(terminal);
    trs80_text_put(&terminal->text, cursor_position(terminal), cpu->c,
                   z80_read(cpu, terminal->video_data + VIDEO_MODES));
    terminal->printing = true;
    terminal->print_return = z80_read16(cpu, cpu->sp);
    z80_watch(cpu, terminal->print_return);
}

/* ---- Input ---- */

/* DIR, LIST and their kin stop for any key after a full page, with no prompt. A script is written
 * without knowing where pages end. */
static bool script_is_at_page_end(const struct lsdos_terminal *terminal)
{
    return terminal->key_caller >= LSDOS_OVERLAY_REGION &&
           terminal->key_caller < LSDOS_USER_REGION && terminal->text.column == 0 &&
           terminal->text.lines >= SHORTEST_PAGE && console_is_script(terminal->video->console);
}

static void give_key(struct lsdos_terminal *terminal, uint8_t code)
{
    struct z80 *cpu = terminal->system->cpu;
    trs80_text_note_key(&terminal->text, code);
    cpu->a = code;
    cpu->f = Z80_ZERO;
    z80_return(cpu);
}

/* With no key to give, the driver runs and scans the matrix as always. */
static void look_for_key(struct lsdos_terminal *terminal)
{
    struct trs80_keyboard *keyboard = terminal->keyboard;
    bool waits = terminal->waits;
    terminal->waits = false;
    lsdos_terminal_tell_screen(terminal);
    if (waits && script_is_at_page_end(terminal)) {
        give_key(terminal, ' ');
        return;
    }
    if (trs80_keyboard_busy(keyboard) ||
        !(waits ? console_await(keyboard->console) : console_poll(keyboard->console))) {
        return;
    }
    int code = trs80_keyboard_take(keyboard);
    if (code == TRS80_BREAK) {
        /* The system's clock task looks for this one on the matrix. */
        trs80_keyboard_press(keyboard, code);
    } else if (code >= 0) {
        give_key(terminal, code);
    }
}

void lsdos_terminal_arrive(struct lsdos_terminal *terminal)
{
    const struct z80 *cpu = terminal->system->cpu;
    if (!terminal->attached) {
        return;
    }
    if (terminal->printing && cpu->pc == terminal->print_return) {
        end_printing(terminal);
    }
    /* A driver is entered with carry set when a byte is wanted from it. */
    if (lsdos_system_at(terminal->system, LSDOS_KEY)) {
        terminal->waits = true;
        terminal->key_caller = z80_read16(cpu, cpu->sp);
    } else if (cpu->pc == terminal->keyboard_driver && (cpu->f & Z80_CARRY)) {
        look_for_key(terminal);
    } else if (cpu->pc == terminal->video_driver && !(cpu->f & Z80_CARRY)) {
        begin_printing(terminal);
    }
}
