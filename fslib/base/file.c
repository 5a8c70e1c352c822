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
