#include "fuse/session/session.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <unistd.h>

#include "fslib/base/bytes.h"
#include "fslib/mount/door.h"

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

sigset_t session_signals(void)
{
    static const int numbers[] = {SIGCHLD, SIGINT,  SIGTERM, SIGQUIT, SIGUSR1,
                                  SIGUSR2, SIGALRM, SIGXCPU, SIGPWR};
    sigset_t signals;
    sigemptyset(&signals);
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        sigaddset(&signals, numbers[i]);
    }
    struct sigaction hangup;
    if (sigaction(SIGHUP, NULL, &hangup) == 0 && hangup.sa_handler != SIG_IGN) { /* nohup */
        sigaddset(&signals, SIGHUP);
    }
    return signals;
}

/* libfuse knows no quotes, so a comma inside them is escaped. */
static int add_quoted_list(char **list, const char *options)
{
    char escaped[2 * VFS_MESSAGE_MAX];
    size_t length = 0;
    for (bool quoted = false; *options != '\0'; options++) {
        quoted ^= *options == '"';
        if (*options == '\\' || (quoted && *options == ',')) {
            escaped[length++] = '\\';
        }
        escaped[length++] = *options;
    }
    escaped[length] = '\0';
    return fuse_opt_add_opt(list, escaped);
}

/* libfuse does not know the flag, so it is added afterwards. Only root can do that, but the folder
 * holds no links to follow anyway. */
static void refuse_links(const struct mount_options *options, const char *folder, bool read_only)
{
    enum { NO_SYMFOLLOW = 256 }; /* MS_NOSYMFOLLOW, which older C libraries lack */
    unsigned long kept = MS_NOSUID | MS_NODEV | MS_NOATIME | (read_only ? MS_RDONLY : 0) |
                         (options->no_exec ? MS_NOEXEC : 0);
    mount(NULL, folder, NULL, MS_REMOUNT | MS_BIND | NO_SYMFOLLOW | kept, NULL);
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
    /* As mount(8) does, contexts are left out where there is no SELinux to take them. */
    if (result == 0 && options->security[0] != '\0' &&
        access("/sys/fs/selinux/enforce", F_OK) == 0) {
        result = add_quoted_list(&list, options->security);
    }
    if (result < 0) {
        free(list);
        return NULL;
    }
    return list;
}

static void find_own_mount(struct daemon *daemon, const char *folder)
{
    snprintf(daemon->mount.folder, sizeof daemon->mount.folder, "%s", folder);
    int result = mounts_find_folder(folder, &daemon->mount);
    if (result == 0) {
        result = door_open(&daemon->mount);
    }
    daemon->door = result < 0 ? -1 : result;
    if (result < 0) {
        log_line(&daemon->log, "an unmount will not wait for this daemon (%s); run 'sync %s' first",
                 strerror(-result), folder);
    }
}

int session_mount(struct daemon *daemon, struct fuse_lowlevel_ops *ops, const char *image,
                  const char *folder, bool read_only)
{
    ops->init = op_init;
    char *list = kernel_options(&daemon->options, image, read_only);
    if (list == NULL) {
        return -ENOMEM;
    }
    char *words[] = {"vintagefs", "-o", list};
    struct fuse_args arguments = FUSE_ARGS_INIT(COUNT_OF(words), words);
    daemon->session = fuse_session_new(&arguments, ops, sizeof *ops, daemon);
    fuse_opt_free_args(&arguments);
    free(list);
    if (daemon->session == NULL) {
        return -EINVAL;
    }
    /* From here on a signal must not leave a dead mount behind. */
    sigset_t signals = session_signals();
    sigprocmask(SIG_BLOCK, &signals, NULL);
    signal(SIGCHLD, SIG_DFL); /* the caller may have left it ignored */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    if (fuse_session_mount(daemon->session, folder) < 0) {
        return -EIO;
    }
    if (daemon->options.no_symfollow) {
        refuse_links(&daemon->options, folder, read_only);
    }
    daemon->replay.enabled = !read_only;
    find_own_mount(daemon, folder);
    /* A request that poll() has reported may be withdrawn before it is read. */
    return fcntl(fuse_session_fd(daemon->session), F_SETFL, O_NONBLOCK) < 0 ? -errno : 0;
}

void session_unmount(struct daemon *daemon)
{
    if (daemon->session != NULL) {
        fuse_session_unmount(daemon->session);
        fuse_session_destroy(daemon->session);
        daemon->session = NULL;
    }
    replay_stop(daemon);
}

void session_say_goodbye(struct daemon *daemon, int result)
{
    int caller = daemon->last_caller >= 0 ? daemon->last_caller : door_accept(daemon->door);
    for (; caller >= 0; caller = door_accept(daemon->door)) {
        door_answer(caller, (struct door_reply){.error = -result});
    }
}
