/* New images: empty ones, and copies in another container. Each is built whole in memory first. */
#include "fslib/volume/volume.h"

#include <errno.h>
#include <string.h>

#include "fslib/base/error.h"
#include "fslib/volume/detect.h"

static int make_filesystem(struct disk *disk, const struct fs_format *format, const char *label,
                           struct vfs_error *error)
{
    struct view view;
    if (!view_open(disk, &format->geometry, 0, &view)) {
        return FAIL(error, -EINVAL, "this container cannot hold the format %s", format->name);
    }
    struct vfs_error cause = {""};
    int result = view_adopt(&view);
    result = result < 0 ? result : format->driver->make(format, &view, label, &cause);
    result = result < 0 ? result : disk_flush(disk);
    if (result < 0) {
        error_set(error, "%s", cause.text[0] != '\0' ? cause.text : strerror(-result));
    }
    return result;
}

static int make_image(struct image *image, const char *path, const struct fs_format *format,
                      const char *label, struct vfs_error *error)
{
    struct disk *disk;
    int result = disk_create(image, path, &format->geometry, error);
    image_keep(image);
    result = result < 0 ? result : disk_open(image, &disk, error);
    if (result == 0) {
        result = make_filesystem(disk, format, label, error);
        disk_close(disk);
    }
    return result;
}

static enum store_overwrite how_to_overwrite(bool overwrite, bool no_history)
{
    return !overwrite ? OVERWRITE_NOTHING : no_history ? OVERWRITE_UNRECORDED : OVERWRITE;
}

int vfs_create(const char *path, const struct vfs_create_options *options, struct vfs_error *error)
{
    struct catalog catalog;
    const struct fs_format *format;
    struct image image = {0};
    int result = catalog_open(&catalog, options->diskdefs, error);
    result = result < 0 ? result : catalog_find(&catalog, options->format, &format, error);
    result = result < 0 ? result : make_image(&image, path, format, options->label, error);
    enum store_overwrite how = how_to_overwrite(options->overwrite, options->no_history);
    result = result < 0 ? result : store_create(path, &image.content, how, error);
    image_free(&image);
    catalog_close(&catalog);
    return result;
}

/* With no filesystem, only its size tells where a raw image's tracks lie. */
static int need_known_tracks(struct vfs_volume *volume)
{
    struct view view;
    int result = volume_need_disk(volume);
    if (result == 0 && volume->format == NULL && !disk_stores_marks(volume->disk) &&
        detect_geometry(volume->disk, &volume->catalog, &view) == DETECT_ONE_OF_SEVERAL) {
        return FAIL(&volume->error, -ENOTUNIQ,
                    "several geometries have the size of this raw image; name one with format=");
    }
    return result;
}

int vfs_convert(struct vfs_volume *volume, const char *path, bool overwrite)
{
    struct image image = {0};
    int result = vfs_check_whole(volume, NULL);
    result = result < 0 ? result : need_known_tracks(volume);
    result = result < 0 ? result : disk_convert(volume->disk, &image, path, &volume->error);
    enum store_overwrite how = how_to_overwrite(overwrite, volume->store.recorder.off);
    result = result < 0 ? result : store_create(path, &image.content, how, &volume->error);
    image_free(&image);
    return result;
}
