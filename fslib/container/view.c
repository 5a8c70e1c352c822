/* A disk seen with one geometry. */
#include <errno.h>

#include "fslib/base/bytes.h"
#include "fslib/base/hash.h"
#include "fslib/container/container.h"
#include "fslib/container/linear/linear.h"
#include "fslib/container/sectors/raw.h"

/* A dump may stop this many cylinders short of a one-sided format and still be one-sided. */
enum { CYLINDER_SLACK = 5 };

/* ---- Opening ---- */

static bool same_sectors(const struct track_shape *a, const struct track_shape *b)
{
    return a->sectors == b->sectors && a->sector_size == b->sector_size;
}

static bool same_kind(const struct track_shape *a, const struct track_shape *b)
{
    return a->sector_size == b->sector_size && a->double_density == b->double_density;
}

static unsigned sides_of(const struct view *view)
{
    return view->geometry.any_density ? view->sides : view->geometry.heads;
}

static unsigned track_count(const struct view *view)
{
    return view->geometry.cylinders * view->geometry.heads;
}

/* Takes from the image what diskdefs leave out. */
static void infer_layout(struct view *view, const struct survey *survey, bool two_sided)
{
    if (two_sided && track_count(view) > survey->cylinders + CYLINDER_SLACK) {
        view->sides = 2;
    }
    for (unsigned head = 0; head < MAX_HEADS; head++) {
        view->id_shift[head] = survey->sides[head].first_id - view->geometry.first_id;
    }
    view->geometry.track.double_density = survey->sides[0].shape.double_density;
}

static bool fits_exactly(const struct view *view, const struct survey *survey, bool two_sided)
{
    const struct geometry *geometry = &view->geometry;
    return view->sides == (two_sided ? 2 : 1) &&
           track_count(view) == survey->cylinders * view->sides &&
           same_kind(&geometry->track, &survey->sides[0].shape) &&
           (geometry->any_density ||
            same_kind(geometry_shape(geometry, 0, 0), &survey->first_track));
}

static bool open_described(struct view *view)
{
    struct geometry *geometry = &view->geometry;
    const struct survey *survey = disk_survey(view->disk);
    const struct side_survey *sides = survey->sides;
    if (view->variant > 0 || survey->cylinders == 0 ||
        !same_sectors(&geometry->track, &sides[0].shape)) {
        return false;
    }
    bool two_sided = same_sectors(&geometry->track, &sides[1].shape);
    if (geometry->heads == 2 && !two_sided) {
        return false;
    }
    if (geometry->any_density) {
        infer_layout(view, survey, two_sided);
    } else if (sides[0].first_id != geometry->first_id) {
        return false;
    } else if (two_sided) {
        /* Some systems go on counting on the second side. */
        view->id_shift[1] = sides[1].first_id == sides[0].first_id + sides[0].shape.sectors
                                ? sides[0].shape.sectors
                                : 0;
    }
    view->step = survey->step;
    if (geometry->any_cylinders) {
        geometry->cylinders = survey->cylinders;
    }
    view->fit = fits_exactly(view, survey, two_sided) ? VIEW_EXACT : VIEW_LOOSE;
    view->spares_side = two_sided && fits_exactly(view, survey, false);
    return true;
}

bool view_open(struct disk *disk, const struct geometry *geometry, unsigned variant,
               struct view *view)
{
    *view = (struct view){
        .disk = disk,
        .geometry = *geometry,
        .variant = variant,
        .step = 1,
        .sides = geometry->heads,
    };
    if (disk->linear != LINEAR_NONE || geometry->linear != LINEAR_NONE) {
        return linear_open_view(view);
    }
    if (!geometry_valid(geometry)) {
        return false;
    }
    return disk_is_raw(disk) ? raw_open_view(view) : open_described(view);
}

int view_adopt(struct view *view)
{
    int result = disk_is_raw(view->disk) ? raw_adopt(view) : 0;
    if (result == 0) {
        view->disk->view = *view;
    }
    return result;
}

/* ---- Finding sectors ---- */

/* The sectors of a track that may be the one asked for. */
struct search {
    struct track *track;
    unsigned cylinder, head; /* of the image */
    unsigned next, end;
    uint8_t id;
    struct track_shape shape;
};

