/* DEVICE: the console and the printer. */
#include "emulator/builtin/cpm86/utilities/utilities.h"

#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"

static void show_assignments(struct builtin *builtin)
{
    tty_printf(&builtin->tty,
               "Current Assignments:\nCONIN:  = CRT\nCONOUT: = CRT%s\nAUXIN:  = Null Device\n"
               "AUXOUT: = Null Device\nLST:    = LPT\n",
               builtin->tty.to_printer ? " LPT" : "");
}

static bool set_console_size(struct builtin *builtin, const char *tail)
{
    uint8_t *variables = bdos_of(builtin)->variables;
    struct bdos_option option;
    while (bdos_next_option(&tail, &option)) {
        bool is_width = bdos_word_is(option.name, "COLUMNS");
        char *end;
        unsigned long size = strtoul(option.value, &end, DECIMAL);
        if ((is_width || bdos_word_is(option.name, "LINES")) && *end == '\0' && size > 0 &&
            size <= UINT8_MAX) {
            variables[is_width ? BDOS_WIDTH : BDOS_HEIGHT] = size - 1;
        } else if (!bdos_word_is(option.name, "PAGE")) {
            return false;
        }
    }
    tty_printf(&builtin->tty, "Console width set to %d columns\nConsole length set to %d lines\n",
               variables[BDOS_WIDTH] + 1, variables[BDOS_HEIGHT] + 1);
    return true;
}

/* Only the printer's echo can change; the others are accepted as they are. */
static bool assign(struct builtin *builtin, const struct bdos_option *option, const char *tail)
{
    static const struct bdos_option fixed[] = {
        {"CON:", "CRT"},  {"CONIN:", "CRT"},  {"CONOUT:", "CRT"},  {"LST:", "LPT"},
        {"AUX:", "NULL"}, {"AUXIN:", "NULL"}, {"AUXOUT:", "NULL"},
    };
    bool is_output = option->value[0] &&
                     (strcmp(option->name, "CONOUT:") == 0 || strcmp(option->name, "CON:") == 0);
    struct bdos_option second;
    bool echoes = bdos_next_option(&tail, &second);
    if (echoes &&
        (!is_output || strcmp(second.name, "LPT") != 0 || bdos_next_option(&tail, &second))) {
        return false;
    }
    for (size_t i = 0; i < COUNT_OF(fixed); i++) {
        if (strcmp(option->name, fixed[i].name) == 0 &&
            (!option->value[0] || strcmp(option->value, fixed[i].value) == 0)) {
            builtin->tty.to_printer = is_output ? echoes : builtin->tty.to_printer;
            show_assignments(builtin);
            return true;
        }
    }
    return false;
}

void bdos_device(struct builtin *builtin, const char *tail)
{
    struct bdos_option option;
    bool is_bare = !bdos_next_option(&tail, &option);
    bool names = is_bare || bdos_word_is(option.name, "NAMES");
    bool values = is_bare || bdos_word_is(option.name, "VALUES");
    if (names) {
        tty_printf(&builtin->tty, "Physical Devices:\nCRT  input and output\nLPT  output\n");
    }
    if (values) {
        show_assignments(builtin);
    }
    if (!names && !values &&
        !(bdos_word_is(option.name, "CONSOLE") ? set_console_size(builtin, tail)
                                               : assign(builtin, &option, tail))) {
        shell_complain(builtin,
                       "Give NAMES, VALUES, CONSOLE [COLUMNS=n,LINES=n] or CONOUT:=CRT,LPT");
    }
}
