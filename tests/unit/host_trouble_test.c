/* The host misbehaves: its disk fails, or somebody moves, replaces or links the image. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "fslib/volume/volume.h"
#include "tests/support/volumes.h"

#define IMAGE "disk.img"
#define JOURNAL IMAGE ".vfs-journal"

/* A host that fails from one step on, for a number of steps. */
struct faults {
    struct store_io io;
    int steps_to_go, failures, code;
    bool struck;
    ino_t closed_folder; /* no file can be made in it */
};

static int strike(struct faults *faults)
{
    if (faults->steps_to_go-- > 0 || faults->failures == 0) {
        return 0;
    }
    faults->failures--;
    faults->struck = true;
    return faults->code;
}

static int faulty_create(void *context, int folder, const char *name)
{
    struct faults *faults = context;
    int result = io_look(folder, ".").st_ino == faults->closed_folder ? -EACCES : strike(faults);
    return result < 0 ? result : io_host.create(NULL, folder, name);
}

static int faulty_write(void *context, int fd, size_t offset, const uint8_t *data, size_t size)
{
    int result = strike(context);
    io_host.write(NULL, fd, offset, data, result < 0 ? size / 2 : size);
    return result;
}

static int faulty_resize(void *context, int fd, size_t size)
{
    int result = strike(context);
    return result < 0 ? result : io_host.resize(NULL, fd, size);
}

static int faulty_sync(void *context, int fd)
{
    (void)fd;
    return strike(context);
}

static int faulty_remove(void *context, int folder, const char *name)
{
    int result = strike(context);
    return result < 0 ? result : io_host.remove(NULL, folder, name);
}

static struct vfs_volume *open_with_faults(struct faults *faults)
{
    faults->io = (struct store_io){faulty_create, faulty_write,  faulty_resize,
                                   faulty_sync,   faulty_remove, faults};
    struct vfs_volume *volume = NULL;
    ck_assert_int_eq(volume_open(IMAGE, NULL, &faults->io, &volume, NULL), 0);
    return volume;
}

static struct vfs_volume *open_new_disk(const char *text)
{
    volume_make(IMAGE, "86dos");
    struct vfs_volume *volume = volume_must_open(IMAGE, false);
    volume_put_text(volume, "A.TXT", text);
    ASSERT_DONE(volume, vfs_sync(volume));
    return volume;
}

static void make_other_disk(const char *path)
{
    volume_make(path, "ldos");
    struct vfs_volume *other = volume_must_open(path, false);
    volume_put_text(other, "A.TXT", "other");
    vfs_close(other);
}

/* Leaves a commit in the journal only, as a killed writer does. */
static void commit_and_die(const char *text)
{
    pid_t child = fork();
    if (child == 0) {
        struct vfs_volume *volume;
        _exit(vfs_open(IMAGE, NULL, &volume, NULL) ||
              vfs_write(volume, "A.TXT", text, strlen(text)));
    }
    int status;
    ck_assert_int_eq(waitpid(child, &status, 0), child);
    ck_assert_int_eq(status, 0);
}

/* Returns whether the run reached the failing step. */
static bool run_into_fault(struct faults *faults)
{
    static const char *const texts[] = {"one", "second", "the third", "four"};
    const char *kept = "old";
    vfs_close(open_new_disk(kept));
    struct vfs_volume *volume = open_with_faults(faults);
    for (int i = 0; i < 4; i++) {
        int result = vfs_write(volume, "A.TXT", texts[i], strlen(texts[i]));
        kept = result == 0 ? texts[i] : kept;
        result = result == 0 && i % 2 == 1 ? vfs_sync(volume) : result;
        ck_assert(result == 0 || result == faults->code);
        ck_assert(result == 0 || strstr(vfs_last_error(volume), strerror(-result)) != NULL);
        volume_expect_text(volume, "A.TXT", kept);
        image_expect_text(IMAGE, "A.TXT", kept);
    }
    faults->failures = 0;
    ck_assert_int_eq(vfs_close(volume), 0);
    ck_assert_int_eq(rename(IMAGE, "alone.img"), 0);
    unlink(JOURNAL);
    image_expect_text("alone.img", "A.TXT", kept);
    return faults->struck;
}

