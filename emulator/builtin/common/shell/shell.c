#include "emulator/builtin/common/shell/shell.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "emulator/builtin/common/calls/fcb.h"

enum { BATCH_MAX_COMMANDS = 128 };

static bool is_named(const struct typed_name *word, const char *name)
{
    size_t length = strlen(name);
    return word->drive_code == 0 && !word->too_long && memcmp(word->text, name, length) == 0 &&
           name_is_all(word->text + length, NAME_BYTES - length, ' ');
}

bool shell_obey(struct builtin *builtin, const struct command *commands,
                const struct typed_name *word, const char *tail)
{
    if (word->drive_code != 0 && name_is_all(word->text, NAME_BYTES, ' ')) {
        unsigned drive = word->drive_code - 1;
        if (shell_check(builtin, files_volume(&builtin->files, drive) ? 0 : -ENOMEDIUM)) {
            builtin->drive = drive;
        }
        return true;
    }
    for (; commands->name; commands++) {
        if (is_named(word, commands->name)) {
            commands->run(builtin, tail);
            return true;
        }
    }
    return false;
}

struct name shell_resolve(const struct builtin *builtin, const struct typed_name *typed)
{
    struct name name = {.drive = typed->drive_code ? typed->drive_code - 1U : builtin->drive,
                        .user = builtin->user};
    memcpy(name.text, typed->text, NAME_BYTES);
    return name;
}

struct typed_name shell_next_name(const char **text, const char *separators, const char *delimiters)
{
    struct typed_name name;
    *text = name_parse(*text + strspn(*text, separators), delimiters, &name);
    return name;
}

void shell_give_name(struct builtin *builtin, struct address block, const struct typed_name *name)
{
    builtin_poke(builtin, block, name->drive_code);
    builtin_store(builtin, address_plus(block, FCB_NAME), name->text, NAME_BYTES);
}

const char *shell_reason(int result)
{
    switch (result) {
    case -ECANCELED:
    case -EINTR:
        return NULL;
    case -ENOENT:
        return "File not found";
    case -EEXIST:
        return "File already exists";
    case -ENOMEDIUM:
        return "No disk in that drive";
    case -ENOSPC:
        return "Disk or directory full";
    case -EROFS:
        return "Disk is write-protected";
    case -EACCES:
        return "File is protected";
    case -EKEYREJECTED:
        return "Password error";
    case -EINVAL:
        return "Invalid file name or parameter";
    case -ENOTSUP:
        return "This disk cannot store that";
    case -EBUSY:
        return "File is in use by another program";
    case -ESTALE:
        return "Disk error: the file has changed";
    case -ENOEXEC:
        return "Load error: not a valid program";
    case -ENOMEM:
        return "Load error: not enough memory";
    case -E2BIG:
        return "Batch file error: too many commands, or too long a line";
    default:
        return result < 0 ? "Disk error" : NULL;
    }
}

void shell_complain(struct builtin *builtin, const char *text)
{
    tty_finish_line(&builtin->tty);
    tty_printf(&builtin->tty, "%s\n", text);
    builtin_fail(builtin);
}

bool shell_check(struct builtin *builtin, int result)
{
    const char *reason = shell_reason(result);
    if (reason) {
        shell_complain(builtin, reason);
    }
    return result >= 0;
}

int shell_type(struct builtin *builtin, const struct name *pattern, const char *plain)
{
    struct buffer text;
    int result = files_load(&builtin->files, pattern, &text);
    for (size_t i = 0; i < text.size && text.bytes[i] != END_OF_TEXT; i++) {
        uint8_t byte = text.bytes[i] & ASCII_MASK;
        if (byte == '\n' || (byte == '\r' && (text.bytes[i + 1] & ASCII_MASK) != '\n')) {
            tty_printf(&builtin->tty, "\n");
        } else if (byte != '\r' && byte != '\0') {
            tty_show(&builtin->tty, byte, plain);
        }
    }
    buffer_free(&text);
    return result;
}

/* ---- Batch files ---- */

/* Parameters are words, or what stands between single quotes. */
static int append_parameter(struct buffer *lines, const char *parameters, unsigned number)
{
    size_t length = 0;
    for (unsigned i = 0; i <= number; i++) {
        parameters += length;
        parameters += i > 0 && *parameters == '\'';
        parameters += strspn(parameters, " \t");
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

int shell_queue(struct builtin *builtin, const char *text, char mark, const char *parameters)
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

bool shell_next_queued(struct builtin *builtin, struct line *line)
{
    struct buffer *batch = &builtin->batch;
    struct console *console = builtin->parts.console;
    if (batch->size > 0 && !builtin->tty.ignores_break && console_peek(console) == CONTROL('C')) {
        console_take(console);
        batch->size = 0;
    }
    if (batch->size == 0) {
        console_at_prompt(console, NULL);
        return false;
    }
    line->length = snprintf(line->text, sizeof line->text, "%s", (const char *)batch->bytes);
    batch->size -= line->length + 1;
    memmove(batch->bytes, batch->bytes + line->length + 1, batch->size);
    tty_printf(&builtin->tty, "%s", line->text);
    return true;
}
