/* To the child, a name is as it was before the change until the call that makes the change. Nothing
 * that it is told stays in the kernel's cache of names, so nobody else is told the same. */
#include <stdio.h>
#include <string.h>

#include "fuse/ops/ops.h"
#include "fuse/replay/event.h"
#include "fuse/tree/cache.h"
#include "fuse/tree/place.h"

static struct daemon *daemon_of(fuse_req_t request)
{
    return fuse_req_userdata(request);
}

static bool is_from_child(fuse_req_t request)
{
    pid_t child = daemon_of(request)->replay.child.pid;
    return child > 0 && thread_of(request) == child;
}

static const struct fuse_lowlevel_ops *ordinary(fuse_req_t request)
{
    return &daemon_of(request)->replay.ordinary;
}

/* The first event for this path that is not done, or NULL. */
static struct event *event_at(const struct daemon *daemon, const char *folder, const char *name)
{
    char path[NODE_PATH_MAX + NAME_MAX];
    snprintf(path, sizeof path, "%s%s", folder, name);
    struct event *events = (struct event *)daemon->replay.batch.bytes;
    for (size_t i = 0; i < daemon->replay.batch.size / sizeof *events; i++) {
        if (!events[i].done && strcmp(events[i].path, path) == 0) {
            return &events[i];
        }
    }
    return NULL;
}

static struct event *event_named(fuse_req_t request, fuse_ino_t folder, const char *name)
{
    const struct daemon *daemon = daemon_of(request);
    return event_at(daemon, node_by_id(&daemon->nodes, folder)->path, name);
}

static void reply_node(fuse_req_t request, struct node *node)
{
    struct fuse_entry_param entry = cache_entry(daemon_of(request), node, NULL);
    node->lookups += fuse_reply_entry(request, &entry) == 0;
}

static struct node *node_now_at(fuse_req_t request, fuse_ino_t folder, const char *name)
{
    struct place place;
    place_find(daemon_of(request), folder, name, &place);
    return place.node;
}

static void op_lookup(fuse_req_t request, fuse_ino_t folder, const char *name)
{
    if (!is_from_child(request)) {
        ordinary(request)->lookup(request, folder, name);
        return;
    }
    const struct event *event = event_named(request, folder, name);
    if (strcmp(name, REPLAY_GREETING) == 0) {
        fuse_reply_err(request, REPLAY_ANSWER);
    } else if (event == NULL) {
        ordinary(request)->lookup(request, folder, name);
    } else if (event->news == NEWS_CREATED) {
        fuse_reply_err(request, ENOENT);
    } else {
        reply_node(request, event->node);
    }
}

static void feign_making(fuse_req_t request, fuse_ino_t folder, const char *name)
{
    struct event *event = event_named(request, folder, name);
    if (event != NULL) {
        event->done = true;
    }
    if (event != NULL && event->node == node_now_at(request, folder, name)) {
        reply_node(request, event->node);
    } else {
        fuse_reply_err(request, EEXIST);
    }
}

static void op_mknod(fuse_req_t request, fuse_ino_t folder, const char *name, mode_t mode,
                     dev_t device)
{
    if (is_from_child(request)) {
        feign_making(request, folder, name);
    } else {
        ordinary(request)->mknod(request, folder, name, mode, device);
    }
}

static void op_mkdir(fuse_req_t request, fuse_ino_t folder, const char *name, mode_t mode)
{
    if (is_from_child(request)) {
        feign_making(request, folder, name);
    } else {
        ordinary(request)->mkdir(request, folder, name, mode);
    }
}

/* If the name is back, watchers must not hear that it is gone. */
static void feign_removal(fuse_req_t request, fuse_ino_t folder, const char *name)
{
    struct event *event = event_named(request, folder, name);
    if (event != NULL) {
        event->done = true;
    }
    fuse_reply_err(request, node_now_at(request, folder, name) == NULL ? 0 : EEXIST);
}

static void op_unlink(fuse_req_t request, fuse_ino_t folder, const char *name)
{
    if (is_from_child(request)) {
        feign_removal(request, folder, name);
    } else {
        ordinary(request)->unlink(request, folder, name);
    }
}

static void op_rmdir(fuse_req_t request, fuse_ino_t folder, const char *name)
{
    if (is_from_child(request)) {
        feign_removal(request, folder, name);
    } else {
        ordinary(request)->rmdir(request, folder, name);
    }
}

static void op_open(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *file)
{
    if (is_from_child(request)) {
        file->fh = HANDLE_FEIGNS;
        file->keep_cache = true;
        fuse_reply_open(request, file);
    } else {
        ordinary(request)->open(request, id, file);
    }
}

static void op_setattr(fuse_req_t request, fuse_ino_t id, struct stat *attributes, int to_set,
                       struct fuse_file_info *file)
{
    if (!is_from_child(request)) {
        ordinary(request)->setattr(request, id, attributes, to_set, file);
        return;
    }
    struct daemon *daemon = daemon_of(request);
    struct node *node = node_by_id(&daemon->nodes, id);
    struct event *events = (struct event *)daemon->replay.batch.bytes;
    for (size_t i = 0; i < daemon->replay.batch.size / sizeof *events; i++) {
        events[i].done |= events[i].node == node;
    }
    cache_reply_attributes(daemon, request, node);
}

void replay_add_ops(struct daemon *daemon, struct fuse_lowlevel_ops *ops)
{
    daemon->replay.ordinary = *ops;
    ops->lookup = op_lookup;
    ops->mknod = op_mknod;
    ops->mkdir = op_mkdir;
    ops->unlink = op_unlink;
    ops->rmdir = op_rmdir;
    ops->open = op_open;
    ops->setattr = op_setattr;
}
