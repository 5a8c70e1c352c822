/* Every format is tried, the readings are ranked, and the best must agree with the disk's content,
 * and give the same files as each one that cannot be ruled out. docs/internals/detection.md gives
 * the reasoning. */
#include "fslib/volume/detect/detect.h"

#include <errno.h>

#include "fslib/base/error.h"
#include "fslib/volume/detect/objection.h"

/* What the driver of any table before the given one takes the disk for, or NULL. */
static const char *foreign_name(struct disk *disk, struct catalog *catalog, enum catalog_table end)
{
    const char *name = NULL;
    for (unsigned table = CATALOG_LDOS; name == NULL && table < end; table++) {
        const struct fs_driver *driver = catalog_rows(catalog, table)->driver;
        name = driver->name_foreign != NULL ? driver->name_foreign(disk) : NULL;
    }
    return name;
}

/* An empty CP/M directory is only filler, which an unused part of any other disk is too. */
static bool is_foreign(const struct contest *contest, struct catalog *catalog)
{
    const struct fs *best = contest->best;
    return best == NULL || (reading_is_cpm(best) && best->fit.evidence == FS_BLANK &&
                            foreign_name(contest->disk, catalog, CATALOG_CPM) != NULL);
}

static int refuse_foreign(struct disk *disk, struct catalog *catalog, struct vfs_error *error)
{
    char shape[VFS_MESSAGE_MAX];
    disk_describe(disk, shape, sizeof shape);
    const char *name = foreign_name(disk, catalog, CATALOG_SYSTEM);
    if (name != NULL) {
        error_set(error,
                  "it seems to be %s (%s); no known format fits it, but format= can name one", name,
                  shape);
        if (error != NULL && foreign_name(disk, catalog, CATALOG_CPM) == NULL) {
            error_set(error, "%s%s", error->text, catalog_advice(catalog));
            objection_advise(disk, error);
        }
        return -EMEDIUMTYPE;
    }
    return FAIL(error, -EMEDIUMTYPE,
                "it is %s, with no LDOS, M/OS-80, CP/M or 86-DOS directory; if you know its "
                "format, name it with format=",
                shape);
}

static int refuse_ambiguous(const struct fs *one, const struct fs *other, struct vfs_error *error)
{
    const char *first = one->format->name;
    const char *second = other->format->name;
    if (one->format == other->format && one->view.step != other->view.step) {
        return FAIL(error, -ENOTUNIQ,
                    "it is twice the size of %s, and a second side may lie between its tracks or "
                    "after them; format=%s takes it to lie between, or else cut a copy in half",
                    first, first);
    }
    if (one->format == other->format) {
        return FAIL(error, -ENOTUNIQ,
                    "%s fits it in two ways, which give different files; format=%s takes the "
                    "likelier one",
                    first, first);
    }
    return FAIL(error, -ENOTUNIQ,
                "it fits both %s and %s, which give different files; choose one with format=%s or "
                "format=%s",
                first, second, first, second);
}

/* A format that nobody asked for does not overrule one of ours only by using the second side. */
static bool stands_in_contest(const struct contest *contest, struct fs *other)
{
    return reading_is_rival(contest->best, other) ||
           (contest->consulted && other->view.spares_side && reading_is_flawless(other));
}

static int decide(const struct contest *contest, struct vfs_error *error)
{
    struct fs *best = contest->best;
    const struct fs_format *twin = NULL;
    for (const struct reading *reading = contest->first; reading != NULL; reading = reading->next) {
        struct fs *other = reading->fs;
        if (other == best || !stands_in_contest(contest, other)) {
            continue;
        }
        if (!reading_same_files(best, other)) {
            return refuse_ambiguous(best, other, error);
        }
        if (twin == NULL && other->format->family != best->format->family &&
            reading_same_layout(best, other)) {
            twin = other->format;
        }
    }
    best->twin = twin;
    best->confirmed = true;
    return 0;
}

int detect_format(struct disk *disk, struct catalog *catalog, struct fs **fs,
                  struct vfs_error *error)
{
    struct contest contest = {.disk = disk};
    for (int table = 0; table < CATALOG_SYSTEM; table++) {
        contest_enter_rows(&contest, catalog_rows(catalog, table), ADMIT_FITTING);
    }
    if (reading_leaves_doubt(contest.best)) {
        contest_consult_system(&contest, catalog);
    } else if (contest.best->fit.evidence == FS_BLANK) {
        /* What is blank to one format may have all of another's files in its boot area. */
        contest_enter_rows(&contest, catalog_rows(catalog, CATALOG_OTHER_MAKERS), ADMIT_FLAWLESS);
    }
    int result = is_foreign(&contest, catalog) ? refuse_foreign(disk, catalog, error)
                                               : objection_hear_best(&contest, catalog, error);
    result = result < 0 ? result : decide(&contest, error);
    return contest_conclude(&contest, result, fs, error);
}

int detect_as(struct disk *disk, const struct fs_format *format, bool insist, struct fs **fs,
              struct vfs_error *error)
{
    return contest_of_one(disk, format, insist, fs, error);
}

bool detect_supersedes(struct fs *found, struct fs *old)
{
    return reading_compare(found, old) > 0 && !reading_is_rival(found, old);
}

static bool same_tracks(const struct geometry *one, const struct geometry *other)
{
    return one->heads == other->heads && one->first_id == other->first_id &&
           one->track.sectors == other->track.sectors &&
           one->track.sector_size == other->track.sector_size &&
           one->first_track.sectors == other->first_track.sectors;
}

enum detect_guess detect_geometry(struct disk *disk, struct catalog *catalog, struct view *view)
{
    enum detect_guess guess = DETECT_NONE;
    for (int table = 0; table < CATALOG_SYSTEM; table++) {
        for (const struct fs_format *row = catalog_rows(catalog, table); row->name != NULL; row++) {
            struct view trial;
            if (!view_open(disk, &row->geometry, 0, &trial) || trial.fit != VIEW_EXACT ||
                trial.geometry.cylinders != row->geometry.cylinders) {
                continue;
            }
            if (guess == DETECT_NONE) {
                *view = trial;
                guess = DETECT_ONLY;
            } else if (!same_tracks(&view->geometry, &trial.geometry)) {
                return DETECT_ONE_OF_SEVERAL;
            }
        }
    }
    return guess;
}
