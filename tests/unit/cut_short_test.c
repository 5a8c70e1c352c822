/* An image that ends early grows as it is written. No file may come to own what it lacked. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "fslib/base/bytes.h"
#include "tests/support/damage.h"
#include "tests/support/hard_disks.h"

#define IMAGE "disk.img"

enum { K = 1024, LDOS_CYLINDER = 18 * 256, GAT = 20 * LDOS_CYLINDER, GAT_EXTRA = GAT + 0xCC };

static const struct disk_kind {
    const char *format;
    size_t file_size;
    size_t cuts[2]; /* inside the file and past the directory: between blocks, and inside one */
} kinds[] = {
    {"ldos", 150 * K, {25 * LDOS_CYLINDER, 25 * LDOS_CYLINDER + 700}},
    {"diskdisk", 150 * K, {256 + 25 * LDOS_CYLINDER, 25 * LDOS_CYLINDER + 999}},
    {"pcdos-320", 150 * K, {100 * K, 100 * K + 700}},
    {"86dos", 150 * K, {100 * K, 100 * K + 200}},
    {"cpm86-ibm-160", 120 * K, {100 * K, 100 * K + 700}},
    {"mos80-ss", 150 * K, {100 * K + 512, 100 * K + 700}},
};

enum { KINDS_WITH_A_MAP = 4 };

static struct vfs_volume *open_as(const char *format, bool force)
{
    struct vfs_volume *volume = NULL;
    struct vfs_error error = {""};
    struct vfs_options options = {.format = format, .force = force};
    ck_assert_msg(vfs_open(IMAGE, &options, &volume, &error) == 0, "%s", error.text);
    return volume;
}

static const struct disk_kind *make_disk(int index)
{
    const struct disk_kind *kind = &kinds[index / 2];
    volume_make(IMAGE, kind->format);
    image_put_seeded(IMAGE, "LONG", kind->file_size);
    return kind;
}

static void cut_at(size_t size)
{
    ck_assert_int_eq(truncate(IMAGE, (off_t)size), 0);
}

/* Neither the host, nor a guest, nor a repair, even a forced one, may change it. */
static void expect_left_alone(const char *format)
{
    static const uint8_t sector[512] = {1};
    struct buffer before = load_file(IMAGE);
    struct vfs_volume *volume = open_as(format, false);
    ck_assert_int_eq(vfs_write(volume, "0/NEW", "x", 1), -EROFS);
    ck_assert_int_eq(vfs_write_sector(volume, 39, 0, 0, sector, VFS_MARK_DATA), -EROFS);
    ck_assert_ptr_nonnull(strstr(vfs_last_error(volume), "cut short"));
    ck_assert_int_eq(vfs_repair(volume, NULL, NULL), -EROFS);
    vfs_close(volume);
    volume = open_as(format, true);
    ck_assert_int_gt(vfs_repair(volume, NULL, NULL), 0);
    vfs_close(volume);
    host_file_expect(IMAGE, &before);
    buffer_free(&before);
}

START_TEST(an_image_that_ends_inside_a_file_is_left_alone)
{
    const struct disk_kind *kind = make_disk(_i);
    cut_at(kind->cuts[_i % 2]);
    expect_left_alone(kind->format);
    struct vfs_volume *volume = open_as(kind->format, false);
    uint8_t *data = NULL;
    size_t size = 0;
    ck_assert_int_eq(vfs_read(volume, "LONG", &data, &size), -EIO);
    vfs_close(volume);
}
END_TEST

START_TEST(so_is_one_whose_gat_does_not_count_the_lost_cylinders)
{
    volume_make(IMAGE, "ldos");
    image_put_seeded(IMAGE, "LONG", 165 * K);
    POKE(IMAGE, GAT_EXTRA, "\0");
    image_expect_seeded(IMAGE, "LONG", 165 * K);
    cut_at(36 * LDOS_CYLINDER);
    expect_left_alone(NULL);
}
END_TEST

START_TEST(so_is_one_that_ends_where_a_repair_would_extend_a_file)
{
    enum { DIRECTORY = 4 * K, RECORDS = 15 };
    volume_make(IMAGE, "cpm86-ibm-160");
    image_put_seeded(IMAGE, "LONG", 16 * K);
    if (_i == 0) {
        POKE(IMAGE, DIRECTORY + RECORDS, "\x01");
    } else {
        POKE(IMAGE, DIRECTORY, "\x11"); /* a user that is not listed */
    }
    cut_at(12 * K);
    expect_left_alone("cpm86-ibm-160");
}
END_TEST

START_TEST(a_forced_repair_spares_the_partition_beside_a_cut_one)
{
    enum { TRACK = 32 * 256 };
    const struct hard_layout *layout = &small_layouts[SMALL_BY_HEAD];
    struct buffer image = hard_disk_make(layout);
    save_file(IMAGE, image.bytes, image.size);
    buffer_free(&image);
    image_put_seeded(IMAGE, "0/SHORT", K);
    image_put_seeded(IMAGE, "1/LONG", (layout->table.cylinders - 3) * TRACK);
    size_t gat = 256 + layout->table.directory_cylinder * 2 * TRACK;
    POKE(IMAGE, gat + layout->table.cylinders - 1, "\xFF");
    cut_at(gat + 2 * TRACK);
    ck_assert_int_eq(image_read_result(IMAGE, "1/LONG"), -EIO);
    expect_left_alone(NULL);
}
END_TEST

