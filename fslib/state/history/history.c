#include "fslib/state/history/history.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fslib/base/bytes.h"
#include "fslib/base/file.h"
#include "fslib/base/host_time.h"
#include "fslib/state/files.h"

#define FOLDER_NAME "history"
#define FILE_NAME "steps"

enum {
    /* Thinning leaves three versions, each of which may take as much as the image. */
    FEWEST_IMAGES = 4,
    CHECKED_END_BYTES = 4 * 1024 * 1024, /* about the most that is ever unsynced */
    WINDOW_BYTES = 64 * 1024,
    LOCK_PAUSE = 2 * HOST_TIME_MILLISECOND,
    LOCK_PAUSES = 2500,
};

#define LONGEST_FILE (16 * (off_t)VFS_MAX_IMAGE_BYTES)

void history_init(struct history_file *history)
{
    *history = (struct history_file){
        .bounds = {HISTORY_MOST_BYTES, HISTORY_MOST_STEPS}, .folder = -1, .fd = -1};
}

static void close_file(struct history_file *history)
{
    file_close(&history->fd);
    *history =
        (struct history_file){.bounds = history->bounds, .folder = history->folder, .fd = -1};
}

bool history_exists(int state_folder)
{
    return faccessat(state_folder, FOLDER_NAME "/" FILE_NAME, F_OK, 0) == 0;
}

int history_open(struct history_file *history, int state_folder, bool create)
{
    int folder = history->folder >= 0 ? history->folder
                                      : state_open_folder(state_folder, FOLDER_NAME, create);
    history->folder = folder < 0 ? -1 : folder;
    return folder < 0 ? folder : 0;
}

void history_close(struct history_file *history)
{
    close_file(history);
    file_close(&history->folder);
}

int history_lock(struct history_file *history)
{
    for (int i = 0; i < LOCK_PAUSES; i++) {
        if (flock(history->folder, LOCK_EX | LOCK_NB) == 0) {
            return 0;
        }
        if (errno != EWOULDBLOCK) {
            return -errno;
        }
        host_time_pause(LOCK_PAUSE);
    }
    return -EBUSY;
}

void history_unlock(struct history_file *history)
{
    flock(history->folder, LOCK_UN);
}

/* Opens the file that has the name now, and gives its size. */
static int attach(struct history_file *history, bool create, off_t *size)
{
    struct stat status;
    if (history->fd < 0 || fstatat(history->folder, FILE_NAME, &status, AT_SYMLINK_NOFOLLOW) < 0 ||
        status.st_ino != history->inode) {
        close_file(history);
        int fd = state_open_file(history->folder, FILE_NAME, O_RDWR | (create ? O_CREAT : 0));
        if (fd < 0 && !create) {
            fd = state_open_file(history->folder, FILE_NAME, O_RDONLY);
        }
        if (fd < 0) {
            return fd;
        }
        history->fd = fd;
        if (fstat(fd, &status) < 0) {
            return -errno;
        }
        history->inode = status.st_ino;
    }
    *size = status.st_size;
    return status.st_size > LONGEST_FILE ? -EFBIG : 0;
}

static void set_last(struct history_file *history, const struct entry *entry, off_t size)
{
    history->last = *entry;
    history->last.delta = NULL;
    history->has_last = true;
    history->size = size;
}

/* A part of the file, for going back through it without holding it all. */
struct window {
    int fd;
    off_t start;
    struct buffer bytes;
};

/* Makes the window hold the size bytes before end, which only ever goes down. */
static bool reach_back(struct window *window, off_t end, size_t size)
{
    if (end - (off_t)size >= window->start) {
        return true;
    }
    size = min_size(max_size(size, WINDOW_BYTES), (size_t)end);
    window->start = end - (off_t)size;
    return file_read(window->fd, window->start, size, &window->bytes) == 0 &&
           window->bytes.size == size;
}

/* Checks the entries from the last back to a whole one, or to start if that is not 0. */
static bool check_end(struct window *window, off_t start, off_t size, struct entry *last)
{
    off_t end = size;
    while (end - start >= ENTRY_HEADER_BYTES + ENTRY_TRAILER_BYTES) {
        if (!reach_back(window, end, ENTRY_TRAILER_BYTES)) {
            return false;
        }
        uint64_t length = entry_length_before(&window->bytes, (size_t)(end - window->start));
        if (length > (uint64_t)(end - start)) {
            break;
        }
        struct entry entry;
        if (!reach_back(window, end, length) ||
            !entry_check_before(&window->bytes, (size_t)(end - window->start), length, &entry)) {
            return false;
        }
        if (end == size) {
            *last = entry;
        }
        if (entry.whole) {
            return true;
        }
        end -= (off_t)length;
    }
    return start > 0 && end < size;
}

