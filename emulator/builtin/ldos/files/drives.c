/* The drive table, and the calls that go past the files: to sectors, the GAT and the directory.
 * The sharing layer takes a program that makes them for a disk editor; see sectors.h. */
#include "emulator/builtin/ldos/files/files.h"

#include <errno.h>
#include <string.h>

enum {
    DCT_ENABLED = 0,
    DCT_DRIVER = 1,
    DCT_KIND = 3,
    DCT_UNIT = 4,
    DCT_LAST_CYLINDER = 6,
    DCT_LAST_SECTOR = 7,
    DCT_GRANULES = 8,
    DCT_DIRECTORY = 9,
    DCT_BYTES = 10,
    KIND_FIVE_INCH = 0x04,
    KIND_DOUBLE_DENSITY = 0x40,
    KIND_LOCKED = 0x80,
    UNIT_TWO_SIDES = 0x20,
    UNIT_CAN_DOUBLE = 0x40,
    UPPER_FIELD_SHIFT = 5,
    LOWER_FIELD = 0x1F,

    BOOT_DIRECTORY_BYTE = 2,
    GAT_SECTOR = 0,
    FIRST_RECORD_SECTOR = 2,
    CODE_SECTOR = 0x1F, /* the two parts of an entry code */
    CODE_OFFSET = 0xE0,
    RECORD_BYTES_IN_DIRECTORY = 32,
    RECORD_NAME = 5,
    RECORD_KIND = 0x90,
    RECORD_PRIMARY = 0x10,
    SECTOR_CYCLES = 2000,
};

enum disk_function {
    DISK_STATUS = 0,
    DISK_READ_HEADER = 8,
    DISK_READ,
    DISK_VERIFY,
    DISK_READ_TRACK,
    DISK_FORMAT,
    DISK_WRITE,
    DISK_WRITE_DIRECTORY,
};

_Static_assert((int)LOGICAL_DRIVES <= DRIVE_SLOTS, "each drive of the table needs a slot");

static uint16_t table_of(unsigned drive)
{
    return AT_DCTS + drive % LOGICAL_DRIVES * DCT_BYTES;
}

static bool is_enabled(const struct ls6 *ls6, unsigned drive)
{
    return drive < LOGICAL_DRIVES && ls6_peek(ls6, table_of(drive) + DCT_ENABLED) == OPCODE_JP;
}

bool ls6_has_disk(const struct ls6 *ls6, unsigned drive)
{
    return is_enabled(ls6, drive) && files_volume(&ls6->builtin.files, drive);
}

static bool is_locked(const struct ls6 *ls6, unsigned drive)
{
    return ls6_peek(ls6, table_of(drive) + DCT_KIND) & KIND_LOCKED;
}

bool ls6_is_protected(const struct ls6 *ls6, unsigned drive, const struct vfs_info *info)
{
    return info->read_only_reason || is_locked(ls6, drive);
}

/* ---- Finding sectors ---- */

struct place {
    unsigned drive, cylinder, sector; /* sectors count through the cylinder's sides */
};

struct found {
    unsigned head, index;
    const struct vfs_sector *sector; /* NULL if there is none */
};

/* A look of our own is not one that a program could base a write on. */
static struct found find_sector(struct ls6 *ls6, struct place place, bool for_program)
{
    struct drive *drive = &ls6->builtin.parts.drives[place.drive];
    unsigned per_track = (ls6_peek(ls6, table_of(place.drive) + DCT_LAST_SECTOR) & LOWER_FIELD) + 1;
    struct found found = {.head = place.sector / per_track};
    struct vfs_track track = for_program ? drive_track(drive, place.cylinder, found.head)
                                         : vfs_track(drive->volume, place.cylinder, found.head);
    for (; found.index < track.count; found.index++) {
        const struct vfs_sector *sector = track.sectors + found.index;
        if (sector->id == place.sector % per_track && sector->data &&
            sector->size == SECTOR_BYTES) {
            found.sector = sector;
            break;
        }
    }
    return found;
}

static struct place in_directory(const struct ls6 *ls6, unsigned drive, unsigned sector)
{
    return (struct place){drive, ls6_peek(ls6, table_of(drive) + DCT_DIRECTORY), sector};
}

static struct place place_of_entry(const struct ls6 *ls6, unsigned drive, uint8_t code)
{
    return in_directory(ls6, drive, FIRST_RECORD_SECTOR + (code & CODE_SECTOR));
}

/* ---- The table ---- */

