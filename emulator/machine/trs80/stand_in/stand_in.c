/* The stand-in's start, its device dispatcher, and its small routines. */
#include "emulator/machine/trs80/stand_in/stand_in.h"

#include <ctype.h>
#include <string.h>

#include "emulator/guest/calls/z80_code.h"
#include "emulator/machine/trs80/model1_bus.h"
#include "fslib/base/bytes.h"

enum {
    RESTART_BYTES = 8,
    RESTARTS = 7,

    /* Programs tell the models apart by these. */
    MODEL_LETTER = 0x0125,
    MODEL_PAGE = 0x0004,

    /* What is asked of a device; its block's first byte has a bit for each that it can do. */
    REQUEST_GET = 1,
    REQUEST_PUT = 2,
    REQUEST_CONTROL = 4,
    TYPE_FILE = 0x80,
    BLOCK_DRIVER = 1,

    PAGE_LINES = 67, /* one more than there are */
    STEP_CYCLES = 40,
    DELAY_CYCLES = 26,     /* for each count */
    DELAY_STRETCH = 0x100, /* counts between two chances for an interrupt */
    SHIFT_ROW = 0x80,
    SHIFT_KEYS = 0x03,
};

/* ---- Starting ---- */

static void put_jump(uint8_t *code, uint16_t target)
{
    code[0] = OPCODE_JP;
    put_le16(code + 1, target);
}

/* The restarts are real jumps to RAM, since programs read them to find that. */
static void prepare_rom(struct trs80_board *board)
{
    for (unsigned address = 0; address < TRS80_ROM_BYTES; address++) {
        z80_watch(&board->cpu, address);
    }
    for (unsigned i = 0; i < RESTARTS; i++) {
        put_jump(board->rom + (i + 1) * RESTART_BYTES, RAM_RESTARTS + i * JUMP_BYTES);
    }
    if (board->video.model == TRS80_MODEL_3) {
        put_jump(board->rom + ROM_NMI, RAM_3_NMI_JUMP);
        board->rom[MODEL_LETTER] = 'I';
        board->rom[MODEL_PAGE] = ROM_3_KEYBOARD >> 8;
        board->rom[MODEL1_PRINTER] = TRS80_PRINTER_READY;
    }
}

static void prepare_block(uint8_t *block, uint8_t type, uint16_t driver)
{
    block[0] = type;
    put_le16(block + BLOCK_DRIVER, driver);
}

static void prepare_ram(struct trs80_board *board)
{
    bool is_model_1 = board->video.model == TRS80_MODEL_1;
    uint8_t *ram = board->ram[0];
    memset(ram + RAM_RESTARTS, OPCODE_RET, RESTARTS * JUMP_BYTES);
    /* RST 08 and RST 20 are parts of BASIC, so they lead to no routine. */
    put_jump(ram + RAM_RESTARTS, ROM_COMPARE + 1);
    put_jump(ram + RAM_RESTARTS + JUMP_BYTES, ROM_NEXT_CHARACTER);
    put_jump(ram + RAM_RESTARTS + 2 * JUMP_BYTES, ROM_COMPARE);
    put_jump(ram + RAM_RESTARTS + 3 * JUMP_BYTES, ROM_COMPARE + 1);
    ram[RAM_RESTARTS + (RESTARTS - 1) * JUMP_BYTES] = OPCODE_EI;
    ram[RAM_DOS_DEVICES] = OPCODE_RET;
    prepare_block(ram + RAM_KEYBOARD_BLOCK, REQUEST_GET,
                  is_model_1 ? ROM_1_KEYBOARD : ROM_3_KEYBOARD);
    prepare_block(ram + RAM_VIDEO_BLOCK, REQUEST_GET | REQUEST_PUT | REQUEST_CONTROL,
                  is_model_1 ? ROM_1_VIDEO : ROM_3_VIDEO);
    prepare_block(ram + RAM_PRINTER_BLOCK, REQUEST_PUT | REQUEST_CONTROL,
                  is_model_1 ? ROM_1_PRINTER : ROM_3_PRINTER);
    put_le16(ram + RAM_CURSOR, TRS80_LOW_VIDEO);
    ram[RAM_PAGE_LINES] = PAGE_LINES;
    if (!is_model_1) {
        put_jump(ram + RAM_RESTARTS + (RESTARTS - 1) * JUMP_BYTES, ROM_3_INTERRUPT);
        put_jump(ram + RAM_3_TICK_JUMP, ROM_3_TICK);
        ram[RAM_3_NMI_JUMP] = OPCODE_RET;
        stand_in_reset_model_3(board);
    }
}

