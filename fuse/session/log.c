#include "fuse/session/log.h"

#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <syslog.h>
#include <unistd.h>

#include "fslib/base/error.h"

enum { LARGEST_LOG = 1024 * 1024 };

static void append_to_file(int folder, const char *line)
{
    int file = state_open_file(folder, "log", O_WRONLY | O_APPEND | O_CREAT);
    if (file < 0) {
        return;
    }
    time_t now = time(NULL);
    struct tm local;
    char date[sizeof "1981-08-12 09:00:00"] = "";
    if (localtime_r(&now, &local) != NULL) {
        strftime(date, sizeof date, "%F %T", &local);
    }
    dprintf(file, "%s %s\n", date, line);
    if (lseek(file, 0, SEEK_END) > LARGEST_LOG) {
        renameat(folder, "log", folder, "log.old");
    }
    close(file);
}

void log_line(const struct log *log, const char *format, ...)
{
    char message[VFS_MESSAGE_MAX];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);

    struct vfs_error line;
    error_set(&line, "%s: %s", log->image, message);
    fprintf(stderr, "vintagefs: %s\n", line.text);
    if (log->state == NULL) {
        return;
    }
    syslog(LOG_NOTICE, "%s", line.text);
    if (log->state->folder >= 0) {
        append_to_file(log->state->folder, line.text);
    }
}
