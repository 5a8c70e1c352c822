/* Replacing a file's content. The file's blocks are gathered into one map, the map is fitted to the
 * new content, and the entries are written again from it. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/fs/cpm/entry.h"

enum { CLASSIC_EXTENTS = 512, PLUS_EXTENTS = 2048, MOS80_EXTENTS = 256 };

struct rewrite {
    struct cpm *cpm;
    fs_id id;
    const uint8_t *data;
    size_t size;
    uint16_t *map; /* a block for each part of the new content, or 0 */
    size_t count;
};

static size_t largest_file(const struct cpm *cpm)
{
    switch (cpm->layout.dialect) {
    case CPM_MOS80:
        return (size_t)MOS80_EXTENTS * CPM_EXTENT;
    case CPM_PLUS:
    case CPM_P2DOS:
        return (size_t)PLUS_EXTENTS * CPM_EXTENT;
    default:
        return (size_t)CLASSIC_EXTENTS * CPM_EXTENT;
    }
}

/* The last block is never a hole: a guest finds the end of a file there. */
static bool may_be_hole(const struct rewrite *rewrite, size_t index)
{
    size_t block_size = rewrite->cpm->layout.block_size;
    const uint8_t *part = rewrite->data + index * block_size;
    return index + 1 < rewrite->count && part[0] == 0 && bytes_blank(part, block_size);
}

/* Keeps the blocks that can be written in place and lets go of the rest. had_block is set for
 * each part that was no hole. */
static void gather_blocks(struct rewrite *rewrite, bool *had_block)
{
    struct cpm *cpm = rewrite->cpm;
    unsigned entry_blocks = cpm_entry_blocks(cpm);
    for (fs_id slot = rewrite->id; slot != CPM_NO_SLOT; slot = cpm->slots[slot].next) {
        const uint8_t *entry = cpm_entry(cpm, slot);
        size_t first = (size_t)cpm_entry_position(cpm, entry) * entry_blocks;
        for (unsigned i = 0; i < cpm_pointer_room(cpm); i++) {
            unsigned block = cpm_pointer(cpm, entry, i);
            bool wanted = block != 0 && i < entry_blocks && first + i < rewrite->count;
            if (wanted) {
                had_block[first + i] = true;
            }
            if (wanted && cpm_block_is_private(cpm, block)) {
                rewrite->map[first + i] = (uint16_t)block;
            } else {
                cpm_release_block(cpm, block);
            }
        }
    }
}

/* Zeros get a block unless they were a hole before, since a guest reads a hole as the end. */
static int fit_map(struct rewrite *rewrite, bool *had_block)
{
    struct cpm *cpm = rewrite->cpm;
    size_t old_count = divide_up(cpm_file_size(cpm, rewrite->id), cpm->layout.block_size);
    gather_blocks(rewrite, had_block);
    for (size_t i = 0; i < rewrite->count; i++) {
        if (rewrite->map[i] != 0 || (i < old_count && !had_block[i] && may_be_hole(rewrite, i))) {
            continue;
        }
        int block = cpm_take_block(cpm);
        if (block < 0) {
            return block;
        }
        rewrite->map[i] = (uint16_t)block;
    }
    return 0;
}

static int write_blocks(const struct rewrite *rewrite)
{
    struct cpm *cpm = rewrite->cpm;
    size_t block_size = cpm->layout.block_size;
    size_t end = 0;
    int result = 0;
    for (size_t i = 0; result == 0 && i < rewrite->count; i++) {
        if (rewrite->map[i] != 0) {
            size_t size = min_size(block_size, rewrite->size - i * block_size);
            size_t offset = cpm_block_offset(cpm, rewrite->map[i]);
            result = cpm_write_bytes(cpm, offset, rewrite->data + i * block_size, size);
            end = offset + size;
        }
    }
    uint8_t padding[CPM_RECORD];
    memset(padding, END_OF_TEXT, sizeof padding);
    size_t missing = (CPM_RECORD - end % CPM_RECORD) % CPM_RECORD;
    return result < 0 ? result : cpm_write_bytes(cpm, end, padding, missing);
}

static uint8_t byte_count(const struct cpm *cpm, size_t size)
{
    unsigned used = size % CPM_RECORD;
    if (used == 0 || cpm_size_step(cpm) != 1) {
        return 0;
    }
    return (uint8_t)(cpm->layout.dialect == CPM_ISX ? CPM_RECORD - used : used);
}

