/* Images as people really have them: short, padded, double stepped, damaged, or no image at all. */
#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "tests/support/disks.h"

static const uint8_t zeros[DISK_MAX_SECTOR_SIZE];
static struct draft draft;

static void resize(struct sample *sample, size_t size, const struct geometry *geometry)
{
    ck_assert_int_eq(image_resize(&sample->image, size), 0);
    sample_reopen(sample, geometry);
}

static void format(struct sample *sample, unsigned cylinder, unsigned head)
{
    ck_assert_int_eq(disk_format_track(sample->disk, cylinder, head, &draft.track), 0);
}

/* ---- Raw ---- */

START_TEST(a_short_raw_image_grows)
{
    struct sample sample;
    sample_make(&sample, "a.img", &eight_inch);
    resize(&sample, 70 * 3328 + 200, &eight_inch);
    ck_assert_int_eq(sample.view.fit, VIEW_LOOSE);
    ck_assert_uint_eq(sample_unreadable(&sample.view), 7 * 26 - 1);
    struct vfs_place place = {72, 0, 4};
    ck_assert(view_usable(&sample.view, place));
    ck_assert_int_eq(view_write(&sample.view, place, zeros), 0);
    disk_undo(sample.disk, 0);
    ck_assert_ptr_null(view_read(&sample.view, place, NULL));
    ck_assert_int_eq(view_write(&sample.view, place, zeros), 0);
    ck_assert_int_eq(disk_flush(sample.disk), 0);
    ck_assert_uint_eq(sample.image.content.size, 73 * 3328);
    ck_assert_mem_eq(sample.image.content.bytes + 72 * 3328 + 3 * 128, zeros, 128);
    const uint8_t *between = view_read(&sample.view, (struct vfs_place){71, 0, 1}, NULL);
    ck_assert(between != NULL && between[0] == eight_inch.filler);
    sample_free(&sample);
}
END_TEST

START_TEST(padding_is_told_from_data)
{
    struct sample sample;
    sample_make(&sample, "a.img", &eight_inch);
    resize(&sample, 262144, &eight_inch);
    ck_assert_int_eq(sample.view.fit, VIEW_LOOSE);
    ck_assert_uint_eq(sample_unreadable(&sample.view), 0);
    ck_assert(!view_leaves_data(&sample.view));
    sample.image.content.bytes[262000] = 1;
    ck_assert(view_leaves_data(&sample.view));
    sample_free(&sample);
}
END_TEST

START_TEST(a_short_first_track_may_be_padded)
{
    struct sample plain;
    sample_make(&plain, "a.img", &mixed_density);
    ck_assert(!view_open(plain.disk, &mixed_density, 1, &plain.view));
    struct buffer bytes = {0};
    buffer_append(&bytes, plain.image.content.bytes, 3328);
    buffer_resize(&bytes, 8192);
    buffer_append(&bytes, plain.image.content.bytes + 3328, plain.image.content.size - 3328);
    struct sample padded;
    ck_assert_int_eq(sample_open(&padded, bytes.bytes, bytes.size, NULL), 0);
    ck_assert(view_open(padded.disk, &mixed_density, 1, &padded.view));
    ck_assert_int_eq(padded.view.fit, VIEW_EXACT);
    ck_assert_uint_eq(sample_unreadable(&padded.view), 0);
    ck_assert(!view_open(padded.disk, &mixed_density, 2, &padded.view));
    sample_free(&plain);
    sample_free(&padded);
    buffer_free(&bytes);
}
END_TEST

START_TEST(a_raw_dump_may_be_double_stepped)
{
    bool copies = _i == 1;
    unsigned variant = copies ? 0 : 1;
    size_t size = (size_t)18 * 256;
    struct sample sample;
    sample_make(&sample, "a.img", &model3);
    struct buffer bytes = {0};
    for (unsigned cylinder = 0; cylinder < model3.cylinders; cylinder++) {
        const uint8_t *track = sample.image.content.bytes + cylinder * size;
        buffer_append(&bytes, track, size);
        buffer_append(&bytes, copies ? track : zeros, size);
    }
    sample_free(&sample);
    ck_assert_int_eq(sample_open(&sample, bytes.bytes, bytes.size, NULL), 0);
    ck_assert(view_open(sample.disk, &model3, variant, &sample.view));
    ck_assert_int_eq(view_adopt(&sample.view), 0);
    ck_assert_uint_eq(sample_unreadable(&sample.view), 0);
    struct vfs_place place = {30, 0, 2};
    ck_assert_int_eq(view_write(&sample.view, place, zeros), 0);
    sample_reopen(&sample, NULL);
    ck_assert(view_open(sample.disk, &model3, variant, &sample.view));
    ck_assert_uint_eq(sample.view.step, 2);
    ck_assert_mem_eq(view_read(&sample.view, place, NULL), zeros, 256);
    sample_free(&sample);
    buffer_free(&bytes);
}
END_TEST

