/* SHOW, DATE and DEVICE: the disks, the clock and the console. */
#include "emulator/builtin/cpm86/utilities/utilities.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"

enum { KILOBYTE = 1024, THOUSAND = 1000, DECIMAL = 10 };

/* ---- SHOW ---- */

const struct bdos_label_switch bdos_label_switches[] = {
    {"PROTECT", BDOS_LABEL_PASSWORDS, 0},
    {"CREATE", BDOS_LABEL_CREATION_STAMPS, BDOS_LABEL_ACCESS_STAMPS}, /* they share a field */
    {"ACCESS", BDOS_LABEL_ACCESS_STAMPS, BDOS_LABEL_CREATION_STAMPS},
    {"UPDATE", BDOS_LABEL_UPDATE_STAMPS, 0},
    {NULL, 0, 0},
};

int bdos_show_label(struct builtin *builtin, unsigned drive)
{
    struct vfs_info info;
    int result = files_info(&builtin->files, drive, &info);
    uint8_t flags = result < 0 ? 0 : bdos_label_flags(bdos_of(builtin), drive);
    if (flags & BDOS_LABEL_PRESENT) {
        tty_printf(&builtin->tty, "Label for drive %c: %s\n", 'A' + drive, info.label);
        for (const struct bdos_label_switch *row = bdos_label_switches; row->name; row++) {
            tty_printf(&builtin->tty, "  %s=%s", row->name, flags & row->flag ? "ON" : "OFF");
        }
        tty_finish_line(&builtin->tty);
    } else if (result == 0) {
        tty_printf(&builtin->tty, "No directory label exists on drive %c\n", 'A' + drive);
    }
    return result;
}

static int show_space(struct builtin *builtin, unsigned drive)
{
    struct vfs_info info;
    int result = files_info(&builtin->files, drive, &info);
    if (result == 0) {
        size_t space = (size_t)info.free_blocks * info.block_size / KILOBYTE;
        bool locked = info.read_only_reason || builtin->files.locked_drives >> drive & 1;
        tty_printf(&builtin->tty, "%c: %s, Space: ", 'A' + drive, locked ? "RO" : "RW");
        if (space >= THOUSAND) {
            tty_printf(&builtin->tty, "%5zu,%03zuk\n", space / THOUSAND, space % THOUSAND);
        } else {
            tty_printf(&builtin->tty, "%9zuk\n", space);
        }
    }
    return result;
}

static int show_free_entries(struct builtin *builtin, unsigned drive)
{
    struct vfs_info info;
    int result = files_info(&builtin->files, drive, &info);
    if (result == 0) {
        tty_printf(&builtin->tty, "%c: Number of free directory entries: %u\n", 'A' + drive,
                   info.free_slots);
    }
    return result;
}

static int show_users(struct builtin *builtin, unsigned drive)
{
    struct name every = {.drive = drive};
    memset(every.text, '?', NAME_BYTES);
    int result = 0;
    tty_printf(&builtin->tty, "%c: Active User: %u\n", 'A' + drive, builtin->user);
    for (; every.user < BDOS_USERS && result == 0; every.user++) {
        struct listing listing;
        result = files_list(&builtin->files, &every, &listing);
        if (listing.count > 0) {
            tty_printf(&builtin->tty, "%c: Files of user %u: %zu\n", 'A' + drive, every.user,
                       listing.count);
        }
        free(listing.files);
    }
    return result < 0 ? result : show_free_entries(builtin, drive);
}

static int show_drive(struct builtin *builtin, unsigned drive)
{
    struct vfs_info info;
    int result = files_info(&builtin->files, drive, &info);
    if (result < 0) {
        return result;
    }
    size_t bytes = (size_t)info.blocks * info.block_size;
    tty_printf(&builtin->tty,
               "%9c: Drive Characteristics\n%9zu: 128 Byte Record Capacity\n"
               "%9zu: Kilobyte Drive Capacity\n%9u: Directory Entries\n%9u: Bytes / Block\n"
               "%9u: Sectors / Track\n%9u: Bytes / Physical Record\n",
               'A' + drive, bytes / RECORD_BYTES, bytes / KILOBYTE, info.slots, info.block_size,
               info.format.sectors, info.format.sector_size);
    return 0;
}

void bdos_show(struct builtin *builtin, const char *tail)
{
    static const struct {
        const char *name;
        int (*show)(struct builtin *builtin, unsigned drive);
    } topics[] = {{"SPACE", show_space},
                  {"LABEL", bdos_show_label},
                  {"USERS", show_users},
                  {"DIRECTORY", show_free_entries},
                  {"DRIVES", show_drive}};
    struct typed_name typed = bdos_next_name(&tail, " \t").typed;
    if (!name_is_all(typed.text, NAME_BYTES, ' ')) {
        shell_complain(builtin, "Give a drive or options, as in SHOW B: [LABEL]");
        return;
    }
    struct bdos_option option;
    if (!bdos_next_option(&tail, &option)) {
        option = (struct bdos_option){.name = "SPACE"};
    }
    do {
        size_t topic = 0;
        while (topic < COUNT_OF(topics) && !bdos_word_is(option.name, topics[topic].name)) {
            topic++;
        }
        if (topic == COUNT_OF(topics)) {
            bdos_refuse_option(builtin, &option);
            return;
        }
        if (typed.drive_code != 0 || topics[topic].show != show_space) {
            shell_check(builtin, topics[topic].show(builtin, shell_resolve(builtin, &typed).drive));
            continue;
        }
        for (unsigned drive = 0; drive < DRIVE_COUNT; drive++) {
            if (files_volume(&builtin->files, drive)) {
                shell_check(builtin, show_space(builtin, drive));
            }
        }
    } while (bdos_next_option(&tail, &option));
}

/* ---- DATE ---- */

static bool read_moment(const char *text, const char *form, struct tm *now)
{
    const char *end = strptime(text, form, now);
    return end && end[strspn(end, " \t")] == '\0';
}

/* An empty answer keeps the value. */
static bool ask_moment(struct builtin *builtin, const char *question, const char *form,
                       struct tm *now)
{
    struct line line = {.capacity = COMMAND_MAX_BYTES};
    tty_printf(&builtin->tty, "%s", question);
    int result = bdos_read_line(bdos_of(builtin), &line);
    tty_finish_line(&builtin->tty);
    return result == 0 && (line.length == 0 || read_moment(line.text, form, now));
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
                : read_moment(tail, " %m/%d/%y %T", &now);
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

/* ---- DEVICE ---- */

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
