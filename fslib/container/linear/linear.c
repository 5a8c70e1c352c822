#include "fslib/container/linear/linear.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>

#include "fslib/base/bytes.h"
#include "fslib/base/error.h"
#include "fslib/container/linear/drive_table.h"

enum { MOST_HEADS = 16, MOST_SECTORS = 32, MOST_CYLINDERS = 4096 };

struct linear {
    unsigned sectors;              /* in a track */
    unsigned first_slot, end_slot; /* no track outside these is decoded */
};

static struct linear *linear_of(const struct disk *disk)
{
    return disk->state;
}

static size_t offset_of(const struct disk *disk, unsigned cylinder, unsigned head, unsigned id)
{
    size_t track = (size_t)cylinder * disk->slot_heads + head;
    return LINEAR_HEADER + (track * linear_of(disk)->sectors + id) * LINEAR_SECTOR;
}

static uint8_t *stored_sector(const struct disk *disk, size_t offset)
{
    const struct buffer *content = &disk->image->content;
    buffer_visit(content, offset, LINEAR_SECTOR);
    return offset + LINEAR_SECTOR <= content->size ? content->bytes + offset : NULL;
}

int linear_open(struct disk *disk, enum linear_kind kind, unsigned heads, unsigned sectors,
                struct vfs_error *error)
{
    if (heads == 0 || heads > MOST_HEADS || sectors == 0 || sectors > MOST_SECTORS) {
        return FAIL(error, -EMEDIUMTYPE,
                    "it is %s image whose header gives no usable heads and sectors",
                    disk->container->title);
    }
    struct linear *linear = malloc(sizeof *linear);
    if (linear == NULL) {
        return -ENOMEM;
    }
    *linear = (struct linear){.sectors = sectors, .first_slot = UINT_MAX};
    disk->state = linear;
    disk->linear = kind;
    disk->slot_heads = heads;
    size_t room = (VFS_MAX_IMAGE_BYTES - LINEAR_HEADER) / LINEAR_SECTOR / (heads * sectors);
    disk->cylinders = min_size(room, kind == LINEAR_REED ? MOST_CYLINDERS : MAX_CYLINDERS);
    return disk_reset_tracks(disk, disk->cylinders);
}

unsigned linear_cylinders(const struct disk *disk)
{
    size_t cylinder_bytes = offset_of(disk, 1, 0, 0) - LINEAR_HEADER;
    return min_size(divide_up(disk->image->content.size - LINEAR_HEADER, cylinder_bytes),
                    disk->cylinders);
}

const uint8_t *disk_header(const struct disk *disk)
{
    return disk->image->content.bytes;
}

/* ---- Tracks ---- */

/* The file grows as it is written. Past its end the sectors have no data, but they have a place. */
int linear_load(struct disk *disk, unsigned cylinder, unsigned head, struct track *track)
{
    struct linear *linear = linear_of(disk);
    unsigned slot = cylinder * disk->slot_heads + head;
    linear->first_slot = min_size(linear->first_slot, slot);
    linear->end_slot = max_size(linear->end_slot, slot + 1);
    /* With the directory's mark implied, a DiskDISK of a floppy's shape works in a drive. */
    bool is_marked = disk->linear == LINEAR_DISKDISK &&
                     cylinder == disk_header(disk)[DISKDISK_DRIVE_TABLE + DRIVE_TABLE_DIRECTORY];
    int result = 0;
    for (unsigned id = 0; result == 0 && id < linear->sectors; id++) {
        size_t offset = offset_of(disk, cylinder, head, id);
        struct vfs_sector sector = {
            .cylinder = (uint8_t)cylinder,
            .head = head,
            .id = id,
            .mark = is_marked ? VFS_MARK_DELETED : VFS_MARK_DATA,
            .double_density = true,
            .size = LINEAR_SECTOR,
            .data = stored_sector(disk, offset),
        };
        result = track_add(track, &sector, offset);
    }
    return result;
}

int linear_put_sector(struct disk *disk, unsigned cylinder, unsigned head,
                      const struct track *track, unsigned index)
{
    (void)cylinder, (void)head;
    return image_write(disk->image, track->places[index], track->sectors[index].data,
                       LINEAR_SECTOR);
}

void linear_drop_tracks(struct disk *disk)
{
    struct linear *linear = linear_of(disk);
    for (unsigned slot = linear->first_slot; slot < linear->end_slot; slot++) {
        if (disk->tracks[slot] != NULL) {
            track_free(disk->tracks[slot]);
            disk->tracks[slot] = NULL;
        }
    }
    linear->first_slot = UINT_MAX;
    linear->end_slot = 0;
}

