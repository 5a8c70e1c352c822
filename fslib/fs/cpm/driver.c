/* Opening and making a filesystem, and the driver's table. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/error.h"
#include "fslib/fs/cpm/entry.h"
#include "fslib/fs/erased.h"

static void cpm_close(struct fs *fs)
{
    struct cpm *cpm = cpm_of(fs);
    free(cpm->skew);
    free(cpm->directory);
    free(cpm->kinds);
    free(cpm->slots);
    free(cpm->claims);
    free(cpm->uses);
    free(cpm);
}

static int load(struct cpm *cpm, bool insist, struct vfs_error *error)
{
    const struct view *view = &cpm->fs.view;
    if (view->geometry.raw_offset != 0 && disk_stores_marks(view->disk)) {
        return FAIL(error, -EMEDIUMTYPE, "a definition with an offset needs a raw image");
    }
    if (view->geometry.first_track.sectors > 0 &&
        cpm->layout.boot_sectors < view->geometry.track.sectors) {
        return FAIL(error, -EMEDIUMTYPE, "a short first track can only be a boot track");
    }
    int result = cpm_build_skew(cpm);
    if (result < 0) {
        return result;
    }
    if (!cpm_apply_label(cpm)) {
        return FAIL(error, -EMEDIUMTYPE, "its label describes a directory that cannot be read");
    }
    enum cpm_verdict marks = cpm_read_marks(cpm);
    if (marks == CPM_DENIED && !insist) {
        return FAIL(error, -EMEDIUMTYPE, "its first sector names another format");
    }
    result = cpm_load_directory(cpm, insist ? cpm->layout.entries : cpm_most_junk(cpm, marks));
    if (result == 0) {
        cpm_judge(cpm, marks);
        result = cpm->convincing || insist ? 0 : -EMEDIUMTYPE;
    }
    if (result < 0) {
        return FAIL(error, result, "its directory cannot be read in this format");
    }
    cpm_withhold_bad_blocks(cpm);
    return 0;
}

static int cpm_open(const struct fs_format *format, const struct view *view, bool insist,
                    struct fs **fs, struct vfs_error *error)
{
    struct cpm *cpm = calloc(1, sizeof *cpm);
    if (cpm == NULL) {
        return -ENOMEM;
    }
    cpm->fs.format = format;
    cpm->fs.view = *view;
    cpm->layout = *(const struct cpm_layout *)format->layout;
    cpm->label = CPM_NO_SLOT;
    int result = load(cpm, insist, error);
    if (result < 0) {
        cpm_close(&cpm->fs);
        return result;
    }
    *fs = &cpm->fs;
    return 0;
}

/* ---- Making ---- */

static int start_stamps(struct cpm *cpm)
{
    int result = cpm_add_stamps(cpm);
    if (result == 0) {
        result = cpm_add_label(cpm);
    }
    if (result < 0) {
        return result;
    }
    cpm_entry(cpm, cpm->label)[ENTRY_MODE] |= LABEL_CREATE_STAMPS | LABEL_UPDATE_STAMPS;
    return cpm_save_slot(cpm, cpm->label);
}

static int write_label(struct cpm *cpm, const char *label, struct vfs_error *error)
{
    if (cpm->layout.dialect != CPM_PLUS && !cpm_is_mos80(cpm)) {
        return FAIL(error, -EINVAL, "the system of %s has no labels; leave the label out",
                    cpm->fs.format->name);
    }
    char capitals[VFS_VALUE_MAX] = "";
    for (size_t i = 0; label[i] != '\0' && i + 1 < sizeof capitals; i++) {
        capitals[i] = label[i] >= 'a' && label[i] <= 'z' ? label[i] - 'a' + 'A' : label[i];
    }
    int result = cpm_set_label_attribute(cpm, "label", capitals);
    if (result == -EINVAL) {
        error_set(error, "the label is too long: %s holds %d characters", cpm->fs.format->name,
                  cpm_is_mos80(cpm) ? FS_STEM_LENGTH : FS_NAME_LENGTH);
    }
    return result;
}

/* Formatting has filled the directory with free entries already. */
static int furnish(struct cpm *cpm, const char *label, struct vfs_error *error)
{
    int result = cpm_write_boot(&cpm->fs, NULL, 0);
    if (result == 0) {
        result = cpm_write_seal(cpm);
    }
    if (result == 0 && cpm->layout.dialect == CPM_PLUS) {
        result = start_stamps(cpm);
    }
    if (result == 0 && cpm->layout.needs_label) {
        result = cpm_add_label(cpm);
    }
    if (result < 0) {
        return FAIL(error, result, "cannot write the directory: %s", strerror(-result));
    }
    return label == NULL || label[0] == '\0' ? 0 : write_label(cpm, label, error);
}

