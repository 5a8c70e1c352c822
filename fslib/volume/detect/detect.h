/* Finding a disk's format from its content. Each function gives an open filesystem whose view has
 * not been adopted yet, or NULL if it fails. */
#ifndef FSLIB_VOLUME_DETECT_H
#define FSLIB_VOLUME_DETECT_H

#include "fslib/volume/detect/catalog.h"

/* -EMEDIUMTYPE if no format fits; -ENOTUNIQ if two do and give different files. */
int detect_format(struct disk *disk, struct catalog *catalog, struct fs **fs,
                  struct vfs_error *error);
/* The best way that one format lies on the disk. */
int detect_as(struct disk *disk, const struct fs_format *format, bool insist, struct fs **fs,
              struct vfs_error *error);
/* Whether a disk that was read as old, and has changed since, is now clearly found's instead. */
bool detect_supersedes(struct fs *found, struct fs *old);

enum detect_guess { DETECT_NONE, DETECT_ONLY, DETECT_ONE_OF_SEVERAL };

/* A geometry of exactly the disk's size, for a raw image with no filesystem. */
enum detect_guess detect_geometry(struct disk *disk, struct catalog *catalog, struct view *view);

#endif
