/* Hearing of changes. One inotify watch on a folder serves all its images and their journals. */
#ifndef FUSE_COLLECTION_WATCH_H
#define FUSE_COLLECTION_WATCH_H

#include "fuse/collection/private.h"

void watch_start(struct collection *collection);
void watch_stop(struct collection *collection);
/* Sets the inode's watch, or leaves it -1 if changes at that path could pass unheard. */
void watch_add(struct collection *collection, struct inode *inode, const char *path);
void watch_remove(struct collection *collection, struct inode *inode);
void watch_take_events(struct collection *collection);

/* These two make the kernel ask again. */
void watch_drop_attributes(const struct collection *collection, const struct inode *inode);
void watch_drop_names(const struct collection *collection);

#endif
