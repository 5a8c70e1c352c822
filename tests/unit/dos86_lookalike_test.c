/* FAT disks that start as another of our formats does. */
#include <errno.h>
#include <stdio.h>

#include "tests/support/damage.h"
#include "tests/support/disks.h"

enum { K = 1024, ENTRY = 32, PC_SECTOR = 512 };

static const char image[] = "disk.img";

static void put_files(const char *path, const char *format, unsigned count, size_t size)
{
    volume_make(path, format);
    struct vfs_volume *volume = volume_must_open(path, false);
    ASSERT_DONE(volume, vfs_begin(volume));
    for (unsigned i = 0; i < count; i++) {
        char name[VFS_PATH_MAX];
        snprintf(name, sizeof name, "F%u", i);
        seeded_put(volume, name, size + i);
    }
    ASSERT_DONE(volume, vfs_commit(volume));
    vfs_close(volume);
}

/* Read with one side, its second FAT and the start of its directory make a directory. */
START_TEST(scp_ms_dos_2_is_not_the_one_sided_format)
{
    enum { FILES = 30, DIRECTORY = 5 * K, ATTRIBUTES = 11, SIZE = 28 };
    put_files(image, "msdos-8in-dsdd", FILES, 9 * K);
    POKE(image, K, "\xF8");
    POKE(image, 3 * K, "\xF8");
    image_expect_format(image, "msdos-8in-dsdd");
    POKE(image, DIRECTORY + (FILES - 1) * ENTRY + ATTRIBUTES, "\x10");
    POKE(image, DIRECTORY + (FILES - 1) * ENTRY + SIZE, "\0\0\0\0");
    image_expect_refusal(image, "subdirectories");

    struct buffer before = load_file(image);
    struct vfs_volume *volume = NULL;
    struct vfs_options options = {.format = "86dos-8in-ssdd"};
    ck_assert_int_eq(vfs_open(image, &options, &volume, NULL), 0);
    assert_says(vfs_misfit(volume), "does not fit");
    ck_assert_int_gt(vfs_repair(volume, NULL, NULL), 0);
    vfs_close(volume);
    host_file_expect(image, &before);
    buffer_free(&before);

    options.format = "msdos-8in-dsdd";
    ck_assert_int_eq(vfs_open(image, &options, &volume, NULL), 0);
    ck_assert_pstr_eq(vfs_misfit(volume), NULL);
    seeded_expect(volume, "F1", 9 * K + 1);
    vfs_close(volume);
}
END_TEST

START_TEST(tiny_files_show_two_sides_where_the_fat_does_not)
{
    enum { FAT_BYTES = 477, SIZE = 100 };
    unsigned files = 2 + 5 * (unsigned)_i;
    put_files(image, "86dos-320", files, SIZE);
    image_fill(image, PC_SECTOR + FAT_BYTES, 0, PC_SECTOR - FAT_BYTES);
    image_fill(image, 2 * PC_SECTOR + FAT_BYTES, 0, PC_SECTOR - FAT_BYTES);
    image_expect_format(image, "86dos-320");
    image_expect_seeded(image, "F1", SIZE + 1);
}
END_TEST

START_TEST(a_disk_with_most_of_its_files_broken_is_repaired_only_once_its_format_is_named)
{
    put_files(image, "pcdos-160", 6, 2 * K);
    image_fill(image, PC_SECTOR + 3, 0, 30);
    image_fill(image, 2 * PC_SECTOR + 3, 0, 30);
    struct vfs_volume *volume = volume_must_open(image, false);
    ck_assert_int_eq(vfs_repair(volume, NULL, NULL), -EMEDIUMTYPE);
    assert_says(vfs_last_error(volume), "format=pcdos-160");
    vfs_close(volume);
    ck_assert_int_eq(vfs_open(image, &(struct vfs_options){.format = "pcdos-160"}, &volume, NULL),
                     0);
    ck_assert_int_eq(vfs_repair(volume, NULL, NULL), 0);
    vfs_close(volume);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, scp_ms_dos_2_is_not_the_one_sided_format);
    tcase_add_loop_test(tests, tiny_files_show_two_sides_where_the_fat_does_not, 0, 3);
    tcase_add_test(tests,
                   a_disk_with_most_of_its_files_broken_is_repaired_only_once_its_format_is_named);
}
