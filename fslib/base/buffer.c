#include "fslib/base/buffer.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "fslib/base/bytes.h"

enum { SMALLEST_CAPACITY = 64, SHEDDING_STEP = 1024 * 1024 };

int buffer_reserve(struct buffer *buffer, size_t capacity)
{
    if (buffer->bytes != NULL && capacity <= buffer->capacity) {
        return 0;
    }
    size_t grown = buffer->capacity + buffer->capacity / 2 + SMALLEST_CAPACITY;
    capacity = max_size(capacity, grown);
    uint8_t *bytes = buffer->is_mapped ? malloc(capacity) : realloc(buffer->bytes, capacity);
    if (bytes == NULL) {
        return -ENOMEM;
    }
    if (buffer->is_mapped && buffer->bytes != NULL) {
        memcpy(bytes, buffer->bytes, buffer->size);
        munmap(buffer->bytes, buffer->capacity);
    }
    *buffer = (struct buffer){.bytes = bytes, .size = buffer->size, .capacity = capacity};
    return 0;
}

int buffer_resize(struct buffer *buffer, size_t size)
{
    int result = buffer_reserve(buffer, size);
    if (result < 0) {
        return result;
    }
    if (size > buffer->size) {
        memset(buffer->bytes + buffer->size, 0, size - buffer->size);
    }
    buffer->size = size;
    return 0;
}

int buffer_append(struct buffer *buffer, const void *bytes, size_t size)
{
    int result = buffer_reserve(buffer, buffer->size + size);
    if (result < 0 || size == 0) {
        return result;
    }
    memcpy(buffer->bytes + buffer->size, bytes, size);
    buffer->size += size;
    return 0;
}

void buffer_free(struct buffer *buffer)
{
    if (buffer->is_mapped) {
        munmap(buffer->bytes, buffer->capacity);
    } else {
        free(buffer->bytes);
    }
    *buffer = (struct buffer){0};
}

void buffer_shed(const struct buffer *buffer)
{
    if (buffer->spilled > 0) {
        madvise(buffer->bytes, buffer->spilled, MADV_DONTNEED);
    }
}

void buffer_shed_at(const struct buffer *buffer, size_t offset)
{
    if (offset % SHEDDING_STEP == 0) {
        buffer_shed(buffer);
    }
}

bool buffer_equals(const struct buffer *one, const struct buffer *other)
{
    bool same = one->size == other->size;
    for (size_t at = 0; same && at < one->size; at += SHEDDING_STEP) {
        same = memcmp(one->bytes + at, other->bytes + at,
                      min_size(SHEDDING_STEP, one->size - at)) == 0;
        buffer_shed(one);
        buffer_shed(other);
    }
    return same;
}
