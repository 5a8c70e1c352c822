/* Listing an archive, reading its members, and opening them. test_archives.py has every kind. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "fslib/archive/names.h"
#include "fslib/base/bytes.h"
#include "tests/support/archive_writer.h"
#include "tests/support/disks.h"
#include "tests/support/volumes.h"

static const struct vfs_member *members;

static void save_tar(struct buffer *tar, bool gzipped)
{
    struct buffer file = gzipped ? gzip_wrap(tar) : *tar;
    save_file("set", file.bytes, file.size);
    if (gzipped) {
        buffer_free(&file);
    }
    buffer_free(tar);
}

static struct vfs_archive *open_archive(const char *path, size_t count)
{
    struct vfs_archive *archive;
    struct vfs_error error;
    ck_assert_msg(vfs_archive_open(path, &archive, &error) == 0, "%s", error.text);
    ck_assert_uint_eq(vfs_archive_list(archive, &members), count);
    return archive;
}

static void assert_member(struct vfs_archive *archive, size_t index, const char *path,
                          const char *text)
{
    uint8_t *data;
    size_t size;
    ck_assert_str_eq(members[index].path, path);
    ck_assert_int_eq(vfs_archive_read(archive, index, &data, &size, NULL), 0);
    ck_assert_uint_eq(size, strlen(text));
    ck_assert_uint_eq(members[index].size, size);
    ck_assert_mem_eq(data, text, size);
    free(data);
}

START_TEST(files_are_listed_and_read_in_any_order)
{
    struct buffer tar = {0};
    tar_put_header(&tar, "folder/", TAR_FOLDER, "", 0);
    tar_put_file(&tar, "folder/one", "first", 5);
    tar_put_header(&tar, "away", TAR_SYMBOLIC_LINK, "/tmp", 0);
    tar_put_file(&tar, "away/empty", "", 0);
    tar_put_header(&tar, "again", TAR_HARD_LINK, "folder/one", 0);
    tar_put_header(&tar, "outside", TAR_HARD_LINK, "../set", 0);
    tar_put_file(&tar, "caf\xC3\xA9", "last", 4);
    save_tar(&tar, _i);
    struct vfs_archive *archive = open_archive("set", 4);
    ck_assert_int_eq(members[0].mtime, TAR_MTIME);
    assert_member(archive, 3, "caf\xC3\xA9", "last");
    assert_member(archive, 0, "folder/one", "first");
    assert_member(archive, 0, "folder/one", "first");
    assert_member(archive, 1, "away/empty", "");
    assert_member(archive, 2, "again", "first");
    uint8_t *data;
    size_t size;
    ck_assert_int_eq(vfs_archive_read(archive, 4, &data, &size, NULL), -ENOENT);
    ck_assert_int_eq(truncate("set", 1500), 0);
    ck_assert_int_eq(vfs_archive_read(archive, 0, &data, &size, NULL), -ESTALE);
    vfs_archive_close(archive);
}
END_TEST

START_TEST(no_name_leads_outside_or_hides_another)
{
    static const char *const names[][2] = {
        {"../../up", "up"},       {"/etc/root", "etc/root"},
        {"a/./b//../c", "a/b/c"}, {"..\\dos\\name", "dos/name"},
        {"..", "unnamed"},        {"line\nbreak", "line%0Abreak"},
        {"twice", "twice~7"},     {"./twice", "twice"},
        {"a/b", "a/b~9"},         {"a/b-", "a/b-"},
        {"twice~7", "twice~7"},   {"...", "..."},
    };
    struct buffer tar = {0};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        tar_put_file(&tar, names[i][0], names[i][0], strlen(names[i][0]));
    }
    save_tar(&tar, false);
    struct vfs_archive *archive = open_archive("set", COUNT_OF(names));
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        /* The first new name of this one was taken too. */
        assert_member(archive, i, i == 6 ? "twice~7~7" : names[i][1], names[i][0]);
    }
    vfs_archive_close(archive);
}
END_TEST

START_TEST(long_names_are_cut_to_what_a_host_takes)
{
    static char name[20000];
    for (size_t i = 0; i < sizeof name - 1; i++) {
        name[i] = i % 700 == 699 ? '/' : '\t';
    }
    char *path = names_make_safe(name);
    ck_assert_uint_lt(strlen(path), 1300);
    for (const char *part = strtok(path, "/"); part != NULL; part = strtok(NULL, "/")) {
        ck_assert_uint_lt(strlen(part), 230);
    }
    free(path);
}
END_TEST

START_TEST(a_compressed_file_is_one_member)
{
    struct buffer file = gzip_wrap(&(struct buffer){.bytes = (uint8_t *)"text", .size = 4});
    save_file("note.txt.gz", file.bytes, file.size);
    buffer_free(&file);
    struct vfs_archive *archive = open_archive("note.txt.gz", 1);
    assert_member(archive, 0, "note.txt", "text");
    vfs_archive_close(archive);
}
END_TEST

static void put_disk(struct buffer *tar, const char *name, const char *format)
{
    volume_make(name, format);
    struct vfs_volume *volume = volume_must_open(name, false);
    volume_put_text(volume, "NAME", name);
    ck_assert_int_eq(vfs_close(volume), 0);
    struct buffer image = load_file(name);
    tar_put_file(tar, name, image.bytes, image.size);
    buffer_free(&image);
}

