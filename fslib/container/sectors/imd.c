/* IMD (ImageDisk): a comment, then one record for each track. A sector whose bytes are all alike
 * may be stored as one of them, so writing to it would shift the rest of the file. The first write
 * that needs such a shift expands every sector, and all later ones are in place. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "fslib/base/bytes.h"
#include "fslib/base/error.h"
#include "fslib/base/signature.h"
#include "fslib/container/container.h"

enum {
    END_OF_COMMENT = 0x1A,
    MAX_COMMENT_BYTES = 64 * 1024, /* that a conversion carries over */
    MAX_REPEATS = 4,               /* records of one track; more are taken for damage */
    MAX_RECORDS = MAX_CYLINDERS * MAX_HEADS * MAX_REPEATS,
};

enum { TRACK_MODE, TRACK_CYLINDER, TRACK_HEAD, TRACK_COUNT, TRACK_SIZE_CODE, TRACK_HEADER_BYTES };

enum {
    FIRST_MFM_MODE = 3,
    MODES = 6,
    HAS_CYLINDER_MAP = 0x80,
    HAS_HEAD_MAP = 0x40,
    HEAD_MASK = 0x3F,
    SIZES_LISTED = 0xFF,        /* as a size code: a word for each sector follows the maps */
    MAX_TRACK_DATA = 64 * 1024, /* of a track that is formatted here */
};

/* A sector's type is 0 for no data, or 1 plus these bits. */
enum { TYPE_FILLED = 1, TYPE_DELETED = 2, TYPE_BAD_CRC = 4, LAST_TYPE = 8 };

static const unsigned mode_rates[FIRST_MFM_MODE] = {RATE_HIGH, RATE_LOW_FAST_DRIVE, RATE_LOW};

struct record {
    uint32_t offset, end;
    uint8_t cylinder, head;
};

struct imd {
    size_t start; /* of the first record */
    bool has_filled;
    unsigned count;
    struct record records[MAX_RECORDS];
};

/* ---- Walking a record ---- */

struct walk {
    const struct buffer *content;
    const uint8_t *header, *ids, *cylinders, *heads, *sizes; /* the last three may be NULL */
    unsigned index;
    size_t next;
    /* The sector just passed. Its data is one byte if it is filled. */
    struct vfs_sector sector;
    size_t offset;
    bool filled;
};

/* NULL, with next past the end, if the file stops short. */
static const uint8_t *take(struct walk *walk, size_t size)
{
    walk->next += size;
    return walk->next <= walk->content->size ? walk->content->bytes + walk->next - size : NULL;
}

static bool start_walk(const struct buffer *content, size_t offset, struct walk *walk)
{
    *walk = (struct walk){.content = content, .next = offset};
    const uint8_t *header = take(walk, TRACK_HEADER_BYTES);
    if (header == NULL || header[TRACK_MODE] >= MODES ||
        (header[TRACK_HEAD] & HEAD_MASK) >= MAX_HEADS) {
        return false;
    }
    size_t count = header[TRACK_COUNT];
    walk->header = header;
    walk->ids = take(walk, count);
    walk->cylinders = header[TRACK_HEAD] & HAS_CYLINDER_MAP ? take(walk, count) : NULL;
    walk->heads = header[TRACK_HEAD] & HAS_HEAD_MAP ? take(walk, count) : NULL;
    walk->sizes = header[TRACK_SIZE_CODE] == SIZES_LISTED ? take(walk, 2 * count) : NULL;
    return walk->next <= content->size &&
           (count == 0 || walk->sizes != NULL || header[TRACK_SIZE_CODE] <= LARGEST_SIZE_CODE);
}

static bool walk_done(const struct walk *walk)
{
    return walk->index == walk->header[TRACK_COUNT];
}

/* False at the end of the record, and at damage. */
static bool next_sector(struct walk *walk)
{
    if (walk_done(walk)) {
        return false;
    }
    const uint8_t *header = walk->header;
    unsigned i = walk->index;
    unsigned size = walk->sizes != NULL ? get_le16(walk->sizes + 2 * i)
                                        : SMALLEST_SECTOR << header[TRACK_SIZE_CODE];
    walk->offset = walk->next;
    const uint8_t *type = take(walk, 1);
    if (type == NULL || *type > LAST_TYPE || size == 0 || size > DISK_MAX_SECTOR_SIZE) {
        return false;
    }
    unsigned bits = *type == 0 ? 0 : *type - 1;
    walk->filled = bits & TYPE_FILLED;
    walk->sector = (struct vfs_sector){
        .cylinder = walk->cylinders != NULL ? walk->cylinders[i] : header[TRACK_CYLINDER],
        .head = walk->heads != NULL ? walk->heads[i] : header[TRACK_HEAD] & HEAD_MASK,
        .id = walk->ids[i],
        .mark = bits & TYPE_DELETED ? VFS_MARK_DELETED : VFS_MARK_DATA,
        .double_density = header[TRACK_MODE] >= FIRST_MFM_MODE,
        .bad_crc = bits & TYPE_BAD_CRC,
        .size = size,
        .data = *type == 0 ? NULL : (uint8_t *)take(walk, walk->filled ? 1 : size),
    };
    if (walk->next > walk->content->size) {
        return false;
    }
    walk->index++;
    return true;
}

