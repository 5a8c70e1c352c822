#include "fslib/mount/unmount.h"

#include <errno.h>
#include <libgen.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "fslib/base/error.h"
#include "fslib/mount/door.h"

enum { MOST_WORDS = 16 };

/* The mount itself may be dead, or closed to this user, so only the way to it is resolved. */
static int find_by_parent(const char *given, struct mount_row *mount)
{
    char head[PATH_MAX];
    char tail[PATH_MAX];
    char parent[PATH_MAX];
    char folder[2 * PATH_MAX];
    snprintf(head, sizeof head, "%s", given);
    snprintf(tail, sizeof tail, "%s", given);
    if (realpath(dirname(head), parent) == NULL) {
        return -ENOENT;
    }
    snprintf(folder, sizeof folder, "%s/%s", parent[1] == '\0' ? "" : parent, basename(tail));
    return mounts_find_folder(folder, mount);
}

static int find_mount(const char *given, struct mount_row *mount, struct vfs_error *error)
{
    char folder[PATH_MAX];
    int result = find_by_parent(given, mount);
    if (result < 0 && realpath(given, folder) != NULL) {
        result = mounts_find_folder(folder, mount);
    }
    if (result < 0 || !mount->is_vintagefs) {
        return FAIL(error, -ENXIO,
                    "no disk is mounted there; 'findmnt -t fuse.vintagefs' lists the mounts");
    }
    return 0;
}

static int run_command(const char *const *command, const char *folder, struct vfs_error *error)
{
    const char *words[MOST_WORDS] = {0};
    size_t count = 0;
    for (; count < MOST_WORDS - 2 && command[count] != NULL; count++) {
        words[count] = command[count];
    }
    words[count] = folder;
    pid_t child = 0;
    int status = 0;
    int cause = posix_spawnp(&child, words[0], NULL, NULL, (char *const *)words, environ);
    if (cause != 0 || waitpid(child, &status, 0) < 0) {
        cause = cause != 0 ? cause : errno;
        return FAIL(error, -cause, "cannot run %s: %s", words[0], strerror(cause));
    }
    error->text[0] = '\0';
    return WIFEXITED(status) && WEXITSTATUS(status) == 0 ? 0 : -EBUSY;
}

/* For a daemon that was killed, or that cannot be called: any opener moves the journal's commits
 * into the image. The path is the mounter's word, so nobody else acts on it. */
static int settle_image(const struct mount_row *mount, struct vfs_error *error)
{
    if (mount->owner != geteuid()) {
        return FAIL(error, -EPERM,
                    "unmounted, but its daemon did not answer; before copying %s, let its owner "
                    "mount and unmount it",
                    mount->source);
    }
    struct vfs_volume *volume = NULL;
    struct vfs_error cause;
    int result = vfs_open(mount->source, &(struct vfs_options){.any_disk = true}, &volume, &cause);
    if (result == -EISDIR || result == -EFBIG) {
        return UNMOUNT_CLOSED; /* a collection, which is never written */
    }
    if (result == 0 && (result = vfs_close(volume)) < 0) {
        error_set(&cause, "%s", strerror(-result));
    }
    return result == 0 ? UNMOUNT_CLOSED
                       : FAIL(error, result,
                              "unmounted, but its daemon did not answer, and %s may lack the last "
                              "writes: %s",
                              mount->source, cause.text);
}

int unmount_and_wait(const char *folder, const char *const *command, struct vfs_error *error)
{
    struct mount_row mount;
    int result = find_mount(folder, &mount, error);
    if (result < 0) {
        return result;
    }
    /* The daemon may be gone before the second call, so the first learns whether it can sync. */
    struct door_reply answer = {0};
    bool has_daemon = door_call(&mount, &answer) == 0;
    result = run_command(command, mount.folder, error);
    if (result < 0) {
        return result;
    }
    if (!has_daemon) {
        return settle_image(&mount, error);
    }
    if (door_call(&mount, &answer) < 0) {
        answer.is_open = false;
    }
    if (answer.error != 0) {
        return FAIL(error, -answer.error,
                    "unmounted, but %s could not be synced: %s; keep the journal that is beside it",
                    mount.source, strerror(answer.error));
    }
    return answer.is_open ? UNMOUNT_STILL_IN_USE : UNMOUNT_CLOSED;
}
