/* Confirming a reading by the files: other makers' skews and orders of sides are never misread,
 * and a disk in one of our own formats opens whatever it holds. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/volume/detect/detect.h"
#include "tests/support/damage.h"
#include "tests/support/disks.h"
#include "tests/support/lookalikes.h"

enum { K = 1024, LONGEST_ODD_FILE = 40000 };

static const char image[] = LOOKALIKE_IMAGE;

START_TEST(no_order_of_text_is_misread)
{
    lookalike_try_loads(&cpm_formats[_i], stock_text);
}
END_TEST

/* ---- Content that might pass for the wrong order ---- */

enum oddity { NOISE, FILLER, ZEROS, COUNTER, NUMBERED, RECORDS, TEXT, ODDITIES };

static void fill_oddly(enum oddity oddity, uint8_t *part, size_t size, size_t at, uint64_t *seed)
{
    switch (oddity) {
    case NOISE:
        random_fill(seed, part, size);
        break;
    case FILLER:
    case ZEROS:
        memset(part, oddity == FILLER ? CPM_FILLER : 0, size);
        break;
    case COUNTER:
        for (size_t i = 0; i < size; i += 2) {
            put_le16(part + i, (uint32_t)(at + i) / 2);
        }
        break;
    case NUMBERED:
        memset(part, (int)(at / size), size);
        break;
    case RECORDS:
        memset(part, ' ', size);
        snprintf((char *)part, size, "record %zu of %u", at / size, random_below(seed, K));
        break;
    default:
        for (size_t done = 0; done < size;) {
            struct stock_file text = stock_text(seed);
            memcpy(part + done, text.content.bytes, min_size(text.content.size, size - done));
            done += text.content.size;
            free(text.content.bytes);
        }
    }
}

/* Parts of one or two kinds, each as long as some sector, in turns or by chance. */
static struct stock_file stock_oddity(uint64_t *seed)
{
    static const char extensions[][4] = {"DAT", "COM", "CMD"};
    struct stock_file file = {0};
    memcpy(file.extension, extensions[random_below(seed, COUNT_OF(extensions))], 4);
    size_t part = (size_t)CPM_RECORD << random_below(seed, 4);
    size_t size = 1 + random_below(seed, 1 + random_below(seed, LONGEST_ODD_FILE));
    enum oddity kinds[] = {random_below(seed, ODDITIES), random_below(seed, ODDITIES)};
    unsigned period = random_below(seed, 5);
    ck_assert_int_eq(buffer_resize(&file.content, divide_up(size, part) * part), 0);
    for (size_t at = 0; at < size; at += part) {
        bool first = period == 0 ? random_below(seed, 2) : at / part % period == 0;
        fill_oddly(kinds[!first], file.content.bytes + at, part, at, seed);
    }
    file.content.size = size;
    return file;
}

START_TEST(a_disk_in_its_own_order_opens_whatever_it_holds)
{
    static const unsigned loads[] = {2, 5, 15, 50, 100};
    for (unsigned round = 0; round < 2 * COUNT_OF(loads) * lookalike_rounds(); round++) {
        struct lookalike disk;
        lookalike_make(&disk, &cpm_formats[_i], stock_oddity, loads[round / 2 % COUNT_OF(loads)],
                       round % 2, (uint64_t)round * K + (unsigned)_i);
        lookalike_expect_own_order_opens(&disk);
        lookalike_free(&disk);
    }
}
END_TEST

/* ---- Single cases ---- */

static void make_reordered(struct lookalike *disk, const char *format, const uint16_t *skew)
{
    const struct fs_format *row = lookalike_format(format);
    const struct cpm_layout *layout = row->layout;
    lookalike_make(disk, row, stock_text, 30, false, 1);
    lookalike_save(disk, skew, CPM_ALTERNATE, layout->boot_sectors / row->geometry.track.sectors);
}

