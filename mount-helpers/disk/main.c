/* vintage-disk: works on an image without mounting it. */
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fslib/base/bytes.h"
#include "fslib/base/heap.h"
#include "fslib/base/step_number.h"
#include "mount-helpers/disk/disk.h"

enum { JSON = CLI_OWN_OPTIONS, TEXT, USER, WAIT, AT, TO, AS, ERASED };
enum { DEFAULT_WAIT_SECONDS = 5, LONGEST_WAIT_SECONDS = 86400, LAST_USER = 15 };

static const char help[] =
    "usage: vintage-disk info [--json] IMAGE...\n"
    "       vintage-disk list [--json] IMAGE... [NAME...]   or ls\n"
    "       vintage-disk get IMAGE DIR [NAME...]    no name: every file\n"
    "       vintage-disk put IMAGE FILE...          all in one commit\n"
    "       vintage-disk cat [--text] IMAGE NAME...\n"
    "       vintage-disk rm IMAGE NAME...\n"
    "       vintage-disk mv IMAGE OLD NEW\n"
    "       vintage-disk attrib IMAGE [NAME...] [KEY=VALUE...]   no name: the disk's own\n"
    "       vintage-disk dump IMAGE [CYLINDER [HEAD [SECTOR]]]\n"
    "       vintage-disk undelete IMAGE [NAME[=NEW]...]   no name: list the erased files\n"
    "       vintage-disk history [--json] IMAGE     a line for each step\n"
    "       vintage-disk undo [--to STEP] IMAGE     back one step, or to the disk after STEP\n"
    "       vintage-disk forget IMAGE               erase the history\n"
    "       vintage-disk convert IMAGE NEW_IMAGE    .img, .imd, .jv1, .jv3, .dmk, .hfe or .edsk\n"
    "       vintage-disk formats [--json]\n"
    "Works on a vintage disk image without FUSE. It is safe beside a mount or the emulator.\n"
    "A NAME may have the wildcards *, ? and [...]; quote it.\n"
    "IMAGE may be an archive that holds one image, or - for standard input; both are read-only.\n"
    "\n"
    "  --json           info, list, attrib, undelete, history, formats: print JSON\n"
    "  --format FORMAT  skip detection\n"
    "  --diskdefs FILE  more CP/M formats, in cpmtools' syntax\n"
    "  --text           get, put, cat: convert the line ends of text files;\n"
    "                   cat also lists BASIC programs and cleans WordStar documents\n"
    "  --erased         get: copy out erased files\n"
    "  --as NAME        put: store the one FILE under this name; - is standard input\n"
    "  --user N         put, undelete: into CP/M user or hard-disk partition N\n"
    "  --wait SECONDS   how long a change waits for a guest; default 5\n"
    "  --force          write despite protection or damage; mv, convert: overwrite\n"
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

enum trait {
    WRITES = 1 << 0,
    ANY_DISK = 1 << 1, /* it needs sectors, but no filesystem */
    USES_HISTORY = 1 << 2,
    SEVERAL = 1 << 3,      /* images */
    COPIES_FILES = 1 << 4, /* so it fails under a format that does not fit */
    USER_IN_NAME = 1 << 5, /* so it refuses --user, which list and get have always passed over */
};

