#include "fslib/base/buffer.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "fslib/base/bytes.h"
#include "fslib/base/hash.h"

enum { SMALLEST_CAPACITY = 64 };

/* ---- Spilling ---- */

/* One stretch in so many may stay in memory, within these limits. */
enum { STRETCHES_FOR_ONE = 16, FEWEST_STRETCHES = 6, MOST_STRETCHES = 24 };

struct spill {
    size_t size; /* of the file */
    size_t count, limit;
    size_t stretches[MOST_STRETCHES]; /* visited since the bytes last left memory */
};

bool buffer_map(struct buffer *buffer, int fd, size_t size, size_t capacity, bool spills)
{
    const int access = PROT_READ | PROT_WRITE;
    uint8_t *bytes = mmap(NULL, capacity, access, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (bytes == MAP_FAILED) {
        return false;
    }
    struct spill *spill = spills ? malloc(sizeof *spill) : NULL;
    int sharing = spills ? MAP_SHARED : MAP_PRIVATE;
    if ((spills && spill == NULL) ||
        mmap(bytes, size, access, sharing | MAP_FIXED, fd, 0) == MAP_FAILED) {
        free(spill);
        munmap(bytes, capacity);
        return false;
    }
    if (spills) {
        size_t share = size / BUFFER_STRETCH_BYTES / STRETCHES_FOR_ONE;
        *spill = (struct spill){
            .size = size, .limit = min_size(max_size(share, FEWEST_STRETCHES), MOST_STRETCHES)};
    }
    *buffer = (struct buffer){bytes, size, capacity, true, spill, buffer->rule};
    return true;
}

static void note_stretch(const struct buffer *buffer, size_t stretch)
{
    struct spill *spill = buffer->spill;
    for (size_t i = spill->count; i-- > 0;) {
        if (spill->stretches[i] == stretch) {
            return;
        }
    }
    if (spill->count == spill->limit) {
        madvise(buffer->bytes, spill->size, MADV_DONTNEED);
        spill->count = 0;
    }
    spill->stretches[spill->count++] = stretch;
}

size_t buffer_visit_spilled(const struct buffer *buffer, size_t offset, size_t size)
{
    size = min_size(size, BUFFER_STRETCH_BYTES);
    if (size > 0) {
        note_stretch(buffer, offset / BUFFER_STRETCH_BYTES);
        note_stretch(buffer, (offset + size - 1) / BUFFER_STRETCH_BYTES);
    }
    return size;
}

/* The file gets all its room now: a store into a hole would be fatal on a full host disk. */
static bool start_spilled(struct buffer *buffer, size_t capacity)
{
    if (buffer->rule == NULL || capacity < buffer->rule->least_capacity) {
        return false;
    }
    int fd = buffer->rule->open_file();
    if (fd < 0) {
        return false;
    }
    capacity = divide_up(capacity, BUFFER_STRETCH_BYTES) * BUFFER_STRETCH_BYTES;
    bool done = posix_fallocate(fd, 0, (off_t)capacity) == 0 &&
                buffer_map(buffer, fd, capacity, capacity, true);
    close(fd);
    return done;
}

/* ---- Growing ---- */

int buffer_reserve(struct buffer *buffer, size_t capacity)
{
    if (buffer->bytes != NULL && capacity <= buffer->capacity) {
        return 0;
    }
    capacity = max_size(capacity, buffer->capacity + buffer->capacity / 2 + SMALLEST_CAPACITY);
    struct buffer grown = buffer_like(buffer);
    if (!start_spilled(&grown, capacity)) {
        uint8_t *bytes = realloc(buffer->is_mapped ? NULL : buffer->bytes, capacity);
        if (bytes == NULL) {
            return -ENOMEM;
        }
        if (!buffer->is_mapped) {
            buffer->bytes = bytes;
            buffer->capacity = capacity;
            return 0;
        }
        grown.bytes = bytes;
        grown.capacity = capacity;
    }
    grown.size = buffer->size;
    if (buffer->bytes != NULL) {
        buffer_copy(&grown, 0, buffer, 0, buffer->size);
    }
    buffer_free(buffer);
    *buffer = grown;
    return 0;
}

int buffer_resize(struct buffer *buffer, size_t size)
{
    int result = buffer_reserve(buffer, size);
    if (result < 0) {
        return result;
    }
    while (buffer->size < size) {
        size_t step = buffer_visit(buffer, buffer->size, size - buffer->size);
        memset(buffer->bytes + buffer->size, 0, step);
        buffer->size += step;
    }
    buffer->size = size;
    return 0;
}

int buffer_append_part(struct buffer *buffer, const struct buffer *from, size_t offset, size_t size)
{
    int result = buffer_reserve(buffer, buffer->size + size);
    if (result == 0) {
        buffer_copy(buffer, buffer->size, from, offset, size);
        buffer->size += size;
    }
    return result;
}

int buffer_append(struct buffer *buffer, const void *bytes, size_t size)
{
    return buffer_append_part(buffer, &(struct buffer){.bytes = (uint8_t *)bytes}, 0, size);
}

void buffer_free(struct buffer *buffer)
{
    if (buffer->is_mapped) {
        munmap(buffer->bytes, buffer->capacity);
        free(buffer->spill);
    } else {
        free(buffer->bytes);
    }
    *buffer = buffer_like(buffer);
}

/* ---- Passes ---- */

void buffer_copy(struct buffer *to, size_t at, const struct buffer *from, size_t offset,
                 size_t size)
{
    for (size_t done = 0, step; done < size; done += step) {
        step = buffer_visit(to, at + done, buffer_visit(from, offset + done, size - done));
        memcpy(to->bytes + at + done, from->bytes + offset + done, step);
    }
}

bool buffer_equals(const struct buffer *one, const struct buffer *other)
{
    bool same = one->size == other->size;
    for (size_t at = 0, step; same && at < one->size; at += step) {
        step = buffer_visit(one, at, buffer_visit(other, at, one->size - at));
        same = memcmp(one->bytes + at, other->bytes + at, step) == 0;
    }
    return same;
}

uint64_t buffer_hash(uint64_t seed, const struct buffer *buffer, size_t offset, size_t size)
{
    struct hash hash = hash_start(seed, size);
    for (size_t end = offset + size;;) {
        size_t step = buffer_visit(buffer, offset, end - offset);
        uint64_t value = hash_add(&hash, buffer->bytes + offset, step);
        offset += step;
        if (offset == end) {
            return value;
        }
    }
}
