/* Raw and JV1 images: sectors with nothing between them, which only a view can place. */
#ifndef FSLIB_CONTAINER_SECTORS_RAW_H
#define FSLIB_CONTAINER_SECTORS_RAW_H

#include "fslib/container/container.h"

enum { JV1_SECTORS = 10, JV1_SECTOR_SIZE = 256, JV1_DIRECTORY_CYLINDER = 17 };

static inline const struct track_shape *geometry_shape(const struct geometry *geometry,
                                                       unsigned cylinder, unsigned head)
{
    bool differs = cylinder == 0 && head == 0 && geometry->first_track.sectors > 0;
    return differs ? &geometry->first_track : &geometry->track;
}

/* Whether the geometry is one that a disk could have. */
bool geometry_valid(const struct geometry *geometry);

bool raw_is_jv1(const struct geometry *geometry);
enum vfs_mark raw_implied_mark(const struct geometry *geometry, unsigned cylinder);
/* The size of an image that holds exactly this many cylinders. */
size_t raw_size(const struct view *view, unsigned cylinders);
/* Where a track starts. Cylinders are counted as the view steps. */
size_t raw_track_offset(const struct view *view, unsigned cylinder, unsigned head);
unsigned raw_cylinders(const struct view *view);
int raw_grow(struct image *image, size_t size, uint8_t byte);

/* Completes a view that has its disk, geometry and variant. */
bool raw_open_view(struct view *view);
bool raw_leaves_data(const struct view *view);
/* Whether the disk's tracks are laid out as this view sees them. */
bool raw_is_adopted(const struct view *view);
int raw_adopt(const struct view *view);
int raw_format_track(struct disk *disk, unsigned cylinder, unsigned head,
                     const struct vfs_track *track);

#endif