static void expect_advice(const struct lookalike *disk, const char *words)
{
    struct vfs_volume *volume = NULL;
    struct vfs_error error = {""};
    ck_assert_int_eq(vfs_open(image, NULL, &volume, &error), -EMEDIUMTYPE);
    assert_says(error.text, words);
    volume = lookalike_open_as_advised(error.text);
    ck_assert_ptr_nonnull(volume);
    ck_assert(lookalike_reads_rightly(disk, volume));
    ck_assert_pstr_eq(vfs_write_obstacle(volume), NULL);
    volume_expect_clean(volume);
    vfs_close(volume);
}

static void expect_opens_as(const struct lookalike *disk, const char *format)
{
    struct vfs_volume *volume = volume_must_open(image, false);
    ck_assert_str_eq(volume_must_describe(volume).format.name, format);
    ck_assert(lookalike_reads_rightly(disk, volume));
    volume_put_text(volume, "NEW", "new");
    volume_expect_clean(volume);
    vfs_close(volume);
}

static const uint16_t no_skew[] = {0, 1, 2, 3, 4, 5, 6, 7};
static const uint16_t itc_skew[] = {0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15};

START_TEST(a_skew_that_no_step_gives_is_learnt)
{
    struct lookalike disk;
    make_reordered(&disk, "compupro-ds-1024", (const uint16_t[]){0, 5, 1, 7, 2, 3, 6, 4});
    expect_advice(&disk, "skewtab 0,5,1,7,2,3,6,4");
    lookalike_free(&disk);
}
END_TEST

START_TEST(a_raw_image_may_have_larger_sectors)
{
    struct lookalike disk;
    make_reordered(&disk, "cdos-smssdd", (const uint16_t[]){0, 1, 4, 5, 8, 9, 2, 3, 6, 7});
    expect_advice(&disk, "seclen 1024");
    lookalike_free(&disk);
}
END_TEST

/* cpmtools' pcw has this size and directory, and takes each cylinder for a track of nine sectors.
 */
START_TEST(sides_that_meet_inside_a_sector_are_noticed)
{
    uint16_t skew[CPM_MOST_SECTORS];
    const struct fs_format *row = lookalike_format("cdos-smdssd");
    for (uint16_t i = 0; i < row->geometry.track.sectors; i++) {
        skew[i] = i;
    }
    struct lookalike disk;
    lookalike_make(&disk, row, stock_text, 40, true, (unsigned)_i);
    lookalike_save(&disk, skew, CPM_OUT_OUT, 1);
    struct vfs_volume *volume = NULL;
    ck_assert_int_lt(vfs_open(image, NULL, &volume, NULL), 0);
    lookalike_free(&disk);
}
END_TEST

START_TEST(itc_is_known_by_its_content)
{
    struct lookalike disk;
    make_reordered(&disk, "cdos-lgdsdd", itc_skew);
    expect_opens_as(&disk, "itc-lgdsdd");
    lookalike_free(&disk);
}
END_TEST

START_TEST(itc_is_known_by_its_name_however_empty)
{
    enum { DIRECTORY = 26 * 128 + 16 * 512 };
    volume_make(image, "cdos-lgdsdd");
    POKE(image, 300, "56k CP/M vers 2.2");
    image_expect_format(image, "cdos-lgdsdd");
    POKE(image, 400, "Intelligent Terminals Corp.");
    image_expect_format(image, "itc-lgdsdd");
    image_put_seeded(image, "3/A", 3 * K);
    image_expect_seeded(image, "3/A", 3 * K);
    ck_assert_int_eq(image_repair(image), 0);
    EXPECT_BYTES(image, DIRECTORY, "\x81"); /* CDOS's label */
}
END_TEST

