/* Telling the CP/M formats from each other, and from what is none of them. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/fs/fs.h"
#include "tests/support/damage.h"
#include "tests/support/disks.h"

enum { EIGHT_INCH_SIZE = 256256, EIGHT_INCH = 6656, K = 1024, FILLER = 0xE5 };

static const char image[] = "disk.img";

static void make_filled(const char *path, size_t size, uint8_t byte)
{
    struct buffer content = {0};
    ck_assert_int_eq(buffer_resize(&content, size), 0);
    memset(content.bytes, byte, size);
    save_file(path, content.bytes, size);
    buffer_free(&content);
}

static struct vfs_volume *open_as(const char *path, const char *format, const char *diskdefs)
{
    struct vfs_volume *volume = NULL;
    struct vfs_error error = {""};
    struct vfs_options options = {.format = format, .diskdefs = diskdefs};
    ck_assert_msg(vfs_open(path, &options, &volume, &error) == 0, "%s", error.text);
    return volume;
}

static void expect_own(struct vfs_volume *volume, const char *path, const char *format)
{
    ASSERT_DONE(volume, vfs_sync(volume));
    struct vfs_volume *fresh = volume_must_open(path, true);
    struct vfs_info info = volume_must_describe(fresh);
    ck_assert_str_eq(info.format.name, format);
    ck_assert_ptr_null(info.also_format);
    ck_assert_int_eq(info.bootable, volume_must_describe(volume).bootable);
    volume_expect_clean(fresh);
    vfs_close(fresh);
}

static void live_a_life(const char *path, const char *format)
{
    volume_make(path, format);
    struct vfs_volume *volume = open_as(path, format, NULL);
    ck_assert(!volume_must_describe(volume).bootable);
    expect_own(volume, path, format);
    seeded_put(volume, "ONE", 100);
    expect_own(volume, path, format);
    seeded_put(volume, VFS_BOOT_PATH, 4 * K);
    ck_assert(volume_must_describe(volume).bootable);
    expect_own(volume, path, format);
    struct vfs_info info = volume_must_describe(volume);
    seeded_put(volume, "FULL", (size_t)info.free_blocks * info.block_size);
    expect_own(volume, path, format);
    ASSERT_DONE(volume, vfs_remove(volume, VFS_BOOT_PATH));
    ck_assert(!volume_must_describe(volume).bootable);
    ASSERT_DONE(volume, vfs_remove(volume, "ONE"));
    expect_own(volume, path, format);
    ASSERT_DONE(volume, vfs_remove(volume, "FULL"));
    expect_own(volume, path, format);
    vfs_close(volume);
}

START_TEST(a_disk_that_we_make_is_always_its_own_format)
{
    live_a_life(image, cpm_formats[_i].name);
    live_a_life("disk.imd", cpm_formats[_i].name);
}
END_TEST

static size_t raw_size_of(const struct geometry *geometry, bool padded)
{
    size_t track = (size_t)geometry->track.sectors * geometry->track.sector_size;
    size_t first = (size_t)geometry->first_track.sectors * geometry->first_track.sector_size;
    return ((size_t)geometry->cylinders * geometry->heads - 1) * track +
           (first == 0 || padded ? track : first);
}

/* A raw disk as its own system would fill it: with no seal, label or stamps of ours. */
static void make_plain(const struct fs_format *format, bool padded, unsigned files, size_t size)
{
    make_filled(image, raw_size_of(&format->geometry, padded), FILLER);
    struct vfs_volume *volume = open_as(image, format->name, NULL);
    ASSERT_DONE(volume, vfs_begin(volume));
    ASSERT_DONE(volume, vfs_write(volume, VFS_BOOT_PATH, "code", 4)); /* and the IBM disk type */
    for (unsigned i = 0; i < files; i++) {
        char name[VFS_PATH_MAX];
        snprintf(name, sizeof name, "F%u", i);
        seeded_put(volume, name, size);
    }
    ASSERT_DONE(volume, vfs_commit(volume));
    vfs_close(volume);
}

