/* Text between the disk's line ends and the host's. */
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/vintagefs.h"
#include "tests/support/suite.h"

enum { RECORD = 128, CONTROL_Z = 0x1A };

typedef int convert_fn(enum vfs_family family, const uint8_t *in, size_t size, uint8_t **out,
                       size_t *out_size);

struct example {
    enum vfs_family family;
    const char *given;
    const char *wanted; /* NULL: left alone */
};

static const struct example to_host[] = {
    {VFS_LDOS, "one\rtwo\r", "one\ntwo\n"},
    {VFS_LDOS, "no end", "no end"},
    {VFS_LDOS, "one\r\ntwo\r\n", NULL},
    {VFS_LDOS, "one\r\032", NULL},
    {VFS_CPM, "one\r\n\ttwo\f\r\n\032\032\032", "one\n\ttwo\f\n"},
    {VFS_MOS80, "one\r\n", "one\n"},
    {VFS_DOS86, "\032", ""},
    {VFS_DOS86, "bare\nfeed\r\n", NULL},
    {VFS_DOS86, "bare\rreturn\r\n", NULL},
    {VFS_DOS86, "cut\r", NULL},
    {VFS_DOS86, "one\r\n\032and data", NULL},
    {VFS_MOS80, "WordSta\362 \215\n\032", NULL},
    {VFS_MOS80, "\377tokens", NULL},
    {VFS_CPM, "", NULL},
    {VFS_CPM, "cat\342\200\231s\r\n\032", "cat\342\200\231s\n"},
    {VFS_LDOS, "caf\351\r", "caf\351\n"},
    {VFS_LDOS, "\277\260\214a\r", NULL},
    {VFS_CPM, "\357\273\277marked\r\n", NULL},
};

static const struct example to_disk[] = {
    {VFS_LDOS, "one\ntwo\n", "one\rtwo\r"},
    {VFS_LDOS, "one\r\ntwo\r\n", "one\rtwo\r"},
    {VFS_LDOS, "\357\273\277one\r\ntwo\n", "one\rtwo\r"},
    {VFS_LDOS, "one\rtwo\r", NULL},
    {VFS_CPM, "one\ntwo", "one\r\ntwo\032"},
    {VFS_MOS80, "one\r\n", "one\r\n\032"},
    {VFS_DOS86, "\357\273\277one\n", "one\r\n\032"},
    {VFS_DOS86, "\357\273\277", ""},
    {VFS_DOS86, "one\r\n\032", NULL},
    {VFS_DOS86, "caf\303\251\n", "caf\303\251\r\n\032"},
    {VFS_DOS86, "\320\264\320\260\n", "\320\264\320\260\r\n\032"},
    {VFS_MOS80, "caf\351\n", "caf\351\r\n\032"},
    {VFS_MOS80, "one\rtwo\r", "one\r\ntwo\r\n\032"},
    {VFS_MOS80, "over\rprint\n", NULL},
    {VFS_MOS80, "WordSta\362 wraps \215\nhere\r\n", NULL},
    {VFS_MOS80, "\303\315\311\n", NULL},
    {VFS_LDOS, "10 A=1:\nB=2\r", NULL},
    {VFS_DOS86, "\377\376a", NULL},
    {VFS_DOS86, "", NULL},
};

static void check_bytes(convert_fn *convert, const struct example *example, size_t given_size)
{
    uint8_t *out = NULL;
    size_t size = 0;
    int result = convert(example->family, (const uint8_t *)example->given, given_size, &out, &size);
    ck_assert_int_eq(result, example->wanted != NULL);
    if (example->wanted != NULL) {
        ck_assert_uint_eq(size, strlen(example->wanted));
        ck_assert_mem_eq(out, example->wanted, size);
    }
    free(out);
}

START_TEST(disk_text_reaches_the_host)
{
    check_bytes(vfs_text_to_host, &to_host[_i], strlen(to_host[_i].given));
}
END_TEST

START_TEST(host_text_reaches_the_disk)
{
    check_bytes(vfs_text_to_disk, &to_disk[_i], strlen(to_disk[_i].given));
}
END_TEST

