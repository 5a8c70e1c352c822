/* TD0 (Teledisk), read only: a header, then a stream of tracks that may be packed as a whole. */
#include <errno.h>
#include <limits.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/base/error.h"
#include "fslib/container/container.h"
#include "fslib/container/teledisk/lzhuf.h"
#include "fslib/container/teledisk/lzw.h"

enum {
    HEADER_VOLUME = 2,
    HEADER_VERSION = 4,
    HEADER_RATE = 5,
    HEADER_STEPPING = 7,
    HEADER_CRC = 10,
    HEADER_BYTES = 12,
    FIRST_HUFFMAN_VERSION = 20,
    RATE_MASK = 3,
    SINGLE_DENSITY = 0x80, /* in the rate, and in a track's head */
    HAS_COMMENT = 0x80,
    COMMENT_LENGTH = 2,
    COMMENT_HEADER_BYTES = 10,
    CRC_POLYNOMIAL = 0xA097,
    CRC_TOP_BIT = 0x8000,
};

enum { TRACK_COUNT, TRACK_CYLINDER, TRACK_HEAD, TRACK_CRC, TRACK_HEADER_BYTES };

enum {
    SECTOR_CYLINDER,
    SECTOR_HEAD,
    SECTOR_ID,
    SECTOR_SIZE_CODE,
    SECTOR_FLAGS,
    SECTOR_CRC,
    SECTOR_HEADER_BYTES,
};

enum {
    FLAG_BAD_CRC = 0x02,
    FLAG_DELETED = 0x04,
    FLAG_SKIPPED = 0x10, /* DOS had it free, so it was not read */
    FLAG_NO_DATA = 0x20,
    FLAG_NO_ID = 0x40,
    FIRST_CODE_WITHOUT_DATA = 8,
};

enum { METHOD_LITERAL, METHOD_PATTERN, METHOD_RUNS };

enum {
    END_OF_IMAGE = 0xFF, /* as a sector count */
    /* Teledisk drove PC floppy drives, and the largest of those holds 2.88 MB. */
    MAX_TD0_BYTES = 4 * 1024 * 1024,
};

struct stream {
    const uint8_t *next;
    size_t left;
};

struct parser {
    struct disk *disk;
    struct stream stream;
    bool single_density;
    size_t total; /* bytes that the image has claimed so far */
    uint16_t crc_table[UINT8_MAX + 1];
};

static const uint8_t *take(struct stream *stream, size_t size)
{
    if (size > stream->left) {
        return NULL;
    }
    stream->next += size;
    stream->left -= size;
    return stream->next - size;
}

static uint16_t crc_add(uint16_t crc, uint8_t byte)
{
    crc ^= byte << CHAR_BIT;
    for (unsigned bit = 0; bit < CHAR_BIT; bit++) {
        crc = crc << 1 ^ (crc & CRC_TOP_BIT ? CRC_POLYNOMIAL : 0);
    }
    return crc;
}

/* Tracks and sectors store only the low byte. */
static uint8_t short_crc(const struct parser *parser, const uint8_t *bytes, size_t size)
{
    uint16_t crc = 0;
    for (size_t i = 0; i < size; i++) {
        crc = crc << CHAR_BIT ^ parser->crc_table[crc >> CHAR_BIT ^ bytes[i]];
    }
    return (uint8_t)crc;
}

static bool recognise(const struct buffer *content)
{
    if (content->size < HEADER_BYTES ||
        (memcmp(content->bytes, "TD", 2) != 0 && memcmp(content->bytes, "td", 2) != 0)) {
        return false;
    }
    uint16_t crc = 0;
    for (size_t i = 0; i < HEADER_CRC; i++) {
        crc = crc_add(crc, content->bytes[i]);
    }
    return crc == get_le16(content->bytes + HEADER_CRC);
}

