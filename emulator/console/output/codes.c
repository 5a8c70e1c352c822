#include "emulator/console/output/codes.h"

#include <string.h>

#include "emulator/console/ascii.h"

enum {
    TAB_WIDTH = 8,
    EDGE = 999, /* beyond any row or column */
    HAZELTINE_LOW_COLUMNS = 96,
    HAZELTINE_ROW_MASK = 0x1F,
};

/* ---- What every terminal can do ---- */

static void move_to(struct codes *codes, int row, int column)
{
    struct screen *screen = codes->screen;
    int old_row = screen->row;
    int old_column = screen->column;
    screen_move(screen, row, column);
    codes->wrap_due = false;
    if (screen->row != old_row || screen->column != old_column) {
        transcript_jump(codes->transcript, screen->row == old_row);
    }
}

static void move_by(struct codes *codes, int rows, int columns)
{
    move_to(codes, codes->screen->row + rows, codes->screen->column + columns);
}

/* For the controls that the transcript follows by itself. */
static void set_column(struct codes *codes, int column)
{
    screen_move(codes->screen, codes->screen->row, column);
    codes->wrap_due = false;
}

static void scroll_from(struct codes *codes, int row, int lines)
{
    screen_scroll(codes->screen, (struct screen_area){row, 0, EDGE, EDGE}, lines);
}

static void line_feed(struct codes *codes)
{
    struct screen *screen = codes->screen;
    if (screen->row == screen->rows - 1) {
        scroll_from(codes, 0, 1);
    }
    screen_move(screen, screen->row + 1, screen->column);
    codes->wrap_due = false;
}

static void erase_in_line(struct codes *codes, int left, int right)
{
    int row = codes->screen->row;
    screen_erase(codes->screen, (struct screen_area){row, left, row, right});
}

static void erase_to_line_end(struct codes *codes)
{
    /* After a full line the cursor is in truth beyond the last character. */
    erase_in_line(codes, codes->screen->column + codes->wrap_due, EDGE);
}

static void erase_to_screen_end(struct codes *codes)
{
    erase_to_line_end(codes);
    screen_erase(codes->screen, (struct screen_area){codes->screen->row + 1, 0, EDGE, EDGE});
}

static void clear(struct codes *codes)
{
    move_to(codes, 0, 0);
    erase_to_screen_end(codes);
    transcript_jump(codes->transcript, false);
}

static void print(struct codes *codes, uint8_t byte)
{
    struct screen *screen = codes->screen;
    if (codes->wrap_due) {
        line_feed(codes);
        set_column(codes, 0);
    }
    screen_set(screen, screen->row, screen->column, (struct cell){byte, codes->style});
    codes->wrap_due = screen->column == screen->columns - 1;
    screen_move(screen, screen->row, screen->column + 1);
    transcript_put(codes->transcript, byte);
}

static void save_cursor(struct codes *codes)
{
    codes->saved_row = codes->screen->row;
    codes->saved_column = codes->screen->column;
}

/* ---- Single bytes, the ADM-3A's among them ---- */

static void put_cursor_control(struct codes *codes, uint8_t byte)
{
    if (byte == CONTROL('K')) {
        move_by(codes, -1, 0);
    } else if (byte == CONTROL('L') ||
               (byte == CONTROL('P') && codes->dialect == CODES_HAZELTINE)) {
        move_by(codes, 0, 1);
    } else if (byte == CONTROL('Z')) {
        clear(codes);
    } else if (byte == CONTROL('^')) {
        move_to(codes, 0, 0);
    }
}

static void put_text(struct codes *codes, uint8_t byte)
{
    int column = codes->screen->column;
    switch (byte) {
    case ASCII_ESCAPE:
        codes->state = CODES_ESCAPE;
        return;
    case '~':
        codes->state = CODES_TILDE;
        return;
    case '\a':
        codes->bell = true;
        return;
    case '\b':
        set_column(codes, column - !codes->wrap_due);
        break;
    case '\t':
        set_column(codes, column + TAB_WIDTH - column % TAB_WIDTH);
        break;
    case '\n':
        line_feed(codes);
        break;
    case '\r':
        set_column(codes, 0);
        break;
    default:
        if (is_printable(byte)) {
            print(codes, byte);
        } else {
            put_cursor_control(codes, byte);
        }
        return;
    }
    transcript_put(codes->transcript, byte);
}

