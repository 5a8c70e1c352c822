/* Parameter lists, for @PARAM and for our own commands. */
#include "emulator/builtin/ldos/syntax/syntax.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "fslib/base/bytes.h"

enum {
    OLD_NAME_BYTES = 6,
    NEW_TABLE = 0x80,
    ROW_NAME_LENGTH = 0x0F,
    ROW_ABBREVIATES = 0x10,
    REPLY_LENGTH = 0x1F,
};

struct word {
    const char *text;
    size_t length;
};

static struct word read_word(const char **text)
{
    struct word word = {*text, text_word_length(*text)};
    *text += word.length;
    return word;
}

static bool begins(const char *name, size_t length, struct word word)
{
    return word.length > 0 && word.length <= length &&
           strncasecmp(name, word.text, word.length) == 0;
}

static bool is(const char *name, struct word word)
{
    return word.length > 0 && text_is_word(word.text, word.length, name);
}

static bool read_number(const char **text, int base, struct parameter *value)
{
    char *end = NULL;
    if (!isxdigit((uint8_t)(**text))) {
        return false;
    }
    *value = (struct parameter){PARAMETER_NUMBER, .value = strtoul(*text, &end, base)};
    *text = end;
    return true;
}

static bool read_value(const char **text, struct parameter *value)
{
    const char *start = *text;
    if (*start == '"') {
        *value =
            (struct parameter){PARAMETER_STRING, UINT16_MAX, start + 1, strcspn(start + 1, "\"")};
        *text = value->text + value->length;
        return **text == '"' && *(*text)++;
    }
    if (toupper((uint8_t)start[0]) == 'X' && start[1] == '\'') {
        *text += 2;
        return read_number(text, HEXADECIMAL, value) && **text == '\'' && *(*text)++;
    }
    if (isdigit((uint8_t)*start)) {
        return read_number(text, DECIMAL, value);
    }
    struct word word = read_word(text);
    bool on = is("Y", word) || is("YES", word) || is("ON", word);
    bool off = is("N", word) || is("NO", word) || is("OFF", word) || word.length == 0;
    *value = (struct parameter){on || off ? PARAMETER_SWITCH : PARAMETER_WORD, off ? 0 : UINT16_MAX,
                                word.text, word.length};
    return true;
}

typedef bool parameter_fn(void *context, struct word name, struct parameter value);

/* Leaves *text after the list. The closing bracket may be left out at the end of the line. */
static int read_list(const char **text, parameter_fn *take, void *context)
{
    *text += strspn(*text, " ");
    if (**text != '(') {
        return 0;
    }
    do {
        *text += 1 + strspn(*text + 1, " ");
        struct word name = read_word(text);
        struct parameter value = {PARAMETER_SWITCH, .value = UINT16_MAX, .text = ""};
        if (**text == '=') {
            (*text)++;
            name.length = read_value(text, &value) ? name.length : 0;
        }
        if (name.length == 0 || !take(context, name, value)) {
            return ERROR_BAD_PARAMETER;
        }
    } while (**text == ',');
    if (**text == ')') {
        (*text)++;
        return 0;
    }
    return **text == '\0' ? 0 : ERROR_BAD_PARAMETER;
}

/* ---- For commands ---- */

struct known {
    const char *names;
    struct parameter *values;
};

static bool take_known(void *context, struct word name, struct parameter value)
{
    const struct known *known = context;
    struct parameter *slot = known->values;
    for (const char *names = known->names; *names != '\0'; slot++) {
        size_t length = strcspn(names, " ");
        if (begins(names, length, name)) {
            *slot = value;
            return true;
        }
        names += length + (names[length] == ' ');
    }
    return false;
}

int parameters_read(const char *text, const char *names, struct parameter *values)
{
    int error = read_list(&text, take_known, &(struct known){names, values});
    return error || !text_is_blank(text) ? ERROR_BAD_PARAMETER : 0;
}

/* ---- For programs ---- */

struct table {
    struct ls6 *ls6;
    const char *line; /* a copy of what HL points at */
};

static void give(const struct table *table, uint16_t pointer, struct parameter value)
{
    struct ls6 *ls6 = table->ls6;
    bool is_string = value.kind == PARAMETER_STRING;
    ls6_poke16(ls6, ls6_peek16(ls6, pointer),
               is_string ? ls6->cpu->hl + (value.text - table->line) : value.value);
}

static bool take_old(const struct table *table, struct word name, struct parameter value)
{
    struct ls6 *ls6 = table->ls6;
    name.length = min_size(name.length, OLD_NAME_BYTES);
    for (unsigned row = ls6->cpu->de; row <= UINT16_MAX && ls6_peek(ls6, row) != 0;
         row += OLD_NAME_BYTES + 2) {
        char known[OLD_NAME_BYTES + 1];
        ls6_fetch_line(ls6, row, known, sizeof known);
        known[strcspn(known, " ")] = '\0';
        if (is(known, name)) {
            give(table, row + OLD_NAME_BYTES, value);
            return true;
        }
    }
    return false;
}

/* A row is its type, its name, a byte for the reply, and the address of the result. With no name
 * given, this clears every reply. */
static bool take_new(const struct table *table, struct word name, struct parameter value)
{
    struct ls6 *ls6 = table->ls6;
    unsigned row = ls6->cpu->de + 1;
    for (uint8_t type; row <= UINT16_MAX && (type = ls6_peek(ls6, row)) != 0;) {
        char known[ROW_NAME_LENGTH + 1];
        unsigned reply = row + 1 + (type & ROW_NAME_LENGTH);
        ls6_fetch_line(ls6, row + 1, known, reply - row);
        if (name.length == 0) {
            ls6_poke(ls6, reply, 0);
        } else if (is(known, name) ||
                   (type & ROW_ABBREVIATES && name.length == 1 && begins(known, 1, name))) {
            size_t length = value.kind == PARAMETER_STRING ? value.length : 0;
            ls6_poke(ls6, reply, value.kind | (length > REPLY_LENGTH ? 0 : length));
            give(table, reply + 1, value);
            return true;
        }
        row = reply + 1 + 2;
    }
    return false;
}

static bool is_new(const struct table *table)
{
    return ls6_peek(table->ls6, table->ls6->cpu->de) == NEW_TABLE;
}

static bool take_from_table(void *context, struct word name, struct parameter value)
{
    return value.kind != PARAMETER_WORD &&
           (is_new(context) ? take_new : take_old)(context, name, value);
}

int ls6_call_param(struct ls6 *ls6)
{
    char line[LINE_MAX_BYTES + 1];
    struct table table = {ls6, line};
    ls6_fetch_line(ls6, ls6->cpu->hl, line, sizeof line);
    if (is_new(&table)) {
        take_new(&table, (struct word){"", 0}, (struct parameter){0});
    }
    const char *text = line;
    int error = read_list(&text, take_from_table, &table);
    ls6->cpu->hl += text - line;
    return error;
}
