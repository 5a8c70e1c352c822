/* The sharing layer, where going on would lose work or show half of it. */
#include <poll.h>
#include <stdlib.h>

#include "tests/support/share_rig.h"

START_TEST(an_editor_keeps_the_pin_of_what_it_reads)
{
    start(&like_cpm);
    call(SHARE_OPEN, BLOCK, "OLD");
    if (_i == 0) {
        share_guest_waits(&share); /* it asks a question before it makes its work file */
    }
    if (_i == 2) {
        share_guest_draws(&share);
    } else {
        call(SHARE_CREATE, OTHER_BLOCK, "WORK");
    }
    share_guest_waits(&share);
    ck_assert_int_eq(host_writes("OLD", "x"), -EBUSY);
    ck_assert_int_eq(host_writes("NEW", "x"), 0);
    call(SHARE_CLOSE, _i == 2 ? BLOCK : OTHER_BLOCK, _i == 2 ? "OLD" : "WORK");
    share_guest_waits(&share);
    ck_assert_int_eq(host_writes("OLD", "x"), 0);
}
END_TEST

static int host_reads(const char *path)
{
    uint8_t *data = NULL;
    size_t size = 0;
    int result = vfs_read(host, path, &data, &size);
    free(data);
    return result;
}

static int host_reads_afresh(const char *path)
{
    ck_assert_int_ge(vfs_refresh(host), 0);
    return host_reads(path);
}

START_TEST(a_file_published_before_its_close_cannot_be_read)
{
    start(_i % 2 ? &like_ldos : &like_cpm);
    host_writes("NEW", "x");
    call(SHARE_OPEN, BLOCK, "OLD");
    save_a_record('g');
    ck_assert_int_eq(host_reads_afresh("OLD"), 0); /* the last closed version */
    share_guest_waits(&share);
    ck_assert_int_eq(host_reads_afresh("old"), -EBUSY);
    ck_assert_ptr_nonnull(strstr(vfs_last_error(host), "is still writing old"));
    ck_assert_int_eq(vfs_check_whole(host, NULL), -EBUSY);
    ck_assert_int_eq(vfs_check_whole(host, ""), 0);
    ck_assert_int_eq(host_reads("NEW"), 0);

    struct pollfd news = {.fd = vfs_watch(host), .events = POLLIN};
    if (_i / 2 == 0) {
        call(SHARE_CLOSE, BLOCK, "OLD"); /* which commits nothing */
    } else {
        (_i / 2 == 1 ? share_program_end : share_reset)(&share);
    }
    ck_assert_int_eq(poll(&news, 1, 0), 1);
    ck_assert_int_eq(host_reads_afresh("OLD"), 0);
}
END_TEST

START_TEST(a_reader_that_saw_half_a_file_gets_nothing_until_it_refreshes)
{
    start(&like_cpm);
    call(SHARE_OPEN, BLOCK, "OLD");
    save_a_record('g');
    share_guest_waits(&share);
    ck_assert_uint_eq(host_sees(), 'g');
    save_a_record('h');
    call(SHARE_CLOSE, BLOCK, "OLD");
    ck_assert_int_eq(host_reads("OLD"), -EBUSY);
    ck_assert_int_eq(host_reads_afresh("OLD"), 0);
}
END_TEST

START_TEST(closing_one_file_shows_no_half_of_the_others)
{
    const uint32_t count = _i ? 2 * UNFINISHED_MAX : UNFINISHED_MAX;
    char path[VFS_PATH_MAX];
    start(&like_cpm);
    for (uint32_t block = 0; block < count; block++) {
        snprintf(path, sizeof path, "F%u", block);
        enter(SHARE_CREATE, block, path);
        ck_assert_int_eq(vfs_write(drives[0].volume, path, NULL, 0), 0);
        share_leave(&share, true);
    }
    call(SHARE_CLOSE, 0, "F0");
    ck_assert_int_eq(host_reads_afresh("F0"), _i ? -EBUSY : 0);
    for (uint32_t block = 1; block < count; block++) {
        snprintf(path, sizeof path, "F%u", block);
        ck_assert_int_eq(host_reads_afresh(path), -EBUSY);
        call(SHARE_CLOSE, block, path);
    }
    ck_assert_int_eq(host_reads_afresh(path), 0);
    ck_assert_int_eq(vfs_check_whole(host, NULL), 0);
}
END_TEST

START_TEST(a_write_to_no_known_file_keeps_readers_from_all)
{
    start(&like_cpm);
    if (_i) {
        enter(SHARE_WRITE, BLOCK, "O?D");
    }
    ck_assert_int_eq(guest_writes('g'), 0);
    if (_i) {
        share_leave(&share, true);
        share_guest_waits(&share);
    }
    ck_assert_int_eq(host_reads_afresh("OLD"), -EBUSY);
    if (_i) {
        call(SHARE_CLOSE, BLOCK, "O?D");
    }
    share_guest_waits(&share);
    ck_assert_int_eq(host_reads_afresh("OLD"), 0);
}
END_TEST

static bool other_guest_finishes(const char *reason)
{
    ck_assert_ptr_nonnull(strstr(reason, "is still writing OLD"));
    ck_assert_int_eq(host_writes("NEW", "x"), 0);
    vfs_unpin(host, "OLD", VFS_PIN_UNFINISHED);
    return true;
}

