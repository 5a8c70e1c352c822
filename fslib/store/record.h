/* The bytes of a journal: a header, then one record for each commit. docs/internals/store.md gives
 * the layout. Nothing here touches a file. */
#ifndef FSLIB_STORE_RECORD_H
#define FSLIB_STORE_RECORD_H

#include "fslib/store/image.h"
#include "fslib/store/pages.h"

/* How far a journal has been read or written. */
struct record_position {
    size_t offset;
    uint64_t checksum; /* of everything before offset */
};

/* Starts a journal for the image of this size and digest. */
int record_put_header(struct buffer *out, size_t image_size, uint64_t digest,
                      struct record_position *position);
/* Writes out the buffer and empties it. */
typedef int record_drain_fn(void *context, struct buffer *out);
/* Adds the image's uncommitted changes. A long record is drained on the way, if drain is given. */
int record_put_commit(struct buffer *out, const struct image *image,
                      struct record_position *position, record_drain_fn *drain, void *context);

enum record_verdict {
    RECORD_APPLIED,
    RECORD_EMPTY,   /* holds no whole commit */
    RECORD_FOREIGN, /* belongs to another image, or is no journal */
    RECORD_TOO_NEW,
};

/* content is the image file as found, perhaps half synced, and pages is empty. Returns a verdict
 * or -ENOMEM. Only RECORD_APPLIED changes content, to the state after the last whole commit.
 * But a mapped content is too large to copy, and any other verdict may leave it empty. */
int record_recover(const struct buffer *journal, struct buffer *content, struct pages *pages,
                   struct record_position *position);
/* The digest of the image that a journal, which was applied, was started for. */
uint64_t record_base_digest(const struct buffer *journal);
/* Applies the whole commits in tail, which is the journal from position on. */
int record_apply(const struct buffer *tail, struct buffer *content, struct pages *pages,
                 struct record_position *position);

#endif
