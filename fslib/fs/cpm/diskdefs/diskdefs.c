/* The syntax of diskdefs: a keyword and a value on each line, between "diskdef NAME" and "end". */
#include "fslib/fs/cpm/diskdefs/diskdefs.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "fslib/base/buffer.h"
#include "fslib/base/bytes.h"
#include "fslib/base/error.h"
#include "fslib/fs/cpm/diskdefs/definition.h"
#include "fslib/fs/report.h"

enum { MOST_DEFINITIONS = 4096, DECIMAL_BASE = 10, KILOBYTE = 1024 };

struct item {
    struct item *older;
    struct cpm_definition definition;
    struct buffer skew_table; /* of uint16_t */
    unsigned line;
    char *refusal; /* or NULL */
};

struct diskdefs {
    struct item *newest;
    struct buffer rows; /* of struct fs_format */
};

struct parser {
    struct diskdefs *diskdefs;
    bool lenient;
    bool inside; /* the newest item is still being read */
    unsigned line, definitions;
    struct vfs_error *error;
};

struct word {
    const char *text;
    int value;
};

static bool is_blank(char character)
{
    return character == ' ' || character == '\t' || character == '\v' || character == '\f';
}

static size_t count_blanks(const char *text)
{
    size_t count = 0;
    while (is_blank(text[count])) {
        count++;
    }
    return count;
}

/* ---- Values ---- */

static int find_word(const struct word *words, const char *text)
{
    for (; words->text != NULL; words++) {
        if (strcasecmp(words->text, text) == 0) {
            return words->value;
        }
    }
    return -ENOTSUP;
}

/* Leaves *text after the number and any blanks. cpmtools reads 010 as eight, but as ten in a skew
 * table or an offset. */
static bool take_number(const char **text, bool may_be_octal, uint32_t *number)
{
    if (**text < '0' || **text > '9') {
        return false;
    }
    char *end;
    bool by_prefix = may_be_octal || strncasecmp(*text, "0x", 2) == 0;
    unsigned long long value = strtoull(*text, &end, by_prefix ? 0 : DECIMAL_BASE);
    if (*end == '8' || *end == '9') { /* so it was not meant to be octal */
        value = strtoull(*text, &end, DECIMAL_BASE);
    }
    *text = end + count_blanks(end);
    *number = (uint32_t)value;
    return value <= UINT32_MAX;
}

static int read_skewtab(struct item *item, const char *value)
{
    item->skew_table.size = 0;
    do {
        uint32_t number;
        if (!take_number(&value, false, &number) || number > UINT16_MAX) {
            return -EINVAL;
        }
        uint16_t sector = (uint16_t)number;
        if (buffer_append(&item->skew_table, &sector, sizeof sector) < 0) {
            return -ENOMEM;
        }
        value += *value == ',';
        value += count_blanks(value);
    } while (*value != '\0');
    return 0;
}

/* Only the first letter of the unit counts: K, M, tracks or sectors. */
static int read_offset(struct item *item, const char *value)
{
    static const struct word scales[] = {
        {"", 1}, {"k", KILOBYTE}, {"m", KILOBYTE * KILOBYTE}, {"t", 1}, {"s", 1}, {0},
    };
    static const struct word units[] = {{"t", CPM_IN_TRACKS}, {"s", CPM_IN_SECTORS}, {0}};
    uint32_t number;
    if (!take_number(&value, false, &number)) {
        return -EINVAL;
    }
    const char letter[] = {*value, '\0'};
    int scale = find_word(scales, letter);
    int unit = find_word(units, letter);
    item->definition.offset = (uint64_t)number * (uint64_t)(scale < 0 ? 0 : scale);
    item->definition.offset_unit = unit < 0 ? CPM_IN_BYTES : unit;
    return scale < 0 ? -EINVAL : 0;
}

static int read_os(struct item *item, const char *value)
{
    static const struct word systems[] = {
        {"2.2", CPM_CLASSIC}, {"3", CPM_PLUS},     {"isx", CPM_ISX},
        {"p2dos", CPM_P2DOS}, {"zsys", CPM_P2DOS}, {0},
    };
    int dialect = find_word(systems, value);
    item->definition.layout.dialect = dialect < 0 ? CPM_CLASSIC : dialect;
    return dialect < 0 ? -EINVAL : 0;
}

