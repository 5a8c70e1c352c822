/* Files that are open for writing. Their content is kept in memory and saved in one commit.
 *
 * 1. A file of the disk holds the claim and a pin from its first writer's open to its last one's
 *    release, so nothing can get in the way of the save.
 * 2. Room is found at each write. Once a write has been refused, the draft is never saved; what it
 *    had accepted is kept on the host.
 * 3. A close saves the draft only if it ends a program's writing. A shell closes a copy of the
 *    descriptor before anything is written, and so does every child that merely inherited one. */
#ifndef FUSE_WRITE_DRAFT_H
#define FUSE_WRITE_DRAFT_H

#include "fuse/tree/place.h"

/* An offset or a size from the kernel. One that no disk has room for stays too large, where a cast
 * would wrap around on a 32-bit host. */
static inline size_t draft_offset(off_t offset)
{
    return offset > VFS_MAX_IMAGE_BYTES ? VFS_MAX_IMAGE_BYTES + 1 : (size_t)offset;
}

/* These two add a writer's handle. For a file of the disk, the caller holds its path. */
int draft_create(struct daemon *daemon, const struct place *place, mode_t mode,
                 struct node **created);
int draft_open(struct daemon *daemon, struct node *node, bool truncate);
/* Saves what is left, and ends a writer's handle. The node may be gone afterwards. */
int draft_release(struct daemon *daemon, struct node *node);

/* Somebody opens the file to read it, perhaps for a backup. */
void draft_show(struct daemon *daemon, struct node *node);

/* how is the state that this kind of write leads to. */
int draft_write(struct daemon *daemon, struct node *node, size_t offset, const void *data,
                size_t size, enum draft_state how);
/* Keeps the draft, if there is one, from ever being saved. Returns cause. */
int draft_refuse(struct daemon *daemon, struct node *node, int cause);
int draft_resize(struct daemon *daemon, struct node *node, size_t size);
/* A thread closes a descriptor. */
int draft_flush(struct daemon *daemon, struct node *node, pid_t thread);
/* With durable, the file survives a power cut. */
int draft_save(struct daemon *daemon, struct node *node, bool durable);
/* Copies to the state folder what has been written and not closed. */
void draft_copy_all(struct daemon *daemon);
/* At the end of the mount: saves the drafts that only lack their release, and keeps the rest on the
 * host, since they may be half of a file. */
void draft_finish_all(struct daemon *daemon);

#endif
