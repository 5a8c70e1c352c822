/* What the run loop asks of the sharing layer: resets, waits, syncs and changes of disk. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "emulator/guest/share/claims.h"
#include "fslib/base/host_time.h"

enum {
    TURN_MILLISECONDS = 20,  /* between looks at an open commit, or at a sync that is put off */
    MOST_SYNCS_PUT_OFF = 16, /* so many turns later, it is still within a second of its commit */
};

void share_init(struct share *share, struct drive *drives, struct share_host host)
{
    const char *unprotected = getenv("VINTAGEFS_TEST_UNPROTECTED");
    memset(share, 0, sizeof *share);
    share->drives = drives;
    share->host = host;
    share->protects = unprotected == NULL || strcmp(unprotected, "1") != 0;
    for (unsigned drive = 0; drive < DRIVE_SLOTS; drive++) {
        drives[drive].number = drive;
        drives[drive].guard = &claims_guard;
        drives[drive].guard_context = share;
    }
}

static void start_afresh(struct share *share, unsigned drive)
{
    struct vfs_volume *volume = share->drives[drive].volume;
    claims_look(share, drive);
    share->states[drive] =
        (struct shared_drive){.outside_changes = volume ? vfs_outside_changes(volume) : 0};
}

void share_reset(struct share *share)
{
    share->cancelled = true;
    share_program_end(share);
    open_files_forget_all(&share->files);
    share->cancelled = false;
    share->system = NULL;
    for (unsigned drive = 0; drive < DRIVE_SLOTS; drive++) {
        start_afresh(share, drive);
    }
}

void share_guest_draws(struct share *share)
{
    for (unsigned i = 0; i < share->files.count; i++) {
        struct open_file *file = &share->files.files[i];
        file->on_screen = file->pinned || file->resting;
    }
}

/* In the middle of a call this is the system's own question, such as "Abort, Retry, Ignore?". What
 * it wrote is published, as it would be on a real disk, and it keeps its claim. */
void share_guest_waits(struct share *share)
{
    claims_commit(share, true);
    open_files_rest(&share->files);
    share->misled = false;
    if (share->depth == 0) {
        for (unsigned drive = 0; drive < DRIVE_SLOTS; drive++) {
            share->states[drive].writes_unnamed = false;
        }
        claims_release_spare(share);
    }
}

/* A sync takes in others' commits, and a call must see a disk that stands still. So it waits for
 * the call's end, unless that does not come, as when the system asks the user something. Turns are
 * counted rather than time, since a call gets no further while the emulator is stopped. */
int share_sync_drives(struct share *share, bool now)
{
    bool must_wait = !now && share->depth > 0 && share->syncs_put_off < MOST_SYNCS_PUT_OFF;
    bool is_put_off = false;
    int soonest = -1;
    for (unsigned drive = 0; drive < DRIVE_SLOTS; drive++) {
        struct vfs_volume *volume = share->drives[drive].volume;
        share->states[drive].checked = false;
        if (volume == NULL) {
            continue;
        }
        bool gathers = share->states[drive].in_transaction;
        int due = gathers ? TURN_MILLISECONDS : vfs_sync_due(volume);
        if (due == 0 && must_wait) {
            is_put_off = true;
            due = TURN_MILLISECONDS;
        } else if (!gathers && (due == 0 || (due > 0 && now))) {
            if (vfs_sync(volume) < 0) {
                claims_tell(share, drive, vfs_last_error(volume));
            }
            due = vfs_sync_due(volume);
        }
        soonest = host_time_sooner(soonest, due);
    }
    share->syncs_put_off = is_put_off ? share->syncs_put_off + 1 : 0;
    return soonest;
}

int share_sync(struct share *share, bool now)
{
    if (share->depth == 0) {
        claims_stop_lingering(share);
        claims_commit(share, now);
        claims_release_spare(share);
    }
    return share_sync_drives(share, now);
}

int share_change_disk(struct share *share, unsigned drive, struct vfs_volume *volume)
{
    struct drive *device = &share->drives[drive];
    if (share->states[drive].in_transaction || open_files_written(&share->files, device)) {
        return -EBUSY;
    }
    for (unsigned depth = 0; depth < share->depth; depth++) {
        struct share_frame *frame = &share->frames[depth];
        claims_unpin(share, frame, frame->pinned_drives & 1U << drive);
        frame->pinned_drives &= ~(1U << drive);
    }
    open_files_compare(&share->files, device, true);
    share->states[drive].writes_unnamed = false;
    claims_release(share, drive);
    share->lost_a_commit |= drive_insert(device, volume) < 0;
    start_afresh(share, drive);
    share->states[drive].swapped = true;
    return 0;
}
