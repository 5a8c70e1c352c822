#include "mount-helpers/cli.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fslib/base/bytes.h"
#include "fslib/base/error.h"
#include "fslib/base/host_time.h"

enum { MOST_OPTIONS = 24, RETRIES_PER_SECOND = 200 };

static const struct option common_options[] = {
    {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, 'V'},
    {"format", required_argument, NULL, CLI_FORMAT},
    {"diskdefs", required_argument, NULL, CLI_DISKDEFS},
    {"force", no_argument, NULL, CLI_FORCE},
    {"no-history", no_argument, NULL, CLI_NO_HISTORY},
};

void cli_wrong_usage(const struct cli *cli, const char *format, ...)
{
    struct vfs_error line;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line.text, sizeof line.text, format, arguments);
    va_end(arguments);
    error_set(&line, "%s", line.text);
    fprintf(stderr, "%s: %s; see %s --help\n", cli->program, line.text, cli->program);
    exit(cli->usage_status);
}

/* Returns false for an option that is the tool's own. */
static bool take_common_option(struct cli *cli, int option, const char *word)
{
    switch (option) {
    case 'h':
        fputs(cli->help, stdout);
        exit(EXIT_SUCCESS);
    case 'V':
        printf("%s %s\n", cli->program, VFS_VERSION);
        exit(EXIT_SUCCESS);
    case CLI_FORMAT:
        cli->options.format = optarg;
        return true;
    case CLI_DISKDEFS:
        cli->options.diskdefs = optarg;
        return true;
    case CLI_FORCE:
        cli->options.force = true;
        return true;
    case CLI_NO_HISTORY:
        cli->options.no_history = true;
        return true;
    case ':':
        cli_wrong_usage(cli, "%s needs a value", word);
    case '?':
        if (optopt > 0 && optopt < CLI_FORMAT && strncmp(word, "--", 2) != 0) {
            cli_wrong_usage(cli, "unknown option -%c", optopt);
        }
        cli_wrong_usage(cli, "unknown option %s", word);
    default:
        return false;
    }
}

int cli_next_option(struct cli *cli, int argc, char **argv, const char *letters,
                    const struct option *own)
{
    struct option options[MOST_OPTIONS] = {0};
    memcpy(options, common_options, sizeof common_options);
    for (size_t i = COUNT_OF(common_options); own != NULL && own->name != NULL; i++) {
        options[i] = *own++;
    }
    char all_letters[MOST_OPTIONS * 2];
    snprintf(all_letters, sizeof all_letters, ":hV%s", letters);
    for (;;) {
        int option = getopt_long(argc, argv, all_letters, options, NULL);
        if (option < 0 || !take_common_option(cli, option, argv[optind - 1])) {
            return option;
        }
    }
}

/* The library's advice names mount options, which are flags here. */
static void print_with_flags(const char *text)
{
    static const char *const spellings[][2] = {
        {" format=", " --format="},
        {" diskdefs=", " --diskdefs="},
        {" the option force", " --force"},
    };
    char line[2 * VFS_MESSAGE_MAX];
    char *out = line;
    while (*text != '\0') {
        size_t i = 0;
        while (i < COUNT_OF(spellings) &&
               strncmp(text, spellings[i][0], strlen(spellings[i][0])) != 0) {
            i++;
        }
        if (i < COUNT_OF(spellings)) {
            out = stpcpy(out, spellings[i][1]);
            text += strlen(spellings[i][0]);
        } else {
            *out++ = *text++;
        }
    }
    *out = '\0';
    fprintf(stderr, "%s\n", line);
}

int cli_complain(const struct cli *cli, const char *file, const char *cause)
{
    struct vfs_error line;
    error_set(&line, "%s: %s: %s", cli->program, file, cause);
    fflush(stdout);
    print_with_flags(line.text);
    return EXIT_FAILURE;
}

static void pass_on_notices(const struct cli *cli, const char *image, struct vfs_volume *volume)
{
    struct vfs_error notice;
    while (vfs_take_notice(volume, &notice)) {
        cli_complain(cli, image, notice.text);
    }
}

/* "-" is standard input. */
static int open_file_or_pipe(const struct cli *cli, const char *image, struct vfs_volume **volume,
                             struct vfs_error *error)
{
    if (strcmp(image, "-") == 0) {
        return isatty(STDIN_FILENO)
                   ? FAIL(error, -ENOTTY, "standard input is a terminal; pipe an image in")
                   : vfs_open_stream(STDIN_FILENO, image, &cli->options, volume, error);
    }
    struct stat status;
    int fd = stat(image, &status) == 0 && S_ISFIFO(status.st_mode)
                 ? open(image, O_RDONLY | O_CLOEXEC)
                 : -1;
    if (fd < 0) {
        return vfs_open(image, &cli->options, volume, error);
    }
    int result = vfs_open_stream(fd, image, &cli->options, volume, error);
    close(fd);
    return result;
}

struct vfs_volume *cli_open(const struct cli *cli, const char *image)
{
    return cli_open_one_of(cli, image, 0, 1);
}

struct vfs_volume *cli_open_one_of(const struct cli *cli, const char *image, int index, int count)
{
    /* Decoding the image is what takes long. The line is gone again before anything is printed. */
    bool shows_progress = count > 1 && isatty(STDERR_FILENO);
    if (shows_progress) {
        fflush(stdout);
        fprintf(stderr, "image %d of %d", index + 1, count);
    }
    struct vfs_volume *volume;
    struct vfs_error error;
    int result = open_file_or_pipe(cli, image, &volume, &error);
    if (shows_progress) {
        fputs("\r\033[K", stderr);
    }
    if (result < 0) {
        cli_complain(cli, image, error.text);
        return NULL;
    }
    pass_on_notices(cli, image, volume);
    return volume;
}

bool cli_close(const struct cli *cli, const char *image, struct vfs_volume *volume)
{
    bool synced = vfs_sync(volume) == 0;
    if (!synced) {
        cli_complain(cli, image, vfs_last_error(volume));
    }
    pass_on_notices(cli, image, volume);
    vfs_close(volume);
    return synced;
}

int cli_patiently(double seconds, int (*action)(void *context), void *context)
{
    int result = action(context);
    for (long left = (long)(seconds * RETRIES_PER_SECOND); result == -EBUSY && left > 0; left--) {
        host_time_pause(HOST_TIME_SECOND / RETRIES_PER_SECOND);
        result = action(context);
    }
    return result;
}

int cli_finish(const struct cli *cli, int status, int failure)
{
    if (fflush(stdout) != 0 || ferror(stdout)) {
        cli_complain(cli, "standard output", strerror(errno));
        return failure;
    }
    return status;
}
