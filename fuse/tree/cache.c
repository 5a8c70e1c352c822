#include "fuse/tree/cache.h"

#include <ctype.h>
#include <linux/fuse.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "fslib/base/bytes.h"

enum { CACHE_SECONDS = 24 * 60 * 60, STAT_BLOCK = 512, BEST_IO_SIZE = 65536 };
enum { NOTICE_NEW_EPOCH = 8 }; /* FUSE_NOTIFY_INC_EPOCH */

void cache_listed_name(const struct daemon *daemon, const struct node *node,
                       char name[NODE_PATH_MAX])
{
    const char *slash = strchr(node->path, '/');
    const char *next = node->kind == NODE_FOLDER || slash == NULL ? node->path : slash + 1;
    if (node->kind == NODE_DISK && node_folder_named(&daemon->nodes, node->path) != NULL) {
        name += snprintf(name, NODE_PATH_MAX, "%%%02X", *next++);
    }
    bool lower = daemon->options.lower && node->kind == NODE_DISK;
    for (; *next != '\0' && *next != '/'; next++) {
        *name++ = (char)(lower ? tolower((unsigned char)*next) : *next);
    }
    *name = '\0';
}

static mode_t shown_mode(const struct daemon *daemon, const struct node *node)
{
    mode_t mode = node->kind == NODE_FOLDER ? ACCESSPERMS : DEFFILEMODE;
    mode &= ~daemon->options.umask;
    if (node->mode != 0 && !daemon->options.has_umask) {
        mode = node->mode & ACCESSPERMS;
    }
    if (node->kind == NODE_FOLDER) {
        return S_IFDIR | S_IRWXU | mode;
    }
    return S_IFREG | (node->read_only ? mode & ~(S_IWUSR | S_IWGRP | S_IWOTH) : mode | S_IWUSR);
}

static double attribute_seconds(const struct daemon *daemon, const struct node *node)
{
    /* Such a file changes at its release, which close() does not wait for. */
    bool unsettled = node_needs_reread(node) || node->draft.state == DRAFT_REFUSED;
    bool must_be_asked = node->kind == NODE_FOLDER && daemon->turned_back > 0;
    return daemon->watching && node_is_named(node) && !unsettled && !must_be_asked ? CACHE_SECONDS
                                                                                   : 0;
}

struct fuse_entry_param cache_entry(const struct daemon *daemon, const struct node *node,
                                    const char *name)
{
    size_t occupied = divide_up(node->size, daemon->block_size) * daemon->block_size;
    struct fuse_entry_param entry = {
        .ino = node->id,
        .attr = {.st_ino = node->serial,
                 .st_mode = shown_mode(daemon, node),
                 .st_nlink =
                     node_is_named(node), /* on a folder, 1 tells find that it is not counted */
                 .st_uid = daemon->options.uid,
                 .st_gid = daemon->options.gid,
                 .st_size = (off_t)node->size,
                 .st_blksize = BEST_IO_SIZE,
                 .st_blocks = (blkcnt_t)divide_up(occupied, STAT_BLOCK),
                 .st_atim = node->mtime,
                 .st_mtim = node->mtime,
                 .st_ctim = node->mtime},
        .attr_timeout = attribute_seconds(daemon, node),
    };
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
    } else if (to_read && node->pages == PAGES_NONE && node->size > 0 &&
               node->size <= BEST_IO_SIZE) {
        /* This saves the read request. No page can be locked, as the file has never been open. */
        struct fuse_bufvec content = FUSE_BUFVEC_INIT(node->size);
        content.buf[0].mem = node->content.bytes;
        fuse_lowlevel_notify_store(daemon->session, node->id, 0, &content, 0);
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
