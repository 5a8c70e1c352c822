/* Open, read all, undelete, write, check and repair. A change that is allowed must leave every
 * other file as it was. The input is one byte that picks a format, then that disk's structure: the
 * records in which a used disk from mkfs differs from filler. So nearly every mutation hits a
 * directory. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "fslib/base/bytes.h"
#include "fslib/base/hash.h"
#include "fslib/volume/volume.h"
#include "tests/fuzz/targets.h"

#define IMAGE "fuzz.img"

enum { RECORD_BYTES = 128, FORMATS = 3, MOST_FILES = 600, LARGE = 40000, FILLER = 0xE5 };
enum { MOST_ERASED_READ = 8 }; /* each read surveys the whole directory */

static struct model_disk {
    const char *target, *format;
    struct buffer image;
    struct buffer records; /* the offset of each */
} model_disks[] = {
    {.target = "ldos", .format = "ldos-35-sssd"},
    {.target = "ldos", .format = "ldos-40-ssdd"},
    {.target = "ldos", .format = "ldos51-35-sssd"},
    {.target = "mos80", .format = "mos80-ss"},
    {.target = "mos80", .format = "cdos-smsssd"},
    {.target = "mos80", .format = "cdos-smdsdd"},
    {.target = "cpm86", .format = "compupro-ss-128"},
    {.target = "cpm86", .format = "cpm86-ibm-320"},
    {.target = "cpm86", .format = "compupro-ss-512"},
    {.target = "86dos", .format = "pcdos-160"},
    {.target = "86dos", .format = "86dos0-cromemco"},
    {.target = "86dos", .format = "86dos"},
};

struct known_file {
    char path[VFS_PATH_MAX];
    uint64_t digest; /* 0 if it cannot be read */
};

static uint8_t content[LARGE];

static int skip_sync(void *context, int fd)
{
    (void)context;
    (void)fd;
    return 0;
}

static void use_disk(struct vfs_volume *volume)
{
    memset(content, FILLER, sizeof content);
    for (unsigned i = 0; i < 12; i++) {
        char path[VFS_PATH_MAX];
        snprintf(path, sizeof path, "FILE%u.TXT", i);
        REQUIRE(vfs_write(volume, path, content, 1 + i * 90) == 0);
        REQUIRE(vfs_set_mtime(volume, path, 400000000) == 0);
    }
    for (unsigned i = 0; i < 12; i += 2) {
        char path[VFS_PATH_MAX];
        snprintf(path, sizeof path, "FILE%u.TXT", i);
        REQUIRE(vfs_remove(volume, path) == 0);
    }
    REQUIRE(vfs_write(volume, "LARGE", content, sizeof content) == 0);
    REQUIRE(vfs_set_mtime(volume, "LARGE", 400000000) == 0);
    vfs_set_read_only(volume, "FILE3.TXT", true);
    /* Erased last, so that these can come back: one of several blocks, and one of a single one. */
    REQUIRE(vfs_write(volume, "GONE", content, sizeof content / 2) == 0);
    REQUIRE(vfs_set_mtime(volume, "GONE", 400000000) == 0);
    REQUIRE(vfs_remove(volume, "GONE") == 0);
    REQUIRE(vfs_remove(volume, "FILE5.TXT") == 0);
}

static bool is_filler(const uint8_t *record)
{
    return record[0] != 0 && memcmp(record, record + 2, RECORD_BYTES - 2) == 0;
}

static struct model_disk *model_for(const char *target, unsigned choice)
{
    struct model_disk *model = model_disks;
    while (strcmp(model->target, target) != 0) {
        model++;
    }
    model += choice % FORMATS;
    if (model->image.size > 0) {
        return model;
    }
    unlink(IMAGE);
    struct vfs_volume *volume;
    REQUIRE(vfs_create(IMAGE, &(struct vfs_create_options){.format = model->format}, NULL) == 0);
    REQUIRE(vfs_open(IMAGE, NULL, &volume, NULL) == 0);
    use_disk(volume);
    const struct buffer *image = &volume->store.image.content;
    buffer_append(&model->image, image->bytes, image->size);
    vfs_close(volume);
    for (size_t at = 0; at < model->image.size; at += RECORD_BYTES) {
        if (at == 0 || !is_filler(model->image.bytes + at)) {
            buffer_append(&model->records, &at, sizeof at);
        }
    }
    return model;
}

