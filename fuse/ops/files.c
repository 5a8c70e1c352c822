/* Requests that open, read, write and close files. */
#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fuse/ops/ops.h"
#include "fuse/tree/cache.h"
#include "fuse/tree/follow.h"
#include "fuse/tree/hold.h"
#include "fuse/view/snapshot.h"
#include "fuse/write/draft.h"
#include "fuse/write/retry.h"

static struct node *node_of(fuse_req_t request, fuse_ino_t id)
{
    const struct daemon *daemon = fuse_req_userdata(request);
    return node_by_id(&daemon->nodes, id);
}

int ops_with_hold(struct daemon *daemon, const struct job *job, ops_work_fn *work)
{
    struct node *node = node_by_id(&daemon->nodes, job->id);
    if (node->kind != NODE_DISK || !node_is_named(node)) {
        return work(daemon, node, job);
    }
    char path[NODE_PATH_MAX];
    memcpy(path, node->path, sizeof path);
    int result = hold_take(daemon, path);
    if (result == 0) {
        result = work(daemon, node, job);
        hold_let_go(daemon, path);
    }
    return result;
}

/* ---- Opening ---- */

static void release(struct daemon *daemon, struct node *node, const struct fuse_file_info *file)
{
    if (file->fh == HANDLE_WRITES) {
        draft_release(daemon, node);
    } else if (file->fh == HANDLE_READS) {
        node->handles--;
        if (node->handles == 0 && node_is_named(node) && node_needs_reread(node)) {
            follow_reread(daemon, node);
        } else {
            node_tidy(&daemon->nodes, node);
        }
    }
}

static void reply_open(struct daemon *daemon, fuse_req_t request, struct node *node,
                       struct fuse_file_info *file)
{
    file->keep_cache = cache_prepare_pages(daemon, node, file->fh == HANDLE_READS);
    retry_end(daemon, request);
    if (fuse_reply_open(request, file) < 0) {
        release(daemon, node, file);
    }
}

static int open_to_read(struct daemon *daemon, fuse_req_t request, struct node *node)
{
    if (follow_refresh(daemon) < 0 && node->kind == NODE_DISK) {
        return -EIO;
    }
    if (node_is_stale(node)) {
        /* On the second try the node was current a moment ago, within this very open(). */
        if (!retry_has_found(daemon, request, node->id)) {
            return retry_ask(daemon, request);
        }
        if (!node->loaded) {
            return -ENOENT;
        }
    }
    int result = snapshot_load(daemon, node);
    if (result == 0) {
        node->handles++;
        draft_show(daemon, node);
    }
    return result;
}

/* tar --xattrs makes a file with its final mode, sets the attributes, and only then opens it. */
static bool is_being_made(const struct node *node, const struct job *job)
{
    return node->size == 0 && node->maker != 0 && node->maker == thread_of(job->request);
}

static int open_to_write(struct daemon *daemon, struct node *node, const struct job *job)
{
    if (node_is_stale(node)) {
        return wait_start_over(daemon, job);
    }
    if (node->read_only && node->kind == NODE_DISK && !is_being_made(node, job)) {
        return -EACCES; /* the kernel lets root through */
    }
    int result = draft_open(daemon, node, (job->file.flags & O_TRUNC) != 0);
    if (result == 0) {
        struct fuse_file_info file = {.flags = job->file.flags, .fh = HANDLE_WRITES};
        node->opener = node->writer = thread_of(job->request);
        node->maker = 0;
        reply_open(daemon, job->request, node, &file);
    }
    return result;
}

static int attempt_open(struct daemon *daemon, const struct job *job)
{
    return ops_with_hold(daemon, job, open_to_write);
}

static void op_open(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *file)
{
    if ((file->flags & O_ACCMODE) != O_RDONLY || (file->flags & O_TRUNC) != 0) {
        wait_run(
            &(struct job){.attempt = attempt_open, .request = request, .id = id, .file = *file});
        return;
    }
    struct daemon *daemon = fuse_req_userdata(request);
    struct node *node = node_of(request, id);
    int result = open_to_read(daemon, request, node);
    if (result < 0) {
        fuse_reply_err(request, -result);
        return;
    }
    file->fh = HANDLE_READS;
#if FUSE_VERSION >= FUSE_MAKE_VERSION(3, 11)
    file->noflush = true;
#endif
    reply_open(daemon, request, node, file);
}

/* ---- Creating ---- */

static int create_held(struct daemon *daemon, const struct job *job, const struct place *place,
                       struct node **node)
{
    if (place->node == NULL) {
        return draft_create(daemon, place, job->attributes.st_mode, node);
    }
    /* Another process has made the file since the kernel looked. */
    if ((job->file.flags & O_EXCL) != 0) {
        return -EEXIST;
    }
    if (place->kind == NODE_FOLDER || place->node->read_only) {
        return place->kind == NODE_FOLDER ? -EISDIR : -EACCES;
    }
    *node = place->node;
    return draft_open(daemon, *node, (job->file.flags & O_TRUNC) != 0);
}

/* The copying programs create a person's files exclusively and privately too, but only to write. */
static bool is_like_mkstemp(const struct job *job)
{
    return (job->file.flags & (O_ACCMODE | O_EXCL)) == (O_RDWR | O_EXCL) &&
           (job->attributes.st_mode & (S_IRWXG | S_IRWXO)) == 0;
}

