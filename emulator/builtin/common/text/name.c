#include "emulator/builtin/common/text/name.h"

#include <ctype.h>
#include <string.h>

#include "emulator/console/ascii.h"
#include "fslib/base/bytes.h"

static bool ends_part(char character, const char *delimiters, bool keeps_colons)
{
    return (uint8_t)character <= ' ' || character == '.' || (character == ':' && !keeps_colons) ||
           strchr(delimiters, character) != NULL;
}

static bool parse_part(const char **text, const char *delimiters, bool keeps_colons, uint8_t *part,
                       size_t size)
{
    size_t length = 0;
    bool too_long = false;
    memset(part, ' ', size);
    for (; !ends_part(**text, delimiters, keeps_colons); (*text)++) {
        if (length == size) {
            too_long |= **text != '*';
        } else if (**text == '*') {
            memset(part + length, '?', size - length);
            length = size;
        } else {
            part[length++] = toupper((uint8_t)(**text));
        }
    }
    return too_long;
}

bool name_parse_part(const char **text, const char *delimiters, uint8_t *part, size_t size)
{
    return parse_part(text, delimiters, false, part, size);
}

static const char *parse(const char *text, const char *delimiters, bool keeps_colons,
                         struct typed_name *name)
{
    name->drive_code = 0;
    if (isalpha((uint8_t)text[0]) && text[1] == ':') {
        name->drive_code = toupper((uint8_t)text[0]) - 'A' + 1;
        text += 2;
    }
    name->too_long = parse_part(&text, delimiters, keeps_colons, name->text, STEM_BYTES);
    memset(name->text + STEM_BYTES, ' ', TYPE_BYTES);
    if (*text == '.') {
        text++;
        name->too_long |=
            parse_part(&text, delimiters, keeps_colons, name->text + STEM_BYTES, TYPE_BYTES);
    }
    return text;
}

const char *name_parse(const char *text, const char *delimiters, struct typed_name *name)
{
    return parse(text, delimiters, false, name);
}

const char *name_parse_with_colons(const char *text, const char *delimiters,
                                   struct typed_name *name)
{
    return parse(text, delimiters, true, name);
}

bool name_matches(const uint8_t pattern[NAME_BYTES], const uint8_t text[NAME_BYTES])
{
    for (size_t i = 0; i < NAME_BYTES; i++) {
        if (pattern[i] != '?' && (pattern[i] ^ text[i]) & ASCII_MASK) {
            return false;
        }
    }
    return true;
}

bool name_is_wild(const uint8_t text[NAME_BYTES])
{
    return memchr(text, '?', NAME_BYTES) != NULL;
}

bool name_is_all(const uint8_t *text, size_t size, uint8_t filler)
{
    return text[0] == filler && bytes_blank(text, size);
}

bool name_is_blank(const uint8_t text[NAME_BYTES])
{
    return name_is_all(text, NAME_BYTES, ' ');
}

void name_widen(uint8_t text[NAME_BYTES])
{
    if (text[0] == ' ') {
        memset(text, '?', STEM_BYTES);
    }
    if (text[STEM_BYTES] == ' ') {
        memset(text + STEM_BYTES, '?', TYPE_BYTES);
    }
}

void name_fill_in(uint8_t text[NAME_BYTES], const uint8_t source[NAME_BYTES])
{
    for (size_t i = 0; i < NAME_BYTES; i++) {
        text[i] = text[i] == '?' ? source[i] : text[i];
    }
}

bool name_is_same(const struct name *one, const struct name *other)
{
    return one->drive == other->drive && one->user == other->user &&
           name_matches(one->text, other->text);
}

struct name name_of_all(unsigned drive, unsigned user)
{
    struct name name = {.drive = drive, .user = user};
    memset(name.text, '?', NAME_BYTES);
    return name;
}

struct name name_with_type(struct name name, const char *type)
{
    memcpy(name.text + STEM_BYTES, type, TYPE_BYTES);
    return name;
}

struct name name_of_file(unsigned drive, const struct vfs_file *file)
{
    struct name name = {.drive = drive, .user = file->user};
    memcpy(name.text, file->disk_name, NAME_BYTES);
    return name;
}
