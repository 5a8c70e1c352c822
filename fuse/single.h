/* The mount of a single disk, in the order of its life. */
#ifndef FUSE_SINGLE_H
#define FUSE_SINGLE_H

#include "fuse/daemon.h"

/* Sets the daemon's volume and image. */
int single_open(struct daemon *daemon, const char *path, const struct vfs_options *how,
                struct vfs_error *error);
/* Opens the state folder and makes the nodes. */
int single_prepare(struct daemon *daemon);
int single_mount(struct daemon *daemon, const char *folder);
/* Answers requests until the end of the mount, and then saves what is left. */
int single_serve(struct daemon *daemon);
/* Closes the image, and only then unmounts. Returns what came of the last sync. */
int single_close(struct daemon *daemon);

#endif
