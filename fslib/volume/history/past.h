/* An image's history as read at one moment, and its versions as volumes of their own. */
#ifndef FSLIB_VOLUME_HISTORY_PAST_H
#define FSLIB_VOLUME_HISTORY_PAST_H

#include "fslib/volume/volume.h"

struct past {
    struct buffer bytes;
    struct entries entries;
    struct present present;
    struct walk walk;
    /* Has no file; it shows what past_show() was last given. */
    struct vfs_volume *version;
};

/* Close it after a failure too. It lasts until the volume is next refreshed or written. */
int past_open(struct past *past, struct vfs_volume *volume);
void past_close(struct past *past);
/* Makes past->walk.image the image after a step, or tells the volume why not. */
int past_rebuild(struct past *past, struct vfs_volume *volume, uint32_t step);
int past_show(struct past *past, const struct buffer *image);

/* The files of a version, for telling what differs. A zeroed struct has none. */
struct census {
    struct buffer files;
    bool readable; /* the version holds a filesystem */
};

/* With places, a file that only lies elsewhere on the disk counts as changed. */
int census_take(struct census *census, struct vfs_volume *version, bool places);
/* Fills changes with a struct vfs_change for each file that differs. */
int census_compare(const struct census *before, const struct census *after, struct buffer *changes);

/* For vfs_options.at_step: makes a volume that has just been opened show that step. */
int volume_go_to_step(struct vfs_volume *volume, uint32_t step);

#endif