static int create(struct daemon *daemon, const struct job *job, struct node **node)
{
    struct place place;
    int result = place_find_to_create(daemon, job->id, job->name, is_like_mkstemp(job), &place);
    if (result < 0) {
        return result;
    }
    if (place.kind != NODE_DISK) {
        return create_held(daemon, job, &place, node);
    }
    uint64_t changes = daemon->outside_changes;
    const struct place held = place;
    result = hold_take(daemon, held.path);
    if (result < 0) {
        return result;
    }
    if (changes != daemon->outside_changes) {
        result = place_find(daemon, job->id, job->name, &place);
    }
    if (result >= 0) {
        result = create_held(daemon, job, &place, node);
    }
    hold_let_go(daemon, held.path);
    return result;
}

static int attempt_create(struct daemon *daemon, const struct job *job)
{
    struct node *node = NULL;
    int result = create(daemon, job, &node);
    if (result < 0) {
        return result;
    }
    struct fuse_entry_param entry = cache_entry(daemon, node, job->name);
    struct fuse_file_info file = {.flags = job->file.flags, .fh = HANDLE_WRITES};
    node->opener = node->writer = thread_of(job->request);
    file.keep_cache = cache_prepare_pages(daemon, node, false);
    if (fuse_reply_create(job->request, &entry, &file) == 0) {
        node->lookups++;
    } else {
        draft_refuse(daemon, node, -EINTR);
        draft_release(daemon, node);
    }
    return 0;
}

static void op_create(fuse_req_t request, fuse_ino_t folder, const char *name, mode_t mode,
                      struct fuse_file_info *file)
{
    struct job job = {.attempt = attempt_create, .file = *file, .attributes.st_mode = mode};
    if (ops_name_job(&job, request, folder, name)) {
        wait_run(&job);
    }
}

static int attempt_mknod(struct daemon *daemon, const struct job *job)
{
    struct node *node = NULL;
    int result = create(daemon, job, &node);
    if (result < 0) {
        return result;
    }
    result = draft_save(daemon, node, false);
    if (result == 0) {
        struct fuse_entry_param entry = cache_entry(daemon, node, job->name);
        node->maker = thread_of(job->request);
        node->lookups += fuse_reply_entry(job->request, &entry) == 0;
    }
    draft_release(daemon, node);
    return result;
}

static void op_mknod(fuse_req_t request, fuse_ino_t folder, const char *name, mode_t mode,
                     dev_t device)
{
    (void)device;
    struct job job = {.attempt = attempt_mknod, .file.flags = O_EXCL, .attributes.st_mode = mode};
    if (!S_ISREG(mode)) {
        fuse_reply_err(request, EPERM);
    } else if (ops_name_job(&job, request, folder, name)) {
        wait_run(&job);
    }
}

/* ---- Open files ---- */

static void op_read(fuse_req_t request, fuse_ino_t id, size_t size, off_t offset,
                    struct fuse_file_info *file)
{
    (void)file;
    const struct buffer *content = &node_of(request, id)->content;
    if (offset >= (off_t)content->size) {
        fuse_reply_buf(request, NULL, 0);
    } else {
        fuse_reply_buf(request, (const char *)content->bytes + offset,
                       min_size(size, content->size - (size_t)offset));
    }
}

static void op_write(fuse_req_t request, fuse_ino_t id, const char *data, size_t size, off_t offset,
                     struct fuse_file_info *file)
{
    struct node *node = node_of(request, id);
    size_t start = draft_offset(offset);
    if (!file->writepage) {
        node->writer = thread_of(request);
    }
    /* The kernel's idea of the end may date from before the guest that this open waited for. */
    if (!file->writepage && (file->flags & O_APPEND) != 0 && start != node->size) {
        start = node->size;
        node->pages = PAGES_STALE;
    }
    int result = draft_write(fuse_req_userdata(request), node, start, data, size,
                             file->writepage ? DRAFT_MAPPED : DRAFT_WRITTEN);
    if (result < 0) {
        fuse_reply_err(request, -result);
    } else {
        fuse_reply_write(request, size);
    }
}

static void op_fallocate(fuse_req_t request, fuse_ino_t id, int mode, off_t offset, off_t length,
                         struct fuse_file_info *file)
{
    (void)file;
    struct node *node = node_of(request, id);
    size_t size = max_size(node->size, draft_offset(offset) + draft_offset(length));
    int result = mode == 0 ? draft_resize(fuse_req_userdata(request), node, size) : -EOPNOTSUPP;
    fuse_reply_err(request, -result);
}

static void op_flush(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *file)
{
    int result = 0;
    if (file->fh == HANDLE_WRITES) {
        result = draft_flush(fuse_req_userdata(request), node_of(request, id), thread_of(request));
    }
    fuse_reply_err(request, -result);
}

static void op_fsync(fuse_req_t request, fuse_ino_t id, int data_only, struct fuse_file_info *file)
{
    (void)data_only, (void)file;
    fuse_reply_err(request, -draft_save(fuse_req_userdata(request), node_of(request, id), true));
}

static void op_release(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *file)
{
    release(fuse_req_userdata(request), node_of(request, id), file);
    fuse_reply_err(request, 0);
}

void ops_add_files(struct fuse_lowlevel_ops *ops)
{
    ops->open = op_open;
    ops->create = op_create;
    ops->mknod = op_mknod;
    ops->read = op_read;
    ops->write = op_write;
    ops->fallocate = op_fallocate;
    ops->flush = op_flush;
    ops->fsync = op_fsync;
    ops->release = op_release;
}
