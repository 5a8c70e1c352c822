#include "fslib/container/track.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum { FIRST_CAPACITY = 32 };

static int make_room(struct track *track)
{
    if (track->count < track->capacity) {
        return 0;
    }
    unsigned capacity = track->capacity == 0 ? FIRST_CAPACITY : track->capacity * 2;
    struct vfs_sector *sectors = realloc(track->sectors, capacity * sizeof *sectors);
    if (sectors == NULL) {
        return -ENOMEM;
    }
    track->sectors = sectors;
    uint32_t *places = realloc(track->places, capacity * sizeof *places);
    if (places == NULL) {
        return -ENOMEM;
    }
    track->places = places;
    track->capacity = capacity;
    return 0;
}

static bool is_borrowed(const struct track *track, const uint8_t *data)
{
    return (uintptr_t)data - (uintptr_t)track->lender.bytes < track->lender.size;
}

static uint8_t *copy_data(const struct vfs_sector *sector)
{
    uint8_t *copy = malloc(sector->size);
    return copy == NULL ? NULL : memcpy(copy, sector->data, sector->size);
}

int track_add(struct track *track, const struct vfs_sector *sector, uint32_t place)
{
    int result = make_room(track);
    if (result < 0) {
        return result;
    }
    struct vfs_sector copy = *sector;
    if (sector->data == NULL) {
        copy.mark = VFS_MARK_DATA;
        copy.bad_crc = false;
    } else if (!is_borrowed(track, sector->data)) {
        copy.data = copy_data(sector);
        if (copy.data == NULL) {
            return -ENOMEM;
        }
    }
    track->sectors[track->count] = copy;
    track->places[track->count] = place;
    track->count++;
    return 0;
}

int track_own(struct track *track)
{
    for (unsigned i = 0; track->lender.size > 0 && i < track->count; i++) {
        struct vfs_sector *sector = &track->sectors[i];
        if (is_borrowed(track, sector->data)) {
            uint8_t *copy = copy_data(sector);
            if (copy == NULL) {
                return -ENOMEM;
            }
            sector->data = copy;
        }
    }
    track->lender = (struct buffer){0};
    return 0;
}

int track_copy(const struct vfs_track *source, struct track **copy)
{
    struct track *track = calloc(1, sizeof *track);
    int result = track == NULL ? -ENOMEM : 0;
    for (unsigned i = 0; result == 0 && i < source->count; i++) {
        const struct vfs_sector *sector = &source->sectors[i];
        result = track_add(track, sector, sector->data == NULL ? NO_PLACE : 0);
    }
    if (result < 0) {
        track_free(track);
        return result;
    }
    *copy = track;
    return 0;
}

void track_free(struct track *track)
{
    if (track == NULL) {
        return;
    }
    for (unsigned i = 0; i < track->count; i++) {
        if (!is_borrowed(track, track->sectors[i].data)) {
            free(track->sectors[i].data);
        }
    }
    free(track->sectors);
    free(track->places);
    free(track);
}

struct vfs_track track_sectors(const struct track *track)
{
    if (track == NULL) {
        return (struct vfs_track){0};
    }
    return (struct vfs_track){track->count, track->sectors};
}

const char *track_mixture(const struct vfs_track *track, bool one_size)
{
    for (unsigned i = 1; i < track->count; i++) {
        if (one_size && track->sectors[i].size != track->sectors[0].size) {
            return "the mixed sector sizes";
        }
        if (track->sectors[i].double_density != track->sectors[0].double_density) {
            return "the mixed densities";
        }
    }
    return NULL;
}

int sector_size_code(unsigned size)
{
    for (int code = 0; code <= LARGEST_SIZE_CODE; code++) {
        if (size == (unsigned)SMALLEST_SECTOR << code) {
            return code;
        }
    }
    return -1;
}

bool sector_same_id(const struct vfs_sector *a, const struct vfs_sector *b)
{
    return a->id == b->id && a->cylinder == b->cylinder && a->head == b->head &&
           a->size == b->size && a->double_density == b->double_density;
}

bool sector_same_data(const struct vfs_sector *a, const struct vfs_sector *b)
{
    if (a->data == NULL || b->data == NULL) {
        return a->data == b->data;
    }
    return a->size == b->size && memcmp(a->data, b->data, a->size) == 0;
}
