/* Renaming and removing files, between the disk and the scratch names. The caller holds every path
 * that is on the disk. */
#ifndef FUSE_WRITE_MOVE_H
#define FUSE_WRITE_MOVE_H

#include "fuse/tree/place.h"

int move_rename(struct daemon *daemon, struct node *node, const struct place *target);
/* The node may be gone afterwards. */
int move_remove(struct daemon *daemon, struct node *node);

#endif