/* Takes the next pattern of a sector's data, with how often it repeats. NULL at damage. */
static const uint8_t *take_pattern(struct stream *block, unsigned method, size_t *size,
                                   size_t *repeats)
{
    *repeats = 1;
    if (method == METHOD_LITERAL) {
        return take(block, *size);
    }
    const uint8_t *lead = take(block, 2);
    if (lead == NULL || method > METHOD_RUNS) {
        return NULL;
    }
    if (method == METHOD_PATTERN) {
        *size = 2;
        *repeats = get_le16(lead);
    } else if (lead[0] == 0) {
        *size = lead[1];
    } else if (lead[0] < CHAR_BIT * sizeof(uint16_t)) {
        *size = (size_t)1 << lead[0];
        *repeats = lead[1];
    } else {
        return NULL;
    }
    return take(block, *size);
}

static bool decode_data(struct stream block, uint8_t *data, size_t size)
{
    const uint8_t *method = take(&block, 1);
    size_t done = 0;
    while (method != NULL && done < size) {
        size_t length = size - done;
        size_t repeats;
        const uint8_t *pattern = take_pattern(&block, *method, &length, &repeats);
        if (pattern == NULL) {
            return false;
        }
        for (; repeats > 0 && done < size; repeats--) {
            size_t part = min_size(length, size - done);
            memcpy(data + done, pattern, part);
            done += part;
        }
    }
    return done == size;
}

/* -EILSEQ where the stream is cut short or damaged. */
static int read_sector(struct parser *parser, bool double_density, struct track *track)
{
    const uint8_t *header = take(&parser->stream, SECTOR_HEADER_BYTES);
    if (header == NULL) {
        return -EILSEQ;
    }
    unsigned flags = header[SECTOR_FLAGS];
    unsigned code = header[SECTOR_SIZE_CODE];
    struct stream block = {0};
    if ((flags & (FLAG_SKIPPED | FLAG_NO_DATA)) == 0 && code < FIRST_CODE_WITHOUT_DATA) {
        const uint8_t *length = take(&parser->stream, 2);
        block.left = length == NULL ? 0 : get_le16(length);
        block.next = take(&parser->stream, block.left);
        if (length == NULL || block.next == NULL) {
            return -EILSEQ;
        }
    }
    struct vfs_sector sector = {
        .cylinder = header[SECTOR_CYLINDER],
        .head = header[SECTOR_HEAD],
        .id = header[SECTOR_ID],
        .mark = flags & FLAG_DELETED ? VFS_MARK_DELETED : VFS_MARK_DATA,
        .double_density = double_density,
        .size = SMALLEST_SECTOR << min_size(code, LARGEST_SIZE_CODE),
    };
    parser->total += sector.size;
    if (flags & FLAG_NO_ID || code > LARGEST_SIZE_CODE) {
        return 0;
    }
    uint8_t data[DISK_MAX_SECTOR_SIZE];
    if ((flags & (FLAG_SKIPPED | FLAG_NO_DATA)) == FLAG_SKIPPED) {
        sector.data = memset(data, DOS_FILLER, sector.size);
        sector.bad_crc = flags & FLAG_BAD_CRC;
    } else if (decode_data(block, data, sector.size)) {
        sector.data = data;
        sector.bad_crc =
            flags & FLAG_BAD_CRC || short_crc(parser, data, sector.size) != header[SECTOR_CRC];
    }
    return track_add(track, &sector, NO_PLACE);
}

static int read_track(struct parser *parser)
{
    const uint8_t *header = take(&parser->stream, TRACK_HEADER_BYTES);
    if (header == NULL || short_crc(parser, header, TRACK_CRC) != header[TRACK_CRC]) {
        return -EILSEQ;
    }
    struct disk *disk = parser->disk;
    struct track *track = disk_load_track(disk, header[TRACK_CYLINDER], header[TRACK_HEAD] & 1);
    bool double_density = !parser->single_density && (header[TRACK_HEAD] & SINGLE_DENSITY) == 0;
    disk->cylinders = max_size(disk->cylinders, header[TRACK_CYLINDER] + 1);
    parser->total += SMALLEST_SECTOR; /* so that empty tracks cannot go on for ever either */
    int result = track == NULL ? -ENOMEM : 0;
    for (unsigned i = 0; result == 0 && i < header[TRACK_COUNT]; i++) {
        result = read_sector(parser, double_density, track);
    }
    return parser->total > MAX_TD0_BYTES ? -EFBIG : result;
}

