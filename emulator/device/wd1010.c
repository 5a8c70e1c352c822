#include "emulator/device/wd1010.h"

#include <errno.h>
#include <string.h>

enum {
    COMMAND_RESTORE = 0x10,
    COMMAND_WRITE = 0x30,
    COMMAND_FORMAT = 0x50,
    COMMAND_SEEK = 0x70,

    STATUS_ERROR = 0x01,
    STATUS_DATA = 0x08,
    STATUS_WRITE_FAULT = 0x20,
    ERROR_ABORTED = 0x04,
    ERROR_NO_ID = 0x10,

    SELECT_HEAD = 0x07,
    SELECT_UNIT_SHIFT = 3,
    SELECT_UNIT = 0x03,
    SELECT_SIZE = 0x60, /* 0 for 256 bytes */
};

void wd1010_reset(struct wd1010 *chip, struct drive *drives)
{
    *chip = (struct wd1010){.drives = drives, .status = WD1010_IDLE};
}

struct drive *wd1010_drive(const struct wd1010 *chip)
{
    return drive_hard(chip->drives,
                      chip->registers[WD1010_SELECT] >> SELECT_UNIT_SHIFT & SELECT_UNIT);
}

struct vfs_place wd1010_place(const struct wd1010 *chip)
{
    const uint8_t *registers = chip->registers;
    return (struct vfs_place){
        .cylinder = registers[WD1010_CYLINDER_HIGH] << 8 | registers[WD1010_CYLINDER_LOW],
        .head = registers[WD1010_SELECT] & SELECT_HEAD,
        .id = registers[WD1010_SECTOR],
    };
}

/* ---- Sectors ---- */

int wd1010_read_sector(struct drive *drive, struct vfs_place place,
                       uint8_t data[WD1010_SECTOR_BYTES])
{
    struct vfs_track track = drive_track(drive, place.cylinder, place.head);
    if (place.id >= track.count) {
        return -ENOENT;
    }
    if (track.sectors[place.id].data == NULL) {
        memset(data, 0, WD1010_SECTOR_BYTES);
    } else {
        memcpy(data, track.sectors[place.id].data, WD1010_SECTOR_BYTES);
    }
    return 0;
}

int wd1010_write_sector(struct drive *drive, struct vfs_place place,
                        const uint8_t data[WD1010_SECTOR_BYTES])
{
    return drive_write_sector(drive, place.cylinder, place.head, place.id, data,
                              WD1010_SECTOR_BYTES, VFS_MARK_DATA);
}

/* An image keeps no layout, but an old directory must not outlive the formatting. */
static int format_track(struct drive *drive, struct vfs_place place)
{
    static const uint8_t blank[WD1010_SECTOR_BYTES];
    uint8_t present[WD1010_SECTOR_BYTES];
    int result = drive_write_protected(drive) ? -EROFS : 0;
    for (place.id = 0; result == 0 && wd1010_read_sector(drive, place, present) == 0; place.id++) {
        if (memcmp(present, blank, sizeof blank) != 0) {
            result = wd1010_write_sector(drive, place, blank);
        }
    }
    return result == 0 && place.id == 0 ? -ENOENT : result;
}

/* ---- Commands ---- */

static void finish(struct wd1010 *chip, int result)
{
    chip->status = WD1010_IDLE;
    chip->error = 0;
    if (result < 0) {
        bool is_fault = result != -ENOENT && result != -ENOTSUP;
        chip->status |= STATUS_ERROR | (is_fault ? STATUS_WRITE_FAULT : 0);
        chip->error = result == -ENOENT ? ERROR_NO_ID : ERROR_ABORTED;
    }
}

static uint8_t command_of(const struct wd1010 *chip)
{
    return chip->registers[WD1010_COMMAND] & WD1010_COMMAND_BITS;
}

static int run_command(struct wd1010 *chip, struct drive *drive)
{
    bool fits = (chip->registers[WD1010_SELECT] & SELECT_SIZE) == 0;
    switch (command_of(chip)) {
    case COMMAND_RESTORE:
    case COMMAND_SEEK:
        return 0;
    case WD1010_READ:
        return fits ? wd1010_read_sector(drive, wd1010_place(chip), chip->buffer) : -ENOENT;
    case COMMAND_WRITE:
        return fits ? 0 : -ENOENT;
    case COMMAND_FORMAT:
        return fits ? format_track(drive, wd1010_place(chip)) : -ENOTSUP;
    default:
        return -ENOTSUP;
    }
}

static void start_command(struct wd1010 *chip)
{
    struct drive *drive = wd1010_drive(chip);
    int result = drive ? run_command(chip, drive) : -ENOENT;
    finish(chip, result);
    chip->position = 0;
    if (result == 0 && (command_of(chip) == WD1010_READ || command_of(chip) == COMMAND_WRITE)) {
        chip->status |= STATUS_DATA;
    }
}

static bool moves_data(const struct wd1010 *chip, uint8_t command)
{
    return chip->status & STATUS_DATA && command_of(chip) == command;
}

uint8_t wd1010_read(struct wd1010 *chip, enum wd1010_register which)
{
    if (which != WD1010_DATA) {
        return which == WD1010_STATUS  ? chip->status
               : which == WD1010_ERROR ? chip->error
                                       : chip->registers[which];
    }
    uint8_t byte = chip->buffer[chip->position % WD1010_SECTOR_BYTES];
    if (moves_data(chip, WD1010_READ) && ++chip->position == WD1010_SECTOR_BYTES) {
        finish(chip, 0);
    }
    return byte;
}

void wd1010_write(struct wd1010 *chip, enum wd1010_register which, uint8_t value)
{
    chip->registers[which] = value;
    if (which == WD1010_COMMAND) {
        start_command(chip);
    } else if (which == WD1010_DATA && moves_data(chip, COMMAND_WRITE)) {
        chip->buffer[chip->position++] = value;
        if (chip->position == WD1010_SECTOR_BYTES) {
            struct drive *drive = wd1010_drive(chip);
            finish(chip,
                   drive ? wd1010_write_sector(drive, wd1010_place(chip), chip->buffer) : -ENOENT);
        }
    }
}
