/* Finding and reading files. */
#include "fslib/volume/volume.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "fslib/base/error.h"
#include "fslib/base/hash.h"

bool vfs_is_boot_path(const char *path)
{
    return fs_take_folder(&path) >= 0 && strcasecmp(path, VFS_BOOT_PATH) == 0;
}

int volume_find(struct vfs_volume *volume, const char *path, struct vfs_file *file, fs_id *id)
{
    int result = volume_need_table(volume);
    if (result < 0) {
        return result;
    }
    const struct vfs_file *found = table_find(&volume->table, path, id);
    if (found == NULL) {
        return volume_explain(volume, -ENOENT);
    }
    *file = *found;
    return 0;
}

int volume_parse_name(struct vfs_volume *volume, const char *path, struct fs_name *name)
{
    int result = fs_name_from_path(path, name);
    if (result == -ENAMETOOLONG) {
        return FAIL(&volume->error, result,
                    "the name is too long; the disk takes 8 characters and an extension of 3");
    }
    const struct fs_summary *summary = volume_summary(volume);
    if (summary->partitions > 0 &&
        (strchr(path, '/') == NULL || volume_fs_of(volume, path) == NULL)) {
        return FAIL(&volume->error, -EINVAL,
                    "a hard disk keeps files only in its partitions, the folders 0 to %u",
                    summary->partitions - 1);
    }
    if (result < 0 || (summary->partitions == 0 && name->user >= summary->users) ||
        volume->format->driver->check_name(volume->fs, name) < 0) {
        return FAIL(&volume->error, -EINVAL,
                    "this %s disk cannot store that name; use letters and digits, a letter first",
                    vfs_family_name(volume->format->family));
    }
    return 0;
}

int vfs_check_path(struct vfs_volume *volume, const char *path, char stored[VFS_PATH_MAX])
{
    struct vfs_file file;
    int result = volume_find(volume, path, &file, NULL);
    if (result == -ENOENT && vfs_is_boot_path(path)) {
        struct fs *fs = volume_fs_of(volume, path);
        bool has_room = fs != NULL && fs->format->driver->boot_capacity(fs) > 0;
        snprintf(file.path, sizeof file.path, "%.*s" VFS_BOOT_PATH, (int)strcspn(path, "."), path);
        result = has_room ? 0 : FAIL(&volume->error, -EINVAL, "this format has no boot area there");
    } else if (result == -ENOENT) {
        struct fs_name name;
        result = volume_parse_name(volume, path, &name);
        fs_name_to_path(&name, file.path);
    }
    if (result == 0 && stored != NULL) {
        memcpy(stored, file.path, VFS_PATH_MAX);
    }
    return result;
}

void vfs_path_of(unsigned user, const uint8_t disk_name[11], char path[VFS_PATH_MAX])
{
    struct fs_name name = {.user = (uint8_t)user};
    memcpy(name.text, disk_name, sizeof name.text);
    fs_name_to_path(&name, path);
}

int vfs_list(struct vfs_volume *volume, const struct vfs_file **files, size_t *count)
{
    int result = volume_need_table(volume);
    if (result == 0) {
        *files = table_files(&volume->table, count);
    }
    return result;
}

int vfs_stat(struct vfs_volume *volume, const char *path, struct vfs_file *file)
{
    return volume_find(volume, path, file, NULL);
}

static int read_as_it_stands(struct vfs_volume *volume, const char *path, uint8_t **data,
                             size_t *size)
{
    struct vfs_file file;
    fs_id id;
    int result = volume_find(volume, path, &file, &id);
    if (result < 0) {
        return result;
    }
    /* A spare NUL lets callers treat text as a string, and gives an empty file an address. */
    uint8_t *bytes = malloc((size_t)file.size + 1);
    if (bytes == NULL) {
        return volume_explain(volume, -ENOMEM);
    }
    bytes[file.size] = '\0';
    struct fs *fs = id == TABLE_BOOT ? volume_fs_of(volume, file.path) : volume->fs;
    const struct fs_driver *driver = fs->format->driver;
    result = id == TABLE_BOOT ? driver->read_boot(fs, bytes) : driver->read(fs, id, bytes);
    if (result < 0) {
        free(bytes);
        return volume_explain(volume, result);
    }
    *data = bytes;
    *size = file.size;
    return 0;
}

int vfs_read(struct vfs_volume *volume, const char *path, uint8_t **data, size_t *size)
{
    int result = vfs_check_whole(volume, path);
    return result < 0 ? result : read_as_it_stands(volume, path, data, size);
}

int vfs_fingerprint(struct vfs_volume *volume, const char *path, uint64_t *fingerprint)
{
    struct vfs_file file;
    fs_id id;
    int result = volume_find(volume, path, &file, &id);
    if (result < 0) {
        return result;
    }
    uint64_t places = hash_bytes(id, &file.size, sizeof file.size);
    const struct fs_driver *driver = volume->format->driver;
    if (driver->digest != NULL && id != TABLE_BOOT &&
        file.size > (uint64_t)file.blocks * volume_summary(volume)->block_size) {
        *fingerprint = places ^ driver->digest(volume->fs, id);
        return 0;
    }
    uint8_t *data = NULL;
    size_t size = 0;
    volume->fs->view.trace = &places;
    result = read_as_it_stands(volume, path, &data, &size);
    volume->fs->view.trace = NULL;
    *fingerprint = hash_bytes(places, data, size);
    free(data);
    return result == -EIO ? 0 : result;
}