/* The sector just passed, with a filled one spelled out in room. */
static struct vfs_sector whole_sector(const struct walk *walk, uint8_t room[DISK_MAX_SECTOR_SIZE])
{
    struct vfs_sector sector = walk->sector;
    if (walk->filled && sector.data != NULL) {
        sector.data = memset(room, sector.data[0], sector.size);
    }
    return sector;
}

/* ---- Reading ---- */

static bool recognise(const struct buffer *content)
{
    return has_signature(content, 0, SIGNATURE("IMD"));
}

/* File transfers round the size up with zeros or Ctrl-Z. No record starts in such a run. */
static size_t padding_start(const struct buffer *content)
{
    size_t start = content->size;
    uint8_t last = content->bytes[start - 1];
    while ((last == 0 || last == END_OF_COMMENT) && start > 0 &&
           content->bytes[start - 1] == last) {
        start--;
    }
    return start;
}

/* Lists the records from offset on, after the first few that are already listed. */
static int list_records(struct disk *disk, unsigned listed, size_t offset)
{
    struct imd *imd = disk->state;
    const struct buffer *content = &disk->image->content;
    size_t total = 0;
    size_t end = padding_start(content);
    uint8_t repeats[MAX_CYLINDERS][MAX_HEADS] = {{0}};
    imd->count = listed;
    while (!disk->cut_short && offset < end) {
        struct walk walk;
        if (!start_walk(content, offset, &walk) || imd->count == MAX_RECORDS ||
            repeats[walk.header[TRACK_CYLINDER]][walk.header[TRACK_HEAD] & HEAD_MASK]++ ==
                MAX_REPEATS) {
            disk->cut_short = true;
            break;
        }
        while (next_sector(&walk)) {
            total += walk.sector.size;
            imd->has_filled |= walk.filled;
        }
        if (total > MAX_DATA_BYTES) {
            return -EFBIG;
        }
        const uint8_t *header = walk.header;
        imd->records[imd->count++] = (struct record){offset, walk.next, header[TRACK_CYLINDER],
                                                     header[TRACK_HEAD] & HEAD_MASK};
        disk->cylinders = max_size(disk->cylinders, header[TRACK_CYLINDER] + 1);
        if (disk->rate == 0 && walk.index > 0) {
            disk->rate = mode_rates[header[TRACK_MODE] % FIRST_MFM_MODE];
        }
        disk->cut_short = !walk_done(&walk);
        offset = walk.next;
    }
    return 0;
}

static int open_image(struct disk *disk, struct vfs_error *error)
{
    const struct buffer *content = &disk->image->content;
    const uint8_t *end = memchr(content->bytes, END_OF_COMMENT, content->size);
    if (end == NULL) {
        return FAIL(error, -EMEDIUMTYPE,
                    "this IMD image is cut short in its comment; find a whole copy");
    }
    struct imd *imd = malloc(sizeof *imd);
    if (imd == NULL) {
        return -ENOMEM;
    }
    disk->state = imd;
    imd->start = end + 1 - content->bytes;
    imd->has_filled = false;
    if (list_records(disk, 0, imd->start) < 0) {
        return FAIL(error, -EFBIG,
                    "this IMD image claims more data than any disk holds; find a sound copy");
    }
    disk->writes_may_shift = imd->has_filled;
    if (disk->cut_short) {
        disk->unwritable = "the IMD image is " CUT_SHORT_ADVICE;
    }
    const uint8_t *line_end = memchr(content->bytes, '\n', end - content->bytes);
    const uint8_t *text = line_end == NULL ? end : line_end + 1;
    return buffer_append(&disk->comment, text, min_size(end - text, MAX_COMMENT_BYTES));
}

static bool is_track(const struct record *record, unsigned cylinder, unsigned head)
{
    return record->cylinder == cylinder && record->head == head;
}

