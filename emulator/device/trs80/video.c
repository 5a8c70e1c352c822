#include "emulator/device/trs80/video.h"

#include <string.h>
#include <uchar.h>

#include "fslib/base/bytes.h"

enum {
    SMALL_ROWS = 16,
    INVERSE_BIT = 0x80,
    FIRST_BLOCK = 0x80,
    FIRST_SYMBOL = 0xC0,
    PLUS_MINUS = 0x7F,
    USUAL_CURSOR = '_',
    RETURNS_OF_BLINKING = 2,
};

/* The part of the memory that shows. */
struct picture {
    unsigned start, rows, columns;
    uint8_t bytes[TRS80_VIDEO_BYTES];
};

void trs80_video_reset(struct trs80_video *video, struct console *console)
{
    *video = (struct trs80_video){.console = console};
    memset(video->memory, ' ', sizeof(video->memory));
    trs80_video_mark_told(video);
}

uint32_t trs80_video_character(uint8_t byte)
{
    static const char32_t symbols[] = U"♠♥♦♣☺☹≤≥αβγδεζηθικλμνξοπρστυφχψωΩ√÷∑≈∆";
    if (byte == PLUS_MINUS) {
        return U'±';
    }
    if (byte < FIRST_BLOCK) {
        return byte >= ' ' ? byte : byte == 0 ? ' ' : U'·';
    }
    if (byte < FIRST_SYMBOL) {
        return screen_block_character(byte - FIRST_BLOCK);
    }
    size_t index = byte - FIRST_SYMBOL;
    return index < COUNT_OF(symbols) - 1 ? symbols[index] : U'·';
}

void trs80_video_find_cursor(struct trs80_video *video, unsigned cell, uint8_t under, uint8_t shape)
{
    video->cursor = cell;
    video->under_cursor = under;
    video->has_cursor =
        under != 0 && (video->memory[cell] == under || video->memory[cell] == shape);
}

static void copy_without_cursor(const struct trs80_video *video, uint8_t bytes[TRS80_VIDEO_BYTES])
{
    memcpy(bytes, video->memory, TRS80_VIDEO_BYTES);
    if (video->has_cursor) {
        bytes[video->cursor] = video->under_cursor;
    }
}

static void take_picture(const struct trs80_video *video, struct picture *picture)
{
    picture->start = !video->eighty_columns && video->second_page ? TRS80_VIDEO_PAGE : 0;
    picture->rows = video->eighty_columns ? TRS80_ROWS : SMALL_ROWS;
    picture->columns = video->eighty_columns ? TRS80_COLUMNS : TRS80_SMALL_COLUMNS;
    copy_without_cursor(video, picture->bytes);
}

/* The Model I has capitals in place of controls, and blocks again in place of symbols. */
static uint8_t as_on_later_models(const struct trs80_video *video, uint8_t byte)
{
    if (video->model != TRS80_MODEL_1) {
        return byte;
    }
    return byte < ' '             ? byte + '@'
           : byte >= FIRST_SYMBOL ? byte - FIRST_SYMBOL + FIRST_BLOCK
                                  : byte;
}

static struct cell cell_of(const struct trs80_video *video, uint8_t byte)
{
    byte = as_on_later_models(video, byte);
    if (video->inverse && (byte & INVERSE_BIT)) {
        return (struct cell){trs80_video_character(byte & ~INVERSE_BIT), SCREEN_INVERSE};
    }
    return (struct cell){trs80_video_character(byte), 0};
}

void trs80_video_draw(const struct trs80_video *video)
{
    struct screen *screen = console_screen(video->console);
    struct picture picture;
    take_picture(video, &picture);
    screen_resize(screen, picture.rows, picture.columns);
    for (unsigned i = 0; i < picture.rows * picture.columns; i++) {
        uint8_t byte = video->wide && i % 2 ? ' ' : picture.bytes[picture.start + i];
        screen_set(screen, i / picture.columns, i % picture.columns, cell_of(video, byte));
    }
    screen->cursor_hidden = !video->has_cursor;
    screen_move(screen, video->cursor / picture.columns, video->cursor % picture.columns);
}

