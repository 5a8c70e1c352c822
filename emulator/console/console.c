#include "emulator/console/console.h"

#include <errno.h>
#include <stdarg.h>
#include <string.h>

#include "emulator/console/front.h"
#include "emulator/console/shell/shells.h"
#include "fslib/base/error.h"

enum { TM_FIRST_YEAR = 1900, DECEMBER = 11, ANSWER_MAX = 64 };

/* A system polls a few times for each character that it prints, and drops what it finds. */
enum { MOST_POLLS_OF_PRINTING = 3 };

void console_init(struct console *console, const struct clock *clock, struct console_host host)
{
    *console = (struct console){.host = host, .waiting.clock = clock};
    console_reset(console);
}

void console_reset(struct console *console)
{
    screen_resize(&console->screen, SCREEN_SERIAL_ROWS, SCREEN_MAX_COLUMNS);
    console->screen.cursor_hidden = false;
    console->codes = (struct codes){.screen = &console->screen, .transcript = &console->transcript};
    transcript_jump(&console->transcript, false);
    buffer_free(&console->answer.queue);
    console->answer = (struct keyboard){0};
    console->keyboard.offered = false;
    console->questions_answered = 0;
    console->has_looked_for_key = false;
    console->user_has_typed = false;
    console->rest = CONSOLE_AWAKE;
    console_busy(console);
}

void console_free(struct console *console)
{
    buffer_free(&console->transcript.unsent);
    buffer_free(&console->keyboard.queue);
    buffer_free(&console->answer.queue);
    waiting_free(&console->waiting);
}

bool console_is_script(const struct console *console)
{
    return !console->interactive;
}

/* ---- Output ---- */

static void note_output(struct console *console)
{
    console_busy(console);
    console->commands.at_prompt = false;
    last_command_output(&console->last_command);
}

void console_put(struct console *console, uint8_t byte)
{
    note_output(console);
    codes_put(&console->codes, byte);
}

void console_put_string(struct console *console, const char *text)
{
    for (; *text != '\0'; text++) {
        console_put(console, (uint8_t)*text);
    }
}

struct screen *console_screen(struct console *console)
{
    return &console->screen;
}

void console_text(struct console *console, uint32_t character)
{
    note_output(console);
    transcript_put(&console->transcript, character);
}

void console_text_jump(struct console *console, bool same_row)
{
    transcript_jump(&console->transcript, same_row);
}

void console_bell(struct console *console)
{
    console->codes.bell = true;
}

void console_print(struct console *console, uint8_t byte)
{
    console_busy(console);
    if (console->printer) {
        putc(byte, console->printer);
    } else if (!console->told_of_no_printer) {
        console->told_of_no_printer = true;
        console_notice(console, "printer output is dropped; keep it with --printer FILE");
    }
}

void console_notice(struct console *console, const char *format, ...)
{
    struct vfs_error line;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line.text, sizeof line.text, format, arguments);
    va_end(arguments);
    error_set(&line, "%s", line.text); /* makes a name from a guest harmless */
    console->host.notice(console->host.context, line.text);
}

/* ---- Commands ---- */

void console_at_prompt(struct console *console, const char *heading)
{
    console->commands.reports_prompts = true;
    console->commands.at_prompt = true;
    last_command_prompt(&console->last_command);
    console->commands.heading = heading;
}

void console_command_result(struct console *console, bool failed)
{
    console->commands.failed = failed;
}

void console_command_failed(struct console *console)
{
    console_command_result(console, true);
}

bool console_takes_script(const struct console *console)
{
    const struct commands *commands = &console->commands;
    return commands->stage == COMMANDS_UNUSED ||
           (commands->stage == COMMANDS_STARTING && console->ask_date) ||
           (commands->stage == COMMANDS_RUNNING && commands->wants_keys);
}

/* ---- Start-up questions ---- */

void console_set_questions(struct console *console, const struct console_question *questions)
{
    console->questions = questions;
}

struct tm console_nearest_date(struct tm date, int first_year, int last_year)
{
    int year = date.tm_year + TM_FIRST_YEAR;
    if (year < first_year) {
        date.tm_year = first_year - TM_FIRST_YEAR;
        date.tm_mon = 0;
        date.tm_mday = 1;
    } else if (last_year != 0 && year > last_year) {
        date.tm_year = last_year - TM_FIRST_YEAR;
        date.tm_mon = DECEMBER;
        date.tm_mday = 31;
    }
    return date;
}

static void type_answer(struct console *console, const struct console_question *question)
{
    time_t seconds = time(NULL);
    struct tm now = {0};
    localtime_r(&seconds, &now);
    now = console_nearest_date(now, question->first_year, question->last_year);
    char text[ANSWER_MAX];
    text[strftime(text, sizeof text, question->answer, &now)] = '\0';
    for (const char *next = text; *next != '\0'; next++) {
        keyboard_add(&console->answer, *next, KEY_SCRIPTED);
    }
    keyboard_add(&console->answer, '\r', KEY_SCRIPTED);
}

