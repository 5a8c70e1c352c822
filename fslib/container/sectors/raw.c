#include "fslib/container/sectors/raw.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"

enum {
    /* Of a 40-track disk whose filesystem says how many it has. */
    FEWEST_DOUBLED_CYLINDERS = 35,
    SPARE_CYLINDERS = 8,
    /* Cylinders in use, with only blank ones between, that suggest double stepping. */
    FEWEST_SPACED_CYLINDERS = 2,
};

static size_t shape_bytes(const struct track_shape *shape)
{
    return (size_t)shape->sectors * shape->sector_size;
}

static bool shape_valid(const struct track_shape *shape)
{
    return shape->sectors > 0 && shape->sector_size > 0 &&
           shape->sector_size <= DISK_MAX_SECTOR_SIZE;
}

static bool same_shape(const struct track_shape *a, const struct track_shape *b)
{
    return a->sectors == b->sectors && a->sector_size == b->sector_size &&
           a->double_density == b->double_density;
}

bool geometry_valid(const struct geometry *geometry)
{
    uint64_t tracks = (uint64_t)geometry->cylinders * geometry->heads;
    return tracks > 0 && geometry->heads <= MAX_HEADS && shape_valid(&geometry->track) &&
           shape_valid(geometry_shape(geometry, 0, 0)) &&
           shape_bytes(&geometry->first_track) <= VFS_MAX_IMAGE_BYTES &&
           geometry->raw_offset + tracks * shape_bytes(&geometry->track) <= VFS_MAX_IMAGE_BYTES;
}

bool raw_is_jv1(const struct geometry *geometry)
{
    static const struct track_shape jv1_shape = {JV1_SECTORS, JV1_SECTOR_SIZE, false};
    return same_shape(&geometry->track, &jv1_shape) && geometry->first_track.sectors == 0 &&
           geometry->heads == 1 && geometry->first_id == 0 && geometry->raw_offset == 0 &&
           !geometry->any_density;
}

enum vfs_mark raw_implied_mark(const struct geometry *geometry, unsigned cylinder)
{
    return cylinder == JV1_DIRECTORY_CYLINDER && raw_is_jv1(geometry) ? VFS_MARK_FA : VFS_MARK_DATA;
}

/* ---- Where things lie ---- */

static size_t cylinder_bytes(const struct view *view)
{
    return view->geometry.heads * shape_bytes(&view->geometry.track);
}

size_t raw_track_offset(const struct view *view, unsigned cylinder, unsigned head)
{
    const struct geometry *geometry = &view->geometry;
    size_t before = (size_t)cylinder * view->step * geometry->heads + head;
    if (before == 0) {
        return geometry->raw_offset;
    }
    size_t usual = shape_bytes(&geometry->track);
    size_t first = view->padded_first_track ? usual : shape_bytes(geometry_shape(geometry, 0, 0));
    return geometry->raw_offset + first + (before - 1) * usual;
}

size_t raw_size(const struct view *view, unsigned cylinders)
{
    return raw_track_offset(view, cylinders, 0);
}

unsigned raw_cylinders(const struct view *view)
{
    size_t stride = view->step * cylinder_bytes(view);
    if (!view->geometry.any_cylinders || stride == 0) {
        return view->geometry.cylinders;
    }
    size_t size = view->disk->image->content.size;
    size_t rest = size - min_size(size, raw_size(view, 1));
    return min_size(1 + divide_up(rest, stride), MAX_CYLINDERS - 1);
}

/* ---- Views ---- */

enum spacing { SPACING_NONE, SPACING_BLANKS, SPACING_COPIES };

/* What a dump of twice the size has between the cylinders. An empty second side looks the same. */
static enum spacing find_spacing(const struct view *view)
{
    const struct geometry *geometry = &view->geometry;
    const struct buffer *content = &view->disk->image->content;
    size_t size = cylinder_bytes(view);
    size_t pairs = content->size / (2 * size);
    size_t fewest = geometry->any_cylinders ? FEWEST_DOUBLED_CYLINDERS : geometry->cylinders;
    if (content->size % (2 * size) != 0 || pairs < fewest || pairs > fewest + SPARE_CYLINDERS ||
        geometry->raw_offset > 0 || geometry->first_track.sectors > 0) {
        return SPACING_NONE;
    }
    bool copies = true;
    bool blanks = true;
    unsigned used = 0;
    for (size_t i = 0; i < pairs && (copies || blanks); i++) {
        const uint8_t *even = content->bytes + 2 * i * size;
        copies = copies && memcmp(even, even + size, size) == 0;
        blanks = blanks && bytes_blank(even + size, size);
        used += !bytes_blank(even, size);
    }
    if (copies && used > 0) {
        return SPACING_COPIES;
    }
    return blanks && used >= FEWEST_SPACED_CYLINDERS ? SPACING_BLANKS : SPACING_NONE;
}

