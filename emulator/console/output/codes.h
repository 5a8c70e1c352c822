/* A serial terminal that understands the VT52 (with the Heath additions), the ADM-3A, the
 * Hazeltine 1500 and common ANSI codes at once. They hardly overlap; where they do, the last
 * cursor address that the guest sent tells which terminal it means. */
#ifndef EMULATOR_CONSOLE_OUTPUT_CODES_H
#define EMULATOR_CONSOLE_OUTPUT_CODES_H

#include "emulator/console/output/screen.h"
#include "emulator/console/output/transcript.h"

enum codes_dialect { CODES_UNKNOWN, CODES_VT52, CODES_ADM3A, CODES_HAZELTINE };

enum codes_state {
    CODES_TEXT,
    CODES_ESCAPE,
    CODES_TILDE, /* the Hazeltine's lead-in, or only a tilde */
    CODES_ADDRESS,
    CODES_ADDRESS_END,
    CODES_ARGUMENT, /* one byte to skip */
    CODES_ANSI,
};

enum { CODES_MAX_NUMBERS = 4 };

/* The owner sets the two pointers and zeroes the rest. */
struct codes {
    struct screen *screen;
    struct transcript *transcript;
    enum codes_state state;
    enum codes_dialect dialect;
    int numbers[CODES_MAX_NUMBERS];
    unsigned number; /* the one being read */
    uint32_t style;
    int saved_row, saved_column;
    bool wrap_due;  /* the last column is filled, and the cursor still on it */
    bool addressed; /* the cursor was sent to a row and column; the run loop clears it */
    bool bell;      /* the front end clears it */
};

void codes_put(struct codes *codes, uint8_t byte);
/* The guest has stopped printing, so a last tilde was only a tilde. */
void codes_settle(struct codes *codes);

#endif