/* Several records of one track are read as one. */
static int load_track(struct disk *disk, unsigned cylinder, unsigned head, struct track *track)
{
    const struct imd *imd = disk->state;
    int result = 0;
    for (unsigned i = 0; i < imd->count; i++) {
        struct walk walk;
        if (!is_track(&imd->records[i], cylinder, head) ||
            !start_walk(&disk->image->content, imd->records[i].offset, &walk)) {
            continue;
        }
        while (result == 0 && next_sector(&walk)) {
            uint8_t room[DISK_MAX_SECTOR_SIZE];
            struct vfs_sector sector = whole_sector(&walk, room);
            result = track_add(track, &sector, sector.data == NULL ? NO_PLACE : 0);
        }
    }
    return result;
}

/* ---- Writing ---- */

static uint8_t type_of(const struct vfs_sector *sector, bool filled)
{
    if (sector->data == NULL) {
        return 0;
    }
    return 1 + (filled ? TYPE_FILLED : 0) + (sector->mark == VFS_MARK_DATA ? 0 : TYPE_DELETED) +
           (sector->bad_crc ? TYPE_BAD_CRC : 0);
}

static int append_sector(struct buffer *out, const struct vfs_sector *sector)
{
    uint8_t type = type_of(sector, false);
    int result = buffer_append(out, &type, 1);
    return result < 0 || type == 0 ? result : buffer_append(out, sector->data, sector->size);
}

/* Replaces the bytes from start to end. The records before index stay where they are. */
static int splice(struct disk *disk, unsigned index, size_t start, size_t end, struct buffer *bytes)
{
    struct image *image = disk->image;
    int result = buffer_append(bytes, image->content.bytes + end, image->content.size - end);
    result = result < 0 ? result : image_write(image, start, bytes->bytes, bytes->size);
    result = result < 0 ? result : image_resize(image, start + bytes->size);
    return result < 0 ? result : list_records(disk, index, start);
}

static int expand(struct disk *disk)
{
    struct imd *imd = disk->state;
    const struct buffer *content = &disk->image->content;
    struct buffer out = {0};
    size_t end = imd->start;
    int result = 0;
    struct walk walk;
    for (unsigned i = 0; result == 0 && i < imd->count && start_walk(content, end, &walk); i++) {
        result = buffer_append(&out, walk.header, walk.next - end);
        while (result == 0 && next_sector(&walk)) {
            uint8_t room[DISK_MAX_SECTOR_SIZE];
            struct vfs_sector sector = whole_sector(&walk, room);
            result = append_sector(&out, &sector);
        }
        end = walk.next;
    }
    imd->has_filled = false;
    result = result < 0 ? result : splice(disk, 0, imd->start, end, &out);
    buffer_free(&out);
    return result;
}

static bool walk_to(struct disk *disk, unsigned cylinder, unsigned head, unsigned index,
                    struct walk *walk)
{
    const struct imd *imd = disk->state;
    for (unsigned i = 0; i < imd->count; i++) {
        if (is_track(&imd->records[i], cylinder, head) &&
            start_walk(&disk->image->content, imd->records[i].offset, walk)) {
            while (next_sector(walk)) {
                if (index-- == 0) {
                    return true;
                }
            }
        }
    }
    return false;
}

static int put_sector(struct disk *disk, unsigned cylinder, unsigned head,
                      const struct track *track, unsigned index)
{
    const struct vfs_sector *sector = &track->sectors[index];
    struct walk walk;
    if (!walk_to(disk, cylinder, head, index, &walk)) {
        return -EIO;
    }
    if (walk.filled && !bytes_blank(sector->data, sector->size)) {
        int result = expand(disk);
        return result < 0 ? result : put_sector(disk, cylinder, head, track, index);
    }
    uint8_t type = type_of(sector, walk.filled);
    int result = image_write(disk->image, walk.offset, &type, 1);
    return result < 0 ? result
                      : image_write(disk->image, walk.offset + 1, sector->data,
                                    walk.filled ? 1 : sector->size);
}

static unsigned mode_of(const struct disk *disk, const struct vfs_track *track)
{
    unsigned rate = disk_rate_for(disk, track);
    unsigned mode = 0;
    while (mode < FIRST_MFM_MODE - 1 && mode_rates[mode] != rate) {
        mode++;
    }
    return mode + (track->count > 0 && track->sectors[0].double_density ? FIRST_MFM_MODE : 0);
}

