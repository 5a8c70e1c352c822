#include "tests/support/lookalikes.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"

enum { PERCENT = 100, VOCABULARY = 600, LINE_WORDS = 11, LONGEST_TEXT = 24000 };

unsigned lookalike_rounds(void)
{
    const char *rounds = getenv("VINTAGEFS_ROUNDS");
    return rounds != NULL ? (unsigned)strtoul(rounds, NULL, 0) : 1;
}

const struct fs_format *lookalike_format(const char *name)
{
    const struct fs_format *row = cpm_formats;
    while (strcmp(row->name, name) != 0) {
        row++;
    }
    return row;
}

static void append(struct buffer *buffer, const void *bytes, size_t size)
{
    if (buffer_append(buffer, bytes, size) < 0) {
        ck_abort_msg("out of memory");
    }
}

/* Made-up words, the first of them the commonest. */
struct stock_file stock_text(uint64_t *seed)
{
    static const char letters[] = "eeetttaaooiinnsshhrrdlcumwfgypbvk";
    struct stock_file file = {"TXT", {0}};
    size_t size = 1 + random_below(seed, 1 + random_below(seed, LONGEST_TEXT));
    while (file.content.size < size) {
        uint64_t word = 1 + random_below(seed, 1 + random_below(seed, VOCABULARY));
        for (unsigned left = 2 + word % 7; left > 0; left--) {
            append(&file.content, &letters[random_below(&word, sizeof letters - 1)], 1);
        }
        bool ends_line = random_below(seed, LINE_WORDS) == 0;
        append(&file.content, ends_line ? "\r\n" : " ", ends_line ? 2 : 1);
    }
    return file;
}

/* ---- Making ---- */

static size_t track_bytes(const struct track_shape *track)
{
    return (size_t)track->sectors * track->sector_size;
}

static size_t track_offset(const struct geometry *geometry, unsigned index)
{
    size_t usual = track_bytes(&geometry->track);
    size_t first = geometry->first_track.sectors > 0 ? track_bytes(&geometry->first_track) : usual;
    return first + (index - 1) * usual;
}

static const struct stock_file *files_of(const struct lookalike *disk, size_t *count)
{
    *count = disk->files.size / sizeof(struct stock_file);
    return (const struct stock_file *)(const void *)disk->files.bytes;
}

static void name_file(const struct stock_file *file, size_t number, char name[VFS_PATH_MAX])
{
    snprintf(name, VFS_PATH_MAX, "F%zu.%s", number, file->extension);
}

static void drop_files(struct lookalike *disk, struct vfs_volume *volume)
{
    size_t count;
    const struct stock_file *files = files_of(disk, &count);
    for (size_t i = 0; i < count; i++) {
        char name[VFS_PATH_MAX];
        name_file(&files[i], i, name);
        ck_assert(volume == NULL || vfs_remove(volume, name) == 0);
        free(files[i].content.bytes);
    }
    buffer_free(&disk->files);
}

static void fill(struct lookalike *disk, struct vfs_volume *volume, stock_fn *stock,
                 unsigned percent, uint64_t *seed)
{
    struct vfs_info info;
    ASSERT_DONE(volume, vfs_info(volume, &info));
    size_t room = (size_t)info.free_blocks * percent / PERCENT;
    for (size_t number = 0; room > 0; number++) {
        struct stock_file file = stock(seed);
        file.content.size = min_size(file.content.size, room * info.block_size);
        while (file.content.size % CPM_RECORD != 0) {
            append(&file.content, "\x1A", 1);
        }
        char name[VFS_PATH_MAX];
        name_file(&file, number, name);
        if (vfs_write(volume, name, file.content.bytes, file.content.size) < 0) {
            buffer_free(&file.content);
            ck_assert_msg(strstr(vfs_last_error(volume), "full"), "%s", vfs_last_error(volume));
            return;
        }
        room -= divide_up(file.content.size, info.block_size);
        append(&disk->files, &file, sizeof file);
    }
}

static void gather_sectors(struct lookalike *disk, struct vfs_volume *volume)
{
    const struct geometry *geometry = &disk->format->geometry;
    const struct cpm_layout *layout = disk->format->layout;
    unsigned count = geometry->track.sectors;
    size_t size = geometry->track.sector_size;
    struct vfs_place place;
    for (unsigned at = layout->boot_sectors;
         vfs_cpm_locate(volume, at / count, at % count, &place) == 0; at++) {
        size_t track = track_offset(geometry, place.cylinder * geometry->heads + place.head);
        append(&disk->logical, disk->image.bytes + track + (place.id - 1) * size, size);
    }
}

