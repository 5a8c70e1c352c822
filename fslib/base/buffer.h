/* A growing run of bytes. A zeroed struct is an empty buffer.
 *
 * A large one may be spilled: mapped from a nameless file, so that only the parts in use are in the
 * process's memory. Code that may meet one says what it uses with buffer_visit(). The bytes are
 * right without that too; they only stay in memory. */
#ifndef FSLIB_BASE_BUFFER_H
#define FSLIB_BASE_BUFFER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct spill_rule {
    size_t least_capacity;
    int (*open_file)(void); /* a new nameless one; if that fails, plain memory serves */
};

struct buffer {
    uint8_t *bytes;
    size_t size;
    size_t capacity;
    bool is_mapped;                /* by mmap(), for its whole capacity */
    struct spill *spill;           /* NULL unless it is spilled */
    const struct spill_rule *rule; /* NULL if growing never spills it */
};

/* An empty buffer that spills when the model would. */
static inline struct buffer buffer_like(const struct buffer *model)
{
    return (struct buffer){.rule = model->rule};
}

/* Each returns 0 or -ENOMEM, and leaves the buffer as it was on failure. */
int buffer_reserve(struct buffer *buffer, size_t capacity);
int buffer_resize(struct buffer *buffer, size_t size); /* new bytes are zero */
int buffer_append(struct buffer *buffer, const void *bytes, size_t size);
int buffer_append_part(struct buffer *buffer, const struct buffer *from, size_t offset,
                       size_t size);
/* Leaves it empty, with its rule. */
void buffer_free(struct buffer *buffer);

void buffer_copy(struct buffer *to, size_t at, const struct buffer *from, size_t offset,
                 size_t size);
bool buffer_equals(const struct buffer *one, const struct buffer *other);
/* As hash_bytes(). */
uint64_t buffer_hash(uint64_t seed, const struct buffer *buffer, size_t offset, size_t size);

/* Makes an empty buffer show a file of this size, with plain memory after it up to the capacity.
 * With spills, changes go to the file, which must be nobody else's. */
bool buffer_map(struct buffer *buffer, int fd, size_t size, size_t capacity, bool spills);

enum { BUFFER_STRETCH_BYTES = 64 * 1024 };

size_t buffer_visit_spilled(const struct buffer *buffer, size_t offset, size_t size);

/* Call before using size bytes at offset. Returns how many to use before the next call: all of
 * them, or one stretch. */
static inline size_t buffer_visit(const struct buffer *buffer, size_t offset, size_t size)
{
    return buffer->spill == NULL ? size : buffer_visit_spilled(buffer, offset, size);
}

#endif
