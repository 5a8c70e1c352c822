/* Marks are attributes that the mount adds to the disk's own, so that a backup carries what a host
 * file cannot say, and a restore gives it back:
 *
 *   text     whether the bytes shown were converted, whichever way the target is mounted
 *   undated  the mtime that stands in for a missing date; any other mtime is a real date
 *   name     the name as stored, where it has small letters */
#ifndef FUSE_VIEW_MARKS_H
#define FUSE_VIEW_MARKS_H

#include "fuse/daemon.h"

#define MARK_NAME "name"

extern const char *const marks_names[]; /* ends with NULL */

bool marks_include(const char *name);
int marks_get(struct daemon *daemon, struct node *node, const char *name,
              char value[VFS_VALUE_MAX]);
/* The caller holds the file. A mark is a fact about the file, so removing one does nothing. */
int marks_set(struct daemon *daemon, struct node *node, const char *name, const char *value);
/* Stores a pending MARK_NAME, within a transaction. */
int marks_apply_name(struct daemon *daemon, const char *path, const char *value);
/* Copies a stored file's attributes and marks into its draft, to outlive its directory entry. */
int marks_remember(struct daemon *daemon, struct node *node);

#endif
