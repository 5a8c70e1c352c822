/* Where a name in a folder leads: to a user's folder, a file of the disk or a scratch file. */
#ifndef FUSE_TREE_PLACE_H
#define FUSE_TREE_PLACE_H

#include "fuse/daemon.h"

struct place {
    char path[NODE_PATH_MAX];
    enum node_kind kind; /* of a file made here */
    struct node *node;   /* what is here, or NULL */
    struct node *hidden; /* a file that was renamed away and is still on the disk, or NULL */
};

/* Fails if nothing is there and the disk cannot store the name. */
int place_find(struct daemon *daemon, fuse_ino_t folder, const char *name, struct place *place);
/* These two also allow a new scratch file, and log why a name is refused. */
int place_find_to_create(struct daemon *daemon, fuse_ino_t folder, const char *name,
                         bool like_mkstemp, struct place *place);
int place_find_to_rename(struct daemon *daemon, fuse_ino_t folder, const char *name,
                         const struct node *node, pid_t thread, struct place *place);

#endif
