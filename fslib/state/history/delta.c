#include "fslib/state/history/delta.h"

#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"

/* Set in a run's size: one byte follows, which stands for all. */
#define REPEATS UINT32_C(0x80000000)

enum { RUN_OFFSET = 0, RUN_SIZE = 4, BLOCK_BYTES = 64, MIXED = -1 };

static void mix_bytes(uint8_t *to, const uint8_t *from, size_t size)
{
    size_t at = 0;
    for (; at + sizeof(uint64_t) <= size; at += sizeof(uint64_t)) {
        uint64_t word;
        uint64_t other;
        memcpy(&word, to + at, sizeof word);
        memcpy(&other, from + at, sizeof other);
        word ^= other;
        memcpy(to + at, &word, sizeof word);
    }
    for (; at < size; at++) {
        to[at] ^= from[at];
    }
}

void delta_mix(struct buffer *out, size_t at, const struct buffer *image, size_t offset,
               size_t size)
{
    size_t end = min_size(offset + size, image->size);
    for (size_t step; offset < end; offset += step, at += step) {
        step = buffer_visit(out, at, buffer_visit(image, offset, end - offset));
        mix_bytes(out->bytes + at, image->bytes + offset, step);
    }
}

static int add_header(struct buffer *out, size_t offset, uint32_t size)
{
    uint8_t header[DELTA_RUN_HEADER_BYTES];
    put_le32(header + RUN_OFFSET, (uint32_t)offset);
    put_le32(header + RUN_SIZE, size);
    return buffer_append(out, header, sizeof header);
}

int delta_add_run(struct buffer *out, size_t offset, size_t size)
{
    int result = add_header(out, offset, (uint32_t)size);
    return result < 0 ? result : buffer_resize(out, out->size + size);
}

struct block {
    uint64_t words[BLOCK_BYTES / sizeof(uint64_t)];
};

static inline struct block block_at(const struct buffer *image, size_t offset)
{
    struct block block = {{0}};
    if (offset + BLOCK_BYTES <= image->size) {
        buffer_visit(image, offset, BLOCK_BYTES);
        memcpy(&block, image->bytes + offset, BLOCK_BYTES);
    } else if (offset < image->size) {
        memcpy(&block, image->bytes + offset, image->size - offset);
    }
    return block;
}

/* The byte that fills the two versions' difference in the block at offset, or MIXED. */
static inline int filling_at(const struct buffer *one, const struct buffer *other, size_t offset,
                             size_t end)
{
    struct block block = block_at(other, offset);
    if (offset < one->size) {
        const struct block before = block_at(one, offset);
        mix_bytes((uint8_t *)&block, (const uint8_t *)&before, BLOCK_BYTES);
    }
    const uint8_t *bytes = (const uint8_t *)&block;
    if (end - offset < BLOCK_BYTES) {
        return memcmp(bytes, bytes + 1, end - offset - 1) == 0 ? bytes[0] : MIXED;
    }
    uint64_t filled = bytes[0] * (UINT64_MAX / UINT8_MAX);
    uint64_t others = 0;
    for (size_t i = 0; i < COUNT_OF(block.words); i++) {
        others |= block.words[i] ^ filled;
    }
    return others == 0 ? bytes[0] : MIXED;
}

static int add_stretch(struct buffer *out, const struct buffer *one, const struct buffer *other,
                       size_t offset, size_t size, int filling)
{
    if (filling != MIXED) {
        const uint8_t byte = (uint8_t)filling;
        int result = add_header(out, offset, (uint32_t)size | REPEATS);
        return result < 0 ? result : buffer_append(out, &byte, 1);
    }
    int result = delta_add_run(out, offset, size);
    if (result == 0) {
        delta_mix(out, out->size - size, one, offset, size);
        delta_mix(out, out->size - size, other, offset, size);
    }
    return result;
}

int delta_between(struct buffer *out, const struct buffer *one, const struct buffer *other)
{
    size_t end = max_size(one->size, other->size);
    size_t start = 0;
    int filling = 0;
    int result = 0;
    for (size_t at = 0; at < end && result == 0; at += BLOCK_BYTES) {
        int next = filling_at(one, other, at, end);
        if (next != filling) {
            result = filling == 0 ? 0 : add_stretch(out, one, other, start, at - start, filling);
            start = at;
            filling = next;
        }
    }
    return result < 0 || filling == 0 ? result
                                      : add_stretch(out, one, other, start, end - start, filling);
}

static void mix_filling(struct buffer *image, size_t offset, size_t size, uint8_t filling)
{
    uint8_t block[BLOCK_BYTES];
    memset(block, filling, sizeof block);
    for (size_t end = offset + size, step; offset < end; offset += step) {
        step = buffer_visit(image, offset, min_size(BLOCK_BYTES, end - offset));
        mix_bytes(image->bytes + offset, block, step);
    }
}

int delta_apply(const struct buffer *from, const uint8_t *delta, size_t size, struct buffer *image,
                size_t new_size)
{
    if (buffer_resize(image, max_size(image->size, new_size)) < 0) {
        return -ENOMEM;
    }
    size_t start = (size_t)(delta - from->bytes);
    for (size_t at = 0; at < size;) {
        if (size - at < DELTA_RUN_HEADER_BYTES) {
            return -EBADMSG;
        }
        buffer_visit(from, start + at, DELTA_RUN_HEADER_BYTES);
        size_t offset = get_le32(delta + at + RUN_OFFSET);
        bool repeats = (get_le32(delta + at + RUN_SIZE) & REPEATS) != 0;
        size_t length = get_le32(delta + at + RUN_SIZE) & ~REPEATS;
        size_t stored = repeats ? 1 : length;
        at += DELTA_RUN_HEADER_BYTES;
        if (stored > size - at || offset >= image->size || length > image->size - offset) {
            return -EBADMSG;
        }
        if (repeats) {
            mix_filling(image, offset, length, delta[at]);
        } else {
            delta_mix(image, offset, from, start + at, length);
        }
        at += stored;
    }
    image->size = new_size;
    return 0;
}
