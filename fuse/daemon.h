/* One mount. The daemon has one thread.
 *
 *   main, serve      start-up, the poll loop, shutting down
 *   ops_*            a handler for each FUSE request
 *   wait             requests that a guest is in the way of
 *   draft, move      open files; renames and removals
 *   save             one file's changes as one commit
 *   place            what a name stands for
 *   tree, cache      the folder as the disk has it now; keeping the kernel's copy true
 *   node, ledger, scratch, state, process, log, options    stand alone */
#ifndef FUSE_DAEMON_H
#define FUSE_DAEMON_H

#include "fuse/node.h"
#include "fuse/options.h"
#include "fuse/scratch.h"

enum { DAEMON_RETRIES = 16 };

/* A system call that was answered with ESTALE, which the kernel tries once more. */
struct retry {
    pid_t thread;
    int64_t until;
    fuse_ino_t found; /* what the thread has looked up since, or 0 */
};

struct daemon {
    struct mount_options options;
    struct log log;
    struct state state;
    struct vfs_volume *volume;
    struct ledger *ledger;
    struct scratch scratch;
    struct fuse_session *session;
    char folder[PATH_MAX]; /* where it was mounted */
    dev_t device; /* the mount's st_dev, or 0 if that is not known */
    bool just_started;
    bool has_epochs; /* the kernel can be told to drop all names */

    struct nodes nodes;
    enum vfs_family family;
    unsigned users;
    uint32_t block_size;
    size_t capacity;          /* bytes */
    struct sighting sighting; /* of the disk as it was last scanned */
    bool has_duplicates;
    int last_refresh;         /* its result, so that a lasting failure is logged once */
    uint64_t outside_changes; /* as of the last scan */
    uint64_t scans;
    bool committed;     /* since the last scan */
    bool lost;          /* the image no longer holds a disk that can be read */
    bool watching;      /* outside changes wake us, so the kernel may cache */
    int64_t next_sync;  /* after a failed sync, there is no other before this */
    int64_t next_leave; /* no hidden file is due before this; 0 if there is none */

    TAILQ_HEAD(waiters, waiter) waiters;
    int64_t next_tick;
    unsigned turned_back;         /* waiters whose thread is on its way to ask for a folder */
    char contested[VFS_PATH_MAX]; /* the path of the last hold that was refused */
    struct retry retries[DAEMON_RETRIES];
};

/* Milliseconds on a clock that never steps, and is never 0. */
static inline int64_t daemon_clock(void)
{
    enum { MS_PER_SECOND = 1000, NS_PER_MS = 1000000 };
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * MS_PER_SECOND + now.tv_nsec / NS_PER_MS + 1;
}

static inline struct timespec daemon_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return now;
}

#endif
