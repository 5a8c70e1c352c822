/* Holding a reading against the disk's content, and saying what would read the disk better. */
#include <stdio.h>
#include <string.h>

#include "fslib/base/error.h"
#include "fslib/fs/cpm/detect/rivals.h"
#include "fslib/fs/cpm/entry.h"

enum { SKEW_TEXT = 400, ODD_LEFT = 4, SMALLEST_BLOCK = 1024 };

/* ---- Spelling a definition ---- */

static void spell_skew(const struct order *order, char text[SKEW_TEXT])
{
    for (unsigned step = 1; step <= order->sectors; step++) {
        uint16_t table[CPM_MOST_SECTORS];
        cpm_step_through(table, order->sectors, step);
        if (memcmp(table, order->skew, order->sectors * sizeof *table) == 0) {
            snprintf(text, SKEW_TEXT, "skew %u", step == 1 ? 0 : step);
            return;
        }
    }
    size_t length = (size_t)snprintf(text, SKEW_TEXT, "skewtab ");
    for (unsigned i = 0; i < order->sectors && length < SKEW_TEXT; i++) {
        length += (size_t)snprintf(text + length, SKEW_TEXT - length, "%s%u", i == 0 ? "" : ",",
                                   order->skew[i]);
    }
}

/* A definition's blocks fill its tracks. Where the format has fewer, so as to keep its pointers to
 * one byte, the definition must end early too. */
static unsigned count_tracks(const struct cpm *cpm, const struct order *order)
{
    unsigned tracks = order->cylinders * order->heads;
    size_t room = cpm_block_offset(cpm, CPM_NARROW_BLOCKS + 1) - 1;
    size_t most = (room / order->sector_size + order->boot_sectors) / order->sectors;
    bool may_end = !cpm_has_wide_pointers(cpm) && order->sides == CPM_ALTERNATE;
    return may_end && most < tracks ? (unsigned)(most - most % order->heads) : tracks;
}

static void spell_definition(const struct cpm *cpm, const struct order *order,
                             struct vfs_error *text)
{
    static const char *const sides[] = {[CPM_ALTERNATE] = " sides alt",
                                        [CPM_OUT_BACK] = " sides outback",
                                        [CPM_OUT_OUT] = " sides outout",
                                        [CPM_MOSTEK] = " sides alt"};
    static const char *const systems[] = {[CPM_CLASSIC] = "2.2",
                                          [CPM_PLUS] = "3",
                                          [CPM_P2DOS] = "p2dos",
                                          [CPM_ISX] = "isx",
                                          [CPM_MOS80] = "2.2"};
    const struct cpm_layout *layout = &cpm->layout;
    char skew[SKEW_TEXT];
    spell_skew(order, skew);
    unsigned boot = order->boot_sectors + (order->sides == CPM_MOSTEK ? order->sectors : 0);
    bool whole = boot % order->sectors == 0;
    bool shows_plus = cpm->has_stamps || cpm->label != CPM_NO_SLOT;
    error_set(text, "diskdef found seclen %u tracks %u sectrk %u blocksize %u maxdir %u %s %u %s",
              order->sector_size, count_tracks(cpm, order), order->sectors, layout->block_size,
              layout->entries, whole ? "boottrk" : "bootsec", whole ? boot / order->sectors : boot,
              skew);
    if (layout->reserved_blocks > 0) {
        error_set(text, "%s dirblks %u", text->text, layout->reserved_blocks);
    }
    if (cpm->fs.view.geometry.raw_offset > 0) {
        error_set(text, "%s offset %u", text->text, cpm->fs.view.geometry.raw_offset);
    }
    error_set(text, "%s%s logicalextents %u os %s end", text->text,
              order->heads == 2 ? sides[order->sides] : "", layout->entry_extents,
              systems[layout->dialect == CPM_PLUS && !shows_plus ? CPM_CLASSIC : layout->dialect]);
}

/* ---- Sizes of blocks, pointers and extents ---- */

static bool follows_an_entry(const struct cpm *cpm, const uint8_t *entry)
{
    struct fs_name name = cpm_entry_name(cpm, entry);
    unsigned position = cpm_entry_position(cpm, entry);
    bool found = position == 0;
    for (fs_id slot = 0; !found && slot < cpm->layout.entries; slot++) {
        const uint8_t *other = cpm_entry(cpm, slot);
        if (cpm->kinds[slot] == CPM_FILE && cpm_entry_position(cpm, other) + 1 == position) {
            struct fs_name other_name = cpm_entry_name(cpm, other);
            found = memcmp(&name, &other_name, sizeof name) == 0;
        }
    }
    return found;
}

