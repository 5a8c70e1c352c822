/* The stand-in's line editor. HL is where the next character goes, B the room that is left, and C
 * the room at the start. The buffer's address is on the stack. */
#include "emulator/machine/trs80/stand_in/stand_in.h"

enum { KEY_TAB = 0x09, KEY_ERASE_LINE = 0x18, KEY_CLEAR = 0x1F, TAB_COLUMNS = 8 };

static void add(struct z80 *cpu, uint8_t character, uint16_t next_step)
{
    if (cpu->b == 0) {
        z80_jump(cpu, STEP_LINE_NEXT);
        return;
    }
    z80_write(cpu, cpu->hl++, character);
    cpu->b--;
    stand_in_display(cpu, character, next_step);
}

static void erase(struct z80 *cpu, uint16_t next_step)
{
    if (cpu->b == cpu->c) {
        z80_jump(cpu, STEP_LINE_NEXT);
        return;
    }
    cpu->hl--;
    cpu->b++;
    stand_in_display(cpu, TRS80_CODE_ERASE_BACK, next_step);
}

static void end_line(struct z80 *cpu)
{
    cpu->f = cpu->a == ROM_BREAK_CODE ? Z80_CARRY : Z80_ZERO;
    z80_push(cpu, cpu->af);
    z80_write(cpu, cpu->hl, TRS80_CODE_ENTER);
    stand_in_display(cpu, TRS80_CODE_ENTER, STEP_LINE_CURSOR_OFF);
}

static void take_key(struct z80 *cpu)
{
    switch (cpu->a) {
    case TRS80_CODE_ENTER:
    case ROM_BREAK_CODE:
        end_line(cpu);
        break;
    case TRS80_CODE_ERASE_BACK:
        erase(cpu, STEP_LINE_NEXT);
        break;
    case KEY_ERASE_LINE:
        erase(cpu, STEP_LINE_ERASE);
        break;
    case KEY_TAB:
        add(cpu, ' ', STEP_LINE_TAB);
        break;
    case KEY_CLEAR:
        cpu->hl -= cpu->c - cpu->b;
        cpu->b = cpu->c;
        stand_in_call(cpu, ROM_CLEAR, STEP_LINE_NEXT);
        break;
    default:
        if (cpu->a >= ' ' || (cpu->a == TRS80_CODE_LINE_FEED && cpu->b != cpu->c)) {
            add(cpu, cpu->a, STEP_LINE_NEXT);
        } else {
            z80_jump(cpu, STEP_LINE_NEXT);
        }
        break;
    }
}

bool stand_in_serve_line(struct trs80_board *board)
{
    struct z80 *cpu = &board->cpu;
    switch (cpu->pc) {
    case ROM_LINE:
    case ROM_LINE_BODY:
        z80_push(cpu, cpu->hl);
        cpu->c = cpu->b;
        stand_in_display(cpu, TRS80_CODE_CURSOR_ON, STEP_LINE_NEXT);
        break;
    case STEP_LINE_NEXT:
        stand_in_call(cpu, ROM_WAIT_KEY, ROM_LINE_KEY_RETURN);
        break;
    case ROM_LINE_KEY_RETURN:
        take_key(cpu);
        break;
    case STEP_LINE_ERASE:
        erase(cpu, STEP_LINE_ERASE);
        break;
    case STEP_LINE_TAB:
        if (z80_read(cpu, RAM_CURSOR) % TAB_COLUMNS == 0) {
            z80_jump(cpu, STEP_LINE_NEXT);
        } else {
            add(cpu, ' ', STEP_LINE_TAB);
        }
        break;
    case STEP_LINE_CURSOR_OFF:
        stand_in_display(cpu, TRS80_CODE_CURSOR_OFF, STEP_LINE_DONE);
        break;
    case STEP_LINE_DONE:
        cpu->b = cpu->c - cpu->b;
        cpu->af = z80_pop(cpu);
        cpu->hl = z80_pop(cpu);
        z80_return(cpu);
        break;
    default:
        return false;
    }
    return true;
}
