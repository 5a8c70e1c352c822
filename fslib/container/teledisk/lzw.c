#include "fslib/container/teledisk/lzw.h"

#include <errno.h>

#include "fslib/base/bytes.h"

enum {
    FIRST_ENTRY = 256,
    CODES = 4096, /* that there are, and that a block holds at most */
    CODE_NIBBLES = 3,
    NIBBLE_BITS = 4,
    LENGTH_BYTES = 2, /* before each block; it counts nibbles */
};

static unsigned code_at(const uint8_t *block, size_t index)
{
    return get_le16(block + index * CODE_NIBBLES / 2) >> index % 2 * NIBBLE_BITS & (CODES - 1);
}

/* Entry n is what the nth code gave and the byte after that, so the output is the table. */
static int unpack_block(const uint8_t *block, size_t count, size_t limit, struct buffer *out)
{
    size_t starts[CODES];
    for (size_t i = 0; i < count && out->size < limit; i++) {
        unsigned code = code_at(block, i);
        if (code >= FIRST_ENTRY + i) {
            return -EILSEQ;
        }
        if (buffer_reserve(out, out->size + CODES) < 0) {
            return -ENOMEM;
        }
        starts[i] = out->size;
        if (code < FIRST_ENTRY) {
            out->bytes[out->size++] = code;
            continue;
        }
        /* A byte at a time: the newest entry ends with its own first byte. */
        size_t entry = code - FIRST_ENTRY;
        for (size_t from = starts[entry]; from <= starts[entry + 1]; from++) {
            out->bytes[out->size++] = out->bytes[from];
        }
    }
    return 0;
}

int lzw_unpack(const uint8_t *packed, size_t size, size_t limit, struct buffer *out)
{
    int result = 0;
    for (size_t at = 0; result == 0 && at + LENGTH_BYTES <= size;) {
        size_t nibbles = get_le16(packed + at);
        at += LENGTH_BYTES;
        size_t count = min_size(nibbles, 2 * (size - at)) / CODE_NIBBLES;
        result = count > CODES ? -EILSEQ : unpack_block(packed + at, count, limit, out);
        at += divide_up(nibbles, 2);
    }
    return result == -EILSEQ ? 0 : result;
}
