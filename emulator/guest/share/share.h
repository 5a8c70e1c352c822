/* Sharing a disk between a guest and other processes: the half that is the same for all systems.
 * docs/internals/sharing.md gives the rules. A module for one system only decodes calls and pokes
 * its system:
 *
 *   once it recognises the system    share_attach()
 *   at each call that uses a disk    share_enter(), and a trap on the return address
 *   at that trap                     share_returning(), then share_leave()
 *   when a program has ended         share_program_end()
 *
 * Commits, the claim, pins, stale control blocks and the last guard all follow from these. Calls
 * that use no disk are not entered, nor are those that run a whole program.
 *
 * While a file is being written, the commits of its calls are gathered into one, so that the host
 * does not see half a save. That ends at a close, at a wait, or when the save stalls or drags on.
 * Many saves begin with a delete, so the commit of a SHARE_CHANGE waits a moment for a create to
 * join it. A file that is published before its close is marked, and nobody else reads it.
 *
 * Sectors written outside any call (FORMAT, a disk editor) are committed one by one, and keep the
 * claim until the program ends, also on the disks whose sectors it has read. With no system
 * attached they keep it until a reset, and a disk that another process has changed is
 * write-protected. */
#ifndef EMULATOR_GUEST_SHARE_SHARE_H
#define EMULATOR_GUEST_SHARE_SHARE_H

#include "emulator/base/drive.h"

struct share;

enum { SHARE_ALL_DRIVES = (1 << DRIVE_SLOTS) - 1 };

struct share_system {
    /* It keeps its free-space map in RAM, so it needs the claim until written files are closed. */
    bool allocates_in_memory;
    /* The disk was changed or swapped: make the system forget what it knows of it. Called from an
     * outermost share_enter(), before the call runs, and never while the guest has unclosed blocks
     * on that drive. After false, a call on that drive fails and the next tries again. Sectors that
     * it uses count as the call's. NULL for a system that keeps nothing of a disk between calls. */
    bool (*refresh)(void *context, unsigned drive);
    /* For a system whose programs take any failed read for the end of the file: puts this text on
     * its screen. Until it next waits for a key, such a program can then change no file. */
    void (*show_error)(void *context, const char *text);
};

enum share_action {
    SHARE_LOOK,   /* only reads: search, select, load, free space */
    SHARE_CHANGE, /* may write, and is done when it returns: delete, rename, attributes, flush */
    SHARE_OPEN,   /* pins the file */
    SHARE_CREATE, /* claims and pins */
    SHARE_READ,   /* these three use an open control block */
    SHARE_WRITE,  /* claims */
    SHARE_CLOSE,  /* claims if the file was written */
};

struct share_call {
    enum share_action action;
    unsigned drives; /* a bit for each drive that the call may mean */
    bool claims;     /* take the claim though the action does not, as for an open that writes */

    bool removes;    /* a SHARE_CHANGE that deletes files: those not closed yet never will be */
    bool will_close; /* an open or create, that is sure to be closed, so its pin outlasts waits */
    /* The system may use the block after the program ends. It is then unpinned, but still watched
     * for changes. */
    bool outlives_program;
    /* The system has no way to report a failure of this call, or it goes on with an earlier one.
     * So it runs though a refresh has failed, and only the last guard stops its writes. */
    bool cannot_fail;

    /* From SHARE_OPEN on, and the path also for a SHARE_CHANGE that names a file. A block that was
     * copied or moved is known again by its path. */
    uint32_t block;          /* the control block's address */
    char path[VFS_PATH_MAX]; /* see vfs_path_of(); empty if the block no longer holds its name */

    uint32_t return_address, stack; /* as they will be when the call has returned */
    unsigned function;              /* for the module's own use */
};

/* NULL for `system` says that the one attached is gone. */
void share_attach(struct share *share, const struct share_system *system, void *context);

/* Picks up outside commits, pauses the guest until it has the claim and the pin that the call
 * needs, and refreshes the guest. Until the outermost call is left the disks stand still, and
 * writes (sectors, or vfs_write() and the like) gather in one commit. So an outermost call must
 * name every drive that it may write. After a failure the call is not entered:
 *   -ESTALE     the file changed under this control block, or one that the program has just read,
 *               or the guest could not be refreshed: return a disk error, without running the call
 *   -ECANCELED  the emulator ends or resets; the machine is stopped and no write will land */
int share_enter(struct share *share, const struct share_call *call);
/* The entered call that returns here, or NULL. Calls inside it that never returned are dropped.
 * After an open or create, the module may correct its `drives` and `path` to the file found. */
struct share_call *share_returning(struct share *share, uint32_t address, uint32_t stack);
/* Ends the innermost call; `succeeded` matters for open, create and close. A failure means that
 * the commit was lost. The user has been told; tell the guest too if there is a way. */
int share_leave(struct share *share, bool succeeded);
/* How many calls are entered and not left. */
unsigned share_depth(const struct share *share);
/* The entered calls will never return, yet the program goes on. Commits what they wrote. */
void share_abandon_calls(struct share *share);
/* The same, and gives up every claim and pin. Call it once the system has flushed its buffers,
 * and again before the next program if the system has meanwhile read sectors outside any call. */
void share_program_end(struct share *share);
/* Where a system runs several programs: which has the CPU from now on, and that one has ended.
 * The end gives up only what that program held. */
void share_process_runs(struct share *share, uint32_t process);
void share_process_end(struct share *share, uint32_t process);

/* Within a call that claims: keeps the claim on these drives until the program ends, for a
 * program that is handed the system's own map. */
void share_hold(struct share *share, unsigned drives);
/* After -EBUSY from the library: pauses a moment and shows why. 0 to try again, or -ECANCELED. */
int share_pause(struct share *share, unsigned drive);
/* False when a test has set VINTAGEFS_TEST_UNPROTECTED: then nothing is claimed, pinned, refreshed
 * or guarded, and a module must leave out whatever else it does to protect the disk. */
bool share_protects(const struct share *share);

#endif