bool filesystem_seed(const char *name, unsigned index, struct buffer *input)
{
    if (index >= FORMATS) {
        return false;
    }
    const struct model_disk *model = model_for(name, index);
    const size_t *records = (const size_t *)model->records.bytes;
    buffer_append(input, &(uint8_t){index}, 1);
    for (size_t i = 0; i < model->records.size / sizeof *records; i++) {
        buffer_append(input, model->image.bytes + records[i], RECORD_BYTES);
    }
    return true;
}

static void save_image(const struct model_disk *model, const uint8_t *input, size_t size)
{
    struct buffer image = {0};
    buffer_append(&image, model->image.bytes, model->image.size);
    const size_t *records = (const size_t *)model->records.bytes;
    for (size_t i = 0; i < model->records.size / sizeof *records && size > 0; i++) {
        size_t step = min_size(size, RECORD_BYTES);
        memcpy(image.bytes + records[i], input, step);
        input += step;
        size -= step;
    }
    unlink(IMAGE);
    int fd = open(IMAGE, O_WRONLY | O_CREAT, S_IRUSR | S_IWUSR);
    REQUIRE(io_host.write(NULL, fd, 0, image.bytes, image.size) == 0);
    close(fd);
    buffer_free(&image);
}

static uint64_t digest_file(struct vfs_volume *volume, const char *path)
{
    uint8_t *data;
    size_t size;
    if (vfs_read(volume, path, &data, &size) < 0) {
        return 0;
    }
    uint64_t digest = hash_bytes(0, data, size) | 1;
    free(data);
    return digest;
}

static void require_text(const char *text)
{
    for (; *text != '\0'; text++) {
        REQUIRE(*text >= ' ' && *text <= '~');
    }
}

static void read_attributes(struct vfs_volume *volume, const char *path)
{
    const char *const *names;
    REQUIRE(vfs_attribute_names(volume, path, &names) == 0);
    for (char value[VFS_VALUE_MAX]; *names != NULL; names++) {
        if (vfs_get_attribute(volume, path, *names, value) == 0) {
            require_text(value);
        }
    }
}

static size_t read_all(struct vfs_volume *volume, struct known_file *known)
{
    const struct vfs_file *files;
    size_t count;
    REQUIRE(vfs_list(volume, &files, &count) == 0 && count <= MOST_FILES);
    for (size_t i = 0; i < count; i++) {
        require_text(files[i].path);
        memcpy(known[i].path, files[i].path, VFS_PATH_MAX);
        known[i].digest = digest_file(volume, files[i].path);
        read_attributes(volume, files[i].path);
    }
    read_attributes(volume, "");
    struct vfs_info info;
    REQUIRE(vfs_info(volume, &info) == 0);
    require_text(info.label);
    uint8_t *map = malloc(info.blocks + 1);
    REQUIRE(vfs_block_map(volume, map, info.blocks) == 0);
    free(map);
    return count;
}

/* 0 if it cannot be read. */
static uint64_t digest_erased(struct vfs_volume *volume, const struct vfs_erased *erased)
{
    uint8_t *data;
    size_t size;
    if (vfs_read_erased(volume, erased, &data, &size) < 0) {
        return 0;
    }
    REQUIRE(size == erased->file.size);
    uint64_t digest = hash_bytes(0, data, size) | 1;
    free(data);
    return digest;
}