static bool in_view(const struct view *view, struct vfs_place place)
{
    const struct geometry *geometry = &view->geometry;
    unsigned cylinders = geometry->any_cylinders ? MAX_CYLINDERS - 1 : geometry->cylinders;
    return place.cylinder < cylinders && place.head < geometry->heads &&
           place.id - geometry->first_id <
               geometry_shape(geometry, place.cylinder, place.head)->sectors;
}

/* A sector that names another cylinder was read with the head in the wrong place. The head in an
 * ID is ignored, as most controllers do. */
static bool is_here(const struct view *view, const struct vfs_sector *sector, unsigned cylinder)
{
    return sector->cylinder == (uint8_t)cylinder ||
           sector->cylinder == (uint8_t)(cylinder / view->step);
}

static const struct vfs_sector *next_copy(const struct view *view, struct search *search)
{
    for (unsigned i = search->next; i < search->end; i++) {
        const struct vfs_sector *sector = &search->track->sectors[i];
        if (sector->id == search->id && sector->size == search->shape.sector_size &&
            sector->double_density == search->shape.double_density &&
            is_here(view, sector, search->cylinder)) {
            search->next = i + 1;
            return sector;
        }
    }
    return NULL;
}

static struct search start_search(const struct view *view, struct vfs_place place)
{
    struct search search = {0};
    if (!in_view(view, place)) {
        return search;
    }
    unsigned number = place.cylinder * view->geometry.heads + place.head;
    search.cylinder = number / sides_of(view) * view->step;
    search.head = number % sides_of(view);
    search.id = place.id + view->id_shift[search.head];
    search.shape = *geometry_shape(&view->geometry, place.cylinder, place.head);
    search.track = disk_load_track(view->disk, search.cylinder, search.head);
    if (search.track == NULL || search.track->count == 0) {
        return search;
    }
    if (disk_is_raw(view->disk)) {
        search.next = place.id - view->geometry.first_id;
        search.end = search.next + 1;
        return search;
    }
    /* The density only chooses between sectors that share an ID, as on dual-boot tracks. */
    search.end = search.track->count;
    if (next_copy(view, &search) != NULL) {
        search.next--;
    } else {
        search.shape.double_density = !search.shape.double_density;
    }
    return search;
}

/* The one content of the copies that were read without error, or NULL. */
static const struct vfs_sector *sound_copy(const struct view *view, struct search search)
{
    const struct vfs_sector *sound = NULL;
    for (const struct vfs_sector *copy; (copy = next_copy(view, &search)) != NULL;) {
        if (copy->data == NULL || copy->bad_crc) {
            continue;
        }
        if (sound != NULL && !sector_same_data(sound, copy)) {
            return NULL;
        }
        sound = copy;
    }
    return sound;
}

static bool is_linear(const struct view *view)
{
    return view->geometry.linear != LINEAR_NONE;
}

static bool has_tracks(const struct view *view)
{
    return !disk_is_raw(view->disk) || raw_is_adopted(view);
}

/* Until a raw image's track is loaded, nothing in it can have changed. */
static bool is_as_in_image(const struct view *view, struct vfs_place place)
{
    const struct disk *disk = view->disk;
    size_t slot = (size_t)place.cylinder * view->step * disk->slot_heads + place.head;
    return !has_tracks(view) ||
           (disk_is_raw(disk) && slot < disk->track_slots && disk->tracks[slot] == NULL);
}

/* ---- Reading and writing ---- */

static const uint8_t *read_from_image(const struct view *view, struct vfs_place place)
{
    if (!in_view(view, place)) {
        return NULL;
    }
    const struct buffer *content = &view->disk->image->content;
    size_t size = geometry_shape(&view->geometry, place.cylinder, place.head)->sector_size;
    size_t offset = raw_track_offset(view, place.cylinder, place.head) +
                    (place.id - view->geometry.first_id) * size;
    return offset + size <= content->size ? content->bytes + offset : NULL;
}