START_TEST(a_failure_at_any_step_loses_nothing_acknowledged)
{
    int step = 0;
    while (run_into_fault(&(struct faults){
        .steps_to_go = step, .failures = _i % 2 ? 1 : 1000, .code = _i / 2 ? -EIO : -ENOSPC})) {
        step++;
    }
    ck_assert_int_gt(step, 12);
}
END_TEST

START_TEST(a_closed_folder_sends_the_journal_to_the_state_folder)
{
    vfs_close(open_new_disk("old"));
    struct faults faults = {0};
    struct stat folder;
    ck_assert_int_eq(stat(".", &folder), 0);
    faults.closed_folder = folder.st_ino;
    struct vfs_volume *volume = open_with_faults(&faults);
    volume_put_text(volume, "A.TXT", "new");
    host_file_copy(IMAGE, "alone.img");
    image_expect_text("alone.img", "A.TXT", "new");

    setenv("XDG_STATE_HOME", "/dev/null/none", 1);
    ck_assert_int_eq(vfs_write(volume, "A.TXT", "x", 1), -EROFS);
    ck_assert_ptr_nonnull(strstr(vfs_last_error(volume), "no journal"));
    volume_expect_text(volume, "A.TXT", "new");
    vfs_close(volume);
}
END_TEST

START_TEST(a_moved_image_is_followed_with_its_unsynced_commits)
{
    struct vfs_volume *volume = open_new_disk("old");
    volume_put_text(volume, "A.TXT", "new");
    ck_assert_int_eq(mkdir("elsewhere", S_IRWXU), 0);
    ck_assert_int_eq(rename(IMAGE, "elsewhere/moved.img"), 0);

    struct vfs_volume *second = volume_must_open("elsewhere/moved.img", false);
    ck_assert_int_eq(vfs_write(second, "B.TXT", "b", 1), -EBUSY);
    ASSERT_DONE(volume, vfs_refresh(volume));
    volume_expect_notice(volume, "elsewhere/moved.img");
    ck_assert(!host_file_exists(JOURNAL));
    volume_put_text(second, "B.TXT", "b");
    volume_put_text(volume, "C.TXT", "c");
    volume_expect_text(volume, "B.TXT", "b");
    vfs_close(second);
    vfs_close(volume);
    image_expect_text("elsewhere/moved.img", "A.TXT", "new");
    image_expect_text("elsewhere/moved.img", "C.TXT", "c");
}
END_TEST

START_TEST(a_replaced_image_is_read_afresh_and_never_gets_the_old_commits)
{
    bool unsynced = _i % 2;
    struct vfs_volume *volume = open_new_disk("old");
    make_other_disk("other.img");
    struct buffer other = load_file("other.img");
    if (unsynced) {
        volume_put_text(volume, "A.TXT", "new");
    }
    if (_i / 2) {
        ck_assert_int_eq(rename("other.img", IMAGE), 0);
    } else {
        host_file_copy("other.img", IMAGE);
    }
    ck_assert_int_eq(vfs_refresh(volume), 1);
    volume_expect_text(volume, "A.TXT", "other");
    ck_assert(host_file_exists(IMAGE ".rescued1") == unsynced);
    if (unsynced) {
        volume_expect_notice(volume, IMAGE ".rescued1");
        image_expect_text(IMAGE ".rescued1", "A.TXT", "new");
    }
    ASSERT_DONE(volume, vfs_sync(volume));
    host_file_expect(IMAGE, &other);
    volume_put_text(volume, "B.TXT", "b");
    vfs_close(volume);
    image_expect_text(IMAGE, "B.TXT", "b");
    buffer_free(&other);
}
END_TEST

START_TEST(a_removed_image_stays_readable_and_refuses_writes)
{
    struct vfs_volume *volume = open_new_disk("old");
    volume_put_text(volume, "A.TXT", "new");
    ck_assert_int_eq(unlink(IMAGE), 0);
    ck_assert_int_eq(vfs_write(volume, "B.TXT", "b", 1), -EROFS);
    ck_assert_ptr_nonnull(strstr(vfs_last_error(volume), "removed"));
    volume_expect_text(volume, "A.TXT", "new");
    image_expect_text(IMAGE ".rescued1", "A.TXT", "new");

    make_other_disk(IMAGE);
    ck_assert_int_eq(vfs_refresh(volume), 1);
    volume_put_text(volume, "B.TXT", "b");
    vfs_close(volume);
    image_expect_text(IMAGE, "A.TXT", "other");
}
END_TEST