/* ---- Views ---- */

bool linear_open_view(struct view *view)
{
    const struct disk *disk = view->disk;
    if (view->variant > 0 || view->geometry.linear != disk->linear) {
        return false;
    }
    view->geometry.cylinders = linear_cylinders(disk);
    view->geometry.heads = disk->slot_heads;
    view->geometry.track.sectors = linear_of(disk)->sectors;
    view->window = (struct window){.cylinders = disk->cylinders, .heads = disk->slot_heads};
    return true;
}

bool view_open_window(const struct view *whole, struct window window, struct view *view)
{
    const struct disk *disk = whole->disk;
    unsigned span = window.doubled ? 2 : 1;
    unsigned end = window.first_cylinder + window.cylinders;
    unsigned end_head = window.first_head + window.heads;
    if (window.cylinders < span || window.heads == 0 || end > disk->cylinders ||
        end_head > disk->slot_heads) {
        return false;
    }
    *view = *whole;
    view->window = window;
    view->geometry.cylinders = window.cylinders / span;
    view->geometry.heads = window.heads * span;
    bool is_held = offset_of(disk, end - 1, end_head, 0) <= disk->image->content.size;
    view->fit = is_held ? VIEW_EXACT : VIEW_LOOSE;
    return true;
}

bool linear_in_view(const struct view *view, struct vfs_place place)
{
    return place.cylinder < view->window.cylinders / (view->window.doubled ? 2U : 1U) &&
           place.head < view->geometry.heads && place.id < view->geometry.track.sectors;
}

struct vfs_place view_physical_place(const struct view *view, struct vfs_place place)
{
    const struct window *window = &view->window;
    bool is_second = place.head >= window->heads;
    return (struct vfs_place){
        window->first_cylinder + place.cylinder * (window->doubled ? 2 : 1) + is_second,
        window->first_head + place.head - (is_second ? window->heads : 0),
        place.id,
    };
}

const uint8_t *linear_read(const struct view *view, struct vfs_place place)
{
    if (!linear_in_view(view, place)) {
        return NULL;
    }
    const struct disk *disk = view->disk;
    place = view_physical_place(view, place);
    const struct track *track = disk->tracks[place.cylinder * disk->slot_heads + place.head];
    return track != NULL
               ? track->sectors[place.id].data
               : stored_sector(disk, offset_of(disk, place.cylinder, place.head, place.id));
}

int linear_write(const struct view *view, struct vfs_place place, const uint8_t *data)
{
    if (!linear_in_view(view, place)) {
        return -EIO;
    }
    place = view_physical_place(view, place);
    const struct track *track = disk_load_track(view->disk, place.cylinder, place.head);
    if (track == NULL) {
        return -ENOMEM;
    }
    struct vfs_sector wanted = track->sectors[place.id];
    wanted.data = (uint8_t *)data;
    return disk_change_sector(view->disk, place.cylinder, place.head, place.id, &wanted);
}

/* ---- New images ---- */

/* These images have no usual extension, so any name will do that does not promise another kind. */
static int check_name(const char *path, struct vfs_error *error)
{
    const struct container *named = container_of_path(path, NULL);
    if ((named != NULL && named != &raw_container) || path_names_jv1(path)) {
        return FAIL(error, -EINVAL,
                    "a floppy's container cannot hold this disk; end the name with .hdv or .dsk");
    }
    return 0;
}

int linear_create(struct image *image, const char *path, const struct geometry *geometry,
                  struct vfs_error *error)
{
    uint8_t header[LINEAR_HEADER] = {0};
    (geometry->linear == LINEAR_REED ? reed_make_header : diskdisk_make_header)(header, geometry);
    size_t sectors = (size_t)geometry->cylinders * geometry->heads * geometry->track.sectors;
    int result = check_name(path, error);
    if (result == 0 && (image_resize(image, LINEAR_HEADER + sectors * LINEAR_SECTOR) < 0 ||
                        image_write(image, 0, header, sizeof header) < 0)) {
        return FAIL(error, -ENOMEM, "out of memory");
    }
    return result;
}

int linear_copy(const struct disk *disk, struct image *image, const char *path,
                struct vfs_error *error)
{
    const struct buffer *content = &disk->image->content;
    int result = check_name(path, error);
    if (result == 0 && image_write(image, 0, content->bytes, content->size) < 0) {
        return FAIL(error, -ENOMEM, "out of memory");
    }
    return result;
}
