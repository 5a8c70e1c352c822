/* The poll loop, for a single disk and for a collection alike. */
#ifndef FUSE_SESSION_SERVE_H
#define FUSE_SESSION_SERVE_H

#include "fuse/daemon.h"

/* What a kind of mount does besides answering requests. */
struct service {
    int changes; /* becomes readable when the source has changed; may be negative */
    /* Before each wait. Returns the milliseconds until more is due, or -1. */
    int (*do_chores)(struct daemon *daemon);
    /* After each wait, and so before each request. */
    void (*follow_changes)(struct daemon *daemon, bool is_readable);
    /* Somebody is about to unmount, and is told the result. May be NULL. */
    int (*settle)(struct daemon *daemon);
};

/* Answers requests until the folder is unmounted or a signal asks for the end. Logs a failure. */
int serve_run(struct daemon *daemon, const struct service *service);

#endif