static void assert_read_only_disk(struct vfs_volume *volume, const char *name, const char *reason)
{
    uint8_t *data;
    size_t size;
    struct vfs_info info;
    ck_assert_int_eq(vfs_refresh(volume), 0);
    ck_assert_int_eq(vfs_read(volume, "NAME", &data, &size), 0);
    ck_assert_mem_eq(data, name, strlen(name));
    free(data);
    ck_assert_int_eq(vfs_check(volume, NULL, NULL), 0);
    ck_assert_int_eq(vfs_write(volume, "NEW", "x", 1), -EROFS);
    ck_assert_int_eq(vfs_info(volume, &info), 0);
    ck_assert(!info.sectors_writable);
    assert_says(info.read_only_reason, reason);
    ck_assert_int_eq(vfs_close(volume), 0);
}

START_TEST(members_open_as_volumes)
{
    struct buffer tar = {0};
    put_disk(&tar, "one.dmk", "ldos");
    tar_put_file(&tar, "README", "two disks", 9);
    put_disk(&tar, "two.img", "86dos");
    save_tar(&tar, _i);
    struct vfs_volume *one;
    struct vfs_volume *two;
    struct vfs_error error;
    const struct vfs_options forced = {.force = true};
    ck_assert_int_eq(vfs_open("set", NULL, &one, &error), -EISDIR);
    assert_says(error.text, "one.dmk and two.img");
    struct vfs_archive *archive = open_archive("set", 3);
    ck_assert_int_eq(vfs_archive_open_member(archive, 1, NULL, &one, NULL), -EMEDIUMTYPE);
    ck_assert_int_eq(vfs_archive_open_member(archive, 2, &forced, &two, NULL), 0);
    ck_assert_int_eq(vfs_archive_open_member(archive, 0, NULL, &one, NULL), 0);
    vfs_archive_close(archive);
    struct vfs_info info;
    ck_assert_int_eq(vfs_info(two, &info), 0);
    assert_says(info.path, "/set/two.img");
    ck_assert_int_eq(info.image_mtime, TAR_MTIME);
    assert_read_only_disk(one, "one.dmk", "in an archive");
    assert_read_only_disk(two, "two.img", "in an archive");
}
END_TEST

START_TEST(an_open_archive_follows_its_file)
{
    struct buffer tar = {0};
    put_disk(&tar, "one.dmk", "ldos");
    save_tar(&tar, true);
    struct vfs_volume *volume;
    ck_assert_int_eq(vfs_open("set", &(struct vfs_options){.force = true}, &volume, NULL), 0);
    tar_put_file(&tar, "IMD.TXT", "a name like a signature", 23);
    put_disk(&tar, "two.img", "ldos");
    save_tar(&tar, false);
    ck_assert_int_eq(vfs_refresh(volume), 1);
    assert_read_only_disk(volume, "two.img", "in an archive");
}
END_TEST

START_TEST(what_cannot_be_listed_is_told_apart)
{
    static const uint8_t zeros[2048];
    struct vfs_archive *archive;
    ck_assert_int_eq(vfs_archive_open("missing", &archive, NULL), -ENOENT);
    ck_assert_int_eq(vfs_archive_open(".", &archive, NULL), -EMEDIUMTYPE);
    save_file("zeros", zeros, sizeof zeros);
    ck_assert_int_eq(vfs_archive_open("zeros", &archive, NULL), -EMEDIUMTYPE);
    struct buffer tar = {0};
    tar_put_header(&tar, "huge", TAR_FILE, "", (uint64_t)4 << 30);
    save_tar(&tar, true);
    ck_assert_int_eq(vfs_archive_open("set", &archive, NULL), -EFBIG);
    /* Only the CRC after the tar's end shows this. */
    tar_put_file(&tar, "file", zeros, sizeof zeros);
    buffer_resize(&tar, 200000);
    save_tar(&tar, true);
    struct buffer file = load_file("set");
    file.bytes[1000] ^= 1;
    save_tar(&file, false);
    ck_assert_int_eq(vfs_archive_open("set", &archive, NULL), -EIO);
}
END_TEST

START_TEST(an_oversized_member_does_not_stop_the_rest)
{
    struct buffer tar = {0};
    tar_put_file(&tar, "small", "fine", 4);
    tar_put_header(&tar, "huge", TAR_FILE, "", (uint64_t)1 << 30);
    off_t size = (off_t)tar.size + (1 << 30) + 1024;
    save_tar(&tar, false);
    ck_assert_int_eq(truncate("set", size), 0);
    struct vfs_archive *archive = open_archive("set", 2);
    struct vfs_volume *volume;
    ck_assert_uint_eq(members[1].size, 1 << 30);
    ck_assert_int_eq(vfs_archive_open_member(archive, 1, NULL, &volume, NULL), -EFBIG);
    assert_member(archive, 0, "small", "fine");
    vfs_archive_close(archive);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, files_are_listed_and_read_in_any_order, 0, 2);
    tcase_add_test(tests, no_name_leads_outside_or_hides_another);
    tcase_add_test(tests, long_names_are_cut_to_what_a_host_takes);
    tcase_add_test(tests, a_compressed_file_is_one_member);
    tcase_add_loop_test(tests, members_open_as_volumes, 0, 2);
    tcase_add_test(tests, an_open_archive_follows_its_file);
    tcase_add_test(tests, what_cannot_be_listed_is_told_apart);
    tcase_add_test(tests, an_oversized_member_does_not_stop_the_rest);
}
