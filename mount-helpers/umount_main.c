/* umount.vintagefs: what umount(8) runs. It hands the unmounting back, and waits until the image
 * file is whole and closed.
 *
 * Given an absolute path by root, umount(8) asks only statfs() for the type, which is "fuse". So
 * the helper is installed as umount.fuse too, and passes any other filesystem straight on. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "fslib/mount/unmount.h"
#include "mount-helpers/cli.h"
#include "mount-helpers/namespace.h"

enum { WRONG_USAGE = 1, SYSTEM_ERROR = 2, UNMOUNT_FAILED = 32 };

static const char help[] =
    "usage: umount.vintagefs DIR [-flnrv] [-N NAMESPACE]\n"
    "Unmounts a vintage disk for umount(8), and returns when the image file is whole and closed.\n"
    "\n"
    "  -f, -l, -n, -r, -v  as for umount\n"
    "  -N NAMESPACE        unmount in that mount namespace\n"
    "  --help, --version\n";

int main(int argc, char **argv)
{
    struct cli cli = {"umount.vintagefs", help, WRONG_USAGE, {0}};
    char flags[sizeof "-icflnrv"] = "-i"; /* which keeps umount from running this helper again */
    const char *namespace = NULL;
    for (int option; (option = cli_next_option(&cli, argc, argv, "flnrvN:t:", NULL)) >= 0;) {
        if (option == 'N') {
            namespace = optarg;
        } else if (option != 't' && strchr(flags, option) == NULL) {
            flags[strlen(flags)] = (char)option;
        }
    }
    if (argc - optind != 1) {
        cli_wrong_usage(&cli, "name one folder");
    }
    if (!namespace_enter(&cli, namespace, argv[optind][0] != '/')) {
        return SYSTEM_ERROR;
    }
    if (geteuid() == 0 && argv[optind][0] == '/' && strstr(argv[0], "umount.fuse") != NULL) {
        flags[strlen(flags)] = 'c'; /* the path is resolved already, and may lead to a hung mount */
    }
    setenv("PATH", "/usr/local/bin:/usr/bin:/bin", 0); /* umount(8) gives its helpers none */
    struct vfs_error error;
    int result = unmount_and_wait(argv[optind], (const char *[]){"umount", flags, NULL}, &error);
    if (result == -ENXIO) {
        execlp("umount", "umount", flags, "--", argv[optind], NULL);
        cli_complain(&cli, "umount", strerror(errno));
        return SYSTEM_ERROR;
    }
    if (result < 0 && error.text[0] != '\0') {
        cli_complain(&cli, argv[optind], error.text);
    }
    return result < 0 ? UNMOUNT_FAILED : EXIT_SUCCESS;
}
