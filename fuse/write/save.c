#include "fuse/write/save.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fuse/tree/cache.h"
#include "fuse/tree/tree.h"
#include "fuse/view/conversion.h"
#include "fuse/view/marks.h"
#include "fuse/view/snapshot.h"
#include "fuse/write/unsaved.h"

enum { MOST_ATTEMPTS = 3 };

struct change {
    const char *path;
    struct node *node;
    const char *name, *value; /* of an attribute */
    struct buffer data;       /* as the disk is to hold it */
    bool has_data, converted;

    /* What came of it. */
    struct version version;
    bool on_disk, read_only, differs;
};

typedef int change_fn(struct daemon *daemon, struct change *change);

static int commit(struct daemon *daemon, change_fn *apply, struct change *change)
{
    int result = -ESTALE;
    for (int attempt = 0; result == -ESTALE && attempt < MOST_ATTEMPTS; attempt++) {
        result = vfs_begin(daemon->volume);
        if (result < 0) {
            break;
        }
        result = apply(daemon, change);
        if (result < 0) {
            vfs_rollback(daemon->volume);
        } else {
            result = vfs_commit(daemon->volume);
        }
    }
    if (result == 0) {
        daemon->committed = true;
        return daemon->options.sync ? save_sync(daemon) : 0;
    }
    if (result != -EBUSY) {
        log_line(&daemon->log, "cannot change %s: %s",
                 change->path[0] == '\0' ? "the disk" : change->path,
                 vfs_last_error(daemon->volume));
    }
    return result == -ESTALE ? -EIO : result;
}

int save_sync(struct daemon *daemon)
{
    int result = vfs_sync(daemon->volume);
    if (result < 0) {
        log_line(&daemon->log, "cannot sync: %s", vfs_last_error(daemon->volume));
    }
    return result;
}

/* ---- Files ---- */

/* A scratch file that has attributes has all of its attributes, so the others are cleared. */
static void clear_other_attributes(struct daemon *daemon, const struct change *change)
{
    const char *const *names = NULL;
    if (vfs_attribute_names(daemon->volume, change->path, &names) < 0) {
        return;
    }
    for (; *names != NULL; names++) {
        char value[VFS_VALUE_MAX];
        if (node_attribute(change->node, *names) == NULL &&
            vfs_get_attribute(daemon->volume, change->path, *names, value) == 0) {
            vfs_set_attribute(daemon->volume, change->path, *names, NULL);
        }
    }
}

static int apply_attributes(struct daemon *daemon, const struct change *change)
{
    const struct node *node = change->node;
    if (node->kind == NODE_SCRATCH && !SLIST_EMPTY(&node->draft.attributes)) {
        clear_other_attributes(daemon, change);
    }
    const struct attribute *attribute = NULL;
    SLIST_FOREACH(attribute, &node->draft.attributes, link)
    {
        int result = strcmp(attribute->name, MARK_NAME) == 0
                         ? marks_apply_name(daemon, change->path, attribute->value)
                         : vfs_set_attribute(daemon->volume, change->path, attribute->name,
                                             attribute->cleared ? NULL : attribute->value);
        /* One from another kind of disk must not cost the file its content. */
        if (change->has_data && (result == -ENOTSUP || result == -EINVAL)) {
            log_line(&daemon->log, "%s: this disk cannot store the attribute %s=%s", change->path,
                     attribute->name, attribute->value);
        } else if (result < 0 && result != -ENODATA) {
            return result;
        }
    }
    return 0;
}

static int apply_metadata(struct daemon *daemon, const struct change *change)
{
    const struct node *node = change->node;
    struct vfs_file file;
    int result = apply_attributes(daemon, change);
    if (result == 0) {
        result = vfs_stat(daemon->volume, change->path, &file);
    }
    /* On a format that keeps write protection in an attribute, the one set last has the say. */
    bool by_attribute = !change->has_data && !SLIST_EMPTY(&node->draft.attributes);
    if (result == 0 && !by_attribute && file.read_only != node->read_only) {
        result = vfs_set_read_only(daemon->volume, change->path, node->read_only);
        result = result == -ENOTSUP ? 0 : result;
    }
    /* A write has dated the file now; without one it has the date that it had. */
    bool is_dated_now = node->draft.dating == DATING_NOW || node->draft.dating == DATING_READ;
    if (result == 0 && (change->has_data ? !is_dated_now : node->draft.dating != DATING_KEPT)) {
        /* No disk can store 1970, so that leaves the file undated. */
        bool undated = node->stand_in == node->mtime.tv_sec;
        result = vfs_set_mtime(daemon->volume, change->path, undated ? 0 : node->mtime.tv_sec);
        result = result == -ENOTSUP ? 0 : result;
    }
    return result;
}

