/* Commits go to the journal; a sync moves them into the image file. */
#include "fslib/store/private.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/base/error.h"
#include "fslib/base/file.h"
#include "fslib/base/host_time.h"

enum {
    LONGEST_UNSYNCED_JOURNAL = 4 * 1024 * 1024,
    /* Times are in microseconds. A sync follows the first pause in a burst of commits, so that a
     * script which goes on to use the image file finds it whole. Where syncs are slow the pause
     * must be longer, which keeps them to a small share of the time. */
    SHORTEST_PAUSE = 1000,
    PAUSE_IN_SYNC_COSTS = 4,
    LONGEST_DELAY = 500000,
    RETRY_DELAY = 5000000,
};

void store_schedule_sync(struct store *store, bool own_commit)
{
    int64_t now = host_time_steady();
    if (store->sync_deadline == 0) {
        store->sync_deadline = now + LONGEST_DELAY;
        store->sync_time = store->sync_deadline;
    }
    if (own_commit) {
        int64_t time = now + SHORTEST_PAUSE + PAUSE_IN_SYNC_COSTS * store->sync_cost;
        store->sync_time = time < store->sync_deadline ? time : store->sync_deadline;
    }
}

int store_sync_due(const struct store *store)
{
    if (store->live == NULL || store_read_only_reason(store) != NULL) {
        return -1;
    }
    int64_t left = store->sync_time - host_time_steady();
    return left <= 0 ? 0 : (int)divide_up((size_t)left, HOST_TIME_MILLISECOND);
}

static int sync_journal(struct store *store)
{
    const struct store_io *io = store->io;
    int result = 0;
    if (store->journal_suspect) {
        /* After a failed sync the kernel calls the pages clean, so they must be written anew. */
        struct buffer bytes = buffer_like(&store->image.content);
        result = file_read(store->live_fd, 0, store->position.offset, &bytes);
        if (result == 0) {
            result = io_write_part(io, store->live_fd, &bytes, 0, bytes.size);
        }
        buffer_free(&bytes);
    }
    result = result < 0 ? result : io->sync(io->context, store->live_fd);
    store->journal_suspect = result < 0;
    return result < 0 ? result : io->sync(io->context, store->live->folder);
}

static int write_pages(struct store *store)
{
    const struct store_io *io = store->io;
    const struct buffer *content = &store->image.content;
    size_t offset = 0;
    size_t size;
    while (pages_next_unsynced(&store->pages, content->size, &offset, &size)) {
        int result = io_write_part(io, store->fd, content, offset, size);
        if (result < 0) {
            return result;
        }
        offset += size;
    }
    bool resized = (size_t)store->seen.st_size != content->size;
    return resized ? io->resize(io->context, store->fd, content->size) : 0;
}

int store_checkpoint(struct store *store, struct vfs_error *error)
{
    if (store->live == NULL) {
        return 0;
    }
    int64_t start = host_time_steady();
    /* The journal is then on its way to the disk while the history is waited for. */
    sync_file_range(store->live_fd, 0, 0, SYNC_FILE_RANGE_WRITE);
    store_sync_history(store);
    int result = sync_journal(store);
    struct stat now;
    if (result == 0 && fstat(store->fd, &now) == 0 && !io_unchanged(&store->seen, &now)) {
        return FAIL(error, -ESTALE, "another program keeps changing the image; end that program");
    }
    result = result < 0 ? result : write_pages(store);
    if (result == 0) {
        times_make_differ(store);
        result = store->io->sync(store->io->context, store->fd);
    }
    if (result < 0) {
        store->must_reread = true;
        store->sync_deadline = host_time_steady() + RETRY_DELAY;
        store->sync_time = store->sync_deadline;
        return FAIL(error, result,
                    "cannot write the image file: %s; the last writes are in %s, so keep that "
                    "with the image until it has been opened again",
                    strerror(-result), store->live->name);
    }
    pages_mark_synced(&store->pages);
    journal_remove(store);
    store_note_state(store);
    store->sync_cost = host_time_steady() - start;
    return 0;
}

static int lock_for_writing(struct store *store, struct vfs_error *error)
{
    int result = store_follow(store, error);
    if (result < 0) {
        return result;
    }
    const char *reason = store_read_only_reason(store);
    return reason != NULL ? FAIL(error, -EROFS, "%s", reason)
                          : store_lock_fresh(store, true, error);
}

