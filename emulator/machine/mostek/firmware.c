#include "emulator/machine/mostek/firmware.h"

#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/base/error.h"

enum {
    CYLINDERS = 77,
    SECTORS = 26,
    SECTOR_BYTES = 128,
    FORMAT_FILLER = 0xE5,

    /* The firmware's own files are chains: each sector ends in links to its neighbours. */
    DATA_BYTES = 124,
    NEXT_SECTOR = 126,
    NEXT_TRACK = 127,
    CHAIN_END = 0xFF,
    ENTRY_SECTOR = 14,
    ENTRY_TRACK = 15,
    ENTRY_LOAD_ADDRESS = 18,

    REQUEST_DRIVE = 0x03,
    REQUEST_COMMAND = 0x0F,
    REQUEST_FAILED = 0x17,
    REQUEST_BUFFER = 0x19,
    REQUEST_SECTOR = 0x1E,
    REQUEST_TRACK = 0x1F, /* side 1 is numbered on from the end of side 0 */
    REQUEST_LINKS = 0x20,
    LAST_ERROR = 0xFF09,
};

enum command {
    COMMAND_STATUS = 0x10,
    COMMAND_READ = 0x11,
    COMMAND_WRITE = 0x12,
    COMMAND_SEEK = 0x13,
    COMMAND_RESTORE = 0x14,
    COMMAND_FORMAT = 0x17,
};

enum disk_error {
    ERROR_PROTECTED = 0x02,
    ERROR_LOST_DATA = 0x04,
    ERROR_CRC = 0x08,
    ERROR_NO_SECTOR = 0x10,
    ERROR_NOT_READY = 0x40,
    ERROR_PARAMETER = 0x80,
};

int mostek_firmware_boot(struct z80 *cpu, struct drive *drive, struct vfs_error *error)
{
    uint8_t sector[SECTOR_BYTES];
    if (!vfs_boots_on(drive->volume, "mostek") ||
        drive_read(drive, (struct vfs_place){.id = 1}, sector, SECTOR_BYTES) != SECTOR_BYTES) {
        return FAIL(error, -ENOEXEC, "holds no Mostek boot program; try --builtin=mos80");
    }
    cpu->pc = get_le16(sector + ENTRY_LOAD_ADDRESS);
    struct vfs_place place = {.cylinder = sector[ENTRY_TRACK], .id = sector[ENTRY_SECTOR]};
    for (unsigned address = cpu->pc; place.id != CHAIN_END; address += DATA_BYTES) {
        if (address + DATA_BYTES > Z80_MEMORY_SIZE ||
            drive_read(drive, place, sector, SECTOR_BYTES) != SECTOR_BYTES) {
            return FAIL(error, -EIO, "its boot program is damaged; try --builtin=mos80");
        }
        for (unsigned i = 0; i < DATA_BYTES; i++) {
            z80_write(cpu, address + i, sector[i]);
        }
        place = (struct vfs_place){.cylinder = sector[NEXT_TRACK], .id = sector[NEXT_SECTOR]};
    }
    return 0;
}

/* A sector's last four bytes travel in the request, not in the buffer. */
static uint16_t address_of_byte(const struct z80 *cpu, unsigned index)
{
    return index < DATA_BYTES ? z80_read16(cpu, cpu->iy + REQUEST_BUFFER) + index
                              : cpu->iy + REQUEST_LINKS + index - DATA_BYTES;
}

static int transfer(struct z80 *cpu, struct drive *drive, struct vfs_place place, bool writes)
{
    uint8_t sector[SECTOR_BYTES];
    for (unsigned i = 0; i < SECTOR_BYTES; i++) {
        sector[i] = z80_read(cpu, address_of_byte(cpu, i));
    }
    int result = writes ? drive_write(drive, place, sector, SECTOR_BYTES)
                        : drive_read(drive, place, sector, SECTOR_BYTES);
    if (result < 0) {
        return result;
    }
    for (unsigned i = 0; !writes && i < SECTOR_BYTES; i++) {
        z80_write(cpu, address_of_byte(cpu, i), sector[i]);
    }
    z80_write16(cpu, cpu->iy + REQUEST_BUFFER, address_of_byte(cpu, 0) + DATA_BYTES);
    return 0;
}

static int format(struct drive *drive, struct vfs_place place)
{
    uint8_t filler[SECTOR_BYTES];
    memset(filler, FORMAT_FILLER, sizeof(filler));
    struct vfs_sector sectors[SECTORS];
    for (unsigned i = 0; i < SECTORS; i++) {
        sectors[i] = (struct vfs_sector){.cylinder = place.cylinder,
                                         .head = place.head,
                                         .id = i + 1,
                                         .mark = VFS_MARK_DATA,
                                         .size = SECTOR_BYTES,
                                         .data = filler};
    }
    return drive_format(drive, place.cylinder, place.head, &(struct vfs_track){SECTORS, sectors});
}

static int serve(struct z80 *cpu, struct flp80 *board)
{
    unsigned number = z80_read(cpu, cpu->iy + REQUEST_DRIVE);
    unsigned command = z80_read(cpu, cpu->iy + REQUEST_COMMAND);
    unsigned track = command == COMMAND_RESTORE ? 0 : z80_read(cpu, cpu->iy + REQUEST_TRACK);
    if (number >= DRIVE_COUNT || track >= 2 * CYLINDERS) {
        return -EINVAL;
    }
    flp80_select(board, number);
    if (!board->drive->volume) {
        return -ENOMEDIUM;
    }
    struct vfs_place place = {.cylinder = track % CYLINDERS,
                              .head = track / CYLINDERS,
                              .id = z80_read(cpu, cpu->iy + REQUEST_SECTOR)};
    if (command != COMMAND_STATUS) {
        flp80_seek(board, place.cylinder);
    }
    switch (command) {
    case COMMAND_READ:
    case COMMAND_WRITE:
        return transfer(cpu, board->drive, place, command == COMMAND_WRITE);
    case COMMAND_FORMAT:
        place.head |= flp80_side(board);
        return format(board->drive, place);
    case COMMAND_STATUS:
    case COMMAND_SEEK:
    case COMMAND_RESTORE:
        return 0;
    default:
        return -EINVAL;
    }
}

static uint8_t error_code(int result)
{
    switch (result) {
    case 0:
        return 0;
    case -EINVAL:
        return ERROR_PARAMETER;
    case -ENOMEDIUM:
        return ERROR_NOT_READY;
    case -ENOENT:
        return ERROR_NO_SECTOR;
    case -EIO:
        return ERROR_CRC;
    case -EROFS:
        return ERROR_PROTECTED;
    default:
        return ERROR_LOST_DATA;
    }
}

void mostek_firmware_serve_disk(struct z80 *cpu, struct flp80 *board)
{
    uint8_t code = error_code(serve(cpu, board));
    z80_write(cpu, LAST_ERROR, code);
    z80_write(cpu, cpu->iy + REQUEST_FAILED, code != 0);
    cpu->f = code ? 0 : Z80_ZERO;
}
