/* Which blocks are in use. Claims are counted, so a block that two entries name stays taken until
 * both have let go. */
#include <errno.h>
#include <string.h>

#include "fslib/fs/cpm/entry.h"

static unsigned directory_blocks(const struct cpm *cpm)
{
    return (unsigned)divide_up((size_t)cpm->layout.entries * CPM_ENTRY, cpm->layout.block_size);
}

unsigned cpm_system_blocks(const struct cpm *cpm)
{
    unsigned count = 0;
    while (count < cpm->layout.blocks && cpm->uses[count] == VFS_BLOCK_SYSTEM) {
        count++;
    }
    return count;
}

bool cpm_block_is_private(const struct cpm *cpm, unsigned block)
{
    return cpm_is_data_block(cpm, block) && cpm->uses[block] == VFS_BLOCK_FILE &&
           cpm->claims[block] == 1;
}

static void set_use(struct cpm *cpm, unsigned block, enum vfs_block_use use)
{
    cpm->free_blocks += (use == VFS_BLOCK_FREE) - (cpm->uses[block] == VFS_BLOCK_FREE);
    cpm->uses[block] = (uint8_t)use;
}

static void claim_block(struct cpm *cpm, unsigned block)
{
    if (!cpm_is_data_block(cpm, block)) {
        return;
    }
    cpm->claims[block]++;
    if (cpm->uses[block] == VFS_BLOCK_FREE) {
        set_use(cpm, block, VFS_BLOCK_FILE);
    }
}

static void reserve_system_blocks(struct cpm *cpm)
{
    size_t reserved = max_size(directory_blocks(cpm), cpm->layout.reserved_blocks);
    for (unsigned block = 0; block < reserved; block++) {
        set_use(cpm, block, VFS_BLOCK_SYSTEM);
    }
    if (!cpm_is_mos80(cpm) || cpm->label == CPM_NO_SLOT) {
        return;
    }
    for (unsigned i = 0; i < cpm_pointer_room(cpm); i++) {
        unsigned block = cpm_pointer(cpm, cpm_entry(cpm, cpm->label), i);
        if (block < cpm->layout.blocks) {
            set_use(cpm, block, VFS_BLOCK_SYSTEM);
        }
    }
}

bool cpm_owns_blocks(const struct cpm *cpm, fs_id slot)
{
    enum cpm_kind kind = cpm->kinds[slot];
    return kind == CPM_FILE || kind == CPM_HIDDEN || kind == CPM_JUNK;
}

void cpm_count_claims(struct cpm *cpm)
{
    memset(cpm->claims, 0, cpm->layout.blocks * sizeof *cpm->claims);
    memset(cpm->uses, VFS_BLOCK_FREE, cpm->layout.blocks);
    cpm->free_blocks = cpm->layout.blocks;
    reserve_system_blocks(cpm);
    for (fs_id slot = 0; slot < cpm->layout.entries; slot++) {
        if (!cpm_owns_blocks(cpm, slot)) {
            continue;
        }
        for (unsigned i = 0; i < cpm_pointer_room(cpm); i++) {
            claim_block(cpm, cpm_pointer(cpm, cpm_entry(cpm, slot), i));
        }
    }
}

void cpm_withhold_bad_blocks(struct cpm *cpm)
{
    for (unsigned block = 0; block < cpm->layout.blocks; block++) {
        if (cpm->uses[block] != VFS_BLOCK_SYSTEM && !cpm_block_is_usable(cpm, block)) {
            set_use(cpm, block, VFS_BLOCK_UNUSABLE);
        }
    }
}

int cpm_take_block(struct cpm *cpm)
{
    const uint8_t *found = memchr(cpm->uses, VFS_BLOCK_FREE, cpm->layout.blocks);
    if (found == NULL) {
        return -ENOSPC;
    }
    int block = (int)(found - cpm->uses);
    claim_block(cpm, (unsigned)block);
    return block;
}

void cpm_release_block(struct cpm *cpm, unsigned block)
{
    if (!cpm_is_data_block(cpm, block)) {
        return;
    }
    if (cpm_block_is_private(cpm, block)) {
        set_use(cpm, block, VFS_BLOCK_FREE);
    }
    cpm->claims[block]--;
}

void cpm_release_entry(struct cpm *cpm, const uint8_t *entry)
{
    for (unsigned i = 0; i < cpm_pointer_room(cpm); i++) {
        cpm_release_block(cpm, cpm_pointer(cpm, entry, i));
    }
}
