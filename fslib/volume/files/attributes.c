/* Attributes of files and of the disk. */
#include "fslib/volume/volume.h"

#include <errno.h>
#include <string.h>

#include "fslib/base/error.h"

struct request {
    const char *path, *name, *value;
};

/* The disk, a partition or a file. */
static int find_owner(struct vfs_volume *volume, const char *path, struct fs **fs, fs_id *id)
{
    struct vfs_file file;
    bool is_folder = path[0] == '\0' || path[strlen(path) - 1] == '/';
    *id = FS_NO_FILE;
    int result = is_folder ? volume_need_fs(volume) : volume_find(volume, path, &file, id);
    if (result < 0) {
        return result;
    }
    *fs = is_folder ? volume_fs_of(volume, path) : volume->fs;
    return *fs != NULL ? 0 : volume_explain(volume, -ENOENT);
}

int vfs_attribute_names(struct vfs_volume *volume, const char *path, const char *const **names)
{
    static const char *const none[] = {NULL};
    struct fs *fs = NULL;
    fs_id id;
    int result = find_owner(volume, path, &fs, &id);
    if (result < 0) {
        return result;
    }
    const struct fs_driver *driver = fs->format->driver;
    *names = id == TABLE_BOOT ? none : driver->attribute_names(fs, id == FS_NO_FILE);
    return 0;
}

int vfs_get_attribute(struct vfs_volume *volume, const char *path, const char *name,
                      char value[VFS_VALUE_MAX])
{
    struct fs *fs = NULL;
    fs_id id;
    int result = find_owner(volume, path, &fs, &id);
    if (result < 0) {
        return result;
    }
    const struct fs_driver *driver = fs->format->driver;
    result = id == TABLE_BOOT ? -ENOTSUP : driver->get_attribute(fs, id, name, value);
    return volume_explain(volume, result);
}

static int set_attribute(struct vfs_volume *volume, const void *context)
{
    const struct request *request = context;
    struct fs *fs = NULL;
    fs_id id;
    int result = find_owner(volume, request->path, &fs, &id);
    result = result < 0 ? result : volume_need_writable_files(volume);
    if (result == 0 && id != FS_NO_FILE) {
        result = volume_hold(volume, request->path);
    }
    if (result < 0) {
        return result;
    }
    const struct fs_driver *driver = fs->format->driver;
    result =
        id == TABLE_BOOT ? -ENOTSUP : driver->set_attribute(fs, id, request->name, request->value);
    if (result == -EINVAL || result == -ENOTSUP) {
        return FAIL(&volume->error, result, "this disk cannot store \"%s\" as %s",
                    request->value != NULL ? request->value : "", request->name);
    }
    if (id == FS_NO_FILE) {
        volume->table.current = false;
    } else if (result == 0 && volume->table.current) {
        result = table_update(&volume->table, volume->fs, id);
    }
    return volume_explain(volume, result);
}

int vfs_set_attribute(struct vfs_volume *volume, const char *path, const char *name,
                      const char *value)
{
    struct request request = {path, name, value};
    return volume_change(volume, set_attribute, &request);
}
