#include "mount-helpers/disk/json.h"

#include <inttypes.h>
#include <locale.h>
#include <stdio.h>
#include <string.h>
#include <uchar.h>

enum { INDENT = 2, UTF16_UNITS = 0x10000, SURROGATE_BITS = 10 };
enum {
    HIGH_SURROGATE = 0xD800,
    LOW_SURROGATE = 0xDC00,
    REPLACEMENT = 0xFFFD,
    LAST_CODE = 0x10FFFF
};

/* Prints the character at text as ASCII, and returns its length in bytes. */
static size_t print_escaped(const char *text)
{
    locale_t utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
    locale_t before = uselocale(utf8);
    char32_t code = REPLACEMENT;
    size_t length = mbrtoc32(&code, text, strlen(text), &(mbstate_t){0});
    uselocale(before);
    if (utf8 != NULL) {
        freelocale(utf8);
    }
    if (length > strlen(text) || code > LAST_CODE) {
        code = REPLACEMENT;
        length = 1;
    }
    if (code >= UTF16_UNITS) {
        code -= UTF16_UNITS;
        printf("\\u%04x", HIGH_SURROGATE + (code >> SURROGATE_BITS));
        code = LOW_SURROGATE + code % (1U << SURROGATE_BITS);
    }
    printf("\\u%04x", code);
    return length;
}

static void print_string(const char *text)
{
    putchar('"');
    while (*text != '\0') {
        unsigned char byte = (unsigned char)*text;
        if (byte < ' ' || byte > '~') {
            text += print_escaped(text);
            continue;
        }
        if (byte == '"' || byte == '\\') {
            putchar('\\');
        }
        putchar(*text++);
    }
    putchar('"');
}

static void start_value(struct json *json, const char *key)
{
    if (json->depth > 0) {
        printf("%s\n%*s", json->after_value ? "," : "", (int)json->depth * INDENT, "");
    }
    if (key != NULL) {
        print_string(key);
        fputs(": ", stdout);
    }
    json->after_value = true;
}

void json_open(struct json *json, const char *key, char bracket)
{
    start_value(json, key);
    putchar(bracket);
    json->depth++;
    json->after_value = false;
}

void json_close(struct json *json, char bracket)
{
    json->depth--;
    if (json->after_value) {
        printf("\n%*s", (int)json->depth * INDENT, "");
    }
    printf("%c%s", bracket, json->depth == 0 ? "\n" : "");
    json->after_value = true;
}

void json_string(struct json *json, const char *key, const char *value)
{
    start_value(json, key);
    if (value == NULL) {
        fputs("null", stdout);
    } else {
        print_string(value);
    }
}

void json_number(struct json *json, const char *key, int64_t value)
{
    start_value(json, key);
    printf("%" PRId64, value);
}

void json_boolean(struct json *json, const char *key, bool value)
{
    start_value(json, key);
    fputs(value ? "true" : "false", stdout);
}
