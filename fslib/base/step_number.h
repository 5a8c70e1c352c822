/* A step of the history, as a user gives it to any of the programs. */
#ifndef FSLIB_BASE_STEP_NUMBER_H
#define FSLIB_BASE_STEP_NUMBER_H

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

static inline bool step_number_parse(const char *text, uint32_t *step)
{
    enum { MOST_DIGITS = 9, DECIMAL = 10 };
    size_t digits = strspn(text, "0123456789");
    *step = (uint32_t)strtoul(text, NULL, DECIMAL);
    return digits > 0 && digits <= MOST_DIGITS && text[digits] == '\0';
}

#endif