void stand_in_reset(struct trs80_board *board)
{
    prepare_rom(board);
    prepare_ram(board);
}

/* ---- Devices ---- */

static uint8_t flags_of_comparing(unsigned left, unsigned right)
{
    return left < right ? Z80_CARRY : left == right ? Z80_ZERO : 0;
}

/* Drivers look into this frame, so its order is fixed. */
static void dispatch(struct z80 *cpu, uint16_t block, uint8_t request)
{
    cpu->de = block;
    z80_push(cpu, cpu->bc);
    z80_push(cpu, cpu->hl);
    z80_push(cpu, cpu->ix);
    z80_push(cpu, cpu->de);
    cpu->ix = block;
    cpu->c = cpu->a;
    cpu->b = request;
    cpu->a = request;
    cpu->f = flags_of_comparing(request, REQUEST_PUT);
    cpu->hl = z80_read16(cpu, block + BLOCK_DRIVER);
    uint8_t type = z80_read(cpu, block);
    bool is_direct = (type & request) && !(type & TYPE_FILE);
    stand_in_call(cpu, is_direct ? cpu->hl : RAM_DOS_DEVICES, STEP_DRIVER_DONE);
}

static void end_dispatch(struct z80 *cpu)
{
    cpu->de = z80_pop(cpu);
    cpu->ix = z80_pop(cpu);
    cpu->hl = z80_pop(cpu);
    cpu->bc = z80_pop(cpu);
    z80_return(cpu);
}

static void return_byte(struct z80 *cpu, uint8_t byte)
{
    cpu->a = byte;
    cpu->f = byte == 0 ? Z80_ZERO : 0;
    z80_return(cpu);
}

/* Other keys are handed over before the driver is reached. Break goes to the system, which may
 * swallow it, as a request with that code. */
static void scan_keyboard(struct trs80_board *board)
{
    if (trs80_keyboard_take_break(&board->keyboard)) {
        board->cpu.a = ROM_BREAK_CODE;
        z80_jump(&board->cpu, ROM_DOS_REQUEST);
    } else {
        return_byte(&board->cpu, 0);
    }
}

/* For a driver that has found a key itself: A has its bit, and D its row. */
static void decode_key(struct trs80_board *board)
{
    struct z80 *cpu = &board->cpu;
    bool shifted = trs80_keyboard_read(&board->keyboard, SHIFT_ROW) & SHIFT_KEYS;
    uint8_t code = cpu->a ? trs80_keyboard_code_at(cpu->d, __builtin_ctz(cpu->a), shifted) : 0;
    return_byte(cpu, rom_key_code(toupper(code)));
}

static void print(struct trs80_board *board)
{
    struct z80 *cpu = &board->cpu;
    if (cpu->c != 0 && cpu->b != REQUEST_GET) {
        console_print(board->parts.console, cpu->c);
    }
    unsigned lines = z80_read(cpu, RAM_PRINTED_LINES) + (cpu->c == '\r' || cpu->c == '\n');
    bool new_page = cpu->c == '\f' || lines + 1 >= z80_read(cpu, RAM_PAGE_LINES);
    z80_write(cpu, RAM_PRINTED_LINES, new_page ? 0 : lines);
    cpu->a = cpu->c != 0 ? cpu->c : TRS80_PRINTER_READY;
    cpu->f = Z80_ZERO;
    z80_return(cpu);
}

static bool serve_device(struct trs80_board *board)
{
    struct z80 *cpu = &board->cpu;
    switch (cpu->pc) {
    case ROM_GET:
        dispatch(cpu, cpu->de, REQUEST_GET);
        break;
    case ROM_PUT:
        dispatch(cpu, cpu->de, REQUEST_PUT);
        break;
    case ROM_CONTROL:
        dispatch(cpu, cpu->de, REQUEST_CONTROL);
        break;
    case ROM_SCAN_KEY:
        dispatch(cpu, RAM_KEYBOARD_BLOCK, REQUEST_GET);
        break;
    case ROM_DISPLAY:
        dispatch(cpu, RAM_VIDEO_BLOCK, REQUEST_PUT);
        break;
    case ROM_PRINT:
        dispatch(cpu, RAM_PRINTER_BLOCK, REQUEST_PUT);
        break;
    case STEP_DRIVER_DONE:
        end_dispatch(cpu);
        break;
    case ROM_1_KEYBOARD:
    case ROM_3_KEYBOARD:
        scan_keyboard(board);
        break;
    case ROM_1_DECODE_KEY:
        decode_key(board);
        break;
    case ROM_1_PRINTER:
    case ROM_3_PRINTER:
        print(board);
        break;
    case ROM_1_PRINTER_STATUS:
    case ROM_3_PRINTER_STATUS:
        cpu->a = TRS80_PRINTER_READY;
        cpu->f = Z80_ZERO;
        z80_return(cpu);
        break;
    default:
        return false;
    }
    return true;
}

