/* Changing files by name: each function is one commit, which is published at once. */
#include "emulator/builtin/common/files/held.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

int files_need_writable(const struct file_change *change, unsigned drive,
                        const struct vfs_file *file)
{
    (void)change;
    (void)drive;
    return file->read_only ? -EACCES : 0;
}

/* A file is closed before it is changed by name, so that nothing is held for a name that is gone.
 */
static int let_go(struct files *files, unsigned drive, const struct vfs_file *file)
{
    struct held_file *held = held_find(files, drive, file->path);
    if (held && held->written) {
        struct name name = name_of_file(drive, file);
        return files_close(files, &name, held->block, 0);
    }
    if (held) {
        held_drop(files, held);
    }
    return 0;
}

struct request {
    const struct name *pattern;
    const struct file_change *change;
    const uint8_t *new_name; /* for a rename, which has no `apply` */
};

/* Keeps the matches that are to change, and pins them so that none has to wait half way. */
static int choose(const struct request *request, struct listing *listing)
{
    const struct file_change *change = request->change;
    unsigned drive = request->pattern->drive;
    size_t matches = listing->count;
    listing->count = 0;
    for (size_t i = 0; i < matches; i++) {
        const struct vfs_file *file = &listing->files[i];
        int result = change->check ? change->check(change, drive, file) : 0;
        if (result == 0) {
            result = vfs_pin(files_volume(change->files, drive), file->path, VFS_PIN_HOST);
        }
        if (result < 0) {
            return result;
        }
        if (result == 0) {
            listing->files[listing->count++] = *file;
        }
    }
    return listing->count > 0 ? 0 : -ENOENT;
}

static void spell_new_path(const struct request *request, const struct vfs_file *file,
                           char path[VFS_PATH_MAX])
{
    uint8_t text[NAME_BYTES];
    memcpy(text, request->new_name, NAME_BYTES);
    name_fill_in(text, file->disk_name);
    vfs_path_of(file->user, text, path);
}

/* The originals may make two files of one name; the library would replace the other. */
static int need_unused(struct vfs_volume *volume, const char *path)
{
    struct vfs_file other;
    return vfs_stat(volume, path, &other) == 0 ? -EEXIST : vfs_check_path(volume, path, NULL);
}

/* Every new name is tried before any file is renamed. */
static int check_new_names(const struct request *request, struct vfs_volume *volume,
                           const struct listing *listing)
{
    int result = 0;
    for (size_t i = 0; i < listing->count && result == 0; i++) {
        char path[VFS_PATH_MAX];
        spell_new_path(request, &listing->files[i], path);
        result = need_unused(volume, path);
        for (size_t earlier = 0; earlier < i && result == 0; earlier++) {
            char other[VFS_PATH_MAX];
            spell_new_path(request, &listing->files[earlier], other);
            result = strcmp(path, other) == 0 ? -EEXIST : 0;
        }
    }
    return result;
}

static int apply(const struct request *request, struct vfs_volume *volume,
                 const struct vfs_file *file)
{
    if (request->new_name == NULL) {
        return request->change->apply(request->change, request->pattern->drive, file);
    }
    char path[VFS_PATH_MAX];
    spell_new_path(request, file, path);
    int result = need_unused(volume, path);
    return result < 0 ? result : vfs_rename(volume, file->path, path);
}

/* A rename can still fail in the driver, which has to move a file that gets a kernel's name.
 * This replaces the volume's last error, so it tells that first, and gives a failure that no caller
 * explains by it. */
static int rename_back(const struct request *request, struct vfs_volume *volume,
                       const struct vfs_file *renamed, size_t count)
{
    files_tell(request->change->files, request->pattern->drive, vfs_last_error(volume));
    while (count-- > 0) {
        char path[VFS_PATH_MAX];
        spell_new_path(request, &renamed[count], path);
        vfs_rename(volume, path, renamed[count].path);
    }
    return -EPERM;
}

static int change_matches(struct files *files, const void *context)
{
    const struct request *request = context;
    unsigned drive = request->pattern->drive;
    struct vfs_volume *volume = files_volume(files, drive);
    struct listing listing;
    int result = files_match(files, request->pattern, &listing);
    if (result == 0) {
        result = choose(request, &listing);
    }
    if (result == 0 && request->new_name) {
        result = check_new_names(request, volume, &listing);
    }
    for (size_t i = 0; i < listing.count && result >= 0; i++) {
        result = let_go(files, drive, &listing.files[i]);
        result = result < 0 ? result : apply(request, volume, &listing.files[i]);
        if (result < 0 && result != -ECANCELED && request->new_name && i > 0) {
            result = rename_back(request, volume, listing.files, i);
        }
    }
    for (size_t i = 0; i < listing.count; i++) {
        vfs_unpin(volume, listing.files[i].path, VFS_PIN_HOST);
    }
    free(listing.files);
    return result;
}

static int carry_out(struct request request)
{
    const struct name *pattern = request.pattern;
    char path[VFS_PATH_MAX];
    vfs_path_of(pattern->user, pattern->text, path);
    return files_with_claim(request.change->files, SHARE_CHANGE, pattern->drive, path,
                            change_matches, &request);
}

int files_change(const struct name *pattern, const struct file_change *change)
{
    return carry_out((struct request){pattern, change, NULL});
}

static int remove_file(const struct file_change *change, unsigned drive,
                       const struct vfs_file *file)
{
    return vfs_remove(files_volume(change->files, drive), file->path);
}

int files_erase(struct files *files, const struct name *pattern, file_step *check,
                const void *context)
{
    return files_change(pattern, &(struct file_change){check, remove_file, files, context});
}

int files_rename(struct files *files, const struct name *pattern,
                 const uint8_t new_name[NAME_BYTES], file_step *check, const void *context)
{
    struct file_change change = {check, NULL, files, context};
    return carry_out((struct request){pattern, &change, new_name});
}

struct job {
    unsigned drive;
    int (*work)(struct vfs_volume *volume, const void *context);
    const void *context;
};

static int do_job(struct files *files, const void *context)
{
    const struct job *job = context;
    return job->work(files_volume(files, job->drive), job->context);
}

int files_commit(struct files *files, unsigned drive,
                 int (*work)(struct vfs_volume *volume, const void *context), const void *context)
{
    return files_with_claim(files, SHARE_CHANGE, drive, "", do_job,
                            &(struct job){drive, work, context});
}

struct whole_file {
    char path[VFS_PATH_MAX];
    const struct buffer *content;
    int64_t mtime;
};

static int save(struct vfs_volume *volume, const void *context)
{
    const struct whole_file *whole = context;
    struct vfs_file file;
    if (vfs_stat(volume, whole->path, &file) == 0 && file.read_only) {
        return -EACCES;
    }
    int result = vfs_write(volume, whole->path, whole->content->bytes, whole->content->size);
    return result == 0 && whole->mtime ? vfs_set_mtime(volume, whole->path, whole->mtime) : result;
}

int files_save(struct files *files, const struct name *name, const struct buffer *content,
               int64_t mtime)
{
    struct whole_file whole = {.content = content, .mtime = mtime};
    vfs_path_of(name->user, name->text, whole.path);
    return files_commit(files, name->drive, save, &whole);
}