/* Learns what the disk made of the file, and tells the ledger. That comes before the commit, so
 * that no other mount, and no mount after a crash, meets a version that the ledger lacks. */
static void read_back(struct daemon *daemon, struct change *change)
{
    const struct node *node = change->node;
    struct vfs_file file;
    change->on_disk = vfs_stat(daemon->volume, change->path, &file) == 0;
    if (!change->on_disk) {
        log_line(&daemon->log, "%s is not listed, because the disk holds no system", change->path);
        return;
    }
    uint8_t *data = NULL;
    size_t size = 0;
    bool readable = vfs_read(daemon->volume, change->path, &data, &size) == 0;
    struct version *version = &change->version;
    *version = snapshot_version(daemon, &file, data);
    const struct buffer *sent = &change->data;
    if (!change->has_data) {
        change->differs = version->digest != node->version.digest;
        version->size = change->differs ? version->size : node->version.size;
    } else if (!readable || sent->size > size ||
               (sent->size > 0 && memcmp(sent->bytes, data, sent->size) != 0)) {
        change->differs = true;
    } else if (!change->converted) {
        version->size = (uint32_t)sent->size;
    }
    free(data);

    change->read_only = file.read_only;
    version->mode = node->mode;
    version->mtime = node->mtime;
    bool moves = strcmp(node->path, change->path) != 0;
    /* A draft that has been read as it is now would clash with itself. */
    bool may_clash = moves ? node->draft.dating != DATING_CHOSEN : node->draft.dating == DATING_NOW;
    if (may_clash) {
        const struct look look = snapshot_look(daemon, change->path, version->digest, node->size);
        ledger_catch_up(daemon->ledger); /* on what other mounts have read */
        ledger_make_distinct(daemon->ledger, change->path, &look, &version->mtime);
    }
    const struct node *old = node_by_path(&daemon->nodes, change->path);
    ledger_record(daemon->ledger, change->path, version,
                  old != NULL && node_is_on_disk(old) ? &old->version : NULL);
    ledger_flush(daemon->ledger, false);
}

static int apply_file(struct daemon *daemon, struct change *change)
{
    const struct node *node = change->node;
    int result = 0;
    if (node_is_on_disk(node) && strcmp(node->path, change->path) != 0) {
        result = vfs_rename(daemon->volume, node->path, change->path);
    }
    if (result == 0 && change->has_data) {
        result = vfs_write(daemon->volume, change->path, change->data.bytes, change->data.size);
    }
    if (result == 0 && !vfs_is_boot_path(change->path)) {
        result = apply_metadata(daemon, change);
    }
    if (result == 0) {
        read_back(daemon, change);
    }
    return result;
}

/* Whether a read of the saved file would give something other than what was written. Also tells
 * the form in which it would be shown. */
static bool reads_differently(const struct daemon *daemon, const struct change *change,
                              enum form *form)
{
    struct buffer text = {0};
    int result = conversion_to_host(daemon, change->path, &change->data, &text, form);
    const struct buffer *shown = result > 0 ? &text : &change->data;
    const struct buffer *written = &change->node->content;
    bool differs = result < 0 || shown->size != written->size ||
                   (shown->bytes != written->bytes && shown->size > 0 &&
                    memcmp(shown->bytes, written->bytes, shown->size) != 0);
    buffer_free(&text);
    return differs;
}

static void warn_of_text(struct daemon *daemon, const struct node *node, const char *path)
{
    const char *warning =
        conversion_applies(daemon, path, node->form)
            ? vfs_text_warning(daemon->family, node->content.bytes, node->content.size)
            : NULL;
    if (warning != NULL) {
        log_line(&daemon->log, "%s: %s", path, warning);
    }
}

static void note_conversion(struct daemon *daemon, const struct node *node)
{
    struct last_conversion *last = &daemon->last_conversion;
    last->written.size = 0;
    bool kept = buffer_append(&last->written, node->content.bytes, node->content.size) == 0;
    last->serial = kept ? node->serial : 0;
    last->digest = node->version.digest;
}

int save_node(struct daemon *daemon, struct node *node, const char *path)
{
    struct change change = {.path = path, .node = node, .data = node->content};
    change.has_data = node_is_dirty(node) || !node_is_on_disk(node);
    int result = 0;
    if (change.has_data) {
        warn_of_text(daemon, node, path);
        result = conversion_to_disk(daemon, path, node->form, &node->content, &change.data);
        change.converted = result > 0;
    }
    if (result >= 0) {
        result = commit(daemon, apply_file, &change);
    }
    if (result == 0) {
        ledger_confirm(daemon->ledger, path);
        enum form form = node->form;
        bool differs = (change.has_data && reads_differently(daemon, &change, &form)) ||
                       node_needs_reread(node) || change.differs;
        node->form = differs ? node->form : form;
        bool redated = change.on_disk && change.version.mtime.tv_sec != node->mtime.tv_sec;
        if (differs || redated || change.read_only != node->read_only) {
            cache_drop_attributes(daemon, node);
        }
        if (change.on_disk) {
            node->storage = differs ? STORAGE_ALTERED : STORAGE_DISK;
        } else {
            node->storage = differs ? STORAGE_GONE : STORAGE_NONE;
        }
        node->version = change.version;
        node->mtime = redated ? change.version.mtime : node->mtime;
        node->read_only = change.read_only;
        if (change.converted) {
            note_conversion(daemon, node);
        }
        unsaved_drop_copy(daemon, node);
        node_clear_draft(node);
    }
    if (change.converted) {
        free(change.data.bytes);
    }
    return result;
}

