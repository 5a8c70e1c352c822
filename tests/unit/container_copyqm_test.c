/* CopyQM images. */
#include <errno.h>
#include <string.h>

#include "tests/support/disks.h"
#include "tests/support/image_writer.h"

static struct buffer make_file(uint8_t stored_cylinders)
{
    struct sample raw;
    sample_make(&raw, "a.img", &pc320);
    struct buffer file = copyqm_from_raw(&raw.image.content, stored_cylinders);
    sample_free(&raw);
    return file;
}

START_TEST(an_image_reads_and_converts_with_its_comment)
{
    struct buffer file = make_file(40);
    struct sample sample;
    ck_assert_int_eq(sample_open(&sample, file.bytes, file.size, NULL), 0);
    sample_adopt(&sample, &pc320);
    ck_assert_str_eq(disk_container_name(sample.disk), "copyqm");
    ck_assert_uint_eq(sample_unreadable(&sample.view), 0);
    assert_says(disk_unwritable_reason(sample.disk), "read-only");
    struct image copy = {0};
    ck_assert_int_eq(disk_convert(sample.disk, &copy, "a.imd", NULL), 0);
    ck_assert_ptr_nonnull(memmem(copy.content.bytes, 64, "note\x1A", 5));
    image_free(&copy);
    sample_free(&sample);
    buffer_free(&file);
}
END_TEST

START_TEST(cylinders_left_out_are_blank)
{
    struct buffer file = make_file(3);
    struct sample sample;
    ck_assert_int_eq(sample_open(&sample, file.bytes, file.size, NULL), 0);
    sample_adopt(&sample, &pc320);
    ck_assert_int_eq(sample.view.fit, VIEW_EXACT);
    ck_assert_uint_eq(view_read(&sample.view, (struct vfs_place){39, 1, 8}, NULL)[511], 0xF6);
    sample_free(&sample);
    buffer_free(&file);
}
END_TEST

START_TEST(damage_is_refused)
{
    struct buffer file = make_file(3);
    if (_i == 0) {
        file.size -= 10;
    } else {
        file.bytes[_i == 1 ? 0x71 : 5000] ^= 1;
    }
    struct sample sample;
    struct vfs_error error;
    ck_assert_int_eq(sample_open(&sample, file.bytes, file.size, &error), -EMEDIUMTYPE);
    assert_says(error.text, _i == 1 ? "header" : "checksum");
    sample_free(&sample);
    buffer_free(&file);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, an_image_reads_and_converts_with_its_comment);
    tcase_add_test(tests, cylinders_left_out_are_blank);
    tcase_add_loop_test(tests, damage_is_refused, 0, 3);
}
