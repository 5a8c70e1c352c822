/* Changing files. Each public call packs a request for a function that volume_change() runs. */
#include "fslib/volume/volume.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "fslib/base/bytes.h"
#include "fslib/base/error.h"
#include "fslib/volume/detect/disguise.h"

struct request {
    const char *path;
    const char *new_path;
    const uint8_t *data;
    size_t size, offset;
    int64_t mtime;
    bool read_only;
};

static int prepare(struct vfs_volume *volume, const char *path)
{
    int result = volume_need_writable_files(volume);
    return result < 0 ? result : volume_hold(volume, path);
}

static int prepare_existing(struct vfs_volume *volume, const char *path, struct vfs_file *file,
                            fs_id *id)
{
    int result = volume_find(volume, path, file, id);
    return result < 0 ? result : prepare(volume, path);
}

/* Whether a disk holds a system can turn on one file, its kernel. */
static void notice_system(struct vfs_volume *volume)
{
    if (volume->table.boots != table_find_boots(volume->fs)) {
        volume->table.current = false;
    }
}

/* Ends a change to one file, whose entry in the table is then out of date. */
static int finish(struct vfs_volume *volume, fs_id id, int result)
{
    if (result == 0 && volume->table.current) {
        result = table_update(&volume->table, volume->fs, id);
        notice_system(volume);
    }
    return volume_explain(volume, result);
}

static int store_boot(struct vfs_volume *volume, const char *path, const uint8_t *data, size_t size)
{
    struct fs *fs = volume_fs_of(volume, path);
    if (fs == NULL || fs->format->driver->write_boot == NULL) {
        return FAIL(&volume->error, -EINVAL, "this format has no boot area there");
    }
    const struct fs_driver *driver = fs->format->driver;
    uint32_t capacity = driver->boot_capacity(fs);
    if (size > capacity) {
        return FAIL(&volume->error, -ENOSPC, "the boot area of this disk holds only %u bytes",
                    capacity);
    }
    volume->table.current = false;
    int result = driver->write_boot(fs, data, (uint32_t)size);
    if (result == 0 && size > 0) {
        result = disguise_check_boot(fs, &volume->store.image.content, &volume->catalog, data,
                                     (uint32_t)size);
    }
    if (result == -EMEDIUMTYPE) {
        return FAIL(&volume->error, -EINVAL,
                    "with that boot area, this %s disk would be taken for another format; write "
                    "it to a disk of the format that it came from",
                    fs->format->name);
    }
    return volume_explain(volume, result);
}

static int store_content(struct vfs_volume *volume, const char *path, const uint8_t *data,
                         size_t size)
{
    if (vfs_is_boot_path(path)) {
        return store_boot(volume, path, data, size);
    }
    const struct fs_driver *driver = volume->format->driver;
    struct vfs_file file;
    fs_id id = FS_NO_FILE;
    int result = volume_find(volume, path, &file, &id);
    if (result == -ENOENT) {
        struct fs_name name;
        result = volume_parse_name(volume, path, &name);
        if (result < 0) {
            return result;
        }
        result = driver->create(volume->fs, &name, &id);
    }
    if (result == 0) {
        result = size > VFS_MAX_IMAGE_BYTES ? -ENOSPC
                                            : driver->write(volume->fs, id, data, (uint32_t)size);
    }
    if (result == 0) {
        struct fs_date now = table_date_from_time(time(NULL));
        result = driver->set_date(volume->fs, id, &now);
    }
    return finish(volume, id, result);
}

static int write_whole(struct vfs_volume *volume, const void *context)
{
    const struct request *request = context;
    int result = prepare(volume, request->path);
    return result < 0 ? result : store_content(volume, request->path, request->data, request->size);
}

int vfs_write(struct vfs_volume *volume, const char *path, const void *data, size_t size)
{
    struct request request = {.path = path, .data = size > 0 ? data : "", .size = size};
    return volume_change(volume, write_whole, &request);
}

/* With data, patches the file at offset; without, makes offset its size. */
static int write_part(struct vfs_volume *volume, const void *context)
{
    const struct request *request = context;
    if (request->offset > VFS_MAX_IMAGE_BYTES || request->size > VFS_MAX_IMAGE_BYTES) {
        return volume_explain(volume, -ENOSPC);
    }
    struct buffer content = {0};
    int result = prepare(volume, request->path);
    if (result == 0) {
        result = vfs_read(volume, request->path, &content.bytes, &content.size);
    }
    if (result < 0) {
        return result;
    }
    content.capacity = content.size;
    size_t end = request->offset + request->size;
    size_t size = request->data == NULL ? end : max_size(end, content.size);
    result = volume_explain(volume, buffer_resize(&content, size));
    if (result == 0) {
        if (request->data != NULL) {
            memcpy(content.bytes + request->offset, request->data, request->size);
        }
        result = store_content(volume, request->path, content.bytes, content.size);
    }
    buffer_free(&content);
    return result;
}

int vfs_write_at(struct vfs_volume *volume, const char *path, size_t offset, const void *data,
                 size_t size)
{
    struct request request = {.path = path, .data = data, .size = size, .offset = offset};
    struct vfs_file file;
    return size == 0 ? vfs_stat(volume, path, &file) : volume_change(volume, write_part, &request);
}

int vfs_truncate(struct vfs_volume *volume, const char *path, size_t size)
{
    struct request request = {.path = path, .offset = size};
    return volume_change(volume, write_part, &request);
}

