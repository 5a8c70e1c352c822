/* Finding the directory, and deciding whether a disk is of one format or of another system. */
#include "fslib/fs/ldos/ldos.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/base/error.h"

enum {
    BOOT_CYLINDER_BITS = 0x7F, /* TRSDOS 2 may set the top bit */
    LDOS_FIRST_VERSION = 0x50, /* TRSDOS 2, before it, needs the FA mark */
    NEWDOS_FIRST_VERSION = 0x82,
    NEWDOS_LAST_VERSION = 0x84,
    CONVINCING_FILES = 2, /* whose hashes match, where BOOT/SYS and DIR/SYS are both damaged */
};

static const uint8_t *read_sector(const struct view *view, unsigned cylinder, unsigned sector)
{
    return view_read(view, ldos_place(view, cylinder, sector), NULL);
}

bool ldos_is_newdos(const uint8_t *gat)
{
    return gat != NULL && gat[GAT_VERSION] >= NEWDOS_FIRST_VERSION &&
           gat[GAT_VERSION] <= NEWDOS_LAST_VERSION;
}

/* The record of BOOT/SYS or DIR/SYS, if it is where a directory on this cylinder would have it. */
static const uint8_t *structure_record(const struct view *view, unsigned cylinder, unsigned slot)
{
    const uint8_t *record =
        read_sector(view, cylinder, LDOS_FIRST_RECORD_SECTOR + slot / LDOS_RECORDS_PER_SECTOR);
    return record != NULL && ldos_system_slot(record + RECORD_NAME) == (int)slot ? record : NULL;
}

static bool holds_own_record(const struct view *view, unsigned cylinder)
{
    const uint8_t *record = structure_record(view, cylinder, LDOS_DIRECTORY_SLOT);
    return record != NULL && record[RECORD_EXTENTS] == cylinder;
}

/* The directory cylinder that one of the boot sectors names, or 0. */
static unsigned named_cylinder(const struct view *view, unsigned sector)
{
    const uint8_t *boot = read_sector(view, 0, sector);
    unsigned cylinder = boot == NULL ? 0 : boot[LDOS_BOOT_DIRECTORY_BYTE] & BOOT_CYLINDER_BITS;
    return cylinder < min_size(view->geometry.cylinders, LDOS_MAX_CYLINDERS) ? cylinder : 0;
}

/* The most likely cylinder, or 0. */
static unsigned find_directory(const struct view *view)
{
    unsigned named[LDOS_BOOT_SECTORS];
    for (unsigned sector = 0; sector < LDOS_BOOT_SECTORS; sector++) {
        named[sector] = named_cylinder(view, sector);
        if (named[sector] != 0 && (holds_own_record(view, named[sector]) ||
                                   structure_record(view, named[sector], LDOS_BOOT_SLOT) != NULL)) {
            return named[sector];
        }
    }
    unsigned cylinders = min_size(view->geometry.cylinders, LDOS_MAX_CYLINDERS);
    for (unsigned cylinder = 1; cylinder < cylinders; cylinder++) {
        if (holds_own_record(view, cylinder)) {
            return cylinder;
        }
    }
    return named[0] != 0 ? named[0] : named[1];
}

struct shape {
    unsigned cylinders, heads;
    bool new_dates;
    bool goes_on; /* the lock-out table shows a good cylinder after the last */
};

static bool is_wiped(const uint8_t *gat)
{
    return bytes_blank(gat + GAT_VERSION, GAT_LABEL + 1 - GAT_VERSION);
}

/* With old dates, nearly every file has a blank user password where the time would be. */
static bool seems_to_have_new_dates(const struct view *view, unsigned directory)
{
    int votes = 0;
    for (unsigned i = LDOS_FIRST_RECORD_SECTOR; i < view->geometry.track.sectors; i++) {
        const uint8_t *sector = read_sector(view, directory, i);
        for (unsigned at = 0; sector != NULL && at < LDOS_SECTOR; at += LDOS_RECORD) {
            if ((sector[at] & (FLAG_EXTENSION | FLAG_SYSTEM | FLAG_IN_USE)) == FLAG_IN_USE) {
                votes +=
                    get_le16(sector + at + RECORD_USER_PASSWORD) == LDOS_BLANK_PASSWORD ? -1 : 1;
            }
        }
    }
    return votes > 0;
}

