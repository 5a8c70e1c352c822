/* The disk as 86-DOS shows it to programs: directory entries, the allocation table and sectors.
 * For a disk of another family the first two are made up from its files. */
#include "emulator/builtin/dos86/dos86.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "emulator/builtin/common/calls/sectors.h"
#include "fslib/base/bytes.h"

enum entry_field {
    SHORT_CLUSTER = 0x0B,
    SHORT_SIZE = 0x0D,
    SHORT_BYTES = 0x10,

    LONG_ATTRIBUTES = 0x0B,
    LONG_DATE = 0x16,
    LONG_CLUSTER = 0x1A,
    LONG_SIZE = 0x1C,
    LONG_BYTES = 0x20,
};

enum {
    ERASED = 0xE5,
    UNLISTED_ATTRIBUTES = 0x1E,

    /* In the tables' segment. 1.x keeps a flag before the table, and CHKDSK sets it. */
    PARAMETERS_OFFSET = 0x00,
    FAT_OFFSET = 0x20,
    FAT_ROOM = 0x2000,
    FAT_FIRST_CLUSTER = 2,
    FAT_END = 0xFFF,
    NIBBLE_BITS = 4,

    /* Codes of a failed sector transfer. */
    WRITE_PROTECTED = 0,
    NOT_READY = 2,
    DATA_ERROR = 4,
    NO_SUCH_SECTOR = 8,
};

/* A drive's parameters, as the manual lists them for the I/O system. */
enum parameter {
    PARAMETER_SECTOR_RECORDS = 0,
    PARAMETER_CLUSTER_RECORDS = 1,
    PARAMETER_RESERVED_RECORDS = 2,
    PARAMETER_FAT_RECORDS = 4,
    PARAMETER_FATS = 5,
    PARAMETER_DIRECTORY_RECORDS = 6,
    PARAMETER_CLUSTERS = 7,
    PARAMETER_BYTES = 9,
};

/* ---- Dates ---- */

enum {
    YEAR_SHIFT = 25,
    MONTH_SHIFT = 21,
    DAY_SHIFT = 16,
    HOUR_SHIFT = 11,
    MINUTE_SHIFT = 5,
};

static int field_of(uint32_t packed, unsigned shift, unsigned next_shift)
{
    return (int)(packed % (1U << next_shift) >> shift);
}

uint32_t dos_pack_date(int64_t mtime)
{
    time_t seconds = mtime;
    struct tm date;
    if (localtime_r(&seconds, &date) == NULL || date.tm_year + TM_YEAR_ZERO < DOS_FIRST_YEAR) {
        return 0;
    }
    return (uint32_t)(date.tm_year + TM_YEAR_ZERO - DOS_FIRST_YEAR) << YEAR_SHIFT |
           (date.tm_mon + 1) << MONTH_SHIFT | date.tm_mday << DAY_SHIFT |
           date.tm_hour << HOUR_SHIFT | date.tm_min << MINUTE_SHIFT | date.tm_sec / 2;
}

int64_t dos_unpack_date(uint32_t packed)
{
    struct tm date = {
        .tm_year = (int)(packed >> YEAR_SHIFT) + DOS_FIRST_YEAR - TM_YEAR_ZERO,
        .tm_mon = field_of(packed, MONTH_SHIFT, YEAR_SHIFT) - 1,
        .tm_mday = field_of(packed, DAY_SHIFT, MONTH_SHIFT),
        .tm_hour = field_of(packed, HOUR_SHIFT, DAY_SHIFT),
        .tm_min = field_of(packed, MINUTE_SHIFT, HOUR_SHIFT),
        .tm_sec = field_of(packed, 0, MINUTE_SHIFT) * 2,
        .tm_isdst = -1,
    };
    return date.tm_mday == 0 ? 0 : mktime(&date);
}

/* ---- Searching ---- */

