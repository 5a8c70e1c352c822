/* How an unmounting program waits for the daemon, which the kernel does not do.
 *
 * The daemon listens on an abstract socket that is named after its row in the mount table, so root
 * finds a user's mount too. To each caller it sends one answer, once the image file is whole. A
 * daemon that is ending answers when it has closed everything. */
#ifndef FSLIB_MOUNT_DOOR_H
#define FSLIB_MOUNT_DOOR_H

#include "fslib/mount/mounts.h"

struct door_reply {
    int error;   /* of the sync: 0 or an errno */
    int is_open; /* the daemon goes on serving */
};

/* Returns a descriptor that polls readable when somebody calls. */
int door_open(const struct mount_row *mount);
/* Returns the line to the next caller, or -1 if nobody is waiting. */
int door_accept(int door);
/* Closes the line. */
void door_answer(int caller, struct door_reply answer);
/* Waits for an answer. -ECONNREFUSED if no daemon is there, or it has gone meanwhile. */
int door_call(const struct mount_row *mount, struct door_reply *answer);

#endif
