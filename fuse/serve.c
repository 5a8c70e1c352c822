#include "fuse/serve.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "fslib/base/bytes.h"
#include "fuse/cache.h"
#include "fuse/draft.h"
#include "fuse/mounts.h"
#include "fuse/ops.h"
#include "fuse/save.h"

/* poll() looks in this order. So if a commit came before a request, the same call reports both. */
enum { POLL_KERNEL, POLL_DISK, POLL_SIGNALS, POLL_COUNT };

enum { SYNC_RETRY_MS = 5000 };

static void op_init(void *context, struct fuse_conn_info *connection)
{
    struct daemon *daemon = context;
    daemon->just_started = true;
    /* Listings always bring attributes, and we say ourselves when pages are stale. Requests are
     * read into plain memory. */
    connection->want &= ~(unsigned)(FUSE_CAP_READDIRPLUS_AUTO | FUSE_CAP_AUTO_INVAL_DATA |
                                    FUSE_CAP_SPLICE_READ | FUSE_CAP_IOCTL_DIR);
    connection->want |= connection->capable & (FUSE_CAP_ATOMIC_O_TRUNC | FUSE_CAP_PARALLEL_DIROPS);
}

static sigset_t ending_signals(void)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    struct sigaction hangup;
    if (sigaction(SIGHUP, NULL, &hangup) == 0 && hangup.sa_handler != SIG_IGN) { /* nohup */
        sigaddset(&signals, SIGHUP);
    }
    return signals;
}

/* Returns the kernel's mount options in memory that the caller frees, or NULL. */
static char *kernel_options(const struct mount_options *options, const char *image, bool read_only)
{
    const struct {
        const char *name;
        bool wanted;
    } flags[] = {
        {"subtype=vintagefs,default_permissions,noatime", true},
        {"ro", read_only},
        {"noexec", options->no_exec},
        {"allow_other", options->allow_other},
        {"allow_root", options->allow_root && !options->allow_other},
        {"auto_unmount", options->auto_unmount},
    };
    char source[sizeof "fsname=" + PATH_MAX];
    snprintf(source, sizeof source, "fsname=%s", image);
    char *list = NULL;
    int result = fuse_opt_add_opt_escaped(&list, source);
    for (size_t i = 0; result == 0 && i < COUNT_OF(flags); i++) {
        result = flags[i].wanted ? fuse_opt_add_opt(&list, flags[i].name) : 0;
    }
    if (result < 0) {
        free(list);
        return NULL;
    }
    return list;
}

int serve_mount(struct daemon *daemon, const char *image, const char *folder, bool read_only)
{
    struct fuse_lowlevel_ops ops = {.init = op_init};
    ops_add_names(&ops);
    ops_add_files(&ops);
    ops_add_attributes(&ops);
    ops_add_xattrs(&ops);

    char *list = kernel_options(&daemon->options, image, read_only);
    if (list == NULL) {
        return -ENOMEM;
    }
    char *words[] = {"vintagefs", "-o", list};
    struct fuse_args arguments = FUSE_ARGS_INIT(COUNT_OF(words), words);
    daemon->session = fuse_session_new(&arguments, &ops, sizeof ops, daemon);
    fuse_opt_free_args(&arguments);
    free(list);
    if (daemon->session == NULL) {
        return -EINVAL;
    }
    /* From here on a signal must not leave a dead mount behind. */
    sigset_t signals = ending_signals();
    sigprocmask(SIG_BLOCK, &signals, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    if (fuse_session_mount(daemon->session, folder) < 0) {
        return -EIO;
    }
    snprintf(daemon->folder, sizeof daemon->folder, "%s", folder);
    struct mount_row row;
    daemon->device = mounts_find_folder(folder, &row) == 0 ? row.device : 0;
    /* A request that poll() has reported may be withdrawn before it is read. */
    return fcntl(fuse_session_fd(daemon->session), F_SETFL, O_NONBLOCK) < 0 ? -errno : 0;
}

static int sooner(int due, int other)
{
    return due < 0 || (other >= 0 && other < due) ? other : due;
}

static int until(int64_t time)
{
    int64_t due = time - daemon_clock();
    return due < 0 ? 0 : (int)due;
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
    int due = sooner(wait_due(daemon), sync_due(daemon));
    return daemon->next_leave == 0 ? due : sooner(due, until(daemon->next_leave));
}

/* Returns 1 to go on, 0 once unmounted, or an error. */
static int answer_request(struct daemon *daemon, struct fuse_buf *request)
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

int serve_run(struct daemon *daemon)
{
    sigset_t signals = ending_signals();
    struct pollfd sources[POLL_COUNT] = {
        [POLL_KERNEL] = {fuse_session_fd(daemon->session), POLLIN, 0},
        [POLL_DISK] = {vfs_watch(daemon->volume), POLLIN, 0},
        [POLL_SIGNALS] = {signalfd(-1, &signals, SFD_CLOEXEC), POLLIN, 0},
    };
    struct fuse_buf request = {0};
    int result = sources[POLL_SIGNALS].fd < 0 ? -errno : 1;
    while (result > 0 && sources[POLL_SIGNALS].revents == 0) {
        if (poll(sources, POLL_COUNT, run_timers(daemon)) < 0) {
            result = errno == EINTR ? 1 : -errno;
            continue;
        }
        if (sources[POLL_DISK].revents != 0 || !daemon->watching) {
            tree_refresh(daemon);
        }
        if (sources[POLL_KERNEL].revents != 0) {
            result = answer_request(daemon, &request);
        }
    }
    wait_cancel_all(daemon);
    free(request.mem);
    close(sources[POLL_SIGNALS].fd);
    return result < 0 ? result : 0;
}

void serve_unmount(struct daemon *daemon)
{
    if (daemon->session != NULL) {
        fuse_session_unmount(daemon->session);
        fuse_session_destroy(daemon->session);
        daemon->session = NULL;
    }
}
