/* The ledger: exact sizes, and mtimes that never hide a change. */
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fuse/ledger/ledger.h"
#include "fuse/ledger/record.h"
#include "tests/support/suite.h"

enum { IMAGE_MTIME = 5000, DAY = 86400, PADDED = 128 };

static const struct log test_log = {.image = "test"};

static struct ledger *open_here(void)
{
    return ledger_open(open(".", O_RDONLY), &test_log);
}

static struct version observe(struct ledger *ledger, const char *path, uint64_t digest,
                              int64_t stored)
{
    struct version version = {.digest = digest, .stored = stored, .size = PADDED};
    ledger_observe(ledger, path, &version, &(struct sighting){.time.tv_sec = IMAGE_MTIME});
    return version;
}

static struct version written(uint64_t digest, uint32_t size, time_t mtime)
{
    return (struct version){digest, LEDGER_UNDATED, size, S_IFREG | 0640, {mtime, 123}};
}

static void record(struct ledger *ledger, const char *path, struct version version)
{
    ledger_record(ledger, path, &version, NULL);
    ledger_flush(ledger, false);
}

START_TEST(what_was_shown_is_shown_again)
{
    struct ledger *ledger = open_here();
    record(ledger, "A", written(1, 100, 777));
    ck_assert_int_eq(observe(ledger, "B", 2, LEDGER_UNDATED).mtime.tv_sec, IMAGE_MTIME);
    ck_assert_int_eq(observe(ledger, "C", 3, DAY).mtime.tv_sec, DAY);
    ledger_close(ledger);

    ledger = open_here();
    struct version version = observe(ledger, "A", 1, LEDGER_UNDATED);
    ck_assert(version.size == 100 && version.mode == (S_IFREG | 0640));
    ck_assert(version.mtime.tv_sec == 777 && version.mtime.tv_nsec == 123);
    version = (struct version){.digest = 2, .stored = LEDGER_UNDATED, .size = PADDED};
    ledger_observe(ledger, "B", &version, &(struct sighting){.time.tv_sec = IMAGE_MTIME + DAY});
    ck_assert_int_eq(version.mtime.tv_sec, IMAGE_MTIME);
    ck_assert_uint_eq(observe(ledger, "A", 9, LEDGER_UNDATED).size, PADDED);
    ledger_close(ledger);
}
END_TEST

static struct timespec sight(struct ledger *ledger, const char *path, uint64_t digest,
                             time_t second, bool live)
{
    struct version version = {.digest = digest, .stored = 2 * DAY, .size = PADDED};
    ledger_observe(ledger, path, &version, &(struct sighting){{second, 456}, live});
    return version.mtime;
}

START_TEST(a_change_is_dated_when_it_is_seen)
{
    struct ledger *ledger = open_here();
    ck_assert_int_eq(sight(ledger, "A", 1, 2 * DAY + 10, false).tv_sec, 2 * DAY);
    struct timespec mtime = sight(ledger, "A", 2, 2 * DAY + 20, true);
    ck_assert(mtime.tv_sec == 2 * DAY + 20 && mtime.tv_nsec == 456);
    ck_assert_int_eq(sight(ledger, "A", 3, 5 * DAY, false).tv_sec, 5 * DAY);
    ck_assert_int_eq(sight(ledger, "NEW", 4, 6 * DAY, true).tv_sec, 6 * DAY);
    time_t start = time(NULL);
    ck_assert_msg(sight(ledger, "A", 5, 5 * DAY, false).tv_sec >= start,
                  "an image whose mtime stood still hid a change");
    ledger_close(ledger);
}
END_TEST

START_TEST(a_new_name_keeps_a_date_that_is_older_than_the_last_write)
{
    struct ledger *ledger = open_here();
    sight(ledger, "A", 1, DAY, false);
    ledger_close(ledger);
    ledger = open_here();
    ck_assert_int_eq(sight(ledger, "TODAY", 2, 2 * DAY + 10, false).tv_sec, 2 * DAY + 10);
    ck_assert_int_eq(sight(ledger, "OLD", 3, 9 * DAY, false).tv_sec, 2 * DAY);
    ledger_close(ledger);
}
END_TEST

