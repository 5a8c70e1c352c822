/* vintage-disk: works on an image without mounting it. */
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/base/step_number.h"
#include "mount-helpers/disk.h"

enum { JSON = CLI_OWN_OPTIONS, TEXT, USER, WAIT, AT, TO };
enum { DEFAULT_WAIT_SECONDS = 5, LONGEST_WAIT_SECONDS = 86400, LAST_USER = 15 };

static const char help[] =
    "usage: vintage-disk info [--json] IMAGE\n"
    "       vintage-disk list [--json] IMAGE\n"
    "       vintage-disk get IMAGE DIR [NAME...]    no name: every file\n"
    "       vintage-disk put IMAGE FILE...          all in one commit\n"
    "       vintage-disk history [--json] IMAGE     a line for each step\n"
    "       vintage-disk undo [--to STEP] IMAGE     back one step, or to the disk after STEP\n"
    "       vintage-disk forget IMAGE               erase the history\n"
    "       vintage-disk convert IMAGE NEW_IMAGE    .img, .imd, .jv1, .jv3, .dmk, .hfe or .edsk\n"
    "       vintage-disk formats [--json]\n"
    "Works on a vintage disk image without FUSE. It is safe beside a mount or the emulator.\n"
    "IMAGE may be an archive that holds one image, or - for standard input; both are read-only.\n"
    "\n"
    "  --format FORMAT  skip detection\n"
    "  --diskdefs FILE  more CP/M formats, in cpmtools' syntax\n"
    "  --text           get, put: convert the line ends of text files\n"
    "  --user N         put: into CP/M user N\n"
    "  --wait SECONDS   put: how long to wait for a guest; default 5\n"
    "  --force          put: despite write protection or damage; convert: overwrite\n"
    "  --at STEP        read the disk as it was after that step\n"
    "  --no-history     do not record the change\n"
    "  --help, --version\n";

static int command_convert(struct disk_job *job)
{
    if (vfs_convert(job->volume, job->arguments[0], job->cli.options.force) < 0) {
        return cli_complain(&job->cli, job->arguments[0], vfs_last_error(job->volume));
    }
    return EXIT_SUCCESS;
}

static const struct command {
    const char *name;
    int (*run)(struct disk_job *job);
    const char *operands;
    int least, most;
    bool writes, takes_any_disk, uses_history;
} commands[] = {
    {"info", command_info, "IMAGE", 1, 1, false, false, false},
    {"list", command_list, "IMAGE", 1, 1, false, false, false},
    {"get", command_get, "IMAGE DIR [NAME...]", 2, INT_MAX, false, false, false},
    {"put", command_put, "IMAGE FILE...", 2, INT_MAX, true, false, false},
    {"history", command_history, "IMAGE", 1, 1, false, false, true},
    {"undo", command_undo, "IMAGE", 1, 1, true, false, true},
    {"forget", command_forget, "IMAGE", 1, 1, false, false, true},
    {"convert", command_convert, "IMAGE NEW_IMAGE", 2, 2, false, true, false},
    {"formats", command_formats, "no operand", 0, 0, false, false, false},
};

static double parse_number(const struct cli *cli, const char *option, double most)
{
    char *end;
    double value = strtod(optarg, &end);
    if (end == optarg || *end != '\0' || !(value >= 0 && value <= most)) {
        cli_wrong_usage(cli, "%s takes a number from 0 to %g, not \"%s\"", option, most, optarg);
    }
    return value;
}

static uint32_t parse_step(const struct cli *cli, const char *option)
{
    uint32_t step;
    if (!step_number_parse(optarg, &step)) {
        cli_wrong_usage(cli, "%s takes the number of a step, not \"%s\"", option, optarg);
    }
    return step;
}

static void parse_options(struct disk_job *job, int argc, char **argv)
{
    static const struct option own[] = {
        {"json", no_argument, NULL, JSON},
        {"text", no_argument, NULL, TEXT},
        {"user", required_argument, NULL, USER},
        {"wait", required_argument, NULL, WAIT},
        {"at", required_argument, NULL, AT},
        {"to", required_argument, NULL, TO},
        {0},
    };
    for (int option; (option = cli_next_option(&job->cli, argc, argv, "", own)) >= 0;) {
        job->json = job->json || option == JSON;
        job->text = job->text || option == TEXT;
        if (option == USER) {
            job->user = (unsigned)parse_number(&job->cli, "--user", LAST_USER);
        } else if (option == WAIT) {
            job->wait_seconds = parse_number(&job->cli, "--wait", LONGEST_WAIT_SECONDS);
        } else if (option == AT) {
            job->cli.options.at_step = true;
            job->cli.options.step = parse_step(&job->cli, "--at");
        } else if (option == TO) {
            job->has_target = true;
            job->target = parse_step(&job->cli, "--to");
        }
    }
}

static const struct command *find_command(const struct cli *cli, char **words, int count)
{
    if (count == 0) {
        cli_wrong_usage(
            cli, "name a command: info, list, get, put, history, undo, forget, convert or formats");
    }
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        const struct command *command = &commands[i];
        if (strcmp(words[0], command->name) != 0) {
            continue;
        }
        if (count - 1 < command->least || count - 1 > command->most) {
            cli_wrong_usage(cli, "%s takes %s", command->name, command->operands);
        }
        return command;
    }
    cli_wrong_usage(cli, "unknown command \"%s\"", words[0]);
}

/* An undo that passed over --at would go to another step than the one that was meant. */
static void check_steps_apply(const struct disk_job *job, const struct command *command)
{
    if (job->cli.options.at_step && (command->writes || command->uses_history)) {
        cli_wrong_usage(&job->cli, "%s does not take --at; undo --to goes back to a step",
                        command->name);
    }
    if (job->has_target && command->run != command_undo) {
        cli_wrong_usage(&job->cli, "only undo takes --to; --at reads the disk at a step");
    }
}

int main(int argc, char **argv)
{
    struct disk_job job = {
        .cli = {"vintage-disk", help, CLI_WRONG_USAGE, {0}},
        .wait_seconds = DEFAULT_WAIT_SECONDS,
    };
    parse_options(&job, argc, argv);
    const struct command *command = find_command(&job.cli, argv + optind, argc - optind);
    check_steps_apply(&job, command);
    if (command->most == 0) {
        return cli_finish(&job.cli, command->run(&job), EXIT_FAILURE);
    }
    job.image = argv[optind + 1];
    job.arguments = argv + optind + 2;
    job.count = argc - optind - 2;
    job.cli.options.read_only = !command->writes;
    job.cli.options.any_disk = command->takes_any_disk;
    job.cli.options.any_file = command->uses_history;
    job.volume = cli_open(&job.cli, job.image);
    if (job.volume == NULL) {
        return EXIT_FAILURE;
    }
    int status = command->run(&job);
    status = cli_close(&job.cli, job.image, job.volume) ? status : EXIT_FAILURE;
    return cli_finish(&job.cli, status, EXIT_FAILURE);
}
