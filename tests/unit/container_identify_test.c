/* Telling containers apart, and surviving any bytes. */
#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "tests/support/disks.h"

#define BYTES(text) text, sizeof(text) - 1

static const struct {
    const char *start;
    size_t size;
    const char *cause;
} refusals[] = {
    {BYTES(""), "empty"},
    {BYTES("PK\3\4 and so on"), "zip archive"},
    {BYTES("\x1F\x8B\x08 and so on"), "gzip archive"},
    {BYTES("BZh91AY&SY"), "bzip2"},
    {BYTES("HXCHFEV3\0\x28\1"), "cut short"},
    {BYTES("HXCPICFE\2\x28\1"), "unknown revision"},
    {BYTES("CQ\x14\0\2"), "CopyQM"},
    {BYTES("HXCPICFE\0\x28\1"), "cut short"},
    {BYTES("EXTENDED CPC DSK File"), "CPCEMU"},
    {BYTES("IMD 1.18: no end"), "cut short"},
    {BYTES("SCP\0\x80\2\0\x4E\x23\x08\1\0\0\0\0\0"), "values of 8 bits"},
    {BYTES("HxC_Stream_Image\0\0\0\0"), "HxC stream"},
    {BYTES("\r\4\x12\0name=KryoFlux\0\x30\x90\x90\x60"), "KryoFlux"},
    {BYTES("\x30\x90\r\3\x08\0\2\0\0\0\0\0\0\0\r\r\r\r\r\r\r"), "KryoFlux"},
};

START_TEST(what_is_no_image_is_named)
{
    struct sample sample;
    struct vfs_error error;
    ck_assert_int_eq(sample_open(&sample, refusals[_i].start, refusals[_i].size, &error),
                     -EMEDIUMTYPE);
    assert_says(error.text, refusals[_i].cause);
    sample_free(&sample);
}
END_TEST

/* With either length of table, with no first track, and as the first of several disks. */
START_TEST(a_d88_is_known_by_its_table)
{
    static uint8_t bytes[163840] = "a title";
    bytes[0x1B] = 0x20;
    put_le32(bytes + 0x1C, _i == 3 ? 5000 : sizeof bytes);
    put_le32(bytes + (_i == 2 ? 0x28 : 0x20), _i == 1 ? 672 : 688);
    struct sample sample;
    struct vfs_error error;
    ck_assert_int_eq(sample_open(&sample, bytes, sizeof bytes, &error), -EMEDIUMTYPE);
    assert_says(error.text, "D88");
    sample_free(&sample);
}
END_TEST

START_TEST(text_that_starts_like_a_signature_is_raw)
{
    static const char text[] = "SCP 86-DOS data disk, not for booting";
    struct sample sample;
    ck_assert_int_eq(sample_open(&sample, text, sizeof text, NULL), 0);
    ck_assert_str_eq(disk_container_name(sample.disk), "raw");
    sample_free(&sample);
}
END_TEST

/* The worst file for a raw disk to hold is another image's header, at every alignment. */
START_TEST(files_do_not_turn_a_raw_disk_into_another_container)
{
    static const uint8_t fillers[] = {0x00, 0xE5, 0xF6, 0xFF};
    struct sample other;
    sample_make(&other, described_paths[_i], &model3);
    uint64_t seed = 1;
    for (unsigned round = 0; round < 60; round++) {
        static uint8_t bytes[8704 + 720 * 256];
        memset(bytes, fillers[round % 4], sizeof bytes);
        if (round % 3 == 1) {
            random_fill(&seed, bytes, 128);
        } else if (round % 3 == 2) {
            memcpy(bytes, (uint8_t[]){0x00, 0xFE, 0x11}, 3);
        }
        if (round % 4 != 3 || round % 3 == 1) {
            memcpy(bytes + 128, other.image.content.bytes + 128, sizeof bytes - 128 - 4096);
        }
        struct sample sample;
        ck_assert_int_eq(sample_open(&sample, bytes, sizeof bytes, NULL), 0);
        ck_assert_str_eq(disk_container_name(sample.disk), "raw");
        sample_free(&sample);
    }
    sample_free(&other);
}
END_TEST

START_TEST(a_boot_area_that_looks_like_a_header_is_refused)
{
    struct sample other;
    struct sample sample;
    sample_make(&other, described_paths[_i], &model3);
    sample_make(&sample, "a.img", &model3);
    for (unsigned i = 0; i < 36; i++) {
        const uint8_t *bytes = other.image.content.bytes + (size_t)i * 256;
        ck_assert_int_eq(view_write(&sample.view, (struct vfs_place){i / 18, 0, i % 18}, bytes), 0);
    }
    ck_assert_int_eq(disk_flush(sample.disk), -ENOTSUP);
    sample_free(&sample);
    sample_free(&other);
}
END_TEST

