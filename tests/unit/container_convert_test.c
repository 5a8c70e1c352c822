/* Conversions keep everything, or refuse and say what they would lose. */
#include <errno.h>

#include "fslib/base/bytes.h"
#include "tests/support/disks.h"

static struct draft draft;

static void convert(struct sample *source, const char *path, struct sample *target)
{
    *target = (struct sample){0};
    struct vfs_error error = {""};
    ck_assert_msg(disk_convert(source->disk, &target->image, path, &error) == 0, "%s", error.text);
    sample_reopen(target, NULL);
}

static void assert_refused(struct sample *source, const char *path, const char *cause)
{
    struct image image = {0};
    struct vfs_error error;
    ck_assert_int_lt(disk_convert(source->disk, &image, path, &error), 0);
    assert_says(error.text, cause);
    image_free(&image);
}

static void format_draft(struct sample *sample, unsigned cylinder, const struct geometry *geometry)
{
    ck_assert_int_eq(disk_format_track(sample->disk, cylinder, 0, &draft.track), 0);
    sample_reopen(sample, geometry);
}

START_TEST(marks_errors_and_order_are_kept)
{
    struct sample source;
    struct sample target;
    sample_make(&source, described_paths[_i / DESCRIBED_CONTAINERS], &mixed_density);
    draft_track(&draft, &mixed_density, 3, 0);
    draft.sectors[0].id = 8;
    draft.sectors[7].id = 1;
    draft.sectors[1].mark = VFS_MARK_DELETED;
    draft.sectors[2].bad_crc = true;
    draft.sectors[4].id = 4;
    format_draft(&source, 3, NULL);
    convert(&source, described_paths[_i % DESCRIBED_CONTAINERS], &target);
    assert_same_tracks(target.disk, source.disk);
    assert_same_track(disk_track(target.disk, 3, 0), draft.track);
    sample_free(&source);
    sample_free(&target);
}
END_TEST

START_TEST(raw_images_come_back_the_same)
{
    const struct geometry *geometry = _i % 2 == 0 ? &mixed_density : &model1;
    struct sample source;
    struct sample middle;
    struct sample target;
    sample_make(&source, "a.img", geometry);
    convert(&source, described_paths[_i / 2], &middle);
    if (geometry == &model1) {
        ck_assert_int_ne(disk_track(middle.disk, 17, 0).sectors[0].mark, VFS_MARK_DATA);
    }
    convert(&middle, geometry == &model1 ? "b.jv1" : "b.img", &target);
    ck_assert_uint_eq(target.image.content.size, source.image.content.size);
    ck_assert_mem_eq(target.image.content.bytes, source.image.content.bytes,
                     source.image.content.size);
    sample_free(&source);
    sample_free(&middle);
    sample_free(&target);
}
END_TEST

START_TEST(raw_refuses_what_it_would_lose)
{
    struct sample source;
    sample_make(&source, "a.dmk", &model3);
    assert_refused(&source, "b.jv1", "ten single-density sectors");
    draft_track(&draft, &model3, 20, 0);
    draft.sectors[3].mark = VFS_MARK_DELETED;
    format_draft(&source, 20, &model3);
    assert_refused(&source, "b.img", "address mark of sector 3 on cylinder 20");
    draft.sectors[2].bad_crc = true;
    format_draft(&source, 20, &model3);
    assert_refused(&source, "b.img", "bad or missing sector 2");
    draft_track(&draft, &pc320, 40, 0);
    format_draft(&source, 40, &model3);
    assert_refused(&source, "b.img", "outside");
    sample_free(&source);
}
END_TEST

