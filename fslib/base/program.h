/* Which program a process runs. */
#ifndef FSLIB_BASE_PROGRAM_H
#define FSLIB_BASE_PROGRAM_H

#include <stdbool.h>

enum { PROGRAM_NAME_BYTES = 48 };

struct program {
    char name[PROGRAM_NAME_BYTES]; /* any bytes but a line feed */
    int pid, parent;               /* the process's, also when a thread was asked for */
};

/* False, with program left as it was, if the thread is gone or hidden. */
bool program_find(int thread, struct program *program);

#endif
