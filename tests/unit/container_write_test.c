/* Creating, writing, undoing and formatting, in every container that can be written. */
#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "tests/support/disks.h"

static const char *const paths[] = {"a.IMG", "a.imd", "a.Jv3", "a.dmk", "a.hfe", "a.edsk"};
static const char *const names[] = {"raw", "imd", "jv3", "dmk", "hfe", "edsk"};
static const struct geometry *const geometries[] = {&eight_inch, &model3, &pc320, &mixed_density};
static const struct vfs_place somewhere = {5, 0, 3};
static const uint8_t zeros[DISK_MAX_SECTOR_SIZE];
static struct draft draft;

START_TEST(new_disks_hold_what_is_written)
{
    const struct geometry *geometry = geometries[_i / COUNT_OF(paths)];
    struct sample sample;
    sample_make(&sample, paths[_i % COUNT_OF(paths)], geometry);
    ck_assert_str_eq(disk_container_name(sample.disk), names[_i % COUNT_OF(paths)]);
    ck_assert_int_eq(sample.view.fit, VIEW_EXACT);
    ck_assert_uint_eq(disk_cylinders(sample.disk), geometry->cylinders);
    ck_assert_uint_eq(disk_heads(sample.disk), geometry->heads);
    ck_assert_uint_eq(sample_unreadable(&sample.view), 0);
    ck_assert(!view_leaves_data(&sample.view));
    ck_assert(!disk_write_protected(sample.disk));
    ck_assert_ptr_null(disk_unwritable_reason(sample.disk));
    ck_assert_ptr_null(
        view_read(&sample.view, (struct vfs_place){geometry->cylinders, 0, 1}, NULL));
    ck_assert_int_eq(view_write(&sample.view, (struct vfs_place){1, 0, 99}, zeros), -EIO);
    sample_free(&sample);
}
END_TEST

START_TEST(new_disks_get_the_interleave_and_filler)
{
    struct sample sample = {0};
    ck_assert_int_eq(disk_create(&sample.image, described_paths[_i], &model3, NULL), 0);
    sample_reopen(&sample, NULL);
    struct vfs_track track = disk_track(sample.disk, 3, 0);
    ck_assert_uint_eq(track.count, 18);
    for (unsigned i = 0; i < track.count; i++) {
        ck_assert_uint_eq(track.sectors[i].id, i / 2 + i % 2 * 9);
        ck_assert_uint_eq(track.sectors[i].data[255], 0xE5);
    }
    char text[VFS_VALUE_MAX];
    disk_describe(sample.disk, text, sizeof text);
    assert_says(text, "image of 40 cylinders, 1 side, 18 sectors of 256 bytes");
    sample_free(&sample);
}
END_TEST

START_TEST(a_flush_changes_only_the_sector)
{
    struct sample sample;
    sample_make(&sample, paths[_i], &model3);
    ck_assert_int_eq(view_write(&sample.view, somewhere, view_read(&sample.view, somewhere, NULL)),
                     0);
    ck_assert_uint_eq(disk_savepoint(sample.disk), 0);
    ck_assert_int_eq(view_write(&sample.view, somewhere, zeros), 0);
    ck_assert(!image_changed(&sample.image));
    ck_assert_int_eq(disk_flush(sample.disk), 0);
    ck_assert_uint_gt(sample_changed_bytes(&sample), 0);
    ck_assert_uint_le(sample_changed_bytes(&sample), 2 * (256 + 4));
    sample_reopen(&sample, &model3);
    ck_assert_mem_eq(view_read(&sample.view, somewhere, NULL), zeros, 256);
    sample_free(&sample);
}
END_TEST

START_TEST(undo_goes_back_to_a_savepoint)
{
    struct sample sample;
    sample_make(&sample, paths[_i], &model3);
    ck_assert_int_eq(view_write(&sample.view, somewhere, zeros), 0);
    size_t savepoint = disk_savepoint(sample.disk);
    draft_track(&draft, &model3, somewhere.cylinder, 0);
    ck_assert_int_eq(view_write(&sample.view, somewhere, draft.data[9]), 0);
    ck_assert_int_eq(disk_format_track(sample.disk, somewhere.cylinder, 0, &draft.track), 0);
    ck_assert_int_eq(
        disk_write_sector(sample.disk, somewhere.cylinder, 0, 0, zeros, VFS_MARK_DELETED), 0);
    disk_undo(sample.disk, savepoint);
    ck_assert_mem_eq(view_read(&sample.view, somewhere, NULL), zeros, 256);
    disk_undo(sample.disk, 0);
    ck_assert_uint_eq(sample_unreadable(&sample.view), 0);
    ck_assert_int_eq(disk_flush(sample.disk), 0);
    ck_assert(!image_changed(&sample.image));
    sample_free(&sample);
}
END_TEST

