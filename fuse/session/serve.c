#include "fuse/session/serve.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "fslib/mount/door.h"
#include "fuse/session/session.h"
#include "fuse/tree/cache.h"
#include "fuse/write/draft.h"
#include "fuse/write/save.h"
#include "fuse/write/wait.h"

/* poll() looks in this order. So if a commit came before a request, the same call reports both. */
enum { POLL_KERNEL, POLL_DISK, POLL_SIGNALS, POLL_DOOR, POLL_COUNT };

enum { SYNC_RETRY_MS = 5000 };

static int sooner(int due, int other)
{
    return due < 0 || (other >= 0 && other < due) ? other : due;
}

static int until(int64_t time)
{
    int64_t due = time - daemon_clock();
    return due < 0 ? 0 : (int)due;
}

/* A time of 0 is never due. */
static int until_if_set(int64_t time)
{
    return time == 0 ? -1 : until(time);
}

static int sync_due(const struct daemon *daemon)
{
    int due = vfs_sync_due(daemon->volume);
    return due == 0 ? until(daemon->next_sync) : due;
}

/* Does the work that is due. Returns the milliseconds until there is more, or -1. */
static int run_timers(struct daemon *daemon)
{
    wait_tick(daemon);
    bool left = daemon->next_leave != 0 && save_leave(daemon, daemon_clock()) > 0;
    if ((left || sync_due(daemon) == 0) && save_sync(daemon) < 0) {
        daemon->next_sync = daemon_clock() + SYNC_RETRY_MS;
    }
    tree_catch_up(daemon);
    if (until_if_set(daemon->next_copy) == 0) {
        draft_copy_all(daemon);
    }
    if (until_if_set(replay_due(daemon)) == 0) {
        replay_start(daemon);
    }
    int due = sooner(wait_due(daemon), sync_due(daemon));
    due = sooner(due, until_if_set(daemon->next_leave));
    due = sooner(due, until_if_set(daemon->next_copy));
    return sooner(due, until_if_set(replay_due(daemon)));
}

int serve_request(struct daemon *daemon, struct fuse_buf *request)
{
    int result = fuse_session_receive_buf(daemon->session, request);
    if (result > 0) {
        fuse_session_process_buf(daemon->session, request);
    }
    /* The kernel takes no notice before it has the answer to its first request. */
    if (daemon->just_started) {
        daemon->just_started = false;
        daemon->has_epochs = cache_drop_names(daemon);
    }
    if (fuse_session_exited(daemon->session)) {
        return 0;
    }
    return result > 0 || result == -EAGAIN || result == -EINTR ? 1 : result;
}

int serve_signal(struct daemon *daemon, int signals)
{
    struct signalfd_siginfo taken;
    if (read(signals, &taken, sizeof taken) != sizeof taken) {
        return 1;
    }
    replay_reap(daemon);
    return taken.ssi_signo == SIGCHLD;
}

int serve_caller(struct daemon *daemon)
{
    int caller = door_accept(daemon->door);
    if (caller < 0) {
        return 1;
    }
    struct pollfd kernel = {fuse_session_fd(daemon->session), POLLIN, 0};
    if (poll(&kernel, 1, 0) > 0 && (kernel.revents & POLLERR) != 0) {
        daemon->last_caller = caller;
        return 0;
    }
    struct door_reply answer = {.is_open = true};
    if (daemon->volume != NULL) {
        save_leave(daemon, INT64_MAX);
        answer.error = -save_sync(daemon);
        replay_put_off(daemon);
    }
    door_answer(caller, answer);
    return 1;
}

int serve_run(struct daemon *daemon)
{
    sigset_t signals = session_signals();
    struct pollfd sources[POLL_COUNT] = {
        [POLL_KERNEL] = {fuse_session_fd(daemon->session), POLLIN, 0},
        [POLL_DISK] = {vfs_watch(daemon->volume), POLLIN, 0},
        [POLL_SIGNALS] = {signalfd(-1, &signals, SFD_CLOEXEC), POLLIN, 0},
        [POLL_DOOR] = {-1, POLLIN, 0},
    };
    struct fuse_buf request = {0};
    int result = sources[POLL_SIGNALS].fd < 0 ? -errno : 1;
    while (result > 0) {
        int timeout = run_timers(daemon);
        /* The child keeps the mount busy, or alive. */
        sources[POLL_DOOR].fd = daemon->replay.child == 0 ? daemon->door : -1;
        if (poll(sources, POLL_COUNT, timeout) < 0) {
            result = errno == EINTR ? 1 : -errno;
            continue;
        }
        if (sources[POLL_DISK].revents != 0 || !daemon->watching) {
            tree_refresh(daemon);
        }
        if (sources[POLL_KERNEL].revents != 0) {
            result = serve_request(daemon, &request);
        }
        if (result > 0 && sources[POLL_SIGNALS].revents != 0) {
            result = serve_signal(daemon, sources[POLL_SIGNALS].fd);
        }
        if (result > 0 && sources[POLL_DOOR].revents != 0) {
            result = serve_caller(daemon);
        }
    }
    wait_cancel_all(daemon);
    free(request.mem);
    close(sources[POLL_SIGNALS].fd);
    return result < 0 ? result : 0;
}
