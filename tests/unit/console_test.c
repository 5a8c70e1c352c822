/* When keys reach the guest, when it sleeps, and what a terminal is sent. */
#include <errno.h>
#include <limits.h>
#include <string.h>

#include "emulator/console/ascii.h"
#include "emulator/console/front.h"
#include "emulator/console/terminal/keycodes.h"
#include "emulator/console/terminal/paint.h"
#include "fslib/base/bytes.h"
#include "tests/support/suite.h"

enum { HZ = 4000000, QUICK = 40, SLOW = 2000, SECOND = 1000000 };

static uint64_t cycles;
static const struct clock guest_clock = {.cycles = &cycles, .hz = HZ};
static struct console console;
static uint32_t memory;
static unsigned stops, waits;

static void count_wait(void *context)
{
    (void)context;
    waits++;
}

static void count_stop(void *context)
{
    (void)context;
    stops++;
}

static bool end_the_run(void *context)
{
    (void)context;
    return false;
}

static void start(void)
{
    console_init(
        &console, &guest_clock,
        (struct console_host){.guest_waits = count_wait, .stop = count_stop, .sleep = end_the_run});
    console_watch(&console, &memory, sizeof memory);
}

static void type(const char *keys, enum key_origin origin)
{
    for (; *keys != '\0'; keys++) {
        keyboard_add(&console.keyboard, *keys, origin);
    }
}

/* A guest that polls at that interval, and adds `work` to its memory each time. */
static bool polls(unsigned count, unsigned interval, unsigned work)
{
    bool offered = false;
    for (unsigned i = 0; i < count && !offered && stops == 0; i++) {
        cycles += interval;
        memory += work;
        offered = console_poll(&console);
    }
    return offered;
}

static const char *keys_taken(void)
{
    static char keys[64];
    size_t count = 0;
    while (console_await(&console)) {
        keys[count++] = (char)console_take(&console);
    }
    keys[count] = '\0';
    return keys;
}

START_TEST(a_guest_that_prints_gets_no_type_ahead)
{
    start();
    type("x", _i ? KEY_SCRIPTED : KEY_PASTED);
    for (int i = 0; i < 1000; i++) {
        ck_assert(!polls(3, QUICK, 0));
        console_put(&console, '.');
    }
    ck_assert_int_eq(console_take(&console), -1);
    ck_assert(polls(20, QUICK, 0));
    ck_assert_int_eq(console_take(&console), 'x');
    ck_assert_int_eq(console_take(&console), -1);
}
END_TEST

START_TEST(a_guest_that_computes_neither_sleeps_nor_gets_keys)
{
    start();
    type("x", KEY_SCRIPTED);
    ck_assert(!polls(100000, SLOW, 1));
    ck_assert_uint_eq(stops + waits, 0);
    ck_assert(polls(10000, SLOW, 0));
    ck_assert_uint_eq(waits, 1);
}
END_TEST

START_TEST(a_guest_that_repeats_itself_sleeps_until_it_stops_repeating)
{
    start();
    polls(20, SLOW, 0);
    ck_assert_int_eq(console.rest, CONSOLE_ASLEEP);
    stops = 0;
    polls(1000, SLOW, 1);
    ck_assert_uint_eq(stops, 0);
}
END_TEST

START_TEST(a_delay_loop_runs_out_and_a_counting_wait_dozes)
{
    start();
    polls(HZ / QUICK, QUICK, 1);
    ck_assert_uint_eq(stops, 0);
    polls(10 * HZ / QUICK, QUICK, 1);
    ck_assert_int_eq(console.rest, CONSOLE_DOZING);
    stops = 0;
    type("x", KEY_SCRIPTED);
    ck_assert(polls(1, QUICK, 1));
}
END_TEST

START_TEST(a_pressed_key_reaches_a_game)
{
    start();
    type("x", KEY_PRESSED);
    ck_assert(polls(100, SLOW, 1));
}
END_TEST

START_TEST(overdue_keys_reach_a_guest_that_polls_as_it_prints)
{
    start();
    type("ab\r", KEY_PASTED);
    console.keyboard.first_since -= SECOND;
    for (const char *key = "ab\r"; *key != '\0'; key++) {
        console_put(&console, '.');
        ck_assert(polls(4, SLOW, 1));
        ck_assert_int_eq(console_take(&console), *key);
        console.keyboard.taken_at -= SECOND;
    }
}
END_TEST

