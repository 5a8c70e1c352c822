/* Changing files by name: each function is one commit, made whole or not at all. */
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

struct matches {
    const struct file_change *change;
    unsigned drive;
    struct listing listing;
};

/* Keeps the matches that are to change, and pins them so that none has to wait half way. */
static int choose(struct matches *matches)
{
    const struct file_change *change = matches->change;
    struct listing *listing = &matches->listing;
    size_t count = listing->count;
    listing->count = 0;
    for (size_t i = 0; i < count; i++) {
        const struct vfs_file *file = &listing->files[i];
        int result = change->check ? change->check(change, matches->drive, file) : 0;
        if (result == 0) {
            result = vfs_pin(files_volume(change->files, matches->drive), file->path, VFS_PIN_HOST);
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

static int apply_to_each(struct vfs_volume *volume, const void *context)
{
    (void)volume;
    const struct matches *matches = context;
    const struct file_change *change = matches->change;
    int result = 0;
    for (size_t i = 0; i < matches->listing.count && result >= 0; i++) {
        result = change->apply(change, matches->drive, &matches->listing.files[i]);
    }
    return result;
}

struct request {
    const struct name *pattern;
    const struct file_change *change;
};

static int change_matches(struct files *files, const void *context)
{
    const struct request *request = context;
    struct matches matches = {.change = request->change, .drive = request->pattern->drive};
    struct vfs_volume *volume = files_volume(files, matches.drive);
    struct listing *listing = &matches.listing;
    int result = files_match(files, request->pattern, listing);
    if (result == 0) {
        result = choose(&matches);
    }
    /* First, since what a close stores must outlast a change that fails. */
    for (size_t i = 0; i < listing->count && result == 0; i++) {
        result = let_go(files, matches.drive, &listing->files[i]);
    }
    if (result == 0) {
        result = vfs_all_or_nothing(volume, apply_to_each, &matches);
    }
    for (size_t i = 0; i < listing->count; i++) {
        vfs_unpin(volume, listing->files[i].path, VFS_PIN_HOST);
    }
    free(listing->files);
    return result;
}

int files_change(const struct name *pattern, const struct file_change *change)
{
    char path[VFS_PATH_MAX];
    vfs_path_of(pattern->user, pattern->text, path);
    return files_with_claim(change->files, SHARE_CHANGE, pattern->drive, path, change_matches,
                            &(struct request){pattern, change});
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

struct renaming {
    struct file_change change; /* first, so that rename_file() finds the rest */
    const uint8_t *new_name;
};

static int rename_file(const struct file_change *change, unsigned drive,
                       const struct vfs_file *file)
{
    struct vfs_volume *volume = files_volume(change->files, drive);
    uint8_t text[NAME_BYTES];
    char path[VFS_PATH_MAX];
    memcpy(text, ((const struct renaming *)change)->new_name, NAME_BYTES);
    name_fill_in(text, file->disk_name);
    vfs_path_of(file->user, text, path);
    /* The originals may make two files of one name; the library would replace the other. */
    struct vfs_file other;
    int result = vfs_stat(volume, path, &other) == 0 ? -EEXIST : vfs_check_path(volume, path, NULL);
    return result < 0 ? result : vfs_rename(volume, file->path, path);
}

int files_rename(struct files *files, const struct name *pattern,
                 const uint8_t new_name[NAME_BYTES], file_step *check, const void *context)
{
    struct renaming renaming = {{check, rename_file, files, context}, new_name};
    return files_change(pattern, &renaming.change);
}

struct job {
    unsigned drive;
    int (*work)(struct vfs_volume *volume, const void *context);
    const void *context;
};

static int do_job(struct files *files, const void *context)
{
    const struct job *job = context;
    return vfs_all_or_nothing(files_volume(files, job->drive), job->work, job->context);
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
