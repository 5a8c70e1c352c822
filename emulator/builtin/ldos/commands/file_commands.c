/* REMOVE, RENAME and ATTRIB. */
#include "emulator/builtin/ldos/commands/commands.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "fslib/base/bytes.h"

static int remove_one(struct ls6 *ls6, const struct spec *spec)
{
    if (spec->device) {
        return ls6_remove_device(ls6, spec->device);
    }
    struct entry entry;
    int error = ls6_find(ls6, spec, ACCESS_REMOVE, &entry);
    if (error) {
        return error;
    }
    ls6_say(ls6, "Removing: %s", spec_spell(spec->name, (int)entry.name.drive).text);
    return ls6_remove(ls6, &entry.name);
}

int ls6_remove_command(struct ls6 *ls6, const char *tail)
{
    struct spec spec;
    if (!spec_next(&tail, &spec)) {
        return ls6_need_file(ls6);
    }
    int error = 0;
    do {
        /* What follows a name at once may have been meant as a part of it. */
        error = strchr(" ,", *tail) ? remove_one(ls6, &spec) : ERROR_BAD_NAME;
    } while (!error && spec_next(&tail, &spec));
    return error || *tail == '\0' ? error : ERROR_BAD_NAME;
}

static int rename_device(struct ls6 *ls6, uint16_t from, uint16_t to)
{
    uint16_t block = from ? ls6_find_device(ls6, from) : 0;
    if (block < DCB_FIRST_SPARE) {
        return block ? ERROR_SYSTEM_DEVICE : ERROR_NO_DEVICE;
    }
    if (to == 0 || ls6_find_device(ls6, to)) {
        return to ? ERROR_DEVICE_IN_USE : ERROR_BAD_NAME;
    }
    ls6_poke16(ls6, block + DCB_NAME, to);
    return 0;
}

int ls6_rename_command(struct ls6 *ls6, const char *tail)
{
    struct spec from;
    struct spec to;
    struct entry entry;
    if (!spec_next(&tail, &from) || !spec_next(&tail, &to) || !text_is_blank(tail)) {
        return ls6_refuse(ls6, "Give the old name and the new, as in RENAME OLD/TXT NEW/TXT");
    }
    if (from.device || to.device) {
        return rename_device(ls6, from.device, to.device);
    }
    spec_fill_in(&to, from.name);
    int error = ls6_find(ls6, &from, ACCESS_RENAME, &entry);
    error = error ? error : spec_check(&to);
    if (error) {
        return error;
    }
    int drive = (int)entry.name.drive;
    ls6_say(ls6, "Renaming: %s to %s", spec_spell(from.name, drive).text,
            spec_spell(to.name, drive).text);
    error = ls6_rename(ls6, &entry.name, to.name);
    return error == ERROR_BAD_NAME ? ls6_refuse(ls6, "Duplicate file name") : error;
}

/* ---- ATTRIB ---- */

enum { OWNER, PROTECTION, VISIBLE, INVISIBLE, FILE_PARAMETERS };
enum { LABEL, NEW_PASSWORD, MASTER_PASSWORD, LOCK, UNLOCK, DISK_PARAMETERS };

/* Two letters tell the levels apart, but for REMOVE, RENAME and READ; RE is the last. */
static int level_named(struct parameter word)
{
    for (int level = ACCESS_NONE; level >= 0 && word.length >= 2; level--) {
        if (strncasecmp(ls6_access_names[level], word.text, word.length) == 0) {
            return level;
        }
    }
    return -1;
}

struct attribute_change {
    uint16_t password;
    const struct parameter *given;
};

static int change_attributes(const struct file_change *change, unsigned drive,
                             const struct vfs_file *file)
{
    const struct attribute_change *request = change->context;
    const struct parameter *given = request->given;
    struct vfs_volume *volume = files_volume(change->files, drive);
    struct attributes attributes = ls6_attributes_of(volume, file);
    if (!files_is_family(volume, VFS_LDOS)) {
        return -ENOTSUP;
    }
    if (ls6_access(&attributes, request->password) != ACCESS_FULL) {
        return -EACCES;
    }
    if (given[OWNER].kind) {
        attributes.owner_password = spec_hash_password(given[OWNER].text, given[OWNER].length);
    }
    if (given[PROTECTION].kind) {
        attributes.protection = level_named(given[PROTECTION]);
    }
    attributes.invisible = parameter_is_on(given[INVISIBLE], attributes.invisible);
    attributes.invisible = !parameter_is_on(given[VISIBLE], !attributes.invisible);
    return ls6_set_attributes(volume, file->path, &attributes);
}

