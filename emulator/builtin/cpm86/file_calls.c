/* The calls that take a control block. */
#include "emulator/builtin/cpm86/cpm86.h"

#include <errno.h>

#include "fslib/base/bytes.h"

/* Beside enum cpm_call. */
enum call {
    LOAD_PROGRAM = 59,
    TRUNCATE = 99,
    SET_LABEL = 100,
    SET_PASSWORD = 103,
    WRITE_STAMPS = 116,
};

/* NAME_FLAG in these letters of the name. A program sets the first two, and an open the others. */
enum {
    ONLY_PASSWORD = 5,
    GIVES_PASSWORD = 6,
    LACKS_WRITE_PASSWORD = 7,
    OF_USER_0 = 8,
};

enum record_result {
    RECORD_END = 1,
    RECORD_DISK_FULL = 2,
    RECORD_NO_EXTENT = 4,
    RECORD_OUT_OF_RANGE = 6,
    RECORD_NO_FILE = 10,
};

enum { ASK_FOR_BYTE_COUNT = 0xFF };

static bool has_flag(const struct fcb *fcb, unsigned letter)
{
    return fcb->bytes[letter] & NAME_FLAG;
}

static void fetch_password(const struct builtin *builtin, uint8_t password[BDOS_PASSWORD_BYTES])
{
    builtin_fetch(builtin, builtin->transfer, password, BDOS_PASSWORD_BYTES);
}

/* ---- Records ---- */

static int record_code(int result, enum record_access access)
{
    switch (result) {
    case -ENODATA:
        return RECORD_END;
    case -ENOSPC:
        return RECORD_DISK_FULL;
    case -ENXIO:
        return RECORD_NO_EXTENT;
    case -ERANGE:
        return access == RECORD_RANDOM ? RECORD_OUT_OF_RANGE : RECORD_END;
    case -ENOENT:
        return RECORD_NO_FILE;
    default:
        return result;
    }
}

/* After a failure, the upper byte tells how many records were moved. */
static int move_records(struct bdos *bdos, struct fcb *fcb, enum record_access access, bool writes)
{
    if (writes && has_flag(fcb, LACKS_WRITE_PASSWORD)) {
        return -EKEYREJECTED;
    }
    if (writes && has_flag(fcb, OF_USER_0)) {
        return -EACCES;
    }
    uint8_t *random = fcb->bytes + FCB_RANDOM;
    uint32_t first = get_le24(random);
    unsigned moved = 0;
    int result = 0;
    while (result == 0 && moved < bdos->records_per_call) {
        struct address place = address_plus(fcb->builtin->transfer, moved * RECORD_BYTES);
        put_le24(random, first + moved);
        result = (writes ? records_write : records_read)(fcb, access, place);
        moved += result == 0;
    }
    put_le24(random, first);
    if (result == 0 && access == RECORD_RANDOM) {
        records_seek(fcb, first);
    }
    result = record_code(result, access);
    return result > 0 ? (int)(moved << BYTE_BITS) | result : result;
}

/* ---- Names ---- */

/* Every user may read the system files of user 0. */
static int open_block(struct bdos *bdos, struct fcb *fcb)
{
    struct files *files = &fcb->builtin->files;
    struct vfs_file file;
    int result = records_open(fcb, &file);
    bool of_user_0 = false;
    if (result == -ENOENT && fcb->name.user != 0) {
        of_user_0 = files_find_public(files, &fcb->name, &file) == 0;
        result = of_user_0 ? records_open(fcb, &file) : result;
    }
    if (result < 0) {
        return result;
    }
    uint8_t password[BDOS_PASSWORD_BYTES];
    fetch_password(fcb->builtin, password);
    uint8_t guard = bdos_guard_left(bdos, fcb->name.drive, file.path, password);
    for (unsigned letter = ONLY_PASSWORD; letter <= OF_USER_0; letter++) {
        fcb->bytes[letter] &= ~NAME_FLAG;
    }
    fcb->bytes[LACKS_WRITE_PASSWORD] |= guard & BDOS_GUARD_WRITE ? NAME_FLAG : 0;
    fcb->bytes[OF_USER_0] |= of_user_0 ? NAME_FLAG : 0;
    if (fcb->bytes[FCB_RECORD] == ASK_FOR_BYTE_COUNT) {
        fcb->bytes[FCB_RECORD] = file.size % RECORD_BYTES;
    }
    return guard & BDOS_GUARD_READ ? -EKEYREJECTED : 0;
}

