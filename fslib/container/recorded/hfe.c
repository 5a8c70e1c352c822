/* HFE: the bit cells of every track. A cylinder is a run of blocks, each half for one side.
 * Version 3 has opcodes among the cells, and is only read. */
#include <errno.h>
#include <limits.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/base/error.h"
#include "fslib/base/signature.h"
#include "fslib/container/container.h"
#include "fslib/container/recorded/cells.h"
#include "fslib/container/recorded/recording.h"

static const char signature[] = "HXCPICFE"; /* its NUL is the revision */

enum {
    HEADER_REVISION = 8,
    LAST_REVISION = 1, /* which reads as 0 does */
    HEADER_CYLINDERS = 9,
    HEADER_SIDES = 10,
    HEADER_ENCODING = 11,
    HEADER_RATE = 12,
    HEADER_RPM = 14,
    HEADER_INTERFACE = 16,
    HEADER_RESERVED = 17,
    HEADER_LIST_BLOCK = 18,
    HEADER_WRITABLE = 20,
    ENCODING_MFM = 0,
    ENCODING_FM = 2,
    INTERFACE_SHUGART = 7,
    UNUSED = 0xFF,
    RPM_SLOW = 300,
    RPM_FAST = 360,
};

enum {
    BLOCK_BYTES = 512,
    HALF_BYTES = BLOCK_BYTES / 2,
    ENTRY_BLOCK = 0,
    ENTRY_LENGTH = 2, /* of both sides */
    ENTRY_BYTES = 4,
    LONGEST_SIDE = UINT16_MAX / 2,
};

struct span {
    size_t offset;
    size_t side_bytes;
};

static size_t list_offset(const struct buffer *content)
{
    return (size_t)get_le16(content->bytes + HEADER_LIST_BLOCK) * BLOCK_BYTES;
}

static unsigned listed_cylinders(const struct buffer *content)
{
    return content->bytes[HEADER_CYLINDERS];
}

static struct span span_of(const struct buffer *content, unsigned cylinder)
{
    size_t offset = list_offset(content) + (size_t)cylinder * ENTRY_BYTES;
    if (cylinder >= listed_cylinders(content) || offset + ENTRY_BYTES > content->size) {
        return (struct span){0};
    }
    const uint8_t *entry = content->bytes + offset;
    return (struct span){(size_t)get_le16(entry + ENTRY_BLOCK) * BLOCK_BYTES,
                         get_le16(entry + ENTRY_LENGTH) / 2};
}

static size_t span_end(struct span span)
{
    return span.offset + divide_up(span.side_bytes, HALF_BYTES) * BLOCK_BYTES;
}

/* Where a side's byte lies in the file. */
static size_t byte_offset(struct span span, unsigned head, size_t index)
{
    return span.offset + index / HALF_BYTES * BLOCK_BYTES + head * HALF_BYTES + index % HALF_BYTES;
}

/* ---- Reading ---- */

static bool recognise(const struct buffer *content)
{
    return content->size > HEADER_REVISION && has_signature(content, 0, SIGNATURE(signature)) &&
           content->bytes[HEADER_REVISION] <= LAST_REVISION;
}

static bool overlap(size_t start, size_t end, struct span span)
{
    return span.side_bytes > 0 && start < span_end(span) && span.offset < end;
}

static bool is_sound(const struct buffer *content, unsigned cylinder)
{
    struct span span = span_of(content, cylinder);
    size_t list_end = list_offset(content) + (size_t)listed_cylinders(content) * ENTRY_BYTES;
    if (span.side_bytes == 0) {
        return list_end <= content->size;
    }
    for (unsigned other = 0; other < cylinder; other++) {
        if (overlap(span.offset, span_end(span), span_of(content, other))) {
            return false;
        }
    }
    unsigned last_head = content->bytes[HEADER_SIDES] - 1;
    return span.offset > 0 && !overlap(list_offset(content), list_end, span) &&
           byte_offset(span, last_head, span.side_bytes - 1) < content->size;
}

static int open_image(struct disk *disk, struct vfs_error *error)
{
    const struct buffer *content = &disk->image->content;
    if (content->size < BLOCK_BYTES || content->bytes[HEADER_SIDES] == 0 ||
        content->bytes[HEADER_SIDES] > MAX_HEADS || list_offset(content) == 0) {
        return FAIL(error, -EMEDIUMTYPE,
                    "this HFE image's header is cut short or damaged; find a whole copy");
    }
    disk->cylinders = listed_cylinders(content);
    disk->write_protected = content->bytes[HEADER_WRITABLE] == 0;
    disk->rate = span_of(content, 0).side_bytes > 3 * TURN_LOW ? RATE_HIGH : 0;
    for (unsigned cylinder = 0; cylinder < disk->cylinders && !disk->cut_short; cylinder++) {
        disk->cut_short = !is_sound(content, cylinder);
    }
    if (disk->cut_short) {
        disk->unwritable = "the HFE image is " CUT_SHORT_ADVICE;
    }
    return 0;
}