/* Fills in all but the name. False if the entry would be one hole, and so is left out. */
static bool compose_entry(const struct rewrite *rewrite, unsigned position, uint8_t *entry)
{
    const struct cpm *cpm = rewrite->cpm;
    unsigned entry_blocks = cpm_entry_blocks(cpm);
    size_t first = (size_t)position * entry_blocks;
    memset(entry + ENTRY_EXTENT, 0, CPM_ENTRY - ENTRY_EXTENT);
    for (unsigned i = 0; i < entry_blocks && first + i < rewrite->count; i++) {
        cpm_set_pointer(cpm, entry, i, rewrite->map[first + i]);
    }
    bool is_last = first + entry_blocks >= rewrite->count;
    size_t records = is_last ? divide_up(rewrite->size, CPM_RECORD) - first * cpm_block_records(cpm)
                             : cpm_pointers_used(cpm, entry) * cpm_block_records(cpm);
    cpm_set_span(cpm, entry, position, (unsigned)records);
    entry[ENTRY_BYTES] = is_last ? byte_count(cpm, rewrite->size) : 0;
    return is_last || records > 0;
}

static int erase_after(struct cpm *cpm, fs_id last)
{
    fs_id slot = cpm->slots[last].next;
    cpm->slots[last].next = CPM_NO_SLOT;
    int result = 0;
    while (result == 0 && slot != CPM_NO_SLOT) {
        fs_id next = cpm->slots[slot].next;
        result = cpm_erase_slot(cpm, slot);
        slot = next;
    }
    return result;
}

static int write_entries(const struct rewrite *rewrite)
{
    struct cpm *cpm = rewrite->cpm;
    size_t positions = max_size(1, divide_up(rewrite->count, cpm_entry_blocks(cpm)));
    uint8_t entry[CPM_ENTRY];
    memcpy(entry, cpm_entry(cpm, rewrite->id), CPM_ENTRY);
    fs_id last = CPM_NO_SLOT;
    for (unsigned position = 0; position < positions; position++) {
        if (!compose_entry(rewrite, position, entry)) {
            continue;
        }
        fs_id slot = last == CPM_NO_SLOT ? rewrite->id : cpm->slots[last].next;
        if (slot == CPM_NO_SLOT) {
            int result = cpm_take_slot(cpm, CPM_FILE, &slot);
            if (result < 0) {
                return result;
            }
            cpm->slots[last].next = slot;
        }
        memcpy(cpm_entry(cpm, slot), entry, CPM_ENTRY);
        int result = cpm_save_slot(cpm, slot);
        if (result < 0) {
            return result;
        }
        last = slot;
    }
    return erase_after(cpm, last);
}

/* Nothing on the disk says which of two files of one name a later entry belongs to. */
static bool would_mix_namesakes(const struct rewrite *rewrite)
{
    const struct cpm *cpm = rewrite->cpm;
    const uint8_t *last = cpm_entry(cpm, cpm_last_entry(cpm, rewrite->id));
    return cpm->slots[rewrite->id].has_namesake &&
           (cpm_entry_position(cpm, last) > 0 || rewrite->count > cpm_entry_blocks(cpm));
}

int cpm_write(struct fs *fs, fs_id id, const uint8_t *data, uint32_t size)
{
    struct cpm *cpm = cpm_of(fs);
    struct rewrite rewrite = {cpm, id, data, size, NULL, divide_up(size, cpm->layout.block_size)};
    if (size > largest_file(cpm)) {
        return size > cpm_block_offset(cpm, cpm->layout.blocks) ? -ENOSPC : -EFBIG;
    }
    if (would_mix_namesakes(&rewrite)) {
        return -EUCLEAN;
    }
    rewrite.map = calloc(rewrite.count + 1, sizeof *rewrite.map);
    bool *had_block = calloc(rewrite.count + 1, sizeof *had_block);
    int result = rewrite.map == NULL || had_block == NULL ? -ENOMEM : fit_map(&rewrite, had_block);
    if (result == 0) {
        result = write_blocks(&rewrite);
    }
    if (result == 0) {
        result = write_entries(&rewrite);
    }
    free(had_block);
    free(rewrite.map);
    return result < 0 ? result : cpm_align_kernel(cpm, id);
}