/* Entries whose counts of records disagree with their blocks. Other sizes than the format's must
 * also leave no hole in a file, or one damaged count would be enough to suit them. */
static unsigned count_odd_entries(const struct cpm *cpm, bool strict)
{
    unsigned odd = 0;
    for (fs_id slot = 0; slot < cpm->layout.entries; slot++) {
        const uint8_t *entry = cpm_entry(cpm, slot);
        if (cpm->kinds[slot] != CPM_FILE) {
            continue;
        }
        unsigned faults = cpm_entry_faults(cpm, entry);
        size_t needed = divide_up(cpm_entry_records(cpm, entry), cpm_block_records(cpm));
        odd +=
            (faults & FAULT_OVERHANG) || !cpm_records_fit(cpm, slot) ||
            (strict && ((faults & (FAULT_POINTER | FAULT_RECORDS)) ||
                        cpm_pointers_used(cpm, entry) != needed || !follows_an_entry(cpm, entry)));
    }
    return odd;
}

static bool find_extent_mask(struct cpm *trial, unsigned most_odd)
{
    struct cpm_layout *layout = &trial->layout;
    layout->entry_extents = cpm_pointer_room(trial) * layout->block_size / CPM_EXTENT;
    while (layout->entry_extents > 0 && count_odd_entries(trial, true) > most_odd) {
        layout->entry_extents /= 2;
    }
    return layout->entry_extents > 0;
}

/* Looks for sizes that explain the odd entries. The directory keeps its number of blocks, since the
 * first file starts after them. resized shares the directory, and is good only for its layout. */
static bool find_better_sizes(const struct cpm *cpm, struct cpm *resized)
{
    unsigned odd = cpm->fs.fit.flaws > 0 ? count_odd_entries(cpm, false) : 0;
    unsigned own = cpm->layout.block_size;
    const struct track_shape *track = &cpm->fs.view.geometry.track;
    size_t room = ((size_t)cpm_track_count(cpm) * track->sectors - cpm->layout.boot_sectors) *
                  track->sector_size;
    const unsigned sizes[] = {own, own * 2, own / 2};
    /* One damaged count, with nothing else amiss, is too little to speak for other blocks. */
    size_t count = cpm->fs.fit.flaws > 1 || odd > 1 ? COUNT_OF(sizes) : 1;
    for (size_t i = 0; odd > 0 && i < count && sizes[i] >= SMALLEST_BLOCK; i++) {
        *resized = *cpm;
        resized->layout.block_size = sizes[i];
        resized->layout.blocks = (unsigned)(room / sizes[i]);
        bool found = find_extent_mask(resized, odd / ODD_LEFT);
        if (!found && cpm_has_wide_pointers(resized)) {
            resized->layout.blocks = CPM_NARROW_BLOCKS;
            found = find_extent_mask(resized, odd / ODD_LEFT);
        }
        if (found) {
            resized->layout.entries = cpm->layout.entries * sizes[i] / own;
            return true;
        }
    }
    return false;
}

/* ---- The verdict ---- */

int cpm_confirm(struct fs *fs, struct fs_objection *objection)
{
    const struct cpm *cpm = cpm_of(fs);
    if (cpm_is_sealed(cpm)) {
        return 0;
    }
    struct cpm resized;
    if (find_better_sizes(cpm, &resized)) {
        struct order own = cpm_own_order(cpm);
        objection->cause = "the directory has another extent mask, or other blocks";
        spell_definition(&resized, &own, &objection->diskdef);
        return 0;
    }
    if (cpm->is_unused && (cpm_is_all_blank(cpm) || !cpm_has_any_directory(fs->view.disk))) {
        return 0;
    }
    struct order order;
    int found = cpm_find_better_order(cpm, &order, &objection->is_uneasy);
    if (found > 0) {
        objection->cause = "the disk makes more sense with its sectors or sides in another order";
        spell_definition(cpm, &order, &objection->diskdef);
    } else if (cpm->is_unused) {
        objection->cause = "its directory is blank, and the disk has one elsewhere";
    } else if (cpm->absurd) {
        objection->cause = "much of the directory makes no sense";
    }
    return found < 0 ? found : 0;
}
