/* A folder or an archive of images as one read-only mount.
 *
 *   collection    start-up, and the work between requests
 *   ops, listing  a handler for each FUSE request
 *   current       what a name stands for now
 *   host, watch   the host's folders, and hearing of their changes
 *   source        whether a file is a disk, an archive or neither
 *   scan, dates   a disk's files as a single mount would show them
 *   contents      those files in memory, within a budget
 *   inode         what the kernel knows
 *
 * The daemon lends its options, log and session. Its volume is set only while a disk is read. */
#ifndef FUSE_COLLECTION_COLLECTION_H
#define FUSE_COLLECTION_COLLECTION_H

#include "fuse/daemon.h"

struct collection;

/* For a path that does not open as one disk. Sets the daemon's collection and image. */
int collection_open(struct daemon *daemon, const char *path, const struct vfs_options *how,
                    struct vfs_error *error);
/* Refuses, in the log, a folder whose mount would hide something that the daemon must read. */
int collection_check_folder(const struct collection *collection, const char *folder);
int collection_mount(struct collection *collection, const char *folder);
/* Answers requests until the folder is unmounted or a signal asks for the end. */
int collection_serve(struct collection *collection);
void collection_close(struct collection *collection);

#endif
