/* 1. Mounts only append to the file, with whole records in one write. A later record of a path
 *    replaces an earlier one, and bytes that are no record are passed over.
 * 2. Every mount holds a shared lock on the file. Only a mount that is alone may rewrite it.
 * 3. The entry of a removed file stays, since a backup may still hold that file. */
#include "fuse/ledger/ledger.h"

#include <errno.h>
#include <fcntl.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fslib/base/file.h"
#include "fslib/base/host_time.h"
#include "fuse/ledger/reads.h"

enum {
    SPARE_RECORDS = 2048,     /* outdated records that are not worth a rewrite */
    MOST_IDLE_ENTRIES = 8192, /* beyond this, a rewrite drops the files that this mount never saw */
    SECONDS_PER_DAY = 24 * 60 * 60,
    TURN_PAUSE = 200,       /* microseconds */
    MOST_TURN_PAUSES = 250, /* a mount that is stopped in its turn must not hold up the others */
};

static const char file_name[] = "ledger";

struct ledger {
    const struct log *log;
    int folder;
    int file;       /* -1 when working from memory */
    off_t read_to;  /* the records before this offset have been read */
    size_t records; /* in the file, roughly */
    size_t excused; /* the records that it had when it last could not be rewritten */
    bool damaged;
    void *entries; /* a tsearch tree of struct ledger_entry */
    size_t entry_count;
    struct buffer reads; /* see reads.h */
    bool knows_disk;     /* an earlier mount has listed it */
    struct buffer unwritten;
};

static int compare_paths(const void *a, const void *b)
{
    return strcmp(a, b);
}

static struct ledger_entry *find_entry(struct ledger *ledger, const char *path)
{
    struct ledger_entry **found = tfind(path, &ledger->entries, compare_paths);
    if (found == NULL) {
        return NULL;
    }
    (*found)->used = true;
    return *found;
}

static void put_entry(struct ledger *ledger, const struct ledger_entry *value)
{
    struct ledger_entry **found = tfind(value->path, &ledger->entries, compare_paths);
    if (found != NULL) {
        const struct ledger_entry old = **found;
        **found = *value;
        (*found)->used |= old.used;
        (*found)->displaced =
            old.current.digest == value->current.digest ? old.displaced : old.current;
        return;
    }
    struct ledger_entry *entry = malloc(sizeof *entry);
    if (entry == NULL) {
        return;
    }
    *entry = *value;
    if (tsearch(entry, &ledger->entries, compare_paths) == NULL) {
        free(entry);
        return;
    }
    ledger->entry_count++;
}

/* ---- The file ---- */

static void give_up(struct ledger *ledger, int cause)
{
    log_line(ledger->log,
             "cannot keep the ledger (%s): exact sizes and times last only until the unmount",
             strerror(cause));
    file_close(&ledger->file);
}

/* Opens and locks the file. Another mount may replace it before the lock is ours. */
static void attach(struct ledger *ledger)
{
    struct stat status = {0};
    while (status.st_nlink == 0) {
        file_close(&ledger->file);
        ledger->file = state_open_file(ledger->folder, file_name, O_RDWR | O_APPEND | O_CREAT);
        if (ledger->file < 0) {
            give_up(ledger, -ledger->file);
            return;
        }
        if (flock(ledger->file, LOCK_SH) < 0 || fstat(ledger->file, &status) < 0) {
            give_up(ledger, errno);
            return;
        }
    }
    ledger->read_to = 0;
    ledger->records = 0;
}

static void take_entry(struct ledger *ledger, const struct ledger_entry *entry)
{
    struct read_mark mark;
    if (read_mark_from_entry(entry, &mark)) {
        buffer_append(&ledger->reads, &mark, sizeof mark);
    } else {
        put_entry(ledger, entry);
    }
}

static void read_records(struct ledger *ledger)
{
    struct buffer bytes = {0};
    int result = file_read_rest(ledger->file, ledger->read_to, VFS_MAX_IMAGE_BYTES, &bytes);
    ledger->damaged |= result == -EFBIG;
    size_t offset = 0;
    while (offset + LEDGER_RECORD_SIZE <= bytes.size) {
        struct ledger_entry entry;
        if (ledger_decode(bytes.bytes + offset, &entry)) {
            take_entry(ledger, &entry);
            offset += LEDGER_RECORD_SIZE;
        } else {
            ledger->damaged = true;
            offset++;
        }
    }
    ledger->read_to += (off_t)offset;
    ledger->records = (size_t)ledger->read_to / LEDGER_RECORD_SIZE;
    buffer_free(&bytes);
}

static void queue_record(struct ledger *ledger, const struct ledger_entry *entry)
{
    uint8_t record[LEDGER_RECORD_SIZE];
    ledger_encode(entry, record);
    if (ledger->file >= 0 && buffer_append(&ledger->unwritten, record, sizeof record) < 0) {
        give_up(ledger, ENOMEM);
    }
}

