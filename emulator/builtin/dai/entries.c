/* What a program may call: the vectors in RAM, and a few of the ROM's routines. */
#include "emulator/builtin/dai/dai.h"

#include <string.h>

#include "fslib/base/bytes.h"

/* Each is a jump in RAM, which a program may replace. */
enum vector {
    RESTART_0 = 0x0000,
    RESTART_5 = 0x0028,
    WOPEN = 0x02C5,
    WBLK = 0x02C8,
    WCLOSE = 0x02CB,
    ROPEN = 0x02CE,
    RBLK = 0x02D1,
    RCLOSE = 0x02D4,
    RESET_HOOK = 0x02DA,
    DOUTC = 0x02DD,
    DINC = 0x02E0,
    SPARE = 0x02E3,
    CHAIN = 0x0300,
};

enum routine {
    SCREEN_PUT = 0xD695,
    GET_KEY = 0xD6BB,
    GET_KEY_TOO = 0xD6BE,
    WAIT_FOR_SPACE = 0xD6DA,
    PRINT_STRING = 0xDB32,
    NEW_LINE = 0xDD5E,
    PRINT = 0xDD60,
    NEXT_OF_LINE = 0xDDD2,

    /* Of our own choosing. */
    STRING_GOES_ON = 0xC102,
    VECTOR_ENTRIES = 0xE000, /* plus the vector's address */
};

enum {
    RESTART_BYTES = 8,
    RESTARTS = 8,
    SCREEN_PUT_FUNCTION = 3, /* the byte after RST 5 */
    HEAP_START = 0x029B,
    FIRST_FREE = 0x1800,
};

static void put_vector(struct dai *dai, uint16_t vector)
{
    onz80_put_jump(&dai->cpu, vector, VECTOR_ENTRIES + vector);
}

void dai_lay_out(struct dai *dai)
{
    for (unsigned restart = 0; restart < RESTARTS; restart++) {
        put_vector(dai, restart * RESTART_BYTES);
    }
    for (unsigned vector = WOPEN; vector <= SPARE; vector += JUMP_BYTES) {
        put_vector(dai, vector);
    }
    put_vector(dai, CHAIN);
    dai->memory[DAI_OUTPUT_SWITCH] = DAI_TO_SCREEN;
    put_le16(dai->memory + HEAP_START, FIRST_FREE);
    put_le16(dai->memory + DAI_TABLE_LINK, DAI_COMMAND_TABLE);
    uint8_t *next = dai->memory + DAI_COMMAND_TABLE;
    for (unsigned i = 0; dai_commands[i].name; i++) {
        *next = strlen(dai_commands[i].name);
        next = mempcpy(next + 1, dai_commands[i].name, *next);
        put_le16(next, DAI_COMMAND_ENTRIES + i);
        next += sizeof(uint16_t);
    }
}

void dai_start(struct dai *dai, uint16_t address)
{
    struct z80 *cpu = &dai->cpu;
    z80_reset(cpu);
    cpu->sp = DAI_STACK_END;
    z80_push(cpu, DAI_FINISHED);
    z80_jump(cpu, address);
    builtin_start_program(&dai->builtin, 0);
}

static void end_program(struct dai *dai, bool aborted)
{
    dai_close_output(dai);
    (aborted ? builtin_abort_program : builtin_end_program)(&dai->builtin);
}

/* ---- The console ---- */

static void show(struct dai *dai, bool prints)
{
    struct tty *tty = &dai->builtin.tty;
    tty->to_printer = prints;
    tty_put(tty, dai->cpu.a);
    if (dai->cpu.a == '\r') {
        tty_put(tty, '\n');
    }
}

/* Zero for no key, and carry for Break. */
static void give_key(struct z80 *cpu, uint8_t key, bool is_break)
{
    cpu->a = is_break ? 0 : key;
    cpu->f = is_break ? Z80_CARRY : key == 0 ? Z80_ZERO : 0;
}

static void wait_for_space(struct dai *dai)
{
    int key = 0;
    while (key >= 0 && key != ' ' && key != CONTROL('C')) {
        key = console_read_key(dai->builtin.parts.console);
    }
    give_key(&dai->cpu, ' ', key != ' ');
}

static void get_from_file(struct dai *dai)
{
    int byte = dai_take_input(dai);
    if (byte < 0) {
        dai_show_error(dai, dai->has_input ? DAI_END_OF_FILE : DAI_NOT_OPEN);
    }
    give_key(&dai->cpu, byte < 0 ? 0 : byte, false);
}

