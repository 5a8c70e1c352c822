/* LIST: a file as text, or in hexadecimal. */
#include "emulator/builtin/ldos/commands/commands.h"

#include <ctype.h>

#include "fslib/base/bytes.h"

enum { HEX_ROW_BYTES = 16 };

enum {
    NUMBERS,
    HEX,
    TABS,
    FIRST_LINE,
    FIRST_RECORD,
    LENGTH,
    PRINTER,
    NONSTOP,
    EIGHT_BITS,
    LIST_PARAMETERS
};

static void list_text(struct report *report, const struct buffer *text,
                      const struct parameter *given)
{
    unsigned tab = given[TABS].kind == PARAMETER_NUMBER
                       ? given[TABS].value
                       : parameter_is_on(given[TABS], true) * TAB_WIDTH;
    unsigned line = 1;
    unsigned column = 0;
    for (size_t i = 0; i < text->size; i++) {
        uint8_t byte = given[EIGHT_BITS].value ? text->bytes[i] : text->bytes[i] & ASCII_MASK;
        if (byte == '\n' && i > 0 && text->bytes[i - 1] == '\r') {
            continue;
        }
        bool ends_line = byte == '\r' || byte == '\n';
        if (line >= given[FIRST_LINE].value && byte != END_OF_TEXT) {
            if (column == 0 && given[NUMBERS].value) {
                report_printf(report, "%05u. ", line);
            }
            do {
                report_put(report, ends_line ? '\r' : byte == '\t' && tab ? ' ' : byte);
            } while (++column, byte == '\t' && tab && column % tab != 0);
        }
        line += ends_line;
        column = ends_line ? 0 : column;
    }
}

static void list_row(struct report *report, const uint8_t *bytes, size_t count)
{
    for (size_t i = 0; i < HEX_ROW_BYTES; i++) {
        if (i < count) {
            report_printf(report, " %02X", bytes[i]);
        } else {
            report_printf(report, "   ");
        }
    }
    report_printf(report, "  ");
    for (size_t i = 0; i < count; i++) {
        report_put(report, isprint(bytes[i]) ? bytes[i] : '.');
    }
    report_printf(report, "\n");
}

static void list_hex(struct report *report, const struct buffer *content, size_t length,
                     size_t first)
{
    for (size_t at = first * length; at < content->size && !report->error;) {
        size_t count = min_size(min_size(HEX_ROW_BYTES, length - at % length), content->size - at);
        report_printf(report, " %04zX:%02zX = ", at / length, at % length);
        list_row(report, content->bytes + at, count);
        at += count;
    }
}

int ls6_list(struct ls6 *ls6, const char *tail)
{
    struct spec spec;
    struct parameter given[LIST_PARAMETERS] = {0};
    if (!spec_next(&tail, &spec)) {
        return ls6_need_file(ls6);
    }
    if (parameters_read(tail, "NUM HEX TAB LINE REC LRL PRINT NS ASCII8", given) ||
        given[LENGTH].value > SECTOR_BYTES) {
        return ERROR_BAD_PARAMETER;
    }
    struct entry entry;
    struct buffer content;
    struct spec as_text = spec;
    spec_default_extension(&as_text, "TXT");
    int error = ls6_load(ls6, &as_text, ACCESS_READ, &entry, &content);
    if (error == ERROR_NO_FILE) {
        error = ls6_load(ls6, &spec, ACCESS_READ, &entry, &content);
    }
    struct report report = report_start(ls6, given[PRINTER], given[NONSTOP]);
    if (!error && given[HEX].value) {
        list_hex(&report, &content,
                 given[LENGTH].value ? given[LENGTH].value : entry.attributes.record_length,
                 given[FIRST_RECORD].value);
    } else if (!error) {
        list_text(&report, &content, given);
    }
    buffer_free(&content);
    return error ? error : report.error;
}
