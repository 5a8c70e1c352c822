/* Steps, undo, outside changes, bounds and damage, through the library. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "fslib/base/digest.h"
#include "fslib/volume/volume.h"
#include "tests/support/steps.h"

#define IMAGE "disk.img"

enum { MOST_STEPS = 400, SECOND = 1000000 };

static struct vfs_volume *volume;
static uint64_t hashes[MOST_STEPS]; /* of the image after each step */
static uint32_t last_step;

static void start(void)
{
    volume_make(IMAGE, "86dos");
    volume = volume_must_open(IMAGE, false);
    hashes[0] = steps_hash_now(volume);
}

static void note_step(void)
{
    ASSERT_DONE(volume, vfs_refresh(volume));
    hashes[++last_step] = steps_hash_now(volume);
}

static void put_step(const char *path, const char *text)
{
    vfs_start_step(volume, "test");
    volume_put_text(volume, path, text);
    note_step();
}

static void undo_expecting(uint32_t wanted)
{
    uint32_t step;
    ASSERT_DONE(volume, vfs_undo(volume, &step));
    ck_assert_uint_eq(step, wanted);
    ck_assert_uint_eq(steps_hash_now(volume), hashes[wanted]);
    note_step();
}

/* Checks each listed step against its moment, and the listing against one such as "0 1 !2 3-5". */
static void expect_steps(const char *wanted)
{
    char text[VFS_MESSAGE_MAX] = "";
    struct steps steps = steps_of_image(IMAGE);
    for (size_t i = 0, at = 0; i < steps.count; i++) {
        const struct vfs_step *step = &steps.list[i].step;
        ck_assert_uint_eq(steps_hash_at(IMAGE, step->number),
                          step->damaged ? 0 : hashes[step->number]);
        at += sprintf(text + at, "%s%s%u", i > 0 ? " " : "", step->damaged ? "!" : "",
                      step->first_number);
        at += step->first_number < step->number ? sprintf(text + at, "-%u", step->number) : 0;
    }
    if (wanted != NULL) {
        ck_assert_str_eq(text, wanted);
    }
    buffer_free(&steps.memory);
}

static struct listed_step step_listed(size_t index)
{
    struct steps steps = steps_of_image(IMAGE);
    ck_assert_uint_lt(index, steps.count);
    struct listed_step step = steps.list[index];
    buffer_free(&steps.memory);
    return step;
}

static void expect_changes(size_t index, const char *wanted)
{
    const struct listed_step step = step_listed(index);
    ck_assert_str_eq(step.changes, wanted);
}

/* As a tool that knows nothing of locks or journals. */
static void scribble(off_t offset, const char *text)
{
    ASSERT_DONE(volume, vfs_sync(volume));
    int fd = open(IMAGE, O_WRONLY);
    ck_assert_int_gt(pwrite(fd, text, strlen(text), offset), 0);
    close(fd);
    volume->store.must_reread = true; /* as inotify would say, within one tick of the clock */
    note_step();
}

START_TEST(a_burst_is_one_step_until_a_pause_or_another_program)
{
    start();
    expect_steps("");
    volume_put_text(volume, "A", "one");
    volume_put_text(volume, "B", "two");
    note_step();
    volume->store.recorder.file.last.time -= 2 * SECOND;
    ASSERT_DONE(volume, vfs_remove(volume, "A"));
    volume_put_text(volume, "B", "three");
    note_step();
    struct vfs_volume *other = volume_must_open(IMAGE, false);
    ASSERT_DONE(other, vfs_set_read_only(other, "B", true));
    vfs_close(other);
    note_step();
    vfs_start_step(volume, "slow");
    volume_put_text(volume, "C", "four");
    volume->store.recorder.file.last.time -= 60 * SECOND;
    volume_put_text(volume, "D", "five");
    note_step();
    expect_steps("0 1 2 3 4");
    expect_changes(1, "+A +B");
    expect_changes(2, "-A ~B");
    expect_changes(3, "~B");
    expect_changes(4, "+C +D");
    const struct listed_step first = step_listed(1);
    ck_assert_str_eq(first.program, "history_test");
    vfs_close(volume);
}
END_TEST

