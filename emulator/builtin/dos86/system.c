#include "emulator/builtin/dos86/dos86.h"

static void reset(struct builtin *builtin)
{
    builtin->tty.printer_stops_on_n = true;
    dos_of(builtin)->command.length = 0;
}

static void *create(const struct machine_parts *parts)
{
    static const struct builtin_system system = {.title = "86-DOS",
                                                 .family = VFS_DOS86,
                                                 .obey = dos_obey,
                                                 .step = on8086_step,
                                                 .reset = reset};
    /* The editing keys, where 86-DOS expects a VT52's and where PC DOS later put them. */
    static const struct console_binding keys[] = {
        {CONSOLE_F1, "\033S"},     {CONSOLE_F1 + 1, "\033T"}, {CONSOLE_F1 + 2, "\033U"},
        {CONSOLE_F1 + 3, "\033V"}, {CONSOLE_F1 + 4, "\033W"}, {CONSOLE_F1 + 5, "\033P"},
        {CONSOLE_F1 + 6, "\033Q"}, {CONSOLE_F1 + 7, "\033R"}, {CONSOLE_RIGHT, "\033S"},
        {CONSOLE_UP, "\033U"},     {CONSOLE_LEFT, "\b"},      {CONSOLE_DOWN, "\n"},
        {CONSOLE_INSERT, "\033P"}, {CONSOLE_DELETE, "\033V"}, {0, NULL},
    };
    console_use_serial_keys(parts->console, keys);
    return on8086_create(sizeof(struct dos), parts, &system, dos_serve);
}

const struct machine_type builtin_dos86 = {
    .name = "86dos",
    .create = create,
    BUILTIN_MACHINE,
};
