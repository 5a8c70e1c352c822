/* Telling files by the bytes at a known place. */
#ifndef FSLIB_BASE_SIGNATURE_H
#define FSLIB_BASE_SIGNATURE_H

#include <stdbool.h>
#include <string.h>

#include "fslib/base/buffer.h"

/* A string's bytes and their count, without the final NUL. */
#define SIGNATURE(text) text, sizeof(text) - 1

static inline bool has_signature(const struct buffer *content, size_t offset, const char *signature,
                                 size_t size)
{
    return offset <= content->size && size <= content->size - offset &&
           memcmp(content->bytes + offset, signature, size) == 0;
}

#endif