static bool serve_device_user(struct z80 *cpu)
{
    switch (cpu->pc) {
    case ROM_WAIT_KEY:
        stand_in_call(cpu, ROM_SCAN_KEY, ROM_WAIT_KEY_RETURN);
        break;
    case ROM_WAIT_KEY_RETURN:
        if (cpu->a == 0) {
            z80_jump(cpu, ROM_WAIT_KEY);
        } else {
            return_byte(cpu, cpu->a);
        }
        break;
    case ROM_CLEAR:
        stand_in_display(cpu, TRS80_CODE_HOME, STEP_CLEAR_BELOW);
        break;
    case STEP_CLEAR_BELOW:
        cpu->a = TRS80_CODE_CLEAR_BELOW;
        z80_jump(cpu, ROM_DISPLAY);
        break;
    case ROM_DISPLAY_KEEPING_DE:
    case ROM_SCAN_KEY_KEEPING_DE:
        z80_push(cpu, cpu->de);
        stand_in_call(cpu, cpu->pc == ROM_DISPLAY_KEEPING_DE ? ROM_DISPLAY : ROM_SCAN_KEY,
                      STEP_RESTORE_DE);
        break;
    case STEP_RESTORE_DE:
        cpu->de = z80_pop(cpu);
        z80_return(cpu);
        break;
    default:
        return false;
    }
    return true;
}

/* ---- The rest ---- */

static void delay(struct z80 *cpu)
{
    unsigned counts = (uint16_t)(cpu->bc - 1) % DELAY_STRETCH + 1;
    cpu->clock += (uint64_t)counts * DELAY_CYCLES;
    cpu->bc -= counts;
    if (cpu->bc == 0) {
        return_byte(cpu, 0);
    } else {
        z80_jump(cpu, ROM_DELAY);
    }
}

/* Carry tells a digit, and zero the end of a statement. */
static void next_character(struct z80 *cpu)
{
    cpu->a = z80_read(cpu, ++cpu->hl);
    if (cpu->a == ' ' || cpu->a == '\t' || cpu->a == '\n') {
        z80_jump(cpu, ROM_NEXT_CHARACTER);
        return;
    }
    cpu->f = isdigit(cpu->a) ? Z80_CARRY : cpu->a == 0 || cpu->a == ':' ? Z80_ZERO : 0;
    z80_return(cpu);
}

static bool serve_helper(struct z80 *cpu)
{
    switch (cpu->pc) {
    case ROM_DELAY:
        delay(cpu);
        return true;
    case ROM_NEXT_CHARACTER:
        next_character(cpu);
        return true;
    case ROM_WHERE:
        cpu->hl = z80_read16(cpu, cpu->sp);
        break;
    case ROM_RESEED:
        z80_write(cpu, RAM_SEED, cpu->r);
        break;
    case ROM_COMPARE:
        cpu->a = cpu->h != cpu->d ? cpu->h - cpu->d : cpu->l - cpu->e;
        cpu->f = flags_of_comparing(cpu->hl, cpu->de);
        break;
    case ROM_CASSETTE_OFF:
        break;
    default:
        return false;
    }
    z80_return(cpu);
    return true;
}

bool stand_in_serve(struct trs80_board *board)
{
    struct z80 *cpu = &board->cpu;
    if (board->rom[cpu->pc] == OPCODE_JP) {
        return true;
    }
    cpu->clock += STEP_CYCLES;
    return serve_device(board) || stand_in_serve_video(board) || serve_device_user(cpu) ||
           stand_in_serve_line(board) || serve_helper(cpu) ||
           (board->video.model == TRS80_MODEL_3 && stand_in_serve_model_3(board));
}
