/* Running the guest's code, and taking over where it arrives at the system. */
#include "emulator/builtin/ldos/ldos.h"

enum { MAX_DEPTH = 64, DISPATCH_CYCLES = 120 };

struct ls6_registers ls6_save_registers(const struct z80 *cpu)
{
    return (struct ls6_registers){cpu->af, cpu->bc, cpu->de, cpu->hl, cpu->ix, cpu->sp};
}

void ls6_restore_registers(struct z80 *cpu, struct ls6_registers saved)
{
    cpu->af = saved.af;
    cpu->bc = saved.bc;
    cpu->de = saved.de;
    cpu->hl = saved.hl;
    cpu->ix = saved.ix;
    cpu->sp = saved.sp;
}

int ls6_end_program(struct ls6 *ls6, uint16_t result)
{
    if (ls6->leaving == STAYING) {
        ls6->leaving = LEAVING_PROGRAM;
        ls6->result = result;
    }
    return ERROR_LEAVING;
}

static int give_up(struct ls6 *ls6, const char *reason)
{
    console_notice(ls6->builtin.parts.console, "the program %s, and is ended", reason);
    return ls6_end_program(ls6, ERROR_SHOWN);
}

int ls6_spend(struct ls6 *ls6, unsigned cycles)
{
    ls6->cpu->clock += cycles;
    if (ls6->cpu->clock >= ls6->deadline || ls6->builtin.stopped) {
        ls6_yield(ls6);
        ls6_notice_break(ls6);
        if (ls6->cpu->iff1) {
            ls6_tick(ls6);
        }
    }
    return ls6->leaving ? ERROR_LEAVING : 0;
}

/* Break goes to the program's handler only from the program's own code. */
static void serve_interrupt(struct ls6 *ls6)
{
    struct z80 *cpu = ls6->cpu;
    bool breaks = ls6_notice_break(ls6);
    ls6_tick(ls6);
    uint16_t interrupted = z80_pop(cpu);
    breaks &= ls6->break_handler != 0 && interrupted >= AT_LIBRARY_REGION &&
              interrupted <= ls6_peek16(ls6, AT_HIGH);
    cpu->iff1 = true;
    cpu->iff2 = true;
    z80_jump(cpu, breaks ? ls6->break_handler : interrupted);
}

/* Through the table, since programs put their own routines there. */
static void dispatch(struct ls6 *ls6)
{
    struct z80 *cpu = ls6->cpu;
    uint16_t routine = ls6_peek16(ls6, AT_CALL_TABLE + 2 * cpu->a);
    cpu->clock += DISPATCH_CYCLES;
    if (cpu->a >= CALL_COUNT || routine == AT_ROUTINES + cpu->a) {
        ls6_serve_call(ls6, cpu->a);
    } else {
        z80_jump(cpu, routine);
    }
}

static void serve_arrival(struct ls6 *ls6)
{
    uint16_t address = ls6->cpu->pc;
    ls6->cpu->clock += CALL_CYCLES;
    if (address == AT_DISPATCHER) {
        dispatch(ls6);
    } else if (address == AT_INTERRUPT) {
        serve_interrupt(ls6);
    } else if (address == AT_KEYIN_RESUMED) {
        ls6_set_status(ls6, ls6_resume_keyin(ls6));
        z80_return(ls6->cpu);
    } else if (address >= AT_ROUTINES) {
        ls6_serve_call(ls6, address == AT_KEYIN ? CALL_KEYIN : address - AT_ROUTINES);
    } else {
        ls6_serve_driver(ls6);
    }
}

int ls6_call_routine(struct ls6 *ls6, uint16_t address)
{
    struct z80 *cpu = ls6->cpu;
    if (ls6->depth == MAX_DEPTH) {
        return give_up(ls6, "nests its calls without end");
    }
    ls6->depth++;
    z80_push(cpu, AT_RETURN);
    z80_jump(cpu, address);
    while (ls6->leaving == STAYING) {
        if (ls6_run_cpu(ls6)) {
            if (cpu->pc == AT_RETURN) {
                break;
            }
            serve_arrival(ls6);
        } else if (cpu->halted && !cpu->iff1) {
            give_up(ls6, "halted the processor");
        } else {
            ls6_yield(ls6);
        }
    }
    ls6->depth--;
    return ls6->leaving ? ERROR_LEAVING : 0;
}
