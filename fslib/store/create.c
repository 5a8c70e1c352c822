/* Making an image file. */
#include "fslib/store/private.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "fslib/base/error.h"
#include "fslib/base/host_time.h"

/* An unmount returns a moment before its daemon has let go of the image. */
static int await_last_holder(const struct store *store)
{
    enum { PAUSE_MICROSECONDS = 5000, PAUSES = 400 };
    int holder = locks_next_process(&store->locks, 0);
    for (int i = 0; i < PAUSES && holder != 0 && holder != getpid(); i++) {
        host_time_pause(PAUSE_MICROSECONDS);
        holder = locks_next_process(&store->locks, 0);
    }
    return holder;
}

/* As one commit, so that the file keeps its inode and a crash leaves the old disk or the new. */
static int overwrite_image(const char *path, const struct buffer *content,
                           enum store_overwrite overwrite, struct vfs_error *error)
{
    struct store store;
    int result = store_open(&store, path, true, &io_host, error);
    if (result < 0) {
        return result;
    }
    store.recorder.off = overwrite == OVERWRITE_UNRECORDED;
    const char *reason = store_read_only_reason(&store);
    int holder = await_last_holder(&store);
    if (reason != NULL) {
        result = FAIL(error, -EROFS, "%s", reason);
    } else if (holder != 0 || store_claim(&store, &holder) < 0) {
        result =
            FAIL(error, -EBUSY, "process %d has it open; unmount it or end that first", holder);
    } else {
        result = store_refresh(&store, error);
        result = result < 0 ? result : store_begin_commit(&store, error);
    }
    if (result == 0) {
        result = image_write(&store.image, 0, content->bytes, content->size);
        result = result < 0 ? result : image_resize(&store.image, content->size);
        if (result < 0) {
            error_set(error, "%s", strerror(-result));
        }
        result = store_end_commit(&store, result, error);
    }
    result = result < 0 ? result : store_sync(&store, error);
    store_close(&store);
    return result;
}

static int take_name(int folder, const char *draft, const char *name)
{
    /* A new blank disk may equal the one that a leftover journal was started for. */
    char journal[NAME_MAX + 1];
    char stale[NAME_MAX + 1];
    journal_name_beside(name, journal);
    if (S_ISREG(io_look(folder, journal).st_mode)) {
        journal_set_aside(folder, journal, stale);
    }
    if (renameat2(folder, draft, folder, name, RENAME_NOREPLACE) == 0) {
        return 0;
    }
    return errno == EINVAL && renameat(folder, draft, folder, name) == 0 ? 0 : -errno;
}

static int write_new_image(int folder, const char *name, const struct buffer *content)
{
    char draft[NAME_MAX + 1];
    snprintf(draft, sizeof draft, ".vintagefs-%d-%jd", (int)getpid(), (intmax_t)host_time_steady());
    int fd = openat(folder, draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, DEFFILEMODE);
    if (fd < 0) {
        return -errno;
    }
    int result = io_host.write(NULL, fd, 0, content->bytes, content->size);
    result = result < 0 ? result : io_host.sync(NULL, fd);
    close(fd);
    result = result < 0 ? result : take_name(folder, draft, name);
    if (result < 0) {
        unlinkat(folder, draft, 0);
        return result;
    }
    io_host.sync(NULL, folder);
    return 0;
}

int store_create(const char *path, const struct buffer *content, enum store_overwrite overwrite,
                 struct vfs_error *error)
{
    char name[NAME_MAX + 1];
    int folder = store_open_folder(path, name);
    int result = folder;
    if (folder >= 0) {
        bool exists = io_look(folder, name).st_mode != 0;
        result = exists ? -EEXIST : write_new_image(folder, name, content);
        close(folder);
    }
    if (result == -EEXIST) {
        return overwrite != OVERWRITE_NOTHING
                   ? overwrite_image(path, content, overwrite, error)
                   : FAIL(error, result, "it exists already; --force overwrites it");
    }
    return result < 0 ? FAIL(error, result, "cannot make it: %s", strerror(-result)) : 0;
}
