/* What a disk's content has against a reading, and the definition that would read it better. */
#ifndef FSLIB_VOLUME_OBJECTION_H
#define FSLIB_VOLUME_OBJECTION_H

#include "fslib/volume/detect/contest.h"

/* -EMEDIUMTYPE if the content is against the reading or, if strict, leaves it in doubt. */
int objection_hear(struct fs *fs, bool strict, struct vfs_error *error);
/* If the content is against the best reading, leaves only those that read the disk as the content
 * suggests. -EMEDIUMTYPE if there is none. */
int objection_hear_best(struct contest *contest, struct catalog *catalog, struct vfs_error *error);
/* For a disk that no format reads: adds a definition that does to the message, if one is found. */
void objection_advise(struct disk *disk, struct vfs_error *error);

#endif
