#include "fuse/tree/cache.h"

#include <ctype.h>
#include <linux/fuse.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "fslib/base/bytes.h"

enum { STAT_BLOCK = 512, BEST_IO_SIZE = 65536 };
enum { NOTICE_NEW_EPOCH = 8 }; /* FUSE_NOTIFY_INC_EPOCH */

void cache_spell(const struct daemon *daemon, const char *stored, bool is_a_folder_too,
                 char shown[NODE_PATH_MAX])
{
    if (is_a_folder_too) {
        shown += snprintf(shown, NODE_PATH_MAX, "%%%02X", *stored++);
    }
    for (; *stored != '\0'; stored++) {
        *shown++ = (char)(daemon->options.lower ? tolower((unsigned char)*stored) : *stored);
    }
    *shown = '\0';
}

mode_t cache_mode(const struct daemon *daemon, mode_t type, mode_t chosen, bool read_only)
{
    mode_t mode = (type == S_IFDIR ? ACCESSPERMS : DEFFILEMODE) & ~daemon->options.umask;
    if (chosen != 0 && !daemon->options.has_umask) {
        mode = chosen & ACCESSPERMS;
    }
    if (type == S_IFDIR) {
        return S_IFDIR | S_IRWXU | mode;
    }
    return S_IFREG | (read_only ? mode & ~(S_IWUSR | S_IWGRP | S_IWOTH) : mode | S_IWUSR);
}

struct stat cache_status(const struct daemon *daemon, uint64_t size, uint64_t occupied,
                         struct timespec mtime)
{
    return (struct stat){.st_nlink = 1, /* on a folder, 1 tells find that it is not counted */
                         .st_uid = daemon->options.uid,
                         .st_gid = daemon->options.gid,
                         .st_size = (off_t)size,
                         .st_blksize = BEST_IO_SIZE,
                         .st_blocks = (blkcnt_t)((occupied + STAT_BLOCK - 1) / STAT_BLOCK),
                         .st_atim = mtime,
                         .st_mtim = mtime,
                         .st_ctim = mtime};
}

void cache_push_pages(const struct daemon *daemon, fuse_ino_t id, const void *bytes, size_t size)
{
    if (size > 0 && size <= BEST_IO_SIZE) {
        struct fuse_bufvec content = FUSE_BUFVEC_INIT(size);
        content.buf[0].mem = (void *)bytes;
        fuse_lowlevel_notify_store(daemon->session, id, 0, &content, 0);
    }
}

void cache_listed_name(const struct daemon *daemon, const struct node *node,
                       char name[NODE_PATH_MAX])
{
    const char *slash = strchr(node->path, '/');
    const char *last = node->kind == NODE_FOLDER || slash == NULL ? node->path : slash + 1;
    if (node->kind == NODE_DISK) {
        cache_spell(daemon, last, node_folder_named(&daemon->nodes, node->path) != NULL, name);
    } else {
        snprintf(name, NODE_PATH_MAX, "%.*s", (int)strcspn(last, "/"), last);
    }
}

static double attribute_seconds(const struct daemon *daemon, const struct node *node)
{
    /* Such a file changes at its release, which close() does not wait for. */
    bool unsettled = node_needs_reread(node) || node->draft.state == DRAFT_REFUSED;
    bool must_be_asked = node->kind == NODE_FOLDER && daemon->turned_back > 0;
    return daemon->watching && node_is_named(node) && !unsettled && !must_be_asked ? CACHE_SECONDS
                                                                                   : 0;
}

/* The kernel ends the watches on an inode with no link as soon as it drops the name. A folder's
 * watchers must first hear that its files have gone. */
static bool has_link(const struct node *node)
{
    bool is_untold = node->news == NEWS_REMOVED || node->in_replay;
    return node_is_named(node) || (node->kind == NODE_FOLDER && is_untold);
}

struct fuse_entry_param cache_entry(const struct daemon *daemon, const struct node *node,
                                    const char *name)
{
    size_t occupied = divide_up(node->size, daemon->block_size) * daemon->block_size;
    struct fuse_entry_param entry = {
        .ino = node->id,
        .attr = cache_status(daemon, node->size, occupied, node->mtime),
        .attr_timeout = attribute_seconds(daemon, node),
    };
    mode_t type = node->kind == NODE_FOLDER ? S_IFDIR : S_IFREG;
    entry.attr.st_ino = node->serial;
    entry.attr.st_mode = cache_mode(daemon, type, node->mode, node->read_only);
    entry.attr.st_nlink = has_link(node);
    /* A file called "3" is listed as "%33" for as long as user 3 has a folder. */
    bool may_change =
        node->kind == NODE_DISK && node->path[strspn(node->path, "0123456789")] == '\0';
    if (name != NULL && daemon->watching && daemon->has_epochs && !may_change) {
        char listed[NODE_PATH_MAX];
        cache_listed_name(daemon, node, listed);
        entry.entry_timeout = strcmp(name, listed) == 0 ? CACHE_SECONDS : 0;
    }
    return entry;
}

void cache_reply_attributes(const struct daemon *daemon, fuse_req_t request,
                            const struct node *node)
{
    struct fuse_entry_param entry = cache_entry(daemon, node, NULL);
    fuse_reply_attr(request, &entry.attr, entry.attr_timeout);
}

bool cache_prepare_pages(const struct daemon *daemon, struct node *node, bool to_read)
{
    bool keep = node->pages != PAGES_STALE;
    if (!keep) {
        /* The first notice may have come while the kernel was still making the inode. */
        cache_drop_attributes(daemon, node);
    } else if (to_read && node->pages == PAGES_NONE) {
        cache_push_pages(daemon, node->id, node->content.bytes, node->size);
    }
    node->pages = PAGES_CURRENT;
    return keep;
}

void cache_drop_attributes(const struct daemon *daemon, const struct node *node)
{
    if (daemon->session != NULL && (node->lookups > 0 || node->id == FUSE_ROOT_ID)) {
        fuse_lowlevel_notify_inval_inode(daemon->session, node->id, -1, 0);
    }
}

void cache_drop_all(const struct daemon *daemon)
{
    const struct node *node = NULL;
    TAILQ_FOREACH(node, &daemon->nodes.named, link)
    {
        cache_drop_attributes(daemon, node);
    }
    if (daemon->session != NULL) {
        cache_drop_names(daemon);
    }
}

bool cache_drop_names(const struct daemon *daemon)
{
    /* A bare header, sent by hand because libfuse has no call for it before 3.18. */
    const struct fuse_out_header notice = {.len = sizeof notice, .error = NOTICE_NEW_EPOCH};
    return write(fuse_session_fd(daemon->session), &notice, sizeof notice) == sizeof notice;
}

void cache_drop_node(const struct daemon *daemon, const struct node *node, const char *spelling)
{
    char name[NODE_PATH_MAX];
    cache_listed_name(daemon, node, name);
    if (node->lookups > 0 && (spelling == NULL || strcmp(name, spelling) != 0)) {
        cache_drop_attributes(daemon, node);
        cache_drop_names(daemon);
    }
}
