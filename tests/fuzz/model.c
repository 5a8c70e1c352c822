#include "tests/fuzz/model.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "fslib/base/bytes.h"
#include "fslib/base/file.h"
#include "fslib/volume/volume.h"
#include "tests/fuzz/targets.h"
#include "tests/support/hard_disks.h"

enum { INPUT_MODEL, INPUT_CUT, INPUT_RECORDS };
enum { RECORD_BYTES = 128, CUT_STEP = 700, FILLER = 0xE5, LARGE = 40000, LONG_AGO = 400000000 };

static struct model {
    const char *target, *format;
    unsigned small_files, large_size; /* in each partition */
    const struct hard_layout *layout; /* of a hard disk */

    struct buffer image;
    struct buffer records;     /* the offset of each */
    struct vfs_volume *volume; /* stays open, and its image in memory takes each input in turn */
} models[] = {
    {"ldos", "ldos-35-sssd", 12, .large_size = LARGE},
    {"ldos", "ldos-40-ssdd", 12, .large_size = LARGE},
    {"ldos", "ldos51-35-sssd", 12, .large_size = LARGE},
    {"mos80", "mos80-ss", 12, .large_size = LARGE},
    {"mos80", "cdos-smsssd", 12, .large_size = LARGE},
    {"mos80", "cdos-smdsdd", 12, .large_size = LARGE},
    {"cpm86", "compupro-ss-128", 12, .large_size = LARGE},
    {"cpm86", "cpm86-ibm-320", 12, .large_size = LARGE},
    {"cpm86", "compupro-ss-512", 12, .large_size = LARGE},
    {"86dos", "pcdos-160", 12, .large_size = LARGE / 4},
    {"86dos", "86dos0-cromemco", 12, .large_size = LARGE / 4},
    {"86dos", "86dos", 12, .large_size = LARGE / 4},
    {"reed", "ldos-hard", 2, LARGE / 4, .layout = &small_layouts[SMALL_BY_HEAD]},
    {"reed", "ldos-hard", 2, LARGE / 4, .layout = &small_layouts[SMALL_BY_CYLINDER]},
    {"reed", "ldos-hard", 2, LARGE / 4, .layout = &small_layouts[SMALL_DOUBLED]},
    {"diskdisk", "diskdisk-type1", 6, .large_size = LARGE / 4},
};

/* ---- Image files ---- */

static int skip_sync(void *context, int fd)
{
    (void)context;
    (void)fd;
    return 0;
}

static struct vfs_volume *open_file(const char *path, const char *format, bool force)
{
    static struct store_io io;
    io = io_host;
    io.sync = skip_sync;
    struct vfs_options options = {.format = format, .force = force, .no_history = true};
    struct vfs_volume *volume = NULL;
    volume_open(path, &options, &io, &volume, NULL);
    return volume;
}

static void save(const char *path, const uint8_t *bytes, size_t size)
{
    unlink(path);
    int fd = open(path, O_WRONLY | O_CREAT, S_IRUSR | S_IWUSR);
    REQUIRE(file_write_all(fd, 0, bytes, size) == 0);
    close(fd);
}

/* ---- Making a model ---- */

static const char *path_of(const char *folder, const char *stem, unsigned number)
{
    static char path[VFS_PATH_MAX];
    snprintf(path, sizeof path, "%s%s%u.TXT", folder, stem, number);
    return path;
}

static void put_file(struct vfs_volume *volume, const char *path, size_t size)
{
    static uint8_t content[LARGE];
    memset(content, FILLER, size);
    REQUIRE(vfs_write(volume, path, content, size) == 0);
    REQUIRE(vfs_set_mtime(volume, path, LONG_AGO) == 0);
}

static void use_folder(const struct model *model, const char *folder)
{
    struct vfs_volume *volume = model->volume;
    for (unsigned i = 0; i < model->small_files; i++) {
        put_file(volume, path_of(folder, "FILE", i), 1 + i * 90);
    }
    for (unsigned i = 0; i < model->small_files; i += 2) {
        REQUIRE(vfs_remove(volume, path_of(folder, "FILE", i)) == 0);
    }
    put_file(volume, path_of(folder, "LARGE", 0), model->large_size);
    vfs_set_read_only(volume, path_of(folder, "FILE", 3), true);
    /* Erased last, so that these can come back: one of several blocks, and one of a single one. */
    put_file(volume, path_of(folder, "GONE", 0), model->large_size / 2);
    REQUIRE(vfs_remove(volume, path_of(folder, "GONE", 0)) == 0);
    REQUIRE(vfs_remove(volume, path_of(folder, "FILE", 1)) == 0);
}

/* Zeros are a directory's free entries, except where a whole disk is formatted with them. */
static bool is_filler(const struct model *model, size_t at)
{
    const uint8_t *record = model->image.bytes + at;
    bool zeros_fill = model->image.bytes[model->image.size - 1] == 0;
    return at > 0 && (record[0] != 0 || zeros_fill) &&
           memcmp(record, record + 2, RECORD_BYTES - 2) == 0;
}

