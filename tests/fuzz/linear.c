/* Reed and DiskDISK images. The input picks a model, says where to cut it, and then gives its
 * header and every other sector that is not blank. Whatever opens is read, written, checked and
 * repaired, and a write that is allowed must leave every other file as it was. */
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "fslib/base/bytes.h"
#include "fslib/base/file.h"
#include "fslib/base/hash.h"
#include "fslib/volume/volume.h"
#include "tests/fuzz/targets.h"
#include "tests/support/hard_disks.h"

#define IMAGE "fuzz.dsk"

enum { CHOICE, CUT, SECTORS, MODELS = SMALL_LAYOUTS + 1, DISKDISK = SMALL_LAYOUTS, CUT_STEP = 700 };

static const uint8_t zeros[20000];

static void save(const struct buffer *image)
{
    unlink(IMAGE);
    int fd = open(IMAGE, O_WRONLY | O_CREAT, S_IRUSR | S_IWUSR);
    REQUIRE(file_write_all(fd, 0, image->bytes, image->size) == 0);
    close(fd);
}

static int skip_sync(void *context, int fd)
{
    (void)context, (void)fd;
    return 0;
}

static struct vfs_volume *open_as(const char *format)
{
    static struct store_io io;
    io = io_host;
    io.sync = skip_sync;
    struct vfs_volume *volume = NULL;
    volume_open(IMAGE, &(struct vfs_options){.format = format, .no_history = true}, &io, &volume,
                NULL);
    return volume;
}

static const struct buffer *model_for(const char *name, unsigned choice)
{
    static struct buffer models[MODELS];
    unsigned index = strcmp(name, "reed") == 0 ? choice % SMALL_LAYOUTS : DISKDISK;
    struct buffer *model = &models[index];
    if (model->size > 0) {
        return model;
    }
    if (index == DISKDISK) {
        unlink(IMAGE);
        REQUIRE(vfs_create(IMAGE, &(struct vfs_create_options){.format = "diskdisk-type1"}, NULL) ==
                0);
    } else {
        struct buffer blank = hard_disk_make(&small_layouts[index]);
        save(&blank);
        buffer_free(&blank);
    }
    struct vfs_volume *volume = open_as(NULL);
    static const char *const paths[] = {"0/ONE", "1/TWO", "1/GONE"};
    size_t skip = index == DISKDISK ? strlen("0/") : 0;
    for (size_t i = 0; i < COUNT_OF(paths); i++) {
        REQUIRE(vfs_write(volume, paths[i] + skip, zeros, 9000) == 0);
        REQUIRE(vfs_write_at(volume, paths[i] + skip, 0, paths[i], strlen(paths[i])) == 0);
    }
    REQUIRE(vfs_remove(volume, paths[2] + skip) == 0);
    buffer_append(model, volume->store.image.content.bytes, volume->store.image.content.size);
    vfs_close(volume);
    return model;
}

static bool is_blank(const uint8_t *sector)
{
    return memcmp(sector, zeros, LDOS_SECTOR) == 0;
}

bool linear_seed(const char *name, unsigned index, struct buffer *input)
{
    if (index >= (strcmp(name, "reed") == 0 ? SMALL_LAYOUTS : 1)) {
        return false;
    }
    const struct buffer *model = model_for(name, index);
    buffer_append(input, (uint8_t[]){[CHOICE] = index, [CUT] = 0}, SECTORS);
    for (size_t at = 0; at < model->size; at += LDOS_SECTOR) {
        buffer_append(input, model->bytes + at, is_blank(model->bytes + at) ? 0 : LDOS_SECTOR);
    }
    return true;
}

static void save_input(const struct buffer *model, const uint8_t *input, size_t size)
{
    struct buffer image = {0};
    buffer_append(&image, model->bytes, model->size);
    for (size_t at = 0, used = SECTORS; at < model->size && used < size; at += LDOS_SECTOR) {
        if (!is_blank(model->bytes + at)) {
            memcpy(image.bytes + at, input + used, min_size(LDOS_SECTOR, size - used));
            used += LDOS_SECTOR;
        }
    }
    image.size -= min_size(image.size, (size_t)input[CUT] * CUT_STEP);
    save(&image);
    buffer_free(&image);
}

/* Of all files that can be read but the new one, whatever their order. */
static uint64_t digest_files(struct vfs_volume *volume)
{
    const struct vfs_file *files;
    size_t count;
    uint64_t digest = 0;
    REQUIRE(vfs_list(volume, &files, &count) == 0);
    for (size_t i = 0; i < count; i++) {
        uint8_t *data;
        size_t size;
        if (strstr(files[i].path, "FUZZED") == NULL && !vfs_is_boot_path(files[i].path) &&
            vfs_read(volume, files[i].path, &data, &size) == 0) {
            digest += hash_bytes(files[i].user, data, size);
            free(data);
        }
    }
    return digest;
}

static void read_erased(struct vfs_volume *volume)
{
    struct vfs_erased *files;
    size_t count;
    REQUIRE(vfs_list_erased(volume, &files, &count) == 0);
    for (size_t i = 0; i < count; i++) {
        uint8_t *data = NULL;
        size_t size;
        vfs_read_erased(volume, &files[i], &data, &size);
        free(data);
    }
    free(files);
}

void linear_run(const char *name, const uint8_t *input, size_t size)
{
    if (size < SECTORS) {
        return;
    }
    save_input(model_for(name, input[CHOICE]), input, size);
    struct vfs_volume *volume = open_as(NULL);
    volume = volume != NULL ? volume : open_as(strcmp(name, "reed") == 0 ? "ldos-hard" : name);
    if (volume == NULL) {
        return;
    }
    struct vfs_start start;
    REQUIRE(vfs_start(volume, &start) == 0);
    read_erased(volume);
    uint64_t before = digest_files(volume);
    static const char *const paths[] = {"FUZZED", "0/FUZZED", "1/FUZZED"};
    for (size_t i = 0; i < COUNT_OF(paths); i++) {
        vfs_write(volume, paths[i], zeros, sizeof zeros);
    }
    volume_drop_fs(volume);
    REQUIRE(digest_files(volume) == before);
    if (vfs_check(volume, NULL, NULL) > 0) {
        int left = vfs_repair(volume, NULL, NULL);
        REQUIRE(left < 0 || vfs_check(volume, NULL, NULL) == left);
    }
    REQUIRE(vfs_close(volume) == 0);
}
