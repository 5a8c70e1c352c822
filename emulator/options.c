#include "emulator/options.h"

#include <ctype.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/error.h"

enum { DISK_ARGUMENT = 1, LONGEST_TIMEOUT_SECONDS = 1000000000 };

/* CP/M runs a line as soon as it is full, so a longer one cannot be tried. */
enum { LONGEST_COMMAND = 126 };

static const char help[] =
    "usage: vintage-emu [OPTION...] DISK...\n"
    "Boots the system on the first DISK; the others go in the next drives. A DISK is an\n"
    "image, or the folder that it is mounted on, and stays usable from the host.\n"
    "\n"
    "  -c COMMAND          run it, print only its output, and exit 1 if the guest says that\n"
    "                      it failed; may be repeated\n"
    "  --machine NAME      model1, model3, model4, mostek, scp, plus or pc; default:\n"
    "                      from the first disk\n"
    "  --builtin[=SYSTEM]  use our own ldos, 86dos, mos80, cpm86 or dai; the default when\n"
    "                      the first disk holds no system that can be booted\n"
    "  --rom FILE          your own Model I or III ROM: a dump, or LS-DOS's MODELA/III\n"
    "  --read-only         write-protect every drive\n"
    "  --force             write despite an image's write-protect flag\n"
    "  --no-history        do not record changes for vintage-disk undo\n"
    "  --speed real|max    default: real on a terminal, max in a script\n"
    "  --timeout SECONDS   give up, with exit status 124\n"
    "  --printer FILE      add the printer's output to this file\n"
    "  --ask-date          leave the date and time questions to the user\n"
    "  --format NAME       skip detection for the DISKs that follow\n"
    "  --diskdefs FILE     more CP/M formats, in cpmtools' syntax\n"
    "  --help, --version\n"
    "\n"
    "On a terminal, Ctrl-] opens a menu: quit, reset, change disk. Otherwise each line\n"
    "of standard input is typed when the guest waits, and its output is plain text.\n";

static const struct option long_options[] = {
    {"machine", required_argument, NULL, 'm'},
    {"builtin", optional_argument, NULL, 'b'},
    {"rom", required_argument, NULL, 'R'},
    {"read-only", no_argument, NULL, 'r'},
    {"no-history", no_argument, NULL, 'N'},
    {"force", no_argument, NULL, 'F'},
    {"speed", required_argument, NULL, 's'},
    {"timeout", required_argument, NULL, 't'},
    {"printer", required_argument, NULL, 'p'},
    {"ask-date", no_argument, NULL, 'a'},
    {"format", required_argument, NULL, 'f'},
    {"diskdefs", required_argument, NULL, 'd'},
    {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, 'V'},
    {"r", no_argument, NULL, 'r'}, /* an abbreviation that is older than --rom */
    {0},
};

static int refuse(const struct vfs_error *why)
{
    fprintf(stderr, "vintage-emu: %s; see vintage-emu --help\n", why->text);
    return EXIT_USAGE;
}

struct parser {
    struct options *options;
    const char *format;
    bool format_used;
    struct vfs_error error;
};

int options_refuse_disk(const char *path, unsigned drives)
{
    struct vfs_error line;
    error_set(&line, "%s: there are only %u drives", path, drives);
    return refuse(&line);
}

static int add_disk(struct parser *parser, const char *path)
{
    struct options *options = parser->options;
    if (options->disk_count == DRIVE_SLOTS) {
        return FAIL(&parser->error, EXIT_USAGE, "%s: no system has more than %d drives", path,
                    DRIVE_SLOTS);
    }
    options->disks[options->disk_count++] = (struct disk_option){path, parser->format};
    parser->format_used = true;
    return OPTIONS_RUN;
}

static int add_command(struct parser *parser, const char *command)
{
    struct options *options = parser->options;
    if (options->command_count == OPTIONS_MOST_COMMANDS) {
        return FAIL(&parser->error, EXIT_USAGE, "give -c at most %d times", OPTIONS_MOST_COMMANDS);
    }
    size_t length = 0;
    while (isprint((uint8_t)command[length])) {
        length++;
    }
    if (command[length] != '\0' || length > LONGEST_COMMAND) {
        return FAIL(&parser->error, EXIT_USAGE,
                    "-c %.40s: give one line of printable ASCII, of at most %d characters", command,
                    LONGEST_COMMAND);
    }
    options->commands[options->command_count++] = command;
    return OPTIONS_RUN;
}

