/* Turns what a TRS-80 system sends to its video driver into the console's plain text. */
#ifndef EMULATOR_DEVICE_TRS80_TEXT_H
#define EMULATOR_DEVICE_TRS80_TEXT_H

#include "emulator/device/trs80/video.h"

/* The codes that every model's driver obeys. */
enum trs80_code {
    TRS80_CODE_ERASE_BACK = 0x08,
    TRS80_CODE_LINE_FEED = 0x0A,
    TRS80_CODE_ENTER = 0x0D,
    TRS80_CODE_CURSOR_ON = 0x0E,
    TRS80_CODE_CURSOR_OFF = 0x0F,
    TRS80_CODE_LEFT = 0x18,
    TRS80_CODE_RIGHT = 0x19,
    TRS80_CODE_DOWN = 0x1A,
    TRS80_CODE_UP = 0x1B,
    TRS80_CODE_HOME = 0x1C,
    TRS80_CODE_LINE_START = 0x1D,
    TRS80_CODE_CLEAR_BELOW = 0x1F,
    TRS80_CODE_SPACES = 0xC0,
};

enum trs80_text_mode {
    TRS80_TEXT_SYMBOLS = 0x08, /* otherwise the codes from C0 are runs of spaces */
    TRS80_TEXT_LITERAL = 0x10, /* a control code is shown, not obeyed */
};

/* The owner fills in the first two fields and zeroes the rest. */
struct trs80_text {
    struct trs80_video *video;
    bool breaks_at_margin; /* its system counts on a full row to end the line */
    bool erasing;          /* the last key takes back what was typed */
    unsigned lines;        /* printed since the last key */
    unsigned column;
    unsigned cursor; /* where the last code left it */
};

/* Before the driver obeys a code, with the cursor at that cell. */
void trs80_text_put(struct trs80_text *text, unsigned cursor, uint8_t code, unsigned modes);
/* After it has. */
void trs80_text_end(struct trs80_text *text, unsigned cursor);
void trs80_text_note_key(struct trs80_text *text, uint8_t code);

#endif