/* False if it is refused, which must name the true format. Otherwise every file must be right. */
static bool reads_rightly(const char *format, unsigned files, size_t size)
{
    struct vfs_volume *volume = NULL;
    struct vfs_error error = {""};
    if (vfs_open(image, NULL, &volume, &error) < 0) {
        assert_says(error.text, format);
        return false;
    }
    for (unsigned i = 0; i < files; i++) {
        char name[VFS_PATH_MAX];
        snprintf(name, sizeof name, "F%u", i);
        seeded_expect(volume, name, size);
    }
    vfs_close(volume);
    return true;
}

START_TEST(an_unmarked_dump_is_read_rightly_or_refused)
{
    static const struct {
        unsigned files, size;
        bool telling;
    } loads[] = {
        {1, 128, false}, {1, 2 * K, false}, {3, 5 * K, false}, {6, K, false}, {20, 3 * K, true},
    };
    const struct fs_format *format = &cpm_formats[_i];
    for (int padded = 0; padded <= (format->geometry.first_track.sectors > 0); padded++) {
        for (size_t i = 0; i < COUNT_OF(loads); i++) {
            make_plain(format, padded, loads[i].files, loads[i].size);
            bool read = reads_rightly(format->name, loads[i].files, loads[i].size);
            ck_assert_msg(read || !loads[i].telling, "%s is refused", format->name);
        }
    }
}
END_TEST

START_TEST(a_short_or_padded_dump_gives_the_same_files)
{
    const struct fs_format *format = &cpm_formats[_i];
    make_plain(format, false, 20, 3 * K);
    struct buffer whole = load_file(image);
    size_t size = whole.size;
    size_t track = (size_t)format->geometry.track.sectors * format->geometry.track.sector_size;
    save_file(image, whole.bytes, size - 2 * track);
    ck_assert_msg(reads_rightly(format->name, 20, 3 * K), "short %s", format->name);
    ck_assert_int_eq(buffer_resize(&whole, size + 700), 0);
    random_fill(&(uint64_t){1}, whole.bytes + size, 700);
    save_file(image, whole.bytes, whole.size);
    ck_assert_msg(reads_rightly(format->name, 20, 3 * K), "padded %s", format->name);
    buffer_free(&whole);
}
END_TEST

START_TEST(a_plain_8_inch_disk_gets_only_what_both_systems_accept)
{
    make_filled(image, EIGHT_INCH_SIZE, FILLER);
    for (int visit = 0; visit < 2; visit++) {
        struct vfs_volume *volume = volume_must_open(image, false);
        struct vfs_info info = volume_must_describe(volume);
        ck_assert_str_eq(info.format.name, "mos80-ss");
        ck_assert_pstr_eq(info.also_format, "cpm86-8in");
        volume_put_text(volume, "A.TXT", "six by");
        ASSERT_DONE(volume, vfs_set_read_only(volume, "A.TXT", true));
        ck_assert_int_eq(vfs_write(volume, "1/B", "", 0), -EINVAL);
        ck_assert_int_eq(vfs_set_attribute(volume, "A.TXT", "permanent", "1"), -ENOTSUP);
        ck_assert_int_eq(vfs_set_attribute(volume, "", "label", "WORK"), -ENOTSUP);
        vfs_close(volume);
        EXPECT_BYTES(image, EIGHT_INCH, "\0A       \xD4XT\0\0\0\x01\x02\0");
        ck_assert(image_stat(image, "A.TXT").read_only);
    }
}
END_TEST

