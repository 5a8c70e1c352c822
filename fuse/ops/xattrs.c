/* Requests about user.vintagefs.* attributes. Any other name gets ENOTSUP, which cp, mv and tar
 * take quietly. */
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/xattr.h>

#include "fuse/ops/ops.h"
#include "fuse/tree/cache.h"
#include "fuse/tree/hold.h"
#include "fuse/tree/tree.h"
#include "fuse/view/marks.h"
#include "fuse/write/save.h"

static const char prefix[] = OPS_XATTR_PREFIX;

/* The name without its prefix, or NULL if it is none of ours. */
static const char *own_name(const char *name)
{
    size_t length = strlen(prefix);
    bool is_ours = strncmp(name, prefix, length) == 0 && strlen(name + length) < VFS_VALUE_MAX;
    return is_ours ? name + length : NULL;
}

static bool disk_has(const struct node *node)
{
    return node->kind == NODE_FOLDER || (node_is_named(node) && node_is_on_disk(node));
}

static int get_value(struct daemon *daemon, struct node *node, const char *name,
                     char value[VFS_VALUE_MAX])
{
    const struct attribute *pending = node_attribute(node, name);
    if (pending != NULL) {
        memcpy(value, pending->value, VFS_VALUE_MAX);
        return pending->cleared ? -ENODATA : 0;
    }
    if (marks_include(name)) {
        return marks_get(daemon, node, name, value);
    }
    if (!disk_has(node)) {
        return -ENODATA;
    }
    int result = vfs_get_attribute(daemon->volume, node->path, name, value);
    bool is_user = result == -ENOENT && node->kind == NODE_FOLDER;
    return result == -ENOTSUP || is_user ? -ENODATA : result;
}

/* How to open this mount's image, for vintage-emu. These are not listed, so no backup has them. */
static const char *mount_fact(struct daemon *daemon, const char *name)
{
    struct vfs_info info;
    const char *value = "";
    if (strcmp(name, "image") == 0 && vfs_info(daemon->volume, &info) == 0) {
        value = info.path;
    } else if (strcmp(name, "format") == 0) {
        value = daemon->options.format;
    } else if (strcmp(name, "diskdefs") == 0) {
        value = daemon->options.diskdefs;
    } else if (strcmp(name, "at") == 0) {
        value = daemon->options.at;
    } else if (strcmp(name, "nohistory") == 0 && daemon->options.no_history) {
        value = "1";
    }
    return value[0] == '\0' ? NULL : value;
}

void ops_reply_xattr(fuse_req_t request, const void *bytes, size_t size, size_t room)
{
    if (room == 0) {
        fuse_reply_xattr(request, size);
    } else if (room < size) {
        fuse_reply_err(request, ERANGE);
    } else {
        fuse_reply_buf(request, bytes, size);
    }
}

static void op_getxattr(fuse_req_t request, fuse_ino_t id, const char *full_name, size_t room)
{
    struct daemon *daemon = fuse_req_userdata(request);
    const char *name = own_name(full_name);
    const char *fact = name != NULL && id == FUSE_ROOT_ID ? mount_fact(daemon, name) : NULL;
    char value[VFS_VALUE_MAX];
    int result = -ENODATA;
    if (name != NULL && fact == NULL) {
        result = get_value(daemon, node_by_id(&daemon->nodes, id), name, value);
        fact = result == 0 ? value : NULL;
    }
    if (fact == NULL) {
        fuse_reply_err(request, -result);
    } else {
        ops_reply_xattr(request, fact, strlen(fact), room);
    }
}

static int list_name(struct buffer *list, const char *name)
{
    int result = buffer_append(list, prefix, strlen(prefix));
    return result < 0 ? result : buffer_append(list, name, strlen(name) + 1);
}

static int list_present(struct daemon *daemon, struct node *node, const char *const *names,
                        struct buffer *list)
{
    int result = 0;
    for (; result == 0 && *names != NULL; names++) {
        char value[VFS_VALUE_MAX];
        if (node_attribute(node, *names) == NULL && get_value(daemon, node, *names, value) == 0) {
            result = list_name(list, *names);
        }
    }
    return result;
}

static int list_names(struct daemon *daemon, struct node *node, struct buffer *list)
{
    int result = 0;
    const struct attribute *pending = NULL;
    SLIST_FOREACH(pending, &node->draft.attributes, link)
    {
        if (result == 0 && !pending->cleared) {
            result = list_name(list, pending->name);
        }
    }
    const char *const *names = NULL;
    if (result == 0 && disk_has(node) &&
        vfs_attribute_names(daemon->volume, node->path, &names) == 0) {
        result = list_present(daemon, node, names, list);
    }
    return result < 0 ? result : list_present(daemon, node, marks_names, list);
}

