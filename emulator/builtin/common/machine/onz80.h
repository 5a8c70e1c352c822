/* The Z80 under our M/OS-80 and DAI DOS: 64K of memory, and no devices. */
#ifndef EMULATOR_BUILTIN_COMMON_MACHINE_ONZ80_H
#define EMULATOR_BUILTIN_COMMON_MACHINE_ONZ80_H

#include "emulator/builtin/common/machine/builtin.h"
#include "emulator/guest/calls/z80_code.h"

/* After builtin_init(), whose memory becomes the CPU's. */
void onz80_connect(struct builtin *builtin, struct z80 *cpu, unsigned hz);
void onz80_put_jump(struct builtin *builtin, uint16_t place, uint16_t target);

#endif
