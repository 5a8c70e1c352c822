/* Whether one sector's bytes run on into another's.
 *
 * The inside of a sector is the same under every skew, so it shows which runs of three and four
 * bytes are usual on this disk, whatever its files hold. A true seam is made of such runs about as
 * often as the middle of a sector is. Two sectors that do not belong together seldom give them. */
#ifndef FSLIB_FS_CPM_DETECT_SEAMS_H
#define FSLIB_FS_CPM_DETECT_SEAMS_H

#include <stdbool.h>
#include <stdint.h>

enum {
    SEAM_LESSON = 64, /* bytes learnt at a time; no run crosses a multiple of this */
    SEAM_SIDE = 4,    /* bytes */
    SEAM_BEST = 5,    /* the runs that cross a seam */
    SEAM_HASH_BITS = 19,
};

struct seams {
    uint64_t known[(1 << SEAM_HASH_BITS) / 64];
};

/* Returns how many of its short runs were known already. */
unsigned seams_learn(struct seams *seams, const uint8_t bytes[SEAM_LESSON]);
/* The bytes before end, and those from start. */
uint64_t seam_between(const uint8_t *end, const uint8_t *start);
unsigned seam_score(const struct seams *seams, uint64_t seam); /* 0 to SEAM_BEST */

#endif
