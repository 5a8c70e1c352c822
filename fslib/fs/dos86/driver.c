/* The 86-DOS driver, its formats, and new disks. */
#include "fslib/fs/dos86/dos86.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/error.h"
#include "fslib/fs/erased.h"

static void close_disk(struct fs *fs)
{
    free(fs);
}

static int make(const struct fs_format *format, const struct view *view, const char *label,
                struct vfs_error *error)
{
    if (label != NULL && label[0] != '\0') {
        return FAIL(error, -EINVAL, "format %s has no label; leave it out", format->name);
    }
    struct dos86 dos = {0};
    dos86_lay_out(&dos, format, view);
    /* As CLEAR does, zero only the real entries: where they end tells the formats apart. */
    for (unsigned copy = 0; copy < DOS86_FATS; copy++) {
        memset(dos.fats[copy], DOS86_FILLER, sizeof dos.fats[copy]);
        memset(dos.fats[copy], 0, dos86_fat_bytes(&dos));
        memset(dos.fats[copy], UINT8_MAX, FAT_HEADER_BYTES);
        dos.fats[copy][0] = dos.layout->media;
    }
    /* Before MS-DOS 1.25 an end marker is listed as a file. */
    memset(dos.directory, ENTRY_ERASED, sizeof dos.directory);
    for (unsigned slot = 0; dos.layout->system == SYSTEM_MSDOS && slot < dos.layout->slots;
         slot++) {
        dos86_entry(&dos, slot)[0] = ENTRY_END;
    }
    int result = dos86_save(&dos);
    return result < 0 ? FAIL(error, result, "cannot write the directory: %s", strerror(-result))
                      : 0;
}

static void summarize(struct fs *fs, struct fs_summary *summary)
{
    struct dos86 *dos = dos86_of(fs);
    bool is_short = dos86_has_short_entries(dos);
    *summary = (struct fs_summary){
        .users = 1,
        .date_kind = is_short ? VFS_UNDATED : VFS_DATE_TWO_SECONDS,
        .size_step = is_short ? DOS86_RECORD : 1,
        .block_size = dos->cluster_bytes,
        .blocks = dos->cluster_end - FAT_FIRST_CLUSTER,
        .free_blocks = dos->free_clusters,
        .slots = dos->layout->slots,
        .free_slots = dos->free_slots,
    };
    const uint8_t *label = memchr(dos->kinds, SLOT_LABEL, dos->layout->slots);
    if (label != NULL) {
        fs_escape(dos86_entry(dos, label - dos->kinds), FS_NAME_LENGTH, summary->label);
    }
}

static int check(struct fs *fs, bool repair, fs_flaw_fn *report, void *context)
{
    static const struct fs_checker checker = {dos86_examine, dos86_mend};
    return fs_run_checker(fs, &checker, &(struct fs_reporter){report, context, repair});
}

static void fat_parameters(struct fs *fs, struct vfs_fat_parameters *parameters)
{
    const struct dos86 *dos = dos86_of(fs);
    *parameters = (struct vfs_fat_parameters){
        .cluster_sectors = dos->layout->cluster_sectors,
        .fat_start = dos->layout->reserved_sectors,
        .fat_sectors = dos->layout->fat_sectors,
        .directory_start = dos->directory_start,
        .data_start = dos->data_start,
        .entry_size = dos->layout->entry_size,
    };
}

const struct fs_driver dos86_driver = {
    .open = dos86_open,
    .close = close_disk,
    .make = make,
    .confirm = dos86_confirm,
    .name_foreign = dos86_name_foreign,
    .summarize = summarize,
    .map_blocks = dos86_map_blocks,
    .stat = dos86_stat,
    .read = dos86_read,
    .check_name = dos86_check_name,
    .create = dos86_create,
    .write = dos86_write,
    .rename = dos86_rename,
    .remove = dos86_remove,
    .set_date = dos86_set_date,
    .set_read_only = dos86_set_read_only,
    .attribute_names = dos86_attribute_names,
    .get_attribute = dos86_get_attribute,
    .set_attribute = dos86_set_attribute,
    .boot_capacity = dos86_boot_capacity,
    .has_boot = dos86_has_boot,
    .read_boot = dos86_read_boot,
    .write_boot = dos86_write_boot,
    .check = check,
    .undeleter = &dos86_undeleter,
    .fat_parameters = fat_parameters,
};