static int read_real_entry(struct builtin *builtin, unsigned drive,
                           const struct vfs_fat_parameters *format, size_t slot, uint8_t *entry)
{
    struct vfs_info info;
    if (vfs_info(files_volume(&builtin->files, drive), &info) < 0 || slot >= info.slots) {
        return -ENOENT;
    }
    uint8_t stored[LONG_BYTES] = {ERASED};
    size_t first = format->directory_start * info.format.sector_size / format->entry_size;
    sectors_read(builtin,
                 (struct disk_part){drive, SECTORS_PHYSICAL, first + slot, format->entry_size},
                 stored);
    memcpy(entry, stored, format->entry_size == LONG_BYTES ? LONG_BYTES : NAME_BYTES);
    if (format->entry_size == SHORT_BYTES) {
        put_le16(entry + LONG_CLUSTER, get_le16(stored + SHORT_CLUSTER));
        put_le32(entry + LONG_SIZE, get_le24(stored + SHORT_SIZE));
    }
    return entry[0] == '\0' ? -ENOENT : 0;
}

static int make_up_entry(struct builtin *builtin, const struct name *pattern, size_t number,
                         uint8_t *entry)
{
    struct listing listing;
    int result = files_list(&builtin->files, pattern, &listing);
    if (result == 0 && number < listing.count) {
        const struct vfs_file *file = &listing.files[number];
        memcpy(entry, file->disk_name, NAME_BYTES);
        put_le32(entry + LONG_DATE, dos_pack_date(file->mtime));
        put_le32(entry + LONG_SIZE, file->size);
    }
    free(listing.files);
    return number < listing.count ? result : -ENOENT;
}

static int find_next(struct dos *dos, uint8_t entry[LONG_BYTES])
{
    struct builtin *builtin = &dos->machine.builtin;
    struct dos_search *search = &dos->search;
    unsigned drive = search->name.drive;
    struct vfs_fat_parameters format;
    if (vfs_fat_parameters(files_volume(&builtin->files, drive), &format) < 0) {
        return make_up_entry(builtin, &search->name, search->next++, entry);
    }
    int result;
    while ((result = read_real_entry(builtin, drive, &format, search->next, entry)) == 0) {
        search->next++;
        if (entry[0] != ERASED && name_matches(search->name.text, entry) &&
            (entry[LONG_ATTRIBUTES] & UNLISTED_ATTRIBUTES & ~search->attributes) == 0) {
            break;
        }
    }
    return result;
}

/* The manual gives a 16-byte entry. From 0.34 on it is an unopened block with a 32-byte one, and a
 * program that checks every file against the allocation table is a CHKDSK, which came later. */
static void give_entry(struct dos *dos, uint8_t entry[LONG_BYTES])
{
    struct builtin *builtin = &dos->machine.builtin;
    struct address target = builtin->transfer;
    bool checks_disk = dos->has_fat && name_is_all(dos->search.name.text, NAME_BYTES, '?');
    if (!dos->later && !dos->search.extended && !checks_disk) {
        put_le16(entry + SHORT_CLUSTER, get_le16(entry + LONG_CLUSTER));
        put_le24(entry + SHORT_SIZE, get_le32(entry + LONG_SIZE));
        builtin_store(builtin, target, entry, SHORT_BYTES);
        return;
    }
    if (dos->search.extended) {
        uint8_t header[DOS_EXTENDED_BYTES] = {DOS_EXTENDED_MARK,
                                              [DOS_EXTENDED_BYTES - 1] = dos->search.attributes};
        builtin_store(builtin, target, header, sizeof header);
        target = address_plus(target, sizeof header);
    }
    builtin_poke(builtin, target, dos->search.name.drive + 1);
    builtin_store(builtin, address_plus(target, FCB_NAME), entry, LONG_BYTES);
}

int dos_search_next(struct dos *dos)
{
    struct files *files = &dos->machine.builtin.files;
    uint8_t entry[LONG_BYTES] = {0};
    int result = files_look(files, dos->search.name.drive);
    if (result == 0) {
        result = files_leave(files, dos->search.name.drive, find_next(dos, entry));
    }
    if (result == 0) {
        give_entry(dos, entry);
    }
    return result;
}

/* ---- The allocation table ---- */

static void make_up_fat(uint8_t fat[FAT_ROOM], const struct vfs_info *info)
{
    size_t taken = FAT_FIRST_CLUSTER + info->blocks - info->free_blocks;
    for (size_t cluster = 0; cluster < taken && cluster * 3 / 2 + 1 < FAT_ROOM; cluster++) {
        uint8_t *place = fat + cluster * 3 / 2;
        put_le16(place, get_le16(place) | FAT_END << cluster % 2 * NIBBLE_BITS);
    }
}

