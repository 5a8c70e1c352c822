#include "fslib/text/unicode.h"

#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"

enum {
    UTF8_MARK_SIZE = 3,
    UTF8_LONGEST = 4,
    UTF8_FOLLOWER = 0x80,
    UTF8_FOLLOWER_MASK = 0xC0,
    UTF8_FOLLOWER_BITS = 6,
    UTF8_FIRST_LEAD = 0xC2,
    UTF8_LAST_LEAD = 0xF4,

    UTF16_UNIT = 2,
    UTF16_MARK = 0xFEFF,
    UTF16_SWAPPED_MARK = 0xFFFE,
    SURROGATE_HIGH = 0xD800,
    SURROGATE_LOW = 0xDC00,
    SURROGATE_BITS = 10,
    FIRST_PAIRED_CODE = 0x10000,
};

/* By the number of bytes that follow the lead. */
static const uint8_t utf8_leads[UTF8_LONGEST] = {0x00, 0xC0, 0xE0, 0xF0};
static const uint32_t utf8_least_codes[UTF8_LONGEST] = {0, 0x80, 0x800, 0x10000};

bool unicode_is_utf8(const uint8_t *bytes, size_t size)
{
    unsigned awaited = 0;
    for (size_t i = 0; i < size; i++) {
        if (((bytes[i] & UTF8_FOLLOWER_MASK) == UTF8_FOLLOWER) != (awaited > 0)) {
            return false;
        }
        if (awaited > 0) {
            awaited--;
        } else if (bytes[i] >= UTF8_FOLLOWER) {
            if (bytes[i] < UTF8_FIRST_LEAD || bytes[i] > UTF8_LAST_LEAD) {
                return false;
            }
            while (awaited + 1 < UTF8_LONGEST && bytes[i] >= utf8_leads[awaited + 1]) {
                awaited++;
            }
        }
    }
    return awaited == 0;
}

static bool has_utf8_mark(const uint8_t *bytes, size_t size)
{
    return size >= UTF8_MARK_SIZE && memcmp(bytes, "\xEF\xBB\xBF", UTF8_MARK_SIZE) == 0;
}

static bool has_utf16_mark(const uint8_t *bytes, size_t size)
{
    return size >= UTF16_UNIT &&
           (get_le16(bytes) == UTF16_MARK || get_le16(bytes) == UTF16_SWAPPED_MARK);
}

bool unicode_has_mark(const uint8_t *bytes, size_t size)
{
    return has_utf8_mark(bytes, size) || has_utf16_mark(bytes, size);
}

static int append_utf8(struct buffer *out, uint32_t code)
{
    unsigned followers = 0;
    while (followers + 1 < UTF8_LONGEST && code >= utf8_least_codes[followers + 1]) {
        followers++;
    }
    uint8_t bytes[UTF8_LONGEST];
    for (unsigned i = followers; i > 0; i--, code >>= UTF8_FOLLOWER_BITS) {
        bytes[i] = UTF8_FOLLOWER | (code & ~UTF8_FOLLOWER_MASK);
    }
    bytes[0] = utf8_leads[followers] | code;
    return buffer_append(out, bytes, followers + 1);
}

static uint32_t unit_at(const uint8_t *bytes, size_t at)
{
    uint16_t unit = get_le16(bytes + at);
    return get_le16(bytes) == UTF16_MARK ? unit : __builtin_bswap16(unit);
}

static bool is_surrogate(uint32_t unit, uint32_t half)
{
    return unit >> SURROGATE_BITS == half >> SURROGATE_BITS;
}

/* A program can start with the mark's two bytes, and nearly any bytes are valid UTF-16. But text
 * for these machines is mostly ASCII, whose zero bytes are too regular to be chance. */
static int append_utf16(const uint8_t *bytes, size_t size, struct buffer *out)
{
    size_t ascii = 0;
    for (size_t at = UTF16_UNIT; at + UTF16_UNIT <= size; at += UTF16_UNIT) {
        uint32_t code = unit_at(bytes, at);
        size_t next = at + UTF16_UNIT;
        if (is_surrogate(code, SURROGATE_HIGH) && next + UTF16_UNIT <= size &&
            is_surrogate(unit_at(bytes, next), SURROGATE_LOW)) {
            code = FIRST_PAIRED_CODE + ((code - SURROGATE_HIGH) << SURROGATE_BITS) +
                   (unit_at(bytes, next) - SURROGATE_LOW);
            at = next;
        } else if (is_surrogate(code, SURROGATE_HIGH) || is_surrogate(code, SURROGATE_LOW)) {
            return 0;
        }
        ascii += code < UTF8_FOLLOWER;
        if (append_utf8(out, code) < 0) {
            return -ENOMEM;
        }
    }
    enum { UNITS_PER_ASCII = 8 }; /* at most: even Russian or Greek has spaces and line ends */
    return size % UTF16_UNIT == 0 && ascii > 0 && ascii * UNITS_PER_ASCII >= size / UTF16_UNIT;
}

int unicode_drop_mark(const uint8_t *bytes, size_t size, struct buffer *out)
{
    if (has_utf16_mark(bytes, size)) {
        return append_utf16(bytes, size, out);
    }
    size_t start = has_utf8_mark(bytes, size) ? UTF8_MARK_SIZE : 0;
    return buffer_append(out, bytes + start, size - start) < 0 ? -ENOMEM : 1;
}
