/* What the command-line tools share: their common options, and how they speak. */
#ifndef MOUNT_HELPERS_CLI_H
#define MOUNT_HELPERS_CLI_H

#include <getopt.h>

#include "fslib/vintagefs.h"

enum { CLI_WRONG_USAGE = 2 };

/* Values of long options that have no letter. A tool's own start at CLI_OWN_OPTIONS. */
enum { CLI_FORMAT = 256, CLI_DISKDEFS, CLI_FORCE, CLI_NO_HISTORY, CLI_OWN_OPTIONS };

struct cli {
    const char *program;
    const char *help;
    int usage_status;
    struct vfs_options options; /* filled from --format, --diskdefs, --force and --no-history */
};

/* As getopt_long(), which it calls with the common options added to own. It handles those and
 * returns only the tool's. --help, --version and a wrong option end the program. */
int cli_next_option(struct cli *cli, int argc, char **argv, const char *letters,
                    const struct option *own);
_Noreturn void cli_wrong_usage(const struct cli *cli, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Prints "program: file: cause" on standard error, and returns EXIT_FAILURE. */
int cli_complain(const struct cli *cli, const char *file, const char *cause);
/* NULL after a complaint. */
struct vfs_volume *cli_open(const struct cli *cli, const char *image);
/* The same, with a progress line on a terminal if this is one of several images. */
struct vfs_volume *cli_open_one_of(const struct cli *cli, const char *image, int index, int count);
/* Syncs and closes; false after a complaint. */
bool cli_close(const struct cli *cli, const char *image, struct vfs_volume *volume);
/* Tries again for up to seconds while action gives -EBUSY. */
int cli_patiently(double seconds, int (*action)(void *context), void *context);
/* Returns status, or failure if standard output could not be written. */
int cli_finish(const struct cli *cli, int status, int failure);

#endif
