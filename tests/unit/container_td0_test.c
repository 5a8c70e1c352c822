/* TD0 images, plain and packed. */
#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/container/teledisk/lzw.h"
#include "tests/support/disks.h"
#include "tests/support/td0_writer.h"

enum packing { PLAIN, HUFFMAN, LZW, PACKINGS };

static void put_sectors(struct buffer *body, uint8_t cylinders)
{
    for (uint8_t cylinder = 0; cylinder < cylinders; cylinder++) {
        td0_put_track(body, 10, cylinder, 0x80);
        for (uint8_t id = 0; id < 10; id++) {
            uint8_t data[256];
            sample_bytes((struct vfs_place){cylinder, 0, id}, data, sizeof data);
            PUT(body, cylinder, 0, id, 1, 0, td0_crc(data, sizeof data), 1, 1, 0);
            buffer_append(body, data, sizeof data);
        }
    }
}

/* Takes the body, and puts a header and a comment before it. */
static int open_td0(struct sample *sample, struct buffer *body, enum packing packing,
                    struct vfs_error *error)
{
    struct buffer file =
        td0_wrap(body, packing != PLAIN, packing == LZW ? TD0_LZW_VERSION : TD0_VERSION);
    int result = sample_open(sample, file.bytes, file.size, error);
    buffer_free(&file);
    buffer_free(body);
    return result;
}

/* Sixteen tracks are enough symbols to make the tree rebuild itself, and to fill LZW blocks. */
START_TEST(plain_and_packed_images_read_and_convert)
{
    struct buffer body = {0};
    put_sectors(&body, 16);
    td0_put_track(&body, 0, 16, 0);
    PUT(&body, 0xFF);
    struct sample sample;
    ck_assert_int_eq(open_td0(&sample, &body, _i, NULL), 0);
    sample_adopt(&sample, &model1);
    ck_assert_str_eq(disk_container_name(sample.disk), "td0");
    ck_assert_uint_eq(sample.view.geometry.cylinders, 16);
    ck_assert_int_eq(sample.view.fit, VIEW_EXACT);
    ck_assert_uint_eq(sample_unreadable(&sample.view), 0);
    assert_says(disk_unwritable_reason(sample.disk), "TD0 images are read-only");
    static const uint8_t zeros[256];
    ck_assert_int_eq(view_write(&sample.view, (struct vfs_place){1, 0, 1}, zeros), -EROFS);
    struct sample copy = {0};
    ck_assert_int_eq(disk_convert(sample.disk, &copy.image, "a.imd", NULL), 0);
    sample_reopen(&copy, NULL);
    assert_same_tracks(copy.disk, sample.disk);
    ck_assert_ptr_nonnull(memmem(copy.image.content.bytes, 64, "\r\nnote\r\n\x1A", 9));
    sample_free(&sample);
    sample_free(&copy);
}
END_TEST

START_TEST(every_method_and_flag_is_read)
{
    uint8_t data[128];
    for (size_t i = 0; i < sizeof data; i++) {
        data[i] = i % 2 == 0 ? 'a' : 'b';
    }
    uint8_t crc = td0_crc(data, sizeof data);
    struct buffer body = {0};
    td0_put_track(&body, 7, 0, 0);
    PUT(&body, 0, 0, 1, 0, 0x04, crc, 5, 0, 1, 64, 0, 'a', 'b');
    PUT(&body, 0, 0, 2, 0, 0x00, crc, 13, 0, 2, 0, 4, 'a', 'b', 'a', 'b', 2, 31, 'a', 'b', 'a',
        'b');
    PUT(&body, 0, 0, 3, 0, 0x02, crc, 5, 0, 1, 64, 0, 'a', 'b');
    PUT(&body, 0, 0, 4, 0, 0x00, crc, 5, 0, 1, 64, 0, 'a', 'c');
    PUT(&body, 0, 0, 5, 0, 0x20, 0);
    PUT(&body, 0, 0, 6, 0, 0x00, crc, 5, 0, 1, 63, 0, 'a', 'b');
    PUT(&body, 0, 0, 7, 0, 0x40, crc, 5, 0, 1, 64, 0, 'a', 'b');
    PUT(&body, 0xFF);
    struct sample sample;
    ck_assert_int_eq(open_td0(&sample, &body, _i, NULL), 0);
    struct vfs_track track = disk_track(sample.disk, 0, 0);
    ck_assert_uint_eq(track.count, 6);
    const struct vfs_sector *sectors = track.sectors;
    ck_assert_mem_eq(sectors[0].data, data, sizeof data);
    ck_assert_mem_eq(sectors[1].data, data, sizeof data);
    ck_assert(sectors[0].mark == VFS_MARK_DELETED && sectors[0].double_density);
    ck_assert(!sectors[0].bad_crc && !sectors[1].bad_crc && sectors[2].bad_crc &&
              sectors[3].bad_crc);
    ck_assert(sectors[4].data == NULL && sectors[5].data == NULL);
    sample_free(&sample);
}
END_TEST

