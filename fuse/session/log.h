/* Lines for the user: on standard error, and once in the background in syslog and a file. */
#ifndef FUSE_SESSION_LOG_H
#define FUSE_SESSION_LOG_H

#include <stdbool.h>

#include "fslib/state/state.h"

struct log {
    const char *image;         /* every line names it */
    const struct state *state; /* set in the background; its folder gets the file "log" */
};

void log_line(const struct log *log, const char *format, ...) __attribute__((format(printf, 2, 3)));

#endif
