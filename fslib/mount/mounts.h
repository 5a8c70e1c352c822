/* The kernel's table of mounts. Reading it asks no filesystem anything, so a daemon may look itself
 * up, and a dead mount is found too. */
#ifndef FSLIB_MOUNT_MOUNTS_H
#define FSLIB_MOUNT_MOUNTS_H

#include <limits.h>
#include <stdbool.h>
#include <sys/types.h>

struct mount_row {
    int id;
    dev_t device;
    bool is_vintagefs;
    uid_t owner; /* who mounted it, if it is FUSE */
    char folder[PATH_MAX], source[PATH_MAX];
};

/* The uppermost mount on an absolute path that has no links. -ENOENT if there is none. */
int mounts_find_folder(const char *folder, struct mount_row *row);
/* A mount as another process sees it. */
int mounts_find_id(pid_t process, int id, struct mount_row *row);

#endif
