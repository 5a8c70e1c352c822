/* A disk's files with the names, bytes, attributes and marks that a single mount gives. */
#ifndef FUSE_COLLECTION_SCAN_H
#define FUSE_COLLECTION_SCAN_H

#include "fuse/collection/private.h"

/* Where a disk is found. */
struct origin {
    const char *path;            /* on the host; a member's goes through its archive */
    struct vfs_archive *archive; /* or NULL */
    size_t member;
    struct timespec mtime, ctime;
};

/* old is what the disk held when it was last read, or NULL. */
int scan_disk(struct collection *collection, struct vfs_volume *volume, const struct origin *origin,
              const struct contents *old, struct contents *contents);
/* Whether contents that have their volume open are still those of the disk. */
bool scan_is_current(const struct contents *contents);
/* For an item that is not loaded. -ESTALE if the disk has another version by now. */
int scan_file(struct collection *collection, struct vfs_volume *volume, const struct item *item,
              struct buffer *content);

#endif
