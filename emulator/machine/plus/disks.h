/* The disk half of a CP/M-86 Plus BIOS. The kernel's own drive tables were sized for one machine's
 * formats, so new ones are built that take any CP/M format in any drive. */
#ifndef EMULATOR_MACHINE_PLUS_DISKS_H
#define EMULATOR_MACHINE_PLUS_DISKS_H

#include "emulator/machine/x86.h"

enum { PLUS_DISKS_TABLE_BYTES = 0x5200 };

struct plus_disks {
    struct x86 *x86;
    uint16_t sysdat;
    uint16_t tables;                                /* their offset in SYSDAT, on a paragraph */
    unsigned insertions[DRIVE_COUNT];               /* when each drive was logged in */
    struct vfs_cpm_parameters formats[DRIVE_COUNT]; /* likewise */
};

void plus_disks_install(struct plus_disks *disks, struct x86 *x86, uint16_t sysdat,
                        uint16_t tables);
/* These take their arguments from the CPU, and give the BIOS's result. */
uint16_t plus_disks_select(struct plus_disks *disks);
uint16_t plus_disks_transfer(struct plus_disks *disks, bool writes);

#endif
