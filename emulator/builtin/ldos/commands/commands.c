/* The prompt, the table of library commands, and running a program by its name. */
#include "emulator/builtin/ldos/commands/commands.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "fslib/base/bytes.h"

enum { NAMES_IN_ROW = 7, COMMAND_CYCLES = 4000 };

int ls6_refuse(struct ls6 *ls6, const char *text)
{
    ls6_say(ls6, "%s", text);
    return ERROR_SHOWN;
}

int ls6_need_file(struct ls6 *ls6)
{
    return ls6_refuse(ls6, "File spec required");
}

/* ---- Programs ---- */

static int start_program(struct ls6 *ls6, uint16_t entry, const char *tail, uint16_t argument)
{
    struct z80 *cpu = ls6->cpu;
    char command[COMMAND_BYTES];
    ls6_fetch_line(ls6, AT_COMMAND, command, sizeof command);
    tail += strspn(tail, " ");
    cpu->bc = AT_COMMAND;
    cpu->hl = AT_COMMAND + strlen(command) - min_size(strlen(tail), strlen(command));
    cpu->de = argument;
    builtin_start_program(&ls6->builtin, 0);
    int error = ls6_call_routine(ls6, entry);
    return error ? error : ls6_end_program(ls6, cpu->hl);
}

int ls6_run_program(struct ls6 *ls6, const struct spec *spec, const char *tail, uint16_t argument)
{
    uint16_t entry = 0;
    int error = spec->device ? ERROR_BAD_NAME : ls6_load_program(ls6, spec, ACCESS_EXECUTE, &entry);
    if (error == ERROR_NO_FILE) {
        ls6_show_error(ls6, ERROR_NO_PROGRAM);
        return ls6_end_program(ls6, error);
    }
    if (error) {
        return error;
    }
    ls6_store_line(ls6, AT_COMMAND_FCB, spec_spell(spec->name, spec->drive).text, END_OF_STRING);
    return start_program(ls6, entry, tail, argument);
}

static int run(struct ls6 *ls6, const char *tail)
{
    struct spec spec;
    if (!spec_next(&tail, &spec)) {
        return ls6_need_file(ls6);
    }
    spec_default_extension(&spec, "CMD");
    return ls6_run_program(ls6, &spec, tail, AT_COMMAND_FCB);
}

static int load(struct ls6 *ls6, const char *tail)
{
    struct spec spec;
    uint16_t entry = 0;
    if (!spec_next(&tail, &spec)) {
        return ls6_need_file(ls6);
    }
    spec_default_extension(&spec, "CMD");
    return ls6_load_program(ls6, &spec, ACCESS_READ, &entry);
}

/* ---- The library ---- */

static int cls(struct ls6 *ls6, const char *tail)
{
    (void)tail;
    return ls6_call_cls(ls6);
}

static int tof(struct ls6 *ls6, const char *tail)
{
    (void)tail;
    return ls6_put(ls6, DCB_PRINTER, '\f');
}

static int boot(struct ls6 *ls6, const char *tail)
{
    (void)tail;
    return ls6_call_routine(ls6, AT_REBOOT);
}

static ls6_command lib;

/* Those with no function are the original's that we lack. */
static const struct library_command {
    const char *name;
    ls6_command *run;
} library[] = {
    {"APPEND", ls6_append},
    {"ATTRIB", ls6_attrib},
    {"AUTO", NULL},
    {"BOOT", boot},
    {"BUILD", ls6_build},
    {"CAT", ls6_cat},
    {"CLS", cls},
    {"COPY", ls6_copy},
    {"CREATE", ls6_create},
    {"DATE", ls6_date},
    {"DEBUG", NULL},
    {"DEVICE", ls6_device},
    {"DIR", ls6_dir},
    {"DO", ls6_do},
    {"DUMP", ls6_dump},
    {"FILTER", ls6_filter},
    {"FORMS", NULL},
    {"FREE", ls6_free},
    {"ID", NULL},
    {"LIB", lib},
    {"LINK", ls6_link},
    {"LIST", ls6_list},
    {"LOAD", load},
    {"MEMORY", ls6_memory},
    {"PURGE", NULL},
    {"REMOVE", ls6_remove_command},
    {"RENAME", ls6_rename_command},
    {"RESET", ls6_reset},
    {"ROUTE", ls6_route},
    {"RUN", run},
    {"SET", ls6_set},
    {"SETCOM", NULL},
    {"SETKI", NULL},
    {"SPOOL", NULL},
    {"SYSGEN", NULL},
    {"SYSTEM", NULL},
    {"TIME", ls6_time},
    {"TOF", tof},
    {"VERIFY", ls6_verify},
};

static int lib(struct ls6 *ls6, const char *tail)
{
    (void)tail;
    unsigned shown = 0;
    for (size_t i = 0; i < COUNT_OF(library); i++) {
        if (library[i].run) {
            bool ends_row = ++shown % NAMES_IN_ROW == 0;
            ls6_printf(ls6, DCB_DISPLAY, ends_row ? "  %s\n" : "  %-9s", library[i].name);
        }
    }
    return ls6_printf(ls6, DCB_DISPLAY, "\n");
}

static const struct library_command *find_command(const char *text)
{
    size_t length = strcspn(text, " (");
    for (size_t i = 0; i < COUNT_OF(library); i++) {
        if (text_is_word(text, length, library[i].name)) {
            return &library[i];
        }
    }
    return NULL;
}

/* ---- Obeying ---- */

