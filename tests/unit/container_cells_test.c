/* Tracks of bit cells that no controller would write. */
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/container/recorded/cells.h"
#include "tests/support/suite.h"

/* Of single density at twice its rate, where a byte has four bytes of cells. */
enum {
    SIZE = 128,
    WIDE = 4,
    DATA_FIELD = 1 + SIZE + 2,
    ID_TO_DATA = 7 + 11 + 6,
    PLACE_BITS = 0xFFFFF
};

START_TEST(a_bad_field_that_touches_the_next_mark_cannot_be_written)
{
    static struct cells cells = {.size = 4000};
    static uint8_t data[SIZE] = {1};
    struct track *track = calloc(1, sizeof *track);
    for (uint8_t id = 1; id <= 2; id++) {
        struct vfs_sector sector = {.id = id, .mark = VFS_MARK_DATA, .size = SIZE, .data = data};
        ck_assert_int_eq(track_add(track, &sector, 0), 0);
    }
    cells_format(&cells, track, 2);
    /* The zero byte before the second ID moves onto the last half byte of the first CRC. */
    size_t to = (track->places[0] & PLACE_BITS) / CHAR_BIT + DATA_FIELD * WIDE - WIDE / 2;
    size_t from = (track->places[1] & PLACE_BITS) / CHAR_BIT - (ID_TO_DATA + 1) * WIDE;
    memmove(cells.bytes + to, cells.bytes + from, cells.size - from);
    track_free(track);

    track = calloc(1, sizeof *track);
    ck_assert_int_eq(cells_decode(&cells, track), 0);
    ck_assert_uint_eq(track->count, 2);
    ck_assert(track->sectors[0].bad_crc && !track->sectors[1].bad_crc);
    ck_assert_uint_eq(track->places[0], NO_PLACE);
    track_free(track);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_bad_field_that_touches_the_next_mark_cannot_be_written);
}
