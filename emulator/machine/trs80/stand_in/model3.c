/* The routines that the Model III's ROM adds, most of them for its clock. */
#include "emulator/machine/trs80/stand_in/stand_in.h"

enum {
    TICKS_A_SECOND = 30,
    SHOWS_CLOCK = 0x01, /* in the copy of port EC */
    CURSOR_SHAPE = 0xB0,
    END_OF_TEXT = 0x03,
    BREAK_ROW = 0x40,
    BREAK_KEY = 0x04,
    FIELDS = 3,
};

void stand_in_reset_model_3(struct trs80_board *board)
{
    board->ram[0][RAM_3_CURSOR_SHAPE] = CURSOR_SHAPE;
    board->ram[0][RAM_3_HEARTBEAT] = TICKS_A_SECOND;
}

/* Both the date and the time are stored backwards. Returns the address after the text. */
static uint16_t write_fields(struct z80 *cpu, uint16_t text, uint16_t fields, char separator)
{
    for (unsigned field = FIELDS; field-- > 0;) {
        uint8_t value = z80_read(cpu, fields + field);
        z80_write(cpu, text++, '0' + value / 10 % 10);
        z80_write(cpu, text++, '0' + value % 10);
        if (field > 0) {
            z80_write(cpu, text++, separator);
        }
    }
    return text;
}

static void tick(struct trs80_board *board)
{
    static const uint8_t limits[FIELDS] = {60, 60, 24};
    uint8_t *ram = board->ram[0];
    trs80_board_acknowledge_tick(board);
    if (--ram[RAM_3_HEARTBEAT] != 0) {
        return;
    }
    ram[RAM_3_HEARTBEAT] = TICKS_A_SECOND;
    for (unsigned field = 0; field < FIELDS && ++ram[RAM_3_TIME + field] >= limits[field];
         field++) {
        ram[RAM_3_TIME + field] = 0;
    }
    if (ram[RAM_3_PORT_COPY] & SHOWS_CLOCK) {
        write_fields(&board->cpu, TRS80_LOW_VIDEO + ROM_CLOCK_COLUMN, RAM_3_TIME, ':');
    }
}

/* For a system that leaves the interrupts to the ROM. Only the clock has any. */
static void begin_interrupt(struct z80 *cpu)
{
    z80_push(cpu, cpu->af);
    z80_push(cpu, cpu->bc);
    z80_push(cpu, cpu->de);
    z80_push(cpu, cpu->hl);
    stand_in_call(cpu, RAM_3_TICK_JUMP, STEP_INTERRUPT_DONE);
}

static void end_interrupt(struct trs80_board *board)
{
    struct z80 *cpu = &board->cpu;
    trs80_board_acknowledge_tick(board);
    cpu->hl = z80_pop(cpu);
    cpu->de = z80_pop(cpu);
    cpu->bc = z80_pop(cpu);
    cpu->af = z80_pop(cpu);
    cpu->iff1 = true;
    cpu->iff2 = true;
}

static void display_line(struct z80 *cpu)
{
    bool ended = cpu->pc == STEP_DISPLAYED && z80_read(cpu, cpu->hl - 1) == TRS80_CODE_ENTER;
    uint8_t code = ended ? END_OF_TEXT : z80_read(cpu, cpu->hl++);
    if (code == END_OF_TEXT) {
        z80_return(cpu);
    } else {
        stand_in_display(cpu, code, STEP_DISPLAYED);
    }
}

bool stand_in_serve_model_3(struct trs80_board *board)
{
    struct z80 *cpu = &board->cpu;
    switch (cpu->pc) {
    case ROM_3_DISPLAY_LINE:
    case STEP_DISPLAYED:
        display_line(cpu);
        return true;
    case ROM_3_INTERRUPT:
        begin_interrupt(cpu);
        return true;
    case STEP_INTERRUPT_DONE:
        end_interrupt(board);
        break;
    case ROM_3_TICK:
        tick(board);
        break;
    case ROM_3_DATE:
        cpu->hl = write_fields(cpu, cpu->hl, RAM_3_DATE, '/');
        break;
    case ROM_3_TIME:
        cpu->hl = write_fields(cpu, cpu->hl, RAM_3_TIME, ':');
        break;
    case ROM_3_CLOCK_ON:
        board->ram[0][RAM_3_PORT_COPY] |= SHOWS_CLOCK;
        break;
    case ROM_3_CLOCK_OFF:
        board->ram[0][RAM_3_PORT_COPY] &= ~SHOWS_CLOCK;
        break;
    case ROM_3_BREAK_KEY:
        cpu->a = trs80_keyboard_read(&board->keyboard, BREAK_ROW) & BREAK_KEY;
        cpu->f = cpu->a == 0 ? Z80_ZERO : 0;
        break;
    case ROM_3_START_SERIAL: /* there is no port to start */
        break;
    default:
        return false;
    }
    z80_return(cpu);
    return true;
}
