#include "fslib/container/recorded/cells.h"

#include <limits.h>
#include <string.h>

#include "fslib/container/recorded/recording.h"

/* A place is the first cell of the data mark, plus this where a bit takes two cells. */
enum { PLACE_WIDE = 1 << 24 };

enum {
    FM_CLOCK = 0xFF,
    FM_INDEX_CLOCK = 0xD7,
    MFM_SYNC_CLOCK = 0x0A,
    MFM_INDEX_CLOCK = 0x14,
    /* Single-density marks all have these clock bits and high data bits. */
    FM_MARK_WORD = 0xF56A,
    FM_MARK_FIXED_BITS = 0xFFEA,
};

struct coding {
    bool double_density;
    unsigned width; /* cells to a bit */
};

static size_t ring_size(const struct cells *cells)
{
    return cells->size * CHAR_BIT - cells->unused;
}

static size_t byte_cells(struct coding coding)
{
    return (size_t)WORD_BITS * coding.width;
}

static size_t wrap(const struct cells *cells, size_t position)
{
    return position < ring_size(cells) ? position : position % ring_size(cells);
}

static unsigned get_cell(const struct cells *cells, size_t position)
{
    position = wrap(cells, position);
    return cells->bytes[position / CHAR_BIT] >> position % CHAR_BIT & 1;
}

static void set_cell(struct cells *cells, size_t position, unsigned value)
{
    position = wrap(cells, position);
    uint8_t *byte = &cells->bytes[position / CHAR_BIT];
    unsigned shift = position % CHAR_BIT;
    *byte = (*byte & ~(1U << shift)) | value << shift;
}

/* Puts a zero before each bit. */
static uint64_t spread(uint32_t bits)
{
    uint64_t wide = bits;
    wide = (wide | wide << 16) & 0x0000FFFF0000FFFFU;
    wide = (wide | wide << 8) & 0x00FF00FF00FF00FFU;
    wide = (wide | wide << 4) & 0x0F0F0F0F0F0F0F0FU;
    wide = (wide | wide << 2) & 0x3333333333333333U;
    return (wide | wide << 1) & 0x5555555555555555U;
}

/* ---- Reading ---- */

static void read_bytes(const struct cells *cells, size_t position, struct coding coding,
                       uint8_t *bytes, size_t size)
{
    size_t step = 2 * (size_t)coding.width;
    position += step - 1;
    for (size_t i = 0; i < size; i++) {
        unsigned byte = 0;
        for (unsigned bit = 0; bit < CHAR_BIT; bit++, position += step) {
            byte = byte << 1 | get_cell(cells, position);
        }
        bytes[i] = byte;
    }
}

struct mark {
    size_t position;
    struct coding coding;
};

/* Looks through the cells from start to end for what announces a mark, in any coding. */
static bool find_mark(const struct cells *cells, size_t start, size_t end, struct mark *mark)
{
    const uint32_t fm = (uint32_t)ZERO_WORD << WORD_BITS | FM_MARK_WORD;
    const uint32_t fm_mask = (uint32_t)UINT16_MAX << WORD_BITS | FM_MARK_FIXED_BITS;
    const uint64_t wide_fm = spread(fm);
    const uint64_t wide_fm_mask = spread(fm_mask) | spread(UINT32_MAX) << 1;
    const uint64_t mfm = MFM_SYNC_WORD * 0x100010001U;
    const uint64_t mfm_mask = UINT64_MAX >> WORD_BITS;
    uint64_t recent = 0;
    for (size_t position = start; position < end;) {
        recent = recent << 1 | get_cell(cells, position++);
        if ((recent & mfm_mask) == mfm) {
            *mark = (struct mark){position, {true, 1}};
        } else if ((recent & wide_fm_mask) == wide_fm) {
            *mark = (struct mark){position - 2 * WORD_BITS, {false, 2}};
        } else if ((recent & fm_mask) == fm) {
            *mark = (struct mark){position - WORD_BITS, {false, 1}};
        } else {
            continue;
        }
        /* A fourth sync byte is no mark, and neither is what the first cells only seem to be. */
        uint8_t byte;
        read_bytes(cells, mark->position, mark->coding, &byte, 1);
        if (mark->position > start && (byte == ID_MARK || is_data_mark(byte))) {
            return true;
        }
    }
    return false;
}

/* Reads the data that belongs to an ID, and moves *next past it if it is sound. */
static uint32_t read_data(const struct cells *cells, struct coding coding, size_t *next,
                          struct vfs_sector *sector, uint8_t *field)
{
    size_t window = (recording_mark_window(coding.double_density) + 1) * byte_cells(coding);
    size_t length = data_field_bytes(sector) * byte_cells(coding);
    struct mark mark;
    if (length > ring_size(cells) || !find_mark(cells, *next, *next + window, &mark) ||
        mark.coding.double_density != coding.double_density || mark.coding.width != coding.width) {
        return NO_PLACE;
    }
    read_bytes(cells, mark.position, coding, field, data_field_bytes(sector));
    if (!is_data_mark(field[0])) {
        return NO_PLACE;
    }
    recording_parse_data(field, sector);
    /* A field with a bad CRC may be shorter than its ID says, and run into the next one. A write
     * ends with one cell more, and that may be the first of a mark in any coding. */
    const size_t reach = 1 + 4 * WORD_BITS;
    struct mark inner;
    if (!sector->bad_crc) {
        *next = mark.position + length;
    } else if (find_mark(cells, mark.position, mark.position + length + reach, &inner)) {
        return NO_PLACE;
    }
    return wrap(cells, mark.position) | (coding.width == 2 ? PLACE_WIDE : 0);
}

