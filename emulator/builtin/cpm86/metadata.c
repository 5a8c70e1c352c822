/* Attributes, passwords, stamps and labels, which the library keeps as text, and the changes by
 * name that passwords guard. */
#include "emulator/builtin/cpm86/cpm86.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"

enum {
    ANY_GUARD = BDOS_GUARD_READ | BDOS_GUARD_WRITE | BDOS_GUARD_DELETE,
    SETS_BYTE_COUNT = 6, /* NAME_FLAG in this letter */
    USER_FLAGS = 4,
    BLOCK_CREATED = 24,
    BLOCK_UPDATED = 28,

    DAY_ZERO = 2921, /* 1977-12-31, in days since 1970 */
    STAMP_HOUR = 2,
    STAMP_MINUTE = 3,
};

#define STAMP_FORM "%Y-%m-%d %H:%M"

/* A call's block, and what stands at the transfer address. */
struct request {
    const struct bdos *bdos;
    const struct fcb *fcb;
    uint8_t given[2 * BDOS_PASSWORD_BYTES];
};

static struct request request_of(const struct fcb *fcb)
{
    struct request request = {.bdos = bdos_of(fcb->builtin), .fcb = fcb};
    builtin_fetch(fcb->builtin, fcb->builtin->transfer, request.given, sizeof request.given);
    return request;
}

/* ---- Values as text ---- */

static uint8_t get_byte(struct vfs_volume *volume, const char *path, const char *name)
{
    return files_number(volume, path, name, HEXADECIMAL, 0);
}

static int set_byte(struct vfs_volume *volume, const char *path, const char *name, uint8_t byte)
{
    char value[sizeof "FF"];
    snprintf(value, sizeof value, "%02X", byte);
    return get_byte(volume, path, name) == byte ? 0 : vfs_set_attribute(volume, path, name, value);
}

/* The sum of its bytes is the key, and they follow backwards, each XOR that. NULL for a blank. */
static const char *scramble(const uint8_t *password, char value[VFS_VALUE_MAX])
{
    uint8_t key = 0;
    for (size_t i = 0; i < BDOS_PASSWORD_BYTES; i++) {
        key += password[i];
    }
    char *next = value + sprintf(value, "%02X", key);
    for (size_t i = BDOS_PASSWORD_BYTES; i-- > 0;) {
        next += sprintf(next, "%02X", password[i] ^ key);
    }
    bool is_blank = name_is_all(password, BDOS_PASSWORD_BYTES, ' ') ||
                    name_is_all(password, BDOS_PASSWORD_BYTES, 0);
    return is_blank ? NULL : value;
}

void bdos_pack_stamp(struct tm date, uint8_t stamp[BDOS_STAMP_BYTES])
{
    put_le16(stamp, timegm(&date) / DAY_SECONDS - DAY_ZERO);
    stamp[STAMP_HOUR] = to_bcd(date.tm_hour);
    stamp[STAMP_MINUTE] = to_bcd(date.tm_min);
}

struct tm bdos_unpack_stamp(const uint8_t stamp[BDOS_STAMP_BYTES])
{
    time_t midnight = ((time_t)get_le16(stamp) + DAY_ZERO) * DAY_SECONDS;
    struct tm date = {0};
    gmtime_r(&midnight, &date);
    date.tm_hour = from_bcd(stamp[STAMP_HOUR]);
    date.tm_min = from_bcd(stamp[STAMP_MINUTE]);
    date.tm_isdst = -1;
    return date;
}

static int set_stamp(struct vfs_volume *volume, const char *path, const char *name, struct tm date)
{
    char value[VFS_VALUE_MAX];
    strftime(value, sizeof value, STAMP_FORM, &date);
    return vfs_set_attribute(volume, path, name, value);
}

/* ---- Passwords ---- */

static uint8_t label_flags(struct vfs_volume *volume)
{
    char name[VFS_VALUE_MAX];
    return get_byte(volume, "", "label_flags") |
           (vfs_get_attribute(volume, "", "label", name) == 0 ? BDOS_LABEL_PRESENT : 0);
}

uint8_t bdos_label_flags(const struct bdos *bdos, unsigned drive)
{
    return label_flags(files_volume(&bdos->machine.builtin.files, drive));
}

