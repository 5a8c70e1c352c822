/* Requests about the names in a folder. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fuse/ops/ops.h"
#include "fuse/tree/cache.h"
#include "fuse/tree/follow.h"
#include "fuse/tree/hold.h"
#include "fuse/tree/tree.h"
#include "fuse/write/move.h"
#include "fuse/write/retry.h"
#include "fuse/write/save.h"

enum { DOT_OFFSET = 1, DOT_DOT_OFFSET = 2 };

bool ops_name_job(struct job *job, fuse_req_t request, fuse_ino_t folder, const char *name)
{
    job->request = request;
    job->id = folder;
    job->locks_folder = true;
    if (snprintf(job->name, sizeof job->name, "%s", name) > NAME_MAX) {
        fuse_reply_err(request, ENAMETOOLONG);
        return false;
    }
    return true;
}

static void reply_entry(struct daemon *daemon, fuse_req_t request, struct node *node,
                        const char *name)
{
    struct fuse_entry_param entry = cache_entry(daemon, node, name);
    retry_note_found(daemon, request, node->id);
    node->lookups += fuse_reply_entry(request, &entry) == 0;
}

static void op_lookup(fuse_req_t request, fuse_ino_t folder, const char *name)
{
    struct daemon *daemon = fuse_req_userdata(request);
    struct place place;
    place_find(daemon, folder, name, &place);
    if (place.node != NULL && (place.kind != NODE_DISK || daemon->last_refresh >= 0)) {
        reply_entry(daemon, request, place.node, name);
    } else {
        fuse_reply_err(request, follow_has_failed(daemon) ? EIO : ENOENT);
    }
}

static void op_forget(fuse_req_t request, fuse_ino_t id, uint64_t count)
{
    struct daemon *daemon = fuse_req_userdata(request);
    struct node *node = node_by_id(&daemon->nodes, id);
    node->lookups -= count < node->lookups ? count : node->lookups;
    node_tidy(&daemon->nodes, node);
    fuse_reply_none(request);
}

/* ---- Listing ---- */

struct listing {
    fuse_req_t request;
    bool plus;
    char *bytes;
    size_t size, capacity;
};

static bool add_entry(struct listing *listing, const char *name,
                      const struct fuse_entry_param *entry, off_t next)
{
    char *out = listing->bytes + listing->size;
    size_t room = listing->capacity - listing->size;
    size_t size = listing->plus
                      ? fuse_add_direntry_plus(listing->request, out, room, name, entry, next)
                      : fuse_add_direntry(listing->request, out, room, name, &entry->attr, next);
    listing->size += size <= room ? size : 0;
    return size <= room;
}

/* An offset is the rank of the last entry given, so files may come and go between two calls. */
static void fill_listing(struct daemon *daemon, struct listing *listing, const struct node *folder,
                         off_t offset)
{
    struct fuse_entry_param dots = {.attr = {.st_ino = folder->serial, .st_mode = S_IFDIR}};
    if (offset < DOT_OFFSET && !add_entry(listing, ".", &dots, DOT_OFFSET)) {
        return;
    }
    dots.attr.st_ino = node_by_id(&daemon->nodes, FUSE_ROOT_ID)->serial;
    if (offset < DOT_DOT_OFFSET && !add_entry(listing, "..", &dots, DOT_DOT_OFFSET)) {
        return;
    }
    struct node *node = NULL;
    TAILQ_FOREACH(node, &daemon->nodes.named, link)
    {
        if ((off_t)node->rank <= offset || !node_is_in(node, folder)) {
            continue;
        }
        char name[NODE_PATH_MAX];
        cache_listed_name(daemon, node, name);
        struct fuse_entry_param entry = cache_entry(daemon, node, name);
        if (!add_entry(listing, name, &entry, (off_t)node->rank)) {
            return;
        }
        node->lookups += listing->plus;
    }
}

static void list_folder(struct listing *listing, fuse_ino_t id, off_t offset)
{
    struct daemon *daemon = fuse_req_userdata(listing->request);
    if (offset == 0) {
        follow_refresh(daemon);
    }
    /* A write can change more than its own file: the boot area may now hold a system. */
    if (offset == 0 && daemon->committed) {
        follow_scan(daemon);
    }
    listing->bytes = malloc(listing->capacity);
    if (follow_has_failed(daemon) || listing->bytes == NULL) {
        /* An empty listing would make rsync --delete empty the backup. */
        fuse_reply_err(listing->request, listing->bytes == NULL ? ENOMEM : EIO);
    } else {
        fill_listing(daemon, listing, node_by_id(&daemon->nodes, id), offset);
        fuse_reply_buf(listing->request, listing->bytes, listing->size);
    }
    free(listing->bytes);
}

