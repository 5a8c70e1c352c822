/* An outside change to a file that is open does not reach those who have it open: they keep the old
 * node, as if the new content had been renamed over it. So no reader sees half of two versions.
 * The new node has a new inode number, for tail -F. Only growth at the end is shown in place, for
 * tail -f. */
#include "fuse/tree/follow.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "fslib/volume/watch.h"
#include "fuse/tree/cache.h"
#include "fuse/tree/hold.h"
#include "fuse/tree/tree.h"
#include "fuse/view/snapshot.h"
#include "fuse/write/unsaved.h"

enum { MOST_CATCH_UPS = 100 };

/* ---- Files ---- */

static bool starts_with(const struct buffer *whole, const struct buffer *start)
{
    return start->size == 0 || (whole->bytes != NULL && start->size <= whole->size &&
                                memcmp(whole->bytes, start->bytes, start->size) == 0);
}

/* Uses up the snapshot. */
static void show(struct daemon *daemon, struct node *node, struct snapshot *snapshot)
{
    size_t size = snapshot->size;
    bool changed = node_needs_reread(node) || size != node->size ||
                   snapshot->version.digest != node->version.digest;
    if (changed || snapshot->read_only != node->read_only || snapshot->version.mode != node->mode ||
        snapshot->version.mtime.tv_sec != node->mtime.tv_sec ||
        snapshot->version.mtime.tv_nsec != node->mtime.tv_nsec) {
        cache_drop_attributes(daemon, node);
    }
    if (changed && node->lookups > 0) {
        node->pages = PAGES_STALE;
    }
    node->storage = STORAGE_DISK;
    node->version = snapshot->version;
    node->form = snapshot->form;
    node->size = size;
    node->mtime = snapshot->version.mtime;
    node->mode = snapshot->version.mode;
    node->read_only = snapshot->read_only;
    buffer_free(&node->content);
    node->content = snapshot->content;
    node->loaded = snapshot->loaded;
    node_tidy(&daemon->nodes, node);
}

/* A tool that ignores the locks changed a file that is open here for writing. Ours will replace
 * it, so theirs is put aside. Uses up the snapshot. */
static void keep_theirs(struct daemon *daemon, struct node *node, struct snapshot *snapshot)
{
    char path[NODE_PATH_MAX];
    unsigned number = 0;
    do {
        snprintf(path, sizeof path, "%.*s.theirs-%u~", VFS_PATH_MAX, node->path, ++number);
    } while (node_by_path(&daemon->nodes, path) != NULL);
    log_line(&daemon->log, "another program changed %s while it was being written; see %s",
             node->path, path);
    node->version = snapshot->version;
    node->storage = STORAGE_ALTERED;
    int result =
        scratch_save(&daemon->scratch, path, &snapshot->content, snapshot->version.mtime, true);
    if (!tree_adopt_scratch(daemon, path, &snapshot->content, snapshot->version.mtime)) {
        buffer_free(&snapshot->content);
    } else if (result < 0) {
        node_by_path(&daemon->nodes, path)->draft.state = DRAFT_WRITTEN; /* to be tried again */
    }
}

/* Those who have the file open keep the old node. Returns NULL when out of memory. */
static struct node *supersede(struct daemon *daemon, struct node *old)
{
    cache_drop_node(daemon, old, NULL);
    struct node *node = node_supersede(&daemon->nodes, old);
    if (node != NULL) {
        node->news = old->news;
        replay_note(daemon, old, NEWS_REMOVED);
    }
    return node;
}

/* The node keeps the size and mtime of the last whole version, so a backup that has it skips it. */
static void pass_over_unfinished(struct daemon *daemon, struct node *node)
{
    if (node->storage == STORAGE_NONE) {
        node->size = 1; /* tar would store an empty file without trying to open it */
        node->mtime = daemon->sighting.time;
    }
    node->storage = STORAGE_UNFINISHED;
    node->scan = daemon->scans;
    daemon->has_unfinished = true;
}

