#include "fuse/write/draft.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fuse/tree/cache.h"
#include "fuse/tree/follow.h"
#include "fuse/tree/hold.h"
#include "fuse/tree/tree.h"
#include "fuse/view/conversion.h"
#include "fuse/view/snapshot.h"
#include "fuse/write/process.h"
#include "fuse/write/save.h"
#include "fuse/write/unsaved.h"

enum { COPY_DELAY_MS = 1000 };

/* The mtime is settled at each write rather than at the save, because editors note it before they
 * close the file. */
static void mark_changed(struct daemon *daemon, struct node *node, enum draft_state how)
{
    if (node->size > 0 && node->content.size == 0) {
        node->form = FORM_OPEN;
    }
    node->size = node->content.size;
    node->mtime = ledger_now();
    if (node->kind == NODE_DISK) {
        const struct look look = snapshot_look(daemon, node->path, LEDGER_DRAFT, node->size);
        ledger_make_distinct(daemon->ledger, node->path, &look, &node->mtime);
    }
    node->draft.dating = DATING_NOW;
    bool awaits_close = node->draft.state == DRAFT_BLANK || node->draft.state == DRAFT_WRITTEN;
    if (node->draft.state != DRAFT_REFUSED) {
        node->draft.state = how == DRAFT_MAPPED && awaits_close ? DRAFT_WRITTEN : how;
    }
}

static void empty(struct daemon *daemon, struct node *node)
{
    if (node->writers == 0) {
        node->draft.state = DRAFT_NONE;
        node->draft.refusal = 0;
    }
    node->content.size = 0;
    node->loaded = true;
    mark_changed(daemon, node, DRAFT_BLANK);
}

static void add_writer(struct daemon *daemon, struct node *node)
{
    node->handles++;
    node->writers++;
    hold_update(daemon, node);
}

int draft_create(struct daemon *daemon, const struct place *place, mode_t mode,
                 struct node **created)
{
    struct node *node = place->hidden;
    if (node == NULL) {
        int result = place->kind == NODE_DISK ? save_check_room(daemon, place->path, 0) : 0;
        if (result < 0) {
            return result;
        }
        node = node_add(&daemon->nodes, place->kind, place->path);
    }
    if (node == NULL) {
        return -ENOMEM;
    }
    node->naming = NAME_LISTED;
    node->mode = S_IFREG | (mode & ACCESSPERMS);
    node->read_only = (mode & S_IWUSR) == 0;
    empty(daemon, node);
    add_writer(daemon, node);
    tree_touch_parent(daemon, node->path);
    *created = node;
    return 0;
}

int draft_open(struct daemon *daemon, struct node *node, bool truncate)
{
    if (truncate) {
        empty(daemon, node);
    }
    int result = snapshot_load(daemon, node);
    if (result == 0) {
        add_writer(daemon, node);
    }
    return result;
}

void draft_show(struct daemon *daemon, struct node *node)
{
    if (node_is_dirty(node) && node->draft.dating == DATING_NOW) {
        node->draft.dating = DATING_READ;
    }
    if (node->kind == NODE_DISK) {
        uint64_t digest = node_is_dirty(node) ? LEDGER_DRAFT : node->version.digest;
        const struct look look = snapshot_look(daemon, node->path, digest, node->size);
        ledger_note_read(daemon->ledger, node->path, &look, node->mtime);
    }
}

/* Makes the content at least end bytes long, and puts data just before that point. */
static int splice_in(struct buffer *content, size_t end, const void *data, size_t size)
{
    int result = buffer_resize(content, max_size(content->size, end));
    if (result == 0 && size > 0) {
        memcpy(content->bytes + end - size, data, size);
    }
    return result;
}

static int plan(struct daemon *daemon, struct node *node, size_t size)
{
    if (size <= node->draft.planned) {
        return 0;
    }
    int result = save_check_room(daemon, node->path, size);
    if (result == 0) {
        node->draft.planned = size;
    }
    return result;
}

