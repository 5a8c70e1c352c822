/* JV3: a table of sector headers, then their data in the same order; a second table and its data
 * may follow. Free entries own a block too. */
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/container/container.h"

enum { ENTRY_CYLINDER, ENTRY_ID, ENTRY_FLAGS, ENTRY_BYTES };

enum {
    TABLE_ENTRIES = 2901,
    MAX_ENTRIES = 2 * TABLE_ENTRIES,
    PROTECT_OFFSET = TABLE_ENTRIES * ENTRY_BYTES,
    TABLE_BYTES = PROTECT_OFFSET + 1,
    FREE = 0xFF, /* as a cylinder; also fills an unused table and means "writable" */
    LARGEST_SECTOR = 1024,
    ENTRIES_PER_STEP_BACK = 8,
    /* These lie where a raw disk has its boot sector, which no file can reach. */
    LEADING_ENTRIES = SMALLEST_SECTOR / ENTRY_BYTES,
};

enum {
    FLAG_DOUBLE_DENSITY = 0x80,
    FLAG_MARK = 0x60,
    MARK_SHIFT = 5,
    FLAG_SIDE = 0x10,
    FLAG_BAD_CRC = 0x08,
    FLAG_NOT_IBM = 0x04,
    FLAG_SIZE = 0x03,
    USED_SIZE_FLIP = 1, /* turns the size bits into a size code */
    FREE_SIZE_FLIP = 2,
};

struct entry {
    uint8_t cylinder, id, flags;
    uint32_t offset; /* of its block */
};

struct jv3 {
    unsigned count;      /* up to the last one in use */
    size_t second_table; /* where it lies, or would */
    struct entry entries[MAX_ENTRIES];
};

static unsigned side_of(uint8_t flags)
{
    return flags & FLAG_SIDE ? 1 : 0;
}

static size_t block_size(const struct entry *entry)
{
    unsigned flip = entry->cylinder == FREE ? FREE_SIZE_FLIP : USED_SIZE_FLIP;
    return SMALLEST_SECTOR << ((entry->flags & FLAG_SIZE) ^ flip);
}

static bool is_on(const struct entry *entry, unsigned cylinder, unsigned head)
{
    return entry->cylinder == cylinder && cylinder != FREE && side_of(entry->flags) == head;
}

/* ---- Reading ---- */

/* A table names each sector about once and stays on a track or moves inwards. Boot code does not
 * keep to a track, and filler names one sector over and over. -1 if this is no table. */
static int count_used(const uint8_t *table, unsigned entries)
{
    uint8_t seen[MAX_CYLINDERS * MAX_HEADS * SECTOR_IDS / CHAR_BIT] = {0};
    unsigned used = 0;
    unsigned distinct = 0;
    unsigned steps_back = 0;
    unsigned previous = 0;
    for (const uint8_t *entry = table; entries-- > 0; entry += ENTRY_BYTES) {
        unsigned cylinder = entry[ENTRY_CYLINDER];
        if (cylinder == FREE) {
            continue;
        }
        unsigned key =
            (cylinder * MAX_HEADS + side_of(entry[ENTRY_FLAGS])) * SECTOR_IDS + entry[ENTRY_ID];
        uint8_t bit = 1U << key % CHAR_BIT;
        used++;
        distinct += (seen[key / CHAR_BIT] & bit) == 0;
        seen[key / CHAR_BIT] |= bit;
        steps_back += cylinder < previous;
        previous = cylinder;
    }
    return distinct * 2 >= used && steps_back * ENTRIES_PER_STEP_BACK <= used ? (int)used : -1;
}

static bool recognise(const struct buffer *content)
{
    if (content->size < TABLE_BYTES || count_used(content->bytes, LEADING_ENTRIES) < 0) {
        return false;
    }
    /* A table that is nearly empty could be a raw disk filled with FFh, unless the file is too. */
    int used = count_used(content->bytes, TABLE_ENTRIES);
    return used >= LEADING_ENTRIES ||
           (used >= 0 && content->size <= TABLE_BYTES + (size_t)used * LARGEST_SECTOR);
}

/* Returns the offset after the table's last block. */
static size_t read_table(struct disk *disk, unsigned first, size_t offset)
{
    struct jv3 *jv3 = disk->state;
    const uint8_t *stored = disk->image->content.bytes + offset;
    offset += TABLE_BYTES;
    for (unsigned i = first; i < first + TABLE_ENTRIES; i++, stored += ENTRY_BYTES) {
        struct entry *entry = &jv3->entries[i];
        *entry =
            (struct entry){stored[ENTRY_CYLINDER], stored[ENTRY_ID], stored[ENTRY_FLAGS], offset};
        offset += block_size(entry);
        if (entry->cylinder != FREE) {
            jv3->count = i + 1;
            disk->cylinders = max_size(disk->cylinders, entry->cylinder + 1);
            disk->cut_short = offset > disk->image->content.size;
        }
    }
    return offset;
}