/* Blocks are pictures and borders, not text. */
static uint32_t text_of(const struct trs80_video *video, uint8_t byte)
{
    byte = as_on_later_models(video, byte);
    bool block = !video->inverse && byte >= FIRST_BLOCK && byte < FIRST_SYMBOL;
    return block ? ' ' : cell_of(video, byte).character;
}

/* A row that has only grown, as one does under a typist's hands, goes on where it ended. */
static void tell_row(struct trs80_video *video, unsigned row, const uint8_t *bytes,
                     const uint8_t *told, unsigned columns)
{
    while (columns > 0 && text_of(video, bytes[columns - 1]) == ' ') {
        columns--;
    }
    if (columns > 0 && columns < TRS80_COLUMNS && bytes[columns - 1] == USUAL_CURSOR) {
        columns--;
    }
    if (columns == 0) {
        return;
    }
    unsigned column = video->open_columns;
    if (!video->line_open || row != video->open_row || memcmp(bytes, told, column) != 0) {
        console_text_jump(video->console, false);
        column = 0;
    }
    for (; column < columns; column++) {
        console_text(video->console, text_of(video, bytes[column]));
    }
    video->line_open = true;
    video->open_row = row;
    video->open_columns = column;
}

/* If the rows told have moved up, so that only those below them are news, moves `told` too. */
static void follow_scroll(struct trs80_video *video, const struct picture *picture)
{
    const uint8_t *bytes = picture->bytes + picture->start;
    uint8_t *told = video->told + picture->start;
    size_t size = picture->rows * picture->columns;
    size_t settled = size - picture->columns; /* the last row may have grown before it moved */
    if (memcmp(bytes, told, settled) == 0) {
        return;
    }
    for (unsigned lines = 1; lines < picture->rows / 2; lines++) {
        size_t shift = lines * picture->columns;
        if (memcmp(bytes, told + shift, settled - shift) == 0) {
            memmove(told, told + shift, size - shift);
            memset(told + size - shift, ' ', shift);
            video->open_row -= lines;
            trs80_video_note_key(video); /* equal rows are not the same row */
            return;
        }
    }
}

/* Editors blink a cursor of their own, in one cell. */
static bool only_cursor_differs(const uint8_t *bytes, const uint8_t *told, unsigned columns)
{
    unsigned differences = 0;
    for (unsigned column = 0; column < columns; column++) {
        uint8_t byte = bytes[column];
        if (byte != told[column] &&
            (++differences > 1 || (byte != USUAL_CURSOR && byte < FIRST_BLOCK))) {
            return false;
        }
    }
    return true;
}

static bool blinks(struct trs80_video *video, const struct picture *picture, unsigned row)
{
    size_t start = picture->start + row * picture->columns;
    bool returns =
        memcmp(picture->bytes + start, video->told_before + start, picture->columns) == 0;
    video->returns[row] = returns ? video->returns[row] + 1 : 0;
    memcpy(video->told_before + start, video->told + start, picture->columns);
    return video->hides_blinking && video->returns[row] >= RETURNS_OF_BLINKING;
}

void trs80_video_note_key(struct trs80_video *video)
{
    memset(video->returns, 0, sizeof(video->returns));
}

void trs80_video_tell(struct trs80_video *video)
{
    struct picture picture;
    take_picture(video, &picture);
    if (memcmp(picture.bytes, video->told, TRS80_VIDEO_BYTES) == 0) {
        return;
    }
    follow_scroll(video, &picture);
    for (unsigned row = 0; row < picture.rows; row++) {
        const uint8_t *bytes = picture.bytes + picture.start + row * picture.columns;
        uint8_t *told = video->told + picture.start + row * picture.columns;
        if (memcmp(bytes, told, picture.columns) != 0 &&
            !only_cursor_differs(bytes, told, picture.columns)) {
            if (!blinks(video, &picture, row)) {
                tell_row(video, row, bytes, told, picture.columns);
            }
            memcpy(told, bytes, picture.columns);
        }
    }
}

void trs80_video_end_line(struct trs80_video *video)
{
    if (video->line_open) {
        console_text(video->console, '\n');
        video->line_open = false;
    }
}

void trs80_video_mark_told(struct trs80_video *video)
{
    copy_without_cursor(video, video->told);
}
