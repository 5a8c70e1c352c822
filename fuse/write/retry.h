/* System calls that were answered with ESTALE, on which the kernel looks the path up afresh and
 * tries once more. They are known by their threads. */
#ifndef FUSE_WRITE_RETRY_H
#define FUSE_WRITE_RETRY_H

#include "fuse/daemon.h"

enum { RETRY_MS = 2000 }; /* how long such a thread is remembered */

/* Returns -ESTALE. */
int retry_ask(struct daemon *daemon, fuse_req_t request);
/* Whether this may be the second try, after which ESTALE would reach the program. */
bool retry_is_second(const struct daemon *daemon, fuse_req_t request);
/* Kept for each thread, because several may look one file up at the same moment. */
void retry_note_found(struct daemon *daemon, fuse_req_t request, fuse_ino_t id);
bool retry_has_found(const struct daemon *daemon, fuse_req_t request, fuse_ino_t id);
void retry_end(struct daemon *daemon, fuse_req_t request);

#endif
