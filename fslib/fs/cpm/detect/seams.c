#include "fslib/fs/cpm/detect/seams.h"

#include "fslib/base/bytes.h"

enum { BYTE_BITS = 8, RUN_BITS = 32, WORD_BITS = 64, LONG_RUN = 4, SHORT_RUN = 3 };

static uint32_t hash_long(uint32_t run)
{
    return run * 0x9E3779B1U >> (RUN_BITS - SEAM_HASH_BITS);
}

/* The factor's zero byte drops the last of the four. */
static uint32_t hash_short(uint32_t run)
{
    return run * 0x85EBCB00U >> (RUN_BITS - SEAM_HASH_BITS);
}

static void add(struct seams *seams, uint32_t hash)
{
    seams->known[hash / WORD_BITS] |= (uint64_t)1 << hash % WORD_BITS;
}

static bool has(const struct seams *seams, uint32_t hash)
{
    return seams->known[hash / WORD_BITS] >> hash % WORD_BITS & 1;
}

unsigned seams_learn(struct seams *seams, const uint8_t bytes[SEAM_LESSON])
{
    unsigned known = 0;
    for (unsigned i = 0; i + LONG_RUN <= SEAM_LESSON; i++) {
        uint32_t run = get_le32(bytes + i);
        add(seams, hash_long(run));
        known += has(seams, hash_short(run));
        add(seams, hash_short(run));
    }
    return known;
}

uint64_t seam_between(const uint8_t *end, const uint8_t *start)
{
    return get_le32(end - SEAM_SIDE) | (uint64_t)get_le32(start) << RUN_BITS;
}

unsigned seam_score(const struct seams *seams, uint64_t seam)
{
    unsigned score = 0;
    for (unsigned first = 1; first < LONG_RUN; first++) {
        uint32_t run = (uint32_t)(seam >> first * BYTE_BITS);
        score += has(seams, hash_long(run));
        score += first + SHORT_RUN > LONG_RUN && has(seams, hash_short(run));
    }
    return score;
}
