/* The upper half of the sharing layer: the guest's calls, and what each does to pins and claims. */
#include "emulator/guest/share/share.h"

#include <errno.h>
#include <string.h>

#include "emulator/guest/share/claims.h"
#include "fslib/base/error.h"

static bool uses_open_block(enum share_action action)
{
    return action == SHARE_READ || action == SHARE_WRITE || action == SHARE_CLOSE;
}

static bool opens_block(enum share_action action)
{
    return action == SHARE_OPEN || action == SHARE_CREATE;
}

static bool changes_disk(enum share_action action)
{
    return action == SHARE_CHANGE || action == SHARE_CREATE || action == SHARE_WRITE;
}

bool share_protects(const struct share *share)
{
    return share->protects;
}

unsigned share_depth(const struct share *share)
{
    return share->depth;
}

void share_attach(struct share *share, const struct share_system *system, void *context)
{
    if (system) {
        share_program_end(share); /* that of the boot loader */
    }
    share->system = system;
    share->system_context = context;
}

void share_hold(struct share *share, unsigned drives)
{
    for (unsigned drive = 0; drive < DRIVE_SLOTS; drive++) {
        if (drives >> drive & 1) {
            claims_hold(share, drive);
        }
    }
}

/* ---- Entering a call ---- */

static bool needs_claim(const struct share_call *call, const struct open_file *file)
{
    if (call->action == SHARE_CLOSE) {
        return call->claims || file == NULL || file->for_writing;
    }
    return call->claims || changes_disk(call->action);
}

static void refresh_guest(struct share *share, unsigned drive)
{
    struct shared_drive *state = &share->states[drive];
    const struct share_system *system = share->system;
    if (!(state->stale || state->swapped) || system == NULL || claims_hide_blocks(share, drive)) {
        return;
    }
    if (system->refresh == NULL || system->refresh(share->system_context, drive)) {
        state->stale = false;
        state->swapped = false;
    }
}

/* Brings the volumes up to date, and for an outermost call the guest as well. That may run the
 * guest's own code, whose sectors then belong to the call. */
static void begin_call(struct share *share, unsigned claims)
{
    for (unsigned drive = 0; drive < DRIVE_SLOTS; drive++) {
        bool writes = claims >> drive & 1 && share->states[drive].claimed;
        bool begun = writes && claims_begin(share, drive) == 0;
        if (share->depth == 0 && !begun) {
            claims_look(share, drive);
        }
    }
    share->depth++;
    for (unsigned drive = 0; drive < DRIVE_SLOTS && share->depth == 1; drive++) {
        refresh_guest(share, drive);
    }
}

/* Starts to follow a control block, on the first of the call's drives. */
static struct open_file *follow_block(struct share *share, const struct share_call *call)
{
    for (unsigned drive = 0; drive < DRIVE_SLOTS && call->path[0] != '\0'; drive++) {
        if (call->drives >> drive & 1 && share->drives[drive].volume) {
            return open_files_add(&share->files, &share->drives[drive], call);
        }
    }
    return NULL;
}

static void use_block(struct share *share, const struct share_call *call, struct open_file *file)
{
    if (file == NULL && call->action != SHARE_CLOSE) {
        file = follow_block(share, call);
    }
    if (file) {
        open_file_pin(file);
    }
    if (file && call->action == SHARE_WRITE) {
        file->for_writing |= file->drive->writable;
        file->written |= file->drive->writable;
    } else if (call->action == SHARE_WRITE) {
        for (unsigned drive = 0; drive < DRIVE_SLOTS; drive++) {
            share->states[drive].writes_unnamed |= call->drives >> drive & 1;
        }
        if (share->system && share->system->allocates_in_memory) {
            share_hold(share, call->drives); /* there is no telling when this file is closed */
        }
    }
}

static void end_calls(struct share *share, unsigned depth)
{
    if (depth == 0) {
        claims_commit(share, false);
    }
    while (share->depth > depth) {
        struct share_frame *frame = &share->frames[--share->depth];
        claims_unpin(share, frame, frame->pinned_drives);
    }
    if (depth == 0) {
        claims_release_spare(share);
    }
}