static void read_tables(struct disk *disk)
{
    struct jv3 *jv3 = disk->state;
    const struct buffer *content = &disk->image->content;
    jv3->count = 0;
    jv3->second_table = read_table(disk, 0, 0);
    if (content->size >= jv3->second_table + TABLE_BYTES &&
        count_used(content->bytes + jv3->second_table, TABLE_ENTRIES) >= 0) {
        read_table(disk, TABLE_ENTRIES, jv3->second_table);
    }
}

static int open_image(struct disk *disk, struct vfs_error *error)
{
    (void)error;
    disk->state = malloc(sizeof(struct jv3));
    if (disk->state == NULL) {
        return -ENOMEM;
    }
    read_tables(disk);
    disk->write_protected = disk->image->content.bytes[PROTECT_OFFSET] == 0;
    if (disk->cut_short) {
        disk->unwritable = "the JV3 image is cut short; copy what is left to a new IMD or DMK "
                           "image with vintage-disk convert";
    }
    return 0;
}

static enum vfs_mark mark_of(uint8_t flags)
{
    unsigned code = (flags & FLAG_MARK) >> MARK_SHIFT;
    return flags & FLAG_DOUBLE_DENSITY && code != 0 ? VFS_MARK_DELETED : VFS_MARK_DATA - code;
}

static int load_track(struct disk *disk, unsigned cylinder, unsigned head, struct track *track)
{
    const struct jv3 *jv3 = disk->state;
    const struct buffer *content = &disk->image->content;
    int result = 0;
    for (unsigned i = 0; result == 0 && i < jv3->count; i++) {
        const struct entry *entry = &jv3->entries[i];
        if (!is_on(entry, cylinder, head)) {
            continue;
        }
        bool present = entry->offset + block_size(entry) <= content->size;
        struct vfs_sector sector = {
            .cylinder = cylinder,
            .head = head,
            .id = entry->id,
            .mark = mark_of(entry->flags),
            .double_density = entry->flags & FLAG_DOUBLE_DENSITY,
            .bad_crc = entry->flags & FLAG_BAD_CRC,
            .size = block_size(entry),
            .data = present ? content->bytes + entry->offset : NULL,
        };
        result = track_add(track, &sector, present ? 0 : NO_PLACE);
    }
    return result;
}

/* ---- Writing ---- */

static uint8_t flags_of(const struct vfs_sector *sector)
{
    unsigned mark = VFS_MARK_DATA - sector->mark;
    if (sector->double_density) {
        mark = mark != 0;
    }
    return (sector->double_density ? FLAG_DOUBLE_DENSITY : 0) | mark << MARK_SHIFT |
           (sector->head != 0 ? FLAG_SIDE : 0) | (sector->bad_crc ? FLAG_BAD_CRC : 0) |
           (sector_size_code(sector->size) ^ USED_SIZE_FLIP);
}

static int put_sector(struct disk *disk, unsigned cylinder, unsigned head,
                      const struct track *track, unsigned index)
{
    struct jv3 *jv3 = disk->state;
    const struct vfs_sector *sector = &track->sectors[index];
    for (unsigned i = 0; i < jv3->count; i++) {
        struct entry *entry = &jv3->entries[i];
        if (!is_on(entry, cylinder, head) || index-- > 0) {
            continue;
        }
        unsigned kept = FLAG_NOT_IBM | (mark_of(entry->flags) == sector->mark ? FLAG_MARK : 0);
        entry->flags = (entry->flags & kept) | (flags_of(sector) & ~kept);
        size_t table = i < TABLE_ENTRIES ? 0 : jv3->second_table;
        size_t offset = table + i % TABLE_ENTRIES * ENTRY_BYTES + ENTRY_FLAGS;
        int result = image_write(disk->image, offset, &entry->flags, 1);
        return result < 0 ? result
                          : image_write(disk->image, entry->offset, sector->data, sector->size);
    }
    return -EIO;
}

/* The image as it is built again, from one entry on. */
struct rewrite {
    uint8_t tables[2][TABLE_BYTES];
    unsigned count;
    size_t start;       /* of the tail in the image */
    struct buffer tail; /* with a gap for the second table, if that falls in it */
    size_t second_table;
    int result;
};

