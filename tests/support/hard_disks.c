#include "tests/support/hard_disks.h"

#include <stdlib.h>

const struct hard_layout small_layouts[SMALL_LAYOUTS] = {
    [SMALL_BY_HEAD] = {2, true, {8, 4, 1, 32, 8, 4, false}},
    [SMALL_BY_CYLINDER] = {2, false, {7, 3, 2, 32, 2, 32, false}},
    [SMALL_DOUBLED] = {2, true, {6, 2, 1, 32, 2, 16, true}},
};

struct buffer hard_disk_make(const struct hard_layout *layout)
{
    struct fs_format format = ldos_linear_formats[0];
    format.layout = layout;
    format.geometry.heads = layout->table.heads * (layout->by_head ? layout->partitions : 1);
    format.geometry.cylinders = layout->table.cylinders * drive_table_span(layout->table) *
                                (layout->by_head ? 1 : layout->partitions);
    struct image image = {0};
    struct disk *disk = NULL;
    struct view view;
    if (disk_create(&image, "hard", &format.geometry, NULL) < 0 ||
        disk_open(&image, &disk, NULL) < 0 || !view_open(disk, &format.geometry, 0, &view) ||
        view_adopt(&view) < 0 || hard_make(&format, &view, NULL, NULL) < 0 ||
        disk_flush(disk) < 0) {
        abort();
    }
    disk_close(disk);
    buffer_free(&image.undo);
    return image.content;
}
