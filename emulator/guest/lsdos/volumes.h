/* What stands behind a drive number: a floppy, a partition of a hard disk, or neither.
 *
 * Hard-disk drivers each keep a partition's place in their own way. So the driver is asked for the
 * first sector, on a copy of the machine, and the controller's registers give the answer. */
#ifndef EMULATOR_GUEST_LSDOS_VOLUMES_H
#define EMULATOR_GUEST_LSDOS_VOLUMES_H

#include "emulator/guest/lsdos/system.h"

/* NULL if it is some other device, or no partition that the library knows. */
struct drive *lsdos_volume_drive(struct lsdos_system *system, unsigned number);
/* Makes the path that of a file of the same name on that drive. */
void lsdos_volume_path(struct lsdos_system *system, unsigned number, char path[VFS_PATH_MAX]);
/* Likewise for the first drive that has the file, as the system searches. */
void lsdos_volume_search(struct lsdos_system *system, char path[VFS_PATH_MAX]);
/* Where a cylinder's sector is: the numbers run on to the next head. */
struct vfs_place lsdos_volume_place(struct lsdos_system *system, unsigned number, unsigned cylinder,
                                    unsigned sector);
/* After a program, which may have formatted a partition. */
void lsdos_volumes_forget(struct lsdos_system *system);

/* For one whose table jumps to itself, which is how the machine marks a drive that it serves. */
bool lsdos_table_is_ours(const struct z80 *cpu, uint16_t table);
struct vfs_place lsdos_partition_place(const struct vfs_partition *partition,
                                       unsigned track_sectors, unsigned cylinder, unsigned sector);

#endif
