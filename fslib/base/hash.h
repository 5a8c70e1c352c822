/* A fast 64-bit checksum. It finds accidents, not forgeries. Journals and lock offsets depend on
 * its values, so it must never change. */
#ifndef FSLIB_BASE_HASH_H
#define FSLIB_BASE_HASH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

uint64_t hash_bytes(uint64_t seed, const void *data, size_t size);

enum { HASH_LANES = 4, HASH_STRIPE_BYTES = HASH_LANES * sizeof(uint64_t) };

/* The same value for bytes that come in pieces, and whose total size is known. */
struct hash {
    uint64_t state, lanes[HASH_LANES];
    bool has_stripes;
};

struct hash hash_start(uint64_t seed, size_t size);
/* Each piece but the last is whole stripes. The last, which may be empty, returns the value. */
uint64_t hash_add(struct hash *hash, const void *data, size_t size);

#endif
