/* Reading an image from a pipe, which can be done only once. */
#include "fslib/store/store.h"

#include <errno.h>
#include <string.h>

#include "fslib/base/error.h"
#include "fslib/base/file.h"

enum { BYTES_PER_MIB = 1024 * 1024 };

int store_read_stream(int fd, struct buffer *content, struct vfs_error *error)
{
    int result = file_read_rest(fd, FILE_POSITION, VFS_MAX_IMAGE_BYTES, content);
    if (result == -EFBIG) {
        return FAIL(error, result, "it is larger than %d MiB, so it is no disk image",
                    VFS_MAX_IMAGE_BYTES / BYTES_PER_MIB);
    }
    return result < 0 ? FAIL(error, result, "cannot read it: %s", strerror(-result)) : 0;
}
