/* Opening and making hard disks, and their formats. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/error.h"
#include "fslib/fs/ldos/hard/hard.h"

enum { TRACK_SECTORS = 32 };

static const struct fs_format partition_format = {
    .name = "partition", .family = VFS_LDOS, .driver = &ldos_driver};

static bool has_room(const struct hard_layout *layout, const struct sites *sites)
{
    for (unsigned i = 0; i < sites->count; i++) {
        if (ldos_table_sectors(sites->list[i].table) > ldos_table_sectors(layout->table)) {
            return false;
        }
    }
    return sites->count <= layout->partitions;
}

/* All rows read a disk alike. The first that would hold its backup answers for it, or the last. */
static const struct fs_format *nearest_row(const struct sites *sites)
{
    const struct fs_format *row = ldos_linear_formats;
    while (!has_room(row->layout, sites) && row[1].driver == &hard_driver) {
        row++;
    }
    return row;
}

static int hold_in_partition(void *context, const struct fs_name *name)
{
    const struct partition *partition = context;
    const struct fs *fs = &partition->hard->fs;
    struct fs_name outer = *name;
    outer.user = partition->user;
    return fs->hold == NULL ? 0 : fs->hold(fs->hold_context, &outer);
}

static int add_partition(struct hard *hard, const struct site *site)
{
    struct ldos *ldos = ldos_open_by_table(&partition_format, &site->view, site->table);
    if (ldos == NULL) {
        return -ENOMEM;
    }
    struct partition *partition = &hard->partitions[hard->count];
    *partition = (struct partition){.ldos = ldos, .hard = hard, .user = fs_user_of(hard->count)};
    hard->count++;
    ldos->fs.hold = hold_in_partition;
    ldos->fs.hold_context = partition;
    hard->fs.fit.sound += ldos->fs.fit.sound;
    hard->fs.fit.flaws += ldos->fs.fit.flaws;
    if (site->view.fit != VIEW_EXACT) {
        hard->fs.view.fit = VIEW_LOOSE;
    }
    return 0;
}

static uint32_t common_divisor(uint32_t a, uint32_t b)
{
    return b == 0 ? a : common_divisor(b, a % b);
}

static void number_blocks(struct hard *hard)
{
    hard->block_size = ldos_granule_bytes(hard->partitions[0].ldos);
    for (unsigned i = 1; i < hard->count; i++) {
        hard->block_size =
            common_divisor(hard->block_size, ldos_granule_bytes(hard->partitions[i].ldos));
    }
    for (unsigned i = 0; i < hard->count; i++) {
        struct partition *partition = &hard->partitions[i];
        partition->first_block = hard->blocks;
        partition->granule_blocks = ldos_granule_bytes(partition->ldos) / hard->block_size;
        hard->blocks += partition->ldos->granules * partition->granule_blocks;
    }
}

int hard_open(const struct fs_format *format, const struct view *view, bool insist, struct fs **fs,
              struct vfs_error *error)
{
    struct view whole;
    struct sites sites = {0};
    if (view_open(view->disk, &format->geometry, 0, &whole)) {
        hard_find_sites(&whole, &sites);
    }
    if (sites.count == 0) {
        return FAIL(error, -EMEDIUMTYPE, "no LDOS partition was found");
    }
    /* Without one of its partitions, the others would be listed under wrong numbers. */
    if (!insist && (sites.has_stray || nearest_row(&sites) != format)) {
        return -EMEDIUMTYPE;
    }
    struct hard *hard = calloc(1, sizeof *hard);
    if (hard == NULL) {
        return FAIL(error, -ENOMEM, "out of memory");
    }
    hard->fs = (struct fs){.format = format, .view = whole, .fit.evidence = FS_SIGNED};
    hard->fs.view.fit = VIEW_EXACT;
    hard->has_stray = sites.has_stray;
    hard->stray = sites.stray;
    for (unsigned i = 0; i < sites.count; i++) {
        if (add_partition(hard, &sites.list[i]) < 0) {
            hard_close(&hard->fs);
            return FAIL(error, -ENOMEM, "out of memory");
        }
    }
    number_blocks(hard);
    *fs = &hard->fs;
    return 0;
}

