/* The stand-in's video driver. Programs move the cursor by storing to the video block, so all the
 * state is there. */
#include <string.h>

#include "emulator/machine/trs80/stand_in/stand_in.h"

enum {
    COLUMNS = TRS80_SMALL_COLUMNS,
    CELLS = TRS80_VIDEO_PAGE,
    FIXED_ROWS_BITS = 0x07,
    WIDE_BIT_1 = 0x08, /* in the copy of a port */
    WIDE_BIT_3 = 0x04,
    CODE_SWAP_SYMBOLS = 0x15,
    CODE_WIDE = 0x17,
    CODE_CLEAR_LINE = 0x1E,
    CHARACTER_CYCLES = 200,
};

struct pen {
    struct trs80_board *board;
    uint8_t *cells;
    bool is_model_3;
    unsigned position;
    bool shows_cursor;
};

static unsigned cell_width(const struct pen *pen)
{
    return pen->board->video.wide ? 2 : 1;
}

static void set_wide(struct pen *pen, bool wide)
{
    uint8_t *copy = pen->board->ram[0] + (pen->is_model_3 ? RAM_3_PORT_COPY : RAM_1_PORT_COPY);
    uint8_t bit = pen->is_model_3 ? WIDE_BIT_3 : WIDE_BIT_1;
    *copy = wide ? *copy | bit : *copy & ~bit;
    pen->board->video.wide = wide;
    pen->position = (pen->position + wide) / cell_width(pen) * cell_width(pen) % CELLS;
}

static void move_back(struct pen *pen, unsigned cells)
{
    pen->position = (pen->position + CELLS - cells) % CELLS;
}

static void move_on(struct pen *pen, unsigned cells)
{
    pen->position += cells;
    if (pen->position < CELLS) {
        return;
    }
    size_t fixed_rows = pen->is_model_3 ? pen->board->ram[0][RAM_3_FIXED_ROWS] : 0;
    size_t top = (fixed_rows & FIXED_ROWS_BITS) * COLUMNS;
    memmove(pen->cells + top, pen->cells + top + COLUMNS, CELLS - COLUMNS - top);
    memset(pen->cells + CELLS - COLUMNS, ' ', COLUMNS);
    pen->position -= COLUMNS;
}

static void clear_line(struct pen *pen)
{
    memset(pen->cells + pen->position, ' ', COLUMNS - pen->position % COLUMNS);
}

static void obey(struct pen *pen, uint8_t code)
{
    switch (code) {
    case TRS80_CODE_ERASE_BACK:
        move_back(pen, cell_width(pen));
        pen->cells[pen->position] = ' ';
        break;
    case TRS80_CODE_LINE_FEED:
    case TRS80_CODE_ENTER:
        move_on(pen, COLUMNS - pen->position % COLUMNS);
        clear_line(pen);
        break;
    case TRS80_CODE_CURSOR_ON:
    case TRS80_CODE_CURSOR_OFF:
        pen->shows_cursor = code == TRS80_CODE_CURSOR_ON;
        break;
    case CODE_SWAP_SYMBOLS:
        pen->board->ram[0][RAM_3_SYMBOLS] ^= pen->is_model_3;
        break;
    case CODE_WIDE:
        set_wide(pen, true);
        break;
    case TRS80_CODE_LEFT:
        move_back(pen, cell_width(pen));
        break;
    case TRS80_CODE_RIGHT:
        move_back(pen, CELLS - cell_width(pen));
        break;
    case TRS80_CODE_DOWN:
        move_back(pen, CELLS - COLUMNS);
        break;
    case TRS80_CODE_UP:
        move_back(pen, COLUMNS);
        break;
    case TRS80_CODE_HOME:
        set_wide(pen, false);
        pen->position = 0;
        break;
    case TRS80_CODE_LINE_START:
        move_back(pen, pen->position % COLUMNS);
        break;
    case CODE_CLEAR_LINE:
        clear_line(pen);
        break;
    case TRS80_CODE_CLEAR_BELOW:
        memset(pen->cells + pen->position, ' ', CELLS - pen->position);
        break;
    default:
        break;
    }
}

static void draw(struct pen *pen, uint8_t byte)
{
    pen->cells[pen->position] = byte;
    move_on(pen, cell_width(pen));
}

static void display(struct pen *pen, uint8_t code)
{
    if (code < ' ') {
        obey(pen, code);
    } else if (code < TRS80_CODE_SPACES || (pen->is_model_3 && pen->board->ram[0][RAM_3_SYMBOLS])) {
        draw(pen, code);
    } else {
        for (unsigned i = TRS80_CODE_SPACES; i < code; i++) {
            draw(pen, ' ');
        }
    }
}

static void put_pen_down(const struct pen *pen)
{
    struct z80 *cpu = &pen->board->cpu;
    uint8_t *cell = pen->cells + pen->position;
    z80_write16(cpu, RAM_CURSOR, TRS80_LOW_VIDEO + pen->position);
    z80_write(cpu, RAM_UNDER_CURSOR, !pen->shows_cursor ? 0 : *cell != 0 ? *cell : ' ');
    if (pen->shows_cursor) {
        *cell = pen->is_model_3 ? z80_read(cpu, RAM_3_CURSOR_SHAPE) : ROM_1_CURSOR_SHAPE;
    }
}

bool stand_in_serve_video(struct trs80_board *board)
{
    struct z80 *cpu = &board->cpu;
    if (board->video.model == TRS80_MODEL_1 && (cpu->pc == ROM_1_NARROW || cpu->pc == ROM_1_WIDE)) {
        set_wide(&(struct pen){.board = board}, cpu->pc == ROM_1_WIDE);
        z80_return(cpu);
        return true;
    }
    enum rom_video_request request = rom_video_request(board->video.model, cpu->pc, cpu->f);
    if (request == ROM_NOT_VIDEO) {
        return false;
    }
    uint8_t under_cursor = z80_read(cpu, RAM_UNDER_CURSOR);
    struct pen pen = {
        .board = board,
        .cells = board->video.memory,
        .is_model_3 = board->video.model == TRS80_MODEL_3,
        .position = z80_read16(cpu, RAM_CURSOR) % CELLS,
        .shows_cursor = under_cursor != 0,
    };
    if (pen.shows_cursor) {
        pen.cells[pen.position] = under_cursor;
    }
    if (request == ROM_VIDEO_GET) {
        cpu->a = pen.cells[pen.position];
    } else {
        display(&pen, cpu->c);
        cpu->a = cpu->c;
    }
    put_pen_down(&pen);
    cpu->f = Z80_ZERO;
    cpu->clock += CHARACTER_CYCLES;
    z80_return(cpu);
    return true;
}