static void describe(struct ls6 *ls6, unsigned drive, const struct vfs_info *info)
{
    const struct vfs_format *format = &info->format;
    uint16_t table = table_of(drive);
    unsigned granule_sectors = info->block_size / SECTOR_BYTES;
    unsigned granules = granule_sectors ? format->sectors / granule_sectors : 0;
    ls6_poke(ls6, table + DCT_UNIT,
             UNIT_CAN_DOUBLE | (format->heads == 2 ? UNIT_TWO_SIDES : 0) |
                 1U << drive % DRIVE_COUNT);
    ls6_poke(ls6, table + DCT_LAST_CYLINDER, format->cylinders - 1);
    ls6_poke(ls6, table + DCT_LAST_SECTOR, (format->sectors - 1) & LOWER_FIELD);
    ls6_poke(ls6, table + DCT_GRANULES,
             (granules - 1) << UPPER_FIELD_SHIFT | ((granule_sectors - 1) & LOWER_FIELD));
    const struct vfs_sector *boot = find_sector(ls6, (struct place){drive, 0, 0}, false).sector;
    ls6_poke(ls6, table + DCT_DIRECTORY, boot ? boot->data[BOOT_DIRECTORY_BYTE] : 0);
    const struct vfs_sector *gat = find_sector(ls6, in_directory(ls6, drive, 0), false).sector;
    ls6_poke(ls6, table + DCT_KIND,
             KIND_FIVE_INCH | (is_locked(ls6, drive) ? KIND_LOCKED : 0) |
                 (gat && !gat->double_density ? 0 : KIND_DOUBLE_DENSITY));
}

int ls6_check_drive(struct ls6 *ls6, unsigned drive, struct vfs_info *info)
{
    struct files *files = &ls6->builtin.files;
    if (!is_enabled(ls6, drive) || files_info(files, drive, info) < 0) {
        return ERROR_BAD_DRIVE;
    }
    describe(ls6, drive, info);
    files->locked_drives &= ~(1U << drive);
    files->locked_drives |= (unsigned)is_locked(ls6, drive) << drive;
    return 0;
}

void ls6_drives_reset(struct ls6 *ls6)
{
    for (unsigned drive = 0; drive < LOGICAL_DRIVES; drive++) {
        struct vfs_info info;
        ls6_poke(ls6, table_of(drive) + DCT_ENABLED, OPCODE_JP);
        ls6_poke16(ls6, table_of(drive) + DCT_DRIVER, AT_DISK_DRIVER);
        ls6_check_drive(ls6, drive, &info);
    }
}

int ls6_call_ckdrv(struct ls6 *ls6)
{
    struct z80 *cpu = ls6->cpu;
    struct vfs_info info;
    int error = ls6_check_drive(ls6, cpu->c, &info);
    ls6_set_status(ls6, error);
    if (!error && ls6_is_protected(ls6, cpu->c, &info)) {
        cpu->f |= Z80_CARRY;
    }
    return CALL_SET_FLAGS;
}

int ls6_call_gtdct(struct ls6 *ls6)
{
    ls6->cpu->iy = table_of(ls6->cpu->c);
    return 0;
}

/* ---- Entry codes ---- */

/* NULL if no file has that code. */
static const uint8_t *name_of_code(struct ls6 *ls6, unsigned drive, uint8_t code)
{
    struct drive *device = &ls6->builtin.parts.drives[drive];
    const struct vfs_sector *sector =
        find_sector(ls6, place_of_entry(ls6, drive, code), false).sector;
    if (files_is_family(device->volume, VFS_LDOS)) {
        const uint8_t *record = sector ? sector->data + (code & CODE_OFFSET) : NULL;
        return record && (*record & RECORD_KIND) == RECORD_PRIMARY ? record + RECORD_NAME : NULL;
    }
    const struct vfs_file *files = NULL;
    size_t count = 0;
    vfs_list(device->volume, &files, &count);
    return code < count ? files[code].disk_name : NULL;
}

uint8_t ls6_entry_code(struct ls6 *ls6, const struct name *name)
{
    for (unsigned code = 0; code <= UINT8_MAX; code++) {
        const uint8_t *other = name_of_code(ls6, name->drive, code);
        if (other && memcmp(other, name->text, NAME_BYTES) == 0) {
            return code;
        }
    }
    return 0;
}

int ls6_call_fname(struct ls6 *ls6)
{
    struct z80 *cpu = ls6->cpu;
    struct vfs_info info;
    int error = ls6_check_drive(ls6, cpu->c, &info);
    const uint8_t *name = error ? NULL : name_of_code(ls6, cpu->c, cpu->b);
    if (name == NULL) {
        return error ? error : ERROR_BAD_ENTRY;
    }
    ls6_store_line(ls6, cpu->de, spec_spell(name, cpu->c).text, END_OF_STRING);
    return 0;
}

/* ---- Sectors ---- */

static int read_sector(struct ls6 *ls6, struct place place, uint8_t data[SECTOR_BYTES])
{
    if (!ls6_has_disk(ls6, place.drive)) {
        return ERROR_BAD_DRIVE;
    }
    ls6->cpu->clock += SECTOR_CYCLES;
    files_close_all(&ls6->builtin.files); /* so that the disk has what is still being written */
    const struct vfs_sector *sector = find_sector(ls6, place, true).sector;
    if (sector == NULL) {
        return ERROR_READ_NO_SECTOR;
    }
    memcpy(data, sector->data, SECTOR_BYTES);
    if (sector->bad_crc) {
        return ERROR_READ_PARITY;
    }
    return sector->mark == VFS_MARK_DATA ? 0 : ERROR_DIRECTORY_SECTOR;
}

