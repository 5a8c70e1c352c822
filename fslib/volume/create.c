/* New images: empty ones, and copies in another container. Each is built whole in memory first. */
#include "fslib/container/sectors/raw.h"
#include "fslib/volume/volume.h"

#include <errno.h>
#include <string.h>

#include "fslib/base/error.h"
#include "fslib/volume/detect/detect.h"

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

/* Whatever system wrote a JV1 image, its tracks have one shape. */
static bool view_as_jv1(struct disk *disk, struct view *view)
{
    struct geometry geometry = {.heads = 1, .track = {JV1_SECTORS, JV1_SECTOR_SIZE, false}};
    geometry.cylinders = disk->image->content.size / ((size_t)JV1_SECTORS * JV1_SECTOR_SIZE);
    return geometry_valid(&geometry) && view_open(disk, &geometry, 0, view) &&
           view->fit == VIEW_EXACT;
}

/* With no filesystem, only its size and its name tell where a raw image's tracks lie. */
static int need_known_tracks(struct vfs_volume *volume)
{
    struct view view;
    int result = volume_need_disk(volume);
    if (result < 0 || volume->format != NULL || disk_stores_marks(volume->disk)) {
        return result;
    }
    bool may_be_jv1 = view_as_jv1(volume->disk, &view);
    if (may_be_jv1 && path_names_jv1(volume->store.path)) {
        return view_adopt(&view);
    }
    enum detect_guess guess = detect_geometry(volume->disk, &volume->catalog, &view);
    if (may_be_jv1 && guess != DETECT_ONLY) {
        return FAIL(&volume->error, guess == DETECT_NONE ? -EINVAL : -ENOTUNIQ,
                    "this raw image does not give its geometry; if it is a TRS-80 JV1 image, give "
                    "it a name that ends in .jv1, or else name one with format=");
    }
    if (guess == DETECT_ONE_OF_SEVERAL) {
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
