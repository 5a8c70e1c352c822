/* Making a history shorter, by joining old steps into the ones after them. */
#ifndef FSLIB_STATE_HISTORY_THIN_H
#define FSLIB_STATE_HISTORY_THIN_H

#include "fslib/state/history/walk.h"

struct history_bounds {
    size_t bytes;
    size_t steps;
};

/* Writes a history that takes about half of the bounds. It keeps the first step and the last two,
 * and of the others the more, the newer they are. Each keeps its number. */
int thin_history(struct buffer *out, const struct entries *entries, const struct present *present,
                 struct history_bounds bounds);

#endif
