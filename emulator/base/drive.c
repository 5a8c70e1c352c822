#include "emulator/base/drive.h"

#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"

int drive_insert(struct drive *drive, struct vfs_volume *volume)
{
    int result = drive->volume ? vfs_close(drive->volume) : 0;
    drive->volume = volume;
    drive->insertions++;
    struct vfs_info info;
    bool is_known = drive_info(drive, &info);
    drive->writable = is_known && info.sectors_writable;
    drive->is_hard = is_known && info.is_hard_disk;
    return result;
}

bool drive_info(struct drive *drive, struct vfs_info *info)
{
    return drive->volume && vfs_info(drive->volume, info) == 0;
}

bool drive_write_protected(struct drive *drive)
{
    if (drive->volume == NULL) {
        return false;
    }
    return !drive->writable ||
           (drive->guard && drive->guard->protects(drive->guard_context, drive));
}

bool drive_two_sided(struct drive *drive)
{
    struct vfs_info info;
    if (!drive_info(drive, &info)) {
        return false;
    }
    if (info.format.family != VFS_NO_FAMILY) {
        return info.format.heads > 1;
    }
    return vfs_track(drive->volume, 1, 1).count > 0;
}

static struct drive *find_unit(struct drive drives[DRIVE_COUNT], bool is_hard, unsigned unit)
{
    for (struct drive *drive = drives; drive < drives + DRIVE_COUNT; drive++) {
        if (drive->is_hard == is_hard && unit-- == 0) {
            return drive;
        }
    }
    return NULL;
}

struct drive *drive_hard(struct drive drives[DRIVE_COUNT], unsigned unit)
{
    return find_unit(drives, true, unit);
}

struct drive *drive_selected(struct drive drives[DRIVE_COUNT], unsigned bits)
{
    for (unsigned number = 0; number < DRIVE_COUNT; number++) {
        if (bits >> number & 1) {
            return find_unit(drives, false, number);
        }
    }
    return NULL;
}

struct vfs_track drive_track(struct drive *drive, unsigned cylinder, unsigned head)
{
    if (drive->volume == NULL) {
        return (struct vfs_track){0};
    }
    if (drive->guard) {
        drive->guard->before_read(drive->guard_context, drive);
    }
    return vfs_track(drive->volume, cylinder, head);
}

/* The index of the sector within *track. Of two copies it takes the sound one. */
static int find_sector(struct drive *drive, struct vfs_place place, struct vfs_track *track)
{
    *track = drive_track(drive, place.cylinder, place.head);
    int found = drive->volume ? -ENOENT : -ENOMEDIUM;
    for (unsigned index = 0; index < track->count; index++) {
        const struct vfs_sector *sector = &track->sectors[index];
        if (sector->id == place.id && sector->data &&
            (found < 0 || track->sectors[found].bad_crc)) {
            found = (int)index;
        }
    }
    return found;
}

int drive_read(struct drive *drive, struct vfs_place place, uint8_t *data, size_t capacity)
{
    struct vfs_track track;
    int index = find_sector(drive, place, &track);
    if (index < 0) {
        return index;
    }
    const struct vfs_sector *sector = &track.sectors[index];
    memcpy(data, sector->data, min_size(capacity, sector->size));
    return sector->bad_crc ? -EIO : sector->size;
}

int drive_write(struct drive *drive, struct vfs_place place, const uint8_t *data, size_t size)
{
    struct vfs_track track;
    int index = find_sector(drive, place, &track);
    if (index < 0) {
        return index;
    }
    const struct vfs_sector *sector = &track.sectors[index];
    uint8_t whole[DRIVE_MAX_SECTOR];
    size_t whole_size = min_size(sector->size, sizeof whole);
    memcpy(whole, sector->data, whole_size);
    memcpy(whole, data, min_size(size, whole_size));
    return drive_write_sector(drive, place.cylinder, place.head, index, whole, whole_size,
                              sector->mark);
}

static int begin_write(struct drive *drive)
{
    if (drive->volume == NULL) {
        return -ENOMEDIUM;
    }
    if (!drive->writable) {
        return -EROFS;
    }
    return drive->guard ? drive->guard->before_write(drive->guard_context, drive) : 0;
}

static int end_write(struct drive *drive, int result)
{
    return drive->guard ? drive->guard->after_write(drive->guard_context, drive, result) : result;
}

int drive_write_sector(struct drive *drive, unsigned cylinder, unsigned head, unsigned index,
                       const uint8_t *data, size_t size, enum vfs_mark mark)
{
    int result = begin_write(drive);
    if (result < 0) {
        return result;
    }
    struct vfs_track track = vfs_track(drive->volume, cylinder, head);
    if (index >= track.count || track.sectors[index].size != size) {
        return end_write(drive, -ENOENT);
    }
    return end_write(drive, vfs_write_sector(drive->volume, cylinder, head, index, data, mark));
}

int drive_format(struct drive *drive, unsigned cylinder, unsigned head,
                 const struct vfs_track *track)
{
    int result = begin_write(drive);
    if (result < 0) {
        return result;
    }
    return end_write(drive, vfs_format_track(drive->volume, cylinder, head, track));
}
