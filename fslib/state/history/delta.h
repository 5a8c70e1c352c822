/* The difference between two versions of an image: runs of bytes to combine with it by exclusive
 * or. So one delta leads both forward and back. A byte past a version's end counts as zero. */
#ifndef FSLIB_STATE_HISTORY_DELTA_H
#define FSLIB_STATE_HISTORY_DELTA_H

#include "fslib/base/buffer.h"

enum { DELTA_RUN_HEADER_BYTES = 8 };

/* Appends a run of zeros for the caller to fill in: the last size bytes of out. */
int delta_add_run(struct buffer *out, size_t offset, size_t size);
/* Appends the runs that turn one version into the other. */
int delta_between(struct buffer *out, const struct buffer *one, const struct buffer *other);
/* Combines size bytes of the image, from offset on, into out at at. */
void delta_mix(struct buffer *out, size_t at, const struct buffer *image, size_t offset,
               size_t size);
/* Turns the image into the other version, which has new_size. After a failure it is neither. The
 * delta lies in from. */
int delta_apply(const struct buffer *from, const uint8_t *delta, size_t size, struct buffer *image,
                size_t new_size);

#endif
