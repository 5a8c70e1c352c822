/* LDOS hard disks: one filesystem made of several, each on its own window of the disk.
 *
 * A file's id is its partition * LDOS_MAX_SLOTS + its slot, and its name's user gives the folder.
 * Blocks are numbered through all partitions, in a size that divides every granule. */
#ifndef FSLIB_FS_LDOS_HARD_HARD_H
#define FSLIB_FS_LDOS_HARD_HARD_H

#include "fslib/fs/ldos/ldos.h"

/* How mkfs divides a disk into equal partitions. */
struct hard_layout {
    unsigned partitions;
    bool by_head; /* otherwise one follows another */
    struct drive_table table;
};

/* Where a partition lies, by its own account. */
struct site {
    struct view view;
    struct drive_table table;
};

struct sites {
    struct site list[FS_USERS];
    unsigned count;
    /* A directory that no listed partition accounts for, so that files would be missed. */
    bool has_stray;
    struct vfs_place stray;
};

struct partition {
    struct ldos *ldos;
    struct hard *hard;
    uint8_t user;
    uint32_t first_block, granule_blocks;
};

struct hard {
    struct fs fs;
    struct partition partitions[FS_USERS];
    unsigned count;
    uint32_t block_size, blocks;
    bool has_stray;
    struct vfs_place stray;
};

extern const struct fs_driver hard_driver;
extern const struct fs_undeleter hard_undeleter;

static inline struct hard *hard_of(struct fs *fs)
{
    return (struct hard *)fs;
}

static inline struct partition *hard_owner(struct fs *fs, fs_id id)
{
    return &hard_of(fs)->partitions[id / LDOS_MAX_SLOTS];
}

static inline fs_id hard_slot(fs_id id)
{
    return id % LDOS_MAX_SLOTS;
}

/* The name as a partition knows it. */
static inline struct fs_name hard_inner_name(const struct fs_name *name)
{
    struct fs_name inner = *name;
    inner.user = 0;
    return inner;
}

/* ---- find.c ---- */

/* In their order on the disk. It does not look inside those that it has found. */
void hard_find_sites(const struct view *whole, struct sites *sites);
/* Whether a whole partition begins at this track: its boot sector leads to its directory. */
bool hard_starts_at(const struct view *whole, unsigned cylinder, unsigned head, struct site *site);

/* ---- open.c ---- */

int hard_open(const struct fs_format *format, const struct view *view, bool insist, struct fs **fs,
              struct vfs_error *error);
void hard_close(struct fs *fs);
const char *hard_name_foreign(struct disk *disk);
int hard_make(const struct fs_format *format, const struct view *view, const char *label,
              struct vfs_error *error);

/* ---- check.c ---- */

int hard_check(struct fs *fs, bool repair, fs_flaw_fn *report, void *context);

#endif
