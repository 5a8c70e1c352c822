#include "fslib/container/recorded/recording.h"

#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/base/crc.h"

enum { ID_CYLINDER = 1, ID_HEAD, ID_SECTOR, ID_SIZE_CODE };

enum { WD_SIZE_CODE_MASK = 3 };

/* In bytes of that density. */
static const struct gaps {
    uint8_t byte;
    size_t lead;  /* after the index hole */
    size_t zeros; /* before each mark */
    size_t syncs;
    size_t after_id;
    size_t least_after_data, most_after_data;
    size_t mark_window;
    size_t before_index_mark, after_index_mark; /* in IBM's lead-in */
    size_t after_data_to_write; /* what a real drive needs, so that a write spares the next ID */
} gaps_of[] = {
    [false] = {0xFF, 16, 6, 0, 11, 2, 27, 30, 40, 26, 8},
    [true] = {0x4E, 32, 12, SYNC_COUNT, 22, 4, 54, 43, 80, 50, 16},
};

static uint16_t field_crc(const uint8_t *field, size_t size, bool double_density)
{
    return crc_add_bytes(double_density ? CRC_AFTER_SYNC : CRC_START, field, size);
}

static void seal_field(uint8_t *field, size_t size, bool double_density, bool spoil)
{
    unsigned crc = field_crc(field, size - CRC_BYTES, double_density);
    crc = spoil ? ~crc : crc;
    field[size - 2] = (uint8_t)(crc >> 8);
    field[size - 1] = (uint8_t)crc;
}

size_t recording_mark_window(bool double_density)
{
    return gaps_of[double_density].mark_window;
}

bool recording_is_sound(const uint8_t *field, size_t size, bool double_density)
{
    return field_crc(field, size, double_density) == 0;
}

bool recording_parse_id(const uint8_t field[ID_FIELD_BYTES], bool double_density,
                        struct vfs_sector *sector)
{
    unsigned code = field[ID_SIZE_CODE];
    *sector = (struct vfs_sector){
        .cylinder = field[ID_CYLINDER],
        .head = field[ID_HEAD],
        .id = field[ID_SECTOR],
        .mark = VFS_MARK_DATA,
        .double_density = double_density,
        .size = SMALLEST_SECTOR << (code <= LARGEST_SIZE_CODE ? code : code & WD_SIZE_CODE_MASK),
    };
    return field[0] == ID_MARK && recording_is_sound(field, ID_FIELD_BYTES, double_density);
}

void recording_parse_data(uint8_t *field, struct vfs_sector *sector)
{
    sector->mark = field[0];
    sector->data = field + 1;
    sector->bad_crc = !recording_is_sound(field, data_field_bytes(sector), sector->double_density);
}

void recording_make_data(const struct vfs_sector *sector, uint8_t *field)
{
    field[0] = sector->mark;
    memcpy(field + 1, sector->data, sector->size);
    seal_field(field, data_field_bytes(sector), sector->double_density, sector->bad_crc);
}

/* A sector with no data field keeps the room for one, so that no other's is taken for it. */
size_t recording_length(const struct vfs_track *track, size_t single_byte_cost)
{
    size_t length = 0;
    for (unsigned i = 0; i < track->count; i++) {
        const struct vfs_sector *sector = &track->sectors[i];
        const struct gaps *gaps = &gaps_of[sector->double_density];
        size_t bytes = (i == 0 ? gaps->lead : 0) + 2 * (gaps->zeros + gaps->syncs) +
                       ID_FIELD_BYTES + gaps->after_id + data_field_bytes(sector) +
                       gaps->least_after_data;
        length += bytes * (sector->double_density ? 1 : single_byte_cost);
    }
    return length;
}

struct pen {
    const struct recorder *recorder;
    bool double_density;
    size_t used;
};

static size_t byte_cost(const struct pen *pen)
{
    return pen->double_density ? 1 : pen->recorder->single_byte_cost;
}

static void put_run(struct pen *pen, uint8_t byte, size_t count, enum recorded_kind kind)
{
    for (size_t i = 0; i < count; i++) {
        pen->recorder->put(pen->recorder->context, byte, pen->double_density, kind);
    }
    pen->used += count * byte_cost(pen);
}

static void put_gap(struct pen *pen, size_t count)
{
    put_run(pen, gaps_of[pen->double_density].byte, count, RECORDED_PLAIN);
}

static void put_field(struct pen *pen, const uint8_t *field, size_t size, enum recorded_kind kind)
{
    const struct gaps *gaps = &gaps_of[pen->double_density];
    put_run(pen, 0, gaps->zeros, RECORDED_PLAIN);
    put_run(pen, SYNC_BYTE, gaps->syncs, RECORDED_SYNC);
    for (size_t i = 0; i < size; i++) {
        put_run(pen, field[i], 1, i == 0 ? kind : RECORDED_PLAIN);
    }
}

static void put_sector(struct pen *pen, const struct vfs_sector *sector, size_t spare)
{
    const struct gaps *gaps = &gaps_of[sector->double_density];
    data_field field = {ID_MARK, sector->cylinder, sector->head, sector->id,
                        sector_size_code(sector->size)};
    pen->double_density = sector->double_density;
    put_gap(pen, pen->used == 0 ? gaps->lead : 0);
    seal_field(field, ID_FIELD_BYTES, sector->double_density, false);
    put_field(pen, field, ID_FIELD_BYTES, RECORDED_ID_MARK);
    put_gap(pen, gaps->after_id);
    if (sector->data == NULL) {
        put_gap(pen, gaps->zeros + gaps->syncs + data_field_bytes(sector));
    } else {
        recording_make_data(sector, field);
        put_field(pen, field, data_field_bytes(sector), RECORDED_DATA_MARK);
    }
    put_gap(pen, min_size(gaps->least_after_data + spare / byte_cost(pen), gaps->most_after_data));
}

/* Writes it if the gaps between sectors stay wide enough. Returns the spare room that it took. */
static size_t put_ibm_lead_in(struct pen *pen, size_t spare, size_t shares)
{
    const struct gaps *gaps = &gaps_of[pen->double_density];
    size_t more = gaps->before_index_mark + gaps->zeros + gaps->syncs + 1 + gaps->after_index_mark -
                  gaps->lead;
    size_t kept = shares * (gaps->after_data_to_write - gaps->least_after_data);
    if ((more + kept) * byte_cost(pen) > spare) {
        return 0;
    }
    put_gap(pen, gaps->before_index_mark);
    put_run(pen, 0, gaps->zeros, RECORDED_PLAIN);
    put_run(pen, INDEX_SYNC_BYTE, gaps->syncs, RECORDED_INDEX_SYNC);
    put_run(pen, INDEX_MARK, 1, RECORDED_INDEX_MARK);
    put_gap(pen, gaps->after_index_mark);
    return more * byte_cost(pen);
}

void recording_write(const struct recorder *recorder, const struct vfs_track *track)
{
    /* The end of the track gets two shares of the spare room, for a drive that runs fast. */
    size_t shares = track->count + 2;
    size_t spare = recorder->length - recording_length(track, recorder->single_byte_cost);
    struct pen pen = {.recorder = recorder, .double_density = true};
    if (recorder->ibm_lead_in && track->count > 0) {
        pen.double_density = track->sectors[0].double_density;
        spare -= put_ibm_lead_in(&pen, spare, shares);
    }
    for (unsigned i = 0; i < track->count; i++) {
        put_sector(&pen, &track->sectors[i], spare / shares);
    }
    put_gap(&pen, (recorder->length - pen.used) / byte_cost(&pen));
}