START_TEST(no_boot_area_turns_itc_into_cdos_or_back)
{
    static const char *const formats[] = {"itc-lgdsdd", "itc-smssdd", "cdos-lgdsdd"};
    enum { TAG = 120 };
    const char *format = formats[_i];
    bool is_itc = format[0] == 'i';
    volume_make(image, format);
    image_expect_format(image, format);
    image_put_seeded(image, "A", 3 * K);
    char own[K] = "Code by Intelligent Terminals";
    char foreign[K] = "Code by Intelligent Terminals";
    (is_itc ? foreign : own)[strlen("Code by ")] = '-';
    const char *tag = _i == 1 ? "SMSSDD" : "LGDSDD";
    snprintf(own + TAG, sizeof own - TAG, "%s", tag);
    snprintf(foreign + TAG, sizeof foreign - TAG, "%s", tag);

    struct vfs_volume *volume;
    struct vfs_file file;
    ck_assert_int_eq(vfs_open(image, NULL, &volume, NULL), 0);
    ck_assert_int_eq(vfs_stat(volume, ".boot", &file), -ENOENT);
    ck_assert_int_eq(vfs_write(volume, ".boot", own, sizeof own), 0);
    ck_assert_int_eq(vfs_write(volume, ".boot", foreign, sizeof foreign), -EINVAL);
    ck_assert_int_eq(vfs_sync(volume), 0);
    image_expect_format(image, format);
    ck_assert_int_eq(vfs_remove(volume, ".boot"), 0);
    ck_assert_int_eq(vfs_stat(volume, ".boot", &file), -ENOENT);
    ck_assert_int_eq(vfs_close(volume), 0);
    image_expect_format(image, format);
    image_expect_seeded(image, "A", 3 * K);
}
END_TEST

START_TEST(no_other_machines_boot_area_disguises_a_raw_image)
{
    static const struct {
        const char *format, *badge;
        size_t offset;
    } cases[] = {
        {"itc-lgdsdd", "SMSSDD", 120},
        {"cdos-smssdd", "LGSSSD", 120},
        {"rc759", "LGDSDD", 120},
        {"compupro-ss-1024", "RC759 ", 0},
    };
    volume_make(image, cases[_i].format);
    image_put_seeded(image, "A", 9 * K);
    char boot[K] = "Code";
    struct vfs_volume *volume;
    ck_assert_int_eq(vfs_open(image, NULL, &volume, NULL), 0);
    ck_assert_int_eq(vfs_write(volume, ".boot", boot, sizeof boot), 0);
    ck_assert_int_eq(vfs_remove(volume, ".boot"), 0);
    memcpy(boot + cases[_i].offset, cases[_i].badge, strlen(cases[_i].badge));
    ck_assert_int_eq(vfs_write(volume, ".boot", boot, sizeof boot), -EINVAL);
    ck_assert_int_eq(vfs_close(volume), 0);
    image_expect_format(image, cases[_i].format);
    image_expect_seeded(image, "A", 9 * K);
}
END_TEST

START_TEST(the_rc750_has_a_mark_of_its_own)
{
    struct lookalike disk;
    lookalike_make(&disk, lookalike_format("rc759"), stock_text, 0, false, 1);
    POKE(image, 0, "RC750 ");
    image_expect_format(image, "rc759");
    lookalike_free(&disk);
}
END_TEST

START_TEST(a_named_format_that_does_not_fit_is_read_with_a_warning_and_never_changed)
{
    struct lookalike disk;
    make_reordered(&disk, "compupro-ds-1024", no_skew);
    POKE(image, 26 * 128 + 3 * 8 * K + 32 + 1, "F0"); /* two files of one name, to be repaired */
    struct buffer before = load_file(image);
    struct vfs_volume *volume = NULL;
    ck_assert_int_eq(vfs_open(image, &(struct vfs_options){.format = "cpm86"}, &volume, NULL), 0);
    volume_expect_notice(volume, "does not fit");
    assert_says(vfs_misfit(volume), "skew 0");
    ck_assert_int_eq(vfs_write(volume, "NEW", "x", 1), -EROFS);
    ASSERT_DONE(volume, vfs_repair(volume, NULL, NULL));
    vfs_close(volume);
    host_file_expect(image, &before);
    buffer_free(&before);
    lookalike_free(&disk);
}
END_TEST

