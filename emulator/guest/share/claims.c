#include "emulator/guest/share/claims.h"

#include <errno.h>
#include <string.h>

#include "fslib/base/error.h"
#include "fslib/base/host_time.h"

enum {
    /* Most hosts are done at once; a long wait should cost no CPU. */
    QUICK_RETRIES = 50,
    QUICK_RETRY_MILLISECONDS = 2,
    SLOW_RETRY_MILLISECONDS = 20,
    PATIENT_RETRIES = 200,
    /* Nobody queues for the claim, so a guest that keeps taking it leaves a gap now and then. */
    LONGEST_TURN_MICROSECONDS = 500000,
    GAP_MICROSECONDS = 30000,
};

/* In microseconds. It must pass on both clocks, so that neither a busy host nor a guest at its real
 * speed has a save published in halves. */
struct span {
    int64_t host;
    uint64_t guest;
};

static const struct span lingering = {.host = 2000, .guest = 100000};
static const struct span stalled_save = {.host = 500000, .guest = 5000000};
static const struct span longest_save = {.host = 3000000, .guest = 120000000};

static bool has_drive(const struct share *share, unsigned drives, unsigned drive)
{
    return drives >> drive & 1 && share->drives[drive].volume;
}

static const char *image_name(struct share *share, unsigned drive)
{
    struct vfs_info info;
    return drive_info(&share->drives[drive], &info) ? basename(info.path) : "the disk";
}

void claims_tell(struct share *share, unsigned drive, const char *text)
{
    struct vfs_error line;
    error_set(&line, "%s: %s", image_name(share, drive), text);
    share->host.notice(share->host.context, line.text);
}

/* ---- Outside commits ---- */

static void mark_stale(struct share *share, unsigned drive, bool every_file)
{
    struct shared_drive *state = &share->states[drive];
    bool caches_nothing = share->system && share->system->refresh == NULL;
    state->stale |= !caches_nothing || share->depth > 0;
    state->stale_directly |= state->read_directly;
    state->changed = true;
    open_files_compare(&share->files, &share->drives[drive], every_file);
}

static void note_changes(struct share *share, unsigned drive)
{
    struct shared_drive *state = &share->states[drive];
    struct drive *device = &share->drives[drive];
    uint64_t changes = vfs_outside_changes(device->volume);
    if (changes != state->outside_changes) {
        struct vfs_info info;
        device->writable = drive_info(device, &info) && info.sectors_writable;
        state->outside_changes = changes;
        if (share->protects) {
            mark_stale(share, drive, false);
        }
    }
    struct vfs_error notice;
    while (vfs_take_notice(device->volume, &notice)) {
        claims_tell(share, drive, notice.text);
    }
}

void claims_look(struct share *share, unsigned drive)
{
    if (share->drives[drive].volume) {
        share->states[drive].unreadable = vfs_refresh(share->drives[drive].volume) < 0;
        note_changes(share, drive);
    }
    share->states[drive].checked = true;
}

/* ---- Taking and giving up ---- */

static int pause_guest(struct share *share, const char *reason, int milliseconds)
{
    share->cancelled |= !share->host.pause(share->host.context, reason, milliseconds);
    return share->cancelled ? -ECANCELED : 0;
}

static void describe_wait(struct share *share, unsigned drive, struct vfs_error *reason)
{
    error_set(reason, "%s", vfs_last_error(share->drives[drive].volume));
    error_set(reason, "waiting for %s: %s", image_name(share, drive), reason->text);
}

int share_pause(struct share *share, unsigned drive)
{
    struct vfs_error reason;
    describe_wait(share, drive, &reason);
    return pause_guest(share, reason.text, SLOW_RETRY_MILLISECONDS);
}

