/* LDOS hard disks: finding the partitions, keeping them apart, and the granules that mislead. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tests/support/damage.h"
#include "tests/support/hard_disks.h"

#define IMAGE "hard"

enum { HEADER = 256, TRACK = 32 * LDOS_SECTOR, NOISE = 64 * 1024, NAMES = 8, STEPS = 400 };

static void make_small(int layout)
{
    struct buffer image = hard_disk_make(&small_layouts[layout]);
    save_file(IMAGE, image.bytes, image.size);
    buffer_free(&image);
}

/* In a disk of two heads, which all the small ones have. */
static size_t track_at(unsigned cylinder, unsigned head)
{
    return HEADER + (cylinder * 2 + head) * (size_t)TRACK;
}

static struct vfs_partition partition_of(struct vfs_volume *volume, unsigned index)
{
    struct vfs_partition partition;
    ASSERT_DONE(volume, vfs_partition(volume, index, &partition));
    return partition;
}

struct model_file {
    char path[VFS_PATH_MAX];
    bool exists;
    const uint8_t *data;
    size_t size;
};

static void expect_model(const struct model_file *model)
{
    struct vfs_volume *volume = volume_must_open(IMAGE, true);
    for (const struct model_file *file = model; file < model + NAMES; file++) {
        uint8_t *data = NULL;
        size_t size = 0;
        ck_assert_int_eq(vfs_read(volume, file->path, &data, &size), file->exists ? 0 : -ENOENT);
        ck_assert(!file->exists || (size == file->size && memcmp(data, file->data, size) == 0));
        free(data);
    }
    volume_expect_clean(volume);
    vfs_close(volume);
}

START_TEST(partitions_behave_like_a_model)
{
    static uint8_t noise[NOISE];
    struct model_file model[NAMES] = {0};
    uint64_t seed = (uint64_t)_i;
    random_fill(&seed, noise, sizeof noise);
    for (unsigned i = 0; i < NAMES; i++) {
        snprintf(model[i].path, VFS_PATH_MAX, "%u/F%u", i % 2, i / 2);
    }
    make_small(_i);
    struct vfs_volume *volume = volume_must_open(IMAGE, false);
    unsigned refusals = 0;
    for (unsigned step = 1; step <= STEPS; step++) {
        struct model_file *file = &model[random_below(&seed, NAMES)];
        struct model_file *other = &model[random_below(&seed, NAMES)];
        const uint8_t *data = noise + step;
        size_t size = random_below(&seed, NOISE / 2);
        bool moves = file->exists && other != file && step % 3 == 0;
        int fits = vfs_fits(volume, &(struct vfs_plan){.path = file->path, .size = size}, 1);
        int result = moves ? vfs_rename(volume, file->path, other->path)
                           : vfs_write(volume, file->path, data, size);
        ck_assert(moves ? result == 0 || result == -ENOSPC : result == fits);
        refusals += result == -ENOSPC;
        if (result == 0) {
            struct model_file *target = moves ? other : file;
            target->data = moves ? file->data : data;
            target->size = moves ? file->size : size;
            file->exists = false;
            target->exists = true;
        }
        if (step % 40 == 0) {
            expect_model(model);
        }
    }
    ck_assert(refusals > 0 && refusals < STEPS);
    vfs_close(volume);
}
END_TEST

START_TEST(every_row_opens_as_itself)
{
    const struct fs_format *row = &ldos_linear_formats[_i];
    const char *path = row->driver == &hard_driver ? "0/TEXT" : "TEXT";
    volume_make(IMAGE, row->name);
    struct vfs_volume *volume = volume_must_open(IMAGE, false);
    struct vfs_info info;
    ASSERT_DONE(volume, vfs_info(volume, &info));
    ck_assert_str_eq(info.format.name, row->name);
    volume_put_text(volume, path, "text");
    volume_expect_clean(volume);
    ck_assert_int_eq(vfs_convert(volume, "floppy.dmk", false), -EINVAL);
    vfs_close(volume);
    image_expect_text(IMAGE, path, "text");
}
END_TEST

