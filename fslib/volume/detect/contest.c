#include "fslib/volume/detect/contest.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/error.h"

enum {
    FLAW_WEIGHT = 2, /* in sound entries */
    FEW_FLAWS = 2,   /* however small the directory */
    FEW_FLAWS_SHARE = 16,
};

/* ---- Ranking ---- */

bool reading_is_cpm(const struct fs *fs)
{
    return fs->format->driver->cpm_parameters != NULL;
}

bool reading_has_few_flaws(const struct fs *fs)
{
    return fs->fit.flaws <= FEW_FLAWS + fs->fit.sound / FEW_FLAWS_SHARE;
}

static bool is_firm(const struct fs *fs)
{
    return fs->view.fit == VIEW_EXACT && reading_has_few_flaws(fs);
}

bool reading_is_flawless(const struct fs *fs)
{
    return fs->fit.flaws == 0 && fs->fit.sound > 0;
}

static int compare_numbers(long one, long other)
{
    return (one > other) - (one < other);
}

static int compare_cpm_classes(const struct fs *one, const struct fs *other)
{
    int order = compare_numbers(one->fit.sound > 0, other->fit.sound > 0);
    return order != 0 ? order : compare_numbers(is_firm(one), is_firm(other));
}

long reading_score(const struct fs *fs)
{
    return (long)fs->fit.sound - FLAW_WEIGHT * (long)fs->fit.flaws;
}

int reading_compare(const struct fs *one, const struct fs *other)
{
    int order = compare_numbers(one->fit.evidence, other->fit.evidence);
    if (order == 0 && reading_is_cpm(one) && reading_is_cpm(other)) {
        order = compare_cpm_classes(one, other);
        order = order != 0 ? order : compare_numbers(reading_score(one), reading_score(other));
    }
    order = order != 0 ? order : compare_numbers(other->fit.flaws, one->fit.flaws);
    return order != 0 ? order : compare_numbers(one->view.fit, other->view.fit);
}

bool reading_same_layout(struct fs *one, struct fs *other)
{
    if (!reading_is_cpm(one) || !reading_is_cpm(other)) {
        return false;
    }
    struct vfs_cpm_parameters a;
    struct vfs_cpm_parameters b;
    one->format->driver->cpm_parameters(one, &a);
    other->format->driver->cpm_parameters(other, &b);
    return memcmp(&a, &b, sizeof a) == 0;
}

bool reading_is_rival(struct fs *best, struct fs *other)
{
    if (!reading_is_cpm(best) || !reading_is_cpm(other)) {
        return reading_compare(best, other) == 0;
    }
    if (best->fit.evidence != other->fit.evidence ||
        (best->fit.sound > 0) != (other->fit.sound > 0)) {
        return false;
    }
    /* With something amiss in both, the one that finds as many entries elsewhere may be the true
     * one, damaged, and the best a wrong one that happens to miss the damage. */
    if (best->fit.flaws > 0 && other->fit.sound >= best->fit.sound &&
        other->view.fit == VIEW_EXACT && !reading_same_layout(best, other)) {
        return true;
    }
    return is_firm(best) == is_firm(other) && other->fit.flaws <= best->fit.flaws &&
           (best->fit.flaws == 0 || 2 * other->fit.sound >= best->fit.sound);
}

/* ---- Gathering readings ---- */

void contest_end(struct contest *contest, const struct fs *kept)
{
    while (contest->first != NULL) {
        struct reading *reading = contest->first;
        contest->first = reading->next;
        if (reading->fs != kept) {
            fs_close(reading->fs);
        }
        free(reading);
    }
}

void contest_admit(struct contest *contest, struct fs *fs)
{
    struct reading *reading = calloc(1, sizeof *reading);
    if (reading == NULL) {
        contest->out_of_memory = true;
        fs_close(fs);
        return;
    }
    reading->fs = fs;
    *(contest->last == NULL ? &contest->first : &contest->last->next) = reading;
    contest->last = reading;
    const struct fs *best = contest->best;
    int order = best == NULL ? 1 : reading_compare(fs, best);
    /* Dumps keep a spare side between the tracks more often than after them. */
    if (order > 0 ||
        (order == 0 && fs->format == best->format && fs->view.step > best->view.step)) {
        contest->best = fs;
    }
}

