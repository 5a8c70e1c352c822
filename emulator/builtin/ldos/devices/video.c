/* The video driver. Its state is in its module, where programs look for it. The cursor is never
 * drawn into video memory. */
#include "emulator/builtin/ldos/ldos.h"

#include <string.h>

enum {
    CELLS = TRS80_ROWS * TRS80_COLUMNS,
    DATA_MODES = AT_VIDEO_DRIVER + MODULE_HEADER_BYTES,
    DATA_CURSOR = DATA_MODES + 1,
    DATA_UNDER_CURSOR = DATA_MODES + 3, /* 0 while the cursor is off */
    DATA_CURSOR_SHAPE = DATA_MODES + 4,
    MODE_FIXED_ROWS = 0x07,
    MODE_SYMBOLS = 0x08, /* otherwise the codes from C0 are runs of spaces */
    MODE_LITERAL = 0x10, /* the next control code is shown, not obeyed */

    CODE_LITERAL = 0x00,
    CODE_SPACES = 0xC0,
    INVERSE_BIT = 0x80,
    OPTION_INVERSE = 0x08,
    PORT_MODE_WIDE = 0x04,
    PORT_MODE_OTHER_SYMBOLS = 0x08,
    AT_MODES_COPY = AT_FLAGS + 'M' - 'A',
    CHARACTER_CYCLES = 400,
};

enum video_function {
    VIDEO_PEEK = 1,
    VIDEO_POKE,
    VIDEO_SET_CURSOR,
    VIDEO_GET_CURSOR,
    VIDEO_FILL,
    VIDEO_COPY,
    VIDEO_FIX_ROWS,
    VIDEO_CURSOR_SHAPE,
    VIDEO_ROW,
};

unsigned ls6_cursor(const struct ls6 *ls6)
{
    return (uint16_t)(ls6_peek16(ls6, DATA_CURSOR) - AT_VIDEO) % CELLS;
}

static void set_cursor(struct ls6 *ls6, unsigned cursor)
{
    ls6_poke16(ls6, DATA_CURSOR, AT_VIDEO + cursor);
}

static void set_modes(struct ls6 *ls6, uint8_t mask, uint8_t bits)
{
    ls6_poke(ls6, DATA_MODES, (ls6_peek(ls6, DATA_MODES) & ~mask) | (bits & mask));
}

void ls6_video_reset(struct ls6 *ls6)
{
    set_cursor(ls6, 0);
    ls6_poke(ls6, DATA_CURSOR_SHAPE, '_');
}

void ls6_place_cursor(struct ls6 *ls6)
{
    struct trs80_video *video = ls6->video;
    video->cursor = ls6_cursor(ls6);
    video->under_cursor = video->memory[video->cursor];
    video->has_cursor = ls6_peek(ls6, DATA_UNDER_CURSOR) != 0;
}

void ls6_tell_screen(struct ls6 *ls6)
{
    ls6_place_cursor(ls6);
    trs80_video_tell(ls6->video);
}

/* ---- Printing ---- */

static unsigned cell_width(const struct ls6 *ls6)
{
    return ls6->video->wide ? 2 : 1;
}

static void clear(struct ls6 *ls6, unsigned from, unsigned to)
{
    memset(ls6->video->memory + from, ls6->inverse ? ' ' | INVERSE_BIT : ' ', to - from);
}

/* Scrolls if that is below the last row. */
static void advance_to(struct ls6 *ls6, unsigned cursor)
{
    if (cursor >= CELLS) {
        unsigned fixed = (ls6_peek(ls6, DATA_MODES) & MODE_FIXED_ROWS) * TRS80_COLUMNS;
        uint8_t *top = ls6->video->memory + fixed;
        memmove(top, top + TRS80_COLUMNS, CELLS - fixed - TRS80_COLUMNS);
        clear(ls6, CELLS - TRS80_COLUMNS, CELLS);
        cursor -= TRS80_COLUMNS;
    }
    set_cursor(ls6, cursor);
}

static void show(struct ls6 *ls6, uint8_t code)
{
    unsigned cursor = ls6_cursor(ls6);
    ls6->video->memory[cursor] = ls6->inverse ? code | INVERSE_BIT : code;
    console_text(ls6->video->console, trs80_video_character(code));
    advance_to(ls6, cursor + cell_width(ls6));
}

