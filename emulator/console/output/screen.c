#include "emulator/console/output/screen.h"

#include <uchar.h>

static const struct cell blank = {.character = ' '};

static int clamp(int value, int lowest, int highest)
{
    if (value < lowest) {
        return lowest;
    }
    return value > highest ? highest : value;
}

static struct screen_area clip(const struct screen *screen, struct screen_area area)
{
    return (struct screen_area){
        .top = clamp(area.top, 0, screen->rows),
        .left = clamp(area.left, 0, screen->columns),
        .bottom = clamp(area.bottom, -1, screen->rows - 1),
        .right = clamp(area.right, -1, screen->columns - 1),
    };
}

void screen_resize(struct screen *screen, int rows, int columns)
{
    screen->rows = clamp(rows, 1, SCREEN_MAX_ROWS);
    screen->columns = clamp(columns, 1, SCREEN_MAX_COLUMNS);
    screen_erase(screen, (struct screen_area){0, 0, SCREEN_MAX_ROWS, SCREEN_MAX_COLUMNS});
    screen_move(screen, 0, 0);
}

void screen_move(struct screen *screen, int row, int column)
{
    screen->row = clamp(row, 0, screen->rows - 1);
    screen->column = clamp(column, 0, screen->columns - 1);
}

void screen_set(struct screen *screen, int row, int column, struct cell cell)
{
    if (row >= 0 && row < screen->rows && column >= 0 && column < screen->columns) {
        screen->cells[row][column] = cell;
    }
}

void screen_erase(struct screen *screen, struct screen_area area)
{
    screen_scroll(screen, area, SCREEN_MAX_ROWS);
}

void screen_scroll(struct screen *screen, struct screen_area area, int lines)
{
    area = clip(screen, area);
    lines = clamp(lines, -SCREEN_MAX_ROWS, SCREEN_MAX_ROWS);
    for (int step = 0; step <= area.bottom - area.top; step++) {
        int row = lines > 0 ? area.top + step : area.bottom - step;
        int source = row + lines;
        bool inside = source >= area.top && source <= area.bottom;
        for (int column = area.left; column <= area.right; column++) {
            screen->cells[row][column] = inside ? screen->cells[source][column] : blank;
        }
    }
}

uint32_t screen_block_character(unsigned bits)
{
    enum { LEFT_HALF = 0x15, RIGHT_HALF = 0x2A, FULL = 0x3F, FIRST_SEXTANT = 0x1FB00 };
    bits &= FULL;
    switch (bits) {
    case 0:
        return ' ';
    case LEFT_HALF:
        return U'▌';
    case RIGHT_HALF:
        return U'▐';
    case FULL:
        return U'█';
    default:
        /* Unicode lists the sextants in this order, without the four that it already had. */
        return FIRST_SEXTANT + bits - 1 - (bits > LEFT_HALF) - (bits > RIGHT_HALF);
    }
}

uint32_t screen_pc_character(uint8_t byte)
{
    enum { FIRST_HIGH = 0x7F };
    static const char16_t low[] = u" ☺☻♥♦♣♠•◘○◙♂♀♪♫☼►◄↕‼¶§▬↨↑↓→←∟↔▲▼";
    static const char16_t high[] = u"⌂ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒ"
                                   u"áíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐"
                                   u"└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀"
                                   u"αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■ ";
    if (byte < ' ') {
        return low[byte];
    }
    return byte < FIRST_HIGH ? byte : high[byte - FIRST_HIGH];
}
