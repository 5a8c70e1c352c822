/* Words, numbers and dates as they are typed. */
#ifndef EMULATOR_BUILTIN_COMMON_TEXT_TEXT_H
#define EMULATOR_BUILTIN_COMMON_TEXT_TEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <time.h>

enum { DECIMAL = 10, HEXADECIMAL = 16, BYTE_BITS = 8, WORD_BITS = 16, KILOBYTE = 1024 };
enum { TM_YEAR_ZERO = 1900, CENTURY = 100, DAY_SECONDS = 24 * 60 * 60 };

/* Past spaces and tabs. */
const char *text_skip_blanks(const char *text);
bool text_is_blank(const char *text);
/* How many letters and digits it begins with. */
size_t text_word_length(const char *text);
/* Whether its first `length` characters are that word, in either case. */
bool text_is_word(const char *text, size_t length, const char *word);
/* The byte that its first two characters spell in hexadecimal, or -1. */
int text_hex_byte(const char *text);

/* Each reads the whole text, and gives false if it holds anything else. */
bool text_read_number(const char *text, int base, unsigned long limit, unsigned long *number);
/* Sets the fields that strptime()'s `form` names. */
bool text_read_date(const char *text, const char *form, struct tm *date);

/* The tm_year that a year's last two digits stand for, if those below `first` are after 2000. */
int text_full_year(int year, int first);

#endif