/* A character at a time through PRINT, since a vector may lead into the program. */
static void print_string(struct z80 *cpu)
{
    if (cpu->pc == PRINT_STRING) {
        z80_push(cpu, cpu->af);
        z80_push(cpu, cpu->bc);
        cpu->b = z80_read(cpu, cpu->hl++);
    }
    if (cpu->b-- > 0) {
        cpu->a = z80_read(cpu, cpu->hl++);
        z80_push(cpu, STRING_GOES_ON);
        z80_jump(cpu, PRINT);
    } else {
        cpu->bc = z80_pop(cpu);
        cpu->af = z80_pop(cpu);
        z80_return(cpu);
    }
}

/* ---- The entries ---- */

/* For those that simply return. False if it is none of them. */
static bool serve_plain(struct dai *dai)
{
    struct z80 *cpu = &dai->cpu;
    uint8_t key;
    switch (cpu->pc) {
    case SCREEN_PUT:
    case PRINT:
        show(dai, cpu->pc == PRINT && dai->memory[DAI_OUTPUT_SWITCH] == DAI_TO_PRINTER_TOO);
        break;
    case GET_KEY:
    case GET_KEY_TOO:
        key = tty_take_raw(&dai->builtin.tty);
        give_key(cpu, key, key == CONTROL('C'));
        break;
    case WAIT_FOR_SPACE:
        wait_for_space(dai);
        break;
    case NEXT_OF_LINE: /* C is the place in it */
        while (cpu->c < UINT8_MAX && dai->memory[DAI_LINE + cpu->c] == ' ') {
            cpu->c++;
        }
        cpu->a = dai->memory[DAI_LINE + cpu->c];
        break;
    case VECTOR_ENTRIES + DINC:
        get_from_file(dai);
        break;
    case VECTOR_ENTRIES + WOPEN:
    case VECTOR_ENTRIES + ROPEN:
        dai_open_blocks(dai, cpu->pc == VECTOR_ENTRIES + WOPEN);
        break;
    case VECTOR_ENTRIES + WBLK:
        dai_write_block(dai);
        break;
    case VECTOR_ENTRIES + RBLK:
        dai_read_block(dai);
        break;
    case VECTOR_ENTRIES + WCLOSE:
    case VECTOR_ENTRIES + RCLOSE:
        dai_close_blocks(dai);
        break;
    case DAI_RESUME:
        cpu->hl = z80_pop(cpu);
        cpu->de = z80_pop(cpu);
        cpu->bc = z80_pop(cpu);
        cpu->af = z80_pop(cpu);
        break;
    case VECTOR_ENTRIES + RESET_HOOK:
    case VECTOR_ENTRIES + SPARE:
        break;
    default:
        return false;
    }
    z80_return(cpu);
    return true;
}

static void refuse(struct dai *dai)
{
    uint16_t place = dai->cpu.pc;
    bool is_vector = place >= VECTOR_ENTRIES && place <= VECTOR_ENTRIES + CHAIN;
    console_notice(dai->builtin.parts.console,
                   "the built-in DAI DOS has no routine at %04Xh, so the program is ended",
                   is_vector ? place - VECTOR_ENTRIES : place);
    end_program(dai, true);
}

void dai_serve(struct dai *dai)
{
    struct z80 *cpu = &dai->cpu;
    uint16_t entry = cpu->pc;
    uint16_t caller = z80_read16(cpu, cpu->sp);
    if (entry == DAI_FINISHED || entry == VECTOR_ENTRIES + RESTART_0) {
        end_program(dai, false);
    } else if (entry == NEW_LINE) {
        cpu->a = '\r';
        z80_jump(cpu, PRINT);
    } else if (entry == PRINT && dai->memory[DAI_OUTPUT_SWITCH] == DAI_TO_DOS) {
        z80_jump(cpu, DOUTC);
    } else if ((entry == GET_KEY || entry == GET_KEY_TOO) && dai->memory[DAI_INPUT_SWITCH]) {
        z80_jump(cpu, DINC);
    } else if (entry == PRINT_STRING || entry == STRING_GOES_ON) {
        print_string(cpu);
    } else if (entry == VECTOR_ENTRIES + RESTART_5 &&
               z80_read(cpu, caller) == SCREEN_PUT_FUNCTION) {
        z80_write16(cpu, cpu->sp, caller + 1);
        z80_jump(cpu, SCREEN_PUT);
    } else if (entry == VECTOR_ENTRIES + DOUTC) {
        z80_return(cpu);
        if (dai_put_stream(dai, cpu->a)) {
            struct line command = dai->stream.text;
            dai_obey_line(dai, command.text);
        }
    } else if (entry == VECTOR_ENTRIES + CHAIN) {
        z80_return(cpu);
        dai_chain(dai);
    } else if (entry >= DAI_COMMAND_ENTRIES && entry < DAI_COMMAND_TABLE) {
        z80_return(cpu);
        dai_call_command(dai, entry - DAI_COMMAND_ENTRIES);
    } else if (!serve_plain(dai)) {
        refuse(dai);
    }
}