static void queue_mark(struct ledger *ledger, const struct read_mark *mark)
{
    const struct ledger_entry entry = read_mark_to_entry(mark);
    queue_record(ledger, &entry);
}

static void queue_recent_marks(struct ledger *ledger)
{
    const struct read_mark *marks = (const void *)ledger->reads.bytes;
    for (size_t i = 0; i < ledger->reads.size / sizeof *marks; i++) {
        if (!reads_have_lapsed(marks[i].second)) {
            queue_mark(ledger, &marks[i]);
        }
    }
}

/* twalk() passes no context, and musl has no twalk_r(). */
static _Thread_local struct ledger *walked;

static void queue_if_wanted(const void *branch, VISIT visit, int depth)
{
    (void)depth;
    struct ledger *ledger = walked;
    const struct ledger_entry *entry = *(struct ledger_entry *const *)branch;
    if ((visit == postorder || visit == leaf) &&
        (entry->used || ledger->entry_count <= MOST_IDLE_ENTRIES)) {
        queue_record(ledger, entry);
    }
}

/* Rewrites the file without its outdated records, unless another mount has it open. */
static void compact(struct ledger *ledger)
{
    struct stat status;
    if (flock(ledger->file, LOCK_EX | LOCK_NB) == 0 && fstat(ledger->file, &status) == 0 &&
        status.st_nlink > 0) {
        read_records(ledger);
        walked = ledger;
        twalk(ledger->entries, queue_if_wanted);
        queue_recent_marks(ledger);
        state_replace(ledger->folder, file_name, &ledger->unwritten, NULL, true);
        ledger->unwritten.size = 0;
    }
    /* A refused upgrade has dropped the shared lock too. */
    if (flock(ledger->file, LOCK_SH) < 0 || fstat(ledger->file, &status) < 0 ||
        status.st_nlink == 0) {
        attach(ledger);
    }
    ledger->excused = ledger->records;
    ledger->damaged = false;
}

void ledger_flush(struct ledger *ledger, bool durable)
{
    size_t size = ledger->unwritten.size;
    ledger->unwritten.size = 0;
    if (ledger->file >= 0 && size > 0) {
        int result = file_write_all(ledger->file, FILE_POSITION, ledger->unwritten.bytes, size);
        if (result < 0) {
            give_up(ledger, -result);
        }
        ledger->records += size / LEDGER_RECORD_SIZE;
    }
    size_t most_records = ledger->excused + 2 * ledger->entry_count + SPARE_RECORDS;
    if (ledger->file >= 0 && (ledger->damaged || ledger->records > most_records)) {
        compact(ledger);
    }
    if (ledger->file >= 0 && durable && fdatasync(ledger->file) < 0) {
        give_up(ledger, errno);
    }
}

bool ledger_catch_up(struct ledger *ledger)
{
    if (ledger->unwritten.size > 0) {
        ledger_flush(ledger, false);
    }
    off_t before = ledger->read_to;
    if (ledger->file >= 0) {
        read_records(ledger);
    }
    return ledger->read_to != before;
}

static bool set_turn(const struct ledger *ledger, short type)
{
    struct flock turn = {.l_type = type, .l_whence = SEEK_SET, .l_len = 1};
    return ledger->file < 0 || fcntl(ledger->file, F_OFD_SETLK, &turn) == 0 || errno != EAGAIN;
}

void ledger_begin_scan(struct ledger *ledger)
{
    for (int pauses = 0; !set_turn(ledger, F_WRLCK) && pauses < MOST_TURN_PAUSES; pauses++) {
        host_time_pause(TURN_PAUSE);
    }
}

void ledger_end_scan(struct ledger *ledger)
{
    reads_drop_lapsed(&ledger->reads);
    ledger_flush(ledger, false);
    set_turn(ledger, F_UNLCK);
}

struct ledger *ledger_open(int folder, const struct log *log)
{
    struct ledger *ledger = malloc(sizeof *ledger);
    if (ledger == NULL) {
        return NULL;
    }
    *ledger = (struct ledger){.log = log, .folder = folder, .file = -1};
    if (folder >= 0) {
        attach(ledger);
        ledger_catch_up(ledger);
    }
    ledger->knows_disk = ledger->entry_count > 0;
    if (ledger->damaged) {
        log_line(log, "the ledger is damaged: some sizes and dates now come from the disk, so "
                      "make the next backup with rsync --checksum");
    }
    return ledger;
}

void ledger_close(struct ledger *ledger)
{
    if (ledger == NULL) {
        return;
    }
    ledger_flush(ledger, false);
    file_close(&ledger->file);
    tdestroy(ledger->entries, free);
    buffer_free(&ledger->reads);
    buffer_free(&ledger->unwritten);
    free(ledger);
}

/* ---- What to show ---- */