START_TEST(free_sectors_are_blank_and_huge_ones_have_no_data)
{
    struct buffer body = {0};
    td0_put_track(&body, 4, 0, 0);
    PUT(&body, 0, 0, 1, 2, 0x10, 0);
    PUT(&body, 0, 0, 2, 8, 0x00, 0);
    PUT(&body, 0, 0, 3, 2, 0x30, 0);
    PUT(&body, 0, 0, 4, 0, 0x00, 0, 5, 0, 1, 64, 0, 0, 0);
    PUT(&body, 0xFF);
    struct sample sample;
    ck_assert_int_eq(open_td0(&sample, &body, PLAIN, NULL), 0);
    struct vfs_track track = disk_track(sample.disk, 0, 0);
    ck_assert_uint_eq(track.count, 3);
    const struct vfs_sector *sectors = track.sectors;
    ck_assert(!sectors[0].bad_crc && sectors[0].data[0] == 0xF6 && sectors[0].data[511] == 0xF6);
    ck_assert_ptr_null(sectors[1].data);
    ck_assert(sectors[2].id == 4 && sectors[2].data != NULL && !sectors[2].bad_crc);
    sample_free(&sample);
}
END_TEST

START_TEST(a_cut_image_gives_what_is_left)
{
    struct buffer body = {0};
    put_sectors(&body, 3);
    body.size -= 300;
    struct sample sample;
    ck_assert_int_eq(open_td0(&sample, &body, _i, NULL), 0);
    sample_adopt(&sample, &model1);
    ck_assert_uint_eq(sample_unreadable(&sample.view), 2);
    assert_says(disk_unwritable_reason(sample.disk), "cut short");
    sample_free(&sample);
}
END_TEST

START_TEST(a_packed_image_with_no_whole_symbol_has_no_tracks)
{
    static const uint8_t file[] = {'t', 'd', 0, 0, 21, 0, 1, 0x80, 0, 1, 0x3E, 0x6C, 0xC6};
    struct sample sample;
    ck_assert_int_eq(sample_open(&sample, file, sizeof file, NULL), 0);
    ck_assert_uint_eq(disk_track(sample.disk, 0, 0).count, 0);
    ck_assert_ptr_nonnull(disk_unwritable_reason(sample.disk));
    sample_free(&sample);
}
END_TEST

/* Worked by hand: the fourth code is the entry that is about to be made, and the last is in no
 * table. */
START_TEST(lzw_codes_lie_two_to_three_bytes)
{
    static const uint8_t packed[] = {12, 0, 0x61, 0x20, 0x06, 0x00, 0x21, 0x10,
                                     3,  0, 0x63, 0x00, 3,    0,    0x00, 0x01};
    struct buffer plain = {0};
    ck_assert_int_eq(lzw_unpack(packed, sizeof packed, 100, &plain), 0);
    ck_assert_uint_eq(plain.size, 8);
    ck_assert_mem_eq(plain.bytes, "abababac", 8);
    buffer_free(&plain);
}
END_TEST

START_TEST(an_endless_image_is_refused)
{
    /* Zeros are empty tracks with a sound CRC. */
    struct buffer body = {0};
    buffer_resize(&body, (size_t)5 * 1024 * 1024);
    struct sample sample;
    struct vfs_error error;
    ck_assert_int_eq(open_td0(&sample, &body, _i, &error), -EFBIG);
    assert_says(error.text, "more than any floppy");
    sample_free(&sample);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_packed_image_with_no_whole_symbol_has_no_tracks);
    tcase_add_loop_test(tests, plain_and_packed_images_read_and_convert, 0, PACKINGS);
    tcase_add_loop_test(tests, every_method_and_flag_is_read, 0, PACKINGS);
    tcase_add_test(tests, free_sectors_are_blank_and_huge_ones_have_no_data);
    tcase_add_loop_test(tests, a_cut_image_gives_what_is_left, 0, PACKINGS);
    tcase_add_test(tests, lzw_codes_lie_two_to_three_bytes);
    tcase_add_loop_test(tests, an_endless_image_is_refused, 0, PACKINGS);
}