void lookalike_make(struct lookalike *disk, const struct fs_format *format, stock_fn *stock,
                    unsigned percent_full, bool used, uint64_t seed)
{
    const struct geometry *geometry = &format->geometry;
    *disk = (struct lookalike){.format = format};
    size_t size = track_offset(geometry, geometry->cylinders * geometry->heads);
    ck_assert_int_eq(buffer_resize(&disk->image, size), 0);
    memset(disk->image.bytes, CPM_FILLER, size);
    save_file(LOOKALIKE_IMAGE, disk->image.bytes, size);
    buffer_free(&disk->image);

    struct vfs_volume *volume = NULL;
    struct vfs_options options = {.format = format->name};
    ck_assert_int_eq(vfs_open(LOOKALIKE_IMAGE, &options, &volume, NULL), 0);
    ASSERT_DONE(volume, vfs_begin(volume));
    ASSERT_DONE(volume, vfs_write(volume, VFS_BOOT_PATH, "", 0));
    if (used) {
        fill(disk, volume, stock, PERCENT, &seed);
        drop_files(disk, volume);
    }
    fill(disk, volume, stock, percent_full, &seed);
    ASSERT_DONE(volume, vfs_commit(volume));
    ASSERT_DONE(volume, vfs_sync(volume));
    disk->image = load_file(LOOKALIKE_IMAGE);
    gather_sectors(disk, volume);
    vfs_close(volume);
}

void lookalike_free(struct lookalike *disk)
{
    drop_files(disk, NULL);
    buffer_free(&disk->image);
    buffer_free(&disk->logical);
}

/* ---- Other orders ---- */

static unsigned track_index(const struct geometry *geometry, enum cpm_sides sides, unsigned track)
{
    unsigned cylinders = geometry->cylinders;
    if (sides == CPM_ALTERNATE) {
        return track;
    }
    if (track < cylinders) {
        return 2 * track;
    }
    return 2 * (sides == CPM_OUT_OUT ? track - cylinders : 2 * cylinders - 1 - track) + 1;
}

void lookalike_save(const struct lookalike *disk, const uint16_t *skew, enum cpm_sides sides,
                    unsigned boot_tracks)
{
    const struct geometry *geometry = &disk->format->geometry;
    unsigned count = geometry->track.sectors;
    size_t size = geometry->track.sector_size;
    uint8_t *image = malloc(disk->image.size);
    ck_assert_ptr_nonnull(image);
    memset(image, CPM_FILLER, disk->image.size);
    memcpy(image, disk->image.bytes, track_offset(geometry, 1));
    size_t room = (size_t)(geometry->cylinders * geometry->heads - boot_tracks) * count;
    for (unsigned at = 0; at < min_size(room, disk->logical.size / size); at++) {
        size_t track =
            track_offset(geometry, track_index(geometry, sides, boot_tracks + at / count));
        memcpy(image + track + skew[at % count] * size, disk->logical.bytes + at * size, size);
    }
    remove(LOOKALIKE_IMAGE);
    save_file(LOOKALIKE_IMAGE, image, disk->image.size);
    free(image);
}

bool lookalike_reads_rightly(const struct lookalike *disk, struct vfs_volume *volume)
{
    size_t count;
    const struct stock_file *files = files_of(disk, &count);
    bool right = true;
    for (size_t i = 0; right && i < count; i++) {
        char name[VFS_PATH_MAX];
        uint8_t *data = NULL;
        size_t size = 0;
        name_file(&files[i], i, name);
        right = vfs_read(volume, name, &data, &size) == 0 && size == files[i].content.size &&
                memcmp(data, files[i].content.bytes, size) == 0;
        free(data);
    }
    return right;
}

struct vfs_volume *lookalike_open_as_advised(const char *message)
{
    const char *definition = strstr(message, "diskdef found ");
    if (definition == NULL) {
        return NULL;
    }
    save_file("advised", definition, strlen(definition));
    struct vfs_volume *volume = NULL;
    struct vfs_error error = {""};
    struct vfs_options options = {.format = "found", .diskdefs = "advised"};
    ck_assert_msg(vfs_open(LOOKALIKE_IMAGE, &options, &volume, &error) == 0, "%s", error.text);
    return volume;
}

