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
#include "mount-helpers/disk.h"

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
    snprintf(user, sizeof user, "%u", file->user);
    mkdirat(top, user, ACCESSPERMS);
    int folder = openat(top, user, O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (folder < 0) {
        return -errno;
    }
    int result = save(job, folder, slash + 1, file, data, size);
    close(folder);
    return result;
}

static int get_file(struct disk_job *job, int top, const char *path)
{
    struct vfs_file file;
    struct vfs_info info;
    uint8_t *data;
    size_t size;
    if (vfs_stat(job->volume, path, &file) < 0 || (job->text && vfs_info(job->volume, &info) < 0) ||
        vfs_read(job->volume, path, &data, &size) < 0) {
        return job_fail(job, path);
    }
    uint8_t *text = NULL;
    size_t text_size = 0;
    int result =
        job->text ? vfs_text_to_host(info.format.family, data, size, &text, &text_size) : 0;
    if (result >= 0) {
        result = result > 0 ? save_for_user(job, top, &file, text, text_size)
                            : save_for_user(job, top, &file, data, size);
    }
    free(text);
    free(data);
    if (result < 0) {
        char target[PATH_MAX];
        snprintf(target, sizeof target, "%s/%s", job->arguments[0], file.path);
        return cli_complain(&job->cli, target, strerror(-result));
    }
    return EXIT_SUCCESS;
}

int command_get(struct disk_job *job)
{
    const struct vfs_file *files;
    size_t count;
    if (vfs_list(job->volume, &files, &count) < 0) {
        return job_fail(job, NULL);
    }
    const char *target = job->arguments[0];
    int top = -1;
    if (mkdir(target, ACCESSPERMS) == 0 || errno == EEXIST) {
        top = open(target, O_PATH | O_DIRECTORY | O_CLOEXEC);
    }
    if (top < 0) {
        return cli_complain(&job->cli, target, strerror(errno));
    }
    /* One unreadable file does not stop the others from being saved. */
    int status = EXIT_SUCCESS;
    bool named = job->count > 1;
    for (size_t i = 0; i < (named ? (size_t)job->count - 1 : count); i++) {
        if (get_file(job, top, named ? job->arguments[i + 1] : files[i].path) != EXIT_SUCCESS) {
            status = EXIT_FAILURE;
        }
    }
    close(top);
    return status;
}
