/* HFE images, cell by cell. */
#include "fslib/base/bytes.h"
#include "tests/support/disks.h"
#include "tests/support/image_writer.h"

/* The first cell of a pattern on the first track, which starts in the third block. */
static size_t find_cells(const struct buffer *file, uint32_t pattern)
{
    uint32_t recent = 0;
    size_t cell = 0;
    for (; recent != pattern; cell++) {
        size_t byte = cell / 8;
        recent = recent << 1 | (file->bytes[1024 + byte / 256 * 512 + byte % 256] >> cell % 8 & 1);
    }
    return cell - 32;
}

START_TEST(new_tracks_start_with_ibms_lead_in_where_it_fits)
{
    static const struct geometry crowded = {40, 1, 1, .track = {19, 256, true}};
    static const struct {
        const struct geometry *geometry;
        uint32_t index_mark, id_mark; /* as cells */
        size_t byte_cells, index_byte, id_byte;
    } rows[] = {
        {&eight_inch, 0x55151544, 0x55111554, 32, 46, 79},
        {&pc320, 0x52245552, 0x44894489, 16, 94, 158},
        {&crowded, 0, 0x44894489, 16, 0, 44},
    };
    struct sample sample;
    sample_make(&sample, "a.hfe", rows[_i].geometry);
    const struct buffer *file = &sample.image.content;
    ck_assert_uint_eq(find_cells(file, rows[_i].id_mark), rows[_i].id_byte * rows[_i].byte_cells);
    if (rows[_i].index_mark != 0) {
        ck_assert_uint_eq(find_cells(file, rows[_i].index_mark),
                          rows[_i].index_byte * rows[_i].byte_cells);
    }
    ck_assert_uint_eq(sample_unreadable(&sample.view), 0);
    sample_free(&sample);
}
END_TEST

START_TEST(revision_1_is_read_and_written_and_stays_so)
{
    static const uint8_t zeros[256];
    struct sample sample;
    sample_make(&sample, "a.hfe", &model1);
    sample.image.content.bytes[8] = 1;
    sample_reopen(&sample, &model1);
    ck_assert_uint_eq(sample_unreadable(&sample.view), 0);
    ck_assert_int_eq(view_write(&sample.view, (struct vfs_place){3, 0, 4}, zeros), 0);
    sample_reopen(&sample, &model1);
    ck_assert_mem_eq(view_read(&sample.view, (struct vfs_place){3, 0, 4}, NULL), zeros, 256);
    ck_assert_uint_eq(sample.image.content.bytes[8], 1);
    sample_free(&sample);
}
END_TEST

START_TEST(version_3_reads_through_its_opcodes_and_a_weak_sector_does_not)
{
    const struct geometry *geometry = _i % 2 == 0 ? &mixed_density : &model1;
    const struct dump_fault weak = {.cylinder = 2, .start = 8000, .cells = 64};
    struct sample plain;
    struct sample sample;
    sample_make(&plain, "a.hfe", geometry);
    struct buffer file = hfe3_from_hfe(&plain.image.content, _i / 2 == 0 ? NULL : &weak);
    ck_assert_int_eq(sample_open(&sample, file.bytes, file.size, NULL), 0);
    sample_adopt(&sample, geometry);
    ck_assert_str_eq(disk_container_name(sample.disk), "hfe3");
    assert_says(disk_unwritable_reason(sample.disk), "read-only");
    ck_assert_uint_eq(sample_unreadable(&sample.view), _i / 2 * geometry->heads);
    buffer_free(&file);
    sample_free(&plain);
    sample_free(&sample);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, new_tracks_start_with_ibms_lead_in_where_it_fits, 0, 3);
    tcase_add_test(tests, revision_1_is_read_and_written_and_stays_so);
    tcase_add_loop_test(tests, version_3_reads_through_its_opcodes_and_a_weak_sector_does_not, 0,
                        4);
}