static void op_readdir(fuse_req_t request, fuse_ino_t id, size_t size, off_t offset,
                       struct fuse_file_info *file)
{
    (void)file;
    list_folder(&(struct listing){.request = request, .capacity = size}, id, offset);
}

static void op_readdirplus(fuse_req_t request, fuse_ino_t id, size_t size, off_t offset,
                           struct fuse_file_info *file)
{
    (void)file;
    list_folder(&(struct listing){.request = request, .plus = true, .capacity = size}, id, offset);
}

static void op_fsyncdir(fuse_req_t request, fuse_ino_t id, int data_only,
                        struct fuse_file_info *file)
{
    (void)id, (void)data_only, (void)file;
    struct daemon *daemon = fuse_req_userdata(request);
    save_leave(daemon, INT64_MAX);
    fuse_reply_err(request, -save_sync(daemon));
}

/* ---- Users' folders ---- */

static int make_folder(struct daemon *daemon, fuse_ino_t parent, const char *name,
                       struct node **folder)
{
    for (unsigned user = 1; parent == FUSE_ROOT_ID && user < daemon->users; user++) {
        char path[NODE_PATH_MAX];
        int length = snprintf(path, sizeof path, "%u/", user);
        if (strncmp(name, path, (size_t)length - 1) != 0 || name[length - 1] != '\0') {
            continue;
        }
        if (node_by_path(&daemon->nodes, path) != NULL) {
            return -EEXIST;
        }
        *folder = tree_add_folder(daemon, path);
        return *folder == NULL ? -ENOMEM : 0;
    }
    return -EPERM;
}

static void op_mkdir(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode)
{
    struct daemon *daemon = fuse_req_userdata(request);
    struct node *folder = NULL;
    int result = make_folder(daemon, parent, name, &folder);
    if (result < 0) {
        fuse_reply_err(request, -result);
        return;
    }
    folder->storage = STORAGE_HOST;
    folder->mode = S_IFDIR | (mode & ACCESSPERMS);
    folder->mtime = ledger_now();
    folder->draft.dating = DATING_NOW;
    tree_touch_parent(daemon, folder->path);
    reply_entry(daemon, request, folder, name);
}

static void op_rmdir(fuse_req_t request, fuse_ino_t parent, const char *name)
{
    struct daemon *daemon = fuse_req_userdata(request);
    struct place place;
    place_find(daemon, parent, name, &place);
    if (place.node == NULL || place.node->kind != NODE_FOLDER) {
        fuse_reply_err(request, place.node == NULL ? ENOENT : ENOTDIR);
    } else if (!node_is_empty(&daemon->nodes, place.node)) {
        fuse_reply_err(request, ENOTEMPTY);
    } else if (tree_has_partitions(daemon)) {
        fuse_reply_err(request, EBUSY); /* as for a mount point */
    } else {
        tree_touch_parent(daemon, place.node->path);
        tree_remove(daemon, place.node);
        fuse_reply_err(request, 0);
    }
}

/* ---- Removing and renaming ---- */

static int hold_place(struct daemon *daemon, const struct place *place)
{
    return place->kind == NODE_DISK ? hold_take(daemon, place->path) : 0;
}

static void let_go_place(struct daemon *daemon, const struct place *place)
{
    if (place->kind == NODE_DISK) {
        hold_let_go(daemon, place->path);
    }
}

/* Taking a hold catches up with the disk, so what a place held before may be gone. */
static struct node *file_now_at(const struct daemon *daemon, const struct place *place)
{
    struct node *node = node_by_path(&daemon->nodes, place->path);
    return node == NULL || node->naming == NAME_HIDDEN ? NULL : node;
}

static int attempt_unlink(struct daemon *daemon, const struct job *job)
{
    struct place place;
    place_find(daemon, job->id, job->name, &place);
    int result = place.node == NULL ? -ENOENT : hold_place(daemon, &place);
    if (result < 0) {
        return result;
    }
    struct node *node = file_now_at(daemon, &place);
    if (node != NULL) {
        cache_drop_node(daemon, node, job->name);
    }
    result = node == NULL ? -ENOENT : move_remove(daemon, node);
    let_go_place(daemon, &place);
    if (result == 0) {
        fuse_reply_err(job->request, 0);
    }
    return result;
}

