/* Finding damage. Shared blocks do not stop writing, since they are never written in place. */
#include <errno.h>
#include <stdlib.h>

#include "fslib/fs/cpm/entry.h"

struct examination {
    const struct cpm *cpm;
    const struct fs_reporter *reporter;
    fs_id *owners; /* for each block, the first entry seen to claim it */
};

static struct fs_name name_at(const struct cpm *cpm, fs_id slot)
{
    return cpm_entry_name(cpm, cpm_entry(cpm, slot));
}

/* ---- A file's entries ---- */

static void examine_block(const struct examination *exam, fs_id slot, unsigned block)
{
    const struct cpm *cpm = exam->cpm;
    struct fs_name name = name_at(cpm, slot);
    if (!cpm_is_data_block(cpm, block)) {
        /* The block that the pointer should name now counts as free. */
        fs_report(exam->reporter, VFS_FLAW_BLOCK_RANGE, FS_STOPS_WRITING, &name, "block %u is %s",
                  block,
                  block < cpm->layout.blocks ? "in the directory" : "past the end of the disk");
    } else if (cpm->uses[block] == VFS_BLOCK_SYSTEM) {
        fs_report(exam->reporter, VFS_FLAW_SHARED_BLOCK, 0, &name,
                  "block %u is reserved for the directory", block);
    } else if (exam->owners[block] != CPM_NO_SLOT) {
        struct fs_name other = name_at(cpm, exam->owners[block]);
        fs_report(exam->reporter, VFS_FLAW_SHARED_BLOCK, 0, &name, "shares block %u with %s", block,
                  fs_spell(&other).text);
    } else {
        exam->owners[block] = slot;
    }
}

static void examine_counts(const struct examination *exam, fs_id slot)
{
    const struct cpm *cpm = exam->cpm;
    const uint8_t *entry = cpm_entry(cpm, slot);
    struct fs_name name = name_at(cpm, slot);
    unsigned faults = cpm_entry_faults(cpm, entry);
    if (faults & FAULT_OVERHANG) {
        fs_report(exam->reporter, VFS_FLAW_ENTRY, FS_STOPS_WRITING, &name,
                  "directory entry %u has more blocks than this format allows", slot);
    }
    if (faults & FAULT_EXTENT) {
        fs_report(exam->reporter, VFS_FLAW_ENTRY, 0, &name,
                  "directory entry %u has a bad extent number", slot);
    }
    if (faults & FAULT_BYTES) {
        fs_report(exam->reporter, VFS_FLAW_SIZE, 0, &name, "its byte count of %u %s",
                  entry[ENTRY_BYTES],
                  cpm_is_mos80(cpm) ? "makes M/OS-80 show a wrong size" : "exceeds a record");
    }
    if (!cpm_records_fit(cpm, slot)) {
        fs_report(exam->reporter, VFS_FLAW_SIZE, 0, &name,
                  "the size in directory entry %u, %u records, does not match its %u blocks", slot,
                  entry[ENTRY_RECORDS], cpm_pointers_used(cpm, entry));
    }
}

/* Only a last entry's count leaves blocks out, and a repair takes them in if the count is wrong. */
static bool entry_is_readable(const struct cpm *cpm, fs_id slot)
{
    const uint8_t *entry = cpm_entry(cpm, slot);
    size_t block_size = cpm->layout.block_size;
    bool is_last = cpm->slots[slot].next == CPM_NO_SLOT && cpm_records_fit(cpm, slot);
    size_t left = is_last ? (size_t)cpm_entry_records(cpm, entry) * CPM_RECORD
                          : cpm_entry_blocks(cpm) * block_size;
    for (unsigned i = 0; left > 0; i++) {
        size_t size = min_size(left, block_size);
        unsigned block = cpm_pointer(cpm, entry, i);
        if (cpm_is_data_block(cpm, block) &&
            cpm_read_bytes(cpm, cpm_block_offset(cpm, block), NULL, size) < 0) {
            return false;
        }
        left -= size;
    }
    return true;
}

static void report_unreadable(const struct examination *exam, const struct fs_name *name)
{
    /* Growing a raw image that was cut short would put filler in the place of the lost part. */
    bool cut_short = !disk_stores_marks(exam->cpm->fs.view.disk);
    fs_report(exam->reporter, VFS_FLAW_BAD_SECTOR, cut_short ? FS_STOPS_WRITING : 0, name,
              "part of it lies %s", cut_short ? "past the end of the image" : "on a bad sector");
}

