/* Going through the steps of a history, oldest first, and rebuilding the image of each.
 *
 * An image is reached forward from a whole entry or, behind damage, backward from a later one or
 * from the image as it is now. None is given out unless it has the digest that was recorded with
 * it. */
#ifndef FSLIB_STATE_HISTORY_WALK_H
#define FSLIB_STATE_HISTORY_WALK_H

#include "fslib/state/history/entry.h"

/* The image as it is now. */
struct present {
    const struct buffer *image;
    struct image_key key;
    int64_t mtime; /* microseconds since 1970 */
};

/* Set the first two and zero the rest. */
struct walk {
    const struct entries *entries;
    const struct present *present;
    const struct entry *step; /* the last entry of the step in hand */
    size_t step_bytes;        /* what the step's deltas take */

    size_t next;
    struct buffer image;
    size_t image_at;       /* the entries that the image has behind it; 0 if it is nothing */
    size_t no_way_back_to; /* entries before this cannot be reached backward */
};

/* Moves on to the next step, which costs next to nothing. False after the last. */
bool walk_next(struct walk *walk);
/* Moves on to the step of this number. */
bool walk_to(struct walk *walk, uint32_t step);
/* Rebuilds the step in hand as walk->image. -EBADMSG if damage has taken it. */
int walk_rebuild(struct walk *walk);
void walk_free(struct walk *walk);

#endif
