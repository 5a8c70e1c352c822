/* DMK: every byte of every track, gaps included, behind a table that points at the ID fields.
 * A sector's place is the offset of its data mark in the track. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/container/container.h"
#include "fslib/container/recorded/recording.h"

enum {
    HEADER_PROTECT = 0,
    HEADER_CYLINDERS = 1,
    HEADER_TRACK_BYTES = 2,
    HEADER_FLAGS = 4,
    HEADER_ZEROS = 12,
    HEADER_BYTES = 16,
    PROTECTED = 0xFF,
    FLAG_ONE_SIDE = 0x10,
    FLAG_SINGLE_DENSITY = 0x40,
    FLAG_NEVER_DOUBLED = 0x80,
};

enum {
    POINTERS = 64,
    TABLE_BYTES = 2 * POINTERS,
    POINTER_DOUBLE_DENSITY = 0x8000,
    POINTER_OFFSET = 0x3FFF,
    MAX_TRACK_BYTES = POINTER_OFFSET + 1,
    TRACK_ROUNDING = 64, /* gives the customary 1900h and 2940h */
    TRACKS_TO_RECOGNISE = 8,
};

struct layout {
    unsigned cylinders, heads;
    size_t track_bytes;
    size_t single_byte_cost;
};

static struct layout layout_of(const struct buffer *content)
{
    uint8_t flags = content->bytes[HEADER_FLAGS];
    return (struct layout){
        .cylinders = content->bytes[HEADER_CYLINDERS],
        .heads = flags & FLAG_ONE_SIDE ? 1 : 2,
        .track_bytes = get_le16(content->bytes + HEADER_TRACK_BYTES),
        .single_byte_cost = flags & (FLAG_SINGLE_DENSITY | FLAG_NEVER_DOUBLED) ? 1 : 2,
    };
}

static size_t track_offset(const struct layout *layout, unsigned cylinder, unsigned head)
{
    return HEADER_BYTES + (cylinder * layout->heads + head) * layout->track_bytes;
}

/* ---- Reading ---- */

/* As much of a track as the file has. */
struct stored_track {
    const uint8_t *bytes;
    size_t size;
    size_t single_byte_cost;
};

static struct stored_track find_track(const struct buffer *content, unsigned cylinder,
                                      unsigned head)
{
    struct layout layout = layout_of(content);
    size_t offset = track_offset(&layout, cylinder, head);
    if (cylinder >= layout.cylinders || head >= layout.heads ||
        offset + TABLE_BYTES > content->size) {
        return (struct stored_track){0};
    }
    return (struct stored_track){content->bytes + offset,
                                 min_size(layout.track_bytes, content->size - offset),
                                 layout.single_byte_cost};
}

static unsigned pointer_at(const struct stored_track *track, unsigned index)
{
    return track->size > 0 && index < POINTERS ? get_le16(track->bytes + 2 * index) : 0;
}

static size_t stride_of(const struct stored_track *track, bool double_density)
{
    return double_density ? 1 : track->single_byte_cost;
}

static bool read_field(const struct stored_track *track, size_t offset, size_t stride,
                       uint8_t *field, size_t size)
{
    if (offset < TABLE_BYTES || offset + (size - 1) * stride >= track->size) {
        return false;
    }
    if (stride == 1) {
        memcpy(field, track->bytes + offset, size);
        return true;
    }
    for (size_t i = 0; i < size; i++) {
        field[i] = track->bytes[offset + i * stride];
    }
    return true;
}

static bool read_id(const struct stored_track *track, unsigned pointer, struct vfs_sector *sector)
{
    bool double_density = pointer & POINTER_DOUBLE_DENSITY;
    uint8_t field[ID_FIELD_BYTES];
    return read_field(track, pointer & POINTER_OFFSET, stride_of(track, double_density), field,
                      sizeof field) &&
           recording_parse_id(field, double_density, sector);
}

/* 0 if there is none. */
static size_t find_data_mark(const struct stored_track *track, unsigned pointer)
{
    bool double_density = pointer & POINTER_DOUBLE_DENSITY;
    size_t stride = stride_of(track, double_density);
    size_t start = (pointer & POINTER_OFFSET) + ID_FIELD_BYTES * stride;
    size_t end = min_size(start + recording_mark_window(double_density) * stride, track->size);
    /* Clock bits are not stored, so what comes before a mark tells it from noise in the gap. */
    uint8_t before = double_density ? SYNC_BYTE : 0;
    for (size_t offset = start; offset < end; offset += stride) {
        if (is_data_mark(track->bytes[offset]) && track->bytes[offset - stride] == before) {
            return offset;
        }
    }
    return 0;
}