static int apply_removal(struct daemon *daemon, struct change *change)
{
    int result = vfs_remove(daemon->volume, change->path);
    return result == -ENOENT ? 0 : result;
}

int save_removal(struct daemon *daemon, const char *path)
{
    return commit(daemon, apply_removal, &(struct change){.path = path});
}

int save_leave(struct daemon *daemon, int64_t time)
{
    if (daemon->next_leave == 0 || daemon->next_leave > time) {
        return 0;
    }
    daemon->next_leave = 0;
    int count = 0;
    struct node *next = NULL;
    for (struct node *node = TAILQ_FIRST(&daemon->nodes.named); node != NULL; node = next) {
        next = TAILQ_NEXT(node, link);
        if (node->naming != NAME_HIDDEN) {
            continue;
        }
        if (node->leaves_at > time) {
            bool sooner = daemon->next_leave == 0 || node->leaves_at < daemon->next_leave;
            daemon->next_leave = sooner ? node->leaves_at : daemon->next_leave;
        } else {
            /* If this fails, the next scan shows the file again. */
            if (save_removal(daemon, node->path) == 0) {
                log_line(
                    &daemon->log,
                    "%s was renamed to a scratch name, so it has left the disk and is kept in %s",
                    node->path, daemon->state.path);
            }
            daemon->committed = true;
            tree_remove(daemon, node);
            count++;
        }
    }
    return count;
}

/* ---- Attributes ---- */

static int apply_attribute(struct daemon *daemon, struct change *change)
{
    return vfs_set_attribute(daemon->volume, change->path, change->name, change->value);
}

int save_disk_attribute(struct daemon *daemon, const char *folder, const char *name,
                        const char *value)
{
    return commit(daemon, apply_attribute,
                  &(struct change){.path = folder, .name = name, .value = value});
}

int save_try_attribute(struct daemon *daemon, const struct node *node, const char *name,
                       const char *value)
{
    int result = vfs_begin(daemon->volume);
    if (result < 0) {
        return result;
    }
    if (!node_is_on_disk(node)) {
        result = vfs_write(daemon->volume, node->path, "", 0);
    }
    if (result == 0) {
        result = vfs_set_attribute(daemon->volume, node->path, name, value);
    }
    vfs_rollback(daemon->volume);
    return result;
}

/* ---- Room ---- */

static int check_plans(struct daemon *daemon, struct vfs_plan plan)
{
    struct buffer plans = {0};
    int result = buffer_append(&plans, &plan, sizeof plan);
    const struct node *node = NULL;
    TAILQ_FOREACH(node, &daemon->nodes.named, link)
    {
        if (result == 0 && node->held && node_is_dirty(node) &&
            node->draft.state != DRAFT_REFUSED && strcmp(node->path, plan.path) != 0) {
            const struct vfs_plan other = {.path = node->path, .size = node->draft.planned};
            result = buffer_append(&plans, &other, sizeof other);
        }
    }
    if (result == 0) {
        result = vfs_fits(daemon->volume, (const void *)plans.bytes, plans.size / sizeof plan);
    }
    buffer_free(&plans);
    return result;
}

static int check_room(struct daemon *daemon, struct vfs_plan plan)
{
    int result = check_plans(daemon, plan);
    if (result == -ENOSPC && save_leave(daemon, INT64_MAX) > 0) {
        result = check_plans(daemon, plan);
    }
    return result;
}

int save_check_room(struct daemon *daemon, const char *path, size_t size)
{
    return check_room(daemon, (struct vfs_plan){.path = path, .size = size});
}

int save_check_content(struct daemon *daemon, const char *path, const struct buffer *content,
                       enum form form, size_t *size)
{
    struct buffer data = *content;
    int converted = conversion_to_disk(daemon, path, form, content, &data);
    if (converted < 0) {
        return converted;
    }
    *size = data.size;
    int result = check_room(daemon, (struct vfs_plan){path, data.size, data.bytes});
    if (converted > 0) {
        free(data.bytes);
    }
    return result;
}
