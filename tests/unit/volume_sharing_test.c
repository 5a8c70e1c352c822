/* Several volumes on one image: commits, change notice, the claim and pins. */
#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/support/volumes.h"

#define IMAGE "disk.img"

static struct vfs_volume *one;
static struct vfs_volume *other;

static void open_both(void)
{
    volume_make(IMAGE, "86dos");
    one = volume_must_open(IMAGE, false);
    other = volume_must_open(IMAGE, false);
}

static void close_both(void)
{
    ck_assert_int_eq(vfs_close(one), 0);
    ck_assert_int_eq(vfs_close(other), 0);
    ck_assert(!host_file_exists(IMAGE ".vfs-journal"));
}

static bool has_news(struct vfs_volume *volume)
{
    return poll(&(struct pollfd){.fd = vfs_watch(volume), .events = POLLIN}, 1, 0) == 1;
}

START_TEST(every_commit_is_noticed_synced_or_not)
{
    ck_assert(!has_news(other));
    for (int round = 0; round < 40; round++) {
        char text[VFS_VALUE_MAX];
        snprintf(text, sizeof text, "round %02d", round);
        volume_put_text(one, "A.TXT", text);
        if (round % 4 > 1) {
            ASSERT_DONE(one, vfs_sync(one));
        }
        ck_assert(has_news(other));
        ck_assert_int_eq(vfs_refresh(other), 1);
        volume_expect_text(other, "A.TXT", text);
        ck_assert_int_eq(vfs_refresh(other), 0);
        ck_assert(!has_news(other));
    }
    ck_assert_int_eq(vfs_refresh(one), 0);
}
END_TEST

START_TEST(reading_leaves_the_image_alone_and_writing_keeps_its_inode)
{
    struct stat before;
    struct stat after;
    ck_assert_int_eq(stat(IMAGE, &before), 0);
    volume_expect_clean(one);
    ck_assert_int_eq(vfs_fits(one, &(struct vfs_plan){.path = "BIG", .size = 300000}, 1), -ENOSPC);
    ck_assert_int_eq(vfs_sync_due(one), -1);
    ASSERT_DONE(one, vfs_sync(one));
    ck_assert_int_eq(stat(IMAGE, &after), 0);
    ck_assert_mem_eq(&before.st_mtim, &after.st_mtim, sizeof before.st_mtim);

    volume_put_text(one, "A.TXT", "a");
    ck_assert(vfs_sync_due(one) >= 0 && vfs_sync_due(one) < 1000);
    ASSERT_DONE(one, vfs_sync(one));
    ck_assert_int_eq(stat(IMAGE, &after), 0);
    ck_assert_uint_eq(before.st_ino, after.st_ino);
}
END_TEST

START_TEST(a_transaction_is_seen_whole_and_blocks_only_writers)
{
    ASSERT_DONE(one, vfs_begin(one));
    volume_put_text(one, "A.TXT", "a");
    ck_assert_int_eq(vfs_truncate(one, "A.TXT", 300000), -ENOSPC);
    volume_put_text(one, "B.TXT", "b");
    ck_assert_int_eq(vfs_refresh(other), 0);
    ck_assert_int_eq(vfs_write(other, "C.TXT", "c", 1), -EBUSY);
    ASSERT_DONE(one, vfs_commit(one));
    volume_put_text(other, "C.TXT", "c");
    volume_expect_text(other, "A.TXT", "a");
    volume_expect_text(other, "B.TXT", "b");
}
END_TEST

static int rename_and_resize(struct vfs_volume *volume, const void *size)
{
    int result = vfs_rename(volume, "A.TXT", "B.TXT");
    return result < 0 ? result : vfs_truncate(volume, "B.TXT", *(const size_t *)size);
}

