/* How well a format fits a disk. A CP/M disk does not name its format, and a wrong one often finds
 * part of the directory, so every slot is weighed. docs/internals/detection.md gives the reasoning.
 */
#include <string.h>

#include "fslib/fs/cpm/entry.h"

enum {
    TOLERATED_FLAWS = 2, /* however few entries there are */
    FLAWED_SHARE = 3,    /* and at most one file entry in this many beyond that */
    JUNK_SHARE = 4,      /* junk may fill this fraction of the directory */
    ODD_SIZE_SHARE = 8,  /* one entry in this many may be bad on a raw image of another size */
    PADDING_SHARE = 8,   /* and this fraction of its size may be added junk */
};

struct tally {
    unsigned sound;      /* entries that make sense, even if damaged */
    unsigned flawed;     /* those among them with something wrong */
    unsigned junk;       /* entries that make none */
    unsigned unreadable; /* slots */
    unsigned erased;     /* entries that were once a file's */
    unsigned doubts;     /* what a real disk may show, but a wrong reading usually does */
    bool disordered;
};

static bool is_unwritten(const uint8_t *bytes, size_t size)
{
    return bytes[0] == CPM_FILLER && bytes_blank(bytes, size);
}

static void weigh_file_entry(const struct cpm *cpm, fs_id slot, struct tally *tally)
{
    const uint8_t *entry = cpm_entry(cpm, slot);
    unsigned faults = cpm_entry_faults(cpm, entry);
    bool doubtful = cpm->slots[slot].has_namesake ||
                    (cpm->slots[slot].is_first && cpm_entry_position(cpm, entry) > 0) ||
                    (cpm_is_mos80(cpm) && (entry[ENTRY_STATUS] & MOS80_SPARE_BITS));
    for (unsigned i = 0, used = cpm_pointers_used(cpm, entry); i < used; i++) {
        unsigned block = cpm_pointer(cpm, entry, i);
        doubtful = doubtful || !cpm_block_is_private(cpm, block) ||
                   cpm_read_bytes(cpm, cpm_block_offset(cpm, block), NULL, 1) < 0;
    }
    /* Tools for CP/M leave byte counts on M/OS-80 disks too, so those only raise a doubt. */
    bool flawed = (faults & ~(FAULT_BYTES | FAULT_NAME)) != 0 || !cpm_records_fit(cpm, slot);
    tally->sound += (faults & FAULT_NAME) == 0;
    tally->flawed += flawed;
    tally->doubts += !flawed && (doubtful || faults != 0);
}

/* An M/OS-80 label has a password or a date where a file has its type. */
static bool label_is_printable(const struct cpm *cpm, const uint8_t *entry)
{
    uint8_t label[CPM_ENTRY];
    memcpy(label, entry, sizeof label);
    if (cpm_is_mos80(cpm)) {
        memset(label + ENTRY_NAME + FS_STEM_LENGTH, ' ', FS_EXTENSION_LENGTH);
    }
    return cpm_name_is_printable(label);
}

static void weigh_slot(const struct cpm *cpm, fs_id slot, struct tally *tally)
{
    const uint8_t *entry = cpm_entry(cpm, slot);
    switch (cpm->kinds[slot]) {
    case CPM_FREE:
        tally->erased +=
            !is_unwritten(entry + ENTRY_NAME, FS_NAME_LENGTH) && cpm_entry_faults(cpm, entry) == 0;
        break;
    case CPM_FILE:
        weigh_file_entry(cpm, slot, tally);
        break;
    case CPM_LABEL:
    case CPM_PASSWORD:
        /* Without a label, the status of an XFCB is more likely an M/OS-80 attribute. */
        if (cpm->label == CPM_NO_SLOT || !label_is_printable(cpm, entry)) {
            tally->doubts++;
        } else {
            tally->sound++;
        }
        break;
    case CPM_CDOS_LABEL:
        tally->doubts += cpm->layout.badge != CPM_ITC_BADGE;
        break;
    case CPM_STAMPS:
        tally->sound++;
        break;
    case CPM_HIDDEN:
        tally->flawed++;
        break;
    case CPM_JUNK:
        tally->junk++;
        break;
    default:
        tally->unreadable++;
    }
}

