/* What must hold for every LDOS and 86-DOS format. */
#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/fs/fs.h"
#include "tests/support/damage.h"

enum { DAMAGED_DISKS = 150, FILES = 12, LARGEST_FILE = 6000 };

static const char *nth_format(int n)
{
    int ldos_rows = count_formats(ldos_formats);
    return n < ldos_rows ? ldos_formats[n].name : dos86_formats[n - ldos_rows].name;
}

static void put_uniform(const char *image, const char *path, uint8_t byte, size_t size)
{
    static uint8_t bytes[40 * 1024];
    memset(bytes, byte, size);
    struct vfs_volume *volume = volume_must_open(image, false);
    ASSERT_DONE(volume, vfs_write(volume, path, bytes, size));
    vfs_close(volume);
}

static void remove_file(const char *image, const char *path)
{
    struct vfs_volume *volume = volume_must_open(image, false);
    ASSERT_DONE(volume, vfs_remove(volume, path));
    vfs_close(volume);
}

START_TEST(a_new_disk_is_detected_as_its_own_format_whatever_it_holds)
{
    /* Bytes that look like an empty directory or the start of a FAT. */
    static const uint8_t misleading[] = {0x00, 0xE5, 0xFF};
    const char *format = nth_format(_i / 2);
    const char *image = _i % 2 == 0 ? "disk.img" : "disk.imd";
    volume_make(image, format);
    image_expect_format(image, format);
    ck_assert_int_eq(image_read_result(image, ".boot"), -ENOENT);
    image_put_seeded(image, "SMALL", 128);
    image_expect_format(image, format);
    remove_file(image, "SMALL");
    for (size_t i = 0; i < COUNT_OF(misleading); i++) {
        put_uniform(image, "PLAIN", misleading[i], 40 * 1024);
        image_expect_format(image, format);
        remove_file(image, "PLAIN");
        image_expect_format(image, format);
    }
    image_put_seeded(image, ".boot", 128);
    image_expect_format(image, format);
    remove_file(image, ".boot");
    image_expect_format(image, format);
    ck_assert_int_eq(image_read_result(image, ".boot"), -ENOENT);
    ck_assert_int_eq(image_count_flaws(image), 0);
}
END_TEST

/* What each file holds, or nothing where it cannot be read. */
static void read_all(const char *image, struct buffer contents[FILES])
{
    struct vfs_volume *volume = volume_must_open(image, true);
    for (int i = 0; i < FILES; i++) {
        const char path[] = {'A' + i, '\0'};
        if (vfs_read(volume, path, &contents[i].bytes, &contents[i].size) < 0) {
            contents[i] = (struct buffer){0};
        }
    }
    vfs_close(volume);
}

START_TEST(random_damage_is_repaired_without_changing_a_file_that_could_be_read)
{
    static const struct {
        const char *format;
        size_t tables, table_size, records, record_step;
    } cases[] = {
        {"ldos", 20 * 18 * 256, 40, (20 * 18 + 10) * 256 + 32, 256},
        {"86dos", 0x1A03, 120, 0x2000, 32},
    };
    uint64_t seed = 1;
    volume_make("sound.img", cases[_i].format);
    for (int i = 0; i < FILES; i++) {
        image_put_seeded("sound.img", (const char[]){'A' + i, '\0'},
                         random_below(&seed, LARGEST_FILE));
    }
    for (int round = 0; round < DAMAGED_DISKS; round++) {
        struct buffer image = load_file("sound.img");
        for (int i = 0; i < 4; i++) {
            size_t table_byte = cases[_i].tables + random_below(&seed, cases[_i].table_size);
            size_t record = cases[_i].records + random_below(&seed, 8) * cases[_i].record_step;
            image.bytes[table_byte] = random_below(&seed, 256);
            /* A file that runs into the directory, on cylinder 20, has no content to keep. */
            uint8_t byte = i % 2 == 0 ? random_below(&seed, 19) : 21 + random_below(&seed, 235);
            image.bytes[record + 20 + random_below(&seed, 12)] = byte;
        }
        save_file("disk.img", image.bytes, image.size);
        buffer_free(&image);
        struct buffer before[FILES] = {0};
        struct buffer after[FILES] = {0};
        read_all("disk.img", before);
        ck_assert_int_eq(image_repair("disk.img"), 0);
        read_all("disk.img", after);
        for (int i = 0; i < FILES; i++) {
            ck_assert(before[i].size == 0 ||
                      (before[i].size == after[i].size &&
                       memcmp(before[i].bytes, after[i].bytes, before[i].size) == 0));
            buffer_free(&before[i]);
            buffer_free(&after[i]);
        }
    }
}
END_TEST

void add_tests(TCase *tests)
{
    int rows = count_formats(ldos_formats) + count_formats(dos86_formats);
    tcase_add_loop_test(tests, a_new_disk_is_detected_as_its_own_format_whatever_it_holds, 0,
                        2 * rows);
    tcase_add_loop_test(tests, random_damage_is_repaired_without_changing_a_file_that_could_be_read,
                        0, 2);
}