/* ---- Sequences ---- */

static void begin_address(struct codes *codes, enum codes_dialect dialect)
{
    codes->dialect = dialect;
    codes->state = CODES_ADDRESS;
}

static void end_address(struct codes *codes, int first, int second)
{
    codes->addressed = true;
    if (codes->dialect == CODES_HAZELTINE) {
        move_to(codes, second & HAZELTINE_ROW_MASK, first % HAZELTINE_LOW_COLUMNS);
    } else {
        move_to(codes, first - ' ', second - ' ');
    }
}

/* False if the byte is no command, which leaves the lead-in an ordinary tilde. */
static bool put_hazeltine(struct codes *codes, uint8_t byte)
{
    switch (byte) {
    case CONTROL('Q'):
        begin_address(codes, CODES_HAZELTINE);
        return true;
    case CONTROL('R'):
        move_to(codes, 0, 0);
        return true;
    case CONTROL('K'):
    case CONTROL('L'):
        move_by(codes, byte == CONTROL('K') ? 1 : -1, 0);
        return true;
    case CONTROL('O'):
        erase_to_line_end(codes);
        return true;
    case CONTROL('W'):
    case CONTROL('X'):
        erase_to_screen_end(codes);
        return true;
    case CONTROL('\\'):
    case CONTROL(']'):
        clear(codes);
        return true;
    case CONTROL('S'):
    case CONTROL('Z'):
        scroll_from(codes, codes->screen->row, byte == CONTROL('S') ? 1 : -1);
        set_column(codes, 0);
        return true;
    case CONTROL('_'):
    case CONTROL('Y'):
        codes->style = byte == CONTROL('_') ? SCREEN_BOLD : 0;
        return true;
    default:
        return false;
    }
}

/* What the ADM-3A's successors added. False if the byte is not theirs. */
static bool put_adm_escape(struct codes *codes, uint8_t byte)
{
    if (byte == '=' && codes->dialect != CODES_VT52) {
        begin_address(codes, CODES_ADM3A);
    } else if (byte == 'T') {
        erase_to_line_end(codes);
    } else if (byte == '*' || byte == ':') {
        clear(codes);
    } else if (byte == ')' || byte == '(') {
        codes->style = byte == ')' ? SCREEN_DIM : 0;
    } else if (byte == 'R' || (byte == 'E' && codes->dialect == CODES_ADM3A)) {
        scroll_from(codes, codes->screen->row, byte == 'R' ? 1 : -1);
    } else {
        return false;
    }
    return true;
}

static void put_heath_escape(struct codes *codes, uint8_t byte)
{
    switch (byte) {
    case 'E':
        clear(codes);
        break;
    case 'L':
    case 'M':
        scroll_from(codes, codes->screen->row, byte == 'M' ? 1 : -1);
        set_column(codes, 0);
        break;
    case 'l':
        erase_in_line(codes, 0, EDGE);
        break;
    case 'j':
        save_cursor(codes);
        break;
    case 'k':
        move_to(codes, codes->saved_row, codes->saved_column);
        break;
    case 'p':
    case 'q':
        codes->style = byte == 'p' ? SCREEN_INVERSE : 0;
        break;
    case 'e':
    case 'f':
        codes->screen->cursor_hidden = byte == 'f';
        break;
    case 'b': /* colours */
    case 'c':
    case 'x': /* modes */
    case 'y':
        codes->state = CODES_ARGUMENT;
        break;
    default:
        break;
    }
}

/* The VT52 and ANSI share these four letters. */
static void move_by_letter(struct codes *codes, uint8_t letter, int count)
{
    move_by(codes, ((letter == 'B') - (letter == 'A')) * count,
            ((letter == 'C') - (letter == 'D')) * count);
}

