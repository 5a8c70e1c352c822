/* Checking and repair. The drivers find the flaws; this tells them from a guest's work in hand. */
#include "fslib/volume/volume.h"

#include <errno.h>
#include <stdio.h>

#include "fslib/base/error.h"
#include "fslib/volume/detect/objection.h"

enum { TRIES_ON_A_CHANGING_DISK = 5 };

struct finding {
    struct vfs_flaw flaw;
    struct vfs_error text;
};

struct survey {
    struct vfs_volume *volume;
    bool guest_writing;
    bool excused_any;
    int result;
    struct buffer findings;
};

/* Between a guest's calls, its free map and the sizes of its open files are partly in its RAM. */
static bool is_work_in_hand(const struct survey *survey, const struct vfs_flaw *flaw,
                            const struct fs_name *file)
{
    if (!survey->guest_writing || flaw->kind == VFS_FLAW_BAD_SECTOR) {
        return false;
    }
    if (flaw->kind == VFS_FLAW_LOST_BLOCK || flaw->kind == VFS_FLAW_FAT_COPY ||
        flaw->kind == VFS_FLAW_GAT || flaw->kind == VFS_FLAW_HIT || flaw->kind == VFS_FLAW_SIZE) {
        return true;
    }
    if (file == NULL) {
        return false;
    }
    char path[VFS_PATH_MAX];
    fs_name_to_path(file, path);
    return locks_pin_holder(&survey->volume->store.locks, volume_pin_key(path)) != 0;
}

static void note_flaw(void *context, const struct vfs_flaw *flaw, const struct fs_name *file)
{
    struct survey *survey = context;
    if (is_work_in_hand(survey, flaw, file)) {
        survey->excused_any = true;
        return;
    }
    struct finding finding = {.flaw = *flaw};
    error_set(&finding.text, "%s", flaw->text);
    if (buffer_append(&survey->findings, &finding, sizeof finding) < 0) {
        survey->result = -ENOMEM;
    }
}

static int run_survey(struct vfs_volume *volume, bool repair, struct survey *survey)
{
    buffer_free(&survey->findings);
    *survey = (struct survey){
        .volume = volume,
        .guest_writing = locks_writing_guest(&volume->store.locks) != 0,
    };
    int result = volume_need_fs(volume);
    if (result < 0) {
        return result;
    }
    result = volume->format->driver->check(volume->fs, repair, note_flaw, survey);
    return volume_explain(volume, result < 0 ? result : survey->result);
}

static struct finding *findings_of(const struct survey *survey, size_t *count)
{
    *count = survey->findings.size / sizeof(struct finding);
    return (struct finding *)survey->findings.bytes;
}

static int report_findings(const struct survey *survey, vfs_flaw_fn *report, void *context)
{
    size_t count;
    struct finding *findings = findings_of(survey, &count);
    for (size_t i = 0; i < count && report != NULL; i++) {
        findings[i].flaw.text = findings[i].text.text;
        report(context, &findings[i].flaw);
    }
    return (int)count;
}

const char *vfs_misfit(struct vfs_volume *volume)
{
    /* Only what the user named, or what was kept from before, has not been through detection. */
    if (volume_need_fs(volume) < 0 || volume->fs->confirmed) {
        return NULL;
    }
    return objection_hear(volume->fs, false, &volume->error) < 0 ? volume->error.text : NULL;
}

const char *volume_damage(struct vfs_volume *volume)
{
    if (!volume->damage_known && vfs_misfit(volume) != NULL) {
        volume->damage = volume->error;
        volume->damage_known = true;
    }
    if (!volume->damage_known) {
        struct survey survey = {0};
        int result = run_survey(volume, false, &survey);
        size_t count;
        const struct finding *findings = findings_of(&survey, &count);
        error_set(&volume->damage, "%s", result < 0 ? volume->error.text : "");
        while (count-- > 0) {
            if (findings[count].flaw.stops_writing) {
                error_set(&volume->damage,
                          "the disk is damaged (%s); repair a copy with fsck.vintagefs -y, or use "
                          "the option force",
                          findings[count].text.text);
            }
        }
        /* What was excused counts again once the guest is gone. */
        volume->damage_known = result == 0 && !survey.excused_any;
        buffer_free(&survey.findings);
    }
    return volume->damage.text[0] != '\0' ? volume->damage.text : NULL;
}

bool volume_may_end_early(const struct vfs_volume *volume)
{
    return !disk_stores_marks(volume->disk) &&
           (volume->view.fit != VIEW_EXACT || volume->fs->outreaches_view);
}

bool volume_is_cut_short(struct vfs_volume *volume)
{
    if (!volume_may_end_early(volume)) {
        return false;
    }
    /* The only bad sectors of a raw image are those past its end. */
    struct survey survey = {0};
    bool found = run_survey(volume, false, &survey) < 0; /* a doubt ends in a refusal */
    size_t count;
    const struct finding *findings = findings_of(&survey, &count);
    for (size_t i = 0; i < count && !found; i++) {
        found = findings[i].flaw.kind == VFS_FLAW_BAD_SECTOR && findings[i].flaw.stops_writing;
    }
    buffer_free(&survey.findings);
    return found;
}

int vfs_check(struct vfs_volume *volume, vfs_flaw_fn *report, void *context)
{
    /* A guest may finish between our reading the disk and our asking whether it is writing, so
     * flaws count only on a disk that stayed the same meanwhile. */
    struct survey survey = {0};
    int result = store_refresh(&volume->store, &volume->error);
    for (int attempt = 0; attempt < TRIES_ON_A_CHANGING_DISK && result == 0; attempt++) {
        volume_follow_store(volume);
        result = run_survey(volume, false, &survey);
        if (result < 0 || survey.findings.size == 0) {
            break;
        }
        result = store_refresh(&volume->store, &volume->error);
        if (volume->loaded == volume->store.reloads) {
            break;
        }
    }
    volume_follow_store(volume);
    result = result < 0 ? result : report_findings(&survey, report, context);
    buffer_free(&survey.findings);
    return result;
}

struct repair {
    struct survey *before, *after;
};

static int repair_disk(struct vfs_volume *volume, const void *context)
{
    const struct repair *repair = context;
    int holder = locks_any_pin_holder(&volume->store.locks);
    if (holder != 0) {
        return volume_busy(volume, holder, NULL);
    }
    /* Under the wrong format, what looks like damage is somebody's data. */
    bool fits = vfs_misfit(volume) == NULL;
    int result = volume_need_fs(volume);
    if (result == 0 && fits && volume->named_format == NULL) {
        result = objection_hear(volume->fs, true, &volume->error);
    }
    if (result < 0) {
        return result;
    }
    volume->damage_known = false;
    /* Even with force: a repair could grow the image, or cut a file to fit it. */
    result = run_survey(volume, fits && !volume_is_cut_short(volume), repair->before);
    volume_drop_fs(volume);
    return result < 0 ? result : run_survey(volume, false, repair->after);
}

int vfs_repair(struct vfs_volume *volume, vfs_flaw_fn *report, void *context)
{
    struct survey before = {0};
    struct survey after = {0};
    int result = volume_change(volume, repair_disk, &(struct repair){&before, &after});
    if (result == 0) {
        report_findings(&before, report, context);
        result = report_findings(&after, NULL, NULL);
    }
    buffer_free(&before.findings);
    buffer_free(&after.findings);
    return result;
}