START_TEST(pasted_lines_outlast_mere_printing_until_a_key_is_pressed)
{
    start();
    type("ab\r", KEY_PASTED);
    console.keyboard.first_since -= SECOND;
    ck_assert(!polls(3, SLOW, 1));
    console_put(&console, '.');
    type("x", KEY_PRESSED);
    ck_assert(polls(1, SLOW, 1));
    ck_assert_int_eq(console_take(&console), 'a');
}
END_TEST

START_TEST(a_slow_wait_is_known_again_only_if_it_answered_its_key)
{
    bool answers = _i;
    start();
    type("xyz", KEY_SCRIPTED);
    ck_assert(polls(UINT_MAX, SLOW, 1));
    console_take(&console);
    ck_assert(!polls(answers ? 3 : 100, SLOW + 1, 1));
    console_put(&console, 'x');
    ck_assert(!polls(1000, SLOW + 2, 1));
    ck_assert_int_eq(polls(40, SLOW, 1), answers);
}
END_TEST

START_TEST(only_a_persons_ctrl_c_interrupts)
{
    start();
    type("\x03", _i ? KEY_SCRIPTED : KEY_PRESSED);
    ck_assert_int_eq(console_peek(&console), _i ? -1 : CONTROL('C'));
}
END_TEST

START_TEST(ctrl_c_overtakes_keys_that_lie_untaken_and_loses_none)
{
    start();
    type("ab\x03z", KEY_PASTED);
    console.keyboard.first_since -= SECOND;
    ck_assert(console_poll(&console));
    ck_assert_str_eq(keys_taken(), "\x03"
                                   "abz");
}
END_TEST

START_TEST(a_serial_keyboard_sends_bytes)
{
    static const struct console_binding bindings[] = {{CONSOLE_UP, "\033A"}, {0}};
    static const int keys[] = {CONSOLE_UP, CONSOLE_DOWN, CONSOLE_F1, CONSOLE_BACKSPACE, 'x'};
    start();
    console_use_serial_keys(&console, bindings);
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        keyboard_add(&console.keyboard, keys[i], KEY_PRESSED);
    }
    ck_assert_str_eq(keys_taken(), "\033A\x18\bx");
    ck_assert_int_eq(console_read_key(&console), -ECANCELED);
}
END_TEST

static const struct console_question questions[] = {
    {"Date?", "%m/%d/%Y", 2990, 2999},
    {"Date?", "%m/%d/%Y", 1980, 1987},
    {"Time?", "", 0, 0},
    {0},
};

START_TEST(questions_are_answered_until_the_user_types)
{
    start();
    console_set_questions(&console, questions);
    console_put_string(&console, "Date? ");
    ck_assert(console_await(&console));
    console_put_string(&console, "\r\n");
    ck_assert_str_eq(keys_taken(), "01/01/2990\r");
    console_put_string(&console, "Date? ");
    type("x", KEY_SCRIPTED);
    ck_assert_str_eq(keys_taken(), "12/31/1987\rx");
    console_put_string(&console, "\r\nTime? ");
    ck_assert_str_eq(keys_taken(), "");

    console_reset(&console);
    console_put_string(&console, "Time? ");
    console.ask_date = true;
    ck_assert_str_eq(keys_taken(), "");
    console.ask_date = false;
    ck_assert_str_eq(keys_taken(), "\r");
}
END_TEST

START_TEST(overdue_keys_do_not_answer_a_question)
{
    start();
    console.interactive = true;
    console_set_questions(&console, questions);
    type("x", KEY_PRESSED);
    console.keyboard.first_since -= SECOND;
    console_put_string(&console, "Time? ");
    ck_assert(polls(20, QUICK, 0));
    ck_assert_str_eq(keys_taken(), "\rx");
}
END_TEST

static const struct {
    const char *bytes;
    size_t length;
    int key;
    bool complete;
} key_codes[] = {
    {"ab", 1, 'a', false},
    {"\x7F", 1, CONSOLE_BACKSPACE, false},
    {"\033[Ax", 3, CONSOLE_UP, false},
    {"\033OD", 3, CONSOLE_LEFT, false},
    {"\033[1;5C", 6, CONSOLE_RIGHT, false},
    {"\033[3~", 4, CONSOLE_DELETE, false},
    {"\033[21~", 5, CONSOLE_F1 + 9, false},
    {"\033[200~", 6, -1, false},
    {"\033S", 1, ASCII_ESCAPE, false},
    {"\033", 0, ASCII_ESCAPE, false},
    {"\033[1", 0, ASCII_ESCAPE, false},
    {"\033", 1, ASCII_ESCAPE, true},
};

