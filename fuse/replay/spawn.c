#include "fuse/replay/spawn.h"

#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <stdalign.h>
#include <stddef.h>
#include <sys/wait.h>
#include <unistd.h>

enum { CHILD_STACK_BYTES = 64 * 1024, THREAD_STACK_BYTES = 4 * CHILD_STACK_BYTES };

static int raise_flag(void *flag)
{
    *(bool *)flag = true;
    return 0;
}

/* valgrind and qemu-user make a fork of such a child, and valgrind stops every thread until it has
 * ended. A child that needs the daemon's answers would then wait for ever. */
static bool can_share_memory(void)
{
    static bool has_shared;
    if (!has_shared) {
        alignas(max_align_t) char stack[CHILD_STACK_BYTES];
        const int flags = CLONE_VM | CLONE_VFORK | SIGCHLD;
        pid_t pid = clone(raise_flag, stack + sizeof stack, flags, &has_shared);
        if (pid > 0) {
            waitpid(pid, NULL, 0);
        }
    }
    return has_shared;
}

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

static int start_thread(struct spawn *spawn)
{
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, THREAD_STACK_BYTES);
    int cause = pthread_create(&spawn->thread, &attributes, lend_thread, spawn);
    pthread_attr_destroy(&attributes);
    return -cause;
}

static int start_copy(struct spawn *spawn)
{
    pid_t pid = fork();
    if (pid < 0) {
        return -errno;
    }
    if (pid == 0) {
        _exit(spawn->run(spawn->context));
    }
    spawn->pid = pid;
    return 0;
}

int spawn_start(struct spawn *spawn, int (*run)(void *context), void *context)
{
    spawn->run = run;
    spawn->context = context;
    spawn->has_thread = can_share_memory();
    int result = spawn->has_thread ? start_thread(spawn) : start_copy(spawn);
    spawn->is_busy = result == 0;
    return result;
}

static void finish(struct spawn *spawn)
{
    if (spawn->has_thread) {
        pthread_join(spawn->thread, NULL);
    }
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