/* The quick way to the last entry. It fails if there is damage where a power cut could leave it. */
static void read_last(struct history_file *history, off_t size, const struct present *present)
{
    off_t start = size > CHECKED_END_BYTES ? size - CHECKED_END_BYTES : 0;
    if (history->has_last && history->size > start && history->size < size) {
        start = history->size;
    }
    history->has_last = false;
    struct window window = {history->fd, size, buffer_like(present->image)};
    struct entry last;
    if (file_read(history->fd, 0, HISTORY_HEADER_BYTES, &window.bytes) == 0 &&
        !entries_are_too_new(window.bytes.bytes, window.bytes.size) &&
        check_end(&window, start, size, &last)) {
        set_last(history, &last, size);
    }
    buffer_free(&window.bytes);
}

static int read_entries(struct history_file *history, off_t size, struct buffer *bytes,
                        struct entries *entries)
{
    int result = file_read(history->fd, 0, (size_t)size, bytes);
    if (result == 0 && entries_are_too_new(bytes->bytes, bytes->size)) {
        return -ENOTSUP;
    }
    return result < 0 ? result : entries_parse(entries, bytes);
}

/* The step from the last entry to the present: the original, or an outside change. */
static void describe_missing_step(struct entry *entry, const struct entry *last,
                                  const struct present *present)
{
    entry->kind = last == NULL ? VFS_STEP_ORIGINAL : VFS_STEP_OUTSIDE;
    entry->starts_step = true;
    entry->time = present->mtime;
    entry->after = present->key;
    entry_follow(entry, last);
}

static int put_missing_step(struct buffer *out, const struct entries *entries,
                            const struct present *present, struct entry *entry)
{
    const struct entry *last = entries_last(entries);
    describe_missing_step(entry, last, present);
    struct walk walk = {.entries = entries, .present = present};
    int result = last != NULL && walk_to(&walk, last->step) ? walk_rebuild(&walk) : -EBADMSG;
    if (result != -ENOMEM) {
        result = entry_put_between(out, entry, result == 0 ? &walk.image : NULL, present->image);
    }
    walk_free(&walk);
    return result;
}

/* Puts the bytes from start on in place of everything from offset on. */
static int write_end(struct history_file *history, off_t offset, off_t old_size,
                     const struct buffer *bytes, size_t start)
{
    history->has_last = false;
    history->synced_size = history->synced_size <= offset ? history->synced_size : 0;
    if (offset < old_size && ftruncate(history->fd, offset) < 0) {
        return -errno;
    }
    int result = file_write_buffer(history->fd, offset, bytes, start);
    /* A torn end would be passed over, but on a full host disk its room is wanted. */
    return result < 0 && ftruncate(history->fd, offset) < 0 ? -errno : result;
}

static bool leads_to_its_end(const struct entries *entries)
{
    size_t index = entries_count(entries) - 1;
    while (entries_linked(entries, index)) {
        index--;
    }
    return entries_at(entries, index)->whole && entries_at(entries, index)->delta != NULL;
}

/* Behind damage, steps are reached only from the present, which an outside change would take away.
 * So the last step gets one more entry, with the whole image. */
static int put_anchor(struct buffer *out, const struct entries *entries,
                      const struct present *present, struct entry *entry)
{
    *entry = *entries_last(entries);
    if (leads_to_its_end(entries)) {
        return 0;
    }
    entry->starts_step = false;
    entry_follow(entry, entries_last(entries));
    return entry_put_between(out, entry, NULL, present->image);
}

