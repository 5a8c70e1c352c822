/* libfuse, at the one API version that the daemon is written for. */
#ifndef FUSE_SESSION_LIBFUSE_H
#define FUSE_SESSION_LIBFUSE_H

#define FUSE_USE_VERSION 35
#include <fuse_lowlevel.h>

#endif
