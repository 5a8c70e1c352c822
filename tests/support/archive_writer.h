/* Small archives that are stored, not compressed, so that a test can give them any names. */
#ifndef TESTS_SUPPORT_ARCHIVE_WRITER_H
#define TESTS_SUPPORT_ARCHIVE_WRITER_H

#include "fslib/base/buffer.h"

enum { TAR_FILE = '0', TAR_HARD_LINK, TAR_SYMBOLIC_LINK, TAR_FOLDER = '5' };
enum { TAR_MTIME = 500000000 };

void tar_put_header(struct buffer *tar, const char *name, char type, const char *link,
                    uint64_t size);
void tar_put_file(struct buffer *tar, const char *name, const void *data, size_t size);
struct buffer gzip_wrap(const struct buffer *content);

#endif
