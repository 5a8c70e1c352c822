#include "fslib/base/crc.h"

#include "fslib/base/bytes.h"

/* The polynomial x^16 + x^12 + x^5 + 1. Each step finds the quotient's next bits, and the remainder
 * is the low end of their product with the polynomial. */
uint16_t crc_add_bytes(uint16_t crc, const uint8_t *bytes, size_t size)
{
    size_t i = 0;
    for (; i + sizeof(uint64_t) <= size; i += sizeof(uint64_t)) {
        /* A quotient bit feeds back 4, 11 and 16 places down; each line doubles those distances. */
        uint64_t top = __builtin_bswap64(get_le64(bytes + i)) ^ (uint64_t)crc << 48;
        top ^= top >> 4 ^ top >> 11 ^ top >> 16;
        top ^= top >> 8 ^ top >> 22 ^ top >> 32;
        top ^= top >> 16 ^ top >> 44;
        top ^= top >> 32;
        crc = (uint16_t)(top << 12 ^ top << 5 ^ top);
    }
    for (; i < size; i++) {
        unsigned top = (crc >> 8) ^ bytes[i];
        top ^= top >> 4;
        crc = (uint16_t)((unsigned)crc << 8 ^ top << 12 ^ top << 5 ^ top);
    }
    return crc;
}
