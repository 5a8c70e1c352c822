/* libfuse, at the one API version that the daemon is written for. */
#ifndef FUSE_SESSION_LIBFUSE_H
#define FUSE_SESSION_LIBFUSE_H

#define FUSE_USE_VERSION 35
#include <fuse_lowlevel.h>

#ifdef LIBRARIES_HAVE_NARROW_TIME
#include "fuse/session/wide_time.h"
#else
/* What a setattr request asks for. Its handler must not read the structure in any other way. */
static inline struct stat libfuse_wanted_attributes(const struct stat *given)
{
    return *given;
}
#endif

#endif