static int set_timeout(struct parser *parser, const char *value)
{
    char *end;
    double seconds = strtod(value, &end);
    if (end == value || *end != '\0' || !(seconds >= 0 && seconds <= LONGEST_TIMEOUT_SECONDS)) {
        return FAIL(&parser->error, EXIT_USAGE, "--timeout %s: give a number of seconds", value);
    }
    parser->options->timeout_seconds = seconds;
    return OPTIONS_RUN;
}

static int set_speed(struct parser *parser, const char *value)
{
    if (strcmp(value, "real") != 0 && strcmp(value, "max") != 0) {
        return FAIL(&parser->error, EXIT_USAGE, "--speed %s: give real or max", value);
    }
    parser->options->speed = strcmp(value, "real") == 0 ? SPEED_REAL : SPEED_MAX;
    return OPTIONS_RUN;
}

static int take_option(struct parser *parser, int letter, const char *value, const char *word)
{
    struct options *options = parser->options;
    switch (letter) {
    case DISK_ARGUMENT:
        return add_disk(parser, value);
    case 'c':
        return add_command(parser, value);
    case 't':
        return set_timeout(parser, value);
    case 's':
        return set_speed(parser, value);
    case 'm':
        options->choice.machine = value;
        break;
    case 'b':
        options->choice.builtin = true;
        options->choice.system = value;
        break;
    case 'R':
        options->choice.rom = value;
        break;
    case 'r':
        options->read_only = true;
        break;
    case 'N':
        options->no_history = true;
        break;
    case 'F':
        options->force = true;
        break;
    case 'p':
        options->printer = value;
        break;
    case 'a':
        options->ask_date = true;
        break;
    case 'f':
        parser->format = value;
        parser->format_used = false;
        break;
    case 'd':
        options->diskdefs = value;
        break;
    case 'h':
        fputs(help, stdout);
        return EXIT_SUCCESS;
    case 'V':
        puts("vintage-emu " VFS_VERSION);
        return EXIT_SUCCESS;
    case ':':
        return FAIL(&parser->error, EXIT_USAGE, "%s needs a value", word);
    default:
        return FAIL(&parser->error, EXIT_USAGE, "%s is not an option", word);
    }
    return OPTIONS_RUN;
}

static int check_whole(struct parser *parser)
{
    struct options *options = parser->options;
    const struct machine_choice *choice = &options->choice;
    struct vfs_error names;
    if (choice->machine && machine_named(choice->machine, false) == NULL) {
        machine_list(false, &names);
        return FAIL(&parser->error, EXIT_USAGE, "--machine %s: give %s", choice->machine,
                    names.text);
    }
    if (choice->system && machine_named(choice->system, true) == NULL) {
        machine_list(true, &names);
        return FAIL(&parser->error, EXIT_USAGE, "--builtin=%s: give %s", choice->system,
                    names.text);
    }
    if (choice->machine && choice->builtin) {
        return FAIL(&parser->error, EXIT_USAGE, "give --machine or --builtin, not both");
    }
    if (options->disk_count == 0) {
        return FAIL(&parser->error, EXIT_USAGE,
                    "give a disk image, or the folder it is mounted on");
    }
    /* A --format at the end can only be meant for the disks before it. */
    for (unsigned i = 0; i < options->disk_count && !parser->format_used; i++) {
        if (options->disks[i].format == NULL) {
            options->disks[i].format = parser->format;
        }
    }
    return OPTIONS_RUN;
}

int options_parse(struct options *options, int count, char **words)
{
    *options = (struct options){0};
    struct parser parser = {.options = options};
    int status = OPTIONS_RUN;
    while (status == OPTIONS_RUN) {
        const char *word = optind < count ? words[optind] : "";
        int letter = getopt_long(count, words, "-:hVc:", long_options, NULL);
        if (letter == -1) {
            break;
        }
        status = take_option(&parser, letter, optarg, word);
    }
    for (int i = optind; i < count && status == OPTIONS_RUN; i++) {
        status = add_disk(&parser, words[i]);
    }
    if (status == OPTIONS_RUN) {
        status = check_whole(&parser);
    }
    return status == EXIT_USAGE ? refuse(&parser.error) : status;
}