/* What the file lacks reads as blank. */
static void read_side(const struct buffer *content, unsigned cylinder, unsigned head,
                      struct cells *cells)
{
    struct span span = span_of(content, cylinder);
    bool present = head < content->bytes[HEADER_SIDES] && span.offset < content->size;
    cells->size = present ? span.side_bytes : 0;
    cells->unused = 0;
    memset(cells->bytes, 0, cells->size);
    for (size_t done = 0; done < cells->size; done += HALF_BYTES) {
        size_t offset = byte_offset(span, head, done);
        if (offset < content->size) {
            size_t size = min_size(HALF_BYTES, cells->size - done);
            buffer_visit(content, offset, size);
            memcpy(cells->bytes + done, content->bytes + offset,
                   min_size(size, content->size - offset));
        }
    }
}

static int load_track(struct disk *disk, unsigned cylinder, unsigned head, struct track *track)
{
    struct cells cells;
    read_side(&disk->image->content, cylinder, head, &cells);
    return bytes_blank(cells.bytes, cells.size) ? 0 : cells_decode(&cells, track);
}

/* ---- Version 3 ---- */

/* As stored, which is with their bits reversed. */
enum { OPCODE_BITS = 0x0F, OP_CELL_TIME = 0x4F, OP_SHORT_BYTE = 0xCF, OP_WEAK = 0x2F };

static bool recognise_v3(const struct buffer *content)
{
    return has_signature(content, 0, SIGNATURE("HXCHFEV3"));
}

static int open_v3(struct disk *disk, struct vfs_error *error)
{
    int result = open_image(disk, error);
    if (!disk->cut_short) {
        disk->unwritable = "an HFE v3 image is " READ_ONLY_ADVICE;
    }
    return result;
}

/* The low three bits of the operand. */
static unsigned cells_to_drop(uint8_t stored)
{
    return (stored >> 7 & 1) | (stored >> 5 & 2) | (stored >> 3 & 4);
}

/* Weak cells become zeros. A sector that has any fails its CRC, unless zeros are what it held. */
static void drop_opcodes(struct cells *cells)
{
    size_t size = 0;
    unsigned waiting = 0; /* cells that make no whole byte yet */
    unsigned count = 0;
    for (size_t i = 0; i < cells->size; i++) {
        unsigned byte = cells->bytes[i];
        unsigned dropped = 0;
        if (byte == OP_SHORT_BYTE && i + 2 < cells->size) {
            dropped = cells_to_drop(cells->bytes[++i]);
            byte = cells->bytes[++i];
        } else if ((byte & OPCODE_BITS) == OPCODE_BITS && byte != OP_WEAK) {
            i += byte == OP_CELL_TIME;
            continue;
        }
        waiting |= (byte == OP_WEAK ? 0 : byte) >> dropped << count;
        count += CHAR_BIT - dropped;
        if (count >= CHAR_BIT) {
            cells->bytes[size++] = (uint8_t)waiting;
            waiting >>= CHAR_BIT;
            count -= CHAR_BIT;
        }
    }
    if (count > 0) {
        cells->bytes[size++] = waiting;
        cells->unused = CHAR_BIT - count;
    }
    cells->size = size;
}

static int load_v3(struct disk *disk, unsigned cylinder, unsigned head, struct track *track)
{
    struct cells cells;
    read_side(&disk->image->content, cylinder, head, &cells);
    drop_opcodes(&cells);
    return bytes_blank(cells.bytes, cells.size) ? 0 : cells_decode(&cells, track);
}

const struct container hfe3_container = {
    .name = "hfe3",
    .title = "an HFE v3",
    .recognise = recognise_v3,
    .open = open_v3,
    .load = load_v3,
};

/* ---- Writing ---- */

static int write_side(struct image *image, unsigned cylinder, unsigned head,
                      const struct cells *cells)
{
    struct span span = span_of(&image->content, cylinder);
    int result = 0;
    for (size_t done = 0; result == 0 && done < cells->size; done += HALF_BYTES) {
        result = image_write(image, byte_offset(span, head, done), cells->bytes + done,
                             min_size(HALF_BYTES, cells->size - done));
    }
    return result;
}

static int put_sector(struct disk *disk, unsigned cylinder, unsigned head,
                      const struct track *track, unsigned index)
{
    struct cells cells;
    read_side(&disk->image->content, cylinder, head, &cells);
    cells_put_sector(&cells, &track->sectors[index], track->places[index]);
    return write_side(disk->image, cylinder, head, &cells);
}

/* A cylinder that has no cells yet gets as many as the first, or one turn's worth. */
static size_t side_bytes_for(const struct buffer *content, unsigned cylinder)
{
    size_t size = span_of(content, cylinder).side_bytes;
    size = size > 0 ? size : span_of(content, 0).side_bytes;
    if (size > 0) {
        return size;
    }
    bool high = get_le16(content->bytes + HEADER_RATE) >= RATE_HIGH;
    return CELL_BYTES_PER_BYTE * (size_t)(high ? TURN_HIGH : TURN_LOW);
}

