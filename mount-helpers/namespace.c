#include "mount-helpers/namespace.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <string.h>
#include <unistd.h>

bool namespace_enter(const struct cli *cli, const char *path)
{
    if (path == NULL) {
        return true;
    }
    int file = open(path, O_RDONLY | O_CLOEXEC);
    bool entered = file >= 0 && setns(file, CLONE_NEWNS) == 0;
    if (!entered) {
        cli_complain(cli, path, strerror(errno));
    }
    if (file >= 0) {
        close(file);
    }
    return entered;
}
