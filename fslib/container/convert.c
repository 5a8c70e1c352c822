/* New images. A new disk is a blank raw one, converted. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/base/error.h"
#include "fslib/container/container.h"
#include "fslib/container/linear/linear.h"
#include "fslib/container/recorded/recording.h"
#include "fslib/container/sectors/raw.h"

/* No drive has more, so a diskdefs format with more tracks uses both sides. */
enum { MOST_DRIVE_CYLINDERS = 86 };

static int fail_to_write(struct vfs_error *error, int result)
{
    return FAIL(error, result, "cannot build the new image: %s", strerror(-result));
}

/* ---- To a container that describes its tracks ---- */

struct copy {
    struct disk *source;
    const struct container *container;
    bool is_new; /* the source is a blank raw disk, which gets an interleave and no marks */
    struct medium medium;
    struct vfs_sector room[MAX_TRACK_SECTORS];
};

/* Where the disk's system takes F8 for FA, F8 goes into a container that lacks FA, and into one for
 * real drives: a WD179x reads FA as an ordinary mark. A merely implied mark gives way too. */
static enum vfs_mark mark_to_store(const struct copy *copy, const struct vfs_sector *sector)
{
    const struct container *target = copy->container;
    bool held =
        target->holds_mark == NULL || target->holds_mark(sector->mark, sector->double_density);
    if (sector->mark == VFS_MARK_FA && copy->source->view.marks_alike) {
        return held && !target->for_real_drives ? VFS_MARK_FA : VFS_MARK_DELETED;
    }
    return held || !disk_is_raw(copy->source) ? sector->mark : VFS_MARK_DELETED;
}

/* Gives a raw track what a raw image does not store: an order, marks, a density and a side. */
static struct vfs_track dress_raw_track(struct copy *copy, unsigned cylinder, unsigned head)
{
    const struct geometry *geometry = &copy->source->view.geometry;
    unsigned number = cylinder * copy->medium.heads + head;
    struct vfs_track plain =
        disk_track(copy->source, number / geometry->heads, number % geometry->heads);
    if (plain.count > MAX_TRACK_SECTORS) {
        return plain;
    }
    while (plain.count > 0 && plain.sectors[plain.count - 1].data == NULL) {
        plain.count--;
    }
    bool taken[MAX_TRACK_SECTORS] = {false};
    unsigned interleave = copy->is_new ? geometry->interleave : 1;
    unsigned slot = 0;
    for (unsigned i = 0; i < plain.count; i++) {
        while (taken[slot]) {
            slot = (slot + 1) % plain.count;
        }
        struct vfs_sector *sector = &copy->room[slot];
        *sector = plain.sectors[i];
        sector->cylinder = cylinder;
        sector->head = head;
        sector->double_density |= geometry->any_density && sector->size > SMALLEST_SECTOR;
        sector->mark = copy->is_new ? VFS_MARK_DATA : mark_to_store(copy, sector);
        taken[slot] = true;
        slot = (slot + interleave) % plain.count;
    }
    return (struct vfs_track){plain.count, copy->room};
}

static struct vfs_track adapt_marks(struct copy *copy, struct vfs_track track)
{
    if (track.count > MAX_TRACK_SECTORS) {
        return track;
    }
    for (unsigned i = 0; i < track.count; i++) {
        copy->room[i] = track.sectors[i];
        copy->room[i].mark = mark_to_store(copy, &track.sectors[i]);
    }
    return (struct vfs_track){track.count, copy->room};
}

static struct vfs_track source_track(struct copy *copy, unsigned number)
{
    unsigned cylinder = number / MAX_HEADS;
    unsigned head = number % MAX_HEADS;
    if (!disk_is_raw(copy->source)) {
        return adapt_marks(copy, disk_stored_track(copy->source, cylinder, head));
    }
    return head < copy->medium.heads ? dress_raw_track(copy, cylinder, head)
                                     : (struct vfs_track){0};
}

