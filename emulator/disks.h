/* Opening what the user names as a DISK: an image, or the folder that one is mounted on. */
#ifndef EMULATOR_DISKS_H
#define EMULATOR_DISKS_H

#include "emulator/options.h"

/* Opens a disk for drives[drive], unless another drive has it. A disk with no filesystem that we
 * know opens for its sectors alone, and the error then says what is wrong with it. */
int disks_open(const struct options *options, struct disk_option disk, struct drive *drives,
               unsigned drive, struct vfs_volume **volume, struct vfs_error *error);
/* Fails for a hard disk, if the machine takes none. */
int disks_check_kind(const struct machine_type *type, bool is_hard, const char *path,
                     struct vfs_error *error);
/* Fails if the machine cannot have that disk (or NULL) in place of the one in drives[drive]. */
int disks_check_change(const struct machine_type *type, struct drive *drives, unsigned drive,
                       struct vfs_volume *volume, const char *path, struct vfs_error *error);
/* Whether that file is in any drive but `except`, which may be DRIVE_SLOTS. */
bool disks_hold(struct drive *drives, unsigned except, const char *image);
/* For the status line: "A: work.imd  B: data.img (read-only)". */
void disks_describe(struct drive *drives, bool numbers, char *text, size_t size);

#endif
