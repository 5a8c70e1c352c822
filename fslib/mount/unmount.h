/* Ending a mount from outside, so that the image file can be copied or its drive unmounted at once.
 * Knows nothing of FUSE, so that the umount helper can use it too. */
#ifndef FSLIB_MOUNT_UNMOUNT_H
#define FSLIB_MOUNT_UNMOUNT_H

#include "fslib/vintagefs.h"

enum unmount_outcome { UNMOUNT_CLOSED, UNMOUNT_STILL_IN_USE };

/* command is a program and its flags, to which the folder is added. It does the unmounting, and
 * says why it cannot. Returns an outcome, with which the image is whole, or a negative errno. The
 * text of the error is empty if the command has spoken. -ENXIO: that is no mount of ours. */
int unmount_and_wait(const char *folder, const char *const *command, struct vfs_error *error);

#endif