START_TEST(undo_goes_further_back_each_time_and_drops_nothing)
{
    start();
    uint32_t step;
    ck_assert_int_eq(vfs_undo(volume, &step), -ENOENT);
    put_step("A", "one");
    put_step("A", "two");
    put_step("A", "three");
    undo_expecting(2);
    undo_expecting(1);
    put_step("B", "new");
    undo_expecting(5);
    undo_expecting(0);
    ck_assert_int_eq(vfs_undo(volume, &step), -ENOENT);
    ASSERT_DONE(volume, vfs_undo_to(volume, 3));
    note_step();
    volume_expect_text(volume, "A", "three");
    undo_expecting(2);
    ck_assert_int_eq(vfs_undo_to(volume, 11), -ENOENT);
    expect_steps("0 1 2 3 4 5 6 7 8 9 10");
    vfs_close(volume);
}
END_TEST

START_TEST(undo_waits_for_a_guest_only_where_it_would_harm_it)
{
    start();
    put_step("A", "one");
    put_step("B", "two");
    struct vfs_volume *guest = volume_must_open(IMAGE, false);
    ASSERT_DONE(guest, vfs_claim(guest));
    ck_assert_int_eq(vfs_undo_to(volume, 1), -EBUSY);
    vfs_unclaim(guest);
    ASSERT_DONE(guest, vfs_pin(guest, "A", VFS_PIN_GUEST));
    undo_expecting(1);
    ck_assert_int_eq(vfs_undo_to(volume, 0), -EBUSY);
    ck_assert_ptr_nonnull(strstr(vfs_last_error(volume), "has A open"));
    ck_assert_int_eq(vfs_refresh(guest), 1);
    ASSERT_DONE(guest, vfs_pin(guest, "B", VFS_PIN_GUEST));
    vfs_close(guest);
    undo_expecting(0);
    vfs_close(volume);
}
END_TEST

START_TEST(an_old_version_stands_still_and_cannot_be_written)
{
    start();
    put_step("A", "one");
    put_step("A", "two");
    struct vfs_volume *old;
    const struct vfs_options options = {.at_step = true, .step = 1, .force = true};
    ck_assert_int_eq(vfs_open(IMAGE, &options, &old, NULL), 0);
    put_step("A", "three");
    ck_assert_int_eq(vfs_refresh(old), 0);
    volume_expect_text(old, "A", "one");
    ck_assert_int_eq(vfs_remove(old, "A"), -EROFS);
    ck_assert_int_eq(vfs_undo_to(old, 0), -EROFS);
    ck_assert_int_eq(vfs_close(old), 0);
    vfs_close(volume);
    image_expect_text(IMAGE, "A", "three");
}
END_TEST

START_TEST(an_outside_change_is_a_step_even_if_it_ruins_the_disk)
{
    start();
    put_step("A", "one");
    scribble(200000, "outside");
    put_step("B", "two");
    scribble(200000, "listed");
    expect_steps("0 1 2 3 4");
    scribble(200000, "and then changed again");
    vfs_close(volume);
    ck_assert_int_eq(truncate(IMAGE, 0), 0);
    ck_assert_int_eq(vfs_open(IMAGE, &(struct vfs_options){.any_file = true}, &volume, NULL), 0);
    last_step--; /* nobody looked in between */
    note_step();
    undo_expecting(4);
    volume_expect_text(volume, "B", "two");
    expect_steps("0 1 2 3 4 5 6");
    ck_assert_int_eq(step_listed(2).step.kind, VFS_STEP_OUTSIDE);
    ck_assert(!step_listed(5).step.has_files);
    vfs_close(volume);
}
END_TEST

START_TEST(forgetting_starts_anew_in_a_program_that_is_running)
{
    start();
    put_step("A", "a secret");
    char path[PATH_MAX];
    steps_file_of(IMAGE, path);
    struct vfs_volume *other = volume_must_open(IMAGE, true);
    ASSERT_DONE(other, vfs_forget(other));
    vfs_close(other);
    ck_assert(!host_file_exists(path));
    hashes[0] = hashes[last_step--];
    put_step("B", "two");
    expect_steps("0 1");
    vfs_close(volume);
}
END_TEST

