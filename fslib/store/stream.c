/* Reading an image from a pipe, which can be done only once. */
#include "fslib/store/store.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "fslib/base/error.h"

enum { STEP_BYTES = 64 * 1024, BYTES_PER_MIB = 1024 * 1024 };

int store_read_stream(int fd, struct buffer *content, struct vfs_error *error)
{
    while (content->size <= VFS_MAX_IMAGE_BYTES) {
        if (buffer_reserve(content, content->size + STEP_BYTES) < 0) {
            return FAIL(error, -ENOMEM, "out of memory");
        }
        ssize_t count = read(fd, content->bytes + content->size, STEP_BYTES);
        int cause = errno;
        if (count == 0) {
            return 0;
        }
        if (count < 0 && cause != EINTR) {
            return FAIL(error, -cause, "cannot read it: %s", strerror(cause));
        }
        content->size += count > 0 ? count : 0;
    }
    return FAIL(error, -EFBIG, "it is larger than %d MiB, so it is no disk image",
                VFS_MAX_IMAGE_BYTES / BYTES_PER_MIB);
}
