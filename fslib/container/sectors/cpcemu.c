/* CPCEMU's DSK and the extended DSK: a block for each track, which lists its sectors as a NEC 765
 * read them and then holds their data. The plain kind gives one size for all blocks, and one for
 * all sectors of a track. A sector's place is its index in that list. */
#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/base/error.h"
#include "fslib/base/signature.h"
#include "fslib/container/container.h"

enum {
    UNIT = 256, /* of the header, and of a track's header and block */
    HEADER_CREATOR = 34,
    HEADER_CYLINDERS = 48,
    HEADER_SIDES = 49,
    HEADER_BLOCK_SIZE = 50,  /* plain */
    HEADER_BLOCK_UNITS = 52, /* extended: a byte for each track */
    SIDES_MASK = 0x7F,
    MOST_LISTED_TRACKS = UNIT - HEADER_BLOCK_UNITS,
    LARGEST_BLOCK = UINT8_MAX * UNIT,
};

enum {
    TRACK_CYLINDER = 16,
    TRACK_HEAD,
    TRACK_RATE,
    TRACK_RECORDING,
    TRACK_SIZE_CODE,
    TRACK_COUNT,
    TRACK_GAP,
    TRACK_FILLER,
    TRACK_LIST,
};

enum { RATE_CODE_LOW = 1, RATE_CODE_HIGH, RECORDING_FM = 1, RECORDING_MFM };
enum { USUAL_GAP = 0x1B, USUAL_FILLER = 0xE5 };

enum {
    SECTOR_CYLINDER,
    SECTOR_HEAD,
    SECTOR_ID,
    SECTOR_SIZE_CODE,
    SECTOR_STATUS1,
    SECTOR_STATUS2,
    SECTOR_STORED, /* extended: 16 bits */
    SECTOR_ENTRY_BYTES = 8,
};

/* The 765's status bits. The first two stand in both registers. */
enum {
    STATUS_NO_MARK = 0x01,
    STATUS_BAD_CRC = 0x20,
    STATUS1_NOT_FOUND = 0x04,
    STATUS1_OVERRUN = 0x10,
    STATUS2_DELETED = 0x40
};

struct block {
    size_t offset, size;
};

static bool is_extended(const struct buffer *content)
{
    return has_signature(content, 0, SIGNATURE("EXTENDED"));
}

static bool is_plain(const struct buffer *content)
{
    return has_signature(content, 0, SIGNATURE("MV - CPC"));
}

static unsigned sides_of(const struct buffer *content)
{
    return content->bytes[HEADER_SIDES] & SIDES_MASK;
}

static unsigned listed_tracks(const struct buffer *content)
{
    return content->bytes[HEADER_CYLINDERS] * sides_of(content);
}

/* The one after the last track is empty, and starts where the tracks end. */
static struct block block_of(const struct buffer *content, unsigned number)
{
    bool listed = number < listed_tracks(content);
    if (!is_extended(content)) {
        size_t size = get_le16(content->bytes + HEADER_BLOCK_SIZE);
        return (struct block){UNIT + number * size, listed ? size : 0};
    }
    const uint8_t *units = content->bytes + HEADER_BLOCK_UNITS;
    struct block block = {UNIT, listed ? units[number] * UNIT : 0};
    for (unsigned i = 0; i < number; i++) {
        block.offset += units[i] * UNIT;
    }
    return block;
}

static size_t header_bytes(unsigned sectors)
{
    return divide_up(TRACK_LIST + sectors * SECTOR_ENTRY_BYTES, UNIT) * UNIT;
}

/* ---- Walking a track's list ---- */

struct walk {
    const struct buffer *content;
    const uint8_t *header;
    size_t end; /* of the block, or of the file if that comes first */
    unsigned index;
    /* The sector just passed. */
    const uint8_t *entry;
    size_t offset, stored;
};

static bool start_walk(const struct buffer *content, unsigned number, struct walk *walk)
{
    struct block block = block_of(content, number);
    size_t end = min_size(block.offset + block.size, content->size);
    if (block.offset + UNIT > end ||
        !has_signature(content, block.offset, SIGNATURE("Track-Info"))) {
        return false;
    }
    const uint8_t *header = content->bytes + block.offset;
    *walk = (struct walk){content, header, end,
                          .offset = block.offset + header_bytes(header[TRACK_COUNT])};
    return walk->offset <= end;
}

