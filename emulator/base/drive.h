/* A drive, and the image in it.
 *
 * All sector access goes through here, so that the sharing rules see it. A write may pause the
 * guest until it has the claim. Failures are:
 *   -ENOMEDIUM  no disk          -ENOENT  no such sector       -EIO  bad CRC
 *   -EROFS      write-protected  anything else from a write: a write fault */
#ifndef EMULATOR_BASE_DRIVE_H
#define EMULATOR_BASE_DRIVE_H

#include "fslib/vintagefs.h"

enum {
    DRIVE_COUNT = 4, /* on a controller, and in most systems */
    DRIVE_SLOTS = 8, /* the most that any system takes */
    DRIVE_MAX_SECTOR = 8192,
};

struct drive;

/* How the sharing layer stands between a drive and its image. */
struct drive_guard {
    void (*before_read)(void *context, struct drive *drive);
    bool (*protects)(void *context, struct drive *drive);
    int (*before_write)(void *context, struct drive *drive);
    int (*after_write)(void *context, struct drive *drive, int result);
};

/* A zeroed struct is an empty drive. */
struct drive {
    struct vfs_volume *volume; /* NULL when empty */
    unsigned number;
    unsigned cylinder;   /* where the head is; the controller moves it */
    unsigned insertions; /* grows at each change of disk */
    bool writable;
    bool is_hard;
    const struct drive_guard *guard; /* or NULL */
    void *guard_context;
};

/* Takes over the volume, which may be NULL, and closes the one before: the result is that of the
 * closing. */
int drive_insert(struct drive *drive, struct vfs_volume *volume);
/* False when empty. info->format gives the geometry and the family. */
bool drive_info(struct drive *drive, struct vfs_info *info);
bool drive_write_protected(struct drive *drive);
bool drive_two_sided(struct drive *drive);
/* Hard disks and floppy drives are each counted without the other kind. NULL if there is none. */
struct drive *drive_hard(struct drive drives[DRIVE_COUNT], unsigned unit);
/* The floppy drive that a latch with one bit a drive selects, or NULL. */
struct drive *drive_selected(struct drive drives[DRIVE_COUNT], unsigned bits);

/* ---- By address, for a BIOS that the host serves ---- */

/* Copies at most `capacity` bytes, even with a bad CRC. Returns the sector's size. */
int drive_read(struct drive *drive, struct vfs_place place, uint8_t *data, size_t capacity);
/* Keeps the sector's mark, and its bytes beyond `size`. */
int drive_write(struct drive *drive, struct vfs_place place, const uint8_t *data, size_t size);

/* ---- By track, for a controller ---- */

/* No sectors when empty. It lasts until the next call on this drive or on the share. */
struct vfs_track drive_track(struct drive *drive, unsigned cylinder, unsigned head);
/* `index` counts within the track; `size` must be the sector's. */
int drive_write_sector(struct drive *drive, unsigned cylinder, unsigned head, unsigned index,
                       const uint8_t *data, size_t size, enum vfs_mark mark);
int drive_format(struct drive *drive, unsigned cylinder, unsigned head,
                 const struct vfs_track *track);

#endif