static const struct {
    unsigned offset;
    uint8_t byte;
    const char *format; /* NULL: either */
} tells[] = {
    {0, 0x80, "mos80-ss"}, {0, 0x40, "mos80-ss"}, {0, 0x20, "mos80-ss"},
    {0, 0x10, "mos80-ss"}, {0, 3, "cpm86-8in"},   {0, 15, "cpm86-8in"},
    {13, 6, "cpm86-8in"},  {0, 8, NULL}, /* user 8, or a system file */
};

START_TEST(one_byte_tells_mos80_from_cpm)
{
    make_plain(&cpm_formats[0], false, 3, K);
    image_poke(image, EIGHT_INCH + tells[_i].offset, &tells[_i].byte, 1);
    if (tells[_i].format != NULL) {
        image_expect_format(image, tells[_i].format);
    } else {
        image_expect_refusal(image, "format=mos80-ss or format=cpm86-8in");
    }
}
END_TEST

START_TEST(stamps_tell_plus_from_the_older_systems)
{
    volume_make(image, "compupro-ss-128");
    image_fill(image, EIGHT_INCH_SIZE - 26 * 128, FILLER, 26 * 128); /* the seal */
    image_expect_format(image, "compupro-ss-128");
}
END_TEST

START_TEST(definitions_that_differ_only_in_skew_are_both_named)
{
    static const char text[] =
        "diskdef one\nseclen 512\ntracks 40\nsectrk 10\nblocksize 2048\nmaxdir 64\nboottrk 2\nend\n"
        "diskdef two\nseclen 512\ntracks 40\nsectrk 10\nblocksize 2048\nmaxdir 64\nboottrk 2\n"
        "skewtab 0,1,2,3,5,4,6,7,8,9\nend\n";
    save_file("diskdefs", text, strlen(text));
    make_filled(image, 40 * 10 * 512, FILLER);
    struct vfs_volume *volume = open_as(image, "two", "diskdefs");
    seeded_put(volume, "A", 4 * K);
    vfs_close(volume);
    struct vfs_error error = {""};
    struct vfs_options options = {.diskdefs = "diskdefs"};
    ck_assert_int_eq(vfs_open(image, &options, &volume, &error), -ENOTUNIQ);
    assert_says(error.text, "format=one or format=two");
}
END_TEST

START_TEST(an_unknown_format_is_not_taken_for_one_of_ours)
{
    /* Each starts its directory at the same byte as a format of ours. */
    static const char *const shapes[] = {
        "seclen 512\ntracks 70\nsectrk 8\nblocksize 2048\nmaxdir 64\nboottrk 1\nskew 3",
        "seclen 256\ntracks 70\nsectrk 16\nblocksize 2048\nmaxdir 128\nboottrk 4\nskew 5",
        "seclen 256\ntracks 35\nsectrk 26\nblocksize 1024\nmaxdir 64\nboottrk 1",
        "seclen 128\ntracks 77\nsectrk 26\nblocksize 1024\nmaxdir 64\nboottrk 2\nskew 3",
    };
    char text[VFS_MESSAGE_MAX];
    snprintf(text, sizeof text, "diskdef odd\n%s\nend\n", shapes[_i]);
    save_file("diskdefs", text, strlen(text));
    struct vfs_create_options options = {.format = "odd", .diskdefs = "diskdefs"};
    ck_assert_int_eq(vfs_create(image, &options, NULL), 0);
    struct vfs_volume *volume = open_as(image, NULL, "diskdefs");
    seeded_put(volume, "A", 5 * K);
    seeded_put(volume, "B", 9 * K);
    vfs_close(volume);
    image_expect_refusal(image, "a CP/M disk of a format that needs diskdefs=");
    volume = open_as(image, NULL, "diskdefs");
    seeded_expect(volume, "B", 9 * K);
    vfs_close(volume);
}
END_TEST

