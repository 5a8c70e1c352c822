#include "emulator/console/terminal/paint.h"

#include <stdio.h>
#include <string.h>

#include "emulator/console/ascii.h"

enum { NOWHERE = -1 };

/* Which of the guest's rows are shown, and where the status line is. */
struct layout {
    int first_row, rows;
    int status_row;
};

static int smaller(int a, int b)
{
    return a < b ? a : b;
}

static void send(struct buffer *output, const char *text)
{
    buffer_append(output, text, strlen(text));
}

static void move_cursor(struct painter *painter, int row, int column, struct buffer *output)
{
    if (row != painter->cursor_row || column != painter->cursor_column) {
        char code[32];
        snprintf(code, sizeof code, "\033[%d;%dH", row + 1, column + 1);
        send(output, code);
        painter->cursor_row = row;
        painter->cursor_column = column;
    }
}

static void set_style(struct painter *painter, uint32_t style, struct buffer *output)
{
    if (style != painter->style) {
        send(output, "\033[0");
        send(output, style & SCREEN_BOLD ? ";1" : "");
        send(output, style & SCREEN_DIM ? ";2" : "");
        send(output, style & SCREEN_UNDERLINE ? ";4" : "");
        send(output, style & SCREEN_INVERSE ? ";7m" : "m");
        painter->style = style;
    }
}

void paint_start(struct painter *painter, int rows, int columns, struct buffer *output)
{
    *painter = (struct painter){.rows = rows, .columns = columns, .status_row = NOWHERE};
    screen_resize(&painter->shown, rows, columns);
    send(output, "\033[m\033[H\033[2J\033[?25h");
}

static bool row_is_blank(const struct screen *screen, int row)
{
    for (int column = 0; column < screen->columns; column++) {
        struct cell cell = screen->cells[row][column];
        if (cell.character > ' ' || cell.style & SCREEN_INVERSE) {
            return false;
        }
    }
    return true;
}

/* A terminal with no row to spare follows the cursor. There the status line gives way to a last
 * row that is in use, unless the cursor is on that row and the top one can scroll out instead. */
static struct layout lay_out(const struct painter *painter, const struct screen *screen,
                             const struct status_line *status)
{
    int last = painter->rows - 1;
    if (screen->rows <= last) {
        return (struct layout){0, screen->rows, screen->rows};
    }
    if (last > 0 && screen->row >= last) {
        return (struct layout){screen->row - last + 1, last, last};
    }
    if (status->pressing || row_is_blank(screen, last)) {
        return (struct layout){0, last, last};
    }
    return (struct layout){0, painter->rows, NOWHERE};
}

static void paint_row(struct painter *painter, int row, const struct cell *cells, int count,
                      struct buffer *output)
{
    for (int column = 0; column < painter->shown.columns; column++) {
        struct cell cell = column < count ? cells[column] : (struct cell){.character = ' '};
        struct cell *shown = &painter->shown.cells[row][column];
        if (cell.character != shown->character || cell.style != shown->style) {
            move_cursor(painter, row, column, output);
            set_style(painter, cell.style, output);
            append_printable(output, cell.character);
            /* Terminals disagree on the width of rare characters. */
            painter->cursor_column = cell.character <= ASCII_MASK ? column + 1 : NOWHERE;
            *shown = cell;
        }
    }
}

static void erase_row(struct painter *painter, int row, struct buffer *output)
{
    move_cursor(painter, row, 0, output);
    set_style(painter, 0, output);
    send(output, "\033[K");
    screen_erase(&painter->shown, (struct screen_area){row, 0, row, SCREEN_MAX_COLUMNS});
}

static int width_of(const char *text)
{
    int width = 0;
    for (; *text != '\0'; text++) {
        width += !is_utf8_tail((uint8_t)*text);
    }
    return width;
}

/* Too long a text loses its end, or its start while the user types at the end. */
static void paint_status(struct painter *painter, const struct status_line *status,
                         struct buffer *output)
{
    int width = width_of(status->text);
    int skipped =
        status->has_cursor && width >= painter->columns ? width - painter->columns + 1 : 0;
    erase_row(painter, painter->status_row, output);
    set_style(painter, SCREEN_INVERSE, output);
    int column = -1 - skipped;
    for (const char *next = status->text; *next != '\0'; next++) {
        column += !is_utf8_tail((uint8_t)*next);
        if (column >= 0 && column < painter->columns) {
            buffer_append(output, next, 1);
        }
    }
    for (column++; column < painter->shown.columns; column++) {
        send(output, " ");
    }
    painter->cursor_column = NOWHERE;
    memcpy(painter->status, status->text, sizeof painter->status);
}

void paint(struct painter *painter, const struct screen *screen, const struct status_line *status,
           struct buffer *output)
{
    struct layout layout = lay_out(painter, screen, status);
    bool status_moved = layout.status_row != painter->status_row;
    if (status_moved && painter->status_row != NOWHERE) {
        erase_row(painter, painter->status_row, output);
    }
    painter->status_row = layout.status_row;

    for (int row = 0; row < painter->shown.rows; row++) {
        if (row < layout.rows) {
            paint_row(painter, row, screen->cells[layout.first_row + row], screen->columns, output);
        } else if (row != layout.status_row) {
            paint_row(painter, row, screen->cells[0], 0, output);
        }
    }
    if (layout.status_row != NOWHERE &&
        (status_moved || strcmp(status->text, painter->status) != 0)) {
        paint_status(painter, status, output);
    }

    int row = status->has_cursor ? layout.status_row : screen->row - layout.first_row;
    int column = status->has_cursor ? width_of(status->text) : screen->column;
    move_cursor(painter, row, smaller(column, painter->columns - 1), output);
    bool hidden = screen->cursor_hidden && !status->has_cursor;
    if (hidden != painter->cursor_hidden) {
        send(output, hidden ? "\033[?25l" : "\033[?25h");
        painter->cursor_hidden = hidden;
    }
}
