/* The functions that take a control block. */
#include "emulator/builtin/dos86/dos86.h"

#include <ctype.h>
#include <errno.h>
#include <string.h>
#include <time.h>

#include "emulator/builtin/common/shell/shell.h"
#include "fslib/base/bytes.h"

/* Beside enum cpm_call. */
enum function {
    READ_BLOCK = 39,
    WRITE_BLOCK = 40,
};

/* What 1.x keeps in the part of a block that the manual reserves. */
enum { FCB_RECORD_SIZE = 14, FCB_SIZE = 16, FCB_DATE = 20, FCB_TIME = 22 };

enum {
    HIDDEN_ATTRIBUTES = 0x06,
    SMALL_RECORD = 64, /* below this, the random field has four bytes */
};

enum outcome { DONE, END_OR_FULL, SEGMENT_ENDS, PARTIAL_RECORD };

struct request {
    struct dos *dos;
    struct fcb fcb;
    bool extended;
    uint8_t attributes;
    enum dos_device device;
};

/* ---- Devices ---- */

enum dos_device dos_device_named(const uint8_t text[NAME_BYTES])
{
    static const struct {
        const char *stem;
        enum dos_device device;
    } devices[] = {{"CON     ", DOS_CONSOLE},
                   {"PRN     ", DOS_PRINTER},
                   {"LST     ", DOS_PRINTER},
                   {"AUX     ", DOS_NOTHING},
                   {"NUL     ", DOS_NOTHING}};
    for (size_t i = 0; i < COUNT_OF(devices); i++) {
        if (memcmp(text, devices[i].stem, STEM_BYTES) == 0) {
            return devices[i].device;
        }
    }
    return DOS_NO_DEVICE;
}

void dos_write_device(struct dos *dos, enum dos_device device, const uint8_t *data, size_t size)
{
    struct tty *tty = &dos->machine.builtin.tty;
    for (size_t i = 0; i < size && data[i] != END_OF_TEXT; i++) {
        if (device == DOS_CONSOLE) {
            tty_put(tty, data[i]);
        } else if (device == DOS_PRINTER) {
            console_print(tty->console, data[i]);
        }
    }
}

int dos_read_typed(struct dos *dos)
{
    struct tty *tty = &dos->machine.builtin.tty;
    struct line *line = &dos->typed;
    if (dos->typed_next == line->length) {
        *line = (struct line){.capacity = COMMAND_MAX_BYTES};
        dos->typed_next = 0;
        int result = dos_read_line(tty, line);
        if (result < 0) {
            return result;
        }
        tty_put(tty, '\n');
        line->text[line->length++] = '\r';
        line->text[line->length++] = '\n';
    }
    uint8_t byte = line->text[dos->typed_next++];
    dos->typed_next = byte == END_OF_TEXT ? line->length : dos->typed_next;
    return byte;
}

static int read_console(struct dos *dos, size_t size)
{
    struct builtin *builtin = &dos->machine.builtin;
    int byte = 0;
    size_t done = 0;
    while (done < size && byte != END_OF_TEXT) {
        byte = dos_read_typed(dos);
        if (byte < 0) {
            return byte;
        }
        builtin_poke(builtin, address_plus(builtin->transfer, done++), byte);
    }
    return (int)done;
}

/* ---- The block's fields ---- */

static size_t record_size(const struct fcb *fcb)
{
    size_t size = get_le16(fcb->bytes + FCB_RECORD_SIZE);
    return size == 0 ? RECORD_BYTES : size;
}

static size_t position(const struct fcb *fcb)
{
    return (size_t)get_le16(fcb->bytes + FCB_EXTENT) * EXTENT_RECORDS + fcb->bytes[FCB_RECORD];
}

static void seek(struct fcb *fcb, size_t record)
{
    put_le16(fcb->bytes + FCB_EXTENT, record / EXTENT_RECORDS);
    fcb->bytes[FCB_RECORD] = record % EXTENT_RECORDS;
}

/* The manual's blocks end after two bytes of it, which is enough for any disk. */
static size_t random_record(const struct fcb *fcb)
{
    const uint8_t *field = fcb->bytes + FCB_RANDOM;
    if (record_size(fcb) == RECORD_BYTES) {
        return get_le16(field);
    }
    return record_size(fcb) < SMALL_RECORD ? get_le32(field) : get_le24(field);
}

