#include "fuse/collection/ops.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "fslib/base/file.h"
#include "fuse/collection/current.h"
#include "fuse/collection/listing.h"
#include "fuse/ops/ops.h"
#include "fuse/tree/cache.h"

static int check(fuse_req_t request, fuse_ino_t id, struct inode **inode)
{
    struct collection *collection = collection_of(request);
    *inode = collection_inode(collection, id);
    return current_check(collection, *inode);
}

static int host_path(const struct inode *inode, char path[PATH_MAX])
{
    return inode_path(NULL, inode->parent, inode->name, path);
}

/* ---- Names ---- */

static void op_lookup(fuse_req_t request, fuse_ino_t id, const char *name)
{
    struct collection *collection = collection_of(request);
    struct inode *folder = NULL;
    struct inode *inode = NULL;
    int result = check(request, id, &folder);
    result = result < 0 ? result : current_look_up(collection, folder, name, &inode);
    if (result < 0) {
        fuse_reply_err(request, -result);
        return;
    }
    struct fuse_entry_param entry = current_entry(collection, inode);
    inode->lookups += fuse_reply_entry(request, &entry) == 0;
    current_tidy(collection, inode);
}

static void op_forget(fuse_req_t request, fuse_ino_t id, uint64_t count)
{
    struct collection *collection = collection_of(request);
    struct inode *inode = collection_inode(collection, id);
    inode->lookups -= count < inode->lookups ? (uint32_t)count : inode->lookups;
    current_tidy(collection, inode);
    fuse_reply_none(request);
}

/* A version that is gone may still be open, and the root must stay fit to be unmounted. */
static void op_getattr(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *file)
{
    (void)file;
    struct inode *inode = NULL;
    bool is_current = check(request, id, &inode) == 0;
    struct fuse_entry_param entry = current_entry(collection_of(request), inode);
    fuse_reply_attr(request, &entry.attr, is_current ? entry.attr_timeout : 0);
}

static void op_readlink(fuse_req_t request, fuse_ino_t id)
{
    struct inode *inode = NULL;
    char path[PATH_MAX];
    char target[PATH_MAX] = "";
    int result = check(request, id, &inode);
    result = result < 0 ? result : host_path(inode, path);
    if (result < 0 || readlink(path, target, sizeof target - 1) < 0) {
        fuse_reply_err(request, result < 0 ? -result : errno);
    } else {
        fuse_reply_readlink(request, target);
    }
}

/* ---- Files ---- */

struct handle {
    int fd; /* of a host file, or else -1 */
    struct buffer content;
};

static struct handle *handle_of(const struct fuse_file_info *file)
{
    return (struct handle *)(uintptr_t)file->fh; /* NOLINT(performance-no-int-to-ptr) */
}

static void free_handle(struct handle *handle)
{
    file_close(&handle->fd);
    buffer_free(&handle->content);
    free(handle);
}

