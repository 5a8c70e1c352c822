/* Loading the FATs and the directory, and deciding whether a disk is of one format.
 *
 * These disks do not describe themselves, and several formats share a geometry. The FAT's first
 * byte gives the size of an entry; the size of the directory has to be inferred. */
#include "fslib/fs/dos86/dos86.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/base/error.h"

enum {
    CONVINCING_FILES = 2, /* where both FATs have lost their headers */
    TOLERATED_FLAWS = 2,  /* however few files there are */
    DECISIVE_MISFITS = 4, /* times as many as another reading has */
};

/* ---- Loading ---- */

/* Where one copy cannot be read the other stands in. Without either, nothing there is free. */
static void load_fats(struct dos86 *dos)
{
    for (unsigned i = 0; i < dos->layout->fat_sectors; i++) {
        for (unsigned copy = 0; copy < DOS86_FATS; copy++) {
            const uint8_t *sector = dos86_sector(dos, dos86_fat_start(dos, copy) + i);
            if (sector == NULL) {
                sector = dos86_sector(dos, dos86_fat_start(dos, 1 - copy) + i);
            }
            uint8_t *part = dos->fats[copy] + i * dos->sector_size;
            if (sector != NULL) {
                memcpy(part, sector, dos->sector_size);
            } else {
                memset(part, DOS86_FILLER, dos->sector_size);
                dos->fat_has_gap = true;
            }
        }
    }
}

static void load_directory(struct dos86 *dos)
{
    unsigned per_sector = dos->sector_size / dos->layout->entry_size;
    for (unsigned i = 0; i < dos->directory_sectors; i++) {
        if (dos86_read_sectors(dos, dos->directory_start + i, dos86_entry(dos, i * per_sector),
                               dos->sector_size) < 0) {
            memset(dos->kinds + i * per_sector, SLOT_UNREADABLE, per_sector);
        }
    }
}

struct tally {
    unsigned sound;
    unsigned flawed; /* a printable name, but a chain that does not fit */
    unsigned junk;
    unsigned directories;
};

static struct tally take_tally(const struct dos86 *dos)
{
    struct tally tally = {0};
    for (unsigned slot = 0; slot < dos->layout->slots; slot++) {
        tally.directories += dos->kinds[slot] == SLOT_DIRECTORY;
        if (!dos86_is_file(dos, slot)) {
            continue;
        }
        if (dos86_is_sound(dos, slot)) {
            tally.sound++;
        } else if (dos86_has_printable_name(dos, slot)) {
            tally.flawed++;
        } else {
            tally.junk++;
        }
    }
    return tally;
}

static unsigned trust_fat(struct dos86 *dos, unsigned copy)
{
    dos->trusted_fat = copy;
    dos86_classify(dos);
    return 2 * take_tally(dos).sound + dos86_is_own_header(dos, dos->fats[copy]);
}

/* The system reads the first FAT. The second is used only if it explains more of the files. */
static void load(struct dos86 *dos)
{
    load_fats(dos);
    load_directory(dos);
    unsigned first = trust_fat(dos, 0);
    if (memcmp(dos->fats[0], dos->fats[1], dos86_fat_bytes(dos)) != 0 &&
        trust_fat(dos, 1) <= first) {
        trust_fat(dos, 0);
    }
    dos86_count(dos);
}

/* ---- Formats that differ only in the size of the directory ---- */

static const struct fs_format *find_sibling(const struct fs_format *format)
{
    const struct dos86_layout *own = format->layout;
    for (const struct fs_format *row = dos86_formats; row->name != NULL; row++) {
        const struct dos86_layout *layout = row->layout;
        if (row->geometry.heads == format->geometry.heads &&
            row->geometry.track.sector_size == format->geometry.track.sector_size &&
            layout->reserved_sectors == own->reserved_sectors && layout->slots != own->slots) {
            return row;
        }
    }
    return NULL;
}

/* Whether the slots that only the larger directory has hold a file with clusters of its own. */
static bool has_late_file(const struct dos86 *larger, unsigned early_slots)
{
    for (unsigned slot = early_slots; slot < larger->layout->slots; slot++) {
        unsigned first = dos86_first_cluster(larger, slot);
        if (dos86_is_file(larger, slot) && dos86_is_cluster(larger, first) &&
            larger->claims[first] == 1 && dos86_is_sound(larger, slot)) {
            return true;
        }
    }
    return false;
}