static void set_random_record(struct request *request, size_t record)
{
    uint8_t *field = request->fcb.bytes + FCB_RANDOM;
    if (record_size(&request->fcb) < SMALL_RECORD) {
        put_le32(field, record);
    } else if (request->dos->later) {
        put_le24(field, record);
    } else {
        put_le16(field, record);
    }
}

static void describe(struct fcb *fcb, size_t size, int64_t mtime)
{
    uint32_t date = dos_pack_date(mtime);
    put_le32(fcb->bytes + FCB_SIZE, size);
    put_le16(fcb->bytes + FCB_DATE, date >> WORD_BITS);
    put_le16(fcb->bytes + FCB_TIME, date);
}

static void describe_as_written(struct fcb *fcb)
{
    int64_t date = builtin_file_date(fcb->builtin);
    describe(fcb, files_size(&fcb->builtin->files, &fcb->name), date ? date : time(NULL));
}

/* ---- Names ---- */

static int open_block(struct request *request, bool creates)
{
    struct fcb *fcb = &request->fcb;
    struct vfs_file file = {0};
    int result = 0;
    if (request->device == DOS_NO_DEVICE) {
        result = creates ? fcb_create(fcb, true) : fcb_open(fcb, &file);
    }
    if (result == 0) {
        fcb->bytes[FCB_DRIVE] = fcb->name.drive + 1;
        put_le16(fcb->bytes + FCB_EXTENT, 0);
        put_le16(fcb->bytes + FCB_RECORD_SIZE, RECORD_BYTES);
        describe(fcb, file.size, file.mtime);
    }
    if (result == 0 && creates) {
        describe_as_written(fcb);
    }
    return result;
}

/* A program that copies a file may have put the original's date in the block. */
static int close_block(struct request *request)
{
    const uint8_t *bytes = request->fcb.bytes;
    uint32_t date = (uint32_t)get_le16(bytes + FCB_DATE) << WORD_BITS | get_le16(bytes + FCB_TIME);
    return request->device ? 0 : fcb_close(&request->fcb, dos_unpack_date(date));
}

bool dos_is_hidden(const struct files *files, unsigned drive, const struct vfs_file *file)
{
    return files_flag(files, drive, file->path, "hidden");
}

int dos_check_change(const struct file_change *change, unsigned drive, const struct vfs_file *file)
{
    return dos_is_hidden(change->files, drive, file) ? 1 : files_need_writable(change, drive, file);
}

static int change_names(struct request *request, bool renames)
{
    uint8_t text[NAME_BYTES];
    fcb_new_name(&request->fcb, text);
    for (size_t i = 0; i < NAME_BYTES; i++) {
        text[i] = toupper(text[i]);
    }
    struct files *files = &request->fcb.builtin->files;
    const struct name *pattern = &request->fcb.name;
    file_step *check =
        request->attributes & HIDDEN_ATTRIBUTES ? files_need_writable : dos_check_change;
    return renames ? files_rename(files, pattern, text, check, NULL)
                   : files_erase(files, pattern, check, NULL);
}

static int file_size(struct request *request)
{
    struct fcb *fcb = &request->fcb;
    struct vfs_file file;
    int result = files_find(&fcb->builtin->files, &fcb->name, &file);
    if (result == 0 && request->dos->later) {
        set_random_record(request, divide_up(file.size, record_size(fcb)));
    } else if (result == 0) {
        put_le16(fcb->bytes + FCB_RANDOM, divide_up(file.size, RECORD_BYTES));
    }
    return result;
}

static int name_call(struct request *request, uint8_t function)
{
    switch (function) {
    case CALL_OPEN:
    case CALL_CREATE:
        return open_block(request, function == CALL_CREATE);
    case CALL_CLOSE:
        return close_block(request);
    case CALL_SEARCH_FIRST:
        request->dos->search =
            (struct dos_search){request->fcb.name, request->attributes, request->extended, 0};
        return dos_search_next(request->dos);
    case CALL_DELETE:
    case CALL_RENAME:
        return change_names(request, function == CALL_RENAME);
    case CALL_FILE_SIZE:
        return file_size(request);
    default:
        return -ENOSYS;
    }
}

/* ---- Records ---- */