static void make_with_junk_sector(const struct fs_format *format, size_t size)
{
    make_plain(format, false, 40, size);
    struct vfs_volume *volume = open_as(image, format->name, NULL);
    struct vfs_cpm_parameters disk = {0};
    struct vfs_place place = {0};
    ASSERT_DONE(volume, vfs_cpm_parameters(volume, &disk));
    ASSERT_DONE(volume, vfs_cpm_locate(volume, disk.reserved_tracks, 1, &place));
    uint8_t junk[K];
    random_fill(&(uint64_t){2}, junk, sizeof junk);
    ASSERT_DONE(volume, vfs_write_sector(volume, place.cylinder, place.head, place.id - 1, junk,
                                         VFS_MARK_DATA));
    vfs_close(volume);
}

START_TEST(a_junk_directory_sector_does_not_hide_the_format)
{
    const struct fs_format *format = &cpm_formats[_i];
    size_t size = format->geometry.high_rate ? 3 * K : 2 * K;
    make_with_junk_sector(format, size);
    image_expect_seeded(image, "F0", size);
    ck_assert(!image_is_writable(image));
    /* Files of one block say less about the format. */
    make_with_junk_sector(format, K);
    reads_rightly(format->name, 1, K);
}
END_TEST

START_TEST(noise_text_and_zeros_are_refused)
{
    static const char line[] = "  the quick brown fox jumps over THE LAZY DOG!\r\n";
    struct buffer content = {0};
    ck_assert_int_eq(buffer_resize(&content, raw_size_of(&cpm_formats[_i].geometry, false)), 0);
    for (int kind = 0; kind < 3; kind++) {
        save_file(image, content.bytes, content.size);
        image_expect_refusal(image, "no LDOS, M/OS-80, CP/M or 86-DOS directory");
        random_fill(&(uint64_t){(uint64_t)_i}, content.bytes, content.size);
        for (size_t i = 0; kind > 0 && i < content.size; i++) {
            content.bytes[i] = (uint8_t)line[i % (sizeof line - 1)];
        }
    }
    buffer_free(&content);
}
END_TEST

START_TEST(an_empty_directory_on_a_written_disk_proves_nothing)
{
    make_filled(image, EIGHT_INCH_SIZE, FILLER);
    POKE(image, EIGHT_INCH_SIZE / 2, "another system's directory");
    image_expect_refusal(image, "format=");
}
END_TEST

START_TEST(a_later_dos_disk_is_not_a_blank_cpm_disk)
{
    make_filled(image, 160 * K, FILLER);
    POKE(image, 0, "\xEB\x3C\x90MSDOS5.0\0\x02\x01\x01\0\x02\x40\0\x40\x01\xFE\x01\0\x08\0\x01\0");
    image_expect_refusal(image, "DOS 2");
}
END_TEST

void add_tests(TCase *tests)
{
    int formats = count_formats(cpm_formats);
    tcase_add_loop_test(tests, a_disk_that_we_make_is_always_its_own_format, 0, formats);
    tcase_add_loop_test(tests, an_unmarked_dump_is_read_rightly_or_refused, 0, formats);
    tcase_add_loop_test(tests, a_short_or_padded_dump_gives_the_same_files, 0, formats);
    tcase_add_test(tests, a_plain_8_inch_disk_gets_only_what_both_systems_accept);
    tcase_add_loop_test(tests, one_byte_tells_mos80_from_cpm, 0, COUNT_OF(tells));
    tcase_add_test(tests, stamps_tell_plus_from_the_older_systems);
    tcase_add_test(tests, definitions_that_differ_only_in_skew_are_both_named);
    tcase_add_loop_test(tests, an_unknown_format_is_not_taken_for_one_of_ours, 0, 4);
    tcase_add_loop_test(tests, a_junk_directory_sector_does_not_hide_the_format, 0, formats);
    tcase_add_loop_test(tests, noise_text_and_zeros_are_refused, 0, formats);
    tcase_add_test(tests, an_empty_directory_on_a_written_disk_proves_nothing);
    tcase_add_test(tests, a_later_dos_disk_is_not_a_blank_cpm_disk);
}
