/* Entering and leaving calls, finding files, and the calls on open ones. */
#include "emulator/builtin/common/files/held.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/base/error.h"

enum { LONGEST_WAIT_MICROSECONDS = 15000000 };

struct vfs_volume *files_volume(const struct files *files, unsigned drive)
{
    return drive < DRIVE_COUNT ? files->parts->drives[drive].volume : NULL;
}

/* ---- Calls ---- */

int files_enter(struct files *files, enum share_action action, unsigned drive, const char *path,
                uint32_t block, bool claims)
{
    if (files_volume(files, drive) == NULL) {
        return -ENOMEDIUM;
    }
    files->used_drives |= 1U << drive;
    struct share_call call = {
        .action = action, .drives = 1U << drive, .claims = claims, .block = block};
    call.removes = action == SHARE_CHANGE; /* a renamed file is closed first */
    call.will_close = files->will_close;
    call.outlives_program = files->blocks_outlive_programs;
    snprintf(call.path, sizeof call.path, "%s", path);
    return share_enter(files->parts->share, &call);
}

int files_look(struct files *files, unsigned drive)
{
    return files_enter(files, SHARE_LOOK, drive, "", 0, false);
}

static void tell(struct files *files, unsigned drive, const char *text)
{
    struct vfs_error line;
    error_set(&line, "drive %c: %s", files_drive_name(files, drive), text);
    if (strcmp(line.text, files->last_told.text) != 0) {
        console_notice(files->parts->console, "%s", line.text);
    }
    files->last_told = line;
}

int files_leave(struct files *files, unsigned drive, int result)
{
    if (result == -EIO || result == -EINVAL || result == -EUCLEAN || result == -EMEDIUMTYPE) {
        tell(files, drive, vfs_last_error(files_volume(files, drive)));
    } else if (result == -EMFILE) {
        tell(files, drive, "the program is writing too many files at once");
    }
    int committed = share_leave(files->parts->share, result >= 0);
    return committed < 0 ? committed : result;
}

static int need_writable_disk(struct files *files, unsigned drive)
{
    struct vfs_info info;
    int result = vfs_info(files_volume(files, drive), &info);
    if (result == 0 && info.read_only_reason) {
        tell(files, drive, info.read_only_reason);
        return -EROFS;
    }
    return result == 0 && files->locked_drives >> drive & 1 ? -EROFS : result;
}

int files_with_claim(struct files *files, enum share_action action, unsigned drive,
                     const char *path, int (*work)(struct files *files, const void *context),
                     const void *context)
{
    int64_t deadline = 0;
    for (;;) {
        int result = files_enter(files, action, drive, path, 0, true);
        if (result < 0) {
            return result;
        }
        result = need_writable_disk(files, drive);
        result = files_leave(files, drive, result < 0 ? result : work(files, context));
        if (result != -EBUSY) {
            return result;
        }
        int64_t now = clock_host_microseconds();
        deadline = deadline ? deadline : now + LONGEST_WAIT_MICROSECONDS;
        if (now > deadline) {
            tell(files, drive, vfs_last_error(files_volume(files, drive)));
            return result;
        }
        if (share_pause(files->parts->share, drive) < 0) {
            return -ECANCELED;
        }
    }
}

/* ---- Looking ---- */

int files_info(struct files *files, unsigned drive, struct vfs_info *info)
{
    int result = files_look(files, drive);
    return result < 0 ? result
                      : files_leave(files, drive, vfs_info(files_volume(files, drive), info));
}

int files_match(struct files *files, const struct name *pattern, struct listing *listing)
{
    const struct vfs_file *all = NULL;
    size_t count = 0;
    int result = vfs_list(files_volume(files, pattern->drive), &all, &count);
    *listing = (struct listing){.files = malloc((count + 1) * sizeof *all)};
    if (listing->files == NULL) {
        return -ENOMEM;
    }
    for (size_t i = 0; i < count; i++) {
        if (all[i].user == pattern->user && name_matches(pattern->text, all[i].disk_name) &&
            !vfs_is_boot_path(all[i].path)) {
            struct vfs_file *file = &listing->files[listing->count++];
            const struct held_file *held = held_find(files, pattern->drive, all[i].path);
            *file = all[i];
            file->size = held && held->pending ? held->content.size : file->size;
        }
    }
    return result;
}

int files_list(struct files *files, const struct name *pattern, struct listing *listing)
{
    *listing = (struct listing){0};
    int result = files_look(files, pattern->drive);
    return result < 0 ? result
                      : files_leave(files, pattern->drive, files_match(files, pattern, listing));
}

int files_find(struct files *files, const struct name *pattern, struct vfs_file *file)
{
    struct listing listing;
    int result = files_list(files, pattern, &listing);
    if (result == 0 && listing.count == 0) {
        result = -ENOENT;
    } else if (result == 0) {
        *file = listing.files[0];
    }
    free(listing.files);
    return result;
}

int files_load(struct files *files, const struct name *pattern, struct buffer *content)
{
    *content = (struct buffer){0};
    int result = files_look(files, pattern->drive);
    if (result < 0) {
        return result;
    }
    struct vfs_file file;
    result = files_find(files, pattern, &file);
    if (result == 0) {
        result = vfs_read(files_volume(files, pattern->drive), file.path, &content->bytes,
                          &content->size);
        content->capacity = content->size;
    }
    return files_leave(files, pattern->drive, result);
}

bool files_flag(const struct files *files, unsigned drive, const char *path, const char *attribute)
{
    char value[VFS_VALUE_MAX];
    return vfs_get_attribute(files_volume(files, drive), path, attribute, value) == 0 &&
           strcmp(value, "1") == 0;
}

/* ---- Open files ---- */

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
        tell(files, request->drive, line.text);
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