void lookalike_expect_own_order_opens(const struct lookalike *disk)
{
    save_file(LOOKALIKE_IMAGE, disk->image.bytes, disk->image.size);
    struct vfs_volume *volume = NULL;
    struct vfs_error error = {""};
    int result = vfs_open(LOOKALIKE_IMAGE, NULL, &volume, &error);
    /* One or two entries can suit a format of the same size as well; naming one must do then. */
    if (result == -ENOTUNIQ && disk->files.size <= 2 * sizeof(struct stock_file)) {
        struct vfs_options options = {.format = disk->format->name};
        result = vfs_open(LOOKALIKE_IMAGE, &options, &volume, &error);
    }
    if (result < 0) {
        ck_abort_msg("%s: %s", disk->format->name, error.text);
    }
    ck_assert_pstr_eq(vfs_write_obstacle(volume), NULL);
    ck_assert(lookalike_reads_rightly(disk, volume));
    vfs_close(volume);
}

enum outcome { OPENED, ADVISED, REFUSED, ILL_ADVISED, MISREAD, OUTCOMES };

static enum outcome try_order(const struct lookalike *disk, unsigned step, enum cpm_sides sides,
                              unsigned boot_tracks)
{
    unsigned count = disk->format->geometry.track.sectors;
    uint16_t skew[CPM_MOST_SECTORS];
    bool taken[CPM_MOST_SECTORS] = {false};
    for (unsigned i = 0, next = 0; i < count; i++, next = (next + step) % count) {
        while (taken[next]) {
            next = (next + 1) % count;
        }
        taken[next] = true;
        skew[i] = (uint16_t)next;
    }
    lookalike_save(disk, skew, sides, boot_tracks);
    struct vfs_volume *volume = NULL;
    struct vfs_error error = {""};
    enum outcome outcome = OPENED;
    if (vfs_open(LOOKALIKE_IMAGE, &(struct vfs_options){.read_only = true}, &volume, &error) < 0) {
        volume = lookalike_open_as_advised(error.text);
        outcome = volume != NULL ? ADVISED : REFUSED;
    }
    if (volume != NULL && !lookalike_reads_rightly(disk, volume)) {
        outcome = outcome == OPENED ? MISREAD : ILL_ADVISED;
        fprintf(stderr, "%s with skew %u, sides %d and %u boot tracks is misread. %s\n",
                disk->format->name, step, sides, boot_tracks, error.text);
    }
    vfs_close(volume);
    return outcome;
}

/* Another order of sides is tried with as many boot tracks, and with the directory in place. */
static void try_orders(const struct lookalike *disk, unsigned tally[OUTCOMES])
{
    const struct geometry *geometry = &disk->format->geometry;
    const struct cpm_layout *layout = disk->format->layout;
    unsigned boot = layout->boot_sectors / geometry->track.sectors;
    bool alternates = layout->sides != CPM_OUT_BACK;
    for (unsigned step = 1; step < geometry->track.sectors; step++) {
        for (int sides = 0; sides <= (geometry->heads == 2 ? CPM_OUT_OUT : CPM_ALTERNATE);
             sides++) {
            tally[try_order(disk, step, sides, boot)]++;
            unsigned in_place = alternates ? boot / 2 : 2 * boot;
            size_t lost = track_bytes(&geometry->track) * (in_place - min_size(in_place, boot));
            const uint8_t *end = disk->logical.bytes + disk->logical.size;
            bool fits = lost == 0 || (end[-1] == CPM_FILLER && bytes_blank(end - lost, lost));
            if ((sides == CPM_ALTERNATE) != alternates && fits) {
                tally[try_order(disk, step, sides, in_place)]++;
            }
        }
    }
}

void lookalike_try_round(const struct fs_format *format, stock_fn *stock, unsigned round)
{
    static const struct {
        unsigned percent_full;
        bool used;
    } loads[] = {{8, false}, {40, false}, {100, false}, {40, true}};
    unsigned row = (unsigned)(format - cpm_formats);
    unsigned load = (row + round) % COUNT_OF(loads);
    unsigned tally[OUTCOMES] = {0};
    struct lookalike disk;
    lookalike_make(&disk, format, stock, loads[load].percent_full, loads[load].used,
                   (uint64_t)round * PERCENT + row);
    lookalike_expect_own_order_opens(&disk);
    try_orders(&disk, tally);
    lookalike_free(&disk);
    if (lookalike_rounds() > 1) {
        fprintf(stderr, "%s: %u opened, %u refused with a definition, %u with none\n", format->name,
                tally[OPENED], tally[ADVISED], tally[REFUSED]);
    }
    ck_assert_msg(tally[MISREAD] + tally[ILL_ADVISED] == 0,
                  "%s, round %u: %u misread, %u wrong definitions", format->name, round,
                  tally[MISREAD], tally[ILL_ADVISED]);
}

void lookalike_try_loads(const struct fs_format *format, stock_fn *stock)
{
    for (unsigned round = 0; round < lookalike_rounds(); round++) {
        lookalike_try_round(format, stock, round);
    }
}