static int append_track(const struct disk *disk, unsigned cylinder, unsigned head,
                        const struct vfs_track *track, struct buffer *out)
{
    uint8_t header[TRACK_HEADER_BYTES] = {mode_of(disk, track), cylinder, head, track->count};
    uint8_t ids[MAX_TRACK_SECTORS];
    uint8_t cylinders[MAX_TRACK_SECTORS];
    uint8_t heads[MAX_TRACK_SECTORS];
    for (unsigned i = 0; i < track->count; i++) {
        const struct vfs_sector *sector = &track->sectors[i];
        ids[i] = sector->id;
        cylinders[i] = sector->cylinder;
        heads[i] = sector->head;
        header[TRACK_HEAD] |= sector->cylinder != cylinder ? HAS_CYLINDER_MAP : 0;
        header[TRACK_HEAD] |= sector->head != head ? HAS_HEAD_MAP : 0;
        header[TRACK_SIZE_CODE] = sector_size_code(sector->size);
    }
    int result = buffer_append(out, header, sizeof header);
    result = result < 0 ? result : buffer_append(out, ids, track->count);
    if (result == 0 && header[TRACK_HEAD] & HAS_CYLINDER_MAP) {
        result = buffer_append(out, cylinders, track->count);
    }
    if (result == 0 && header[TRACK_HEAD] & HAS_HEAD_MAP) {
        result = buffer_append(out, heads, track->count);
    }
    for (unsigned i = 0; result == 0 && i < track->count; i++) {
        result = append_sector(out, &track->sectors[i]);
    }
    return result;
}

/* The track's first record, or else the one that it should stand before. */
static unsigned find_record(const struct imd *imd, unsigned cylinder, unsigned head)
{
    unsigned before = imd->count;
    for (unsigned i = 0; i < imd->count; i++) {
        const struct record *record = &imd->records[i];
        if (is_track(record, cylinder, head)) {
            return i;
        }
        if (record->cylinder * MAX_HEADS + record->head > (int)(cylinder * MAX_HEADS + head)) {
            before = min_size(before, i);
        }
    }
    return before;
}

static int drop_later_records(struct disk *disk, unsigned index)
{
    const struct imd *imd = disk->state;
    struct record kept = imd->records[index];
    int result = 0;
    for (unsigned i = imd->count - 1; result == 0 && i > index; i--) {
        if (is_track(&imd->records[i], kept.cylinder, kept.head)) {
            struct buffer nothing = {0};
            result = splice(disk, i, imd->records[i].offset, imd->records[i].end, &nothing);
            buffer_free(&nothing);
        }
    }
    return result;
}

static int put_track(struct disk *disk, unsigned cylinder, unsigned head, struct track *track)
{
    const struct imd *imd = disk->state;
    struct vfs_track sectors = track_sectors(track);
    struct buffer out = {0};
    int result = imd->has_filled ? expand(disk) : 0;
    result = result < 0 ? result : append_track(disk, cylinder, head, &sectors, &out);
    unsigned index = find_record(imd, cylinder, head);
    size_t start = index == 0 ? imd->start : imd->records[index - 1].end;
    bool present = index < imd->count && is_track(&imd->records[index], cylinder, head);
    size_t end = present ? imd->records[index].end : start;
    if (result == 0 && out.size == end - start) {
        result = image_write(disk->image, start, out.bytes, out.size);
    } else if (result == 0) {
        result = splice(disk, index, start, end, &out);
    }
    buffer_free(&out);
    return result < 0 || !present ? result : drop_later_records(disk, index);
}

static const char *objection(struct disk *disk, unsigned cylinder, unsigned head,
                             const struct vfs_track *track)
{
    (void)disk;
    (void)cylinder;
    (void)head;
    const char *mixture = track_mixture(track, true);
    if (mixture != NULL || track->count == 0) {
        return mixture;
    }
    return track->sectors[0].size * track->count > MAX_TRACK_DATA ? "so much data" : NULL;
}

static int create_image(struct image *image, const struct medium *medium)
{
    char line[VFS_VALUE_MAX];
    time_t now = time(NULL);
    struct tm date = {0};
    localtime_r(&now, &date);
    size_t size = strftime(line, sizeof line, "IMD 1.18: %d/%m/%Y %H:%M:%S\r\n", &date);
    int result = image_write(image, 0, line, size);
    const struct buffer *comment = medium->comment;
    for (size_t i = 0; result == 0 && i < comment->size; i++) {
        if (comment->bytes[i] != END_OF_COMMENT) {
            result = image_write(image, image->content.size, &comment->bytes[i], 1);
        }
    }
    static const uint8_t end = END_OF_COMMENT;
    return result < 0 ? result : image_write(image, image->content.size, &end, 1);
}

const struct container imd_container = {
    .name = "imd",
    .title = "an IMD",
    .recognise = recognise,
    .open = open_image,
    .load = load_track,
    .holds_mark = holds_only_data_and_deleted,
    .objection = objection,
    .create = create_image,
    .put_track = put_track,
    .put_sector = put_sector,
};