static int give_others_a_turn(struct share *share, unsigned drive)
{
    struct shared_drive *state = &share->states[drive];
    int64_t now = host_time_steady();
    int64_t gap_end = state->released_at + GAP_MICROSECONDS;
    if (now < gap_end && now - state->busy_since < LONGEST_TURN_MICROSECONDS) {
        return 0;
    }
    struct vfs_holder other;
    if (now < gap_end && vfs_holders(share->drives[drive].volume, &other, 1) > 0) {
        while (now < gap_end && pause_guest(share, NULL, (int)(gap_end - now) / 1000 + 1) == 0) {
            now = host_time_steady();
        }
    }
    state->busy_since = now;
    return share->cancelled ? -ECANCELED : 0;
}

void claims_unpin(struct share *share, struct share_frame *frame, unsigned drives)
{
    for (unsigned drive = 0; drive < DRIVE_SLOTS; drive++) {
        if (has_drive(share, drives, drive)) {
            vfs_unpin(share->drives[drive].volume, frame->pinned_path, VFS_PIN_GUEST);
        }
    }
}

/* All or nothing, so that a guest which waits is in nobody's way. A lock that fails for another
 * reason than a holder is left out: the write that needed it will fail in its turn. */
static bool try_to_take(struct share *share, unsigned drives, struct share_frame *frame,
                        struct vfs_error *reason)
{
    unsigned claimed = 0;
    unsigned pinned = 0;
    int result = 0;
    for (unsigned drive = 0; drive < DRIVE_SLOTS && result != -EBUSY; drive++) {
        struct vfs_volume *volume = share->drives[drive].volume;
        if (has_drive(share, drives, drive)) {
            result = vfs_claim(volume);
            claimed |= (unsigned)(result == 0) << drive;
        }
        if (result != -EBUSY && frame && has_drive(share, frame->pinned_drives, drive)) {
            result = vfs_pin(volume, frame->pinned_path, VFS_PIN_GUEST);
            pinned |= (unsigned)(result == 0) << drive;
        }
        if (result == -EBUSY) {
            describe_wait(share, drive, reason);
        }
    }
    for (unsigned drive = 0; drive < DRIVE_SLOTS; drive++) {
        if (has_drive(share, claimed, drive) && result == -EBUSY) {
            vfs_unclaim(share->drives[drive].volume);
        } else if (has_drive(share, claimed, drive)) {
            share->states[drive].claimed = true;
        }
    }
    if (frame && result == -EBUSY) {
        claims_unpin(share, frame, pinned);
    } else if (frame) {
        frame->pinned_drives = pinned;
    }
    return result != -EBUSY;
}

static unsigned unclaimed(const struct share *share, unsigned drives)
{
    for (unsigned drive = 0; drive < DRIVE_SLOTS; drive++) {
        if (share->states[drive].claimed || !share->drives[drive].writable) {
            drives &= ~(1U << drive);
        }
    }
    return drives;
}

int claims_take(struct share *share, unsigned drives, struct share_frame *frame)
{
    int result = share->cancelled ? -ECANCELED : 0;
    for (unsigned drive = 0; drive < DRIVE_SLOTS && result == 0; drive++) {
        if (has_drive(share, unclaimed(share, drives), drive)) {
            result = give_others_a_turn(share, drive);
        }
    }
    struct vfs_error reason;
    for (unsigned tries = 0; result == 0; tries++) {
        if (try_to_take(share, unclaimed(share, drives), frame, &reason)) {
            break;
        }
        /* The holder may in turn be waiting for a drive on which this guest is saving. */
        if (tries == PATIENT_RETRIES && share->depth == 0) {
            claims_commit(share, true);
            claims_release_spare(share);
        }
        bool quick = tries < QUICK_RETRIES;
        result = pause_guest(share, quick ? NULL : reason.text,
                             quick ? QUICK_RETRY_MILLISECONDS : SLOW_RETRY_MILLISECONDS);
    }
    return result;
}

void claims_hold(struct share *share, unsigned drive)
{
    struct shared_drive *state = &share->states[drive];
    bool for_another = state->held && state->holder != share->files.process;
    state->holder = for_another ? SHARE_SEVERAL : share->files.process;
    state->held = state->claimed && share->protects;
}

