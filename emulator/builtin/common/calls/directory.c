#include "emulator/builtin/common/calls/directory.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "emulator/builtin/common/calls/sectors.h"
#include "fslib/base/bytes.h"

enum {
    MADE_UP_BLOCK = 2048,
    MADE_UP_ENTRIES = 256,
    TOP_BIT = 0x80,
};

/* Within a call. 1 if the disk is of the system's own family. */
static int find_format(struct builtin *builtin, unsigned drive, struct vfs_cpm_parameters *format)
{
    struct vfs_volume *volume = files_volume(&builtin->files, drive);
    struct vfs_info info;
    int result = vfs_info(volume, &info);
    if (result < 0) {
        return result;
    }
    if ((info.format.family == builtin->system->family || info.also_format) &&
        vfs_cpm_parameters(volume, format) == 0) {
        return 1;
    }
    unsigned directory_blocks = MADE_UP_ENTRIES * ENTRY_BYTES / MADE_UP_BLOCK;
    *format = (struct vfs_cpm_parameters){
        .sectors_per_track = MADE_UP_BLOCK / RECORD_BYTES,
        .sector_size = RECORD_BYTES,
        .block_size = MADE_UP_BLOCK,
        .last_block = directory_blocks + (size_t)info.blocks * info.block_size / MADE_UP_BLOCK - 1,
        .last_entry = MADE_UP_ENTRIES - 1,
        .directory_blocks = directory_blocks,
    };
    return 0;
}

int directory_format(struct builtin *builtin, unsigned drive, struct vfs_cpm_parameters *format)
{
    int result = files_look(&builtin->files, drive);
    return result < 0 ? result
                      : files_leave(&builtin->files, drive, find_format(builtin, drive, format));
}

/* ---- Entries ---- */

static int read_real_entries(struct directory *directory, struct builtin *builtin, unsigned drive)
{
    const struct vfs_cpm_parameters *format = &directory->format;
    size_t records = divide_up(format->last_entry + 1, RECORD_ENTRIES);
    size_t first = (size_t)format->reserved_tracks * format->sectors_per_track *
                   format->sector_size / RECORD_BYTES;
    int result = buffer_resize(&directory->entries, records * RECORD_BYTES);
    for (size_t i = 0; i < records && result == 0; i++) {
        uint8_t *record = directory->entries.bytes + i * RECORD_BYTES;
        struct disk_part part = {drive, SECTORS_CPM, first + i, RECORD_BYTES};
        if (sectors_read(builtin, part, record) < 0) {
            memset(record, ENTRY_FREE, RECORD_BYTES); /* the other files can still be used */
        }
    }
    return result;
}

static void make_up_name(uint8_t *entry, enum vfs_family family, const struct vfs_file *file,
                         bool is_system)
{
    memcpy(entry + FCB_NAME, file->disk_name, NAME_BYTES);
    if (family == VFS_MOS80) {
        entry[0] = (file->read_only ? MOS80_WRITE_PROTECTED : 0) | (is_system ? MOS80_SYSTEM : 0);
    } else {
        entry[0] = file->user;
        entry[ENTRY_READ_ONLY] |= file->read_only ? NAME_FLAG : 0;
        entry[ENTRY_SYSTEM] |= is_system ? NAME_FLAG : 0;
    }
}

static int make_up_extents(struct directory *directory, uint8_t *entry, size_t size,
                           unsigned *block)
{
    bool is_mos80 = directory->family == VFS_MOS80;
    size_t pointer_bytes = directory->format.last_block > UINT8_MAX && !is_mos80 ? 2 : 1;
    int result = 0;
    for (size_t extent = 0; result == 0 && (extent == 0 || extent * EXTENT_BYTES < size);
         extent++) {
        size_t bytes = min_size(size - extent * EXTENT_BYTES, EXTENT_BYTES);
        memset(entry + FCB_EXTENT, 0, ENTRY_BYTES - FCB_EXTENT);
        entry[FCB_EXTENT] = is_mos80 ? extent : extent % MODULE_EXTENTS;
        entry[ENTRY_MODULE] = is_mos80 ? 0 : extent / MODULE_EXTENTS;
        entry[ENTRY_BYTE_COUNT] = is_mos80 ? 0 : bytes % RECORD_BYTES;
        entry[ENTRY_RECORDS] = divide_up(bytes, RECORD_BYTES);
        for (size_t i = 0; i < divide_up(bytes, MADE_UP_BLOCK); i++) {
            put_le16(entry + ENTRY_MAP + i * pointer_bytes, (*block)++);
        }
        result = buffer_append(&directory->entries, entry, ENTRY_BYTES);
    }
    return result;
}

static int make_up_entries(struct directory *directory, struct builtin *builtin, unsigned drive)
{
    const struct vfs_file *files = NULL;
    size_t count = 0;
    int result = vfs_list(files_volume(&builtin->files, drive), &files, &count);
    unsigned block = directory->format.directory_blocks;
    uint8_t entry[ENTRY_BYTES];
    for (const struct vfs_file *file = files; result == 0 && count > 0; file++, count--) {
        if (!vfs_is_boot_path(file->path) &&
            (file->user == builtin->user || directory->family != VFS_MOS80)) {
            make_up_name(entry, directory->family, file,
                         files_flag(&builtin->files, drive, file->path, "system"));
            result = make_up_extents(directory, entry, file->size, &block);
        }
    }
    memset(entry, ENTRY_FREE, sizeof entry);
    while (result == 0 && (directory->entries.size < MADE_UP_ENTRIES * sizeof entry ||
                           directory->entries.size % RECORD_BYTES != 0)) {
        result = buffer_append(&directory->entries, entry, sizeof entry);
    }
    return result;
}

