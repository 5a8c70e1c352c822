/* SCP images as real drives make them. sample_unreadable() fails a test at any wrong sector. */
#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "tests/support/disks.h"
#include "tests/support/image_writer.h"

static const struct geometry double_density = {3, 2, 1, .track = {8, 512, true}};
static const struct geometry single_density = {3, 1, 0, .track = {10, 256, false}};
static const struct geometry large = {
    3, 1, 1, .track = {8, 1024, true}, .first_track = {26, 128, false}, .high_rate = true};

/* Each in a drive of 300 and of 360 rpm. */
static const struct medium {
    const struct geometry *geometry;
    double cell_ticks;
} media[] = {
    {&double_density, 80}, {&double_density, 66.67},
    {&single_density, 80}, {&single_density, 66.67},
    {&large, 48},          {&large, 40},
};

/* Where a sector of double_density has its ID and the middle of its data. */
#define ID_CELL(id) ((size_t)16 * (158 + 628 * ((id)-1)))
#define DATA_CELL(id) (ID_CELL(id) + (size_t)16 * 300)

static void dump_sample(struct sample *flux, const struct sample *hfe, const struct dump *dump)
{
    struct buffer file = scp_from_hfe(&hfe->image.content, dump);
    ck_assert_int_eq(sample_open(flux, file.bytes, file.size, NULL), 0);
    buffer_free(&file);
}

static unsigned count_unreadable(const struct geometry *geometry, const struct dump *dump)
{
    struct sample hfe;
    struct sample flux;
    sample_make(&hfe, "a.hfe", geometry);
    dump_sample(&flux, &hfe, dump);
    unsigned count = UINT16_MAX;
    if (view_open(flux.disk, geometry, 0, &flux.view)) {
        count = sample_unreadable(&flux.view);
    }
    if (count == 0 && dump->index_cell == 0) {
        assert_same_tracks(flux.disk, hfe.disk);
    }
    sample_free(&hfe);
    sample_free(&flux);
    return count;
}

static const struct dump drives[] = {
    {.cell_ticks = 1},
    {.cell_ticks = 0.95},
    {.cell_ticks = 1.05},
    {.cell_ticks = 1, .wobble = 0.05},
    {.cell_ticks = 1, .jitter = 0.11},
    {.cell_ticks = 1, .drift = 0.11},
    {.cell_ticks = 1, .peak_shift = 0.2},
    {.cell_ticks = 0.95, .wobble = 0.03, .jitter = 0.07, .drift = 0.02, .peak_shift = 0.08},
    {.cell_ticks = 1.05, .wobble = 0.03, .jitter = 0.07, .drift = 0.02, .peak_shift = 0.08},
};

START_TEST(one_turn_of_an_imperfect_drive_reads_whole)
{
    const struct medium *medium = &media[_i % COUNT_OF(media)];
    struct dump dump = drives[_i / COUNT_OF(media)];
    dump.cell_ticks *= medium->cell_ticks;
    dump.turns = 1;
    dump.seed = _i;
    ck_assert_uint_eq(count_unreadable(medium->geometry, &dump), 0);
}
END_TEST

/* The first two lose only some, and the rest all. */
START_TEST(a_hopeless_drive_loses_sectors_but_invents_none)
{
    struct dump dump = {.cell_ticks = 80, .turns = 5, .jitter = 0.15 + 0.01 * _i, .seed = _i};
    ck_assert_uint_gt(count_unreadable(&double_density, &dump), 0);
}
END_TEST

START_TEST(a_sector_that_is_good_in_one_turn_reads)
{
    unsigned others = 7 & ~(1U << _i);
    struct dump dump = {.cell_ticks = 80, .turns = 3, .jitter = 0.05};
    dump.faults[0] = (struct dump_fault){1, others, DATA_CELL(2), 200, false};
    dump.faults[1] = (struct dump_fault){1, others, DATA_CELL(4), 200, true};
    dump.faults[2] = (struct dump_fault){1, others, ID_CELL(6), 100, false};
    dump.faults[3] = (struct dump_fault){2, others, ID_CELL(1), 30000, true};
    dump.faults[4] = (struct dump_fault){0, others, 0, 100000, false};
    ck_assert_uint_eq(count_unreadable(&double_density, &dump), 0);
}
END_TEST

/* Each fault is on both sides. */
START_TEST(a_weak_or_lost_sector_is_unreadable_and_spares_the_rest)
{
    struct dump dump = {.cell_ticks = 80, .turns = 5, .jitter = 0.05};
    dump.faults[0] = (struct dump_fault){1, 31, DATA_CELL(3), 200, _i};
    ck_assert_uint_eq(count_unreadable(&double_density, &dump), 2);
    /* From just after one ID to just after the next, whose data must not pass for the first's. */
    dump.faults[0] = (struct dump_fault){1, 31, ID_CELL(3) + 200, ID_CELL(4) - ID_CELL(3), _i};
    ck_assert_uint_eq(count_unreadable(&double_density, &dump), 4);
}
END_TEST

/* The first cell of a sector's data from here on that is a clock bit with a reversal. */
static size_t find_clock(const struct buffer *hfe, size_t cell)
{
    while ((hfe->bytes[1024 + cell / 2048 * 512 + cell / 8 % 256] >> cell % 8 & 1) == 0) {
        cell += 2;
    }
    return cell;
}