int store_sync(struct store *store, struct vfs_error *error)
{
    enum { TRIES = 3 };
    bool litter = store->journals[JOURNAL_BESIDE].unusable ||
                  store->journals[JOURNAL_IN_STATE_FOLDER].unusable;
    if ((store->live == NULL && !litter) || store_read_only_reason(store) != NULL) {
        return 0;
    }
    int result = -ESTALE;
    for (int attempt = 0; attempt < TRIES && result == -ESTALE; attempt++) {
        result = lock_for_writing(store, error);
        if (result == 0) {
            result = store_checkpoint(store, error);
            store_unlock(store);
        }
    }
    if (result < 0) {
        store->sync_time = host_time_steady() + RETRY_DELAY;
    }
    return result;
}

int store_begin_commit(struct store *store, struct vfs_error *error)
{
    uint64_t reloads = store->reloads;
    int result = lock_for_writing(store, error);
    if (result < 0) {
        return result;
    }
    if (store->reloads != reloads || !store->locks.claim_held) {
        result = FAIL(error, -ESTALE, "another program changed the image meanwhile; try again");
    } else if (store->live != NULL &&
               (store->position.offset > LONGEST_UNSYNCED_JOURNAL ||
                (size_t)store->live->seen.st_size != store->position.offset ||
                !store->live_writable)) {
        /* It is long, has a torn end, or is not ours to extend: start a new one. */
        result = store_checkpoint(store, error);
    }
    if (result < 0) {
        store_unlock(store);
        return result;
    }
    if (store->live == NULL) {
        store->live_base_digest = store_digest(store);
    }
    store_prepare_history(store);
    return 0;
}

struct journal_end {
    const struct store *store;
    size_t offset;
};

static int drain_to_journal(void *context, struct buffer *bytes)
{
    struct journal_end *end = context;
    const struct store_io *io = end->store->io;
    int result =
        io->write(io->context, end->store->live_fd, end->offset, bytes->bytes, bytes->size);
    end->offset += bytes->size;
    bytes->size = 0;
    return result;
}

static int append_commit(struct store *store, struct vfs_error *error)
{
    const struct store_io *io = store->io;
    bool first = store->live == NULL;
    int result = first ? journal_start(store, error) : 0;
    if (result < 0) {
        return result;
    }
    size_t offset = first ? 0 : store->position.offset;
    struct record_position position = store->position;
    struct buffer bytes = {0};
    result = pages_reserve(&store->pages, store->image.content.capacity);
    if (result == 0 && first) {
        result =
            record_put_header(&bytes, store->image.kept_size, store->live_base_digest, &position);
    }
    struct journal_end end = {store, offset};
    if (result == 0) {
        result = record_put_commit(&bytes, &store->image, &position, drain_to_journal, &end);
    }
    result = result < 0 ? result : drain_to_journal(&end, &bytes);
    buffer_free(&bytes);
    if (result == 0) {
        store->position = position;
        fstat(store->live_fd, &store->live->seen);
        return 0;
    }
    if (first) {
        journal_remove(store);
    } else {
        io->resize(io->context, store->live_fd, offset);
    }
    return FAIL(error, result, "cannot write the journal on the host: %s; nothing was changed",
                strerror(-result));
}

static void accept_commit(struct store *store)
{
    size_t cursor = store->image.undo.size;
    struct image_change change;
    while (image_previous_change(&store->image, &cursor, &change)) {
        pages_touch(&store->pages, change.offset, change.size);
    }
    store_record_commit(store);
    image_keep(&store->image);
    if (!store->has_own_commits) {
        locks_mark_unsynced(&store->locks, store->place_key);
        store->has_own_commits = true;
    }
    store_schedule_sync(store, true);

    /* The commit stands in the journal either way, so a failed sync is news and not a failure. */
    bool hidden = store->seen.st_nlink > 1 || store->live != &store->journals[JOURNAL_BESIDE];
    struct vfs_error notice;
    if (hidden && store_checkpoint(store, &notice) < 0) {
        store_notice(store, &notice);
    }
}

int store_end_commit(struct store *store, int result, struct vfs_error *error)
{
    if (result == 0 && image_changed(&store->image)) {
        result = append_commit(store, error);
        if (result == 0) {
            accept_commit(store);
        }
    }
    image_undo(&store->image);
    store_unlock(store);
    return result;
}