START_TEST(described_containers_refuse_what_they_would_lose)
{
    struct sample source;
    sample_make(&source, "a.hfe", &model1);
    draft_track(&draft, &model1, 4, 0);
    draft.sectors[0].mark = VFS_MARK_FA;
    draft.sectors[1].data = NULL;
    format_draft(&source, 4, NULL);
    assert_refused(&source, "b.imd", "FA or F9 address marks (cylinder 4");
    assert_refused(&source, "b.jv3", "no data");
    draft.sectors[0].mark = VFS_MARK_DATA;
    draft.sectors[0].cylinder = 9;
    draft.sectors[2].double_density = true;
    format_draft(&source, 4, NULL);
    assert_refused(&source, "b.imd", "mixed densities");
    assert_refused(&source, "b.jv3", "another cylinder");
    assert_refused(&source, "b.td0", "cannot be written");
    assert_refused(&source, "b.imd/c", "names no container");
    struct sample target;
    convert(&source, "b.dmk", &target);
    assert_same_track(disk_track(target.disk, 4, 0), draft.track);
    sample_free(&source);
    sample_free(&target);
}
END_TEST

START_TEST(an_hfe_gets_f8_where_the_system_takes_it_for_fa)
{
    static const char *const paths[] = {"a.jv1", "a.dmk", "a.hfe"};
    bool alike = _i % 2;
    struct sample source;
    struct sample target;
    sample_make(&source, paths[_i / 2], &model1);
    ck_assert_int_eq(view_set_mark(&source.view, (struct vfs_place){17, 0, 0}, VFS_MARK_FA), 0);
    sample_reopen(&source, &model1);
    source.view.marks_alike = alike;
    ck_assert_int_eq(view_adopt(&source.view), 0);
    convert(&source, "b.hfe", &target);
    ck_assert_int_eq(disk_track(target.disk, 17, 0).sectors[0].mark,
                     alike ? VFS_MARK_DELETED : VFS_MARK_FA);
    sample_free(&target);
    convert(&source, "b.jv3", &target);
    ck_assert_int_eq(disk_track(target.disk, 17, 0).sectors[0].mark, VFS_MARK_FA);
    sample_free(&source);
    sample_free(&target);
}
END_TEST

START_TEST(a_missing_tail_stays_missing)
{
    struct sample source;
    struct sample target;
    sample_make(&source, "a.img", &eight_inch);
    image_resize(&source.image, 70 * 3328 + 128);
    sample_reopen(&source, NULL);
    assert_refused(&source, "b.imd", "name its format");
    sample_adopt(&source, &eight_inch);
    convert(&source, "b.imd", &target);
    sample_adopt(&target, &eight_inch);
    ck_assert_uint_eq(sample_unreadable(&target.view), 7 * 26 - 1);
    sample_free(&source);
    sample_free(&target);
}
END_TEST

START_TEST(new_images_refuse_what_they_cannot_hold)
{
    static const struct {
        const char *path;
        struct geometry geometry;
        const char *cause;
    } rows[] = {
        {"a.jv1", {40, 1, 0, .track = {18, 256, true}}, "JV1"},
        {"a.imd", {300, 2, 1, .track = {1, 128}}, "so many cylinders"},
        {"a.imd", {3, 1, 1, .track = {300, 128}}, "so many sectors"},
        {"a.dmk", {3, 1, 1, .track = {32, 1024, true}}, "so much data"},
        {"a.hfe", {3, 1, 1, .track = {32, 1024, true}}, "so much data"},
        {"a.jv3", {3, 1, 1, .track = {2, 2048, true}}, "sector size"},
        {"a.img", {65535, 2, 1, .track = {65535, 8192}}, "larger than"},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        struct image image = {0};
        struct vfs_error error;
        ck_assert_int_lt(disk_create(&image, rows[i].path, &rows[i].geometry, &error), 0);
        assert_says(error.text, rows[i].cause);
        image_free(&image);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, marks_errors_and_order_are_kept, 0,
                        DESCRIBED_CONTAINERS * DESCRIBED_CONTAINERS);
    tcase_add_loop_test(tests, raw_images_come_back_the_same, 0, 2 * DESCRIBED_CONTAINERS);
    tcase_add_test(tests, raw_refuses_what_it_would_lose);
    tcase_add_test(tests, described_containers_refuse_what_they_would_lose);
    tcase_add_loop_test(tests, an_hfe_gets_f8_where_the_system_takes_it_for_fa, 0, 6);
    tcase_add_test(tests, a_missing_tail_stays_missing);
    tcase_add_test(tests, new_images_refuse_what_they_cannot_hold);
}
