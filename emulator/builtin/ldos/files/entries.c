/* Files by name: their attributes and passwords, the search of the drives, and whole changes. */
#include "emulator/builtin/ldos/files/files.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"

const char *const ls6_access_names[] = {"FULL",   "REMOVE", "RENAME", "WRITE",
                                        "UPDATE", "READ",   "EXEC",   "NO"};

struct attributes ls6_plain_attributes(void)
{
    return (struct attributes){.owner_password = BLANK_PASSWORD,
                               .user_password = NO_PASSWORD,
                               .record_length = SECTOR_BYTES,
                               .modified = true};
}

struct attributes ls6_attributes_of(struct vfs_volume *volume, const struct vfs_file *file)
{
    const char *path = file->path;
    struct attributes attributes = ls6_plain_attributes();
    if (!files_is_family(volume, VFS_LDOS)) {
        attributes.protection = file->read_only ? ACCESS_READ : ACCESS_FULL;
        attributes.owner_password = file->read_only ? NO_PASSWORD : BLANK_PASSWORD;
        attributes.modified = false;
        return attributes;
    }
    return (struct attributes){
        .protection = files_number(volume, path, "protection", DECIMAL, ACCESS_NONE),
        .owner_password = files_number(volume, path, "owner_password", HEXADECIMAL, NO_PASSWORD),
        .user_password = files_number(volume, path, "user_password", HEXADECIMAL, NO_PASSWORD),
        .record_length = files_number(volume, path, "record_length", DECIMAL, SECTOR_BYTES),
        .system = files_number(volume, path, "system", DECIMAL, 0),
        .invisible = files_number(volume, path, "invisible", DECIMAL, 0),
        .preallocated = files_number(volume, path, "preallocated", DECIMAL, 0),
        .partitioned = files_number(volume, path, "partitioned", DECIMAL, 0),
        .modified = files_number(volume, path, "modified", DECIMAL, 0),
    };
}

int ls6_set_attributes(struct vfs_volume *volume, const char *path,
                       const struct attributes *attributes)
{
    if (!files_is_family(volume, VFS_LDOS)) {
        return attributes->protection >= ACCESS_READ ? vfs_set_read_only(volume, path, true) : 0;
    }
    int owner = attributes->owner_password;
    const struct {
        const char *name;
        unsigned value;
    } fields[] = {
        {"owner_password", owner == NO_PASSWORD ? BLANK_PASSWORD : owner},
        {"protection", attributes->protection},
        {"record_length", attributes->record_length},
        {"system", attributes->system},
        {"invisible", attributes->invisible},
        {"preallocated", attributes->preallocated},
        {"partitioned", attributes->partitioned},
        {"modified", attributes->modified},
    };
    int result = 0;
    for (size_t i = 0; i < COUNT_OF(fields) && result == 0; i++) {
        char value[VFS_VALUE_MAX];
        snprintf(value, sizeof value, i == 0 ? "%04X" : "%u", fields[i].value);
        result = vfs_set_attribute(volume, path, fields[i].name, value);
    }
    return result;
}

enum access ls6_access(const struct attributes *attributes, uint16_t password)
{
    if (password == attributes->owner_password) {
        return ACCESS_FULL;
    }
    bool is_user =
        attributes->user_password == NO_PASSWORD || attributes->user_password == password;
    return is_user ? attributes->protection : ACCESS_NONE;
}

/* ---- Finding ---- */

static bool may_be_on(const struct spec *spec, unsigned drive)
{
    return spec->drive == ANY_DRIVE || spec->drive == (int)drive;
}

static int find_on(struct ls6 *ls6, const struct spec *spec, unsigned drive, struct entry *entry)
{
    struct files *files = &ls6->builtin.files;
    entry->name = (struct name){.drive = drive};
    memcpy(entry->name.text, spec->name, NAME_BYTES);
    int result = files_find(files, &entry->name, &entry->file);
    if (result == 0) {
        entry->attributes = ls6_attributes_of(files_volume(files, drive), &entry->file);
    }
    return result;
}

/* A drive that cannot be read ends the search: the file may be there. */
static int search(struct ls6 *ls6, const struct spec *spec, struct entry *entry)
{
    int error = spec_check(spec);
    for (unsigned drive = 0; drive < LOGICAL_DRIVES && !error; drive++) {
        struct vfs_info info;
        if (!may_be_on(spec, drive) || ls6_check_drive(ls6, drive, &info) ||
            (info.format.family == VFS_NO_FAMILY && spec->drive == ANY_DRIVE)) {
            continue;
        }
        int result = find_on(ls6, spec, drive, entry);
        if (result != -ENOENT) {
            return ls6_read_error(result);
        }
    }
    return error ? error : ERROR_NO_FILE;
}

