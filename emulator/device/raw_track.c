#include "emulator/device/raw_track.h"

#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/base/crc.h"

enum {
    ID_MARK = 0xFE,
    SYNC = 0xA1,
    WRITE_SYNC = 0xF5, /* stands for SYNC in what is written */
    SYNC_COUNT = 3,
    ID_FIELD_BYTES = 4,
    SMALLEST_SECTOR = 128,
    SIZE_CODE_MASK = 3,

    /* Single density; double density has twice as many. */
    FIVE_INCH_BYTES = 3125,
    EIGHT_INCH_BYTES = 5208,
    GAP_BYTES = 11,
    ZERO_BYTES = 6,
};

struct stream {
    uint8_t *bytes;
    size_t used, length;
    bool double_density;
};

size_t raw_track_length(bool eight_inch, bool double_density)
{
    return (size_t)(eight_inch ? EIGHT_INCH_BYTES : FIVE_INCH_BYTES) << double_density;
}

static uint16_t field_crc(bool double_density, uint8_t mark, const uint8_t *field, size_t size)
{
    uint16_t crc = crc_add_bytes(double_density ? CRC_AFTER_SYNC : CRC_START, &mark, 1);
    return crc_add_bytes(crc, field, size);
}

void raw_track_id(const struct vfs_sector *sector, uint8_t id[RAW_TRACK_ID_BYTES])
{
    uint8_t size_code = 0;
    while (SMALLEST_SECTOR << size_code < sector->size) {
        size_code++;
    }
    memcpy(id, (uint8_t[]){sector->cylinder, sector->head, sector->id, size_code}, ID_FIELD_BYTES);
    uint16_t crc = field_crc(sector->double_density, ID_MARK, id, ID_FIELD_BYTES);
    id[ID_FIELD_BYTES] = crc >> 8;
    id[ID_FIELD_BYTES + 1] = (uint8_t)crc;
}

static void repeat(struct stream *stream, uint8_t byte, size_t count)
{
    count = min_size(count, stream->length - stream->used);
    memset(stream->bytes + stream->used, byte, count);
    stream->used += count;
}

static void put_gap(struct stream *stream, size_t count)
{
    repeat(stream, stream->double_density ? 0x4E : 0xFF, count << stream->double_density);
}

static void put_field(struct stream *stream, uint8_t mark, const uint8_t *field, size_t size,
                      bool bad_crc)
{
    put_gap(stream, GAP_BYTES);
    repeat(stream, 0, (size_t)ZERO_BYTES << stream->double_density);
    repeat(stream, SYNC, stream->double_density ? SYNC_COUNT : 0);
    repeat(stream, mark, 1);
    for (size_t i = 0; i < size; i++) {
        repeat(stream, field[i], 1);
    }
    uint16_t crc = field_crc(stream->double_density, mark, field, size) ^ bad_crc;
    repeat(stream, crc >> 8, 1);
    repeat(stream, (uint8_t)crc, 1);
}

void raw_track_build(const struct vfs_track *track, bool double_density, uint8_t *bytes,
                     size_t length)
{
    struct stream stream = {.bytes = bytes, .length = length, .double_density = double_density};
    for (unsigned index = 0; index < track->count; index++) {
        const struct vfs_sector *sector = &track->sectors[index];
        if (sector->double_density != double_density) {
            continue;
        }
        uint8_t id[RAW_TRACK_ID_BYTES];
        raw_track_id(sector, id);
        put_field(&stream, ID_MARK, id, ID_FIELD_BYTES, false);
        if (sector->data) {
            put_field(&stream, sector->mark, sector->data, sector->size, sector->bad_crc);
        }
    }
    put_gap(&stream, length);
}

unsigned raw_track_parse(uint8_t *bytes, size_t length, bool double_density,
                         struct vfs_sector sectors[RAW_TRACK_MAX_SECTORS])
{
    unsigned count = 0;
    struct vfs_sector *open = NULL; /* has its ID, and no data yet */
    for (size_t at = 1; at < length; at++) {
        if (double_density && bytes[at - 1] != WRITE_SYNC) {
            continue;
        }
        uint8_t mark = bytes[at];
        uint8_t *field = bytes + at + 1;
        size_t left = length - at - 1;
        if (mark == ID_MARK && left > ID_FIELD_BYTES && count < RAW_TRACK_MAX_SECTORS) {
            open = &sectors[count++];
            *open = (struct vfs_sector){.cylinder = field[0],
                                        .head = field[1],
                                        .id = field[2],
                                        .size = SMALLEST_SECTOR << (field[3] & SIZE_CODE_MASK),
                                        .mark = VFS_MARK_DATA,
                                        .double_density = double_density};
            at += ID_FIELD_BYTES;
        } else if (mark >= VFS_MARK_DELETED && mark <= VFS_MARK_DATA && open && left > open->size) {
            open->mark = mark;
            open->data = field;
            open->bad_crc = field[open->size] != RAW_TRACK_WRITE_CRC;
            at += open->size;
            open = NULL;
        }
    }
    return count;
}
