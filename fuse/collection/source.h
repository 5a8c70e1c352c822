/* Whether a file, of the host or in an archive, is a disk, an archive of disks or neither. */
#ifndef FUSE_COLLECTION_SOURCE_H
#define FUSE_COLLECTION_SOURCE_H

#include "fuse/collection/scan.h"

/* The finding comes in as that of a plain file with its stamp, and may go out as a folder's. The
 * file is read only if known, its inode so far or NULL, does not tell. */
int source_examine(struct collection *collection, const struct origin *origin,
                   const struct inode *known, struct finding *finding);
/* Opens it with the format that the options name if that fits, or else by detection. */
int source_open_disk(const struct collection *collection, const struct origin *origin,
                     struct vfs_volume **volume, struct vfs_error *error);

#endif
