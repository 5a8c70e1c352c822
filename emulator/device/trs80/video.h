/* The TRS-80's video memory, drawn on the console's screen and told in its plain text.
 *
 * What a system prints through its driver reaches the plain text directly. This device tells the
 * rest: the rows that were changed in any other way. */
#ifndef EMULATOR_DEVICE_TRS80_VIDEO_H
#define EMULATOR_DEVICE_TRS80_VIDEO_H

#include "emulator/console/console.h"
#include "emulator/device/trs80/model.h"

enum { TRS80_VIDEO_BYTES = 0x800, TRS80_VIDEO_PAGE = 0x400, TRS80_COLUMNS = 80, TRS80_ROWS = 24 };
enum { TRS80_SMALL_COLUMNS = 64 };

struct trs80_video {
    struct console *console;
    enum trs80_model model;
    uint8_t memory[TRS80_VIDEO_BYTES];
    bool eighty_columns, second_page; /* otherwise 64 x 16, from one half of the memory */
    bool inverse;                     /* bit 7 inverts a character, rather than making a block */
    bool wide;                        /* only every other column shows */

    /* A system draws its own cursor. One that we know says where, and what it covers. */
    bool has_cursor;
    unsigned cursor;
    uint8_t under_cursor;

    uint8_t told[TRS80_VIDEO_BYTES]; /* the picture that the plain text accounts for */
    bool line_open;                  /* the plain text ends with a row that we told */
    unsigned open_row, open_columns;

    /* A row that keeps going back to what it was is blinking, and is told no more. An owner that
     * asks for this must report keys, with trs80_video_note_key(). */
    bool hides_blinking;
    uint8_t told_before[TRS80_VIDEO_BYTES];
    unsigned returns[TRS80_ROWS];
};

void trs80_video_reset(struct trs80_video *video, struct console *console);
/* The Unicode character for a byte that is not inverted. */
uint32_t trs80_video_character(uint8_t byte);
/* Sets `has_cursor` if the cell shows a driver's cursor. `under` is 0 while that is off. */
void trs80_video_find_cursor(struct trs80_video *video, unsigned cell, uint8_t under,
                             uint8_t shape);
void trs80_video_draw(const struct trs80_video *video);
/* Adds the rows that have changed to the plain text. */
void trs80_video_tell(struct trs80_video *video);
void trs80_video_note_key(struct trs80_video *video);
/* Ends the last row told, so that printed text starts on a line of its own. */
void trs80_video_end_line(struct trs80_video *video);
/* The changes so far are in the plain text already. */
void trs80_video_mark_told(struct trs80_video *video);

#endif