static bool unlocks(const struct bdos *bdos, struct vfs_volume *volume, const char *path,
                    const uint8_t *password)
{
    char stored[VFS_VALUE_MAX];
    if (vfs_get_attribute(volume, path, path[0] ? "password" : "label_password", stored) < 0) {
        return true;
    }
    const uint8_t *tries[] = {password, bdos->default_password,
                              (const uint8_t *)"        " /* as the original stores none */};
    for (size_t i = 0; i < COUNT_OF(tries); i++) {
        char value[VFS_VALUE_MAX];
        scramble(tries[i], value);
        if (strcasecmp(value, stored) == 0) {
            return true;
        }
    }
    return false;
}

uint8_t bdos_guard_left(const struct bdos *bdos, unsigned drive, const char *path,
                        const uint8_t *password)
{
    struct vfs_volume *volume = files_volume(&bdos->machine.builtin.files, drive);
    return label_flags(volume) & BDOS_LABEL_PASSWORDS && !unlocks(bdos, volume, path, password)
               ? get_byte(volume, path, "password_mode") & ANY_GUARD
               : 0;
}

int bdos_need_readable(const struct bdos *bdos, unsigned drive, const struct vfs_file *file,
                       const uint8_t *password)
{
    return bdos_guard_left(bdos, drive, file->path, password) & BDOS_GUARD_READ ? -EKEYREJECTED : 0;
}

static int need_password(const struct file_change *change, unsigned drive,
                         const struct vfs_file *file)
{
    const struct request *request = change->context;
    return bdos_guard_left(request->bdos, drive, file->path, request->given) ? -EKEYREJECTED : 0;
}

static int need_password_and_writable(const struct file_change *change, unsigned drive,
                                      const struct vfs_file *file)
{
    int result = need_password(change, drive, file);
    return result < 0 ? result : files_need_writable(change, drive, file);
}

/* With no password or no guard, the file has neither. */
static int store_password(struct vfs_volume *volume, const char *path, const char *value,
                          uint8_t guard)
{
    int result = vfs_set_attribute(volume, path, "password", guard ? value : NULL);
    return result < 0 ? result : set_byte(volume, path, "password_mode", value ? guard : 0);
}

static int set_password(const struct file_change *change, unsigned drive,
                        const struct vfs_file *file)
{
    const struct request *request = change->context;
    struct vfs_volume *volume = files_volume(change->files, drive);
    uint8_t mode = request->fcb->bytes[FCB_EXTENT];
    char value[VFS_VALUE_MAX];
    const char *password = scramble(request->given + BDOS_PASSWORD_BYTES, value);
    if (!(mode & BDOS_NEW_PASSWORD)) {
        password = vfs_get_attribute(volume, file->path, "password", value) < 0 ? NULL : value;
    }
    return store_password(volume, file->path, password,
                          mode & ANY_GUARD ? mode & ANY_GUARD : BDOS_GUARD_READ);
}

/* For a new file, the password comes first and its mode after that. */
int bdos_set_password(struct fcb *fcb, bool is_new_file)
{
    struct fcb block = *fcb;
    struct request request = request_of(&block);
    struct vfs_info info;
    int result = files_info(&fcb->builtin->files, fcb->name.drive, &info);
    if (result < 0 || !(bdos_label_flags(request.bdos, fcb->name.drive) & BDOS_LABEL_PASSWORDS)) {
        return result < 0 ? result : -ENOTSUP;
    }
    if (is_new_file) {
        block.bytes[FCB_EXTENT] = request.given[BDOS_PASSWORD_BYTES] | BDOS_NEW_PASSWORD;
        memcpy(request.given + BDOS_PASSWORD_BYTES, request.given, BDOS_PASSWORD_BYTES);
    }
    struct file_change change = {need_password, set_password, &fcb->builtin->files, &request};
    return files_change(&fcb->name, &change);
}

/* ---- Changes by name ---- */

static int remove_password(const struct file_change *change, unsigned drive,
                           const struct vfs_file *file)
{
    return store_password(files_volume(change->files, drive), file->path, NULL, 0);
}

