#include "emulator/builtin/common/tty/tty.h"

#include <ctype.h>
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void tty_put_raw(struct tty *tty, uint8_t byte)
{
    console_put(tty->console, byte);
    byte &= ASCII_MASK;
    tty->line_used = byte != '\n' && (tty->line_used || byte >= ' ');
    if (byte == '\r') {
        tty->column = 0;
    } else if (byte == '\b' && tty->column > 0) {
        tty->column--;
    } else if (byte >= ' ' && byte != ASCII_DELETE) {
        tty->column++;
    }
}

static void send(struct tty *tty, uint8_t byte)
{
    tty_put_raw(tty, byte);
    if (tty->to_printer) {
        console_print(tty->console, byte);
    }
}

void tty_put(struct tty *tty, uint8_t byte)
{
    if (byte != '\t') {
        send(tty, byte);
        return;
    }
    do {
        send(tty, ' ');
    } while (tty->column % TAB_WIDTH != 0);
}

void tty_show(struct tty *tty, uint8_t byte, const char *plain)
{
    if (byte < ' ' && (byte == '\0' || strchr(plain, byte) == NULL)) {
        tty_put(tty, '^');
        byte += '@';
    }
    tty_put(tty, byte);
}

void tty_printf(struct tty *tty, const char *format, ...)
{
    char text[2 * LINE_MAX_BYTES];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    for (const char *next = text; *next != '\0'; next++) {
        if (*next == '\n') {
            tty_put(tty, '\r');
        }
        tty_put(tty, *next == '\n' || *next == '\t' || isprint(*next & ASCII_MASK) ? *next : '?');
    }
}

void tty_finish_line(struct tty *tty)
{
    if (tty->line_used || tty->column > 0) {
        tty_printf(tty, "\n");
    }
}

/* ---- Keys ---- */

static bool is_control_key(const struct tty *tty, int key)
{
    bool is_flow = key == CONTROL('S') || key == CONTROL('P') ||
                   (key == CONTROL('N') && tty->printer_stops_on_n);
    return key == CONTROL('C') ? !tty->ignores_break && !tty->break_is_key
                               : is_flow && !tty->ignores_flow;
}

static int obey(struct tty *tty, int key)
{
    if (key == CONTROL('S')) {
        key = console_read_key(tty->console);
        if (key != CONTROL('C') || tty->ignores_break) {
            return key < 0 ? key : 0;
        }
    }
    if (key == CONTROL('C')) {
        tty_printf(tty, "^C\n");
        return -EINTR;
    }
    tty->to_printer = tty->printer_stops_on_n ? key == CONTROL('P') : !tty->to_printer;
    return 0;
}

int tty_check(struct tty *tty)
{
    return is_control_key(tty, console_peek(tty->console)) ? obey(tty, console_take(tty->console))
                                                           : 0;
}

int tty_status(struct tty *tty)
{
    int result = console_poll(tty->console) ? tty_check(tty) : 0;
    return result < 0 ? result : console_peek(tty->console) >= 0;
}

int tty_read(struct tty *tty)
{
    int key = console_read_key(tty->console);
    while (is_control_key(tty, key)) {
        int result = obey(tty, key);
        key = result < 0 ? result : console_read_key(tty->console);
    }
    return key;
}

int tty_read_and_echo(struct tty *tty)
{
    int key = tty_read(tty);
    if (!tty->silent && (key >= ' ' || key == '\r' || key == '\n' || key == '\t' || key == '\b')) {
        tty_put(tty, key);
    }
    return key;
}

uint8_t tty_take_raw(struct tty *tty)
{
    return console_poll(tty->console) ? console_take(tty->console) : 0;
}

int tty_read_answer(struct tty *tty)
{
    int key = tty_read_and_echo(tty);
    for (int rest = key; rest >= 0 && rest != '\r' && console_is_script(tty->console);) {
        rest = tty_read_and_echo(tty);
    }
    tty_printf(tty, "\n");
    return key;
}

bool tty_confirm(struct tty *tty, const char *question)
{
    tty_printf(tty, "%s", question);
    int key = tty_read_answer(tty);
    return key == 'Y' || key == 'y';
}
