#include "emulator/machine/plus/disks.h"

#include <errno.h>
#include <string.h>

#include "emulator/guest/cpm86/sysdat.h"
#include "fslib/base/bytes.h"
#include "fslib/start/cmd.h"

enum {
    LARGEST_SECTOR = 1024,
    MOST_ENTRIES = 4096,
    MOST_BLOCKS = 8192,
    RECORD_ENTRIES = 4,
    LETTERS = 16,
    SELECTED_BEFORE = 0x01,
};

/* What a drive has in SYSDAT. It is bytes throughout, so it has no padding. */
struct drive_tables {
    uint8_t data_buffer[LARGEST_SECTOR];
    uint8_t directory_buffer[LARGEST_SECTOR];
    uint8_t checksums[MOST_ENTRIES / RECORD_ENTRIES];
    uint8_t allocation[2 * MOST_BLOCKS / 8];
    uint8_t header[DPH_BYTES];
    uint8_t data_block[BCB_BYTES], directory_block[BCB_BYTES];
    uint8_t data_list[BCB_LIST_BYTES], directory_list[BCB_LIST_BYTES];
    uint8_t parameters[DPB_BYTES];
};

enum { TABLES_STEP = PLUS_DISKS_TABLE_BYTES / DRIVE_COUNT };

_Static_assert(sizeof(struct drive_tables) <= TABLES_STEP && TABLES_STEP % CMD_PARAGRAPH == 0,
               "each drive's tables start on a paragraph");

/* The parameters of a transfer, above the return address. */
enum iopb { IOPB_BUFFER = 4, IOPB_SECTOR = 8, IOPB_TRACK = 10, IOPB_DRIVE = 12, IOPB_COUNT = 13 };

enum result { SUCCESS = 0, PHYSICAL_ERROR = 1, READ_ONLY = 2, MEDIA_CHANGED = 0xFF };

static uint8_t *sysdat_of(const struct plus_disks *disks)
{
    return disks->x86->cpu->memory + i8086_linear(disks->sysdat, 0);
}

static struct drive_tables *tables_of(const struct plus_disks *disks, unsigned drive)
{
    return (struct drive_tables *)(sysdat_of(disks) + disks->tables + drive * TABLES_STEP);
}

static uint16_t offset_of(const struct plus_disks *disks, const uint8_t *field)
{
    return field - sysdat_of(disks);
}

static void make_buffer_list(const struct plus_disks *disks, uint8_t *list, uint8_t *block,
                             uint16_t buffer)
{
    put_le16(list, offset_of(disks, block));
    list[BCB_LIST_LIMIT] = UINT8_MAX;
    block[BCB_DRIVE] = BCB_UNUSED;
    put_le16(block + BCB_BUFFER, buffer);
}

void plus_disks_install(struct plus_disks *disks, struct x86 *x86, uint16_t sysdat, uint16_t tables)
{
    *disks = (struct plus_disks){.x86 = x86, .sysdat = sysdat, .tables = tables};
    uint8_t *drive_table = sysdat_of(disks) + SYSDAT_DRIVES;
    memset(drive_table, 0, LETTERS * sizeof(uint16_t));
    for (unsigned drive = 0; drive < DRIVE_COUNT; drive++) {
        struct drive_tables *own = tables_of(disks, drive);
        put_le16(drive_table + drive * sizeof(uint16_t), offset_of(disks, own->header));
        put_le16(own->header + DPH_PARAMETERS, offset_of(disks, own->parameters));
        put_le16(own->header + DPH_CHECKSUMS, offset_of(disks, own->checksums));
        put_le16(own->header + DPH_ALLOCATION, offset_of(disks, own->allocation));
        put_le16(own->header + DPH_DIRECTORY_BUFFERS, offset_of(disks, own->directory_list));
        put_le16(own->header + DPH_DATA_BUFFERS, offset_of(disks, own->data_list));
        own->header[DPH_UNIT] = drive;
        make_buffer_list(disks, own->directory_list, own->directory_block,
                         offset_of(disks, own->directory_buffer));
        make_buffer_list(disks, own->data_list, own->data_block,
                         sysdat + offset_of(disks, own->data_buffer) / CMD_PARAGRAPH);
    }
}

static bool log_in(struct plus_disks *disks, unsigned number)
{
    const struct drive *drive = &disks->x86->parts.drives[number];
    struct vfs_cpm_parameters format;
    if (!drive->volume) {
        return false;
    }
    if (vfs_cpm_parameters(drive->volume, &format) < 0) {
        console_notice(disks->x86->parts.console, "drive %c holds no CP/M disk", 'A' + number);
        return false;
    }
    if (format.sector_size > LARGEST_SECTOR || format.last_entry >= MOST_ENTRIES ||
        format.last_block >= MOST_BLOCKS) {
        console_notice(
            disks->x86->parts.console,
            "drive %c is past this BIOS's limits: %d-byte sectors, %d entries, %d blocks",
            'A' + number, LARGEST_SECTOR, MOST_ENTRIES, MOST_BLOCKS);
        return false;
    }
    disks->formats[number] = format;
    disks->insertions[number] = drive->insertions;
    sysdat_describe_disk(tables_of(disks, number)->parameters, &format);
    return true;
}

uint16_t plus_disks_select(struct plus_disks *disks)
{
    const struct i8086 *cpu = disks->x86->cpu;
    if (cpu->cl >= DRIVE_COUNT || (!(cpu->dl & SELECTED_BEFORE) && !log_in(disks, cpu->cl))) {
        return 0;
    }
    return offset_of(disks, tables_of(disks, cpu->cl)->header);
}

uint16_t plus_disks_transfer(struct plus_disks *disks, bool writes)
{
    struct x86 *x86 = disks->x86;
    const struct i8086 *cpu = x86->cpu;
    unsigned number = i8086_read(cpu, cpu->ss, cpu->sp + IOPB_DRIVE);
    if (number >= DRIVE_COUNT || disks->formats[number].sectors_per_track == 0) {
        return PHYSICAL_ERROR;
    }
    struct drive *drive = &x86->parts.drives[number];
    if (drive->insertions != disks->insertions[number] || !drive->volume) {
        return MEDIA_CHANGED;
    }
    const struct vfs_cpm_parameters *format = &disks->formats[number];
    struct far_pointer buffer = calls86_pointer_at(cpu, cpu->ss, cpu->sp + IOPB_BUFFER);
    unsigned track = i8086_read16(cpu, cpu->ss, cpu->sp + IOPB_TRACK);
    unsigned first = i8086_read16(cpu, cpu->ss, cpu->sp + IOPB_SECTOR);
    unsigned count = i8086_read(cpu, cpu->ss, cpu->sp + IOPB_COUNT);
    for (unsigned i = 0; i < count; i++) {
        uint32_t address = i8086_linear(buffer.segment, buffer.offset) + i * format->sector_size;
        struct vfs_place place;
        int result = vfs_cpm_locate(drive->volume, track + (first + i) / format->sectors_per_track,
                                    (first + i) % format->sectors_per_track, &place);
        if (result == 0) {
            result = (writes ? x86_write_sector : x86_read_sector)(x86, drive, place, address,
                                                                   format->sector_size);
        }
        if (result < 0) {
            return result == -EROFS ? READ_ONLY : PHYSICAL_ERROR;
        }
    }
    return SUCCESS;
}