START_TEST(terminal_codes_become_keys)
{
    const char *bytes = key_codes[_i].bytes;
    int key;
    size_t length =
        keycodes_decode((const uint8_t *)bytes, strlen(bytes), key_codes[_i].complete, &key);
    ck_assert_uint_eq(length, key_codes[_i].length);
    ck_assert_int_eq(key, key_codes[_i].key);
}
END_TEST

static struct painter painter;
static struct buffer output;

static const char *painted(void)
{
    output.size = 0;
    paint(&painter, &console.screen, &(struct status_line){.text = "drives"}, &output);
    ck_assert_int_eq(buffer_append(&output, "", 1), 0);
    return (const char *)output.bytes;
}

START_TEST(only_changes_are_painted_and_no_control_gets_through)
{
    start();
    paint_start(&painter, 30, 100, &output);
    ck_assert_ptr_nonnull(strstr(painted(), "\033[25;1H\033[K\033[0;7mdrives"));
    ck_assert_str_eq(painted(), "");
    screen_set(&console.screen, 1, 1, (struct cell){.character = ASCII_ESCAPE});
    screen_set(&console.screen, 1, 2, (struct cell){.character = 0x9B});
    ck_assert_str_eq(painted(), "\033[2;2H\033[0m  \033[1;1H");
}
END_TEST

START_TEST(the_status_line_gives_way_in_a_short_terminal)
{
    start();
    paint_start(&painter, SCREEN_SERIAL_ROWS, SCREEN_MAX_COLUMNS, &output);
    ck_assert_ptr_nonnull(strstr(painted(), "drives"));
    console_put_string(&console, "\033Y7 last\033H");
    ck_assert_ptr_nonnull(strstr(painted(), "\033[24;1H\033[0m\033[Klast"));
    console_put_string(&console, "\033Y7 ");
    const char *scrolled = painted();
    ck_assert_ptr_nonnull(strstr(scrolled, "\033[23;1Hlast"));
    ck_assert_ptr_nonnull(strstr(scrolled, "drives"));
}
END_TEST

START_TEST(a_command_may_rub_out_what_it_printed_before_it_waited)
{
    static const char *const lines[] = {"", NULL};
    start();
    commands_start(&console.commands, lines);
    console_put_string(&console, "A>");
    ck_assert(console_await(&console));
    ck_assert_int_eq(console_take(&console), '\r');
    console_put_string(&console, _i ? "\r\nab-" : "\r\n-");
    ck_assert(!console_await(&console));
    console_put(&console, '\b');
    size_t size = commands_take_output(&console.commands, &console.transcript, false);
    ck_assert_uint_eq(size, _i ? strlen("ab") : 0);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_command_may_rub_out_what_it_printed_before_it_waited, 0, 2);
    tcase_add_loop_test(tests, a_guest_that_prints_gets_no_type_ahead, 0, 2);
    tcase_add_test(tests, a_guest_that_computes_neither_sleeps_nor_gets_keys);
    tcase_add_test(tests, a_guest_that_repeats_itself_sleeps_until_it_stops_repeating);
    tcase_add_test(tests, a_delay_loop_runs_out_and_a_counting_wait_dozes);
    tcase_add_test(tests, a_pressed_key_reaches_a_game);
    tcase_add_test(tests, overdue_keys_reach_a_guest_that_polls_as_it_prints);
    tcase_add_test(tests, pasted_lines_outlast_mere_printing_until_a_key_is_pressed);
    tcase_add_loop_test(tests, a_slow_wait_is_known_again_only_if_it_answered_its_key, 0, 2);
    tcase_add_loop_test(tests, only_a_persons_ctrl_c_interrupts, 0, 2);
    tcase_add_test(tests, ctrl_c_overtakes_keys_that_lie_untaken_and_loses_none);
    tcase_add_test(tests, a_serial_keyboard_sends_bytes);
    tcase_add_test(tests, questions_are_answered_until_the_user_types);
    tcase_add_test(tests, overdue_keys_do_not_answer_a_question);
    tcase_add_loop_test(tests, terminal_codes_become_keys, 0, COUNT_OF(key_codes));
    tcase_add_test(tests, only_changes_are_painted_and_no_control_gets_through);
    tcase_add_test(tests, the_status_line_gives_way_in_a_short_terminal);
}
