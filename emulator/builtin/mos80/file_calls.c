/* The calls that take a control block. */
#include "emulator/builtin/mos80/mos80.h"

#include <errno.h>
#include <string.h>

#include "emulator/builtin/common/shell/shell.h"
#include "fslib/base/bytes.h"

/* Beside enum cpm_call. */
enum call {
    SPOOL = 0x85,
    CHAIN = 0x88,
    SET_ATTRIBUTES = 0x94,
    READ_CURRENT = 0x98,
    WRITE_CURRENT = 0x99,
    TEST_ALLOCATED = 0x9A,
    LIST_DIRECTORY = 0x9C,
};

enum record_result {
    RECORD_DONE = 0,
    RECORD_END_OR_ERROR = 1,
    RECORD_DISK_FULL = 2,
    RANDOM_CANNOT_CLOSE = 3,
    RANDOM_NO_EXTENT = 4,
    RANDOM_DISK_FULL = 6,
};

/* What an open puts beside the drive in a block's first byte. */
enum { BLOCK_WRITE_PROTECTED = 0x80, BLOCK_READ_PROTECTED = 0x40 };

/* Shows a failure that a program has no code for. */
static int explain(struct mos *mos, int result)
{
    if (result != -ENOENT && result != -ENOSPC && result != -EEXIST && result != -ENODATA &&
        result != -ENXIO && result != -ERANGE) {
        shell_check(&mos->builtin, result);
    }
    return result;
}

/* ---- The directory as a file ---- */

static bool is_directory(const struct fcb *fcb)
{
    return memcmp(fcb->name.text, "SYS     DIR", NAME_BYTES) == 0;
}

/* With `record` -1, only opens it. */
static int read_directory(struct fcb *fcb, long record)
{
    struct directory directory = {0};
    int result = directory_read(&directory, fcb->builtin, fcb->name.drive);
    long records = (long)(directory.entries.size / RECORD_BYTES);
    fcb->bytes[FCB_DRIVE] |= BLOCK_WRITE_PROTECTED;
    fcb->bytes[ENTRY_RECORDS] = min_size(records, EXTENT_RECORDS);
    if (result == 0 && record >= records) {
        result = -ENODATA;
    } else if (result == 0 && record >= 0) {
        builtin_store(fcb->builtin, fcb->builtin->transfer,
                      directory_entry(&directory, record * RECORD_ENTRIES), RECORD_BYTES);
    }
    directory_free(&directory);
    return result;
}

/* ---- Records ---- */

static int read_record(struct fcb *fcb, enum record_access access, struct address target)
{
    if (fcb->bytes[FCB_DRIVE] & BLOCK_READ_PROTECTED) {
        return -EACCES;
    }
    if (!is_directory(fcb)) {
        return records_read(fcb, access, target);
    }
    int result =
        read_directory(fcb, access == RECORD_RANDOM ? (long)get_le24(fcb->bytes + FCB_RANDOM)
                                                    : (long)records_position(fcb));
    fcb->bytes[FCB_RECORD] += result == 0 && access == RECORD_NEXT;
    return result;
}

static enum record_result move_record(struct mos *mos, struct fcb *fcb, enum record_access access,
                                      bool writes)
{
    int result = -EACCES;
    if (!writes) {
        result = read_record(fcb, access, mos->builtin.transfer);
    } else if (!is_directory(fcb)) {
        result = records_write(fcb, access, mos->builtin.transfer);
    }
    if (explain(mos, result) == 0) {
        return RECORD_DONE;
    }
    if (access != RECORD_RANDOM) {
        return result == -ENOSPC ? RECORD_DISK_FULL : RECORD_END_OR_ERROR;
    }
    switch (result) {
    case -ENODATA:
        return RECORD_END_OR_ERROR;
    case -ENXIO:
    case -ERANGE:
        return RANDOM_NO_EXTENT;
    case -ENOSPC:
        return RANDOM_DISK_FULL;
    default:
        return RANDOM_CANNOT_CLOSE;
    }
}

/* The printer takes the whole file at once, so the spooler is never found active. */
static int spool(struct mos *mos, struct fcb *fcb)
{
    const uint8_t *record = mos->memory + MOS_DIRECTORY_BUFFER;
    bool more = mos->cpu.de > 1 && !is_directory(fcb);
    while (more && explain(mos, read_record(fcb, RECORD_NEXT, mos_at(MOS_DIRECTORY_BUFFER))) == 0) {
        for (size_t i = 0; i < RECORD_BYTES && (more = record[i] != END_OF_TEXT); i++) {
            console_print(mos->builtin.parts.console, record[i]);
        }
    }
    return 0;
}

/* ---- Names ---- */