enum verdict { ONLY_LARGER, ONLY_SMALLER, EITHER };

static enum verdict judge_directory(struct dos86 *larger, const struct dos86 *smaller)
{
    unsigned early_slots = smaller->layout->slots;
    if (!dos86_is_own_header(larger, larger->fats[larger->trusted_fat]) &&
        dos86_is_own_header(smaller, smaller->fats[smaller->trusted_fat])) {
        return ONLY_SMALLER;
    }
    if (dos86_fat_ends_by(larger, dos86_fat_bytes(larger)) || has_late_file(larger, early_slots)) {
        return ONLY_LARGER;
    }
    bool has_end_marker = false;
    bool has_junk = false;
    for (unsigned slot = 0; slot < larger->layout->slots; slot++) {
        if (slot < early_slots) {
            has_end_marker = has_end_marker || (larger->kinds[slot] == SLOT_FREE &&
                                                dos86_entry(larger, slot)[0] == ENTRY_END);
        } else if (larger->kinds[slot] == SLOT_LEFTOVER ||
                   (dos86_is_file(larger, slot) && !dos86_is_sound(larger, slot))) {
            has_junk = true;
        }
    }
    if (has_end_marker) { /* which the smaller format's system never writes */
        return has_junk ? EITHER : ONLY_LARGER;
    }
    return has_junk || dos86_fat_ends_by(smaller, dos86_fat_bytes(smaller)) ? ONLY_SMALLER
                                                                            : ONLY_LARGER;
}

static bool has_right_directory(struct dos86 *dos)
{
    const struct fs_format *format = find_sibling(dos->fs.format);
    if (format == NULL) {
        return true;
    }
    struct dos86 sibling = {0};
    dos86_lay_out(&sibling, format, &dos->fs.view);
    load(&sibling);
    if (dos->layout->slots > sibling.layout->slots) {
        return judge_directory(dos, &sibling) != ONLY_SMALLER;
    }
    return judge_directory(&sibling, dos) != ONLY_LARGER;
}

/* ---- 160K or 320K ---- */

struct misfits {
    unsigned unwritten; /* clusters of files */
    unsigned stray;     /* free clusters that were written */
};

static struct misfits find_misfits(const struct dos86 *dos)
{
    struct misfits misfits = {0};
    for (unsigned cluster = FAT_FIRST_CLUSTER; cluster < dos->cluster_end; cluster++) {
        bool blank = dos86_is_blank(dos, cluster);
        misfits.unwritten += blank && dos->claims[cluster] > 0;
        misfits.stray += !blank && dos->claims[cluster] == 0;
    }
    return misfits;
}

/* Files of one sector have the same chains on both. But on two sides each is followed by the unused
 * half of its cluster, which a reading of one side takes for the next file. */
static bool clusters_need_two_sides(struct disk *disk)
{
    bool has_two = false;
    for (const struct fs_format *row = dos86_formats; row->name != NULL; row++) {
        const struct dos86_layout *layout = row->layout;
        struct view view;
        if (row->geometry.track.sector_size != DOS86_PC_SECTOR || layout->media != MEDIA_FE) {
            continue;
        }
        for (unsigned variant = 0; view_open(disk, &row->geometry, variant, &view); variant++) {
            if (row->geometry.heads == 1 && view.fit == VIEW_EXACT) {
                return false;
            }
            struct dos86 dos = {0};
            dos86_lay_out(&dos, row, &view);
            load(&dos);
            bool whole = find_misfits(&dos).unwritten == 0;
            if (row->geometry.heads == 1 && whole) {
                return false;
            }
            struct tally tally = take_tally(&dos);
            has_two = has_two || (whole && view.fit == VIEW_EXACT && tally.flawed == 0);
        }
    }
    return has_two;
}

/* A PC's 160K disk starts exactly as 86-DOS's 320K one may. The latter has larger clusters, and a
 * FAT that goes on further. */