/* 2, unless the image was sampled at the single-density rate and so has no room for that. */
static size_t single_byte_cost(const struct buffer *content, unsigned cylinder,
                               const struct vfs_track *track)
{
    bool fits =
        recording_length(track, 2) * CELL_BYTES_PER_BYTE <= side_bytes_for(content, cylinder);
    bool all_single = content->bytes[HEADER_ENCODING] == ENCODING_FM;
    bool slow = get_le16(content->bytes + HEADER_RATE) < RATE_LOW;
    return !fits && all_single && slow ? 1 : 2;
}

static const char *objection(struct disk *disk, unsigned cylinder, unsigned head,
                             const struct vfs_track *track)
{
    (void)head;
    const struct buffer *content = &disk->image->content;
    size_t list_end = list_offset(content) + (size_t)(cylinder + 1) * ENTRY_BYTES;
    for (unsigned i = 0; i < listed_cylinders(content); i++) {
        if (overlap(list_offset(content), list_end, span_of(content, i))) {
            return "so many cylinders";
        }
    }
    if (list_end > content->size) {
        return "so many cylinders";
    }
    size_t length = recording_length(track, single_byte_cost(content, cylinder, track));
    return length * CELL_BYTES_PER_BYTE > side_bytes_for(content, cylinder) ? "so much data" : NULL;
}

/* Gives a cylinder blank cells at the end of the file. */
static int add_span(struct image *image, unsigned cylinder, size_t side_bytes)
{
    size_t block = divide_up(image->content.size, BLOCK_BYTES);
    if (block > UINT16_MAX) {
        return -EFBIG;
    }
    uint8_t entry[ENTRY_BYTES];
    put_le16(entry + ENTRY_BLOCK, block);
    put_le16(entry + ENTRY_LENGTH, 2 * side_bytes);
    size_t offset = list_offset(&image->content) + (size_t)cylinder * ENTRY_BYTES;
    uint8_t count = max_size(listed_cylinders(&image->content), cylinder + 1);
    int result = image_resize(image, span_end((struct span){block * BLOCK_BYTES, side_bytes}));
    result = result < 0 ? result : image_write(image, offset, entry, sizeof entry);
    return result < 0 ? result : image_write(image, HEADER_CYLINDERS, &count, 1);
}

/* The second halves are already there, but may hold anything. */
static int add_side(struct image *image)
{
    static const uint8_t sides = 2;
    struct cells blank = {0};
    int result = image_write(image, HEADER_SIDES, &sides, 1);
    for (unsigned i = 0; result == 0 && i < listed_cylinders(&image->content); i++) {
        blank.size = span_of(&image->content, i).side_bytes;
        result = write_side(image, i, 1, &blank);
    }
    return result;
}

static int put_track(struct disk *disk, unsigned cylinder, unsigned head, struct track *track)
{
    struct image *image = disk->image;
    const struct buffer *content = &image->content;
    struct vfs_track sectors = track_sectors(track);
    size_t cost = single_byte_cost(content, cylinder, &sectors);
    struct cells cells = {.size = side_bytes_for(content, cylinder)};
    int result = head < content->bytes[HEADER_SIDES] ? 0 : add_side(image);
    for (unsigned i = min_size(listed_cylinders(content), cylinder); result == 0 && i <= cylinder;
         i++) {
        if (span_of(content, i).side_bytes == 0) {
            result = add_span(image, i, cells.size);
        }
    }
    cells_format(&cells, track, cost);
    return result < 0 ? result : write_side(image, cylinder, head, &cells);
}

static int create_image(struct image *image, const struct medium *medium)
{
    /* The header, then a list that is long enough for any number of cylinders. */
    uint8_t start[BLOCK_BYTES + MAX_CYLINDERS * ENTRY_BYTES];
    memset(start, UNUSED, sizeof start);
    memcpy(start, signature, sizeof signature);
    bool high = medium->rate == RATE_HIGH;
    start[HEADER_CYLINDERS] = 0;
    start[HEADER_SIDES] = medium->heads;
    start[HEADER_ENCODING] = medium->double_density ? ENCODING_MFM : ENCODING_FM;
    put_le16(start + HEADER_RATE, high ? RATE_HIGH : RATE_LOW);
    put_le16(start + HEADER_RPM, high && medium->track_length <= TURN_HIGH ? RPM_FAST : RPM_SLOW);
    start[HEADER_INTERFACE] = INTERFACE_SHUGART;
    start[HEADER_RESERVED] = 1;
    put_le16(start + HEADER_LIST_BLOCK, 1);
    size_t list_blocks = divide_up((size_t)(medium->cylinders + 1) * ENTRY_BYTES, BLOCK_BYTES);
    int result =
        image_write(image, 0, start, min_size((1 + list_blocks) * BLOCK_BYTES, sizeof start));
    size_t side_bytes = min_size(medium->track_length * CELL_BYTES_PER_BYTE, LONGEST_SIDE);
    return result < 0 ? result : add_span(image, 0, side_bytes);
}

const struct container hfe_container = {
    .name = "hfe",
    .title = "an HFE",
    .recognise = recognise,
    .open = open_image,
    .load = load_track,
    .for_real_drives = true,
    .objection = objection,
    .create = create_image,
    .put_track = put_track,
    .put_sector = put_sector,
};
