/* Random operations on every format, against a model in memory. The run swings between filling the
 * directory, filling the disk and emptying both, and the image is detected afresh as it goes. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "tests/support/volumes.h"

enum {
    OPERATIONS = 2000, /* at least; more where the directory takes longer to fill */
    REOPEN_EVERY = 250,
    MOST_FILES = 600,
    MOST_FORMATS = 128,
    NOISE_BYTES = 512 * 1024,
    PADDING = 0x1A,
    SECONDS_PER_DAY = 86400,
    YEAR_1981 = 347155200,
    DAYS_THAT_EVERY_FORMAT_STORES = 6 * 365,
};

enum phase { FILL_DIRECTORY, THIN_OUT, FILL_DISK, CHURN };

struct model_file {
    char path[VFS_PATH_MAX];
    struct buffer content;
    bool read_only;
    int64_t mtime; /* as set, or 0 after a write */
};

struct model {
    struct vfs_volume *volume;
    const char *format;
    char image[VFS_PATH_MAX];
    struct vfs_info blank;
    struct model_file files[MOST_FILES];
    uint32_t count, next_name;
    uint64_t seed;
    enum phase phase;
    uint8_t noise[NOISE_BYTES];
};

static const char *format_names[MOST_FORMATS];
static int format_count;

static uint32_t pick(struct model *model, uint32_t limit)
{
    return random_below(&model->seed, limit);
}

static struct vfs_info info_of(struct model *model)
{
    struct vfs_info info;
    ASSERT_DONE(model->volume, vfs_info(model->volume, &info));
    return info;
}

static void expect_file(struct model *model, const struct model_file *expected)
{
    static const int64_t steps[] = {
        [VFS_DATE_DAY] = SECONDS_PER_DAY, [VFS_DATE_MINUTE] = 60, [VFS_DATE_TWO_SECONDS] = 2};
    struct vfs_file file = {0};
    uint8_t *data = NULL;
    size_t size = 0;
    ASSERT_DONE(model->volume, vfs_stat(model->volume, expected->path, &file));
    ASSERT_DONE(model->volume, vfs_read(model->volume, expected->path, &data, &size));
    ck_assert_msg(size == expected->content.size && file.size == size &&
                      (size == 0 || memcmp(data, expected->content.bytes, size) == 0),
                  "%s: %s differs", model->format, expected->path);
    ck_assert_msg(file.read_only == expected->read_only, "%s: protection", model->format);
    if (expected->mtime != 0 && model->blank.date_kind != VFS_UNDATED) {
        int64_t step = steps[model->blank.date_kind];
        ck_assert_msg(file.mtime == expected->mtime / step * step, "%s: date", model->format);
    }
    free(data);
}

static void expect_disk(struct model *model)
{
    const struct vfs_file *files = NULL;
    size_t count = 0;
    ASSERT_DONE(model->volume, vfs_list(model->volume, &files, &count));
    ck_assert_msg(count == model->count, "%s: %zu files, not %u", model->format, count,
                  model->count);
    uint32_t used = 0;
    for (size_t i = 0; i < count; i++) {
        used += files[i].blocks;
    }
    ck_assert_uint_eq(info_of(model).free_blocks + used, model->blank.free_blocks);
    for (uint32_t i = 0; i < model->count; i++) {
        expect_file(model, &model->files[i]);
    }
    volume_expect_clean(model->volume);
}

static void reopen(struct model *model)
{
    expect_disk(model);
    uint32_t free_slots = info_of(model).free_slots;
    ck_assert_int_eq(vfs_close(model->volume), 0);
    model->volume = volume_must_open(model->image, false);
    ck_assert_str_eq(info_of(model).format.name, model->format);
    ck_assert_uint_eq(info_of(model).free_slots, free_slots);
    expect_disk(model);
}

static void name_new_file(struct model *model, char path[VFS_PATH_MAX])
{
    static const char *const extensions[] = {"", ".A", ".TXT"};
    int length = 0;
    if (model->blank.users > 1 && pick(model, 4) == 0) {
        length = snprintf(path, VFS_PATH_MAX, "%u/", 1 + pick(model, model->blank.users - 1));
    }
    snprintf(path + length, VFS_PATH_MAX - length, "F%u%s", model->next_name++,
             extensions[pick(model, COUNT_OF(extensions))]);
}