static bool is_good_cylinder(const uint8_t *gat, unsigned directory, unsigned cylinder)
{
    uint8_t good = gat[GAT_LOCKOUT + directory];
    return cylinder < LDOS_MAX_CYLINDERS && good != 0 && good != UINT8_MAX &&
           gat[GAT_LOCKOUT + cylinder] == good;
}

/* Older systems leave the count at 35, so go on while the lock-out table shows good cylinders. */
static unsigned count_cylinders(const struct view *view, const uint8_t *gat, unsigned directory)
{
    unsigned count = GAT_BASE_CYLINDERS + gat[GAT_EXTRA_CYLINDERS];
    while (count < view->geometry.cylinders && is_good_cylinder(gat, directory, count)) {
        count++;
    }
    return count;
}

/* What the GAT says of the disk or, where it is lost or makes no sense, what the rest suggests. */
static struct shape read_shape(const struct fs_format *format, const struct view *view,
                               unsigned directory)
{
    const uint8_t *gat = read_sector(view, directory, LDOS_GAT_SECTOR);
    if (gat != NULL && !is_wiped(gat)) {
        struct shape shape = {
            .cylinders = count_cylinders(view, gat, directory),
            .heads = (gat[GAT_FLAGS] & GAT_TWO_SIDES) != 0 ? 2 : 1,
            .new_dates = (gat[GAT_FLAGS] & GAT_NEW_DATES) != 0,
        };
        if (shape.cylinders > directory && shape.cylinders <= LDOS_MAX_CYLINDERS) {
            shape.goes_on = is_good_cylinder(gat, directory, shape.cylinders);
            return shape;
        }
    }
    const struct ldos_layout *layout = format->layout;
    const uint8_t *record = structure_record(view, directory, LDOS_DIRECTORY_SLOT);
    unsigned granules = record == NULL ? 0 : record[RECORD_EXTENTS + 1] % EXTENT_MAX_GRANULES + 1;
    return (struct shape){
        .cylinders =
            max_size(min_size(view->geometry.cylinders, LDOS_MAX_CYLINDERS), GAT_BASE_CYLINDERS),
        .heads = granules * layout->granule_sectors > format->geometry.track.sectors ? 2 : 1,
        .new_dates = seems_to_have_new_dates(view, directory),
    };
}

/* Lower is better. A backup must fit a new disk of the row, so room counts before date style. */
static unsigned distance(const struct fs_format *row, struct shape shape)
{
    const struct ldos_layout *layout = row->layout;
    unsigned cylinders = row->geometry.cylinders;
    unsigned gap = cylinders >= shape.cylinders ? cylinders - shape.cylinders
                                                : LDOS_MAX_CYLINDERS + shape.cylinders - cylinders;
    return 2 * gap + (layout->old_dates == shape.new_dates);
}

/* Rows with the same tracks all read the disk alike; only the nearest answers for it. */
static bool is_nearest_row(const struct fs_format *format, struct shape shape)
{
    const struct geometry *own = &format->geometry;
    for (const struct fs_format *row = ldos_formats; row->name != NULL; row++) {
        if (row->geometry.heads == own->heads &&
            row->geometry.track.sectors == own->track.sectors &&
            row->geometry.first_track.sectors == own->first_track.sectors &&
            distance(row, shape) < distance(format, shape)) {
            return false;
        }
    }
    return own->heads == shape.heads;
}

static void read_directory(struct ldos *ldos)
{
    for (unsigned i = 0; i < ldos->directory_sectors; i++) {
        const uint8_t *sector = read_sector(&ldos->fs.view, ldos->directory_cylinder, i);
        ldos->unreadable[i] = sector == NULL;
        if (sector != NULL) {
            memcpy(ldos->directory[i], sector, LDOS_SECTOR);
        }
    }
    ldos->gat_wiped =
        !ldos->unreadable[LDOS_GAT_SECTOR] && is_wiped(ldos->directory[LDOS_GAT_SECTOR]);
}

/* Two rows may differ only in the density of the first track, which a raw image does not give. */
static bool has_other_first_track(const struct view *view)
{
    const struct geometry *geometry = &view->geometry;
    if (geometry->linear != LINEAR_NONE) {
        return false;
    }
    struct vfs_track track = disk_track(view->disk, 0, 0);
    unsigned double_density = 0;
    for (unsigned i = 0; i < track.count; i++) {
        double_density += track.sectors[i].double_density;
    }
    bool is_mixed = 2 * double_density < track.count;
    return track.count > 0 && geometry->track.double_density &&
           is_mixed != (geometry->first_track.sectors > 0);
}