/* The program gets a copy: what it changes there never reaches the disk. */
int dos_give_fat(struct dos *dos)
{
    struct builtin *builtin = &dos->machine.builtin;
    struct i8086 *cpu = &dos->machine.cpu;
    unsigned drive = builtin->drive;
    struct vfs_info info;
    if (files_info(&builtin->files, drive, &info) < 0 || info.format.family == VFS_NO_FAMILY ||
        files_look(&builtin->files, drive) < 0) {
        return CALL_FAILED;
    }
    uint8_t fat[FAT_ROOM] = {0};
    size_t size = info.format.sector_size;
    struct vfs_fat_parameters format = {0};
    if (vfs_fat_parameters(files_volume(&builtin->files, drive), &format) < 0) {
        make_up_fat(fat, &info);
    }
    int result = 0;
    for (size_t i = 0; i < min_size(format.fat_sectors, FAT_ROOM / size) && result == 0; i++) {
        result = sectors_read(
            builtin, (struct disk_part){drive, SECTORS_PHYSICAL, format.fat_start + i, size},
            fat + i * size);
    }
    if (files_leave(&builtin->files, drive, result) < 0) {
        return CALL_FAILED;
    }
    builtin_store(builtin, (struct address){ON8086_TABLES, FAT_OFFSET}, fat, sizeof fat);
    cpu->ds = ON8086_TABLES;
    cpu->bx = FAT_OFFSET;
    cpu->dx = info.blocks;
    cpu->cx = dos->later ? size : RECORD_BYTES;
    dos->has_fat = true;
    return (int)(info.block_size / cpu->cx);
}

int dos_give_parameters(struct dos *dos)
{
    struct builtin *builtin = &dos->machine.builtin;
    struct vfs_info info;
    if (files_info(&builtin->files, builtin->drive, &info) < 0) {
        return CALL_FAILED;
    }
    struct vfs_fat_parameters format = {0};
    bool has_fat = vfs_fat_parameters(files_volume(&builtin->files, builtin->drive), &format) == 0;
    unsigned records = info.format.sector_size / RECORD_BYTES;
    uint8_t table[PARAMETER_BYTES] = {
        [PARAMETER_SECTOR_RECORDS] = records,
        [PARAMETER_CLUSTER_RECORDS] = info.block_size / RECORD_BYTES,
        [PARAMETER_FAT_RECORDS] = format.fat_sectors * records,
        [PARAMETER_FATS] = has_fat ? 2 : 0,
        [PARAMETER_DIRECTORY_RECORDS] = (format.data_start - format.directory_start) * records,
    };
    put_le16(table + PARAMETER_RESERVED_RECORDS, format.fat_start * records);
    put_le16(table + PARAMETER_CLUSTERS, info.blocks);
    builtin_store(builtin, (struct address){ON8086_TABLES, PARAMETERS_OFFSET}, table, sizeof table);
    dos->machine.cpu.ds = ON8086_TABLES;
    dos->machine.cpu.bx = PARAMETERS_OFFSET;
    return 0;
}

/* ---- Sectors ---- */

void dos_transfer_sectors(struct dos *dos, bool writes)
{
    struct builtin *builtin = &dos->machine.builtin;
    struct i8086 *cpu = &dos->machine.cpu;
    struct vfs_info info = {0};
    int result = files_info(&builtin->files, cpu->al, &info);
    struct disk_part part = {cpu->al, SECTORS_PHYSICAL, cpu->dx, info.format.sector_size};
    struct address address = {cpu->ds, cpu->bx};
    while (result == 0 && cpu->cx > 0) {
        result = sectors_transfer(builtin, part, address, writes);
        cpu->cx -= result == 0;
        part.number++;
        address = address_plus(address, part.size);
    }
    cpu->flags &= ~I8086_CARRY;
    if (result < 0) {
        cpu->flags |= I8086_CARRY;
        cpu->al = result == -EROFS       ? WRITE_PROTECTED
                  : result == -ENOMEDIUM ? NOT_READY
                  : result == -ENOENT    ? NO_SUCH_SECTOR
                                         : DATA_ERROR;
    }
}
