#include "fuse/replay/replay.h"

#include <stdio.h>
#include <string.h>

#include "fuse/replay/event.h"
#include "fuse/tree/cache.h"

/* A guest's save is several commits, and a script may unmount right after one. */
enum { GATHER_MS = 100 };

/* The order of a batch: a folder comes before its files and goes after them. */
enum turn { TURN_OLD_FILES, TURN_OLD_FOLDERS, TURN_NEW_FOLDERS, TURN_NEW_FILES, TURN_COUNT };

void replay_note(struct daemon *daemon, struct node *node, enum news news)
{
    struct replay *replay = &daemon->replay;
    if (!replay->enabled) {
        return;
    }
    if (news == NEWS_REMOVED && node->news == NEWS_CREATED && node->lookups == 0) {
        node->news = NEWS_NONE; /* it came and went unseen */
    } else if (news > node->news) {
        node->news = news;
    }
    if (replay->due == 0) {
        replay->due = daemon_clock() + GATHER_MS;
    }
}

int64_t replay_due(const struct daemon *daemon)
{
    return daemon->replay.child.is_busy ? 0 : daemon->replay.due;
}

void replay_put_off(struct daemon *daemon)
{
    if (daemon->replay.due != 0) {
        daemon->replay.due = daemon_clock() + GATHER_MS;
    }
}

static enum turn turn_of(const struct node *node)
{
    if (node->news == NEWS_REMOVED) {
        return node->kind == NODE_FOLDER ? TURN_OLD_FOLDERS : TURN_OLD_FILES;
    }
    return node->kind == NODE_FOLDER ? TURN_NEW_FOLDERS : TURN_NEW_FILES;
}

static enum news news_to_tell(const struct daemon *daemon, const struct node *node)
{
    if (node->news != NEWS_REMOVED) {
        return node->naming == NAME_LISTED ? node->news : NEWS_NONE;
    }
    if (node_by_path(&daemon->nodes, node->path) == NULL) {
        return NEWS_REMOVED;
    }
    /* It was replaced. Whoever watches this very inode hears nothing of its successor. */
    return node->kind != NODE_FOLDER && node->lookups > 0 ? NEWS_CHANGED : NEWS_NONE;
}

static void add_event(struct daemon *daemon, struct node *node)
{
    struct event event = {
        .news = news_to_tell(daemon, node), .is_folder = node->kind == NODE_FOLDER, .node = node};
    char name[NODE_PATH_MAX];
    cache_listed_name(daemon, node, name);
    const char *slash = event.is_folder ? NULL : strchr(node->path, '/');
    int folder_length = slash == NULL ? 0 : (int)(slash + 1 - node->path);
    snprintf(event.path, sizeof event.path, "%.*s%.*s", folder_length, node->path, NAME_MAX, name);
    node->news = NEWS_NONE;
    if (event.news != NEWS_NONE &&
        buffer_append(&daemon->replay.batch, &event, sizeof event) == 0) {
        node->in_replay = true;
    } else {
        node_tidy(&daemon->nodes, node);
    }
}

static void end_batch(struct daemon *daemon)
{
    struct replay *replay = &daemon->replay;
    const struct event *events = (const void *)replay->batch.bytes;
    for (size_t i = 0; i < replay->batch.size / sizeof *events; i++) {
        events[i].node->in_replay = false;
        node_tidy(&daemon->nodes, events[i].node);
    }
    buffer_free(&replay->batch);
}

/* A name that the kernel has cached would keep the child's lookup from reaching us. */
static bool may_be_cached(const struct event *events, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const struct node *node = events[i].node;
        if (node->lookups > 0 && (events[i].news == NEWS_CREATED || !node_is_named(node))) {
            return true;
        }
    }
    return false;
}

static int run_child(void *context)
{
    const struct daemon *daemon = context;
    const struct buffer *batch = &daemon->replay.batch;
    replay_child_run(daemon->mount.folder, (const void *)batch->bytes,
                     batch->size / sizeof(struct event));
    return 0;
}

static void give_up_batch(struct daemon *daemon, int result)
{
    log_line(&daemon->log, "cannot tell the folder's watchers of a change: %s", strerror(-result));
    end_batch(daemon);
}

void replay_start(struct daemon *daemon)
{
    struct replay *replay = &daemon->replay;
    replay->due = 0;
    for (enum turn turn = 0; turn < TURN_COUNT; turn++) {
        for (size_t id = 0; id < daemon->nodes.capacity; id++) {
            struct node *node = node_by_id(&daemon->nodes, id);
            if (node != NULL && node->news != NEWS_NONE && turn_of(node) == turn) {
                add_event(daemon, node);
            }
        }
    }
    const struct event *events = (const void *)replay->batch.bytes;
    size_t count = replay->batch.size / sizeof *events;
    if (count == 0) {
        return;
    }
    if (may_be_cached(events, count)) {
        cache_drop_names(daemon);
    }
    int result = spawn_start(&replay->child, run_child, daemon);
    if (result < 0) {
        give_up_batch(daemon, result);
    }
}

void replay_reap(struct daemon *daemon)
{
    int result = daemon->replay.child.is_busy ? spawn_reap(&daemon->replay.child) : 0;
    if (result < 0) {
        give_up_batch(daemon, result);
    } else if (result > 0) {
        end_batch(daemon);
    }
}

void replay_stop(struct daemon *daemon)
{
    if (daemon->replay.child.is_busy) {
        spawn_kill(&daemon->replay.child);
        end_batch(daemon);
    }
}
