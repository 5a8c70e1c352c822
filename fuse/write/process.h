/* Questions about the processes that use the mount, for the one thing that no request tells: the
 * kernel reports a close of any copy of a descriptor alike, whether or not it is the last. */
#ifndef FUSE_WRITE_PROCESS_H
#define FUSE_WRITE_PROCESS_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#include "fslib/mount/mounts.h"

/* Whether two threads belong to one process. */
bool process_is_same(pid_t thread, pid_t other);
/* Whether a thread is gone, so that there is no telling whose it was. */
bool process_has_ended(pid_t thread);

enum process_answer { PROCESS_NO, PROCESS_YES, PROCESS_UNKNOWN };

/* Whether the process, or a younger one that may be its child, has this file open for writing. */
enum process_answer process_writes_to(pid_t thread, const struct mount_row *mount, uint64_t inode);

#endif
