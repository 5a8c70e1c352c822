/* What glibc has and musl lacks. The Makefile puts this before every file when the C library is not
 * glibc. Later versions of musl bring some of it themselves. */
#ifndef FSLIB_BASE_MUSL_H
#define FSLIB_BASE_MUSL_H

#include <dirent.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#ifndef ACCESSPERMS
#define ACCESSPERMS 0777
#define DEFFILEMODE 0666
#endif

#ifndef STATX_BASIC_STATS
#include <linux/stat.h>
#define statx(...) (int)syscall(SYS_statx, __VA_ARGS__)
#endif
#ifndef STATX_ATTR_MOUNT_ROOT
#define STATX_ATTR_MOUNT_ROOT 0x2000
#endif

#ifndef RENAME_NOREPLACE
#define RENAME_NOREPLACE (1 << 0)
#define RENAME_EXCHANGE (1 << 1)
#define renameat2(...) (int)syscall(SYS_renameat2, __VA_ARGS__)
#endif

#define close_range(...) (int)syscall(SYS_close_range, __VA_ARGS__)

#define scandirat musl_scandirat
static inline int musl_scandirat(int folder, const char *name, struct dirent ***entries,
                                 int (*keep)(const struct dirent *),
                                 int (*compare)(const struct dirent **, const struct dirent **))
{
    char path[FILENAME_MAX];
    snprintf(path, sizeof path, "/proc/self/fd/%d/%s", folder, name);
    return scandir(path, entries, keep, compare);
}

#endif
