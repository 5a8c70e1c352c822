/* Makes outside changes reach inotify, and so file managers and editors.
 *
 * The kernel raises events only for calls made through the mount. So a child process makes each
 * change again, and the daemon answers its requests as if they did something.
 *
 * 1. No request of the child changes a node or the disk.
 * 2. The child lives for one batch of events, and has none of the daemon's descriptors. The daemon
 *    never waits for it while it serves, so either may be killed.
 * 3. The child touches nothing until the daemon has answered it through the folder that it holds.
 *
 *   replay     collects the news, and starts the child
 *   spawn      a child in the daemon's own memory
 *   child      the calls that raise the events
 *   answers    the daemon's side of those calls */
#ifndef FUSE_REPLAY_REPLAY_H
#define FUSE_REPLAY_REPLAY_H

#include "fuse/replay/spawn.h"
#include "fuse/session/libfuse.h"
#include "fuse/tree/node.h"

struct daemon;

struct replay {
    bool enabled; /* not on a read-only mount, where the kernel would refuse every call */
    int64_t due;  /* when the next batch starts, or 0 */
    struct spawn child;
    struct buffer batch;               /* of struct event */
    struct fuse_lowlevel_ops ordinary; /* the handlers for everybody else */
};

/* Something has happened to a node, and not through the kernel. */
void replay_note(struct daemon *daemon, struct node *node, enum news news);
/* Puts the child's handlers in front of those in the table. */
void replay_add_ops(struct daemon *daemon, struct fuse_lowlevel_ops *ops);

/* When replay_start() is due, or 0. */
int64_t replay_due(const struct daemon *daemon);
void replay_start(struct daemon *daemon);
/* Leaves the mount alone for a moment, for an unmount. */
void replay_put_off(struct daemon *daemon);
/* After SIGCHLD. */
void replay_reap(struct daemon *daemon);
/* After the unmount. */
void replay_stop(struct daemon *daemon);

#endif
