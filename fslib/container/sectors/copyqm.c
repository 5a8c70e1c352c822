/* CopyQM, read only: a header, a comment, and a raw image in runs of bytes. */
#include <errno.h>
#include <limits.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/base/error.h"
#include "fslib/base/signature.h"
#include "fslib/container/container.h"

enum {
    HEADER_SECTOR_SIZE = 0x03,
    HEADER_SECTORS = 0x10,
    HEADER_SIDES = 0x12,
    HEADER_DENSITY = 0x59,
    HEADER_STORED_CYLINDERS = 0x5A,
    HEADER_CYLINDERS = 0x5B,
    HEADER_CRC = 0x5C,
    HEADER_COMMENT_LENGTH = 0x6F,
    HEADER_ID_BASE = 0x71, /* one less than the first */
    HEADER_BYTES = 133,
    COUNT_BYTES = 2,
    CRC_TABLE_ENTRIES = 64, /* not 256: the program drops two bits of the index */
};

#define CRC_POLYNOMIAL 0xEDB88320U

struct layout {
    unsigned sector_size, sectors, heads;
    unsigned stored_cylinders, cylinders;
};

static size_t bytes_in(const struct layout *layout, unsigned cylinders)
{
    return (size_t)cylinders * layout->heads * layout->sectors * layout->sector_size;
}

static bool recognise(const struct buffer *content)
{
    return has_signature(content, 0, SIGNATURE("CQ\x14"));
}

static bool read_header(const struct buffer *content, struct layout *layout)
{
    const uint8_t *header = content->bytes;
    if (content->size < HEADER_BYTES) {
        return false;
    }
    uint8_t sum = 0;
    for (size_t i = 0; i < HEADER_BYTES; i++) {
        sum += header[i];
    }
    *layout = (struct layout){
        .sector_size = get_le16(header + HEADER_SECTOR_SIZE),
        .sectors = get_le16(header + HEADER_SECTORS),
        .heads = get_le16(header + HEADER_SIDES),
        .stored_cylinders = header[HEADER_STORED_CYLINDERS],
        .cylinders = max_size(header[HEADER_STORED_CYLINDERS], header[HEADER_CYLINDERS]),
    };
    return sum == 0 && sector_size_code(layout->sector_size) >= 0 &&
           layout->sectors <= MAX_TRACK_SECTORS && layout->heads <= MAX_HEADS &&
           bytes_in(layout, layout->cylinders) <= MAX_DATA_BYTES;
}

static uint32_t crc_of(const uint8_t *bytes, size_t size)
{
    uint32_t table[CRC_TABLE_ENTRIES];
    for (uint32_t i = 0; i < CRC_TABLE_ENTRIES; i++) {
        table[i] = i;
        for (unsigned bit = 0; bit < CHAR_BIT; bit++) {
            table[i] = table[i] >> 1 ^ (table[i] & 1 ? CRC_POLYNOMIAL : 0);
        }
    }
    uint32_t crc = 0;
    for (size_t i = 0; i < size; i++) {
        crc = table[(crc ^ bytes[i]) % CRC_TABLE_ENTRIES] ^ crc >> CHAR_BIT;
    }
    return crc;
}

/* Returns how many bytes the runs gave before the file ended. */
static size_t unpack(const struct buffer *content, size_t at, uint8_t *raw, size_t size)
{
    size_t done = 0;
    while (done < size && at + COUNT_BYTES < content->size) {
        int count = (int16_t)get_le16(content->bytes + at);
        at += COUNT_BYTES;
        size_t length = min_size(count < 0 ? -count : count, size - done);
        if (count < 0) {
            memset(raw + done, content->bytes[at++], length);
        } else {
            length = min_size(length, content->size - at);
            memcpy(raw + done, content->bytes + at, length);
            at += length;
        }
        done += length;
    }
    return done;
}

static int add_sectors(struct disk *disk, const struct layout *layout, const struct buffer *raw)
{
    int result = 0;
    for (size_t i = 0; result == 0 && i < raw->size / layout->sector_size; i++) {
        size_t number = i / layout->sectors;
        struct vfs_sector sector = {
            .cylinder = number / layout->heads,
            .head = number % layout->heads,
            .id = disk->image->content.bytes[HEADER_ID_BASE] + 1 + i % layout->sectors,
            .mark = VFS_MARK_DATA,
            .double_density = layout->sector_size > SMALLEST_SECTOR,
            .size = layout->sector_size,
            .data = raw->bytes + i * layout->sector_size,
        };
        struct track *track = disk_load_track(disk, sector.cylinder, sector.head);
        result = track == NULL ? -ENOMEM : track_add(track, &sector, NO_PLACE);
        disk->cylinders = sector.cylinder + 1;
    }
    return result;
}

/* The cylinders after those stored were free. */
static int read_data(struct disk *disk, const struct layout *layout, size_t start,
                     struct buffer *raw, struct vfs_error *error)
{
    const struct buffer *content = &disk->image->content;
    size_t stored = bytes_in(layout, layout->stored_cylinders);
    size_t whole = bytes_in(layout, layout->cylinders);
    if (buffer_reserve(raw, whole) < 0) {
        return -ENOMEM;
    }
    raw->size = unpack(content, start, raw->bytes, stored);
    /* Only the whole has a CRC, so nothing tells a file that is cut from one that is garbled.
     * Early versions left it zero. */
    uint32_t crc = get_le32(content->bytes + HEADER_CRC);
    if (raw->size < stored || (crc != 0 && crc != crc_of(raw->bytes, stored))) {
        return FAIL(error, -EMEDIUMTYPE,
                    "this CopyQM image is cut short or fails its checksum; find a sound copy");
    }
    memset(raw->bytes + stored, DOS_FILLER, whole - stored);
    raw->size = whole;
    return add_sectors(disk, layout, raw);
}

static int open_image(struct disk *disk, struct vfs_error *error)
{
    const struct buffer *content = &disk->image->content;
    struct layout layout;
    if (!read_header(content, &layout)) {
        return FAIL(error, -EMEDIUMTYPE,
                    "this CopyQM image's header is cut short or damaged; find a whole copy");
    }
    disk->rate = content->bytes[HEADER_DENSITY] == 0 ? 0 : RATE_HIGH;
    disk->unwritable = "a CopyQM image is " READ_ONLY_ADVICE;
    size_t comment =
        min_size(get_le16(content->bytes + HEADER_COMMENT_LENGTH), content->size - HEADER_BYTES);
    struct buffer raw = {0};
    int result = read_data(disk, &layout, HEADER_BYTES + comment, &raw, error);
    buffer_free(&raw);
    const char *text = (const char *)content->bytes + HEADER_BYTES;
    return result < 0 ? result : buffer_append(&disk->comment, text, strnlen(text, comment));
}

const struct container copyqm_container = {
    .name = "copyqm",
    .title = "a CopyQM",
    .recognise = recognise,
    .open = open_image,
};
