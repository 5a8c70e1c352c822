#include "fslib/fs/name.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

enum { ESCAPE_LENGTH = 3, HEX_BASE = 16, DECIMAL_BASE = 10 };

static bool is_printable(uint8_t byte)
{
    return byte >= ' ' && byte <= '~';
}

static bool is_lower(int byte)
{
    return byte >= 'a' && byte <= 'z';
}

static int capital(int byte)
{
    return is_lower(byte) ? byte - 'a' + 'A' : byte;
}

static int hex_value(char digit)
{
    static const char digits[] = "0123456789ABCDEF";
    const char *found = strchr(digits, capital(digit));
    return digit == '\0' || found == NULL ? -1 : (int)(found - digits);
}

/* The byte that "%XX" at text stands for, or -1 if there is no escape. */
static int escape_at(const char *text)
{
    int high = text[0] == '%' ? hex_value(text[1]) : -1;
    int low = high < 0 ? -1 : hex_value(text[2]);
    return low < 0 ? -1 : high * HEX_BASE + low;
}

static size_t trimmed_size(const uint8_t *bytes, size_t size)
{
    while (size > 0 && bytes[size - 1] == ' ') {
        size--;
    }
    return size;
}

/* A percent sign stands for itself unless it would be read as an escape. */
static bool looks_like_escape(const uint8_t *bytes, size_t size)
{
    return size >= ESCAPE_LENGTH && escape_at((const char *)bytes) >= 0;
}

static char *spell_byte(char *out, uint8_t byte, bool escaped)
{
    if (escaped) {
        return out + snprintf(out, ESCAPE_LENGTH + 1, "%%%02X", byte);
    }
    *out = (char)byte;
    return out + 1;
}

static char *spell_part(char *out, const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        /* Lookup ignores case, so a small letter on the disk needs a spelling of its own. */
        bool escaped = !is_printable(bytes[i]) || is_lower(bytes[i]) || bytes[i] == '/' ||
                       bytes[i] == '.' || looks_like_escape(bytes + i, size - i);
        out = spell_byte(out, bytes[i], escaped);
    }
    return out;
}

void fs_name_to_path(const struct fs_name *name, char path[VFS_PATH_MAX])
{
    char *out = path;
    if (name->user != 0) {
        out += snprintf(out, VFS_PATH_MAX, "%u/", fs_folder_of(name->user));
    }
    size_t stem = trimmed_size(name->text, FS_STEM_LENGTH);
    out = stem == 0 ? spell_byte(out, ' ', true) : spell_part(out, name->text, stem);
    size_t extension = trimmed_size(name->text + FS_STEM_LENGTH, FS_EXTENSION_LENGTH);
    if (extension > 0) {
        *out++ = '.';
        out = spell_part(out, name->text + FS_STEM_LENGTH, extension);
    }
    *out = '\0';
}

bool fs_name_to_capitals(struct fs_name *name)
{
    bool changed = false;
    for (size_t i = 0; i < sizeof name->text; i++) {
        changed = changed || is_lower(name->text[i]);
        name->text[i] = (uint8_t)capital(name->text[i]);
    }
    return changed;
}

static int parse_part(const char *text, const char *end, uint8_t *bytes, size_t size)
{
    size_t count = 0;
    bool valid = text < end && end[-1] != ' ';
    while (text < end) {
        int byte = escape_at(text);
        if (byte >= 0) {
            text += ESCAPE_LENGTH;
        } else {
            byte = (uint8_t)*text++;
            valid = valid && is_printable((uint8_t)byte) && byte != '.' && byte != '/';
            byte = capital(byte);
        }
        if (count == size) {
            return -ENAMETOOLONG;
        }
        bytes[count++] = (uint8_t)byte;
    }
    return valid ? 0 : -EINVAL;
}

static int parse_user(const char *text, const char *end)
{
    if (end - text == 1 && text[0] == '0') {
        return fs_user_of(0);
    }
    int user = 0;
    for (; text < end; text++) {
        if (*text < '0' || *text > '9') {
            return -EINVAL;
        }
        user = user * DECIMAL_BASE + (*text - '0');
        if (user == 0 || user >= FS_USERS) {
            return -EINVAL;
        }
    }
    return user == 0 ? -EINVAL : user;
}

int fs_take_folder(const char **path)
{
    const char *start = *path;
    const char *slash = strchr(start, '/');
    if (slash == NULL) {
        return 0;
    }
    *path = slash + 1;
    return parse_user(start, slash);
}

int fs_name_from_path(const char *path, struct fs_name *name)
{
    name->user = 0;
    memset(name->text, ' ', sizeof name->text);
    int user = fs_take_folder(&path);
    if (user < 0) {
        return user;
    }
    name->user = (uint8_t)user;
    const char *end = path + strlen(path);
    const char *dot = strrchr(path, '.');
    int result = parse_part(path, dot == NULL ? end : dot, name->text, FS_STEM_LENGTH);
    if (result < 0 || dot == NULL) {
        return result;
    }
    return parse_part(dot + 1, end, name->text + FS_STEM_LENGTH, FS_EXTENSION_LENGTH);
}

void fs_escape(const uint8_t *bytes, size_t size, char text[VFS_VALUE_MAX])
{
    size = trimmed_size(bytes, size);
    char *out = text;
    for (size_t i = 0; i < size && out + ESCAPE_LENGTH < text + VFS_VALUE_MAX; i++) {
        bool escaped = !is_printable(bytes[i]) || looks_like_escape(bytes + i, size - i);
        out = spell_byte(out, bytes[i], escaped);
    }
    *out = '\0';
}

int fs_unescape(const char *text, uint8_t *bytes, size_t size)
{
    memset(bytes, ' ', size);
    for (size_t count = 0; *text != '\0'; count++) {
        if (count == size) {
            return -EINVAL;
        }
        int byte = escape_at(text);
        bytes[count] = (uint8_t)(byte >= 0 ? byte : *text);
        text += byte >= 0 ? ESCAPE_LENGTH : 1;
    }
    return 0;
}
