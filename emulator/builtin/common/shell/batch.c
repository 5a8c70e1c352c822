/* The commands that wait their turn: batch files, and their parameters. */
#include "emulator/builtin/common/shell/shell.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>

enum { BATCH_MAX_COMMANDS = 128 };

/* Parameters are words, or what stands between single quotes. */
static int append_parameter(struct buffer *lines, const char *parameters, unsigned number)
{
    size_t length = 0;
    for (unsigned i = 0; i <= number; i++) {
        parameters += length;
        parameters += i > 0 && *parameters == '\'';
        parameters = text_skip_blanks(parameters);
        bool quoted = *parameters == '\'';
        parameters += quoted;
        length = strcspn(parameters, quoted ? "'" : " \t");
    }
    return buffer_append(lines, parameters, length);
}

static int expand_line(struct buffer *lines, const char *text, size_t length, char mark,
                       const char *parameters)
{
    size_t start = lines->size;
    int result = 0;
    for (size_t i = 0; i < length && result == 0; i++) {
        if (text[i] != mark || text[++i] == mark) {
            result = buffer_append(lines, &text[i], 1);
        } else {
            result = isdigit((uint8_t)text[i]) ? append_parameter(lines, parameters, text[i] - '0')
                                               : -EINVAL;
        }
    }
    if (result == 0 && lines->size - start > COMMAND_MAX_BYTES) {
        return -E2BIG;
    }
    return result < 0 ? result : buffer_append(lines, "", 1);
}

int batch_add(struct builtin *builtin, const char *text, char mark, const char *parameters)
{
    static const char endings[] = {'\r', '\n', END_OF_TEXT, '\0'};
    struct buffer lines = {0};
    int result = 0;
    while (result == 0 && *text != '\0' && *text != END_OF_TEXT) {
        size_t length = strcspn(text, endings);
        result = length > 0 ? expand_line(&lines, text, length, mark, parameters) : 0;
        text += length + strspn(text + length, "\r\n");
    }
    if (result == 0 && builtin->batch.size > 0) {
        result = buffer_append(&lines, builtin->batch.bytes, builtin->batch.size);
    }
    size_t commands = 0;
    for (size_t i = 0; i < lines.size; i++) {
        commands += lines.bytes[i] == '\0';
    }
    result = commands > BATCH_MAX_COMMANDS ? -E2BIG : result;
    buffer_free(&builtin->batch);
    builtin->batch = lines;
    builtin->batch.size = result < 0 ? 0 : lines.size;
    return result;
}

int batch_add_file(struct builtin *builtin, const struct name *name, char mark,
                   const char *parameters, bool replaces)
{
    struct buffer text;
    int result = files_load(&builtin->files, name, &text);
    if (result == 0) {
        builtin->batch.size = replaces ? 0 : builtin->batch.size;
        result = batch_add(builtin, (const char *)text.bytes, mark, parameters);
    }
    buffer_free(&text);
    return result;
}

void batch_drop(struct buffer *batch, size_t start, size_t count)
{
    batch->size -= count;
    memmove(batch->bytes + start, batch->bytes + start + count, batch->size - start);
}

bool batch_take(struct builtin *builtin, struct line *line)
{
    struct buffer *batch = &builtin->batch;
    struct console *console = builtin->parts.console;
    if (batch->size > 0 && !builtin->tty.ignores_break && console_peek(console) == CONTROL('C')) {
        console_take(console);
        batch->size = 0;
    }
    if (batch->size == 0) {
        return false;
    }
    line->length = snprintf(line->text, sizeof line->text, "%s", (const char *)batch->bytes);
    batch_drop(batch, 0, line->length + 1);
    tty_printf(&builtin->tty, "%s", line->text);
    return true;
}

void batch_pause(struct builtin *builtin)
{
    if (tty_read_answer(&builtin->tty) < 0) {
        builtin->batch.size = 0;
    }
}
