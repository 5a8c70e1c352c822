/* DATE: shows or sets the guest's clock. */
#include "emulator/builtin/cpm86/utilities/utilities.h"

/* An empty answer keeps the value. */
static bool ask_moment(struct builtin *builtin, const char *question, const char *form,
                       struct tm *now)
{
    struct line line = {.capacity = COMMAND_MAX_BYTES};
    tty_printf(&builtin->tty, "%s", question);
    int result = bdos_read_line(bdos_of(builtin), &line);
    tty_finish_line(&builtin->tty);
    return result == 0 && (line.length == 0 || text_read_date(line.text, form, now));
}

void bdos_date(struct builtin *builtin, const char *tail)
{
    struct tm now = builtin_now(builtin);
    struct bdos_option option;
    const char *rest = tail;
    if (bdos_next_option(&rest, &option)) {
        bool valid =
            bdos_word_is(option.name, "SET")
                ? ask_moment(builtin, "Enter today's date (MM/DD/YY): ", " %m/%d/%y", &now) &&
                      ask_moment(builtin, "Enter the time (HH:MM:SS): ", " %T", &now)
                : text_read_date(tail, " %m/%d/%y %T", &now);
        if (!valid || !builtin_set_now(builtin, now)) {
            shell_complain(builtin, "Give a date and a time, as in DATE 12/31/84 23:59:00");
            return;
        }
        now = builtin_now(builtin);
    }
    char text[sizeof "Mon 12/31/84 23:59:00"];
    strftime(text, sizeof text, "%a %m/%d/%y %T", &now);
    tty_printf(&builtin->tty, "%s\n", text);
}