/* A program may take a failed open for a missing file, as it takes a failed read for the end. */
static int refuse_call(struct share *share, const struct share_call *call, const char *text)
{
    bool misleads = call->action == SHARE_READ || call->action == SHARE_OPEN;
    if (misleads && !share->misled && share->system && share->system->show_error) {
        share->misled = true;
        share->system->show_error(share->system_context, text);
    }
    return -ESTALE;
}

static int refuse_stale_block(struct share *share, const struct share_call *call,
                              const struct open_file *file)
{
    struct vfs_error line;
    error_set(&line, "%s changed while the guest had it open; it must be opened again", file->path);
    claims_tell(share, file->drive->number, line.text);
    error_set(&line, "Disk error: %s changed while it was open", file->path);
    return refuse_call(share, call, line.text);
}

/* A close is let through, since it only keeps what was written before the failed read. */
static bool would_save_short_data(const struct share *share, const struct share_call *call)
{
    return share->misled && call->path[0] != '\0' && changes_disk(call->action);
}

/* Why the guest's memory may not match this disk for the call, or NULL. */
static const char *find_doubt(const struct share *share, unsigned drive, bool is_unknown_block)
{
    const struct shared_drive *state = &share->states[drive];
    if (state->unreadable) {
        return vfs_last_error(share->drives[drive].volume);
    }
    if (share->depth == 1 && share->system && (state->stale || state->swapped)) {
        return "it changed, and the guest could not be made to read it again";
    }
    if (is_unknown_block && share->files.overflowed && state->changed) {
        return "it changed, and the guest has too many files open to tell which did";
    }
    return NULL;
}

static int refuse_in_doubt(struct share *share, unsigned drives, bool is_unknown_block)
{
    for (unsigned drive = 0; drive < DRIVE_SLOTS; drive++) {
        bool is_meant = drives >> drive & 1 && share->drives[drive].volume;
        const char *doubt = is_meant ? find_doubt(share, drive, is_unknown_block) : NULL;
        if (doubt) {
            struct vfs_error line;
            error_set(&line, "a call of the guest is refused: %s", doubt);
            claims_tell(share, drive, line.text);
            return -ESTALE;
        }
    }
    return 0;
}

/* The drive on which another guest has written only a part of the file to be opened, or -1. */
static int find_unfinished(const struct share *share, const struct share_call *call)
{
    bool can_wait = opens_block(call->action) && share->depth == 1 && share->protects;
    for (unsigned drive = 0; drive < DRIVE_SLOTS && can_wait; drive++) {
        struct vfs_volume *volume = share->drives[drive].volume;
        if (call->drives >> drive & 1 && volume && vfs_check_whole(volume, call->path) < 0) {
            return (int)drive;
        }
    }
    return -1;
}

static int try_to_enter(struct share *share, const struct share_call *call)
{
    struct share_frame *frame = &share->frames[share->depth];
    *frame = (struct share_frame){.call = *call};
    if (!share->protects) {
        begin_call(share, 0);
        return 0;
    }

    struct open_file *file =
        uses_open_block(call->action) ? open_files_find(&share->files, call) : NULL;
    if (file && file->stale) {
        return refuse_stale_block(share, call, file);
    }
    if (would_save_short_data(share, call)) {
        return -ESTALE;
    }
    unsigned drives = file ? 1U << file->drive->number : call->drives;
    unsigned claims = needs_claim(call, file) ? drives : 0;
    memcpy(frame->pinned_path, file ? file->path : call->path, sizeof frame->pinned_path);
    if (call->action >= SHARE_OPEN && frame->pinned_path[0] != '\0' && !(file && file->pinned)) {
        frame->pinned_drives = drives;
    }
    int result = claims_take(share, claims, frame);
    if (result < 0) {
        return result;
    }
    begin_call(share, claims);
    if (file && file->stale) {
        end_calls(share, share->depth - 1);
        return refuse_stale_block(share, call, file);
    }
    bool is_unknown_block = file == NULL && uses_open_block(call->action);
    if (!call->cannot_fail && refuse_in_doubt(share, drives, is_unknown_block) < 0) {
        end_calls(share, share->depth - 1);
        return refuse_call(share, call, "Disk error: the disk has changed");
    }
    if (uses_open_block(call->action)) {
        use_block(share, call, file);
    }
    return 0;
}

