/* LDOS on raw images, where the test can work out every offset for itself. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "fslib/base/bytes.h"
#include "fslib/fs/ldos/ldos.h"
#include "tests/support/damage.h"

#define IMAGE "disk.img"
/* Of the usual format. A DEC is a record's index in the HIT. */
#define CYLINDER(number) ((number)*18 * 256)
#define RECORD(dec) (GAT + (2 + (dec) % 32) * 256 + (dec) / 32 * 32)

enum {
    GRANULE = 6 * 256,
    GAT = CYLINDER(20),
    HIT = GAT + 256,
    FIRST = RECORD(0x28),
    SECOND = RECORD(0x29),
    FREE_GRANULES = 116,
    FREE_SLOTS = 112,
    PI_DAY_2025 = 1741964940, /* 15:09 UTC */
    PI_DAY_1985 = 479606400,
};

static struct vfs_volume *new_disk(const char *format)
{
    setenv("TZ", "UTC", 1);
    volume_make(IMAGE, format);
    return volume_must_open(IMAGE, false);
}

/* A.DAT has cylinder 1, and B.DAT the first two granules of cylinder 2. */
static void make_two_files(const char *image)
{
    volume_make(image, "ldos");
    image_put_seeded(image, "A.DAT", 3 * GRANULE);
    image_put_seeded(image, "B.DAT", 2 * GRANULE);
}

static void put_numbered(struct vfs_volume *volume, unsigned count, size_t size, bool remove_odd)
{
    char path[VFS_PATH_MAX];
    for (unsigned i = 0; i < count; i++) {
        snprintf(path, sizeof path, "F%u", i);
        seeded_put(volume, path, size);
    }
    for (unsigned i = 1; remove_odd && i < count; i += 2) {
        snprintf(path, sizeof path, "F%u", i);
        ASSERT_DONE(volume, vfs_remove(volume, path));
    }
}

/* A full disk on which no two free granules were neighbours, and then BIG took nine of them. */
static struct vfs_volume *new_fragmented_disk(void)
{
    struct vfs_volume *volume = new_disk("ldos");
    put_numbered(volume, 19, GRANULE, false);
    seeded_put(volume, "REST", (FREE_GRANULES - 19) * GRANULE);
    put_numbered(volume, 19, GRANULE, true);
    seeded_put(volume, "BIG", 9 * GRANULE);
    return volume;
}

/* ---- Layout ---- */

START_TEST(hashes_are_those_of_the_system)
{
    ck_assert_uint_eq(ldos_hash((const uint8_t *)"BOOT    SYS"), 0xA2);
    ck_assert_uint_eq(ldos_hash((const uint8_t *)"DIR     SYS"), 0xC4);
    ck_assert_uint_eq(ldos_hash((const uint8_t *)"SYS0    SYS"), 0x2E);
    ck_assert_uint_eq(ldos_hash((const uint8_t *)"HELLO   TXT"), 0x41);
    ck_assert_uint_eq(ldos_hash((const uint8_t[FS_NAME_LENGTH]){0}), 1);
}
END_TEST

START_TEST(a_new_disk_is_what_format_makes)
{
    volume_make(IMAGE, "ldos-40-dsdd");
    size_t gat = 2 * GAT;
    EXPECT_BYTES(IMAGE, 0, "\x00\xFE\x14");
    EXPECT_BYTES(IMAGE, 256, "\x00\xFE\x14");
    EXPECT_BYTES(IMAGE, gat, "\xC1\xC0");
    EXPECT_BYTES(IMAGE, gat + 19, "\xC0\xFF\xC0");
    EXPECT_BYTES(IMAGE, gat + 39, "\xC0\xFF");
    EXPECT_BYTES(IMAGE, gat + 0xCB, "\x63\x05\xEA\xE0\x42");
    EXPECT_BYTES(IMAGE, gat + 0xF5, "\x03\x36\x33\x31\x44\x62\x00\x27\x11\x45\x14\xA2\xC4\x00");
    EXPECT_BYTES(IMAGE, gat + 512, "\x5E\0\0\0\0BOOT    SYS\xF4\x71\0\0\x05\0\0\0\xFF\xFF");
    EXPECT_BYTES(IMAGE, gat + 768, "\x5D\0\0\0\0DIR     SYS\xF4\x71\x96\x42\x22\0\x14\x05\xFF\xFF");
}
END_TEST