static int attrib_file(struct ls6 *ls6, const struct spec *spec, const char *tail)
{
    struct parameter given[FILE_PARAMETERS] = {0};
    struct entry entry;
    if (*tail == '\0' || parameters_read(tail, "OWNER PROT VIS INV", given) ||
        given[OWNER].kind == PARAMETER_NUMBER ||
        (given[PROTECTION].kind && level_named(given[PROTECTION]) < 0)) {
        return ERROR_BAD_PARAMETER;
    }
    struct attribute_change request = {spec->password, given};
    struct file_change change = {
        .apply = change_attributes, .files = &ls6->builtin.files, .context = &request};
    int error = ls6_find(ls6, spec, ACCESS_FULL, &entry);
    return error ? error : ls6_write_error(files_change(&entry.name, &change));
}

static void spell_hash(uint16_t hash, char value[VFS_VALUE_MAX])
{
    snprintf(value, VFS_VALUE_MAX, "%04X", hash);
}

/* LOCK gives the master password to every visible file, and UNLOCK takes their passwords away. */
static int set_every_owner(struct vfs_volume *volume, const char *hash)
{
    const struct vfs_file *files = NULL;
    size_t count = 0;
    int result = vfs_list(volume, &files, &count);
    for (size_t i = 0; i < count && result == 0; i++) {
        struct vfs_file file = files[i];
        struct attributes attributes = ls6_attributes_of(volume, &file);
        if (!vfs_is_boot_path(file.path) && !attributes.system && !attributes.invisible) {
            result = vfs_set_attribute(volume, file.path, "owner_password", hash);
        }
        result = result < 0 ? result : vfs_list(volume, &files, &count);
    }
    return result;
}

static int change_disk(struct vfs_volume *volume, const void *context)
{
    const struct parameter *given = context;
    struct parameter master = given[MASTER_PASSWORD];
    char stored[VFS_VALUE_MAX];
    char value[VFS_VALUE_MAX];
    int result = vfs_get_attribute(volume, "", "password", stored);
    spell_hash(master.kind ? spec_hash_password(master.text, master.length)
                           : spec_hash_password("PASSWORD", strlen("PASSWORD")),
               value);
    if (result < 0 || strcmp(stored, value) != 0) {
        return result < 0 ? -ENOTSUP : -EACCES;
    }
    if (given[LABEL].kind) {
        snprintf(value, sizeof value, "%.*s", (int)given[LABEL].length, given[LABEL].text);
        result = vfs_set_attribute(volume, "", "label", value);
    }
    if (result == 0 && given[NEW_PASSWORD].kind) {
        spell_hash(spec_hash_password(given[NEW_PASSWORD].text, given[NEW_PASSWORD].length),
                   stored);
        result = vfs_set_attribute(volume, "", "password", stored);
    }
    if (result == 0 && (given[LOCK].value || given[UNLOCK].value)) {
        result = set_every_owner(volume, given[LOCK].value ? stored : NULL);
    }
    return result;
}

static int attrib_disk(struct ls6 *ls6, unsigned drive, const char *tail)
{
    struct parameter given[DISK_PARAMETERS] = {0};
    struct vfs_info info;
    if (*tail == '\0' || parameters_read(tail, "NAME PW MPW LOCK UNLOCK", given)) {
        return ERROR_BAD_PARAMETER;
    }
    for (unsigned i = LABEL; i <= MASTER_PASSWORD; i++) {
        if (given[i].kind && given[i].kind != PARAMETER_STRING && given[i].kind != PARAMETER_WORD) {
            return ERROR_BAD_PARAMETER;
        }
    }
    int error = ls6_check_drive(ls6, drive, &info);
    error = error ? error
                  : ls6_write_error(files_commit(&ls6->builtin.files, drive, change_disk, given));
    return error == ERROR_PROTECTED ? ls6_refuse(ls6, "Give the master password, as MPW=\"...\"")
                                    : error;
}

int ls6_attrib(struct ls6 *ls6, const char *tail)
{
    struct spec spec;
    if (!spec_next(&tail, &spec) || spec.device) {
        return ls6_need_file(ls6);
    }
    bool names_disk = name_is_blank(spec.name) && spec.drive != ANY_DRIVE;
    return names_disk ? attrib_disk(ls6, spec.drive, tail) : attrib_file(ls6, &spec, tail);
}
