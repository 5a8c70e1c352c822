/* An empty data disk, as LS-DOS 6.3 or LDOS 5.1 would format it. */
#include "fslib/fs/ldos/ldos.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "fslib/base/bytes.h"
#include "fslib/base/error.h"
#include "fslib/container/sectors/raw.h"

enum {
    VERSION_NEW_DATES = 0x63,
    VERSION_OLD_DATES = 0x51,
    STRUCTURE_PASSWORD = 0x71F4,
    BOOT_PROTECTION = 6,
    DIRECTORY_PROTECTION = 5,
    CENTURY = 100,

    /* The drive table, which the GAT repeats. */
    MEDIA_DIRECTORY_CYLINDER = 0xFF,
    DRIVE_DOUBLE_DENSITY = 0x40,
    DRIVE_EIGHT_INCH = 0x20,
    DRIVE_DELAY = 0x04,
    CONTROLLER_DOUBLE_DENSITY = 0x40,
    CONTROLLER_TWO_SIDES = 0x20,
    CONTROLLER_DRIVE_1 = 0x02,
    GRANULES_SHIFT = 5,
    DRIVE_FIXED_HARD = 0x0C,
    CONTROLLER_NO_INDEX = 0x10,
};

/* A JV1 image can have the directory's marks on only one cylinder. */
static bool fits_jv1(const struct geometry *geometry)
{
    return geometry->heads == 1 && geometry->track.sectors == JV1_SECTORS;
}

static unsigned directory_cylinder(const struct geometry *geometry)
{
    return fits_jv1(geometry) ? JV1_DIRECTORY_CYLINDER : geometry->cylinders / 2;
}

static void write_today(uint8_t *field)
{
    time_t now = time(NULL);
    struct tm today = {0};
    localtime_r(&now, &today);
    char text[VFS_VALUE_MAX];
    snprintf(text, sizeof text, "%02d/%02d/%02d", today.tm_mon + 1, today.tm_mday,
             today.tm_year % CENTURY);
    memcpy(field, text, GAT_TEXT_LENGTH);
}

static void describe_media(struct ldos *ldos, unsigned track_granules)
{
    const struct geometry *geometry = &ldos->fs.view.geometry;
    const uint8_t media[] = {
        GAT_MAKER_LENGTH,
        '6',
        '3',
        '1', /* who formatted it, after the length */
        DRIVE_DELAY | (geometry->track.double_density ? DRIVE_DOUBLE_DENSITY : 0) |
            (geometry->high_rate ? DRIVE_EIGHT_INCH : 0),
        CONTROLLER_DOUBLE_DENSITY | CONTROLLER_DRIVE_1 |
            (geometry->heads == 2 ? CONTROLLER_TWO_SIDES : 0),
        0, /* where the head is */
        ldos->cylinders - 1,
        geometry->track.sectors - 1,
        (track_granules - 1) << GRANULES_SHIFT | (ldos->granule_sectors - 1),
        ldos->directory_cylinder,
    };
    memcpy(ldos->directory[LDOS_GAT_SECTOR] + GAT_MEDIA, media, sizeof media);
}

/* As Radio Shack's driver has it, which keeps the partition's place in the spare bits. */
static void describe_partition(struct ldos *ldos, unsigned physical_granules)
{
    const struct view *view = &ldos->fs.view;
    const struct window *window = &view->window;
    const uint8_t start[] = {
        GAT_MAKER_LENGTH,
        'R',
        'S',
        'H',
        DRIVE_FIXED_HARD | window->first_cylinder >> 8,
        CONTROLLER_NO_INDEX | window->first_head,
        (uint8_t)window->first_cylinder,
    };
    uint8_t *gat = ldos->directory[LDOS_GAT_SECTOR];
    memcpy(gat + GAT_MEDIA, start, sizeof start);
    struct drive_table table = {
        .cylinders = ldos->cylinders,
        .directory_cylinder = ldos->directory_cylinder,
        .heads = window->heads,
        .track_sectors = view->geometry.track.sectors,
        .granules = physical_granules,
        .granule_sectors = ldos->granule_sectors,
        .doubled = window->doubled,
    };
    drive_table_write(gat + GAT_DRIVE_TABLE, table);
    for (unsigned granule = 0; granule < ldos->granules; granule++) {
        bool is_directory = granule / ldos->cylinder_granules == ldos->directory_cylinder;
        ldos_set_taken(ldos, granule, !is_directory && ldos_is_set_aside(ldos, granule));
    }
}

