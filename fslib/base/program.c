#include "fslib/base/program.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/file.h"

enum { STATUS_BYTES = 512 /* the fields that matter come first */, DECIMAL = 10 };

static int number_after(const char *status, const char *field)
{
    const char *found = strstr(status, field);
    return found == NULL ? 0 : (int)strtol(found + strlen(field), NULL, DECIMAL);
}

/* Not from "stat": reading that waits for an exec, which may be waiting for us to close a file. */
bool program_find(int thread, struct program *program)
{
    char path[sizeof "/proc/-2147483648/status"];
    snprintf(path, sizeof path, "/proc/%d/status", thread);
    char status[STATUS_BYTES];
    const char *name =
        file_read_text(AT_FDCWD, path, status, sizeof status) ? strchr(status, '\t') : NULL;
    if (name == NULL) {
        return false;
    }
    snprintf(program->name, sizeof program->name, "%.*s", (int)strcspn(name + 1, "\n"), name + 1);
    program->pid = number_after(status, "\nTgid:");
    program->parent = number_after(status, "\nPPid:");
    return true;
}