/* Its lines end with NUL. */
static int read_comment(struct parser *parser)
{
    const uint8_t *header = take(&parser->stream, COMMENT_HEADER_BYTES);
    size_t size = header == NULL ? 0 : get_le16(header + COMMENT_LENGTH);
    const uint8_t *text = take(&parser->stream, size);
    int result = header == NULL || text == NULL ? -EILSEQ : 0;
    for (size_t i = 0; result == 0 && i < size; i++) {
        result = text[i] == 0 ? buffer_append(&parser->disk->comment, "\r\n", 2)
                              : buffer_append(&parser->disk->comment, &text[i], 1);
    }
    return result;
}

static int read_stream(struct disk *disk, const uint8_t *header, struct stream stream)
{
    struct parser parser = {
        .disk = disk,
        .stream = stream,
        .single_density = header[HEADER_RATE] & SINGLE_DENSITY,
    };
    for (size_t i = 0; i < COUNT_OF(parser.crc_table); i++) {
        parser.crc_table[i] = crc_add(0, i);
    }
    int result = header[HEADER_STEPPING] & HAS_COMMENT ? read_comment(&parser) : 0;
    while (result == 0 && (parser.stream.left == 0 || parser.stream.next[0] != END_OF_IMAGE)) {
        result = read_track(&parser);
    }
    return result;
}

static int read_body(struct disk *disk, bool packed)
{
    const struct buffer *content = &disk->image->content;
    struct stream stream = {content->bytes + HEADER_BYTES, content->size - HEADER_BYTES};
    if (!packed) {
        return read_stream(disk, content->bytes, stream);
    }
    struct buffer plain = {0};
    int result = buffer_reserve(&plain, stream.left); /* even an empty stream needs an address */
    if (result == 0) {
        bool old = content->bytes[HEADER_VERSION] < FIRST_HUFFMAN_VERSION;
        result = (old ? lzw_unpack : lzhuf_unpack)(stream.next, stream.left, MAX_TD0_BYTES, &plain);
    }
    if (result == 0) {
        result = read_stream(disk, content->bytes, (struct stream){plain.bytes, plain.size});
    }
    bool endless = result == -EILSEQ && plain.size >= MAX_TD0_BYTES;
    buffer_free(&plain);
    return endless ? -EFBIG : result;
}

static int open_image(struct disk *disk, struct vfs_error *error)
{
    static const unsigned rates[RATE_MASK + 1] = {RATE_LOW, RATE_LOW_FAST_DRIVE, RATE_HIGH, 0};
    const uint8_t *header = disk->image->content.bytes;
    bool packed = header[0] == 't';
    if (header[HEADER_VOLUME] != 0) {
        return FAIL(error, -EMEDIUMTYPE,
                    "this is a later volume of a split TD0 image, which is not supported; "
                    "convert the set to IMD with TD02IMD");
    }
    disk->rate = rates[header[HEADER_RATE] & RATE_MASK];
    disk->unwritable = "TD0 images are " READ_ONLY_ADVICE;
    int result = read_body(disk, packed);
    if (result == -EFBIG) {
        return FAIL(error, result,
                    "this TD0 image unpacks to more than any floppy holds; find a sound copy");
    }
    disk->cut_short = result == -EILSEQ;
    if (disk->cut_short) {
        disk->unwritable = "the TD0 image is cut short or damaged, and read-only; copy what is "
                           "left to a new image with vintage-disk convert";
    }
    return disk->cut_short ? 0 : result;
}

const struct container td0_container = {
    .name = "td0",
    .title = "a TD0",
    .recognise = recognise,
    .open = open_image,
};
