/* Which files are archives. libarchive is never left to guess: it takes zeros for an empty tar. */
#ifndef FSLIB_ARCHIVE_KIND_H
#define FSLIB_ARCHIVE_KIND_H

#include "fslib/base/buffer.h"

enum { KIND_HEAD_BYTES = 512 }; /* that are enough to tell */

enum packing {
    PACKED_APART,    /* a member can be passed over without unpacking it */
    PACKED_TOGETHER, /* it cannot */
    PACKED_STREAM,   /* one compressed file with no name, which may be a tar */
};

struct kind {
    size_t offset;
    const char *signature;
    size_t size;
    const char *title; /* "a zip archive" */
    enum packing packing;
    const char *support; /* libarchive's function for it; NULL for gzip, which zlib reads */
};

extern const char kind_tar_support[];

/* NULL for what is no archive. */
const struct kind *kind_of_archive(const struct buffer *head);

#endif
