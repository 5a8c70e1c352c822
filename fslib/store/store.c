/* Opening the image file, and keeping hold of it when it is moved, replaced or removed. */
#include "fslib/store/private.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "fslib/base/error.h"
#include "fslib/base/file.h"

enum { MOST_NOTICES = 16 };

void store_notice(struct store *store, const struct vfs_error *notice)
{
    if (store->notices.size < MOST_NOTICES * sizeof *notice) {
        buffer_append(&store->notices, notice, sizeof *notice);
    }
}

bool store_take_notice(struct store *store, struct vfs_error *notice)
{
    struct buffer *notices = &store->notices;
    if (notices->size == 0) {
        return false;
    }
    memcpy(notice, notices->bytes, sizeof *notice);
    notices->size -= sizeof *notice;
    memmove(notices->bytes, notices->bytes + sizeof *notice, notices->size);
    return true;
}

int store_open_folder(const char *path, char name[NAME_MAX + 1])
{
    const char *slash = strrchr(path, '/');
    const char *last = slash == NULL ? path : slash + 1;
    char folder[PATH_MAX];
    if (strlen(last) > NAME_MAX || strlen(path) + 1 >= sizeof folder) {
        return -ENAMETOOLONG;
    }
    snprintf(name, NAME_MAX + 1, "%s", last);
    snprintf(folder, sizeof folder, "%.*s.", (int)(last - path), path);
    int fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0) {
        fd = open(folder, O_PATH | O_DIRECTORY | O_CLOEXEC);
    }
    return fd < 0 ? -errno : fd;
}

static int open_file(struct store *store, int folder, struct vfs_error *error)
{
    const int flags = O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK;
    struct stat status = io_look(folder, store->name);
    if (S_ISDIR(status.st_mode)) {
        return FAIL(error, -EISDIR, "it is a folder; name a disk image");
    }
    if (status.st_mode != 0 && !S_ISREG(status.st_mode)) {
        return FAIL(error, -EINVAL, "it is not a regular file; copy the disk to an image file");
    }
    int fd = -1;
    if (!store->wants_writing) {
        error_set(&store->why_read_only, "it was opened read-only");
    } else if ((status.st_mode & (S_IWUSR | S_IWGRP | S_IWOTH)) == 0) {
        /* Root could write all the same, but the owner has said not to. */
        error_set(&store->why_read_only, "the image file has no write permission (chmod +w it)");
    } else {
        store->why_read_only.text[0] = '\0';
        fd = openat(folder, store->name, O_RDWR | flags);
        if (fd < 0) {
            error_set(&store->why_read_only, "the image file cannot be written: %s",
                      strerror(errno));
        }
    }
    fd = fd >= 0 ? fd : openat(folder, store->name, O_RDONLY | flags);
    int cause = errno;
    return fd >= 0 ? fd : FAIL(error, -cause, "cannot open it: %s", strerror(cause));
}

/* Turns to the file that now has store->name in folder, which the store takes over. */
static int attach(struct store *store, int folder, struct vfs_error *error)
{
    int fd = open_file(store, folder, error);
    if (fd < 0) {
        return fd;
    }
    struct stat old;
    if (store->fd >= 0 && fstat(store->fd, &old) == 0) {
        store->replacement = old.st_nlink == 0 ? REPLACED_FOR_GOOD : REPLACED;
    }
    file_close(&store->fd);
    store->fd = fd;
    store->removed = false;
    store->must_reread = true;
    fstat(fd, &store->seen);
    int result = locks_attach(&store->locks, fd);
    store->lockless = result < 0 && result != -EBUSY;
    if (store->lockless) {
        error_set(&store->why_read_only, "its filesystem has no file locks; copy it elsewhere");
    }
    journal_find_places(store, folder);
    watch_image(store);
    return 0;
}

static void start(struct store *store, bool writing, const struct store_io *io)
{
    *store = (struct store){
        .io = io,
        .wants_writing = writing,
        .state.folder = -1,
        .fd = -1,
        .live_fd = -1,
        .watch_fd = -1,
        .journals = {{.folder = -1}, {.folder = -1}},
    };
    history_init(&store->recorder.file);
}

int store_open(struct store *store, const char *path, bool writing, const struct store_io *io,
               struct vfs_error *error)
{
    return store_open_holding(store, path, writing, HOLD_IN_MEMORY, io, error);
}

int store_open_holding(struct store *store, const char *path, bool writing, enum holding holding,
                       const struct store_io *io, struct vfs_error *error)
{
    start(store, writing, io);
    store->holding = holding;
    int folder =
        realpath(path, store->path) == NULL ? -errno : store_open_folder(store->path, store->name);
    if (folder < 0) {
        return FAIL(error, folder, "cannot open it: %s", strerror(-folder));
    }
    store->journals[JOURNAL_BESIDE].folder = folder;
    int result = attach(store, folder, error);
    if (result == 0) {
        result = store_refresh(store, error);
    }
    if (result < 0) {
        store_close(store);
    }
    return result;
}

