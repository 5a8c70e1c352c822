#include "emulator/builtin/common/calls/sectors.h"

#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"

static int locate_physical(struct vfs_volume *volume, const struct vfs_format *format,
                           size_t sector, struct vfs_place *place)
{
    size_t track = sector / format->sectors;
    *place = (struct vfs_place){.cylinder = track / format->heads, .head = track % format->heads};
    struct vfs_track found = vfs_track(volume, place->cylinder, place->head);
    unsigned first_id = 1;
    for (unsigned i = 0; i < found.count; i++) {
        first_id = min_size(first_id, found.sectors[i].id);
    }
    place->id = first_id + sector % format->sectors;
    return 0;
}

/* Reads the sector that holds the part, and returns where in it the part begins. */
static int read_sector(struct builtin *builtin, struct disk_part part, struct vfs_place *place,
                       uint8_t sector[DRIVE_MAX_SECTOR])
{
    struct vfs_volume *volume = files_volume(&builtin->files, part.drive);
    struct vfs_info info;
    if (volume == NULL || vfs_info(volume, &info) < 0) {
        return -ENOMEDIUM;
    }
    const struct vfs_format *format = &info.format;
    if (part.size == 0 || part.size > format->sector_size || format->sectors == 0 ||
        format->sector_size > DRIVE_MAX_SECTOR) {
        return -ENOENT;
    }
    size_t parts = format->sector_size / part.size;
    size_t number = part.number / parts;
    struct vfs_cpm_parameters cpm;
    int result =
        part.order == SECTORS_CPM && vfs_cpm_parameters(volume, &cpm) == 0
            ? vfs_cpm_locate(volume, number / format->sectors, number % format->sectors, place)
            : locate_physical(volume, format, number, place);
    if (result < 0) {
        return -ENOENT;
    }
    memset(sector, 0, format->sector_size);
    result = drive_read(&builtin->parts.drives[part.drive], *place, sector, DRIVE_MAX_SECTOR);
    return result < 0 ? result : (int)(part.number % parts * part.size);
}

int sectors_read(struct builtin *builtin, struct disk_part part, uint8_t *data)
{
    struct vfs_place place;
    uint8_t sector[DRIVE_MAX_SECTOR];
    int start = read_sector(builtin, part, &place, sector);
    if (start >= 0) {
        memcpy(data, sector + start, part.size);
    }
    return start < 0 ? start : 0;
}

int sectors_transfer(struct builtin *builtin, struct disk_part part, struct address address,
                     bool writes)
{
    if (writes) {
        files_close_all(&builtin->files); /* any file may be about to change */
    }
    struct vfs_place place;
    uint8_t sector[DRIVE_MAX_SECTOR];
    int start = read_sector(builtin, part, &place, sector);
    if (start < 0) {
        return start;
    }
    if (!writes) {
        builtin_store(builtin, address, sector + start, part.size);
        return 0;
    }
    if (builtin->files.locked_drives >> part.drive & 1) {
        return -EROFS;
    }
    builtin_fetch(builtin, address, sector + start, part.size);
    return drive_write(&builtin->parts.drives[part.drive], place, sector, start + part.size);
}
