/* Erased files, with each partition's granules turned into the whole disk's blocks. */
#include "fslib/fs/erased.h"

#include <errno.h>
#include <string.h>

#include "fslib/fs/ldos/hard/hard.h"

static int describe(struct fs *fs, struct fs_erased *erased)
{
    const struct partition *partition = hard_owner(fs, erased->id);
    struct fs_erased inner = {.id = hard_slot(erased->id)};
    int result = ldos_undeleter.describe(&partition->ldos->fs, &inner);
    erased->file = inner.file;
    erased->file.name.user = partition->user;
    erased->doubt = inner.doubt;
    uint32_t parts = partition->granule_blocks;
    for (size_t i = 0; result > 0 && i < fs_erased_count(&inner) * parts; i++) {
        uint32_t granule = fs_erased_block(&inner, i / parts);
        uint32_t block = partition->first_block + granule * parts + i % parts;
        if (fs_erased_add(erased, granule == FS_BLOCK_FORGOTTEN ? granule : block) < 0) {
            result = -ENOMEM;
        }
    }
    buffer_free(&inner.blocks);
    return result;
}

static int read_block(struct fs *fs, uint32_t block, uint8_t *data, uint32_t size)
{
    const struct hard *hard = hard_of(fs);
    const struct partition *partition = &hard->partitions[hard->count - 1];
    while (partition->first_block > block) {
        partition--;
    }
    block -= partition->first_block;
    uint8_t granule[DRIVE_TABLE_COUNTS * LDOS_SECTOR];
    uint32_t start = block % partition->granule_blocks * hard->block_size;
    int result = ldos_undeleter.read_block(&partition->ldos->fs, block / partition->granule_blocks,
                                           granule, start + size);
    if (result == 0) {
        memcpy(data, granule + start, size);
    }
    return result;
}

static int restore(struct fs *fs, const struct fs_erased *erased, const struct fs_name *name)
{
    const struct partition *partition = hard_owner(fs, erased->id);
    if (name->user != partition->user) {
        return -EXDEV;
    }
    struct fs *inner_fs = &partition->ldos->fs;
    struct fs_erased inner = {.id = hard_slot(erased->id)};
    struct fs_name inner_name = hard_inner_name(name);
    int result = ldos_undeleter.describe(inner_fs, &inner);
    result = result < 0 ? result : ldos_undeleter.restore(inner_fs, &inner, &inner_name);
    buffer_free(&inner.blocks);
    return result;
}

const struct fs_undeleter hard_undeleter = {describe, read_block, restore};
