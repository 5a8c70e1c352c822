/* An entry that is made in pieces has the bytes of one that is made at once. */
#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/state/history/entry.h"
#include "tests/support/steps.h"

enum { PIECE = DELTA_PIECE_BYTES, LONGEST_STRETCH = 700, FILLINGS = 4 };

/* Noise makes one run, so some of these deltas end just before, at and after a piece's end. */
static const size_t sizes[] = {0, 1, 23, 24, 65, PIECE - 9, PIECE - 8, PIECE - 7, 5 * PIECE + 1};

static int collect(void *context, const uint8_t *bytes, size_t size)
{
    ck_assert_uint_le(size, PIECE);
    return buffer_append(context, bytes, size);
}

static void expect_same_entry(const struct buffer *image)
{
    struct entry one = {0};
    struct entry other = {0};
    struct buffer at_once = {0};
    struct buffer in_pieces = {0};
    ck_assert_int_eq(entry_put_between(&at_once, &one, NULL, image), 0);
    ck_assert_int_eq(entry_in_pieces(&other, image, collect, &in_pieces), 0);
    ck_assert(buffer_equals(&at_once, &in_pieces));
    buffer_free(&at_once);
    buffer_free(&in_pieces);
}

START_TEST(pieces_make_the_same_entry)
{
    uint64_t seed = (uint64_t)_i;
    struct buffer image = {0};
    ck_assert_int_eq(buffer_resize(&image, sizes[_i]), 0);
    expect_same_entry(&image);
    random_fill(&seed, image.bytes, image.size);
    expect_same_entry(&image);
    for (size_t at = 0, size = 0; at < image.size; at += size) {
        size = min_size(1 + random_below(&seed, LONGEST_STRETCH), image.size - at);
        int filling = (int)random_below(&seed, FILLINGS);
        if (filling < FILLINGS - 1) {
            memset(image.bytes + at, filling, size);
        }
    }
    expect_same_entry(&image);
    buffer_free(&image);
}
END_TEST

static int fail_at_zero(void *context, const uint8_t *bytes, size_t size)
{
    (void)bytes;
    (void)size;
    int *left = context;
    return (*left)-- == 0 ? -ENOSPC : 0;
}

START_TEST(nothing_follows_a_piece_that_failed)
{
    uint64_t seed = 1;
    struct buffer image = {0};
    ck_assert_int_eq(buffer_resize(&image, PIECE), 0);
    random_fill(&seed, image.bytes, image.size);
    int left = _i;
    ck_assert_int_eq(entry_in_pieces(&(struct entry){0}, &image, fail_at_zero, &left), -ENOSPC);
    ck_assert_int_eq(left, -1);
    buffer_free(&image);
}
END_TEST

void add_tests(TCase *tests)
{
    enum { HEADER_TWO_PIECES_AND_TRAILER = 4 };
    tcase_add_loop_test(tests, pieces_make_the_same_entry, 0, COUNT_OF(sizes));
    tcase_add_loop_test(tests, nothing_follows_a_piece_that_failed, 0,
                        HEADER_TWO_PIECES_AND_TRAILER);
}