START_TEST(an_emptied_image_gives_errors_until_it_is_back)
{
    struct vfs_volume *volume = open_new_disk("old");
    host_file_copy(IMAGE, "copy.img");
    ck_assert_int_eq(truncate(IMAGE, 0), 0);
    ck_assert_int_lt(vfs_write(volume, "B.TXT", "b", 1), 0);
    ck_assert_int_eq(vfs_stat(volume, "A.TXT", &(struct vfs_file){0}), -EIO);
    host_file_expect(IMAGE, &(struct buffer){.bytes = (uint8_t *)""});
    host_file_copy("copy.img", IMAGE);
    ck_assert_int_eq(vfs_refresh(volume), 1);
    volume_expect_text(volume, "A.TXT", "old");
    vfs_close(volume);
}
END_TEST

START_TEST(an_image_cut_inside_a_file_refuses_a_guests_writes_too)
{
    enum { FILE_BYTES = 100000, KEPT_TRACKS = 20, TRACK_BYTES = 26 * 128 };
    struct vfs_volume *volume = open_new_disk("old");
    ASSERT_DONE(volume, vfs_truncate(volume, "A.TXT", FILE_BYTES));
    ASSERT_DONE(volume, vfs_sync(volume));
    ck_assert_int_eq(truncate(IMAGE, KEPT_TRACKS * TRACK_BYTES), 0);
    static const uint8_t sector[128];
    ck_assert_int_eq(vfs_write_sector(volume, 70, 0, 0, sector, VFS_MARK_DATA), -EROFS);
    ck_assert_ptr_nonnull(strstr(vfs_last_error(volume), "cut short"));
    ck_assert_int_eq(vfs_read(volume, "A.TXT", &(uint8_t *){NULL}, &(size_t){0}), -EIO);
    vfs_close(volume);
}
END_TEST

START_TEST(links_to_one_image_are_one_disk)
{
    struct vfs_volume *volume = open_new_disk("old");
    ck_assert_int_eq(mkdir("elsewhere", S_IRWXU), 0);
    ck_assert_int_eq(_i ? link(IMAGE, "elsewhere/b") : symlink("../" IMAGE, "elsewhere/b"), 0);
    struct vfs_volume *second = volume_must_open("elsewhere/b", false);
    volume_put_text(volume, "A.TXT", "first");
    volume_put_text(second, "B.TXT", "second");
    volume_put_text(volume, "C.TXT", "third");
    image_expect_text("elsewhere/b", "A.TXT", "first");
    image_expect_text(IMAGE, "B.TXT", "second");
    image_expect_text("elsewhere/b", "C.TXT", "third");
    vfs_close(second);
    vfs_close(volume);
}
END_TEST

START_TEST(a_reader_sees_a_killed_writers_commit_and_writes_nothing)
{
    vfs_close(open_new_disk("old"));
    struct buffer before = load_file(IMAGE);
    commit_and_die("new");
    image_expect_text(IMAGE, "A.TXT", "new");
    host_file_expect(IMAGE, &before);
    vfs_close(volume_must_open(IMAGE, false));
    ck_assert(!host_file_exists(JOURNAL));
    image_expect_text(IMAGE, "A.TXT", "new");
    buffer_free(&before);
}
END_TEST

START_TEST(a_stale_journal_is_set_aside_unapplied)
{
    vfs_close(open_new_disk("old"));
    commit_and_die("new");
    /* One byte differs: inside what the journal changes, or far from it. */
    struct buffer image = load_file(IMAGE);
    uint8_t *place = _i ? memmem(image.bytes, image.size, "old", 3) : image.bytes + image.size - 1;
    *place = 'c';
    save_file(IMAGE, image.bytes, image.size);
    struct vfs_volume *volume = volume_must_open(IMAGE, false);
    volume_expect_notice(volume, "does not belong");
    volume_expect_text(volume, "A.TXT", _i ? "cld" : "old");
    vfs_close(volume);
    host_file_expect(IMAGE, &image);
    ck_assert(!host_file_exists(JOURNAL) && host_file_exists(JOURNAL ".stale1"));
    buffer_free(&image);
}
END_TEST

