/* Erased files: how much of each is left, reading it, and bringing it back. */
#include "fslib/fs/erased.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/base/error.h"
#include "fslib/fs/mend.h"
#include "fslib/volume/volume.h"

enum { RECORD_BYTES = 128 }; /* every block is a multiple of it */

/* Every erased file of a disk, and what is known of each block. */
struct survey {
    struct fs *fs;
    struct fs_summary summary;
    struct fs_erased *files;
    size_t count;
    uint8_t *uses;    /* enum vfs_block_use */
    uint32_t *claims; /* by erased files */
    uint8_t *block;   /* room to read one */
};

static void survey_free(struct survey *survey)
{
    for (size_t i = 0; i < survey->count; i++) {
        buffer_free(&survey->files[i].blocks);
    }
    free(survey->files);
    free(survey->uses);
    free(survey->claims);
    free(survey->block);
}

static bool is_free(const struct survey *survey, uint32_t block)
{
    return block < survey->summary.blocks && survey->uses[block] == VFS_BLOCK_FREE;
}

/* How many of the file's bytes lie in its block of this index. */
static uint32_t part_size(const struct survey *survey, const struct fs_erased *erased, size_t index)
{
    size_t start = index * survey->summary.block_size;
    return start >= erased->file.size
               ? 0
               : (uint32_t)min_size(survey->summary.block_size, erased->file.size - start);
}

static int survey_slot(struct survey *survey, fs_id id)
{
    struct fs_erased erased = {.id = id};
    int result = survey->fs->format->driver->undeleter->describe(survey->fs, &erased);
    if (result <= 0) {
        buffer_free(&erased.blocks);
        return result;
    }
    for (size_t i = 0; i < fs_erased_count(&erased); i++) {
        if (fs_erased_block(&erased, i) < survey->summary.blocks) {
            survey->claims[fs_erased_block(&erased, i)]++;
        }
    }
    survey->files[survey->count++] = erased;
    return 0;
}

/* Past the end of a short image blocks are free, but what they held is gone. A file that was
 * restored there would read as filler once the image had grown. */
static void survey_end(struct survey *survey)
{
    const struct fs_undeleter *undeleter = survey->fs->format->driver->undeleter;
    for (struct fs_erased *file = survey->files; file < survey->files + survey->count; file++) {
        for (size_t i = 0; i < fs_erased_count(file); i++) {
            uint32_t block = fs_erased_block(file, i);
            if (is_free(survey, block) && undeleter->read_block(survey->fs, block, survey->block,
                                                                part_size(survey, file, i)) < 0) {
                survey->uses[block] = VFS_BLOCK_UNUSABLE;
            }
        }
    }
}

/* The caller frees the survey, whatever the result. */
static int survey_take(struct vfs_volume *volume, struct survey *survey)
{
    *survey = (struct survey){0};
    int result = volume_need_table(volume);
    if (result < 0) {
        return result;
    }
    survey->fs = volume->fs;
    survey->summary = *volume_summary(volume);
    survey->files = calloc(survey->summary.slots, sizeof *survey->files);
    survey->uses = calloc(survey->summary.blocks, sizeof *survey->uses);
    survey->claims = calloc(survey->summary.blocks, sizeof *survey->claims);
    survey->block = malloc(survey->summary.block_size);
    if (survey->files == NULL || survey->uses == NULL || survey->claims == NULL ||
        survey->block == NULL) {
        return volume_explain(volume, -ENOMEM);
    }
    volume->format->driver->map_blocks(volume->fs, survey->uses);
    for (fs_id id = 0; result == 0 && id < survey->summary.slots; id++) {
        result = survey_slot(survey, id);
    }
    if (result == 0 && volume_may_end_early(volume)) {
        survey_end(survey);
    }
    return volume_explain(volume, result);
}

/* ---- What is left ---- */

/* Zeros are likelier a file's own, except in an image that grows by them. */
static bool is_blank_record(const struct survey *survey, const uint8_t *record)
{
    return (record[0] != 0 || survey->fs->view.geometry.linear != LINEAR_NONE) &&
           fs_is_filler(record, RECORD_BYTES);
}

/* A directory that was copied to a new disk names blocks that were never written there. So does
 * that of an image that was cut short and has grown again, and the cut may lie inside a block. */
static bool is_unwritten(const struct survey *survey, uint32_t block, uint32_t size)
{
    const struct fs_undeleter *undeleter = survey->fs->format->driver->undeleter;
    uint32_t end = (uint32_t)divide_up(size, RECORD_BYTES) * RECORD_BYTES;
    return size > 0 && undeleter->read_block(survey->fs, block, survey->block, end) == 0 &&
           (is_blank_record(survey, survey->block) ||
            is_blank_record(survey, survey->block + end - RECORD_BYTES));
}

static void judge(const struct survey *survey, const struct fs_erased *erased,
                  struct vfs_erased *verdict)
{
    size_t count =
        max_size(fs_erased_count(erased), divide_up(erased->file.size, survey->summary.block_size));
    bool reused = false;
    const char *doubt = erased->doubt;
    for (size_t i = 0; i < count; i++) {
        uint32_t block = fs_erased_block(erased, i);
        if (block == FS_BLOCK_HOLE) {
            continue;
        }
        verdict->file.blocks++;
        if (!is_free(survey, block)) {
            reused = true;
            verdict->lost_bytes += part_size(survey, erased, i);
        } else if (survey->claims[block] > 1) {
            doubt = "another erased file had some of its blocks, and may be the later one";
        } else if (doubt == NULL && is_unwritten(survey, block, part_size(survey, erased, i))) {
            doubt = "some of its blocks look as formatting left them";
        }
    }
    verdict->doubt = doubt;
    verdict->remains = reused          ? VFS_REMAINS_REUSED
                       : doubt != NULL ? VFS_REMAINS_GUESSED
                                       : VFS_REMAINS_FREE;
}