static size_t count_line_ends(const uint8_t *bytes, size_t size)
{
    size_t count = 0;
    for (size_t i = 0; i < size; i++) {
        count += bytes[i] == '\n' || bytes[i] == '\r';
    }
    return count;
}

/* On its way to the disk, text grows by at most a byte a line and a Ctrl-Z. */
static size_t most_growth(struct node *node, const void *data, size_t size)
{
    if (node->draft.planned == 0) {
        node->draft.line_ends = count_line_ends(node->content.bytes, node->content.size);
    }
    node->draft.line_ends += count_line_ends(data, size);
    return min_size(node->draft.line_ends, node->size + size) + 1;
}

/* Tries the content as this write would leave it. */
static int plan_exactly(struct daemon *daemon, struct node *node, size_t end, const void *data,
                        size_t size)
{
    struct buffer trial = {0};
    size_t stored = 0;
    int result = buffer_append(&trial, node->content.bytes, node->content.size);
    if (result == 0) {
        result = splice_in(&trial, end, data, size);
    }
    if (result == 0) {
        result = save_check_content(daemon, node->path, &trial, node->form, &stored);
    }
    buffer_free(&trial);
    /* This fails for a file that fits only thanks to its holes, whose every write is then tried. */
    if (result == 0) {
        plan(daemon, node, stored);
    }
    return result;
}

static int find_room(struct daemon *daemon, struct node *node, size_t end, const void *data,
                     size_t size)
{
    if (end > VFS_MAX_IMAGE_BYTES) {
        return -ENOSPC;
    }
    if (!node->held) {
        return 0;
    }
    size_t ample = max_size(node->size, end);
    if (conversion_applies(daemon, node->path, node->form)) {
        ample += most_growth(node, data, size);
    }
    int result = plan(daemon, node, ample);
    return result == -ENOSPC ? plan_exactly(daemon, node, end, data, size) : result;
}

static bool has_accepted_bytes(const struct node *node)
{
    return node->draft.state == DRAFT_WRITTEN || node->draft.state == DRAFT_MAPPED;
}

int draft_refuse(struct daemon *daemon, struct node *node, int cause)
{
    if (has_accepted_bytes(node) && node_is_named(node) && node->kind == NODE_DISK) {
        unsaved_keep(daemon, node);
    }
    if (node_is_dirty(node) && node->draft.state != DRAFT_REFUSED) {
        node->draft.state = DRAFT_REFUSED;
        node->draft.refusal = cause;
        cache_drop_attributes(daemon, node);
    }
    return cause;
}

int draft_write(struct daemon *daemon, struct node *node, size_t offset, const void *data,
                size_t size, enum draft_state how)
{
    int result = node->draft.refusal;
    if (result == 0) {
        result = find_room(daemon, node, offset + size, data, size);
    }
    if (result == 0) {
        result = splice_in(&node->content, offset + size, data, size);
    }
    if (result < 0) {
        return draft_refuse(daemon, node, result);
    }
    mark_changed(daemon, node, how);
    if (daemon->next_copy == 0) {
        daemon->next_copy = daemon_clock() + COPY_DELAY_MS;
    }
    return 0;
}

int draft_resize(struct daemon *daemon, struct node *node, size_t size)
{
    if (node->draft.refusal != 0) {
        return node->draft.refusal;
    }
    if (size > node->size) {
        return draft_write(daemon, node, size, NULL, 0,
                           has_accepted_bytes(node) ? DRAFT_WRITTEN : DRAFT_BLANK);
    }
    if (size < node->size) {
        node->content.size = size;
        mark_changed(daemon, node, size == 0 ? DRAFT_BLANK : DRAFT_WRITTEN);
    }
    return 0;
}

static int save_scratch(struct daemon *daemon, struct node *node, bool durable)
{
    if (durable) {
        node->storage = STORAGE_HOST;
    }
    int result = scratch_save(&daemon->scratch, node->path, &node->content, node->mtime, durable);
    if (result < 0) {
        log_line(&daemon->log, "cannot keep the scratch file %s in %s: %s", node->path,
                 daemon->state.path, strerror(-result));
    }
    node->draft.state = result < 0 ? DRAFT_WRITTEN : DRAFT_NONE;
    return result;
}

