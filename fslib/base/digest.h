/* The digest of an image: the sum of its pages' hashes, so that it can follow a change cheaply.
 * Journals, histories and state folders store it, so it must never change. */
#ifndef FSLIB_BASE_DIGEST_H
#define FSLIB_BASE_DIGEST_H

#include "fslib/base/buffer.h"
#include "fslib/base/bytes.h"
#include "fslib/base/hash.h"

enum { DIGEST_PAGE_BYTES = 4096 };

static inline uint64_t digest_of_page(const struct buffer *image, size_t offset)
{
    return buffer_hash(offset, image, offset, min_size(DIGEST_PAGE_BYTES, image->size - offset));
}

static inline uint64_t digest_of_image(const struct buffer *image)
{
    uint64_t digest = 0;
    for (size_t offset = 0; offset < image->size; offset += DIGEST_PAGE_BYTES) {
        digest += digest_of_page(image, offset);
    }
    return digest;
}

#endif
