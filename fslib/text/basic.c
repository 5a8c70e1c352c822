/* Listing a tokenised program as SAVE ,A would. It is read in each dialect of its disk's family,
 * and listed only if one reading is sound and better than every other that differs from it. */
#include "fslib/text/basic.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "fslib/base/bytes.h"

enum {
    TOKENISED = 0xFF,
    CONTROL_Z = 0x1A,
    LINE_HEADER = 4,    /* the next line's address, and this one's number */
    LONGEST_LINE = 255, /* that LOAD takes */
    LAST_LINE = 65529,  /* the highest number that it takes */
    LONGEST_PADDING = 256,
    Z80_LEAST_ADDRESS = 0x4000, /* the interpreter lies below the program; on an 8086 it does not */
    LINES_PER_FAULT = 4,        /* at least: real programs have syntax errors too */
};

enum mode { IN_CODE, IN_DATA, IN_REMARK };

struct reading {
    const struct basic_dialect *dialect;
    const uint8_t *code, *end;
    bool on_ldos, on_8086;

    struct buffer text; /* with the disk's line ends */
    struct basic_grammar grammar;
    unsigned lines;
    int result; /* 1 while it can be this dialect */
    bool loads_back;

    enum mode mode;
    bool quoted;
    bool wants_space; /* after a keyword, should a name or a number follow */
};

static bool is_letter(int byte)
{
    return (byte >= 'A' && byte <= 'Z') || (byte >= 'a' && byte <= 'z');
}

static bool is_digit(int byte)
{
    return byte >= '0' && byte <= '9';
}

static bool is_in_name(int byte)
{
    return is_letter(byte) || is_digit(byte) || byte == '.';
}

static int last_byte(const struct reading *reading)
{
    return reading->text.size == 0 ? 0 : reading->text.bytes[reading->text.size - 1];
}

static void emit(struct reading *reading, const void *bytes, size_t size)
{
    if (buffer_append(&reading->text, bytes, size) < 0) {
        reading->result = -ENOMEM;
    }
}

static void emit_word(struct reading *reading, const char *word, bool is_keyword)
{
    bool touches =
        is_keyword ? is_in_name(last_byte(reading)) || reading->wants_space : reading->wants_space;
    if (reading->dialect->packs_numbers && touches && (is_in_name(word[0]) || word[0] == '&')) {
        emit(reading, " ", 1);
    }
    emit(reading, word, strlen(word));
    reading->wants_space =
        is_keyword && is_letter(word[0]) && !basic_is_among(word, " FN USR TAB( SPC( ");
}

static size_t keyword_at(const struct reading *reading, const uint8_t *code,
                         char word[BASIC_WORD_MAX])
{
    return code < reading->end && *code >= BASIC_FIRST_TOKEN
               ? basic_keyword(reading->dialect, code, reading->end - code, word)
               : 0;
}

static bool is_keyword_at(const struct reading *reading, const uint8_t *code, const char *wanted)
{
    char word[BASIC_WORD_MAX];
    return keyword_at(reading, code, word) > 0 && strcmp(word, wanted) == 0;
}

static void list_keyword(struct reading *reading)
{
    char word[BASIC_WORD_MAX];
    size_t size = keyword_at(reading, reading->code, word);
    if (size == 0) {
        reading->result = 0;
        return;
    }
    enum { SECOND_STATEMENTS = 0xFE }; /* IBM's prefix */
    bool is_statement = size == 1 ? *reading->code < reading->dialect->first_function
                                  : *reading->code == SECOND_STATEMENTS;
    basic_grammar_see(&reading->grammar, is_statement ? BASIC_STATEMENT : BASIC_FUNCTION, word);
    emit_word(reading, word, true);
    reading->code += size;
    if (strcmp(word, "WHILE") == 0 && is_keyword_at(reading, reading->code, "+")) {
        reading->code++; /* the interpreter's own addition */
    } else if (basic_is_among(word, " REM ' ")) {
        reading->mode = IN_REMARK;
    } else if (strcmp(word, "DATA") == 0) {
        reading->mode = IN_DATA;
    }
}

static void list_number(struct reading *reading)
{
    size_t size = basic_number_size(*reading->code);
    if (size > (size_t)(reading->end - reading->code)) {
        reading->result = 0;
        return;
    }
    char text[BASIC_NUMBER_MAX];
    basic_spell_number(reading->code, reading->on_8086, text);
    basic_grammar_see(&reading->grammar, BASIC_NUMBER, NULL);
    emit_word(reading, text, false);
    reading->code += size;
}

static void see_character(struct reading *reading, uint8_t byte)
{
    if (byte == ':') {
        basic_grammar_end_statement(&reading->grammar);
    } else if (byte > ' ') {
        enum basic_item item = is_letter(byte)  ? BASIC_LETTER
                               : is_digit(byte) ? BASIC_NUMBER
                                                : BASIC_OTHER;
        basic_grammar_see(&reading->grammar, item, NULL);
    } else if (byte < ' ' && byte != '\t' && byte != '\n') {
        reading->grammar.faults++;
    }
}