START_TEST(an_open_waits_for_another_guests_unfinished_file)
{
    start(&like_ldos);
    ck_assert_int_eq(vfs_pin(host, "OLD", VFS_PIN_UNFINISHED), 0);
    host_writes("OLD", "half");
    during_pause = other_guest_finishes;
    ck_assert_int_eq(call(_i ? SHARE_CREATE : SHARE_OPEN, BLOCK, "OLD"), 0);
    ck_assert_uint_eq(pauses, 1);
}
END_TEST

START_TEST(a_copier_of_sectors_holds_its_source_or_writes_nothing)
{
    struct vfs_volume *target;
    const uint8_t byte = 'g';
    start(&like_ldos);
    vfs_create("target.img", &(struct vfs_create_options){.format = "mos80"}, NULL);
    ck_assert_int_eq(vfs_open("target.img", NULL, &target, NULL), 0);
    share_change_disk(&share, 1, target);
    drive_track(&drives[0], 2, 0);
    if (_i) {
        ck_assert_int_eq(host_writes("OLD", "new"), 0);
    }
    ck_assert_int_eq(drive_write(&drives[1], spare_sector, &byte, 1), _i ? -ESTALE : 0);
    ck_assert_uint_eq(notices, _i);
    if (!_i) {
        ck_assert_int_eq(host_writes("OLD", "new"), -EBUSY);
        ck_assert_int_eq(host_reads_afresh("OLD"), 0);
    }
    share_program_end(&share);
    ck_assert_int_eq(host_writes("OLD", "newer"), 0);
}
END_TEST

START_TEST(a_forgotten_block_is_not_trusted_on_a_changed_disk)
{
    start(&like_cpm);
    call(SHARE_OPEN, BLOCK, "OLD");
    for (uint32_t block = 0; block < OPEN_FILES_MAX; block++) {
        call(SHARE_OPEN, OTHER_BLOCK + block, "OTHER");
    }
    ck_assert_int_eq(host_writes("OLD", "new"), 0);
    ck_assert_int_eq(call(SHARE_WRITE, BLOCK, "OLD"), -ESTALE);
}
END_TEST

START_TEST(a_process_that_ends_gives_up_only_its_own)
{
    start(&like_cpm);
    share_process_runs(&share, 1);
    call(SHARE_CREATE, OTHER_BLOCK, "WORK");
    share_process_runs(&share, 2);
    call(SHARE_OPEN, BLOCK, "OLD");
    save_a_record('g');
    guest_writes('h');
    share_process_end(&share, 2);
    ck_assert_int_eq(host_writes("OLD", "x"), 0);
    ck_assert_int_eq(host_writes("WORK", "x"), -EBUSY);
}
END_TEST

START_TEST(a_sync_brings_no_outside_commit_into_a_call)
{
    enum { LONG_STOP_MILLISECONDS = 450 }; /* a sync may be due only half a second after a write */
    start(&like_cpm);
    struct vfs_volume *guest = drives[0].volume;
    call(SHARE_OPEN, BLOCK, "OLD");
    save_a_record('g');
    call(SHARE_CLOSE, BLOCK, "OLD");
    ck_assert_int_ge(vfs_sync_due(guest), 0);
    while (vfs_sync_due(guest) > 0) {
        poll(NULL, 0, vfs_sync_due(guest));
    }
    enter(SHARE_OPEN, BLOCK, "OLD");
    if (_i == 2) {
        poll(NULL, 0, LONG_STOP_MILLISECONDS); /* as by Ctrl-Z, or a full pipe */
    }
    uint64_t seen = vfs_outside_changes(guest);
    ck_assert_int_eq(host_writes("NEW", "x"), 0);
    ck_assert_uint_eq(vfs_outside_changes(guest), seen);
    if (_i == 1) { /* the call never ends */
        for (int waited = 0, due; (due = share_sync(&share, false)) >= 0; waited += due) {
            ck_assert_int_gt(due, 0);
            ck_assert_int_lt(waited, LONG_STOP_MILLISECONDS);
        }
    } else {
        share_leave(&share, true);
        enter(SHARE_OPEN, OTHER_BLOCK, "NEW");
    }
    ck_assert_int_eq(vfs_sync_due(guest), -1);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, an_editor_keeps_the_pin_of_what_it_reads, 0, 3);
    tcase_add_loop_test(tests, a_file_published_before_its_close_cannot_be_read, 0, 6);
    tcase_add_test(tests, a_reader_that_saw_half_a_file_gets_nothing_until_it_refreshes);
    tcase_add_loop_test(tests, closing_one_file_shows_no_half_of_the_others, 0, 2);
    tcase_add_loop_test(tests, a_write_to_no_known_file_keeps_readers_from_all, 0, 2);
    tcase_add_loop_test(tests, an_open_waits_for_another_guests_unfinished_file, 0, 2);
    tcase_add_loop_test(tests, a_copier_of_sectors_holds_its_source_or_writes_nothing, 0, 2);
    tcase_add_test(tests, a_forgotten_block_is_not_trusted_on_a_changed_disk);
    tcase_add_test(tests, a_process_that_ends_gives_up_only_its_own);
    tcase_add_loop_test(tests, a_sync_brings_no_outside_commit_into_a_call, 0, 3);
}
