/* What a driver can still tell of an erased file. The volume judges how much of it is left. */
#ifndef FSLIB_FS_ERASED_H
#define FSLIB_FS_ERASED_H

#include "fslib/fs/fs.h"

#define FS_BLOCK_HOLE ((uint32_t)-1)      /* never written: zeros */
#define FS_BLOCK_FORGOTTEN ((uint32_t)-2) /* the entry that named it is gone */

enum { FS_LOST_LETTER = '?' }; /* in a name, for what the erase overwrote */

struct fs_erased {
    fs_id id;
    struct fs_file file;
    struct buffer blocks; /* of uint32_t, numbered as by map_blocks; those it lacks are forgotten */
    const char *doubt;    /* why the blocks are only a guess, or NULL */
};

static inline int fs_erased_add(struct fs_erased *erased, uint32_t block)
{
    return buffer_append(&erased->blocks, &block, sizeof block);
}

static inline size_t fs_erased_count(const struct fs_erased *erased)
{
    return erased->blocks.size / sizeof(uint32_t);
}

static inline uint32_t fs_erased_block(const struct fs_erased *erased, size_t index)
{
    return index < fs_erased_count(erased) ? ((const uint32_t *)erased->blocks.bytes)[index]
                                           : FS_BLOCK_FORGOTTEN;
}

struct fs_undeleter {
    /* Fills in all but the id. Returns 1, or 0 if no erased file starts in that slot. */
    int (*describe)(struct fs *fs, struct fs_erased *erased);
    int (*read_block)(struct fs *fs, uint32_t block, uint8_t *data, uint32_t size);
    /* Revives it where it lies, under a checked name that no file has. All its blocks are free.
     * Only the sectors need be right afterwards: the volume opens the driver again. */
    int (*restore)(struct fs *fs, const struct fs_erased *erased, const struct fs_name *name);
};

extern const struct fs_undeleter ldos_undeleter, cpm_undeleter, dos86_undeleter;

#endif