static bool has_namesake(const struct survey *survey, const struct fs_erased *erased)
{
    size_t count = 0;
    for (size_t i = 0; i < survey->count; i++) {
        count +=
            memcmp(&survey->files[i].file.name, &erased->file.name, sizeof(struct fs_name)) == 0;
    }
    return count > 1;
}

static struct vfs_erased report(const struct survey *survey, const struct fs_erased *erased)
{
    struct vfs_erased verdict = {.slot = erased->id};
    table_describe(&erased->file, &verdict.file);
    verdict.file.blocks = 0;
    fs_name_to_path(&erased->file.name, verdict.file.path);
    if (has_namesake(survey, erased)) {
        table_add_slot(verdict.file.path, erased->id);
    }
    judge(survey, erased, &verdict);
    return verdict;
}

int vfs_list_erased(struct vfs_volume *volume, struct vfs_erased **files, size_t *count)
{
    struct survey survey;
    int result = survey_take(volume, &survey);
    struct vfs_erased *list = result < 0 ? NULL : calloc(survey.count + 1, sizeof *list);
    if (list != NULL) {
        for (size_t i = 0; i < survey.count; i++) {
            list[i] = report(&survey, &survey.files[i]);
        }
        *files = list;
        *count = survey.count;
    } else if (result == 0) {
        result = volume_explain(volume, -ENOMEM);
    }
    survey_free(&survey);
    return result;
}

/* Takes a survey, and finds in it a file that an earlier one listed. */
static int survey_find(struct vfs_volume *volume, const struct vfs_erased *wanted,
                       struct survey *survey, const struct fs_erased **found)
{
    int result = survey_take(volume, survey);
    for (size_t i = 0; result == 0 && i < survey->count; i++) {
        *found = &survey->files[i];
        if ((*found)->id == wanted->slot && (*found)->file.size == wanted->file.size &&
            memcmp((*found)->file.name.text, wanted->file.disk_name, FS_NAME_LENGTH) == 0) {
            return 0;
        }
    }
    return result < 0 ? result : FAIL(&volume->error, -ENOENT, "its erased entry has been reused");
}

/* ---- Reading ---- */

static int read_remains(const struct survey *survey, const struct fs_erased *erased, uint8_t **data)
{
    uint8_t *bytes = calloc((size_t)erased->file.size + 1, 1);
    int result = bytes == NULL ? -ENOMEM : 0;
    for (size_t i = 0; result == 0 && part_size(survey, erased, i) > 0; i++) {
        if (is_free(survey, fs_erased_block(erased, i))) {
            result = survey->fs->format->driver->undeleter->read_block(
                survey->fs, fs_erased_block(erased, i), bytes + i * survey->summary.block_size,
                part_size(survey, erased, i));
        }
    }
    if (result < 0) {
        free(bytes);
    } else {
        *data = bytes;
    }
    return result;
}

int vfs_read_erased(struct vfs_volume *volume, const struct vfs_erased *file, uint8_t **data,
                    size_t *size)
{
    struct survey survey;
    const struct fs_erased *erased = NULL;
    int result = survey_find(volume, file, &survey, &erased);
    if (result == 0) {
        *size = erased->file.size;
        result = volume_explain(volume, read_remains(&survey, erased, data));
    }
    survey_free(&survey);
    return result;
}

/* ---- Restoring ---- */

struct request {
    const struct vfs_erased *file;
    const char *path;
};

static int take_name(struct vfs_volume *volume, const char *path, struct fs_name *name)
{
    struct vfs_file taken;
    int result = volume_need_writable_files(volume);
    result = result < 0 ? result : volume_parse_name(volume, path, name);
    if (result == 0 && volume_find(volume, path, &taken, NULL) == 0) {
        return FAIL(&volume->error, -EEXIST, "the disk has a file of that name");
    }
    return result < 0 ? result : volume_hold(volume, path);
}

static bool names_a_block_twice(const struct fs_erased *erased)
{
    for (size_t i = 0; i < fs_erased_count(erased); i++) {
        for (size_t j = 0; j < i && fs_erased_block(erased, i) != FS_BLOCK_HOLE; j++) {
            if (fs_erased_block(erased, i) == fs_erased_block(erased, j)) {
                return true;
            }
        }
    }
    return false;
}

static int restore(struct vfs_volume *volume, const void *context)
{
    const struct request *request = context;
    struct fs_name name;
    int result = take_name(volume, request->path, &name);
    if (result < 0) {
        return result;
    }
    struct survey survey;
    const struct fs_erased *erased = NULL;
    result = survey_find(volume, request->file, &survey, &erased);
    if (result == 0 &&
        (report(&survey, erased).remains == VFS_REMAINS_REUSED || names_a_block_twice(erased))) {
        result = FAIL(&volume->error, -ENODATA, "a part of it has been reused or is missing");
    }
    if (result == 0) {
        result = volume->format->driver->undeleter->restore(volume->fs, erased, &name);
        volume_explain(volume, result);
        volume_drop_fs(volume);
    }
    survey_free(&survey);
    return result;
}

int vfs_undelete(struct vfs_volume *volume, const struct vfs_erased *file, const char *path)
{
    return volume_change(volume, restore, &(struct request){file, path});
}
