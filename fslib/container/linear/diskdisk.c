/* DiskDISK: a file on an LDOS disk that holds a whole volume. Its header is a drive table. */
#include <string.h>

#include "fslib/base/signature.h"
#include "fslib/container/linear/drive_table.h"
#include "fslib/container/linear/linear.h"

enum {
    DISKDISK_TYPE = 18,
    TYPE_5_INCH = 5,   /* the layout of a floppy in double density */
    TYPE_SMALLEST = 1, /* granules of one sector */
    FLOPPY_SECTORS = 18,
    FLOPPY_GRANULES = 3,
};

static const char signature[] = "DiskDISK";

static bool recognise(const struct buffer *content)
{
    return content->size >= LINEAR_HEADER && has_signature(content, 0, SIGNATURE(signature));
}

static int open_image(struct disk *disk, struct vfs_error *error)
{
    struct drive_table table = drive_table_read(disk_header(disk) + DISKDISK_DRIVE_TABLE);
    return linear_open(disk, LINEAR_DISKDISK, table.heads * drive_table_span(table),
                       table.track_sectors, error);
}

void diskdisk_make_header(uint8_t *header, const struct geometry *geometry)
{
    /* A jump, whose address the driver fills in, and the flag for double density. */
    static const uint8_t table_start[] = {0xC3, 0x00, 0x00, 0x40};
    unsigned sectors = geometry->track.sectors;
    unsigned granules = sectors == FLOPPY_SECTORS ? FLOPPY_GRANULES : sectors;
    memcpy(header, SIGNATURE(signature));
    memcpy(header + strlen(signature), table_start, sizeof table_start);
    drive_table_write(header + DISKDISK_DRIVE_TABLE, (struct drive_table){
                                                         .cylinders = geometry->cylinders,
                                                         .directory_cylinder = 1,
                                                         .heads = geometry->heads,
                                                         .track_sectors = sectors,
                                                         .granules = granules,
                                                         .granule_sectors = sectors / granules,
                                                     });
    header[DISKDISK_TYPE] = sectors == FLOPPY_SECTORS ? TYPE_5_INCH : TYPE_SMALLEST;
}

const struct container diskdisk_container = {
    .name = "diskdisk",
    .title = "a DiskDISK",
    .recognise = recognise,
    .open = open_image,
    .load = linear_load,
    .holds_mark = holds_only_data_and_deleted,
    .put_sector = linear_put_sector,
};