void hard_close(struct fs *fs)
{
    for (unsigned i = 0; i < hard_of(fs)->count; i++) {
        ldos_driver.close(&hard_of(fs)->partitions[i].ldos->fs);
    }
    free(fs);
}

const char *hard_name_foreign(struct disk *disk)
{
    struct view whole;
    struct sites sites = {0};
    if (view_open(disk, &ldos_linear_formats->geometry, 0, &whole)) {
        hard_find_sites(&whole, &sites);
    }
    return sites.has_stray ? "an LDOS hard disk with a damaged partition, or two that overlap"
                           : NULL;
}

/* ---- New disks ---- */

int hard_make(const struct fs_format *format, const struct view *view, const char *label,
              struct vfs_error *error)
{
    const struct hard_layout *layout = format->layout;
    struct drive_table table = layout->table;
    struct window window = {.cylinders = table.cylinders * drive_table_span(table),
                            .heads = table.heads,
                            .doubled = table.doubled};
    int result = 0;
    for (unsigned i = 0; result == 0 && i < layout->partitions; i++) {
        char own_label[VFS_VALUE_MAX];
        snprintf(own_label, sizeof own_label, "HARD%u", i);
        window.first_head = layout->by_head ? i * window.heads : 0;
        window.first_cylinder = layout->by_head ? 0 : i * window.cylinders;
        struct view part;
        result = !view_open_window(view, window, &part)
                     ? -EINVAL
                     : ldos_make_by_table(&partition_format, &part, table,
                                          label != NULL ? label : own_label, error);
    }
    return result;
}

/* Each table gives: cylinders, the directory's, heads, sectors, granules, their sectors, doubled.
 */
static const struct hard_layout by_head = {4, true, {203, 101, 1, TRACK_SECTORS, 8, 4, false}};
static const struct hard_layout doubled = {1, false, {153, 76, 2, TRACK_SECTORS, 4, 16, true}};
static const struct hard_layout by_cylinder = {6, false, {140, 70, 6, TRACK_SECTORS, 6, 32, false}};
static const struct hard_layout large = {6, false, {170, 85, 8, TRACK_SECTORS, 8, 32, false}};

#define HARD_ROW(row_name, row_cylinders, row_heads, row_layout, text)                             \
    {                                                                                              \
        .name = (row_name), .description = (text), .family = VFS_LDOS, .driver = &hard_driver,     \
        .layout = &(row_layout),                                                                   \
        .geometry = {.cylinders = (row_cylinders),                                                 \
                     .heads = (row_heads),                                                         \
                     .track = {TRACK_SECTORS, LDOS_SECTOR, true},                                  \
                     .any_cylinders = true,                                                        \
                     .linear = LINEAR_REED},                                                       \
    }

#define DISKDISK_ROW(row_name, row_cylinders, row_sectors, text)                                   \
    {                                                                                              \
        .name = (row_name), .description = (text), .family = VFS_LDOS, .driver = &ldos_driver,     \
        .geometry = {.cylinders = (row_cylinders),                                                 \
                     .heads = 1,                                                                   \
                     .track = {(row_sectors), LDOS_SECTOR, true},                                  \
                     .any_cylinders = true,                                                        \
                     .linear = LINEAR_DISKDISK},                                                   \
    }

/* Hard disks come first, and the smaller partitions of each kind before the larger. */
const struct fs_format ldos_linear_formats[] = {
    HARD_ROW("ldos-hard-by-head", 203, 4, by_head, "LDOS hard disk, 4 partitions of 1624K"),
    HARD_ROW("ldos-hard-doubled", 306, 2, doubled, "LDOS hard disk, 1 partition of 4896K"),
    HARD_ROW("ldos-hard", 840, 6, by_cylinder, "LDOS hard disk, 6 partitions of 6720K"),
    HARD_ROW("ldos-hard-large", 1020, 8, large, "LDOS hard disk, 6 partitions of 10880K"),
    DISKDISK_ROW("diskdisk-type1", 20, 8, "LDOS DiskDISK file, granules of one sector, 40K"),
    DISKDISK_ROW("diskdisk", 40, 18, "LDOS DiskDISK file, 180K"),
    {0},
};
