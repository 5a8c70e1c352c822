/* Erased files. An erase overwrites the first byte of each entry, which held the user or M/OS-80's
 * attributes. Nothing but the name ties the entries together, and several erased files may have had
 * that name. */
#include "fslib/fs/erased.h"

#include <errno.h>
#include <string.h>

#include "fslib/fs/cpm/entry.h"

static bool is_erased_entry(const struct cpm *cpm, fs_id slot)
{
    return cpm->kinds[slot] == CPM_FREE && cpm_entry_faults(cpm, cpm_entry(cpm, slot)) == 0 &&
           cpm_records_fit(cpm, slot);
}

static bool is_namesake(const struct cpm *cpm, fs_id slot, fs_id other)
{
    struct fs_name name = cpm_entry_name(cpm, cpm_entry(cpm, slot));
    struct fs_name other_name = cpm_entry_name(cpm, cpm_entry(cpm, other));
    return memcmp(name.text, other_name.text, sizeof name.text) == 0 && is_erased_entry(cpm, other);
}

static unsigned position_of(const struct cpm *cpm, fs_id slot)
{
    return cpm_entry_position(cpm, cpm_entry(cpm, slot));
}

static bool is_full(const struct cpm *cpm, fs_id slot)
{
    return cpm_entry_records(cpm, cpm_entry(cpm, slot)) ==
           cpm->layout.entry_extents * CPM_EXTENT_RECORDS;
}

/* The erased entry of this name that comes next in a file, or CPM_NO_SLOT. Of several it takes the
 * nearest after this one, as systems hand out slots, and sets *several. */
static fs_id find_later(const struct cpm *cpm, fs_id slot, bool *several)
{
    fs_id best = CPM_NO_SLOT;
    for (unsigned step = 1; step < cpm->layout.entries; step++) {
        fs_id other = (slot + step) % cpm->layout.entries;
        if (!is_namesake(cpm, slot, other) || position_of(cpm, other) <= position_of(cpm, slot)) {
            continue;
        }
        if (best == CPM_NO_SLOT || position_of(cpm, other) < position_of(cpm, best)) {
            best = other;
            *several = false;
        } else if (position_of(cpm, other) == position_of(cpm, best)) {
            *several = true;
        }
    }
    return best;
}

/* Steps to the file's next entry, and notes any doubt about that. */
static fs_id next_entry(const struct cpm *cpm, fs_id slot, const char **doubt)
{
    bool several = false;
    fs_id later = find_later(cpm, slot, &several);
    if (!is_full(cpm, slot)) {
        *doubt = later == CPM_NO_SLOT ? *doubt : "erased entries of its name go on past its end";
        return CPM_NO_SLOT;
    }
    if (later == CPM_NO_SLOT) {
        *doubt = "its last entry is full, so it may have been longer";
    } else if (several) {
        *doubt = "several erased files of its name could continue it";
    }
    return later;
}

static bool continues_another(const struct cpm *cpm, fs_id slot)
{
    for (fs_id other = 0; position_of(cpm, slot) > 0 && other < cpm->layout.entries; other++) {
        bool several = false;
        if (is_namesake(cpm, slot, other) && is_full(cpm, other) &&
            find_later(cpm, other, &several) == slot) {
            return true;
        }
    }
    return false;
}

static int add_entry(const struct cpm *cpm, fs_id slot, struct fs_erased *erased)
{
    const uint8_t *entry = cpm_entry(cpm, slot);
    size_t first = (size_t)position_of(cpm, slot) * cpm_entry_blocks(cpm);
    int result = 0;
    while (result == 0 && fs_erased_count(erased) < first) {
        result = fs_erased_add(erased, FS_BLOCK_FORGOTTEN);
    }
    for (unsigned i = 0; result == 0 && i < cpm_pointers_used(cpm, entry); i++) {
        unsigned block = cpm_pointer(cpm, entry, i);
        result = fs_erased_add(erased, block == 0 ? FS_BLOCK_HOLE : block);
    }
    return result;
}

static int describe(struct fs *fs, struct fs_erased *erased)
{
    const struct cpm *cpm = cpm_of(fs);
    fs_id id = erased->id;
    if (id >= cpm->layout.entries || !is_erased_entry(cpm, id) || continues_another(cpm, id)) {
        return 0;
    }
    erased->file = (struct fs_file){
        .name = cpm_entry_name(cpm, cpm_entry(cpm, id)),
        .date = cpm_file_date(cpm, id),
        .read_only = !cpm_is_mos80(cpm) && cpm_is_read_only(cpm, cpm_entry(cpm, id)),
    };
    erased->file.name.user = 0;
    for (fs_id slot = id; slot != CPM_NO_SLOT; slot = next_entry(cpm, slot, &erased->doubt)) {
        if (add_entry(cpm, slot, erased) < 0) {
            return -ENOMEM;
        }
        erased->file.size = cpm_file_size(cpm, slot);
    }
    return 1;
}

static int read_block(struct fs *fs, uint32_t block, uint8_t *data, uint32_t size)
{
    return cpm_read_bytes(cpm_of(fs), cpm_block_offset(cpm_of(fs), block), data, size);
}

static int restore(struct fs *fs, const struct fs_erased *erased, const struct fs_name *name)
{
    struct cpm *cpm = cpm_of(fs);
    int result = 0;
    for (fs_id slot = erased->id; result == 0 && slot != CPM_NO_SLOT;) {
        const char *doubt = NULL;
        fs_id next = next_entry(cpm, slot, &doubt);
        cpm_entry(cpm, slot)[ENTRY_STATUS] = name->user;
        cpm_set_name_text(cpm_entry(cpm, slot), name);
        cpm->kinds[slot] = CPM_FILE;
        result = cpm_save_slot(cpm, slot);
        slot = next;
    }
    return result;
}

const struct fs_undeleter cpm_undeleter = {describe, read_block, restore};