START_TEST(a_group_of_writes_that_fails_undoes_itself_and_no_more)
{
    const size_t too_large = 300000;
    ASSERT_DONE(one, vfs_begin(one));
    volume_put_text(one, "A.TXT", "text");
    ck_assert_int_eq(vfs_all_or_nothing(one, rename_and_resize, &too_large), -ENOSPC);
    ASSERT_DONE(one, vfs_commit(one));
    ck_assert_int_eq(vfs_all_or_nothing(one, rename_and_resize, &too_large), -ENOSPC);
    image_expect_text(IMAGE, "A.TXT", "text");
    ASSERT_DONE(one, vfs_all_or_nothing(one, rename_and_resize, &(size_t){2}));
    image_expect_text(IMAGE, "B.TXT", "te");
}
END_TEST

START_TEST(a_tool_that_ignores_the_locks_is_not_overwritten)
{
    volume_make("foreign.img", "86dos");
    struct vfs_volume *foreign = volume_must_open("foreign.img", false);
    volume_put_text(foreign, "THEIRS", "theirs");
    vfs_close(foreign);

    ck_assert(!has_news(one));
    ASSERT_DONE(one, vfs_begin(one));
    volume_put_text(one, "OURS", "ours");
    host_file_copy("foreign.img", IMAGE);
    ck_assert_int_eq(vfs_commit(one), -ESTALE);
    volume_put_text(one, "OURS", "ours");
    image_expect_text(IMAGE, "THEIRS", "theirs");
}
END_TEST

START_TEST(a_pinned_file_cannot_change_and_the_refusal_names_it)
{
    volume_put_text(one, "A.TXT", "a");
    volume_put_text(one, "B.TXT", "b");
    ASSERT_DONE(other, vfs_pin(other, "A.TXT", VFS_PIN_GUEST));
    ASSERT_DONE(one, vfs_pin(one, "A.TXT", VFS_PIN_GUEST));
    vfs_unpin(one, "A.TXT", VFS_PIN_GUEST);
    ck_assert_int_eq(vfs_remove(one, "A.TXT"), -EBUSY);
    ck_assert_int_eq(vfs_rename(one, "B.TXT", "A.TXT"), -EBUSY);
    ck_assert_int_eq(vfs_rename(one, "A.TXT", "C.TXT"), -EBUSY);
    ck_assert_int_eq(vfs_write(one, "a.txt", "x", 1), -EBUSY);
    char words[VFS_VALUE_MAX];
    snprintf(words, sizeof words, "(process %d) has A.TXT open", (int)getpid());
    ck_assert_ptr_nonnull(strstr(vfs_last_error(one), words));
    volume_put_text(one, "B.TXT", "free");

    /* The holder itself may write, and is still the holder afterwards. */
    volume_put_text(other, "A.TXT", "own");
    ck_assert_int_eq(vfs_remove(one, "A.TXT"), -EBUSY);
    vfs_unpin(other, "A.TXT", VFS_PIN_GUEST);
    ASSERT_DONE(one, vfs_remove(one, "A.TXT"));
}
END_TEST

START_TEST(a_killed_process_leaves_no_lock)
{
    volume_put_text(one, "A.TXT", "a");
    int ready[2];
    ck_assert_int_eq(pipe(ready), 0);
    pid_t child = fork();
    if (child == 0) {
        struct vfs_volume *volume;
        if (vfs_open(IMAGE, NULL, &volume, NULL) == 0 && vfs_claim(volume) == 0 &&
            vfs_pin(volume, "A.TXT", VFS_PIN_GUEST) == 0 && write(ready[1], "!", 1) == 1) {
            pause();
        }
        _exit(EXIT_FAILURE);
    }
    close(ready[1]);
    ck_assert_int_eq(read(ready[0], &(char){0}, 1), 1);
    struct vfs_holder holders[4];
    ck_assert_int_eq(vfs_holders(one, holders, 4), 2);
    const struct vfs_holder *guest = &holders[holders[1].pid == child];
    ck_assert(guest->pid == child && guest->has_claim);
    ck_assert_str_eq(guest->path, "A.TXT");
    ck_assert_int_eq(vfs_claim(one), -EBUSY);
    kill(child, SIGKILL);
    waitpid(child, NULL, 0);
    ASSERT_DONE(one, vfs_remove(one, "A.TXT"));
}
END_TEST

