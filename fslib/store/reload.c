/* Bringing the content in memory up to date with the image file and its journal. */
#include "fslib/store/private.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "fslib/base/error.h"
#include "fslib/base/file.h"
#include "fslib/store/mapping.h"

enum {
    BYTES_PER_MIB = 1024 * 1024,
    /* A commit holds old and new bytes, and may follow a journal that is almost due. */
    LONGEST_JOURNAL = 4 * VFS_MAX_IMAGE_BYTES,
    LONGEST_RESCUED_STEM = 200,
    MOST_RESCUES = 1000,
};

/* The disk as read afresh. */
struct reading {
    struct buffer content;
    struct pages pages;
    struct journal *live;
    int live_fd;
    uint64_t live_base_digest;
    struct record_position position;
};

static int save_copy(struct store *store, int folder, char name[NAME_MAX + 1])
{
    const struct store_io *io = store->io;
    const struct buffer *content = &store->image.content;
    int fd = -EEXIST;
    for (int number = 1; fd == -EEXIST && number <= MOST_RESCUES; number++) {
        snprintf(name, NAME_MAX + 1, "%.*s.rescued%d", LONGEST_RESCUED_STEM, store->name, number);
        fd = io->create(io->context, folder, name);
    }
    if (fd < 0) {
        return fd;
    }
    io_copy_access(fd, &store->seen);
    int result = io_write_part(io, fd, content, 0, content->size);
    result = result < 0 ? result : io->sync(io->context, fd);
    result = result < 0 ? result : io->sync(io->context, folder);
    close(fd);
    if (result < 0) {
        io->remove(io->context, folder, name);
    }
    return result;
}

void store_rescue(struct store *store, const char *cause)
{
    if (!store->wants_writing) {
        return;
    }
    char name[NAME_MAX + 1];
    const char *where = "beside it";
    int result = save_copy(store, store->journals[JOURNAL_BESIDE].folder, name);
    if (result < 0) {
        int folder = state_open_root(true);
        where = "in the state folder";
        result = folder < 0 ? result : save_copy(store, folder, name);
        file_close(&folder);
    }
    struct vfs_error notice;
    if (result == 0) {
        error_set(&notice,
                  "%s before the last writes reached it; the disk with them is saved %s "
                  "as %s",
                  cause, where, name);
    } else {
        error_set(&notice, "%s before the last writes reached it, and they could not be saved: %s",
                  cause, strerror(-result));
    }
    store_notice(store, &notice);
}

static int read_content(struct store *store, struct buffer *content)
{
    size_t size = (size_t)store->seen.st_size;
    if (store->holding == HOLD_IN_COPY) {
        content->rule = mapping_rule(size);
        mapping_of_copy(store->fd, size, content);
    } else if (store->holding == HOLD_FOR_A_GLANCE && store->reloads == 0) {
        mapping_of_file(store->fd, size, content);
    }
    return content->is_mapped ? 0 : file_read(store->fd, 0, size, content);
}

static int read_journal(struct store *store, struct journal *journal, struct reading *reading,
                        struct vfs_error *error)
{
    struct stat before = journal->seen;
    bool reported = journal->unusable;
    journal->unusable = false;
    int fd = journal_open(store, journal);
    if (fd == -ENOENT) {
        return 0;
    }
    struct buffer bytes = buffer_like(&reading->content);
    int result = fd < 0 ? fd : RECORD_FOREIGN;
    if (fd >= 0 && reading->live == NULL && journal->seen.st_size <= LONGEST_JOURNAL) {
        result = file_read(fd, 0, (size_t)journal->seen.st_size, &bytes);
        if (result == 0) {
            result = record_recover(&bytes, &reading->content, &reading->pages, &reading->position);
        }
        if (result >= 0 && result != RECORD_APPLIED && reading->content.bytes == NULL) {
            int reread = read_content(store, &reading->content);
            result = reread < 0 ? reread : result;
        }
        if (result == RECORD_APPLIED) {
            reading->live_base_digest = record_base_digest(&bytes);
        }
        buffer_free(&bytes);
    }
    if (result == RECORD_APPLIED) {
        reading->live = journal;
        reading->live_fd = fd;
        return 0;
    }
    file_close(&fd);
    if (result < 0) {
        return FAIL(error, result, "cannot read its journal %s: %s", journal->name,
                    strerror(-result));
    }
    if (result == RECORD_TOO_NEW) {
        return FAIL(error, -ENOTSUP, "its journal %s is from a newer vintagefs; open it with that",
                    journal->name);
    }
    journal->unusable = true;
    journal->empty = result == RECORD_EMPTY;
    if (!journal->empty && !(reported && io_same_file(&before, &journal->seen))) {
        struct vfs_error notice;
        error_set(&notice, "the journal %s does not belong to this image and was not applied",
                  journal->name);
        store_notice(store, &notice);
    }
    return 0;
}

static int read_disk(struct store *store, struct reading *reading, struct vfs_error *error)
{
    if (store->seen.st_size > VFS_MAX_IMAGE_BYTES) {
        return FAIL(error, -EFBIG,
                    "it is larger than %d MiB, so it is no disk image that can be used",
                    VFS_MAX_IMAGE_BYTES / BYTES_PER_MIB);
    }
    int result = read_content(store, &reading->content);
    if (result < 0) {
        return FAIL(error, result, "cannot read it: %s", strerror(-result));
    }
    /* Another process may have made the state folder since we last looked. */
    struct journal *spare = &store->journals[JOURNAL_IN_STATE_FOLDER];
    spare->folder = spare->folder >= 0 ? spare->folder : state_open_root(false);
    for (int place = 0; place < JOURNAL_PLACES && result == 0; place++) {
        result = read_journal(store, &store->journals[place], reading, error);
    }
    if (result == 0 && pages_reserve(&reading->pages, reading->content.size) < 0) {
        return FAIL(error, -ENOMEM, "out of memory");
    }
    return result;
}

