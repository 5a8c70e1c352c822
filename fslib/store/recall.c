/* Reading and erasing the history, under the image's lock. */
#include "fslib/store/private.h"

#include <errno.h>
#include <string.h>

#include "fslib/base/error.h"
#include "fslib/base/host_time.h"

/* Takes the shared data lock and the history's own. -ENOENT if there is no history. */
static int lock_history(struct store *store, struct vfs_error *error)
{
    int result = store_refresh(store, error);
    result = result < 0 ? result : store_lock_fresh(store, false, error);
    if (result < 0) {
        return result;
    }
    result = store_open_history(store, false, NULL);
    result = result < 0 ? result : history_lock(&store->recorder.file);
    if (result < 0) {
        store_unlock(store);
        return FAIL(error, result == -ENOTDIR ? -ENOENT : result,
                    "cannot open the history in %s: %s", store->state.path, strerror(-result));
    }
    return 0;
}

static void unlock_history(struct store *store)
{
    history_unlock(&store->recorder.file);
    store_unlock(store);
}

/* A tool that ignores the locks may have been writing as we read, which gives a mix of versions. */
static bool was_read_whole(const struct store *store)
{
    struct stat now;
    return fstat(store->fd, &now) == 0 && io_unchanged(&store->seen, &now);
}

static void tell_of_displaced_history(struct store *store)
{
    struct owner image;
    struct state displaced;
    if (store_describe(store, &image) < 0 || !state_open_displaced(&displaced, &image)) {
        return;
    }
    if (history_exists(displaced.folder)) {
        struct vfs_error notice;
        error_set(&notice,
                  "another file had this path before, and was moved, removed or replaced; its "
                  "history ends there, and is in %s",
                  displaced.path);
        store_notice(store, &notice);
    }
    state_close(&displaced);
}

int store_read_history(struct store *store, struct buffer *bytes, struct vfs_error *error)
{
    *bytes = buffer_like(&store->image.content);
    int result = lock_history(store, error);
    if (result == 0) {
        const struct present present = store_present(store);
        result = was_read_whole(store)
                     ? history_read(&store->recorder.file, &present, !store->recorder.off, bytes)
                     : -EBUSY;
        unlock_history(store);
        if (result < 0) {
            error_set(error, "cannot read the history in %s: %s", store->state.path,
                      result == -EBUSY ? "another program is changing the image; try again"
                                       : store_history_trouble(result));
        }
    }
    result = result == -ENOENT ? 0 : result;
    if (result == 0 && bytes->size == 0) {
        tell_of_displaced_history(store);
    }
    return result;
}

int store_erase_history(struct store *store, struct vfs_error *error)
{
    int result = lock_history(store, error);
    if (result < 0) {
        return result == -ENOENT ? 0 : result;
    }
    result = history_erase(&store->recorder.file);
    unlock_history(store);
    return result < 0 ? FAIL(error, result, "cannot erase the history in %s: %s", store->state.path,
                             strerror(-result))
                      : 0;
}

void store_show_past(struct store *store, struct buffer *content, const struct entry *step)
{
    buffer_free(&store->image.content);
    store->image.content = *content;
    *content = (struct buffer){0};
    image_keep(&store->image);
    store->reloads++;
    journal_forget(store);
    store->shows_past = true;
    store->locks.unfinished = (struct unfinished){0};
    store->seen.st_mtim = (struct timespec){.tv_sec = step->time / HOST_TIME_SECOND};
    error_set(&store->why_read_only, "it shows the disk as it was after step %u", step->step);
}