static bool has_right_sides(const struct dos86 *dos)
{
    enum { TWO_SIDED_FAT_BYTES = 477 };
    const uint8_t *fat = dos->fats[dos->trusted_fat];
    if (dos->sector_size != DOS86_PC_SECTOR || fat[0] != MEDIA_FE) {
        return true;
    }
    bool two_sided = (fat[TWO_SIDED_FAT_BYTES - 1] != DOS86_FILLER &&
                      dos86_fat_ends_by(dos, TWO_SIDED_FAT_BYTES)) ||
                     clusters_need_two_sides(dos->fs.view.disk);
    if (dos->fs.format->geometry.heads == 1) {
        return !two_sided;
    }
    for (unsigned slot = 0; slot < dos->layout->slots && !two_sided; slot++) {
        two_sided = dos86_is_file(dos, slot) && dos86_size(dos, slot) > DOS86_PC_SECTOR &&
                    dos86_is_sound(dos, slot);
    }
    return two_sided;
}

/* ---- A raw dump of twice the size ---- */

static unsigned count_misfits(const struct dos86 *dos)
{
    struct misfits misfits = find_misfits(dos);
    return misfits.unwritten + misfits.stray;
}

/* The spare side may lie between the tracks or after them. Where the first track holds the FATs and
 * the directory, only the clusters tell which. */
static bool lies_better_otherwise(const struct dos86 *dos)
{
    const struct view *view = &dos->fs.view;
    struct dos86 other = *dos;
    return view->fit != VIEW_EXACT &&
           view_open(view->disk, &view->geometry, view->variant == 0, &other.fs.view) &&
           count_misfits(&other) * DECISIVE_MISFITS < count_misfits(dos);
}

/* ---- Weighing ---- */

static unsigned count_headers(const struct dos86 *dos, bool own)
{
    unsigned count = 0;
    for (unsigned copy = 0; copy < DOS86_FATS; copy++) {
        const uint8_t *fat = dos86_sector(dos, dos86_fat_start(dos, copy));
        count += own ? dos86_is_own_header(dos, fat) : dos86_is_header(fat);
    }
    return count;
}

/* A disk with longer FATs has its second one here, and then the start of its true directory. */
static bool has_fat_for_directory(const struct dos86 *dos)
{
    const uint8_t *sector = dos86_sector(dos, dos->directory_start);
    return dos86_is_header(sector) && sector[0] != MEDIA_FF; /* which could be a spoilt sector */
}

/* Sets the fit, and says whether the directory is believable: the fewer headers, the stricter. */
static bool weigh(struct dos86 *dos)
{
    struct tally tally = take_tally(dos);
    unsigned flaws = tally.flawed + tally.junk;
    unsigned lost = 0;
    for (unsigned cluster = FAT_FIRST_CLUSTER; cluster < dos->cluster_end; cluster++) {
        lost += dos86_is_lost(dos, cluster);
    }
    unsigned headers = count_headers(dos, true);
    dos->fs.fit = (struct fs_fit){
        .evidence = headers == DOS86_FATS ? FS_SIGNED
                    : tally.sound > 0     ? FS_PLAUSIBLE
                                          : FS_BLANK,
        .sound = tally.sound,
        /* Long entries read as short ones make sense too, as empty files that own nothing. */
        .flaws = flaws + (headers < DOS86_FATS && lost > 0) + lies_better_otherwise(dos),
    };
    if (headers == DOS86_FATS) {
        /* Sectors full of FF have headers too, and then every cluster is lost. */
        return tally.sound > 0 || (tally.junk <= dos->layout->slots / 2 &&
                                   lost < dos->cluster_end - FAT_FIRST_CLUSTER - flaws);
    }
    if (tally.junk > 0 && dos->fs.view.fit != VIEW_EXACT && view_leaves_data(&dos->fs.view)) {
        return false;
    }
    if (headers == 1) {
        return tally.sound > 0 ? tally.sound >= flaws : flaws + lost == 0;
    }
    return tally.sound >= CONVINCING_FILES && flaws == 0 &&
           dos->free_clusters + lost + FAT_FIRST_CLUSTER < dos->cluster_end;
}

