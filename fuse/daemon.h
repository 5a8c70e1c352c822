/* One mount. One thread does all the work.
 *
 *   main          the command line, and the order of a mount's life
 *   single        that life for a single disk
 *   collection/   that life for a folder or an archive of images, with its own handlers
 *   session/      the mount point, the FUSE session, the poll loop and the log
 *   ops/          a handler for each FUSE request
 *   write/        open files, renames and removals on their way to a commit; waiting for a guest
 *   tree/         the folder as the disk has it now; keeping the kernel's copy true
 *   view/         one file of the disk as the host sees it
 *   replay/       outside changes as inotify events
 *   ledger/       what the format cannot hold
 *   scratch/      files that stay on the host */
#ifndef FUSE_DAEMON_H
#define FUSE_DAEMON_H

#include "fslib/base/host_time.h"
#include "fslib/mount/mounts.h"
#include "fslib/mount/options.h"
#include "fuse/replay/replay.h"
#include "fuse/scratch/scratch.h"
#include "fuse/tree/node.h"

enum { DAEMON_RETRIES = 16 };

/* See write/retry.h. */
struct retry {
    pid_t thread;
    int64_t until;
    fuse_ino_t found; /* what the thread has looked up since, or 0 */
};

/* The last file that was converted on its way to the disk, as it was written: see view/marks.c. */
struct last_conversion {
    uint64_t serial, digest;
    struct buffer written;
};

struct daemon {
    struct mount_options options;
    struct log log;
    struct state state;
    struct vfs_volume *volume;
    struct collection *collection; /* or NULL */
    struct ledger *ledger;
    struct scratch scratch;
    struct fuse_session *session;
    char image[PATH_MAX];   /* where it was at the start */
    struct mount_row mount; /* as it was made; all but the folder is 0 if it was not found */
    int door, last_caller;  /* see door.h; each may be -1 */
    struct replay replay;
    bool just_started;
    bool has_epochs; /* the kernel can be told to drop all names */

    struct nodes nodes;
    struct last_conversion last_conversion;
    enum vfs_family family;
    unsigned users;
    uint32_t block_size;
    size_t capacity;          /* bytes */
    struct sighting sighting; /* of the disk as it was last scanned */
    bool has_duplicates;
    bool is_frozen;      /* a guest is rewriting the whole disk, so scans leave the nodes alone */
    bool has_unfinished; /* the last scan passed over something that a guest was writing */
    int last_refresh;    /* its result, so that a lasting failure is logged once */
    uint64_t outside_changes; /* as of the last scan */
    uint64_t scans;
    bool committed; /* since the last scan */
    bool lost;      /* the image no longer holds a disk that can be read */
    bool said_unwatched;
    bool watching;      /* outside changes wake us, so the kernel may cache */
    int64_t next_sync;  /* after a failed sync, there is no other before this */
    int64_t next_copy;  /* when drafts are next copied to the state folder, or 0 */
    int64_t next_leave; /* no hidden file is due before this; 0 if there is none */

    TAILQ_HEAD(waiters, waiter) waiters;
    int64_t next_tick;
    unsigned turned_back;         /* waiters whose thread is on its way to ask for a folder */
    char contested[VFS_PATH_MAX]; /* the path of the last hold that was refused */
    struct retry retries[DAEMON_RETRIES];
};

/* 0 for a caller in another PID namespace. */
static inline pid_t thread_of(fuse_req_t request)
{
    return fuse_req_ctx(request)->pid;
}

/* Milliseconds on a clock that never steps, and is never 0. */
static inline int64_t daemon_clock(void)
{
    return host_time_steady() / HOST_TIME_MILLISECOND + 1;
}

#endif