START_TEST(raw_offsets_and_long_tracks_work)
{
    struct geometry hard = {
        .cylinders = 300, .heads = 1, .track = {3, 128}, .any_density = true, .raw_offset = 100};
    if (_i == 1) {
        hard.cylinders = 3;
        hard.track.sectors = 300;
    }
    struct sample sample;
    sample_make(&sample, "a.img", &hard);
    ck_assert_uint_eq(sample.image.content.size, 100 + 900 * 128);
    ck_assert_uint_eq(sample_unreadable(&sample.view), 0);
    sample_free(&sample);
}
END_TEST

/* ---- Described ---- */

START_TEST(a_described_dump_may_be_double_stepped)
{
    static const char *const paths[] = {"a.imd", "a.dmk", "a.hfe", "a.jv3", "a.edsk"};
    bool is_jv3 = _i == 3; /* which cannot give a track another's number */
    struct sample sample;
    sample_make(&sample, paths[_i], &model3);
    for (unsigned cylinder = 0; cylinder < 80; cylinder++) {
        draft_track(&draft, &model3, cylinder / 2, 0);
        for (unsigned i = 0; is_jv3 && i < draft.track.count; i++) {
            draft.sectors[i].cylinder = cylinder;
        }
        draft.track.count = cylinder % 2 == 1 && _i % 2 == 1 ? 0 : draft.track.count;
        format(&sample, cylinder, 0);
    }
    sample_reopen(&sample, &model3);
    ck_assert_uint_eq(sample.view.step, 2);
    ck_assert_uint_eq(sample_unreadable(&sample.view), 0);
    ck_assert_uint_eq(disk_cylinders(sample.disk), 40);
    ck_assert_ptr_eq(disk_track(sample.disk, 9, 0).sectors[0].data,
                     view_read(&sample.view, (struct vfs_place){9, 0, 0}, NULL));
    sample_free(&sample);
}
END_TEST

START_TEST(lost_odd_tracks_are_not_double_stepping)
{
    struct sample sample;
    sample_make(&sample, "a.imd", &model3);
    draft.track.count = 0;
    for (unsigned cylinder = 1; cylinder < 9; cylinder += 2) {
        format(&sample, cylinder, 0);
    }
    sample_reopen(&sample, &model3);
    ck_assert_uint_eq(sample_unreadable(&sample.view), 4 * 18);
    sample_free(&sample);
}
END_TEST

START_TEST(spare_tracks_and_sides_are_passed_over)
{
    struct sample sample;
    sample_make(&sample, described_paths[_i], &model3);
    draft.track.count = 0;
    format(&sample, 42, 0);
    format(&sample, 0, 1);
    sample_reopen(&sample, &model3);
    ck_assert_int_eq(sample.view.fit, VIEW_EXACT);
    ck_assert_uint_eq(disk_cylinders(sample.disk), 40);
    ck_assert_uint_eq(disk_heads(sample.disk), 1);
    for (unsigned cylinder = 0; cylinder < 40; cylinder++) {
        draft_track(&draft, &pc320, cylinder, 1);
        format(&sample, cylinder, 1);
    }
    sample_reopen(&sample, &model3);
    ck_assert_uint_eq(sample_unreadable(&sample.view), 0);
    ck_assert(view_leaves_data(&sample.view));
    ck_assert(!view_open(sample.disk, &pc320, 0, &sample.view));
    sample_free(&sample);
}
END_TEST