START_TEST(an_open_disk_that_turns_into_a_lookalike_is_no_longer_written)
{
    struct lookalike disk;
    make_reordered(&disk, "compupro-ds-1024", no_skew);
    struct buffer other = load_file(image);
    save_file(image, disk.image.bytes, disk.image.size);
    struct vfs_volume *volume = volume_must_open(image, false);
    save_file(image, other.bytes, other.size);
    ck_assert_int_eq(vfs_refresh(volume), 1);
    ck_assert_int_eq(vfs_write(volume, "NEW", "x", 1), -EROFS);
    vfs_close(volume);
    buffer_free(&other);
    lookalike_free(&disk);
}
END_TEST

/* The sectors are shuffled anew in each track, so no order reads the disk. */
START_TEST(only_a_confirmed_reading_is_repaired)
{
    enum { TRACK = 8 * K, FIRST_FILE_TRACK = 26 * 128 + 4 * TRACK };
    struct lookalike disk;
    lookalike_make(&disk, lookalike_format("compupro-ds-1024"), stock_text, 100, false, 1);
    uint64_t seed = 1;
    for (size_t at = FIRST_FILE_TRACK; at < disk.image.size; at += K) {
        size_t track = at - (at - FIRST_FILE_TRACK) % TRACK;
        image_poke(image, at, disk.image.bytes + track + random_below(&seed, 8) * K, K);
    }
    struct vfs_volume *volume = volume_must_open(image, false);
    ck_assert_int_eq(vfs_repair(volume, NULL, NULL), -EMEDIUMTYPE);
    assert_says(vfs_last_error(volume), "format=compupro-ds-1024");
    vfs_close(volume);
    ck_assert_int_eq(vfs_open(image, &(struct vfs_options){.format = "cpm86"}, &volume, NULL), 0);
    ck_assert_int_eq(vfs_repair(volume, NULL, NULL), 0);
    vfs_close(volume);
    lookalike_free(&disk);
}
END_TEST

static struct vfs_volume *open_defined(const char *path, const char *settings, bool create)
{
    char text[VFS_MESSAGE_MAX];
    snprintf(text, sizeof text, "diskdef odd %s end", settings);
    save_file("diskdefs", text, strlen(text));
    struct vfs_create_options make = {.format = "odd", .diskdefs = "diskdefs"};
    ck_assert(!create || vfs_create(path, &make, NULL) == 0);
    struct vfs_volume *volume = NULL;
    struct vfs_error error = {""};
    struct vfs_options options = {.format = "odd", .diskdefs = "diskdefs"};
    ck_assert_msg(vfs_open(path, &options, &volume, &error) == 0, "%s", error.text);
    return volume;
}

#define HEATH "seclen 256 tracks 80 sectrk 16 blocksize 2048 maxdir 128 boottrk 2"

START_TEST(the_wrong_extent_mask_does_not_fit)
{
    static const char *const definitions[] = {HEATH " logicalextents 1", HEATH};
    struct vfs_volume *volume = open_defined(image, definitions[_i], true);
    seeded_put(volume, "LONG", 70 * K);
    ck_assert_pstr_eq(vfs_misfit(volume), NULL);
    vfs_close(volume);
    volume = open_defined(image, definitions[!_i], false);
    assert_says(vfs_misfit(volume), _i == 0 ? "logicalextents 1" : "logicalextents 2");
    vfs_close(volume);
}
END_TEST

static void put_texts(struct vfs_volume *volume, unsigned count)
{
    uint64_t seed = 1;
    for (char name[] = "A"; count > 0; count--, name[0]++) {
        struct stock_file text = stock_text(&seed);
        ASSERT_DONE(volume, vfs_write(volume, name, text.content.bytes, text.content.size));
        free(text.content.bytes);
    }
}