int draft_save(struct daemon *daemon, struct node *node, bool durable)
{
    if (node->draft.refusal != 0 || !node_is_named(node)) {
        return node->draft.refusal;
    }
    if (node->kind == NODE_SCRATCH) {
        return node_is_dirty(node) || durable ? save_scratch(daemon, node, durable) : 0;
    }
    vfs_act_for(daemon->volume, node_is_dirty(node) ? node->writer : 0);
    int result = node_is_dirty(node) ? save_node(daemon, node, node->path) : 0;
    if (result < 0) {
        return draft_refuse(daemon, node, result);
    }
    if (durable) {
        result = save_sync(daemon);
        ledger_flush(daemon->ledger, true);
    }
    return result;
}

static bool ends_writing(const struct daemon *daemon, const struct node *node, pid_t thread)
{
    bool has_data = node->draft.state != DRAFT_BLANK;
    if (node->kind == NODE_SCRATCH || (node->writers > 1 && has_data)) {
        return true;
    }
    if (has_data) {
        return process_is_same(thread, node->writer) || process_is_same(thread, node->opener) ||
               process_has_ended(node->writer);
    }
    if (!process_is_same(thread, node->opener)) {
        return false;
    }
    /* In doubt, a new file is saved. One that would be emptied waits for its release. */
    enum process_answer goes_on = process_writes_to(thread, &daemon->mount, node->serial);
    return goes_on == PROCESS_NO || (goes_on == PROCESS_UNKNOWN && !node_is_on_disk(node));
}

int draft_flush(struct daemon *daemon, struct node *node, pid_t thread)
{
    if (!node_is_dirty(node) || !ends_writing(daemon, node, thread)) {
        return 0;
    }
    return draft_save(daemon, node, false);
}

int draft_release(struct daemon *daemon, struct node *node)
{
    int result = node->writers == 1 ? draft_save(daemon, node, false) : 0;
    node->handles--;
    node->writers--;
    hold_update(daemon, node);
    if (node->writers == 0 && node_is_named(node) && node->kind == NODE_DISK) {
        if (result < 0) {
            log_line(&daemon->log, "%s was not written (%s), and is as it was before", node->path,
                     strerror(-result));
            unsaved_drop_copy(daemon, node);
            node_clear_draft(node);
            if (!node_is_on_disk(node)) {
                tree_remove_unseen(daemon, node, NAME_ABANDONED);
                return result;
            }
            node->storage = STORAGE_ALTERED;
        }
        /* What was saved is a whole version too. rsync sets the attributes through a descriptor,
         * which a reread would leave stale. */
        bool can_wait = result == 0 && node->handles > 0 && node->storage == STORAGE_ALTERED &&
                        node->serial == daemon->last_conversion.serial;
        if (node_needs_reread(node) && !can_wait) {
            follow_reread(daemon, node);
            return result;
        }
    }
    node_tidy(&daemon->nodes, node);
    return result;
}

void draft_copy_all(struct daemon *daemon)
{
    daemon->next_copy = 0;
    struct node *node = NULL;
    TAILQ_FOREACH(node, &daemon->nodes.named, link)
    {
        if (has_accepted_bytes(node) && node->kind == NODE_DISK) {
            unsaved_update_copy(daemon, node);
        } else if (has_accepted_bytes(node) && daemon->state.folder >= 0) {
            save_scratch(daemon, node, false);
        }
    }
}

void draft_finish_all(struct daemon *daemon)
{
    struct node *node = NULL;
    TAILQ_FOREACH(node, &daemon->nodes.named, link)
    {
        if (node_is_dirty(node) && node->draft.state != DRAFT_MAPPED && node->kind == NODE_DISK) {
            log_line(&daemon->log, "%s was still being written, and is as it was before",
                     node->path);
            draft_refuse(daemon, node, -EINTR);
            unsaved_drop_copy(daemon, node);
        } else if (node_is_dirty(node)) {
            draft_save(daemon, node, false);
        }
    }
    save_leave(daemon, INT64_MAX);
}
