/* The poll loop. */
#ifndef FUSE_SERVE_H
#define FUSE_SERVE_H

#include "fuse/daemon.h"

/* Answers requests until the folder is unmounted or a signal asks for the end. */
int serve_run(struct daemon *daemon);

#endif
