/* The guest's keyboard, screen and printer, the same for a terminal and for a script.
 *
 * Output goes to a screen of cells, which a terminal shows, and to a plain text, which a script
 * gets. A serial machine feeds both with console_put(). One with video memory fills
 * console_screen() and passes what its system prints to console_text().
 *
 * These systems throw away what is typed while they are busy, so a key is offered only when the
 * guest really waits. A person's Ctrl-C, Ctrl-S, Ctrl-Q and Break are offered at once, and other
 * keys within half a second if the guest polls. An offered key stays offered until console_take().
 */
#ifndef EMULATOR_CONSOLE_CONSOLE_H
#define EMULATOR_CONSOLE_CONSOLE_H

#include <stddef.h>
#include <time.h>

#include "emulator/console/output/screen.h"

struct console;

/* False when a person is at a terminal. */
bool console_is_script(const struct console *console);

/* ---- Output ---- */

/* A byte for a serial terminal. VT52, ADM-3A, Hazeltine 1500 and the common ANSI codes are all
 * understood at once. Bit 7 is ignored. */
void console_put(struct console *console, uint8_t byte);
void console_put_string(struct console *console, const char *text);

/* 24 x 80 after a reset. */
struct screen *console_screen(struct console *console);
/* A Unicode character for the plain text alone. '\n' ends a line, '\r' returns to its start,
 * '\b' steps back and '\t' is kept; other controls are dropped. */
void console_text(struct console *console, uint32_t character);
/* Tells the plain text that the cursor jumped, so that words from two places stay apart. */
void console_text_jump(struct console *console, bool same_row);
void console_bell(struct console *console);

/* A byte for the printer. */
void console_print(struct console *console, uint8_t byte);
/* A line of ours for the user: on standard error in a script, on the status line otherwise. */
void console_notice(struct console *console, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* ---- Keys ---- */

/* Below these, a key is its ASCII code; Enter is '\r'. */
enum console_key {
    CONSOLE_UP = 0x100,
    CONSOLE_DOWN,
    CONSOLE_LEFT,
    CONSOLE_RIGHT,
    CONSOLE_HOME,
    CONSOLE_END,
    CONSOLE_PAGE_UP,
    CONSOLE_PAGE_DOWN,
    CONSOLE_INSERT,
    CONSOLE_DELETE,
    CONSOLE_BACKSPACE,
    CONSOLE_BREAK, /* from the menu; Ctrl-C arrives as 3 */
    CONSOLE_F1,    /* to CONSOLE_F1 + 9 */
    CONSOLE_KEY_LIMIT = CONSOLE_F1 + 10,
};

/* What a serial keyboard sends for a key. A table ends with a zeroed row. */
struct console_binding {
    int key;
    const char *bytes;
};

/* From now on the guest gets only bytes. Keys that `bindings` (which may be NULL) leaves out are
 * WordStar's controls for the arrows, 08 for Backspace, 7F for Delete and 03 for Break. */
void console_use_serial_keys(struct console *console, const struct console_binding *bindings);

/* The guest looks for a key, and may be doing so in passing: true if one is offered. Call it at
 * every status read or keyboard scan. From the run of calls the console judges whether the guest
 * waits, and then offers a key or puts the machine to sleep. */
bool console_poll(struct console *console);
/* The guest is known to wait, as in a "read key" call: true if a key is offered. If not, the
 * machine is stopped and sleeps; ask again when it next runs. */
bool console_await(struct console *console);
/* The same for one process among several. The others may be busy, so with no key it is a poll. */
bool console_await_or_work(struct console *console);
/* The offered key, or -1. Neither counts as a poll. */
int console_peek(struct console *console);
int console_take(struct console *console);
/* For code on the host: sleeps until there is a key, and takes it. Timers do not fire meanwhile.
 * -ECANCELED when the emulator ends or resets: return from run() then. */
int console_read_key(struct console *console);

/* Names a part of the guest's state, up to four in all: its RAM, and its registers without any
 * counter of cycles. A guest that polls twice in the same state is certainly waiting. That tells a
 * slow wait loop from a BASIC that looks for Ctrl-C as it computes. */
void console_watch(struct console *console, const void *state, size_t size);
/* For a system whose own keyboard scan is slow: the most cycles that it adds between two polls. */
void console_set_poll_cost(struct console *console, uint64_t cycles);
/* The guest did something else than wait. Output and disk access already count. */
void console_busy(struct console *console);

/* ---- Commands, for -c ---- */

/* The system's shell has printed its prompt, and starts to read a command line. It counts once the
 * guest waits for a key; output before that, such as a batch file's next line, cancels it. The
 * prompt is the unfinished line, and the line above too if that ends in `heading` (or NULL). */
void console_at_prompt(struct console *console, const char *heading);
/* The command under way has failed: there is no such program, or it was aborted, or its result says
 * so. That holds until the next command is typed. */
void console_command_failed(struct console *console);
/* For a result that a program may set more than once: the last one counts. */
void console_command_result(struct console *console, bool failed);

/* ---- Start-up questions ---- */

/* Answered from the host's clock when the guest waits, before the user's first key, on a line of
 * the plain text that holds `prompt`. Each row serves once, so a second row with the same prompt
 * answers a system that refused the first. A table ends with a zeroed row. */
struct console_question {
    const char *prompt;
    const char *answer;        /* for strftime(); Enter is added */
    int first_year, last_year; /* the date is moved into this range; both 0 for any */
};

void console_set_questions(struct console *console, const struct console_question *questions);
/* The date within these years that is nearest to `date`, at the same time of day. */
struct tm console_nearest_date(struct tm date, int first_year, int last_year);

#endif
