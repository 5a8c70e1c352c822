#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/start/cmd.h"
#include "tests/support/suite.h"

enum { FILE_BYTES = 384, FIXUPS = 256, MEMORY_BYTES = 0x1000, UNTOUCHED = 0xEE };

/* Two paragraphs of shared code, one of data that wants 4 to 9, and one fix-up. */
static void make_program(uint8_t bytes[FILE_BYTES])
{
    static const uint8_t groups[] = {9, 2, 0, 0, 0, 0, 0, 0, 0, 2, 1, 0, 0, 0, 4, 0, 9, 0};
    static const uint8_t data_segment_into_code[] = {0x12, 1, 0, 3};
    memset(bytes, 0, FILE_BYTES);
    memcpy(bytes, groups, sizeof groups);
    bytes[0x7D] = FIXUPS / 128;
    bytes[0x7F] = CMD_HAS_FIXUPS;
    memset(bytes + 128, 'C', 32);
    memset(bytes + 160, 'D', 16);
    memcpy(bytes + FIXUPS, data_segment_into_code, sizeof data_segment_into_code);
}

START_TEST(groups_load_at_their_bases_with_fixups)
{
    uint8_t bytes[FILE_BYTES];
    uint8_t memory[MEMORY_BYTES];
    struct cmd_file file;
    make_program(bytes);
    memset(memory, UNTOUCHED, sizeof memory);
    ck_assert_int_eq(cmd_parse(&file, bytes, sizeof bytes, NULL), 0);
    ck_assert_uint_eq(file.groups[CMD_CODE].maximum, 2);
    ck_assert_uint_eq(file.groups[CMD_DATA].maximum, 9);
    ck_assert(!file.groups[CMD_STACK].present);

    file.groups[CMD_CODE].base = 0x10;
    file.groups[CMD_DATA].base = 0x20;
    ck_assert_int_eq(cmd_load(&file, memory, sizeof memory, NULL), 0);
    ck_assert_uint_eq(get_le16(memory + 0x113), 0x4343 + 0x20);
    ck_assert_uint_eq(memory[0x11F], 'C');
    ck_assert_uint_eq(memory[0x120], UNTOUCHED);
    ck_assert_uint_eq(memory[0x20F], 'D');
    ck_assert_uint_eq(memory[0x23F], 0);
    ck_assert_uint_eq(memory[0x240], UNTOUCHED);

    file.groups[CMD_DATA].base = 0xFD;
    ck_assert_int_eq(cmd_load(&file, memory, sizeof memory, NULL), -ENOMEM);
}
END_TEST

static const struct {
    size_t offset;
    uint8_t value;
    const char *reason;
} faults[] = {
    {0, 0, "no code"},
    {0, 10, "unknown or repeated"},
    {9, 1, "unknown or repeated"},
    {2, 1, "shorter"},
    {0x7D, 4, "outside the file"},
    {FIXUPS, 0x13, "outside its groups"},
    {FIXUPS + 3, 15, "outside its groups"},
};

START_TEST(a_faulty_file_is_refused_with_the_reason)
{
    uint8_t bytes[FILE_BYTES];
    struct cmd_file file;
    struct vfs_error error;
    make_program(bytes);
    bytes[faults[_i].offset] = faults[_i].value;
    ck_assert_int_eq(cmd_parse(&file, bytes, sizeof bytes, &error), -ENOEXEC);
    ck_assert_ptr_nonnull(strstr(error.text, faults[_i].reason));
}
END_TEST

START_TEST(mangled_files_stay_within_their_buffers)
{
    uint64_t seed = 86;
    unsigned loaded = 0;
    uint8_t memory[MEMORY_BYTES];
    for (int round = 0; round < 20000; round++) {
        uint8_t whole[FILE_BYTES];
        make_program(whole);
        for (int i = 0; i < 4; i++) {
            whole[random_below(&seed, FILE_BYTES)] = random_below(&seed, 256);
        }
        size_t size = 1 + random_below(&seed, FILE_BYTES);
        uint8_t *bytes = malloc(size);
        struct cmd_file file;
        memcpy(bytes, whole, size);
        if (cmd_parse(&file, bytes, size, NULL) == 0) {
            loaded += cmd_load(&file, memory, sizeof memory, NULL) == 0;
        }
        free(bytes);
    }
    ck_assert_uint_gt(loaded, 1000);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, groups_load_at_their_bases_with_fixups);
    tcase_add_loop_test(tests, a_faulty_file_is_refused_with_the_reason, 0, COUNT_OF(faults));
    tcase_add_test(tests, mangled_files_stay_within_their_buffers);
}
