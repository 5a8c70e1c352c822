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

void delta_mix(uint8_t *bytes, const struct buffer *image, size_t offset, size_t size)
{
    if (offset < image->size) {
        mix_bytes(bytes, image->bytes + offset, min_size(size, image->size - offset));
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

/* Lengthens the run whose header is at *last, if the block goes on from it in the same way. */
static int add_block(struct buffer *out, size_t *last, size_t offset, const uint8_t *block,
                     size_t size)
{
    uint32_t repeats = memcmp(block, block + 1, size - 1) == 0 ? REPEATS : 0;
    if (repeats != 0 && block[0] == 0) {
        return 0;
    }
    if (*last < out->size) {
        uint8_t *run = out->bytes + *last;
        uint32_t run_size = get_le32(run + RUN_SIZE);
        if ((run_size & REPEATS) == repeats &&
            get_le32(run + RUN_OFFSET) + (run_size & ~REPEATS) == offset &&
            (repeats == 0 || run[DELTA_RUN_HEADER_BYTES] == block[0])) {
            put_le32(run + RUN_SIZE, run_size + (uint32_t)size);
            return repeats != 0 ? 0 : buffer_append(out, block, size);
        }
    }
    *last = out->size;
    int result = add_header(out, offset, (uint32_t)size | repeats);
    return result < 0 ? result : buffer_append(out, block, repeats != 0 ? 1 : size);
}

int delta_between(struct buffer *out, const struct buffer *one, const struct buffer *other)
{
    size_t end = max_size(one->size, other->size);
    size_t last = SIZE_MAX;
    int result = 0;
    for (size_t offset = 0; offset < end && result == 0; offset += BLOCK_BYTES) {
        size_t size = min_size(BLOCK_BYTES, end - offset);
        uint8_t block[BLOCK_BYTES] = {0};
        buffer_shed_at(other, offset);
        if (offset < other->size) {
            memcpy(block, other->bytes + offset, min_size(size, other->size - offset));
        }
        delta_mix(block, one, offset, size);
        result = add_block(out, &last, offset, block, size);
    }
    return result;
}

/* The byte that fills the block at offset, or MIXED. */
static int filling_at(const struct buffer *image, size_t offset)
{
    const uint8_t *block = image->bytes + offset;
    size_t size = min_size(BLOCK_BYTES, image->size - offset);
    buffer_shed_at(image, offset);
    return memcmp(block, block + 1, size - 1) == 0 ? block[0] : MIXED;
}

static size_t end_of_run(const struct buffer *image, size_t offset, int filling)
{
    do {
        offset += BLOCK_BYTES;
    } while (offset < image->size && filling_at(image, offset) == filling);
    return min_size(offset, image->size);
}

int delta_in_pieces(const struct buffer *image, delta_piece_fn *take, void *context)
{
    struct buffer out = {0};
    int result = buffer_reserve(&out, 2 * (size_t)DELTA_PIECE_BYTES + DELTA_RUN_HEADER_BYTES);
    for (size_t at = 0, end = 0; at < image->size && result == 0; at = end) {
        int filling = filling_at(image, at);
        end = end_of_run(image, at, filling);
        if (filling == 0) {
            continue;
        }
        result = add_header(&out, at, (uint32_t)(end - at) | (filling == MIXED ? 0 : REPEATS));
        for (size_t stop = filling == MIXED ? end : at + 1; at < stop && result == 0;) {
            size_t size = min_size(stop - at, DELTA_PIECE_BYTES);
            result = buffer_append(&out, image->bytes + at, size);
            at += size;
            while (result == 0 && out.size >= DELTA_PIECE_BYTES) {
                result = take(context, out.bytes, DELTA_PIECE_BYTES);
                out.size -= DELTA_PIECE_BYTES;
                memmove(out.bytes, out.bytes + DELTA_PIECE_BYTES, out.size);
                buffer_shed(image);
            }
        }
    }
    result = result < 0 ? result : take(context, out.bytes, out.size);
    buffer_free(&out);
    return result;
}

int delta_apply(const uint8_t *delta, size_t size, struct buffer *image, size_t new_size)
{
    if (buffer_resize(image, max_size(image->size, new_size)) < 0) {
        return -ENOMEM;
    }
    for (size_t at = 0; at < size;) {
        if (size - at < DELTA_RUN_HEADER_BYTES) {
            return -EBADMSG;
        }
        size_t offset = get_le32(delta + at + RUN_OFFSET);
        bool repeats = (get_le32(delta + at + RUN_SIZE) & REPEATS) != 0;
        size_t length = get_le32(delta + at + RUN_SIZE) & ~REPEATS;
        size_t stored = repeats ? 1 : length;
        at += DELTA_RUN_HEADER_BYTES;
        if (stored > size - at || offset >= image->size || length > image->size - offset) {
            return -EBADMSG;
        }
        uint8_t *bytes = image->bytes + offset;
        if (repeats) {
            uint8_t block[BLOCK_BYTES];
            memset(block, delta[at], sizeof block);
            for (size_t done = 0; done < length; done += BLOCK_BYTES) {
                mix_bytes(bytes + done, block, min_size(BLOCK_BYTES, length - done));
            }
        } else {
            mix_bytes(bytes, delta + at, length);
        }
        at += stored;
    }
    image->size = new_size;
    return 0;
}
