#include "fuse/session/mountpoint.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <unistd.h>

#include "fslib/mount/mounts.h"

enum { FUSE_TYPE = 0x65735546 }; /* FUSE_SUPER_MAGIC, which older headers lack */

static int resolve(struct mountpoint *point, bool *may_be_fuse, const struct log *log)
{
    struct stat status;
    if (lstat(point->given, &status) < 0 && errno == ENOENT) {
        point->was_made = mkdir(point->given, ACCESSPERMS) == 0;
        if (!point->was_made && errno != EEXIST) {
            log_line(log, "cannot make the folder %s: %s", point->given, strerror(errno));
            return -ENOENT;
        }
    }
    /* The kernel may answer a stat for a dead mount from its cache, but never a statfs. */
    struct statfs host = {.f_type = FUSE_TYPE};
    if (realpath(point->given, point->path) == NULL || stat(point->path, &status) < 0 ||
        (statfs(point->path, &host) < 0 && errno == ENOTCONN)) {
        log_line(log, "cannot mount on %s: %s; %s", point->given, strerror(errno),
                 errno == ENOTCONN ? "run vintagefs -u on it first" : "choose another folder");
        return -ENOENT;
    }
    if (!S_ISDIR(status.st_mode)) {
        log_line(log, "cannot mount on %s: it is not a folder", point->given);
        return -ENOTDIR;
    }
    *may_be_fuse = host.f_type == FUSE_TYPE;
    return 0;
}

int mountpoint_prepare(struct mountpoint *point, const char *given, const char *image,
                       const struct log *log)
{
    *point = (struct mountpoint){.given = given};
    bool may_be_fuse = true;
    int result = resolve(point, &may_be_fuse, log);
    if (result < 0) {
        return result;
    }
    /* The daemon would wait for itself when it next looked at the image. */
    size_t length = strlen(point->path);
    if (strncmp(image, point->path, length) == 0 && (image[length] == '/' || length == 1)) {
        log_line(log, "a mount on %s would hide the image; choose another folder", given);
        return -ELOOP;
    }
    struct mount_row row;
    if (may_be_fuse && mounts_find_folder(point->path, &row) == 0 && row.is_vintagefs) {
        log_line(
            log,
            "%s is already mounted on %s; run vintagefs -u on that first, or choose another folder",
            row.source, given);
        return -EBUSY;
    }
    return 0;
}

static bool may_allow_others(void)
{
    FILE *settings = geteuid() == 0 ? NULL : fopen("/etc/fuse.conf", "re");
    bool allowed = geteuid() == 0;
    char line[LINE_MAX];
    while (settings != NULL && !allowed && fgets(line, sizeof line, settings) != NULL) {
        char *rest = NULL;
        const char *word = strtok_r(line, " \t\r\n", &rest);
        allowed = word != NULL && strcmp(word, "user_allow_other") == 0;
    }
    if (settings != NULL) {
        fclose(settings);
    }
    return allowed;
}

void mountpoint_explain_failure(const struct mountpoint *point, const struct mount_options *options,
                                const struct log *log)
{
    const char *advice = "check that you may write to that folder and to /dev/fuse";
    if ((options->allow_other || options->allow_root) && !may_allow_others()) {
        advice = "to let others in, root must add the line user_allow_other to /etc/fuse.conf";
    } else if (options->security[0] != '\0') {
        advice =
            "check the security context, and that you may write to that folder and to /dev/fuse";
    }
    log_line(log, "cannot mount on %s; %s", point->given, advice);
    if (point->was_made) {
        rmdir(point->path);
    }
}