void claims_release(struct share *share, unsigned drive)
{
    struct shared_drive *state = &share->states[drive];
    if (state->in_transaction) {
        vfs_rollback(share->drives[drive].volume);
    }
    if (state->wrote) {
        open_files_accept(&share->files, &share->drives[drive]);
    }
    unfinished_settle(&state->marks, &share->files, &share->drives[drive], state->writes_unnamed);
    if (state->claimed) {
        vfs_unclaim(share->drives[drive].volume);
        state->released_at = host_time_steady();
    }
    state->in_transaction = false;
    state->wrote = false;
    state->claimed = false;
    state->held = false;
}

bool claims_hide_blocks(const struct share *share, unsigned drive)
{
    return share->system && share->system->allocates_in_memory &&
           open_files_written(&share->files, &share->drives[drive]);
}

void claims_release_spare(struct share *share)
{
    for (unsigned drive = 0; drive < DRIVE_SLOTS; drive++) {
        struct shared_drive *state = &share->states[drive];
        if (state->in_transaction) {
            continue;
        }
        unfinished_settle(&state->marks, &share->files, &share->drives[drive],
                          state->writes_unnamed);
        if (state->claimed && !state->held && !claims_hide_blocks(share, drive)) {
            claims_release(share, drive);
        }
    }
}

/* ---- Commits ---- */

static bool has_passed(const struct share *share, struct share_instant since, struct span span)
{
    const struct clock *clock = share->host.clock;
    return clock_now(clock) - since.guest >= clock_microseconds(clock, span.guest) &&
           host_time_steady() - since.host >= span.host;
}

int claims_begin(struct share *share, unsigned drive)
{
    struct shared_drive *state = &share->states[drive];
    state->written_at = (struct share_instant){host_time_steady(), clock_now(share->host.clock)};
    if (state->in_transaction) {
        return 0;
    }
    state->begun_at = state->written_at;
    state->lingers = false;
    int result = vfs_begin(share->drives[drive].volume);
    state->in_transaction = result == 0;
    state->unreadable &= result < 0;
    note_changes(share, drive);
    state->wrote = true;
    return result;
}

static int commit(struct share *share, unsigned drive)
{
    struct vfs_volume *volume = share->drives[drive].volume;
    struct shared_drive *state = &share->states[drive];
    if (!state->in_transaction) {
        return 0;
    }
    state->in_transaction = false;
    /* Cut off in the middle of a call or a save, the guest leaves the old file rather than half. */
    if (share->cancelled &&
        (share->depth > 0 || open_files_for_writing(&share->files, &share->drives[drive]))) {
        vfs_rollback(volume);
        return -ECANCELED;
    }
    int result =
        unfinished_mark(&state->marks, &share->files, &share->drives[drive], state->writes_unnamed);
    result = result < 0 ? result : vfs_commit(volume);
    if (result < 0) {
        vfs_rollback(volume);
        struct vfs_error line;
        error_set(&line, "the guest's last write is lost: %s", vfs_last_error(volume));
        claims_tell(share, drive, line.text);
        share->lost_a_commit = true;
        /* The guest now believes in a disk that never was. */
        mark_stale(share, drive, true);
    }
    return result;
}

static bool is_saving(const struct share *share, unsigned drive)
{
    const struct shared_drive *state = &share->states[drive];
    if (!state->in_transaction ||
        !(state->lingers || open_files_for_writing(&share->files, &share->drives[drive]))) {
        return false;
    }
    return !has_passed(share, state->written_at, stalled_save) &&
           !has_passed(share, state->begun_at, longest_save);
}

void claims_stop_lingering(struct share *share)
{
    for (unsigned drive = 0; drive < DRIVE_SLOTS; drive++) {
        struct shared_drive *state = &share->states[drive];
        state->lingers = state->lingers && !has_passed(share, state->written_at, lingering);
    }
}

int claims_commit(struct share *share, bool saves_too)
{
    int first_failure = 0;
    for (unsigned drive = 0; drive < DRIVE_SLOTS; drive++) {
        int result = saves_too || !is_saving(share, drive) ? commit(share, drive) : 0;
        first_failure = first_failure < 0 ? first_failure : result;
    }
    return first_failure;
}

