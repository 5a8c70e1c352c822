/* The guest's screen as cells. Every function clips, so a guest's numbers need no checking. */
#ifndef EMULATOR_CONSOLE_OUTPUT_SCREEN_H
#define EMULATOR_CONSOLE_OUTPUT_SCREEN_H

#include <stdbool.h>
#include <stdint.h>

enum { SCREEN_MAX_ROWS = 25, SCREEN_MAX_COLUMNS = 80, SCREEN_SERIAL_ROWS = 24 };

enum screen_style {
    SCREEN_INVERSE = 1,
    SCREEN_BOLD = 2,
    SCREEN_DIM = 4,
    SCREEN_UNDERLINE = 8,
};

struct cell {
    uint32_t character; /* Unicode; a control character shows as a space */
    uint32_t style;     /* enum screen_style bits */
};

struct screen {
    int rows, columns;
    int row, column; /* the cursor */
    bool cursor_hidden;
    struct cell cells[SCREEN_MAX_ROWS][SCREEN_MAX_COLUMNS];
};

/* A rectangle, with all four edges inside it. */
struct screen_area {
    int top, left, bottom, right;
};

/* Also clears it. */
void screen_resize(struct screen *screen, int rows, int columns);
void screen_move(struct screen *screen, int row, int column);
void screen_set(struct screen *screen, int row, int column, struct cell cell);
void screen_erase(struct screen *screen, struct screen_area area);
/* Moves the area's text up by that many lines, or down if negative. */
void screen_scroll(struct screen *screen, struct screen_area area, int lines);

/* The character for a 2 x 3 block: bit 0 is top left, bit 1 top right, and so on down. */
uint32_t screen_block_character(unsigned bits);
/* The character that an IBM PC shows for a byte. */
uint32_t screen_pc_character(uint8_t byte);

#endif