static size_t pick_size(struct model *model)
{
    static const uint32_t edges[] = {128, 256, 1024, 16384};
    uint32_t capacity = model->blank.free_blocks * model->blank.block_size;
    if (model->phase == FILL_DIRECTORY) {
        return pick(model, 8) == 0 ? pick(model, 300) : 0;
    }
    switch (pick(model, model->phase == FILL_DISK ? 3 : 12)) {
    case 0:
        return pick(model, min_size(capacity / 6, NOISE_BYTES / 2));
    case 1:
        return edges[pick(model, COUNT_OF(edges))] * (1 + pick(model, 2)) + pick(model, 3) - 1;
    default:
        return pick(model, 5000);
    }
}

/* Returns false if the disk was too full, which vfs_fits() must have foreseen. */
static bool change_content(struct model *model, struct model_file *file, bool exists)
{
    enum { REPLACE, APPEND, PATCH, TRUNCATE, WAYS };
    struct buffer *content = &file->content;
    uint32_t way = exists ? pick(model, WAYS) : REPLACE;
    size_t size = pick_size(model);
    const uint8_t *data = model->noise + pick(model, NOISE_BYTES - size);
    size_t offset = way == APPEND ? content->size : 0;
    offset = way == PATCH ? pick(model, content->size + 2000) : offset;
    size_t new_size = way == REPLACE || way == TRUNCATE ? size : content->size;
    new_size = size > 0 ? max_size(new_size, offset + size) : new_size;

    struct vfs_info before = info_of(model);
    int fits = vfs_fits(model->volume, &(struct vfs_plan){.path = file->path, .size = new_size}, 1);
    int result = way == REPLACE    ? vfs_write(model->volume, file->path, data, size)
                 : way == TRUNCATE ? vfs_truncate(model->volume, file->path, size)
                                   : vfs_write_at(model->volume, file->path, offset, data, size);
    ck_assert_msg(result == fits && (result == 0 || result == -ENOSPC), "%s: fits %d, wrote %d: %s",
                  model->format, fits, result, vfs_last_error(model->volume));
    if (result < 0) {
        size_t slots_at_worst = 1 + new_size / before.block_size / 4;
        ck_assert_msg(new_size > before.free_blocks * before.block_size ||
                          before.free_slots < slots_at_worst,
                      "%s: refused with room left", model->format);
        return false;
    }
    buffer_resize(content, new_size);
    if (way != TRUNCATE && size > 0) {
        memcpy(content->bytes + offset, data, size);
    }
    while (content->size % model->blank.size_step != 0) {
        buffer_append(content, &(uint8_t){PADDING}, 1);
    }
    file->mtime = 0;
    return true;
}

static bool create_file(struct model *model)
{
    ck_assert_uint_lt(model->count, MOST_FILES);
    struct model_file *file = &model->files[model->count];
    *file = (struct model_file){0};
    name_new_file(model, file->path);
    if (!change_content(model, file, false)) {
        ck_assert_int_eq(vfs_stat(model->volume, file->path, &(struct vfs_file){0}), -ENOENT);
        return false;
    }
    model->count++;
    expect_file(model, file);
    return true;
}

static void forget_file(struct model *model, struct model_file *file)
{
    buffer_free(&file->content);
    *file = model->files[--model->count];
}

static void remove_file(struct model *model, struct model_file *file)
{
    ASSERT_DONE(model->volume, vfs_remove(model->volume, file->path));
    ck_assert_int_eq(vfs_remove(model->volume, file->path), -ENOENT);
    forget_file(model, file);
}

static void rename_file(struct model *model, struct model_file *file)
{
    struct model_file *target = pick(model, 2) ? &model->files[pick(model, model->count)] : NULL;
    char path[VFS_PATH_MAX];
    if (target != NULL) {
        memcpy(path, target->path, sizeof path);
    } else {
        name_new_file(model, path);
    }
    ASSERT_DONE(model->volume, vfs_rename(model->volume, file->path, path));
    memcpy(file->path, path, sizeof path);
    expect_file(model, file);
    if (target != NULL && target != file) {
        forget_file(model, target);
    }
}