START_TEST(a_file_gets_a_record_a_hash_and_gat_bits_and_leaves_its_name_behind)
{
    struct vfs_volume *volume = new_disk("ldos");
    seeded_put(volume, "HELLO.TXT", GRANULE + 1);
    ASSERT_DONE(volume, vfs_set_mtime(volume, "HELLO.TXT", PI_DAY_2025));
    vfs_close(volume);
    EXPECT_BYTES(IMAGE, FIRST,
                 "\x10\x43\x74\x01\0HELLO   TXT\x96\x42\x79\x2D\x07\0\x01\x01\xFF\xFF");
    EXPECT_BYTES(IMAGE, HIT + 0x28, "\x41");
    EXPECT_BYTES(IMAGE, GAT, "\xF9\xFB\xF8");
    ck_assert_int_eq(image_stat(IMAGE, "HELLO.TXT").mtime, PI_DAY_2025);

    volume = volume_must_open(IMAGE, false);
    ASSERT_DONE(volume, vfs_remove(volume, "HELLO.TXT"));
    vfs_close(volume);
    EXPECT_BYTES(IMAGE, FIRST, "\x00\x43\x74\x01\0HELLO   TXT\x96\x42\x79\x2D\x07\0\x01\x01");
    EXPECT_BYTES(IMAGE, HIT + 0x28, "\0");
    EXPECT_BYTES(IMAGE, GAT, "\xF9\xF8\xF8");
}
END_TEST

START_TEST(old_dates_end_in_1987_and_spare_the_user_password)
{
    struct vfs_volume *volume = new_disk("ldos51-40-ssdd");
    seeded_put(volume, "OLD", 1);
    ASSERT_DONE(volume, vfs_set_attribute(volume, "OLD", "user_password", "45B8"));
    ASSERT_DONE(volume, vfs_set_mtime(volume, "OLD", PI_DAY_1985 + 3600));
    seeded_put(volume, "NEW", 1);
    ASSERT_DONE(volume, vfs_set_mtime(volume, "NEW", PI_DAY_2025));
    vfs_close(volume);
    EXPECT_BYTES(IMAGE, FIRST, "\x10\x43\x75\x01\0OLD        \x96\x42\xB8\x45");
    EXPECT_BYTES(IMAGE, SECOND, "\x10\x40\x00\x01\0NEW        \x96\x42\x96\x42");
    ck_assert_int_eq(image_stat(IMAGE, "OLD").mtime, PI_DAY_1985);
    ck_assert_int_eq(image_stat(IMAGE, "NEW").date_kind, VFS_UNDATED);
}
END_TEST

START_TEST(nine_extents_take_three_records_and_give_them_back)
{
    struct vfs_volume *volume = new_fragmented_disk();
    unsigned free_slots = volume_must_describe(volume).free_slots;
    vfs_close(volume);
    EXPECT_BYTES(IMAGE, SECOND + 22, "\x01\x20\x02\x00\x02\x40\x03\x20\xFE\x2B");
    EXPECT_BYTES(IMAGE, RECORD(0x2B), "\x90\x29\0\0\0\0");
    EXPECT_BYTES(IMAGE, RECORD(0x2D), "\x90\x2B\0\0\0\0");
    image_expect_seeded(IMAGE, "BIG", 9 * GRANULE);

    volume = volume_must_open(IMAGE, false);
    seeded_put(volume, "BIG", 2 * GRANULE);
    ck_assert_uint_eq(volume_must_describe(volume).free_slots, free_slots + 2);
    volume_expect_clean(volume);
    vfs_close(volume);
    EXPECT_BYTES(IMAGE, SECOND + 22, "\x01\x20\x02\x00\xFF\xFF\xFF\xFF\xFF\xFF");
}
END_TEST