static int read_sides(struct item *item, const char *value)
{
    static const struct word orders[] = {
        {"alt", CPM_ALTERNATE}, {"outback", CPM_OUT_BACK}, {"outout", CPM_OUT_OUT}, {0}};
    int order = find_word(orders, value);
    if (order < 0) {
        return order;
    }
    item->definition.layout.sides = order;
    item->definition.two_sided = true;
    return 0;
}

/* Of a libdsk format only the order of the sides is not in the definition or the image. */
static int read_libdsk_format(struct item *item, const char *value)
{
    static const struct word orders[] = {
        {"ibm720", CPM_OUT_BACK},     {"ibm1200", CPM_OUT_BACK},
        {"ibm1440", CPM_OUT_BACK},    {"pcpm320", CPM_OUT_BACK},
        {"ibm160", CPM_ALTERNATE},    {"ibm320", CPM_ALTERNATE},
        {"ibm360", CPM_ALTERNATE},    {"pcw180", CPM_ALTERNATE},
        {"pcw200", CPM_ALTERNATE},    {"pcw720", CPM_ALTERNATE},
        {"pcw800", CPM_ALTERNATE},    {"pcw1200", CPM_ALTERNATE},
        {"pcw1440", CPM_ALTERNATE},   {"cpcsys", CPM_ALTERNATE},
        {"cpcdata", CPM_ALTERNATE},   {"ampro200", CPM_ALTERNATE},
        {"ampro400s", CPM_ALTERNATE}, {"ampro400d", CPM_ALTERNATE},
        {"ampro800", CPM_ALTERNATE},  {0},
    };
    struct cpm_definition *definition = &item->definition;
    int order = find_word(orders, value);
    if (order == CPM_OUT_BACK && !definition->two_sided) {
        definition->layout.sides = CPM_OUT_BACK;
        definition->two_sided = true;
    }
    return order < 0 ? order : 0;
}

static int read_choice(const struct word *words, const char *value, enum cpm_choice *choice)
{
    int found = find_word(words, value);
    *choice = found < 0 ? CPM_UNSAID : found;
    return found < 0 ? -EINVAL : 0;
}

static int read_fm(struct item *item, const char *value)
{
    static const struct word answers[] = {{"yes", CPM_YES}, {"no", CPM_NO}, {0}};
    return read_choice(answers, value, &item->definition.fm);
}

static int read_datarate(struct item *item, const char *value)
{
    static const struct word rates[] = {
        {"sd", CPM_NO}, {"dd", CPM_NO}, {"hd", CPM_YES}, {"ed", CPM_YES}, {0}};
    return read_choice(rates, value, &item->definition.high_rate);
}

static int read_setting(struct item *item, const char *keyword, const char *value,
                        struct vfs_error *cause)
{
    static const struct {
        const char *keyword;
        int (*read)(struct item *item, const char *value);
    } settings[] = {
        {"skewtab", read_skewtab},
        {"offset", read_offset},
        {"os", read_os},
        {"sides", read_sides},
        {"datarate", read_datarate},
        {"libdsk:format", read_libdsk_format},
        {"fm", read_fm},
    };
    int number = fs_find_name(cpm_number_names, keyword);
    if (number >= 0) {
        const char *end = value;
        item->definition.given[number] = true;
        if (!take_number(&end, true, &item->definition.numbers[number]) || *end != '\0') {
            return FAIL(cause, -EINVAL, "%s needs a whole number, not \"%.40s\"", keyword, value);
        }
        return 0;
    }
    for (size_t i = 0; i < COUNT_OF(settings); i++) {
        if (strcmp(settings[i].keyword, keyword) == 0) {
            int result = settings[i].read(item, value);
            if (result < 0) {
                error_set(cause, "%s \"%.40s\" is not understood", keyword, value);
            }
            return result;
        }
    }
    return FAIL(cause, -EINVAL, "\"%.40s\" is not a keyword", keyword);
}

/* ---- Definitions ---- */

/* Leaves the newest definition out. The result says whether the whole text fails too. */
static int refuse(struct parser *parser, int code, unsigned line, const struct vfs_error *cause)
{
    struct item *item = parser->diskdefs->newest;
    struct vfs_error message;
    error_set(&message, "line %u, in %s: %s", line, item->definition.name, cause->text);
    if (code == -ENOMEM || (code == -EINVAL && !parser->lenient)) {
        return FAIL(parser->error, code, "%s", message.text);
    }
    if (item->refusal == NULL) {
        item->refusal = strdup(message.text);
    }
    return item->refusal == NULL ? -ENOMEM : 0;
}