START_TEST(leftovers_are_dropped_from_the_last_record_only)
{
    char data[2 * RECORD] = "one\r\n\032left\377over";
    check_bytes(vfs_text_to_host, &(struct example){VFS_CPM, data, "one\n"}, RECORD);
    check_bytes(vfs_text_to_host, &(struct example){VFS_CPM, data, "one\n"}, sizeof data);
    data[RECORD] = 'x';
    check_bytes(vfs_text_to_host, &(struct example){VFS_CPM, data, NULL}, sizeof data);
}
END_TEST

START_TEST(a_program_that_opens_with_control_z_is_no_empty_text)
{
    const char program[RECORD] = "\032\023\311";
    check_bytes(vfs_text_to_host, &(struct example){VFS_MOS80, program, NULL}, sizeof program);
}
END_TEST

START_TEST(utf16_is_stored_as_utf8)
{
    const char little[] = "\377\376a\0\031\040\075\330\000\336\r\0\n\0";
    const char big[] = "\376\377\0a\040\031\330\075\336\000\0\n";
    const char broken[] = "\377\376a\0\075\330\n\0";
    const char *wanted = "a\342\200\231\360\237\230\200\r";
    check_bytes(vfs_text_to_disk, &(struct example){VFS_LDOS, little, wanted}, sizeof little - 1);
    check_bytes(vfs_text_to_disk, &(struct example){VFS_LDOS, big, wanted}, sizeof big - 1);
    check_bytes(vfs_text_to_disk, &(struct example){VFS_LDOS, broken, NULL}, sizeof broken - 1);
}
END_TEST

static const struct example warnings[] = {
    {VFS_CPM, "plain\n", NULL},
    {VFS_CPM, "the disk's own\r\n\032", NULL},
    {VFS_CPM, "caf\351\n", "may not show"},
    {VFS_CPM, "a stray \001 control\n", "exactly as it is"},
    {VFS_CPM, "over\rprint\n", "exactly as it is"},
};

START_TEST(nothing_doubtful_is_stored_in_silence)
{
    const struct example *example = &warnings[_i];
    const char *warning =
        vfs_text_warning(example->family, (const uint8_t *)example->given, strlen(example->given));
    ck_assert_int_eq(warning != NULL, example->wanted != NULL);
    ck_assert(warning == NULL || (example->wanted && strstr(warning, example->wanted) != NULL));
}
END_TEST

START_TEST(whatever_is_converted_converts_back)
{
    static const char alphabet[] = "aaaa\351\215b \t\r\r\n\n\032";
    uint64_t seed = 1;
    unsigned converted = 0;
    for (int round = 0; round < 20000; round++) {
        enum vfs_family family = round % 2 == 0 ? VFS_LDOS : VFS_CPM;
        uint8_t data[8];
        for (size_t i = 0; i < sizeof data; i++) {
            data[i] = (uint8_t)alphabet[random_below(&seed, sizeof alphabet - 1)];
        }
        struct buffer text = {0};
        struct buffer back = {0};
        if (vfs_text_to_host(family, data, sizeof data, &text.bytes, &text.size) == 1 &&
            text.size > 0) {
            ck_assert(vfs_text_to_disk(family, text.bytes, text.size, &back.bytes, &back.size) > 0);
            size_t length = back.size - (back.bytes[back.size - 1] == CONTROL_Z);
            ck_assert(length <= sizeof data && memcmp(back.bytes, data, length) == 0);
            ck_assert(length == sizeof data || data[length] == CONTROL_Z);
            converted++;
        }
        buffer_free(&text);
        buffer_free(&back);
    }
    ck_assert_uint_gt(converted, 1000);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, disk_text_reaches_the_host, 0, COUNT_OF(to_host));
    tcase_add_loop_test(tests, host_text_reaches_the_disk, 0, COUNT_OF(to_disk));
    tcase_add_test(tests, leftovers_are_dropped_from_the_last_record_only);
    tcase_add_test(tests, a_program_that_opens_with_control_z_is_no_empty_text);
    tcase_add_test(tests, utf16_is_stored_as_utf8);
    tcase_add_loop_test(tests, nothing_doubtful_is_stored_in_silence, 0, COUNT_OF(warnings));
    tcase_add_test(tests, whatever_is_converted_converts_back);
}