START_TEST(the_directory_has_its_mark_in_every_container)
{
    static const char *const images[] = {"a.img", "a.jv1", "a.jv3", "a.dmk", "a.imd", "a.hfe"};
    for (size_t i = 0; i < COUNT_OF(images); i++) {
        volume_make(images[i], i == 0 ? "ldos" : "ldos-80-sssd");
        image_put_seeded(images[i], "A", 1);
        struct vfs_volume *volume = volume_must_open(images[i], true);
        struct vfs_track track = vfs_track(volume, i == 0 ? 20 : 17, 0);
        ck_assert_uint_ge(track.count, 10);
        for (unsigned n = 0; n < track.count; n++) {
            ck_assert_uint_ne(track.sectors[n].mark, VFS_MARK_DATA);
        }
        ck_assert_uint_eq(vfs_track(volume, 1, 0).sectors[0].mark, VFS_MARK_DATA);
        vfs_close(volume);
    }
}
END_TEST

/* ---- Names and attributes ---- */

START_TEST(names_that_the_system_cannot_open_are_refused)
{
    static const char *const bad[] = {"1A", "A.1", "A-B", "A B", "%20", "BOOT.SYS", "DIR.SYS"};
    struct vfs_volume *volume = new_disk("ldos");
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        ck_assert_int_eq(vfs_write(volume, bad[i], "", 0), -EINVAL);
    }
    ck_assert_int_eq(vfs_check_path(volume, "a1.b2", NULL), 0);
    vfs_close(volume);
}
END_TEST

START_TEST(attributes_reach_their_bits)
{
    static const char *const values[][2] = {
        {"system", "1"},     {"invisible", "1"},      {"partitioned", "1"},
        {"modified", "0"},   {"preallocated", "1"},   {"backup_limited", "1"},
        {"protection", "6"}, {"record_length", "80"}, {"owner_password", "45B8"},
    };
    struct vfs_volume *volume = new_disk("ldos");
    seeded_put(volume, "A", 0);
    ASSERT_DONE(volume, vfs_set_mtime(volume, "A", 0));
    volume_expect_attribute(volume, "A", "record_length", "256");
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        ASSERT_DONE(volume, vfs_set_attribute(volume, "A", values[i][0], values[i][1]));
        volume_expect_attribute(volume, "A", values[i][0], values[i][1]);
        ck_assert_int_eq(vfs_set_attribute(volume, "A", values[i][0], "257"), -EINVAL);
    }
    ck_assert_int_eq(vfs_set_attribute(volume, "A", "user_password", "45B8"), -ENOTSUP);
    ASSERT_DONE(volume, vfs_set_attribute(volume, "", "label", "MY%00DISK"));
    ASSERT_DONE(volume, vfs_set_attribute(volume, "", "auto", "BASIC"));
    ck_assert_int_eq(vfs_set_attribute(volume, "", "label", "NINECHARS"), -EINVAL);
    vfs_close(volume);
    EXPECT_BYTES(IMAGE, FIRST, "\x7E\x90\0\0PA          \xB8\x45");
    EXPECT_BYTES(IMAGE, GAT + 0xD0, "MY\0DISK ");
    EXPECT_BYTES(IMAGE, GAT + 0xE0, "BASIC\r");
}
END_TEST

START_TEST(write_protection_binds_the_guest_and_comes_off_again)
{
    struct vfs_volume *volume = new_disk("ldos");
    seeded_put(volume, "A", 1);
    ASSERT_DONE(volume, vfs_set_read_only(volume, "A", true));
    volume_expect_attribute(volume, "A", "protection", "5");
    volume_expect_attribute(volume, "A", "owner_password", "42E0");
    ASSERT_DONE(volume, vfs_set_read_only(volume, "A", false));
    volume_expect_attribute(volume, "A", "protection", "0");
    volume_expect_attribute(volume, "A", "owner_password", "4296");
    vfs_close(volume);
}
END_TEST

