/* Requests about names, files and attributes. The kernel itself refuses every change. */
#ifndef FUSE_COLLECTION_OPS_H
#define FUSE_COLLECTION_OPS_H

#include "fuse/session/libfuse.h"

void collection_add_ops(struct fuse_lowlevel_ops *ops);

#endif
