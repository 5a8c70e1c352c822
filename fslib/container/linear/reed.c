/* Reed's hard-disk image, as xtrs and FreHD use it. On real images the header's checksum and its
 * count of cylinders are wrong, so only the size of a cylinder is believed. */
#include <string.h>

#include "fslib/base/signature.h"
#include "fslib/container/linear/linear.h"

enum {
    REED_CHECKSUM = 3,
    REED_BLOCKS = 4,
    REED_MAC_BLOCKS = 5,
    REED_FLAGS = 7,
    REED_CREATOR = 10,
    REED_HEADS = 26, /* 0: tracks have the usual number of sectors */
    REED_CYLINDERS_HIGH = 27,
    REED_CYLINDERS_LOW = 28,
    REED_CYLINDER_SECTORS = 29, /* 0: 256 */
    REED_GRANULES = 30,
    REED_DIRECTORY = 31,
    REED_SUMMED_BYTES = 32,

    WRITE_PROTECTED = 0x80,
    CHECKSUM_MASK = 0x4C,
    USUAL_MAC_BLOCKS = 4,
    CREATOR_XTRS = 0x42,
    USUAL_GRANULES = 8,
    USUAL_SECTORS = 32,
};

static const char version_1_0[] = "\x56\xCB\x10";

static bool recognise(const struct buffer *content)
{
    return content->size >= LINEAR_HEADER && (has_signature(content, 0, SIGNATURE(version_1_0)) ||
                                              has_signature(content, 0, SIGNATURE("\x56\xCB\x11")));
}

static int open_image(struct disk *disk, struct vfs_error *error)
{
    const uint8_t *header = disk_header(disk);
    unsigned sectors =
        header[REED_CYLINDER_SECTORS] == 0 ? SECTOR_IDS : header[REED_CYLINDER_SECTORS];
    unsigned heads = header[REED_HEADS] != 0 ? header[REED_HEADS] : sectors / USUAL_SECTORS;
    bool divides = sectors % (header[REED_HEADS] != 0 ? heads : USUAL_SECTORS) == 0;
    disk->write_protected = (header[REED_FLAGS] & WRITE_PROTECTED) != 0;
    return linear_open(disk, LINEAR_REED, heads, divides ? sectors / heads : 0, error);
}

void reed_make_header(uint8_t *header, const struct geometry *geometry)
{
    memcpy(header, SIGNATURE(version_1_0));
    header[REED_BLOCKS] = 1;
    header[REED_MAC_BLOCKS] = USUAL_MAC_BLOCKS;
    header[REED_CREATOR] = CREATOR_XTRS;
    header[REED_CYLINDERS_HIGH] = geometry->cylinders >> 8;
    header[REED_CYLINDERS_LOW] = (uint8_t)geometry->cylinders;
    header[REED_CYLINDER_SECTORS] = (uint8_t)(geometry->heads * geometry->track.sectors);
    header[REED_GRANULES] = USUAL_GRANULES;
    header[REED_DIRECTORY] = 1;
    uint8_t sum = 0;
    for (unsigned i = 0; i < REED_SUMMED_BYTES; i++) {
        sum += header[i];
    }
    header[REED_CHECKSUM] = sum ^ CHECKSUM_MASK;
}

const struct container reed_container = {
    .name = "reed",
    .title = "a Reed hard disk",
    .recognise = recognise,
    .open = open_image,
    .load = linear_load,
    .holds_mark = holds_only_data_and_deleted,
    .put_sector = linear_put_sector,
};
