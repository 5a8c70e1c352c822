/* The console as all but LS-DOS treat it: tabs, the printer's echo, and the control keys.
 * -EINTR means that Ctrl-C was typed, and -ECANCELED that the emulator ends or resets. */
#ifndef EMULATOR_BUILTIN_COMMON_TTY_TTY_H
#define EMULATOR_BUILTIN_COMMON_TTY_TTY_H

#include "emulator/console/ascii.h"
#include "emulator/console/console.h"

enum { LINE_MAX_BYTES = 255, TAB_WIDTH = 8 };

struct tty {
    struct console *console;
    unsigned column;
    bool line_used; /* since the last line feed */
    bool to_printer;
    bool printer_stops_on_n; /* Ctrl-P only starts the echo, and Ctrl-N ends it */
    bool ignores_break;      /* Ctrl-C ends nothing */
    bool break_is_key;       /* it does so only after Ctrl-S, and at the start of a line */
    bool ignores_flow;       /* Ctrl-S and Ctrl-P are ordinary keys */
    bool silent;             /* keys are not echoed */
};

struct line {
    char text[LINE_MAX_BYTES + 1]; /* a NUL follows, once it is read */
    size_t length;
    size_t capacity;
};

void tty_put_raw(struct tty *tty, uint8_t byte);
/* Expands tabs, and echoes to the printer if that is on. */
void tty_put(struct tty *tty, uint8_t byte);
/* The same, and shows as ^X a control character that is not among `plain`. */
void tty_show(struct tty *tty, uint8_t byte, const char *plain);
/* Our own messages. A newline becomes CR LF, and other control characters become "?". */
void tty_printf(struct tty *tty, const char *format, ...) __attribute__((format(printf, 2, 3)));
void tty_finish_line(struct tty *tty);

/* Obeys a control key that a person has typed ahead. Leaves any other key where it is. */
int tty_check(struct tty *tty);
/* 1 if a key is waiting, 0 if not. */
int tty_status(struct tty *tty);
/* Waits for a key that is no control key. */
int tty_read(struct tty *tty);
/* The same, with its echo. */
int tty_read_and_echo(struct tty *tty);
/* The key that is waiting, whatever it is, or 0. */
uint8_t tty_take_raw(struct tty *tty);
/* Asks a question that one key answers. In a script, the end of that line is dropped. */
bool tty_confirm(struct tty *tty, const char *question);
int tty_read_answer(struct tty *tty);

/* ---- line.c: the editor of CP/M, M/OS-80 and DAI DOS ---- */

struct line_style {
    bool x_deletes_one;   /* Ctrl-X takes back a character, rather than the line */
    bool breaks_anywhere; /* otherwise Ctrl-C counts only at the start */
    bool overflow_ends;   /* otherwise a full line waits for Enter */
    bool escape_ends;
    bool silent_return;
    const struct line *previous; /* for Ctrl-W, or NULL */
};

/* Goes on from the text that the line holds, until Enter. */
int line_read(struct tty *tty, struct line *line, struct line_style style);
/* For both editors: echoes and adds a character, and takes back the last. */
void line_add(struct tty *tty, struct line *line, uint8_t key);
void line_take_back(struct tty *tty, struct line *line, unsigned first_column);

#endif
