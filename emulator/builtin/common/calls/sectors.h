/* A disk by sector numbers, for the calls that go past the files.
 *
 * Within files_look() a read belongs to that call. Outside one, the sharing layer treats the
 * program as a disk editor: its writes keep the claim, and fail if the disk changed since it read.
 */
#ifndef EMULATOR_BUILTIN_COMMON_CALLS_SECTORS_H
#define EMULATOR_BUILTIN_COMMON_CALLS_SECTORS_H

#include "emulator/builtin/common/machine/builtin.h"

enum sector_order {
    SECTORS_PHYSICAL, /* by cylinder, side and ID */
    SECTORS_CPM,      /* by the format's own tracks and skew */
};

/* A piece of a disk that is counted in units of `size` bytes, from its first sector. */
struct disk_part {
    unsigned drive;
    enum sector_order order;
    size_t number;
    size_t size; /* a sector's, or a fraction of that */
};

/* -ENOENT if there is no such sector; otherwise as drive_read() and drive_write(). */
int sectors_read(struct builtin *builtin, struct disk_part part, uint8_t *data);
/* Moves one to or from the guest's memory. */
int sectors_transfer(struct builtin *builtin, struct disk_part part, struct address address,
                     bool writes);

#endif