START_TEST(an_mtime_moves_exactly_when_its_like_was_read)
{
    enum { CHANGES = 400, SIZES = 7, SECONDS = 3 };
    static bool was_read[SIZES][CHANGES + SECONDS];
    const time_t start = time(NULL) + DAY; /* so that the clock's ticking changes nothing */
    uint64_t seed = (uint64_t)_i + 1;
    struct ledger *ledger = open_here();
    for (unsigned digest = 1; digest <= CHANGES; digest++) {
        const struct look look = {.digest = digest, .size = random_below(&seed, SIZES)};
        time_t second = random_below(&seed, SECONDS);
        struct timespec mtime = {start + second, 1};
        ledger_make_distinct(ledger, "A", &look, &mtime);
        while (was_read[look.size][second]) {
            second++;
        }
        ck_assert_int_eq(mtime.tv_sec, start + second);
        if (random_below(&seed, 3) == 0) {
            ledger_note_read(ledger, "A", &look, mtime);
            was_read[look.size][second] = true;
            ck_assert(!ledger_make_distinct(ledger, "A", &look, &mtime));
        }
        ledger_note_read(ledger, "B", &look, mtime);
        if (digest % 50 == 0) {
            ledger_close(ledger);
            ledger = open_here();
        }
    }
    ledger_close(ledger);
}
END_TEST

START_TEST(a_read_as_text_stands_for_every_size_in_another_mount)
{
    struct ledger *reader = open_here();
    struct ledger *writer = open_here();
    struct timespec mtime = {.tv_sec = time(NULL) + DAY};
    ledger_note_read(reader, "A", &(struct look){1, 10, true}, mtime);
    ledger_catch_up(writer);
    ck_assert(!ledger_make_distinct(writer, "A", &(struct look){2, 11, true}, &mtime));
    ck_assert(ledger_make_distinct(writer, "A", &(struct look){2, 11, false}, &mtime));
    ledger_close(writer);
    ledger_close(reader);
}
END_TEST

START_TEST(a_rename_brings_no_old_mtime_that_the_name_may_have_shown)
{
    struct ledger *ledger = open_here();
    record(ledger, "A", written(1, 10, 777));
    const struct look other = {.digest = 2, .size = 10};
    ck_assert(!ledger_make_distinct(ledger, "A", &other, &(struct timespec){.tv_sec = 778}));
    ck_assert(ledger_make_distinct(ledger, "A", &other, &(struct timespec){.tv_sec = 777}));
    ledger_close(ledger);
}
END_TEST

START_TEST(a_commit_that_never_happened_leaves_the_old_version)
{
    struct ledger *ledger = open_here();
    const struct version old = written(1, 100, 777);
    const struct version new = written(2, 50, 888);
    ledger_record(ledger, "A", &new, &old);
    ledger_close(ledger);
    ledger = open_here();
    ck_assert_uint_eq(observe(ledger, "A", 1, LEDGER_UNDATED).size, 100);
    ck_assert_uint_eq(observe(ledger, "A", 2, LEDGER_UNDATED).size, 50);
    ledger_close(ledger);
}
END_TEST

START_TEST(a_return_to_the_version_before_a_commit_is_a_change)
{
    struct ledger *ledger = open_here();
    const struct version old = written(1, 100, DAY);
    const struct version new = written(2, 100, DAY);
    ledger_record(ledger, "A", &old, NULL);
    ledger_record(ledger, "A", &new, &old);
    ledger_confirm(ledger, "A");
    ledger_close(ledger);
    ledger = open_here();
    const struct version back = observe(ledger, "A", 1, LEDGER_UNDATED);
    ck_assert_int_gt(back.mtime.tv_sec, DAY);
    ck_assert_uint_eq(back.size, 100);
    ledger_close(ledger);
}
END_TEST

START_TEST(a_late_record_of_an_old_version_does_not_cost_the_new_its_size)
{
    struct ledger *writer = open_here();
    struct ledger *slow = open_here();
    record(writer, "A", written(2, 50, 888));
    observe(slow, "A", 1, LEDGER_UNDATED);
    ledger_catch_up(slow);
    ck_assert_uint_eq(observe(slow, "A", 2, LEDGER_UNDATED).size, 50);
    ledger_close(slow);
    ledger_close(writer);
}
END_TEST