void contest_enter(struct contest *contest, const struct fs_format *format,
                   enum admission admission, struct vfs_error *error)
{
    bool insist = admission != ADMIT_FITTING && admission != ADMIT_FLAWLESS;
    bool strict = admission == ADMIT_FLAWLESS || admission == ADMIT_UNMARKED;
    struct view view;
    for (unsigned variant = 0; view_open(contest->disk, &format->geometry, variant, &view);
         variant++) {
        if ((strict || admission == ADMIT_ANY_EXACT) && view.fit != VIEW_EXACT) {
            continue;
        }
        struct fs *fs;
        int result = format->driver->open(format, &view, insist, &fs, error);
        if (result < 0) {
            contest->out_of_memory = contest->out_of_memory || result == -ENOMEM;
        } else if (strict && !reading_is_flawless(fs) &&
                   !(admission == ADMIT_FLAWLESS && fs->fit.evidence == FS_SIGNED)) {
            fs_close(fs);
        } else {
            contest_admit(contest, fs);
        }
    }
}

void contest_enter_rows(struct contest *contest, const struct fs_format *rows,
                        enum admission admission)
{
    for (; rows->name != NULL; rows++) {
        contest_enter(contest, rows, admission, NULL);
    }
}

bool reading_leaves_doubt(const struct fs *best)
{
    return best == NULL ||
           (reading_is_cpm(best) && best->fit.evidence != FS_SIGNED &&
            (best->fit.flaws > 0 || best->view.fit != VIEW_EXACT || best->view.padded_first_track));
}

void contest_consult_system(struct contest *contest, struct catalog *catalog)
{
    const struct reading *before = contest->last;
    const struct fs *best = contest->best;
    contest_enter_rows(contest, catalog_rows(catalog, CATALOG_OTHER_MAKERS), ADMIT_FLAWLESS);
    if (contest->best != best && contest->best->fit.evidence == FS_SIGNED) {
        return;
    }
    contest_enter_rows(contest, catalog_rows(catalog, CATALOG_SYSTEM), ADMIT_FLAWLESS);
    contest->consulted = contest->last != before;
    contest->best_is_consulted = contest->best != best;
    if (contest->consulted) {
        contest_enter_rows(contest, catalog_rows(catalog, CATALOG_CPM), ADMIT_UNMARKED);
    }
}

/* ---- Comparing files ---- */

static bool next_file(struct fs *fs, fs_id *id, struct fs_file *file)
{
    struct fs_summary summary;
    fs->format->driver->summarize(fs, &summary);
    for (; *id < summary.slots; (*id)++) {
        if (fs->format->driver->stat(fs, *id, file)) {
            return true;
        }
    }
    return false;
}

static bool same_content(struct fs *one, fs_id one_id, struct fs *other, fs_id other_id,
                         size_t size)
{
    uint8_t *data = malloc(2 * size + 1);
    if (data == NULL) {
        return false;
    }
    int result = one->format->driver->read(one, one_id, data);
    bool same = result == other->format->driver->read(other, other_id, data + size) &&
                (result < 0 || memcmp(data, data + size, size) == 0);
    free(data);
    return same;
}

bool reading_same_files(struct fs *one, struct fs *other)
{
    for (fs_id one_id = 0, other_id = 0;; one_id++, other_id++) {
        struct fs_file a;
        struct fs_file b;
        bool more = next_file(one, &one_id, &a);
        if (more != next_file(other, &other_id, &b)) {
            return false;
        }
        if (!more) {
            return true;
        }
        if (memcmp(&a.name, &b.name, sizeof a.name) != 0 || a.size != b.size ||
            !same_content(one, one_id, other, other_id, a.size)) {
            return false;
        }
    }
}

/* ---- The end ---- */

int contest_conclude(struct contest *contest, int result, struct fs **fs, struct vfs_error *error)
{
    /* A reading that could not be tried might have been the true one. */
    if (contest->out_of_memory) {
        result = FAIL(error, -ENOMEM, "out of memory");
    }
    *fs = result == 0 ? contest->best : NULL;
    contest_end(contest, *fs);
    return result;
}

int contest_of_one(struct disk *disk, const struct fs_format *format, bool insist, struct fs **fs,
                   struct vfs_error *error)
{
    struct contest contest = {.disk = disk};
    struct vfs_error cause = {""};
    contest_enter(&contest, format, insist ? ADMIT_NAMED : ADMIT_FITTING, &cause);
    if (contest.best != NULL) {
        return contest_conclude(&contest, 0, fs, error);
    }
    if (cause.text[0] == '\0') {
        char shape[VFS_MESSAGE_MAX];
        disk_describe(disk, shape, sizeof shape);
        error_set(&cause, "it is %s", shape);
    }
    error_set(error, "the format %s does not fit: %s", format->name, cause.text);
    return contest_conclude(&contest, -EMEDIUMTYPE, fs, error);
}
