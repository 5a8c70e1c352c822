/* A track as the head sees it: a ring of bit cells, stored least significant bit first.
 * A double-density byte is 16 cells, clock and data in turn. A single-density byte is 32, each bit
 * after an empty cell, or 16 in an image that was sampled at the single-density rate. */
#ifndef FSLIB_CONTAINER_RECORDED_CELLS_H
#define FSLIB_CONTAINER_RECORDED_CELLS_H

#include "fslib/container/track.h"

enum {
    CELLS_MAX_BYTES = 32 * 1024,
    CELL_BYTES_PER_BYTE = 2, /* in double density */
};

struct cells {
    size_t size;     /* bytes */
    unsigned unused; /* cells at the end of the last byte */
    uint8_t bytes[CELLS_MAX_BYTES];
};

/* Adds the sectors to an empty track. */
int cells_decode(const struct cells *cells, struct track *track);
/* Rewrites one data field, at a place from cells_decode() or cells_format(). */
void cells_put_sector(struct cells *cells, const struct vfs_sector *sector, uint32_t place);
/* Fills the ring with a track that fits it, and sets the track's places. single_byte_cost is 2, or
 * 1 at the single-density rate. */
void cells_format(struct cells *cells, struct track *track, size_t single_byte_cost);

#endif