/* Both set *count to the records that were moved. */
static int read_records(struct request *request, size_t record, size_t *count)
{
    struct fcb *fcb = &request->fcb;
    size_t size = record_size(fcb);
    size_t wanted = *count * size;
    bool later = request->dos->later;
    int got = 0;
    if (request->device == DOS_CONSOLE) {
        got = read_console(request->dos, wanted);
    } else if (request->device == DOS_NO_DEVICE) {
        got = fcb_read(fcb, fcb->builtin->transfer, record, *count, size, later ? 0 : END_OF_TEXT);
    }
    size_t records = got < 0 ? 0 : divide_up(got, size);
    enum outcome outcome = records < *count ? END_OR_FULL : DONE;
    *count = records;
    return got < 0 ? got : (int)(later && got % size != 0 ? PARTIAL_RECORD : outcome);
}

static int write_records(struct request *request, size_t record, size_t *count)
{
    struct fcb *fcb = &request->fcb;
    size_t size = record_size(fcb);
    if (request->device) {
        uint8_t data[SEGMENT_BYTES];
        builtin_fetch(fcb->builtin, fcb->builtin->transfer, data, *count * size);
        dos_write_device(request->dos, request->device, data, *count * size);
        return DONE;
    }
    int result = *count == 0 ? fcb_resize(fcb, record * size)
                             : fcb_write(fcb, fcb->builtin->transfer, record, *count, size);
    if (result < 0) {
        *count = 0;
    } else {
        describe_as_written(fcb);
    }
    return result;
}

static int record_call(struct request *request, uint8_t function)
{
    struct fcb *fcb = &request->fcb;
    struct i8086 *cpu = &request->dos->machine.cpu;
    bool is_block = function == READ_BLOCK || function == WRITE_BLOCK;
    bool is_next = function == CALL_READ_NEXT || function == CALL_WRITE_NEXT;
    bool writes =
        function == CALL_WRITE_NEXT || function == CALL_WRITE_RANDOM || function == WRITE_BLOCK;
    request->dos->later |= record_size(fcb) != RECORD_BYTES;

    size_t record = is_next ? position(fcb) : random_record(fcb);
    size_t wanted = is_block ? cpu->cx : 1;
    size_t room = (SEGMENT_BYTES - fcb->builtin->transfer.offset) / record_size(fcb);
    size_t count = min_size(wanted, room);
    int result = count == 0 && wanted > 0
                     ? DONE
                     : (writes ? write_records : read_records)(request, record, &count);
    if (result == -EINTR) {
        return result;
    }
    seek(fcb, is_next || is_block ? record + count : record);
    if (is_block) {
        set_random_record(request, record + count);
        cpu->cx = count;
    }
    return result == DONE && count < wanted ? SEGMENT_ENDS : result;
}

int dos_file_call(struct dos *dos, uint8_t function)
{
    struct builtin *builtin = &dos->machine.builtin;
    struct address block = {dos->machine.cpu.ds, dos->machine.cpu.dx};
    struct request request = {.dos = dos,
                              .extended = builtin_peek(builtin, block) == DOS_EXTENDED_MARK};
    if (request.extended) {
        request.attributes = builtin_peek(builtin, address_plus(block, DOS_EXTENDED_BYTES - 1));
        block = address_plus(block, DOS_EXTENDED_BYTES);
    }
    fcb_fetch(&request.fcb, builtin, block);
    for (size_t i = 0; i < NAME_BYTES; i++) {
        request.fcb.name.text[i] = toupper(request.fcb.name.text[i]);
    }
    request.device = dos_device_named(request.fcb.name.text);

    bool moves_records = function == CALL_READ_NEXT || function == CALL_WRITE_NEXT ||
                         function == CALL_READ_RANDOM || function == CALL_WRITE_RANDOM ||
                         function == READ_BLOCK || function == WRITE_BLOCK;
    int result = 0;
    if (function == CALL_SET_RANDOM) {
        set_random_record(&request, position(&request.fcb));
    } else {
        result = (moves_records ? record_call : name_call)(&request, function);
    }
    fcb_store(&request.fcb);
    if (result >= 0 || result == -EINTR || result == -ENOSYS) {
        return result;
    }
    /* A program can tell only of a file that is missing or a disk that is full. */
    if (result != -ENOENT && result != -ENOSPC && result != -EEXIST) {
        shell_check(builtin, result);
    }
    return moves_records ? END_OR_FULL : CALL_FAILED;
}
