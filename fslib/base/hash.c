#include "fslib/base/hash.h"

#include <string.h>

#include "fslib/base/bytes.h"

enum { WORD_BYTES = 8, HALF_WORD_BITS = 32 };

static uint64_t mix(uint64_t state, uint64_t word)
{
    static const uint64_t golden_ratio = 0x9E3779B97F4A7C15U;
    state = (state ^ word) * golden_ratio;
    return state ^ state >> HALF_WORD_BITS;
}

struct hash hash_start(uint64_t seed, size_t size)
{
    uint64_t state = mix(mix(1, seed), size);
    return (struct hash){
        state, {state, state + 1, state + 2, state + 3}, size >= HASH_STRIPE_BYTES};
}

uint64_t hash_add(struct hash *hash, const void *data, size_t size)
{
    const uint8_t *bytes = data;
    uint64_t state = hash->state;
    if (hash->has_stripes) {
        /* Lanes that do not wait for one another make a whole image several times quicker. */
        uint64_t lanes[HASH_LANES] = {hash->lanes[0], hash->lanes[1], hash->lanes[2],
                                      hash->lanes[3]};
        for (; size >= HASH_STRIPE_BYTES; size -= HASH_STRIPE_BYTES) {
            lanes[0] = mix(lanes[0], get_le64(bytes));
            lanes[1] = mix(lanes[1], get_le64(bytes + WORD_BYTES));
            lanes[2] = mix(lanes[2], get_le64(bytes + 2 * WORD_BYTES));
            lanes[3] = mix(lanes[3], get_le64(bytes + 3 * WORD_BYTES));
            bytes += HASH_STRIPE_BYTES;
        }
        memcpy(hash->lanes, lanes, sizeof lanes);
        state = mix(mix(mix(mix(state, lanes[0]), lanes[1]), lanes[2]), lanes[3]);
    }
    for (; size >= WORD_BYTES; size -= WORD_BYTES) {
        state = mix(state, get_le64(bytes));
        bytes += WORD_BYTES;
    }
    uint8_t tail[WORD_BYTES] = {0};
    if (size > 0) {
        memcpy(tail, bytes, size);
    }
    return mix(mix(state, get_le64(tail)), 0);
}

uint64_t hash_bytes(uint64_t seed, const void *data, size_t size)
{
    struct hash hash = hash_start(seed, size);
    return hash_add(&hash, data, size);
}
