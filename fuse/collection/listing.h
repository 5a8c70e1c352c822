/* Requests that list a folder. */
#ifndef FUSE_COLLECTION_LISTING_H
#define FUSE_COLLECTION_LISTING_H

#include "fuse/session/libfuse.h"

void listing_add_ops(struct fuse_lowlevel_ops *ops);

#endif
