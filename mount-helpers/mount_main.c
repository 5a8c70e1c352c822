/* mount.vintagefs: what mount(8) runs for "-t vintagefs". It checks the options, and leaves the
 * mounting to the daemon. */
#include <errno.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "fslib/base/buffer.h"
#include "fslib/base/error.h"
#include "fslib/mount/options.h"
#include "mount-helpers/cli.h"
#include "mount-helpers/namespace.h"

enum { WRONG_USAGE = 1, SYSTEM_ERROR = 2, MOUNT_FAILED = 32 };

static const char help[] =
    "usage: mount.vintagefs IMAGE DIR [-sfnv] [-N NAMESPACE] [-o OPTION,...]\n"
    "Mounts a vintage disk for mount(8) and fstab: mount -t vintagefs IMAGE DIR\n"
    "IMAGE may also be a folder or an archive of images, which is mounted read-only.\n"
    "\n"
    "  -o OPTIONS  as for vintagefs; those that only mount(8) uses are passed over\n"
    "  -r, -w      the same as -o ro, -o rw\n"
    "  -s          pass over unknown options\n"
    "  -f          check everything, but do not mount\n"
    "  -n          accepted; there is no mtab to leave alone\n"
    "  -N FILE     mount in the namespace that FILE stands for\n"
    "  -v          say what was mounted\n"
    "  --help, --version\n";

struct request {
    struct cli cli;
    bool sloppy, fake, verbose;
    const char *namespace;
    struct buffer given; /* every -o, joined by commas */
    struct buffer kept;  /* those for the daemon */
    struct mount_options options;
};

static void add_option(const struct cli *cli, struct buffer *list, const char *option)
{
    if (list->size > 0) {
        list->bytes[list->size - 1] = ',';
    }
    if (buffer_append(list, option, strlen(option) + 1) < 0) {
        cli_complain(cli, option, strerror(ENOMEM));
        exit(SYSTEM_ERROR);
    }
}

/* Ends the first option of a list, and returns the rest or NULL. */
static char *cut_option(char *list)
{
    char *end = list + mount_options_first_length(list);
    char *rest = *end == ',' ? end + 1 : NULL;
    *end = '\0';
    return rest;
}

static void sort_options(struct request *request)
{
    mount_options_init(&request->options);
    for (char *option = (char *)request->given.bytes, *rest; option != NULL; option = rest) {
        rest = cut_option(option);
        struct vfs_error error;
        if (mount_options_parse(&request->options, option, false, &error) == 0) {
            add_option(&request->cli, &request->kept, option);
        } else if (!request->sloppy ||
                   mount_options_parse(&request->options, option, true, &error) < 0) {
            cli_complain(&request->cli, "-o", error.text);
            exit(WRONG_USAGE);
        }
    }
}

static void parse_arguments(struct request *request, int argc, char **argv)
{
    struct cli *cli = &request->cli;
    add_option(cli, &request->given, "rw");
    for (int option; (option = cli_next_option(cli, argc, argv, "sfnvrwo:t:N:", NULL)) >= 0;) {
        request->sloppy = request->sloppy || option == 's';
        request->fake = request->fake || option == 'f';
        request->verbose = request->verbose || option == 'v';
        if (option == 'o') {
            add_option(cli, &request->given, optarg);
        } else if (option == 'N') {
            request->namespace = optarg;
        } else if (option == 'r' || option == 'w') {
            add_option(cli, &request->given, option == 'r' ? "ro" : "rw");
        }
    }
    if (cli->options.format != NULL || cli->options.diskdefs != NULL || cli->options.force) {
        cli_wrong_usage(cli, "give format=, diskdefs= and force after -o");
    }
    if (argc - optind != 2) {
        cli_wrong_usage(cli, "name an image and a folder");
    }
    sort_options(request);
}

/* A folder, an archive of several images, or an archive too large to open as one. */
static bool is_collection(const char *image, const struct vfs_options *how)
{
    struct vfs_volume *volume = NULL;
    struct vfs_error error;
    int result = vfs_open(image, how, &volume, &error);
    vfs_close(volume);
    if (result != -EFBIG) {
        return result == -EISDIR;
    }
    struct vfs_archive *archive = NULL;
    bool is_archive = vfs_archive_open(image, &archive, &error) == 0;
    vfs_archive_close(archive);
    return is_archive;
}

static int pretend(struct request *request, const char *image, const char *folder)
{
    struct stat status;
    int cause = stat(folder, &status) < 0 ? errno : S_ISDIR(status.st_mode) ? 0 : ENOTDIR;
    if (cause != 0) {
        cli_complain(&request->cli, folder, strerror(cause));
        return MOUNT_FAILED;
    }
    request->cli.options = mount_options_for_volume(&request->options);
    request->cli.options.read_only = true;
    if (!is_collection(image, &request->cli.options)) {
        struct vfs_volume *volume = cli_open(&request->cli, image);
        bool opens = volume != NULL && cli_close(&request->cli, image, volume);
        return opens ? EXIT_SUCCESS : MOUNT_FAILED;
    }
    if (request->cli.options.at_step) {
        cli_complain(&request->cli, image, "a collection has no history; give at= to one image");
        return MOUNT_FAILED;
    }
    return EXIT_SUCCESS;
}

static int run_daemon(struct request *request, char *image, char *folder)
{
    /* mount(8) gives its helpers no PATH. The daemon is installed beside this program. */
    char self[PATH_MAX] = "";
    char daemon[PATH_MAX];
    char *slash = readlink("/proc/self/exe", self, sizeof self - 1) > 0 ? strrchr(self, '/') : NULL;
    snprintf(daemon, sizeof daemon, "%.*svintagefs", slash != NULL ? (int)(slash + 1 - self) : 0,
             self);
    setenv("PATH", "/usr/local/bin:/usr/bin:/bin", 0);
    char *arguments[] = {daemon, "-o", (char *)request->kept.bytes, "--", image, folder, NULL};
    pid_t child;
    int status = 0;
    int cause = posix_spawnp(&child, daemon, NULL, NULL, arguments, environ);
    if (cause != 0 || waitpid(child, &status, 0) < 0) {
        cli_complain(&request->cli, daemon, strerror(cause != 0 ? cause : errno));
        return SYSTEM_ERROR;
    }
    return WIFEXITED(status) && WEXITSTATUS(status) == 0 ? EXIT_SUCCESS : MOUNT_FAILED;
}

int main(int argc, char **argv)
{
    struct request request = {.cli = {"mount.vintagefs", help, WRONG_USAGE, {0}}};
    parse_arguments(&request, argc, argv);
    char *image = argv[optind];
    char *folder = argv[optind + 1];
    if (!namespace_enter(&request.cli, request.namespace, image[0] != '/' || folder[0] != '/')) {
        exit(SYSTEM_ERROR);
    }
    int status =
        request.fake ? pretend(&request, image, folder) : run_daemon(&request, image, folder);
    if (status == EXIT_SUCCESS && request.verbose) {
        struct vfs_error line;
        error_set(&line, "%s %s on %s", image, request.fake ? "would be mounted" : "mounted",
                  folder);
        printf("%s: %s\n", request.cli.program, line.text);
    }
    buffer_free(&request.given);
    buffer_free(&request.kept);
    return status;
}
