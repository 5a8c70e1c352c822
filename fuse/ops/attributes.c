/* Requests about size, mode and date. Owners are accepted and dropped, so that cp -a succeeds. */
#include <errno.h>
#include <stdlib.h>

#include "fuse/ops/ops.h"
#include "fuse/tree/cache.h"
#include "fuse/tree/follow.h"
#include "fuse/tree/tree.h"
#include "fuse/write/draft.h"
#include "fuse/write/retry.h"
#include "fuse/write/save.h"

static void op_getattr(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *file)
{
    (void)file;
    struct daemon *daemon = fuse_req_userdata(request);
    const struct node *node = node_by_id(&daemon->nodes, id);
    if (node->kind == NODE_FOLDER && wait_park_getattr(daemon, request, id)) {
        return;
    }
    /* Such a file goes at its release, which the caller's close() did not wait for. */
    if (node->naming == NAME_ABANDONED && node->handles == 0) {
        fuse_reply_err(request, -retry_ask(daemon, request));
    } else if (node->kind == NODE_DISK && node->handles == 0 && daemon->last_refresh < 0) {
        fuse_reply_err(request, EIO);
    } else {
        cache_reply_attributes(daemon, request, node);
    }
}

static bool sets_mtime(const struct job *job)
{
    /* A truncation dates the file by itself. */
    return (job->flags & FUSE_SET_ATTR_MTIME) != 0 && (job->flags & FUSE_SET_ATTR_SIZE) == 0;
}

static bool protects(const struct job *job)
{
    return (job->attributes.st_mode & S_IWUSR) == 0;
}

static void set_in_memory(struct node *node, const struct job *job)
{
    if ((job->flags & FUSE_SET_ATTR_MODE) != 0) {
        node->mode = job->attributes.st_mode & (S_IFMT | ACCESSPERMS);
        node->read_only = protects(job);
    }
    if (sets_mtime(job)) {
        bool now = (job->flags & FUSE_SET_ATTR_MTIME_NOW) != 0;
        node->mtime = now ? ledger_now() : job->attributes.st_mtim;
        node->draft.dating = now ? DATING_NOW : DATING_CHOSEN;
        if (node->draft.state == DRAFT_BLANK) {
            node->draft.state = DRAFT_WRITTEN; /* as by touch: the file is meant as it is */
        }
    }
}

static int set_size(struct daemon *daemon, struct node *node, const struct job *job)
{
    size_t size = draft_offset(job->attributes.st_size);
    if (job->has_file) {
        return draft_resize(daemon, node, size);
    }
    if (node->read_only && node->kind == NODE_DISK) {
        return -EACCES;
    }
    int result = draft_open(daemon, node, size == 0);
    if (result < 0) {
        return result;
    }
    result = draft_resize(daemon, node, size);
    if (result == 0) {
        result = draft_save(daemon, node, false);
    }
    draft_release(daemon, node);
    return result;
}

static int set_on_file(struct daemon *daemon, struct node *node, const struct job *job)
{
    if (!job->has_file && node_is_stale(node)) {
        return wait_start_over(daemon, job);
    }
    int result = (job->flags & FUSE_SET_ATTR_SIZE) != 0 ? set_size(daemon, node, job) : 0;
    if (result < 0) {
        return result;
    }
    const struct node before = *node;
    set_in_memory(node, job);
    bool changed = sets_mtime(job) || (job->flags & FUSE_SET_ATTR_MODE) != 0;
    if (changed && node_is_stored(node)) {
        result = save_node(daemon, node, node->path);
    } else if (sets_mtime(job) && node->kind == NODE_SCRATCH && node_is_named(node) &&
               !node_is_dirty(node)) {
        scratch_set_mtime(&daemon->scratch, node->path, node->mtime);
    }
    if (result < 0) {
        *node = before;
    }
    return result;
}

static int attempt_setattr(struct daemon *daemon, const struct job *job)
{
    struct node *node = node_by_id(&daemon->nodes, job->id);
    bool sets_mode = (job->flags & FUSE_SET_ATTR_MODE) != 0;
    bool reaches_disk = sets_mtime(job) || (job->flags & FUSE_SET_ATTR_SIZE) != 0 ||
                        (sets_mode && protects(job) != node->read_only);
    int result = 0;
    if (node->kind == NODE_FOLDER) {
        set_in_memory(node, job);
        tree_record_folder(daemon, node);
    } else if (reaches_disk) {
        result = ops_with_hold(daemon, job, set_on_file);
    } else if (sets_mode) {
        set_in_memory(node, job);
        if (node_is_stored(node)) {
            node->version.mode = node->mode;
            ledger_record(daemon->ledger, node->path, &node->version, NULL);
        }
    }
    ledger_flush(daemon->ledger, false);
    if (result == 0) {
        cache_reply_attributes(daemon, job->request, node);
    }
    return result;
}

static void op_setattr(fuse_req_t request, fuse_ino_t id, struct stat *attributes, int to_set,
                       struct fuse_file_info *file)
{
    wait_run(&(struct job){.attempt = attempt_setattr,
                           .request = request,
                           .id = id,
                           .flags = to_set,
                           .has_file = file != NULL && file->fh == HANDLE_WRITES,
                           .attributes = libfuse_wanted_attributes(attributes)});
}

/* In a partition, the room is that of the partition. */
static void narrow_to_partition(struct daemon *daemon, const struct node *node,
                                struct statvfs *summary)
{
    enum { DECIMAL = 10 };
    char *end = NULL;
    unsigned index = strtoul(node->path, &end, DECIMAL);
    struct vfs_partition partition;
    if (*end == '/' && vfs_partition(daemon->volume, index, &partition) == 0) {
        summary->f_bsize = summary->f_frsize = partition.block_size;
        summary->f_blocks = partition.blocks;
        summary->f_bfree = partition.free_blocks;
        summary->f_bavail = partition.free_blocks - partition.reserved_blocks;
        summary->f_files = partition.slots;
        summary->f_ffree = partition.free_slots;
    }
}

static void op_statfs(fuse_req_t request, fuse_ino_t id)
{
    struct daemon *daemon = fuse_req_userdata(request);
    follow_refresh(daemon);
    struct vfs_info info = {0};
    vfs_info(daemon->volume, &info);
    struct statvfs summary = {
        .f_bsize = daemon->block_size,
        .f_frsize = daemon->block_size,
        .f_blocks = info.blocks,
        .f_bfree = info.free_blocks,
        .f_bavail = info.free_blocks - info.reserved_blocks,
        .f_files = info.slots,
        .f_ffree = info.free_slots,
        .f_namemax = NAME_MAX, /* that of scratch names: tools cut theirs to fit this */
    };
    narrow_to_partition(daemon, node_by_id(&daemon->nodes, id), &summary);
    fuse_reply_statfs(request, &summary);
}

void ops_add_attributes(struct fuse_lowlevel_ops *ops)
{
    ops->getattr = op_getattr;
    ops->setattr = op_setattr;
    ops->statfs = op_statfs;
}