START_TEST(a_new_disk_does_not_inherit_a_journal)
{
    volume_make(IMAGE, "86dos");
    commit_and_die("new");
    ck_assert_int_eq(unlink(IMAGE), 0);
    volume_make(IMAGE, "86dos");
    struct vfs_volume *volume = volume_must_open(IMAGE, false);
    ck_assert_int_eq(vfs_stat(volume, "A.TXT", &(struct vfs_file){0}), -ENOENT);
    vfs_close(volume);
}
END_TEST

START_TEST(a_planted_link_is_never_written_through)
{
    struct vfs_volume *volume = open_new_disk("old");
    static const char secret[] = "precious, and long enough to pass for a journal's header";
    save_file("victim", secret, _i == 2 ? 0 : sizeof secret);
    ck_assert_int_eq(_i ? link("victim", JOURNAL) : symlink("victim", JOURNAL), 0);
    volume_put_text(volume, "A.TXT", "new");
    image_expect_text(IMAGE, "A.TXT", "new");
    vfs_close(volume);
    host_file_expect("victim", &(struct buffer){.bytes = (uint8_t *)secret,
                                                .size = _i == 2 ? 0 : sizeof secret});
}
END_TEST

START_TEST(a_journal_is_as_private_as_its_image)
{
    mode_t mode = _i ? 0600 : 0660;
    vfs_close(open_new_disk("old"));
    ck_assert_int_eq(chmod(IMAGE, mode), 0);
    umask(0);
    commit_and_die("new");
    struct stat journal;
    ck_assert_int_eq(stat(JOURNAL, &journal), 0);
    ck_assert_uint_eq(journal.st_mode & ALLPERMS, mode);
}
END_TEST

START_TEST(an_image_without_write_permission_opens_read_only)
{
    vfs_close(open_new_disk("old"));
    ck_assert_int_eq(chmod(IMAGE, 0444), 0);
    struct vfs_volume *volume = volume_must_open(IMAGE, false);
    struct vfs_info info;
    ASSERT_DONE(volume, vfs_info(volume, &info));
    ck_assert_ptr_nonnull(strstr(info.read_only_reason, "permission"));
    ck_assert_int_eq(vfs_remove(volume, "A.TXT"), -EROFS);
    vfs_close(volume);
}
END_TEST

START_TEST(an_image_past_the_limit_is_refused)
{
    save_file(IMAGE, "", 0);
    ck_assert_int_eq(truncate(IMAGE, VFS_MAX_IMAGE_BYTES + 1), 0);
    struct vfs_volume *volume;
    struct vfs_error error;
    ck_assert_int_eq(vfs_open(IMAGE, NULL, &volume, &error), -EFBIG);
    ck_assert_ptr_nonnull(strstr(error.text, "256 MiB"));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_failure_at_any_step_loses_nothing_acknowledged, 0, 4);
    tcase_add_test(tests, a_closed_folder_sends_the_journal_to_the_state_folder);
    tcase_add_test(tests, a_moved_image_is_followed_with_its_unsynced_commits);
    tcase_add_loop_test(tests, a_replaced_image_is_read_afresh_and_never_gets_the_old_commits, 0,
                        4);
    tcase_add_test(tests, a_removed_image_stays_readable_and_refuses_writes);
    tcase_add_test(tests, an_emptied_image_gives_errors_until_it_is_back);
    tcase_add_test(tests, an_image_cut_inside_a_file_refuses_a_guests_writes_too);
    tcase_add_loop_test(tests, links_to_one_image_are_one_disk, 0, 2);
    tcase_add_test(tests, a_reader_sees_a_killed_writers_commit_and_writes_nothing);
    tcase_add_loop_test(tests, a_stale_journal_is_set_aside_unapplied, 0, 2);
    tcase_add_test(tests, a_new_disk_does_not_inherit_a_journal);
    tcase_add_loop_test(tests, a_planted_link_is_never_written_through, 0, 3);
    tcase_add_loop_test(tests, a_journal_is_as_private_as_its_image, 0, 2);
    tcase_add_test(tests, an_image_without_write_permission_opens_read_only);
    tcase_add_test(tests, an_image_past_the_limit_is_refused);
}