static void examine_file(const struct examination *exam, fs_id id)
{
    const struct cpm *cpm = exam->cpm;
    bool readable = true;
    for (fs_id slot = id; slot != CPM_NO_SLOT; slot = cpm->slots[slot].next) {
        const uint8_t *entry = cpm_entry(cpm, slot);
        for (unsigned i = 0; i < cpm_entry_blocks(cpm); i++) {
            if (cpm_pointer(cpm, entry, i) != 0) {
                examine_block(exam, slot, cpm_pointer(cpm, entry, i));
            }
        }
        examine_counts(exam, slot);
        readable = readable && entry_is_readable(cpm, slot);
    }
    if (!readable) {
        struct fs_name name = name_at(cpm, id);
        report_unreadable(exam, &name);
    }
}

/* ---- The rest of the disk ---- */

static void examine_slot(const struct examination *exam, fs_id slot)
{
    const struct cpm *cpm = exam->cpm;
    const uint8_t *entry = cpm_entry(cpm, slot);
    unsigned sector_entries = cpm->fs.view.geometry.track.sector_size / CPM_ENTRY;
    if (cpm->slots[slot].is_first) {
        examine_file(exam, slot);
    } else if (cpm->kinds[slot] == CPM_HIDDEN) {
        struct fs_name name = name_at(cpm, slot);
        name.user = 0;
        fs_report(exam->reporter, VFS_FLAW_ENTRY, 0, &name,
                  "directory entry %u is not listed, since its user number is %u", slot,
                  entry[ENTRY_STATUS]);
        if (!entry_is_readable(cpm, slot)) {
            report_unreadable(exam, &name);
        }
    } else if (cpm->kinds[slot] == CPM_JUNK) {
        /* Unless it is filler, it may have replaced an entry whose blocks now count as free. */
        bool harmless = cpm->convincing && cpm_is_blank(entry, CPM_ENTRY);
        fs_report(exam->reporter, VFS_FLAW_ENTRY, harmless ? 0 : FS_STOPS_WRITING, NULL,
                  "directory entry %u makes no sense", slot);
    } else if (cpm->kinds[slot] == CPM_UNREADABLE && slot % sector_entries == 0) {
        fs_report(exam->reporter, VFS_FLAW_BAD_SECTOR, FS_STOPS_WRITING, NULL,
                  "directory entries %u to %u lie on a bad sector, so files may be missing", slot,
                  slot + sector_entries - 1);
    }
}

static bool has_bad_sector(const struct cpm *cpm, unsigned block)
{
    unsigned end = cpm_sector_at(cpm, cpm_block_offset(cpm, block + 1));
    for (unsigned at = cpm_sector_at(cpm, cpm_block_offset(cpm, block)); at < end; at++) {
        if (fs_is_bad_sector(&cpm->fs.view, cpm_place(cpm, at))) {
            return true;
        }
    }
    return false;
}

static void examine_unowned_sectors(const struct examination *exam)
{
    const struct cpm *cpm = exam->cpm;
    for (unsigned block = 0; block < cpm->layout.blocks; block++) {
        if (cpm->uses[block] == VFS_BLOCK_UNUSABLE && cpm->claims[block] == 0 &&
            has_bad_sector(cpm, block)) {
            fs_report(exam->reporter, VFS_FLAW_BAD_SECTOR, 0, NULL,
                      "free block %u has a bad sector, and is not handed out", block);
        }
    }
    if (cpm_boot_has_bad_sector(cpm)) {
        fs_report(exam->reporter, VFS_FLAW_BAD_SECTOR, 0, NULL,
                  VFS_BOOT_PATH ": the boot area has a bad sector");
    }
}

int cpm_examine(struct fs *fs, const struct fs_reporter *reporter)
{
    const struct cpm *cpm = cpm_of(fs);
    struct examination exam = {cpm, reporter, malloc(cpm->layout.blocks * sizeof *exam.owners)};
    if (exam.owners == NULL) {
        return -ENOMEM;
    }
    for (unsigned block = 0; block < cpm->layout.blocks; block++) {
        exam.owners[block] = CPM_NO_SLOT;
    }
    for (fs_id slot = 0; slot < cpm->layout.entries; slot++) {
        examine_slot(&exam, slot);
    }
    examine_unowned_sectors(&exam);
    free(exam.owners);
    return 0;
}
