/* What the format cannot hold: each file's exact size, mtime and mode, remembered by content.
 *
 * A change is dated when it is seen. The promise to backups: once a version has been read, its name
 * shows no other content with that size and that mtime (in whole seconds), unless a program sets
 * the mtime itself. Only that promise puts an mtime ahead of the clock.
 *
 * The ledger is only an aid: without its file it works from memory, and nothing here can fail a
 * write to the disk. */
#ifndef FUSE_LEDGER_LEDGER_H
#define FUSE_LEDGER_LEDGER_H

#include <sys/types.h>
#include <time.h>

#include "fuse/session/log.h"

#define LEDGER_UNDATED INT64_MIN
#define LEDGER_DRAFT 0 /* the digest of content that is not on the disk yet */

/* One state of one file. */
struct version {
    uint64_t digest; /* of the bytes as the disk holds them */
    int64_t stored;  /* the date on the disk, or LEDGER_UNDATED */
    uint32_t size;   /* without the padding that the disk added */
    mode_t mode;     /* 0 if nobody chose one */
    struct timespec mtime;
};

/* A version as one mount shows it. */
struct look {
    uint64_t digest;
    uint32_t size;
    bool as_text;
};

/* When the disk came to be as it is. */
struct sighting {
    struct timespec time;
    bool live; /* a mount saw it happen; otherwise time is the image's mtime */
};

struct ledger;

/* The clock that dates changes. */
static inline struct timespec ledger_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return now;
}

/* folder is -1 to work from memory. Returns NULL only when out of memory. */
struct ledger *ledger_open(int folder, const struct log *log);
void ledger_close(struct ledger *ledger);

/* Reads what other mounts have recorded. Returns whether there was anything to read. */
bool ledger_catch_up(struct ledger *ledger);
/* Writes out what was recorded here. With durable, it survives a power cut. */
void ledger_flush(struct ledger *ledger, bool durable);

/* These two enclose a look at the whole disk. Mounts take turns, so that they agree on the time of
 * a change that they see together. */
void ledger_begin_scan(struct ledger *ledger);
void ledger_end_scan(struct ledger *ledger);

/* Given what the disk says (digest, stored and size), fills in what to show, and remembers it.
 * Returns whether the version is new to the ledger. */
bool ledger_observe(struct ledger *ledger, const char *path, struct version *version,
                    const struct sighting *sighting);
/* The same for a version that is known. Otherwise returns false, and changes nothing. */
bool ledger_recall(struct ledger *ledger, const char *path, struct version *version);
/* Remembers a version. If it is not on the disk yet, previous is the one that a crash would leave
 * there; otherwise NULL. */
void ledger_record(struct ledger *ledger, const char *path, const struct version *version,
                   const struct version *previous);
/* The version last recorded is on the disk: should the previous one come back, that is a change. */
void ledger_confirm(struct ledger *ledger, const char *path);
/* Somebody opens this version to read it, perhaps for a backup. */
void ledger_note_read(struct ledger *ledger, const char *path, const struct look *look,
                      struct timespec mtime);
/* Moves an mtime forward if a backup may hold other content that looks the same. Returns whether it
 * did. The mtime may be an old one, which a rename brings to this path. */
bool ledger_make_distinct(struct ledger *ledger, const char *path, const struct look *look,
                          struct timespec *mtime);

#endif