/* ---- System files and the boot area ---- */

START_TEST(a_system_file_takes_its_slot_and_one_extent_on_a_full_disk)
{
    struct vfs_volume *volume = new_fragmented_disk();
    if (_i == 0) {
        ASSERT_DONE(volume, vfs_rename(volume, "BIG", "SYS6.SYS"));
    } else {
        ASSERT_DONE(volume, vfs_remove(volume, "BIG"));
        seeded_put(volume, "SYS6.SYS", 9 * GRANULE);
    }
    seeded_expect(volume, "SYS6.SYS", 9 * GRANULE);
    seeded_expect(volume, "F2", GRANULE);
    seeded_expect(volume, "REST", (FREE_GRANULES - 19) * GRANULE);
    volume_expect_clean(volume);
    vfs_close(volume);
    EXPECT_BYTES(IMAGE, RECORD(0x20), "\x58");
    EXPECT_BYTES(IMAGE, RECORD(0x20) + 5, "SYS6    SYS");
    EXPECT_BYTES(IMAGE, RECORD(0x20) + 24, "\xFF\xFF");
}
END_TEST

START_TEST(a_file_in_a_system_slot_makes_way_unless_a_guest_has_it_open)
{
    struct vfs_volume *volume = new_disk("ldos");
    seeded_put(volume, "SYS0.SYS", 100);
    ASSERT_DONE(volume, vfs_rename(volume, "SYS0.SYS", "OLD"));
    struct vfs_volume *guest = volume_must_open(IMAGE, false);
    ASSERT_DONE(guest, vfs_pin(guest, "OLD", VFS_PIN_GUEST));
    ck_assert_int_eq(vfs_write(volume, "SYS0.SYS", "", 0), -EBUSY);
    vfs_close(guest);
    seeded_put(volume, "SYS0.SYS", 200);
    seeded_expect(volume, "OLD", 100);
    volume_expect_clean(volume);
    vfs_close(volume);
    EXPECT_BYTES(IMAGE, RECORD(0x02) + 5, "SYS0    SYS");
}
END_TEST

START_TEST(ordinary_files_stay_out_of_the_system_slots)
{
    struct vfs_volume *volume = new_disk("ldos");
    put_numbered(volume, FREE_SLOTS, 0, false);
    ck_assert_int_eq(vfs_write(volume, "MORE", "", 0), -ENOSPC);
    seeded_put(volume, "SYS13.SYS", 1);
    vfs_close(volume);
    EXPECT_BYTES(IMAGE, HIT + 2, "\0\0\0\0\0\0");
    EXPECT_BYTES(IMAGE, HIT + 0x20, "\0\0\0\0\0\0\0\xA6");
}
END_TEST

START_TEST(the_boot_area_grows_over_files_and_shrinks_again)
{
    struct vfs_volume *volume = new_disk("ldos");
    ck_assert(!volume_must_describe(volume).bootable);
    seeded_put(volume, "GAP", 2 * GRANULE);
    seeded_put(volume, "REST", (FREE_GRANULES - 2) * GRANULE);
    uint8_t code[16 * 256];
    memset(code, 'C', sizeof code);
    ck_assert_int_eq(vfs_write(volume, ".boot", code, sizeof code), -ENOSPC);
    ASSERT_DONE(volume, vfs_remove(volume, "GAP"));
    ASSERT_DONE(volume, vfs_write(volume, ".boot", code, sizeof code));
    ck_assert(volume_must_describe(volume).bootable);
    seeded_expect(volume, "REST", (FREE_GRANULES - 2) * GRANULE);
    volume_expect_clean(volume);
    vfs_close(volume);
    EXPECT_BYTES(IMAGE, 256, "CC\x14");
    EXPECT_BYTES(IMAGE, RECORD(0) + 20, "\x10\0\0\x02\xFF");
    EXPECT_BYTES(IMAGE, GAT + 0xCD, "\x4A");

    volume = volume_must_open(IMAGE, false);
    ASSERT_DONE(volume, vfs_remove(volume, ".boot"));
    ck_assert(!volume_must_describe(volume).bootable);
    ck_assert_uint_eq(volume_must_describe(volume).free_blocks, 2);
    vfs_close(volume);
    EXPECT_BYTES(IMAGE, 256, "\x00\xFE\x14\x00");
    EXPECT_BYTES(IMAGE, GAT + 0xCD, "\xCA");
}
END_TEST

