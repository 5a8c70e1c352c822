#include "fuse/session/serve.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "fslib/mount/door.h"
#include "fuse/session/session.h"
#include "fuse/session/spin.h"
#include "fuse/tree/cache.h"

/* poll() looks in this order. So if a commit came before a request, the same call reports both. */
enum { POLL_KERNEL, POLL_CHANGES, POLL_SIGNALS, POLL_DOOR, POLL_COUNT };

/* Each of these three is for a descriptor that is readable. They return 1 to go on, 0 for the end,
 * or an error. */

static int serve_request(struct daemon *daemon, struct fuse_buf *request)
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

static int serve_signal(struct daemon *daemon, int signals)
{
    struct signalfd_siginfo taken;
    if (read(signals, &taken, sizeof taken) != sizeof taken) {
        return 1;
    }
    replay_reap(daemon);
    return taken.ssi_signo == SIGCHLD;
}

/* A caller who has unmounted is answered at the end. */
static int serve_caller(struct daemon *daemon, const struct service *service)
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
    int result = service->settle == NULL ? 0 : service->settle(daemon);
    door_answer(caller, (struct door_reply){.error = -result, .is_open = true});
    return 1;
}

int serve_run(struct daemon *daemon, const struct service *service)
{
    sigset_t signals = session_signals();
    struct pollfd sources[POLL_COUNT] = {
        [POLL_KERNEL] = {fuse_session_fd(daemon->session), POLLIN, 0},
        [POLL_CHANGES] = {service->changes, POLLIN, 0},
        [POLL_SIGNALS] = {signalfd(-1, &signals, SFD_CLOEXEC), POLLIN, 0},
        [POLL_DOOR] = {-1, POLLIN, 0},
    };
    struct fuse_buf request = {0};
    struct spin spin = spin_start();
    int result = sources[POLL_SIGNALS].fd < 0 ? -errno : 1;
    while (result > 0) {
        int timeout = service->do_chores(daemon);
        /* The child keeps the mount busy, or alive. */
        sources[POLL_DOOR].fd = daemon->replay.child.is_busy ? -1 : daemon->door;
        if (spin_poll(&spin, sources, POLL_COUNT, timeout) < 0) {
            result = errno == EINTR ? 1 : -errno;
            continue;
        }
        service->follow_changes(daemon, sources[POLL_CHANGES].revents != 0);
        if (sources[POLL_KERNEL].revents != 0) {
            result = serve_request(daemon, &request);
        }
        if (result > 0 && sources[POLL_SIGNALS].revents != 0) {
            result = serve_signal(daemon, sources[POLL_SIGNALS].fd);
        }
        if (result > 0 && sources[POLL_DOOR].revents != 0) {
            result = serve_caller(daemon, service);
        }
    }
    if (result < 0) {
        log_line(&daemon->log, "lost the kernel's connection: %s", strerror(-result));
    }
    free(request.mem);
    close(sources[POLL_SIGNALS].fd);
    return result;
}