/* It must add no flaw. Gives the file with what was read before, for write_some() to compare. */
static struct known_file restore_one(struct vfs_volume *volume, const struct vfs_erased *erased)
{
    struct known_file restored = {"ERASED.NEW", digest_erased(volume, erased)};
    int flaws = vfs_check(volume, NULL, NULL);
    if (vfs_undelete(volume, erased, restored.path) < 0) {
        return (struct known_file){"SPARE", 0};
    }
    REQUIRE(erased->remains != VFS_REMAINS_REUSED);
    REQUIRE(flaws != 0 || vfs_check(volume, NULL, NULL) == 0);
    return restored;
}

static struct known_file undelete_some(struct vfs_volume *volume, uint64_t choice)
{
    struct known_file restored = {"SPARE", 0};
    struct vfs_erased *files;
    size_t count;
    if (vfs_list_erased(volume, &files, &count) < 0) {
        return restored;
    }
    for (size_t i = 0; i < count; i++) {
        require_text(files[i].file.path);
        REQUIRE(files[i].lost_bytes <= files[i].file.size);
        REQUIRE(files[i].remains == VFS_REMAINS_REUSED || files[i].lost_bytes == 0);
        REQUIRE(files[i].remains != VFS_REMAINS_GUESSED || files[i].doubt != NULL);
    }
    for (size_t i = 0; i < min_size(count, MOST_ERASED_READ); i++) {
        digest_erased(volume, &files[(choice + i) % count]);
    }
    if (count > 0) {
        restored = restore_one(volume, &files[choice % count]);
    }
    free(files);
    return restored;
}

static void write_some(struct vfs_volume *volume, struct known_file *known, size_t count,
                       uint64_t choice, bool forced)
{
    memset(content, 'x', sizeof content);
    struct known_file *grown = &known[choice % count];
    struct known_file *removed = &known[choice / 16 % count];
    struct known_file *renamed = &known[choice / 256 % count];
    vfs_write_at(volume, grown->path, 100, content, 3000);
    vfs_remove(volume, removed->path);
    vfs_rename(volume, renamed->path, "FUZZED1.NEW");
    grown->digest = removed->digest = renamed->digest = 0;
    bool written = vfs_write(volume, "FUZZED2.NEW", content, 128 * 100) == 0;
    if (forced) {
        return;
    }
    volume_drop_fs(volume);
    uint64_t wanted = hash_bytes(0, content, 128 * 100) | 1;
    REQUIRE(!written || digest_file(volume, "FUZZED2.NEW") == wanted);
    for (size_t i = 0; i < count; i++) {
        /* The boot area comes and goes with the kernel file, and the fuzzer learns our names. */
        REQUIRE(known[i].digest == 0 || vfs_is_boot_path(known[i].path) ||
                strncmp(known[i].path, "FUZZED", strlen("FUZZED")) == 0 ||
                digest_file(volume, known[i].path) == known[i].digest);
    }
}

static void require_flaw_text(void *context, const struct vfs_flaw *flaw)
{
    (void)context;
    require_text(flaw->text);
}

void filesystem_run(const char *name, const uint8_t *input, size_t size)
{
    static struct known_file known[MOST_FILES + 1];
    if (size == 0) {
        return;
    }
    const struct model_disk *model = model_for(name, input[0]);
    save_image(model, input + 1, size - 1);
    struct store_io io = io_host;
    io.sync = skip_sync;
    uint64_t choice = hash_bytes(0, input, size);
    struct vfs_options options = {.force = choice >> 61 == 0, .no_history = true};
    struct vfs_volume *volume;
    if (volume_open(IMAGE, &options, &io, &volume, NULL) < 0) {
        options.format = model->format;
        if (volume_open(IMAGE, &options, &io, &volume, NULL) < 0) {
            return;
        }
    }
    size_t count = read_all(volume, known);
    known[count] = undelete_some(volume, choice >> 32);
    write_some(volume, known, count + 1, choice, options.force);
    if (vfs_check(volume, require_flaw_text, NULL) > 0) {
        int left = vfs_repair(volume, require_flaw_text, NULL);
        REQUIRE(left < 0 || vfs_check(volume, NULL, NULL) == left);
    }
    REQUIRE(vfs_close(volume) == 0);
}
