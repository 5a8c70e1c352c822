/* The front end for a person: the screen, a status line, and the menu behind Ctrl-]. */
#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "emulator/console/ascii.h"
#include "emulator/console/front.h"
#include "emulator/console/signals.h"
#include "emulator/console/terminal/keycodes.h"
#include "emulator/console/terminal/paint.h"
#include "emulator/console/terminal/tty.h"
#include "fslib/base/host_time.h"

enum {
    MENU_KEY = CONTROL(']'),
    INPUT_BYTES = 4096,
    ESCAPE_MILLISECONDS = 50, /* then an Escape with nothing after it is the key itself */
    DRIVES_TEXT_MAX = 400,
    PATH_SHOWN_MAX = 400,
};

enum menu { MENU_CLOSED, MENU_OPEN, MENU_DRIVE, MENU_PATH };

struct terminal {
    struct front front;
    struct console *console;
    struct front_host host;
    struct painter painter;
    struct buffer output;

    uint8_t input[INPUT_BYTES];
    size_t input_size; /* the start of a code whose end has not come */
    int64_t input_at;
    int last_key;

    enum menu menu;
    unsigned drive;
    char path[PATH_MAX];
    struct vfs_error message; /* shown until the next key that is pressed */
};

static void notice(struct front *front, const char *line)
{
    struct vfs_error *message = &((struct terminal *)front)->message;
    snprintf(message->text, sizeof message->text, "%s", line);
}

static void repaint_all(struct terminal *terminal)
{
    int rows;
    int columns;
    tty_size(&rows, &columns);
    paint_start(&terminal->painter, rows, columns, &terminal->output);
}

static void suspend(struct terminal *terminal)
{
    terminal->host.sync(terminal->host.context);
    tty_suspend();
    repaint_all(terminal);
}

/* ---- The menu ---- */

static void choose_from_menu(struct terminal *terminal, int key)
{
    terminal->menu = MENU_CLOSED;
    switch (key <= ASCII_MASK ? tolower(key) : key) {
    case 'q':
        terminal->host.quit(terminal->host.context, NULL);
        break;
    case 'r':
        terminal->host.reset(terminal->host.context);
        break;
    case 'c':
    case 'd':
        terminal->menu = MENU_DRIVE;
        break;
    case 'b':
        keyboard_add(&terminal->console->keyboard, CONSOLE_BREAK, KEY_PRESSED);
        break;
    case 'z':
    case CONTROL('Z'):
        suspend(terminal);
        break;
    case MENU_KEY:
        keyboard_add(&terminal->console->keyboard, key, KEY_PRESSED);
        break;
    default:
        repaint_all(terminal);
        break;
    }
}

static void choose_drive(struct terminal *terminal, int key)
{
    int name = key <= ASCII_MASK ? toupper(key) : 0;
    terminal->drive = name - (name >= 'A' ? 'A' : '0');
    terminal->path[0] = '\0';
    terminal->menu = terminal->drive < terminal->host.drives ? MENU_PATH : MENU_CLOSED;
}

static void change_disk(struct terminal *terminal)
{
    char path[2 * PATH_MAX];
    const char *home = getenv("HOME");
    bool at_home = home && strncmp(terminal->path, "~/", 2) == 0;
    snprintf(path, sizeof path, "%s%s", at_home ? home : "", terminal->path + at_home);
    struct vfs_error error;
    if (terminal->host.change_disk(terminal->host.context, terminal->drive, path, &error) < 0) {
        notice(&terminal->front, error.text);
    }
}

static void edit_path(struct terminal *terminal, int key)
{
    char *path = terminal->path;
    size_t length = strlen(path);
    if (key == '\r' || key == '\n') {
        terminal->menu = MENU_CLOSED;
        change_disk(terminal);
    } else if (key == ASCII_ESCAPE || key == CONTROL('C') || key == MENU_KEY) {
        terminal->menu = MENU_CLOSED;
    } else if ((key == CONSOLE_BACKSPACE || key == '\b') && length > 0) {
        do {
            length--;
        } while (length > 0 && is_utf8_tail((uint8_t)path[length]));
        path[length] = '\0';
    } else if (key == CONTROL('U')) {
        path[0] = '\0';
    } else if (key >= ' ' && key < CONSOLE_UP && length + 1 < sizeof terminal->path) {
        path[length] = (char)key;
        path[length + 1] = '\0';
    }
}

/* ---- Input ---- */

static void type_key(struct terminal *terminal, int key, enum key_origin origin)
{
    if (key > ASCII_MASK && key < CONSOLE_UP) {
        notice(&terminal->front, "the guest's keyboard has only ASCII");
        return;
    }
    /* Pasted lines may end in LF or CR LF; a Ctrl-J that is pressed stays what it is. */
    if (key == '\n' && origin == KEY_PASTED) {
        if (terminal->last_key == '\r') {
            return;
        }
        key = '\r';
    }
    keyboard_add(&terminal->console->keyboard, key, origin);
}

