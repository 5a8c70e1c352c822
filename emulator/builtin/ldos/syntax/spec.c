#include "emulator/builtin/ldos/syntax/syntax.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "fslib/base/bytes.h"

enum { PASSWORD_BYTES = 8, DEVICE_NAME_BYTES = 2, WILDCARD = '$' };

uint16_t spec_hash_password(const char *text, size_t length)
{
    uint8_t high = UINT8_MAX;
    uint8_t low = UINT8_MAX;
    for (size_t i = PASSWORD_BYTES; i-- > 0;) {
        uint8_t mixed = low ^ low << 5;
        low = mixed << 4 ^ mixed >> 3 ^ high;
        high = mixed ^ mixed >> 4 ^ (i < length ? toupper((uint8_t)text[i]) : ' ');
    }
    return high << 8 | low;
}

static const char *read_part(const char *text, uint8_t *part, size_t size)
{
    memset(part, ' ', size);
    for (size_t i = 0; isalnum((uint8_t)*text) || *text == WILDCARD; i++, text++) {
        if (i < size) {
            part[i] = *text == WILDCARD ? '?' : toupper((uint8_t)*text);
        }
    }
    return text;
}

const char *spec_parse(const char *text, struct spec *spec)
{
    *spec = (struct spec){.password = BLANK_PASSWORD, .drive = ANY_DRIVE};
    memset(spec->name, ' ', NAME_BYTES);
    if (*text == '*') {
        uint8_t name[DEVICE_NAME_BYTES];
        text = read_part(text + 1, name, sizeof name);
        spec->device = get_le16(name);
        return text;
    }
    text = read_part(text, spec->name, STEM_BYTES);
    if (*text == '/') {
        spec->has_extension = true;
        text = read_part(text + 1, spec->name + STEM_BYTES, TYPE_BYTES);
    }
    if (*text == '.') {
        size_t length = text_word_length(++text);
        spec->password = spec_hash_password(text, length);
        text += length;
    }
    if (*text == ':') {
        size_t length = text_word_length(++text);
        bool is_drive = length == 1 && *text >= '0' && *text < '0' + LOGICAL_DRIVES;
        spec->drive = is_drive ? *text - '0' : LOGICAL_DRIVES;
        text += length;
    }
    spec->updates_directory = *text == '!';
    return text + spec->updates_directory;
}

/* The length of TO, ON, OVER or USING, if the text begins with one and goes on. */
static size_t preposition_length(const char *text)
{
    static const char *const words[] = {"TO ", "ON ", "OVER ", "USING "};
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (strncasecmp(text, words[i], strlen(words[i])) == 0) {
            return strlen(words[i]);
        }
    }
    return 0;
}

bool spec_next(const char **text, struct spec *spec)
{
    const char *start = *text + strspn(*text, " ,");
    while (preposition_length(start) > 0) {
        start += preposition_length(start);
        start += strspn(start, " ");
    }
    *text = spec_parse(start, spec);
    return *text != start;
}

struct spec spec_fetch(const struct ls6 *ls6, uint16_t address)
{
    char text[SPEC_BYTES + 1];
    struct spec spec;
    ls6_fetch_line(ls6, address, text, sizeof text);
    spec_parse(text, &spec);
    return spec;
}

int spec_check(const struct spec *spec)
{
    uint8_t first_of_extension = spec->name[STEM_BYTES];
    if (!isalpha(spec->name[0]) || isdigit(first_of_extension) || name_is_wild(spec->name)) {
        return ERROR_BAD_NAME;
    }
    return spec->drive >= LOGICAL_DRIVES ? ERROR_BAD_DRIVE : 0;
}

void spec_default_extension(struct spec *spec, const char *extension)
{
    if (!spec->has_extension) {
        memcpy(spec->name + STEM_BYTES, extension, TYPE_BYTES);
        spec->has_extension = true;
    }
}

