/* What is special to CPCEMU's DSK and the extended DSK. The other suites take in the extended one.
 */
#include <errno.h>
#include <string.h>

#include "tests/support/disks.h"
#include "tests/support/image_writer.h"
#include "tests/support/td0_writer.h"

static struct draft draft;

static void make_plain(struct sample *plain)
{
    struct sample extended;
    sample_make(&extended, "a.edsk", &model3);
    struct buffer file = cpcemu_from_edsk(&extended.image.content);
    ck_assert_int_eq(sample_open(plain, file.bytes, file.size, NULL), 0);
    sample_adopt(plain, &model3);
    buffer_free(&file);
    sample_free(&extended);
}

START_TEST(a_plain_image_is_written_in_place)
{
    static const uint8_t zeros[256];
    struct sample sample;
    make_plain(&sample);
    ck_assert_str_eq(disk_container_name(sample.disk), "cpcemu");
    ck_assert_uint_eq(sample_unreadable(&sample.view), 0);
    ck_assert_int_eq(disk_write_sector(sample.disk, 7, 0, 3, zeros, VFS_MARK_DELETED), 0);
    ck_assert_int_eq(disk_flush(sample.disk), 0);
    ck_assert_uint_le(sample_changed_bytes(&sample), 257);
    sample_reopen(&sample, NULL);
    struct vfs_sector sector = disk_track(sample.disk, 7, 0).sectors[3];
    ck_assert_int_eq(sector.mark, VFS_MARK_DELETED);
    ck_assert_mem_eq(sector.data, zeros, sizeof zeros);
    sample_free(&sample);
}
END_TEST

START_TEST(a_plain_image_grows_but_keeps_its_track_size)
{
    struct sample sample;
    make_plain(&sample);
    draft_track(&draft, &mixed_density, 3, 0);
    ck_assert_int_eq(disk_format_track(sample.disk, 3, 0, &draft.track), -ENOTSUP);
    draft_track(&draft, &pc320, 42, 1);
    draft.sectors[1].size = 256;
    ck_assert_int_eq(disk_format_track(sample.disk, 42, 1, &draft.track), -ENOTSUP);
    draft.sectors[1].size = 512;
    draft.sectors[2].data = NULL;
    ck_assert_int_eq(disk_format_track(sample.disk, 42, 1, &draft.track), 0);
    sample_reopen(&sample, &model3);
    ck_assert_str_eq(disk_container_name(sample.disk), "cpcemu");
    ck_assert_uint_eq(sample.image.content.size, 256 + 43 * 2 * (256 + 18 * 256));
    ck_assert_ptr_null(disk_unwritable_reason(sample.disk));
    ck_assert_uint_eq(sample_unreadable(&sample.view), 0);
    assert_same_track(disk_track(sample.disk, 42, 1), draft.track);
    sample_free(&sample);
}
END_TEST

/* One track of 128-byte sectors. Byte n of its data is n / 256. */
static void open_odd_track(struct sample *sample)
{
    struct buffer file = {0};
    buffer_append(&file, "EXTENDED", 8);
    buffer_resize(&file, 48);
    PUT(&file, 1, 0x81, 0, 0, 7);
    buffer_resize(&file, 256);
    buffer_append(&file, "Track-Info", 10);
    buffer_resize(&file, 256 + 19);
    PUT(&file, 1, 0, 8, 0, 0);
    PUT(&file, 0, 0, 1, 0, 0x80, 0x40, 0, 1);   /* deleted; two readings that agree */
    PUT(&file, 0, 0, 2, 0, 0x00, 0x00, 128, 1); /* three readings that differ */
    PUT(&file, 0, 0, 3, 0, 0x20, 0x20, 128, 0); /* a bad CRC */
    PUT(&file, 0, 0, 4, 0, 0x20, 0x00, 128, 0); /* a bad ID */
    PUT(&file, 0, 0, 5, 0, 0x01, 0x01, 128, 0); /* no data field */
    PUT(&file, 0, 0, 6, 0, 0x00, 0x00, 100, 0); /* stored in part */
    PUT(&file, 0, 0, 7, 0, 0x00, 0x00, 156, 0); /* with its gap */
    PUT(&file, 0, 0, 8, 0, 0x00, 0x00, 0, 9);   /* past the block */
    buffer_resize(&file, 512);
    for (unsigned i = 0; i < 6 * 256; i++) {
        PUT(&file, i / 256);
    }
    buffer_append(&file, "Offset-Info\r\n", 13);
    ck_assert_int_eq(sample_open(sample, file.bytes, file.size, NULL), 0);
    buffer_free(&file);
}

START_TEST(statuses_and_weak_sectors_are_read)
{
    struct sample sample;
    open_odd_track(&sample);
    struct vfs_track track = disk_track(sample.disk, 0, 0);
    ck_assert_uint_eq(track.count, 7);
    const struct vfs_sector *sectors = track.sectors;
    ck_assert(sectors[0].mark == VFS_MARK_DELETED && !sectors[0].bad_crc);
    ck_assert(!sectors[0].double_density && sectors[1].bad_crc && sectors[2].bad_crc);
    ck_assert(sectors[3].id == 5 && sectors[3].data == NULL && sectors[4].data == NULL);
    ck_assert(!sectors[5].bad_crc && sectors[5].data[0] == 4 && sectors[6].data == NULL);
    sample_free(&sample);
}
END_TEST

START_TEST(a_write_heals_a_weak_sector_and_keeps_the_rest)
{
    static const uint8_t data[128] = {1, 2, 3};
    struct sample sample;
    open_odd_track(&sample);
    size_t size = sample.image.content.size;
    static const unsigned written[] = {1, 2, 5};
    for (size_t i = 0; i < 3; i++) {
        ck_assert_int_eq(disk_write_sector(sample.disk, 0, 0, written[i], data, VFS_MARK_DATA), 0);
    }
    ck_assert_int_eq(disk_write_sector(sample.disk, 0, 0, 4, data, VFS_MARK_DATA), -EIO);
    sample_reopen(&sample, NULL);
    ck_assert_uint_eq(sample.image.content.size, size);
    for (size_t i = 0; i < 3; i++) {
        struct vfs_sector sector = disk_track(sample.disk, 0, 0).sectors[written[i]];
        ck_assert(!sector.bad_crc && memcmp(sector.data, data, sizeof data) == 0);
    }
    sample_free(&sample);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_plain_image_is_written_in_place);
    tcase_add_test(tests, a_plain_image_grows_but_keeps_its_track_size);
    tcase_add_test(tests, statuses_and_weak_sectors_are_read);
    tcase_add_test(tests, a_write_heals_a_weak_sector_and_keeps_the_rest);
}
