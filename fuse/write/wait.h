/* Requests that another process is in the way of. They are tried again until wait= runs out, while
 * other requests are served.
 *
 * The kernel keeps a folder locked during a create, rename or unlink, so parking one of those would
 * stall every listing. Such a request is turned back with ESTALE instead. The kernel then starts
 * the system call over, and first asks for the folder's attributes, holding no lock. That request
 * is the one that waits. */
#ifndef FUSE_WRITE_WAIT_H
#define FUSE_WRITE_WAIT_H

#include "fuse/daemon.h"

/* A request, with a copy of its arguments. */
struct job {
    /* Replies and returns 0, or returns an error for the caller to reply with. */
    int (*attempt)(struct daemon *daemon, const struct job *job);
    fuse_req_t request;
    fuse_ino_t id;     /* the file, or the folder of name */
    fuse_ino_t new_id; /* the folder of new_name */
    bool locks_folder;
    char name[NAME_MAX + 1], new_name[NAME_MAX + 1];
    char value[VFS_VALUE_MAX];
    bool has_value;
    int flags;
    struct fuse_file_info file;
    bool has_file;
    struct stat attributes;
};

/* Tries the job now. Sees to it that the request gets its reply, now or later. */
void wait_run(const struct job *job);
/* Takes over a request for a folder's attributes if it comes from a thread that was turned back. */
bool wait_park_getattr(struct daemon *daemon, fuse_req_t request, fuse_ino_t id);

/* Milliseconds until wait_tick() is due, or -1. */
int wait_due(const struct daemon *daemon);
void wait_tick(struct daemon *daemon);
void wait_cancel_all(struct daemon *daemon);

/* As retry_ask(), for a job whose file was replaced while it waited. Keeps the claim for the second
 * try, so that it cannot happen again. */
int wait_start_over(struct daemon *daemon, const struct job *job);

#endif