START_TEST(a_history_that_cannot_be_written_gives_one_warning)
{
    setenv("XDG_STATE_HOME", "/dev/null/none", 1);
    start();
    put_step("A", "one");
    volume->store.recorder.retry_time = 1;
    put_step("B", "two");
    struct vfs_error notice;
    ck_assert(vfs_take_notice(volume, &notice) && strstr(notice.text, "cannot keep the history"));
    ck_assert(!vfs_take_notice(volume, &notice));
    vfs_close(volume);
    image_expect_text(IMAGE, "B", "two");
}
END_TEST

START_TEST(thinning_keeps_the_bounds_the_first_step_and_the_newest)
{
    enum { STEPS = 300, FILE_BYTES = 20000, MOST_BYTES = 1100000, FEW_STEPS = 50 };
    start();
    char path[PATH_MAX];
    steps_file_of(IMAGE, path);
    const struct history_bounds bounds[] = {{MOST_BYTES, MOST_STEPS}, {SIZE_MAX, FEW_STEPS}};
    volume->store.recorder.file.bounds = bounds[_i];
    uint64_t seed = 1;
    for (int i = 0; i < STEPS; i++) {
        uint8_t noise[FILE_BYTES];
        random_fill(&seed, noise, sizeof noise);
        vfs_start_step(volume, "test");
        ASSERT_DONE(volume, vfs_write(volume, i % 2 ? "A" : "B", noise, sizeof noise));
        ASSERT_DONE(volume, vfs_write(volume, "C", noise, 1 + i));
        note_step();
        struct stat status;
        ck_assert_int_eq(stat(path, &status), 0);
        ck_assert_uint_le(status.st_size, bounds[_i].bytes);
    }
    expect_steps(NULL);
    struct steps steps = steps_of_image(IMAGE);
    ck_assert(steps.count > 10 && steps.count <= MOST_BYTES / FILE_BYTES);
    ck_assert_uint_eq(steps.list[0].step.number, 0);
    ck_assert_int_eq(vfs_undo_to(volume, steps.list[1].step.number - 1), -ENOENT);
    volume->store.recorder.file.bounds = (struct history_bounds){SIZE_MAX, SIZE_MAX};
    for (size_t i = steps.count - 1; i-- > 0;) {
        ck_assert(!steps.list[i].step.damaged);
        undo_expecting(steps.list[i].step.number);
    }
    ck_assert_uint_eq(steps.list[steps.count - 3].step.number, STEPS - 2);
    buffer_free(&steps.memory);
    vfs_close(volume);
}
END_TEST

/* The history has the entries 0 to 6 for the steps 0, 1, 2, 3, 3, 4 and 5. */
static const struct harm {
    unsigned headers, deltas; /* a bit for each entry */
    const char *listing;
} harms[] = {
    {0, 1 << 0, "0 1 2 3 4 5"},           {1 << 0, 0, "0 1 2 3 4 5"},
    {0, 1 << 2, "0 1 2 3 4 5"},           {1 << 2, 0, "0 1 2 3 4 5"},
    {1 << 3, 0, "0 1 2 3 4 5"},           {1 << 4, 0, "0 1 2 3 4 5"},
    {0, 1 << 6, "0 1 2 3 4 5"},           {1 << 6, 0, "0 1 2 3 4 5"},
    {0, 1 << 1 | 1 << 5, "0 !1-3 4 5"},   {1 << 1 | 1 << 2, 0, "0 !1 2 3 4 5"},
    {1 << 4 | 1 << 5, 0, "0 1 2 !3 4 5"}, {0, 1 << 0 | 1 << 2, "!0-1 2 3 4 5"},
};