static bool fills_image(const struct view *view)
{
    return raw_size(view, raw_cylinders(view)) == view->disk->image->content.size;
}

static bool holds_data(const struct buffer *content, size_t start, size_t end)
{
    end = min_size(end, content->size);
    for (size_t offset = start; offset < end; offset += SMALLEST_SECTOR) {
        if (!bytes_blank(content->bytes + offset, min_size(SMALLEST_SECTOR, end - offset))) {
            return true;
        }
    }
    return false;
}

/* A one-sided disk that was dumped with both sides has the other's track after each of its own. */
static bool may_have_second_side(const struct view *view)
{
    const struct geometry *geometry = &view->geometry;
    const struct buffer *content = &view->disk->image->content;
    struct view spaced = *view;
    spaced.step = 2;
    if (geometry->heads != 1 || geometry->raw_offset > 0 || !fills_image(&spaced)) {
        return false;
    }
    if (geometry->any_cylinders) {
        return raw_cylinders(&spaced) >= FEWEST_DOUBLED_CYLINDERS;
    }
    /* Blank padding is likelier to double a size than to fit a short first track as well. */
    return geometry->first_track.sectors > 0 ||
           holds_data(content, raw_size(view, geometry->cylinders), content->size);
}

/* A definition cannot say that the first track is in single density, but the image's size can. */
static bool infer_first_track(struct view *view)
{
    static const uint16_t usual_counts[] = {16, 18, 26};
    struct geometry *geometry = &view->geometry;
    size_t size = view->disk->image->content.size;
    size_t track = shape_bytes(&geometry->track);
    for (size_t i = 0; i < COUNT_OF(usual_counts) && geometry->raw_offset == 0; i++) {
        if (size > track && size % track == (size_t)usual_counts[i] * SMALLEST_SECTOR) {
            geometry->first_track = (struct track_shape){usual_counts[i], SMALLEST_SECTOR, false};
            return true;
        }
    }
    return false;
}

/* Variant 0 is the plain reading. What suggests another may be chance, so that one stands too. */
static bool choose_variant(struct view *view, enum spacing spacing)
{
    const struct geometry *geometry = &view->geometry;
    if (view->variant == 0) {
        return true;
    }
    bool spaced = spacing == SPACING_BLANKS || may_have_second_side(view);
    if (spaced && view->variant == 1) {
        view->step = 2;
        view->spares_side = geometry->heads == 1;
        return true;
    }
    if (geometry->any_density) {
        return view->variant == 1U + spaced && infer_first_track(view);
    }
    bool padded = shape_bytes(geometry_shape(geometry, 0, 0)) < shape_bytes(&geometry->track) &&
                  !fills_image(view);
    view->padded_first_track = padded;
    return padded && view->variant == 1U + spaced;
}

bool raw_open_view(struct view *view)
{
    if (view->disk->image->content.size <= view->geometry.raw_offset) {
        return false;
    }
    enum spacing spacing = find_spacing(view);
    if (spacing == SPACING_COPIES) {
        view->step = 2;
        view->mirrored = true;
    }
    if (view->mirrored ? view->variant > 0 : !choose_variant(view, spacing)) {
        return false;
    }
    bool inferred = view->geometry.any_density && view->geometry.first_track.sectors > 0;
    view->fit = view->step == 1 && !inferred && fills_image(view) ? VIEW_EXACT : VIEW_LOOSE;
    view->geometry.cylinders = raw_cylinders(view);
    return true;
}

bool raw_leaves_data(const struct view *view)
{
    const struct buffer *content = &view->disk->image->content;
    unsigned cylinders = view->geometry.cylinders;
    for (unsigned next = 1; view->step > 1 && !view->mirrored && next <= cylinders; next++) {
        size_t end = raw_size(view, next);
        if (holds_data(content, end - cylinder_bytes(view), end)) {
            return true;
        }
    }
    return holds_data(content, raw_size(view, cylinders), content->size);
}

bool raw_is_adopted(const struct view *view)
{
    const struct view *adopted = &view->disk->view;
    const struct geometry *ours = &view->geometry;
    const struct geometry *theirs = &adopted->geometry;
    return adopted->disk != NULL && view->step == adopted->step &&
           view->padded_first_track == adopted->padded_first_track &&
           ours->heads == theirs->heads && ours->first_id == theirs->first_id &&
           ours->raw_offset == theirs->raw_offset && ours->any_cylinders == theirs->any_cylinders &&
           (ours->any_cylinders || ours->cylinders == theirs->cylinders) &&
           same_shape(&ours->track, &theirs->track) &&
           same_shape(&ours->first_track, &theirs->first_track);
}

int raw_adopt(const struct view *view)
{
    if (raw_is_adopted(view)) {
        return 0;
    }
    if (disk_savepoint(view->disk) > 0) {
        return -EBUSY;
    }
    const struct geometry *geometry = &view->geometry;
    unsigned cylinders = geometry->any_cylinders ? MAX_CYLINDERS - 1 : geometry->cylinders;
    return disk_reset_tracks(view->disk, cylinders * view->step);
}