/* ---- Detection ---- */

START_TEST(any_number_of_cylinders_opens)
{
    make_two_files(IMAGE);
    POKE(IMAGE, GAT + 0xCC, "\x02");
    ck_assert_int_eq(truncate(IMAGE, CYLINDER(37)), 0);
    struct vfs_volume *volume = volume_must_open(IMAGE, true);
    ck_assert_uint_eq(volume_must_describe(volume).blocks, 37 * 3);
    volume_expect_clean(volume);
    vfs_close(volume);
}
END_TEST

START_TEST(cylinders_that_the_gat_maps_but_does_not_count_are_read)
{
    volume_make(IMAGE, "ldos");
    image_put_seeded(IMAGE, "ALL", FREE_GRANULES * GRANULE);
    POKE(IMAGE, GAT + 0xCC, "\0");
    image_expect_seeded(IMAGE, "ALL", FREE_GRANULES * GRANULE);
}
END_TEST

START_TEST(the_directory_is_found_without_the_boot_sectors)
{
    make_two_files(IMAGE);
    image_fill(IMAGE, 0, 0, 512);
    image_expect_seeded(IMAGE, "B.DAT", 2 * GRANULE);
}
END_TEST

START_TEST(newdos_is_refused_by_name)
{
    make_two_files(IMAGE);
    POKE(IMAGE, GAT + 0xCB, "\x82");
    image_expect_refusal(IMAGE, "NEWDOS/80");
}
END_TEST

/* ---- Damage ---- */

static const struct {
    size_t offset;
    const char *bytes;
    const char *words;
    size_t b_size; /* of B.DAT after the repair */
    enum vfs_flaw_kind kind;
    bool writable;
} plantings[] = {
    {SECOND + 22, "\x01\x21", "B.DAT: shares a granule of cylinder 1 with A.DAT", 2 * GRANULE,
     VFS_FLAW_SHARED_BLOCK, false},
    {SECOND + 22, "\x14", "DIR.SYS", 2 * GRANULE, VFS_FLAW_SHARED_BLOCK, false},
    {SECOND + 22, "\x50", "B.DAT", 0, VFS_FLAW_BLOCK_RANGE, false},
    {SECOND + 23, "\x61", "B.DAT", 0, VFS_FLAW_BLOCK_RANGE, false},
    {SECOND + 24, "\xFE\x29", "B.DAT", 2 * GRANULE, VFS_FLAW_LOOP, false},
    {SECOND + 24, "\xFE\x28", "B.DAT", 2 * GRANULE, VFS_FLAW_ENTRY, false},
    {SECOND + 20, "\x63", "B.DAT", 2 * GRANULE, VFS_FLAW_SIZE, false},
    {HIT + 0x29, "\x77", "B.DAT", 2 * GRANULE, VFS_FLAW_HIT, true},
    {HIT + 0x4A, "\x77", "HIT byte 4A", 2 * GRANULE, VFS_FLAW_HIT, true},
    {GAT + 2, "\xF8", "B.DAT", 2 * GRANULE, VFS_FLAW_GAT, true},
    {GAT + 30, "\xFB", "cylinder 30", 2 * GRANULE, VFS_FLAW_LOST_BLOCK, true},
    {RECORD(0x4A), "\x90", "record 4A", 2 * GRANULE, VFS_FLAW_ENTRY, true},
};

