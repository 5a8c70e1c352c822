/* The Western Digital 1010 hard-disk controller, as on Radio Shack's board for the TRS-80.
 *
 * Its four units are the drives that hold hard disks, in their order. Every command is done at
 * once, moves one sector whatever the count, and raises no interrupt. */
#ifndef EMULATOR_DEVICE_WD1010_H
#define EMULATOR_DEVICE_WD1010_H

#include "emulator/base/drive.h"

enum wd1010_register {
    WD1010_DATA,
    WD1010_ERROR, /* written, it is the precompensation */
    WD1010_COUNT,
    WD1010_SECTOR,
    WD1010_CYLINDER_LOW,
    WD1010_CYLINDER_HIGH,
    WD1010_SELECT,
    WD1010_COMMAND,
    WD1010_STATUS = WD1010_COMMAND,
    WD1010_REGISTERS,
};

enum {
    WD1010_SECTOR_BYTES = 256,
    WD1010_IDLE = 0x50, /* ready, and the seek is complete */
    WD1010_COMMAND_BITS = 0xF0,
    WD1010_READ = 0x20,
};

struct wd1010 {
    struct drive *drives;
    uint8_t registers[WD1010_REGISTERS]; /* as last written */
    uint8_t status, error;
    unsigned position; /* in the buffer */
    uint8_t buffer[WD1010_SECTOR_BYTES];
};

void wd1010_reset(struct wd1010 *chip, struct drive *drives);
uint8_t wd1010_read(struct wd1010 *chip, enum wd1010_register which);
void wd1010_write(struct wd1010 *chip, enum wd1010_register which, uint8_t value);

/* What the registers name. The drive is NULL if there is no such unit. */
struct drive *wd1010_drive(const struct wd1010 *chip);
struct vfs_place wd1010_place(const struct wd1010 *chip);

/* One sector, with failures as in drive.h. What the image has not grown to yet reads as zeros. */
int wd1010_read_sector(struct drive *drive, struct vfs_place place,
                       uint8_t data[WD1010_SECTOR_BYTES]);
int wd1010_write_sector(struct drive *drive, struct vfs_place place,
                        const uint8_t data[WD1010_SECTOR_BYTES]);

#endif
