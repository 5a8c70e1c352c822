/* The handlers, each named after its FUSE operation. Helpers return errors; a handler, or the job
 * that it starts, replies. */
#ifndef FUSE_OPS_OPS_H
#define FUSE_OPS_OPS_H

#include "fuse/write/wait.h"

/* What fuse_file_info.fh holds. */
enum { HANDLE_READS, HANDLE_WRITES, HANDLE_FEIGNS /* see replay/replay.h */ };

/* Each fills in its part of the table. */
void ops_add_names(struct fuse_lowlevel_ops *ops);
void ops_add_files(struct fuse_lowlevel_ops *ops);
void ops_add_attributes(struct fuse_lowlevel_ops *ops);
void ops_add_xattrs(struct fuse_lowlevel_ops *ops);

/* Starts a job for a name in a folder. Replies and returns false if the name is too long. */
bool ops_name_job(struct job *job, fuse_req_t request, fuse_ino_t folder, const char *name);
/* Runs work with the node's path held, if it is a file of the disk. */
typedef int ops_work_fn(struct daemon *daemon, struct node *node, const struct job *job);
int ops_with_hold(struct daemon *daemon, const struct job *job, ops_work_fn *work);

#define OPS_XATTR_PREFIX "user.vintagefs."

/* Answers with an attribute's value or a list of names, or with the size if room is 0. */
void ops_reply_xattr(fuse_req_t request, const void *bytes, size_t size, size_t room);

#endif