static void op_unlink(fuse_req_t request, fuse_ino_t folder, const char *name)
{
    struct job job = {.attempt = attempt_unlink};
    if (ops_name_job(&job, request, folder, name)) {
        wait_run(&job);
    }
}

static int rename_held(struct daemon *daemon, const struct job *job, const struct place *from,
                       const struct place *to)
{
    struct node *node = file_now_at(daemon, from);
    struct node *replaced = file_now_at(daemon, to);
    if (node == NULL) {
        return -ENOENT;
    }
    if (replaced != NULL && (job->flags & RENAME_NOREPLACE) != 0) {
        return -EEXIST;
    }
    if (replaced == node) {
        return 0;
    }
    cache_drop_node(daemon, node, job->name);
    if (replaced != NULL) {
        cache_drop_node(daemon, replaced, job->new_name);
    }
    int result = move_rename(daemon, node, to);
    if (result < 0) {
        return result;
    }
    /* The kernel carries its cached name over to the new spelling, whichever that is. */
    char listed[NODE_PATH_MAX];
    cache_listed_name(daemon, node, listed);
    if (strcmp(listed, job->new_name) != 0) {
        cache_drop_names(daemon);
    }
    if (node_needs_reread(node) && node->writers == 0) {
        follow_reread(daemon, node);
    } else {
        node_tidy(&daemon->nodes, node);
    }
    return 0;
}

static int find_ends(struct daemon *daemon, const struct job *job, struct place *from,
                     struct place *to)
{
    place_find(daemon, job->id, job->name, from);
    if (from->node == NULL) {
        return -ENOENT;
    }
    if (from->kind == NODE_FOLDER) {
        return -EXDEV; /* on which mv moves the files one by one */
    }
    int result = place_find_to_rename(daemon, job->new_id, job->new_name, from->node,
                                      thread_of(job->request), to);
    return result == 0 && to->kind == NODE_FOLDER ? -EISDIR : result;
}

static int attempt_rename(struct daemon *daemon, const struct job *job)
{
    struct place from;
    struct place to;
    int result = find_ends(daemon, job, &from, &to);
    if (result == 0) {
        result = hold_place(daemon, &from);
    }
    if (result < 0) {
        return result;
    }
    result = hold_place(daemon, &to);
    if (result == 0) {
        result = rename_held(daemon, job, &from, &to);
        let_go_place(daemon, &to);
    }
    let_go_place(daemon, &from);
    if (result == 0) {
        fuse_reply_err(job->request, 0);
    }
    return result;
}

static void op_rename(fuse_req_t request, fuse_ino_t folder, const char *name,
                      fuse_ino_t new_folder, const char *new_name, unsigned flags)
{
    struct job job = {.attempt = attempt_rename, .new_id = new_folder, .flags = (int)flags};
    if ((flags & ~(unsigned)RENAME_NOREPLACE) != 0) {
        fuse_reply_err(request, EINVAL);
    } else if (snprintf(job.new_name, sizeof job.new_name, "%s", new_name) > NAME_MAX) {
        fuse_reply_err(request, ENAMETOOLONG);
    } else if (ops_name_job(&job, request, folder, name)) {
        wait_run(&job);
    }
}

/* ---- What no such disk has. EPERM is the answer on which programs fall back to copying. ---- */

static void op_symlink(fuse_req_t request, const char *target, fuse_ino_t folder, const char *name)
{
    (void)target, (void)folder, (void)name;
    fuse_reply_err(request, EPERM);
}

static void op_link(fuse_req_t request, fuse_ino_t id, fuse_ino_t folder, const char *name)
{
    (void)id, (void)folder, (void)name;
    fuse_reply_err(request, EPERM);
}

void ops_add_names(struct fuse_lowlevel_ops *ops)
{
    ops->lookup = op_lookup;
    ops->forget = op_forget;
    ops->readdir = op_readdir;
    ops->readdirplus = op_readdirplus;
    ops->fsyncdir = op_fsyncdir;
    ops->mkdir = op_mkdir;
    ops->rmdir = op_rmdir;
    ops->unlink = op_unlink;
    ops->rename = op_rename;
    ops->symlink = op_symlink;
    ops->link = op_link;
}