/* data is NULL for an entry that lies before the tail. */
static void add_entry(struct rewrite *rewrite, struct entry entry, const uint8_t *data)
{
    if (rewrite->result == 0 && rewrite->count == MAX_ENTRIES) {
        rewrite->result = -ENOTSUP;
    }
    if (rewrite->result == 0 && data != NULL && rewrite->count == TABLE_ENTRIES) {
        rewrite->second_table = rewrite->start + rewrite->tail.size;
        rewrite->result = buffer_resize(&rewrite->tail, rewrite->tail.size + TABLE_BYTES);
    }
    if (rewrite->result == 0 && data != NULL) {
        rewrite->result = buffer_append(&rewrite->tail, data, block_size(&entry));
    }
    if (rewrite->result < 0) {
        return;
    }
    uint8_t *table = rewrite->tables[rewrite->count / TABLE_ENTRIES];
    uint8_t stored[ENTRY_BYTES] = {entry.cylinder, entry.id, entry.flags};
    memcpy(table + rewrite->count % TABLE_ENTRIES * ENTRY_BYTES, stored, sizeof stored);
    rewrite->count++;
}

static int finish_rewrite(struct image *image, const struct rewrite *rewrite)
{
    int result = image_resize(image, rewrite->start + rewrite->tail.size);
    if (result == 0) {
        result = image_write(image, rewrite->start, rewrite->tail.bytes, rewrite->tail.size);
    }
    if (result == 0 && rewrite->count > TABLE_ENTRIES) {
        result = image_write(image, rewrite->second_table, rewrite->tables[1], TABLE_BYTES);
    }
    return result < 0 ? result : image_write(image, 0, rewrite->tables[0], PROTECT_OFFSET);
}

/* The new sectors stand where the first of the old ones, or the first free entry, did. */
static int put_track(struct disk *disk, unsigned cylinder, unsigned head, struct track *track)
{
    const struct jv3 *jv3 = disk->state;
    const struct entry *entries = jv3->entries;
    struct rewrite rewrite = {.start = TABLE_BYTES, .second_table = jv3->second_table};
    memset(rewrite.tables, FREE, sizeof rewrite.tables);
    unsigned i = 0;
    while (i < jv3->count && entries[i].cylinder != FREE && !is_on(&entries[i], cylinder, head)) {
        add_entry(&rewrite, entries[i], NULL);
        rewrite.start = entries[i].offset + block_size(&entries[i]);
        i++;
    }
    for (unsigned j = 0; j < track->count; j++) {
        const struct vfs_sector *sector = &track->sectors[j];
        add_entry(&rewrite, (struct entry){cylinder, sector->id, flags_of(sector), 0},
                  sector->data);
    }
    for (; i < jv3->count; i++) {
        if (entries[i].cylinder != FREE && !is_on(&entries[i], cylinder, head)) {
            add_entry(&rewrite, entries[i], disk->image->content.bytes + entries[i].offset);
        }
    }
    int result = rewrite.result < 0 ? rewrite.result : finish_rewrite(disk->image, &rewrite);
    buffer_free(&rewrite.tail);
    if (result == 0) {
        read_tables(disk);
    }
    return result;
}

static bool holds_mark(enum vfs_mark mark, bool double_density)
{
    return !double_density || mark == VFS_MARK_DATA || mark == VFS_MARK_DELETED;
}

static const char *sector_objection(const struct vfs_sector *sector, unsigned cylinder,
                                    unsigned head)
{
    if (sector->size > LARGEST_SECTOR) {
        return "the sector size";
    }
    if (sector->cylinder != cylinder || sector->head != head) {
        return "the IDs that name another cylinder or side";
    }
    return sector->data == NULL ? "a sector with no data" : NULL;
}

static const char *objection(struct disk *disk, unsigned cylinder, unsigned head,
                             const struct vfs_track *track)
{
    bool seen[SECTOR_IDS] = {false};
    unsigned distinct = 0;
    for (unsigned i = 0; i < track->count; i++) {
        const char *problem = sector_objection(&track->sectors[i], cylinder, head);
        if (problem != NULL) {
            return problem;
        }
        distinct += !seen[track->sectors[i].id];
        seen[track->sectors[i].id] = true;
    }
    if (distinct * 2 < track->count) {
        return "so many duplicate sectors";
    }
    unsigned total = track->count;
    for (unsigned slot = 0; slot < disk->cylinders * MAX_HEADS; slot++) {
        if (slot != cylinder * MAX_HEADS + head) {
            total += disk_stored_track(disk, slot / MAX_HEADS, slot % MAX_HEADS).count;
        }
    }
    return total > MAX_ENTRIES ? "more than 5802 sectors" : NULL;
}

static int create_image(struct image *image, const struct medium *medium)
{
    (void)medium;
    uint8_t table[TABLE_BYTES];
    memset(table, FREE, sizeof table);
    return image_write(image, 0, table, sizeof table);
}

const struct container jv3_container = {
    .name = "jv3",
    .title = "a JV3",
    .recognise = recognise,
    .open = open_image,
    .load = load_track,
    .holds_mark = holds_mark,
    .objection = objection,
    .create = create_image,
    .put_track = put_track,
    .put_sector = put_sector,
};