void ldos_make_gat(struct ldos *ldos)
{
    const struct geometry *geometry = &ldos->fs.view.geometry;
    bool is_partition = ldos_is_partition(ldos);
    bool two_sides = is_partition ? ldos->fs.view.window.doubled : geometry->heads == 2;
    unsigned track_granules = ldos->cylinder_granules / (two_sides ? 2 : 1);
    uint8_t *gat = ldos->directory[LDOS_GAT_SECTOR];
    uint8_t empty = (uint8_t)(UINT8_MAX << ldos->cylinder_granules);
    memset(gat, 0, LDOS_SECTOR);
    memset(gat, UINT8_MAX, GAT_VERSION);
    memset(gat + GAT_LABEL, ' ', GAT_TEXT_LENGTH);
    memset(gat, empty, ldos->cylinders);
    if (ldos_has_lock_out(ldos)) {
        memset(gat + GAT_LOCKOUT, empty, ldos->cylinders);
    }
    gat[GAT_VERSION] = ldos->new_dates ? VERSION_NEW_DATES : VERSION_OLD_DATES;
    gat[GAT_EXTRA_CYLINDERS] = ldos->cylinders - GAT_BASE_CYLINDERS;
    gat[GAT_FLAGS] = (ldos->new_dates ? GAT_NEW_DATES : 0) |
                     (geometry->track.double_density && !is_partition ? GAT_DOUBLE_DENSITY : 0) |
                     (two_sides ? GAT_TWO_SIDES : 0) | (track_granules - 1);
    put_le16(gat + GAT_PASSWORD, LDOS_USUAL_PASSWORD);
    write_today(gat + GAT_DATE);
    if (is_partition) {
        describe_partition(ldos, track_granules);
    } else if (ldos->new_dates) {
        describe_media(ldos, track_granules);
    } else {
        memset(gat + GAT_AUTO, ' ', GAT_AUTO_LENGTH);
        gat[GAT_AUTO] = '\r';
    }
}

static uint8_t *make_structure(struct ldos *ldos, const char *text, unsigned protection)
{
    struct fs_name name = {0};
    memcpy(name.text, text, FS_NAME_LENGTH);
    uint8_t *record = ldos_record(ldos, ldos_system_slot(name.text));
    record[RECORD_FLAGS] = FLAG_SYSTEM | FLAG_IN_USE | FLAG_INVISIBLE | protection;
    memcpy(record + RECORD_NAME, name.text, FS_NAME_LENGTH);
    put_le16(record + RECORD_OWNER_PASSWORD, STRUCTURE_PASSWORD);
    record[RECORD_EXTENTS] = EXTENT_END;
    *ldos_hit(ldos, ldos_system_slot(name.text)) = ldos_hash(name.text);
    return record;
}

static int claim_directory(struct ldos *ldos)
{
    struct ldos_chain cylinder = {.count = ldos->cylinder_granules};
    for (unsigned i = 0; i < cylinder.count; i++) {
        cylinder.granules[i] = ldos->directory_cylinder * ldos->cylinder_granules + i;
    }
    int result =
        ldos_assign(ldos, LDOS_DIRECTORY_SLOT, &cylinder, ldos->directory_sectors * LDOS_SECTOR);
    return result < 0 ? result : ldos_mark_directory(ldos);
}