static void choose_medium(struct copy *copy)
{
    struct disk *source = copy->source;
    const struct geometry *geometry = &source->view.geometry;
    struct medium *medium = &copy->medium;
    *medium = (struct medium){source->cylinders, 1, source->rate, .comment = &source->comment};
    if (disk_is_raw(source)) {
        unsigned tracks = disk_cylinders(source) * geometry->heads;
        bool folded = geometry->any_density && tracks > MOST_DRIVE_CYLINDERS;
        medium->heads = folded ? 2 : geometry->heads;
        medium->cylinders = divide_up(tracks, medium->heads);
    }
    size_t longest = 0;
    for (unsigned number = 0; number < medium->cylinders * MAX_HEADS; number++) {
        struct vfs_track track = source_track(copy, number);
        longest = max_size(longest, recording_length(&track, 2));
        if (track.count > 0) {
            medium->heads = max_size(medium->heads, number % MAX_HEADS + 1);
            medium->double_density |= track.sectors[0].double_density;
        }
    }
    if (medium->rate == 0) {
        medium->rate = geometry->high_rate || longest > TURN_LOW ? RATE_HIGH : RATE_LOW;
    }
    size_t turn = longest > TURN_HIGH ? TURN_HIGH_SLOW : TURN_HIGH;
    medium->track_length = max_size(longest, medium->rate == RATE_HIGH ? turn : TURN_LOW);
}

static int copy_tracks(struct copy *copy, struct disk *target, struct vfs_error *error)
{
    target->rate = copy->medium.rate;
    for (unsigned number = 0; number < copy->medium.cylinders * MAX_HEADS; number++) {
        unsigned cylinder = number / MAX_HEADS;
        unsigned head = number % MAX_HEADS;
        struct vfs_track track = source_track(copy, number);
        if (track.count == 0) {
            continue;
        }
        const char *problem = disk_objection(target, cylinder, head, &track);
        if (problem != NULL) {
            return FAIL(error, -ENOTSUP,
                        "%s image cannot hold %s (cylinder %u, side %u); choose another container",
                        copy->container->title, problem, cylinder, head);
        }
        int result = disk_replace_track(target, cylinder, head, &track);
        result = result < 0 ? result : disk_flush(target);
        if (result < 0) {
            return fail_to_write(error, result);
        }
    }
    return 0;
}

static bool same_track(const struct vfs_track *a, const struct vfs_track *b)
{
    for (unsigned i = 0; a->count == b->count && i < a->count; i++) {
        const struct vfs_sector *ours = &a->sectors[i];
        const struct vfs_sector *theirs = &b->sectors[i];
        if (!sector_same_id(ours, theirs) || !sector_same_data(ours, theirs) ||
            ours->mark != theirs->mark || ours->bad_crc != theirs->bad_crc) {
            return false;
        }
    }
    return a->count == b->count;
}

static int fail_to_verify(struct vfs_error *error, const struct container *container)
{
    return FAIL(error, -ENOTSUP,
                "this disk would not read back the same from %s image; choose another container",
                container->title);
}

static int verify_tracks(struct copy *copy, struct image *image, struct vfs_error *error)
{
    struct disk *target = NULL;
    bool same = disk_open(image, &target, NULL) == 0 && target->container == copy->container;
    for (unsigned number = 0; same && number < copy->medium.cylinders * MAX_HEADS; number++) {
        struct vfs_track wanted = source_track(copy, number);
        struct vfs_track found = disk_track(target, number / MAX_HEADS, number % MAX_HEADS);
        same = same_track(&wanted, &found);
    }
    disk_close(target);
    return same ? 0 : fail_to_verify(error, copy->container);
}

static int write_described(struct disk *source, struct image *image,
                           const struct container *container, bool is_new, struct vfs_error *error)
{
    struct copy copy = {.source = source, .container = container, .is_new = is_new};
    choose_medium(&copy);
    int result = container->create(image, &copy.medium);
    if (result < 0) {
        return fail_to_write(error, result);
    }
    struct disk *target = NULL;
    result = disk_open_as(image, container, &target, error);
    result = result < 0 ? result : copy_tracks(&copy, target, error);
    disk_close(target);
    return result < 0 ? result : verify_tracks(&copy, image, error);
}

