/* The calls on a disk as a whole, and the BIOS. */
#include "emulator/builtin/mos80/mos80.h"

#include <errno.h>
#include <string.h>

#include "emulator/builtin/common/calls/sectors.h"
#include "emulator/builtin/common/shell/shell.h"
#include "emulator/guest/cpm86/sysdat.h"
#include "fslib/base/bytes.h"

/* Beside enum cpm_call. */
enum call {
    USER_REGISTER = 0x81,
    READ_BLOCK = 0x83,
    WRITE_BLOCK = 0x84,
    HOME_DISK = 0x8B,
    EJECT_DISK = 0x8C,
    READ_LABEL = 0x95,
    MOTORS_OFF = 0x96,
    MASTER_DISKS = 0x9F,
    MOUNT = 0xA0,
    DISMOUNT = 0xA1,
};

enum block_result { BLOCK_DONE, BLOCK_ERROR, BLOCK_BAD_REQUEST, BLOCK_BAD_NUMBER };

enum {
    CPM_VERSION = 0x2F,
    INTERLEAVED = 0x80,
    TYPE_TWO_SIDED = 0x40,
    TYPE_LABELLED = 0x08,
    TYPE_LOGGED_IN = 0x02,
    ALREADY_MOUNTED = 0xFF,
    MOUNT_ERROR = 0xFE,

    /* In CP/M 2.2's disk parameter header. */
    HEADER_DIRECTORY_BUFFER = 8,
    HEADER_PARAMETERS = 10,
    HEADER_BLOCK_MAP = 14,
    HEADER_BYTES = 16,
};

/* The user register, and a row of the disk table that it leads to. XSTAT, LABEL and DISKRD read
 * these. */
enum {
    REGISTER_USER_BLOCK = 0,
    REGISTER_DISK_TABLE = 5,
    REGISTER_BOTTOM = 7,

    ROW_DRIVE = 2,
    ROW_BLOCK_RECORDS = 4,
    ROW_GEOMETRY = 5,
    ROW_DIRECTORY_START = 7,
    ROW_ENTRIES = 9,
    ROW_TYPE = 10,
    ROW_LABEL = 12,
    ROW_BLOCK_MAP = 20,
    ROW_BLOCKS = 26,
    ROW_BYTES = 28,

    GEOMETRY_RECORDS = 0,
    GEOMETRY_SIDE_RECORDS = 3,
    GEOMETRY_TRACK_RECORDS = 5,
    GEOMETRY_SIDES = 6,
    GEOMETRY_BYTES = 7,
};

static unsigned drive_of(const struct mos *mos, unsigned code)
{
    return code == 0 ? mos->builtin.drive : code - 1;
}

/* ---- Blocks of 128 bytes ---- */

/* The ID of the sector that holds a track's record. Larger sectors are shown as unskewed. */
static unsigned id_of_record(struct vfs_volume *volume, unsigned track, unsigned record)
{
    struct vfs_cpm_parameters format;
    struct vfs_place place;
    return volume && vfs_cpm_parameters(volume, &format) == 0 &&
                   format.sector_size == RECORD_BYTES &&
                   vfs_cpm_locate(volume, track, record, &place) == 0
               ? place.id
               : record + 1;
}

static unsigned track_records(struct mos *mos, unsigned drive)
{
    struct vfs_info info;
    return files_info(&mos->builtin.files, drive, &info) < 0
               ? 0
               : info.format.sectors * info.format.sector_size / RECORD_BYTES;
}

static enum block_result transfer(struct mos *mos, unsigned drive, size_t record, bool writes)
{
    struct builtin *builtin = &mos->builtin;
    struct disk_part part = {drive, SECTORS_CPM, record, RECORD_BYTES};
    int result = sectors_transfer(builtin, part, builtin->transfer, writes);
    return result == 0 ? BLOCK_DONE : result == -ENOENT ? BLOCK_BAD_NUMBER : BLOCK_ERROR;
}

static enum block_result transfer_by_id(struct mos *mos, unsigned drive, unsigned track,
                                        unsigned id, bool writes)
{
    unsigned records = track_records(mos, drive);
    for (unsigned record = 0; record < records; record++) {
        if (id_of_record(files_volume(&mos->builtin.files, drive), track, record) == id) {
            return transfer(mos, drive, (size_t)track * records + record, writes);
        }
    }
    return BLOCK_BAD_NUMBER;
}

static enum block_result transfer_block(struct mos *mos, bool writes)
{
    const struct z80 *cpu = &mos->cpu;
    unsigned drive = drive_of(mos, cpu->b & ~INTERLEAVED);
    unsigned block = (unsigned)cpu->a << WORD_BITS | cpu->de;
    unsigned records = track_records(mos, drive);
    if (records == 0) {
        return BLOCK_BAD_REQUEST;
    }
    return cpu->b & INTERLEAVED
               ? transfer(mos, drive, block, writes)
               : transfer_by_id(mos, drive, block / records, block % records + 1, writes);
}

/* ---- Tables ---- */