int ldos_make_by_table(const struct fs_format *format, const struct view *view,
                       struct drive_table table, const char *label, struct vfs_error *error)
{
    const struct ldos_layout *layout = format->layout;
    struct ldos ldos = {.fs = {.format = format, .view = *view},
                        .new_dates = layout == NULL || !layout->old_dates};
    ldos_lay_out(&ldos, table.cylinders, table.directory_cylinder, table.granule_sectors);
    ldos_make_gat(&ldos);
    uint8_t *label_field = ldos.directory[LDOS_GAT_SECTOR] + GAT_LABEL;
    if (fs_unescape(label == NULL ? "DATADISK" : label, label_field, GAT_TEXT_LENGTH) < 0) {
        return FAIL(error, -EINVAL, "the label is too long; LDOS keeps %d characters",
                    GAT_TEXT_LENGTH);
    }
    make_structure(&ldos, "BOOT    SYS", BOOT_PROTECTION);
    uint8_t *record = make_structure(&ldos, "DIR     SYS", DIRECTORY_PROTECTION);
    put_le16(record + RECORD_USER_PASSWORD, LDOS_BLANK_PASSWORD);
    int result = claim_directory(&ldos);
    result = result < 0 ? result : ldos_write_boot(&ldos.fs, NULL, 0);
    return result < 0 ? FAIL(error, result, "cannot write the directory: %s", strerror(-result))
                      : 0;
}

int ldos_make(const struct fs_format *format, const struct view *view, const char *label,
              struct vfs_error *error)
{
    const struct ldos_layout *layout = format->layout;
    struct drive_table table =
        format->geometry.linear == LINEAR_DISKDISK
            ? drive_table_read(disk_header(view->disk) + DISKDISK_DRIVE_TABLE)
            : (struct drive_table){.cylinders = format->geometry.cylinders,
                                   .directory_cylinder = directory_cylinder(&format->geometry),
                                   .granule_sectors = layout->granule_sectors};
    return ldos_make_by_table(format, view, table, label, error);
}

/* ---- Moving the directory of an empty disk ---- */

static bool can_move_directory(struct ldos *ldos, unsigned cylinder)
{
    const struct view *view = &ldos->fs.view;
    /* A DiskDISK's header names the cylinder too. */
    bool can = cylinder > 0 && view->geometry.linear != LINEAR_DISKDISK && ldos_is_whole(ldos) &&
               ldos_is_structure(ldos, LDOS_DIRECTORY_SLOT) &&
               (disk_stores_marks(view->disk) || !fits_jv1(&view->geometry));
    for (unsigned i = 0; can && i < ldos->cylinder_granules; i++) {
        can = ldos_is_free(ldos, cylinder * ldos->cylinder_granules + i);
    }
    for (unsigned slot = 0; can && slot < ldos->slots; slot++) {
        can = !ldos_is_file(ldos, slot);
    }
    return can;
}

int ldos_move_directory(struct ldos *ldos, unsigned cylinder)
{
    if (!can_move_directory(ldos, cylinder)) {
        return 0;
    }
    const struct view *view = &ldos->fs.view;
    uint8_t blank[LDOS_SECTOR];
    memset(blank, view->geometry.filler, sizeof blank);
    int result = 0;
    for (unsigned sector = 0; result == 0 && sector < ldos->directory_sectors; sector++) {
        struct vfs_place place = ldos_place(view, ldos->directory_cylinder, sector);
        result = view_write(view, place, blank);
        result = result < 0 ? result : view_set_mark(view, place, VFS_MARK_DATA);
    }
    uint8_t *gat = ldos->directory[LDOS_GAT_SECTOR];
    if (gat[GAT_MEDIA] == GAT_MAKER_LENGTH) {
        gat[MEDIA_DIRECTORY_CYLINDER] = cylinder;
    }
    ldos->directory_cylinder = cylinder;
    return result < 0 ? result : claim_directory(ldos);
}
