/* The -N that mount(8) and umount(8) pass on to their helpers. */
#ifndef MOUNT_HELPERS_NAMESPACE_H
#define MOUNT_HELPERS_NAMESPACE_H

#include "mount-helpers/cli.h"

/* Moves into the mount namespace that a file stands for, unless path is NULL. Relative paths
 * then start from the folder that has the current one's name there, which must exist if
 * needs_folder. False after a complaint. */
bool namespace_enter(const struct cli *cli, const char *path, bool needs_folder);

#endif
