/* The IBM layout of a track, in single (FM) and double (MFM) density, as DMK and HFE store it.
 * Lengths are in double-density bytes; a single-density byte takes the time of two. */
#ifndef FSLIB_CONTAINER_RECORDED_RECORDING_H
#define FSLIB_CONTAINER_RECORDED_RECORDING_H

#include "fslib/container/track.h"

enum {
    ID_MARK = 0xFE,
    INDEX_MARK = 0xFC,
    SYNC_BYTE = 0xA1,
    INDEX_SYNC_BYTE = 0xC2,
    SYNC_COUNT = 3, /* before each mark in double density */
    CRC_BYTES = 2,
    ID_FIELD_BYTES = 7, /* mark, cylinder, head, sector, size code, CRC */
    /* One turn at 250 kbit/s and 300 rpm, at 500 and 360, and at 500 and 300. */
    TURN_LOW = 6250,
    TURN_HIGH = 10416,
    TURN_HIGH_SLOW = 12500,
    /* Sectors that overlap can claim more data than a track holds. Past this they get none. */
    MAX_RECORDED_BYTES = 32 * 1024,
};

/* A word is a byte with a clock bit before each data bit. */
enum {
    WORD_BITS = 16,
    ZERO_WORD = 0xAAAA, /* in either density */
    MFM_SYNC_WORD = 0x4489,
    FM_MARK_CLOCK = 0xC7,
};

/* A mark, the largest sector and a CRC. */
typedef uint8_t data_field[1 + (SMALLEST_SECTOR << LARGEST_SIZE_CODE) + CRC_BYTES];

static inline size_t data_field_bytes(const struct vfs_sector *sector)
{
    return 1 + (size_t)sector->size + CRC_BYTES;
}

static inline bool is_data_mark(unsigned byte)
{
    return byte >= VFS_MARK_DELETED && byte <= VFS_MARK_DATA;
}

/* How many bytes after its ID a controller gives up looking for the data mark. */
size_t recording_mark_window(bool double_density);
/* Whether a field, from its mark to its CRC, has the right CRC. */
bool recording_is_sound(const uint8_t *field, size_t size, bool double_density);
/* Fills a sector that has no data yet. False if the ID's CRC is wrong. */
bool recording_parse_id(const uint8_t field[ID_FIELD_BYTES], bool double_density,
                        struct vfs_sector *sector);
/* Points the sector's data into the field. */
void recording_parse_data(uint8_t *field, struct vfs_sector *sector);
void recording_make_data(const struct vfs_sector *sector, uint8_t *field);

enum recorded_kind {
    RECORDED_PLAIN,
    RECORDED_SYNC,    /* lacks a clock bit */
    RECORDED_ID_MARK, /* these two lack clock bits in single density */
    RECORDED_DATA_MARK,
    RECORDED_INDEX_SYNC, /* these two lack other clock bits than the rest */
    RECORDED_INDEX_MARK,
};

struct recorder {
    void (*put)(void *context, uint8_t byte, bool double_density, enum recorded_kind kind);
    void *context;
    size_t length;           /* of the track */
    size_t single_byte_cost; /* 2, or 1 where single-density bytes are stored once */
    bool ibm_lead_in;        /* where it fits: a NEC 765 is blind for a while after the index */
};

/* The least that the track needs, with the shortest gaps that a controller can follow. */
size_t recording_length(const struct vfs_track *track, size_t single_byte_cost);
/* Lays out a track that fits, and fills the rest of the turn. */
void recording_write(const struct recorder *recorder, const struct vfs_track *track);

#endif
