/* vim and Emacs rename a file to NAME~ and then write a new NAME. So a file that gets a scratch
 * name is only hidden at first, and leaves the disk a moment later. If the new one comes in time it
 * replaces the old in one commit, keeping its slot and attributes, and neither a guest nor a crash
 * ever finds the name missing. */
#include "fuse/write/move.h"

#include <errno.h>
#include <string.h>

#include "fuse/tree/cache.h"
#include "fuse/tree/hold.h"
#include "fuse/tree/tree.h"
#include "fuse/view/marks.h"
#include "fuse/view/snapshot.h"
#include "fuse/write/save.h"
#include "fuse/write/unsaved.h"

enum { LINGER_MS = 800 };

/* Gives the node its new path, in place of whatever had it. */
static int relabel(struct daemon *daemon, struct node *node, const struct place *target)
{
    struct node *old = node_by_path(&daemon->nodes, target->path);
    if (old != NULL) {
        tree_remove(daemon, old);
    }
    if (node->held) {
        hold_let_go(daemon, node->path);
        node->held = false;
    }
    tree_touch_parent(daemon, node->path);
    tree_touch_parent(daemon, target->path);
    node->kind = target->kind;
    int result = node_move(&daemon->nodes, node, target->path);
    hold_update(daemon, node);
    return result;
}

static int leave_hidden(struct daemon *daemon, const char *path, const struct version *version)
{
    struct node *hidden = node_add(&daemon->nodes, NODE_DISK, path);
    if (hidden == NULL) {
        return save_removal(daemon, path);
    }
    hidden->storage = STORAGE_DISK;
    hidden->naming = NAME_HIDDEN;
    hidden->version = *version;
    hidden->leaves_at = daemon_clock() + LINGER_MS;
    if (daemon->next_leave == 0) {
        daemon->next_leave = hidden->leaves_at;
    }
    hold_update(daemon, hidden);
    return daemon->options.sync && save_leave(daemon, INT64_MAX) == 0 ? -EIO : 0;
}

static int move_to_scratch(struct daemon *daemon, struct node *node, const struct place *target)
{
    int result =
        node->draft.state == DRAFT_REFUSED ? node->draft.refusal : snapshot_load(daemon, node);
    /* The host's copy will be the only one. */
    bool durable = node->storage == STORAGE_HOST || node_is_on_disk(node);
    if (result == 0) {
        result = scratch_save(&daemon->scratch, target->path, &node->content, node->mtime, durable);
    }
    if (result == 0) {
        result = marks_remember(daemon, node);
    }
    if (result < 0) {
        return result;
    }
    char from[NODE_PATH_MAX];
    memcpy(from, node->path, sizeof from);
    bool was_on_disk = node_is_on_disk(node);
    if (node->kind == NODE_SCRATCH) {
        scratch_remove(&daemon->scratch, from);
    }
    unsaved_drop_copy(daemon, node);
    node->storage = durable ? STORAGE_HOST : STORAGE_NONE;
    result = relabel(daemon, node, target);
    return result == 0 && was_on_disk ? leave_hidden(daemon, from, &node->version) : result;
}

static int move_to_disk(struct daemon *daemon, struct node *node, const struct place *target)
{
    bool from_scratch = node->kind == NODE_SCRATCH;
    bool durable = node->storage == STORAGE_HOST;
    int result = node->draft.refusal;
    if (result == 0 && from_scratch) {
        size_t size = 0;
        result = save_check_content(daemon, target->path, &node->content, node->form, &size);
    }
    if (result == 0) {
        result = save_node(daemon, node, target->path);
    }
    if (result < 0) {
        return result;
    }
    /* What was safe from a power cut stays so: its copy goes only when the disk is synced. */
    if (from_scratch && (!durable || save_sync(daemon) == 0)) {
        scratch_remove(&daemon->scratch, node->path);
    }
    bool was_text = mount_options_want_text(&daemon->options, node->path);
    if (!from_scratch && node->storage == STORAGE_DISK &&
        was_text != mount_options_want_text(&daemon->options, target->path)) {
        node->storage = STORAGE_ALTERED;
    }
    return relabel(daemon, node, target);
}

int move_rename(struct daemon *daemon, struct node *node, const struct place *target)
{
    return target->kind == NODE_SCRATCH ? move_to_scratch(daemon, node, target)
                                        : move_to_disk(daemon, node, target);
}

int move_remove(struct daemon *daemon, struct node *node)
{
    int result = 0;
    if (node->kind == NODE_SCRATCH) {
        scratch_remove(&daemon->scratch, node->path);
    } else if (node_is_on_disk(node)) {
        result = save_removal(daemon, node->path);
    }
    if (result == 0) {
        tree_touch_parent(daemon, node->path);
        tree_remove(daemon, node);
    }
    return result;
}