static int interpret(struct ls6 *ls6, const char *text)
{
    text += strspn(text, " ");
    if (*text == '\0' || *text == '.') {
        return 0;
    }
    const struct library_command *command = find_command(text);
    if (command && command->run) {
        const char *tail = text + strlen(command->name);
        return command->run(ls6, tail + strspn(tail, " "));
    }
    if (command) {
        ls6_say(ls6, "The built-in LS-DOS has no %s; LIB lists its commands", command->name);
        return ERROR_SHOWN;
    }
    if (ls6_flag(ls6, FLAG_LIBRARY_ONLY)) {
        return ERROR_NO_PROGRAM;
    }
    return run(ls6, text + (*text == '!'));
}

/* Obeys what is in the command buffer, and whatever that passes on to. Gives the result. */
static uint16_t obey(struct ls6 *ls6)
{
    uint16_t stack = ls6->cpu->sp;
    int error = 0;
    do {
        char text[COMMAND_BYTES];
        ls6->leaving = STAYING;
        ls6->cpu->sp = stack;
        ls6_fetch_line(ls6, AT_COMMAND, text, sizeof text);
        error = ls6_spend(ls6, COMMAND_CYCLES);
        error = error ? error : interpret(ls6, text);
        ls6_show_error(ls6, error);
    } while (ls6->leaving == LEAVING_FOR_COMMAND);
    ls6->cpu->sp = stack;
    ls6_set_flag(ls6, FLAG_INSTALLING, false);
    if (ls6->leaving == LEAVING_PROGRAM) {
        ls6->leaving = STAYING;
        return ls6->result;
    }
    return error;
}

static void take_command_from_hl(struct ls6 *ls6)
{
    char text[COMMAND_BYTES];
    ls6_fetch_line(ls6, ls6->cpu->hl, text, sizeof text);
    ls6_store_line(ls6, AT_COMMAND, text, '\r');
}

int ls6_call_cmndi(struct ls6 *ls6)
{
    take_command_from_hl(ls6);
    ls6->leaving = LEAVING_FOR_COMMAND;
    return ERROR_LEAVING;
}

int ls6_call_cmndr(struct ls6 *ls6)
{
    bool was_inside = ls6_flag(ls6, FLAG_IN_CMNDR);
    take_command_from_hl(ls6);
    ls6_set_flag(ls6, FLAG_IN_CMNDR, true);
    ls6->cpu->hl = obey(ls6);
    ls6_set_flag(ls6, FLAG_IN_CMNDR, was_inside);
    return ls6->cpu->hl == 0 ? 0 : (uint8_t)(ls6->cpu->l | ERROR_RETURNS);
}

/* ---- The prompt ---- */

/* Takes back whatever a program may have left behind. */
static void regain_control(struct ls6 *ls6)
{
    struct z80 *cpu = ls6->cpu;
    enum { ALL_RAM = 0x03 };
    cpu->sp = AT_STACK;
    cpu->interrupt_mode = 1;
    cpu->iff1 = true;
    cpu->iff2 = true;
    ls6_set_port(ls6, PORT_OPTIONS, ALL_RAM, ALL_RAM);
    ls6_select_bank(ls6, 0);
    ls6->break_handler = 0;
    ls6_set_flag(ls6,
                 FLAG_HIGH_LOCKED | FLAG_IN_CMNDR | FLAG_LIBRARY_ONLY | FLAG_ERRORS_SILENT |
                     FLAG_ERRORS_TO_BUFFER,
                 false);
    ls6_take_break(ls6);
    ls6_set_flag(ls6, FLAG_PAUSE | FLAG_ENTER, false);
}

static void release_disks(struct ls6 *ls6)
{
    ls6_settle_routes(ls6);
    builtin_end_program(&ls6->builtin);
}

static int read_command(struct ls6 *ls6, struct line *line)
{
    bool broken = false;
    int error = ls6_job_line(ls6, line);
    if (error != ERROR_NO_BYTE) {
        return error;
    }
    ls6_printf(ls6, DCB_DISPLAY, "%s\nLS-DOS Ready\n", ls6_cursor(ls6) % TRS80_COLUMNS ? "\n" : "");
    release_disks(ls6);
    ls6->at_prompt = true;
    ls6_set_flag(ls6, FLAG_AT_PROMPT, true);
    error = ls6_type_line(ls6, line, &broken);
    ls6_set_flag(ls6, FLAG_AT_PROMPT, false);
    ls6->at_prompt = false;
    line->text[0] = broken ? '\0' : line->text[0];
    if (error && error != ERROR_LEAVING) {
        /* Such as the end of the file that it is routed to. */
        ls6_show_error(ls6, error);
        ls6_reset(ls6, "*KI");
    }
    return error;
}

void ls6_take_commands(struct ls6 *ls6)
{
    regain_control(ls6);
    ls6_printf(ls6, DCB_DISPLAY, BUILTIN_BANNER, VFS_VERSION, ls6->builtin.system->title);
    while (ls6->leaving != LEAVING_SYSTEM) {
        struct line line = {.capacity = COMMAND_BYTES - 1};
        ls6->leaving = STAYING;
        regain_control(ls6);
        if (ls6_spend(ls6, COMMAND_CYCLES) || read_command(ls6, &line)) {
            continue;
        }
        ls6_log(ls6, line.text);
        ls6_store_line(ls6, AT_COMMAND, line.text, '\r');
        ls6_set_flag(ls6, FLAG_BREAK | FLAG_ENTER, false);
        uint16_t result = ls6->leaving ? 0 : obey(ls6);
        if (ls6->leaving == LEAVING_SYSTEM) {
            return;
        }
        release_disks(ls6);
        if (result != 0) {
            console_command_failed(ls6->builtin.parts.console);
            ls6_end_job(ls6, "Job aborted");
        }
    }
}
