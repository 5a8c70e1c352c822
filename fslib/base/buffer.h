/* A growing run of bytes. A zeroed struct is an empty buffer. */
#ifndef FSLIB_BASE_BUFFER_H
#define FSLIB_BASE_BUFFER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct buffer {
    uint8_t *bytes;
    size_t size;
    size_t capacity;
    bool is_mapped; /* by mmap(), for its whole capacity */
    size_t spilled; /* so many bytes at its start live in a file, and can leave memory */
};

/* Each returns 0 or -ENOMEM, and leaves the buffer as it was on failure. */
int buffer_reserve(struct buffer *buffer, size_t capacity);
int buffer_resize(struct buffer *buffer, size_t size); /* new bytes are zero */
int buffer_append(struct buffer *buffer, const void *bytes, size_t size);
void buffer_free(struct buffer *buffer);

/* Takes the spilled bytes out of the process's memory. They come back, unchanged, when used. */
void buffer_shed(const struct buffer *buffer);
/* For each step of a pass over all of a buffer, in steps that divide a MiB. */
void buffer_shed_at(const struct buffer *buffer, size_t offset);
bool buffer_equals(const struct buffer *one, const struct buffer *other);

#endif