/* Reads the file, and brings the bytes up to the present: they are new from *start on. */
static int read_to_present(struct history_file *history, off_t size, const struct present *present,
                           struct buffer *bytes, size_t *start, struct entry *last)
{
    struct entries entries = {0};
    struct buffer missing = buffer_like(present->image);
    int result = read_entries(history, size, bytes, &entries);
    if (result < 0) {
        return result;
    }
    *start = entries.end;
    if (entries.end > 0 && same_key(entries_last(&entries)->after, present->key)) {
        result = put_anchor(&missing, &entries, present, last);
    } else {
        *last = (struct entry){.follows_damage = entries.end < bytes->size};
        result = entries.end == 0 ? entries_put_header(&missing) : 0;
        result = result < 0 ? result : put_missing_step(&missing, &entries, present, last);
    }
    bytes->size = *start;
    if (result == 0 && *start == 0) {
        /* The original may be as large as the image, so it is not copied again. */
        buffer_free(bytes);
        *bytes = missing;
    } else {
        result = result < 0 ? result : buffer_append_part(bytes, &missing, 0, missing.size);
        buffer_free(&missing);
    }
    buffer_free(&entries.list);
    return result;
}

static int thin_if_due(struct history_file *history, const struct present *present)
{
    struct history_bounds bounds = history->bounds;
    bounds.bytes = max_size(bounds.bytes, FEWEST_IMAGES * (size_t)present->key.size);
    if ((size_t)history->size <= bounds.bytes && history->last.steps_before < bounds.steps) {
        return 0;
    }
    struct buffer bytes = buffer_like(present->image);
    struct buffer thinned = buffer_like(present->image);
    struct entries entries = {0};
    int result = read_entries(history, history->size, &bytes, &entries);
    result = result < 0 ? result : thin_history(&thinned, &entries, present, bounds);
    result = result < 0 ? result : state_replace(history->folder, FILE_NAME, &thinned, NULL, true);
    buffer_free(&entries.list);
    buffer_free(&thinned);
    buffer_free(&bytes);
    if (result == 0) {
        close_file(history);
    }
    return result;
}

static int store_missing(struct history_file *history, off_t size, const struct buffer *bytes,
                         size_t start, const struct entry *last)
{
    int result = write_end(history, (off_t)start, size, bytes, start);
    if (result == 0) {
        set_last(history, last, (off_t)bytes->size);
        /* It may be a whole image, which the next sync would otherwise wait for. */
        sync_file_range(history->fd, (off_t)start, 0, SYNC_FILE_RANGE_WRITE);
    }
    return result;
}

int history_catch_up(struct history_file *history, const struct present *present)
{
    off_t size = 0;
    int result = attach(history, true, &size);
    if (result < 0) {
        return result;
    }
    if (size > 0 && (!history->has_last || history->size != size)) {
        read_last(history, size, present);
    }
    if (size > 0 && history->has_last && same_key(history->last.after, present->key)) {
        return 0;
    }
    struct buffer bytes = buffer_like(present->image);
    size_t start;
    struct entry last;
    result = read_to_present(history, size, present, &bytes, &start, &last);
    result = result < 0 ? result : store_missing(history, size, &bytes, start, &last);
    buffer_free(&bytes);
    return result;
}

int history_append(struct history_file *history, const struct buffer *bytes,
                   const struct entry *entry, const struct present *present)
{
    int result = write_end(history, history->size, history->size, bytes, 0);
    if (result < 0) {
        return result;
    }
    set_last(history, entry, history->size + (off_t)bytes->size);
    return thin_if_due(history, present);
}

int history_sync(struct history_file *history)
{
    off_t size = 0;
    int result = attach(history, false, &size);
    if (result < 0 || size == history->synced_size) {
        return result == -ENOENT ? 0 : result;
    }
    if (fdatasync(history->fd) < 0) {
        return -errno;
    }
    history->synced_size = size;
    return 0;
}

int history_read(struct history_file *history, const struct present *present, bool record,
                 struct buffer *bytes)
{
    off_t size = 0;
    int result = attach(history, false, &size);
    if (result < 0 || size == 0) {
        return result == -ENOENT ? 0 : result;
    }
    size_t start;
    struct entry last;
    result = read_to_present(history, size, present, bytes, &start, &last);
    if (result == 0 && record && start < bytes->size &&
        store_missing(history, size, bytes, start, &last) == 0 &&
        thin_if_due(history, present) == 0 && attach(history, false, &size) == 0) {
        history_sync(history);
        result = file_read(history->fd, 0, (size_t)size, bytes);
    }
    return result;
}

int history_erase(struct history_file *history)
{
    close_file(history);
    unlinkat(history->folder, STATE_UNFINISHED, 0);
    return unlinkat(history->folder, FILE_NAME, 0) < 0 && errno != ENOENT ? -errno : 0;
}