static int finish_definition(struct parser *parser)
{
    struct item *item = parser->diskdefs->newest;
    bool wanted = parser->inside && item->refusal == NULL;
    parser->inside = false;
    if (!wanted) {
        return 0;
    }
    item->definition.layout.skew_table = (const uint16_t *)(void *)item->skew_table.bytes;
    item->definition.skew_count = item->skew_table.size / sizeof(uint16_t);
    struct fs_format row;
    struct vfs_error cause;
    int result = cpm_define(&item->definition, &row, &cause);
    return result < 0 ? refuse(parser, result, item->line, &cause)
                      : buffer_append(&parser->diskdefs->rows, &row, sizeof row);
}

static bool is_name(const char *text)
{
    size_t length = 0;
    while (text[length] > ' ' && text[length] <= '~') {
        length++;
    }
    return length > 0 && length < VFS_VALUE_MAX && text[length] == '\0';
}

static int start_definition(struct parser *parser, const char *name)
{
    if (!is_name(name)) {
        return parser->lenient ? 0
                               : FAIL(parser->error, -EINVAL,
                                      "line %u: diskdef needs a name of one word", parser->line);
    }
    if (++parser->definitions > MOST_DEFINITIONS) {
        return FAIL(parser->error, -E2BIG, "it has more than %d definitions", MOST_DEFINITIONS);
    }
    struct item *item = calloc(1, sizeof *item);
    if (item == NULL) {
        return -ENOMEM;
    }
    memcpy(item->definition.name, name, strlen(name) + 1);
    item->line = parser->line;
    item->older = parser->diskdefs->newest;
    parser->diskdefs->newest = item;
    parser->inside = true;
    return 0;
}

/* The stock file has a definition with no "end", so the next "diskdef" ends one too. */
static int parse_statement(struct parser *parser, const char *keyword, const char *value)
{
    bool starts = strcmp(keyword, "diskdef") == 0;
    if (starts || strcmp(keyword, "end") == 0) {
        int result = finish_definition(parser);
        return result == 0 && starts ? start_definition(parser, value) : result;
    }
    if (!parser->inside) {
        return parser->lenient ? 0
                               : FAIL(parser->error, -EINVAL,
                                      "line %u: expected \"diskdef NAME\", not \"%.40s\"",
                                      parser->line, keyword);
    }
    struct vfs_error cause;
    int result = read_setting(parser->diskdefs->newest, keyword, value, &cause);
    return result < 0 ? refuse(parser, result, parser->line, &cause) : 0;
}

/* ---- Lines ---- */

/* Ends the word at *text, and leaves *text at the next. */
static char *take_word(char **text, bool lower)
{
    char *word = *text + count_blanks(*text);
    char *end = word;
    for (; *end != '\0' && !is_blank(*end); end++) {
        *end = (char)(lower && *end >= 'A' && *end <= 'Z' ? *end - 'A' + 'a' : *end);
    }
    *text = end + count_blanks(end);
    *end = '\0';
    return word;
}

/* Messages are one line, so that is how they give a definition: "diskdef NAME seclen 128 ... end".
 */
static bool is_whole_definition(const char *keyword, const char *rest)
{
    static const char end[] = "end";
    size_t length = strlen(rest);
    return strcmp(keyword, "diskdef") == 0 && length >= sizeof end &&
           strcasecmp(rest + length - strlen(end), end) == 0 && is_blank(rest[length - sizeof end]);
}

static int parse_line(struct parser *parser, char *line)
{
    size_t length = strcspn(line, "#;");
    while (length > 0 && is_blank(line[length - 1])) {
        length--;
    }
    line[length] = '\0';
    const char *keyword = take_word(&line, true);
    if (!is_whole_definition(keyword, line)) {
        return *keyword == '\0' ? 0 : parse_statement(parser, keyword, line);
    }
    int result = 0;
    for (; result == 0 && *keyword != '\0'; keyword = take_word(&line, true)) {
        result = parse_statement(parser, keyword, take_word(&line, false));
    }
    return result;
}

static int parse_lines(struct parser *parser, char *text)
{
    int result = 0;
    while (result == 0 && *text != '\0') {
        char *end = text + strcspn(text, "\r\n");
        char *next = end + (*end != '\0') + (end[0] == '\r' && end[1] == '\n');
        *end = '\0';
        parser->line++;
        result = parse_line(parser, text);
        text = next;
    }
    return result < 0 ? result : finish_definition(parser);
}

