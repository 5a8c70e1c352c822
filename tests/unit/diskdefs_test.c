/* Reading cpmtools' diskdefs, and using the formats that they give. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/fs/cpm/diskdefs/diskdefs.h"
#include "fslib/fs/cpm/layout.h"
#include "tests/support/damage.h"
#include "tests/support/disks.h"

enum { TEXT_SIZE = 1024, SECTOR = 512, TRACK = 10 * SECTOR };

/* Later lines override these. */
static const char usual[] =
    "diskdef test\nseclen 512\ntracks 80\nsectrk 10\nblocksize 2048\nmaxdir 64\nboottrk 2\n";

static void compose(char text[TEXT_SIZE], const char *lines)
{
    snprintf(text, TEXT_SIZE, "%s%s\nend\n", usual, lines);
}

static int parse(const char *text, bool lenient, struct diskdefs **diskdefs,
                 struct vfs_error *error)
{
    return diskdefs_parse((const uint8_t *)text, strlen(text), lenient, diskdefs, error);
}

static void expect_usual(const void *text, size_t size)
{
    struct diskdefs *diskdefs = NULL;
    struct vfs_error error = {""};
    ck_assert_msg(diskdefs_parse(text, size, false, &diskdefs, &error) == 0, "%s", error.text);
    const struct fs_format *rows = diskdefs_formats(diskdefs);
    const struct cpm_layout *layout = rows[0].layout;
    ck_assert_pstr_eq(rows[0].name, "test");
    ck_assert_ptr_null(rows[1].name);
    ck_assert_uint_eq(layout->blocks, 195);
    ck_assert_uint_eq(layout->entries, 64);
    ck_assert_uint_eq(layout->entry_extents, 2);
    diskdefs_free(diskdefs);
}

static const char *const spellings[] = {
    usual,
    "\xEF\xBB\277diskdef test\r\n seclen 512\r\n tracks 80\r\n sectrk 10\r\n blocksize 2048\r\n"
    " maxdir 64\r\n boottrk 2\r\nend\r\n\x1A\x1Ajunk",
    "# caf\xE9\rDISKDEF\ttest ; note\r\tSecLen\t512\t#= size\r\rtracks 80\rsectrk\xC2\24010\r"
    "blocksize 0x800\rmaxdir 0100\rboottrk 2\rOS 2.2\rEND",
    "diskdef test seclen 512 tracks 080 sectrk 012 blocksize 2048 maxdir 64 boottrk 2 end",
};

START_TEST(spelling_does_not_matter)
{
    expect_usual(spellings[_i], strlen(spellings[_i]));
}
END_TEST

START_TEST(utf16_is_read_in_both_orders)
{
    uint8_t text[2 * sizeof usual] = {0};
    text[_i] = 0xFF;
    text[1 - _i] = 0xFE;
    for (size_t i = 0; usual[i] != '\0'; i++) {
        text[2 + 2 * i + (size_t)_i] = (uint8_t)usual[i];
    }
    expect_usual(text, sizeof text);
}
END_TEST

static const struct {
    const char *lines, *words;
} refusals[] = {
    {"seclen 500", "line 1, in test: seclen"},
    {"tracks eighty", "line 8, in test: tracks needs a whole number"},
    {"tracks -1", "whole number"},
    {"tracks 99999999999999999999", "whole number"},
    {"sectrk 0", "sectrk is zero"},
    {"blocksize 512", "blocksize"},
    {"boottrk 80", "no room"},
    {"maxdir 128\ndirblks 1", "dirblks"},
    {"logicalextents 4", "logicalextents"},
    {"skewtab 0,1,2", "skewtab"},
    {"skewtab 0,1,2,3,4,5,6,7,8,8", "skewtab"},
    {"skewtab 1,2,3,4,5,6,7,8,9,10", "skewtab"},
    {"skew 2\nskewtab 0,1,2,3,4,5,6,7,8,9", "both"},
    {"os 4", "os \"4\""},
    {"offset 3x", "offset"},
    {"skwe 2", "\"skwe\" is not a keyword"},
    {"tracks 79\nsides alt", "even"},
    {"sides extsurface", "sides"},
    {"libdsk:format acorn640", "acorn640"},
    {"blocksize 1024", "256 blocks"},
    {"offset 256M", "largest image"},
    {"maxdir 100000", "entries"},
};

START_TEST(a_definition_that_cannot_be_honoured_is_refused_by_name)
{
    char text[TEXT_SIZE];
    compose(text, refusals[_i].lines);
    struct diskdefs *diskdefs = NULL;
    struct vfs_error error = {""};
    ck_assert_int_lt(parse(text, false, &diskdefs, &error), 0);
    assert_says(error.text, refusals[_i].words);
    ck_assert_int_eq(parse(text, true, &diskdefs, NULL), 0);
    ck_assert_ptr_null(diskdefs_formats(diskdefs)->name);
    ck_assert_pstr_eq(diskdefs_refusal(diskdefs, "test"), error.text);
    diskdefs_free(diskdefs);
}
END_TEST

START_TEST(one_definition_beyond_us_spares_the_others)
{
    char text[TEXT_SIZE];
    compose(text, "diskdef huge\nseclen 128\ntracks 256\nsectrk 16384\nblocksize 16384\n"
                  "maxdir 8192\nboottrk 0");
    expect_usual(text, strlen(text));
    save_file("diskdefs", text, strlen(text));
    struct vfs_error error = {""};
    struct vfs_create_options options = {.format = "huge", .diskdefs = "diskdefs"};
    ck_assert_int_eq(vfs_create("disk.img", &options, &error), -EINVAL);
    assert_says(error.text, "line 8, in huge");
}
END_TEST