/* ---- Tracks ---- */

/* Past the end of a short image the sectors have no data, but they do have a place. */
static int load_track(struct disk *disk, unsigned cylinder, unsigned head, struct track *track)
{
    const struct geometry *geometry = &disk->view.geometry;
    const struct buffer *content = &disk->image->content;
    cylinder /= disk->view.step;
    const struct track_shape *shape = geometry_shape(geometry, cylinder, head);
    size_t offset = raw_track_offset(&disk->view, cylinder, head);
    if (head >= geometry->heads || offset + shape_bytes(shape) > VFS_MAX_IMAGE_BYTES) {
        return 0;
    }
    int result = 0;
    for (unsigned i = 0; result == 0 && i < shape->sectors; i++) {
        struct vfs_sector sector = {
            .cylinder = cylinder,
            .head = head,
            .id = geometry->first_id + i,
            .mark = raw_implied_mark(geometry, cylinder),
            .double_density = shape->double_density,
            .size = shape->sector_size,
            .data = offset + shape->sector_size <= content->size ? content->bytes + offset : NULL,
        };
        result = track_add(track, &sector, offset);
        offset += shape->sector_size;
    }
    return result;
}

int raw_grow(struct image *image, size_t size, uint8_t byte)
{
    uint8_t filler[DISK_MAX_SECTOR_SIZE];
    memset(filler, byte, sizeof filler);
    const struct buffer *content = &image->content;
    int result = 0;
    while (result == 0 && content->size < size) {
        result = image_write(image, content->size, filler,
                             min_size(sizeof filler, size - content->size));
    }
    return result;
}

/* Whole cylinders are added, and tracks that were decoded without them get the filler too. */
static int grow_to_cylinder(struct disk *disk, unsigned cylinder)
{
    const struct view *view = &disk->view;
    size_t size = raw_size(view, cylinder + 1);
    int result = raw_grow(disk->image, size, view->geometry.filler);
    for (unsigned slot = 0; result == 0 && slot < disk->track_slots; slot++) {
        struct track *track = disk->tracks[slot];
        for (unsigned i = 0; track != NULL && i < track->count; i++) {
            struct vfs_sector *sector = &track->sectors[i];
            if (sector->data != NULL || track->places[i] >= size) {
                continue;
            }
            sector->data = malloc(sector->size);
            if (sector->data == NULL) {
                return -ENOMEM;
            }
            memcpy(sector->data, disk->image->content.bytes + track->places[i], sector->size);
        }
    }
    return result;
}

static int put_sector(struct disk *disk, unsigned cylinder, unsigned head,
                      const struct track *track, unsigned index)
{
    (void)head;
    const struct view *view = &disk->view;
    const struct vfs_sector *sector = &track->sectors[index];
    size_t offset = track->places[index];
    int result = 0;
    if (offset + sector->size > disk->image->content.size) {
        result = grow_to_cylinder(disk, cylinder / view->step);
    }
    if (result == 0) {
        result = image_write(disk->image, offset, sector->data, sector->size);
    }
    /* The copies are what shows the stepping, so they must stay copies. */
    if (result == 0 && view->mirrored) {
        result =
            image_write(disk->image, offset + cylinder_bytes(view), sector->data, sector->size);
    }
    return result;
}

/* The layout cannot change, so formatting is writing each sector once. */
int raw_format_track(struct disk *disk, unsigned cylinder, unsigned head,
                     const struct vfs_track *track)
{
    struct vfs_track present = disk_track(disk, cylinder, head);
    if (present.count == 0 || track->count != present.count) {
        return -ENOTSUP;
    }
    bool seen[SECTOR_IDS] = {false};
    size_t savepoint = disk_savepoint(disk);
    int result = 0;
    for (unsigned i = 0; result == 0 && i < track->count; i++) {
        const struct vfs_sector *sector = &track->sectors[i];
        unsigned index = sector->id - (unsigned)disk->view.geometry.first_id;
        if (index >= present.count || seen[sector->id] || sector->data == NULL || sector->bad_crc ||
            !sector_same_id(sector, &present.sectors[index]) ||
            !disk_holds_mark(disk, sector->mark, sector->double_density)) {
            result = -ENOTSUP;
        } else {
            seen[sector->id] = true;
            result = disk_change_sector(disk, cylinder * disk->view.step, head, index, sector);
        }
    }
    if (result < 0) {
        disk_undo(disk, savepoint);
    }
    return result;
}

static bool recognise(const struct buffer *content)
{
    return content->size > 0;
}

const struct container raw_container = {
    .name = "raw",
    .title = "a raw",
    .recognise = recognise,
    .load = load_track,
    .put_sector = put_sector,
};