/* The larger sectors of "whole" each hold two that do not belong together. */
START_TEST(a_raw_image_may_have_smaller_sectors_with_a_skew)
{
    static const struct {
        unsigned size, count, skew;
    } rows[] = {{512, 16, 2}, {512, 16, 3}, {256, 20, 10}, {256, 16, 8}};
    static const char rest[] = "tracks 60 blocksize 2048 maxdir 64 boottrk 2";
    char truth[VFS_VALUE_MAX];
    char whole[VFS_VALUE_MAX];
    unsigned size = rows[_i].size;
    unsigned count = rows[_i].count;
    snprintf(truth, sizeof truth, "seclen %u sectrk %u %s skew %u", size, count, rest,
             rows[_i].skew);
    snprintf(whole, sizeof whole, "seclen %u sectrk %u %s", 2 * size, count / 2, rest);
    struct vfs_volume *volume = open_defined(image, truth, true);
    put_texts(volume, 12);
    vfs_close(volume);
    volume = open_defined(image, whole, false);
    ck_assert_ptr_nonnull(vfs_misfit(volume));
    snprintf(truth, sizeof truth, "seclen %u tracks 60 sectrk %u", size, count);
    assert_says(vfs_misfit(volume), truth);
    vfs_close(volume);
}
END_TEST

/* Its directory and its skew are those of a padded cdos-smssdd, whose blocks are half the size. */
START_TEST(one_long_file_shows_larger_blocks)
{
    struct vfs_volume *volume = open_defined(
        image, "seclen 512 tracks 40 sectrk 10 blocksize 2048 maxdir 128 boottrk 2 skew 4", true);
    seeded_put(volume, "A", K);
    seeded_put(volume, "B", 43 * K);
    vfs_close(volume);
    image_expect_refusal(image, "blocksize 2048");
}
END_TEST

START_TEST(a_definition_opens_a_raw_dump_with_a_short_first_track)
{
    struct lookalike disk;
    make_reordered(&disk, "compupro-ss-1024", no_skew);
    struct vfs_volume *volume = open_defined(
        image, "seclen 1024 tracks 77 sectrk 8 blocksize 2048 maxdir 128 boottrk 2", false);
    ck_assert(lookalike_reads_rightly(&disk, volume));
    volume_put_text(volume, "NEW", "new");
    vfs_close(volume);
    ck_assert_int_eq(vfs_open(image, &(struct vfs_options){.diskdefs = "diskdefs"}, &volume, NULL),
                     0);
    ck_assert(lookalike_reads_rightly(&disk, volume));
    volume_expect_text(volume, "NEW", "new");
    vfs_close(volume);
    lookalike_free(&disk);
}
END_TEST

START_TEST(a_definition_opens_a_disk_whose_boot_tracks_have_other_geometries)
{
    static const char settings[] =
        "seclen 1024 tracks 77 sectrk 8 blocksize 2048 maxdir 128 boottrk 6 skew 3";
    static struct draft draft;
    struct vfs_volume *volume = open_defined("disk.imd", settings, true);
    seeded_put(volume, "A", 9 * K);
    struct geometry boot = eight_inch;
    for (unsigned cylinder = 0; cylinder < 6; cylinder++) {
        draft_track(&draft, &boot, cylinder, 0);
        ASSERT_DONE(volume, vfs_format_track(volume, cylinder, 0, &draft.track));
        boot.track = (struct track_shape){15, 256, false};
    }
    vfs_close(volume);
    volume = open_defined("disk.imd", settings, false);
    seeded_expect(volume, "A", 9 * K);
    vfs_close(volume);
}
END_TEST

