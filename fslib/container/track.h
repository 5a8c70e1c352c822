/* One side of one cylinder, decoded. */
#ifndef FSLIB_CONTAINER_TRACK_H
#define FSLIB_CONTAINER_TRACK_H

#include "fslib/base/buffer.h"
#include "fslib/vintagefs.h"

enum {
    SMALLEST_SECTOR = 128, /* bytes; size code n means this << n */
    LARGEST_SIZE_CODE = 6,
    SECTOR_IDS = 256,
    MAX_TRACK_SECTORS = 255, /* in a container that describes its tracks */
};

/* The place of a sector that cannot be written without harm to another, or has no data field. */
#define NO_PLACE UINT32_MAX

struct track {
    unsigned count, capacity;
    struct vfs_sector *sectors; /* each owns its data, unless that lies in lender */
    uint32_t *places;           /* where each lies, in the container's own terms */
    bool fresh;                 /* formatted since the last flush */
    struct buffer lender;       /* bytes that outlast the track, or empty; not owned */
};

/* Adds a copy of the sector, and of its data unless that can be borrowed. */
int track_add(struct track *track, const struct vfs_sector *sector, uint32_t place);
/* Copies what was borrowed, so that the sectors or the lender may change. */
int track_own(struct track *track);
int track_copy(const struct vfs_track *source, struct track **copy);
void track_free(struct track *track);
/* track may be NULL. */
struct vfs_track track_sectors(const struct track *track);
/* An objection from a container that gives a track one density, and perhaps one size; or NULL. */
const char *track_mixture(const struct vfs_track *track, bool one_size);

/* -1 if no ID field can give this size. */
int sector_size_code(unsigned size);
bool sector_same_id(const struct vfs_sector *a, const struct vfs_sector *b);
bool sector_same_data(const struct vfs_sector *a, const struct vfs_sector *b);

#endif