START_TEST(only_an_adopted_view_is_written)
{
    struct sample sample;
    sample_make(&sample, paths[_i], &model3);
    sample_reopen(&sample, NULL);
    ck_assert(view_open(sample.disk, &model3, 0, &sample.view));
    ck_assert_uint_eq(sample_unreadable(&sample.view), 0);
    ck_assert_int_eq(view_write(&sample.view, somewhere, zeros), -EPERM);
    sample_free(&sample);
}
END_TEST

START_TEST(writes_keep_marks)
{
    bool lacks_fa = _i == 0 || _i == 4;
    enum vfs_mark kept = lacks_fa ? VFS_MARK_DELETED : VFS_MARK_FA;
    struct sample sample;
    sample_make(&sample, described_paths[_i], &model1);
    ck_assert_int_eq(disk_track(sample.disk, 17, 0).sectors[0].mark, VFS_MARK_DATA);
    ck_assert_int_eq(view_set_mark(&sample.view, somewhere, VFS_MARK_FA), 0);
    sample_reopen(&sample, &model1);
    ck_assert_int_eq(view_write(&sample.view, somewhere, zeros), 0);
    sample_reopen(&sample, &model1);
    ck_assert_int_eq(disk_write_sector(sample.disk, 5, 0, 3, zeros, VFS_MARK_DELETED), 0);
    ck_assert_int_eq(disk_write_sector(sample.disk, 5, 0, 4, zeros, VFS_MARK_F9),
                     lacks_fa ? -ENOTSUP : 0);
    sample_reopen(&sample, &model1);
    enum vfs_mark mark;
    ck_assert_mem_eq(view_read(&sample.view, somewhere, &mark), zeros, 256);
    ck_assert_int_eq(mark, kept);
    ck_assert_int_eq(disk_track(sample.disk, 5, 0).sectors[4].mark,
                     lacks_fa ? VFS_MARK_DATA : VFS_MARK_F9);
    sample_free(&sample);
}
END_TEST

START_TEST(jv1_implies_and_remembers_marks)
{
    struct sample sample;
    sample_make(&sample, "a.jv1", &model1);
    ck_assert_str_eq(disk_container_name(sample.disk), "jv1");
    ck_assert(!disk_stores_marks(sample.disk));
    ck_assert_uint_eq(sample.image.content.size, 35 * 2560);
    ck_assert_int_eq(disk_track(sample.disk, 17, 0).sectors[9].mark, VFS_MARK_FA);
    ck_assert_int_eq(view_set_mark(&sample.view, somewhere, VFS_MARK_DELETED), 0);
    ck_assert_int_eq(disk_track(sample.disk, 5, 0).sectors[3].mark, VFS_MARK_DELETED);
    ck_assert_int_eq(disk_flush(sample.disk), 0);
    ck_assert(!image_changed(&sample.image));
    sample_free(&sample);
}
END_TEST

START_TEST(raw_formats_only_its_own_layout)
{
    struct sample sample;
    sample_make(&sample, "a.img", &model1);
    draft_track(&draft, &model1, 35, 0);
    struct vfs_sector first = draft.sectors[0];
    draft.sectors[0] = draft.sectors[7];
    ck_assert_int_eq(disk_format_track(sample.disk, 35, 0, &draft.track), -ENOTSUP);
    ck_assert_uint_eq(disk_savepoint(sample.disk), 0);
    draft.sectors[7] = first;
    ck_assert_int_eq(disk_format_track(sample.disk, 35, 1, &draft.track), -ENOTSUP);
    ck_assert_int_eq(disk_format_track(sample.disk, 35, 0, &draft.track), 0);
    draft_track(&draft, &model3, 2, 0);
    ck_assert_int_eq(disk_format_track(sample.disk, 2, 0, &draft.track), -ENOTSUP);
    sample_reopen(&sample, &model1);
    ck_assert_uint_eq(sample.view.geometry.cylinders, 36);
    ck_assert_uint_eq(sample_unreadable(&sample.view), 0);
    sample_free(&sample);
}
END_TEST

