#include <string.h>

#include "emulator/machine/pc/pc.h"
#include "fslib/base/bytes.h"

enum function {
    SET_MODE,
    SET_CURSOR_SHAPE,
    SET_CURSOR,
    GET_CURSOR,
    LIGHT_PEN,
    SET_PAGE,
    SCROLL_UP,
    SCROLL_DOWN,
    READ_CELL,
    WRITE_CELL,
    WRITE_CHARACTER,
    TELETYPE = 0x0E,
    GET_MODE,
};

enum data {
    DATA_MODE = 0x49,
    DATA_COLUMNS = 0x4A,
    DATA_PAGE_BYTES = 0x4C,
    DATA_PAGE_START = 0x4E,
    DATA_CURSORS = 0x50, /* column and row, for each page */
    DATA_CURSOR_SHAPE = 0x60,
    DATA_PAGE = 0x62,
    DATA_ADAPTER_PORT = 0x63,
};

enum {
    ROWS = 25,
    WIDE = 80,
    NARROW = 40,
    PAGES = 8,
    WIDE_PAGE_BYTES = 0x1000,
    CELL_BYTES = 2,
    FIRST_WIDE_MODE = 2,
    COLOUR_TEXT_MODE = 3,
    MONOCHROME_MODE = 7,
    ADAPTER_PORT = 0x3D4,
    USUAL_CURSOR = 0x0607,
    CURSOR_OFF = 0x2000,
    PLAIN = 0x07,
    BRIGHT = 0x08,
    BACKGROUND = 0x70,
};

struct place {
    int page, row, column;
};

static int columns(const struct pc_video *video)
{
    return *pc_data(video->x86, DATA_COLUMNS) == NARROW ? NARROW : WIDE;
}

static int page_bytes(const struct pc_video *video)
{
    return WIDE_PAGE_BYTES * columns(video) / WIDE;
}

static int shown_page(const struct pc_video *video)
{
    return *pc_data(video->x86, DATA_PAGE) % PAGES;
}

static uint8_t *cursor_data(const struct pc_video *video, int page)
{
    return pc_data(video->x86, DATA_CURSORS + page % PAGES * 2);
}

static struct place cursor_of(const struct pc_video *video, int page)
{
    const uint8_t *cursor = cursor_data(video, page);
    return (struct place){page % PAGES, cursor[1], cursor[0]};
}

/* The character, and after it the attribute. */
static uint8_t *cell_at(const struct pc_video *video, struct place place)
{
    int offset =
        place.page * page_bytes(video) + (place.row * columns(video) + place.column) * CELL_BYTES;
    return video->x86->cpu->memory + i8086_linear(PC_VIDEO_SEGMENT, offset % PC_VIDEO_BYTES);
}

/* ---- The plain text, which a system that moves the cursor by itself does not spell out ---- */

static void tell(const struct pc_video *video, uint32_t character)
{
    if (!video->muted) {
        console_text(video->x86->parts.console, character);
    }
}

/* A line that only ran past the edge of the screen stays one line. */
static void tell_new_row(struct pc_video *video)
{
    if (!video->wraps) {
        tell(video, '\n');
    }
    video->wraps = false;
}

static void follow(struct pc_video *video, struct place place)
{
    int down = place.row - video->text_row;
    int right = place.column - video->text_column;
    bool is_parked = place.row > ROWS; /* off the screen, to hide it */
    if (video->muted || is_parked || (down == 0 && right == 0)) {
        return;
    }
    video->wraps |= video->text_column >= columns(video) && place.column == 0;
    if (down == 1) {
        tell_new_row(video);
    } else if (down == 0 && right == -1 && place.column > 0) {
        tell(video, '\b');
    } else if (down != 0 || place.column != 0) {
        console_text_jump(video->x86->parts.console, down == 0);
    } else if (!video->wraps) {
        tell(video, '\r');
    }
    video->text_row = place.row;
    video->text_column = place.column;
}

static void tell_character(struct pc_video *video, struct place place, uint8_t character)
{
    follow(video, place);
    tell(video, screen_pc_character(character));
    video->text_column += !video->muted;
    video->wraps = false;
}