/* False if the code moves nothing. */
static bool move(struct ls6 *ls6, uint8_t code)
{
    unsigned cursor = ls6_cursor(ls6);
    switch (code) {
    case CODE_RUB_OUT:
    case CODE_LEFT:
        set_cursor(ls6, cursor < cell_width(ls6) ? cursor : cursor - cell_width(ls6));
        return true;
    case CODE_RIGHT:
        advance_to(ls6, cursor + cell_width(ls6));
        return true;
    case CODE_DOWN:
        advance_to(ls6, cursor + TRS80_COLUMNS);
        return true;
    case CODE_UP:
        set_cursor(ls6, cursor < TRS80_COLUMNS ? cursor : cursor - TRS80_COLUMNS);
        return true;
    case CODE_HOME:
        set_cursor(ls6, 0);
        return true;
    case CODE_LINE_START:
        set_cursor(ls6, cursor - cursor % TRS80_COLUMNS);
        return true;
    default:
        return false;
    }
}

static void switch_mode(struct ls6 *ls6, uint8_t code)
{
    switch (code) {
    case CODE_LITERAL:
        set_modes(ls6, MODE_LITERAL, MODE_LITERAL);
        break;
    case CODE_CURSOR_ON:
    case CODE_CURSOR_OFF:
        ls6_poke(ls6, DATA_UNDER_CURSOR, code == CODE_CURSOR_ON ? ' ' : 0);
        break;
    case CODE_INVERSE_ON:
        ls6_set_port(ls6, PORT_OPTIONS, OPTION_INVERSE, OPTION_INVERSE);
        ls6->inverse = true;
        break;
    case CODE_INVERSE_OFF:
        ls6->inverse = false;
        break;
    case CODE_SYMBOLS:
        set_modes(ls6, MODE_SYMBOLS, ~ls6_peek(ls6, DATA_MODES));
        break;
    case CODE_OTHER_SYMBOLS:
        ls6_set_port(ls6, PORT_MODES, PORT_MODE_OTHER_SYMBOLS, ~ls6_peek(ls6, AT_MODES_COPY));
        break;
    case CODE_WIDE:
        ls6_set_port(ls6, PORT_MODES, PORT_MODE_WIDE, PORT_MODE_WIDE);
        break;
    case CODE_HOME:
        ls6_set_port(ls6, PORT_MODES, PORT_MODE_WIDE, 0);
        ls6_set_port(ls6, PORT_OPTIONS, OPTION_INVERSE, 0);
        ls6->inverse = false;
        break;
    default:
        break;
    }
}

static void obey(struct ls6 *ls6, uint8_t code)
{
    struct console *console = ls6->video->console;
    unsigned cursor = ls6_cursor(ls6);
    unsigned next_row = cursor - cursor % TRS80_COLUMNS + TRS80_COLUMNS;
    switch_mode(ls6, code);
    if (code == '\r' || code == '\n') {
        console_text(console, '\n');
        advance_to(ls6, next_row);
        clear(ls6, ls6_cursor(ls6), ls6_cursor(ls6) + TRS80_COLUMNS);
    } else if (code == CODE_CLEAR_LINE || code == CODE_CLEAR_SCREEN) {
        clear(ls6, cursor, code == CODE_CLEAR_LINE ? next_row : CELLS);
    } else if (code == CODE_BELL) {
        console_bell(console);
    } else if (move(ls6, code)) {
        /* A counter that is written over shows each of its values; a slip of the hand does not. */
        bool goes_back = code == CODE_RUB_OUT || code == CODE_LEFT;
        if (goes_back && ls6->erasing) {
            console_text(console, '\b');
        } else {
            console_text_jump(console, goes_back || code == CODE_RIGHT);
        }
        if (code == CODE_RUB_OUT) {
            clear(ls6, ls6_cursor(ls6), ls6_cursor(ls6) + 1);
        }
    }
}