START_TEST(formatting_adds_a_side_and_cylinders)
{
    struct geometry larger = pc320;
    larger.cylinders = 42;
    struct sample sample;
    sample_make(&sample, described_paths[_i], &model1);
    for (unsigned number = 0; number < 2 * 42; number++) {
        draft_track(&draft, &larger, number / 2, number % 2);
        ck_assert_int_eq(disk_format_track(sample.disk, number / 2, number % 2, &draft.track), 0);
        if (number % 5 == 0) {
            ck_assert_int_eq(disk_flush(sample.disk), 0);
        }
    }
    sample_reopen(&sample, &larger);
    ck_assert_int_eq(sample.view.fit, VIEW_EXACT);
    ck_assert_uint_eq(sample_unreadable(&sample.view), 0);
    sample_free(&sample);
}
END_TEST

START_TEST(formatting_refuses_at_once)
{
    struct sample sample;
    sample_make(&sample, described_paths[_i], &model3);
    struct geometry huge = {.track = {40, 2048, true}};
    draft_track(&draft, &huge, 1, 0);
    ck_assert_int_eq(disk_format_track(sample.disk, 1, 0, &draft.track), -ENOTSUP);
    draft_track(&draft, &model3, 1, 0);
    ck_assert_int_eq(disk_format_track(sample.disk, 1, 2, &draft.track), -ENOTSUP);
    ck_assert_int_eq(disk_format_track(sample.disk, 300, 0, &draft.track), -ENOTSUP);
    draft.sectors[0].size = 100;
    ck_assert_int_eq(disk_format_track(sample.disk, 1, 0, &draft.track), -ENOTSUP);
    ck_assert_uint_eq(disk_savepoint(sample.disk), 0);
    sample_free(&sample);
}
END_TEST

static int change_at_random(struct disk *disk, uint64_t seed)
{
    unsigned cylinder = 1 + random_below(&seed, 44);
    unsigned head = random_below(&seed, 2);
    struct vfs_track track = disk_track(disk, cylinder, head);
    if (track.count > 0 && random_below(&seed, 3) > 0) {
        random_fill(&seed, draft.data[0], SAMPLE_SECTOR_BYTES);
        return disk_write_sector(disk, cylinder, head, random_below(&seed, track.count),
                                 draft.data[0],
                                 random_below(&seed, 2) ? VFS_MARK_DATA : VFS_MARK_DELETED);
    }
    struct geometry geometry = {
        .track = {random_below(&seed, 6), 128 << random_below(&seed, 3), random_below(&seed, 2)}};
    draft_track(&draft, &geometry, cylinder, head);
    draft.sectors[0].bad_crc = random_below(&seed, 2);
    return disk_format_track(disk, cylinder, head, &draft.track);
}

/* The twin is never flushed, so it is the model of what the image should come to hold. */
START_TEST(any_mix_of_changes_survives_a_flush)
{
    struct sample sample;
    struct sample twin;
    sample_make(&sample, described_paths[_i], &model3);
    sample_make(&twin, described_paths[_i], &model3);
    uint64_t seed = _i;
    for (unsigned round = 0; round < 400; round++) {
        random_below(&seed, 1);
        ck_assert_int_eq(change_at_random(sample.disk, seed), 0);
        ck_assert_int_eq(change_at_random(twin.disk, seed), 0);
        if (round % 7 == 0) {
            ck_assert_int_eq(disk_flush(sample.disk), 0);
        }
        if (round % 133 == 0) {
            sample_reopen(&sample, NULL);
            assert_same_tracks(sample.disk, twin.disk);
        }
    }
    sample_free(&sample);
    sample_free(&twin);
}
END_TEST

START_TEST(jv3_uses_its_second_table)
{
    struct geometry large = {.cylinders = 90, .heads = 2, .track = {32, 128, true}};
    struct sample sample;
    sample_make(&sample, "a.jv3", &large);
    ck_assert_uint_eq(sample.image.content.size, 2 * 8704 + 5760 * 128);
    draft_track(&draft, &large, 90, 0);
    ck_assert_int_eq(disk_format_track(sample.disk, 90, 0, &draft.track), 0);
    draft_track(&draft, &large, 90, 1);
    ck_assert_int_eq(disk_format_track(sample.disk, 90, 1, &draft.track), -ENOTSUP);
    draft_track(&draft, &large, 2, 1);
    draft.track.count--;
    ck_assert_int_eq(disk_format_track(sample.disk, 2, 1, &draft.track), 0);
    sample_reopen(&sample, &large);
    ck_assert_uint_eq(sample_unreadable(&sample.view), 1);
    sample_free(&sample);
}
END_TEST

