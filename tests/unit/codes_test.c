/* The serial terminal: what each code does to the screen, and to the plain text. */
#include <string.h>

#include "emulator/console/ascii.h"
#include "emulator/console/output/codes.h"
#include "fslib/base/bytes.h"
#include "tests/support/suite.h"

static struct screen screen;
static struct transcript transcript;
static struct codes codes;

static void start(void)
{
    screen_resize(&screen, SCREEN_SERIAL_ROWS, SCREEN_MAX_COLUMNS);
    codes = (struct codes){.screen = &screen, .transcript = &transcript};
}

static void send(const char *bytes)
{
    for (; *bytes != '\0'; bytes++) {
        codes_put(&codes, (uint8_t)*bytes);
    }
}

/* The rows, without trailing spaces or rows, joined by '|'. */
static const char *shown(void)
{
    static char text[SCREEN_MAX_ROWS * (SCREEN_MAX_COLUMNS + 1) + 1];
    size_t length = 0;
    for (int row = 0; row < screen.rows; row++) {
        for (int column = 0; column < screen.columns; column++) {
            text[length++] = (char)screen.cells[row][column].character;
        }
        while (length > 0 && text[length - 1] == ' ') {
            length--;
        }
        text[length++] = '|';
    }
    while (length > 0 && text[length - 1] == '|') {
        length--;
    }
    text[length] = '\0';
    return text;
}

static const char *plain_text(void)
{
    ck_assert_int_eq(buffer_append(&transcript.unsent, "", 1), 0);
    return (const char *)transcript.unsent.bytes;
}

struct example {
    const char *sent, *expected;
};

#define THREE_ROWS "one\r\ntwo\r\nsix"

static const struct example screens[] = {
    {"ab\bc\tx\r\ny", "ac      x|y"},
    {"\xC1\xC2\x7F\a", "AB"},
    /* VT52 and Heath */
    {"\033Y\"#x", "||   x"},
    {"\033B\033B\033C\033A\033C\033Dx", "| x"},
    {THREE_ROWS "\033Y!!\033K", "one|t|six"},
    {THREE_ROWS "\033Y!!\033J", "one|t"},
    {THREE_ROWS "\033H\033Ix", "x|one|two|six"},
    {THREE_ROWS "\033Y! \033Lx", "one|x|two|six"},
    {THREE_ROWS "\033Y! \033M", "one|six"},
    {THREE_ROWS "\033Ex", "x"},
    {"\033Y  \033=ab\033b7c", "abc"},
    {"a\033j\r\nb\033kc", "ac|b"},
    /* ADM-3A */
    {"\033=\"#x", "||   x"},
    {THREE_ROWS "\x1Ax", "x"},
    {THREE_ROWS "\x1E\x0Cx\n\n\x0By", "oxe|twy|six"},
    {THREE_ROWS "\033=!!\033T\033E", "one||t|six"},
    /* Hazeltine 1500: the column comes first, and small numbers have two spellings */
    {"~\x11\x03\x02x", "||   x"},
    {"~\x11\x63\x62x", "||   x"},
    {"~\x11\x01\x21\x10x", "|  x"},
    {THREE_ROWS "~\x1Cx", "x"},
    {THREE_ROWS "~\x12~\x0B~\x13", "one|six"},
    {THREE_ROWS "~\x0C~\x1Ax", "one|x|two|six"},
    {THREE_ROWS "~\x11\x01\x01~\x0F", "one|t|six"},
    {THREE_ROWS "~\x11\x01\x01~\x18", "one|t"},
    {"a~b~~\r\nc", "a~b~~|c"},
    /* ANSI */
    {"\033[3;4Hx\033[2A\033[2Dy", "  y||   x"},
    {THREE_ROWS "\033[2Jx", "x"},
    {THREE_ROWS "\033[2;2H\033[1K\033[?25;99999999999999l", "one|  o|six"},
};

START_TEST(codes_draw)
{
    start();
    send(screens[_i].sent);
    ck_assert_str_eq(shown(), screens[_i].expected);
}
END_TEST

