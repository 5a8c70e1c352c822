#include "fslib/store/io.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "fslib/base/file.h"

static int host_create(void *context, int folder, const char *name)
{
    (void)context;
    int fd = openat(folder, name, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR);
    return fd < 0 ? -errno : fd;
}

static int host_write(void *context, int fd, size_t offset, const uint8_t *data, size_t size)
{
    (void)context;
    return file_write_all(fd, (off_t)offset, data, size);
}

static int host_resize(void *context, int fd, size_t size)
{
    (void)context;
    return ftruncate(fd, (off_t)size) < 0 ? -errno : 0;
}

static int host_sync(void *context, int fd)
{
    (void)context;
    /* Some filesystems cannot sync a folder, and have nothing to sync there. */
    return fdatasync(fd) < 0 && errno != EINVAL ? -errno : 0;
}

static int host_remove(void *context, int folder, const char *name)
{
    (void)context;
    return unlinkat(folder, name, 0) < 0 ? -errno : 0;
}

const struct store_io io_host = {
    .create = host_create,
    .write = host_write,
    .resize = host_resize,
    .sync = host_sync,
    .remove = host_remove,
};

int io_write_part(const struct store_io *io, int fd, const struct buffer *from, size_t offset,
                  size_t size)
{
    int result = 0;
    for (size_t end = offset + size, step; result == 0 && offset < end; offset += step) {
        step = buffer_visit(from, offset, end - offset);
        result = io->write(io->context, fd, offset, from->bytes + offset, step);
    }
    return result;
}

static bool same_time(struct timespec one, struct timespec other)
{
    return one.tv_sec == other.tv_sec && one.tv_nsec == other.tv_nsec;
}

bool io_same_file(const struct stat *one, const struct stat *other)
{
    return one->st_dev == other->st_dev && one->st_ino == other->st_ino;
}

bool io_unchanged(const struct stat *before, const struct stat *after)
{
    return io_same_file(before, after) && before->st_size == after->st_size &&
           before->st_nlink == after->st_nlink && same_time(before->st_mtim, after->st_mtim) &&
           same_time(before->st_ctim, after->st_ctim);
}

struct stat io_look(int folder, const char *name)
{
    struct stat status;
    if (folder < 0 || fstatat(folder, name, &status, AT_SYMLINK_NOFOLLOW) < 0) {
        memset(&status, 0, sizeof status);
    }
    return status;
}

void io_copy_access(int fd, const struct stat *model)
{
    mode_t mode = S_IRUSR | S_IWUSR | (model->st_mode & (S_IRGRP | S_IWGRP | S_IROTH | S_IWOTH));
    if (fchown(fd, model->st_uid, model->st_gid) < 0 && fchown(fd, (uid_t)-1, model->st_gid) < 0) {
        mode &= ~(mode_t)(S_IRGRP | S_IWGRP);
    }
    fchmod(fd, mode);
}
