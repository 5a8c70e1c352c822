#include "emulator/builtin/ldos/commands/commands.h"

#include <stdarg.h>
#include <stdio.h>

struct report report_start(struct ls6 *ls6, struct parameter printer, struct parameter nonstop)
{
    bool prints = parameter_is_on(printer, false);
    return (struct report){
        .ls6 = ls6,
        .device = prints ? DCB_PRINTER : DCB_DISPLAY,
        .paged = !prints && !parameter_is_on(nonstop, false) && !ls6_flag(ls6, FLAG_JOB) &&
                 !console_is_script(ls6->builtin.parts.console),
    };
}

void report_put(struct report *report, uint8_t byte)
{
    struct ls6 *ls6 = report->ls6;
    if (report->error) {
        return;
    }
    report->error = ls6_put(ls6, report->device, byte);
    bool ends_row = byte == '\r' || (byte >= ' ' && ls6_cursor(ls6) % TRS80_COLUMNS == 0);
    if (!report->error && ends_row && report->paged && ++report->lines == TRS80_ROWS - 1) {
        uint8_t key = 0;
        report->error = ls6_wait_for_byte(ls6, DCB_KEYBOARD, &key);
        report->lines = 0;
        report->paged = key != 'C' && key != 'c';
    }
    if (!report->error && ls6_take_break(ls6)) {
        report->error = ERROR_SHOWN;
    }
}

void report_printf(struct report *report, const char *format, ...)
{
    char text[LINE_MAX_BYTES + 1];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    for (const char *next = text; *next != '\0'; next++) {
        report_put(report, *next == '\n' ? '\r' : *next);
    }
}
