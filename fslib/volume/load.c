/* Decoding the disk and opening its filesystem, at first and after each change from outside. */
#include "fslib/volume/volume.h"

#include <errno.h>

#include "fslib/base/error.h"
#include "fslib/volume/detect/detect.h"

void volume_drop_fs(struct vfs_volume *volume)
{
    fs_close(volume->fs);
    volume->fs = NULL;
    volume->table.current = false;
    volume->load_result = 0;
}

void volume_unload(struct vfs_volume *volume)
{
    volume_drop_fs(volume);
    disk_close(volume->disk);
    volume->disk = NULL;
    volume->cut_short = false;
    volume->damage_known = false;
}

/* Opens the last format as it lay on the image, which may be one of several ways that fit. */
static int open_as_before(struct vfs_volume *volume, struct fs **fs)
{
    const struct fs_format *format = volume->format;
    struct view view;
    if (view_open(volume->disk, &format->geometry, volume->view.variant, &view) &&
        format->driver->open(format, &view, false, fs, NULL) == 0) {
        return 0;
    }
    return detect_as(volume->disk, format, false, fs, NULL);
}

/* A disk keeps the format that it had for as long as that fits and no other fits better: a guest
 * that removes the one telling file must not make a mounted disk ambiguous. */
static int choose_fs(struct vfs_volume *volume, struct fs **fs)
{
    struct vfs_error *error = &volume->load_error;
    if (volume->named_format != NULL) {
        return detect_as(volume->disk, volume->named_format, true, fs, error);
    }
    int result = detect_format(volume->disk, &volume->catalog, fs, error);
    struct fs *old;
    if (volume->format == NULL || (result == 0 && (*fs)->format == volume->format) ||
        open_as_before(volume, &old) < 0) {
        return result;
    }
    if (result == 0 && detect_supersedes(*fs, old)) {
        fs_close(old);
        return 0;
    }
    fs_close(*fs);
    old->twin = volume->twin;
    *fs = old;
    return 0;
}

static void use_fs(struct vfs_volume *volume, struct fs *fs)
{
    fs->hold = volume_hold_for_driver;
    fs->hold_context = volume;
    volume->fs = fs;
    volume->format = fs->format;
    volume->twin = fs->twin;
    volume->view = fs->view;
}

/* A raw image has tracks only through a geometry: the one that it had, or one of its size. */
static void adopt_bare_geometry(struct vfs_volume *volume)
{
    struct view view;
    bool found = volume->view.disk != NULL &&
                 view_open(volume->disk, &volume->view.geometry, volume->view.variant, &view);
    if (!found && !disk_stores_marks(volume->disk)) {
        found = detect_geometry(volume->disk, &volume->catalog, &view) != DETECT_NONE;
    }
    if (found && view_adopt(&view) == 0) {
        volume->view = view;
    }
}

void volume_load(struct vfs_volume *volume)
{
    volume_unload(volume);
    volume->loaded = volume->store.reloads;
    error_set(&volume->load_error, "out of memory");
    volume->load_result = volume_open_disk(volume, &volume->load_error);
    if (volume->load_result < 0) {
        volume->disk = NULL;
        return;
    }
    volume->view.disk = volume->view.disk != NULL ? volume->disk : NULL;
    struct fs *fs = NULL;
    volume->load_result = choose_fs(volume, &fs);
    if (volume->load_result < 0) {
        adopt_bare_geometry(volume);
        return;
    }
    volume->load_result = view_adopt(&fs->view);
    if (volume->load_result < 0) {
        fs_close(fs);
        return;
    }
    use_fs(volume, fs);
    if (fs->format->driver->adopted != NULL) {
        fs->format->driver->adopted(fs);
    }
    volume->cut_short = volume_is_cut_short(volume);
}

void volume_follow_store(struct vfs_volume *volume)
{
    if (volume->loaded != volume->store.reloads) {
        volume->overtaken = volume->in_transaction;
        volume_load(volume);
    }
}

int volume_need_disk(struct vfs_volume *volume)
{
    if (volume->disk == NULL) {
        return FAIL(&volume->error, -EIO, "%s", volume->load_error.text);
    }
    return 0;
}

/* After an undo or a guest's own writes, the same reading nearly always still holds. */
static void reopen_fs(struct vfs_volume *volume)
{
    const struct fs_format *format = volume->format;
    bool insist = volume->named_format != NULL;
    struct view view;
    struct fs *fs;
    if (format != NULL && view_open(volume->disk, &format->geometry, volume->view.variant, &view) &&
        format->driver->open(format, &volume->view, insist, &fs, NULL) == 0) {
        fs->twin = volume->twin;
        use_fs(volume, fs);
    } else if (!volume->in_transaction) {
        volume_load(volume);
    } else {
        error_set(&volume->load_error, "the sectors written so far leave no filesystem");
    }
}

int volume_need_fs(struct vfs_volume *volume)
{
    if (volume->fs == NULL && volume->disk != NULL && volume->load_result == 0) {
        reopen_fs(volume);
    }
    return volume->fs != NULL ? 0 : FAIL(&volume->error, -EIO, "%s", volume->load_error.text);
}

int volume_need_table(struct vfs_volume *volume)
{
    int result = volume_need_fs(volume);
    if (result == 0 && !volume->table.current) {
        result = volume_explain(volume, table_build(&volume->table, volume->fs));
    }
    return result;
}

const struct fs_summary *volume_summary(struct vfs_volume *volume)
{
    volume->format->driver->summarize(volume->fs, &volume->summary);
    return &volume->summary;
}
