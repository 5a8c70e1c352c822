/* For a program that caches what it has read, and so must know whether to trust vfs_watch(). */
#ifndef FSLIB_VOLUME_WATCH_H
#define FSLIB_VOLUME_WATCH_H

#include "fslib/vintagefs.h"

/* Why the descriptor may miss a change, or NULL. This can come about at any refresh or write. */
const char *volume_watch_obstacle(const struct vfs_volume *volume);

#endif
