/* From offsets in the data area to places on the disk: skew and the order of the sides. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/fs/cpm/cpm.h"

static const struct track_shape *shape_of(const struct cpm *cpm)
{
    return &cpm->fs.view.geometry.track;
}

/* Stepping comes back to its start after a whole number of rounds, then moves up by one. */
void cpm_step_through(uint16_t *table, unsigned count, unsigned step)
{
    unsigned start = 0;
    unsigned next = 0;
    for (unsigned i = 0; i < count; i++) {
        table[i] = (uint16_t)next;
        next = (next + step) % count;
        if (next == start) {
            next = ++start;
        }
    }
}

int cpm_build_skew(struct cpm *cpm)
{
    unsigned count = shape_of(cpm)->sectors;
    cpm->skew = calloc(count, sizeof *cpm->skew);
    if (cpm->skew == NULL) {
        return -ENOMEM;
    }
    if (cpm->layout.skew_table != NULL) {
        memcpy(cpm->skew, cpm->layout.skew_table, count * sizeof *cpm->skew);
    } else {
        cpm_step_through(cpm->skew, count, cpm->layout.skew);
    }
    return 0;
}

unsigned cpm_track_count(const struct cpm *cpm)
{
    const struct geometry *geometry = &cpm->fs.view.geometry;
    return geometry->cylinders * geometry->heads - (cpm->layout.sides == CPM_MOSTEK);
}

bool cpm_track_may_be_cylinder(const struct cpm *cpm)
{
    enum { FEWEST_CYLINDERS = 35, SMALLEST_TRACK = 4096 };
    const struct geometry *geometry = &cpm->fs.view.geometry;
    return geometry->any_density && !disk_stores_marks(cpm->fs.view.disk) && geometry->heads == 1 &&
           geometry->cylinders >= FEWEST_CYLINDERS && geometry->track.sectors % 2 == 0 &&
           geometry->track.sectors * geometry->track.sector_size >= 2 * SMALLEST_TRACK;
}

struct vfs_place cpm_order_track(enum cpm_sides sides, unsigned cylinders, unsigned heads,
                                 unsigned track)
{
    if (sides == CPM_OUT_BACK && track >= cylinders) {
        return (struct vfs_place){2 * cylinders - 1 - track, 1, 0};
    }
    if (sides == CPM_OUT_BACK || sides == CPM_OUT_OUT) {
        return (struct vfs_place){track % cylinders, track / cylinders, 0};
    }
    if (sides == CPM_MOSTEK && track > 0) {
        track++;
    }
    return (struct vfs_place){track / heads, track % heads, 0};
}

struct vfs_place cpm_track_start(const struct cpm *cpm, unsigned track)
{
    const struct geometry *geometry = &cpm->fs.view.geometry;
    struct vfs_place place =
        cpm_order_track(cpm->layout.sides, geometry->cylinders, geometry->heads, track);
    place.id = geometry->first_id;
    return place;
}

struct vfs_place cpm_place(const struct cpm *cpm, unsigned sector)
{
    unsigned count = shape_of(cpm)->sectors;
    struct vfs_place place = cpm_track_start(cpm, sector / count);
    place.id += cpm->skew[sector % count];
    return place;
}

bool cpm_track_is_present(const struct cpm *cpm, unsigned track)
{
    struct vfs_place place = cpm_track_start(cpm, track);
    for (unsigned i = 0; i < shape_of(cpm)->sectors; i++, place.id++) {
        if (view_read(&cpm->fs.view, place, NULL) != NULL) {
            return true;
        }
    }
    return false;
}

unsigned cpm_sector_at(const struct cpm *cpm, size_t offset)
{
    return cpm->layout.boot_sectors + (unsigned)(offset / shape_of(cpm)->sector_size);
}

int cpm_read_bytes(const struct cpm *cpm, size_t offset, uint8_t *data, size_t size)
{
    size_t sector_size = shape_of(cpm)->sector_size;
    unsigned number = cpm_sector_at(cpm, offset);
    for (size_t done = 0, within = offset % sector_size; done < size; within = 0) {
        size_t count = min_size(sector_size - within, size - done);
        const uint8_t *sector = view_read(&cpm->fs.view, cpm_place(cpm, number++), NULL);
        if (sector == NULL) {
            return -EIO;
        }
        if (data != NULL) {
            memcpy(data + done, sector + within, count);
        }
        done += count;
    }
    return 0;
}

static int write_part(const struct view *view, struct vfs_place place, size_t within,
                      const uint8_t *data, size_t count)
{
    size_t sector_size = view->geometry.track.sector_size;
    if (count == sector_size) {
        return view_write(view, place, data);
    }
    uint8_t sector[DISK_MAX_SECTOR_SIZE];
    const uint8_t *old = view_read(view, place, NULL);
    if (old != NULL) {
        memcpy(sector, old, sector_size);
    } else if (view_usable(view, place)) {
        memset(sector, CPM_FILLER, sector_size); /* past the end of a short dump */
    } else {
        return -EIO;
    }
    memcpy(sector + within, data, count);
    return view_write(view, place, sector);
}

int cpm_write_bytes(struct cpm *cpm, size_t offset, const uint8_t *data, size_t size)
{
    size_t sector_size = shape_of(cpm)->sector_size;
    int result = 0;
    for (size_t done = 0; result == 0 && done < size;) {
        size_t within = (offset + done) % sector_size;
        size_t count = min_size(sector_size - within, size - done);
        struct vfs_place place = cpm_place(cpm, cpm_sector_at(cpm, offset + done));
        result = write_part(&cpm->fs.view, place, within, data + done, count);
        done += count;
    }
    return result;
}

bool cpm_block_is_usable(const struct cpm *cpm, unsigned block)
{
    unsigned last = cpm_sector_at(cpm, cpm_block_offset(cpm, block + 1) - 1);
    /* A raw image has no bad sectors, only an end. */
    bool is_raw = !disk_stores_marks(cpm->fs.view.disk);
    unsigned first = is_raw ? last : cpm_sector_at(cpm, cpm_block_offset(cpm, block));
    for (unsigned at = first; at <= last; at++) {
        if (!view_usable(&cpm->fs.view, cpm_place(cpm, at))) {
            return false;
        }
    }
    return true;
}

bool cpm_is_blank(const uint8_t *bytes, size_t size)
{
    return bytes_blank(bytes, size) || fs_is_filler(bytes, size);
}
