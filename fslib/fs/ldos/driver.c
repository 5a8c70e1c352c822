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

/* The kinds of track. */
#define SINGLE .track = {10, LDOS_SECTOR, false}
#define DOUBLE .track = {18, LDOS_SECTOR, true}
#define MIXED DOUBLE, .first_track = {10, LDOS_SECTOR, false}
#define SINGLE_8 .track = {16, LDOS_SECTOR, false}, .high_rate = true
#define DOUBLE_8 .track = {30, LDOS_SECTOR, true}, .high_rate = true

/* Named after the sectors in a granule. */
static const struct ldos_layout five = {.granule_sectors = 5};
static const struct ldos_layout six = {.granule_sectors = 6};
static const struct ldos_layout eight = {.granule_sectors = 8};
static const struct ldos_layout ten = {.granule_sectors = 10};
static const struct ldos_layout five_old = {.granule_sectors = 5, .old_dates = true};
static const struct ldos_layout six_old = {.granule_sectors = 6, .old_dates = true};

#define ROW(row_name, row_alias, row_cylinders, row_heads, tracks, row_layout, text)               \
    {                                                                                              \
        .name = (row_name), .alias = (row_alias), .description = (text), .family = VFS_LDOS,       \
        .driver = &ldos_driver, .layout = &(row_layout),                                           \
        .geometry = {.cylinders = (row_cylinders),                                                 \
                     .heads = (row_heads),                                                         \
                     .any_cylinders = true,                                                        \
                     .interleave = 2,                                                              \
                     .filler = 0xE5,                                                               \
                     tracks},                                                                      \
    }

/* TRSDOS 2.3 and DOSPLUS share these layouts, so a description names no version of a system. */
const struct fs_format ldos_formats[] = {
    ROW("ldos-40-ssdd", "ldos", 40, 1, DOUBLE, six, "the LDOS and LS-DOS layout, 180K"),
    ROW("ldos-40-dsdd", NULL, 40, 2, DOUBLE, six, "the LDOS and LS-DOS layout, 360K"),
    ROW("ldos-80-ssdd", NULL, 80, 1, DOUBLE, six, "the LDOS and LS-DOS layout, 360K on one side"),
    ROW("ldos-80-dsdd", NULL, 80, 2, DOUBLE, six, "the LDOS and LS-DOS layout, 720K"),
    ROW("ldos-35-sssd", NULL, 35, 1, SINGLE, five, "the LDOS layout, single density, 87K"),
    ROW("ldos-40-sssd", NULL, 40, 1, SINGLE, five, "the LDOS layout, single density, 100K"),
    ROW("ldos-40-dssd", NULL, 40, 2, SINGLE, five, "the LDOS layout, single density, 200K"),
    ROW("ldos-80-sssd", NULL, 80, 1, SINGLE, five,
        "the LDOS layout, single density, 200K on one side"),
    ROW("ldos-80-dssd", NULL, 80, 2, SINGLE, five, "the LDOS layout, single density, 400K"),
    ROW("ldos-8in-sssd", NULL, 77, 1, SINGLE_8, eight, "LDOS, 8-inch single density, 308K"),
    ROW("ldos-8in-dssd", NULL, 77, 2, SINGLE_8, eight, "LDOS, 8-inch single density, 616K"),
    ROW("ldos-8in-ssdd", NULL, 77, 1, DOUBLE_8, ten, "LDOS, 8-inch double density, 577K"),
    ROW("ldos-8in-dsdd", NULL, 77, 2, DOUBLE_8, ten, "LDOS, 8-inch double density, 1155K"),
    ROW("ldos-m1-40-ssdd", NULL, 40, 1, MIXED, six, "LDOS, Model I, single-density track 0, 178K"),
    ROW("ldos-m1-40-dsdd", NULL, 40, 2, MIXED, six, "LDOS, Model I, single-density track 0, 358K"),
    ROW("ldos-m1-80-dsdd", NULL, 80, 2, MIXED, six, "LDOS, Model I, single-density track 0, 718K"),
    ROW("ldos51-35-sssd", NULL, 35, 1, SINGLE, five_old,
        "the older TRSDOS and LDOS layout, dates to 1987, 87K"),
    ROW("ldos51-40-sssd", NULL, 40, 1, SINGLE, five_old,
        "the older TRSDOS and LDOS layout, dates to 1987, 100K"),
    ROW("ldos51-40-ssdd", NULL, 40, 1, DOUBLE, six_old,
        "the older TRSDOS and LDOS layout, dates to 1987, 180K"),
    {0},
};
