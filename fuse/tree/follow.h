/* Keeping the nodes in step with the disk. */
#ifndef FUSE_TREE_FOLLOW_H
#define FUSE_TREE_FOLLOW_H

#include "fuse/daemon.h"

/* Makes the nodes for the disk and for the scratch files that earlier mounts left. */
int follow_start(struct daemon *daemon);
/* Looks for outside commits, and follows them. After a failure the nodes may be out of date, and
 * must not be served. */
int follow_refresh(struct daemon *daemon);
bool follow_has_failed(const struct daemon *daemon);
/* Follows those that the library has met on its own, and logs its notices. */
void follow_catch_up(struct daemon *daemon);
void follow_scan(struct daemon *daemon);
/* Makes a node show what the disk holds. The node may be gone afterwards. */
void follow_reread(struct daemon *daemon, struct node *node);

#endif
