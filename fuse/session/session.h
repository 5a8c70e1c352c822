/* The FUSE session: mounting and unmounting. */
#ifndef FUSE_SESSION_SESSION_H
#define FUSE_SESSION_SESSION_H

#include <signal.h>

#include "fuse/daemon.h"

/* image and folder are absolute. libfuse reports a failure on standard error. */
int session_mount(struct daemon *daemon, struct fuse_lowlevel_ops *ops, const char *image,
                  const char *folder, bool read_only);
/* Those that are blocked from the mount on: SIGCHLD, and whatever may be sent to end a program. */
sigset_t session_signals(void);
void session_unmount(struct daemon *daemon);
/* Tells those who wait for the unmount that all is closed, and what came of the last sync. */
void session_say_goodbye(struct daemon *daemon, int result);

#endif
