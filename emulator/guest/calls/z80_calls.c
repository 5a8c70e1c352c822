#include "emulator/guest/calls/z80_calls.h"

int z80_calls_enter(struct z80_calls *calls, struct share_call *call)
{
    struct z80 *cpu = calls->cpu;
    call->return_address = z80_read16(cpu, cpu->sp);
    call->stack = (uint16_t)(cpu->sp + 2);
    int result = share_enter(calls->share, call);
    if (result < 0) {
        return result;
    }
    calls->entered = true;
    calls->return_address = call->return_address;
    z80_watch(cpu, calls->return_address);
    return 0;
}

struct share_call *z80_calls_returning(const struct z80_calls *calls)
{
    if (!calls->entered) {
        return NULL;
    }
    return share_returning(calls->share, calls->cpu->pc, calls->cpu->sp);
}

static void stop_watching(struct z80_calls *calls)
{
    if (calls->entered) {
        z80_unwatch(calls->cpu, calls->return_address);
        calls->entered = false;
    }
}

int z80_calls_leave(struct z80_calls *calls, bool succeeded)
{
    stop_watching(calls);
    return share_leave(calls->share, succeeded);
}

void z80_calls_abandon(struct z80_calls *calls)
{
    if (calls->entered) {
        stop_watching(calls);
        share_abandon_calls(calls->share);
    }
}

void z80_calls_program_end(struct z80_calls *calls)
{
    stop_watching(calls);
    share_program_end(calls->share);
}