static void do_harm(const struct harm *harm)
{
    char path[PATH_MAX];
    steps_file_of(IMAGE, path);
    struct buffer bytes = load_file(path);
    struct entries entries;
    entries_parse(&entries, &bytes);
    for (size_t i = 0; i < entries_count(&entries); i++) {
        size_t delta = (size_t)(entries_at(&entries, i)->delta - bytes.bytes);
        bytes.bytes[delta - ENTRY_HEADER_BYTES / 2] ^= harm->headers >> i & 1;
        bytes.bytes[delta + entries_at(&entries, i)->delta_size - 1] ^= harm->deltas >> i & 1;
    }
    save_file(path, bytes.bytes, bytes.size);
    buffer_free(&entries.list);
    buffer_free(&bytes);
}

START_TEST(damage_takes_only_the_steps_that_it_must_and_they_are_named)
{
    start();
    put_step("A", "one");
    put_step("B", "two");
    put_step("C", "half of three");
    volume_put_text(volume, "D", "three");
    hashes[last_step] = steps_hash_now(volume);
    put_step("E", "four");
    put_step("F", "five");
    vfs_close(volume);
    do_harm(&harms[_i]);
    expect_steps(harms[_i].listing);
    ck_assert(harms[_i].headers != 1 << 6 || step_listed(5).step.follows_damage);

    volume = volume_must_open(IMAGE, false);
    put_step("G", "six");
    scribble(200000, "outside");
    undo_expecting(6);
    expect_steps(NULL);
    ck_assert_uint_eq(steps_hash_at(IMAGE, 4), hashes[4]);
    vfs_close(volume);
}
END_TEST

/* Step 0 is 300 dots. In step 1, "ed" made that "DISK" and 296 dots, and then cut it to 8 bytes.
 * Step 2 undid that. */
static const char sample[] =
    "\x56\x46\x53\x48\x49\x53\x54\x0a\x01\x00\x00\x00\x00\xc1\xa1\x56\x3c\x26\x7e\x84\x53\x54\x45"
    "\x50\x00\x03\x00\x00\x00\x00\x00\x00\xff\xff\xff\xff\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00"
    "\x00\x00\x09\x00\x00\x00\x00\xca\x9a\x3b\x00\x00\x00\x00\x07\x00\x00\x00\x00\x00\x00\x00\x00"
    "\x00\x00\x00\x2c\x01\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x4f\x72\x05\xcc\x6c\x74\x62\xc0"
    "\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00"
    "\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00"
    "\x00\x00\xc0\x6e\x05\x08\x19\x7e\xc3\x40\x51\x2a\xf5\xcd\x45\x7e\x77\x4a\x00\x00\x00\x00\x2c"
    "\x01\x00\x80\x2e\x09\x00\x00\x00\x53\x54\x45\x50\x01\x01\x00\x00\x01\x00\x00\x00\x00\x00\x00"
    "\x00\x00\x00\x00\x00\x01\x00\x00\x00\x01\x00\x00\x00\x0c\x00\x00\x00\x40\x0c\xaa\x3b\x00\x00"
    "\x00\x00\x07\x00\x00\x00\x00\x00\x00\x00\x2c\x01\x00\x00\x2c\x01\x00\x00\x4f\x72\x05\xcc\x6c"
    "\x74\x62\xc0\x3f\x28\x51\xc1\x89\x7c\x39\x53\x65\x64\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00"
    "\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00"
    "\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x47\x8a\x75\x29\xdb\xa2\x22\xd0\xf4\x33"
    "\x53\x60\x2b\xbf\x7a\x5d\x00\x00\x00\x00\x04\x00\x00\x00\x6a\x67\x7d\x65\x0c\x00\x00\x00\x53"
    "\x54\x45\x50\x01\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x01\x00\x00\x00"
    "\x02\x00\x00\x00\x09\x00\x00\x00\x80\x4e\xb9\x3b\x00\x00\x00\x00\x07\x00\x00\x00\x00\x00\x00"
    "\x00\x2c\x01\x00\x00\x08\x00\x00\x00\x3f\x28\x51\xc1\x89\x7c\x39\x53\x5e\x80\xf3\x64\xcd\x22"
    "\x79\x12\x65\x64\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00"
    "\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00"
    "\x00\x00\x00\x00\x21\xdf\x3e\x4e\xfe\xf6\xb1\x4b\xd1\x7a\x46\xa7\xf5\x8f\xde\x64\x08\x00\x00"
    "\x00\x24\x01\x00\x80\x2e\x09\x00\x00\x00\x53\x54\x45\x50\x03\x01\x00\x00\x02\x00\x00\x00\x01"
    "\x00\x00\x00\x00\x00\x00\x00\x02\x00\x00\x00\x03\x00\x00\x00\x15\x00\x00\x00\xc0\x90\xc8\x3b"
    "\x00\x00\x00\x00\x07\x00\x00\x00\x00\x00\x00\x00\x08\x00\x00\x00\x2c\x01\x00\x00\x5e\x80\xf3"
    "\x64\xcd\x22\x79\x12\x4f\x72\x05\xcc\x6c\x74\x62\xc0\x76\x69\x6e\x74\x61\x67\x65\x2d\x64\x69"
    "\x73\x6b\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00"
    "\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x5e\xa1\x2c\x75\x39\xf0\xbf\xd9"
    "\xfc\x85\xb9\x90\x9a\xa3\x0f\x31\x00\x00\x00\x00\x04\x00\x00\x00\x6a\x67\x7d\x65\x08\x00\x00"
    "\x00\x24\x01\x00\x80\x2e\x15\x00\x00\x00";