START_TEST(unformatted_images_can_be_formatted)
{
    static uint8_t bytes[8704];
    static struct draft draft;
    memset(bytes, 0xFF, sizeof bytes);
    static const uint8_t dmk[16] = {0, 0, 0x00, 0x19};
    struct sample sample;
    ck_assert_int_eq(
        sample_open(&sample, _i == 0 ? bytes : dmk, _i == 0 ? sizeof bytes : sizeof dmk, NULL), 0);
    ck_assert_uint_eq(disk_cylinders(sample.disk), 0);
    draft_track(&draft, &model3, 0, 0);
    ck_assert_int_eq(disk_format_track(sample.disk, 0, 0, &draft.track), 0);
    sample_reopen(&sample, NULL);
    ck_assert_str_eq(disk_container_name(sample.disk), _i == 0 ? "jv3" : "dmk");
    assert_same_track(disk_track(sample.disk, 0, 0), draft.track);
    sample_free(&sample);
}
END_TEST

START_TEST(an_imd_that_claims_too_much_is_refused)
{
    struct buffer bytes = {0};
    buffer_append(&bytes, BYTES("IMD \x1A"));
    for (uint8_t cylinder = 0; cylinder < 255; cylinder++) {
        uint8_t record[5 + 3 * 255] = {3, cylinder, 0, 255, 6};
        memset(record + 5, 2, sizeof record - 5);
        buffer_append(&bytes, record, sizeof record);
    }
    struct sample sample;
    struct vfs_error error;
    ck_assert_int_eq(sample_open(&sample, bytes.bytes, bytes.size, &error), -EFBIG);
    assert_says(error.text, "claims more");
    sample_free(&sample);
    buffer_free(&bytes);
}
END_TEST

/* Whatever a damaged image accepts must be there at the next opening, and nothing else changed. */
static void write_every_track(struct sample *sample)
{
    static const uint8_t data[DISK_MAX_SECTOR_SIZE] = {1, 2, 3};
    struct sample twin;
    const struct buffer *content = &sample->image.content;
    ck_assert_int_eq(sample_open(&twin, content->bytes, content->size, NULL), 0);
    for (unsigned cylinder = 0; cylinder < 4; cylinder++) {
        disk_write_sector(sample->disk, cylinder, 0, cylinder, data, VFS_MARK_DATA);
        disk_write_sector(twin.disk, cylinder, 0, cylinder, data, VFS_MARK_DATA);
    }
    sample_reopen(sample, NULL);
    assert_same_tracks(sample->disk, twin.disk);
    sample_free(&twin);
}

START_TEST(damaged_images_are_safe)
{
    struct geometry small = {.cylinders = 4, .heads = 1, .track = {12, 128, _i % 2}};
    struct sample sound;
    sample_make(&sound, described_paths[_i / 2], &small);
    const struct buffer *content = &sound.image.content;
    uint64_t seed = _i;
    unsigned opened = 0;
    for (unsigned round = 0; round < 100; round++) {
        struct buffer bytes = {0};
        buffer_append(&bytes, content->bytes, content->size);
        for (unsigned i = 0; i < 4; i++) {
            size_t reach = min_size(bytes.size, (size_t)64 << random_below(&seed, 12));
            random_fill(&seed, bytes.bytes + random_below(&seed, reach), 1);
        }
        size_t size = round % 4 == 0 ? random_below(&seed, bytes.size) : bytes.size;
        struct sample sample;
        if (sample_open(&sample, bytes.bytes, size, NULL) == 0) {
            write_every_track(&sample);
            opened += disk_cylinders(sample.disk) > 0;
        }
        sample_free(&sample);
        buffer_free(&bytes);
    }
    ck_assert_uint_gt(opened, 50);
    sample_free(&sound);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, what_is_no_image_is_named, 0, COUNT_OF(refusals));
    tcase_add_loop_test(tests, a_d88_is_known_by_its_table, 0, 4);
    tcase_add_test(tests, text_that_starts_like_a_signature_is_raw);
    tcase_add_loop_test(tests, files_do_not_turn_a_raw_disk_into_another_container, 0,
                        DESCRIBED_CONTAINERS);
    tcase_add_loop_test(tests, a_boot_area_that_looks_like_a_header_is_refused, 0,
                        DESCRIBED_CONTAINERS);
    tcase_add_loop_test(tests, unformatted_images_can_be_formatted, 0, 2);
    tcase_add_test(tests, an_imd_that_claims_too_much_is_refused);
    tcase_add_loop_test(tests, damaged_images_are_safe, 0, 2 * DESCRIBED_CONTAINERS);
}
