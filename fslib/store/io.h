/* Host files. Whatever changes one goes through struct store_io, so that tests can fill the disk
 * or cut the power at any step. */
#ifndef FSLIB_STORE_IO_H
#define FSLIB_STORE_IO_H

#include <stdbool.h>
#include <sys/stat.h>

#include "fslib/base/buffer.h"

/* Each returns a negative errno on failure. */
struct store_io {
    int (*create)(void *context, int folder, const char *name); /* new, private; gives its fd */
    int (*write)(void *context, int fd, size_t offset, const uint8_t *data, size_t size);
    int (*resize)(void *context, int fd, size_t size);
    int (*sync)(void *context, int fd); /* a file or a folder */
    int (*remove)(void *context, int folder, const char *name);
    void *context;
};

extern const struct store_io io_host;

/* Writes size bytes from an offset of the buffer at the same offset of the file. */
int io_write_part(const struct store_io *io, int fd, const struct buffer *from, size_t offset,
                  size_t size);
/* Whether two looks at a file show no change in between. A missing file is all zero. */
bool io_unchanged(const struct stat *before, const struct stat *after);
bool io_same_file(const struct stat *one, const struct stat *other);
/* Does not follow a link. */
struct stat io_look(int folder, const char *name);
/* Lets those who can use the model use the file, and nobody else. */
void io_copy_access(int fd, const struct stat *model);

#endif