static void op_listxattr(fuse_req_t request, fuse_ino_t id, size_t room)
{
    struct daemon *daemon = fuse_req_userdata(request);
    struct buffer list = {0};
    int result = list_names(daemon, node_by_id(&daemon->nodes, id), &list);
    if (result < 0) {
        fuse_reply_err(request, -result);
    } else {
        ops_reply_xattr(request, list.bytes, list.size, room);
    }
    buffer_free(&list);
}

/* ---- Setting ---- */

static const char *value_of(const struct job *job)
{
    return job->has_value ? job->value : NULL;
}

static int set_on_disk(struct daemon *daemon, const struct node *folder, const struct job *job)
{
    int result = hold_take(daemon, "");
    if (result == 0) {
        result = save_disk_attribute(daemon, folder->path, job->name, value_of(job));
        hold_let_go(daemon, "");
    }
    return result;
}

static int set_on_file(struct daemon *daemon, struct node *node, const struct job *job)
{
    if (node->naming == NAME_OUTDATED || node->naming == NAME_ABANDONED) {
        return wait_start_over(daemon, job);
    }
    if (marks_include(job->name)) {
        return marks_set(daemon, node, job->name, value_of(job));
    }
    bool of_disk = node_is_named(node) && node->kind == NODE_DISK;
    bool at_once = of_disk && node_is_stored(node);
    int result = 0;
    if (of_disk && !at_once) {
        result = save_try_attribute(daemon, node, job->name, value_of(job));
    }
    if (result == 0) {
        result = node_set_attribute(node, job->name, value_of(job));
    }
    if (result == 0 && at_once) {
        result = save_node(daemon, node, node->path);
        node_clear_draft(node);
    }
    return result;
}

static int set_value(struct daemon *daemon, const struct job *job)
{
    struct node *node = node_by_id(&daemon->nodes, job->id);
    char old[VFS_VALUE_MAX];
    bool exists = get_value(daemon, node, job->name, old) == 0;
    if ((job->flags & (exists ? XATTR_CREATE : XATTR_REPLACE)) != 0) {
        return exists ? -EEXIST : -ENODATA;
    }
    if (exists && job->has_value && !node_is_dirty(node) && strcmp(old, job->value) == 0) {
        return 0;
    }
    if (node->kind == NODE_FOLDER) {
        bool is_disk = job->id == FUSE_ROOT_ID || tree_has_partitions(daemon);
        return is_disk ? set_on_disk(daemon, node, job) : -ENOTSUP;
    }
    return ops_with_hold(daemon, job, set_on_file);
}

static int attempt_set(struct daemon *daemon, const struct job *job)
{
    int result = set_value(daemon, job);
    if (result == 0) {
        fuse_reply_err(job->request, 0);
    }
    return result;
}

/* A NULL value removes the attribute. */
static void start_set(fuse_req_t request, fuse_ino_t id, const char *full_name, const char *value,
                      size_t size, int flags)
{
    const char *name = own_name(full_name);
    if (name == NULL) {
        fuse_reply_err(request, value == NULL ? ENODATA : ENOTSUP);
        return;
    }
    struct job job = {.attempt = attempt_set, .request = request, .id = id, .flags = flags};
    if (value != NULL) {
        if (size >= sizeof job.value || memchr(value, '\0', size) != NULL) {
            fuse_reply_err(request, EINVAL);
            return;
        }
        memcpy(job.value, value, size);
        job.has_value = true;
    }
    snprintf(job.name, sizeof job.name, "%s", name);
    wait_run(&job);
}

static void op_setxattr(fuse_req_t request, fuse_ino_t id, const char *name, const char *value,
                        size_t size, int flags)
{
    start_set(request, id, name, size == 0 ? "" : value, size, flags);
}

static void op_removexattr(fuse_req_t request, fuse_ino_t id, const char *name)
{
    start_set(request, id, name, NULL, 0, XATTR_REPLACE);
}

void ops_add_xattrs(struct fuse_lowlevel_ops *ops)
{
    ops->getxattr = op_getxattr;
    ops->listxattr = op_listxattr;
    ops->setxattr = op_setxattr;
    ops->removexattr = op_removexattr;
}
