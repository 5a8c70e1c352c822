#include "mount-helpers/namespace.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <sched.h>
#include <string.h>
#include <unistd.h>

bool namespace_enter(const struct cli *cli, const char *path, bool needs_folder)
{
    if (path == NULL) {
        return true;
    }
    char folder[PATH_MAX];
    bool has_folder = getcwd(folder, sizeof folder) != NULL;
    int file = open(path, O_RDONLY | O_CLOEXEC);
    bool entered = file >= 0 && setns(file, CLONE_NEWNS) == 0;
    if (!entered) {
        cli_complain(cli, path, strerror(errno));
    }
    if (file >= 0) {
        close(file);
    }
    if (entered && (!has_folder || chdir(folder) < 0) && needs_folder) {
        cli_complain(cli, path, "the current folder is not in that namespace; give full paths");
        return false;
    }
    return entered;
}