void ledger_record(struct ledger *ledger, const char *path, const struct version *version,
                   const struct version *previous)
{
    int64_t second = version->mtime.tv_sec;
    struct ledger_entry entry = {.current = *version,
                                 .previous = previous == NULL ? *version : *previous,
                                 .earliest = second,
                                 .latest = second,
                                 .used = true};
    snprintf(entry.path, sizeof entry.path, "%s", path);
    const struct ledger_entry *old = find_entry(ledger, path);
    if (old != NULL) {
        entry.earliest = old->earliest < second ? old->earliest : second;
        entry.latest = old->latest > second ? old->latest : second;
    }
    put_entry(ledger, &entry);
    queue_record(ledger, &entry);
}

void ledger_confirm(struct ledger *ledger, const char *path)
{
    struct ledger_entry *entry = find_entry(ledger, path);
    if (entry != NULL && entry->previous.digest != entry->current.digest) {
        entry->previous = entry->current;
        queue_record(ledger, entry);
        ledger_flush(ledger, false);
    }
}

void ledger_note_read(struct ledger *ledger, const char *path, const struct look *look,
                      struct timespec mtime)
{
    if (reads_have_lapsed(mtime.tv_sec)) {
        return;
    }
    const struct read_mark mark = read_mark_of(path, look, mtime.tv_sec);
    if (!reads_contain(&ledger->reads, &mark)) {
        reads_drop_lapsed(&ledger->reads);
        buffer_append(&ledger->reads, &mark, sizeof mark);
        queue_mark(ledger, &mark);
        ledger_flush(ledger, false);
    }
}

static bool recall(const struct version *known, struct version *version)
{
    if (known->digest != version->digest || known->stored != version->stored ||
        known->size > version->size) {
        return false;
    }
    *version = *known;
    return true;
}

bool ledger_recall(struct ledger *ledger, const char *path, struct version *version)
{
    const struct ledger_entry *entry = find_entry(ledger, path);
    return entry != NULL && (recall(&entry->current, version) || recall(&entry->previous, version));
}

static bool is_later(struct timespec one, struct timespec other)
{
    return one.tv_sec != other.tv_sec ? one.tv_sec > other.tv_sec : one.tv_nsec > other.tv_nsec;
}

/* For a file that may be far older than the sighting, such as any at the first mount. */
static struct timespec date_by_disk(const struct ledger *ledger, const struct version *version,
                                    const struct sighting *sighting)
{
    if (sighting->live || version->stored == LEDGER_UNDATED) {
        return sighting->time;
    }
    int64_t age = sighting->time.tv_sec - version->stored;
    bool is_last_write = ledger->knows_disk && age >= 0 && age < SECONDS_PER_DAY;
    return is_last_write ? sighting->time : (struct timespec){.tv_sec = version->stored};
}

/* The disk shows something else under this path than it last did. */
static void date_change(const struct ledger_entry *entry, struct version *version,
                        const struct sighting *sighting)
{
    const struct version *last = &entry->current;
    version->mode = last->mode;
    if (version->digest == last->digest && last->size <= version->size) {
        version->size = last->size;
        version->mtime = version->stored == LEDGER_UNDATED ? last->mtime : version->mtime;
        return;
    }
    if (version->digest == entry->displaced.digest && entry->displaced.size <= version->size) {
        version->size = entry->displaced.size;
    }
    /* An image that was put back with its old mtime does not tell when it changed. */
    struct timespec now = ledger_now();
    bool tells = is_later(sighting->time, last->mtime) || is_later(last->mtime, now);
    version->mtime = tells && is_later(now, sighting->time) ? sighting->time : now;
}

bool ledger_observe(struct ledger *ledger, const char *path, struct version *version,
                    const struct sighting *sighting)
{
    if (ledger_recall(ledger, path, version)) {
        return false;
    }
    const struct ledger_entry *entry = find_entry(ledger, path);
    version->mode = 0;
    version->mtime = date_by_disk(ledger, version, sighting);
    if (entry != NULL) {
        date_change(entry, version, sighting);
    }
    ledger_record(ledger, path, version, NULL);
    return true;
}

/* Which versions of that second were read is no longer known, so any may have been. */
static bool may_have_shown_other(const struct ledger_entry *entry, const struct look *look,
                                 int64_t second)
{
    return entry != NULL && second >= entry->earliest && second <= entry->latest &&
           (look->digest != entry->current.digest || second != entry->current.mtime.tv_sec);
}

bool ledger_make_distinct(struct ledger *ledger, const char *path, const struct look *look,
                          struct timespec *mtime)
{
    int64_t wanted = mtime->tv_sec;
    if (reads_have_lapsed(wanted) && may_have_shown_other(find_entry(ledger, path), look, wanted)) {
        *mtime = ledger_now();
    }
    int64_t second = reads_free_second(&ledger->reads, read_mark_of(path, look, mtime->tv_sec));
    if (second != mtime->tv_sec) {
        *mtime = (struct timespec){.tv_sec = second};
    }
    return second != wanted;
}
