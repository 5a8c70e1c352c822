/* Giving the history each commit, and reading it under the image's lock. A history that cannot be
 * written stops no commit: what it missed becomes one outside change once it works again. */
#include "fslib/store/private.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/base/error.h"
#include "fslib/base/host_time.h"
#include "fslib/state/history/delta.h"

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

static const char *cause_of(int result)
{
    return result == -ENOTSUP ? "it is from a newer vintagefs" : strerror(-result);
}

static void give_up(struct store *store, int result)
{
    struct recorder *recorder = &store->recorder;
    if (recorder->retry_time == 0) {
        struct vfs_error notice;
        error_set(&notice, "cannot keep the history in %s (%s), so changes cannot be undone",
                  store->state.path, cause_of(result));
        store_notice(store, &notice);
    }
    recorder->retry_time = host_time_steady() + RETRY_DELAY;
    recorder->ready = false;
    history_close(&recorder->file);
    if (result == -ENOENT) {
        state_close(&store->state); /* the folder may have been removed */
    }
}

static int open_history(struct store *store, bool create, struct vfs_error *error)
{
    int result = store_open_state(store, create, error);
    return result < 0 ? result : history_open(&store->recorder.file, store->state.folder, create);
}

/* ---- Recording ---- */

void store_prepare_history(struct store *store)
{
    struct recorder *recorder = &store->recorder;
    recorder->ready = false;
    if (recorder->off || (recorder->retry_time != 0 && host_time_steady() < recorder->retry_time)) {
        return;
    }
    const struct present present = store_present(store);
    int result = open_history(store, true, NULL);
    result = result < 0 ? result : history_catch_up(&recorder->file, &present);
    recorder->ready = true;
    if (result < 0) {
        give_up(store, result);
    }
}

/* A stretch of the image that a commit changed, and where its run's bytes are in the entry. */
struct span {
    size_t offset, end, at;
};

static int compare_spans(const void *one, const void *other)
{
    const struct span *a = one;
    const struct span *b = other;
    return (a->offset > b->offset) - (a->offset < b->offset);
}

static int compare_offset_with_span(const void *key, const void *member)
{
    size_t offset = *(const size_t *)key;
    const struct span *span = member;
    return (offset >= span->end) - (offset < span->offset);
}

/* In order, and joined where they overlap or nearly touch. */
static int list_spans(const struct image *image, struct buffer *list)
{
    size_t limit = max_size(image->kept_size, image->content.size);
    int result = buffer_reserve(list, sizeof(struct span));
    struct image_change change;
    for (size_t cursor = image->undo.size;
         result == 0 && image_previous_change(image, &cursor, &change);) {
        const struct span span = {change.offset, min_size(change.offset + change.size, limit), 0};
        result = span.offset < span.end ? buffer_append(list, &span, sizeof span) : 0;
    }
    if (result < 0) {
        return result;
    }
    struct span *spans = (struct span *)list->bytes;
    size_t count = 0;
    qsort(spans, list->size / sizeof *spans, sizeof *spans, compare_spans);
    for (size_t i = 0; i < list->size / sizeof *spans; i++) {
        if (count > 0 && spans[i].offset <= spans[count - 1].end + DELTA_RUN_HEADER_BYTES) {
            spans[count - 1].end = max_size(spans[count - 1].end, spans[i].end);
        } else {
            spans[count++] = spans[i];
        }
    }
    list->size = count * sizeof *spans;
    return 0;
}

/* Each run gets the old bytes, as undoing the changes would give them, and then the new. */
static void fill_runs(struct buffer *out, const struct image *image, const struct span *spans,
                      size_t count)
{
    struct buffer unchanged = image->content;
    unchanged.size = min_size(unchanged.size, image->kept_size);
    for (size_t i = 0; i < count; i++) {
        delta_mix(out, spans[i].at, &unchanged, spans[i].offset, spans[i].end - spans[i].offset);
    }
    struct image_change change;
    for (size_t cursor = image->undo.size; image_previous_change(image, &cursor, &change);) {
        const struct span *span =
            bsearch(&change.offset, spans, count, sizeof *spans, compare_offset_with_span);
        if (span != NULL && change.offset < image->kept_size) {
            buffer_copy(out, span->at + (change.offset - span->offset), &image->undo, cursor,
                        min_size(change.saved, image->kept_size - change.offset));
        }
    }
    for (size_t i = 0; i < count; i++) {
        delta_mix(out, spans[i].at, &image->content, spans[i].offset,
                  spans[i].end - spans[i].offset);
    }
}

static int put_commit(struct buffer *out, struct entry *entry, const struct image *image)
{
    struct buffer list = {0};
    size_t start;
    /* The record of the changes is about as long, so the entry need not grow by steps. */
    int result = buffer_reserve(out, ENTRY_HEADER_BYTES + image->undo.size);
    result = result < 0 ? result : entry_begin(out, &start);
    result = result < 0 ? result : list_spans(image, &list);
    struct span *spans = (struct span *)list.bytes;
    size_t count = list.size / sizeof *spans;
    for (size_t i = 0; i < count && result == 0; i++) {
        spans[i].at = out->size + DELTA_RUN_HEADER_BYTES;
        result = delta_add_run(out, spans[i].offset, spans[i].end - spans[i].offset);
    }
    if (result == 0) {
        fill_runs(out, image, spans, count);
        result = entry_end(out, start, entry);
    }
    buffer_free(&list);
    return result;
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
    int result = put_commit(&bytes, &entry, &store->image);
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
    if (may_have_one && open_history(store, false, NULL) == 0) {
        int result = history_sync(&store->recorder.file);
        if (result < 0 && !store->recorder.off) {
            give_up(store, result);
        }
    }
}

/* ---- Reading ---- */

/* Takes the shared data lock and the history's own. -ENOENT if there is no history. */
static int lock_history(struct store *store, struct vfs_error *error)
{
    int result = store_refresh(store, error);
    result = result < 0 ? result : store_lock_fresh(store, false, error);
    if (result < 0) {
        return result;
    }
    result = open_history(store, false, NULL);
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
                                       : cause_of(result));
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