static void change_details(struct model *model, struct model_file *file)
{
    file->mtime = YEAR_1981 + pick(model, DAYS_THAT_EVERY_FORMAT_STORES * SECONDS_PER_DAY);
    ASSERT_DONE(model->volume, vfs_set_mtime(model->volume, file->path, file->mtime));
    bool read_only = pick(model, 2);
    ASSERT_DONE(model->volume, vfs_set_read_only(model->volume, file->path, read_only));
    /* The oldest directories have no room for the flag. */
    struct vfs_file stored = {0};
    ASSERT_DONE(model->volume, vfs_stat(model->volume, file->path, &stored));
    ck_assert(stored.read_only == read_only || model->blank.date_kind == VFS_UNDATED);
    file->read_only = stored.read_only;
    expect_file(model, file);
}

static void change_and_roll_back(struct model *model, const struct model_file *file)
{
    ASSERT_DONE(model->volume, vfs_begin(model->volume));
    ASSERT_DONE(model->volume, vfs_remove(model->volume, file->path));
    int result = vfs_write(model->volume, "GONE", model->noise, file->content.size);
    ck_assert(result == 0 || result == -ENOSPC);
    vfs_rollback(model->volume);
    expect_file(model, file);
}

static void churn(struct model *model)
{
    struct model_file *file = &model->files[pick(model, model->count)];
    uint32_t choice = model->count == 0 ? 0 : pick(model, 20);
    if (choice < 5) {
        create_file(model);
    } else if (choice < 12) {
        change_content(model, file, true);
        expect_file(model, file);
    } else if (choice < 15) {
        remove_file(model, file);
    } else if (choice < 17) {
        rename_file(model, file);
    } else if (choice < 19) {
        change_details(model, file);
    } else {
        change_and_roll_back(model, file);
    }
}

static void step(struct model *model)
{
    switch (model->phase) {
    case FILL_DIRECTORY:
        if (!create_file(model)) {
            ck_assert_uint_eq(info_of(model).free_slots, 0);
            reopen(model);
            model->phase = THIN_OUT;
        }
        break;
    case THIN_OUT:
        remove_file(model, &model->files[pick(model, model->count)]);
        model->phase = model->count > model->blank.free_slots / 8 ? THIN_OUT : FILL_DISK;
        break;
    case FILL_DISK:
        if (!create_file(model) && info_of(model).free_slots == 0) {
            remove_file(model, &model->files[0]);
        }
        model->phase = info_of(model).free_blocks > 0 ? FILL_DISK : CHURN;
        break;
    case CHURN:
        churn(model);
        break;
    }
}

/* Each format in turn takes the next container, or raw where that cannot hold it. */
static void make_image(struct model *model, int turn)
{
    static const char *const extensions[] = {"imd", "img", "dmk", "jv3", "img", "hfe", "jv1"};
    snprintf(model->image, sizeof model->image, "disk.%s", extensions[turn % COUNT_OF(extensions)]);
    if (vfs_create(model->image, &(struct vfs_create_options){.format = model->format}, NULL) < 0) {
        strcpy(model->image, "disk.img");
        volume_make(model->image, model->format);
    }
}

START_TEST(a_format_behaves_like_the_model)
{
    struct model *model = calloc(1, sizeof *model);
    model->format = format_names[_i];
    model->seed = (uint64_t)_i + 1;
    random_fill(&model->seed, model->noise, sizeof model->noise);
    make_image(model, _i);
    model->volume = volume_must_open(model->image, false);
    model->blank = info_of(model);

    for (uint32_t done = 1; done <= OPERATIONS + 2 * model->blank.free_slots; done++) {
        step(model);
        if (done % REOPEN_EVERY == 0) {
            reopen(model);
        }
    }
    ck_assert_msg(model->phase == CHURN, "%s never filled up", model->format);
    while (model->count > 0) {
        remove_file(model, &model->files[0]);
    }
    reopen(model);
    ck_assert_uint_eq(info_of(model).free_slots, model->blank.free_slots);
    vfs_close(model->volume);
    free(model);
}
END_TEST

static void note_format(void *context, const struct vfs_format *format)
{
    (void)context;
    if (format_count == MOST_FORMATS) {
        abort();
    }
    /* Their partitions fill one by one, which ldos_hard_test.c has its own model for. */
    if (strncmp(format->name, "ldos-hard", strlen("ldos-hard")) != 0) {
        format_names[format_count++] = format->name;
    }
}

void add_tests(TCase *tests)
{
    vfs_each_format(NULL, note_format, NULL, NULL);
    tcase_add_loop_test(tests, a_format_behaves_like_the_model, 0, format_count);
}
