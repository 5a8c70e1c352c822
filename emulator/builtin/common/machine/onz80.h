/* The Z80 under our M/OS-80, DAI DOS and LS-DOS. */
#ifndef EMULATOR_BUILTIN_COMMON_MACHINE_ONZ80_H
#define EMULATOR_BUILTIN_COMMON_MACHINE_ONZ80_H

#include "emulator/builtin/common/machine/builtin.h"
#include "emulator/guest/calls/z80_code.h"

/* For a machine with no devices, after builtin_init(): its 64K become the CPU's memory. */
void onz80_connect(struct builtin *builtin, struct z80 *cpu, unsigned hz);
void onz80_put_jump(struct z80 *cpu, uint16_t place, uint16_t target);

#endif
