/* Whether writes would fit, so that a full disk is reported by write() and not by close(). */
#include "fslib/volume/volume.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"

/* Counts on none of the room that the files have now. */
static bool fits_in(struct fs *fs, const struct vfs_plan *plans, size_t count)
{
    struct fs_summary summary;
    fs->format->driver->summarize(fs, &summary);
    size_t blocks = 0;
    size_t slots = 0;
    for (size_t i = 0; i < count; i++) {
        if (vfs_is_boot_path(plans[i].path)) {
            return false;
        }
        blocks += divide_up(plans[i].size, summary.block_size);
        slots += 1 + (summary.slot_bytes > 0 ? plans[i].size / summary.slot_bytes : 0);
    }
    return blocks + summary.reserved_blocks <= summary.free_blocks && slots <= summary.free_slots;
}

/* As if all the files went into each partition that one of them goes into. */
static bool fits_at_worst(struct vfs_volume *volume, const struct vfs_plan *plans, size_t count)
{
    if (volume->format->driver->partition == NULL) {
        return fits_in(volume->fs, plans, count);
    }
    for (size_t i = 0; i < count; i++) {
        struct fs *fs = volume_fs_of(volume, plans[i].path);
        if (fs == NULL || !fits_in(fs, plans, count)) {
            return false;
        }
    }
    return true;
}

static int try_plan(struct vfs_volume *volume, const struct vfs_plan *plan, bool alone)
{
    /* Room that another file will give up is not there until that file is written. */
    struct vfs_file file;
    if (!alone && vfs_stat(volume, plan->path, &file) == 0 && file.size > plan->size) {
        return 0;
    }
    if (plan->data != NULL) {
        return vfs_write(volume, plan->path, plan->data, plan->size);
    }
    uint8_t *filler = malloc(plan->size + 1);
    if (filler == NULL) {
        return volume_explain(volume, -ENOMEM);
    }
    memset(filler, UINT8_MAX, plan->size); /* zeros might stay holes */
    int result = vfs_write(volume, plan->path, filler, plan->size);
    free(filler);
    return result;
}

/* Only the driver knows how a fragmented disk uses slots: write the files, and undo that. */
static int fits_in_trial(struct vfs_volume *volume, const struct vfs_plan *plans, size_t count)
{
    bool own_transaction = !volume->in_transaction;
    int result = own_transaction ? vfs_begin(volume) : 0;
    if (result < 0) {
        return result;
    }
    size_t savepoint = disk_savepoint(volume->disk);
    for (size_t i = 0; i < count && result == 0; i++) {
        result = try_plan(volume, &plans[i], count == 1);
    }
    volume_undo(volume, savepoint);
    if (own_transaction) {
        vfs_rollback(volume);
    }
    return result;
}

int vfs_fits(struct vfs_volume *volume, const struct vfs_plan *plans, size_t count)
{
    int result = volume_need_fs(volume);
    for (size_t i = 0; i < count && result == 0; i++) {
        if (plans[i].size > VFS_MAX_IMAGE_BYTES) {
            result = volume_explain(volume, -ENOSPC);
        }
    }
    if (result < 0 || fits_at_worst(volume, plans, count)) {
        return result;
    }
    return fits_in_trial(volume, plans, count);
}