static void put_escape(struct codes *codes, uint8_t byte)
{
    if (byte < ' ') {
        put_text(codes, byte);
    } else if (byte == '[') {
        memset(codes->numbers, 0, sizeof codes->numbers);
        codes->number = 0;
        codes->state = CODES_ANSI;
    } else if (byte >= 'A' && byte <= 'D') {
        move_by_letter(codes, byte, 1);
    } else if (byte == 'H') {
        move_to(codes, 0, 0);
    } else if (byte == 'I') {
        scroll_from(codes, 0, codes->screen->row == 0 ? -1 : 0);
        move_by(codes, -1, 0);
    } else if (byte == 'J') {
        erase_to_screen_end(codes);
    } else if (byte == 'K') {
        erase_to_line_end(codes);
    } else if (byte == 'Y') {
        begin_address(codes, CODES_VT52);
    } else if (!put_adm_escape(codes, byte)) {
        put_heath_escape(codes, byte);
    }
}

static void set_ansi_style(struct codes *codes)
{
    static const uint8_t styles[] = {
        [1] = SCREEN_BOLD, [2] = SCREEN_DIM, [4] = SCREEN_UNDERLINE, [7] = SCREEN_INVERSE};
    for (unsigned i = 0; i <= codes->number; i++) {
        if (codes->numbers[i] == 0) {
            codes->style = 0;
        } else if (codes->numbers[i] < (int)sizeof styles) {
            codes->style |= styles[codes->numbers[i]];
        }
    }
}

static void end_ansi(struct codes *codes, uint8_t letter)
{
    enum { TO_END, FROM_START, WHOLE };
    int first = codes->numbers[0];
    int count = first > 0 ? first : 1;
    if (letter >= 'A' && letter <= 'D') {
        move_by_letter(codes, letter, count);
    } else if (letter == 'H' || letter == 'f') {
        codes->addressed |= first > 1;
        move_to(codes, first - 1, codes->numbers[1] - 1);
    } else if (letter == 'J' && first == WHOLE) {
        clear(codes);
    } else if (letter == 'J' && first == TO_END) {
        erase_to_screen_end(codes);
    } else if (letter == 'K' && first == TO_END) {
        erase_to_line_end(codes);
    } else if (letter == 'K') {
        erase_in_line(codes, 0, first == FROM_START ? codes->screen->column : EDGE);
    } else if (letter == 'L' || letter == 'M') {
        scroll_from(codes, codes->screen->row, letter == 'M' ? count : -count);
    } else if (letter == 'm') {
        set_ansi_style(codes);
    } else if (letter == 's') {
        save_cursor(codes);
    } else if (letter == 'u') {
        move_to(codes, codes->saved_row, codes->saved_column);
    }
}

static void put_ansi(struct codes *codes, uint8_t byte)
{
    if (byte < ' ') {
        put_text(codes, byte);
        return;
    }
    if (byte >= '@') {
        end_ansi(codes, byte);
        return;
    }
    int *number = &codes->numbers[codes->number];
    if (byte >= '0' && byte <= '9' && *number < EDGE) {
        *number = *number * 10 + byte - '0';
    } else if (byte == ';' && codes->number + 1 < CODES_MAX_NUMBERS) {
        codes->number++;
    }
    codes->state = CODES_ANSI;
}

void codes_put(struct codes *codes, uint8_t byte)
{
    enum codes_state state = codes->state;
    codes->state = CODES_TEXT;
    byte &= ASCII_MASK;
    switch (state) {
    case CODES_TEXT:
        put_text(codes, byte);
        break;
    case CODES_ESCAPE:
        put_escape(codes, byte);
        break;
    case CODES_TILDE:
        if (!put_hazeltine(codes, byte)) {
            print(codes, '~');
            put_text(codes, byte);
        }
        break;
    case CODES_ADDRESS:
        codes->numbers[0] = byte;
        codes->state = CODES_ADDRESS_END;
        break;
    case CODES_ADDRESS_END:
        end_address(codes, codes->numbers[0], byte);
        break;
    case CODES_ARGUMENT:
        break;
    case CODES_ANSI:
        put_ansi(codes, byte);
        break;
    }
}

void codes_settle(struct codes *codes)
{
    if (codes->state == CODES_TILDE) {
        codes->state = CODES_TEXT;
        print(codes, '~');
    }
}
