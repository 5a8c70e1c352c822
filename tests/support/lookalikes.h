/* CP/M disks of a built-in geometry whose sectors and sides are in another maker's order. */
#ifndef TESTS_SUPPORT_LOOKALIKES_H
#define TESTS_SUPPORT_LOOKALIKES_H

#include "fslib/fs/cpm/layout.h"
#include "tests/support/volumes.h"

#define LOOKALIKE_IMAGE "lookalike.img"

struct stock_file {
    char extension[4];
    struct buffer content;
};

/* Gives the next file to put on a disk; the caller frees its content. */
typedef struct stock_file stock_fn(uint64_t *seed);

struct lookalike {
    const struct fs_format *format;
    struct buffer image;   /* raw, in the format's own order */
    struct buffer logical; /* its sectors from block 0 on */
    struct buffer files;   /* of struct stock_file; the first is F0 and its extension */
};

const struct fs_format *lookalike_format(const char *name); /* of cpm_formats */
/* 1, or $VINTAGEFS_ROUNDS for a longer run. */
unsigned lookalike_rounds(void);
struct stock_file stock_text(uint64_t *seed);

/* As the format's own system would fill it, with its badge but no seal, label or stamps. If used,
 * the disk has been full once before, so that nothing on it is blank. */
void lookalike_make(struct lookalike *disk, const struct fs_format *format, stock_fn *stock,
                    unsigned percent_full, bool used, uint64_t seed);
void lookalike_free(struct lookalike *disk);
/* Saves it as LOOKALIKE_IMAGE. The skew counts from 0. */
void lookalike_save(const struct lookalike *disk, const uint16_t *skew, enum cpm_sides sides,
                    unsigned boot_tracks);
bool lookalike_reads_rightly(const struct lookalike *disk, struct vfs_volume *volume);
/* Opens LOOKALIKE_IMAGE by the definition in a message; NULL if there is none. */
struct vfs_volume *lookalike_open_as_advised(const char *message);

/* Fails the test unless the disk opens for writing with no option, and reads rightly. */
void lookalike_expect_own_order_opens(const struct lookalike *disk);
/* Fails the test unless, in every skew and order of sides, a disk of this stock is read rightly, or
 * is refused with no definition that misreads it. Each round is another load. */
void lookalike_try_loads(const struct fs_format *format, stock_fn *stock);
/* The same for one load, with the files that this round draws. */
void lookalike_try_round(const struct fs_format *format, stock_fn *stock, unsigned round);

#endif