int bdos_erase(struct bdos *bdos, const struct name *pattern, const uint8_t *password,
               bool only_password)
{
    struct request request = {.bdos = bdos};
    memcpy(request.given, password, BDOS_PASSWORD_BYTES);
    struct files *files = &bdos->machine.builtin.files;
    struct file_change change = {need_password_and_writable, remove_password, files, &request};
    return only_password ? files_change(pattern, &change)
                         : files_erase(files, pattern, change.check, &request);
}

int bdos_rename(struct bdos *bdos, const struct name *pattern, const uint8_t *password,
                const uint8_t text[NAME_BYTES])
{
    struct request request = {.bdos = bdos};
    memcpy(request.given, password, BDOS_PASSWORD_BYTES);
    return files_rename(&bdos->machine.builtin.files, pattern, text, need_password_and_writable,
                        &request);
}

static int set_byte_count(struct vfs_volume *volume, const struct vfs_file *file, uint8_t count)
{
    size_t whole = divide_up(file->size, RECORD_BYTES) * RECORD_BYTES;
    size_t size = whole - (RECORD_BYTES - count % RECORD_BYTES) % RECORD_BYTES;
    if (whole == 0 || size == file->size) {
        return 0;
    }
    uint8_t padding[RECORD_BYTES];
    memset(padding, END_OF_TEXT, sizeof padding);
    int result = size < file->size
                     ? vfs_truncate(volume, file->path, size)
                     : vfs_write_at(volume, file->path, file->size, padding, size - file->size);
    return result < 0 ? result : vfs_set_mtime(volume, file->path, file->mtime);
}

uint16_t bdos_attributes_of(const struct files *files, unsigned drive, const struct vfs_file *file)
{
    uint8_t flags = get_byte(files_volume(files, drive), file->path, "user_flags");
    uint16_t places = file->read_only << ENTRY_READ_ONLY |
                      files_flag(files, drive, file->path, "system") << ENTRY_SYSTEM |
                      files_flag(files, drive, file->path, "archived") << ENTRY_ARCHIVED;
    for (unsigned i = 0; i < USER_FLAGS; i++) {
        places |= flags & NAME_FLAG >> i ? 1U << (FCB_NAME + i) : 0;
    }
    return places;
}

/* A disk of another family keeps those that it can. */
static int set_attributes(const struct file_change *change, unsigned drive,
                          const struct vfs_file *file)
{
    const uint8_t *block = ((const struct request *)change->context)->fcb->bytes;
    struct vfs_volume *volume = files_volume(change->files, drive);
    uint8_t flags = 0;
    for (size_t i = 0; i < USER_FLAGS; i++) {
        flags |= (block[FCB_NAME + i] & NAME_FLAG) >> i;
    }
    const int results[] = {
        set_byte(volume, file->path, "user_flags", flags),
        vfs_set_attribute(volume, file->path, "system",
                          block[ENTRY_SYSTEM] & NAME_FLAG ? "1" : "0"),
        vfs_set_attribute(volume, file->path, "archived",
                          block[ENTRY_ARCHIVED] & NAME_FLAG ? "1" : "0"),
        vfs_set_read_only(volume, file->path, block[ENTRY_READ_ONLY] & NAME_FLAG),
    };
    for (size_t i = 0; i < COUNT_OF(results); i++) {
        if (results[i] < 0 && results[i] != -ENOTSUP) {
            return results[i];
        }
    }
    return block[SETS_BYTE_COUNT] & NAME_FLAG ? set_byte_count(volume, file, block[FCB_RECORD]) : 0;
}

int bdos_set_attributes(struct fcb *fcb)
{
    struct request request = request_of(fcb);
    struct file_change change = {need_password, set_attributes, &fcb->builtin->files, &request};
    return files_change(&fcb->name, &change);
}

/* The random field names the last record to keep. */
static int truncate_file(const struct file_change *change, unsigned drive,
                         const struct vfs_file *file)
{
    const struct request *request = change->context;
    size_t size = ((size_t)get_le24(request->fcb->bytes + FCB_RANDOM) + 1) * RECORD_BYTES;
    return size >= file->size ? -ENOENT
                              : vfs_truncate(files_volume(change->files, drive), file->path, size);
}

int bdos_truncate(struct fcb *fcb)
{
    struct request request = request_of(fcb);
    struct file_change change = {need_password_and_writable, truncate_file, &fcb->builtin->files,
                                 &request};
    return files_change(&fcb->name, &change);
}

