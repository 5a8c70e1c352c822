/* The last seven bytes of an LDOS drive table, which a DiskDISK's header and a hard disk's GAT
 * repeat. */
#ifndef FSLIB_CONTAINER_LINEAR_DRIVE_TABLE_H
#define FSLIB_CONTAINER_LINEAR_DRIVE_TABLE_H

#include <stdbool.h>
#include <stdint.h>

enum {
    DRIVE_TABLE_KIND,
    DRIVE_TABLE_FLAGS,
    DRIVE_TABLE_PLACE, /* the driver's own */
    DRIVE_TABLE_LAST_CYLINDER,
    DRIVE_TABLE_TRACKS,
    DRIVE_TABLE_GRANULES,
    DRIVE_TABLE_DIRECTORY,
    DRIVE_TABLE_BYTES,

    DRIVE_TABLE_DOUBLED = 0x20, /* a flag */
    DRIVE_TABLE_COUNTS = 32,    /* a byte of two counts is (first - 1) * this + second - 1 */
    DISKDISK_DRIVE_TABLE = 11,  /* where it stands in the header */
};

struct drive_table {
    unsigned cylinders, directory_cylinder; /* logical */
    unsigned heads, track_sectors;
    unsigned granules, granule_sectors; /* in a physical cylinder */
    bool doubled;                       /* a logical cylinder is two physical ones, or two sides */
};

static inline struct drive_table drive_table_read(const uint8_t bytes[DRIVE_TABLE_BYTES])
{
    return (struct drive_table){
        .cylinders = bytes[DRIVE_TABLE_LAST_CYLINDER] + 1U,
        .directory_cylinder = bytes[DRIVE_TABLE_DIRECTORY],
        .heads = bytes[DRIVE_TABLE_TRACKS] / DRIVE_TABLE_COUNTS + 1U,
        .track_sectors = bytes[DRIVE_TABLE_TRACKS] % DRIVE_TABLE_COUNTS + 1U,
        .granules = bytes[DRIVE_TABLE_GRANULES] / DRIVE_TABLE_COUNTS + 1U,
        .granule_sectors = bytes[DRIVE_TABLE_GRANULES] % DRIVE_TABLE_COUNTS + 1U,
        .doubled = (bytes[DRIVE_TABLE_FLAGS] & DRIVE_TABLE_DOUBLED) != 0,
    };
}

/* Leaves the other flags and the driver's own bytes. */
static inline void drive_table_write(uint8_t bytes[DRIVE_TABLE_BYTES], struct drive_table table)
{
    bytes[DRIVE_TABLE_FLAGS] |= table.doubled ? DRIVE_TABLE_DOUBLED : 0;
    bytes[DRIVE_TABLE_LAST_CYLINDER] = table.cylinders - 1;
    bytes[DRIVE_TABLE_TRACKS] = (table.heads - 1) * DRIVE_TABLE_COUNTS + table.track_sectors - 1;
    bytes[DRIVE_TABLE_GRANULES] =
        (table.granules - 1) * DRIVE_TABLE_COUNTS + table.granule_sectors - 1;
    bytes[DRIVE_TABLE_DIRECTORY] = table.directory_cylinder;
}

static inline unsigned drive_table_span(struct drive_table table)
{
    return table.doubled ? 2 : 1;
}

#endif