static int read_to_memory(struct ls6 *ls6, struct place place, uint16_t address)
{
    uint8_t data[SECTOR_BYTES];
    ls6_fetch(ls6, address, data, sizeof data);
    int error = read_sector(ls6, place, data);
    ls6_store(ls6, address, data, sizeof data);
    return error;
}

static int write_sector(struct ls6 *ls6, struct place place, const uint8_t *data, bool of_directory)
{
    if (!ls6_has_disk(ls6, place.drive) || is_locked(ls6, place.drive)) {
        return ls6_has_disk(ls6, place.drive) ? ERROR_WRITE_PROTECTED : ERROR_BAD_DRIVE;
    }
    ls6->cpu->clock += SECTOR_CYCLES;
    files_close_all(&ls6->builtin.files); /* any file may be about to change */
    struct found found = find_sector(ls6, place, false);
    if (found.sector == NULL) {
        return ERROR_WRITE_NO_SECTOR;
    }
    enum vfs_mark mark = found.sector->mark;
    if (of_directory != (mark != VFS_MARK_DATA)) {
        mark = of_directory ? VFS_MARK_DELETED : VFS_MARK_DATA;
    }
    int result = drive_write_sector(&ls6->builtin.parts.drives[place.drive], place.cylinder,
                                    found.head, found.index, data, SECTOR_BYTES, mark);
    return result == -EROFS ? ERROR_WRITE_PROTECTED : result < 0 ? ERROR_WRITE_FAULT : 0;
}

int ls6_disk_function(struct ls6 *ls6, unsigned function)
{
    struct z80 *cpu = ls6->cpu;
    struct place place = {cpu->c, cpu->d, cpu->e};
    uint8_t data[SECTOR_BYTES];
    if (function < DISK_READ_HEADER) {
        return ls6_has_disk(ls6, cpu->c) ? 0 : ERROR_BAD_DRIVE;
    }
    if (function == DISK_READ || function == DISK_VERIFY) {
        return function == DISK_READ ? read_to_memory(ls6, place, cpu->hl)
                                     : read_sector(ls6, place, data);
    }
    if (function == DISK_WRITE || function == DISK_WRITE_DIRECTORY) {
        ls6_fetch(ls6, cpu->hl, data, sizeof data);
        return write_sector(ls6, place, data, function == DISK_WRITE_DIRECTORY);
    }
    builtin_report(&ls6->builtin, BUILTIN_CALL, FIRST_DISK_CALL + function);
    return ERROR_NO_DEVICE;
}

/* ---- The directory's sectors ---- */

static int expect_directory(int error, int failure)
{
    return error == ERROR_DIRECTORY_SECTOR ? 0 : error == ERROR_BAD_DRIVE ? error : failure;
}

int ls6_call_rdssc(struct ls6 *ls6)
{
    struct z80 *cpu = ls6->cpu;
    return expect_directory(read_to_memory(ls6, in_directory(ls6, cpu->c, cpu->e), cpu->hl),
                            ERROR_DIRECTORY_READ);
}

int ls6_call_gatrd(struct ls6 *ls6)
{
    struct place place = in_directory(ls6, ls6->cpu->c, GAT_SECTOR);
    return expect_directory(read_to_memory(ls6, place, AT_GAT_BUFFER), ERROR_GAT_READ);
}

/* Only over a sector that is marked as the directory's, which no other family's disk has. */
static int patch_directory(struct ls6 *ls6, struct place place, uint16_t from, size_t size,
                           int failure)
{
    uint8_t data[SECTOR_BYTES];
    int error = expect_directory(read_sector(ls6, place, data), failure);
    ls6_fetch(ls6, from, data + from % SECTOR_BYTES, size);
    return error ? error : write_sector(ls6, place, data, true);
}

int ls6_call_gatwr(struct ls6 *ls6)
{
    return patch_directory(ls6, in_directory(ls6, ls6->cpu->c, GAT_SECTOR), AT_GAT_BUFFER,
                           SECTOR_BYTES, ERROR_GAT_WRITE);
}

int ls6_call_dirrd(struct ls6 *ls6)
{
    struct z80 *cpu = ls6->cpu;
    cpu->hl = AT_DIRECTORY_BUFFER + (cpu->b & CODE_OFFSET);
    return expect_directory(
        read_to_memory(ls6, place_of_entry(ls6, cpu->c, cpu->b), AT_DIRECTORY_BUFFER),
        ERROR_DIRECTORY_READ);
}

int ls6_call_dirwr(struct ls6 *ls6)
{
    struct z80 *cpu = ls6->cpu;
    cpu->hl = AT_DIRECTORY_BUFFER + (cpu->b & CODE_OFFSET);
    return patch_directory(ls6, place_of_entry(ls6, cpu->c, cpu->b), cpu->hl,
                           RECORD_BYTES_IN_DIRECTORY, ERROR_DIRECTORY_WRITE);
}
