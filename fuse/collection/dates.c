#include "fuse/collection/dates.h"

#include <errno.h>
#include <unistd.h>

#include "fslib/base/file.h"
#include "fslib/base/hash.h"

/* No file has these paths. */
static const char disk_key[] = "/";
static const char names_key[] = "//";

static void open_single(struct dates *dates, const struct collection *collection, const char *path)
{
    dates->single_folder = state_open_named_after(collection->states, path, false);
    if (dates->single_folder >= 0) {
        dates->single = ledger_open(dates->single_folder, &collection->daemon->log);
    }
}

int dates_begin(struct dates *dates, const struct collection *collection, const char *path,
                struct timespec mtime, struct timespec ctime)
{
    struct daemon *daemon = collection->daemon;
    *dates = (struct dates){.sighting.time = mtime};
    dates->folder = state_open_named_after(collection->ledgers, path, true);
    if (dates->folder < 0 && collection->ledgers >= 0) {
        log_line(&daemon->log, "cannot keep a ledger, so its backup needs rsync --checksum");
    }
    dates->ledger = ledger_open(dates->folder < 0 ? -1 : dates->folder, &daemon->log);
    if (dates->ledger == NULL) {
        file_close(&dates->folder);
        return -ENOMEM;
    }
    open_single(dates, collection, path);
    ledger_begin_scan(dates->ledger);
    ledger_catch_up(dates->ledger);
    struct version disk = {.stored = LEDGER_UNDATED};
    dates->is_first = ledger_observe(dates->ledger, disk_key, &disk, &dates->sighting);
    /* A commit that is still in the journal has not moved the image's times. And another image may
     * have been put here with any mtime, but not with any ctime. */
    if (vfs_sync_due(daemon->volume) >= 0) {
        dates->sighting.time = ledger_now();
    } else if (!dates->is_first && ctime.tv_sec != mtime.tv_sec) {
        dates->sighting.time = ctime;
    }
    return 0;
}

void dates_find_size(struct dates *dates, const char *path, struct version *version)
{
    if (dates->single != NULL) {
        ledger_recall(dates->single, path, version);
    }
}

void dates_find_time(struct dates *dates, const char *path, struct version *version,
                     const struct look *look)
{
    /* The same sectors with another exact size are another version. */
    struct version own = *version;
    own.digest = hash_bytes(version->digest, &version->size, sizeof version->size);
    const struct look own_look = {own.digest, look->size, look->as_text};
    bool was_recalled = version->mtime.tv_sec != 0;
    if ((dates->is_first && was_recalled) ||
        (ledger_observe(dates->ledger, path, &own, &dates->sighting) &&
         ledger_make_distinct(dates->ledger, path, &own_look, &own.mtime))) {
        ledger_record(dates->ledger, path, &own, NULL);
    }
    /* The ledger will be closed by the time that the file is read. */
    ledger_note_read(dates->ledger, path, &own_look, own.mtime);
    version->mtime = own.mtime;
}

struct timespec dates_end(struct dates *dates, uint64_t names)
{
    struct version folder = {.digest = names, .stored = LEDGER_UNDATED};
    ledger_observe(dates->ledger, names_key, &folder, &dates->sighting);
    ledger_end_scan(dates->ledger);
    ledger_close(dates->ledger);
    ledger_close(dates->single);
    file_close(&dates->folder);
    file_close(&dates->single_folder);
    return folder.mtime;
}
