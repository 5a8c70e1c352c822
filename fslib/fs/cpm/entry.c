#include "fslib/fs/cpm/entry.h"

enum {
    MODULE_UNUSED_BIT = 0x40, /* the top bit is a BDOS flag that some systems leave on the disk */
    PASSWORD_MODES = 0xE0,
    MOST_FAULTS = 2, /* in what still counts as a damaged file entry */
};

void cpm_set_pointer(const struct cpm *cpm, uint8_t *entry, unsigned index, unsigned block)
{
    if (cpm_has_wide_pointers(cpm)) {
        put_le16(entry + ENTRY_POINTERS + 2 * index, block);
    } else {
        entry[ENTRY_POINTERS + index] = (uint8_t)block;
    }
}

unsigned cpm_pointers_used(const struct cpm *cpm, const uint8_t *entry)
{
    unsigned used = cpm_entry_blocks(cpm);
    while (used > 0 && cpm_pointer(cpm, entry, used - 1) == 0) {
        used--;
    }
    return used;
}

struct fs_name cpm_entry_name(const struct cpm *cpm, const uint8_t *entry)
{
    struct fs_name name = {.user = cpm_is_mos80(cpm) ? 0 : entry[ENTRY_STATUS] % FS_USERS};
    for (unsigned i = 0; i < FS_NAME_LENGTH; i++) {
        name.text[i] = entry[ENTRY_NAME + i] & NAME_CHARACTER;
    }
    return name;
}

void cpm_set_name_text(uint8_t *entry, const struct fs_name *name)
{
    for (unsigned i = 0; i < FS_NAME_LENGTH; i++) {
        entry[ENTRY_NAME + i] = (entry[ENTRY_NAME + i] & NAME_FLAG) | name->text[i];
    }
}

static unsigned last_extent(const struct cpm *cpm, const uint8_t *entry)
{
    if (cpm_is_mos80(cpm)) {
        return entry[ENTRY_EXTENT];
    }
    return (entry[ENTRY_MODULE] & MODULE_MASK) * MODULE_EXTENTS +
           (entry[ENTRY_EXTENT] & EXTENT_MASK);
}

unsigned cpm_entry_position(const struct cpm *cpm, const uint8_t *entry)
{
    return last_extent(cpm, entry) / cpm->layout.entry_extents;
}

unsigned cpm_entry_records(const struct cpm *cpm, const uint8_t *entry)
{
    /* With a count that cannot be true, the blocks tell where the data ends. */
    if (entry[ENTRY_RECORDS] > CPM_EXTENT_RECORDS) {
        return cpm_pointers_used(cpm, entry) * cpm_block_records(cpm);
    }
    return last_extent(cpm, entry) % cpm->layout.entry_extents * CPM_EXTENT_RECORDS +
           entry[ENTRY_RECORDS];
}

void cpm_set_span(const struct cpm *cpm, uint8_t *entry, unsigned position, unsigned records)
{
    unsigned full_extents = records == 0 ? 0 : (records - 1) / CPM_EXTENT_RECORDS;
    unsigned extent = position * cpm->layout.entry_extents + full_extents;
    entry[ENTRY_EXTENT] = (uint8_t)(cpm_is_mos80(cpm) ? extent : extent % MODULE_EXTENTS);
    entry[ENTRY_MODULE] = (uint8_t)(cpm_is_mos80(cpm) ? 0 : extent / MODULE_EXTENTS);
    entry[ENTRY_RECORDS] = (uint8_t)(records - full_extents * CPM_EXTENT_RECORDS);
}

bool cpm_records_fit(const struct cpm *cpm, fs_id slot)
{
    const uint8_t *entry = cpm_entry(cpm, slot);
    size_t needed = divide_up(cpm_entry_records(cpm, entry), cpm_block_records(cpm));
    size_t used = cpm_pointers_used(cpm, entry);
    return entry[ENTRY_RECORDS] <= CPM_EXTENT_RECORDS &&
           (cpm->slots[slot].next == CPM_NO_SLOT ? used == needed : used <= needed);
}

static unsigned control_characters(const uint8_t *entry)
{
    unsigned count = 0;
    for (unsigned i = 0; i < FS_NAME_LENGTH; i++) {
        uint8_t character = entry[ENTRY_NAME + i] & NAME_CHARACTER;
        count += character < ' ' || character > '~';
    }
    return count;
}

bool cpm_name_is_printable(const uint8_t *entry)
{
    return control_characters(entry) == 0;
}

static unsigned pointer_faults(const struct cpm *cpm, const uint8_t *entry)
{
    unsigned faults = 0;
    unsigned allowed = cpm_entry_blocks(cpm);
    for (unsigned i = 0; i < cpm_pointer_room(cpm); i++) {
        unsigned block = cpm_pointer(cpm, entry, i);
        if (block != 0 && i >= allowed) {
            faults |= FAULT_OVERHANG;
        } else if (block != 0 && !cpm_is_data_block(cpm, block)) {
            faults |= FAULT_POINTER;
        }
    }
    return faults;
}

