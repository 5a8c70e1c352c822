#include "emulator/builtin/common/text/text.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

const char *text_skip_blanks(const char *text)
{
    return text + strspn(text, " \t");
}

bool text_is_blank(const char *text)
{
    return *text_skip_blanks(text) == '\0';
}

size_t text_word_length(const char *text)
{
    size_t length = 0;
    while (isalnum((unsigned char)text[length])) {
        length++;
    }
    return length;
}

bool text_is_word(const char *text, size_t length, const char *word)
{
    return length == strlen(word) && strncasecmp(text, word, length) == 0;
}

int text_hex_byte(const char *text)
{
    if (!isxdigit((unsigned char)text[0]) || !isxdigit((unsigned char)text[1])) {
        return -1;
    }
    return (int)strtoul((char[]){text[0], text[1], '\0'}, NULL, HEXADECIMAL);
}

bool text_read_number(const char *text, int base, unsigned long limit, unsigned long *number)
{
    char *end;
    *number = strtoul(text, &end, base);
    return end != text && *number < limit && text_is_blank(end);
}

bool text_read_date(const char *text, const char *form, struct tm *date)
{
    const char *end = strptime(text, form, date);
    return end && text_is_blank(end);
}

int text_full_year(int year, int first)
{
    return year % CENTURY + (year % CENTURY < first ? CENTURY : 0);
}