/* ---- Stamps ---- */

int bdos_read_stamps(struct fcb *fcb)
{
    struct vfs_file file;
    int result = files_find(&fcb->builtin->files, &fcb->name, &file);
    if (result < 0) {
        return result;
    }
    struct vfs_volume *volume = files_volume(&fcb->builtin->files, fcb->name.drive);
    fcb->bytes[FCB_EXTENT] = get_byte(volume, file.path, "password_mode");
    memset(fcb->bytes + BLOCK_CREATED, 0, ENTRY_BYTES - BLOCK_CREATED);
    char value[VFS_VALUE_MAX];
    struct tm date = {0};
    if (vfs_get_attribute(volume, file.path, "created", value) == 0 &&
        strptime(value, STAMP_FORM, &date)) {
        bdos_pack_stamp(date, fcb->bytes + BLOCK_CREATED);
    }
    if (files_date(&file, &date)) {
        bdos_pack_stamp(date, fcb->bytes + BLOCK_UPDATED);
    }
    return 0;
}

static int write_stamps(const struct file_change *change, unsigned drive,
                        const struct vfs_file *file)
{
    const uint8_t *stamps = ((const struct request *)change->context)->given;
    struct vfs_volume *volume = files_volume(change->files, drive);
    struct tm updated = bdos_unpack_stamp(stamps + BDOS_STAMP_BYTES);
    int result = get_le16(stamps) == 0
                     ? vfs_set_attribute(volume, file->path, "created", NULL)
                     : set_stamp(volume, file->path, "created", bdos_unpack_stamp(stamps));
    return result < 0 && result != -ENOTSUP ? result
                                            : vfs_set_mtime(volume, file->path, mktime(&updated));
}

int bdos_write_stamps(struct fcb *fcb)
{
    struct request request = request_of(fcb);
    struct file_change change = {NULL, write_stamps, &fcb->builtin->files, &request};
    return files_change(&fcb->name, &change);
}

int bdos_stamp_creation(struct vfs_volume *volume, const char *path, const void *builtin)
{
    int result = label_flags(volume) & (BDOS_LABEL_CREATION_STAMPS | BDOS_LABEL_ACCESS_STAMPS)
                     ? set_stamp(volume, path, "created", builtin_now(builtin))
                     : 0;
    return result == -ENOTSUP ? 0 : result;
}

/* ---- The label ---- */

static int set_label(struct vfs_volume *volume, const void *context)
{
    const struct request *request = context;
    uint8_t flags = request->fcb->bytes[FCB_EXTENT];
    struct vfs_info info;
    if (vfs_info(volume, &info) < 0 || info.format.family != VFS_CPM ||
        (flags & BDOS_LABEL_STAMPS && info.date_kind == VFS_UNDATED)) {
        return -ENOTSUP;
    }
    if (!unlocks(request->bdos, volume, "", request->given)) {
        return -EKEYREJECTED;
    }
    char value[VFS_VALUE_MAX];
    for (size_t i = 0, length = 0; i < NAME_BYTES; i++) {
        length += sprintf(value + length, "%%%02X", request->fcb->name.text[i]);
    }
    struct tm now = builtin_now(request->fcb->builtin);
    int result = label_flags(volume) ? 0 : set_stamp(volume, "", "label_created", now);
    if (result == 0 &&
        !(label_flags(volume) && name_is_all(request->fcb->name.text, NAME_BYTES, 0))) {
        result = vfs_set_attribute(volume, "", "label", value);
    }
    result = result < 0 ? result : set_stamp(volume, "", "label_updated", now);
    if (result == 0 && flags & BDOS_NEW_PASSWORD) {
        result = vfs_set_attribute(volume, "", "label_password",
                                   scramble(request->given + BDOS_PASSWORD_BYTES, value));
    }
    flags = (flags & (BDOS_LABEL_PASSWORDS | BDOS_LABEL_STAMPS)) | BDOS_LABEL_PRESENT;
    return result < 0 ? result : set_byte(volume, "", "label_flags", flags);
}

int bdos_set_label(struct fcb *fcb)
{
    struct request request = request_of(fcb);
    return files_commit(&fcb->builtin->files, fcb->name.drive, set_label, &request);
}
