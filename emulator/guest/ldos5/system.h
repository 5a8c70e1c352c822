/* Where the parts of a running LDOS 5 are. */
#ifndef EMULATOR_GUEST_LDOS5_SYSTEM_H
#define EMULATOR_GUEST_LDOS5_SYSTEM_H

#include "emulator/device/trs80/model.h"
#include "emulator/guest/lsdos/system.h"

enum {
    LDOS5_EXIT = 0x402D,
    LDOS5_ABORT = 0x4030,
    LDOS5_DRIVE_TABLES = 0x4700,
    LDOS5_USER_REGION = 0x5200,
};

/* Whether a system of this family, which TRSDOS 2.3 began, is in memory. */
bool ldos5_system_takes_requests(const struct z80 *cpu);
/* With `cpu` and `drives` filled in. False if the CPU is not running LDOS 5. */
bool ldos5_system_find(struct lsdos_system *system, enum trs80_model model);

#endif