const uint8_t *view_read(const struct view *view, struct vfs_place place, enum vfs_mark *mark)
{
    if (view->trace != NULL) {
        *view->trace = hash_bytes(*view->trace, &place, sizeof place);
    }
    if (is_linear(view) || is_as_in_image(view, place)) {
        if (mark != NULL) {
            *mark =
                is_linear(view) ? VFS_MARK_DATA : raw_implied_mark(&view->geometry, place.cylinder);
        }
        return is_linear(view) ? linear_read(view, place) : read_from_image(view, place);
    }
    const struct vfs_sector *sector = sound_copy(view, start_search(view, place));
    if (mark != NULL) {
        *mark = sector == NULL ? VFS_MARK_DATA : sector->mark;
    }
    return sector == NULL ? NULL : sector->data;
}

bool view_usable(const struct view *view, struct vfs_place place)
{
    if (is_linear(view)) {
        return linear_in_view(view, place);
    }
    if (disk_is_raw(view->disk)) {
        return in_view(view, place);
    }
    struct search search = start_search(view, place);
    if (sound_copy(view, search) == NULL) {
        return false;
    }
    for (const struct vfs_sector *copy; (copy = next_copy(view, &search)) != NULL;) {
        /* Where nothing can be written, no sector is worse off than another. */
        if (copy->data != NULL && search.track->places[search.next - 1] == NO_PLACE &&
            view->disk->unwritable == NULL) {
            return false;
        }
    }
    return true;
}

/* Gives every copy the data or, if that is NULL, the mark. */
static int change_copies(const struct view *view, struct vfs_place place, const uint8_t *data,
                         enum vfs_mark mark)
{
    struct disk *disk = view->disk;
    if (disk->view.disk == NULL || !has_tracks(view)) {
        return -EPERM;
    }
    if (is_linear(view)) {
        return data != NULL ? linear_write(view, place, data) : 0;
    }
    struct search search = start_search(view, place);
    size_t savepoint = disk_savepoint(disk);
    int result = -EIO;
    for (const struct vfs_sector *copy; (copy = next_copy(view, &search)) != NULL;) {
        struct vfs_sector wanted = *copy;
        if (copy->data == NULL && !disk_is_raw(disk)) {
            continue;
        }
        if (data != NULL) {
            wanted.data = (uint8_t *)data;
            wanted.bad_crc = false;
        } else {
            bool held = disk_holds_mark(disk, mark, copy->double_density);
            wanted.mark = held ? mark : VFS_MARK_DELETED;
        }
        result = disk_change_sector(disk, search.cylinder, search.head, search.next - 1, &wanted);
        if (result < 0) {
            disk_undo(disk, savepoint);
            break;
        }
    }
    return result;
}

int view_write(const struct view *view, struct vfs_place place, const uint8_t *data)
{
    return change_copies(view, place, data, VFS_MARK_DATA);
}

int view_set_mark(const struct view *view, struct vfs_place place, enum vfs_mark mark)
{
    if (!disk_is_raw(view->disk) || !has_tracks(view)) {
        return change_copies(view, place, NULL, mark);
    }
    struct search search = start_search(view, place);
    if (search.next == search.end) {
        return -EIO;
    }
    search.track->sectors[search.next].mark = mark;
    return 0;
}

/* ---- What lies outside ---- */

static bool shows(const struct view *view, unsigned cylinder, unsigned head,
                  const struct vfs_sector *sector)
{
    const struct geometry *geometry = &view->geometry;
    unsigned number = cylinder / view->step * sides_of(view) + head;
    const struct track_shape *shape = geometry_shape(geometry, cylinder, head);
    uint8_t index = sector->id - view->id_shift[head] - geometry->first_id;
    return head < sides_of(view) && number < track_count(view) && index < shape->sectors &&
           sector->size == shape->sector_size && is_here(view, sector, cylinder);
}

bool view_leaves_data(const struct view *view)
{
    struct disk *disk = view->disk;
    if (is_linear(view)) {
        return false; /* such an image is only ever copied whole */
    }
    if (disk_is_raw(disk)) {
        return raw_leaves_data(view);
    }
    for (unsigned cylinder = 0; cylinder < disk->cylinders; cylinder += view->step) {
        for (unsigned head = 0; head < MAX_HEADS; head++) {
            struct vfs_track track = disk_stored_track(disk, cylinder, head);
            for (unsigned i = 0; i < track.count; i++) {
                const struct vfs_sector *sector = &track.sectors[i];
                if (sector->data != NULL && !shows(view, cylinder, head, sector) &&
                    !bytes_blank(sector->data, sector->size)) {
                    return true;
                }
            }
        }
    }
    return false;
}