/* ---- To raw and JV1 ---- */

static int check_jv1(const char *path, const struct geometry *geometry, struct vfs_error *error)
{
    if (path_names_jv1(path) && !raw_is_jv1(geometry)) {
        return FAIL(error, -ENOTSUP,
                    "a JV1 image holds only one side of ten single-density sectors of 256 bytes, "
                    "numbered from 0; use .jv3, .dmk or .imd");
    }
    return 0;
}

static int append_raw_track(const struct view *view, struct vfs_place place, struct image *image,
                            struct vfs_error *error)
{
    const struct geometry *geometry = &view->geometry;
    const struct track_shape *shape = geometry_shape(geometry, place.cylinder, place.head);
    bool implied = raw_implied_mark(geometry, place.cylinder) != VFS_MARK_DATA;
    for (unsigned i = 0; i < shape->sectors; i++) {
        place.id = geometry->first_id + i;
        enum vfs_mark mark;
        const uint8_t *data = view_read(view, place, &mark);
        if (data == NULL || (mark != VFS_MARK_DATA && !implied)) {
            return FAIL(error, -ENOTSUP,
                        "a raw or JV1 image cannot %s sector %u on cylinder %u, side %u; "
                        "use .imd, .dmk or .hfe",
                        data == NULL ? "record the bad or missing" : "hold the address mark of",
                        place.id, place.cylinder, place.head);
        }
        int result = image_write(image, image->content.size, data, shape->sector_size);
        if (result < 0) {
            return fail_to_write(error, result);
        }
    }
    return 0;
}

/* Without a filesystem, the geometry is the disk's usual track. */
static bool view_whole_disk(struct disk *disk, struct view *view)
{
    const struct survey *survey = disk_survey(disk);
    struct geometry geometry = {
        .cylinders = survey->cylinders,
        .heads = survey->sides[1].shape.sectors > 0 ? 2 : 1,
        .first_id = survey->sides[0].first_id,
        .track = survey->sides[0].shape,
    };
    if (survey->first_track.sector_size != geometry.track.sector_size) {
        geometry.first_track = survey->first_track;
    }
    return view_open(disk, &geometry, 0, view);
}

static bool reads_back(const struct view *source, struct image *image)
{
    struct disk *target = NULL;
    struct view view;
    const struct geometry *geometry = &source->geometry;
    bool same = disk_open(image, &target, NULL) == 0 && disk_is_raw(target) &&
                view_open(target, geometry, 0, &view);
    for (unsigned number = 0; same && number < geometry->cylinders * geometry->heads; number++) {
        struct vfs_place place = {number / geometry->heads, number % geometry->heads, 0};
        const struct track_shape *shape = geometry_shape(geometry, place.cylinder, place.head);
        for (unsigned i = 0; same && i < shape->sectors; i++) {
            place.id = geometry->first_id + i;
            const uint8_t *wanted = view_read(source, place, NULL);
            const uint8_t *found = view_read(&view, place, NULL);
            same =
                wanted != NULL && found != NULL && memcmp(wanted, found, shape->sector_size) == 0;
        }
    }
    disk_close(target);
    return same;
}

static int write_raw(struct disk *source, struct image *image, const char *path,
                     struct vfs_error *error)
{
    struct view view = source->view;
    if ((view.disk == NULL && !view_whole_disk(source, &view)) || view_leaves_data(&view)) {
        return FAIL(error, -ENOTSUP,
                    "a raw or JV1 image would lose the sectors that lie outside this disk's "
                    "regular layout; use .imd, .dmk or .hfe");
    }
    const struct geometry *geometry = &view.geometry;
    int result = check_jv1(path, geometry, error);
    if (result == 0 && image_resize(image, geometry->raw_offset) < 0) {
        return fail_to_write(error, -ENOMEM);
    }
    for (unsigned number = 0; result == 0 && number < geometry->cylinders * geometry->heads;
         number++) {
        struct vfs_place place = {number / geometry->heads, number % geometry->heads, 0};
        result = append_raw_track(&view, place, image, error);
    }
    return result < 0 || reads_back(&view, image) ? result : fail_to_verify(error, &raw_container);
}

