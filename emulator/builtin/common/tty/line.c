/* The line editor of CP/M, M/OS-80 and DAI DOS. */
#include "emulator/builtin/common/tty/tty.h"

static void echo(struct tty *tty, uint8_t key)
{
    if (!tty->silent) {
        tty_show(tty, key, "\t");
    }
}

void line_add(struct tty *tty, struct line *line, uint8_t key)
{
    if (line->length < line->capacity) {
        line->text[line->length++] = (char)key;
        echo(tty, key);
    }
}

/* How wide a tab was depends on all that came before it. */
static unsigned column_after(const struct line *line, unsigned column)
{
    for (size_t i = 0; i < line->length; i++) {
        uint8_t key = line->text[i];
        column += key == '\t' ? TAB_WIDTH - column % TAB_WIDTH : key < ' ' ? 2 : 1;
    }
    return column;
}

void line_take_back(struct tty *tty, struct line *line, unsigned first_column)
{
    if (line->length == 0) {
        return;
    }
    unsigned column = column_after(line, first_column);
    line->length--;
    for (; column > column_after(line, first_column) && !tty->silent; column--) {
        tty_put(tty, '\b');
        tty_put(tty, ' ');
        tty_put(tty, '\b');
    }
}

static void retype(struct tty *tty, const struct line *line, unsigned first_column)
{
    tty_printf(tty, "#\n%*s", (int)(first_column % LINE_MAX_BYTES), "");
    for (size_t i = 0; i < line->length; i++) {
        echo(tty, line->text[i]);
    }
}

static void edit(struct tty *tty, struct line *line, struct line_style style, unsigned first_column,
                 uint8_t key)
{
    if (key == '\b' || key == ASCII_DELETE) {
        line_take_back(tty, line, first_column);
    } else if (key == CONTROL('X') && style.x_deletes_one) {
        if (line->length > 0) {
            echo(tty, line->text[--line->length]);
        }
    } else if (key == CONTROL('X')) {
        while (line->length > 0) {
            line_take_back(tty, line, first_column);
        }
    } else if (key == CONTROL('U') || key == CONTROL('R')) {
        line->length = key == CONTROL('U') ? 0 : line->length;
        retype(tty, line, first_column);
    } else if (key == CONTROL('E')) {
        tty_printf(tty, "\n");
    } else if (key == CONTROL('W') && style.previous && line->length == 0) {
        for (size_t i = 0; i < style.previous->length; i++) {
            line_add(tty, line, style.previous->text[i]);
        }
    } else {
        line_add(tty, line, key);
    }
}

static bool ends_line(const struct line *line, struct line_style style, int key)
{
    return key == '\r' || key == '\n' || (key == ASCII_ESCAPE && style.escape_ends) ||
           (style.overflow_ends && line->length == line->capacity && key >= ' ' &&
            key != ASCII_DELETE);
}

int line_read(struct tty *tty, struct line *line, struct line_style style)
{
    unsigned first_column = tty->column;
    bool break_was_key = tty->break_is_key;
    for (size_t i = 0; i < line->length; i++) {
        echo(tty, line->text[i]);
    }
    for (;;) {
        tty->break_is_key = line->length > 0 && !style.breaks_anywhere;
        int key = tty_read(tty);
        tty->break_is_key = break_was_key;
        if (key < 0) {
            return key;
        }
        if (ends_line(line, style, key)) {
            break;
        }
        if (key != CONTROL('C') || !style.breaks_anywhere) {
            edit(tty, line, style, first_column, key);
        }
    }
    line->text[line->length] = '\0';
    if (!style.silent_return && !tty->silent) {
        tty_put(tty, '\r');
    }
    return 0;
}
