/* An image keeps its state folder wherever it goes, and never gets another's. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fslib/state/state.h"
#include "tests/support/volumes.h"

enum { LIST_BYTES = 256 };

static void keep_on_host(struct vfs_volume *volume, const char *name)
{
    const char *path;
    int folder = vfs_open_state_folder(volume, &path);
    ASSERT_DONE(volume, folder);
    ck_assert_int_eq(state_replace(folder, name, &(struct buffer){0}, NULL, false), 0);
    close(folder);
}

/* A disk whose state folder holds "unsaved-MINE". */
static struct vfs_volume *open_marked(const char *image)
{
    char here[PATH_MAX];
    setenv("XDG_STATE_HOME", getcwd(here, sizeof here), 1);
    mkdir("away", S_IRWXU);
    volume_make(image, "86dos");
    struct vfs_volume *volume = volume_must_open(image, false);
    keep_on_host(volume, "unsaved-MINE");
    return volume;
}

static void make_marked(const char *image)
{
    vfs_close(open_marked(image));
}

static void add_path(void *context, const struct vfs_host_file *file)
{
    char *list = context;
    ck_assert(host_file_exists(file->host_path));
    snprintf(list + strlen(list), LIST_BYTES - strlen(list), "%s%s", list[0] ? " " : "",
             file->path);
}

static void expect_host_files(const char *image, const char *wanted)
{
    char list[LIST_BYTES] = "";
    struct vfs_volume *volume = volume_must_open(image, true);
    ASSERT_DONE(volume, vfs_each_host_file(volume, add_path, list));
    vfs_close(volume);
    ck_assert_msg(strcmp(list, wanted) == 0, "%s has \"%s\", not \"%s\"", image, list, wanted);
}

static void copy_with_time(const char *from, const char *to)
{
    struct stat status;
    ck_assert_int_eq(stat(from, &status), 0);
    host_file_copy(from, to);
    ck_assert_int_eq(
        utimensat(AT_FDCWD, to, (struct timespec[]){status.st_atim, status.st_mtim}, 0), 0);
}

/* As mv does between filesystems. */
static void move_by_copy(const char *from, const char *to)
{
    copy_with_time(from, to);
    ck_assert_int_eq(unlink(from), 0);
}

static void make_old(const char *path)
{
    const struct timespec times[] = {{.tv_sec = 1000}, {.tv_sec = 1000}};
    ck_assert_int_eq(utimensat(AT_FDCWD, path, times, 0), 0);
}

static void write_to(const char *image, const char *text)
{
    struct vfs_volume *volume = volume_must_open(image, false);
    volume_put_text(volume, "A.TXT", text);
    ck_assert_int_eq(vfs_close(volume), 0);
}

START_TEST(a_renamed_image_keeps_its_state_whatever_wrote_to_it)
{
    make_marked("a.img");
    rename("a.img", "away/b.img");
    volume_make("other.img", "mos80");
    host_file_copy("other.img", "away/b.img");
    expect_host_files("away/b.img", "MINE");
}
END_TEST

START_TEST(a_move_to_another_filesystem_keeps_it)
{
    make_marked("a.img");
    write_to("a.img", "by a program that never asked for the folder");
    move_by_copy("a.img", "away/b.img");
    expect_host_files("away/b.img", "MINE");

    /* FAT rounds the time to two seconds. */
    struct stat status;
    stat("away/b.img", &status);
    move_by_copy("away/b.img", "c.img");
    struct timespec rounded = {.tv_sec = status.st_mtime & ~1};
    utimensat(AT_FDCWD, "c.img", (struct timespec[]){rounded, rounded}, 0);
    expect_host_files("c.img", "MINE");
}
END_TEST

START_TEST(moves_while_the_image_is_open_keep_it)
{
    struct vfs_volume *volume = open_marked("a.img");
    rename("a.img", "away/b.img");
    volume_put_text(volume, "A.TXT", "after the rename");
    ASSERT_DONE(volume, vfs_sync(volume));
    copy_with_time("away/b.img", "copy.img");
    expect_host_files("copy.img", "");

    move_by_copy("away/b.img", "c.img");
    expect_host_files("c.img", "MINE");
    vfs_refresh(volume);
    keep_on_host(volume, "unsaved-LATE");
    vfs_close(volume);
    expect_host_files("c.img", "LATE MINE");
}
END_TEST

START_TEST(a_copy_has_none)
{
    make_marked("a.img");
    copy_with_time("a.img", "away/a.img");
    expect_host_files("away/a.img", "");
    rename("a.img", "b.img");
    expect_host_files("away/a.img", "");
    host_file_copy("b.img", "a.img");
    expect_host_files("a.img", "");
    expect_host_files("b.img", "MINE");
}
END_TEST

START_TEST(an_original_that_turns_up_takes_its_state_back)
{
    make_marked("a.img");
    copy_with_time("a.img", "copy.img");
    rename("a.img", "away/a.img");
    expect_host_files("copy.img", "MINE"); /* nothing tells this from a move */
    expect_host_files("away/a.img", "MINE");
    expect_host_files("copy.img", "");
}
END_TEST

