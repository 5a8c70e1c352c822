#include "fuse/replay/spawn.h"

#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <stdalign.h>
#include <stddef.h>
#include <sys/wait.h>
#include <unistd.h>

enum { CHILD_STACK_BYTES = 64 * 1024, THREAD_STACK_BYTES = 4 * CHILD_STACK_BYTES };

static void *lend_thread(void *context)
{
    struct spawn *spawn = context;
    alignas(max_align_t) char stack[CHILD_STACK_BYTES];
    const int flags = CLONE_VM | CLONE_VFORK | CLONE_PARENT_SETTID | SIGCHLD;
    if (clone(spawn->run, stack + sizeof stack, flags, spawn->context, &spawn->pid) < 0) {
        spawn->pid = -errno;
        kill(getpid(), SIGCHLD);
    }
    return NULL;
}

int spawn_start(struct spawn *spawn, int (*run)(void *context), void *context)
{
    spawn->run = run;
    spawn->context = context;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, THREAD_STACK_BYTES);
    int cause = pthread_create(&spawn->thread, &attributes, lend_thread, spawn);
    pthread_attr_destroy(&attributes);
    spawn->is_busy = cause == 0;
    return -cause;
}

static void finish(struct spawn *spawn)
{
    pthread_join(spawn->thread, NULL);
    spawn->pid = 0;
    spawn->is_busy = false;
}

int spawn_reap(struct spawn *spawn)
{
    pid_t pid = spawn->pid;
    if (pid == 0 || (pid > 0 && waitpid(pid, NULL, WNOHANG) == 0)) {
        return 0;
    }
    finish(spawn);
    return pid < 0 ? pid : 1;
}

void spawn_kill(struct spawn *spawn)
{
    while (spawn->pid == 0) {
        sched_yield();
    }
    if (spawn->pid > 0) {
        kill(spawn->pid, SIGKILL);
        waitpid(spawn->pid, NULL, 0);
    }
    finish(spawn);
}
