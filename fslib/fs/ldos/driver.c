/* The LDOS driver and its formats. */
#include "fslib/fs/ldos/ldos.h"

#include <stdlib.h>

#include "fslib/fs/erased.h"

static void adopted(struct fs *fs)
{
    if (!disk_stores_marks(fs->view.disk)) {
        ldos_mark_directory(ldos_of(fs));
    }
}

static void close_disk(struct fs *fs)
{
    free(fs);
}

static void summarize(struct fs *fs, struct fs_summary *summary)
{
    const struct ldos *ldos = ldos_of(fs);
    *summary = (struct fs_summary){
        .users = 1,
        .date_kind = ldos->new_dates ? VFS_DATE_MINUTE : VFS_DATE_DAY,
        .size_step = 1,
        .block_size = ldos_granule_bytes(ldos),
        .blocks = ldos->granules,
        .free_blocks = ldos->free_granules,
        .reserved_blocks = ldos->spared_granules,
        .slots = ldos->slots,
        .free_slots = ldos->free_slots,
        .slot_bytes = EXTENTS_PER_RECORD * ldos_granule_bytes(ldos),
    };
    if (!ldos->unreadable[LDOS_GAT_SECTOR]) {
        ldos_get_text(ldos->directory[LDOS_GAT_SECTOR] + GAT_LABEL, summary->label);
    }
}

static int check(struct fs *fs, bool repair, fs_flaw_fn *report, void *context)
{
    static const struct fs_checker checker = {ldos_examine, ldos_mend};
    return fs_run_checker(fs, &checker, &(struct fs_reporter){report, context, repair});
}

const struct fs_driver ldos_driver = {
    .open = ldos_open,
    .adopted = adopted,
    .close = close_disk,
    .make = ldos_make,
    .name_foreign = ldos_name_foreign,
    .summarize = summarize,
    .map_blocks = ldos_map_blocks,
    .stat = ldos_stat,
    .read = ldos_read,
    .check_name = ldos_check_name,
    .create = ldos_create,
    .write = ldos_write,
    .rename = ldos_rename,
    .remove = ldos_remove,
    .set_date = ldos_set_date,
    .set_read_only = ldos_set_read_only,
    .attribute_names = ldos_attribute_names,
    .get_attribute = ldos_get_attribute,
    .set_attribute = ldos_set_attribute,
    .boot_capacity = ldos_boot_capacity,
    .has_boot = ldos_has_boot,
    .read_boot = ldos_read_boot,
    .write_boot = ldos_write_boot,
    .check = check,
    .undeleter = &ldos_undeleter,
};

/* Named after the sectors in a granule. */
static const struct ldos_layout five = {.granule_sectors = 5};
static const struct ldos_layout six = {.granule_sectors = 6};
static const struct ldos_layout eight = {.granule_sectors = 8};
static const struct ldos_layout ten = {.granule_sectors = 10};
static const struct ldos_layout five_old = {.granule_sectors = 5, .old_dates = true};
static const struct ldos_layout six_old = {.granule_sectors = 6, .old_dates = true};

#define SHAPE(row_cylinders, row_heads, row_layout, text, ...)                                     \
    .description = (text), .family = VFS_LDOS, .driver = &ldos_driver, .layout = &(row_layout),    \
    .geometry = {.cylinders = (row_cylinders),                                                     \
                 .heads = (row_heads),                                                             \
                 .any_cylinders = true,                                                            \
                 .interleave = 2,                                                                  \
                 .filler = 0xE5,                                                                   \
                 __VA_ARGS__}
#define FM_TRACK 10, LDOS_SECTOR, false
#define MFM_TRACK 18, LDOS_SECTOR, true

/* TRSDOS 2.3 and DOSPLUS share these layouts, so a description names no version of a system. */
#define DOUBLE(cylinders, heads, size)                                                             \
    SHAPE(cylinders, heads, six, "the LDOS and LS-DOS layout, " size, .track = {MFM_TRACK})
#define SINGLE(cylinders, heads, size)                                                             \
    SHAPE(cylinders, heads, five, "the LDOS layout, single density, " size, .track = {FM_TRACK})
#define SINGLE_8(heads, size)                                                                      \
    SHAPE(77, heads, eight, "LDOS, 8-inch single density, " size,                                  \
          .track = {16, LDOS_SECTOR, false}, .high_rate = true)
#define DOUBLE_8(heads, size)                                                                      \
    SHAPE(77, heads, ten, "LDOS, 8-inch double density, " size, .track = {30, LDOS_SECTOR, true},  \
          .high_rate = true)
#define MIXED(cylinders, heads, size)                                                              \
    SHAPE(cylinders, heads, six, "LDOS, Model I, single-density track 0, " size,                   \
          .track = {MFM_TRACK}, .first_track = {FM_TRACK})
#define OLD(cylinders, layout, kind, size)                                                         \
    SHAPE(cylinders, 1, layout, "the older TRSDOS and LDOS layout, dates to 1987, " size,          \
          .track = {kind##_TRACK})

const struct fs_format ldos_formats[] = {
    {"ldos-40-ssdd", "ldos", DOUBLE(40, 1, "180K")},
    {"ldos-40-dsdd", DOUBLE(40, 2, "360K")},
    {"ldos-80-ssdd", DOUBLE(80, 1, "360K on one side")},
    {"ldos-80-dsdd", DOUBLE(80, 2, "720K")},
    {"ldos-35-sssd", SINGLE(35, 1, "87K")},
    {"ldos-40-sssd", SINGLE(40, 1, "100K")},
    {"ldos-40-dssd", SINGLE(40, 2, "200K")},
    {"ldos-80-sssd", SINGLE(80, 1, "200K on one side")},
    {"ldos-80-dssd", SINGLE(80, 2, "400K")},
    {"ldos-8in-sssd", SINGLE_8(1, "308K")},
    {"ldos-8in-dssd", SINGLE_8(2, "616K")},
    {"ldos-8in-ssdd", DOUBLE_8(1, "577K")},
    {"ldos-8in-dsdd", DOUBLE_8(2, "1155K")},
    {"ldos-m1-40-ssdd", MIXED(40, 1, "178K")},
    {"ldos-m1-40-dsdd", MIXED(40, 2, "358K")},
    {"ldos-m1-80-dsdd", MIXED(80, 2, "718K")},
    {"ldos51-35-sssd", OLD(35, five_old, FM, "87K")},
    {"ldos51-40-sssd", OLD(40, five_old, FM, "100K")},
    {"ldos51-40-ssdd", OLD(40, six_old, MFM, "180K")},
    {0},
};