START_TEST(planted_damage_is_found_and_repaired)
{
    make_two_files(IMAGE);
    ck_assert_int_eq(image_count_flaws(IMAGE), 0);
    image_poke(IMAGE, plantings[_i].offset, plantings[_i].bytes, strlen(plantings[_i].bytes));
    image_expect_flaw(IMAGE, plantings[_i].kind, plantings[_i].words);
    ck_assert_int_eq(image_is_writable(IMAGE), plantings[_i].writable);
    ck_assert_int_eq(image_repair(IMAGE), 0);
    image_expect_seeded(IMAGE, "A.DAT", 3 * GRANULE);
    ck_assert_uint_eq(image_stat(IMAGE, "B.DAT").size, plantings[_i].b_size);
    bool misled = plantings[_i].offset == SECOND + 22 || plantings[_i].offset == SECOND + 23;
    image_expect_seeded(IMAGE, misled ? "LOST0001.CHK" : "B.DAT", 2 * GRANULE);
    ck_assert_int_eq(image_read_result(IMAGE, "LOST0001.CHK"), misled ? 0 : -ENOENT);
}
END_TEST

START_TEST(a_duplicate_name_is_changed)
{
    make_two_files(IMAGE);
    POKE(IMAGE, SECOND + 5, "A");
    image_expect_flaw(IMAGE, VFS_FLAW_DUPLICATE_NAME, "A.DAT");
    ck_assert_int_eq(image_repair(IMAGE), 0);
    image_expect_seeded(IMAGE, "A.DAT", 3 * GRANULE);
    image_expect_seeded(IMAGE, "A0000001.DAT", 2 * GRANULE);
}
END_TEST

START_TEST(a_granule_that_a_file_claims_is_never_handed_out)
{
    make_two_files(IMAGE);
    POKE(IMAGE, GAT + 1, "\xF8\xF8");
    POKE(IMAGE, SECOND + 20, "\0\0"); /* as the guest leaves a file that it is writing */
    image_put_seeded(IMAGE, "REST", (FREE_GRANULES - 5) * GRANULE);
    POKE(IMAGE, GAT + 1, "\xFF\xFF");
    ck_assert_int_eq(image_count_flaws(IMAGE), 0);
    POKE(IMAGE, SECOND + 20, "\x0C");
    image_expect_seeded(IMAGE, "A.DAT", 3 * GRANULE);
    image_expect_seeded(IMAGE, "B.DAT", 2 * GRANULE);
}
END_TEST

START_TEST(a_forced_write_or_removal_spares_shared_granules)
{
    make_two_files(IMAGE);
    POKE(IMAGE, SECOND + 22, "\x01\x21");
    struct vfs_volume *volume = NULL;
    ck_assert_int_eq(vfs_open(IMAGE, &(struct vfs_options){.force = true}, &volume, NULL), 0);
    ASSERT_DONE(volume, _i == 0 ? vfs_remove(volume, "B.DAT") : vfs_write(volume, "B.DAT", "b", 1));
    vfs_close(volume);
    image_expect_seeded(IMAGE, "A.DAT", 3 * GRANULE);
    EXPECT_BYTES(IMAGE, GAT + 1, "\xFF");
}
END_TEST

START_TEST(bad_sectors_fail_one_file_and_are_never_handed_out)
{
    make_two_files("disk.dmk");
    image_spoil_sector("disk.dmk", (struct vfs_place){2, 0, 3});
    image_spoil_sector("disk.dmk", (struct vfs_place){3, 0, 0});
    image_expect_unreadable("disk.dmk", "B.DAT", "cylinder 2, side 0, sector 3");
    image_expect_flaw("disk.dmk", VFS_FLAW_BAD_SECTOR, "of cylinder 3");
    image_put_seeded("disk.dmk", "REST", (FREE_GRANULES - 6) * GRANULE);
    ck_assert_int_eq(image_repair("disk.dmk"), 1);
    image_expect_seeded("disk.dmk", "A.DAT", 3 * GRANULE);
}
END_TEST