static const struct example texts[] = {
    {"a\r\nb\n\rc\r\r\n\r\nd", "a\nb\nc\n\nd"},
    {"first\rsecond", "first\nsecond"},
    {"ab\b \bc\td", "ac\td"},
    {"a\r\n\b\bb", "a\nb"},
    {"a\033Y (b\033Y%%c", "a b\nc"},
    {"a\033[7m\033]\a\x01\x9B"
     "Hb",
     "a b"},
};

START_TEST(plain_text_has_no_codes)
{
    start();
    send(texts[_i].sent);
    ck_assert_str_eq(plain_text(), texts[_i].expected);
}
END_TEST

START_TEST(a_full_line_wraps_only_when_more_follows)
{
    start();
    for (int i = 0; i < 2 * SCREEN_MAX_COLUMNS; i++) {
        send("x");
    }
    send("\033K\r\ny");
    ck_assert_int_eq(screen.cells[1][SCREEN_MAX_COLUMNS - 1].character, 'x');
    ck_assert_int_eq(screen.cells[2][0].character, 'y');
}
END_TEST

START_TEST(the_last_row_scrolls)
{
    start();
    send("gone\r\nkept");
    for (int i = 1; i < SCREEN_SERIAL_ROWS; i++) {
        send("\n");
    }
    ck_assert_str_eq(shown(), "kept");
}
END_TEST

START_TEST(styles_are_kept_by_cell)
{
    static const uint32_t styles[] = {SCREEN_INVERSE, 0, SCREEN_BOLD, 0,
                                      SCREEN_UNDERLINE | SCREEN_INVERSE};
    start();
    send("\033pa\033qb~\x1Fx~\x19y\033[4;7mz");
    for (size_t i = 0; i < COUNT_OF(styles); i++) {
        ck_assert_uint_eq(screen.cells[0][i].style, styles[i]);
    }
}
END_TEST

START_TEST(a_prompt_may_end_in_a_tilde)
{
    start();
    send("a~");
    codes_settle(&codes);
    ck_assert_str_eq(shown(), "a~");
}
END_TEST

START_TEST(random_bytes_stay_on_the_screen_and_plain)
{
    uint64_t seed = 1;
    start();
    for (int i = 0; i < 200000; i++) {
        uint8_t byte = random_below(&seed, 4) == 0 ? ASCII_ESCAPE : random_below(&seed, 256);
        codes_put(&codes, byte);
    }
    ck_assert_uint_lt(screen.row, screen.rows);
    ck_assert_uint_lt(screen.column, screen.columns);
    size_t controls = 0;
    for (const char *next = plain_text(); *next != '\0'; next++) {
        controls += !is_printable((uint8_t)*next) && *next != '\n' && *next != '\t';
    }
    ck_assert_uint_eq(controls, 0);
}
END_TEST

START_TEST(graphics_become_unicode)
{
    transcript_put(&transcript, screen_block_character(0x01));
    transcript_put(&transcript, screen_block_character(0x15));
    transcript_put(&transcript, screen_block_character(0x16));
    transcript_put(&transcript, screen_block_character(0x3E));
    transcript_put(&transcript, screen_pc_character(0x1F));
    transcript_put(&transcript, screen_pc_character(0x80));
    transcript_put(&transcript, screen_pc_character(0xC9));
    transcript_put(&transcript, screen_pc_character(0xFE));
    transcript_put(&transcript, 0x9B);
    ck_assert_str_eq(plain_text(), "\U0001FB00▌\U0001FB14\U0001FB3B▼Ç╔■");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, codes_draw, 0, COUNT_OF(screens));
    tcase_add_loop_test(tests, plain_text_has_no_codes, 0, COUNT_OF(texts));
    tcase_add_test(tests, a_full_line_wraps_only_when_more_follows);
    tcase_add_test(tests, the_last_row_scrolls);
    tcase_add_test(tests, styles_are_kept_by_cell);
    tcase_add_test(tests, a_prompt_may_end_in_a_tilde);
    tcase_add_test(tests, random_bytes_stay_on_the_screen_and_plain);
    tcase_add_test(tests, graphics_become_unicode);
}
