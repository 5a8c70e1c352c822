/* The host's side of a collection. No link is followed, and no mount of ours is entered: the daemon
 * would wait for itself, or for another that waits for it. */
#ifndef FUSE_COLLECTION_HOST_H
#define FUSE_COLLECTION_HOST_H

#include "fuse/collection/private.h"

/* folder is NULL for the root, whose name is its path. known is the name's inode, or NULL. */
int host_find(struct collection *collection, const struct inode *folder, const char *name,
              const struct inode *known, struct finding *finding);
/* Whether a folder of the host is left out, as a mount of ours. */
bool host_is_own_mount(const char *path);
/* Gives the name of the image that a journal of this name would stand beside. */
bool host_image_of_journal(const char *name, char image[NAME_MAX + 1]);

#endif