static void follow_file(struct daemon *daemon, struct node *node, const struct vfs_file *file)
{
    if (node->writers == 0 && vfs_check_whole(daemon->volume, file->path) < 0) {
        pass_over_unfinished(daemon, node);
        return;
    }
    struct snapshot snapshot = snapshot_take(daemon, file, node->handles > 0);
    bool changed = !node_is_on_disk(node) || snapshot.version.digest != node->version.digest;
    node->scan = daemon->scans;
    if (node->writers > 0) {
        if (changed) {
            keep_theirs(daemon, node, &snapshot);
        } else {
            buffer_free(&snapshot.content);
        }
        return;
    }
    snapshot_keep_distinct(daemon, node, &snapshot);
    bool was_read_only = node->read_only;
    if (changed && node->naming == NAME_HIDDEN) {
        node->naming = NAME_LISTED;
        hold_update(daemon, node);
    }
    if (node->handles > 0 &&
        (!snapshot.loaded || !starts_with(&snapshot.content, &node->content))) {
        node = supersede(daemon, node);
    }
    if (node == NULL) {
        buffer_free(&snapshot.content);
        return;
    }
    if (changed || snapshot.read_only != was_read_only) {
        replay_note(daemon, node, changed ? NEWS_CHANGED : NEWS_ATTRIBUTES);
    }
    node->scan = daemon->scans;
    show(daemon, node, &snapshot);
}

static void follow_removal(struct daemon *daemon, struct node *node)
{
    /* A guest may remove a file on the way to writing it anew. */
    if (node->writers == 0 && vfs_check_whole(daemon->volume, node->path) < 0) {
        pass_over_unfinished(daemon, node);
        return;
    }
    if (node_is_on_disk(node)) {
        node->storage = STORAGE_GONE;
    }
    if (node->writers == 0) {
        tree_remove_unseen(daemon, node, NAME_OUTDATED);
    }
}

void follow_reread(struct daemon *daemon, struct node *node)
{
    struct vfs_file file;
    daemon->sighting = (struct sighting){ledger_now(), true};
    if (vfs_stat(daemon->volume, node->path, &file) == 0) {
        follow_file(daemon, node, &file);
    } else {
        follow_removal(daemon, node);
    }
}

/* ---- The whole disk ---- */

/* A commit reaches the image file, and so its mtime, only at the next sync. */
static struct sighting sight_disk(struct daemon *daemon)
{
    struct sighting sighting = {ledger_now(), daemon->session != NULL};
    struct vfs_info info;
    struct stat image;
    if (!sighting.live && vfs_sync_due(daemon->volume) < 0 &&
        vfs_info(daemon->volume, &info) == 0 && stat(info.path, &image) == 0) {
        sighting.time = image.st_mtim;
    }
    return sighting;
}

static void read_summary(struct daemon *daemon)
{
    daemon->sighting = sight_disk(daemon);
    struct vfs_info info;
    if (vfs_info(daemon->volume, &info) == 0 && info.block_size > 0) {
        daemon->family = info.format.family;
        daemon->users = info.users;
        daemon->block_size = info.block_size;
        daemon->capacity = (size_t)info.blocks * info.block_size;
    }
}

static bool is_duplicate(const struct vfs_file *file)
{
    char plain[VFS_PATH_MAX];
    vfs_path_of(file->user, file->disk_name, plain);
    return strcmp(file->path, plain) != 0 && !vfs_is_boot_path(file->path);
}

static void remove_missing(struct daemon *daemon, enum node_kind kind)
{
    struct node *next = NULL;
    for (struct node *node = TAILQ_FIRST(&daemon->nodes.named); node != NULL; node = next) {
        next = TAILQ_NEXT(node, link);
        if (node->kind != kind || node->scan == daemon->scans) {
            continue;
        }
        if (kind == NODE_DISK) {
            follow_removal(daemon, node);
        } else if (node->storage != STORAGE_HOST && node_is_empty(&daemon->nodes, node)) {
            tree_remove_unseen(daemon, node, NAME_OUTDATED);
        }
    }
}

static void catch_up_on_ledger(struct daemon *daemon)
{
    /* The ledger must not be several commits ahead of our view, or it would not know that view. */
    for (int round = 0; ledger_catch_up(daemon->ledger) && round < MOST_CATCH_UPS; round++) {
        if (vfs_refresh(daemon->volume) <= 0) {
            break;
        }
    }
}

/* A partition has its folder even while it is empty. */
static void follow_partitions(struct daemon *daemon)
{
    struct vfs_partition partition;
    for (unsigned i = 0; vfs_partition(daemon->volume, i, &partition) == 0; i++) {
        char path[NODE_PATH_MAX];
        snprintf(path, sizeof path, "%u/", i);
        struct node *folder = tree_need_folder(daemon, path);
        if (folder != NULL) {
            folder->scan = daemon->scans;
        }
    }
}