static void print(struct ls6 *ls6, uint8_t code)
{
    uint8_t modes = ls6_peek(ls6, DATA_MODES);
    if (code < ' ' && !(modes & MODE_LITERAL)) {
        obey(ls6, code);
    } else if (code >= CODE_SPACES && !(modes & MODE_SYMBOLS)) {
        for (unsigned i = CODE_SPACES; i < code; i++) {
            show(ls6, ' ');
        }
    } else {
        set_modes(ls6, MODE_LITERAL, 0);
        show(ls6, code);
    }
}

int ls6_video_driver(struct ls6 *ls6, uint8_t direction, uint8_t *byte)
{
    unsigned cursor = ls6_cursor(ls6);
    if (direction == TYPE_GET) {
        *byte = ls6->video->memory[cursor];
        return 0;
    }
    ls6->cpu->clock += CHARACTER_CYCLES;
    ls6_tell_screen(ls6);
    trs80_video_end_line(ls6->video);
    if (cursor != ls6->told_cursor) {
        console_text_jump(ls6->video->console,
                          cursor / TRS80_COLUMNS == ls6->told_cursor / TRS80_COLUMNS);
    }
    print(ls6, *byte);
    ls6->told_cursor = ls6_cursor(ls6);
    ls6_place_cursor(ls6);
    trs80_video_mark_told(ls6->video);
    return 0;
}

/* ---- The calls ---- */

static int use_place(struct ls6 *ls6)
{
    struct z80 *cpu = ls6->cpu;
    unsigned column = cpu->b == VIDEO_ROW ? 0 : cpu->l;
    if (cpu->h >= TRS80_ROWS || column >= TRS80_COLUMNS) {
        return ERROR_BAD_CALL;
    }
    unsigned place = cpu->h * TRS80_COLUMNS + column;
    uint8_t *cell = ls6->video->memory + place;
    if (cpu->b == VIDEO_PEEK) {
        return ls6_answer(ls6, *cell);
    }
    if (cpu->b == VIDEO_POKE) {
        *cell = cpu->c;
    } else if (cpu->b == VIDEO_SET_CURSOR) {
        set_cursor(ls6, place);
    } else if (cpu->c != 0) {
        ls6_store(ls6, cpu->de, cell, TRS80_COLUMNS);
    } else {
        ls6_fetch(ls6, cpu->de, cell, TRS80_COLUMNS);
    }
    return 0;
}

int ls6_call_vdctl(struct ls6 *ls6)
{
    struct z80 *cpu = ls6->cpu;
    uint8_t shape = ls6_peek(ls6, DATA_CURSOR_SHAPE);
    cpu->clock += CHARACTER_CYCLES;
    switch (cpu->b) {
    case VIDEO_PEEK:
    case VIDEO_POKE:
    case VIDEO_SET_CURSOR:
    case VIDEO_ROW:
        return use_place(ls6);
    case VIDEO_GET_CURSOR:
        cpu->h = ls6_cursor(ls6) / TRS80_COLUMNS;
        cpu->l = ls6_cursor(ls6) % TRS80_COLUMNS;
        return 0;
    case VIDEO_FILL:
        ls6_fetch(ls6, cpu->hl, ls6->video->memory, CELLS);
        return 0;
    case VIDEO_COPY:
        ls6_store(ls6, cpu->hl, ls6->video->memory, CELLS);
        return 0;
    case VIDEO_FIX_ROWS:
        set_modes(ls6, MODE_FIXED_ROWS, cpu->c);
        return 0;
    case VIDEO_CURSOR_SHAPE:
        ls6_poke(ls6, DATA_CURSOR_SHAPE, cpu->c);
        return ls6_answer(ls6, shape);
    default:
        return ERROR_BAD_CALL;
    }
}

int ls6_call_cls(struct ls6 *ls6)
{
    return ls6_printf(ls6, DCB_DISPLAY, "%c%c", CODE_HOME, CODE_CLEAR_SCREEN);
}

int ls6_call_prtscr(struct ls6 *ls6)
{
    int error = 0;
    for (unsigned i = 0; i < CELLS && !error; i++) {
        uint8_t byte = ls6->video->memory[i];
        error = ls6_put(ls6, DCB_PRINTER, byte >= ' ' && byte < INVERSE_BIT ? byte : '.');
        if (!error && (i + 1) % TRS80_COLUMNS == 0) {
            error = ls6_put(ls6, DCB_PRINTER, '\r');
        }
    }
    return error;
}
