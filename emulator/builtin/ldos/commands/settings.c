/* DATE, TIME, MEMORY and VERIFY. */
#include "emulator/builtin/ldos/commands/commands.h"

#include <string.h>

/* Shows the clock, or sets the fields that `form` reads. */
static int use_clock(struct ls6 *ls6, const char *tail, const char *form, const char *shown_form,
                     const char *advice)
{
    ls6_show_clock(ls6);
    struct tm now = builtin_now(&ls6->builtin);
    if (*tail == '\0') {
        char text[COMMAND_BYTES];
        strftime(text, sizeof text, shown_form, &now);
        return ls6_say(ls6, "%s", text);
    }
    bool is_date = text_read_date(tail, form, &now);
    now.tm_year = text_full_year(now.tm_year, FIRST_YEAR);
    if (!is_date || !builtin_set_now(&ls6->builtin, now)) {
        return ls6_refuse(ls6, advice);
    }
    ls6_show_clock(ls6);
    return 0;
}

int ls6_date(struct ls6 *ls6, const char *tail)
{
    return use_clock(ls6, tail, "%m/%d/%y", "%a, %b %e, %Y", "Give the date as MM/DD/YY");
}

int ls6_time(struct ls6 *ls6, const char *tail)
{
    bool has_seconds = strchr(tail, ':') != strrchr(tail, ':');
    return use_clock(ls6, tail, has_seconds ? "%H:%M:%S" : "%H:%M", "%H:%M:%S",
                     "Give the time as HH:MM:SS");
}

/* Only programs look at the flag: every write here is checked anyway. */
int ls6_verify(struct ls6 *ls6, const char *tail)
{
    enum { ON, OFF, YES, NO, COUNT };
    struct parameter given[COUNT] = {0};
    int error = parameters_read(tail, "ON OFF YES NO", given);
    if (!error) {
        ls6_set_flag(ls6, FLAG_VERIFY, !given[OFF].value && !given[NO].value);
    }
    return error;
}

/* ---- MEMORY ---- */

enum { HIGH, LOW, ADDRESS, WORD, BYTE, GO, CLEAR, PRINTER, MEMORY_PARAMETERS };

static int set_limits(struct ls6 *ls6, const struct parameter *given)
{
    uint16_t high = given[HIGH].kind ? given[HIGH].value : ls6_peek16(ls6, AT_HIGH);
    uint16_t low = given[LOW].kind ? given[LOW].value : ls6_peek16(ls6, AT_LOW);
    if (!given[HIGH].kind && !given[LOW].kind) {
        return 0;
    }
    unsigned old_high = ls6_peek16(ls6, AT_HIGH);
    if (ls6_flag(ls6, FLAG_HIGH_LOCKED) || high > old_high || high <= low ||
        low < AT_LIBRARY_REGION) {
        return ls6_refuse(ls6, "Range error");
    }
    /* A header keeps the modules above it in the list. */
    if (old_high - high >= MODULE_HEADER_BYTES) {
        ls6_make_module(ls6, high + 1, old_high - high, "$HM");
    }
    ls6_poke16(ls6, AT_HIGH, high);
    ls6_poke16(ls6, AT_LOW, low);
    return 0;
}

static void use_address(struct report *report, const struct parameter *given)
{
    struct ls6 *ls6 = report->ls6;
    struct parameter place = given[ADDRESS];
    bool is_flag = place.kind == PARAMETER_STRING; /* as in ADD="K" */
    uint16_t address = is_flag ? AT_FLAGS + (place.text[0] & ~' ') - 'A' : place.value;
    report_printf(report, "X'%04X' = %u (X'%04X'", address, address, ls6_peek16(ls6, address));
    if (given[WORD].kind) {
        ls6_poke16(ls6, address, given[WORD].value);
    } else if (given[BYTE].kind) {
        ls6_poke(ls6, address, (uint8_t)given[BYTE].value);
    }
    if (given[WORD].kind || given[BYTE].kind) {
        report_printf(report, " => X'%04X'", ls6_peek16(ls6, address));
    }
    report_printf(report, ")  ");
}

static void show_modules(struct report *report)
{
    const struct ls6 *ls6 = report->ls6;
    report_printf(report, "32K banks in use:");
    for (unsigned bank = 0; bank < BANKS; bank++) {
        report_printf(report, ls6_peek(ls6, AT_BANKS_USED) >> bank & 1 ? " %u" : " -", bank);
    }
    report_printf(report, "\nModule           Start    End      Length\n");
    for (uint16_t module = 0; (module = ls6_next_module(ls6, module)) != 0;) {
        char name[MODULE_NAME_BITS + 1];
        uint16_t last = ls6_peek16(ls6, module + MODULE_LAST);
        ls6_module_name(ls6, module, name);
        report_printf(report, "%-16s X'%04X'  X'%04X'  %6d\n", name, module, last,
                      last - module + 1);
    }
}

int ls6_memory(struct ls6 *ls6, const char *tail)
{
    struct parameter given[MEMORY_PARAMETERS] = {0};
    int error = parameters_read(tail, "HIGH LOW ADD WORD BYTE GO CLEAR PRINT", given);
    if (!error && (given[WORD].kind || given[BYTE].kind) && !given[ADDRESS].kind) {
        error = ERROR_BAD_PARAMETER;
    }
    error = error ? error : set_limits(ls6, given);
    if (error) {
        return error;
    }
    uint8_t filler = given[CLEAR].kind == PARAMETER_NUMBER ? given[CLEAR].value : 0;
    for (unsigned at = AT_USER_REGION; given[CLEAR].kind && at <= ls6_peek16(ls6, AT_HIGH); at++) {
        ls6_poke(ls6, at, filler);
    }
    struct report report = report_start(ls6, given[PRINTER], (struct parameter){0});
    if (given[ADDRESS].kind) {
        use_address(&report, given);
    }
    if (given[GO].kind) {
        error = ls6_call_routine(ls6, given[GO].value);
        return error ? error : ls6_end_program(ls6, ls6->cpu->hl);
    }
    report_printf(&report, "High = X'%04X'  Low = X'%04X'\n", ls6_peek16(ls6, AT_HIGH),
                  ls6_peek16(ls6, AT_LOW));
    if (*tail == '\0') {
        show_modules(&report);
    }
    return report.error;
}
