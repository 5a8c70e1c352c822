/* Entering and leaving calls, and finding files. */
#include "emulator/builtin/common/files/held.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/error.h"
#include "fslib/base/host_time.h"

enum { LONGEST_WAIT_MICROSECONDS = 15000000 };

struct vfs_volume *files_volume(const struct files *files, unsigned drive)
{
    return drive < DRIVE_SLOTS ? files->parts->drives[drive].volume : NULL;
}

bool files_is_family(struct vfs_volume *volume, enum vfs_family family)
{
    struct vfs_info info;
    return volume && vfs_info(volume, &info) == 0 && info.format.family == family;
}

void files_log_off(struct files *files, unsigned drives)
{
    files->used_drives &= ~drives;
    files->locked_drives &= ~drives;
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

void files_tell(struct files *files, unsigned drive, const char *text)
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
        files_tell(files, drive, vfs_last_error(files_volume(files, drive)));
    } else if (result == -EMFILE) {
        files_tell(files, drive, "the program is writing too many files at once");
    }
    int committed = share_leave(files->parts->share, result >= 0);
    return committed < 0 ? committed : result;
}

static int need_writable_disk(struct files *files, unsigned drive)
{
    struct vfs_info info;
    int result = vfs_info(files_volume(files, drive), &info);
    if (result == 0 && info.read_only_reason) {
        files_tell(files, drive, info.read_only_reason);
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
        int64_t now = host_time_steady();
        deadline = deadline ? deadline : now + LONGEST_WAIT_MICROSECONDS;
        if (now > deadline) {
            files_tell(files, drive, vfs_last_error(files_volume(files, drive)));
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

int files_find_public(struct files *files, struct name *pattern, struct vfs_file *file)
{
    pattern->user = 0;
    int result = files_find(files, pattern, file);
    return result == 0 && !files_flag(files, pattern->drive, file->path, "system") ? -ENOENT
                                                                                   : result;
}

bool files_date(const struct vfs_file *file, struct tm *date)
{
    return file->date_kind != VFS_UNDATED && localtime_r(&(time_t){file->mtime}, date);
}

int files_number(struct vfs_volume *volume, const char *path, const char *attribute, int base,
                 int otherwise)
{
    char value[VFS_VALUE_MAX];
    return vfs_get_attribute(volume, path, attribute, value) == 0 ? (int)strtol(value, NULL, base)
                                                                  : otherwise;
}

bool files_flag(const struct files *files, unsigned drive, const char *path, const char *attribute)
{
    return files_number(files_volume(files, drive), path, attribute, DECIMAL, 0) == 1;
}