static void make_model(struct model *model)
{
    char path[VFS_PATH_MAX];
    snprintf(path, sizeof path, "model%td.img", model - models);
    unlink(path);
    if (model->layout != NULL) {
        struct buffer blank = hard_disk_make(model->layout);
        save(path, blank.bytes, blank.size);
        buffer_free(&blank);
    } else {
        REQUIRE(vfs_create(path, &(struct vfs_create_options){.format = model->format}, NULL) == 0);
    }
    model->volume = open_file(path, NULL, false);
    REQUIRE(model->volume != NULL && vfs_begin(model->volume) == 0);
    use_folder(model, model->layout != NULL ? "0/" : "");
    if (model->layout != NULL) {
        use_folder(model, "1/");
    }
    REQUIRE(vfs_commit(model->volume) == 0 && vfs_sync(model->volume) == 0);
    const struct buffer *image = &model->volume->store.image.content;
    buffer_append(&model->image, image->bytes, image->size);
    for (size_t at = 0; at < model->image.size; at += RECORD_BYTES) {
        if (!is_filler(model, at)) {
            buffer_append(&model->records, &at, sizeof at);
        }
    }
}

static size_t count_models(const char *target, struct model **first)
{
    size_t count = 0;
    for (size_t i = COUNT_OF(models); i-- > 0;) {
        if (strcmp(models[i].target, target) == 0) {
            *first = &models[i];
            count++;
        }
    }
    return count;
}

static struct model *model_for(const char *target, unsigned choice)
{
    struct model *model = NULL;
    size_t count = count_models(target, &model);
    REQUIRE(count > 0);
    model += choice % count;
    if (model->volume == NULL) {
        make_model(model);
    }
    return model;
}

bool filesystem_seed(const char *name, unsigned index, struct buffer *input)
{
    struct model *model;
    if (index >= count_models(name, &model)) {
        return false;
    }
    model = model_for(name, index);
    const size_t *records = (const size_t *)model->records.bytes;
    buffer_append(input, (uint8_t[]){[INPUT_MODEL] = index, [INPUT_CUT] = 0}, INPUT_RECORDS);
    for (size_t i = 0; i < model->records.size / sizeof *records; i++) {
        buffer_append(input, model->image.bytes + records[i], RECORD_BYTES);
    }
    return true;
}

/* ---- Opening an input ---- */

/* The records that the input does not reach are the model's. */
static void lay_records(const struct model *model, const uint8_t *input, size_t size)
{
    uint8_t *image = model->volume->store.image.content.bytes;
    const size_t *records = (const size_t *)model->records.bytes;
    for (size_t i = 0; i < model->records.size / sizeof *records; i++) {
        size_t step = min_size(size, RECORD_BYTES);
        memcpy(image + records[i], input, step);
        memcpy(image + records[i] + step, model->image.bytes + records[i] + step,
               RECORD_BYTES - step);
        input += step;
        size -= step;
    }
}

/* As if it had just been opened: nothing is remembered of the last input. */
static bool load(struct vfs_volume *volume, const char *format)
{
    volume->format = volume->twin = volume->named_format = NULL;
    volume->view = (struct view){0};
    if (format != NULL) {
        REQUIRE(catalog_find(&volume->catalog, format, &volume->named_format, NULL) == 0);
    }
    volume_load(volume);
    return volume->fs != NULL;
}

struct vfs_volume *model_open(const char *target, const uint8_t *input, size_t size,
                              enum model_depth depth, bool force)
{
    if (size < INPUT_RECORDS) {
        return NULL;
    }
    const struct model *model = model_for(target, input[INPUT_MODEL]);
    struct vfs_volume *volume = model->volume;
    volume_unload(volume);
    lay_records(model, input + INPUT_RECORDS, size - INPUT_RECORDS);
    if (depth == MODEL_IN_FILE) {
        const struct buffer *image = &volume->store.image.content;
        size_t cut = min_size(image->size, (size_t)input[INPUT_CUT] * CUT_STEP);
        save(target, image->bytes, image->size - cut);
        volume = open_file(target, NULL, force);
        return volume != NULL ? volume : open_file(target, model->format, force);
    }
    volume->force = force;
    if (!(depth == MODEL_DETECTED && load(volume, NULL)) && !load(volume, model->format)) {
        volume_unload(volume);
        return NULL;
    }
    uint64_t loaded = volume->loaded;
    int result = vfs_begin(volume);
    /* If the store had read the file again, every run would be of the sound model. */
    REQUIRE((result == 0 || result == -EROFS) && volume->loaded == loaded);
    return volume;
}

void model_close(struct vfs_volume *volume, enum model_depth depth)
{
    if (depth == MODEL_IN_FILE) {
        REQUIRE(vfs_close(volume) == 0);
        return;
    }
    vfs_rollback(volume);
    volume_unload(volume);
}