#define SINGLE_8 .cylinders = 77, .first_id = 1, .track = {26, 128, false}, .high_rate = true
#define DOUBLE_8 .cylinders = 77, .first_id = 1, .track = {8, 1024, true}, .high_rate = true
#define CROMEMCO .cylinders = 40, .first_id = 1, .track = {18, 128, false}
#define NORTH_STAR .cylinders = 35, .first_id = 0, .track = {10, 256, false}
#define DOUBLE_5 .cylinders = 40, .first_id = 1, .track = {8, 512, true}

/* After the sides comes a struct dos86_layout: the sectors reserved, in a FAT and in a cluster, the
 * slots and their size, the media byte and the system. */
#define ROW(row_name, row_alias, text, tracks, sides, ...)                                         \
    {                                                                                              \
        .name = (row_name), .alias = (row_alias), .description = (text), .family = VFS_DOS86,      \
        .driver = &dos86_driver, .geometry = {.heads = (sides), .filler = DOS86_FILLER, tracks},   \
        .layout = &(const struct dos86_layout){__VA_ARGS__},                                       \
    }

const struct fs_format dos86_formats[] = {
    ROW("86dos-8in-sssd", "86dos", "86-DOS 1.x, 8-inch single density, 250K", SINGLE_8, 1, 52, 6, 4,
        64, LONG_ENTRY, MEDIA_FE, SYSTEM_86DOS),
    ROW("86dos0-8in-sssd", NULL, "86-DOS 0.x, 8-inch single density, 16-byte entries, 250K",
        SINGLE_8, 1, 52, 6, 4, 64, SHORT_ENTRY, MEDIA_FF, SYSTEM_86DOS),
    ROW("msdos-8in-sssd", NULL, "SCP MS-DOS 1.25, 8-inch single density, 250K", SINGLE_8, 1, 1, 6,
        4, 68, LONG_ENTRY, MEDIA_FE, SYSTEM_MSDOS),
    ROW("86dos-8in-ssdd", NULL, "86-DOS 1.x and MS-DOS 1.25, 8-inch double density, 616K", DOUBLE_8,
        1, 1, 1, 1, 96, LONG_ENTRY, MEDIA_FE, SYSTEM_86DOS),
    ROW("msdos-8in-dsdd", NULL, "SCP MS-DOS 1.25, 8-inch, 192 entries, 1232K", DOUBLE_8, 2, 1, 2, 1,
        192, LONG_ENTRY, MEDIA_FE, SYSTEM_MSDOS),
    ROW("86dos-8in-dsdd", NULL, "86-DOS 1.14, 8-inch, 128 entries, 1232K", DOUBLE_8, 2, 1, 2, 1,
        128, LONG_ENTRY, MEDIA_FE, SYSTEM_86DOS),
    ROW("86dos-cromemco", NULL, "86-DOS 1.x, Cromemco 5.25-inch, 90K", CROMEMCO, 1, 54, 4, 2, 64,
        LONG_ENTRY, MEDIA_FE, SYSTEM_86DOS),
    ROW("86dos0-cromemco", NULL, "86-DOS 0.x, Cromemco 5.25-inch, 16-byte entries, 90K", CROMEMCO,
        1, 54, 4, 2, 64, SHORT_ENTRY, MEDIA_FF, SYSTEM_86DOS),
    ROW("86dos-northstar", NULL, "86-DOS 1.x, North Star single density, 87K", NORTH_STAR, 1, 30, 2,
        1, 64, LONG_ENTRY, MEDIA_FE, SYSTEM_86DOS),
    ROW("pcdos-160", NULL, "PC DOS 1.x and 86-DOS, 5.25-inch, 160K", DOUBLE_5, 1, 1, 1, 1, 64,
        LONG_ENTRY, MEDIA_FE, SYSTEM_PCDOS),
    ROW("pcdos-320", NULL, "PC DOS 1.1 and MS-DOS 1.25, 5.25-inch, 112 entries, 320K", DOUBLE_5, 2,
        1, 1, 2, 112, LONG_ENTRY, MEDIA_FF, SYSTEM_PCDOS),
    ROW("86dos-320", NULL, "86-DOS 1.14, 5.25-inch, 64 entries, 320K", DOUBLE_5, 2, 1, 1, 2, 64,
        LONG_ENTRY, MEDIA_FE, SYSTEM_86DOS),
    {0},
};
