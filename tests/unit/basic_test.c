/* Tokenised BASIC programs and WordStar documents as text. The numbers and the spacing are what
 * the real interpreters' SAVE ,A gave. */
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/vintagefs.h"
#include "tests/support/suite.h"

enum { ON_Z80 = 0x61, ON_8086 = 0x0C }; /* the high byte of a line's address */

struct example {
    enum vfs_family family;
    uint8_t page;
    const char *code;
    size_t size;
    const char *wanted; /* NULL: left alone */
};

#define CODE(text) (text), sizeof(text) - 1

static const struct example lines[] = {
    {VFS_MOS80, ON_Z80, CODE("\221A\362\377\205(\022)"), "10 PRINT A+INT(1)\n"},
    {VFS_MOS80, ON_Z80, CODE("\213 A \317 \016\024\0:\242\016\036\0"), "10 IF A THEN 20 ELSE 30\n"},
    {VFS_MOS80, ON_Z80, CODE("\264\362 A:\265:\217\333 \221"), "10 WHILE A:WEND' \221\n"},
    {VFS_MOS80, ON_Z80, CODE("\221\013\377\001;\014\315\253;\017\310;\034\071\060"),
     "10 PRINT &O777;&HABCD;200;12345\n"},
    {VFS_MOS80, ON_Z80, CODE("\221 \035\333\017\111\202;\035\0\0\172\212"),
     "10 PRINT 3.14159;1000!\n"},
    {VFS_DOS86, ON_8086, CODE("\221 \035\333\017\111\202"), "10 PRINT 3.141593\n"},
    {VFS_DOS86, ON_8086, CODE("\221 \037\0\0\0\0\0\0\0\200"), "10 PRINT .5#\n"},
    {VFS_CPM, ON_Z80, CODE("\204 \351,\":\":\221\n \022"), "10 DATA \351,\":\":PRINT\n\r 1\n"},
    {VFS_DOS86, ON_8086, CODE("A\347\022:\376\221(A,A),\023"), "10 A=1:CIRCLE(A,A),2\n"},
    {VFS_DOS86, ON_8086, CODE("A\360\022:\315"), NULL},
    {VFS_DOS86, ON_8086, CODE("A\360\022:\314"), "10 A=1:RESET\n"},
    {VFS_DOS86, ON_8086, CODE("\300"), "10 CLS\n"},
    {VFS_DOS86, ON_8086, CODE("\302 A"), NULL}, /* PUT or BSAVE */
    {VFS_LDOS, ON_Z80, CODE("\201I\3251\27510:\262\367(I):\207"),
     "10 FORI=1TO10:PRINTCHR$(I):NEXT\n"},
    {VFS_LDOS, ON_Z80, CODE("\200:\217A\262B:\225\22120"), "10 END:IFAPRINTBELSEGOSUB20\n"},
    {VFS_LDOS, ON_Z80, CODE("\217A\262B"), NULL}, /* IF, or a Model 4's REM */
    {VFS_LDOS, ON_Z80, CODE("\237:\221\"x\":\n\221\341"), "10 CLS:PRINT\"x\":\n\rPRINT MEM\n"},
    {VFS_LDOS, ON_Z80, CODE("\262\"x\""), "10 PRINT\"x\"\n"},
};

static struct buffer program_of(const struct example *example)
{
    struct buffer program = {0};
    buffer_append(&program, (uint8_t[]){0xFF, 1, example->page, 10, 0}, 5);
    buffer_append(&program, example->code, example->size);
    buffer_resize(&program, program.size + 3);
    return program;
}

static int list(enum vfs_family family, struct buffer program, const char *wanted)
{
    uint8_t *text = NULL;
    size_t size = 0;
    bool loads_back = false;
    int result = vfs_basic_to_host(family, program.bytes, program.size, &text, &size, &loads_back);
    if (result > 0 && wanted != NULL) {
        ck_assert_msg(size == strlen(wanted) && memcmp(text, wanted, size) == 0, "%.*s", (int)size,
                      text);
    }
    free(text);
    buffer_free(&program);
    return result + loads_back;
}

