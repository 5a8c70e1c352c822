/* What the guest printed, as plain text: printable characters, tabs and line feeds. */
#ifndef EMULATOR_CONSOLE_OUTPUT_TRANSCRIPT_H
#define EMULATOR_CONSOLE_OUTPUT_TRANSCRIPT_H

#include <stdbool.h>

#include "fslib/base/buffer.h"

enum { TRANSCRIPT_LINE_MAX = 128 };

/* A zeroed struct is an empty transcript. */
struct transcript {
    struct buffer unsent;           /* UTF-8; the front end empties it */
    char line[TRANSCRIPT_LINE_MAX]; /* the start of the current line, to recognise a question */
    size_t column;
    char gap; /* goes before the next character: a space or a line feed, after the cursor moved */
};

/* As console_text() and console_text_jump(). */
void transcript_put(struct transcript *transcript, uint32_t character);
void transcript_jump(struct transcript *transcript, bool same_row);

#endif