static bool covers_an_id(const struct stored_track *track, size_t start, size_t end)
{
    for (unsigned i = 0; pointer_at(track, i) != 0; i++) {
        size_t offset = pointer_at(track, i) & POINTER_OFFSET;
        if (offset >= start && offset < end) {
            return true;
        }
    }
    return end > track->size;
}

static int load_track(struct disk *disk, unsigned cylinder, unsigned head, struct track *track)
{
    struct stored_track stored = find_track(&disk->image->content, cylinder, head);
    size_t total = 0;
    int result = 0;
    for (unsigned i = 0; result == 0 && pointer_at(&stored, i) != 0; i++) {
        struct vfs_sector sector;
        if (!read_id(&stored, pointer_at(&stored, i), &sector)) {
            continue;
        }
        data_field field;
        size_t stride = stride_of(&stored, sector.double_density);
        size_t mark = find_data_mark(&stored, pointer_at(&stored, i));
        size_t size = data_field_bytes(&sector);
        uint32_t place = NO_PLACE;
        if (total < MAX_RECORDED_BYTES && read_field(&stored, mark, stride, field, size)) {
            recording_parse_data(field, &sector);
            total += size;
            place = covers_an_id(&stored, mark, mark + size * stride) ? NO_PLACE : mark;
        }
        result = track_add(track, &sector, place);
    }
    return result;
}

/* The header has no signature, so it takes a sound ID field, or an unformatted file of a size that
 * whole sectors cannot make. */
static bool recognise(const struct buffer *content)
{
    if (content->size < HEADER_BYTES || get_le32(content->bytes + HEADER_ZEROS) != 0) {
        return false;
    }
    struct layout layout = layout_of(content);
    uint8_t protect = content->bytes[HEADER_PROTECT];
    if ((protect != 0 && protect != PROTECTED) || layout.track_bytes <= TABLE_BYTES ||
        layout.track_bytes > MAX_TRACK_BYTES) {
        return false;
    }
    for (unsigned i = 0; i < TRACKS_TO_RECOGNISE; i++) {
        struct stored_track track = find_track(content, i / layout.heads, i % layout.heads);
        struct vfs_sector sector;
        if (read_id(&track, pointer_at(&track, 0), &sector)) {
            return true;
        }
    }
    return (content->size - HEADER_BYTES) % layout.track_bytes == 0 &&
           content->size % SMALLEST_SECTOR != 0;
}

/* Sectors are written in place, so a file that is cut short can still be written safely. */
static int open_image(struct disk *disk, struct vfs_error *error)
{
    (void)error;
    const struct buffer *content = &disk->image->content;
    struct layout layout = layout_of(content);
    disk->cylinders = layout.cylinders;
    disk->write_protected = content->bytes[HEADER_PROTECT] == PROTECTED;
    disk->cut_short = content->size < track_offset(&layout, layout.cylinders, 0) &&
                      (content->size - HEADER_BYTES) % layout.track_bytes != 0;
    disk->rate = layout.track_bytes >= TURN_HIGH ? RATE_HIGH : 0;
    return 0;
}

/* ---- Writing ---- */

static int put_sector(struct disk *disk, unsigned cylinder, unsigned head,
                      const struct track *track, unsigned index)
{
    const struct vfs_sector *sector = &track->sectors[index];
    struct layout layout = layout_of(&disk->image->content);
    size_t stride = sector->double_density ? 1 : layout.single_byte_cost;
    size_t size = data_field_bytes(sector) * stride;
    data_field field;
    uint8_t stored[2 * sizeof field];
    recording_make_data(sector, field);
    for (size_t i = 0; i < size; i++) {
        stored[i] = field[i / stride];
    }
    size_t offset = track_offset(&layout, cylinder, head) + track->places[index];
    return image_write(disk->image, offset, stored, size);
}

static const char *objection(struct disk *disk, unsigned cylinder, unsigned head,
                             const struct vfs_track *track)
{
    (void)cylinder;
    (void)head;
    const struct buffer *content = &disk->image->content;
    struct layout layout = layout_of(content);
    if (track->count > POINTERS) {
        return "more than 64 sectors";
    }
    for (unsigned i = 0; i < track->count; i++) {
        if (track->sectors[i].double_density &&
            content->bytes[HEADER_FLAGS] & FLAG_SINGLE_DENSITY) {
            return "double density";
        }
    }
    bool fits =
        recording_length(track, layout.single_byte_cost) <= layout.track_bytes - TABLE_BYTES;
    return fits ? NULL : "so much data";
}

