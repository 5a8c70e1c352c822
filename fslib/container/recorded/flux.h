/* Sectors from the times at which a drive's head saw the flux reverse. */
#ifndef FSLIB_CONTAINER_RECORDED_FLUX_H
#define FSLIB_CONTAINER_RECORDED_FLUX_H

#include "fslib/container/track.h"

enum { FLUX_MAX_TURNS = 255 };

/* One reading of a track, over one or more turns of the disk. */
struct flux {
    uint32_t *times; /* in any unit of at most a tenth of a cell; they may wrap round */
    size_t count;
    size_t fresh; /* times from here on repeat the first ones, to end a sector that lies over the
                     index */
    unsigned turns;
    size_t turn_starts[FLUX_MAX_TURNS]; /* indexes into times */
};

/* Adds each sector once to an empty track. One is sound only if a reading of it can be trusted, and
 * no other such reading differs. */
int flux_decode(const struct flux *flux, struct track *track);

#endif