START_TEST(damage_costs_only_the_record_that_it_hits)
{
    struct ledger *ledger = open_here();
    record(ledger, "A", written(1, 10, 777));
    record(ledger, "B", written(2, 20, 777));
    ledger_close(ledger);
    struct buffer file = load_file("ledger");
    for (size_t at = 0; at < LEDGER_RECORD_SIZE; at += 7) {
        file.bytes[at] ^= 1;
        save_file("ledger", file.bytes, file.size);
        file.bytes[at] ^= 1;
        ledger = open_here();
        ck_assert_uint_eq(observe(ledger, "A", 1, LEDGER_UNDATED).size, PADDED);
        ck_assert_uint_eq(observe(ledger, "B", 2, LEDGER_UNDATED).size, 20);
        ledger_close(ledger);
    }
    buffer_free(&file);
}
END_TEST

START_TEST(records_after_a_torn_one_are_read)
{
    save_file("ledger", "VFSLEDG1torn", 12);
    struct ledger *ledger = open_here();
    record(ledger, "A", written(1, 10, 777));
    ledger_close(ledger);
    ledger = open_here();
    ck_assert_uint_eq(observe(ledger, "A", 1, LEDGER_UNDATED).size, 10);
    ledger_close(ledger);
}
END_TEST

static off_t records_in_file(void)
{
    struct stat status;
    ck_assert_int_eq(stat("ledger", &status), 0);
    return status.st_size / LEDGER_RECORD_SIZE;
}

START_TEST(two_mounts_share_it_and_one_alone_shrinks_it)
{
    enum { WRITES = 3000 };
    struct ledger *first = open_here();
    struct ledger *second = open_here();
    for (unsigned i = 1; i <= WRITES; i++) {
        record(first, "A", written(i, 10, i));
    }
    record(second, "B", written(1, 20, 777));
    ledger_catch_up(second);
    ck_assert_int_eq(observe(second, "A", WRITES, LEDGER_UNDATED).mtime.tv_sec, WRITES);
    ck_assert_int_eq(records_in_file(), WRITES + 1);
    ledger_flush(second, false);
    ck_assert_msg(!ledger_catch_up(second), "a refused rewrite made it read everything again");
    ledger_close(second);
    ledger_close(first);

    ledger_close(open_here());
    ck_assert_int_eq(records_in_file(), 2);
    first = open_here();
    ck_assert_uint_eq(observe(first, "B", 1, LEDGER_UNDATED).size, 20);
    ledger_close(first);
}
END_TEST

START_TEST(a_planted_link_is_replaced)
{
    save_file("victim", "", 0);
    ck_assert_int_eq(_i == 0 ? symlink("victim", "ledger") : link("victim", "ledger"), 0);
    struct ledger *ledger = open_here();
    record(ledger, "A", written(1, 10, 777));
    ledger_close(ledger);
    struct stat status;
    ck_assert(stat("victim", &status) == 0 && status.st_size == 0);
    ck_assert_int_eq(records_in_file(), 1);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, what_was_shown_is_shown_again);
    tcase_add_test(tests, a_change_is_dated_when_it_is_seen);
    tcase_add_test(tests, a_new_name_keeps_a_date_that_is_older_than_the_last_write);
    tcase_add_loop_test(tests, an_mtime_moves_exactly_when_its_like_was_read, 0, 4);
    tcase_add_test(tests, a_read_as_text_stands_for_every_size_in_another_mount);
    tcase_add_test(tests, a_rename_brings_no_old_mtime_that_the_name_may_have_shown);
    tcase_add_test(tests, a_commit_that_never_happened_leaves_the_old_version);
    tcase_add_test(tests, a_return_to_the_version_before_a_commit_is_a_change);
    tcase_add_test(tests, a_late_record_of_an_old_version_does_not_cost_the_new_its_size);
    tcase_add_test(tests, damage_costs_only_the_record_that_it_hits);
    tcase_add_test(tests, records_after_a_torn_one_are_read);
    tcase_add_test(tests, two_mounts_share_it_and_one_alone_shrinks_it);
    tcase_add_loop_test(tests, a_planted_link_is_replaced, 0, 2);
}