struct track_writer {
    uint8_t bytes[MAX_TRACK_BYTES];
    size_t used;
    size_t single_byte_cost;
    unsigned ids;
    uint32_t *places;
};

static void put_byte(void *context, uint8_t byte, bool double_density, enum recorded_kind kind)
{
    struct track_writer *writer = context;
    if (kind == RECORDED_ID_MARK) {
        put_le16(writer->bytes + 2 * writer->ids,
                 writer->used | (double_density ? POINTER_DOUBLE_DENSITY : 0));
        writer->ids++;
    } else if (kind == RECORDED_DATA_MARK) {
        writer->places[writer->ids - 1] = writer->used;
    }
    writer->bytes[writer->used++] = byte;
    if (!double_density && writer->single_byte_cost == 2) {
        writer->bytes[writer->used++] = byte;
    }
}

/* Spreads the tracks out, last first, to put an empty one after each. */
static int add_side(struct image *image)
{
    struct layout layout = layout_of(&image->content);
    size_t size = layout.track_bytes;
    static const uint8_t empty[MAX_TRACK_BYTES];
    int result = image_resize(image, HEADER_BYTES + 2 * size * layout.cylinders);
    for (unsigned cylinder = layout.cylinders; result == 0 && cylinder-- > 0;) {
        uint8_t bytes[MAX_TRACK_BYTES];
        memcpy(bytes, image->content.bytes + track_offset(&layout, cylinder, 0), size);
        size_t offset = track_offset(&layout, 2 * cylinder, 0);
        result = image_write(image, offset, bytes, size);
        result = result < 0 ? result : image_write(image, offset + size, empty, size);
    }
    uint8_t flags = image->content.bytes[HEADER_FLAGS] & ~FLAG_ONE_SIDE;
    return result < 0 ? result : image_write(image, HEADER_FLAGS, &flags, 1);
}

static int make_room(struct image *image, unsigned cylinder, unsigned head)
{
    struct layout layout = layout_of(&image->content);
    size_t end = track_offset(&layout, layout.cylinders, 0);
    if (cylinder < layout.cylinders && head < layout.heads) {
        return 0;
    }
    /* Padding after the last track must not turn into tracks. */
    int result = image_resize(image, min_size(end, image->content.size));
    if (result == 0 && head >= layout.heads) {
        result = add_side(image);
    }
    if (result == 0 && cylinder >= layout.cylinders) {
        uint8_t count = cylinder + 1;
        layout = layout_of(&image->content);
        result = image_resize(image, track_offset(&layout, count, 0));
        result = result < 0 ? result : image_write(image, HEADER_CYLINDERS, &count, 1);
    }
    return result;
}

static int put_track(struct disk *disk, unsigned cylinder, unsigned head, struct track *track)
{
    int result = make_room(disk->image, cylinder, head);
    if (result < 0) {
        return result;
    }
    struct layout layout = layout_of(&disk->image->content);
    struct track_writer writer = {
        .used = TABLE_BYTES,
        .single_byte_cost = layout.single_byte_cost,
        .places = track->places,
    };
    struct recorder recorder = {put_byte, &writer, layout.track_bytes - TABLE_BYTES,
                                layout.single_byte_cost, .ibm_lead_in = false};
    struct vfs_track sectors = track_sectors(track);
    recording_write(&recorder, &sectors);
    return image_write(disk->image, track_offset(&layout, cylinder, head), writer.bytes,
                       layout.track_bytes);
}

static int create_image(struct image *image, const struct medium *medium)
{
    uint8_t header[HEADER_BYTES] = {[HEADER_FLAGS] = medium->heads == 1 ? FLAG_ONE_SIDE : 0};
    size_t length = divide_up(medium->track_length, TRACK_ROUNDING) * TRACK_ROUNDING;
    put_le16(header + HEADER_TRACK_BYTES, min_size(TABLE_BYTES + length, MAX_TRACK_BYTES));
    return image_write(image, 0, header, sizeof header);
}

const struct container dmk_container = {
    .name = "dmk",
    .title = "a DMK",
    .recognise = recognise,
    .open = open_image,
    .load = load_track,
    .objection = objection,
    .create = create_image,
    .put_track = put_track,
    .put_sector = put_sector,
};