/* Systems take the lowest free slot and give stamps to the whole directory or to none of it, so
 * the wrong skew shows as records that were never used, or lack stamps, among the others. */
static void weigh_order(const struct cpm *cpm, struct tally *tally)
{
    unsigned unused = 0;
    unsigned gaps = 0;
    bool lacks_stamps = false;
    for (fs_id slot = 0; slot + RECORD_ENTRIES <= cpm->layout.entries; slot += RECORD_ENTRIES) {
        if (cpm->kinds[slot] == CPM_UNREADABLE) {
            continue;
        }
        if (is_unwritten(cpm_entry(cpm, slot), CPM_RECORD - CPM_ENTRY)) {
            unused++;
        } else {
            gaps = unused;
        }
        lacks_stamps = lacks_stamps || (cpm->has_stamps && cpm_stamp_cell(cpm, slot) == NULL);
    }
    tally->disordered = gaps > 0 || lacks_stamps;
    tally->doubts += gaps + lacks_stamps;
}

/* Whether the real directory is longer than this format's: the first block after it looks like
 * more of it, and was passed over when later ones were handed out. */
static bool directory_goes_on(const struct cpm *cpm)
{
    unsigned block = cpm_system_blocks(cpm);
    uint8_t record[CPM_RECORD];
    if (block == cpm->layout.blocks || cpm->claims[block] > 0 ||
        cpm_read_bytes(cpm, cpm_block_offset(cpm, block), record, sizeof record) < 0) {
        return false;
    }
    if (is_unwritten(record, sizeof record)) {
        return memchr(cpm->uses, VFS_BLOCK_FILE, cpm->layout.blocks) != NULL;
    }
    for (const uint8_t *entry = record; entry < record + sizeof record; entry += CPM_ENTRY) {
        uint8_t status = entry[ENTRY_STATUS];
        bool is_file = status < FS_USERS && cpm_name_is_printable(entry);
        if (!is_file && status != CPM_FILLER && status != STATUS_STAMPS && status != STATUS_LABEL) {
            return false;
        }
    }
    return true;
}

/* The wrong skew or sector size brings records that were never written into a file. */
static bool files_hold_filler(const struct cpm *cpm)
{
    for (fs_id slot = 0; slot < cpm->layout.entries; slot++) {
        const uint8_t *entry = cpm_entry(cpm, slot);
        unsigned records = cpm->kinds[slot] == CPM_FILE ? cpm_entry_records(cpm, entry) : 0;
        for (unsigned i = 0; i < records; i++) {
            unsigned block = cpm_pointer(cpm, entry, i / cpm_block_records(cpm));
            size_t offset = cpm_block_offset(cpm, block) + i % cpm_block_records(cpm) * CPM_RECORD;
            uint8_t record[CPM_RECORD];
            if (cpm_is_data_block(cpm, block) &&
                cpm_read_bytes(cpm, offset, record, sizeof record) == 0 &&
                is_unwritten(record, sizeof record)) {
                return true;
            }
        }
    }
    return false;
}

/* Any raw image is a short or padded dump of any format, and many formats start their directory
 * at the same byte. */
static bool is_wild_guess(const struct cpm *cpm)
{
    const struct view *view = &cpm->fs.view;
    return view->fit != VIEW_EXACT && !disk_stores_marks(view->disk) && !cpm->layout.from_diskdefs;
}

static bool is_far_too_long(const struct view *view)
{
    struct view padded = *view;
    padded.geometry.cylinders += padded.geometry.cylinders / PADDING_SHARE;
    return view->step == 1 && view_leaves_data(&padded);
}

/* With neither the size nor a mark to go by, nothing else may be odd. */
static bool explains_odd_size(const struct cpm *cpm, const struct tally *tally)
{
    const struct view *view = &cpm->fs.view;
    if (directory_goes_on(cpm)) {
        return false;
    }
    if (!is_wild_guess(cpm)) {
        return true;
    }
    return !tally->disordered && tally->junk + tally->flawed <= tally->sound / ODD_SIZE_SHARE &&
           !is_far_too_long(view) && !files_hold_filler(cpm);
}

