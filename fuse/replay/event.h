/* What the daemon and its child agree on. */
#ifndef FUSE_REPLAY_EVENT_H
#define FUSE_REPLAY_EVENT_H

#include <errno.h>

#include "fuse/tree/node.h"

/* The child looks this name up first. Only its own daemon gives it that error. */
#define REPLAY_GREETING "vintagefs, is that you?"
#define REPLAY_ANSWER EALREADY

struct event {
    enum news news;
    bool is_folder;
    struct node *node;        /* it is not freed before the batch ends */
    char path[NODE_PATH_MAX]; /* as listed, from the top folder */
    bool done;                /* the daemon has answered its decisive request */
};

/* The child's whole life. folder is where the daemon mounted. */
void replay_child_run(const char *folder, const struct event *events, size_t count);

#endif
