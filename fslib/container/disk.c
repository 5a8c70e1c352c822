/* Opening a disk, and reading its tracks. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "fslib/base/bytes.h"
#include "fslib/base/error.h"
#include "fslib/container/container.h"
#include "fslib/container/linear/linear.h"
#include "fslib/container/recorded/recording.h"
#include "fslib/container/sectors/raw.h"

/* A second side that is empty this far in counts as absent. */
enum { CYLINDERS_TO_FIND_A_SIDE = 8 };

int disk_reset_tracks(struct disk *disk, unsigned cylinders)
{
    for (unsigned i = 0; i < disk->track_slots; i++) {
        track_free(disk->tracks[i]);
    }
    free(disk->tracks);
    disk->tracks = NULL;
    disk->track_slots = 0;
    if (cylinders == 0) {
        return 0;
    }
    disk->tracks = calloc((size_t)cylinders * disk->slot_heads, sizeof(struct track *));
    if (disk->tracks == NULL) {
        return -ENOMEM;
    }
    disk->track_slots = cylinders * disk->slot_heads;
    return 0;
}

int disk_open_as(struct image *image, const struct container *container, struct disk **disk,
                 struct vfs_error *error)
{
    struct disk *opened = calloc(1, sizeof *opened);
    if (opened == NULL) {
        return FAIL(error, -ENOMEM, "out of memory");
    }
    opened->image = image;
    opened->container = container;
    opened->view.step = 1;
    opened->slot_heads = MAX_HEADS;
    int result = 0;
    if (!disk_is_raw(opened)) {
        result = disk_reset_tracks(opened, MAX_CYLINDERS);
        result = result < 0 ? result : container->open(opened, error);
    }
    if (result < 0) {
        disk_close(opened);
        return result == -ENOMEM ? FAIL(error, result, "out of memory") : result;
    }
    *disk = opened;
    return 0;
}

int disk_open(struct image *image, struct disk **disk, struct vfs_error *error)
{
    const struct container *container = container_of_content(&image->content, error);
    return container == NULL ? -EMEDIUMTYPE : disk_open_as(image, container, disk, error);
}

int disk_open_unpacked(struct buffer *content, struct disk **disk, struct vfs_error *error)
{
    struct image *image = calloc(1, sizeof *image);
    if (image == NULL) {
        return FAIL(error, -ENOMEM, "out of memory");
    }
    image->content = *content;
    image_keep(image);
    int result = disk_open(image, disk, error);
    if (result < 0) {
        free(image);
        return result;
    }
    *content = (struct buffer){0};
    (*disk)->owns_image = true;
    if ((*disk)->unwritable == NULL) {
        (*disk)->unwritable = "an image in an archive is " READ_ONLY_ADVICE;
        (*disk)->only_packed = true;
    }
    return 0;
}

void disk_close(struct disk *disk)
{
    if (disk == NULL) {
        return;
    }
    disk_undo(disk, 0);
    disk_reset_tracks(disk, 0);
    buffer_free(&disk->changes);
    buffer_free(&disk->comment);
    free(disk->state);
    if (disk->owns_image) {
        image_free(disk->image);
        free(disk->image);
    }
    free(disk);
}

const char *disk_container_name(const struct disk *disk)
{
    return disk_is_raw(disk) && raw_is_jv1(&disk->view.geometry) ? "jv1" : disk->container->name;
}

bool disk_stores_marks(const struct disk *disk)
{
    return !disk_is_raw(disk) && disk->linear == LINEAR_NONE;
}

enum linear_kind disk_linear_kind(const struct disk *disk)
{
    return disk->linear;
}

bool disk_holds_mark(const struct disk *disk, enum vfs_mark mark, bool double_density)
{
    if (mark < VFS_MARK_DELETED || mark > VFS_MARK_DATA) {
        return false;
    }
    return disk->container->holds_mark == NULL || disk->container->holds_mark(mark, double_density);
}

bool holds_only_data_and_deleted(enum vfs_mark mark, bool double_density)
{
    (void)double_density;
    return mark == VFS_MARK_DATA || mark == VFS_MARK_DELETED;
}