void spec_fill_in(struct spec *spec, const uint8_t name[NAME_BYTES])
{
    if (spec->name[0] == ' ') {
        memcpy(spec->name, name, STEM_BYTES);
    }
    spec_default_extension(spec, (const char *)name + STEM_BYTES);
}

static char *spell_part(char *text, const uint8_t *part, size_t size)
{
    for (size_t i = 0; i < size && part[i] != ' '; i++) {
        *text++ = isprint(part[i]) ? (char)part[i] : '?';
    }
    return text;
}

struct spec_text spec_spell(const uint8_t name[NAME_BYTES], int drive)
{
    struct spec_text spelling = {""};
    char *end = spell_part(spelling.text, name, STEM_BYTES);
    if (name[STEM_BYTES] != ' ') {
        *end++ = '/';
        end = spell_part(end, name + STEM_BYTES, TYPE_BYTES);
    }
    if (drive != ANY_DRIVE) {
        *end++ = ':';
        *end = (char)('0' + drive);
    }
    return spelling;
}

struct spec_text spec_spell_device(uint16_t name)
{
    struct spec_text spelling = {"*"};
    spell_part(spelling.text + 1, (const uint8_t[]){(uint8_t)name, name >> 8}, DEVICE_NAME_BYTES);
    return spelling;
}

/* ---- The calls ---- */

/* Copies at most `size` characters of a word, after its mark if it needs one. */
static bool copy_part(const char **from, char **to, char mark, size_t size)
{
    if (mark != '\0' && **from != mark) {
        return false;
    }
    if (mark != '\0') {
        *(*to)++ = *(*from)++;
    }
    size_t length = text_word_length(*from);
    for (size_t i = 0; i < min_size(length, size); i++) {
        *(*to)++ = (char)toupper((uint8_t)(*from)[i]);
    }
    *from += length;
    return length > 0;
}

int ls6_call_fspec(struct ls6 *ls6)
{
    struct z80 *cpu = ls6->cpu;
    char line[LINE_MAX_BYTES + 1];
    char spec[SPEC_BYTES] = "";
    ls6_fetch_line(ls6, cpu->hl, line, sizeof line);
    const char *from = line;
    char *to = spec;
    while (preposition_length(from) > 0) {
        from += preposition_length(from);
    }
    bool found = copy_part(&from, &to, '*', DEVICE_NAME_BYTES);
    if (!found && copy_part(&from, &to, '\0', STEM_BYTES)) {
        found = true;
        copy_part(&from, &to, '/', TYPE_BYTES);
        copy_part(&from, &to, '.', PASSWORD_BYTES);
        copy_part(&from, &to, ':', 1);
        copy_part(&from, &to, '!', 0);
    }
    uint8_t delimiter = ls6_peek(ls6, cpu->hl + (from - line));
    /* HL passes the delimiter, unless the caller needs to see it. */
    bool stays = *from == '\0' || *from == '(';
    cpu->hl += from - line + !stays;
    ls6_store_line(ls6, cpu->de, spec, END_OF_STRING);
    return found ? 0 : delimiter ? delimiter : ERROR_NO_BYTE;
}

int ls6_call_fext(struct ls6 *ls6)
{
    char spec[SPEC_BYTES];
    char extension[TYPE_BYTES + 1];
    char longer[2 * SPEC_BYTES];
    ls6_fetch_line(ls6, ls6->cpu->de, spec, sizeof spec);
    ls6_fetch_line(ls6, ls6->cpu->hl, extension, sizeof extension);
    int length = (int)text_word_length(spec);
    if (length > 0 && spec[length] != '/') {
        snprintf(longer, sizeof longer, "%.*s/%.*s%s", length, spec,
                 (int)text_word_length(extension), extension, spec + length);
        longer[SPEC_BYTES - 1] = '\0';
        ls6_store_line(ls6, ls6->cpu->de, longer, END_OF_STRING);
    }
    return 0;
}