/* ---- The two ways in ---- */

/* Whether the image is already what a conversion to this container should make. */
static bool needs_no_change(struct disk *disk, const struct container *container)
{
    if (container != disk->container || (disk->unwritable != NULL && !disk->only_packed)) {
        return false;
    }
    const struct copy copy = {.source = disk, .container = container};
    for (unsigned number = 0; container->for_real_drives && number < disk->cylinders * MAX_HEADS;
         number++) {
        struct vfs_track track = disk_stored_track(disk, number / MAX_HEADS, number % MAX_HEADS);
        for (unsigned i = 0; i < track.count; i++) {
            if (mark_to_store(&copy, &track.sectors[i]) != track.sectors[i].mark) {
                return false;
            }
        }
    }
    return true;
}

int disk_convert(struct disk *disk, struct image *image, const char *path, struct vfs_error *error)
{
    if (disk_savepoint(disk) > 0) {
        return FAIL(error, -EBUSY, "the disk has unfinished writes; commit them first");
    }
    if (disk->linear != LINEAR_NONE) {
        return linear_copy(disk, image, path, error);
    }
    const struct container *container = container_of_path(path, error);
    if (container == NULL) {
        return -EINVAL;
    }
    if (disk_is_raw(disk) && disk->view.disk == NULL) {
        return FAIL(error, -EINVAL, "a raw image does not give its geometry; name its format");
    }
    if (needs_no_change(disk, container)) {
        const struct buffer *content = &disk->image->content;
        int result = check_jv1(path, &disk->view.geometry, error);
        if (result == 0 && image_write(image, 0, content->bytes, content->size) < 0) {
            return fail_to_write(error, -ENOMEM);
        }
        return result;
    }
    if (container == &raw_container) {
        return write_raw(disk, image, path, error);
    }
    if (disk_is_raw(disk) && view_leaves_data(&disk->view)) {
        return FAIL(error, -ENOTSUP,
                    "%s image would lose the data that lies outside this disk's tracks; use .img, "
                    "or copy the files to a new disk",
                    container->title);
    }
    return write_described(disk, image, container, false, error);
}

static int fill_raw(struct image *image, const struct geometry *geometry)
{
    struct view view = {.geometry = *geometry, .step = 1};
    int result = image_resize(image, geometry->raw_offset);
    return result < 0 ? result
                      : raw_grow(image, raw_size(&view, geometry->cylinders), geometry->filler);
}

static int create_described(struct image *image, const struct container *container,
                            const struct geometry *geometry, struct vfs_error *error)
{
    struct image blank = {0};
    struct disk *disk = NULL;
    int result = fill_raw(&blank, geometry);
    result = result < 0 ? result : disk_open_as(&blank, &raw_container, &disk, error);
    struct view view = {.disk = disk, .geometry = *geometry, .step = 1, .sides = geometry->heads};
    result = result < 0 ? result : view_adopt(&view);
    if (result == 0) {
        result = write_described(disk, image, container, true, error);
    } else {
        fail_to_write(error, result);
    }
    disk_close(disk);
    image_free(&blank);
    return result;
}

int disk_create(struct image *image, const char *path, const struct geometry *geometry,
                struct vfs_error *error)
{
    if (geometry->linear != LINEAR_NONE) {
        return linear_create(image, path, geometry, error);
    }
    const struct container *container = container_of_path(path, error);
    if (container == NULL) {
        return -EINVAL;
    }
    if (!geometry_valid(geometry)) {
        return FAIL(error, -EFBIG,
                    "the format's geometry is empty, or larger than an image may be");
    }
    if (container != &raw_container) {
        return create_described(image, container, geometry, error);
    }
    int result = check_jv1(path, geometry, error);
    if (result == 0 && fill_raw(image, geometry) < 0) {
        return fail_to_write(error, -ENOMEM);
    }
    return result;
}
