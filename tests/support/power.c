#include "tests/support/power.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "fslib/base/bytes.h"
#include "fslib/base/file.h"
#include "tests/support/volumes.h"

enum { SECTOR_BYTES = 512 };

struct step {
    bool resizes;
    size_t offset; /* or the new size */
    struct buffer data;
};

static void name_journal(const char *image, char path[PATH_MAX])
{
    snprintf(path, PATH_MAX, "%s.vfs-journal", image);
}

static struct power_file *file_of(struct power *power, int fd)
{
    char link[PATH_MAX];
    char path[PATH_MAX] = "";
    file_path_through(fd, "", link, sizeof link);
    ck_assert_int_gt(readlink(link, path, sizeof path - 1), 0);
    return &power->files[strstr(path, ".vfs-journal") != NULL ? power->file_count - 1 : 0];
}

static struct step *steps_of(const struct power_file *file, size_t *count)
{
    *count = file->unsynced.size / sizeof(struct step);
    return (struct step *)file->unsynced.bytes;
}

static void put_bytes(struct buffer *content, size_t offset, const uint8_t *data, size_t size)
{
    buffer_resize(content, max_size(content->size, offset + size));
    memcpy(content->bytes + offset, data, size);
}

static void scatter(struct buffer *content, const struct step *step, uint64_t *seed)
{
    size_t end = step->offset + step->data.size;
    if (end > content->size && random_below(seed, 2) == 0) {
        /* The new length arrived before the data, and shows whatever the blocks held. */
        size_t old_size = content->size;
        buffer_resize(content, end);
        random_fill(seed, content->bytes + old_size, end - old_size);
    }
    uint32_t odds = 2 + random_below(seed, 20);
    for (size_t at = step->offset, size; at < end; at += size) {
        size = min_size(SECTOR_BYTES - at % SECTOR_BYTES, end - at);
        uint32_t fate = random_below(seed, odds);
        if (fate > 0) {
            size_t kept = fate == 1 ? random_below(seed, size + 1) : size;
            put_bytes(content, at, step->data.bytes + (at - step->offset), kept);
        }
    }
}

static void apply(struct buffer *content, const struct step *step, size_t size)
{
    if (step->resizes) {
        buffer_resize(content, step->offset);
    } else {
        put_bytes(content, step->offset, step->data.bytes, size);
    }
}

static void forget_steps(struct power_file *file, bool keep_them)
{
    size_t count;
    struct step *steps = steps_of(file, &count);
    for (size_t i = 0; i < count; i++) {
        if (keep_them) {
            apply(&file->durable, &steps[i], steps[i].data.size);
        }
        buffer_free(&steps[i].data);
    }
    buffer_free(&file->unsynced);
}

static int after_step(struct power *power, int result)
{
    ck_assert_int_ge(result, 0);
    power->on_step(power);
    power->last_written = NULL;
    return result;
}

static int on_create(void *context, int folder, const char *name)
{
    struct power *power = context;
    ck_assert_int_lt(power->file_count, POWER_MOST_FILES);
    power->names[power->name_count++] = power->file_count++;
    return after_step(power, io_host.create(NULL, folder, name));
}

static int on_write(void *context, int fd, size_t offset, const uint8_t *data, size_t size)
{
    struct power *power = context;
    struct step step = {.offset = offset};
    buffer_append(&step.data, data, size);
    power->last_written = file_of(power, fd);
    buffer_append(&power->last_written->unsynced, &step, sizeof step);
    return after_step(power, io_host.write(NULL, fd, offset, data, size));
}

static int on_resize(void *context, int fd, size_t size)
{
    struct step step = {.resizes = true, .offset = size};
    buffer_append(&file_of(context, fd)->unsynced, &step, sizeof step);
    return after_step(context, io_host.resize(NULL, fd, size));
}

static int on_sync(void *context, int fd)
{
    struct power *power = context;
    struct stat status;
    ck_assert_int_eq(fstat(fd, &status), 0);
    if (S_ISDIR(status.st_mode)) {
        power->names[0] = power->names[power->name_count - 1];
        power->name_count = 1;
    } else {
        forget_steps(file_of(power, fd), true);
    }
    return after_step(power, 0);
}

static int on_remove(void *context, int folder, const char *name)
{
    struct power *power = context;
    power->names[power->name_count++] = 0;
    return after_step(power, io_host.remove(NULL, folder, name));
}

void power_start(struct power *power, const char *path)
{
    power->io = (struct store_io){on_create, on_write, on_resize, on_sync, on_remove, power};
    power->files[0].durable = load_file(path);
    power->file_count = 1;
    power->name_count = 1;
    char journal[PATH_MAX];
    name_journal(path, journal);
    if (host_file_exists(journal)) {
        power->names[0] = power->file_count++;
        power->files[1].durable = load_file(journal);
    }
}

void power_stop(struct power *power)
{
    for (int i = 0; i < power->file_count; i++) {
        forget_steps(&power->files[i], false);
        buffer_free(&power->files[i].durable);
    }
}

static void save_cut_file(const struct power *power, const struct power_file *file,
                          enum power_cut cut, uint64_t *seed, const char *path)
{
    struct buffer content = {0};
    buffer_append(&content, file->durable.bytes, file->durable.size);
    size_t count;
    const struct step *steps = steps_of(file, &count);
    for (size_t i = 0; i < count && cut != CUT_LOSE_ALL; i++) {
        size_t size = steps[i].data.size;
        if (cut == CUT_KILL) {
            bool in_hand = file == power->last_written && i == count - 1;
            apply(&content, &steps[i], in_hand ? random_below(seed, size + 1) : size);
        } else if (!steps[i].resizes) {
            scatter(&content, &steps[i], seed);
        } else if (random_below(seed, 2) == 0) {
            apply(&content, &steps[i], 0);
        }
    }
    /* Writing over the old file would make some filesystems flush it. */
    unlink(path);
    save_file(path, content.bytes, content.size);
    buffer_free(&content);
}

void power_cut(const struct power *power, enum power_cut cut, uint64_t *seed, const char *path)
{
    save_cut_file(power, &power->files[0], cut, seed, path);
    int name = cut == CUT_KILL       ? power->name_count - 1
               : cut == CUT_LOSE_ALL ? 0
                                     : (int)random_below(seed, (uint32_t)power->name_count);
    char journal[PATH_MAX];
    name_journal(path, journal);
    unlink(journal);
    if (power->names[name] != 0) {
        save_cut_file(power, &power->files[power->names[name]], cut, seed, journal);
    }
}