/* As cpmtools leaves one of its tdos-ds disks, which starts like a padded CompuPro disk. */
START_TEST(a_short_dump_of_another_skew_is_not_taken_for_ours)
{
    struct vfs_volume *volume = open_defined(
        image, "seclen 1024 tracks 77 sectrk 16 blocksize 2048 maxdir 256 boottrk 1", true);
    seeded_put(volume, "A", 5 * K);
    seeded_put(volume, "B", 20 * K);
    vfs_close(volume);
    struct buffer whole = load_file(image);
    save_file(image, whole.bytes, (size_t)(_i == 0 ? 50 : 64) * K);
    buffer_free(&whole);
    image_expect_refusal(image, "format=");
}
END_TEST

START_TEST(other_makers_formats_open_with_no_diskdefs)
{
    const struct fs_format *row = &cpm_other_formats[_i];
    struct sample sample;
    struct fs *fs;
    volume_make("disk.imd", row->name);
    struct vfs_volume *volume = NULL;
    ck_assert_int_eq(
        vfs_open("disk.imd", &(struct vfs_options){.format = row->name}, &volume, NULL), 0);
    seeded_put(volume, "A", 41 * K);
    seeded_put(volume, "B", 3 * K);
    vfs_close(volume);

    /* Where cpmtools is installed, its definition wrote that; this is ours. */
    struct buffer bytes = load_file("disk.imd");
    ck_assert_int_eq(sample_open(&sample, bytes.bytes, bytes.size, NULL), 0);
    struct catalog catalog = {.system_was_read = true};
    struct vfs_error error = {""};
    ck_assert_msg(detect_format(sample.disk, &catalog, &fs, &error) == 0, "%s", error.text);
    ck_assert_ptr_eq(fs->format, row);
    ck_assert_uint_eq(fs->fit.flaws, 0);
    fs->format->driver->close(fs);
    sample_free(&sample);
    buffer_free(&bytes);
}
END_TEST

void add_tests(TCase *tests)
{
    int formats = count_formats(cpm_formats);
    tcase_add_loop_test(tests, no_order_of_text_is_misread, 0, formats);
    tcase_add_loop_test(tests, a_raw_image_may_have_smaller_sectors_with_a_skew, 0, 4);
    tcase_add_test(tests, one_long_file_shows_larger_blocks);
    tcase_add_loop_test(tests, a_disk_in_its_own_order_opens_whatever_it_holds, 0, formats);
    tcase_add_test(tests, a_skew_that_no_step_gives_is_learnt);
    tcase_add_test(tests, a_raw_image_may_have_larger_sectors);
    tcase_add_loop_test(tests, sides_that_meet_inside_a_sector_are_noticed, 0, 6);
    tcase_add_test(tests, itc_is_known_by_its_content);
    tcase_add_test(tests, itc_is_known_by_its_name_however_empty);
    tcase_add_loop_test(tests, no_boot_area_turns_itc_into_cdos_or_back, 0, 3);
    tcase_add_loop_test(tests, no_other_machines_boot_area_disguises_a_raw_image, 0, 4);
    tcase_add_test(tests, the_rc750_has_a_mark_of_its_own);
    tcase_add_test(tests,
                   a_named_format_that_does_not_fit_is_read_with_a_warning_and_never_changed);
    tcase_add_test(tests, an_open_disk_that_turns_into_a_lookalike_is_no_longer_written);
    tcase_add_test(tests, only_a_confirmed_reading_is_repaired);
    tcase_add_loop_test(tests, the_wrong_extent_mask_does_not_fit, 0, 2);
    tcase_add_test(tests, a_definition_opens_a_raw_dump_with_a_short_first_track);
    tcase_add_test(tests, a_definition_opens_a_disk_whose_boot_tracks_have_other_geometries);
    tcase_add_loop_test(tests, a_short_dump_of_another_skew_is_not_taken_for_ours, 0, 2);
    tcase_add_loop_test(tests, other_makers_formats_open_with_no_diskdefs, 0,
                        count_formats(cpm_other_formats));
}