int share_enter(struct share *share, const struct share_call *call)
{
    if (share->depth == SHARE_MAX_DEPTH) {
        share_abandon_calls(share);
    }
    if (share->depth == 0 && share->syncs_put_off > 0) {
        share_sync_drives(share, false);
    }
    share->host.disk_used(share->host.context);
    for (;;) {
        int result = try_to_enter(share, call);
        int drive = result < 0 ? -1 : find_unfinished(share, call);
        if (drive < 0) {
            return result;
        }
        share_abandon_calls(share); /* the other guest may need the claim in order to finish */
        vfs_check_whole(share->drives[drive].volume, call->path);
        if (share_pause(share, (unsigned)drive) < 0) {
            return -ECANCELED;
        }
    }
}

/* ---- Leaving it ---- */

struct share_call *share_returning(struct share *share, uint32_t address, uint32_t stack)
{
    for (unsigned depth = share->depth; depth > 0; depth--) {
        struct share_call *call = &share->frames[depth - 1].call;
        if (call->return_address == address && call->stack == stack) {
            end_calls(share, depth);
            return call;
        }
    }
    return NULL;
}

static void note_opened(struct share *share, const struct share_call *call)
{
    struct open_file *file = follow_block(share, call);
    if (file) {
        file->for_writing |= call->action == SHARE_CREATE;
        open_file_pin(file);
    }
}

/* True if this may be the end of a save. */
static bool note_closed(struct share *share, const struct share_call *call)
{
    struct open_file *file = open_files_find(&share->files, call);
    bool ends_save = needs_claim(call, file);
    if (file) {
        open_files_close(&share->files, file);
    }
    return ends_save;
}

int share_leave(struct share *share, bool succeeded)
{
    if (share->depth == 0) {
        return 0;
    }
    const struct share_call *call = &share->frames[share->depth - 1].call;
    if (succeeded && share->protects) {
        if (opens_block(call->action)) {
            note_opened(share, call);
        } else if (call->action == SHARE_CLOSE) {
            share->finishes |= note_closed(share, call);
        } else if (call->action == SHARE_CHANGE) {
            open_files_drop_missing(&share->files, call->removes);
        }
    }
    for (unsigned drive = 0; drive < DRIVE_SLOTS && call->action == SHARE_CHANGE; drive++) {
        share->states[drive].lingers = true;
    }
    int result = 0;
    if (share->depth == 1) {
        result = claims_commit(share, share->finishes);
        share->finishes = false;
    }
    end_calls(share, share->depth - 1);
    return result;
}

void share_abandon_calls(struct share *share)
{
    claims_commit(share, true);
    end_calls(share, 0);
}

void share_program_end(struct share *share)
{
    share_abandon_calls(share);
    open_files_end_program(&share->files);
    share->misled = false;
    for (unsigned drive = 0; drive < DRIVE_SLOTS; drive++) {
        struct shared_drive *state = &share->states[drive];
        state->writes_unnamed = false;
        state->read_directly = false;
        state->stale_directly = false;
        state->changed = false;
        claims_release(share, drive);
    }
}

void share_process_runs(struct share *share, uint32_t process)
{
    share->files.process = process;
}

void share_process_end(struct share *share, uint32_t process)
{
    share_abandon_calls(share);
    open_files_end_process(&share->files, process);
    for (unsigned drive = 0; drive < DRIVE_SLOTS; drive++) {
        struct shared_drive *state = &share->states[drive];
        if (state->held && state->holder == process) {
            state->held = false;
            state->writes_unnamed = false;
        }
    }
    claims_release_spare(share);
}