START_TEST(an_erased_file_past_the_end_is_not_brought_back)
{
    const struct disk_kind *kind = make_disk(_i);
    struct vfs_volume *volume = volume_must_open(IMAGE, false);
    ASSERT_DONE(volume, vfs_remove(volume, "LONG"));
    vfs_close(volume);
    cut_at(kind->cuts[_i % 2]);
    volume = open_as(kind->format, false);
    struct vfs_erased *erased = NULL;
    size_t count = 0;
    ASSERT_DONE(volume, vfs_list_erased(volume, &erased, &count));
    ck_assert_uint_eq(count, 1);
    ck_assert_int_eq(erased->remains, VFS_REMAINS_REUSED);
    ck_assert(erased->lost_bytes > 0 && erased->lost_bytes < kind->file_size / 2);
    ck_assert_int_eq(vfs_undelete(volume, erased, "BACK"), -ENODATA);
    free(erased);
    vfs_close(volume);
}
END_TEST

/* Afterwards nothing but the gap's content shows that the image was ever short. */
START_TEST(an_erased_file_in_a_gap_that_was_filled_is_only_a_guess)
{
    enum { RECORD = 128 };
    static const uint8_t sector[512] = {1};
    const struct disk_kind *kind = make_disk(_i);
    struct vfs_volume *volume = open_as(kind->format, false);
    uint8_t *data = NULL;
    size_t size = 0;
    ASSERT_DONE(volume, vfs_read(volume, "LONG", &data, &size));
    ASSERT_DONE(volume, vfs_remove(volume, "LONG"));
    struct vfs_info info = volume_must_describe(volume);
    vfs_close(volume);
    struct buffer image = load_file(IMAGE);
    const uint8_t *last = memmem(image.bytes, image.size, data + size - RECORD, RECORD);
    ck_assert_ptr_nonnull(last);
    cut_at(_i % 2 == 0 ? kind->cuts[0] : (size_t)(last - image.bytes));
    buffer_free(&image);
    free(data);

    volume = open_as(kind->format, false);
    ASSERT_DONE(volume,
                vfs_write_sector(volume, info.format.cylinders - 1, 0, 1, sector, VFS_MARK_DATA));
    struct vfs_erased *erased = NULL;
    size_t count = 0;
    ASSERT_DONE(volume, vfs_list_erased(volume, &erased, &count));
    ck_assert_uint_eq(count, 1);
    ck_assert_int_eq(erased->remains, VFS_REMAINS_GUESSED);
    free(erased);
    vfs_close(volume);
}
END_TEST

/* Drops the file's entry, and leaves its blocks taken. */
static void lose_the_file(void)
{
    static const char name[] = "LONG       ";
    struct buffer image = load_file(IMAGE);
    const uint8_t *entry = memmem(image.bytes, image.size, name, strlen(name));
    ck_assert_ptr_nonnull(entry);
    size_t offset = (size_t)(entry - image.bytes);
    /* 86-DOS starts an entry with the name, and LDOS with its flags. */
    image_fill(IMAGE, offset - offset % 32, offset % 32 == 0 ? 0xE5 : 0, 1);
    buffer_free(&image);
}

START_TEST(lost_blocks_are_rescued_as_far_as_the_image_goes)
{
    const struct disk_kind *kind = make_disk(_i);
    lose_the_file();
    size_t end = kind->cuts[_i % 2];
    cut_at(end);
    struct vfs_volume *volume = open_as(kind->format, false);
    ck_assert_int_eq(vfs_repair(volume, NULL, NULL), 0);
    vfs_close(volume);

    volume = open_as(kind->format, false);
    volume_expect_clean(volume);
    struct vfs_info info = volume_must_describe(volume);
    ck_assert_ptr_null(info.read_only_reason);
    const struct vfs_file *files = NULL;
    size_t count = 0;
    ASSERT_DONE(volume, vfs_list(volume, &files, &count));
    uint8_t *data = NULL;
    size_t size = 0;
    ASSERT_DONE(volume, vfs_read(volume, files[count - 1].path, &data, &size));
    struct buffer image = load_file(IMAGE);
    ck_assert_uint_eq(image.size, end);
    size_t sector = info.format.sector_size;
    ck_assert_mem_eq(data + size - sector, image.bytes + (end / sector - 1) * sector, sector);
    buffer_free(&image);
    free(data);
    vfs_close(volume);
}
END_TEST

START_TEST(the_refusal_goes_with_the_image)
{
    const struct disk_kind *kind = make_disk(0);
    cut_at(kind->cuts[1]);
    struct vfs_volume *volume = NULL;
    ck_assert_int_eq(vfs_open(IMAGE, &(struct vfs_options){.any_disk = true}, &volume, NULL), 0);
    ck_assert(!volume_must_describe(volume).sectors_writable);
    cut_at(40 * LDOS_CYLINDER);
    image_fill(IMAGE, 0, 0, 40 * LDOS_CYLINDER);
    ck_assert_int_eq(vfs_refresh(volume), 1);
    ck_assert(volume_must_describe(volume).sectors_writable);
    vfs_close(volume);
}
END_TEST

void add_tests(TCase *tests)
{
    int all = 2 * COUNT_OF(kinds);
    tcase_add_loop_test(tests, an_image_that_ends_inside_a_file_is_left_alone, 0, all);
    tcase_add_test(tests, so_is_one_whose_gat_does_not_count_the_lost_cylinders);
    tcase_add_loop_test(tests, so_is_one_that_ends_where_a_repair_would_extend_a_file, 0, 2);
    tcase_add_test(tests, a_forced_repair_spares_the_partition_beside_a_cut_one);
    tcase_add_loop_test(tests, an_erased_file_past_the_end_is_not_brought_back, 0, all);
    tcase_add_loop_test(tests, an_erased_file_in_a_gap_that_was_filled_is_only_a_guess, 0, all);
    tcase_add_loop_test(tests, lost_blocks_are_rescued_as_far_as_the_image_goes, 0,
                        2 * KINDS_WITH_A_MAP);
    tcase_add_test(tests, the_refusal_goes_with_the_image);
}