START_TEST(an_unreadable_directory_sector_stops_writing_and_repair)
{
    make_two_files("disk.dmk");
    image_spoil_sector("disk.dmk", (struct vfs_place){20, 0, _i == 0 ? 0 : 2 + 9});
    ck_assert(!image_is_writable("disk.dmk"));
    struct buffer before = load_file("disk.dmk");
    ck_assert_int_eq(image_repair("disk.dmk"), 1);
    host_file_expect("disk.dmk", &before);
    buffer_free(&before);
    image_expect_seeded("disk.dmk", "A.DAT", 3 * GRANULE);
}
END_TEST

START_TEST(a_missing_directory_mark_is_restored)
{
    make_two_files("disk.jv3");
    struct vfs_volume *volume = volume_must_open("disk.jv3", false);
    uint8_t sector[256];
    memcpy(sector, vfs_track(volume, 20, 0).sectors[4].data, sizeof sector);
    ASSERT_DONE(volume, vfs_write_sector(volume, 20, 0, 4, sector, VFS_MARK_DATA));
    vfs_close(volume);
    image_expect_flaw("disk.jv3", VFS_FLAW_ENTRY, "address mark");
    ck_assert_int_eq(image_repair("disk.jv3"), 0);
}
END_TEST

START_TEST(a_wiped_gat_is_rebuilt_from_the_files)
{
    make_two_files(IMAGE);
    image_put_seeded(IMAGE, "REST", (FREE_GRANULES - 5) * GRANULE);
    image_fill(IMAGE, GAT, 0, 256);
    image_expect_flaw(IMAGE, VFS_FLAW_GAT, "REST");
    ck_assert_int_eq(image_repair(IMAGE), 0);
    image_expect_seeded(IMAGE, "REST", (FREE_GRANULES - 5) * GRANULE);
    EXPECT_BYTES(IMAGE, GAT + 0xCC, "\x05");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, hashes_are_those_of_the_system);
    tcase_add_test(tests, a_new_disk_is_what_format_makes);
    tcase_add_test(tests, a_file_gets_a_record_a_hash_and_gat_bits_and_leaves_its_name_behind);
    tcase_add_test(tests, old_dates_end_in_1987_and_spare_the_user_password);
    tcase_add_test(tests, nine_extents_take_three_records_and_give_them_back);
    tcase_add_test(tests, the_directory_has_its_mark_in_every_container);
    tcase_add_test(tests, names_that_the_system_cannot_open_are_refused);
    tcase_add_test(tests, attributes_reach_their_bits);
    tcase_add_test(tests, write_protection_binds_the_guest_and_comes_off_again);
    tcase_add_loop_test(tests, a_system_file_takes_its_slot_and_one_extent_on_a_full_disk, 0, 2);
    tcase_add_test(tests, a_file_in_a_system_slot_makes_way_unless_a_guest_has_it_open);
    tcase_add_test(tests, ordinary_files_stay_out_of_the_system_slots);
    tcase_add_test(tests, the_boot_area_grows_over_files_and_shrinks_again);
    tcase_add_test(tests, any_number_of_cylinders_opens);
    tcase_add_test(tests, cylinders_that_the_gat_maps_but_does_not_count_are_read);
    tcase_add_test(tests, the_directory_is_found_without_the_boot_sectors);
    tcase_add_test(tests, newdos_is_refused_by_name);
    tcase_add_loop_test(tests, planted_damage_is_found_and_repaired, 0, COUNT_OF(plantings));
    tcase_add_test(tests, a_duplicate_name_is_changed);
    tcase_add_test(tests, a_granule_that_a_file_claims_is_never_handed_out);
    tcase_add_loop_test(tests, a_forced_write_or_removal_spares_shared_granules, 0, 2);
    tcase_add_test(tests, bad_sectors_fail_one_file_and_are_never_handed_out);
    tcase_add_loop_test(tests, an_unreadable_directory_sector_stops_writing_and_repair, 0, 2);
    tcase_add_test(tests, a_missing_directory_mark_is_restored);
    tcase_add_test(tests, a_wiped_gat_is_rebuilt_from_the_files);
}
