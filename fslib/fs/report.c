#include "fslib/fs/report.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { DECIMAL_BASE = 10, HEX_BASE = 16, MONTHS = 12, FEBRUARY = 2, HOURS = 24, MINUTES = 60 };

void fs_report(const struct fs_reporter *reporter, enum vfs_flaw_kind kind, unsigned traits,
               const struct fs_name *file, const char *format, ...)
{
    if (reporter->report == NULL) {
        return;
    }
    char text[VFS_MESSAGE_MAX];
    size_t used = 0;
    if (file != NULL) {
        used = (size_t)snprintf(text, sizeof text, "%s: ", fs_spell(file).text);
    }
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text + used, sizeof text - used, format, arguments);
    va_end(arguments);
    struct vfs_flaw flaw = {
        .kind = kind,
        .stops_writing = (traits & FS_STOPS_WRITING) != 0,
        .repaired = reporter->repair && (traits & FS_MENDABLE) != 0,
        .text = text,
    };
    reporter->report(reporter->context, &flaw, file);
}

struct fs_spelling fs_spell(const struct fs_name *name)
{
    struct fs_spelling spelling = {""};
    fs_name_to_path(name, spelling.text);
    return spelling;
}

int fs_find_name(const char *const *names, const char *name)
{
    for (int i = 0; names[i] != NULL; i++) {
        if (names[i][0] == name[0] && strcmp(names[i], name) == 0) {
            return i;
        }
    }
    return -ENOTSUP;
}

int fs_format_flag(bool flag, char value[VFS_VALUE_MAX])
{
    return fs_format_number(flag, value);
}

int fs_parse_flag(const char *value)
{
    return fs_parse_number(value, 1);
}

int fs_format_number(unsigned number, char value[VFS_VALUE_MAX])
{
    snprintf(value, VFS_VALUE_MAX, "%u", number);
    return 0;
}

static bool consists_of(const char *text, const char *characters)
{
    return text[0] != '\0' && text[strspn(text, characters)] == '\0';
}

int fs_parse_number(const char *value, int largest)
{
    if (value == NULL) {
        return 0;
    }
    if (!consists_of(value, "0123456789")) {
        return -EINVAL;
    }
    long long number = strtoll(value, NULL, DECIMAL_BASE);
    return number > largest ? -EINVAL : (int)number;
}

int fs_format_hex(const uint8_t *bytes, size_t size, char value[VFS_VALUE_MAX])
{
    value[0] = '\0';
    for (size_t i = 0; i < size && 2 * i + 2 < VFS_VALUE_MAX; i++) {
        snprintf(value + 2 * i, VFS_VALUE_MAX - 2 * i, "%02X", bytes[i]);
    }
    return 0;
}

int fs_parse_hex(const char *value, uint8_t *bytes, size_t size)
{
    if (value == NULL) {
        memset(bytes, 0, size);
        return 0;
    }
    if (strlen(value) != 2 * size || !consists_of(value, "0123456789ABCDEFabcdef")) {
        return -EINVAL;
    }
    for (size_t i = 0; i < size; i++) {
        const char digits[] = {value[2 * i], value[2 * i + 1], '\0'};
        bytes[i] = (uint8_t)strtoul(digits, NULL, HEX_BASE);
    }
    return 0;
}

/* 0 if there is no such month. */
static int days_in_month(int year, int month)
{
    static const uint8_t days[MONTHS] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    if (month < 1 || month > MONTHS) {
        return 0;
    }
    bool leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    return days[month - 1] + (month == FEBRUARY && leap);
}

static bool is_below(int value, int limit)
{
    return value >= 0 && value < limit;
}

bool fs_date_valid(const struct fs_date *date, int first_year, int last_year)
{
    return date->kind != VFS_UNDATED && date->year >= first_year && date->year <= last_year &&
           date->day >= 1 && date->day <= days_in_month(date->year, date->month) &&
           is_below(date->hour, HOURS) && is_below(date->minute, MINUTES) &&
           is_below(date->second, MINUTES);
}