START_TEST(bad_missing_and_duplicate_sectors)
{
    struct sample sample;
    sample_make(&sample, described_paths[_i], &model3);
    draft_track(&draft, &model3, 2, 0);
    draft.sectors[0].bad_crc = true;
    draft.sectors[2] = draft.sectors[1]; /* an equal copy */
    draft.sectors[4].id = 3;             /* a copy that differs */
    draft.sectors[6].id = 5;             /* and one that differs but is bad */
    draft.sectors[6].bad_crc = true;
    format(&sample, 2, 0);
    sample_reopen(&sample, &model3);
    ck_assert_uint_eq(sample_unreadable(&sample.view), 5);
    static const bool usable[] = {false, true, false, false, false, true, false, true};
    for (unsigned id = 0; id < COUNT_OF(usable); id++) {
        struct vfs_place place = {2, 0, id};
        ck_assert(view_usable(&sample.view, place) == usable[id]);
        bool missing = id > 0 && id % 2 == 0;
        ck_assert_int_eq(view_write(&sample.view, place, zeros), missing ? -EIO : 0);
    }
    sample_reopen(&sample, &model3);
    struct vfs_track track = disk_track(sample.disk, 2, 0);
    for (unsigned i = 0; i < COUNT_OF(usable); i++) {
        ck_assert(!track.sectors[i].bad_crc);
        ck_assert_mem_eq(track.sectors[i].data, zeros, 256);
    }
    sample_free(&sample);
}
END_TEST

START_TEST(a_track_read_in_the_wrong_place_is_missing)
{
    struct sample sample;
    sample_make(&sample, "a.imd", &model3);
    draft_track(&draft, &model3, 11, 0);
    format(&sample, 12, 0);
    sample_reopen(&sample, &model3);
    ck_assert_uint_eq(sample_unreadable(&sample.view), 18);
    sample_free(&sample);
}
END_TEST

START_TEST(a_cut_image_gives_what_is_left)
{
    bool is_dmk = _i == 2;
    struct sample sample;
    sample_make(&sample, described_paths[_i], &model3);
    resize(&sample, sample.image.content.size - 3000, &model3);
    unsigned lost = sample_unreadable(&sample.view);
    ck_assert(lost > 0 && lost < 18);
    char text[VFS_VALUE_MAX];
    disk_describe(sample.disk, text, sizeof text);
    assert_says(text, "cut short");
    ck_assert_int_eq(view_write(&sample.view, (struct vfs_place){1, 0, 1}, zeros),
                     is_dmk ? 0 : -EROFS);
    if (!is_dmk) {
        assert_says(disk_unwritable_reason(sample.disk), "cut short");
    }
    sample_free(&sample);
}
END_TEST

START_TEST(a_dmk_may_lack_its_last_track)
{
    struct sample sample;
    sample_make(&sample, "a.dmk", &pc320);
    resize(&sample, sample.image.content.size - 0x1900, &pc320);
    ck_assert_uint_eq(sample_unreadable(&sample.view), 8);
    ck_assert(!view_usable(&sample.view, (struct vfs_place){39, 1, 1}));
    draft_track(&draft, &pc320, 39, 1);
    format(&sample, 39, 1);
    sample_reopen(&sample, &pc320);
    ck_assert_uint_eq(sample_unreadable(&sample.view), 0);
    sample_free(&sample);
}
END_TEST

START_TEST(padding_after_a_described_image_is_harmless)
{
    struct sample sample;
    sample_make(&sample, described_paths[_i], &model3);
    resize(&sample, sample.image.content.size + 20000, &model3);
    ck_assert_ptr_null(disk_unwritable_reason(sample.disk));
    draft_track(&draft, &model3, 40, 0);
    format(&sample, 40, 0);
    sample_reopen(&sample, &model3);
    ck_assert_uint_eq(sample_unreadable(&sample.view), 0);
    assert_same_track(disk_track(sample.disk, 40, 0), draft.track);
    sample_free(&sample);
}
END_TEST

/* Real HFE tracks start at any cell, and a sector may lie across the index. */
START_TEST(an_hfe_track_may_start_anywhere)
{
    enum { START = 1024, SIDE_BYTES = 12500, CELLS = 8 * SIDE_BYTES };
    const struct geometry *geometry = _i % 2 == 0 ? &model3 : &model1;
    struct sample sample;
    sample_make(&sample, "a.hfe", geometry);
    uint8_t *blocks = sample.image.content.bytes + START;
    static uint8_t turned[SIDE_BYTES];
    unsigned turn = 3 + _i / 2 * 187;
    for (unsigned cell = 0; cell < CELLS; cell++) {
        unsigned from = (cell + turn) % CELLS;
        unsigned byte = blocks[from / 8 / 256 * 512 + from / 8 % 256];
        turned[cell / 8] = (turned[cell / 8] >> 1) | (byte >> from % 8 & 1) << 7;
    }
    for (unsigned i = 0; i < SIDE_BYTES; i++) {
        blocks[i / 256 * 512 + i % 256] = turned[i];
    }
    sample_reopen(&sample, geometry);
    ck_assert_uint_eq(disk_track(sample.disk, 0, 0).count, geometry->track.sectors);
    struct vfs_place first = {0, 0, 0};
    sample_bytes(first, draft.data[0], 256);
    ck_assert_mem_eq(view_read(&sample.view, first, NULL), draft.data[0], 256);
    ck_assert_int_eq(view_write(&sample.view, first, zeros), 0);
    sample_reopen(&sample, geometry);
    ck_assert_mem_eq(view_read(&sample.view, first, NULL), zeros, 256);
    sample_free(&sample);
}
END_TEST

