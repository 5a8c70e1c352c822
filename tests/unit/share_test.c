/* The sharing layer: commits, the claim, pins and the last guard. */
#include <stdlib.h>

#include "tests/support/share_rig.h"

START_TEST(a_call_is_one_commit_with_the_calls_inside_it)
{
    start(&like_cpm);
    ck_assert_int_eq(enter(SHARE_CHANGE, 0, ""), 0);
    ck_assert_int_eq(enter(SHARE_CHANGE, 0, ""), 0);
    ck_assert_int_eq(guest_writes('g'), 0);
    share_leave(&share, true);
    ck_assert_int_eq(enter(SHARE_LOOK, 0, ""), 0); /* never returns */
    ck_assert_uint_ne(host_sees(), 'g');
    ck_assert_int_eq(host_writes("NEW", "x"), -EBUSY);

    ck_assert_ptr_null(share_returning(&share, 0, 9));
    ck_assert_int_eq(share_returning(&share, 0, 0)->action, SHARE_CHANGE);
    share_leave(&share, true);
    share.states[0].written_at.host -= A_WHILE;
    cycles += A_WHILE;
    share_sync(&share, false);
    ck_assert_uint_eq(host_sees(), 'g');
    ck_assert_int_eq(host_writes("NEW", "x"), 0);
}
END_TEST

START_TEST(a_call_that_asks_a_question_publishes_and_keeps_the_claim)
{
    start(&like_cpm);
    enter(SHARE_CHANGE, 0, "");
    guest_writes('g');
    share_guest_waits(&share);
    ck_assert_uint_eq(host_sees(), 'g');
    ck_assert_int_eq(host_writes("NEW", "x"), -EBUSY);
    guest_writes('h');
    share_reset(&share);
    ck_assert_uint_eq(host_sees(), 'g');
    ck_assert_int_eq(host_writes("NEW", "x"), 0);
}
END_TEST

START_TEST(a_save_is_published_whole)
{
    start(&like_ldos);
    call(SHARE_OPEN, BLOCK, "OLD");
    save_a_record('g');
    ck_assert_uint_ne(host_sees(), 'g');
    if (_i == 0) {
        call(SHARE_CLOSE, BLOCK, "");
    } else if (_i == 1) {
        share_guest_waits(&share);
    } else if (_i == 2) {
        share_program_end(&share);
    } else {
        (_i == 3 ? &share.states[0].begun_at : &share.states[0].written_at)->host -= A_WHILE;
        share_sync(&share, false); /* the host was busy, and the guest has not run */
        ck_assert_uint_ne(host_sees(), 'g');
        cycles += A_WHILE;
        share_sync(&share, false);
    }
    ck_assert_uint_eq(host_sees(), 'g');
    ck_assert_int_eq(host_writes("NEW", "x"), 0);
}
END_TEST

START_TEST(the_delete_that_begins_a_save_is_part_of_it)
{
    struct vfs_file file;
    start(&like_cpm);
    enter(SHARE_CHANGE, BLOCK, "OLD");
    ck_assert_int_eq(vfs_remove(drives[0].volume, "OLD"), 0);
    share_leave(&share, true);
    share.states[0].written_at.host -= A_WHILE;
    share_sync(&share, false);
    call(SHARE_CREATE, BLOCK, "OLD");
    save_a_record('g');
    ck_assert_uint_ne(host_sees(), 'g');
    ck_assert_int_eq(vfs_stat(host, "OLD", &file), 0);
    call(SHARE_CLOSE, BLOCK, "OLD");
    ck_assert_uint_eq(host_sees(), 'g');
}
END_TEST

START_TEST(a_reset_drops_half_a_save_but_keeps_a_finished_call)
{
    start(&like_cpm);
    enter(_i ? SHARE_CREATE : SHARE_CHANGE, BLOCK, "OLD");
    guest_writes('g');
    share_leave(&share, true);
    share_reset(&share);
    ck_assert_int_eq(host_sees() == 'g', !_i);
}
END_TEST

START_TEST(unclosed_blocks_keep_the_claim)
{
    start(&like_cpm);
    call(SHARE_OPEN, BLOCK, "OLD");
    save_a_record('g');
    share_guest_waits(&share);
    ck_assert_int_eq(host_writes("NEW", "x"), -EBUSY);
    ck_assert_ptr_nonnull(strstr(vfs_last_error(host), "OLD"));
    ck_assert_int_eq(share_change_disk(&share, 0, NULL), -EBUSY);
    if (_i) {
        call(SHARE_CLOSE, OTHER_BLOCK, "OLD"); /* the program moved its control block */
    } else {
        share_program_end(&share);
    }
    ck_assert_int_eq(host_writes("OLD", "x"), 0);
}
END_TEST