static int count_up(int rounds)
{
    struct vfs_volume *volume;
    int result = vfs_open(IMAGE, NULL, &volume, NULL);
    while (rounds > 0 && (result == 0 || result == -EBUSY)) {
        uint8_t *data;
        size_t size;
        result = vfs_begin(volume);
        if (result == 0 && (result = vfs_read(volume, "COUNT", &data, &size)) == 0) {
            free(data);
            result = vfs_write_at(volume, "COUNT", size, "+", 1) | vfs_commit(volume);
            result |= --rounds % 7 == 0 ? vfs_sync(volume) : 0;
        }
    }
    return result;
}

START_TEST(racing_writers_lose_no_update)
{
    enum { WRITERS = 3, ROUNDS = 150 };
    volume_put_text(one, "COUNT", "");
    for (int i = 0; i < WRITERS; i++) {
        if (fork() == 0) {
            _exit(count_up(ROUNDS) != 0);
        }
    }
    for (int status = 0; wait(&status) > 0;) {
        ck_assert_int_eq(status, 0);
    }
    struct vfs_file file = {0};
    ck_assert_int_eq(vfs_refresh(one), 1);
    ASSERT_DONE(one, vfs_stat(one, "COUNT", &file));
    ck_assert_uint_eq(file.size, WRITERS * ROUNDS);
    ck_assert(!host_file_exists(IMAGE ".rescued1"));
}
END_TEST

START_TEST(a_guests_half_done_work_is_no_damage_until_it_is_abandoned)
{
    /* The first FAT takes a cluster that neither the second nor the directory knows of yet. */
    enum { FAT_CYLINDER = 2, SECTOR_BYTES = 128, CLUSTER_2 = 3 };
    uint8_t fat[SECTOR_BYTES];
    struct vfs_track track = vfs_track(other, FAT_CYLINDER, 0);
    ck_assert_uint_eq(track.sectors[0].id, 1);
    memcpy(fat, track.sectors[0].data, sizeof fat);
    fat[CLUSTER_2] = 0xFF;
    fat[CLUSTER_2 + 1] = 0x0F;
    ASSERT_DONE(other, vfs_claim(other));
    ASSERT_DONE(other, vfs_write_sector(other, FAT_CYLINDER, 0, 0, fat, VFS_MARK_DATA));
    volume_expect_clean(one);
    vfs_unclaim(other);
    ck_assert_int_gt(vfs_check(one, NULL, NULL), 0);
}
END_TEST

START_TEST(a_fingerprint_tells_a_moved_file_from_an_untouched_one)
{
    uint64_t first = 0;
    uint64_t later = 0;
    volume_put_text(one, "A.TXT", "same");
    ASSERT_DONE(one, vfs_fingerprint(one, "A.TXT", &first));
    volume_put_text(one, "B.TXT", "same");
    ASSERT_DONE(one, vfs_fingerprint(one, "A.TXT", &later));
    ck_assert_uint_eq(first, later);
    ASSERT_DONE(one, vfs_rename(one, "B.TXT", "A.TXT"));
    ASSERT_DONE(one, vfs_fingerprint(one, "A.TXT", &later));
    ck_assert_uint_ne(first, later);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, open_both, close_both);
    tcase_add_test(tests, every_commit_is_noticed_synced_or_not);
    tcase_add_test(tests, reading_leaves_the_image_alone_and_writing_keeps_its_inode);
    tcase_add_test(tests, a_transaction_is_seen_whole_and_blocks_only_writers);
    tcase_add_test(tests, a_group_of_writes_that_fails_undoes_itself_and_no_more);
    tcase_add_test(tests, a_tool_that_ignores_the_locks_is_not_overwritten);
    tcase_add_test(tests, a_pinned_file_cannot_change_and_the_refusal_names_it);
    tcase_add_test(tests, a_killed_process_leaves_no_lock);
    tcase_add_test(tests, racing_writers_lose_no_update);
    tcase_add_test(tests, a_guests_half_done_work_is_no_damage_until_it_is_abandoned);
    tcase_add_test(tests, a_fingerprint_tells_a_moved_file_from_an_untouched_one);
}
