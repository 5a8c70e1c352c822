/* Other processes notice a sync by the image's times, which two writes in one tick of the host
 * filesystem's clock leave equal. On FAT a tick is two seconds, so waiting for the next would stall
 * every save. The mtime is set ahead instead, by the least step that the filesystem keeps. */
#include "fslib/store/private.h"

#include "fslib/base/bytes.h"
#include "fslib/base/host_time.h"

enum {
    NS_PER_SECOND = 1000000000,
    LONGEST_LEAD = 24 * 60 * 60, /* seconds; an mtime further ahead is somebody else's mistake */
    PAUSE = 1000,                /* microseconds, as is the next */
    COARSEST_TICK = 2100000,
};

/* In nanoseconds: NTFS, exFAT, filesystems that count in seconds, and FAT. */
static const int64_t ticks[] = {100, 10000000, NS_PER_SECOND, 2 * (int64_t)NS_PER_SECOND};

static int64_t nanoseconds_between(struct timespec start, struct timespec end)
{
    int64_t seconds = (int64_t)end.tv_sec - start.tv_sec;
    if (seconds > LONGEST_LEAD || seconds < -LONGEST_LEAD) {
        return INT64_MAX;
    }
    return seconds * NS_PER_SECOND + end.tv_nsec - start.tv_nsec;
}

/* An mtime that has only gone back might be one that a process saw before it was last set ahead. */
static bool has_advanced(struct store *store, const struct stat *before)
{
    return fstat(store->fd, &store->seen) < 0 ||
           nanoseconds_between(before->st_mtim, store->seen.st_mtim) > 0;
}

static bool set_ahead(struct store *store, const struct stat *before)
{
    for (size_t i = 0; i < COUNT_OF(ticks); i++) {
        int64_t nanoseconds = before->st_mtim.tv_nsec + ticks[i];
        const struct timespec times[] = {
            before->st_atim, /* exfat-fuse ignores a call that omits one */
            {before->st_mtim.tv_sec + nanoseconds / NS_PER_SECOND, nanoseconds % NS_PER_SECOND},
        };
        if (futimens(store->fd, times) < 0) {
            return false;
        }
        if (has_advanced(store, before)) {
            return true;
        }
    }
    return false;
}

void times_make_differ(struct store *store)
{
    const struct stat before = store->seen;
    /* Whoever opens the image later reads it afresh. */
    if (has_advanced(store, &before) || locks_next_process(&store->locks, 0) == 0 ||
        set_ahead(store, &before)) {
        return;
    }
    /* Only its owner may choose a file's mtime. */
    for (int64_t waited = 0; waited < COARSEST_TICK; waited += PAUSE) {
        if (fstat(store->fd, &store->seen) < 0 || !io_unchanged(&before, &store->seen)) {
            return;
        }
        host_time_pause(PAUSE);
        futimens(store->fd, NULL);
    }
}
