#include "fslib/fs/mend.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/buffer.h"
#include "fslib/base/bytes.h"

/* ---- Names ---- */

struct named_file {
    fs_id id;
    struct fs_name name;
};

struct roll {
    struct named_file *files;
    size_t count;
};

static int take_roll(struct fs *fs, struct roll *roll)
{
    struct fs_summary summary;
    fs->format->driver->summarize(fs, &summary);
    *roll = (struct roll){.files = calloc(summary.slots, sizeof *roll->files)};
    if (roll->files == NULL) {
        return -ENOMEM;
    }
    for (fs_id id = 0; id < summary.slots; id++) {
        struct fs_file file;
        if (fs->format->driver->stat(fs, id, &file)) {
            roll->files[roll->count++] = (struct named_file){id, file.name};
        }
    }
    return 0;
}

/* Whether one of the first count files has the name. */
static bool is_on_roll(const struct roll *roll, size_t count, const struct fs_name *name)
{
    for (size_t i = 0; i < count; i++) {
        if (memcmp(&roll->files[i].name, name, sizeof *name) == 0) {
            return true;
        }
    }
    return false;
}

/* Fills the stem with the lowest number that makes the name new: NOTES001. */
static struct fs_name unused_name(const struct roll *roll, const struct fs_name *like)
{
    struct fs_name name = *like;
    for (size_t i = FS_STEM_LENGTH; i > 0 && name.text[i - 1] == ' '; i--) {
        name.text[i - 1] = '0';
    }
    uint16_t number = 0;
    do {
        char digits[FS_STEM_LENGTH];
        size_t length = (size_t)snprintf(digits, sizeof digits, "%d", ++number);
        memcpy(name.text + FS_STEM_LENGTH - length, digits, length);
    } while (is_on_roll(roll, roll->count, &name));
    return name;
}

/* Reports each file that repeats an earlier one's name or, without a reporter, renames it. */
static int visit_duplicates(struct fs *fs, const struct fs_reporter *reporter)
{
    struct roll roll;
    int result = take_roll(fs, &roll);
    for (size_t i = 0; result == 0 && i < roll.count; i++) {
        struct named_file *file = &roll.files[i];
        if (!is_on_roll(&roll, i, &file->name)) {
            continue;
        }
        if (reporter != NULL) {
            fs_report(reporter, VFS_FLAW_DUPLICATE_NAME, 0, &file->name,
                      "another file has the same name");
        } else {
            file->name = unused_name(&roll, &file->name);
            result = fs->format->driver->rename(fs, &file->id, &file->name);
        }
    }
    free(roll.files);
    return result;
}

int fs_create_lost_file(struct fs *fs, fs_id *id)
{
    struct roll roll;
    int result = take_roll(fs, &roll);
    if (result < 0) {
        return result;
    }
    struct fs_name name = {0};
    memcpy(name.text, "LOST0000CHK", sizeof name.text);
    name = unused_name(&roll, &name);
    free(roll.files);
    return fs->format->driver->create(fs, &name, id);
}

/* ---- Comparing the flaws before and after a repair ---- */

struct finding {
    struct vfs_flaw flaw;
    bool has_file;
    struct fs_name file;
    char text[VFS_MESSAGE_MAX];
};

struct findings {
    struct buffer list;
    int failure;
};

static void keep_finding(void *context, const struct vfs_flaw *flaw, const struct fs_name *file)
{
    struct findings *findings = context;
    struct finding finding = {.flaw = *flaw, .has_file = file != NULL};
    if (file != NULL) {
        finding.file = *file;
    }
    snprintf(finding.text, sizeof finding.text, "%s", flaw->text);
    if (findings->failure == 0) {
        findings->failure = buffer_append(&findings->list, &finding, sizeof finding);
    }
}

static int examine(struct fs *fs, const struct fs_checker *checker,
                   const struct fs_reporter *reporter)
{
    int result = checker->examine(fs, reporter);
    return result < 0 ? result : visit_duplicates(fs, reporter);
}

static int collect(struct fs *fs, const struct fs_checker *checker, struct findings *findings)
{
    struct fs_reporter reporter = {.report = keep_finding, .context = findings};
    int result = examine(fs, checker, &reporter);
    return result < 0 ? result : findings->failure;
}

