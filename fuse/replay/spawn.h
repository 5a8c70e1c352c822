/* A child process that shares the daemon's memory.
 *
 * After fork(), every page that the daemon writes to would fault, and the next requests would take
 * milliseconds. A child needs an errno of its own, though. So a thread starts it, and lends it its
 * own by sleeping until the child has ended. Where memory cannot be shared, it is a fork. */
#ifndef FUSE_REPLAY_SPAWN_H
#define FUSE_REPLAY_SPAWN_H

#include <pthread.h>
#include <stdbool.h>
#include <sys/types.h>

/* A zeroed struct has no child. It must not move while it has one. */
struct spawn {
    bool is_busy;      /* from spawn_start() to the reaping */
    _Atomic pid_t pid; /* set before the child runs: 0 until then, or a negative errno */
    bool has_thread;
    pthread_t thread;
    int (*run)(void *context);
    void *context;
};

/* `run` may make system calls, and read what stays as it is. It must not allocate. SIGCHLD tells of
 * its end, or that there could be no child after all. */
int spawn_start(struct spawn *spawn, int (*run)(void *context), void *context);
/* After SIGCHLD, while busy: 0 if the child lives on, 1 if it has ended, or why there was none. */
int spawn_reap(struct spawn *spawn);
/* While busy. */
void spawn_kill(struct spawn *spawn);

#endif