START_TEST(the_first_sixteen_sectors_count_as_free_and_are_never_used)
{
    static uint8_t boot[11 * LDOS_SECTOR];
    static const uint8_t filler[NOISE];
    make_small(SMALL_BY_HEAD);
    memset(boot, 'B', sizeof boot);
    image_poke(IMAGE, track_at(0, 1) + 5 * LDOS_SECTOR, boot, sizeof boot);
    struct vfs_volume *volume = volume_must_open(IMAGE, false);
    struct vfs_partition part = partition_of(volume, 1);
    ck_assert_uint_eq(part.reserved_blocks, 2);
    ck_assert_uint_eq(part.free_blocks, 8 * 8 - 8 - 8 - 2); /* diagnostics, directory, BOOT/SYS */
    size_t room = (part.free_blocks - part.reserved_blocks) * (size_t)part.block_size;
    ck_assert_int_eq(vfs_write(volume, "1/FULL", filler, room + 1), -ENOSPC);
    ASSERT_DONE(volume, vfs_write(volume, "1/FULL", filler, room));
    vfs_close(volume);
    image_expect(IMAGE, track_at(0, 1) + 5 * LDOS_SECTOR, boot, sizeof boot);
}
END_TEST

START_TEST(only_granules_that_no_formatter_takes_are_lost)
{
    make_small(SMALL_BY_HEAD);
    image_poke(IMAGE, track_at(4, 1) + 6, "\x01", 1);
    struct vfs_volume *volume = volume_must_open(IMAGE, false);
    ck_assert_int_eq(vfs_check(volume, NULL, NULL), 1);
    ck_assert_int_eq(vfs_repair(volume, NULL, NULL), 0);
    vfs_close(volume);
    EXPECT_BYTES(IMAGE, track_at(4, 1), "\x03\xFF\0\0\xFF\0\0\0");
}
END_TEST

START_TEST(a_partition_is_found_without_its_boot_sector_or_its_drivers_bytes)
{
    make_small(SMALL_BY_CYLINDER);
    image_poke(IMAGE, track_at(7, 0), "\0\0\0", 3);
    image_poke(IMAGE, track_at(10, 0) + GAT_MEDIA + 1, "DCT\x0C\x11\0", 6);
    struct vfs_volume *volume = volume_must_open(IMAGE, false);
    ck_assert_uint_eq(partition_of(volume, 1).first_cylinder, 7);
    ck_assert_uint_eq(partition_of(volume, 1).first_head, 0);
    vfs_close(volume);
}
END_TEST

START_TEST(a_partition_that_cannot_be_placed_is_not_passed_over)
{
    make_small(SMALL_BY_CYLINDER);
    image_poke(IMAGE, track_at(3, 0) + GAT_MEDIA, "", 1);
    struct vfs_volume *volume = NULL;
    struct vfs_error error;
    ck_assert_int_eq(vfs_open(IMAGE, NULL, &volume, &error), -EMEDIUMTYPE);
    ck_assert_ptr_nonnull(strstr(error.text, "damaged partition"));
    ck_assert_int_eq(vfs_open(IMAGE, &(struct vfs_options){.format = "ldos-hard"}, &volume, NULL),
                     0);
    ck_assert_uint_eq(partition_of(volume, 0).first_cylinder, 7);
    ck_assert_int_eq(vfs_write(volume, "0/NEW", "x", 1), -EROFS);
    vfs_close(volume);
}
END_TEST

START_TEST(a_partition_inside_another_stops_writing_unless_it_is_a_file)
{
    static const struct hard_layout inner = {1, false, {3, 1, 2, 32, 2, 32, false}};
    struct buffer other = hard_disk_make(&inner);
    make_small(SMALL_BY_CYLINDER);
    struct vfs_volume *volume = volume_must_open(IMAGE, false);
    ASSERT_DONE(volume, vfs_write(volume, "0/COPY", other.bytes + HEADER, other.size - HEADER));
    volume_expect_clean(volume);
    ASSERT_DONE(volume, vfs_remove(volume, "0/COPY"));
    vfs_close(volume);
    volume = volume_must_open(IMAGE, false);
    ck_assert_int_eq(vfs_write(volume, "0/NEW", "x", 1), -EROFS);
    ck_assert_ptr_nonnull(strstr(vfs_last_error(volume), "covers another"));
    vfs_close(volume);
    buffer_free(&other);
}
END_TEST