static bool starts_with(const uint8_t *text, size_t size, const char *prefix)
{
    return size >= strlen(prefix) && memcmp(text, prefix, strlen(prefix)) == 0;
}

/* Gives ASCII for UTF-8, UTF-16 or a code page. Other characters can only be in comments, and
 * become question marks. The text ends at a Ctrl-Z. */
static char *to_ascii(const uint8_t *text, size_t size)
{
    enum { NO_BREAK_SPACE = 0xA0, CTRL_Z = 0x1A, BYTE_BITS = 8, BYTE_ORDER_MARK = 0xFEFF };
    bool big = starts_with(text, size, "\xFE\xFF") || (size > 1 && text[0] == 0 && text[1] != 0);
    bool little = starts_with(text, size, "\xFF\xFE") || (size > 1 && text[0] != 0 && text[1] == 0);
    size_t width = big || little ? 2 : 1;
    char *ascii = calloc(size + 1, 1);
    char *out = ascii;
    size_t at = 0;
    /* Most texts are ASCII to their end. */
    while (width == 1 && at < size && text[at] > 0 && text[at] <= '~' && text[at] != CTRL_Z) {
        at++;
    }
    if (ascii != NULL && at > 0) {
        out = mempcpy(ascii, text, at);
    }
    for (; ascii != NULL && at + width <= size; at += width) {
        unsigned code = text[at];
        if (width == 2) {
            code = big ? code << BYTE_BITS | text[at + 1] : get_le16(text + at);
        } else if (code > '~' && starts_with(text + at, size - at, "\xEF\xBB\xBF")) {
            code = BYTE_ORDER_MARK;
            at += 2;
        } else if (code > '~' && starts_with(text + at, size - at, "\xC2\xA0")) {
            code = text[++at];
        }
        if (code == CTRL_Z) {
            break;
        }
        if (code == NO_BREAK_SPACE || code == BYTE_ORDER_MARK) {
            code = ' ';
        }
        *out++ = (char)(code == 0 || code > '~' ? '?' : code);
    }
    return ascii;
}

static int parse(struct parser *parser, const uint8_t *text, size_t size)
{
    char *ascii = to_ascii(text, size);
    int result = ascii == NULL ? -ENOMEM : parse_lines(parser, ascii);
    free(ascii);
    struct diskdefs *diskdefs = parser->diskdefs;
    if (result == 0 && !parser->lenient && diskdefs->rows.size == 0 && diskdefs->newest != NULL) {
        return FAIL(parser->error, -ENOTSUP, "%s", diskdefs->newest->refusal);
    }
    const struct fs_format last = {0};
    return result < 0 ? result : buffer_append(&diskdefs->rows, &last, sizeof last);
}

int diskdefs_parse(const uint8_t *text, size_t size, bool lenient, struct diskdefs **diskdefs,
                   struct vfs_error *error)
{
    struct parser parser = {.lenient = lenient, .error = error};
    parser.diskdefs = calloc(1, sizeof *parser.diskdefs);
    int result = parser.diskdefs == NULL ? -ENOMEM : parse(&parser, text, size);
    if (result < 0) {
        diskdefs_free(parser.diskdefs);
        return result == -ENOMEM ? FAIL(error, result, "out of memory") : result;
    }
    *diskdefs = parser.diskdefs;
    return 0;
}

const struct fs_format *diskdefs_formats(const struct diskdefs *diskdefs)
{
    return (const struct fs_format *)(const void *)diskdefs->rows.bytes;
}

const char *diskdefs_refusal(const struct diskdefs *diskdefs, const char *name)
{
    for (const struct item *item = diskdefs->newest; item != NULL; item = item->older) {
        if (item->refusal != NULL && strcasecmp(item->definition.name, name) == 0) {
            return item->refusal;
        }
    }
    return NULL;
}

void diskdefs_free(struct diskdefs *diskdefs)
{
    if (diskdefs == NULL) {
        return;
    }
    while (diskdefs->newest != NULL) {
        struct item *item = diskdefs->newest;
        diskdefs->newest = item->older;
        buffer_free(&item->skew_table);
        free(item->refusal);
        free(item);
    }
    buffer_free(&diskdefs->rows);
    free(diskdefs);
}