static void follow_disk(struct daemon *daemon)
{
    read_summary(daemon);
    const struct vfs_file *files = NULL;
    size_t count = 0;
    bool was_lost = daemon->lost;
    daemon->lost = vfs_list(daemon->volume, &files, &count) < 0;
    if (daemon->lost && !was_lost) {
        log_line(&daemon->log, "cannot read the disk: %s", vfs_last_error(daemon->volume));
    }
    daemon->has_duplicates = false;
    daemon->scans++;
    follow_partitions(daemon);
    for (size_t i = 0; i < count; i++) {
        daemon->has_duplicates |= is_duplicate(&files[i]);
        struct node *node = node_by_path(&daemon->nodes, files[i].path);
        if (node == NULL) {
            node = tree_add_file(daemon, NODE_DISK, files[i].path);
        }
        if (node != NULL && node->kind == NODE_DISK) {
            follow_file(daemon, node, &files[i]);
        }
    }
    remove_missing(daemon, NODE_DISK);
    remove_missing(daemon, NODE_FOLDER);
}

void follow_scan(struct daemon *daemon)
{
    ledger_begin_scan(daemon->ledger);
    catch_up_on_ledger(daemon);
    daemon->outside_changes = vfs_outside_changes(daemon->volume);
    daemon->committed = false;
    /* While a guest formats or copies the whole disk, the folder stays as it was. */
    daemon->has_unfinished = vfs_check_whole(daemon->volume, "") < 0;
    daemon->is_frozen = daemon->has_unfinished && daemon->scans > 0;
    if (!daemon->is_frozen) {
        follow_disk(daemon);
    }
    ledger_end_scan(daemon->ledger);
}

/* That takes no commit, so the count of outside changes does not tell. */
static bool has_become_whole(struct daemon *daemon)
{
    if (!daemon->has_unfinished || vfs_check_whole(daemon->volume, "") < 0) {
        return false;
    }
    const struct node *node = NULL;
    TAILQ_FOREACH(node, &daemon->nodes.named, link)
    {
        if (node->storage == STORAGE_UNFINISHED &&
            vfs_check_whole(daemon->volume, node->path) == 0) {
            return true;
        }
    }
    return daemon->is_frozen || vfs_check_whole(daemon->volume, NULL) == 0;
}

/* The kernel may cache only while every change is sure to wake us. */
static void check_watch(struct daemon *daemon)
{
    const char *obstacle = volume_watch_obstacle(daemon->volume);
    if (obstacle != NULL && !daemon->said_unwatched) {
        log_line(&daemon->log, "%s, so the mount looks for changes at every request, and is slower",
                 obstacle);
        daemon->said_unwatched = true;
    }
    bool was_watching = daemon->watching;
    daemon->watching = obstacle == NULL && daemon->last_refresh >= 0;
    if (was_watching && !daemon->watching) {
        cache_drop_all(daemon);
    }
}

void follow_catch_up(struct daemon *daemon)
{
    check_watch(daemon);
    struct vfs_error notice;
    while (vfs_take_notice(daemon->volume, &notice)) {
        log_line(&daemon->log, "%s", notice.text);
    }
    /* When one of two files with the same name goes, the other is listed differently. */
    if (daemon->outside_changes != vfs_outside_changes(daemon->volume) ||
        (daemon->committed && daemon->has_duplicates) || has_become_whole(daemon)) {
        follow_scan(daemon);
    }
}

int follow_refresh(struct daemon *daemon)
{
    int result = vfs_refresh(daemon->volume);
    if (result < 0 && result != daemon->last_refresh) {
        log_line(&daemon->log, "cannot look for changes: %s", vfs_last_error(daemon->volume));
    }
    daemon->last_refresh = result;
    follow_catch_up(daemon);
    return result;
}

bool follow_has_failed(const struct daemon *daemon)
{
    return daemon->lost || daemon->last_refresh < 0;
}

int follow_start(struct daemon *daemon)
{
    read_summary(daemon);
    struct node *root = tree_add_folder(daemon, "");
    if (root == NULL) {
        return -ENOMEM;
    }
    root->storage = STORAGE_HOST;
    follow_scan(daemon);
    scratch_open(&daemon->scratch, &daemon->state, tree_adopt_scratch, daemon);
    unsaved_report(daemon);
    return 0;
}