int ls6_find(struct ls6 *ls6, const struct spec *spec, enum access needed, struct entry *entry)
{
    int error = search(ls6, spec, entry);
    if (error) {
        return error;
    }
    enum access access = ls6_access(&entry->attributes, spec->password);
    return access == ACCESS_NONE ? ERROR_DENIED : access > needed ? ERROR_PROTECTED : 0;
}

int ls6_load(struct ls6 *ls6, const struct spec *spec, enum access needed, struct entry *entry,
             struct buffer *content)
{
    struct files *files = &ls6->builtin.files;
    *content = (struct buffer){0};
    int error = ls6_find(ls6, spec, needed, entry);
    struct vfs_file stored;
    if (!error &&
        vfs_stat(files_volume(files, entry->name.drive), entry->file.path, &stored) == 0 &&
        stored.size != entry->file.size) {
        files_close_all(files); /* a program is still writing it */
    }
    return error ? error : ls6_read_error(files_load(files, &entry->name, content));
}

int ls6_find_target(struct ls6 *ls6, const struct spec *spec, struct entry *entry, bool *is_new)
{
    int error = ls6_find(ls6, spec, ACCESS_EXECUTE, entry);
    *is_new = error == ERROR_NO_FILE;
    if (!*is_new) {
        return error;
    }
    *entry = (struct entry){.attributes = ls6_plain_attributes()};
    memcpy(entry->name.text, spec->name, NAME_BYTES);
    if (spec->password != BLANK_PASSWORD) {
        entry->attributes.owner_password = spec->password;
        entry->attributes.protection = ACCESS_NONE;
    }
    error = ERROR_BAD_DRIVE;
    for (unsigned drive = 0; drive < LOGICAL_DRIVES && error; drive++) {
        struct vfs_info info;
        if (may_be_on(spec, drive) && ls6_check_drive(ls6, drive, &info) == 0) {
            entry->name.drive = drive;
            bool is_protected = ls6_is_protected(ls6, drive, &info);
            error = is_protected      ? ERROR_WRITE_PROTECTED
                    : info.free_slots ? 0
                                      : ERROR_DIRECTORY_FULL;
        }
    }
    return error;
}

/* ---- Changing ---- */

struct save {
    const struct saving *saving;
    const struct spec *spec;
    const struct attributes *of_new_file;
};

/* The file is looked at again, since it may have changed before the claim was had. */
static int save(struct vfs_volume *volume, const void *context)
{
    const struct save *job = context;
    const struct saving *saving = job->saving;
    char path[VFS_PATH_MAX];
    struct vfs_file file = {.size = 0};
    vfs_path_of(0, job->spec->name, path);
    bool exists = vfs_stat(volume, path, &file) == 0;
    struct attributes attributes = exists ? ls6_attributes_of(volume, &file) : *job->of_new_file;
    if (exists && ls6_access(&attributes, job->spec->password) > ACCESS_WRITE) {
        return -EACCES;
    }
    const struct buffer *content = saving->content;
    size_t end = file.size - min_size(file.size, saving->overlap);
    int result = saving->appends && exists
                     ? vfs_write_at(volume, path, end, content->bytes, content->size)
                     : vfs_write(volume, path, content->bytes, content->size);
    if (result == 0 && (saving->attributes || !exists)) {
        result =
            ls6_set_attributes(volume, path, saving->attributes ? saving->attributes : &attributes);
    }
    return result == 0 && saving->mtime ? vfs_set_mtime(volume, path, saving->mtime) : result;
}

int ls6_save(struct ls6 *ls6, const struct spec *spec, const struct saving *saving)
{
    struct files *files = &ls6->builtin.files;
    struct entry entry;
    bool is_new = false;
    struct saving dated = *saving;
    dated.mtime = saving->mtime ? saving->mtime : builtin_file_date(&ls6->builtin);
    files_close_all(files);
    int error = ls6_find_target(ls6, spec, &entry, &is_new);
    return error ? error
                 : ls6_write_error(files_commit(files, entry.name.drive, save,
                                                &(struct save){&dated, spec, &entry.attributes}));
}

int ls6_remove(struct ls6 *ls6, const struct name *name)
{
    return ls6_write_error(files_erase(&ls6->builtin.files, name, NULL, NULL));
}

int ls6_rename(struct ls6 *ls6, const struct name *name, const uint8_t new_name[NAME_BYTES])
{
    return ls6_write_error(files_rename(&ls6->builtin.files, name, new_name, NULL, NULL));
}