static bool next_sector(struct walk *walk)
{
    if (walk->index == walk->header[TRACK_COUNT]) {
        return false;
    }
    walk->entry = walk->header + TRACK_LIST + walk->index++ * SECTOR_ENTRY_BYTES;
    walk->offset += walk->stored;
    unsigned code = min_size(walk->header[TRACK_SIZE_CODE], LARGEST_SIZE_CODE + 1);
    walk->stored = is_extended(walk->content) ? get_le16(walk->entry + SECTOR_STORED)
                                              : (size_t)SMALLEST_SECTOR << code;
    return true;
}

/* A weak sector is stored as several readings. Other bytes after a sector are its gap. */
static size_t readings_of(const struct walk *walk, size_t size)
{
    if (walk->stored < size || walk->offset + walk->stored > walk->end) {
        return 0;
    }
    return is_extended(walk->content) && walk->stored % size == 0 ? walk->stored / size : 1;
}

/* False if no controller could find it. */
static bool parse_sector(const struct walk *walk, struct vfs_sector *sector)
{
    const uint8_t *entry = walk->entry;
    unsigned status1 = entry[SECTOR_STATUS1];
    unsigned status2 = entry[SECTOR_STATUS2];
    if (entry[SECTOR_SIZE_CODE] > LARGEST_SIZE_CODE || (status1 & ~status2 & STATUS_BAD_CRC)) {
        return false;
    }
    *sector = (struct vfs_sector){
        .cylinder = entry[SECTOR_CYLINDER],
        .head = entry[SECTOR_HEAD],
        .id = entry[SECTOR_ID],
        .mark = status2 & STATUS2_DELETED ? VFS_MARK_DELETED : VFS_MARK_DATA,
        .double_density = walk->header[TRACK_RECORDING] != RECORDING_FM,
        .bad_crc = status2 & STATUS_BAD_CRC || status1 & STATUS1_OVERRUN,
        .size = SMALLEST_SECTOR << entry[SECTOR_SIZE_CODE],
    };
    size_t readings = readings_of(walk, sector->size);
    if (readings > 0 && !((status1 | status2) & STATUS_NO_MARK) && !(status1 & STATUS1_NOT_FOUND)) {
        sector->data = walk->content->bytes + walk->offset;
        sector->bad_crc |=
            memcmp(sector->data, sector->data + sector->size, (readings - 1) * sector->size) != 0;
    }
    return true;
}

/* ---- Reading ---- */

/* A track that was never formatted may be a blank block. */
static bool is_sound(const struct buffer *content, unsigned number)
{
    struct block block = block_of(content, number);
    struct walk walk;
    return block.offset + block.size <= content->size &&
           (start_walk(content, number, &walk) ||
            bytes_blank(content->bytes + block.offset, min_size(block.size, UNIT)));
}

static int open_image(struct disk *disk, struct vfs_error *error)
{
    const struct buffer *content = &disk->image->content;
    if (content->size < UNIT || sides_of(content) == 0 || sides_of(content) > MAX_HEADS ||
        (is_extended(content) ? listed_tracks(content) > MOST_LISTED_TRACKS
                              : get_le16(content->bytes + HEADER_BLOCK_SIZE) < UNIT)) {
        return FAIL(error, -EMEDIUMTYPE,
                    "this CPCEMU DSK image's header is cut short or damaged; find a whole copy");
    }
    disk->cylinders = content->bytes[HEADER_CYLINDERS];
    for (unsigned number = 0; number < listed_tracks(content) && !disk->cut_short; number++) {
        disk->cut_short = !is_sound(content, number);
    }
    if (disk->cut_short) {
        disk->unwritable = "the DSK image is " CUT_SHORT_ADVICE;
    }
    struct walk walk;
    if (start_walk(content, 0, &walk) && walk.header[TRACK_RATE] == RATE_CODE_HIGH) {
        disk->rate = RATE_HIGH;
    }
    return 0;
}

static bool walk_track(const struct buffer *content, unsigned cylinder, unsigned head,
                       struct walk *walk)
{
    return cylinder < content->bytes[HEADER_CYLINDERS] && head < sides_of(content) &&
           start_walk(content, cylinder * sides_of(content) + head, walk);
}

