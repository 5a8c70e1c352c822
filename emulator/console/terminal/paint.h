/* Draws the guest's screen and the status line with ANSI codes, sending only what changed. */
#ifndef EMULATOR_CONSOLE_TERMINAL_PAINT_H
#define EMULATOR_CONSOLE_TERMINAL_PAINT_H

#include "emulator/console/output/screen.h"
#include "fslib/base/buffer.h"

enum { PAINT_STATUS_MAX = 512 };

struct status_line {
    char text[PAINT_STATUS_MAX]; /* UTF-8, with no controls */
    bool pressing;               /* must be seen, even if it hides a row of the guest's */
    bool has_cursor;
};

struct painter {
    int rows, columns;   /* of the terminal */
    struct screen shown; /* by the terminal's rows */
    char status[PAINT_STATUS_MAX];
    int status_row; /* -1 while it is not shown */
    int cursor_row, cursor_column;
    bool cursor_hidden;
    uint32_t style;
};

/* Clears a terminal of that size. */
void paint_start(struct painter *painter, int rows, int columns, struct buffer *output);
void paint(struct painter *painter, const struct screen *screen, const struct status_line *status,
           struct buffer *output);

#endif