/* ---- Between a drive and its image ---- */

static void look_between_calls(struct share *share, unsigned drive)
{
    if (share->depth == 0 && !share->states[drive].checked) {
        claims_look(share, drive);
    }
}

/* A program that writes sectors may be copying those that it reads, from any drive. So these disks
 * must stand still until it ends. One that cannot be claimed is left to the last guard. */
static int hold_sources(struct share *share)
{
    unsigned sources = 0;
    for (unsigned drive = 0; drive < DRIVE_SLOTS; drive++) {
        const struct shared_drive *state = &share->states[drive];
        bool is_source = state->read_directly && !state->stale_directly && !state->held;
        sources |= (unsigned)(is_source && share->drives[drive].writable) << drive;
    }
    int result = sources ? claims_take(share, sources, NULL) : 0;
    for (unsigned drive = 0; drive < DRIVE_SLOTS && result == 0; drive++) {
        if (sources >> drive & 1) {
            claims_look(share, drive);
            claims_hold(share, drive);
        }
    }
    return result;
}

static void before_read(void *context, struct drive *drive)
{
    struct share *share = context;
    share->host.disk_used(share->host.context);
    look_between_calls(share, drive->number);
    share->states[drive->number].read_directly |= share->depth == 0;
}

static bool protects(void *context, struct drive *drive)
{
    struct share *share = context;
    if (share->system) {
        return false;
    }
    look_between_calls(share, drive->number);
    return share->states[drive->number].stale;
}

/* The drive whose change forbids a write to this one, or -1. */
static int find_outdated(const struct share *share, unsigned target)
{
    for (unsigned drive = 0; drive < DRIVE_SLOTS && share->depth == 0; drive++) {
        if (share->states[drive].stale_directly && (drive == target || share->system)) {
            return (int)drive;
        }
    }
    return share->states[target].stale ? (int)target : -1;
}

static int check_last_guard(struct share *share, unsigned drive)
{
    struct shared_drive *state = &share->states[drive];
    int outdated = find_outdated(share, drive);
    if (outdated < 0) {
        state->told_of_guard = false;
        return 0;
    }
    if (!state->told_of_guard) {
        state->told_of_guard = true;
        claims_tell(share, (unsigned)outdated,
                    share->system ? "a write is refused, as the disk changed under the program; "
                                    "run the program again"
                                  : "write-protected until a reset, as another program changed it");
    }
    return share->system ? -ESTALE : -EROFS;
}

static bool commits_each_write(const struct share *share)
{
    return share->depth == 0 || !share->protects;
}

static int before_write(void *context, struct drive *drive)
{
    struct share *share = context;
    share->host.disk_used(share->host.context);
    bool is_direct = share->depth == 0 && share->protects;
    int result = is_direct && share->system ? hold_sources(share) : 0;
    if (result == 0) {
        result = claims_take(share, 1U << drive->number, NULL);
    }
    if (result == 0) {
        result = claims_begin(share, drive->number);
    }
    if (result == 0) {
        result = check_last_guard(share, drive->number);
    } else if (result != -ECANCELED) {
        claims_tell(share, drive->number, vfs_last_error(drive->volume));
    }
    share->states[drive->number].writes_unnamed |= is_direct && result == 0;
    if (result < 0 && commits_each_write(share)) {
        commit(share, drive->number);
        claims_release_spare(share);
    }
    return result;
}

static int after_write(void *context, struct drive *drive, int result)
{
    struct share *share = context;
    if (result < 0 && result != -ENOENT) {
        claims_tell(share, drive->number, vfs_last_error(drive->volume));
    }
    if (!commits_each_write(share)) {
        return result;
    }
    int committed = commit(share, drive->number);
    claims_hold(share, drive->number);
    claims_release_spare(share);
    return result < 0 ? result : committed;
}

const struct drive_guard claims_guard = {before_read, protects, before_write, after_write};