int directory_read(struct directory *directory, struct builtin *builtin, unsigned drive)
{
    directory->family = builtin->system->family;
    directory->entries.size = 0;
    directory->next = 0;
    int result = files_look(&builtin->files, drive);
    if (result < 0) {
        return result;
    }
    result = find_format(builtin, drive, &directory->format);
    if (result >= 0) {
        /* M/OS-80's entries have no place for a user, so they are all user 0's. */
        bool is_real = result && (directory->family != VFS_MOS80 || builtin->user == 0);
        result = (is_real ? read_real_entries : make_up_entries)(directory, builtin, drive);
    }
    return files_leave(&builtin->files, drive, result);
}

void directory_free(struct directory *directory)
{
    buffer_free(&directory->entries);
}

const uint8_t *directory_entry(const struct directory *directory, size_t number)
{
    return directory->entries.bytes + number * ENTRY_BYTES;
}

/* ---- Searching ---- */

unsigned directory_extent(enum vfs_family family, const uint8_t *entry)
{
    if (family == VFS_MOS80) {
        return entry[FCB_EXTENT];
    }
    return (entry[ENTRY_MODULE] & MODULE_MASK) * MODULE_EXTENTS +
           entry[FCB_EXTENT] % MODULE_EXTENTS;
}

int directory_search(struct directory *directory, const struct fcb *fcb)
{
    enum vfs_family family = fcb->builtin->system->family;
    directory->name = fcb->name;
    directory->every_entry = fcb->bytes[FCB_DRIVE] == '?';
    directory->extent =
        fcb->bytes[FCB_EXTENT] == '?' ? -1 : (int)directory_extent(family, fcb->bytes);
    return directory_read(directory, fcb->builtin, fcb->name.drive);
}

static bool matches(const struct directory *directory, const uint8_t *entry)
{
    bool is_mos80 = directory->family == VFS_MOS80;
    if (directory->every_entry && !is_mos80) {
        return true;
    }
    bool is_file = is_mos80 ? !(entry[0] & MOS80_NO_FILE) : entry[0] == directory->name.user;
    unsigned differing = directory_extent(directory->family, entry) ^ (unsigned)directory->extent;
    return (is_file || directory->every_entry) &&
           name_matches(directory->name.text, entry + FCB_NAME) &&
           (directory->extent < 0 || differing <= directory->format.extent_mask);
}

int directory_next(struct directory *directory)
{
    while (directory->next < directory->entries.size / ENTRY_BYTES) {
        size_t number = directory->next++;
        if (matches(directory, directory_entry(directory, number))) {
            return (int)number;
        }
    }
    return -ENOENT;
}

int directory_give_next(struct directory *directory, struct builtin *builtin)
{
    int number = directory_next(directory);
    if (number < 0) {
        return number;
    }
    int place = number % RECORD_ENTRIES;
    builtin_store(builtin, builtin->transfer, directory_entry(directory, number - place),
                  RECORD_BYTES);
    return place;
}

/* ---- Free space ---- */

int directory_free_bytes(struct builtin *builtin, unsigned drive, size_t *bytes)
{
    struct vfs_info info;
    int result = files_info(&builtin->files, drive, &info);
    if (result == 0 && info.format.family == VFS_NO_FAMILY) {
        result = -EMEDIUMTYPE;
    }
    if (result == 0) {
        size_t promised = files_promised_blocks(&builtin->files, drive, info.block_size);
        *bytes = (info.free_blocks - min_size(promised, info.free_blocks)) * info.block_size;
    }
    return result;
}

int directory_give_map(struct builtin *builtin, unsigned drive, struct address map, size_t room)
{
    struct vfs_cpm_parameters format = {0};
    size_t free_bytes = 0;
    int result = directory_free_bytes(builtin, drive, &free_bytes);
    result = result < 0 ? result : find_format(builtin, drive, &format);
    size_t blocks = format.last_block + 1;
    uint8_t *uses = result < 0 ? NULL : calloc(blocks + BYTE_BITS, 1);
    if (uses == NULL) {
        return result < 0 ? result : -ENOMEM;
    }
    result = result ? vfs_block_map(files_volume(&builtin->files, drive), uses, blocks) : 0;
    size_t left = free_bytes / format.block_size;
    for (size_t block = blocks; block-- > 0;) {
        bool is_free = uses[block] == VFS_BLOCK_FREE && left > 0;
        left -= is_free;
        uses[block] = !is_free;
    }
    for (size_t i = 0; i < min_size(divide_up(blocks, BYTE_BITS), room); i++) {
        uint8_t bits = 0;
        for (size_t bit = 0; bit < BYTE_BITS; bit++) {
            bits |= uses[i * BYTE_BITS + bit] ? TOP_BIT >> bit : 0;
        }
        builtin_poke(builtin, address_plus(map, i), bits);
    }
    free(uses);
    return result;
}
