#include "fuse/write/retry.h"

#include <errno.h>

enum { ANY_FILE = 0 };

int retry_ask(struct daemon *daemon, fuse_req_t request)
{
    struct retry *oldest = &daemon->retries[0];
    for (size_t i = 0; i < DAEMON_RETRIES; i++) {
        oldest = daemon->retries[i].until < oldest->until ? &daemon->retries[i] : oldest;
    }
    *oldest = (struct retry){.thread = thread_of(request), .until = daemon_clock() + RETRY_MS};
    return -ESTALE;
}

bool retry_has_found(const struct daemon *daemon, fuse_req_t request, fuse_ino_t id)
{
    for (size_t i = 0; i < DAEMON_RETRIES; i++) {
        const struct retry *retry = &daemon->retries[i];
        if (retry->thread == thread_of(request) && (id == ANY_FILE || retry->found == id) &&
            retry->until > daemon_clock()) {
            return true;
        }
    }
    return false;
}

bool retry_is_second(const struct daemon *daemon, fuse_req_t request)
{
    return retry_has_found(daemon, request, ANY_FILE);
}

void retry_note_found(struct daemon *daemon, fuse_req_t request, fuse_ino_t id)
{
    for (size_t i = 0; i < DAEMON_RETRIES; i++) {
        if (daemon->retries[i].thread == thread_of(request)) {
            daemon->retries[i].found = id;
        }
    }
}

void retry_end(struct daemon *daemon, fuse_req_t request)
{
    for (size_t i = 0; i < DAEMON_RETRIES; i++) {
        if (daemon->retries[i].thread == thread_of(request)) {
            daemon->retries[i] = (struct retry){0};
        }
    }
}