void store_open_bytes(struct store *store, const struct store_bytes *source)
{
    start(store, false, &io_host);
    store->fileless = true;
    store->lockless = true;
    store->locks.fd = -1;
    store->image.content = *source->content;
    *source->content = (struct buffer){0};
    image_keep(&store->image);
    store->reloads = 1;
    store->seen.st_mtim.tv_sec = source->mtime;
    snprintf(store->path, sizeof store->path, "%s", source->path);
    error_set(&store->why_read_only, "%s; make a writable copy with vintage-disk convert",
              source->why_read_only);
}

void store_close(struct store *store)
{
    file_close(&store->live_fd);
    file_close(&store->fd);
    file_close(&store->watch_fd);
    for (int place = 0; place < JOURNAL_PLACES; place++) {
        file_close(&store->journals[place].folder);
    }
    history_close(&store->recorder.file);
    state_close(&store->state);
    locks_free(&store->locks);
    pages_free(&store->pages);
    image_free(&store->image);
    buffer_free(&store->notices);
}

uint64_t store_digest(struct store *store)
{
    return pages_digest(&store->pages, &store->image.content);
}

const char *store_read_only_reason(const struct store *store)
{
    if (store->removed) {
        return "the image file was removed; copy the files out while they are still in memory";
    }
    return store->why_read_only.text[0] == '\0' ? NULL : store->why_read_only.text;
}

/* Opens the folder where our file has its name now, or fails if it has none that we can find. */
static int find_moved_file(const struct store *store, char path[PATH_MAX], char name[NAME_MAX + 1])
{
    char link[PATH_MAX];
    file_path_through(store->fd, "", link, sizeof link);
    ssize_t length = readlink(link, path, PATH_MAX - 1);
    if (length <= 0) {
        return -ENOENT;
    }
    path[length] = '\0';
    int folder = store_open_folder(path, name);
    struct stat there = io_look(folder, name);
    if (!io_same_file(&there, &store->seen)) {
        file_close(&folder);
    }
    return folder;
}

/* A journal is found by the image's name, so its commits must not outlast that name. */
static void settle_before_leaving(struct store *store, bool file_lives_on)
{
    if (store->live == NULL) {
        return;
    }
    /* The journal's name may already belong to the new image's journal. */
    struct stat there = io_look(store->live->folder, store->live->name);
    if (file_lives_on && io_same_file(&there, &store->live->seen) &&
        store_read_only_reason(store) == NULL && store_lock_fresh(store, true, NULL) == 0) {
        store_checkpoint(store, NULL);
        store_unlock(store);
    }
    struct stat journal;
    if (store->live != NULL && fstat(store->live_fd, &journal) == 0 && journal.st_nlink > 0) {
        store_rescue(store, "the image was replaced or removed");
    }
    journal_forget(store);
}

int store_follow(struct store *store, struct vfs_error *error)
{
    int folder = store->journals[JOURNAL_BESIDE].folder;
    struct stat there = io_look(folder, store->name);
    if (io_same_file(&there, &store->seen)) {
        store->removed = false;
        return 0;
    }
    struct vfs_error notice;
    char path[PATH_MAX];
    char name[NAME_MAX + 1];
    int new_folder = find_moved_file(store, path, name);
    settle_before_leaving(store, new_folder >= 0);
    if (S_ISREG(there.st_mode)) {
        file_close(&new_folder);
        int result = attach(store, folder, error);
        if (result < 0) {
            return result;
        }
        error_set(&notice, "the image file was replaced; reading the new one");
    } else if (new_folder >= 0) {
        memcpy(store->path, path, sizeof path);
        memcpy(store->name, name, sizeof name);
        file_close(&store->journals[JOURNAL_BESIDE].folder);
        journal_find_places(store, new_folder);
        watch_image(store);
        store->removed = false;
        store->must_reread = true;
        error_set(&notice, "the image file was moved to %s; following it", path);
    } else if (!store->removed) {
        store->removed = true;
        error_set(&notice, "%s", store_read_only_reason(store));
    } else {
        return 0;
    }
    store_notice(store, &notice);
    return 0;
}

int store_claim(struct store *store, int *holder)
{
    bool first = !store->locks.claim_held;
    int result = locks_claim(&store->locks);
    if (result < 0) {
        *holder = locks_claim_holder(&store->locks);
        return result;
    }
    *holder = first ? locks_unsynced_elsewhere(&store->locks, store->place_key) : 0;
    if (*holder != 0) {
        locks_unclaim(&store->locks);
        return -EBUSY;
    }
    return 0;
}
