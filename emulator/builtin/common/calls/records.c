#include "emulator/builtin/common/calls/records.h"

#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"

enum {
    MODULE_UNWRITTEN = 0x80,
    MOS80_RECORDS = 256 * EXTENT_RECORDS,
    CPM_RECORDS = (MODULE_MASK + 1) * MODULE_EXTENTS * EXTENT_RECORDS,
};

static enum vfs_family family_of(const struct fcb *fcb)
{
    return fcb->builtin->system->family;
}

static size_t extent_of(const struct fcb *fcb)
{
    return directory_extent(family_of(fcb), fcb->bytes);
}

static size_t length_of(const struct fcb *fcb)
{
    return divide_up(files_size(&fcb->builtin->files, &fcb->name), RECORD_BYTES);
}

size_t records_position(const struct fcb *fcb)
{
    return extent_of(fcb) * EXTENT_RECORDS + fcb->bytes[FCB_RECORD];
}

static void count_records(struct fcb *fcb)
{
    size_t length = length_of(fcb);
    size_t before = min_size(extent_of(fcb) * EXTENT_RECORDS, length);
    fcb->bytes[ENTRY_RECORDS] = min_size(length - before, EXTENT_RECORDS);
}

/* Copies the extent's map, and with `name_too` its attributes. Returns the entry's number, or 0
 * for an extent that is not in the directory yet. */
static int copy_entry(struct fcb *fcb, bool name_too)
{
    struct directory directory = {0};
    int number = directory_search(&directory, fcb) < 0 ? -1 : directory_next(&directory);
    memset(fcb->bytes + ENTRY_MAP, 0, ENTRY_BYTES - ENTRY_MAP);
    if (number >= 0) {
        const uint8_t *entry = directory_entry(&directory, number);
        memcpy(fcb->bytes + ENTRY_MAP, entry + ENTRY_MAP, ENTRY_BYTES - ENTRY_MAP);
        memcpy(fcb->bytes + FCB_NAME, entry + FCB_NAME, name_too ? NAME_BYTES : 0);
    }
    directory_free(&directory);
    count_records(fcb);
    return number < 0 ? 0 : number;
}

void records_seek(struct fcb *fcb, size_t record)
{
    size_t extent = record / EXTENT_RECORDS;
    fcb->bytes[FCB_RECORD] = record % EXTENT_RECORDS;
    if (extent == extent_of(fcb)) {
        count_records(fcb);
        return;
    }
    fcb->bytes[FCB_EXTENT] = extent;
    if (family_of(fcb) != VFS_MOS80) {
        fcb->bytes[FCB_EXTENT] = extent % MODULE_EXTENTS;
        fcb->bytes[ENTRY_MODULE] = MODULE_UNWRITTEN | extent / MODULE_EXTENTS;
    }
    copy_entry(fcb, false);
}

static void start_block(struct fcb *fcb)
{
    fcb->bytes[ENTRY_BYTE_COUNT] = 0;
    fcb->bytes[ENTRY_MODULE] = family_of(fcb) == VFS_MOS80 ? 0 : MODULE_UNWRITTEN;
}

int records_open(struct fcb *fcb, struct vfs_file *file)
{
    int result = fcb_open(fcb, file);
    if (result < 0) {
        return result;
    }
    start_block(fcb);
    if (extent_of(fcb) > 0 && extent_of(fcb) * EXTENT_RECORDS >= length_of(fcb)) {
        return -ENOENT;
    }
    return copy_entry(fcb, true);
}

int records_create(struct fcb *fcb)
{
    start_block(fcb);
    int result = fcb_create(fcb, false);
    if (result == -EEXIST && extent_of(fcb) > 0 &&
        extent_of(fcb) * EXTENT_RECORDS >= length_of(fcb)) {
        struct vfs_file file;
        result = fcb_open(fcb, &file);
    }
    return result < 0 ? result : copy_entry(fcb, false);
}

static int find_record(const struct fcb *fcb, enum record_access access, size_t *record)
{
    size_t limit = family_of(fcb) == VFS_MOS80 ? MOS80_RECORDS : CPM_RECORDS;
    *record = access == RECORD_RANDOM ? get_le24(fcb->bytes + FCB_RANDOM) : records_position(fcb);
    if (access != RECORD_RANDOM && fcb->bytes[FCB_RECORD] > EXTENT_RECORDS) {
        return -ERANGE;
    }
    return *record < limit ? 0 : -ERANGE;
}

int records_read(struct fcb *fcb, enum record_access access, struct address target)
{
    size_t record;
    int result = find_record(fcb, access, &record);
    result = result < 0 ? result : fcb_read(fcb, target, record, 1, RECORD_BYTES, END_OF_TEXT);
    if (result > 0) {
        records_seek(fcb, record);
        fcb->bytes[FCB_RECORD] += access == RECORD_NEXT;
        return 0;
    }
    if (result < 0 || access != RECORD_RANDOM) {
        return result < 0 ? result : -ENODATA;
    }
    if (record >= EXTENT_RECORDS && record - record % EXTENT_RECORDS >= length_of(fcb)) {
        fcb->bytes[FCB_RECORD] = record % EXTENT_RECORDS;
        return -ENXIO;
    }
    records_seek(fcb, record);
    return -ENODATA;
}

/* A file with an exact size keeps, as it grows, the padding that its last record was read with. */
static int complete_last_record(struct fcb *fcb, size_t record)
{
    struct files *files = &fcb->builtin->files;
    size_t size = files_size(files, &fcb->name);
    if (size % RECORD_BYTES == 0 || record <= size / RECORD_BYTES) {
        return 0;
    }
    uint8_t padding[RECORD_BYTES];
    memset(padding, END_OF_TEXT, sizeof padding);
    return files_write(files, &fcb->name, builtin_linear(fcb->builtin, fcb->address), size, padding,
                       RECORD_BYTES - size % RECORD_BYTES);
}

int records_write(struct fcb *fcb, enum record_access access, struct address source)
{
    size_t record;
    int result = find_record(fcb, access, &record);
    result = result < 0 ? result : complete_last_record(fcb, record);
    result = result < 0 ? result : fcb_write(fcb, source, record, 1, RECORD_BYTES);
    if (result < 0) {
        return result;
    }
    /* After the last record of an extent M/OS-80 opens the next at once, and CP/M when needed. */
    bool eager = family_of(fcb) == VFS_MOS80;
    records_seek(fcb, record + (access == RECORD_NEXT && eager));
    fcb->bytes[FCB_RECORD] += access == RECORD_NEXT && !eager;
    fcb->bytes[ENTRY_MODULE] &= ~MODULE_UNWRITTEN;
    return 0;
}

void records_note_position(struct fcb *fcb)
{
    put_le24(fcb->bytes + FCB_RANDOM, records_position(fcb));
}

int records_note_length(struct fcb *fcb)
{
    struct vfs_file file;
    int result = files_find(&fcb->builtin->files, &fcb->name, &file);
    put_le24(fcb->bytes + FCB_RANDOM, result < 0 ? 0 : divide_up(file.size, RECORD_BYTES));
    return result;
}