START_TEST(a_line_is_listed_in_its_own_dialect)
{
    const struct example *example = &lines[_i];
    ck_assert_int_eq(list(example->family, program_of(example), example->wanted),
                     example->wanted != NULL ? 2 : 0);
}
END_TEST

START_TEST(a_listing_that_would_not_load_says_so)
{
    char code[128] = "";
    for (size_t i = 0; i < sizeof code; i++) {
        code[i] = i % 2 == 0 ? '\221' : ':';
    }
    struct example too_long = {VFS_MOS80, ON_Z80, code, sizeof code, NULL};
    ck_assert_int_eq(list(VFS_MOS80, program_of(&too_long), NULL), 1);

    struct buffer carrier = program_of(&lines[0]);
    for (int i = 0; i < 3; i++) {
        buffer_append(&carrier, code, sizeof code);
    }
    ck_assert_int_eq(list(VFS_MOS80, carrier, lines[0].wanted), 1);
}
END_TEST

START_TEST(protected_cut_and_random_files_are_left_alone)
{
    struct buffer program = program_of(&lines[0]);
    program.bytes[0] = 0xFE;
    ck_assert_int_eq(list(VFS_MOS80, program, NULL), 0);
    program = program_of(&lines[0]);
    program.size -= 4;
    ck_assert_int_eq(list(VFS_MOS80, program, NULL), 0);
    uint64_t seed = 1;
    for (int round = 0; round < 4000; round++) {
        program = (struct buffer){0};
        buffer_resize(&program, 1024);
        random_fill(&seed, program.bytes, program.size);
        program.bytes[0] = 0xFF;
        ck_assert_int_eq(list(VFS_LDOS + round % 4, program, NULL), 0);
    }
}
END_TEST

START_TEST(a_line_that_goes_on_converts_both_ways)
{
    static const char *const stored[] = {"10 A=1:\nB=\"\001\"\r", "10 A=1:\n\rB=\"\001\"\r\n\032"};
    static const char shown[] = "10 A=1:\n\rB=\"\001\"\n";
    enum vfs_family family = _i == 0 ? VFS_LDOS : VFS_CPM;
    struct buffer out = {0};
    ck_assert(vfs_text_to_host(family, (const uint8_t *)stored[_i], strlen(stored[_i]), &out.bytes,
                               &out.size) > 0);
    ck_assert(out.size == strlen(shown) && memcmp(out.bytes, shown, out.size) == 0);
    buffer_free(&out);
    ck_assert(
        vfs_text_to_disk(family, (const uint8_t *)shown, strlen(shown), &out.bytes, &out.size) > 0);
    ck_assert(out.size == strlen(stored[_i]) && memcmp(out.bytes, stored[_i], out.size) == 0);
    buffer_free(&out);
}
END_TEST

static const char *const documents[][2] = {
    {"Wor\344 \240wraps \215\n\002her\345\002 no\037\215\nw.\r\n\032\032",
     "Word  wraps \nhere no-\nw.\n"},
    {"plain text\r\n\032", NULL},
    {"le caf\303\251 est bon\r\n", NULL},
    {"\303\001\002\215\n\003\004", NULL},
};

START_TEST(wordstar_is_cleaned)
{
    const char *wanted = documents[_i][1];
    struct buffer out = {0};
    ck_assert_int_eq(vfs_wordstar_to_host((const uint8_t *)documents[_i][0],
                                          strlen(documents[_i][0]), &out.bytes, &out.size),
                     wanted != NULL);
    ck_assert(wanted == NULL ||
              (out.size == strlen(wanted) && memcmp(out.bytes, wanted, out.size) == 0));
    buffer_free(&out);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_line_is_listed_in_its_own_dialect, 0, COUNT_OF(lines));
    tcase_add_test(tests, a_listing_that_would_not_load_says_so);
    tcase_add_test(tests, protected_cut_and_random_files_are_left_alone);
    tcase_add_loop_test(tests, a_line_that_goes_on_converts_both_ways, 0, 2);
    tcase_add_loop_test(tests, wordstar_is_cleaned, 0, COUNT_OF(documents));
}