START_TEST(diskdefs_take_sides_and_ids_from_the_image)
{
    struct sample sample;
    sample_make(&sample, "a.imd", &pc320);
    for (unsigned cylinder = 0; cylinder < 40; cylinder++) {
        draft_track(&draft, &pc320, cylinder, 1);
        for (unsigned i = 0; i < 8; i++) {
            draft.sectors[i].id += 10;
            draft.sectors[i].head = 0;
        }
        format(&sample, cylinder, 1);
    }
    struct geometry listed = {.cylinders = 80, .heads = 1, .track = {8, 512}, .any_density = true};
    sample_reopen(&sample, &listed);
    ck_assert_int_eq(sample.view.fit, VIEW_EXACT);
    ck_assert(!view_leaves_data(&sample.view));
    sample_bytes((struct vfs_place){39, 1, 8}, draft.data[0], 512);
    ck_assert_mem_eq(view_read(&sample.view, (struct vfs_place){79, 0, 7}, NULL), draft.data[0],
                     512);
    listed.cylinders = 40;
    sample_adopt(&sample, &listed);
    ck_assert_int_eq(sample.view.fit, VIEW_LOOSE);
    sample_bytes((struct vfs_place){39, 0, 1}, draft.data[0], 512);
    ck_assert_mem_eq(view_read(&sample.view, (struct vfs_place){39, 0, 0}, NULL), draft.data[0],
                     512);
    sample_free(&sample);
}
END_TEST

START_TEST(diskdefs_formats_can_be_created)
{
    struct geometry listed = {
        .cylinders = 160, .heads = 1, .track = {5, 1024}, .any_density = true};
    struct sample sample;
    sample_make(&sample, described_paths[_i], &listed);
    ck_assert_uint_eq(disk_heads(sample.disk), 2);
    ck_assert_int_eq(sample.view.fit, VIEW_EXACT);
    ck_assert_uint_eq(sample_unreadable(&sample.view), 0);
    sample_free(&sample);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_short_raw_image_grows);
    tcase_add_test(tests, padding_is_told_from_data);
    tcase_add_test(tests, a_short_first_track_may_be_padded);
    tcase_add_loop_test(tests, a_raw_dump_may_be_double_stepped, 0, 2);
    tcase_add_loop_test(tests, raw_offsets_and_long_tracks_work, 0, 2);
    tcase_add_loop_test(tests, a_described_dump_may_be_double_stepped, 0, DESCRIBED_CONTAINERS);
    tcase_add_test(tests, lost_odd_tracks_are_not_double_stepping);
    tcase_add_loop_test(tests, spare_tracks_and_sides_are_passed_over, 0, DESCRIBED_CONTAINERS);
    tcase_add_loop_test(tests, bad_missing_and_duplicate_sectors, 0, DESCRIBED_CONTAINERS);
    tcase_add_test(tests, a_track_read_in_the_wrong_place_is_missing);
    tcase_add_loop_test(tests, a_cut_image_gives_what_is_left, 0, DESCRIBED_CONTAINERS);
    tcase_add_test(tests, a_dmk_may_lack_its_last_track);
    tcase_add_loop_test(tests, padding_after_a_described_image_is_harmless, 0,
                        DESCRIBED_CONTAINERS);
    tcase_add_loop_test(tests, an_hfe_track_may_start_anywhere, 0, 24);
    tcase_add_test(tests, diskdefs_take_sides_and_ids_from_the_image);
    tcase_add_loop_test(tests, diskdefs_formats_can_be_created, 0, DESCRIBED_CONTAINERS);
}
