/* Giving the history each commit. A history that cannot be written stops no commit: what it missed
 * becomes one outside change once it works again. */
#include "fslib/store/private.h"

#include <errno.h>
#include <string.h>

#include "fslib/base/error.h"
#include "fslib/base/host_time.h"

enum { RETRY_DELAY = 5 * HOST_TIME_SECOND };

struct present store_present(struct store *store)
{
    const struct stat *newest = store->live != NULL ? &store->live->seen : &store->seen;
    return (struct present){
        .image = &store->image.content,
        .key = {(uint32_t)store->image.content.size, store_digest(store)},
        .mtime = host_time_of(newest->st_mtim),
    };
}

const char *store_history_trouble(int result)
{
    return result == -ENOTSUP ? "it is from a newer vintagefs" : strerror(-result);
}

static void give_up(struct store *store, int result)
{
    struct recorder *recorder = &store->recorder;
    if (recorder->retry_time == 0) {
        struct vfs_error notice;
        error_set(&notice, "cannot keep the history in %s (%s), so changes cannot be undone",
                  store->state.path, store_history_trouble(result));
        store_notice(store, &notice);
    }
    recorder->retry_time = host_time_steady() + RETRY_DELAY;
    recorder->ready = false;
    history_close(&recorder->file);
    if (result == -ENOENT) {
        state_close(&store->state); /* the folder may have been removed */
    }
}

int store_open_history(struct store *store, bool create, struct vfs_error *error)
{
    int result = store_open_state(store, create, error);
    return result < 0 ? result : history_open(&store->recorder.file, store->state.folder, create);
}

void store_prepare_history(struct store *store)
{
    struct recorder *recorder = &store->recorder;
    recorder->ready = false;
    if (recorder->off || (recorder->retry_time != 0 && host_time_steady() < recorder->retry_time)) {
        return;
    }
    const struct present present = store_present(store);
    int result = store_open_history(store, true, NULL);
    result = result < 0 ? result : history_catch_up(&recorder->file, &present);
    recorder->ready = true;
    if (result < 0) {
        give_up(store, result);
    }
}

void store_record_commit(struct store *store)
{
    struct recorder *recorder = &store->recorder;
    if (!recorder->ready) {
        return;
    }
    const struct present present = store_present(store);
    struct entry entry = {
        .kind = recorder->undoing ? VFS_STEP_UNDO : VFS_STEP_WRITE,
        .restores = recorder->undoing ? recorder->restores : 0,
        .time = host_time_since_1970(),
        .after = present.key,
    };
    actor_sign(&recorder->actor, &entry, &recorder->file.last);
    entry_follow(&entry, &recorder->file.last);
    struct buffer bytes = buffer_like(&store->image.content);
    int result = entry_put_changes(&bytes, &entry, &store->image);
    result = result < 0 ? result : history_append(&recorder->file, &bytes, &entry, &present);
    buffer_free(&bytes);
    if (result < 0) {
        give_up(store, result);
    }
}

/* The commits may be those of another program, which may have been killed. */
void store_sync_history(struct store *store)
{
    bool may_have_one = store->state.folder >= 0 || !store->state_sought;
    if (may_have_one && store_open_history(store, false, NULL) == 0) {
        int result = history_sync(&store->recorder.file);
        if (result < 0 && !store->recorder.off) {
            give_up(store, result);
        }
    }
}
