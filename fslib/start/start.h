/* What starts a disk, judged by its content. The emulator and `vintage-disk info` both ask
 * vfs_start(). */
#ifndef FSLIB_START_START_H
#define FSLIB_START_START_H

#include "fslib/start/cmd.h"

/* ---- For the emulator ---- */

/* A kernel's data holds at least the BIOS's header, and leaves room for the drives' tables. */
enum { START_PLUS_LEAST_DATA = 0x1030, START_PLUS_MOST_DATA = 0xAE00 };

/* Reads the kernel that the machine "plus" boots. On success the caller frees *bytes, which
 * `kernel` points into. -ENOENT if the disk has none, -ENOEXEC if it cannot be booted. */
int start_read_plus_kernel(struct vfs_volume *volume, struct cmd_file *kernel, uint8_t **bytes,
                           struct vfs_error *error);

/* ---- Within this folder ---- */

/* A sector on the first track, or NULL if there is no sound one of that number. */
const struct vfs_sector *start_sector(struct vfs_volume *volume, unsigned id);
/* Whether the file holds this text, in either case. */
bool start_file_says(struct vfs_volume *volume, const char *path, const char *text);

/* The TRS-80 that the boot sector was written for, or NULL. */
const char *start_trs80_model(struct vfs_volume *volume, const struct vfs_info *info);
/* For a disk of the Model I or III: true, with the reason, if only the real ROM will do. */
bool start_trs80_needs_rom(struct vfs_volume *volume, struct vfs_error *why);

/* The built-in system for the disk's programs. *programs tells whether it has any. */
const char *start_builtin(struct vfs_volume *volume, const struct vfs_info *info, bool *programs);

#endif