static int load_track(struct disk *disk, unsigned cylinder, unsigned head, struct track *track)
{
    struct walk walk;
    int result = 0;
    bool present = walk_track(&disk->image->content, cylinder, head, &walk);
    while (result == 0 && present && next_sector(&walk)) {
        struct vfs_sector sector;
        if (parse_sector(&walk, &sector)) {
            result = track_add(track, &sector, sector.data == NULL ? NO_PLACE : walk.index - 1);
        }
    }
    return result;
}

/* ---- Writing ---- */

/* Other bits of the two registers stay. */
static void set_status(uint8_t status[2], const struct vfs_sector *sector)
{
    unsigned fault = sector->data == NULL ? STATUS_NO_MARK : sector->bad_crc ? STATUS_BAD_CRC : 0;
    bool deleted = sector->data != NULL && sector->mark != VFS_MARK_DATA;
    status[0] = (status[0] & ~(STATUS_BAD_CRC | STATUS1_OVERRUN)) | fault;
    status[1] =
        (status[1] & ~(STATUS_BAD_CRC | STATUS2_DELETED)) | fault | (deleted ? STATUS2_DELETED : 0);
}

static int put_sector(struct disk *disk, unsigned cylinder, unsigned head,
                      const struct track *track, unsigned index)
{
    struct image *image = disk->image;
    const struct vfs_sector *sector = &track->sectors[index];
    struct walk walk;
    bool found = walk_track(&image->content, cylinder, head, &walk);
    do {
        found = found && next_sector(&walk);
    } while (found && walk.index <= track->places[index]);
    if (!found) {
        return -EIO;
    }
    uint8_t status[] = {walk.entry[SECTOR_STATUS1], walk.entry[SECTOR_STATUS2]};
    set_status(status, sector);
    int result = image_write(image, walk.entry + SECTOR_STATUS1 - image->content.bytes, status,
                             sizeof status);
    for (size_t i = 0; result == 0 && i < readings_of(&walk, sector->size); i++) {
        result = image_write(image, walk.offset + i * sector->size, sector->data, sector->size);
    }
    return result;
}

static size_t stored_bytes(const struct buffer *content, const struct vfs_sector *sector)
{
    return sector->data == NULL && is_extended(content) ? 0 : sector->size;
}

static size_t bytes_needed(const struct buffer *content, const struct vfs_track *track)
{
    size_t size = header_bytes(track->count);
    for (unsigned i = 0; i < track->count; i++) {
        size += stored_bytes(content, &track->sectors[i]);
    }
    return size;
}

static const char *objection(struct disk *disk, unsigned cylinder, unsigned head,
                             const struct vfs_track *track)
{
    (void)head;
    const struct buffer *content = &disk->image->content;
    bool extended = is_extended(content);
    const char *mixture = track_mixture(track, !extended);
    if (mixture != NULL) {
        return mixture;
    }
    /* The header must keep room for a second side. */
    if (extended && max_size(disk->cylinders, cylinder + 1) * MAX_HEADS > MOST_LISTED_TRACKS) {
        return "so many cylinders";
    }
    size_t room = extended ? LARGEST_BLOCK : get_le16(content->bytes + HEADER_BLOCK_SIZE);
    return bytes_needed(content, track) > room ? "so much data" : NULL;
}