unsigned cpm_entry_faults(const struct cpm *cpm, const uint8_t *entry)
{
    bool mos80 = cpm_is_mos80(cpm);
    bool bad_extent =
        mos80 ? entry[ENTRY_MODULE] != 0
              : entry[ENTRY_EXTENT] > EXTENT_MASK || (entry[ENTRY_MODULE] & MODULE_UNUSED_BIT) != 0;
    return (cpm_name_is_printable(entry) ? 0 : FAULT_NAME) | (bad_extent ? FAULT_EXTENT : 0) |
           (entry[ENTRY_BYTES] > (mos80 ? 0 : CPM_RECORD) ? FAULT_BYTES : 0) |
           (entry[ENTRY_RECORDS] > CPM_EXTENT_RECORDS ? FAULT_RECORDS : 0) |
           pointer_faults(cpm, entry);
}

/* Tells a damaged entry from text, code or filler that lies where a directory is expected. */
static bool resembles_file(const struct cpm *cpm, const uint8_t *entry)
{
    unsigned faults = cpm_entry_faults(cpm, entry);
    if (faults & FAULT_NAME) {
        return faults == FAULT_NAME && control_characters(entry) <= FS_NAME_LENGTH / 2;
    }
    bool is_text = entry[ENTRY_EXTENT] != 0 && entry[ENTRY_BYTES] != 0 &&
                   entry[ENTRY_MODULE] != 0 && (faults & FAULT_EXTENT);
    return !is_text && __builtin_popcount(faults) <= MOST_FAULTS && !bytes_blank(entry, CPM_ENTRY);
}

static bool resembles_any_entry(const uint8_t *entry)
{
    uint8_t status = entry[ENTRY_STATUS];
    if (status == CPM_FILLER || status == STATUS_MOS80_LABEL) {
        return true;
    }
    bool is_counted = entry[ENTRY_MODULE] == 0 && entry[ENTRY_RECORDS] <= CPM_EXTENT_RECORDS;
    return is_counted && cpm_name_is_printable(entry);
}

bool cpm_resembles_directory(const uint8_t *bytes, size_t size)
{
    for (const uint8_t *record = bytes; record < bytes + size; record += CPM_RECORD) {
        unsigned entries = record[CPM_RECORD - CPM_ENTRY] == STATUS_STAMPS;
        for (unsigned i = 0; i < RECORD_ENTRIES && entries < RECORD_ENTRIES - 1; i++) {
            entries += resembles_any_entry(record + i * CPM_ENTRY);
        }
        if (entries < RECORD_ENTRIES - 1) {
            return false;
        }
    }
    return true;
}

static enum cpm_kind classify_mos80(const struct cpm *cpm, fs_id slot)
{
    const uint8_t *entry = cpm_entry(cpm, slot);
    if (entry[ENTRY_STATUS] == STATUS_MOS80_LABEL) {
        return slot == 0 ? CPM_LABEL : CPM_JUNK;
    }
    /* A CP/M Plus label would pass for a read-protected file that is mostly a hole. */
    if (entry[ENTRY_STATUS] == STATUS_LABEL && entry[ENTRY_RECORDS] == 0 &&
        entry[ENTRY_EXTENT] > MODULE_EXTENTS) {
        return CPM_JUNK;
    }
    return resembles_file(cpm, entry) ? CPM_FILE : CPM_JUNK;
}

/* Labels and XFCBs have no records. */
static bool is_recordless(const uint8_t *entry)
{
    return entry[ENTRY_MODULE] == 0 && entry[ENTRY_RECORDS] == 0;
}

enum cpm_kind cpm_classify(const struct cpm *cpm, fs_id slot)
{
    const uint8_t *entry = cpm_entry(cpm, slot);
    uint8_t status = entry[ENTRY_STATUS];
    if (status == CPM_FILLER) {
        return CPM_FREE;
    }
    if (cpm_is_mos80(cpm)) {
        return classify_mos80(cpm, slot);
    }
    if (status == STATUS_MOS80_LABEL && slot == 0 && cpm->layout.from_diskdefs) {
        return CPM_CDOS_LABEL;
    }
    if (status == STATUS_STAMPS && slot % RECORD_ENTRIES == RECORD_ENTRIES - 1) {
        return CPM_STAMPS;
    }
    if (status == STATUS_LABEL && is_recordless(entry)) {
        return CPM_LABEL;
    }
    /* Before Plus these are users 16 to 31, whose entries do own blocks. */
    if (status / FS_USERS == STATUS_PASSWORD / FS_USERS && is_recordless(entry) &&
        (entry[ENTRY_MODE] & ~(PASSWORD_MODES | LABEL_PRESENT)) == 0) {
        return CPM_PASSWORD;
    }
    if (!resembles_file(cpm, entry)) {
        return CPM_JUNK;
    }
    return status < FS_USERS ? CPM_FILE : CPM_HIDDEN;
}