static int open_on_host(const struct inode *inode, struct handle *handle)
{
    char path[PATH_MAX];
    int result = host_path(inode, path);
    if (result < 0) {
        return result;
    }
    handle->fd = open(path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    return handle->fd < 0 ? -errno : 0;
}

static int open_inside(struct collection *collection, struct inode *inode, struct handle *handle)
{
    int result = current_read(collection, inode, &handle->content);
    if (result == 0 && !inode->was_opened) {
        cache_push_pages(collection->daemon, (uintptr_t)inode, handle->content.bytes,
                         handle->content.size);
    }
    inode->was_opened |= result == 0;
    return result;
}

static void op_open(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *file)
{
    struct handle *handle = malloc(sizeof *handle);
    if (handle == NULL) {
        fuse_reply_err(request, ENOMEM);
        return;
    }
    *handle = (struct handle){.fd = -1};
    struct inode *inode = NULL;
    int result = check(request, id, &inode);
    if (result == 0) {
        result = inode->is_on_host ? open_on_host(inode, handle)
                                   : open_inside(collection_of(request), inode, handle);
    }
    file->fh = (uintptr_t)handle;
    file->keep_cache = !inode->is_on_host;
    if (result < 0) {
        fuse_reply_err(request, -result);
    }
    if (result < 0 || fuse_reply_open(request, file) < 0) {
        free_handle(handle);
    }
}

static void op_read(fuse_req_t request, fuse_ino_t id, size_t size, off_t offset,
                    struct fuse_file_info *file)
{
    (void)id;
    struct handle *handle = handle_of(file);
    const struct buffer *content = &handle->content;
    int result = handle->fd < 0 ? 0 : file_read(handle->fd, offset, size, &handle->content);
    size_t start = handle->fd < 0 ? (size_t)offset : 0;
    if (result < 0) {
        fuse_reply_err(request, -result);
    } else if (start >= content->size) {
        fuse_reply_buf(request, NULL, 0);
    } else {
        size_t left = content->size - start;
        fuse_reply_buf(request, (const char *)content->bytes + start, size < left ? size : left);
    }
}

static void op_release(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *file)
{
    (void)id;
    free_handle(handle_of(file));
    fuse_reply_err(request, 0);
}

/* ---- Attributes: a disk's, or the user.* ones of what is shown as it is ---- */

static bool is_users(const char *name)
{
    static const char prefix[] = "user.";
    return strncmp(name, prefix, strlen(prefix)) == 0;
}

static bool is_as_on_host(const struct inode *inode)
{
    return inode->is_on_host && !inode_has_contents(inode);
}

static const char *after(const char *text)
{
    return text + strlen(text) + 1;
}

/* These four fill bytes, which has room for XATTR_SIZE_MAX, and return the size. */
static ssize_t get_on_host(const struct inode *inode, const char *name, char *bytes)
{
    char path[PATH_MAX];
    int result = is_users(name) ? host_path(inode, path) : -ENODATA;
    ssize_t size = result < 0 ? result : lgetxattr(path, name, bytes, XATTR_SIZE_MAX);
    return result < 0 || size >= 0 ? size : errno == ENOTSUP ? -ENODATA : -errno;
}

static ssize_t list_on_host(const struct inode *inode, char *bytes)
{
    char path[PATH_MAX];
    int result = host_path(inode, path);
    ssize_t size = result < 0 ? result : llistxattr(path, bytes, XATTR_SIZE_MAX);
    if (size < 0) {
        return result < 0 ? result : errno == ENOTSUP ? 0 : -errno;
    }
    size_t kept = 0;
    for (size_t at = 0, length = 0; at < (size_t)size; at += length) {
        length = strlen(bytes + at) + 1;
        if (is_users(bytes + at)) {
            memmove(bytes + kept, bytes + at, length);
            kept += length;
        }
    }
    return (ssize_t)kept;
}

static ssize_t get_of_item(const struct item *item, const char *name, char *bytes)
{
    for (size_t at = 0; item != NULL && at < item->attributes.size;) {
        const char *pair = (const char *)item->attributes.bytes + at;
        if (strcmp(pair, name) == 0) {
            return stpcpy(bytes, after(pair)) - bytes;
        }
        at += (size_t)(after(after(pair)) - pair);
    }
    return -ENODATA;
}

static ssize_t list_of_item(const struct item *item, char *bytes)
{
    char *end = bytes;
    for (size_t at = 0; item != NULL && at < item->attributes.size;) {
        const char *pair = (const char *)item->attributes.bytes + at;
        end = stpcpy(end, pair) + 1;
        at += (size_t)(after(after(pair)) - pair);
    }
    return end - bytes;
}

/* A NULL name asks for the list. */
static void op_getxattr(fuse_req_t request, fuse_ino_t id, const char *name, size_t room)
{
    char bytes[XATTR_SIZE_MAX];
    struct collection *collection = collection_of(request);
    struct inode *inode = collection_inode(collection, id);
    /* The kernel caches no attribute, so these are most of a backup's requests. */
    bool is_trusted = !is_as_on_host(inode) && current_is_trusted(collection, inode);
    ssize_t size = is_trusted ? 0 : current_check(collection, inode);
    if (size == 0 && is_as_on_host(inode)) {
        size = name == NULL ? list_on_host(inode, bytes) : get_on_host(inode, name, bytes);
    } else if (size == 0) {
        const struct item *item = current_item(inode);
        size = name == NULL ? list_of_item(item, bytes) : get_of_item(item, name, bytes);
    }
    if (size < 0) {
        fuse_reply_err(request, (int)-size);
    } else {
        ops_reply_xattr(request, bytes, (size_t)size, room);
    }
}

static void op_listxattr(fuse_req_t request, fuse_ino_t id, size_t room)
{
    op_getxattr(request, id, NULL, room);
}

void collection_add_ops(struct fuse_lowlevel_ops *ops)
{
    listing_add_ops(ops);
    ops->lookup = op_lookup;
    ops->forget = op_forget;
    ops->getattr = op_getattr;
    ops->readlink = op_readlink;
    ops->open = op_open;
    ops->read = op_read;
    ops->release = op_release;
    ops->getxattr = op_getxattr;
    ops->listxattr = op_listxattr;
}