/* Whether the commits that we knew as unsynced are neither in a journal nor in the image now. */
static bool lost_commits(const struct store *store, const struct reading *reading,
                         bool image_was_written)
{
    struct stat old;
    if (store->live == NULL || fstat(store->live_fd, &old) < 0) {
        return false;
    }
    if (reading->live != NULL && io_same_file(&reading->live->seen, &old)) {
        return false;
    }
    bool synced_by_another = image_was_written && (old.st_nlink == 0 || old.st_size == 0);
    return !synced_by_another;
}

static void accept_reading(struct store *store, struct reading *reading, bool image_was_written)
{
    struct buffer *content = &store->image.content;
    bool follows_file = content->is_mapped && content->spill == NULL; /* so it always looks equal */
    if (content->bytes == NULL || follows_file || !buffer_equals(content, &reading->content)) {
        if (lost_commits(store, reading, image_was_written)) {
            store_rescue(store, "another program changed the image");
        }
        buffer_free(content);
        *content = reading->content;
        reading->content = (struct buffer){0};
        image_keep(&store->image);
        store->reloads++;
    }
    pages_free(&store->pages);
    store->pages = reading->pages;
    reading->pages = (struct pages){0};
    if (reading->live == NULL) {
        journal_forget(store);
        return;
    }
    journal_go_live(store, reading->live, reading->live_fd);
    reading->live_fd = -1;
    store->live_base_digest = reading->live_base_digest;
    store->position = reading->position;
    store_schedule_sync(store, false);
}

static int reread(struct store *store, const struct stat *now, struct vfs_error *error)
{
    struct stat before = store->seen;
    store->seen = *now;
    struct reading reading = {.live_fd = -1};
    int result = read_disk(store, &reading, error);
    if (result == 0) {
        accept_reading(store, &reading, !io_unchanged(&before, now));
        if (store->replacement != NOT_REPLACED) {
            store_pass_state_on(store);
        } else {
            store_note_state(store);
        }
    } else {
        store->seen = before;
    }
    store->must_reread = result < 0;
    buffer_free(&reading.content);
    pages_free(&reading.pages);
    file_close(&reading.live_fd);
    return result;
}

/* The usual news: another process added commits to the journal that we already follow. */
static bool read_new_commits(struct store *store)
{
    struct journal *journal = store->live;
    if (journal == NULL) {
        return false;
    }
    struct stat now = io_look(journal->folder, journal->name);
    size_t known = store->position.offset;
    if (!io_same_file(&now, &journal->seen) || (size_t)now.st_size <= known ||
        now.st_size > LONGEST_JOURNAL) {
        return false;
    }
    struct buffer tail = buffer_like(&store->image.content);
    int result = file_read(store->live_fd, known, (size_t)now.st_size - known, &tail);
    if (result == 0) {
        const uint8_t *bytes = store->image.content.bytes;
        result = record_apply(&tail, &store->image.content, &store->pages, &store->position);
        image_keep(&store->image);
        store->reloads += store->position.offset != known || store->image.content.bytes != bytes;
    }
    buffer_free(&tail);
    if (result == 0) {
        journal->seen = now;
    }
    return result == 0;
}

static int catch_up(struct store *store, struct vfs_error *error)
{
    struct stat now;
    if (fstat(store->fd, &now) < 0) {
        int cause = errno;
        return FAIL(error, -cause, "cannot read it: %s", strerror(cause));
    }
    if (!store->must_reread && io_unchanged(&store->seen, &now) &&
        (journal_places_unchanged(store) || read_new_commits(store))) {
        return 0;
    }
    return reread(store, &now, error);
}

int store_lock_fresh(struct store *store, bool exclusive, struct vfs_error *error)
{
    if (store->fileless) {
        return FAIL(error, -ENOTSUP,
                    "it is no file of its own, so it has no history; name the image file");
    }
    int result = store->lockless ? 0 : locks_take_data(&store->locks, exclusive);
    if (result == -ETIMEDOUT) {
        return FAIL(error, -EIO, "another program keeps it locked; resume or end that program");
    }
    if (result < 0) {
        return FAIL(error, result, "cannot lock it: %s", strerror(-result));
    }
    result = catch_up(store, error);
    if (result < 0) {
        store_unlock(store);
    } else if (exclusive) {
        journal_clear_unusable(store);
    }
    return result;
}

void store_unlock(struct store *store)
{
    locks_release_data(&store->locks);
}

int store_refresh(struct store *store, struct vfs_error *error)
{
    if (store->fileless) {
        return 0;
    }
    store_drain_watch(store);
    locks_announce(&store->locks);
    if (store->shows_past) {
        return 0;
    }
    /* The journal first: once it is gone, its sync has already changed the image's times. */
    if (!store->must_reread && !store->removed && journal_places_unchanged(store)) {
        struct stat there = io_look(store->journals[JOURNAL_BESIDE].folder, store->name);
        if (io_unchanged(&store->seen, &there)) {
            return 0;
        }
    }
    int result = store_follow(store, error);
    if (result < 0 || store->removed) {
        return result;
    }
    result = store_lock_fresh(store, false, error);
    if (result == 0) {
        store_unlock(store);
    }
    return result;
}
