/* Reed and DiskDISK images: a header that gives the shape of a cylinder, then plain sectors.
 *
 * They can be large, so views read straight from the image, and a track is decoded only for as long
 * as it holds an unflushed write or an emulator is looking at it. */
#ifndef FSLIB_CONTAINER_LINEAR_LINEAR_H
#define FSLIB_CONTAINER_LINEAR_LINEAR_H

#include "fslib/container/container.h"

enum { LINEAR_HEADER = 256, LINEAR_SECTOR = 256 };

/* For a container's open. */
int linear_open(struct disk *disk, enum linear_kind kind, unsigned heads, unsigned sectors,
                struct vfs_error *error);
int linear_load(struct disk *disk, unsigned cylinder, unsigned head, struct track *track);
int linear_put_sector(struct disk *disk, unsigned cylinder, unsigned head,
                      const struct track *track, unsigned index);
/* After a flush, which may have moved the image. */
void linear_drop_tracks(struct disk *disk);
/* Those that the file reaches into. */
unsigned linear_cylinders(const struct disk *disk);

bool linear_open_view(struct view *view);
bool linear_in_view(const struct view *view, struct vfs_place place);
const uint8_t *linear_read(const struct view *view, struct vfs_place place);
int linear_write(const struct view *view, struct vfs_place place, const uint8_t *data);

/* As disk_create() and disk_convert(). */
int linear_create(struct image *image, const char *path, const struct geometry *geometry,
                  struct vfs_error *error);
int linear_copy(const struct disk *disk, struct image *image, const char *path,
                struct vfs_error *error);

/* Each fills in a header that is all zeros. */
void reed_make_header(uint8_t *header, const struct geometry *geometry);
void diskdisk_make_header(uint8_t *header, const struct geometry *geometry);

#endif