START_TEST(a_wait_drops_a_read_pin_unless_the_program_will_close)
{
    start(_i ? &like_ldos : &like_cpm);
    call(SHARE_OPEN, BLOCK, "OLD");
    ck_assert_int_eq(vfs_remove(host, "OLD"), -EBUSY);
    ck_assert_int_eq(host_writes("NEW", "x"), 0);
    share_guest_waits(&share);
    ck_assert_int_eq(vfs_remove(host, "OLD"), _i ? -EBUSY : 0);
}
END_TEST

START_TEST(a_failed_open_pins_nothing)
{
    start(&like_ldos);
    enter(SHARE_OPEN, BLOCK, "NEW");
    ck_assert_int_eq(host_writes("NEW", "x"), -EBUSY);
    share_leave(&share, false);
    ck_assert_int_eq(host_writes("NEW", "x"), 0);
}
END_TEST

START_TEST(a_block_goes_stale_only_with_its_own_file)
{
    start(&like_cpm);
    call(SHARE_OPEN, BLOCK, "OLD");
    share_guest_waits(&share);
    host_writes("NEW", "old");
    ck_assert_int_eq(call(SHARE_READ, BLOCK, "OLD"), 0);
    ck_assert_int_eq(vfs_remove(host, "OLD"), -EBUSY);
    share_guest_waits(&share);
    /* Moving the same bytes to other blocks is a change too. */
    ck_assert_int_eq(_i ? vfs_rename(host, "NEW", "OLD") : host_writes("OLD", "new"), 0);
    ck_assert_int_eq(call(SHARE_WRITE, BLOCK, "OLD"), -ESTALE);
    ck_assert_int_eq(call(SHARE_READ, OTHER_BLOCK, "OLD"), -ESTALE);
    ck_assert_uint_eq(share_depth(&share), 0);
    ck_assert_int_eq(host_writes("OLD", "again"), 0);
    call(SHARE_OPEN, OTHER_BLOCK, "OLD");
    ck_assert_int_eq(call(SHARE_READ, OTHER_BLOCK, "OLD"), 0);
}
END_TEST

START_TEST(a_program_saves_nothing_after_a_failed_read_until_it_waits_or_ends)
{
    start(&like_cpm);
    call(SHARE_OPEN, BLOCK, "OLD");
    share_guest_waits(&share);
    host_writes("OLD", "new");
    ck_assert_int_eq(call(SHARE_READ, BLOCK, "OLD"), -ESTALE);
    ck_assert_int_eq(call(SHARE_READ, BLOCK, "OLD"), -ESTALE);
    ck_assert_uint_eq(errors_shown, 1);
    ck_assert_int_eq(call(SHARE_CREATE, OTHER_BLOCK, "NEW"), -ESTALE);
    ck_assert_int_eq(call(SHARE_CHANGE, BLOCK, "OLD"), -ESTALE);
    ck_assert_int_eq(call(SHARE_CHANGE, 0, ""), 0); /* the system's own flush */
    (_i ? share_program_end : share_guest_waits)(&share);
    ck_assert_int_eq(call(SHARE_CREATE, OTHER_BLOCK, "NEW"), 0);
}
END_TEST

START_TEST(the_block_of_a_file_that_the_guest_renamed_goes_stale_with_any_change)
{
    start(&like_cpm);
    call(SHARE_OPEN, BLOCK, "OLD");
    enter(SHARE_CHANGE, OTHER_BLOCK, "OLD");
    ck_assert_int_eq(vfs_rename(drives[0].volume, "OLD", "BAK"), 0);
    share_leave(&share, true);
    share_guest_waits(&share);
    ck_assert_int_eq(host_writes("BAK", "new"), 0);
    ck_assert_int_eq(call(SHARE_READ, BLOCK, "OLD"), -ESTALE);
}
END_TEST

START_TEST(a_delete_passes_over_the_files_of_an_ejected_disk)
{
    start(&like_cpm);
    call(SHARE_CREATE, BLOCK, "OLD");
    share_guest_waits(&share);
    ck_assert_int_eq(share_change_disk(&share, 0, NULL), 0);
    share_enter(&share, &(struct share_call){.action = SHARE_CHANGE, .removes = true});
    ck_assert_int_eq(share_leave(&share, true), 0);
}
END_TEST

START_TEST(the_guests_own_writes_make_nothing_stale)
{
    start(&like_ldos);
    call(SHARE_OPEN, BLOCK, "OLD");
    enter(SHARE_WRITE, BLOCK, "");
    ck_assert_int_eq(vfs_write(drives[0].volume, "OLD", "own", 3), 0);
    share_leave(&share, true);
    share_guest_waits(&share);
    ck_assert_int_eq(host_writes("NEW", "x"), 0);
    ck_assert_int_eq(call(SHARE_WRITE, BLOCK, ""), 0);
}
END_TEST

