/* Transactions. Changes gather in the decoded disk, under the claim and with no lock on the data,
 * so readers never wait for them. The commit encodes them and hands them to the store. */
#include "fslib/volume/volume.h"

#include <errno.h>
#include <string.h>

#include "fslib/base/error.h"

enum { TRIES_WHEN_OVERTAKEN = 3 };

static const char *container_obstacle(const struct vfs_volume *volume)
{
    if (volume->disk == NULL) {
        return volume->load_error.text;
    }
    if (volume->store.fileless) {
        return store_read_only_reason(&volume->store);
    }
    const char *reason = disk_unwritable_reason(volume->disk);
    if (reason == NULL && disk_write_protected(volume->disk) && !volume->force) {
        return "the image's write-protect flag is set; the option force overrides it";
    }
    if (reason == NULL && volume->cut_short && !volume->force) {
        return "the image is cut short inside a file, whose lost part a write would turn into "
               "filler; get the files out, or use the option force";
    }
    return reason;
}

const char *volume_unwritable_reason(const struct vfs_volume *volume)
{
    const char *reason = container_obstacle(volume);
    return reason != NULL ? reason : store_read_only_reason(&volume->store);
}

const char *vfs_write_obstacle(struct vfs_volume *volume)
{
    const char *reason = container_obstacle(volume);
    if (reason != NULL || volume->force) {
        return reason;
    }
    return volume_need_fs(volume) < 0 ? volume->load_error.text : volume_damage(volume);
}

int volume_need_writable_files(struct vfs_volume *volume)
{
    int result = volume_need_table(volume);
    const char *damage = result < 0 || volume->force ? NULL : volume_damage(volume);
    return damage != NULL ? FAIL(&volume->error, -EROFS, "%s", damage) : result;
}

static int refresh(struct vfs_volume *volume)
{
    /* A mark that has gone was given up after its file's last commit, which the store now reads. */
    struct locks *locks = &volume->store.locks;
    const struct unfinished before = locks->unfinished;
    if (!volume->store.shows_past) {
        locks_renew_unfinished(locks);
    }
    int result = store_refresh(&volume->store, &volume->error);
    if (result < 0) {
        locks->unfinished = before;
    }
    volume_follow_store(volume);
    return result;
}

int vfs_refresh(struct vfs_volume *volume)
{
    if (volume->in_transaction) {
        store_drain_watch(&volume->store);
        return 0;
    }
    int result = refresh(volume);
    if (result < 0) {
        return result;
    }
    bool changed = volume->reported != volume->loaded;
    volume->reported = volume->loaded;
    return changed;
}

int vfs_begin(struct vfs_volume *volume)
{
    if (volume->in_transaction) {
        return FAIL(&volume->error, -EALREADY, "a transaction is open already");
    }
    int result = vfs_claim(volume);
    if (result < 0) {
        return result;
    }
    result = refresh(volume);
    const char *reason = volume_unwritable_reason(volume);
    if (result == 0 && reason != NULL) {
        result = FAIL(&volume->error, -EROFS, "%s", reason);
    }
    if (result < 0) {
        vfs_unclaim(volume);
        return result;
    }
    volume->in_transaction = true;
    return 0;
}

static void end_transaction(struct vfs_volume *volume)
{
    volume->in_transaction = false;
    volume->overtaken = false;
    volume->wrote_sectors = false;
    volume_release_holds(volume);
    vfs_unclaim(volume);
}

void volume_undo(struct vfs_volume *volume, size_t savepoint)
{
    if (volume->disk != NULL) {
        disk_undo(volume->disk, savepoint);
        volume_drop_fs(volume);
    }
}

static bool has_changes(const struct vfs_volume *volume)
{
    return volume->disk != NULL && disk_savepoint(volume->disk) > 0;
}

void vfs_rollback(struct vfs_volume *volume)
{
    if (!volume->in_transaction) {
        return;
    }
    if (has_changes(volume)) {
        volume_undo(volume, 0);
        volume->damage_known = false;
    }
    end_transaction(volume);
}

static int fail_overtaken(struct vfs_volume *volume)
{
    return FAIL(&volume->error, -ESTALE, "another program changed the image meanwhile; try again");
}

static int publish(struct vfs_volume *volume)
{
    int result = store_begin_commit(&volume->store, &volume->error);
    if (result < 0) {
        return result;
    }
    if (volume->wrote_sectors) {
        locks_mark_guest_writing(&volume->store.locks);
    }
    result = disk_flush(volume->disk);
    if (result < 0) {
        error_set(&volume->error, "the image cannot hold the change: %s", strerror(-result));
    }
    return store_end_commit(&volume->store, result, &volume->error);
}

int vfs_commit(struct vfs_volume *volume)
{
    if (!volume->in_transaction) {
        return FAIL(&volume->error, -EINVAL, "no transaction is open");
    }
    int result = 0;
    if (volume->overtaken) {
        result = fail_overtaken(volume);
    } else if (has_changes(volume)) {
        result = publish(volume);
    }
    end_transaction(volume);
    if (result < 0) {
        volume_load(volume);
    }
    return result;
}

static int change_in_transaction(struct vfs_volume *volume, volume_change_fn *change,
                                 const void *request)
{
    if (volume->overtaken) {
        return fail_overtaken(volume);
    }
    size_t savepoint = disk_savepoint(volume->disk);
    int result = change(volume, request);
    if (result < 0) {
        /* Even with no sector written, the driver's own state may be half changed. */
        volume_undo(volume, savepoint);
    }
    return result;
}

int volume_change(struct vfs_volume *volume, volume_change_fn *change, const void *request)
{
    if (volume->in_transaction) {
        return change_in_transaction(volume, change, request);
    }
    int result = -ESTALE;
    for (int attempt = 0; attempt < TRIES_WHEN_OVERTAKEN && result == -ESTALE; attempt++) {
        result = vfs_begin(volume);
        result = result < 0 ? result : change_in_transaction(volume, change, request);
        if (result < 0) {
            vfs_rollback(volume);
        } else {
            result = vfs_commit(volume);
        }
    }
    return result;
}

int vfs_all_or_nothing(struct vfs_volume *volume, volume_change_fn *work, const void *context)
{
    int result = volume_change(volume, work, context);
    if (result < 0 && volume->wrote_sectors) {
        volume->damage_known = false; /* it may have been judged by sectors that are now undone */
    }
    return result;
}

int vfs_sync(struct vfs_volume *volume)
{
    int result = store_sync(&volume->store, &volume->error);
    volume_follow_store(volume);
    return result;
}

int vfs_sync_due(const struct vfs_volume *volume)
{
    return store_sync_due(&volume->store);
}