static int open_block(struct fcb *fcb)
{
    if (is_directory(fcb)) {
        return read_directory(fcb, -1);
    }
    struct vfs_file file;
    int number = records_open(fcb, &file);
    if (number >= 0) {
        uint8_t attributes = mos_attributes_of(&fcb->builtin->files, fcb->name.drive, &file);
        fcb->bytes[FCB_DRIVE] &= FCB_DRIVE_MASK;
        fcb->bytes[FCB_DRIVE] |= (file.read_only ? BLOCK_WRITE_PROTECTED : 0) |
                                 (attributes & MOS80_READ_PROTECTED ? BLOCK_READ_PROTECTED : 0);
        fcb->bytes[ENTRY_READ_ONLY] |= file.read_only ? NAME_FLAG : 0;
    }
    return number;
}

static int search_next(struct mos *mos)
{
    int place = directory_give_next(&mos->search, &mos->builtin);
    if (place >= 0) {
        mos->cpu.hl = mos->builtin.transfer.offset + place * ENTRY_BYTES;
    }
    return place;
}

static int set_attributes(struct mos *mos, const struct fcb *fcb)
{
    uint8_t wanted = mos->cpu.b;
    if (mos->cpu.c == SET_ATTRIBUTES) {
        return mos_set_attributes(mos, &fcb->name, wanted,
                                  wanted & MOS_ADD_ATTRIBUTES ? wanted : UINT8_MAX);
    }
    wanted = (fcb->bytes[ENTRY_READ_ONLY] & NAME_FLAG ? MOS80_WRITE_PROTECTED : 0) |
             (fcb->bytes[ENTRY_SYSTEM] & NAME_FLAG ? MOS80_SYSTEM : 0);
    return mos_set_attributes(mos, &fcb->name, wanted, MOS80_WRITE_PROTECTED | MOS80_SYSTEM);
}

/* Gives the number of a directory entry, or a failure. */
static int name_call(struct mos *mos, struct fcb *fcb)
{
    uint8_t text[NAME_BYTES];
    int result;
    switch (mos->cpu.c) {
    case CALL_OPEN:
        return open_block(fcb);
    case CALL_CLOSE:
        return is_directory(fcb) ? 0 : fcb_close(fcb, builtin_file_date(&mos->builtin));
    case CALL_SEARCH_FIRST:
        result = directory_search(&mos->search, fcb);
        return result < 0 ? result : search_next(mos);
    case CALL_SEARCH_NEXT:
        return search_next(mos);
    case CALL_DELETE:
        return mos_erase(mos, &fcb->name);
    case CALL_CREATE:
        fcb->bytes[FCB_DRIVE] &= FCB_DRIVE_MASK;
        return records_create(fcb);
    case CALL_RENAME:
        fcb_new_name(fcb, text);
        return mos_rename(mos, &fcb->name, text);
    case CALL_SET_ATTRIBUTES:
    case SET_ATTRIBUTES:
        return set_attributes(mos, fcb);
    case CALL_FILE_SIZE:
        return records_note_length(fcb);
    default:
        return -ENOSYS;
    }
}

static int chain(struct mos *mos, const struct fcb *fcb)
{
    int result = mos_chain(mos, &fcb->name);
    if (result == -ENOENT) {
        return CALL_FAILED;
    }
    if (!shell_check(&mos->builtin, result)) {
        builtin_end_program(&mos->builtin);
    }
    return CALL_NO_RETURN;
}

static int block_call(struct mos *mos, struct fcb *fcb)
{
    uint8_t call = mos->cpu.c;
    int result;
    switch (call) {
    case CALL_READ_NEXT:
    case CALL_WRITE_NEXT:
        return move_record(mos, fcb, RECORD_NEXT, call == CALL_WRITE_NEXT);
    case CALL_READ_RANDOM:
    case CALL_WRITE_RANDOM:
    case CALL_WRITE_ZERO_FILLED: /* every gap is filled with zeros */
        return move_record(mos, fcb, RECORD_RANDOM, call != CALL_READ_RANDOM);
    case READ_CURRENT:
    case WRITE_CURRENT:
        return move_record(mos, fcb, RECORD_CURRENT, call == WRITE_CURRENT);
    case CALL_SET_RANDOM:
        records_note_position(fcb);
        return CALL_NO_RESULT;
    case TEST_ALLOCATED:
        return records_position(fcb) * RECORD_BYTES < files_size(&mos->builtin.files, &fcb->name)
                   ? 0
                   : CALL_FAILED;
    case SPOOL:
        return spool(mos, fcb);
    case CHAIN:
        return chain(mos, fcb);
    case LIST_DIRECTORY:
        mos_list(mos, &fcb->name, false);
        return CALL_NO_RESULT;
    default:
        result = name_call(mos, fcb);
        if (result == -ENOSYS) {
            return result;
        }
        return explain(mos, result) < 0 ? CALL_FAILED : result % RECORD_ENTRIES;
    }
}

int mos_file_call(struct mos *mos)
{
    struct fcb fcb;
    fcb_fetch(&fcb, &mos->builtin, mos_at(mos->cpu.de));
    int result = block_call(mos, &fcb);
    fcb_store(&fcb);
    return result;
}