/* mkfs.cpm writes no further than the last track of the directory. */
static bool ends_with_directory(const struct cpm *cpm)
{
    const struct view *view = &cpm->fs.view;
    unsigned count = view->geometry.track.sectors;
    unsigned track = cpm_sector_at(cpm, (size_t)cpm->layout.entries * CPM_ENTRY - 1) / count;
    struct vfs_place last = cpm_track_start(cpm, track);
    last.id += count - 1;
    return view->geometry.heads == 1 && view_read(view, last, NULL) != NULL &&
           !cpm_track_is_present(cpm, track + 1);
}

bool cpm_is_all_blank(const struct cpm *cpm)
{
    const struct view *view = &cpm->fs.view;
    unsigned end = cpm_sector_at(cpm, cpm_block_offset(cpm, cpm->layout.blocks));
    for (unsigned sector = cpm->layout.boot_sectors; sector < end; sector++) {
        const uint8_t *bytes = view_read(view, cpm_place(cpm, sector), NULL);
        if (bytes != NULL && !cpm_is_blank(bytes, view->geometry.track.sector_size)) {
            return false;
        }
    }
    return true;
}

/* An empty directory proves nothing: another format's may lie elsewhere on the disk. */
static bool is_newly_formatted(const struct cpm *cpm)
{
    const struct view *view = &cpm->fs.view;
    if ((is_wild_guess(cpm) && !ends_with_directory(cpm)) ||
        (view->fit != VIEW_EXACT && view_leaves_data(view))) {
        return false;
    }
    return cpm_is_all_blank(cpm);
}

unsigned cpm_most_junk(const struct cpm *cpm, enum cpm_verdict marks)
{
    if (marks == CPM_CONFIRMED) {
        return cpm->layout.entries / 2;
    }
    return cpm->layout.entries / (is_wild_guess(cpm) ? ODD_SIZE_SHARE : JUNK_SHARE);
}

static bool is_absurd(const struct cpm *cpm, const struct tally *tally)
{
    return tally->junk > min_size(2 * tally->sound, cpm->layout.entries / JUNK_SHARE) ||
           tally->flawed > max_size(TOLERATED_FLAWS, tally->sound / FLAWED_SHARE);
}

static bool convinces(const struct cpm *cpm, const struct tally *tally, enum cpm_verdict marks)
{
    if (marks == CPM_DENIED || tally->unreadable == cpm->layout.entries ||
        tally->junk > cpm_most_junk(cpm, marks)) {
        return false;
    }
    if (marks == CPM_CONFIRMED) {
        return tally->sound > 0 || tally->junk <= TOLERATED_FLAWS;
    }
    if (tally->sound == 0) {
        return tally->junk + tally->flawed + tally->doubts + tally->unreadable == 0 &&
               (tally->erased > 0 || is_newly_formatted(cpm));
    }
    return !is_absurd(cpm, tally) &&
           (!cpm->fs.view.padded_first_track || !directory_goes_on(cpm)) &&
           (cpm->fs.view.fit == VIEW_EXACT || explains_odd_size(cpm, tally));
}

void cpm_judge(struct cpm *cpm, enum cpm_verdict marks)
{
    struct tally tally = {0};
    for (fs_id slot = 0; slot < cpm->layout.entries; slot++) {
        weigh_slot(cpm, slot, &tally);
    }
    weigh_order(cpm, &tally);
    tally.doubts += directory_goes_on(cpm);
    cpm->convincing = convinces(cpm, &tally, marks);
    cpm->is_unused = tally.sound + tally.erased + tally.flawed + tally.junk == 0;
    cpm->absurd = !cpm->convincing && is_absurd(cpm, &tally);
    struct fs_fit *fit = &cpm->fs.fit;
    /* Of two formats that differ only in their system, a label or stamps speak for Plus. */
    bool shows_plus = cpm->layout.dialect == CPM_PLUS && tally.sound > 0 &&
                      (cpm->has_stamps || cpm->label != CPM_NO_SLOT);
    fit->sound = tally.sound + shows_plus;
    fit->flaws = tally.flawed + tally.junk + tally.doubts + (tally.unreadable > 0);
    fit->evidence = tally.sound > 0 ? FS_PLAUSIBLE : FS_BLANK;
    if (marks == CPM_CONFIRMED && cpm->convincing) {
        fit->evidence = FS_SIGNED;
    }
}
