/* The poll loop. */
#ifndef FUSE_SESSION_SERVE_H
#define FUSE_SESSION_SERVE_H

#include "fuse/daemon.h"

/* Answers requests until the folder is unmounted or a signal asks for the end. */
int serve_run(struct daemon *daemon);

/* The loop's parts, each for a descriptor that is readable. They return 1 to go on, 0 for the end,
 * or an error. A caller who has unmounted is answered at the end. */
int serve_request(struct daemon *daemon, struct fuse_buf *request);
int serve_signal(struct daemon *daemon, int signals);
int serve_caller(struct daemon *daemon);

#endif
