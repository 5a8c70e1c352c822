/* Going back to an earlier version. That is a commit like any other, but of the image's bytes: the
 * present ones need not be a disk at all. */
#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/base/error.h"
#include "fslib/volume/history/past.h"

enum { BLOCK_BYTES = 512 };

/* An undo stands for the step that it went back to, so that the next one goes on from there. Steps
 * that left the image as it is now are passed over. */
static int choose_step(const struct past *past, struct vfs_volume *volume, uint32_t *step)
{
    const struct entries *entries = &past->entries;
    if (entries_count(entries) == 0) {
        return FAIL(&volume->error, -ENOENT, "it has no history, so there is nothing to undo");
    }
    *step = entries_last(entries)->step;
    for (size_t i = entries_count(entries); i-- > 0 && *step != NO_STEP;) {
        const struct entry *entry = entries_at(entries, i);
        if (entry->step > *step) {
            continue;
        }
        /* One that thinning took leads to the one before it; one that damage took leads nowhere. */
        bool thinned = entry->step < *step && entry[1].previous_step == entry->step;
        *step = thinned ? entry->step : *step;
        if (entry->step < *step || !same_key(entry->after, past->present.key)) {
            return 0;
        }
        *step = entry->kind == VFS_STEP_UNDO ? entry->restores : entry->previous_step;
    }
    if (*step == NO_STEP) {
        return FAIL(&volume->error, -ENOENT,
                    "it is as far back as its history goes; undo --to STEP goes to any step");
    }
    return 0;
}

/* Pins each file that will change or move, so that none is taken from under a guest. */
static int hold_changed_files(struct past *past, struct vfs_volume *volume)
{
    int holder = locks_any_pin_holder(&volume->store.locks);
    struct census now = {0};
    struct census then = {0};
    struct buffer list = {0};
    int result = past_show(past, &past->walk.image);
    result = result < 0 ? result : census_take(&then, past->version, true);
    result = result < 0 ? result : census_take(&now, volume, true);
    result = result < 0 ? result : census_compare(&now, &then, &list);
    volume_explain(volume, result);
    if (result == 0 && holder != 0 && !now.readable) {
        result = volume_busy(volume, holder, NULL);
    }
    const struct vfs_change *changes = (const struct vfs_change *)list.bytes;
    for (size_t i = 0; i < list.size / sizeof *changes && result == 0; i++) {
        result = volume_hold(volume, changes[i].path);
    }
    buffer_free(&now.files);
    buffer_free(&then.files);
    buffer_free(&list);
    return result;
}

static int replace_content(struct image *image, const struct buffer *content)
{
    int result = image_resize(image, content->size);
    for (size_t at = 0; at < content->size && result == 0; at += BLOCK_BYTES) {
        result =
            image_write(image, at, content->bytes + at, min_size(BLOCK_BYTES, content->size - at));
    }
    return result;
}

static int commit_version(struct vfs_volume *volume, const struct buffer *content, uint32_t step)
{
    struct store *store = &volume->store;
    int result = store_begin_commit(store, &volume->error);
    if (result < 0) {
        return result;
    }
    volume_unload(volume);
    result = volume_explain(volume, replace_content(&store->image, content));
    store->recorder.undoing = true;
    store->recorder.restores = step;
    result = store_end_commit(store, result, &volume->error);
    store->recorder.undoing = false;
    store->reloads++;
    return result;
}

static int check_write_protection(struct vfs_volume *volume)
{
    if (volume->disk != NULL && disk_write_protected(volume->disk) && !volume->force) {
        return FAIL(&volume->error, -EROFS, "%s", volume_unwritable_reason(volume));
    }
    return 0;
}

/* With choose, *step is the result. */
static int go_back(struct vfs_volume *volume, bool choose, uint32_t *step)
{
    int result = vfs_claim(volume);
    if (result < 0) {
        return result;
    }
    struct past past;
    result = past_open(&past, volume);
    if (volume->in_transaction) {
        vfs_unclaim(volume);
        return result;
    }
    volume_follow_store(volume);
    result = result < 0 ? result : check_write_protection(volume);
    result = result < 0 || !choose ? result : choose_step(&past, volume, step);
    result = result < 0 ? result : past_rebuild(&past, volume, *step);
    result = result < 0 ? result : hold_changed_files(&past, volume);
    result = result < 0 ? result : commit_version(volume, &past.walk.image, *step);
    past_close(&past);
    volume_follow_store(volume);
    volume_release_holds(volume);
    vfs_unclaim(volume);
    return result;
}

int vfs_undo(struct vfs_volume *volume, uint32_t *step)
{
    return go_back(volume, true, step);
}

int vfs_undo_to(struct vfs_volume *volume, uint32_t step)
{
    return go_back(volume, false, &step);
}
