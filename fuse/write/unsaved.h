/* Bytes that a write accepted and that are not on the disk. They go to the state folder as
 * "unsaved-NAME", and never over an earlier such file.
 *
 * A file that stays open is copied there a second after a write, in case the daemon is killed. The
 * copy goes when the draft is saved. */
#ifndef FUSE_WRITE_UNSAVED_H
#define FUSE_WRITE_UNSAVED_H

#include "fuse/daemon.h"

/* These two do nothing if the draft has no copy and cannot get one. */
void unsaved_update_copy(struct daemon *daemon, struct node *node);
void unsaved_drop_copy(struct daemon *daemon, struct node *node);
/* Keeps the content for good, beside the image if need be, and logs where. */
void unsaved_keep(struct daemon *daemon, struct node *node);
/* Logs what earlier mounts have left. */
void unsaved_report(struct daemon *daemon);

#endif