static int encode_track(const struct disk *disk, unsigned cylinder, unsigned head,
                        const struct vfs_track *track, struct buffer *out)
{
    const struct buffer *content = &disk->image->content;
    size_t size = get_le16(content->bytes + HEADER_BLOCK_SIZE);
    if (is_extended(content)) {
        size = track->count == 0 ? 0 : divide_up(bytes_needed(content, track), UNIT) * UNIT;
    }
    size_t start = out->size;
    int result = buffer_resize(out, start + size);
    if (result < 0 || size == 0) {
        return result;
    }
    uint8_t *header = memcpy(out->bytes + start, SIGNATURE("Track-Info\r\n"));
    header[TRACK_CYLINDER] = cylinder;
    header[TRACK_HEAD] = head;
    header[TRACK_RATE] = disk_rate_for(disk, track) == RATE_HIGH ? RATE_CODE_HIGH : RATE_CODE_LOW;
    header[TRACK_COUNT] = track->count;
    header[TRACK_GAP] = USUAL_GAP;
    header[TRACK_FILLER] = USUAL_FILLER;
    uint8_t *data = header + header_bytes(track->count);
    for (unsigned i = 0; i < track->count; i++) {
        const struct vfs_sector *sector = &track->sectors[i];
        uint8_t *entry = header + TRACK_LIST + i * SECTOR_ENTRY_BYTES;
        entry[SECTOR_CYLINDER] = sector->cylinder;
        entry[SECTOR_HEAD] = sector->head;
        entry[SECTOR_ID] = sector->id;
        entry[SECTOR_SIZE_CODE] = sector_size_code(sector->size);
        set_status(entry + SECTOR_STATUS1, sector);
        put_le16(entry + SECTOR_STORED, is_extended(content) ? stored_bytes(content, sector) : 0);
        header[TRACK_RECORDING] = sector->double_density ? RECORDING_MFM : RECORDING_FM;
        header[TRACK_SIZE_CODE] = max_size(header[TRACK_SIZE_CODE], entry[SECTOR_SIZE_CODE]);
        if (sector->data != NULL) {
            memcpy(data, sector->data, sector->size);
        }
        data += stored_bytes(content, sector);
    }
    return 0;
}

/* Lays the blocks out again from the first that moves, adding empty tracks as needed. What followed
 * the last one, such as a list of sector offsets, would be out of date and is dropped. */
static int put_track(struct disk *disk, unsigned cylinder, unsigned head, struct track *track)
{
    struct image *image = disk->image;
    const struct buffer *content = &image->content;
    unsigned old_cylinders = content->bytes[HEADER_CYLINDERS];
    unsigned old_sides = sides_of(content);
    uint8_t header[UNIT];
    memcpy(header, content->bytes, sizeof header);
    unsigned sides = max_size(old_sides, head + 1);
    header[HEADER_CYLINDERS] = max_size(old_cylinders, cylinder + 1);
    header[HEADER_SIDES] += sides - old_sides;
    unsigned first =
        sides > old_sides ? 0 : min_size(cylinder * sides + head, listed_tracks(content));
    struct buffer out = {0};
    int result = 0;
    for (unsigned number = first; result == 0 && number < header[HEADER_CYLINDERS] * sides;
         number++) {
        size_t start = out.size;
        if (number == cylinder * sides + head) {
            struct vfs_track sectors = track_sectors(track);
            result = encode_track(disk, cylinder, head, &sectors, &out);
        } else if (number / sides < old_cylinders && number % sides < old_sides) {
            struct block block = block_of(content, number / sides * old_sides + number % sides);
            result = buffer_append(&out, content->bytes + block.offset, block.size);
        } else {
            result =
                encode_track(disk, number / sides, number % sides, &(struct vfs_track){0}, &out);
        }
        if (is_extended(content)) {
            header[HEADER_BLOCK_UNITS + number] = (out.size - start) / UNIT;
        }
    }
    for (unsigned i = 0; i < track->count; i++) {
        track->places[i] = track->sectors[i].data == NULL ? NO_PLACE : i;
    }
    size_t offset = block_of(content, first).offset;
    result = result < 0 ? result : image_write(image, offset, out.bytes, out.size);
    result = result < 0 ? result : image_resize(image, offset + out.size);
    buffer_free(&out);
    return result < 0 ? result : image_write(image, 0, header, sizeof header);
}

static int create_image(struct image *image, const struct medium *medium)
{
    uint8_t header[UNIT] = "EXTENDED CPC DSK File\r\nDisk-Info\r\n";
    memcpy(header + HEADER_CREATOR, SIGNATURE("vintagefs"));
    header[HEADER_SIDES] = medium->heads;
    return image_write(image, 0, header, sizeof header);
}

const struct container cpcemu_container = {
    .name = "cpcemu",
    .title = "a CPCEMU DSK",
    .recognise = is_plain,
    .open = open_image,
    .load = load_track,
    .holds_mark = holds_only_data_and_deleted,
    .objection = objection,
    .put_track = put_track,
    .put_sector = put_sector,
};

const struct container edsk_container = {
    .name = "edsk",
    .title = "an extended DSK",
    .recognise = is_extended,
    .open = open_image,
    .load = load_track,
    .holds_mark = holds_only_data_and_deleted,
    .objection = objection,
    .create = create_image,
    .put_track = put_track,
    .put_sector = put_sector,
};
