/* The folder to mount on. Failures are logged. */
#ifndef FUSE_SESSION_MOUNTPOINT_H
#define FUSE_SESSION_MOUNTPOINT_H

#include "fslib/mount/options.h"
#include "fuse/session/log.h"

struct mountpoint {
    const char *given;
    char path[PATH_MAX]; /* absolute, with no links */
    bool was_made;
};

/* Makes the folder if it is missing, and checks that the image can be mounted there. */
int mountpoint_prepare(struct mountpoint *point, const char *given, const char *image,
                       const struct log *log);
/* After the kernel or fusermount3 has refused the mount. Removes a folder that was made for it. */
void mountpoint_explain_failure(const struct mountpoint *point, const struct mount_options *options,
                                const struct log *log);

#endif
