/* The image file: the only code that touches it. locks.h gives the rules for locks.
 *
 * 1. The disk is the image file with the whole commits of its journal applied. store->image holds
 *    that state in memory.
 * 2. A commit appends one checksummed record to the journal and leaves the image file alone. From
 *    then on it survives a kill.
 * 3. A sync makes the journal and its name durable, writes the changed pages to the image, makes
 *    them durable and removes the journal, in that order. So the image file is never half written
 *    without a durable journal that completes it.
 * 4. A journal is applied only to the image that it was started for, which is known by content.
 * 5. A commit makes the journal longer and a sync changes the image's times, so two calls of stat
 *    tell whether the state in memory is still the disk.
 * 6. Where not every opener would find a journal beside the image (it has several names, or its
 *    folder cannot be written), the journal stands in the state folder and each commit is synced.
 * 7. Commits that another tool overwrote before their sync are saved as a separate image.
 * 8. Each commit also goes to the history, which is made durable before the image is written. */
#ifndef FSLIB_STORE_STORE_H
#define FSLIB_STORE_STORE_H

#include <limits.h>

#include "fslib/state/history/actor.h"
#include "fslib/state/history/history.h"
#include "fslib/state/state.h"
#include "fslib/store/io.h"
#include "fslib/store/locks.h"
#include "fslib/store/record.h"

enum journal_place { JOURNAL_BESIDE, JOURNAL_IN_STATE_FOLDER, JOURNAL_PLACES };

/* A name where a journal may stand. */
struct journal {
    int folder; /* or -1 */
    char name[NAME_MAX + 1];
    struct stat seen; /* when it was last read or written; zero if it was missing */
    bool unusable;    /* a file stands there that is no journal of this image */
    bool empty;       /* an unusable one that holds no commit */
};

/* How commits go into the history. */
struct recorder {
    bool off;
    struct actor actor;
    bool undoing; /* the commit in hand goes back to the step restores */
    uint32_t restores;

    struct history_file file;
    bool ready;         /* the file's last entry ends where the commit in hand starts */
    int64_t retry_time; /* after a failure, which has then been told of; else 0 */
};

enum watch { WATCH_IMAGE, WATCH_FOLDER, WATCH_JOURNAL, WATCHES };

enum replacement { NOT_REPLACED, REPLACED, REPLACED_FOR_GOOD };

/* How a large image is held; see mapping.h. A glance serves for the first reading only. */
enum holding { HOLD_IN_MEMORY, HOLD_IN_COPY, HOLD_FOR_A_GLANCE };

struct store {
    struct image image;
    uint64_t reloads; /* grows whenever image.content is changed from outside */
    char path[PATH_MAX];
    struct stat seen;               /* the image file, when it was last read or written */
    struct vfs_error why_read_only; /* empty if the file is open for writing */
    bool removed;
    bool fileless; /* see store_open_bytes() */
    struct locks locks;
    struct state state; /* see store_open_state() */
    struct recorder recorder;
    bool shows_past; /* see store_show_past() */

    /* The rest is the store's own. */
    const struct store_io *io;
    bool wants_writing;
    enum holding holding;
    bool lockless; /* the host filesystem has no locks */
    int fd;
    char name[NAME_MAX + 1];
    struct pages pages;

    struct file_marks marks; /* the file's, when its state folder was sought */
    bool state_sought;
    enum replacement replacement; /* until the new file has been read */

    struct journal journals[JOURNAL_PLACES];
    uint64_t place_key;   /* tells our folder and name from another name of the same file */
    struct journal *live; /* the one with unsynced commits, or NULL */
    int live_fd;
    bool live_writable;
    uint64_t live_base_digest; /* of the content before its first commit */
    struct record_position position;
    bool journal_suspect; /* a sync of it failed, so its pages may never have been written */
    bool has_own_commits;
    int64_t sync_time, sync_deadline, sync_cost; /* microseconds */

    int watch_fd;
    int watches[WATCHES];           /* the latest of each kind, or 0 */
    struct vfs_error why_unwatched; /* empty while no watch has failed */
    bool must_reread;
    struct buffer notices; /* of struct vfs_error */
};

/* A store that cannot be written opens all the same, with why_read_only set. */
int store_open(struct store *store, const char *path, bool writing, const struct store_io *io,
               struct vfs_error *error);
int store_open_holding(struct store *store, const char *path, bool writing, enum holding holding,
                       const struct store_io *io, struct vfs_error *error);

/* An image that has no file of its own. */
struct store_bytes {
    struct buffer *content;
    const char *path; /* only to be shown */
    int64_t mtime;
    const char *why_read_only;
};

/* Takes over the content, which then never changes. */
void store_open_bytes(struct store *store, const struct store_bytes *source);
/* Does not sync. */
void store_close(struct store *store);
/* Why a commit would be refused now, or NULL. */
const char *store_read_only_reason(const struct store *store);

/* Any call below may reload the content; compare reloads afterwards. */
int store_refresh(struct store *store, struct vfs_error *error);
/* As locks_claim(), and -EBUSY also while commits wait in a journal that we cannot see. */
int store_claim(struct store *store, int *holder);

/* Locks the image; -ESTALE if it had to be reloaded. Then change store->image and end the commit,
 * which keeps the changes only if result is 0 and they can be journalled. */
int store_begin_commit(struct store *store, struct vfs_error *error);
int store_end_commit(struct store *store, int result, struct vfs_error *error);
int store_sync(struct store *store, struct vfs_error *error);
int store_sync_due(const struct store *store); /* as vfs_sync_due() */

/* Opens store->state if it is not open. Without create, -ENOENT if the image has no folder. */
int store_open_state(struct store *store, bool create, struct vfs_error *error);

/* Fills an empty buffer with the history, if there is one. It ends at store_present(). */
int store_read_history(struct store *store, struct buffer *bytes, struct vfs_error *error);
struct present store_present(struct store *store);
int store_erase_history(struct store *store, struct vfs_error *error);
/* Takes over the content, and from now on shows that whatever happens to the file. */
void store_show_past(struct store *store, struct buffer *content, const struct entry *step);

int store_watch(struct store *store);
const char *store_watch_obstacle(const struct store *store);
/* Closing waits for the kernel to retire the watches, which can take milliseconds. After this, that
 * goes on during the last sync. */
void store_end_watches(struct store *store);
/* Empties the watch descriptor; store_refresh() does that too. */
void store_drain_watch(struct store *store);
void store_notice(struct store *store, const struct vfs_error *notice);
bool store_take_notice(struct store *store, struct vfs_error *notice);

enum store_overwrite { OVERWRITE_NOTHING, OVERWRITE, OVERWRITE_UNRECORDED };

/* Makes an image file, whole or not at all. */
int store_create(const char *path, const struct buffer *content, enum store_overwrite overwrite,
                 struct vfs_error *error);

#endif
