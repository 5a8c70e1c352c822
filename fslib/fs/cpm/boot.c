/* The boot area: the sectors before block 0, as a loader reads them, without skew. */
#include <errno.h>
#include <string.h>

#include "fslib/fs/cpm/cpm.h"

struct boot_sector {
    unsigned track;
    struct vfs_place place;
    size_t offset, size; /* within the boot area */
    unsigned number;     /* of the next logical sector */
};

/* Steps through the area. Start with a zeroed struct. */
static bool next_sector(const struct cpm *cpm, struct boot_sector *sector)
{
    const struct geometry *geometry = &cpm->fs.view.geometry;
    unsigned count = geometry->track.sectors;
    unsigned track = sector->number / count;
    unsigned index = sector->number % count;
    bool odd_first = geometry->first_track.sectors != 0;
    const struct track_shape *shape = &geometry->track;
    /* A first track of another shape has another number of sectors too. */
    if (odd_first && sector->number < geometry->first_track.sectors) {
        shape = &geometry->first_track;
        track = 0;
        index = sector->number;
    } else if (odd_first) {
        track = 1 + (sector->number - geometry->first_track.sectors) / count;
        index = (sector->number - geometry->first_track.sectors) % count;
    }
    unsigned whole_tracks = cpm->layout.boot_sectors / count;
    if (track >= whole_tracks && track * count + index >= cpm->layout.boot_sectors) {
        return false;
    }
    sector->track = track;
    sector->place = cpm_track_start(cpm, track);
    /* A track that also holds blocks is skewed as a whole. */
    sector->place.id += track < whole_tracks ? index : cpm->skew[index];
    sector->offset += sector->size;
    sector->size = shape->sector_size;
    sector->number++;
    return true;
}

uint32_t cpm_boot_capacity(struct fs *fs)
{
    const struct geometry *geometry = &fs->view.geometry;
    const struct track_shape *first = &geometry->first_track;
    unsigned sectors = cpm_of(fs)->layout.boot_sectors;
    if (first->sectors != 0) {
        sectors -= geometry->track.sectors;
    }
    return sectors * geometry->track.sector_size + first->sectors * first->sector_size;
}

/* A track that is missing, or has a shape that diskdefs cannot give, is not ours to show. */
bool cpm_has_boot(struct fs *fs)
{
    const struct cpm *cpm = cpm_of(fs);
    bool found = false;
    for (struct boot_sector sector = {0}; next_sector(cpm, &sector);) {
        const uint8_t *bytes = view_read(&fs->view, sector.place, NULL);
        if (bytes == NULL && !cpm_track_is_present(cpm, sector.track)) {
            return false;
        }
        if (bytes != NULL && !found) {
            found = sector.offset == 0 ? cpm_holds_code(cpm, bytes, sector.size)
                                       : !cpm_is_blank(bytes, sector.size);
        }
    }
    return found;
}

bool cpm_boot_has_bad_sector(const struct cpm *cpm)
{
    for (struct boot_sector sector = {0}; next_sector(cpm, &sector);) {
        if (fs_is_bad_sector(&cpm->fs.view, sector.place)) {
            return true;
        }
    }
    return false;
}

int cpm_read_boot(struct fs *fs, uint8_t *data)
{
    for (struct boot_sector sector = {0}; next_sector(cpm_of(fs), &sector);) {
        const uint8_t *bytes = view_read(&fs->view, sector.place, NULL);
        if (bytes == NULL) {
            return -EIO;
        }
        memcpy(data + sector.offset, bytes, sector.size);
    }
    return 0;
}

int cpm_write_boot(struct fs *fs, const uint8_t *data, uint32_t size)
{
    const struct cpm *cpm = cpm_of(fs);
    int result = 0;
    for (struct boot_sector sector = {0}; result == 0 && next_sector(cpm, &sector);) {
        uint8_t bytes[DISK_MAX_SECTOR_SIZE];
        memset(bytes, CPM_FILLER, sector.size);
        if (sector.offset < size) {
            memcpy(bytes, data + sector.offset, min_size(sector.size, size - sector.offset));
        }
        if (sector.offset == 0) {
            cpm_put_badge(cpm, bytes, size == 0);
        }
        result = view_write(&fs->view, sector.place, bytes);
    }
    if (result == 0 && cpm_is_disguised(cpm)) {
        return -EMEDIUMTYPE;
    }
    return result < 0 ? result : cpm_place_any_kernel(cpm_of(fs));
}
