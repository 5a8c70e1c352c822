/* Little-endian integers and small arithmetic, for every layer. */
#ifndef FSLIB_BASE_BYTES_H
#define FSLIB_BASE_BYTES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

static inline uint16_t get_le16(const uint8_t *bytes)
{
    return (uint16_t)(bytes[0] | bytes[1] << 8);
}

static inline uint32_t get_le24(const uint8_t *bytes)
{
    return get_le16(bytes) | (uint32_t)bytes[2] << 16;
}

static inline uint32_t get_le32(const uint8_t *bytes)
{
    return get_le16(bytes) | (uint32_t)get_le16(bytes + 2) << 16;
}

static inline uint64_t get_le64(const uint8_t *bytes)
{
    return get_le32(bytes) | (uint64_t)get_le32(bytes + 4) << 32;
}

static inline void put_le16(uint8_t *bytes, uint32_t value)
{
    bytes[0] = (uint8_t)value;
    bytes[1] = (uint8_t)(value >> 8);
}

static inline void put_le24(uint8_t *bytes, uint32_t value)
{
    put_le16(bytes, value);
    bytes[2] = (uint8_t)(value >> 16);
}

static inline void put_le32(uint8_t *bytes, uint32_t value)
{
    put_le16(bytes, value);
    put_le16(bytes + 2, value >> 16);
}

static inline void put_le64(uint8_t *bytes, uint64_t value)
{
    put_le32(bytes, (uint32_t)value);
    put_le32(bytes + 4, (uint32_t)(value >> 32));
}

static inline size_t min_size(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline size_t max_size(size_t a, size_t b)
{
    return a > b ? a : b;
}

static inline size_t divide_up(size_t value, size_t step)
{
    return (value + step - 1) / step;
}

/* Whether the bytes all have one value. */
static inline bool bytes_blank(const uint8_t *bytes, size_t size)
{
    return size == 0 || memcmp(bytes, bytes + 1, size - 1) == 0;
}

#endif