/* Sets the fit, and says whether this is an LDOS directory at all. */
static bool weigh(struct ldos *ldos)
{
    struct fs_fit *fit = &ldos->fs.fit;
    for (unsigned slot = 0; slot < ldos->slots; slot++) {
        if (ldos_is_primary(ldos, slot)) {
            struct ldos_chain chain;
            ldos_follow(ldos, slot, &chain);
            bool sound = !ldos_hit_is_wrong(ldos, slot) && !chain.off_disk;
            fit->sound += sound;
            fit->flaws += !sound;
        }
    }
    bool convincing = fit->sound >= CONVINCING_FILES && fit->sound > fit->flaws;
    fit->flaws += has_other_first_track(&ldos->fs.view);
    bool has_structure =
        ldos_is_structure(ldos, LDOS_BOOT_SLOT) || ldos_is_structure(ldos, LDOS_DIRECTORY_SLOT);
    bool is_named = named_cylinder(&ldos->fs.view, 0) == ldos->directory_cylinder ||
                    named_cylinder(&ldos->fs.view, 1) == ldos->directory_cylinder;
    fit->evidence = has_structure && is_named ? FS_SIGNED : FS_PLAUSIBLE;
    return has_structure || convincing;
}

static void find_unusable(struct ldos *ldos)
{
    for (unsigned granule = ldos_fixed_boot_granules(ldos); granule < ldos->granules; granule++) {
        for (unsigned i = 0; i < ldos->granule_sectors && !ldos->unusable[granule]; i++) {
            ldos->unusable[granule] =
                !view_usable(&ldos->fs.view, ldos_granule_place(ldos, granule, i));
        }
    }
}

struct ldos *ldos_open_by_table(const struct fs_format *format, const struct view *view,
                                struct drive_table table)
{
    struct ldos *ldos = calloc(1, sizeof *ldos);
    if (ldos == NULL) {
        return NULL;
    }
    ldos->fs = (struct fs){.format = format, .view = *view};
    ldos_lay_out(ldos, table.cylinders, table.directory_cylinder, table.granule_sectors);
    read_directory(ldos);
    ldos->new_dates = ldos->gat_wiped
                          ? seems_to_have_new_dates(view, table.directory_cylinder)
                          : (ldos->directory[LDOS_GAT_SECTOR][GAT_FLAGS] & GAT_NEW_DATES) != 0;
    ldos->fs.fit.evidence = weigh(ldos) ? FS_SIGNED : FS_BLANK;
    ldos_count(ldos);
    return ldos;
}

/* All rows read a DiskDISK alike. The first that is as large answers for it, or the last. */
static bool is_nearest_diskdisk(const struct fs_format *format, struct drive_table table)
{
    const struct fs_format *row = ldos_linear_formats;
    while (row[1].name != NULL &&
           (row->geometry.linear != LINEAR_DISKDISK ||
            row->geometry.cylinders * row->geometry.track.sectors < ldos_table_sectors(table))) {
        row++;
    }
    return row == format;
}

static int open_diskdisk(const struct fs_format *format, const struct view *view, bool insist,
                         struct fs **fs, struct vfs_error *error)
{
    struct drive_table table = drive_table_read(disk_header(view->disk) + DISKDISK_DRIVE_TABLE);
    struct window window = {.cylinders = table.cylinders, .heads = view->geometry.heads};
    struct view volume;
    if (!ldos_table_is_sound(table) || !view_open_window(view, window, &volume) ||
        !(insist || is_nearest_diskdisk(format, table))) {
        return FAIL(error, -EMEDIUMTYPE, "its header describes no LDOS volume");
    }
    struct ldos *ldos = ldos_open_by_table(format, &volume, table);
    if (ldos == NULL) {
        return FAIL(error, -ENOMEM, "out of memory");
    }
    if (ldos->fs.fit.evidence == FS_BLANK && !insist) {
        free(ldos);
        return -EMEDIUMTYPE;
    }
    *fs = &ldos->fs;
    return 0;
}

