/* What every driver says to the user: flaws, attribute values and dates. */
#ifndef FSLIB_FS_REPORT_H
#define FSLIB_FS_REPORT_H

#include "fslib/fs/fs.h"

/* The arguments of fs_driver.check. */
struct fs_reporter {
    fs_flaw_fn *report; /* or NULL */
    void *context;
    bool repair;
};

/* What else is true of a flaw. */
enum {
    FS_STOPS_WRITING = 1,
    FS_MENDABLE = 2, /* reported as repaired when the check repairs */
};

/* The line starts with "PATH: " unless file is NULL. */
void fs_report(const struct fs_reporter *reporter, enum vfs_flaw_kind kind, unsigned traits,
               const struct fs_name *file, const char *format, ...)
    __attribute__((format(printf, 5, 6)));

/* A path to print in one expression: fs_spell(&name).text. */
struct fs_spelling {
    char text[VFS_PATH_MAX];
};

struct fs_spelling fs_spell(const struct fs_name *name);

/* The position of name in a list that ends with NULL, or -ENOTSUP. */
int fs_find_name(const char *const *names, const char *name);

/* Formatting gives 0. Parsing gives the value or -EINVAL, and reads NULL as 0. */
int fs_format_flag(bool flag, char value[VFS_VALUE_MAX]); /* "0" or "1" */
int fs_parse_flag(const char *value);
int fs_format_number(unsigned number, char value[VFS_VALUE_MAX]);
int fs_parse_number(const char *value, int largest);
/* Two capital digits a byte, in order. Parsing needs every digit, gives 0, and on failure leaves
 * the bytes alone. */
int fs_format_hex(const uint8_t *bytes, size_t size, char value[VFS_VALUE_MAX]);
int fs_parse_hex(const char *value, uint8_t *bytes, size_t size);

/* Whether it is dated, exists in the calendar and on the clock, and lies within these years. */
bool fs_date_valid(const struct fs_date *date, int first_year, int last_year);

#endif
