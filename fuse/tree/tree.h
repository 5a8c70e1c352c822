/* Names that come and go in the mounted folder, and the dates of its folders. */
#ifndef FUSE_TREE_TREE_H
#define FUSE_TREE_TREE_H

#include "fuse/daemon.h"

/* Records the folders' dates, and reports the scratch files that are left. */
void tree_close(struct daemon *daemon);

bool tree_has_partitions(const struct daemon *daemon);
/* Adds a user's folder, such as "3/". */
struct node *tree_add_folder(struct daemon *daemon, const char *path);
/* For names that come from outside: the folder that a path starts with, which may be there already,
 * and a file. NULL when out of memory. */
struct node *tree_need_folder(struct daemon *daemon, const char *path);
struct node *tree_add_file(struct daemon *daemon, enum node_kind kind, const char *path);
/* Its context is the daemon. */
scratch_found_fn tree_adopt_scratch;
/* Dates the folder of a path now, because a name in it came or went. */
void tree_touch_parent(struct daemon *daemon, const char *path);
void tree_record_folder(struct daemon *daemon, const struct node *folder);
/* Takes a node out of its folder and frees what it holds. The node may be gone afterwards. */
void tree_remove(struct daemon *daemon, struct node *node);
/* The same, when the kernel did not ask for it. */
void tree_remove_unseen(struct daemon *daemon, struct node *node, enum naming why);

#endif