static void handle_key(struct terminal *terminal, int key, enum key_origin origin)
{
    if (terminal->menu == MENU_OPEN) {
        choose_from_menu(terminal, key);
    } else if (terminal->menu == MENU_DRIVE) {
        choose_drive(terminal, key);
    } else if (terminal->menu == MENU_PATH) {
        edit_path(terminal, key);
    } else if (key == MENU_KEY) {
        terminal->menu = MENU_OPEN;
    } else {
        type_key(terminal, key, origin);
    }
    terminal->last_key = key;
}

static void decode_input(struct terminal *terminal, bool complete)
{
    size_t size = terminal->input_size;
    size_t done = 0;
    while (done < size) {
        int key;
        size_t length = keycodes_decode(terminal->input + done, size - done, complete, &key);
        if (length == 0) {
            break;
        }
        if (key >= 0) {
            handle_key(terminal, key, length == size ? KEY_PRESSED : KEY_PASTED);
        }
        done += length;
    }
    terminal->input_size = size - done;
    memmove(terminal->input, terminal->input + done, terminal->input_size);
}

static void read_input(struct front *front)
{
    struct terminal *terminal = (struct terminal *)front;
    ssize_t count = read(STDIN_FILENO, terminal->input + terminal->input_size,
                         sizeof terminal->input - terminal->input_size);
    if (count > 0) {
        terminal->message.text[0] = '\0';
        terminal->input_size += count;
        terminal->input_at = host_time_steady();
        decode_input(terminal, false);
    } else if (count == 0 || (errno != EINTR && errno != EAGAIN)) {
        front->input_ended = true;
        terminal->host.quit(terminal->host.context, NULL);
    }
}

static bool wants_input(struct front *front)
{
    return !front->input_ended;
}

/* ---- Output ---- */

static void describe_status(struct terminal *terminal, const char *pause, struct status_line *line)
{
    char drives[DRIVES_TEXT_MAX];
    terminal->host.describe_drives(terminal->host.context, drives, sizeof drives);
    const char *message = pause ? pause : terminal->message.text;
    size_t path_length = strlen(terminal->path);
    size_t hidden = path_length > PATH_SHOWN_MAX ? path_length - PATH_SHOWN_MAX : 0;
    line->pressing = terminal->menu != MENU_CLOSED || message[0] != '\0';
    line->has_cursor = terminal->menu != MENU_CLOSED;
    if (terminal->menu == MENU_OPEN) {
        snprintf(line->text, sizeof line->text,
                 "q quit  r reset  d change disk  b Break  z suspend  Esc back: ");
    } else if (terminal->menu == MENU_DRIVE) {
        snprintf(line->text, sizeof line->text, "%s  Which drive? ", drives);
    } else if (terminal->menu == MENU_PATH) {
        snprintf(line->text, sizeof line->text, "Image or folder (nothing to eject): %.*s",
                 PATH_SHOWN_MAX, terminal->path + hidden);
    } else if (line->pressing) {
        snprintf(line->text, sizeof line->text, "%.*s", PAINT_STATUS_MAX - 1, message);
    } else if (snprintf(line->text, sizeof line->text, "%s  Ctrl-] menu", drives) >
               terminal->painter.columns) {
        /* Too long a line loses its end, which must not be the only word of how to quit. */
        snprintf(line->text, sizeof line->text, "Ctrl-] menu  %s", drives);
    }
}

static void follow_signals(struct terminal *terminal)
{
    if (signals_take(SIGTSTP)) {
        suspend(terminal);
    }
    if (signals_take(SIGCONT)) {
        tty_take();
        repaint_all(terminal);
    }
    if (signals_take(SIGWINCH)) {
        repaint_all(terminal);
    }
}

static int show(struct front *front, const char *pause)
{
    struct terminal *terminal = (struct terminal *)front;
    struct console *console = terminal->console;
    follow_signals(terminal);
    int again = terminal->input_size > 0 ? ESCAPE_MILLISECONDS : -1;
    if (again > 0 && host_time_steady() - terminal->input_at >= ESCAPE_MILLISECONDS * 1000) {
        decode_input(terminal, true);
        again = 0; /* the guest must get to see the key */
    }

    struct status_line status = {0};
    describe_status(terminal, pause, &status);
    paint(&terminal->painter, &console->screen, &status, &terminal->output);
    if (console->codes.bell) {
        console->codes.bell = false;
        buffer_append(&terminal->output, "\a", 1);
    }
    signals_write(STDOUT_FILENO, terminal->output.bytes, terminal->output.size);
    terminal->output.size = 0;
    console->transcript.unsent.size = 0;
    return again;
}

static void close_terminal(struct front *front)
{
    tty_restore();
    buffer_free(&((struct terminal *)front)->output);
    free(front);
}

struct front *terminal_open(struct console *console, struct front_host host)
{
    struct terminal *terminal = calloc(1, sizeof *terminal);
    if (terminal == NULL || tty_take() < 0) {
        free(terminal);
        return NULL;
    }
    terminal->front = (struct front){.show = show,
                                     .wants_input = wants_input,
                                     .read = read_input,
                                     .notice = notice,
                                     .close = close_terminal};
    terminal->console = console;
    terminal->host = host;
    signals_note(SIGTSTP);
    signals_note(SIGCONT);
    signals_note(SIGWINCH);
    repaint_all(terminal);
    return &terminal->front;
}