static void answer_question(struct console *console)
{
    const struct console_question *questions = console->questions;
    if (questions == NULL || console->ask_date || console->user_has_typed ||
        keyboard_count(&console->answer) > 0) {
        return;
    }
    for (unsigned row = 0; questions[row].prompt; row++) {
        bool used = console->questions_answered >> row & 1;
        if (!used && strstr(console->transcript.line, questions[row].prompt)) {
            console->questions_answered |= 1U << row;
            type_answer(console, &questions[row]);
            return;
        }
    }
}

/* ---- Keys ---- */

void console_use_serial_keys(struct console *console, const struct console_binding *bindings)
{
    console->keyboard.serial = true;
    console->keyboard.bindings = bindings;
}

void console_watch(struct console *console, const void *state, size_t size)
{
    waiting_watch(&console->waiting, state, size);
}

void console_set_poll_cost(struct console *console, uint64_t cycles)
{
    console->waiting.poll_cost = cycles;
}

void console_busy(struct console *console)
{
    waiting_busy(&console->waiting);
}

static struct keyboard *next_keys(struct console *console)
{
    bool answers = keyboard_count(&console->answer) > 0 || !console_takes_script(console);
    return answers ? &console->answer : &console->keyboard;
}

static void serve_commands(struct console *console)
{
    if (console->commands.stage != COMMANDS_UNUSED && keyboard_count(&console->answer) == 0) {
        console->keyboard.offered = false;
        codes_settle(&console->codes);
        commands_serve(&console->commands, &console->transcript, &console->answer);
        console->user_has_typed |= console->commands.stage != COMMANDS_STARTING;
    }
}

/* The guest waits, or nearly so: offers a key, or else lets it rest as deeply as `rest`. */
static bool serve_waiting_guest(struct console *console, enum console_rest rest)
{
    answer_question(console);
    serve_commands(console);
    struct keyboard *keys = next_keys(console);
    keys->offered = keyboard_count(keys) > 0;
    keys->hurried = false;
    if (keys->offered || rest != CONSOLE_AWAKE) {
        codes_settle(&console->codes);
        console->host.guest_waits(console->host.context);
    }
    if (!keys->offered && rest != CONSOLE_AWAKE) {
        console->rest = rest;
        console->host.stop(console->host.context);
    }
    return keys->offered;
}

static bool hurry(struct console *console, enum key_interest interest)
{
    if (console->interactive && keyboard_count(&console->keyboard) > 0) {
        answer_question(console); /* or the keys typed ahead would answer it */
    }
    struct keyboard *keys = next_keys(console);
    keyboard_hurry(keys, interest);
    return keys->offered;
}

bool console_poll(struct console *console)
{
    console->has_looked_for_key = true;
    if (hurry(console, KEY_GLANCED_AT)) {
        console->polls_past_key++;
        return true;
    }
    switch (waiting_poll(&console->waiting)) {
    case WAITING_NO:
        return console->waiting.polls > MOST_POLLS_OF_PRINTING && hurry(console, KEY_POLLED);
    case WAITING_PERHAPS:
        return hurry(console, KEY_LISTENED_FOR);
    case WAITING_LIKELY:
        return serve_waiting_guest(console, CONSOLE_AWAKE);
    case WAITING_LONG:
        return serve_waiting_guest(console, CONSOLE_DOZING);
    default:
        return serve_waiting_guest(console, CONSOLE_ASLEEP);
    }
}

bool console_await(struct console *console)
{
    console->has_looked_for_key = true;
    return serve_waiting_guest(console, CONSOLE_AWAITING);
}

bool console_await_or_work(struct console *console)
{
    return serve_waiting_guest(console, CONSOLE_AWAKE) || console_poll(console);
}

int console_peek(struct console *console)
{
    hurry(console, KEY_GLANCED_AT);
    return keyboard_peek(next_keys(console));
}

static void note_command_key(struct console *console, int key)
{
    if (!console->commands.reports_prompts && shells_prompt_mark(console->transcript.line) != 0) {
        last_command_prompt(&console->last_command);
    }
    last_command_key(&console->last_command, key);
    if (console->host.key_taken != NULL) {
        console->host.key_taken(console->host.context, console->last_command.text);
    }
}

int console_take(struct console *console)
{
    struct keyboard *keys = next_keys(console);
    if (!keys->offered) {
        keyboard_hurry(keys, KEY_GLANCED_AT);
    }
    int key = keyboard_take(keys);
    if (key >= 0) {
        console->user_has_typed |= keys == &console->keyboard;
        if (keys == &console->answer) {
            console->keyboard.first_since = keys->taken_at; /* they wait for their turn only */
        }
        console->rest = CONSOLE_AWAKE;
        console->polls_past_key = 0;
        waiting_took_key(&console->waiting);
        note_command_key(console, key);
    }
    return key;
}

int console_read_key(struct console *console)
{
    while (!console_await(console)) {
        if (!console->host.sleep(console->host.context)) {
            return -ECANCELED;
        }
    }
    return console_take(console);
}