/* CP/M 2.2's tables, for programs that were written for it. */
static int describe_disk(struct mos *mos, unsigned drive, struct vfs_cpm_parameters *format)
{
    int result = directory_format(&mos->builtin, drive, format);
    if (result < 0) {
        return result;
    }
    uint8_t *parameters = mos->memory + MOS_DISK_PARAMETERS;
    sysdat_describe_disk(parameters, format);
    put_le16(parameters + DPB_SECTORS,
             format->sectors_per_track * format->sector_size / RECORD_BYTES);
    put_le16(parameters + DPB_CHECKSUMS, (format->last_entry + 1) / RECORD_ENTRIES);
    uint8_t *header = memset(mos->memory + MOS_DISK_HEADER, 0, HEADER_BYTES);
    put_le16(header + HEADER_DIRECTORY_BUFFER, MOS_DIRECTORY_BUFFER);
    put_le16(header + HEADER_PARAMETERS, MOS_DISK_PARAMETERS);
    put_le16(header + HEADER_BLOCK_MAP, MOS_BLOCK_MAP);
    return directory_give_map(&mos->builtin, drive, mos_at(MOS_BLOCK_MAP),
                              MOS_BLOCK_MAP_END - MOS_BLOCK_MAP);
}

static int give_table(struct mos *mos, bool map)
{
    struct z80 *cpu = &mos->cpu;
    struct vfs_cpm_parameters format;
    if (!shell_check(&mos->builtin, describe_disk(mos, mos->builtin.drive, &format))) {
        return CALL_FAILED;
    }
    cpu->hl = map ? MOS_BLOCK_MAP : MOS_DISK_PARAMETERS;
    if (!map) {
        return cpu->l;
    }
    cpu->bc = MOS_BLOCK_MAP;
    cpu->de = format.last_block + 1;
    return (uint8_t)(format.block_size / RECORD_BYTES);
}

/* Gives the disk's type flags. */
static uint8_t describe_label(const struct vfs_info *info, uint8_t *label, size_t size)
{
    memset(label, ' ', size);
    memcpy(label, info->label, strnlen(info->label, size));
    return (info->format.heads > 1 ? TYPE_TWO_SIDED : 0) | (info->label[0] ? TYPE_LABELLED : 0);
}

static int read_label(struct mos *mos)
{
    struct fcb fcb;
    struct vfs_info info;
    fcb_fetch(&fcb, &mos->builtin, mos_at(mos->cpu.de));
    if (!shell_check(&mos->builtin, files_info(&mos->builtin.files, fcb.name.drive, &info))) {
        return 0;
    }
    uint8_t type = describe_label(&info, fcb.bytes + FCB_NAME, NAME_BYTES);
    fcb_store(&fcb);
    return type;
}

static void describe_row(struct mos *mos, unsigned drive, uint8_t *row)
{
    struct vfs_cpm_parameters format;
    struct vfs_info info;
    memset(row, 0, ROW_BYTES);
    memset(row + ROW_LABEL, '.', STEM_BYTES);
    row[ROW_DRIVE] = drive;
    put_le16(row + ROW_BLOCK_MAP, MOS_BLOCK_MAP);
    if (directory_format(&mos->builtin, drive, &format) < 0 ||
        files_info(&mos->builtin.files, drive, &info) < 0) {
        return;
    }
    row[ROW_BLOCK_RECORDS] = format.block_size / RECORD_BYTES;
    put_le16(row + ROW_DIRECTORY_START, format.reserved_tracks * track_records(mos, drive));
    row[ROW_ENTRIES] = min_size(format.last_entry + 1, UINT8_MAX - 1);
    row[ROW_TYPE] = describe_label(&info, row + ROW_LABEL, STEM_BYTES) | TYPE_LOGGED_IN;
    put_le16(row + ROW_BLOCKS, format.last_block + 1);

    uint16_t geometry = MOS_GEOMETRIES + drive * GEOMETRY_BYTES;
    unsigned side_records = info.format.cylinders * track_records(mos, drive);
    put_le16(row + ROW_GEOMETRY, geometry);
    put_le24(mos->memory + geometry + GEOMETRY_RECORDS, side_records * info.format.heads);
    put_le16(mos->memory + geometry + GEOMETRY_SIDE_RECORDS, side_records);
    mos->memory[geometry + GEOMETRY_TRACK_RECORDS] = track_records(mos, drive);
    mos->memory[geometry + GEOMETRY_SIDES] = info.format.heads;
}

static void give_user_register(struct mos *mos)
{
    uint8_t *user_register = mos->memory + MOS_USER_REGISTER;
    put_le16(user_register + REGISTER_USER_BLOCK, MOS_USER_BLOCK);
    put_le16(user_register + REGISTER_DISK_TABLE, MOS_DISK_TABLE);
    put_le16(user_register + REGISTER_BOTTOM, mos->bottom);
    mos->memory[MOS_DISK_TABLE] = DRIVE_COUNT;
    for (unsigned drive = 0; drive < DRIVE_COUNT; drive++) {
        describe_row(mos, drive, mos->memory + MOS_DISK_TABLE + 1 + drive * ROW_BYTES);
    }
    mos->cpu.bc = MOS_USER_REGISTER;
}