START_TEST(a_short_image_grows_unless_it_ends_inside_a_file)
{
    static const uint8_t filler[5 * TRACK];
    make_small(SMALL_BY_CYLINDER);
    ck_assert_int_eq(truncate(IMAGE, track_at(11, 0)), 0);
    struct vfs_volume *volume = volume_must_open(IMAGE, false);
    ASSERT_DONE(volume, vfs_write(volume, "1/LONG", filler, sizeof filler));
    volume_expect_clean(volume);
    vfs_close(volume);
    ck_assert_int_eq(truncate(IMAGE, track_at(11, 0)), 0);
    volume = volume_must_open(IMAGE, false);
    uint8_t *data = NULL;
    size_t size = 0;
    ck_assert_int_eq(vfs_read(volume, "1/LONG", &data, &size), -EIO);
    ck_assert_int_eq(vfs_write(volume, "0/NEW", "x", 1), -EROFS);
    vfs_close(volume);
}
END_TEST

START_TEST(a_label_ends_at_a_nul)
{
    make_small(SMALL_BY_HEAD);
    image_poke(IMAGE, track_at(4, 0) + GAT_LABEL, "MRUNZIP", 8);
    struct vfs_volume *volume = volume_must_open(IMAGE, true);
    volume_expect_attribute(volume, "0/", "label", "MRUNZIP");
    ck_assert_str_eq(partition_of(volume, 0).label, "MRUNZIP");
    vfs_close(volume);
}
END_TEST

/* A mapped image must stand still, survive a journal that is not its own, and be able to grow. */
START_TEST(an_image_kept_out_of_memory_behaves_alike)
{
    static const uint8_t sector[LDOS_SECTOR] = "far";
    volume_make(IMAGE, "ldos-hard-doubled");
    struct vfs_volume *writer = volume_must_open(IMAGE, false);
    volume_put_text(writer, "0/TEXT", "first");
    struct vfs_volume *volume = NULL;
    struct vfs_volume *glance = NULL;
    struct vfs_file file;
    ck_assert_int_eq(vfs_open(IMAGE, &(struct vfs_options){.spare_memory = true}, &volume, NULL),
                     0);
    ck_assert_int_eq(vfs_open(IMAGE, &(struct vfs_options){.read_only = true, .only_lists = true},
                              &glance, NULL),
                     0);
    ASSERT_DONE(glance, vfs_stat(glance, "0/TEXT", &file));
    volume_put_text(writer, "0/TEXT", "second");
    host_file_copy(IMAGE ".vfs-journal", "journal");
    volume_put_text(writer, "0/TEXT", "and third");
    vfs_close(writer);
    volume_expect_text(volume, "0/TEXT", "first");
    ck_assert_int_eq(vfs_refresh(glance), 1);
    volume_expect_text(glance, "0/TEXT", "and third");
    vfs_close(glance);
    host_file_copy("journal", IMAGE ".vfs-journal");
    ck_assert_int_eq(vfs_refresh(volume), 1);
    volume_expect_text(volume, "0/TEXT", "and third");
    ASSERT_DONE(volume, vfs_write_sector(volume, 400, 0, 0, sector, VFS_MARK_DATA));
    ASSERT_DONE(volume, vfs_write_sector(volume, 900, 0, 0, sector, VFS_MARK_DATA));
    ck_assert_mem_eq(vfs_track(volume, 400, 0).sectors[0].data, sector, sizeof sector);
    vfs_close(volume);
    image_expect_text(IMAGE, "0/TEXT", "and third");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, partitions_behave_like_a_model, 0, SMALL_LAYOUTS);
    tcase_add_loop_test(tests, every_row_opens_as_itself, 0, count_formats(ldos_linear_formats));
    tcase_add_test(tests, the_first_sixteen_sectors_count_as_free_and_are_never_used);
    tcase_add_test(tests, only_granules_that_no_formatter_takes_are_lost);
    tcase_add_test(tests, a_partition_is_found_without_its_boot_sector_or_its_drivers_bytes);
    tcase_add_test(tests, a_partition_that_cannot_be_placed_is_not_passed_over);
    tcase_add_test(tests, a_partition_inside_another_stops_writing_unless_it_is_a_file);
    tcase_add_test(tests, a_short_image_grows_unless_it_ends_inside_a_file);
    tcase_add_test(tests, a_label_ends_at_a_nul);
    tcase_add_test(tests, an_image_kept_out_of_memory_behaves_alike);
}