START_TEST(a_compressed_imd_shifts_only_once)
{
    struct buffer bytes = {0};
    static const char start[] = "IMD 1.18: 01/01/2000 00:00:00\r\nnote\x1A";
    buffer_append(&bytes, start, strlen(start));
    for (uint8_t cylinder = 0; cylinder < 40; cylinder++) {
        uint8_t record[] = {5, cylinder, 0, 2, 1, 2, 1, 2, 0xE5, 4, 0xE5};
        buffer_append(&bytes, record, sizeof record);
    }
    struct sample sample;
    ck_assert_int_eq(sample_open(&sample, bytes.bytes, bytes.size, NULL), 0);
    ck_assert_int_eq(disk_write_sector(sample.disk, 30, 0, 0, zeros, VFS_MARK_DATA), 0);
    sample_reopen(&sample, NULL);
    ck_assert_uint_eq(sample.image.content.size, bytes.size);
    sample_bytes(somewhere, draft.data[0], 256);
    ck_assert_int_eq(disk_write_sector(sample.disk, 20, 0, 0, draft.data[0], VFS_MARK_DATA), 0);
    sample_reopen(&sample, NULL);
    ck_assert_int_eq(disk_write_sector(sample.disk, 1, 0, 0, draft.data[0], VFS_MARK_DATA), 0);
    ck_assert_int_eq(disk_flush(sample.disk), 0);
    ck_assert_uint_le(sample_changed_bytes(&sample), 256);
    sample_reopen(&sample, NULL);
    ck_assert_mem_eq(sample.image.content.bytes, start, strlen(start));
    ck_assert_mem_eq(disk_track(sample.disk, 20, 0).sectors[0].data, draft.data[0], 256);
    ck_assert_mem_eq(disk_track(sample.disk, 30, 0).sectors[0].data, zeros, 256);
    struct vfs_sector last = disk_track(sample.disk, 39, 0).sectors[1];
    ck_assert(last.id == 1 && last.mark == VFS_MARK_DELETED && last.data[255] == 0xE5);
    sample_free(&sample);
    buffer_free(&bytes);
}
END_TEST

START_TEST(write_protect_flags_are_read)
{
    static const struct {
        const char *path;
        size_t offset;
        uint8_t value;
    } flags[] = {{"a.jv3", 8703, 0}, {"a.dmk", 0, 0xFF}, {"a.hfe", 20, 0}};
    struct sample sample;
    sample_make(&sample, flags[_i].path, &model1);
    sample.image.content.bytes[flags[_i].offset] = flags[_i].value;
    sample_reopen(&sample, NULL);
    ck_assert(disk_write_protected(sample.disk));
    sample_free(&sample);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, new_disks_hold_what_is_written, 0,
                        COUNT_OF(paths) * COUNT_OF(geometries));
    tcase_add_loop_test(tests, new_disks_get_the_interleave_and_filler, 0, DESCRIBED_CONTAINERS);
    tcase_add_loop_test(tests, a_flush_changes_only_the_sector, 0, COUNT_OF(paths));
    tcase_add_loop_test(tests, undo_goes_back_to_a_savepoint, 0, COUNT_OF(paths));
    tcase_add_loop_test(tests, only_an_adopted_view_is_written, 0, COUNT_OF(paths));
    tcase_add_loop_test(tests, writes_keep_marks, 0, DESCRIBED_CONTAINERS);
    tcase_add_test(tests, jv1_implies_and_remembers_marks);
    tcase_add_test(tests, raw_formats_only_its_own_layout);
    tcase_add_loop_test(tests, formatting_adds_a_side_and_cylinders, 0, DESCRIBED_CONTAINERS);
    tcase_add_loop_test(tests, formatting_refuses_at_once, 0, DESCRIBED_CONTAINERS);
    tcase_add_loop_test(tests, any_mix_of_changes_survives_a_flush, 0, DESCRIBED_CONTAINERS);
    tcase_add_test(tests, jv3_uses_its_second_table);
    tcase_add_test(tests, a_compressed_imd_shifts_only_once);
    tcase_add_loop_test(tests, write_protect_flags_are_read, 0, 3);
}