static int make_block(struct fcb *fcb)
{
    bool gives_password = has_flag(fcb, GIVES_PASSWORD);
    for (unsigned letter = ONLY_PASSWORD; letter <= OF_USER_0; letter++) {
        fcb->bytes[letter] &= ~NAME_FLAG;
    }
    int result = records_create(fcb);
    if (result >= 0) {
        result = gives_password ? bdos_set_password(fcb, true) : 0;
    }
    return result == -ENOTSUP ? 0 : result;
}

static int search_first(struct bdos *bdos, struct fcb *fcb)
{
    if (fcb->bytes[FCB_EXTENT] != '?' && fcb->bytes[FCB_DRIVE] != '?') {
        fcb->bytes[ENTRY_MODULE] = 0;
    }
    int result = directory_search(&bdos->search, fcb);
    return result < 0 ? result : directory_give_next(&bdos->search, fcb->builtin);
}

static int load_program(struct bdos *bdos, const struct fcb *fcb)
{
    int result = bdos_load(bdos, &fcb->name);
    return result < 0 ? bdos_fail(bdos, result == -ENOMEM ? BDOS_NO_MEMORY : BDOS_BAD_PROGRAM)
                      : result;
}

/* The calls on a file that one name must tell. */
static int single_file_call(struct bdos *bdos, struct fcb *fcb, uint8_t call)
{
    uint8_t password[BDOS_PASSWORD_BYTES];
    uint8_t text[NAME_BYTES];
    switch (call) {
    case CALL_OPEN:
        return open_block(bdos, fcb);
    case CALL_CREATE:
        return make_block(fcb);
    case CALL_RENAME:
        fetch_password(fcb->builtin, password);
        fcb_new_name(fcb, text);
        return name_is_wild(text) ? -EILSEQ : bdos_rename(bdos, &fcb->name, password, text);
    case CALL_SET_ATTRIBUTES:
        return bdos_set_attributes(fcb);
    case TRUNCATE:
        return bdos_truncate(fcb);
    case CALL_READ_STAMPS:
        return bdos_read_stamps(fcb);
    case SET_PASSWORD:
        return bdos_set_password(fcb, false);
    default:
        return bdos_write_stamps(fcb);
    }
}

static int block_call(struct bdos *bdos, struct fcb *fcb, uint8_t call)
{
    uint8_t password[BDOS_PASSWORD_BYTES];
    switch (call) {
    case CALL_OPEN:
    case CALL_CREATE:
    case CALL_RENAME:
    case CALL_SET_ATTRIBUTES:
    case TRUNCATE:
    case CALL_READ_STAMPS:
    case SET_PASSWORD:
    case WRITE_STAMPS:
        return name_is_wild(fcb->name.text) ? -EILSEQ : single_file_call(bdos, fcb, call);
    case CALL_SEARCH_FIRST:
        return search_first(bdos, fcb);
    case CALL_SEARCH_NEXT:
        return directory_give_next(&bdos->search, fcb->builtin);
    case CALL_DELETE:
        fetch_password(fcb->builtin, password);
        return bdos_erase(bdos, &fcb->name, password, has_flag(fcb, ONLY_PASSWORD));
    case CALL_SET_RANDOM:
        records_note_position(fcb);
        return 0;
    case SET_LABEL:
        return bdos_set_label(fcb);
    default:
        break;
    }
    fcb->name.user = has_flag(fcb, OF_USER_0) ? 0 : fcb->name.user;
    switch (call) {
    case CALL_CLOSE:
        return fcb_close(fcb, builtin_file_date(fcb->builtin));
    case CALL_READ_NEXT:
    case CALL_WRITE_NEXT:
        return move_records(bdos, fcb, RECORD_NEXT, call == CALL_WRITE_NEXT);
    case CALL_READ_RANDOM:
    case CALL_WRITE_RANDOM:
    case CALL_WRITE_ZERO_FILLED: /* every gap is filled with zeros */
        return move_records(bdos, fcb, RECORD_RANDOM, call != CALL_READ_RANDOM);
    case CALL_FILE_SIZE:
        return records_note_length(fcb);
    case LOAD_PROGRAM:
        return load_program(bdos, fcb);
    default:
        return -ENOSYS;
    }
}

int bdos_file_call(struct bdos *bdos, uint8_t call)
{
    struct fcb fcb;
    fcb_fetch(&fcb, &bdos->machine.builtin, bdos_argument(bdos));
    int result = block_call(bdos, &fcb, call);
    fcb_store(&fcb);
    if (result >= 0 || result == -ENOSYS) {
        return result;
    }
    bool is_plain =
        result == -ENOENT || result == -ENOSPC || result == -ENOTSUP || result == -EINVAL;
    return is_plain ? CALL_FAILED : bdos_disk_error(bdos, result, &fcb.name);
}
