/* The sharing layer's state, and its lower half: each drive's claim, commit and last guard.
 * The run loop and share.c use this; guest modules use share.h.
 *
 * 1. A drive's volume is refreshed only between calls, on the way to taking its claim, or by a
 *    sync that can wait no longer.
 * 2. Every refresh that finds a change sets `stale` and compares the open files.
 * 3. No write reaches a stale drive. Only the system's refresh, or a reset, clears the flag.
 * 4. A transaction is open only while the claim is held, and never while the guest sleeps.
 *    Between calls it stays open only in the middle of a save, for a bounded time.
 * 5. Before the claim goes, the open files accept what the guest wrote under it.
 * 6. No commit shows a part of a file that is not marked as unfinished. */
#ifndef EMULATOR_GUEST_SHARE_CLAIMS_H
#define EMULATOR_GUEST_SHARE_CLAIMS_H

#include "emulator/base/clock.h"
#include "emulator/guest/share/unfinished.h"

enum { SHARE_MAX_DEPTH = 16, SHARE_SEVERAL = INT32_MAX };

/* What the sharing layer asks of the run loop. */
struct share_host {
    /* Serves the user for about that long. `reason` may be NULL. False if the run is over. */
    bool (*pause)(void *context, const char *reason, int milliseconds);
    void (*notice)(void *context, const char *line);
    void (*disk_used)(void *context);
    void *context;
    const struct clock *clock;
};

struct share_instant {
    int64_t host;   /* microseconds */
    uint64_t guest; /* cycles */
};

struct shared_drive {
    bool claimed;
    bool in_transaction;
    bool lingers;    /* the transaction holds a delete or the like, with which a save may begin */
    bool wrote;      /* under this claim */
    bool held;       /* the claim stays until the program ends */
    bool stale;      /* another process changed the disk, and the guest has not been refreshed */
    bool swapped;    /* the user did, so the guest needs a refresh but may write */
    bool checked;    /* for outside commits, since the run loop last had its turn */
    bool unreadable; /* the last look for them failed */
    bool changed;    /* by another process, since the program began */
    bool told_of_guard;
    /* A program that reads sectors outside any call keeps what no refresh can reach. */
    bool read_directly, stale_directly;
    bool writes_unnamed; /* since the last wait, to sectors of which we do not know the file */
    struct unfinished_marks marks;
    uint32_t holder; /* the process for which it is held, or SHARE_SEVERAL */
    uint64_t outside_changes;
    int64_t busy_since, released_at; /* host time */
    struct share_instant begun_at, written_at;
};

struct share_frame {
    struct share_call call;
    unsigned pinned_drives; /* pins that last as long as the call */
    char pinned_path[VFS_PATH_MAX];
};

struct share {
    struct drive *drives;
    struct share_host host;
    bool protects;
    bool cancelled;
    bool lost_a_commit;
    const struct share_system *system; /* NULL while none is recognised */
    void *system_context;
    struct shared_drive states[DRIVE_SLOTS];
    struct open_files files;
    struct share_frame frames[SHARE_MAX_DEPTH];
    unsigned depth;
    unsigned syncs_put_off; /* turns of the run loop for which one has waited for a call's end */
    bool finishes;          /* one of the calls in progress ends a save */
    bool misled;            /* the program may have taken a failed read for the end of its file */
};

/* ---- For the run loop, in run_loop.c ---- */

/* Puts itself between the DRIVE_SLOTS drives and their images. */
void share_init(struct share *share, struct drive *drives, struct share_host host);
/* For a boot or the end: drops a call or save in progress and the system, and frees every lock. */
void share_reset(struct share *share);
/* It paints its screen by cursor addresses. So the files that it has open may be under an editor
 * which makes its work file only at the save, as WordStar does: their pins outlast waits. */
void share_guest_draws(struct share *share);
void share_guest_waits(struct share *share);
/* Syncs what is due, or with `now` everything. Returns the milliseconds to the next, or -1. */
int share_sync(struct share *share, bool now);
/* The same, but commits nothing first. */
int share_sync_drives(struct share *share, bool now);
/* Takes over the volume, which may be NULL, unless it fails with -EBUSY: the guest is writing. */
int share_change_disk(struct share *share, unsigned drive, struct vfs_volume *volume);

/* ---- For share.c and run_loop.c ---- */

extern const struct drive_guard claims_guard;

/* A line for the user about a drive's image. */
void claims_tell(struct share *share, unsigned drive, const char *text);
/* Picks up outside commits. */
void claims_look(struct share *share, unsigned drive);
/* Waits for the claims on `drives` and the frame's pins, all at once. frame may be NULL. */
int claims_take(struct share *share, unsigned drives, struct share_frame *frame);
void claims_unpin(struct share *share, struct share_frame *frame, unsigned drives);
int claims_begin(struct share *share, unsigned drive);
/* Commits on every drive; without `saves_too`, not on one where a save is still going well. */
int claims_commit(struct share *share, bool saves_too);
/* Lets go of the deletes that no create has followed. */
void claims_stop_lingering(struct share *share);
bool claims_hide_blocks(const struct share *share, unsigned drive);
/* Keeps the claim, if the guest has it, until the running program ends. */
void claims_hold(struct share *share, unsigned drive);
void claims_release(struct share *share, unsigned drive);
/* Gives up the claims and marks that nothing needs any more. */
void claims_release_spare(struct share *share);

#endif