static bool take_finding(const struct findings *findings, size_t index, struct finding *finding)
{
    if (index >= findings->list.size / sizeof *finding) {
        return false;
    }
    memcpy(finding, findings->list.bytes + index * sizeof *finding, sizeof *finding);
    finding->flaw.text = finding->text;
    return true;
}

static bool is_among(const struct findings *findings, const struct finding *sought)
{
    const struct buffer *list = &findings->list;
    for (size_t at = 0; at < list->size; at += sizeof *sought) {
        const char *text = (const char *)list->bytes + at + offsetof(struct finding, text);
        if (strcmp(text, sought->text) == 0) {
            return true;
        }
    }
    return false;
}

/* Passes on the findings that are not among the others. */
static void report_missing(const struct findings *findings, const struct findings *others,
                           bool repaired, const struct fs_reporter *reporter)
{
    struct finding finding;
    for (size_t i = 0; reporter->report != NULL && take_finding(findings, i, &finding); i++) {
        if (!is_among(others, &finding)) {
            finding.flaw.repaired = repaired;
            reporter->report(reporter->context, &finding.flaw,
                             finding.has_file ? &finding.file : NULL);
        }
    }
}

int fs_run_checker(struct fs *fs, const struct fs_checker *checker,
                   const struct fs_reporter *reporter)
{
    if (!reporter->repair) {
        return examine(fs, checker, reporter);
    }
    struct findings before = {0};
    struct findings after = {0};
    int result = collect(fs, checker, &before);
    if (result == 0 && before.list.size > 0) {
        result = checker->mend(fs);
        result = result < 0 ? result : visit_duplicates(fs, NULL);
        result = result < 0 ? result : collect(fs, checker, &after);
    }
    if (result == 0) {
        report_missing(&before, &after, true, reporter);
        report_missing(&after, &(struct findings){0}, false, reporter);
    }
    buffer_free(&before.list);
    buffer_free(&after.list);
    return result;
}

int fs_attempt(struct fs *fs, size_t state_size, fs_step_fn *step, unsigned where)
{
    struct buffer before = {0};
    size_t savepoint = disk_savepoint(fs->view.disk);
    int result = buffer_append(&before, fs, state_size);
    if (result < 0) {
        return result;
    }
    result = step(fs, where);
    if (result == -ENOSPC || result == -EIO) {
        disk_undo(fs->view.disk, savepoint);
        memcpy(fs, before.bytes, state_size);
        result = 0;
    }
    buffer_free(&before);
    return result;
}

/* ---- Sectors and files ---- */

bool fs_is_filler(const uint8_t *bytes, size_t size)
{
    static const uint8_t patterns[][2] = {
        {0x00, 0x00}, {0xE5, 0xE5}, {0xF6, 0xF6}, {0x6D, 0xB6}, {0xDB, 0x6D}};
    for (size_t i = 0; i < COUNT_OF(patterns); i++) {
        if (memcmp(bytes, patterns[i], 2) == 0) {
            return memcmp(bytes, bytes + 2, size - 2) == 0;
        }
    }
    return false;
}

bool fs_is_bad_sector(const struct view *view, struct vfs_place place)
{
    if (view_usable(view, place)) {
        return false;
    }
    for (unsigned i = 0; i < view->geometry.track.sectors; i++) {
        place.id = view->geometry.first_id + i;
        if (view_usable(view, place)) {
            return true;
        }
    }
    return false;
}

bool fs_is_past_end(const struct view *view, struct vfs_place place)
{
    return view_read(view, place, NULL) == NULL && view_usable(view, place);
}

unsigned fs_traits_of_unreadable(const struct view *view, struct vfs_place place)
{
    return fs_is_past_end(view, place) ? FS_STOPS_WRITING : 0;
}

int fs_hold_file(struct fs *fs, fs_id id)
{
    struct fs_file file;
    if (fs->hold == NULL || !fs->format->driver->stat(fs, id, &file)) {
        return 0;
    }
    return fs->hold(fs->hold_context, &file.name);
}
