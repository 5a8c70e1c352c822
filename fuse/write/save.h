/* One file's changes, as one commit. The caller holds every path concerned. */
#ifndef FUSE_WRITE_SAVE_H
#define FUSE_WRITE_SAVE_H

#include "fuse/daemon.h"

/* Puts the node's content, mode, date and attributes on the disk under path, replacing any other
 * file there, and clears its draft. The node keeps its own path. */
int save_node(struct daemon *daemon, struct node *node, const char *path);
int save_removal(struct daemon *daemon, const char *path);
/* An attribute of the disk itself. */
int save_disk_attribute(struct daemon *daemon, const char *folder, const char *name,
                        const char *value);
/* Whether the disk would take this attribute on the node's file. Changes nothing. */
int save_try_attribute(struct daemon *daemon, const struct node *node, const char *name,
                       const char *value);
/* Makes every commit survive a power cut. */
int save_sync(struct daemon *daemon);

/* 0 if a file of this size fits beside the drafts of all other paths, otherwise -ENOSPC. */
int save_check_room(struct daemon *daemon, const char *path, size_t size);
/* The same for this very content, which needs less if it is text that shrinks or keeps a sparse
 * file's holes. Gives its size on the disk. */
int save_check_content(struct daemon *daemon, const char *path, const struct buffer *content,
                       enum form form, size_t *size);
/* Removes the hidden files that are due by this time from the disk. Returns how many. */
int save_leave(struct daemon *daemon, int64_t time);

#endif