/* ---- Drives ---- */

static void log_off(struct files *files, unsigned drive)
{
    files_log_off(files, drive < DRIVE_COUNT ? 1U << drive : 0);
}

static int mount(struct files *files, unsigned drive)
{
    struct vfs_info info;
    if (drive < DRIVE_COUNT && files->used_drives >> drive & 1) {
        return ALREADY_MOUNTED;
    }
    return files_info(files, drive, &info) < 0 ? MOUNT_ERROR : 0;
}

static int eject(struct mos *mos, unsigned drive)
{
    log_off(&mos->builtin.files, drive);
    tty_finish_line(&mos->builtin.tty);
    tty_printf(&mos->builtin.tty, "Remove the disk from drive %c, then strike any key",
               'A' + drive);
    return tty_read_answer(&mos->builtin.tty);
}

int mos_disk_call(struct mos *mos)
{
    struct builtin *builtin = &mos->builtin;
    struct files *files = &builtin->files;
    struct z80 *cpu = &mos->cpu;
    switch (cpu->c) {
    case CALL_GET_VERSION: /* the manual's deselect */
        cpu->hl = CPM_VERSION;
        return cpu->l;
    case CALL_SELECT_DISK:
        builtin->drive = cpu->e < DRIVE_COUNT ? cpu->e : builtin->drive;
        return CALL_NO_RESULT;
    case CALL_LOGIN_VECTOR:
    case CALL_PROTECTED_VECTOR:
        cpu->hl = cpu->c == CALL_LOGIN_VECTOR ? files->used_drives : files->locked_drives;
        return cpu->l;
    case CALL_BLOCK_MAP:
    case CALL_GET_PARAMETERS:
        return give_table(mos, cpu->c == CALL_BLOCK_MAP);
    case USER_REGISTER:
        give_user_register(mos);
        return CALL_NO_RESULT;
    case READ_BLOCK:
    case WRITE_BLOCK:
        return transfer_block(mos, cpu->c == WRITE_BLOCK);
    case HOME_DISK: /* an image has no head and no motor */
    case MOTORS_OFF:
        return 0;
    case EJECT_DISK:
        return eject(mos, drive_of(mos, cpu->e));
    case READ_LABEL:
        return read_label(mos);
    case MASTER_DISKS:
        cpu->b = mos->batch_drive;
        return (int)mos->command_drive;
    case MOUNT:
        return mount(files, cpu->e);
    case DISMOUNT:
        log_off(files, cpu->e);
        return 0;
    default:
        return mos_cpm_call(mos);
    }
}

/* ---- The BIOS ---- */

/* A program finds the directory by the tables. Made-up ones would lead it to other sectors. */
static enum block_result bios_transfer(struct mos *mos, bool writes)
{
    struct vfs_cpm_parameters format;
    struct vfs_info info;
    if (files_info(&mos->builtin.files, mos->bios_drive, &info) == 0 &&
        info.format.family != VFS_NO_FAMILY &&
        directory_format(&mos->builtin, mos->bios_drive, &format) == 0) {
        shell_complain(&mos->builtin, "The BIOS gives no sectors of another system's disk");
        return BLOCK_BAD_REQUEST;
    }
    return transfer_by_id(mos, mos->bios_drive, mos->bios_track, mos->bios_sector, writes);
}

static int bios_disk_call(struct mos *mos, enum bios_entry entry)
{
    struct z80 *cpu = &mos->cpu;
    struct vfs_cpm_parameters format;
    switch (entry) {
    case BIOS_HOME:
    case BIOS_SET_TRACK:
        mos->bios_track = entry == BIOS_HOME ? 0 : cpu->bc;
        break;
    case BIOS_SELECT:
        mos->bios_drive = cpu->c;
        cpu->hl = describe_disk(mos, cpu->c, &format) < 0 ? 0 : MOS_DISK_HEADER;
        break;
    case BIOS_SET_SECTOR:
        mos->bios_sector = cpu->c;
        break;
    case BIOS_SET_ADDRESS:
        mos->builtin.transfer = mos_at(cpu->bc);
        break;
    case BIOS_TRANSLATE:
        cpu->hl = directory_format(&mos->builtin, mos->bios_drive, &format) < 0
                      ? cpu->bc
                      : id_of_record(files_volume(&mos->builtin.files, mos->bios_drive),
                                     format.reserved_tracks, cpu->bc);
        break;
    default:
        return bios_transfer(mos, entry == BIOS_WRITE) != BLOCK_DONE;
    }
    return CALL_NO_RESULT;
}

int mos_bios_call(struct mos *mos, unsigned entry)
{
    int result = calls_serve_bios(&mos->builtin, entry, mos->cpu.c);
    return result == -ENOSYS ? bios_disk_call(mos, entry) : result;
}