START_TEST(a_new_disk_at_the_old_path_has_none)
{
    make_marked("a.img");
    rename("a.img", "away/a.img");
    volume_make("a.img", "mos80");
    struct vfs_volume *volume = volume_must_open("a.img", false);
    keep_on_host(volume, "unsaved-NEW");
    vfs_close(volume);
    expect_host_files("a.img", "NEW");
    expect_host_files("away/a.img", "MINE");
}
END_TEST

/* Most filesystems give the inode straight to the next file, which here has the same bytes too. */
START_TEST(a_reused_inode_has_none)
{
    make_marked("a.img");
    struct buffer blank = load_file("a.img");
    unlink("a.img");
    save_file("a.img", blank.bytes, blank.size);
    make_old("a.img");
    expect_host_files("a.img", "");
    buffer_free(&blank);
}
END_TEST

START_TEST(marks_that_change_by_themselves_do_not_matter)
{
    const struct owner record = {.marks = {1, 2, 3, 4}, .digest = 5, .path = "/nonexistent/a"};
    const struct owner rebooted = {.marks = {9, 2, 3, 4}, .path = "/nonexistent/b"};
    const struct owner on_fat = {.marks = {9, 8, 3, 4}, .path = "/nonexistent/a"};
    const struct owner reused = {.marks = {1, 2, 3, 7}, .path = "/nonexistent/a"};
    const struct owner twin = {.marks = {1, 8, 3, 4}, .path = "/nonexistent/b"};
    ck_assert_int_eq(owner_likeness(&record, &rebooted), SAME_FILE);
    ck_assert_int_eq(owner_likeness(&record, &on_fat), SAME_FILE);
    ck_assert_int_eq(owner_likeness(&record, &reused), UNLIKE);
    ck_assert_int_eq(owner_likeness(&record, &twin), UNLIKE);

    const struct owner birthless = {.marks = {1, 2}, .digest = 5, .path = "/nonexistent/a"};
    const struct owner same_number = {.marks = {1, 2}, .path = "/nonexistent/b"};
    ck_assert_int_eq(owner_likeness(&birthless, &same_number), UNLIKE);
}
END_TEST

START_TEST(a_file_saved_over_an_open_image_goes_on_with_its_state)
{
    struct vfs_volume *volume = open_marked("a.img");
    volume_make("saved.img", "mos80");
    rename("saved.img", "a.img");
    ck_assert_int_eq(vfs_refresh(volume), 1);
    expect_host_files("a.img", "MINE");

    /* One that has state of its own keeps that. */
    volume_make("b.img", "86dos");
    struct vfs_volume *other = volume_must_open("b.img", false);
    keep_on_host(other, "unsaved-OTHER");
    vfs_close(other);
    rename("b.img", "a.img");
    ck_assert_int_eq(vfs_refresh(volume), 1);
    vfs_close(volume);
    expect_host_files("a.img", "OTHER");
}
END_TEST

START_TEST(a_record_of_version_1_opens)
{
    static const char sample[] =
        "\x56\x46\x53\x4f\x57\x4e\x52\x0a\x01\x00\x00\x00\x06\x00\x00\x00\x01\x00\x00\x00\x00\x00"
        "\x00\x00\x02\x00\x00\x00\x00\x00\x00\x00\x03\x00\x00\x00\x00\x00\x00\x00\x04\x00\x00\x00"
        "\x00\x00\x00\x00\x05\x00\x00\x00\x00\x00\x00\x00\x06\x00\x00\x00\x00\x00\x00\x00\x07\x00"
        "\x00\x00\x00\x00\x00\x00\x08\x00\x00\x00\x00\x00\x00\x00\x09\x00\x00\x00\x00\x00\x00\x00"
        "\x0a\x00\x00\x00\x00\x00\x00\x00\x0b\x00\x00\x00\x00\x00\x00\x00\x5d\x73\xe5\x5a\x87\xc3"
        "\x33\xd8\x2f\x61\x2e\x69\x6d\x67";
    save_file("image", sample, sizeof sample - 1);
    int folder = open(".", O_RDONLY | O_DIRECTORY);
    struct owner record;
    ck_assert_int_eq(owner_read(folder, &record), 0);
    ck_assert(owner_same_marks(&record.marks, &(struct file_marks){1, 2, 3, 4}));
    ck_assert(owner_same_marks(&record.former, &(struct file_marks){5, 6, 7, 8}));
    ck_assert(record.size == 9 && record.digest == 10 && record.mtime == 11);
    ck_assert_str_eq(record.path, "/a.img");
    save_file("image", sample, sizeof sample - 2);
    ck_assert_int_eq(owner_read(folder, &record), -ENOENT);
    close(folder);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_renamed_image_keeps_its_state_whatever_wrote_to_it);
    tcase_add_test(tests, a_move_to_another_filesystem_keeps_it);
    tcase_add_test(tests, moves_while_the_image_is_open_keep_it);
    tcase_add_test(tests, a_copy_has_none);
    tcase_add_test(tests, an_original_that_turns_up_takes_its_state_back);
    tcase_add_test(tests, a_new_disk_at_the_old_path_has_none);
    tcase_add_test(tests, a_reused_inode_has_none);
    tcase_add_test(tests, marks_that_change_by_themselves_do_not_matter);
    tcase_add_test(tests, a_file_saved_over_an_open_image_goes_on_with_its_state);
    tcase_add_test(tests, a_record_of_version_1_opens);
}
