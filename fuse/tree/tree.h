/* The mounted folder, kept in step with the disk. */
#ifndef FUSE_TREE_TREE_H
#define FUSE_TREE_TREE_H

#include "fuse/daemon.h"

/* Makes the nodes for the disk and for the scratch files that earlier mounts left. */
int tree_open(struct daemon *daemon);
/* Records the folders' dates, and reports the scratch files that are left. */
void tree_close(struct daemon *daemon);

/* Looks for outside commits, and follows them. After a failure the nodes may be out of date, and
 * must not be served. */
int tree_refresh(struct daemon *daemon);
bool tree_is_unreadable(const struct daemon *daemon);
/* Follows those that the library has met on its own, and logs its notices. */
void tree_catch_up(struct daemon *daemon);
void tree_scan(struct daemon *daemon);
/* Makes a node show what the disk holds. The node may be gone afterwards. */
void tree_reread(struct daemon *daemon, struct node *node);

bool tree_has_partitions(const struct daemon *daemon);
/* Adds a user's folder, such as "3/". */
struct node *tree_add_folder(struct daemon *daemon, const char *path);
/* Dates the folder of a path now, because a name in it came or went. */
void tree_touch_parent(struct daemon *daemon, const char *path);
void tree_record_folder(struct daemon *daemon, const struct node *folder);
/* Takes a node out of its folder and frees what it holds. The node may be gone afterwards. */
void tree_remove(struct daemon *daemon, struct node *node);
/* The same, when the kernel did not ask for it. */
void tree_remove_unseen(struct daemon *daemon, struct node *node, enum naming why);

/* Takes the claim and a pin, and catches up. The path "" takes no pin. Calls nest. */
int tree_hold(struct daemon *daemon, const char *path);
void tree_let_go(struct daemon *daemon, const char *path);
/* Makes a node's own hold match its state. To gain one, the caller must hold the path already. */
void tree_update_hold(struct daemon *daemon, struct node *node);

#endif