/* Where the text of a file lies, after another file of the given size. */
static const struct {
    const char *lines;
    size_t before, offset;
} placings[] = {
    {"", 0, 2 * TRACK + 4 * SECTOR},
    {"skew 3", 0, 2 * TRACK + 2 * SECTOR},
    {"skewtab 9, 8, 7, 6, 5, 4, 3, 2, 1, 0", 0, 2 * TRACK + 5 * SECTOR},
    {"skewtab 09,08,07,06,05,04,03,02,01,00", 0, 2 * TRACK + 5 * SECTOR},
    {"dirblks 2", 0, 2 * TRACK + 8 * SECTOR},
    {"bootsec 13", 0, 17 * SECTOR},
    {"offset 100", 0, 100 + 2 * TRACK + 4 * SECTOR},
    {"offset 2KB", 0, 2048 + 2 * TRACK + 4 * SECTOR},
    {"offset 3trk", 0, 5 * TRACK + 4 * SECTOR},
    {"offset 3 sec", 0, 2 * TRACK + 7 * SECTOR},
    {"sides alt", 94 * 2048, 40 * TRACK},
    {"sides outout", 94 * 2048, TRACK},
    {"sides outback", 94 * 2048, 79 * TRACK},
    {"libdsk:format ibm720", 94 * 2048, 79 * TRACK},
};

static struct vfs_volume *make_defined(const char *path, const char *lines)
{
    char text[TEXT_SIZE];
    compose(text, lines);
    save_file("diskdefs", text, strlen(text));
    struct vfs_error error = {""};
    struct vfs_create_options creation = {.format = "test", .diskdefs = "diskdefs"};
    struct vfs_volume *volume = NULL;
    ck_assert_msg(
        vfs_create(path, &creation, &error) == 0 &&
            vfs_open(path, &(struct vfs_options){.diskdefs = "diskdefs"}, &volume, &error) == 0,
        "%s", error.text);
    return volume;
}

START_TEST(each_keyword_moves_the_data)
{
    struct vfs_volume *volume = make_defined("disk.img", placings[_i].lines);
    seeded_put(volume, "BEFORE", placings[_i].before);
    volume_put_text(volume, "FILE", "here");
    vfs_close(volume);
    EXPECT_BYTES("disk.img", placings[_i].offset, "here");
}
END_TEST

START_TEST(the_system_and_the_extents_shape_the_entries)
{
    struct vfs_volume *volume = make_defined("disk.img", "os isx\nlogicalextents 1");
    seeded_put(volume, "A", 16384 + 6);
    seeded_expect(volume, "A", 16384 + 6);
    vfs_close(volume);
    EXPECT_BYTES("disk.img", 2 * TRACK + 32, "\0A          \x01\x7A\0\x01\x09\0");
    volume = make_defined("disk.imd", "os 3\ntracks 160");
    struct vfs_info info = volume_must_describe(volume);
    ck_assert_int_eq(info.date_kind, VFS_DATE_MINUTE);
    ck_assert_uint_eq(info.format.heads, 2);
    vfs_close(volume);
}
END_TEST

START_TEST(any_bytes_give_usable_rows_or_a_line)
{
    enum { ROUNDS = 5000 };
    static const char likely[] = "0123456789\n ,";
    uint64_t seed = 1;
    for (int round = 0; round < ROUNDS; round++) {
        char text[TEXT_SIZE];
        compose(text, placings[(size_t)round % COUNT_OF(placings)].lines);
        uint32_t size = (uint32_t)strlen(text);
        text[random_below(&seed, size)] = likely[random_below(&seed, sizeof likely - 1)];
        if (round % 2 == 0) {
            text[random_below(&seed, size)] = (char)random_below(&seed, 256);
        }
        struct diskdefs *diskdefs = NULL;
        struct vfs_error error = {""};
        if (diskdefs_parse((const uint8_t *)text, size, false, &diskdefs, &error) < 0) {
            assert_says(error.text, "line ");
            continue;
        }
        for (const struct fs_format *row = diskdefs_formats(diskdefs); row->name != NULL; row++) {
            const struct cpm_layout *layout = row->layout;
            const struct geometry *shape = &row->geometry;
            size_t sectors = (size_t)shape->cylinders * shape->heads * shape->track.sectors;
            ck_assert_uint_le((size_t)layout->blocks * layout->block_size,
                              (sectors - layout->boot_sectors) * shape->track.sector_size);
        }
        diskdefs_free(diskdefs);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, spelling_does_not_matter, 0, COUNT_OF(spellings));
    tcase_add_loop_test(tests, utf16_is_read_in_both_orders, 0, 2);
    tcase_add_loop_test(tests, a_definition_that_cannot_be_honoured_is_refused_by_name, 0,
                        COUNT_OF(refusals));
    tcase_add_test(tests, one_definition_beyond_us_spares_the_others);
    tcase_add_loop_test(tests, each_keyword_moves_the_data, 0, COUNT_OF(placings));
    tcase_add_test(tests, the_system_and_the_extents_shape_the_entries);
    tcase_add_test(tests, any_bytes_give_usable_rows_or_a_line);
}
