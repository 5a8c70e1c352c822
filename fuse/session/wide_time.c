/* See wide_time.h. On other systems this file is empty. */
#include "fuse/session/libfuse.h"

#ifdef LIBRARIES_HAVE_NARROW_TIME

#include <dirent.h>
#include <linux/fuse.h>
#include <stddef.h>
#include <string.h>

enum { NANOSECONDS_PER_SECOND = 1000000000 };

/* The request in hand, as the kernel sent it. The daemon has one thread, and does not splice. */
static const char *current_request;

void wide_process_buf(struct fuse_session *session, const struct fuse_buf *request)
{
    current_request = request->mem;
    (fuse_session_process_buf)(session, request);
}

struct stat libfuse_wanted_attributes(const struct stat *given)
{
    (void)given;
    struct fuse_setattr_in wanted;
    memcpy(&wanted, current_request + sizeof(struct fuse_in_header), sizeof wanted);
    return (struct stat){
        .st_mode = wanted.mode,
        .st_uid = wanted.uid,
        .st_gid = wanted.gid,
        .st_size = (off_t)wanted.size,
        .st_atim = {.tv_sec = (time_t)wanted.atime, .tv_nsec = (long)wanted.atimensec},
        .st_mtim = {.tv_sec = (time_t)wanted.mtime, .tv_nsec = (long)wanted.mtimensec},
    };
}

static uint32_t fraction_of(double seconds)
{
    return (uint32_t)((seconds - (double)(uint64_t)seconds) * NANOSECONDS_PER_SECOND);
}

static struct fuse_attr encode_status(const struct stat *status)
{
    return (struct fuse_attr){
        .ino = status->st_ino,
        .size = status->st_size,
        .blocks = status->st_blocks,
        .atime = status->st_atim.tv_sec,
        .mtime = status->st_mtim.tv_sec,
        .ctime = status->st_ctim.tv_sec,
        .atimensec = status->st_atim.tv_nsec,
        .mtimensec = status->st_mtim.tv_nsec,
        .ctimensec = status->st_ctim.tv_nsec,
        .mode = status->st_mode,
        .nlink = status->st_nlink,
        .uid = status->st_uid,
        .gid = status->st_gid,
        .rdev = (uint32_t)status->st_rdev,
        .blksize = status->st_blksize,
    };
}

static struct fuse_entry_out encode_entry(const struct fuse_entry_param *entry)
{
    return (struct fuse_entry_out){
        .nodeid = entry->ino,
        .generation = entry->generation,
        .entry_valid = (uint64_t)entry->entry_timeout,
        .entry_valid_nsec = fraction_of(entry->entry_timeout),
        .attr_valid = (uint64_t)entry->attr_timeout,
        .attr_valid_nsec = fraction_of(entry->attr_timeout),
        .attr = encode_status(&entry->attr),
    };
}

int wide_reply_attr(fuse_req_t request, const struct stat *status, double timeout)
{
    struct fuse_attr_out reply = {
        .attr_valid = (uint64_t)timeout,
        .attr_valid_nsec = fraction_of(timeout),
        .attr = encode_status(status),
    };
    return fuse_reply_buf(request, (const char *)&reply, sizeof reply);
}

int wide_reply_entry(fuse_req_t request, const struct fuse_entry_param *entry)
{
    struct fuse_entry_out reply = encode_entry(entry);
    return fuse_reply_buf(request, (const char *)&reply, sizeof reply);
}

int wide_reply_create(fuse_req_t request, const struct fuse_entry_param *entry,
                      const struct fuse_file_info *file)
{
    struct {
        struct fuse_entry_out entry;
        struct fuse_open_out file;
    } reply = {encode_entry(entry), {.fh = file->fh}};
    reply.file.open_flags =
        (file->keep_cache ? FOPEN_KEEP_CACHE : 0) | (file->direct_io ? FOPEN_DIRECT_IO : 0);
    return fuse_reply_buf(request, (const char *)&reply, sizeof reply);
}

size_t wide_add_direntry(char *out, size_t room, const char *name, const struct stat *status,
                         off_t next)
{
    struct fuse_dirent head = {
        .ino = status->st_ino,
        .off = next,
        .namelen = strlen(name),
        .type = IFTODT(status->st_mode),
    };
    size_t size = FUSE_DIRENT_SIZE(&head);
    if (size <= room) {
        memset(out, 0, size);
        memcpy(out, &head, FUSE_NAME_OFFSET);
        memcpy(out + FUSE_NAME_OFFSET, name, head.namelen);
    }
    return size;
}

size_t wide_add_direntry_plus(char *out, size_t room, const char *name,
                              const struct fuse_entry_param *entry, off_t next)
{
    struct fuse_entry_out head = encode_entry(entry);
    size_t size = sizeof head + wide_add_direntry(NULL, 0, name, &entry->attr, next);
    if (size <= room) {
        memcpy(out, &head, sizeof head);
        wide_add_direntry(out + sizeof head, room - sizeof head, name, &entry->attr, next);
    }
    return size;
}

#endif