int cells_decode(const struct cells *cells, struct track *track)
{
    /* The search goes just far enough round to meet a mark that straddles the index. */
    size_t end = ring_size(cells) == 0 ? 0 : ring_size(cells) + 4 * WORD_BITS;
    size_t first = SIZE_MAX;
    size_t next = 0;
    size_t total = 0;
    int result = 0;
    struct mark mark;
    while (result == 0 && track->count < MAX_TRACK_SECTORS && find_mark(cells, next, end, &mark) &&
           wrap(cells, mark.position) != first) {
        data_field field;
        struct vfs_sector sector;
        next = mark.position + 1;
        read_bytes(cells, mark.position, mark.coding, field, ID_FIELD_BYTES);
        if (!recording_parse_id(field, mark.coding.double_density, &sector)) {
            continue;
        }
        first = track->count == 0 ? mark.position : first;
        next = mark.position + ID_FIELD_BYTES * byte_cells(mark.coding);
        uint32_t place = NO_PLACE;
        if (total < MAX_RECORDED_BYTES) {
            place = read_data(cells, mark.coding, &next, &sector, field);
            total += sector.size;
        }
        result = track_add(track, &sector, place);
    }
    return result;
}

/* ---- Writing ---- */

struct cell_writer {
    struct cells *cells;
    size_t position;
    unsigned single_width;
    unsigned ids;
    uint32_t *places;
};

static unsigned previous_cell(const struct cell_writer *writer)
{
    return get_cell(writer->cells, writer->position + ring_size(writer->cells) - 1);
}

static unsigned clock_of(const struct cell_writer *writer, uint8_t byte, bool double_density,
                         enum recorded_kind kind)
{
    if (!double_density) {
        unsigned mark_clock = kind == RECORDED_INDEX_MARK ? FM_INDEX_CLOCK : FM_MARK_CLOCK;
        return kind == RECORDED_PLAIN ? FM_CLOCK : mark_clock;
    }
    if (kind == RECORDED_INDEX_SYNC) {
        return MFM_INDEX_CLOCK;
    }
    /* A clock bit stands only between two zeros. */
    unsigned before = previous_cell(writer) << (CHAR_BIT - 1) | byte >> 1;
    return kind == RECORDED_SYNC ? MFM_SYNC_CLOCK : (uint8_t) ~(byte | before);
}

static void put_byte(void *context, uint8_t byte, bool double_density, enum recorded_kind kind)
{
    struct cell_writer *writer = context;
    struct coding coding = {double_density, double_density ? 1 : writer->single_width};
    if (kind == RECORDED_ID_MARK) {
        writer->ids++;
    } else if (kind == RECORDED_DATA_MARK && writer->places != NULL) {
        writer->places[writer->ids - 1] = writer->position | (coding.width == 2 ? PLACE_WIDE : 0);
    }
    uint64_t word = spread(clock_of(writer, byte, double_density, kind)) << 1 | spread(byte);
    word = coding.width == 2 ? spread(word) : word;
    for (size_t left = byte_cells(coding); left-- > 0;) {
        set_cell(writer->cells, writer->position++, word >> left & 1);
    }
}

void cells_put_sector(struct cells *cells, const struct vfs_sector *sector, uint32_t place)
{
    struct cell_writer writer = {
        .cells = cells,
        .position = place & ~(uint32_t)PLACE_WIDE,
        .single_width = place & PLACE_WIDE ? 2 : 1,
    };
    data_field field;
    recording_make_data(sector, field);
    for (size_t i = 0; i < data_field_bytes(sector); i++) {
        put_byte(&writer, field[i], sector->double_density,
                 i == 0 ? RECORDED_DATA_MARK : RECORDED_PLAIN);
    }
    /* The gap's first clock bit depends on the CRC's last bit. */
    if (sector->double_density) {
        bool between_zeros = !previous_cell(&writer) && !get_cell(cells, writer.position + 1);
        set_cell(cells, writer.position, between_zeros);
    }
}

void cells_format(struct cells *cells, struct track *track, size_t single_byte_cost)
{
    memset(cells->bytes, 0, cells->size);
    struct cell_writer writer = {
        .cells = cells,
        .single_width = single_byte_cost,
        .places = track->places,
    };
    struct recorder recorder = {put_byte, &writer, cells->size / CELL_BYTES_PER_BYTE,
                                single_byte_cost, .ibm_lead_in = true};
    struct vfs_track sectors = track_sectors(track);
    recording_write(&recorder, &sectors);
}
