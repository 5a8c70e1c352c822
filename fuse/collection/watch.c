#include "fuse/collection/watch.h"

#include <fcntl.h>
#include <search.h>
#include <stdalign.h>
#include <sys/inotify.h>
#include <unistd.h>

#include "fslib/base/file.h"
#include "fslib/base/watchable.h"
#include "fuse/collection/host.h"
#include "fuse/tree/cache.h"

enum {
    EVENT_BUFFER_BYTES = 16384,
    NAME_EVENTS = IN_CREATE | IN_DELETE | IN_MOVE,
    SELF_EVENTS = IN_DELETE_SELF | IN_MOVE_SELF,
    EVENTS = NAME_EVENTS | SELF_EVENTS | IN_MODIFY | IN_CLOSE_WRITE | IN_ATTRIB,
};

void watch_drop_attributes(const struct collection *collection, const struct inode *inode)
{
    bool is_root = inode == collection->root;
    if (collection->daemon->session != NULL && (is_root || inode->lookups > 0)) {
        fuse_lowlevel_notify_inval_inode(collection->daemon->session,
                                         is_root ? FUSE_ROOT_ID : (uintptr_t)inode, -1, 0);
    }
}

void watch_drop_names(const struct collection *collection)
{
    if (collection->daemon->has_epochs) {
        cache_drop_names(collection->daemon);
    }
}

/* ---- Watches: the tree holds the inodes that have one ---- */

static int compare_watches(const void *a, const void *b)
{
    return ((const struct inode *)a)->watch - ((const struct inode *)b)->watch;
}

static struct inode *find_watcher(const struct collection *collection, int watch)
{
    const struct inode key = {.watch = watch};
    struct inode **found = tfind(&key, &collection->watches, compare_watches);
    return found == NULL ? NULL : *found;
}

static void forget_watch(struct collection *collection, struct inode *inode)
{
    tdelete(inode, &collection->watches, compare_watches);
    inode->watch = -1;
}

static int set_watch(const struct collection *collection, const char *path)
{
    int fd = open(path, O_PATH | O_NOFOLLOW | O_CLOEXEC);
    bool is_local = fd >= 0 && is_on_local_filesystem(fd);
    file_close(&fd);
    return is_local ? inotify_add_watch(collection->events, path, EVENTS | IN_DONT_FOLLOW) : -1;
}

/* The kernel must not go on trusting what it has heard of the inode, or of anything below it. */
static void doubt(const struct collection *collection, struct inode *inode)
{
    watch_drop_attributes(collection, inode);
    if (inode->is_watched) {
        watch_drop_names(collection);
    }
    inode->is_watched = false;
    inode->stamp = 0;
}

void watch_add(struct collection *collection, struct inode *inode, const char *path)
{
    bool misses_journals = collection->states >= 0 && collection->states_watch < 0;
    int watch = misses_journals ? -1 : set_watch(collection, path);
    if (watch < 0 && !collection->said_unwatched && access(path, R_OK) == 0) {
        collection->said_unwatched = true;
        log_line(&collection->daemon->log,
                 "%s cannot be watched, so the mount looks for changes at every request, and is "
                 "slower",
                 path);
    }
    if (watch == inode->watch) {
        return;
    }
    watch_remove(collection, inode);
    /* A folder has one watch, whatever its names: it was moved here, or is mounted here too. */
    struct inode *other = watch < 0 ? NULL : find_watcher(collection, watch);
    if (other != NULL) {
        forget_watch(collection, other);
        doubt(collection, other);
    }
    inode->watch = watch;
    if (watch >= 0 && tsearch(inode, &collection->watches, compare_watches) == NULL) {
        inode->watch = -1;
    }
}

void watch_remove(struct collection *collection, struct inode *inode)
{
    if (inode->watch >= 0) {
        if (inode->watch != collection->states_watch) {
            inotify_rm_watch(collection->events, inode->watch);
        }
        forget_watch(collection, inode);
    }
}

void watch_start(struct collection *collection)
{
    collection->events = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
    /* The journal of an image in a folder that cannot be written is there. */
    char path[PATH_MAX];
    collection->states_watch =
        state_root_path(path) < 0 ? -1 : inotify_add_watch(collection->events, path, EVENTS);
}

static void keep_inode(void *inode)
{
    (void)inode;
}

void watch_stop(struct collection *collection)
{
    tdestroy(collection->watches, keep_inode);
    file_close(&collection->events);
}

/* ---- Events ---- */

static void doubt_all(struct collection *collection)
{
    collection->era++;
    watch_drop_attributes(collection, collection->root);
    watch_drop_names(collection);
}

static void doubt_child(const struct collection *collection, const struct inode *folder,
                        const char *name)
{
    struct inode *child = inode_child(folder, name);
    if (child != NULL) {
        doubt(collection, child);
    }
}

static void take_event(struct collection *collection, const struct inotify_event *event)
{
    char image[NAME_MAX + 1];
    bool is_journal = event->len > 0 && host_image_of_journal(event->name, image);
    if ((event->mask & IN_Q_OVERFLOW) != 0 ||
        (is_journal && event->wd == collection->states_watch)) {
        doubt_all(collection);
    }
    struct inode *inode = find_watcher(collection, event->wd);
    if (inode == NULL) {
        return;
    }
    if ((event->mask & IN_IGNORED) != 0) {
        forget_watch(collection, inode);
    }
    if (event->len == 0) {
        doubt(collection, inode);
        return;
    }
    doubt_child(collection, inode, event->name);
    if (is_journal) {
        doubt_child(collection, inode, image);
    }
    if ((event->mask & NAME_EVENTS) != 0) {
        watch_drop_attributes(collection, inode);
    }
}

void watch_take_events(struct collection *collection)
{
    alignas(struct inotify_event) char events[EVENT_BUFFER_BYTES];
    for (ssize_t size = sizeof events; size > EVENT_BUFFER_BYTES / 2;) {
        size = read(collection->events, events, sizeof events);
        for (ssize_t at = 0; at < size;) {
            const struct inotify_event *event = (const struct inotify_event *)(events + at);
            take_event(collection, event);
            at += (ssize_t)(sizeof *event + event->len);
        }
    }
}
