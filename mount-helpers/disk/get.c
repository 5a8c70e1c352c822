/* vintage-disk get */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fslib/base/file.h"
#include "mount-helpers/disk/disk.h"

/* A file of that name is replaced, never written through: it may be a link to anywhere. */
static int create_file(const struct disk_job *job, int folder, const char *name, mode_t mode)
{
    const int flags = O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC;
    int fd = openat(folder, name, flags, mode);
    if (fd >= 0 || errno != EEXIST) {
        return fd < 0 ? -errno : fd;
    }
    struct stat image;
    struct stat there;
    if (stat(job->image, &image) == 0 && fstatat(folder, name, &there, AT_SYMLINK_NOFOLLOW) == 0 &&
        image.st_dev == there.st_dev && image.st_ino == there.st_ino) {
        return -EEXIST;
    }
    fd = unlinkat(folder, name, 0) < 0 ? -1 : openat(folder, name, flags, mode);
    return fd < 0 ? -errno : fd;
}

static int save(const struct disk_job *job, int folder, const char *name,
                const struct vfs_file *file, const uint8_t *data, size_t size)
{
    const mode_t readable = S_IRUSR | S_IRGRP | S_IROTH;
    int fd = create_file(job, folder, name, file->read_only ? readable : DEFFILEMODE);
    if (fd < 0) {
        return fd;
    }
    int result = file_write_all(fd, FILE_POSITION, data, size);
    if (file->date_kind != VFS_UNDATED) {
        const struct timespec times[] = {{.tv_nsec = UTIME_OMIT}, {.tv_sec = file->mtime}};
        futimens(fd, times);
    }
    if (close(fd) < 0 && result == 0) {
        result = -errno;
    }
    if (result < 0) {
        unlinkat(folder, name, 0);
    }
    return result;
}

/* Whether a user's folder has this name. */
static bool names_folder(const struct disk_job *job, const char *name)
{
    const struct vfs_file *files;
    size_t count = 0;
    size_t length = strlen(name);
    if (strspn(name, "0123456789") < length) {
        return false;
    }
    for (int result = vfs_list(job->volume, &files, &count); result == 0 && count > 0; count--) {
        const char *path = files[count - 1].path;
        if (strncmp(path, name, length) == 0 && path[length] == '/') {
            return true;
        }
    }
    return false;
}

static int save_for_user(const struct disk_job *job, int top, const struct vfs_file *file,
                         const uint8_t *data, size_t size)
{
    const char *slash = strchr(file->path, '/');
    if (slash == NULL && names_folder(job, file->path)) {
        char escaped[2 * VFS_PATH_MAX];
        snprintf(escaped, sizeof escaped, "%%%02X%s", file->path[0], file->path + 1);
        return save(job, top, escaped, file, data, size);
    }
    if (slash == NULL) {
        return save(job, top, file->path, file, data, size);
    }
    char user[VFS_PATH_MAX];
    snprintf(user, sizeof user, "%.*s", (int)(slash - file->path), file->path);
    mkdirat(top, user, ACCESSPERMS);
    int folder = openat(top, user, O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (folder < 0) {
        return -errno;
    }
    int result = save(job, folder, slash + 1, file, data, size);
    close(folder);
    return result;
}

struct destination {
    int top;
    enum vfs_family family;
};

/* Frees the data. */
static int deliver(struct disk_job *job, const struct destination *to, const struct vfs_file *file,
                   uint8_t *data, size_t size)
{
    uint8_t *text = NULL;
    size_t text_size = 0;
    int result = job->text ? vfs_text_to_host(to->family, data, size, &text, &text_size) : 0;
    if (result >= 0) {
        result = result > 0 ? save_for_user(job, to->top, file, text, text_size)
                            : save_for_user(job, to->top, file, data, size);
    }
    free(text);
    free(data);
    if (result < 0) {
        char target[PATH_MAX];
        snprintf(target, sizeof target, "%s/%s", job->arguments[0], file->path);
        return cli_complain(&job->cli, target, strerror(-result));
    }
    return EXIT_SUCCESS;
}

static int get_file(struct disk_job *job, const struct vfs_file *file, void *context)
{
    uint8_t *data;
    size_t size;
    if (vfs_read(job->volume, file->path, &data, &size) < 0) {
        return job_fail(job, file->path);
    }
    return deliver(job, context, file, data, size);
}

static int get_erased_file(struct disk_job *job, const struct destination *to,
                           struct erased_choice *choice)
{
    const struct vfs_erased *erased = &choice->erased;
    uint8_t *data;
    size_t size;
    if (choice->new_name != NULL) {
        return job_complain(job, choice->named.path, "get keeps names; rename the copy afterwards");
    }
    if (vfs_read_erased(job->volume, erased, &data, &size) < 0) {
        return job_fail(job, erased->file.path);
    }
    if (erased->remains != VFS_REMAINS_FREE) {
        job_complain(job, choice->named.path, erased_explain(erased).text);
    }
    return deliver(job, to, &choice->named, data, size) | (erased->lost_bytes > 0);
}

static int get_erased(struct disk_job *job, const struct destination *to)
{
    struct buffer choices = {0};
    int status = erased_choose(job, job->arguments + 1, job->count - 1, &choices);
    for (size_t at = 0; at < choices.size; at += sizeof(struct erased_choice)) {
        status |= get_erased_file(job, to, (struct erased_choice *)(choices.bytes + at));
    }
    buffer_free(&choices);
    return status;
}

/* People who know cpmcp expect the name of a file there. */
static void hint_at_cat(struct disk_job *job, const char *folder)
{
    struct vfs_file file;
    if (strcmp(folder, "-") == 0 ||
        (job->count == 1 && vfs_stat(job->volume, folder, &file) == 0)) {
        cli_complain(&job->cli, folder,
                     "made a folder of this name; 'vintage-disk get IMAGE . NAME' copies one file, "
                     "and 'vintage-disk cat IMAGE NAME' prints it");
    }
}

int command_get(struct disk_job *job)
{
    const struct vfs_file *files;
    size_t count;
    struct vfs_info info = {0};
    if (vfs_list(job->volume, &files, &count) < 0 ||
        (job->text && vfs_info(job->volume, &info) < 0)) {
        return job_fail(job, NULL);
    }
    const char *target = job->arguments[0];
    struct destination to = {.top = -1, .family = info.format.family};
    bool made = mkdir(target, ACCESSPERMS) == 0;
    if (made || errno == EEXIST) {
        to.top = open(target, O_PATH | O_DIRECTORY | O_CLOEXEC);
    }
    if (to.top < 0) {
        return cli_complain(&job->cli, target, strerror(errno));
    }
    if (made) {
        hint_at_cat(job, target);
    }
    int status = job->erased ? get_erased(job, &to)
                             : job_each(job, job->arguments + 1, job->count - 1, get_file, &to);
    close(to.top);
    return status;
}
