#include "fuse/tree/tree.h"

#include <stdio.h>
#include <string.h>

#include "fuse/tree/cache.h"
#include "fuse/tree/hold.h"
#include "fuse/write/unsaved.h"

static const char *ledger_key(const struct node *folder)
{
    return folder->path[0] == '\0' ? "/" : folder->path;
}

struct node *tree_add_folder(struct daemon *daemon, const char *path)
{
    struct node *folder = node_add(&daemon->nodes, NODE_FOLDER, path);
    if (folder != NULL) {
        struct version version = {.stored = LEDGER_UNDATED};
        ledger_observe(daemon->ledger, ledger_key(folder), &version, &daemon->sighting);
        folder->version = version;
        folder->mtime = version.mtime;
        folder->mode = version.mode;
    }
    return folder;
}

void tree_record_folder(struct daemon *daemon, const struct node *folder)
{
    struct version version = {
        .stored = LEDGER_UNDATED, .mode = folder->mode, .mtime = folder->mtime};
    ledger_record(daemon->ledger, ledger_key(folder), &version, NULL);
}

void tree_touch_parent(struct daemon *daemon, const char *path)
{
    struct node *folder = node_parent(&daemon->nodes, path);
    if (folder != NULL) {
        folder->mtime = ledger_now();
        folder->draft.dating = DATING_NOW;
        folder->storage = STORAGE_HOST; /* or rm -r would find it gone before its rmdir */
    }
}

/* A name came or went, and not through the kernel. */
static void note_outside_name(struct daemon *daemon, const char *path)
{
    struct node *folder = node_parent(&daemon->nodes, path);
    if (folder != NULL && daemon->session != NULL) {
        folder->mtime = ledger_now();
        folder->draft.dating = DATING_NOW;
        cache_drop_attributes(daemon, folder);
    }
}

struct node *tree_need_folder(struct daemon *daemon, const char *path)
{
    char name[NODE_PATH_MAX];
    snprintf(name, sizeof name, "%.*s/", (int)strcspn(path, "/"), path);
    struct node *folder = node_by_path(&daemon->nodes, name);
    if (folder == NULL && (folder = tree_add_folder(daemon, name)) != NULL) {
        replay_note(daemon, folder, NEWS_CREATED);
        note_outside_name(daemon, name);
    }
    return folder;
}

struct node *tree_add_file(struct daemon *daemon, enum node_kind kind, const char *path)
{
    if (node_parent(&daemon->nodes, path) == NULL && tree_need_folder(daemon, path) == NULL) {
        return NULL;
    }
    note_outside_name(daemon, path);
    struct node *node = node_add(&daemon->nodes, kind, path);
    if (node != NULL) {
        replay_note(daemon, node, NEWS_CREATED);
    }
    return node;
}

void tree_remove(struct daemon *daemon, struct node *node)
{
    unsaved_drop_copy(daemon, node);
    node_unname(&daemon->nodes, node, NAME_REMOVED);
    hold_update(daemon, node);
    node_tidy(&daemon->nodes, node);
}

void tree_remove_unseen(struct daemon *daemon, struct node *node, enum naming why)
{
    cache_drop_node(daemon, node, NULL);
    note_outside_name(daemon, node->path);
    replay_note(daemon, node, NEWS_REMOVED);
    node_unname(&daemon->nodes, node, why);
    tree_remove(daemon, node);
}

bool tree_has_partitions(const struct daemon *daemon)
{
    struct vfs_partition first;
    return vfs_partition(daemon->volume, 0, &first) == 0;
}

bool tree_adopt_scratch(void *context, const char *path, struct buffer *content,
                        struct timespec mtime)
{
    struct daemon *daemon = context;
    bool has_place = strchr(path, '/') == NULL || daemon->users > 1 ||
                     (tree_has_partitions(daemon) && node_parent(&daemon->nodes, path) != NULL);
    struct node *node = has_place && node_by_path(&daemon->nodes, path) == NULL
                            ? tree_add_file(daemon, NODE_SCRATCH, path)
                            : NULL;
    if (node == NULL) {
        return false;
    }
    node->content = *content;
    node->loaded = true;
    node->storage = STORAGE_HOST;
    node->size = content->size;
    node->mtime = mtime;
    return true;
}

void tree_close(struct daemon *daemon)
{
    struct node *node = NULL;
    TAILQ_FOREACH(node, &daemon->nodes.named, link)
    {
        if (node->kind == NODE_FOLDER && node->draft.dating == DATING_NOW) {
            tree_record_folder(daemon, node);
        } else if (node->kind == NODE_SCRATCH && daemon->scratch.folder >= 0 &&
                   !node_is_dirty(node)) {
            log_line(&daemon->log, "the scratch file %s is not on the disk; it is kept in %s/%s",
                     node->path, daemon->state.path, daemon->scratch.name);
        } else if (node->kind == NODE_SCRATCH) {
            unsaved_keep(daemon, node);
        }
    }
    scratch_close(&daemon->scratch);
    buffer_free(&daemon->last_conversion.written);
}