/* Loads the disk unless it is plainly of another format, and says whether it is of this one. */
static bool recognise(struct dos86 *dos, bool insist)
{
    const uint8_t *boot = dos86_sector(dos, 0);
    bool described = dos86_has_parameters(boot);
    dos->misdescribed = described && !dos86_parameters_match(dos, boot);
    bool ruled_out =
        dos->misdescribed || (count_headers(dos, true) == 0 &&
                              (count_headers(dos, false) > 0 || dos->fs.view.fit != VIEW_EXACT));
    if (ruled_out && !insist) {
        return false;
    }
    load(dos);
    return weigh(dos) && !has_fat_for_directory(dos) &&
           (described || (has_right_sides(dos) && has_right_directory(dos)));
}

static void find_unusable(struct dos86 *dos)
{
    for (unsigned cluster = FAT_FIRST_CLUSTER; cluster < dos->cluster_end; cluster++) {
        for (unsigned i = 0; i < dos->layout->cluster_sectors && !dos->unusable[cluster]; i++) {
            struct vfs_place place = dos86_place(dos, dos86_cluster_start(dos, cluster) + i);
            dos->unusable[cluster] = !view_usable(&dos->fs.view, place);
        }
    }
}

int dos86_open(const struct fs_format *format, const struct view *view, bool insist, struct fs **fs,
               struct vfs_error *error)
{
    struct dos86 *dos = calloc(1, sizeof *dos);
    if (dos == NULL) {
        return FAIL(error, -ENOMEM, "out of memory");
    }
    dos86_lay_out(dos, format, view);
    bool fits = recognise(dos, insist) && take_tally(dos).directories == 0;
    if (!fits && !insist) {
        free(dos);
        return -EMEDIUMTYPE;
    }
    dos->convincing = fits;
    find_unusable(dos);
    dos86_count(dos);
    *fs = &dos->fs;
    return 0;
}

int dos86_confirm(struct fs *fs, struct fs_objection *objection)
{
    const struct dos86 *dos = dos86_of(fs);
    struct tally tally = take_tally(dos);
    unsigned flaws = tally.flawed + tally.junk;
    bool is_headless = tally.sound == 0 && count_headers(dos, true) == 0;
    if (!dos->convincing && (flaws > tally.sound || is_headless || has_fat_for_directory(dos))) {
        objection->cause = "much of the directory makes no sense, or disagrees with the FAT";
    }
    objection->is_uneasy = flaws > max_size(TOLERATED_FLAWS, tally.sound);
    return 0;
}

/* ---- Later versions of DOS ---- */

static const char later_dos[] = "a FAT disk of MS-DOS 2 or later, which mtools reads";

static const char *name_reading(const struct fs_format *format, const struct view *view)
{
    struct dos86 dos = {0};
    dos86_lay_out(&dos, format, view);
    if (recognise(&dos, false)) {
        return take_tally(&dos).directories > 0
                   ? "a FAT disk of MS-DOS 2 or later with subdirectories, which mtools reads"
                   : NULL;
    }
    const uint8_t *fat = dos86_sector(&dos, 1);
    bool later_media =
        dos.sector_size == DOS86_PC_SECTOR && dos86_is_header(fat) && fat[0] < MEDIA_FE;
    return later_media ? later_dos : NULL;
}

/* The first sector of an image of any geometry, or NULL. */
static const uint8_t *first_sector(struct disk *disk)
{
    struct vfs_track track = disk_track(disk, 0, 0);
    for (unsigned i = 0; i < track.count; i++) {
        if (track.sectors[i].id == 1 && track.sectors[i].size >= DOS86_RECORD) {
            return track.sectors[i].data;
        }
    }
    /* A raw image has no tracks, but any geometry finds its start. */
    struct geometry geometry = dos86_formats[0].geometry;
    geometry.any_cylinders = true;
    struct view view;
    return view_open(disk, &geometry, 0, &view)
               ? view_read(&view, (struct vfs_place){0, 0, 1}, NULL)
               : NULL;
}

const char *dos86_name_foreign(struct disk *disk)
{
    for (const struct fs_format *row = dos86_formats; row->name != NULL; row++) {
        struct view view;
        for (unsigned variant = 0; view_open(disk, &row->geometry, variant, &view); variant++) {
            const char *name = name_reading(row, &view);
            if (name != NULL) {
                return name;
            }
        }
    }
    return dos86_has_parameters(first_sector(disk)) ? later_dos : NULL;
}