static int cpm_make(const struct fs_format *format, const struct view *view, const char *label,
                    struct vfs_error *error)
{
    struct fs *fs;
    int result = cpm_open(format, view, true, &fs, error);
    if (result == 0) {
        result = furnish(cpm_of(fs), label, error);
        cpm_close(fs);
    }
    return result;
}

/* ---- The disk as a whole ---- */

static void cpm_summarize(struct fs *fs, struct fs_summary *summary)
{
    const struct cpm *cpm = cpm_of(fs);
    *summary = (struct fs_summary){
        .users = cpm_is_mos80(cpm) || cpm_is_shared(cpm) ? 1 : FS_USERS,
        .date_kind = cpm->has_stamps ? VFS_DATE_MINUTE : VFS_UNDATED,
        .size_step = cpm_size_step(cpm),
        .block_size = cpm->layout.block_size,
        .blocks = cpm->layout.blocks,
        .free_blocks = cpm->free_blocks,
        .slots = cpm->layout.entries,
        .free_slots = cpm->free_slots,
        .slot_bytes = cpm->layout.entry_extents * CPM_EXTENT,
    };
    cpm_get_label_attribute(cpm, "label", summary->label);
}

static void cpm_map_blocks(struct fs *fs, uint8_t *uses)
{
    const struct cpm *cpm = cpm_of(fs);
    memcpy(uses, cpm->uses, cpm->layout.blocks);
}

static int cpm_check(struct fs *fs, bool repair, fs_flaw_fn *report, void *context)
{
    static const struct fs_checker checker = {cpm_examine, cpm_mend};
    return fs_run_checker(fs, &checker, &(struct fs_reporter){report, context, repair});
}

static void cpm_parameters(struct fs *fs, struct vfs_cpm_parameters *parameters)
{
    const struct cpm *cpm = cpm_of(fs);
    const struct track_shape *track = &fs->view.geometry.track;
    *parameters = (struct vfs_cpm_parameters){
        .sectors_per_track = track->sectors,
        .sector_size = track->sector_size,
        .block_size = cpm->layout.block_size,
        .extent_mask = cpm->layout.entry_extents - 1,
        .last_block = cpm->layout.blocks - 1,
        .last_entry = cpm->layout.entries - 1,
        .directory_blocks = cpm_system_blocks(cpm),
        .reserved_tracks = cpm->layout.boot_sectors / track->sectors,
    };
}

/* Where the boot area ends within a track, the tracks of files are counted on from there. */
static int cpm_locate(struct fs *fs, unsigned track, unsigned sector, struct vfs_place *place)
{
    const struct cpm *cpm = cpm_of(fs);
    unsigned count = fs->view.geometry.track.sectors;
    unsigned boot_sectors = cpm->layout.boot_sectors;
    if (track >= cpm_track_count(cpm) || sector >= count) {
        return -EINVAL;
    }
    unsigned number = track * count + sector;
    if (track >= boot_sectors / count) {
        number += boot_sectors % count;
    }
    *place = cpm_place(cpm, number);
    return number < cpm_track_count(cpm) * count ? 0 : -EINVAL;
}

const struct fs_driver cpm_driver = {
    .open = cpm_open,
    .close = cpm_close,
    .make = cpm_make,
    .confirm = cpm_confirm,
    .name_foreign = cpm_name_foreign,
    .summarize = cpm_summarize,
    .map_blocks = cpm_map_blocks,
    .stat = cpm_stat,
    .read = cpm_read,
    .digest = cpm_digest,
    .check_name = cpm_check_name,
    .create = cpm_create,
    .write = cpm_write,
    .rename = cpm_rename,
    .remove = cpm_remove,
    .set_date = cpm_set_date,
    .set_read_only = cpm_set_read_only,
    .attribute_names = cpm_attribute_names,
    .get_attribute = cpm_get_attribute,
    .set_attribute = cpm_set_attribute,
    .boot_capacity = cpm_boot_capacity,
    .has_boot = cpm_has_boot,
    .read_boot = cpm_read_boot,
    .write_boot = cpm_write_boot,
    .check = cpm_check,
    .undeleter = &cpm_undeleter,
    .cpm_parameters = cpm_parameters,
    .cpm_locate = cpm_locate,
};
