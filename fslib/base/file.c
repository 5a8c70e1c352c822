#include "fslib/base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <unistd.h>

int file_write_all(int fd, off_t offset, const void *data, size_t size)
{
    const uint8_t *bytes = data;
    for (size_t done = 0; done < size;) {
        ssize_t count = offset == FILE_POSITION
                            ? write(fd, bytes + done, size - done)
                            : pwrite(fd, bytes + done, size - done, offset + (off_t)done);
        if (count > 0) {
            done += (size_t)count;
        } else if (count == 0) {
            return -EIO;
        } else if (errno != EINTR) {
            return -errno;
        }
    }
    return 0;
}

int file_write_buffer(int fd, off_t offset, const struct buffer *buffer, size_t start)
{
    int result = 0;
    for (size_t at = start, step; result == 0 && at < buffer->size; at += step) {
        step = buffer_visit(buffer, at, buffer->size - at);
        result = file_write_all(fd, offset, buffer->bytes + at, step);
        offset += offset == FILE_POSITION ? 0 : (off_t)step;
    }
    return result;
}

/* Appends up to size bytes; fewer if the file ends first. */
static int read_more(int fd, off_t offset, size_t size, struct buffer *content)
{
    int result = buffer_reserve(content, content->size + size);
    for (size_t done = 0; result == 0 && done < size;) {
        uint8_t *end = content->bytes + content->size;
        size_t step = buffer_visit(content, content->size, size - done);
        ssize_t count = offset == FILE_POSITION ? read(fd, end, step)
                                                : pread(fd, end, step, offset + (off_t)done);
        if (count == 0) {
            break;
        }
        if (count > 0) {
            done += (size_t)count;
            content->size += (size_t)count;
        } else if (errno != EINTR) {
            result = -errno;
        }
    }
    return result;
}

int file_read(int fd, off_t offset, size_t size, struct buffer *content)
{
    content->size = 0;
    return read_more(fd, offset, size, content);
}

int file_read_rest(int fd, off_t offset, size_t most, struct buffer *content)
{
    enum { STEP_BYTES = 16 * 1024 };
    while (content->size <= most) {
        size_t before = content->size;
        int result = read_more(fd, offset, STEP_BYTES, content);
        if (result < 0 || (content->size - before < STEP_BYTES && content->size <= most)) {
            return result;
        }
        offset += offset == FILE_POSITION ? 0 : STEP_BYTES;
    }
    return -EFBIG;
}

bool file_read_text(int folder, const char *path, char *text, size_t capacity)
{
    int fd = openat(folder, path, O_RDONLY | O_CLOEXEC);
    if (fd < 0) {
        return false;
    }
    ssize_t size = read(fd, text, capacity - 1);
    close(fd);
    text[size < 0 ? 0 : size] = '\0';
    return size > 0;
}

void file_path_through(int fd, const char *name, char *path, size_t size)
{
    snprintf(path, size, "/proc/self/fd/%d%s%s", fd, name[0] == '\0' ? "" : "/", name);
}

void file_close(int *fd)
{
    if (*fd >= 0) {
        close(*fd);
    }
    *fd = -1;
}
