/* Change notice by inotify. An event is only a hint to look; stat decides what changed. */
#include "fslib/store/private.h"

#include <errno.h>
#include <stdalign.h>
#include <string.h>
#include <sys/inotify.h>
#include <unistd.h>

#include "fslib/base/error.h"
#include "fslib/base/file.h"
#include "fslib/base/watchable.h"

enum { EVENT_BUFFER_BYTES = 4096 };

static void note_failure(struct store *store, int cause)
{
    error_set(&store->why_unwatched, "the image cannot be watched (%s)",
              cause == ENOSPC ? "fs.inotify.max_user_watches is used up" : strerror(cause));
}

static void add_watch(struct store *store, enum watch kind, int fd, uint32_t events)
{
    if (store->watch_fd >= 0 && fd >= 0) {
        char path[PATH_MAX];
        file_path_through(fd, "", path, sizeof path);
        store->watches[kind] = inotify_add_watch(store->watch_fd, path, events);
        if (store->watches[kind] < 0) {
            note_failure(store, errno);
        }
    }
}

void watch_image(struct store *store)
{
    if (store->watch_fd >= 0 && store->fd >= 0 && !is_on_local_filesystem(store->fd)) {
        error_set(&store->why_unwatched, "the image's filesystem may change without notice");
    }
    add_watch(store, WATCH_IMAGE, store->fd, IN_MODIFY | IN_CLOSE_WRITE | IN_ATTRIB | IN_MOVE_SELF);
    /* Only new names: writes to the folder's other files must not wake us. */
    add_watch(store, WATCH_FOLDER, store->journals[JOURNAL_BESIDE].folder, IN_CREATE | IN_MOVED_TO);
}

void watch_journal(struct store *store)
{
    add_watch(store, WATCH_JOURNAL, store->live_fd, IN_MODIFY);
}

int store_watch(struct store *store)
{
    if (store->watch_fd >= 0) {
        return store->watch_fd;
    }
    store->watch_fd = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
    if (store->watch_fd < 0) {
        int cause = errno;
        note_failure(store, cause);
        return -cause;
    }
    watch_image(store);
    watch_journal(store);
    return store->watch_fd;
}

void store_end_watches(struct store *store)
{
    for (int kind = 0; kind < WATCHES; kind++) {
        if (store->watches[kind] > 0) {
            inotify_rm_watch(store->watch_fd, store->watches[kind]);
        }
    }
}

const char *store_watch_obstacle(const struct store *store)
{
    if (store->why_unwatched.text[0] != '\0') {
        return store->why_unwatched.text;
    }
    return store->watch_fd < 0 ? "the image is not watched" : NULL;
}

void store_drain_watch(struct store *store)
{
    alignas(struct inotify_event) char events[EVENT_BUFFER_BYTES];
    ssize_t size = sizeof events;
    while (store->watch_fd >= 0 && size > EVENT_BUFFER_BYTES / 2) {
        size = read(store->watch_fd, events, sizeof events);
        for (ssize_t at = 0; at < size;) {
            const struct inotify_event *event = (const struct inotify_event *)(events + at);
            /* A tool may write within the clock tick of our last look, which stat would miss. */
            if ((event->mask & (IN_CLOSE_WRITE | IN_Q_OVERFLOW)) != 0) {
                store->must_reread = true;
            }
            at += (ssize_t)(sizeof *event + event->len);
        }
    }
}