int ldos_open(const struct fs_format *format, const struct view *view, bool insist, struct fs **fs,
              struct vfs_error *error)
{
    if (format->geometry.linear != LINEAR_NONE) {
        return open_diskdisk(format, view, insist, fs, error);
    }
    unsigned directory = find_directory(view);
    if (directory == 0) {
        return FAIL(error, -EMEDIUMTYPE, "no LDOS directory was found");
    }
    struct shape shape = read_shape(format, view, directory);
    /* With its first track padded, a mixed-density dump reads the same under the plain row. */
    if (!insist && (!is_nearest_row(format, shape) || view->padded_first_track ||
                    ldos_is_newdos(read_sector(view, directory, LDOS_GAT_SECTOR)))) {
        return -EMEDIUMTYPE;
    }
    struct ldos *ldos = calloc(1, sizeof *ldos);
    if (ldos == NULL) {
        return FAIL(error, -ENOMEM, "out of memory");
    }
    ldos->fs = (struct fs){.format = format, .view = *view};
    ldos->fs.outreaches_view = shape.cylinders > view->geometry.cylinders || shape.goes_on;
    ldos->goes_on = shape.goes_on && !disk_stores_marks(view->disk);
    ldos->new_dates = shape.new_dates;
    ldos->other_sides = shape.heads != format->geometry.heads;
    const struct ldos_layout *layout = format->layout;
    ldos_lay_out(ldos, shape.cylinders, directory, layout->granule_sectors);
    read_directory(ldos);
    ldos->fs.view.marks_alike = ldos->directory[LDOS_GAT_SECTOR][GAT_VERSION] >= LDOS_FIRST_VERSION;
    if (!weigh(ldos) && !insist) {
        free(ldos);
        return -EMEDIUMTYPE;
    }
    find_unusable(ldos);
    ldos_count(ldos);
    *fs = &ldos->fs;
    return 0;
}

/* ---- Other TRS-80 systems ---- */

enum { TRSDOS13_FIRST_BYTE = 0xFE, TRSDOS13_RECORD_SECTOR = 3 };

/* Its sectors count from 1, and each sector of its directory ends with the maker's name. */
static bool is_trsdos13(struct disk *disk)
{
    struct geometry geometry = ldos_formats[0].geometry;
    geometry.first_id = 1;
    struct view view;
    for (unsigned variant = 0; view_open(disk, &geometry, variant, &view); variant++) {
        const uint8_t *boot = view_read(&view, (struct vfs_place){0, 0, 1}, NULL);
        if (boot == NULL || boot[0] != TRSDOS13_FIRST_BYTE) {
            continue;
        }
        struct vfs_place place = {boot[1] & BOOT_CYLINDER_BITS, 0, TRSDOS13_RECORD_SECTOR};
        const uint8_t *records = view_read(&view, place, NULL);
        if (records != NULL && memmem(records, LDOS_SECTOR, "Tandy", strlen("Tandy")) != NULL) {
            return true;
        }
    }
    return false;
}

/* NEWDOS/80 counts in lumps rather than cylinders, so its GAT may be any sector. */
static bool has_newdos_gat(const struct view *view)
{
    unsigned per_cylinder = view->geometry.track.sectors * view->geometry.heads;
    unsigned total = min_size(view->geometry.cylinders, LDOS_MAX_CYLINDERS) * per_cylinder;
    for (unsigned at = 0; at < total; at++) {
        if (!ldos_is_newdos(read_sector(view, at / per_cylinder, at % per_cylinder))) {
            continue;
        }
        unsigned first = at + LDOS_FIRST_RECORD_SECTOR;
        const uint8_t *record = read_sector(view, first / per_cylinder, first % per_cylinder);
        if (record != NULL && ldos_system_slot(record + RECORD_NAME) == LDOS_BOOT_SLOT) {
            return true;
        }
    }
    return false;
}

const char *ldos_name_foreign(struct disk *disk)
{
    if (is_trsdos13(disk)) {
        return "a TRSDOS 1.3 disk";
    }
    for (const struct fs_format *row = ldos_formats; row->name != NULL; row++) {
        struct view view;
        for (unsigned variant = 0; view_open(disk, &row->geometry, variant, &view); variant++) {
            if (has_newdos_gat(&view)) {
                return "a NEWDOS/80 disk";
            }
        }
    }
    return NULL;
}
