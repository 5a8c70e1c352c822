#include "emulator/disks.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/xattr.h>

#include "fslib/base/error.h"
#include "fslib/base/step_number.h"
#include "fslib/mount/mounts.h"

struct mounted {
    char image[PATH_MAX];
    char format[VFS_VALUE_MAX];
    char diskdefs[PATH_MAX];
    char at[VFS_VALUE_MAX], no_history[VFS_VALUE_MAX];
    bool read_only;
};

/* Leaves the value alone if the daemon has no answer. */
static void ask_daemon(const char *folder, const char *name, char *value, size_t size)
{
    char answer[PATH_MAX];
    ssize_t length = getxattr(folder, name, answer, size - 1);
    if (length > 0) {
        memcpy(value, answer, length);
        value[length] = '\0';
    }
}

static bool find_mount(const char *path, struct mounted *mounted)
{
    char folder[PATH_MAX];
    struct mount_row row;
    if (!realpath(path, folder) || mounts_find_folder(folder, &row) < 0 || !row.is_vintagefs) {
        return false;
    }
    struct statvfs status;
    mounted->read_only = statvfs(folder, &status) < 0 || status.f_flag & ST_RDONLY;
    memcpy(mounted->image, row.source, sizeof mounted->image);
    ask_daemon(folder, "user.vintagefs.image", mounted->image, sizeof mounted->image);
    ask_daemon(folder, "user.vintagefs.format", mounted->format, sizeof mounted->format);
    ask_daemon(folder, "user.vintagefs.diskdefs", mounted->diskdefs, sizeof mounted->diskdefs);
    ask_daemon(folder, "user.vintagefs.at", mounted->at, sizeof mounted->at);
    ask_daemon(folder, "user.vintagefs.nohistory", mounted->no_history, sizeof mounted->no_history);
    return true;
}

bool disks_hold(struct drive *drives, unsigned except, const char *image)
{
    struct stat wanted;
    if (stat(image, &wanted) < 0) {
        return false;
    }
    for (unsigned other = 0; other < DRIVE_SLOTS; other++) {
        struct vfs_info info;
        struct stat present;
        if (other != except && drive_info(&drives[other], &info) &&
            stat(info.path, &present) == 0 && present.st_dev == wanted.st_dev &&
            present.st_ino == wanted.st_ino) {
            return true;
        }
    }
    return false;
}

static const char *first_given(const char *option, const char *of_mount)
{
    return option || of_mount[0] == '\0' ? option : of_mount;
}

int disks_open(const struct options *options, struct disk_option disk, struct drive *drives,
               unsigned drive, struct vfs_volume **volume, struct vfs_error *error)
{
    struct mounted mounted = {0};
    struct stat status;
    const char *image = disk.path;
    if (stat(disk.path, &status) == 0 && S_ISDIR(status.st_mode)) {
        if (!find_mount(disk.path, &mounted)) {
            return FAIL(error, -EISDIR, "%s: no image is mounted on this folder; name the image",
                        disk.path);
        }
        image = mounted.image;
    }
    /* The guest would wait for ever for a claim that it holds itself. */
    if (disks_hold(drives, drive, image)) {
        return FAIL(error, -EBUSY, "%s: this disk is already in another drive; use a copy",
                    disk.path);
    }
    struct vfs_options opening = {
        .format = first_given(disk.format, mounted.format),
        .diskdefs = first_given(options->diskdefs, mounted.diskdefs),
        .read_only = options->read_only || mounted.read_only,
        .force = options->force,
        .no_history = options->no_history || mounted.no_history[0] != '\0',
        .exact_names = true,
    };
    opening.at_step = step_number_parse(mounted.at, &opening.step);
    int result = vfs_open(image, &opening, volume, error);
    if (result < 0) {
        error_set(error, "%s: %s", disk.path, error->text);
        opening.any_disk = true;
        result = vfs_open(image, &opening, volume, NULL);
    }
    return result;
}

int disks_check_kind(const struct machine_type *type, bool is_hard, const char *path,
                     struct vfs_error *error)
{
    if (is_hard && !type->takes_hard_disks) {
        return FAIL(error, -ENOTSUP,
                    "%s: a hard disk needs LS-DOS 6 or LDOS 5 for the Model III, in its first "
                    "partition or on a floppy that is given before it",
                    path);
    }
    return 0;
}

/* Hard disks and floppy drives are counted apart. So a change of kind would put the later disks
 * under other numbers, while the guest may have files open on them. */
int disks_check_change(const struct machine_type *type, struct drive *drives, unsigned drive,
                       struct vfs_volume *volume, const char *path, struct vfs_error *error)
{
    struct vfs_info info;
    bool is_hard = volume && vfs_info(volume, &info) == 0 && info.is_hard_disk;
    int result = disks_check_kind(type, is_hard, path, error);
    for (unsigned later = drive + 1; later < DRIVE_SLOTS && result == 0; later++) {
        if (drives[later].volume && is_hard != drives[drive].is_hard) {
            result = FAIL(error, -EBUSY,
                          "the disks after it would get other numbers; eject those first");
        }
    }
    return result;
}

void disks_describe(struct drive *drives, bool numbers, char *text, size_t size)
{
    struct vfs_error line = {""};
    for (unsigned drive = 0; drive < DRIVE_SLOTS; drive++) {
        struct vfs_info info;
        if (drive_info(&drives[drive], &info)) {
            error_set(&line, "%s%s%c: %.30s%s", line.text, line.text[0] == '\0' ? "" : "  ",
                      (numbers ? '0' : 'A') + drive, basename(info.path),
                      drives[drive].writable ? "" : " (read-only)");
        }
    }
    snprintf(text, size, "%s", line.text[0] == '\0' ? "no disks" : line.text);
}
