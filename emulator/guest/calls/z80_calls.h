/* Follows a Z80 system's calls for the share: each entered call has a watch on its return. */
#ifndef EMULATOR_GUEST_CALLS_Z80_CALLS_H
#define EMULATOR_GUEST_CALLS_Z80_CALLS_H

#include "emulator/cpu/z80/z80.h"
#include "emulator/guest/share/share.h"

/* The system's inner calls are not entered, so there is one at a time. */
struct z80_calls {
    struct z80 *cpu;
    struct share *share;
    bool entered;
    uint16_t return_address;
};

/* At a routine's first instruction. Fills in where the call returns; results as share_enter(). */
int z80_calls_enter(struct z80_calls *calls, struct share_call *call);
/* The entered call, if the CPU has just come back from it. */
struct share_call *z80_calls_returning(const struct z80_calls *calls);
int z80_calls_leave(struct z80_calls *calls, bool succeeded);
void z80_calls_abandon(struct z80_calls *calls);
void z80_calls_program_end(struct z80_calls *calls);

#endif
