/* Open, read all, undelete, write, check and repair. A change that is allowed must leave every
 * other file as it was. model.h tells what the input is. Its hash makes every other choice, so
 * that the dear paths keep their share of the runs, and a finding can be run again. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/base/hash.h"
#include "fslib/volume/volume.h"
#include "tests/fuzz/model.h"
#include "tests/fuzz/targets.h"

/* One run in so many. */
enum { FORCED = 8, DETECTED = 16, IN_FILE = 64, READS_HUGE_FILES = 128 };

/* After reading every file, a run makes one kind of change; one in a file makes all. */
enum change { UNDELETE, WRITE, REPAIR, CHANGES };

enum {
    MOST_FILES = 1100,
    /* Only damage gives larger files, and ASan takes long to allocate them. */
    LARGE_BYTES = 100000,
    HUGE_BYTES = 2500000,
    NEW_BYTES = 12800,
    PATCH_OFFSET = 100,
    PATCH_BYTES = 3000,
};

struct known_file {
    char path[VFS_PATH_MAX];
    bool too_large;
    uint64_t digest; /* 0 if it cannot be read, or may have changed */
};

struct run {
    struct vfs_volume *volume;
    uint64_t choices;
    size_t largest_read;
    const char *folder; /* of new files */
    struct known_file *known;
    size_t count;
};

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

static void read_all(struct run *run)
{
    const struct vfs_file *files;
    REQUIRE(vfs_list(run->volume, &files, &run->count) == 0 && run->count <= MOST_FILES);
    for (size_t i = 0; i < run->count; i++) {
        struct known_file *known = &run->known[i];
        require_text(files[i].path);
        memcpy(known->path, files[i].path, VFS_PATH_MAX);
        known->too_large = files[i].size > run->largest_read;
        known->digest = known->too_large ? 0 : digest_file(run->volume, known->path);
    }
    size_t chosen = fuzz_choose(&run->choices, run->count + 1);
    read_attributes(run->volume, chosen < run->count ? run->known[chosen].path : "");
    struct vfs_info info;
    REQUIRE(vfs_info(run->volume, &info) == 0);
    require_text(info.label);
    run->folder = info.partitions == 0 ? "" : fuzz_choose(&run->choices, 2) == 0 ? "0/" : "1/";
    uint8_t *map = malloc(info.blocks + 1);
    REQUIRE(vfs_block_map(run->volume, map, info.blocks) == 0);
    free(map);
}

static struct known_file new_file(const struct run *run, const char *name)
{
    struct known_file file = {0};
    snprintf(file.path, sizeof file.path, "%s%s", run->folder, name);
    return file;
}

/* 0 if it cannot be read. */
static uint64_t digest_erased(const struct run *run, const struct vfs_erased *erased)
{
    uint8_t *data;
    size_t size;
    if (erased->file.size > run->largest_read ||
        vfs_read_erased(run->volume, erased, &data, &size) < 0) {
        return 0;
    }
    REQUIRE(size == erased->file.size);
    uint64_t digest = hash_bytes(0, data, size) | 1;
    free(data);
    return digest;
}

/* It must add no flaw. The file is noted with what was read before, to be compared. */
static void restore_one(struct run *run, const struct vfs_erased *erased)
{
    struct known_file restored = new_file(run, "ERASED.NEW");
    restored.too_large = erased->file.size > run->largest_read;
    restored.digest = digest_erased(run, erased);
    int flaws = vfs_check(run->volume, NULL, NULL);
    if (vfs_undelete(run->volume, erased, restored.path) == 0) {
        REQUIRE(erased->remains != VFS_REMAINS_REUSED);
        REQUIRE(flaws != 0 || vfs_check(run->volume, NULL, NULL) == 0);
        run->known[run->count++] = restored;
    }
}

static void undelete_some(struct run *run)
{
    struct vfs_erased *files;
    size_t count;
    REQUIRE(vfs_list_erased(run->volume, &files, &count) == 0);
    for (size_t i = 0; i < count; i++) {
        require_text(files[i].file.path);
        REQUIRE(files[i].lost_bytes <= files[i].file.size);
        REQUIRE(files[i].remains == VFS_REMAINS_REUSED || files[i].lost_bytes == 0);
        REQUIRE(files[i].remains != VFS_REMAINS_GUESSED || files[i].doubt != NULL);
    }
    if (count > 0) {
        restore_one(run, &files[fuzz_choose(&run->choices, count)]);
    }
    free(files);
}