unsigned disk_rate_for(const struct disk *disk, const struct vfs_track *track)
{
    if (disk->rate != 0) {
        return disk->rate;
    }
    return recording_length(track, 2) > TURN_LOW ? RATE_HIGH : RATE_LOW;
}

const char *disk_unwritable_reason(const struct disk *disk)
{
    return disk->unwritable;
}

bool disk_write_protected(const struct disk *disk)
{
    return disk->write_protected;
}

struct track *disk_load_track(struct disk *disk, unsigned cylinder, unsigned head)
{
    if (head >= disk->slot_heads || cylinder >= disk->track_slots / disk->slot_heads) {
        return NULL;
    }
    struct track **slot = &disk->tracks[cylinder * disk->slot_heads + head];
    if (*slot != NULL) {
        return *slot;
    }
    struct track *track = calloc(1, sizeof *track);
    if (track != NULL && !disk->owns_all && !disk_is_raw(disk)) {
        track->lender = disk->image->content;
    }
    if (track != NULL && disk->container->load != NULL &&
        disk->container->load(disk, cylinder, head, track) < 0) {
        track_free(track);
        return NULL;
    }
    *slot = track;
    return track;
}

struct vfs_track disk_stored_track(struct disk *disk, unsigned cylinder, unsigned head)
{
    return track_sectors(disk_load_track(disk, cylinder, head));
}

struct vfs_track disk_track(struct disk *disk, unsigned cylinder, unsigned head)
{
    if (cylinder >= disk->track_slots) {
        return (struct vfs_track){0};
    }
    return disk_stored_track(disk, cylinder * disk->view.step, head);
}

/* Decoding a track fills a cache and changes nothing that a caller can see. */
static struct disk *for_decoding(const struct disk *disk)
{
    return (struct disk *)disk;
}

static bool has_sectors(const struct disk *disk, unsigned cylinder, unsigned head)
{
    return disk_track(for_decoding(disk), cylinder, head).count > 0;
}

unsigned disk_cylinders(const struct disk *disk)
{
    if (disk->linear != LINEAR_NONE) {
        return linear_cylinders(disk);
    }
    if (disk_is_raw(disk)) {
        return disk->view.disk == NULL ? 0 : raw_cylinders(&disk->view);
    }
    unsigned count = divide_up(disk->cylinders, disk->view.step);
    while (count > 0 && !has_sectors(disk, count - 1, 0) && !has_sectors(disk, count - 1, 1)) {
        count--;
    }
    return count;
}

unsigned disk_heads(const struct disk *disk)
{
    if (disk->linear != LINEAR_NONE) {
        return disk->slot_heads;
    }
    if (disk_is_raw(disk)) {
        return disk->view.geometry.heads;
    }
    for (unsigned cylinder = 0; cylinder < CYLINDERS_TO_FIND_A_SIDE; cylinder++) {
        if (has_sectors(disk, cylinder, 1)) {
            return 2;
        }
    }
    return 1;
}

void disk_describe(const struct disk *disk, char *text, size_t size)
{
    const char *title = disk->container->title;
    struct track_shape shape = disk->view.geometry.track;
    if (disk->linear != LINEAR_NONE) {
        snprintf(text, size, "%s image of %u cylinders and %u heads", title, disk_cylinders(disk),
                 disk_heads(disk));
        return;
    }
    if (!disk_is_raw(disk)) {
        shape = disk_survey(for_decoding(disk))->sides[0].shape;
    } else if (disk->view.disk == NULL) {
        snprintf(text, size, "%s image of %zu bytes", title, disk->image->content.size);
        return;
    } else if (raw_is_jv1(&disk->view.geometry)) {
        title = "a JV1";
    }
    const char *state = disk->cut_short ? ", cut short or damaged" : "";
    if (shape.sectors == 0) {
        snprintf(text, size, "%s image with no formatted tracks%s", title, state);
        return;
    }
    unsigned cylinders = disk_cylinders(disk);
    snprintf(text, size, "%s image of %u cylinder%s, %s, %u sectors of %u bytes%s", title,
             cylinders, cylinders == 1 ? "" : "s", disk_heads(disk) == 1 ? "1 side" : "2 sides",
             shape.sectors, shape.sector_size, state);
}