START_TEST(the_guest_is_refreshed_once_and_runs_a_call_only_then)
{
    start(&like_cpm);
    call(SHARE_LOOK, 0, "");
    ck_assert_uint_eq(refreshes, 0);
    host_writes("NEW", "x");
    refresh_works = false;
    ck_assert_int_eq(enter(SHARE_OPEN, BLOCK, "NEW"), -ESTALE);
    ck_assert_uint_eq(share_depth(&share), 0);
    ck_assert_uint_eq(notices, 1);
    ck_assert_int_eq(host_writes("NEW", "y"), 0);
    ck_assert_int_eq(share_enter(&share, &(struct share_call){.drives = 1, .cannot_fail = true}),
                     0);
    ck_assert_int_eq(guest_writes('g'), -ESTALE);
    share_leave(&share, false);
    refresh_works = true;
    call(SHARE_LOOK, 0, "");
    enter(SHARE_CHANGE, 0, "");
    ck_assert_int_eq(guest_writes('g'), 0);
    ck_assert_uint_eq(refreshes, 3);
    share_leave(&share, true);
    /* The program may have taken the failed open for a missing file. */
    ck_assert_int_eq(enter(SHARE_CREATE, BLOCK, "NEW"), -ESTALE);
}
END_TEST

START_TEST(a_write_that_its_call_did_not_announce_is_guarded)
{
    start(_i ? &like_ldos : &like_cpm);
    enter(SHARE_LOOK, 0, "");
    ck_assert_int_eq(host_writes("NEW", "x"), 0);
    ck_assert_int_eq(guest_writes('g'), -ESTALE);
}
END_TEST

START_TEST(a_sector_editor_cannot_undo_what_the_host_wrote)
{
    start(_i ? &like_ldos : &like_cpm);
    drive_track(&drives[0], 2, 0);
    host_writes("NEW", "x");
    call(SHARE_LOOK, 0, "");
    ck_assert_int_eq(guest_writes('g'), -ESTALE);
    share_program_end(&share);
    ck_assert_int_eq(guest_writes('g'), 0);
    ck_assert_uint_eq(host_sees(), 'g');
    share_guest_waits(&share);
    ck_assert_int_eq(host_writes("NEW", "y"), -EBUSY);
    share_program_end(&share);
    ck_assert_int_eq(host_writes("NEW", "y"), 0);
}
END_TEST

START_TEST(an_unknown_system_has_the_disk_to_itself_or_not_at_all)
{
    start(NULL);
    host_writes("NEW", "x");
    ck_assert(drive_write_protected(&drives[0]));
    ck_assert_int_eq(guest_writes('g'), -EROFS);
    ck_assert_int_eq(host_writes("NEW", "y"), 0);
    share_reset(&share);
    ck_assert_int_eq(guest_writes('g'), 0);
    share_guest_waits(&share);
    ck_assert_int_eq(host_writes("NEW", "z"), -EBUSY);
    share_reset(&share);
    ck_assert_int_eq(host_writes("NEW", "z"), 0);
}
END_TEST

static bool host_finishes(const char *reason)
{
    if (reason) {
        ck_assert_ptr_nonnull(strstr(reason, "waiting for disk.img: "));
        ck_assert_int_eq(host_writes("OLD", "new"), 0);
        vfs_unpin(host, "OLD", VFS_PIN_HOST);
        vfs_unclaim(host);
    }
    return true;
}

START_TEST(the_guest_pauses_for_the_host_and_then_sees_its_work)
{
    start(&like_cpm);
    vfs_claim(host);
    vfs_pin(host, "OLD", VFS_PIN_HOST);
    ck_assert_int_eq(call(SHARE_LOOK, 0, ""), 0);
    ck_assert_uint_eq(pauses, 0);
    during_pause = host_finishes;
    ck_assert_int_eq(call(_i ? SHARE_OPEN : SHARE_CREATE, BLOCK, "OLD"), 0);
    ck_assert_uint_eq(refreshes, 1);
    ck_assert_int_eq(call(SHARE_READ, BLOCK, "OLD"), 0);
}
END_TEST

static bool user_quits(const char *reason)
{
    (void)reason;
    return false;
}

START_TEST(no_write_lands_after_a_pause_was_cancelled)
{
    start(&like_cpm);
    vfs_claim(host);
    during_pause = user_quits;
    ck_assert_int_eq(enter(SHARE_CHANGE, 0, ""), -ECANCELED);
    vfs_unclaim(host);
    ck_assert_int_eq(guest_writes('g'), -ECANCELED);
}
END_TEST

