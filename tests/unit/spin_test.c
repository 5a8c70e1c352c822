/* Staying awake between requests. */
#include <sched.h>
#include <unistd.h>

#include "fuse/session/spin.h"
#include "tests/support/suite.h"

enum { WAITS = 100, SHORT_WAIT_MS = 1 };

static struct pollfd open_source(bool is_ready)
{
    int ends[2];
    ck_assert_int_eq(pipe(ends), 0);
    ck_assert_int_eq(write(ends[1], "", is_ready), is_ready);
    return (struct pollfd){.fd = ends[0], .events = POLLIN};
}

START_TEST(what_is_ready_is_reported_with_or_without_a_spin)
{
    struct spin spin = {.is_useful = true, .rest = _i};
    struct pollfd source = open_source(true);
    ck_assert_int_eq(spin_poll(&spin, &source, 1, -1), 1);
    ck_assert_int_eq(source.revents, POLLIN);
    ck_assert_uint_eq(spin.penalty, 0);
}
END_TEST

START_TEST(vain_spins_become_rare)
{
    struct spin spin = {.is_useful = true};
    struct pollfd source = open_source(false);
    unsigned spins = 0;
    for (unsigned i = 0; i < WAITS; i++) {
        spins += spin.rest == 0;
        ck_assert_int_eq(spin_poll(&spin, &source, 1, SHORT_WAIT_MS), 0);
    }
    ck_assert_uint_le(spins, WAITS / 10);
}
END_TEST

START_TEST(one_core_is_left_to_the_caller)
{
    cpu_set_t cores;
    CPU_ZERO(&cores);
    CPU_SET(sched_getcpu(), &cores);
    ck_assert_int_eq(sched_setaffinity(0, sizeof cores, &cores), 0);
    ck_assert(!spin_start().is_useful);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, what_is_ready_is_reported_with_or_without_a_spin, 0, 2);
    tcase_add_test(tests, vain_spins_become_rare);
    tcase_add_test(tests, one_core_is_left_to_the_caller);
}