static void list_character(struct reading *reading)
{
    uint8_t byte = *reading->code++;
    if (reading->mode == IN_DATA && !reading->quoted && byte == ':') {
        reading->mode = IN_CODE;
    }
    if (reading->mode == IN_CODE && !reading->quoted) {
        see_character(reading, byte);
    }
    reading->quoted ^= byte == '"';
    reading->loads_back &= byte != '\r' && byte != CONTROL_Z;
    bool continues = byte == '\n' && !reading->on_ldos;
    emit_word(reading, (char[]){(char)byte, continues ? '\r' : '\0', '\0'}, false);
}

/* The interpreter stores ELSE as ":ELSE", and an apostrophe as ":REM'". */
static size_t hidden_bytes(const struct reading *reading)
{
    const uint8_t *code = reading->code;
    if (*code != ':') {
        return 0;
    }
    if (is_keyword_at(reading, code + 1, "REM") && is_keyword_at(reading, code + 2, "'")) {
        return 2;
    }
    return is_keyword_at(reading, code + 1, "ELSE");
}

static void list_item(struct reading *reading)
{
    bool in_code = reading->mode == IN_CODE && !reading->quoted;
    size_t hidden = !reading->quoted && reading->mode != IN_REMARK ? hidden_bytes(reading) : 0;
    if (hidden > 0) {
        reading->code += hidden;
        reading->mode = IN_CODE;
    } else if (in_code && *reading->code >= BASIC_FIRST_TOKEN) {
        list_keyword(reading);
    } else if (in_code && reading->dialect->packs_numbers && basic_number_size(*reading->code)) {
        list_number(reading);
    } else {
        list_character(reading);
    }
}

static void list_line(struct reading *reading, unsigned number)
{
    size_t start = reading->text.size;
    char label[BASIC_NUMBER_MAX];
    bool tabbed = reading->dialect->packs_numbers && *reading->code == '\t';
    emit(reading, label, snprintf(label, sizeof label, tabbed ? "%u" : "%u ", number));
    reading->mode = IN_CODE;
    reading->quoted = reading->wants_space = false;
    while (reading->result > 0 && reading->code < reading->end && *reading->code != 0) {
        list_item(reading);
    }
    if (reading->code == reading->end) {
        reading->result = 0;
        return;
    }
    reading->code++;
    basic_grammar_end_statement(&reading->grammar);
    reading->loads_back &= reading->text.size - start <= LONGEST_LINE && number <= LAST_LINE;
    emit(reading, "\r\n", reading->on_ldos ? 1 : 2);
    reading->lines++;
}

static void list_program(struct reading *reading)
{
    long last = -1;
    while (reading->result > 0 && reading->end - reading->code > LINE_HEADER &&
           get_le16(reading->code) != 0) {
        unsigned number = get_le16(reading->code + 2);
        reading->loads_back &= (long)number > last;
        last = number;
        reading->code += LINE_HEADER;
        list_line(reading, number);
    }
    /* More than padding is machine code or data that the program carries along. */
    while (reading->end > reading->code &&
           (reading->end[-1] == 0 || reading->end[-1] == CONTROL_Z)) {
        reading->end--;
    }
    reading->loads_back &= reading->end - reading->code <= LONGEST_PADDING;
    if (reading->result > 0 &&
        (reading->lines == 0 || reading->grammar.faults * LINES_PER_FAULT > reading->lines)) {
        reading->result = 0;
    }
}

/* Keeps the better of two readings in best, and frees the other. */
static void weigh(struct reading *best, struct reading *other, bool *tied)
{
    if (other->result < 0 ||
        (other->result > 0 && best->result >= 0 &&
         (best->result == 0 || other->grammar.faults < best->grammar.faults))) {
        struct reading worse = *best;
        *best = *other;
        *other = worse;
        *tied = false;
    } else if (other->result > 0 && other->grammar.faults == best->grammar.faults) {
        *tied |= !buffer_equals(&other->text, &best->text);
    }
    buffer_free(&other->text);
}

int vfs_basic_to_host(enum vfs_family family, const uint8_t *data, size_t size, uint8_t **text,
                      size_t *text_size, bool *loads_back)
{
    if (size <= 1 + LINE_HEADER || data[0] != TOKENISED) {
        return 0;
    }
    struct reading best = {0};
    bool tied = false;
    for (size_t i = 0; i < basic_dialect_count; i++) {
        struct reading reading = {
            .dialect = &basic_dialects[i],
            .code = data + 1,
            .end = data + size,
            .on_ldos = family == VFS_LDOS,
            .on_8086 = family != VFS_LDOS && get_le16(data + 1) < Z80_LEAST_ADDRESS,
            .result = (basic_dialects[i].families >> family & 1) != 0,
            .loads_back = true,
        };
        list_program(&reading);
        weigh(&best, &reading, &tied);
    }
    int result = best.result > 0 && tied ? 0 : best.result;
    if (result > 0) {
        *loads_back = best.loads_back;
        result = vfs_text_to_host(family, best.text.bytes, best.text.size, text, text_size);
    }
    buffer_free(&best.text);
    return result;
}
