/* Goes once through the files of an archive, in their order. Nothing is ever written to the host,
 * and the work is bounded whatever the archive claims. */
#ifndef FSLIB_ARCHIVE_UNPACKER_H
#define FSLIB_ARCHIVE_UNPACKER_H

#include "fslib/base/buffer.h"
#include "fslib/vintagefs.h"

struct unpacker;

/* Strings are as the archive has them, and last until the next call. */
struct packed_file {
    const char *name;    /* NULL for a compressed file that is no tar, whose size is unknown too */
    const char *same_as; /* the earlier file that it is a hard link to, or NULL */
    uint64_t size;
    int64_t mtime;
};

/* Takes over fd, even on failure, and moves its offset. -EMEDIUMTYPE if it is no archive. */
int unpacker_open(int fd, struct unpacker **unpacker, struct vfs_error *error);
int unpacker_open_bytes(const struct buffer *bytes, struct unpacker **unpacker,
                        struct vfs_error *error);
/* 1, or 0 at the end. Only then is the checksum of a compressed tar known to be right. Folders,
 * symbolic links and devices are passed over. After a failure only closing is left. */
int unpacker_next(struct unpacker *unpacker, struct packed_file *file, struct vfs_error *error);
/* Replaces the content with the file's. -EFBIG past limit bytes, at once if the size is known. */
int unpacker_read(struct unpacker *unpacker, size_t limit, struct buffer *content,
                  struct vfs_error *error);
void unpacker_close(struct unpacker *unpacker);

#endif