/* A damaged disk that only its files gave away may be refused once one is gone. Nothing is lost:
 * its format can still be named. */
static void read_afresh(struct vfs_volume *volume)
{
    volume_drop_fs(volume);
    if (volume_need_fs(volume) < 0) {
        volume->named_format = volume->format;
        (volume->in_transaction ? volume_drop_fs : volume_load)(volume);
    }
}

static void write_some(struct run *run)
{
    static uint8_t content[NEW_BYTES];
    memset(content, 'x', sizeof content);
    struct vfs_volume *volume = run->volume;
    run->known[run->count++] = new_file(run, "MISSING");
    struct known_file *patched = &run->known[fuzz_choose(&run->choices, run->count)];
    struct known_file *removed = &run->known[fuzz_choose(&run->choices, run->count)];
    struct known_file *renamed = &run->known[fuzz_choose(&run->choices, run->count)];
    if (!patched->too_large) {
        vfs_write_at(volume, patched->path, PATCH_OFFSET, content, PATCH_BYTES);
    }
    vfs_remove(volume, removed->path);
    vfs_rename(volume, renamed->path, new_file(run, "FUZZED1.NEW").path);
    patched->digest = removed->digest = renamed->digest = 0;
    struct known_file added = new_file(run, "FUZZED2.NEW");
    if (vfs_write(volume, added.path, content, sizeof content) == 0 && !volume->force) {
        read_afresh(volume);
        REQUIRE(digest_file(volume, added.path) == (hash_bytes(0, content, sizeof content) | 1));
    }
}

static void require_others_unchanged(const struct run *run)
{
    struct vfs_volume *volume = run->volume;
    bool wrote_nothing = volume->in_transaction && disk_savepoint(volume->disk) == 0;
    if (volume->force || wrote_nothing) {
        return;
    }
    read_afresh(volume);
    for (const struct known_file *file = run->known; file < run->known + run->count; file++) {
        /* The boot area comes and goes with the kernel file, and the fuzzer learns our names. */
        REQUIRE(file->digest == 0 || vfs_is_boot_path(file->path) ||
                strstr(file->path, "FUZZED") != NULL ||
                digest_file(volume, file->path) == file->digest);
    }
}

static void require_flaw_text(void *context, const struct vfs_flaw *flaw)
{
    (void)context;
    require_text(flaw->text);
}

static void check_and_repair(struct vfs_volume *volume)
{
    if (vfs_check(volume, require_flaw_text, NULL) > 0) {
        int left = vfs_repair(volume, require_flaw_text, NULL);
        REQUIRE(left < 0 || vfs_check(volume, NULL, NULL) == left);
    }
}

/* No change may give a file sectors that the image lacks: its growth would fill them in. */
static void require_no_new_cut(struct vfs_volume *volume)
{
    REQUIRE(volume->force || volume->cut_short || volume_need_fs(volume) < 0 ||
            !volume_is_cut_short(volume));
}

void filesystem_run(const char *name, const uint8_t *input, size_t size)
{
    static struct known_file known[MOST_FILES + 2];
    struct run run = {.choices = hash_bytes(0, input, size), .known = known};
    run.largest_read = fuzz_choose(&run.choices, READS_HUGE_FILES) == 0 ? HUGE_BYTES : LARGE_BYTES;
    enum model_depth depth = fuzz_choose(&run.choices, IN_FILE) == 0    ? MODEL_IN_FILE
                             : fuzz_choose(&run.choices, DETECTED) == 0 ? MODEL_DETECTED
                                                                        : MODEL_NAMED;
    run.volume = model_open(name, input, size, depth, fuzz_choose(&run.choices, FORCED) == 0);
    if (run.volume == NULL) {
        return;
    }
    if (depth != MODEL_NAMED) {
        struct vfs_start start;
        REQUIRE(vfs_start(run.volume, &start) == 0);
    }
    read_all(&run);
    enum change change = fuzz_choose(&run.choices, CHANGES);
    if (change == UNDELETE || depth == MODEL_IN_FILE) {
        undelete_some(&run);
        require_no_new_cut(run.volume);
        require_others_unchanged(&run);
    }
    if (change == WRITE || depth == MODEL_IN_FILE) {
        write_some(&run);
        require_others_unchanged(&run);
    }
    if (change == REPAIR || depth == MODEL_IN_FILE) {
        check_and_repair(run.volume);
        require_no_new_cut(run.volume);
    }
    model_close(run.volume, depth);
}
