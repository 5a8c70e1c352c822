/* What a CP/M BIOS knows about a disk and the disk itself does not say. */
#ifndef FSLIB_FS_CPM_LAYOUT_H
#define FSLIB_FS_CPM_LAYOUT_H

#include "fslib/fs/fs.h"

enum {
    CPM_RECORD = 128,          /* bytes */
    CPM_EXTENT_RECORDS = 128,  /* in a logical extent */
    CPM_EXTENT = 16384,        /* bytes */
    CPM_ENTRY = 32,            /* bytes */
    CPM_POINTER_BYTES = 16,    /* in an entry */
    CPM_NARROW_BLOCKS = 256,   /* a disk of more blocks has pointers of two bytes */
    CPM_LARGEST_BLOCK = 16384, /* bytes */
    CPM_MOST_SECTORS = 256,    /* in a track: an ID is one byte */
    CPM_FILLER = 0xE5,         /* what formatting leaves, and the status of a free entry */
};

enum cpm_dialect {
    CPM_CLASSIC, /* CP/M 2.2 and CP/M-86 1.1 */
    CPM_PLUS,    /* a new disk gets a label and stamps */
    CPM_P2DOS,   /* and ZSDOS: classic, with files as long as on Plus */
    CPM_ISX,     /* byte 13 counts the bytes left unused */
    CPM_MOS80,   /* and CDOS: byte 0 holds attributes, and a label may change the layout */
};

/* The order of the tracks on two sides. */
enum cpm_sides {
    CPM_ALTERNATE,
    CPM_OUT_BACK, /* up side 0, then down side 1 */
    CPM_OUT_OUT,  /* up side 0, then up side 1 */
    CPM_MOSTEK,   /* alternate, leaving out cylinder 0 of side 1 */
};

/* What the first sector says about the format. */
enum cpm_badge {
    CPM_NO_BADGE,
    CPM_IBM_BADGE,
    CPM_RC759_BADGE,
    CPM_MOSTEK_BADGE,
    CPM_CDOS_BADGE,
    CPM_ITC_BADGE
};

struct cpm_layout {
    enum cpm_dialect dialect;
    enum cpm_sides sides;
    unsigned skew;              /* the step; 0 or 1 for none */
    const uint16_t *skew_table; /* from 0; overrides skew */
    unsigned boot_sectors;      /* before block 0, counted as if every track were alike */
    unsigned block_size;        /* bytes */
    unsigned blocks;
    unsigned entries;
    unsigned reserved_blocks; /* for the directory, where that is more than its entries need */
    unsigned entry_extents;   /* logical extents in an entry: EXM + 1 */
    bool from_diskdefs;
    bool needs_label; /* its system learns the layout from the label */
    enum cpm_badge badge;
    uint8_t ibm_type;     /* the last byte of the first sector */
    const char *cdos_tag; /* six letters near the end of the first sector */
};

extern const struct fs_driver cpm_driver;
/* Other makers' formats. Like the system's diskdefs, they are tried only where ours leave doubt. */
extern const struct fs_format cpm_other_formats[];

#endif