static bool host_gets_in(const char *reason)
{
    (void)reason;
    ck_assert_int_eq(host_writes("NEW", "x"), 0);
    return true;
}

START_TEST(a_guest_that_never_stops_writing_leaves_gaps)
{
    start(&like_cpm);
    during_pause = host_gets_in;
    while (pauses == 0) {
        call(SHARE_CLOSE, BLOCK, "");
        share.states[0].busy_since -= A_WHILE;
    }
    ck_assert_uint_eq(refreshes, 1);
}
END_TEST

START_TEST(another_disk_needs_a_refresh_and_has_no_open_files)
{
    start(&like_cpm);
    call(SHARE_OPEN, BLOCK, "OLD");
    ck_assert_int_eq(share_change_disk(&share, 0, open_disk()), 0);
    ck_assert_int_eq(guest_writes('g'), 0);
    ck_assert_int_eq(call(SHARE_READ, BLOCK, "OLD"), -ESTALE);
    call(SHARE_LOOK, 0, "");
    ck_assert_uint_eq(refreshes, 1);
}
END_TEST

START_TEST(more_written_files_than_can_be_followed_keep_the_claim)
{
    start(&like_cpm);
    for (int pass = 0; pass < 2; pass++) {
        for (uint32_t block = 0; block <= OPEN_FILES_MAX; block++) {
            char path[VFS_PATH_MAX];
            snprintf(path, sizeof path, "F%u", block);
            ck_assert_int_eq(call(pass == 0 ? SHARE_WRITE : SHARE_CLOSE, block, path), 0);
        }
    }
    ck_assert_int_eq(host_writes("NEW", "x"), -EBUSY);
    share_program_end(&share);
    ck_assert_int_eq(host_writes("F0", "x"), 0);
}
END_TEST

START_TEST(the_test_switch_turns_everything_off)
{
    setenv("VINTAGEFS_TEST_UNPROTECTED", "1", 1);
    start(&like_cpm);
    call(SHARE_OPEN, BLOCK, "OLD");
    save_a_record('g');
    ck_assert_uint_eq(host_sees(), 'g');
    ck_assert_int_eq(host_writes("OLD", "x"), 0);
    save_a_record('h');
    ck_assert_uint_eq(refreshes, 0);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_call_is_one_commit_with_the_calls_inside_it);
    tcase_add_test(tests, a_call_that_asks_a_question_publishes_and_keeps_the_claim);
    tcase_add_loop_test(tests, a_save_is_published_whole, 0, 5);
    tcase_add_test(tests, the_delete_that_begins_a_save_is_part_of_it);
    tcase_add_loop_test(tests, a_reset_drops_half_a_save_but_keeps_a_finished_call, 0, 2);
    tcase_add_loop_test(tests, unclosed_blocks_keep_the_claim, 0, 2);
    tcase_add_loop_test(tests, a_wait_drops_a_read_pin_unless_the_program_will_close, 0, 2);
    tcase_add_test(tests, a_failed_open_pins_nothing);
    tcase_add_loop_test(tests, a_block_goes_stale_only_with_its_own_file, 0, 2);
    tcase_add_loop_test(tests, a_program_saves_nothing_after_a_failed_read_until_it_waits_or_ends,
                        0, 2);
    tcase_add_test(tests, the_block_of_a_file_that_the_guest_renamed_goes_stale_with_any_change);
    tcase_add_test(tests, a_delete_passes_over_the_files_of_an_ejected_disk);
    tcase_add_test(tests, the_guests_own_writes_make_nothing_stale);
    tcase_add_test(tests, the_guest_is_refreshed_once_and_runs_a_call_only_then);
    tcase_add_loop_test(tests, a_write_that_its_call_did_not_announce_is_guarded, 0, 2);
    tcase_add_loop_test(tests, a_sector_editor_cannot_undo_what_the_host_wrote, 0, 2);
    tcase_add_test(tests, an_unknown_system_has_the_disk_to_itself_or_not_at_all);
    tcase_add_loop_test(tests, the_guest_pauses_for_the_host_and_then_sees_its_work, 0, 2);
    tcase_add_test(tests, no_write_lands_after_a_pause_was_cancelled);
    tcase_add_test(tests, a_guest_that_never_stops_writing_leaves_gaps);
    tcase_add_test(tests, another_disk_needs_a_refresh_and_has_no_open_files);
    tcase_add_test(tests, more_written_files_than_can_be_followed_keep_the_claim);
    tcase_add_test(tests, the_test_switch_turns_everything_off);
}