static void install_sample(const char *bytes, size_t size)
{
    enum { DOTS = 300 };
    char dots[DOTS];
    memset(dots, '.', sizeof dots);
    save_file(IMAGE, dots, sizeof dots);
    hashes[0] = hashes[2] = hash_bytes(0, dots, sizeof dots);
    hashes[1] = hash_bytes(0, "DISK....", 8);
    char path[PATH_MAX];
    steps_file_of(IMAGE, path);
    *strrchr(path, '/') = '\0';
    mkdir(path, S_IRWXU);
    steps_file_of(IMAGE, path);
    save_file(path, bytes, size);
}

START_TEST(a_history_of_version_1_opens)
{
    install_sample(sample, sizeof sample - 1);
    expect_steps("0 1 2");
    const struct listed_step edit = step_listed(1);
    ck_assert_str_eq(edit.program, "ed");
    ck_assert_int_eq(edit.step.time, 1002);
    ck_assert_int_eq(step_listed(2).step.kind, VFS_STEP_UNDO);
}
END_TEST

START_TEST(a_later_version_is_left_alone)
{
    enum { VERSION = 8, CHECKSUM = 12 };
    start();
    put_step("A", "one");
    vfs_close(volume);
    char path[PATH_MAX];
    steps_file_of(IMAGE, path);
    struct buffer bytes = load_file(path);
    bytes.bytes[VERSION]++;
    put_le64(bytes.bytes + CHECKSUM, hash_bytes(0, bytes.bytes, CHECKSUM));
    save_file(path, bytes.bytes, bytes.size);
    volume = volume_must_open(IMAGE, false);
    put_step("B", "two");
    volume_expect_notice(volume, "newer vintagefs");
    ck_assert_int_eq(vfs_undo_to(volume, 0), -ENOTSUP);
    vfs_close(volume);
    host_file_expect(path, &bytes);
    buffer_free(&bytes);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_burst_is_one_step_until_a_pause_or_another_program);
    tcase_add_test(tests, undo_goes_further_back_each_time_and_drops_nothing);
    tcase_add_test(tests, undo_waits_for_a_guest_only_where_it_would_harm_it);
    tcase_add_test(tests, an_old_version_stands_still_and_cannot_be_written);
    tcase_add_test(tests, an_outside_change_is_a_step_even_if_it_ruins_the_disk);
    tcase_add_test(tests, forgetting_starts_anew_in_a_program_that_is_running);
    tcase_add_test(tests, a_history_that_cannot_be_written_gives_one_warning);
    tcase_add_loop_test(tests, thinning_keeps_the_bounds_the_first_step_and_the_newest, 0, 2);
    tcase_add_loop_test(tests, damage_takes_only_the_steps_that_it_must_and_they_are_named, 0,
                        COUNT_OF(harms));
    tcase_add_test(tests, a_history_of_version_1_opens);
    tcase_add_test(tests, a_later_version_is_left_alone);
}
