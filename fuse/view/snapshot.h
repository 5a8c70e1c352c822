/* Reading one file of the disk as the host is to see it. */
#ifndef FUSE_VIEW_SNAPSHOT_H
#define FUSE_VIEW_SNAPSHOT_H

#include "fuse/daemon.h"

struct snapshot {
    struct version version;
    struct buffer content;
    size_t size;
    enum form form;
    bool loaded, read_only;
    bool is_new; /* to the ledger */
};

/* The caller frees the content. */
struct snapshot snapshot_take(struct daemon *daemon, const struct vfs_file *file, bool is_open);
/* Moves the mtime of a snapshot that is to replace the node's, if a backup could miss the change.
 */
void snapshot_keep_distinct(struct daemon *daemon, const struct node *node,
                            struct snapshot *snapshot);
/* Reads a node's content, if it is not in memory. */
int snapshot_load(struct daemon *daemon, struct node *node);
/* The same from the bytes on the disk, which it uses up. */
int snapshot_fill(struct daemon *daemon, struct node *node, struct buffer stored);

/* What a file on the disk tells of its version. data holds file->size bytes, or is NULL. */
struct version snapshot_version(struct daemon *daemon, const struct vfs_file *file,
                                const uint8_t *data);
/* For the ledger: how this mount shows a version of a path. */
struct look snapshot_look(const struct daemon *daemon, const char *path, uint64_t digest,
                          size_t size);

#endif