/* ---- Services ---- */

static void move_cursor(struct pc_video *video, struct place place)
{
    uint8_t *cursor = cursor_data(video, place.page);
    cursor[0] = place.column;
    cursor[1] = place.row;
    follow(video, place);
}

static void scroll(struct pc_video *video, struct screen_area area, int lines, uint8_t attribute)
{
    area.bottom = min_size(area.bottom, ROWS - 1);
    area.right = min_size(area.right, columns(video) - 1);
    int page = shown_page(video);
    for (int i = 0; i <= area.bottom - area.top; i++) {
        int row = lines > 0 ? area.top + i : area.bottom - i;
        bool filled = lines != 0 && row + lines >= area.top && row + lines <= area.bottom;
        for (int column = area.left; column <= area.right; column++) {
            const uint8_t blank[CELL_BYTES] = {' ', attribute};
            const uint8_t *source =
                filled ? cell_at(video, (struct place){page, row + lines, column}) : blank;
            memcpy(cell_at(video, (struct place){page, row, column}), source, CELL_BYTES);
        }
    }
    if (lines == 1 && video->text_row == area.bottom) {
        tell_new_row(video);
    }
}

static void write_cells(struct pc_video *video, bool with_attribute)
{
    const struct i8086 *cpu = video->x86->cpu;
    struct place place = cursor_of(video, cpu->bh);
    if (cpu->cx == 1) {
        tell_character(video, place, cpu->al);
    }
    for (size_t i = 0; i < min_size(cpu->cx, PC_VIDEO_BYTES); i++, place.column++) {
        uint8_t *cell = cell_at(video, place);
        cell[0] = cpu->al;
        cell[1] = with_attribute ? cpu->bl : cell[1];
    }
}

static void teletype(struct pc_video *video, uint8_t character)
{
    struct place place = cursor_of(video, shown_page(video));
    if (character == '\a') {
        console_bell(video->x86->parts.console);
    } else if (character == '\b') {
        place.column -= place.column > 0;
    } else if (character == '\r') {
        place.column = 0;
    } else if (character == '\n') {
        place.row++;
    } else {
        cell_at(video, place)[0] = character;
        tell_character(video, place, character);
        place.column++;
    }
    if (place.column >= columns(video)) {
        place.column = 0;
        follow(video, place);
        place.row++;
    }
    if (place.row >= ROWS) {
        place.row = ROWS - 1;
        scroll(video, (struct screen_area){0, 0, ROWS - 1, WIDE - 1}, 1, cell_at(video, place)[1]);
    }
    move_cursor(video, place);
}

static void set_page(struct pc_video *video, uint8_t page)
{
    *pc_data(video->x86, DATA_PAGE) = page % PAGES;
    put_le16(pc_data(video->x86, DATA_PAGE_START), page % PAGES * page_bytes(video));
}

static void set_mode(struct pc_video *video, uint8_t mode)
{
    struct x86 *x86 = video->x86;
    if (mode > COLOUR_TEXT_MODE && mode != MONOCHROME_MODE) {
        console_notice(x86->parts.console, "video mode %u is not shown; only text is", mode);
    }
    *pc_data(x86, DATA_MODE) = mode;
    put_le16(pc_data(x86, DATA_COLUMNS), mode < FIRST_WIDE_MODE ? NARROW : WIDE);
    put_le16(pc_data(x86, DATA_PAGE_BYTES), page_bytes(video));
    put_le16(pc_data(x86, DATA_CURSOR_SHAPE), USUAL_CURSOR);
    put_le16(pc_data(x86, DATA_ADAPTER_PORT), ADAPTER_PORT);
    set_page(video, 0);
    for (int page = PAGES - 1; page >= 0; page--) {
        put_le16(cursor_data(video, page), 0);
    }
    for (int i = 0; i < PC_VIDEO_BYTES / CELL_BYTES; i++) {
        put_le16(cell_at(video, (struct place){.column = i}), PLAIN << 8 | ' ');
    }
}

void pc_video_reset(struct pc_video *video, struct x86 *x86)
{
    *video = (struct pc_video){.x86 = x86};
    set_mode(video, COLOUR_TEXT_MODE);
}

