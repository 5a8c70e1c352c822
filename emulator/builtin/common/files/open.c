/* The calls on a file that is open through a control block. */
#include "emulator/builtin/common/files/held.h"

#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/base/error.h"

struct request {
    unsigned drive;
    char path[VFS_PATH_MAX];
    uint32_t block;
    bool replace;
    size_t offset, size;
    const uint8_t *data;
};

static struct request request_for(const struct name *name, uint32_t block)
{
    struct request request = {.drive = name->drive, .block = block};
    vfs_path_of(name->user, name->text, request.path);
    return request;
}

static int enter(struct files *files, enum share_action action, const struct request *request)
{
    return files_enter(files, action, request->drive, request->path, request->block, false);
}

int files_open(struct files *files, const struct name *name, uint32_t block, struct vfs_file *file)
{
    struct request request = request_for(name, block);
    int result = enter(files, SHARE_OPEN, &request);
    if (result < 0) {
        return result;
    }
    struct held_file *held = held_find(files, name->drive, request.path);
    if (held && !held->pending) {
        held_drop(files, held); /* it may have changed while it was not pinned */
    }
    result = vfs_stat(files_volume(files, name->drive), request.path, file);
    if (result == 0 && held && held->pending) {
        file->size = held->content.size;
    }
    return files_leave(files, name->drive, result);
}

/* With the exclusive pin first, entering the inner call cannot wait. */
static int with_own_pin(struct files *files, enum share_action action,
                        const struct request *request,
                        int (*work)(struct files *files, const struct request *request))
{
    struct vfs_volume *volume = files_volume(files, request->drive);
    int result = vfs_pin(volume, request->path, VFS_PIN_HOST);
    if (result < 0) {
        return result;
    }
    result = enter(files, action, request);
    if (result == 0) {
        result = work(files, request);
        share_leave(files->parts->share, result == 0);
    }
    vfs_unpin(volume, request->path, VFS_PIN_HOST);
    return result;
}

static int make_empty(struct files *files, const struct request *request)
{
    struct held_file *held = held_find(files, request->drive, request->path);
    if (held) {
        held_drop(files, held);
    }
    struct vfs_volume *volume = files_volume(files, request->drive);
    struct vfs_file file;
    bool is_new = vfs_stat(volume, request->path, &file) < 0;
    int result = is_new ? held_fits(files, request->drive, request->path, 0) : 0;
    result = result < 0 ? result : vfs_write(volume, request->path, NULL, 0);
    if (result == 0 && files->finish_new_file) {
        result = files->finish_new_file(volume, request->path, files->context);
    }
    return result;
}

static int create(struct files *files, const void *context)
{
    const struct request *request = context;
    struct vfs_volume *volume = files_volume(files, request->drive);
    struct vfs_file file;
    if (vfs_stat(volume, request->path, &file) == 0 && (!request->replace || file.read_only)) {
        return request->replace ? -EACCES : -EEXIST;
    }
    int result = vfs_check_path(volume, request->path, NULL);
    return result < 0 ? result : with_own_pin(files, SHARE_CREATE, request, make_empty);
}

int files_create(struct files *files, const struct name *name, uint32_t block, bool replace)
{
    struct request request = request_for(name, block);
    request.replace = replace;
    return files_with_claim(files, SHARE_LOOK, name->drive, "", create, &request);
}

int files_read(struct files *files, const struct name *name, uint32_t block, size_t offset,
               uint8_t *data, size_t size)
{
    struct request request = request_for(name, block);
    int result = enter(files, SHARE_READ, &request);
    if (result < 0) {
        return result;
    }
    struct held_file *held = NULL;
    result = held_get(files, name->drive, request.path, &held);
    if (result == 0 && offset < held->content.size) {
        result = (int)min_size(size, held->content.size - offset);
        memcpy(data, held->content.bytes + offset, result);
    }
    return files_leave(files, name->drive, result);
}

static int patch(struct files *files, const struct request *request)
{
    struct held_file *held = NULL;
    int result = held_get(files, request->drive, request->path, &held);
    if (result < 0) {
        return result;
    }
    held->block = request->block;
    return held_write(files, held, request->offset, request->data, request->size);
}

static int write_part(struct files *files, const void *context)
{
    const struct request *request = context;
    struct vfs_file file;
    int result = vfs_stat(files_volume(files, request->drive), request->path, &file);
    if (result < 0 || (file.read_only && !files->checks_protection_itself)) {
        return result < 0 ? result : -EACCES;
    }
    return with_own_pin(files, SHARE_WRITE, request, patch);
}

int files_write(struct files *files, const struct name *name, uint32_t block, size_t offset,
                const uint8_t *data, size_t size)
{
    struct request request = request_for(name, block);
    request.offset = offset;
    request.data = data;
    request.size = size;
    return files_with_claim(files, SHARE_LOOK, name->drive, "", write_part, &request);
}

size_t files_size(struct files *files, const struct name *name)
{
    struct request request = request_for(name, 0);
    const struct held_file *held = held_find(files, name->drive, request.path);
    if (held) {
        return held->content.size;
    }
    struct vfs_volume *volume = files_volume(files, name->drive);
    struct vfs_file file;
    return volume && vfs_stat(volume, request.path, &file) == 0 ? file.size : 0;
}

static int close_file(struct files *files, const struct request *request, int64_t mtime)
{
    struct held_file *held = held_find(files, request->drive, request->path);
    bool written = held && held->written;
    int result =
        files_enter(files, SHARE_CLOSE, request->drive, request->path, request->block, written);
    if (result == 0) {
        struct vfs_volume *volume = files_volume(files, request->drive);
        struct vfs_file file;
        result = written ? held_store(files, held) : vfs_stat(volume, request->path, &file);
        if (result == 0 && written && mtime != 0) {
            result = vfs_set_mtime(volume, request->path, mtime);
        }
        result = files_leave(files, request->drive, result);
    }
    if (held && held->pending && result != -ECANCELED) {
        struct vfs_error line;
        error_set(&line, "what the guest added to %s could not be stored", request->path);
        files_tell(files, request->drive, line.text);
    }
    if (written) {
        held_drop(files, held);
    }
    return result;
}

int files_close(struct files *files, const struct name *name, uint32_t block, int64_t mtime)
{
    struct request request = request_for(name, block);
    return close_file(files, &request, mtime);
}

void files_close_all(struct files *files)
{
    for (struct held_file *held = files->held; held < files->held + HELD_FILES; held++) {
        if (held->pending) {
            struct request request = {.drive = held->drive, .block = held->block};
            memcpy(request.path, held->path, sizeof request.path);
            close_file(files, &request, 0);
        }
    }
    files_forget_all(files);
}
