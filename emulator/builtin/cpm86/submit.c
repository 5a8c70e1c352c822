/* The lines of a SUB file that start with "<", which are typed to the program before them. */
#include "emulator/builtin/cpm86/cpm86.h"

#include <ctype.h>
#include <string.h>

#include "emulator/builtin/common/shell/shell.h"

static bool has_input(const struct buffer *batch)
{
    return batch->size > 0 && batch->bytes[0] == '<';
}

int bdos_submitted_key(struct bdos *bdos, bool echoes)
{
    struct builtin *builtin = &bdos->machine.builtin;
    struct buffer *batch = &builtin->batch;
    if (!has_input(batch)) {
        return -1;
    }
    const uint8_t *text = batch->bytes + 1;
    uint8_t key = text[0];
    if (key == '\0') {
        key = '\r';
        batch_drop(batch, 0, sizeof "<");
    } else if (key == '^' && (isalpha(text[1]) || text[1] == '^')) {
        key = text[1] == '^' ? '^' : CONTROL(toupper(text[1]));
        batch_drop(batch, 1, 2);
    } else {
        batch_drop(batch, 1, 1);
    }
    if (echoes && (key >= ' ' || key == '\r' || key == '\t')) {
        tty_put(&builtin->tty, key);
    }
    return key;
}

int bdos_read_line(struct bdos *bdos, struct line *line)
{
    struct builtin *builtin = &bdos->machine.builtin;
    if (!has_input(&builtin->batch)) {
        return line_read(&builtin->tty, line, (struct line_style){.previous = &bdos->last_line});
    }
    for (int key; (key = bdos_submitted_key(bdos, false)) >= 0 && key != '\r';) {
        line_add(&builtin->tty, line, key);
    }
    line->text[line->length] = '\0';
    tty_put(&builtin->tty, '\r');
    return 0;
}

void bdos_skip_lines(struct bdos *bdos)
{
    struct builtin *builtin = &bdos->machine.builtin;
    struct buffer *batch = &builtin->batch;
    while (has_input(batch) || (batch->size > 0 && batch->bytes[0] == ':' && builtin->failed)) {
        batch_drop(batch, 0, strlen((const char *)batch->bytes) + 1);
    }
}