/* IBM's BIOS for CP/M-86 may go there to draw its clock in the middle of printing a character. The
 * move that brings the cursor back is part of the visit. A line feed on the last row of text
 * passes there too, and its scroll counts. */
static bool visits_status_line(const struct pc_video *video)
{
    const struct i8086 *cpu = video->x86->cpu;
    return video->has_status_line && cpu->ah != SCROLL_UP &&
           (cursor_of(video, shown_page(video)).row == ROWS - 1 ||
            (cpu->ah == SET_CURSOR && cpu->dh == ROWS - 1));
}

static void perform(struct pc_video *video)
{
    struct x86 *x86 = video->x86;
    struct i8086 *cpu = x86->cpu;
    switch (cpu->ah) {
    case SET_MODE:
        set_mode(video, cpu->al);
        break;
    case SET_CURSOR_SHAPE:
        put_le16(pc_data(x86, DATA_CURSOR_SHAPE), cpu->cx);
        break;
    case SET_CURSOR:
        move_cursor(video, (struct place){cpu->bh % PAGES, cpu->dh, cpu->dl});
        break;
    case GET_CURSOR:
        cpu->dx = get_le16(cursor_data(video, cpu->bh));
        cpu->cx = get_le16(pc_data(x86, DATA_CURSOR_SHAPE));
        break;
    case LIGHT_PEN:
        cpu->ah = 0;
        break;
    case SET_PAGE:
        set_page(video, cpu->al);
        break;
    case SCROLL_UP:
    case SCROLL_DOWN:
        scroll(video, (struct screen_area){cpu->ch, cpu->cl, cpu->dh, cpu->dl},
               cpu->ah == SCROLL_UP ? cpu->al : -cpu->al, cpu->bh);
        break;
    case READ_CELL:
        cpu->ax = get_le16(cell_at(video, cursor_of(video, cpu->bh)));
        break;
    case WRITE_CELL:
    case WRITE_CHARACTER:
        write_cells(video, cpu->ah == WRITE_CELL);
        break;
    case TELETYPE:
        teletype(video, cpu->al);
        break;
    case GET_MODE:
        cpu->al = *pc_data(x86, DATA_MODE);
        cpu->ah = columns(video);
        cpu->bh = shown_page(video);
        break;
    default:
        break;
    }
}

void pc_video_serve(struct pc_video *video, bool in_interrupt)
{
    video->muted = in_interrupt || visits_status_line(video);
    perform(video);
    video->muted = false;
}

void pc_video_tell_status(struct pc_video *video)
{
    struct place place = {.page = shown_page(video), .row = ROWS - 1};
    int end = video->text_row == place.row ? 0 : columns(video);
    while (end > 0 && cell_at(video, (struct place){place.page, place.row, end - 1})[0] <= ' ') {
        end--;
    }
    for (; place.column < end; place.column++) {
        tell(video, screen_pc_character(cell_at(video, place)[0]));
    }
    if (end > 0) {
        tell(video, '\n');
    }
}

static uint32_t style_of(uint8_t attribute)
{
    return (attribute & BACKGROUND ? SCREEN_INVERSE : 0) | (attribute & BRIGHT ? SCREEN_BOLD : 0);
}

void pc_video_draw(struct pc_video *video)
{
    struct screen *screen = console_screen(video->x86->parts.console);
    struct place cursor = cursor_of(video, shown_page(video));
    if (screen->rows != ROWS || screen->columns != columns(video)) {
        screen_resize(screen, ROWS, columns(video));
    }
    for (int row = 0; row < screen->rows; row++) {
        for (int column = 0; column < screen->columns; column++) {
            const uint8_t *cell = cell_at(video, (struct place){cursor.page, row, column});
            screen_set(screen, row, column,
                       (struct cell){screen_pc_character(cell[0]), style_of(cell[1])});
        }
    }
    screen_move(screen, cursor.row, cursor.column);
    screen->cursor_hidden = get_le16(pc_data(video->x86, DATA_CURSOR_SHAPE)) & CURSOR_OFF;
}
