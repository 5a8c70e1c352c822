/* What a Mostek system asks of its PROMs, done on the host: the boot, and the disk handler. */
#ifndef EMULATOR_MACHINE_MOSTEK_FIRMWARE_H
#define EMULATOR_MACHINE_MOSTEK_FIRMWARE_H

#include "emulator/cpu/z80/z80.h"
#include "emulator/device/flp80.h"

/* Loads that program and points the CPU at it. */
int mostek_firmware_boot(struct z80 *cpu, struct drive *drive, struct vfs_error *error);
/* Serves the request that IY points to, and sets Z on success. */
void mostek_firmware_serve_disk(struct z80 *cpu, struct flp80 *board);

#endif