static const struct command {
    const char *name;
    int (*run)(struct disk_job *job);
    const char *operands;
    int least, most;
    unsigned traits;
} commands[] = {
    {"info", command_info, "IMAGE...", 1, INT_MAX, SEVERAL},
    {"list", command_list, "IMAGE... [NAME...]", 1, INT_MAX, SEVERAL},
    {"ls", command_list, "IMAGE... [NAME...]", 1, INT_MAX, SEVERAL},
    {"get", command_get, "IMAGE DIR [NAME...]", 2, INT_MAX, COPIES_FILES},
    {"put", command_put, "IMAGE FILE...", 2, INT_MAX, WRITES},
    {"cat", command_cat, "IMAGE NAME...", 2, INT_MAX, COPIES_FILES | USER_IN_NAME},
    {"rm", command_rm, "IMAGE NAME...", 2, INT_MAX, WRITES | USER_IN_NAME},
    {"mv", command_mv, "IMAGE OLD NEW", 3, 3, WRITES | USER_IN_NAME},
    {"attrib", command_attrib, "IMAGE [NAME...] [KEY=VALUE...]", 1, INT_MAX, USER_IN_NAME},
    {"dump", command_dump, "IMAGE [CYLINDER [HEAD [SECTOR]]]", 1, 4, ANY_DISK},
    {"undelete", command_undelete, "IMAGE [NAME...]", 1, INT_MAX, 0},
    {"history", command_history, "IMAGE", 1, 1, USES_HISTORY},
    {"undo", command_undo, "IMAGE", 1, 1, WRITES | USES_HISTORY},
    {"forget", command_forget, "IMAGE", 1, 1, USES_HISTORY},
    {"convert", command_convert, "IMAGE NEW_IMAGE", 2, 2, ANY_DISK},
    {"formats", command_formats, "no operand", 0, 0, 0},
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
        {"as", required_argument, NULL, AS},
        {"erased", no_argument, NULL, ERASED},
        {"t", no_argument, NULL, TEXT}, /* an abbreviation that is older than --to */
        {0},
    };
    for (int option; (option = cli_next_option(&job->cli, argc, argv, "", own)) >= 0;) {
        job->json = job->json || option == JSON;
        job->text = job->text || option == TEXT;
        job->erased = job->erased || option == ERASED;
        if (option == AS) {
            job->as = optarg;
        } else if (option == USER) {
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
        cli_wrong_usage(cli, "name a command, such as list, get, put or info");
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

static bool writes(const struct disk_job *job, const struct command *command)
{
    for (int i = 0; i < job->count && command->run == command_attrib; i++) {
        if (attrib_is_setting(job->arguments[i])) {
            return true;
        }
    }
    return (command->traits & WRITES) != 0 || (command->run == command_undelete && job->count > 0);
}

/* A command that passed over one of these would act on other files than those that were meant. */
static void check_options_apply(const struct disk_job *job, const struct command *command)
{
    if (job->cli.options.at_step && (writes(job, command) || (command->traits & USES_HISTORY))) {
        cli_wrong_usage(&job->cli, "%s does not take --at; undo --to goes back to a step",
                        command->name);
    }
    if (job->has_target && command->run != command_undo) {
        cli_wrong_usage(&job->cli, "only undo takes --to; --at reads the disk at a step");
    }
    if (job->erased && command->run != command_get) {
        cli_wrong_usage(&job->cli, "only get takes --erased; undelete lists erased files");
    }
    if (job->user != 0 && (command->traits & USER_IN_NAME) != 0) {
        cli_wrong_usage(&job->cli, "%s does not take --user; write the name as %u/NAME",
                        command->name, job->user);
    }
    if (job->as != NULL && (command->run != command_put || job->count != 1)) {
        cli_wrong_usage(&job->cli, "--as goes with put, and one file");
    }
}

static int run_on_image(struct disk_job *job, const struct command *command, int index, int count)
{
    job->volume = cli_open_one_of(&job->cli, job->image, index, count);
    if (job->volume == NULL) {
        return EXIT_FAILURE;
    }
    if (index > 0 && !job->json) {
        putchar('\n');
    }
    int status = command->run(job);
    /* Opening gave the warning. The files are saved all the same, but no script may trust them. */
    if ((command->traits & COPIES_FILES) != 0 && !job->cli.options.force &&
        vfs_misfit(job->volume) != NULL) {
        status = EXIT_FAILURE;
    }
    return cli_close(&job->cli, job->image, job->volume) ? status : EXIT_FAILURE;
}

/* Opening would use up a pipe, so only a plain file is tried. */
static struct vfs_volume *try_image(const struct disk_job *job, const char *path)
{
    struct vfs_options options = job->cli.options;
    options.read_only = true;
    struct stat status;
    struct vfs_volume *volume;
    bool opened = stat(path, &status) == 0 && S_ISREG(status.st_mode) &&
                  vfs_open(path, &options, &volume, NULL) == 0;
    return opened ? volume : NULL;
}

/* The host may well have a copy of the disk's file, from an earlier get. */
static bool is_name(const struct disk_job *job, const char *first_image, const char *operand)
{
    if (access(operand, F_OK) < 0) {
        return true;
    }
    struct vfs_file file;
    struct vfs_volume *first = try_image(job, first_image);
    bool is_on_disk = first != NULL && vfs_stat(first, operand, &file) == 0;
    if (first != NULL) {
        vfs_close(first);
    }
    struct vfs_volume *other = is_on_disk ? try_image(job, operand) : NULL;
    if (other != NULL) {
        vfs_close(other);
    }
    return is_on_disk && other == NULL;
}

/* The names that list takes follow its images. */
static int count_images(const struct disk_job *job, const struct command *command, char **operands,
                        int count)
{
    if ((command->traits & SEVERAL) == 0) {
        return 1;
    }
    while (command->run == command_list && count > 1 &&
           is_name(job, operands[0], operands[count - 1])) {
        count--;
    }
    return count;
}

int main(int argc, char **argv)
{
    heap_start_on_huge_page();
    struct disk_job job = {
        .cli = {"vintage-disk", help, CLI_WRONG_USAGE, {0}},
        .wait_seconds = DEFAULT_WAIT_SECONDS,
    };
    parse_options(&job, argc, argv);
    const struct command *command = find_command(&job.cli, argv + optind, argc - optind);
    char **operands = argv + optind + 1;
    int images = command->most == 0 ? 0 : count_images(&job, command, operands, argc - optind - 1);
    job.arguments = operands + images;
    job.count = argc - optind - 1 - images;
    job.several = images > 1;
    check_options_apply(&job, command);
    job.cli.options.read_only = !writes(&job, command);
    job.cli.options.only_lists = command->run == command_list;
    job.cli.options.any_disk = (command->traits & ANY_DISK) != 0;
    job.cli.options.any_file = (command->traits & USES_HISTORY) != 0;

    int status = images == 0 ? command->run(&job) : EXIT_SUCCESS;
    if (job.several && job.json) {
        json_open(&job.output, NULL, '[');
    }
    for (int i = 0; i < images; i++) {
        job.image = operands[i];
        status |= run_on_image(&job, command, i, images);
    }
    if (job.several && job.json) {
        json_close(&job.output, ']');
    }
    return cli_finish(&job.cli, status, EXIT_FAILURE);
}
