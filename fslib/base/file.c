#include "fslib/base/file.h"

#include <errno.h>
#include <stdint.h>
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

int file_read(int fd, off_t offset, size_t size, struct buffer *content)
{
    content->size = 0;
    int result = buffer_reserve(content, size);
    while (result == 0 && content->size < size) {
        ssize_t count = pread(fd, content->bytes + content->size, size - content->size,
                              offset + (off_t)content->size);
        if (count == 0) {
            break;
        }
        if (count > 0) {
            content->size += (size_t)count;
        } else if (errno != EINTR) {
            result = -errno;
        }
    }
    return result;
}