START_TEST(a_good_crc_with_a_wrong_clock_bit_needs_a_second_turn)
{
    struct geometry geometry = double_density;
    geometry.heads = 1;
    struct sample hfe;
    sample_make(&hfe, "a.hfe", &geometry);
    struct dump dump = {.cell_ticks = 80, .turns = 1};
    dump.faults[0] =
        (struct dump_fault){0, 3, find_clock(&hfe.image.content, DATA_CELL(2)), 1, false};
    ck_assert_uint_eq(count_unreadable(&geometry, &dump), 1);
    dump.turns = 2;
    ck_assert_uint_eq(count_unreadable(&geometry, &dump), 0);
    sample_free(&hfe);
}
END_TEST

START_TEST(sound_readings_that_differ_are_no_reading)
{
    static struct draft draft;
    struct sample hfe;
    struct sample flux;
    sample_make(&hfe, "a.hfe", &single_density);
    draft_track(&draft, &single_density, 1, 0);
    draft.sectors[7].id = 2;
    draft.sectors[4].mark = VFS_MARK_FA;
    draft.sectors[5].data = NULL;
    draft.sectors[9].double_density = true;
    ck_assert_int_eq(disk_format_track(hfe.disk, 1, 0, &draft.track), 0);
    sample_reopen(&hfe, NULL);
    dump_sample(&flux, &hfe, &(struct dump){.cell_ticks = 80, .turns = 2});
    struct vfs_track track = disk_track(flux.disk, 1, 0);
    ck_assert_uint_eq(track.count, 9);
    for (unsigned i = 0; i < track.count; i++) {
        const struct vfs_sector *sector = &track.sectors[i];
        ck_assert_int_eq(sector->bad_crc, sector->id == 2);
        ck_assert_int_eq(sector->mark, sector->id == 4 ? VFS_MARK_FA : VFS_MARK_DATA);
        ck_assert_int_eq(sector->data == NULL, sector->id == 5);
        ck_assert_int_eq(sector->double_density, sector->id == 9);
    }
    sample_free(&hfe);
    sample_free(&flux);
}
END_TEST

START_TEST(a_sector_may_lie_over_the_index)
{
    static const size_t cells[] = {DATA_CELL(3), ID_CELL(3) + 300, ID_CELL(3) + 80,
                                   ID_CELL(3) - 20};
    struct dump dump = {.cell_ticks = 80, .turns = 1, .index_cell = cells[_i]};
    ck_assert_uint_eq(count_unreadable(&double_density, &dump), 0);
}
END_TEST

START_TEST(an_old_file_numbers_one_side_consecutively)
{
    struct dump dump = {.cell_ticks = 80, .turns = 1, .consecutive = true};
    ck_assert_uint_eq(count_unreadable(&single_density, &dump), 0);
}
END_TEST

START_TEST(it_is_only_read_and_a_cut_file_gives_what_is_left)
{
    struct sample hfe;
    struct sample flux;
    sample_make(&hfe, "a.hfe", &single_density);
    dump_sample(&flux, &hfe, &(struct dump){.cell_ticks = 80, .turns = 1});
    ck_assert_str_eq(disk_container_name(flux.disk), "scp");
    assert_says(disk_unwritable_reason(flux.disk), "read-only; make a writable copy");
    flux.image.content.size -= 5000;
    sample_reopen(&flux, &single_density);
    assert_says(disk_unwritable_reason(flux.disk), "cut short");
    ck_assert_uint_eq(sample_unreadable(&flux.view), 1);
    flux.image.content.size = 100;
    sample_reopen(&flux, NULL);
    ck_assert_str_eq(disk_container_name(flux.disk), "scp");
    sample_free(&hfe);
    sample_free(&flux);
}
END_TEST

START_TEST(tracks_that_all_claim_the_same_flux_are_refused)
{
    struct sample hfe;
    struct sample flux;
    sample_make(&hfe, "a.hfe", &single_density);
    struct buffer file =
        scp_from_hfe(&hfe.image.content, &(struct dump){.cell_ticks = 80, .turns = 1});
    for (unsigned i = 1; i < 168; i++) {
        memcpy(file.bytes + 16 + 4 * i, file.bytes + 16, 4);
    }
    ck_assert_int_eq(sample_open(&flux, file.bytes, file.size, NULL), -EFBIG);
    buffer_free(&file);
    sample_free(&hfe);
    sample_free(&flux);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, one_turn_of_an_imperfect_drive_reads_whole, 0,
                        COUNT_OF(media) * COUNT_OF(drives));
    tcase_add_loop_test(tests, a_hopeless_drive_loses_sectors_but_invents_none, 0, 6);
    tcase_add_loop_test(tests, a_sector_that_is_good_in_one_turn_reads, 0, 3);
    tcase_add_loop_test(tests, a_weak_or_lost_sector_is_unreadable_and_spares_the_rest, 0, 2);
    tcase_add_test(tests, a_good_crc_with_a_wrong_clock_bit_needs_a_second_turn);
    tcase_add_test(tests, sound_readings_that_differ_are_no_reading);
    tcase_add_loop_test(tests, a_sector_may_lie_over_the_index, 0, 4);
    tcase_add_test(tests, an_old_file_numbers_one_side_consecutively);
    tcase_add_test(tests, it_is_only_read_and_a_cut_file_gives_what_is_left);
    tcase_add_test(tests, tracks_that_all_claim_the_same_flux_are_refused);
}
