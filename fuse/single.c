#include "fuse/single.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "fslib/base/error.h"
#include "fslib/base/host_time.h"
#include "fuse/ops/ops.h"
#include "fuse/session/serve.h"
#include "fuse/session/session.h"
#include "fuse/tree/follow.h"
#include "fuse/tree/tree.h"
#include "fuse/write/draft.h"
#include "fuse/write/save.h"

enum { SYNC_RETRY_MS = 5000 };

/* ---- Starting ---- */

int single_open(struct daemon *daemon, const char *path, const struct vfs_options *how,
                struct vfs_error *error)
{
    int result = vfs_open(path, how, &daemon->volume, error);
    if (result < 0) {
        return result;
    }
    vfs_watch(daemon->volume);
    vfs_refresh(daemon->volume); /* a commit just before the watch began */
    struct vfs_info info;
    result = vfs_info(daemon->volume, &info);
    if (result < 0) {
        error_set(error, "%s", vfs_last_error(daemon->volume));
        vfs_close(daemon->volume);
        daemon->volume = NULL;
        return result;
    }
    snprintf(daemon->image, sizeof daemon->image, "%s", info.path);
    nodes_init(&daemon->nodes);
    TAILQ_INIT(&daemon->waiters);
    return 0;
}

static void open_state(struct daemon *daemon)
{
    const char *path;
    int folder = vfs_open_state_folder(daemon->volume, &path);
    daemon->state.folder = folder < 0 ? -1 : folder;
    snprintf(daemon->state.path, sizeof daemon->state.path, "%s", path);
    if (folder < 0) {
        log_line(&daemon->log,
                 "%s: exact sizes, times and scratch files last only until the unmount, and a "
                 "backup needs rsync --checksum; set XDG_STATE_HOME to a folder that you can write",
                 vfs_last_error(daemon->volume));
    }
}

int single_prepare(struct daemon *daemon)
{
    struct vfs_info info;
    if (!daemon->options.read_only && vfs_info(daemon->volume, &info) == 0 &&
        info.read_only_reason != NULL) {
        log_line(&daemon->log, "mounted read-only: %s", info.read_only_reason);
        daemon->options.read_only = true;
    }
    /* The ledger and the scratch files are those of the present. */
    if (daemon->options.at[0] == '\0') {
        open_state(daemon);
    }
    daemon->ledger = ledger_open(daemon->state.folder, &daemon->log);
    if (daemon->ledger == NULL || follow_start(daemon) < 0) {
        log_line(&daemon->log, "out of memory");
        return -ENOMEM;
    }
    follow_catch_up(daemon);
    return 0;
}

int single_mount(struct daemon *daemon, const char *folder)
{
    struct fuse_lowlevel_ops ops = {0};
    ops_add_names(&ops);
    ops_add_files(&ops);
    ops_add_attributes(&ops);
    ops_add_xattrs(&ops);
    replay_add_ops(daemon, &ops);
    return session_mount(daemon, &ops, daemon->image, folder, daemon->options.read_only);
}

/* ---- Between requests ---- */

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

static int run_timers(struct daemon *daemon)
{
    wait_tick(daemon);
    bool left = daemon->next_leave != 0 && save_leave(daemon, daemon_clock()) > 0;
    if ((left || sync_due(daemon) == 0) && save_sync(daemon) < 0) {
        daemon->next_sync = daemon_clock() + SYNC_RETRY_MS;
    }
    follow_catch_up(daemon);
    if (until_if_set(daemon->next_copy) == 0) {
        draft_copy_all(daemon);
    }
    if (until_if_set(replay_due(daemon)) == 0) {
        replay_start(daemon);
    }
    int due = host_time_sooner(wait_due(daemon), sync_due(daemon));
    due = host_time_sooner(due, until_if_set(daemon->next_leave));
    due = host_time_sooner(due, until_if_set(daemon->next_copy));
    return host_time_sooner(due, until_if_set(replay_due(daemon)));
}

static void follow_changes(struct daemon *daemon, bool is_readable)
{
    if (is_readable || !daemon->watching) {
        follow_refresh(daemon);
    }
}

static int settle(struct daemon *daemon)
{
    save_leave(daemon, INT64_MAX);
    int result = save_sync(daemon);
    replay_put_off(daemon);
    return result;
}

int single_serve(struct daemon *daemon)
{
    const struct service service = {.changes = vfs_watch(daemon->volume),
                                    .do_chores = run_timers,
                                    .follow_changes = follow_changes,
                                    .settle = settle};
    int result = serve_run(daemon, &service);
    wait_cancel_all(daemon);
    draft_finish_all(daemon);
    tree_close(daemon);
    return result;
}

/* ---- Ending ---- */

int single_close(struct daemon *daemon)
{
    ledger_close(daemon->ledger);
    int result = vfs_close(daemon->volume);
    if (result < 0) {
        log_line(&daemon->log, "cannot sync the image: %s; keep the journal that is beside it",
                 strerror(-result));
    }
    session_unmount(daemon);
    nodes_free(&daemon->nodes);
    state_close(&daemon->state);
    return result;
}
