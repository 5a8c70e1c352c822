/* Keeping the image and its state folder together, as the image is written, moved or replaced. */
#include "fslib/store/private.h"

#include <errno.h>
#include <string.h>

#include "fslib/base/error.h"

int store_describe(struct store *store, struct owner *image)
{
    int result = owner_describe(store->fd, store->path, image);
    /* While commits wait in a journal, a move takes along other bytes than those in memory. */
    if (result == 0) {
        image->digest = store->live == NULL ? store_digest(store) : store->live_base_digest;
    }
    return result;
}

int store_open_state(struct store *store, bool create, struct vfs_error *error)
{
    if (store->state.folder >= 0) {
        return 0;
    }
    if (store->fileless) {
        return FAIL(error, create ? -ENOTSUP : -ENOENT,
                    "it is no file of its own, so it has no state folder; name the image file");
    }
    struct owner image;
    int result = store_describe(store, &image);
    if (result < 0) {
        return FAIL(error, result, "cannot read it: %s", strerror(-result));
    }
    store->state_sought = true;
    store->marks = image.marks;
    return state_open(&store->state, &image, create, error);
}

void store_note_state(struct store *store)
{
    struct owner image;
    if (store->state.folder >= 0 && store_describe(store, &image) == 0) {
        state_note(&store->state, &store->marks, &image);
    }
}

void store_pass_state_on(struct store *store)
{
    struct state old = store->state;
    struct file_marks before = store->marks;
    bool old_file_is_gone = store->replacement == REPLACED_FOR_GOOD;
    store->replacement = NOT_REPLACED;
    history_close(&store->recorder.file);
    store->state.folder = -1;
    store->state_sought = false;
    struct owner image;
    if (old.folder >= 0 && store_open_state(store, false, NULL) == -ENOENT && old_file_is_gone &&
        store_describe(store, &image) == 0) {
        state_note(&old, &before, &image);
        store_open_state(store, false, NULL);
    }
    state_close(&old);
}
