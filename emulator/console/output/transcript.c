#include "emulator/console/output/transcript.h"

#include "emulator/console/ascii.h"

static void set_column(struct transcript *transcript, size_t column)
{
    transcript->column = column;
    if (column < sizeof transcript->line) {
        transcript->line[column] = '\0';
    }
}

static void append(struct transcript *transcript, uint32_t character)
{
    if (character == '\n' || character == '\t') {
        uint8_t byte = character;
        buffer_append(&transcript->unsent, &byte, 1);
    } else {
        append_printable(&transcript->unsent, character);
    }
    if (transcript->column + 1 < sizeof transcript->line) {
        transcript->line[transcript->column] = (char)(character < ASCII_DELETE ? character : '?');
    }
    set_column(transcript, character == '\n' ? 0 : transcript->column + 1);
}

/* What has been sent cannot be taken back. */
static void step_back(struct transcript *transcript)
{
    struct buffer *unsent = &transcript->unsent;
    if (transcript->column == 0 || transcript->gap || unsent->size == 0) {
        return;
    }
    do {
        unsent->size--;
    } while (is_utf8_tail(unsent->bytes[unsent->size]));
    set_column(transcript, transcript->column - 1);
}

void transcript_put(struct transcript *transcript, uint32_t character)
{
    if (character == '\r') {
        transcript_jump(transcript, false);
    } else if (character == '\b') {
        step_back(transcript);
    } else if (character == '\n' || character == '\t' || is_printable(character)) {
        if (transcript->gap && character != '\n') {
            append(transcript, (uint8_t)transcript->gap);
        }
        transcript->gap = '\0';
        append(transcript, character);
    }
}

void transcript_jump(struct transcript *transcript, bool same_row)
{
    if (transcript->column > 0 && transcript->gap != '\n') {
        transcript->gap = same_row ? ' ' : '\n';
    }
}
