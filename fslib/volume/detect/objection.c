#include "fslib/volume/detect/objection.h"

#include <errno.h>
#include <string.h>

#include "fslib/base/error.h"

enum { SUGGESTION_ROUNDS = 3 };

/* A reading by the definition that an objection gives. */
struct suggestion {
    struct vfs_error text;
    struct diskdefs *diskdefs;
    struct fs *fs; /* NULL if there is none */
};

static int ask_driver(struct fs *fs, struct fs_objection *objection)
{
    *objection = (struct fs_objection){0};
    const struct fs_driver *driver = fs->format->driver;
    return driver->confirm != NULL ? driver->confirm(fs, objection) : 0;
}

static void drop_suggestion(struct suggestion *suggestion)
{
    fs_close(suggestion->fs);
    diskdefs_free(suggestion->diskdefs);
    *suggestion = (struct suggestion){0};
}

/* The wrong reading may have seen too few files to settle the order, so each suggestion is put to
 * the same test. Only one that passes is kept. */
static void follow_objection(struct disk *disk, struct fs_objection objection,
                             struct suggestion *suggestion)
{
    for (int round = 0; round < SUGGESTION_ROUNDS && objection.diskdef.text[0] != '\0'; round++) {
        suggestion->text = objection.diskdef;
        const char *text = suggestion->text.text;
        int result =
            diskdefs_parse((const uint8_t *)text, strlen(text), false, &suggestion->diskdefs, NULL);
        if (result == 0) {
            result = contest_of_one(disk, diskdefs_formats(suggestion->diskdefs), true,
                                    &suggestion->fs, NULL);
        }
        result = result != 0 ? result : ask_driver(suggestion->fs, &objection);
        if (result == 0 && objection.cause == NULL && !objection.is_uneasy &&
            reading_has_few_flaws(suggestion->fs)) {
            return;
        }
        drop_suggestion(suggestion);
        if (result < 0) {
            return;
        }
    }
}

/* Unless the objection at hand leads to a flawless reading, the disk may be any of our formats of
 * its size in another order. objection may be NULL. */
static void suggest(struct disk *disk, const struct fs_objection *objection,
                    struct suggestion *best)
{
    *best = (struct suggestion){0};
    if (objection != NULL) {
        follow_objection(disk, *objection, best);
    }
    bool settled = best->fs != NULL && reading_is_flawless(best->fs);
    for (const struct fs_format *row = cpm_formats; !settled && row->name != NULL; row++) {
        struct contest contest = {.disk = disk};
        struct fs_objection other;
        struct suggestion suggestion = {0};
        contest_enter(&contest, row, ADMIT_ANY_EXACT, NULL);
        if (contest.best != NULL && ask_driver(contest.best, &other) == 0) {
            follow_objection(disk, other, &suggestion);
        }
        if (suggestion.fs != NULL &&
            (best->fs == NULL || reading_score(suggestion.fs) > reading_score(best->fs))) {
            drop_suggestion(best);
            *best = suggestion;
        } else {
            drop_suggestion(&suggestion);
        }
        contest_end(&contest, NULL);
    }
}

static void add_suggestion(const struct suggestion *suggestion, struct vfs_error *error)
{
    if (suggestion->fs != NULL && error != NULL) {
        error_set(error,
                  "%s; to open it as it seems to be, save this in a file and give diskdefs=FILE "
                  "and format=found: %s",
                  error->text, suggestion->text.text);
    }
}

static int refuse_misfit(const struct fs *fs, const struct fs_objection *objection,
                         const struct suggestion *suggestion, struct vfs_error *error)
{
    error_set(error, "the format %s does not fit: %s", fs->format->name, objection->cause);
    add_suggestion(suggestion, error);
    return -EMEDIUMTYPE;
}

int objection_hear(struct fs *fs, bool strict, struct vfs_error *error)
{
    struct fs_objection objection;
    if (ask_driver(fs, &objection) < 0) {
        return FAIL(error, -ENOMEM, "out of memory");
    }
    if (objection.cause == NULL && strict && objection.is_uneasy) {
        return FAIL(error, -EMEDIUMTYPE,
                    "its files do not confirm that it is %s; if they read rightly, say so with "
                    "format=%s",
                    fs->format->name, fs->format->name);
    }
    if (objection.cause == NULL) {
        fs->confirmed = true;
        return 0;
    }
    struct suggestion suggestion = {0};
    follow_objection(fs->view.disk, objection, &suggestion);
    int result = refuse_misfit(fs, &objection, &suggestion, error);
    drop_suggestion(&suggestion);
    return result;
}

/* Leaves only the readings that are the suggested one under a name of their own. */
static void keep_agreeing(struct contest *contest, struct fs *suggested)
{
    struct contest old = *contest;
    *contest = (struct contest){.disk = old.disk, .out_of_memory = old.out_of_memory};
    for (struct reading *reading = old.first; reading != NULL; reading = reading->next) {
        struct fs *fs = reading->fs;
        if (suggested != NULL && fs->view.fit >= suggested->view.fit &&
            fs->fit.flaws <= suggested->fit.flaws && reading_same_files(fs, suggested) &&
            objection_hear(fs, false, NULL) == 0) {
            reading->fs = NULL;
            contest_admit(contest, fs);
        }
    }
    contest_end(&old, NULL);
}

/* Whether only a directory speaks for the best reading, and not even its size and our own table. */
static bool is_guess(const struct contest *contest)
{
    return reading_leaves_doubt(contest->best) ||
           (contest->best_is_consulted && contest->best->fit.evidence != FS_SIGNED);
}

int objection_hear_best(struct contest *contest, struct catalog *catalog, struct vfs_error *error)
{
    struct fs_objection objection;
    int result = ask_driver(contest->best, &objection);
    contest->out_of_memory = contest->out_of_memory || result < 0;
    if (objection.cause == NULL && objection.is_uneasy && is_guess(contest)) {
        objection.cause = "its files have gaps, or break at the ends of their sectors";
    }
    if (result < 0 || objection.cause == NULL) {
        return result;
    }
    struct suggestion suggestion;
    suggest(contest->disk, &objection, &suggestion);
    result = refuse_misfit(contest->best, &objection, &suggestion, error);
    if (!contest->consulted) {
        contest_consult_system(contest, catalog);
    }
    keep_agreeing(contest, suggestion.fs);
    drop_suggestion(&suggestion);
    return contest->best != NULL ? 0 : result;
}

void objection_advise(struct disk *disk, struct vfs_error *error)
{
    struct suggestion suggestion;
    suggest(disk, NULL, &suggestion);
    add_suggestion(&suggestion, error);
    drop_suggestion(&suggestion);
}