static int remove_file(struct vfs_volume *volume, const void *context)
{
    const struct request *request = context;
    struct vfs_file file;
    fs_id id;
    int result = prepare_existing(volume, request->path, &file, &id);
    if (result < 0) {
        return result;
    }
    if (id == TABLE_BOOT) {
        return store_boot(volume, request->path, (const uint8_t *)"", 0);
    }
    table_remove(&volume->table, id);
    result = volume->format->driver->remove(volume->fs, id);
    if (result == 0) {
        notice_system(volume);
    }
    return volume_explain(volume, result);
}

int vfs_remove(struct vfs_volume *volume, const char *path)
{
    struct request request = {.path = path};
    return volume_change(volume, remove_file, &request);
}

/* The boot area is no directory entry, so a file moves into or out of it by copying. */
static int move_content(struct vfs_volume *volume, const struct request *request)
{
    uint8_t *data;
    size_t size;
    int result = vfs_read(volume, request->path, &data, &size);
    if (result < 0) {
        return result;
    }
    result = remove_file(volume, request);
    result = result < 0 ? result : store_content(volume, request->new_path, data, size);
    free(data);
    return result;
}

static int rename_file(struct vfs_volume *volume, const void *context)
{
    const struct request *request = context;
    struct vfs_file file;
    struct vfs_file target;
    fs_id id;
    fs_id target_id = FS_NO_FILE;
    int result = prepare_existing(volume, request->path, &file, &id);
    result = result < 0 ? result : volume_hold(volume, request->new_path);
    if (result < 0) {
        return result;
    }
    bool replaces = volume_find(volume, request->new_path, &target, &target_id) == 0;
    if (replaces && strcmp(target.path, file.path) == 0) {
        return 0;
    }
    if (id == TABLE_BOOT || vfs_is_boot_path(request->new_path)) {
        return move_content(volume, request);
    }
    struct fs_name name;
    if (replaces) {
        name = table_name_of(&target);
        result = remove_file(volume, &(struct request){.path = request->new_path});
    } else {
        result = volume_parse_name(volume, request->new_path, &name);
    }
    if (result < 0) {
        return result;
    }
    table_remove(&volume->table, id);
    result = volume->format->driver->rename(volume->fs, &id, &name);
    return finish(volume, id, result);
}

int vfs_rename(struct vfs_volume *volume, const char *from, const char *to)
{
    struct request request = {.path = from, .new_path = to};
    return volume_change(volume, rename_file, &request);
}

static bool has_namesake(const struct vfs_volume *volume, const struct vfs_file *file,
                         const struct fs_name *name)
{
    size_t count;
    const struct vfs_file *files = table_files(&volume->table, &count);
    for (size_t i = 0; i < count; i++) {
        struct fs_name other = table_name_of(&files[i]);
        if (memcmp(&other, name, sizeof other) == 0 && strcmp(files[i].path, file->path) != 0) {
            return true;
        }
    }
    return false;
}

static int respell(struct vfs_volume *volume, const void *context)
{
    const struct request *request = context;
    struct vfs_file file;
    fs_id id;
    int result = prepare_existing(volume, request->path, &file, &id);
    if (result < 0 || memcmp(file.disk_name, request->data, FS_NAME_LENGTH) == 0) {
        return result;
    }
    struct fs_name name = {.user = file.user};
    memcpy(name.text, request->data, FS_NAME_LENGTH);
    struct fs_name capitals[] = {name, table_name_of(&file)};
    fs_name_to_capitals(&capitals[0]);
    fs_name_to_capitals(&capitals[1]);
    const struct fs_driver *driver = volume->format->driver;
    if (id == TABLE_BOOT || memcmp(&capitals[0], &capitals[1], sizeof name) != 0 ||
        driver->check_name(volume->fs, &name) < 0 || has_namesake(volume, &file, &name)) {
        return FAIL(&volume->error, -EINVAL, "that is not a free spelling of this file's name");
    }
    volume->table.current = false;
    return volume_explain(volume, driver->rename(volume->fs, &id, &name));
}

int vfs_respell(struct vfs_volume *volume, const char *path, const uint8_t disk_name[11])
{
    return volume_change(volume, respell, &(struct request){.path = path, .data = disk_name});
}

static int set_mtime(struct vfs_volume *volume, const void *context)
{
    const struct request *request = context;
    struct vfs_file file;
    fs_id id;
    int result = prepare_existing(volume, request->path, &file, &id);
    if (result < 0 || id == TABLE_BOOT) {
        return result;
    }
    struct fs_date date = table_date_from_time(request->mtime);
    return finish(volume, id, volume->format->driver->set_date(volume->fs, id, &date));
}

int vfs_set_mtime(struct vfs_volume *volume, const char *path, int64_t mtime)
{
    struct request request = {.path = path, .mtime = mtime};
    return volume_change(volume, set_mtime, &request);
}

static int set_read_only(struct vfs_volume *volume, const void *context)
{
    const struct request *request = context;
    struct vfs_file file;
    fs_id id;
    int result = prepare_existing(volume, request->path, &file, &id);
    if (result < 0 || id == TABLE_BOOT || file.read_only == request->read_only) {
        return result;
    }
    result = volume->format->driver->set_read_only(volume->fs, id, request->read_only);
    return finish(volume, id, result);
}

int vfs_set_read_only(struct vfs_volume *volume, const char *path, bool read_only)
{
    struct request request = {.path = path, .read_only = read_only};
    return volume_change(volume, set_read_only, &request);
}
