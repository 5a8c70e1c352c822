/* vintagefs: mounts a floppy image as a folder. */
#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <syslog.h>
#include <unistd.h>

#include "fslib/base/error.h"
#include "fslib/base/heap.h"
#include "fslib/mount/unmount.h"
#include "fuse/collection/collection.h"
#include "fuse/session/mountpoint.h"
#include "fuse/session/session.h"
#include "fuse/single.h"

enum { EXIT_USAGE = 2, GO_ON = -1 };

static const char help[] =
    "usage: vintagefs [-f] [-o OPTION,...] IMAGE DIR\n"
    "       vintagefs [-f] [-o OPTION,...] FOLDER|ARCHIVE DIR\n"
    "       vintagefs -u DIR\n"
    "\n"
    "Mounts an LDOS, M/OS-80, CP/M or 86-DOS floppy image on DIR, which is made if need be.\n"
    "A folder, or an archive of several images, is mounted read-only with each image as a folder.\n"
    "\n"
    "  -f, --foreground    stay in the foreground, and log to standard error\n"
    "  -o OPTION,...       see below\n"
    "  -u, --unmount       unmount, and return when the image file is whole and closed\n"
    "  -h, --help          show this help\n"
    "  -V, --version       show the version\n"
    "\n"
    "Options:\n"
    "  ro                  read-only\n"
    "  format=NAME         skip detection; see 'vintage-disk formats'\n"
    "  diskdefs=FILE       more CP/M formats, in cpmtools' syntax\n"
    "  text[=EXT:EXT]      show text files with LF line ends, and convert them back\n"
    "  basic               with text: show tokenised BASIC programs as listings\n"
    "  at=STEP             the disk as it was after that step, read-only\n"
    "  nohistory           do not record changes for 'vintage-disk undo'\n"
    "  lower               list names in lower case\n"
    "  wait=SECONDS        how long a write waits for a guest (5)\n"
    "  force               write despite a write-protect flag or damage\n"
    "  sync                make each change survive a power cut at once\n"
    "  uid=N, gid=N        the files' owner and group\n"
    "  umask=OCTAL         the permissions that files lack\n"
    "  allow_other         let other users in\n"
    "  auto_unmount        unmount even if the daemon is killed\n";

struct command {
    const char *image, *folder;
    bool foreground, unmount;
    int ready; /* the pipe that the waiting parent reads, or -1 */
};

static int wrong_usage(const struct vfs_error *error)
{
    fprintf(stderr, "vintagefs: %s\n", error->text);
    return EXIT_USAGE;
}

static int unmount(const char *folder)
{
    const struct log log = {.image = folder};
    struct vfs_error error;
    int result = unmount_and_wait(folder, (const char *[]){"fusermount3", "-u", NULL}, &error);
    if (result == UNMOUNT_STILL_IN_USE) {
        log_line(&log, "unmounted, and the image is whole; but it stays open, since the same mount "
                       "is also in another folder or namespace");
    } else if (result < 0 && error.text[0] != '\0') {
        log_line(&log, "%s", error.text);
    }
    return result < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

/* Returns GO_ON or an exit status. */
static int parse_command(int count, char **words, struct command *command,
                         struct mount_options *options)
{
    static const struct option long_options[] = {
        {"foreground", no_argument, NULL, 'f'}, {"options", required_argument, NULL, 'o'},
        {"unmount", no_argument, NULL, 'u'},    {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},    {0}};
    struct vfs_error error;
    opterr = 0;
    for (int flag = 0; (flag = getopt_long(count, words, "fo:uhV", long_options, NULL)) != -1;) {
        if (flag == 'h' || flag == 'V') {
            fputs(flag == 'h' ? help : "vintagefs " VFS_VERSION "\n", stdout);
            return EXIT_SUCCESS;
        }
        if (flag == '?') {
            const char letter[] = {'-', (char)optopt, '\0'};
            error_set(&error, "unknown or incomplete option '%s'; see vintagefs --help",
                      optopt != 0 ? letter : words[optind - 1]);
            return wrong_usage(&error);
        }
        if (flag == 'o' && mount_options_parse(options, optarg, false, &error) < 0) {
            return wrong_usage(&error);
        }
        command->foreground |= flag == 'f';
        command->unmount |= flag == 'u';
    }
    if (command->unmount && count - optind != 1) {
        error_set(&error, "give one folder: vintagefs -u DIR");
        return wrong_usage(&error);
    }
    if (command->unmount) {
        return unmount(words[optind]);
    }
    if (count - optind != 2) {
        error_set(&error, "give an image and a folder: vintagefs [-f] [-o OPTION,...] IMAGE DIR");
        return wrong_usage(&error);
    }
    command->image = words[optind];
    command->folder = words[optind + 1];
    return GO_ON;
}

/* Returns GO_ON in the child. The parent exits once the mount is up, or returns a failure. The
 * child opens everything itself, so that other processes are told its PID. */
static int fork_daemon(struct command *command)
{
    int ends[2];
    pid_t child = pipe2(ends, O_CLOEXEC) < 0 ? -1 : fork();
    if (child < 0) {
        perror("vintagefs: cannot start the daemon");
        return EXIT_FAILURE;
    }
    close(ends[child == 0 ? 0 : 1]);
    if (child == 0) {
        command->ready = ends[1];
        return GO_ON;
    }
    char byte = 0;
    if (read(ends[0], &byte, 1) == 1) {
        _exit(EXIT_SUCCESS); /* the caller waits, and there is nothing to flush or free */
    }
    waitpid(child, NULL, 0);
    return EXIT_FAILURE;
}

/* A pipe or a terminal must be let go, but a file that the caller chose goes on getting the log. */
static void enter_background(struct daemon *daemon, int ready)
{
    setsid();
    struct stat status;
    bool keeps_log = fstat(STDERR_FILENO, &status) == 0 && S_ISREG(status.st_mode);
    int nothing = open("/dev/null", O_RDWR | O_CLOEXEC);
    dup2(nothing, STDIN_FILENO);
    dup2(nothing, STDOUT_FILENO);
    if (!keeps_log) {
        dup2(nothing, STDERR_FILENO);
    }
    close(nothing);
    openlog("vintagefs", LOG_PID, LOG_DAEMON);
    daemon->log.state = &daemon->state;
    if (chdir("/") < 0 || write(ready, "", 1) < 0) {
        log_line(&daemon->log, "cannot part from the caller: %s", strerror(errno));
    }
    close(ready);
}

/* Opens the daemon's volume, or else its collection. */
static int open_source(struct daemon *daemon, const char *image)
{
    struct mount_options *options = &daemon->options;
    char diskdefs[PATH_MAX];
    if (options->diskdefs[0] != '\0' && realpath(options->diskdefs, diskdefs) != NULL) {
        memcpy(options->diskdefs, diskdefs, sizeof diskdefs);
    }
    options->read_only |= options->at[0] != '\0';
    struct vfs_options how = mount_options_for_volume(options);
    how.spare_memory = true;
    struct vfs_error error;
    int result = single_open(daemon, image, &how, &error);
    if (result == -EISDIR || result == -EFBIG) {
        result = collection_open(daemon, image, &how, &error);
    }
    if (result < 0) {
        log_line(&daemon->log, "%s", error.text);
    }
    return result;
}

/* Each step logs its own failure. */
static int mount_and_serve(struct daemon *daemon, const struct command *command)
{
    struct collection *collection = daemon->collection;
    struct mountpoint point;
    int result = mountpoint_prepare(&point, command->folder, daemon->image, &daemon->log);
    if (result == 0) {
        result = collection != NULL ? collection_check_folder(collection, point.path)
                                    : single_prepare(daemon);
    }
    if (result < 0) {
        return result;
    }
    result = collection != NULL ? collection_mount(collection, point.path)
                                : single_mount(daemon, point.path);
    if (result < 0) {
        mountpoint_explain_failure(&point, &daemon->options, &daemon->log);
        return result;
    }
    if (command->ready >= 0) {
        enter_background(daemon, command->ready);
    }
    return collection != NULL ? collection_serve(collection) : single_serve(daemon);
}

static int run(struct daemon *daemon, const struct command *command)
{
    int result = open_source(daemon, command->image);
    if (result < 0) {
        return result;
    }
    result = mount_and_serve(daemon, command);
    int closed = 0;
    if (daemon->collection != NULL) {
        session_unmount(daemon);
        collection_close(daemon->collection);
    } else {
        closed = single_close(daemon);
    }
    session_say_goodbye(daemon, closed);
    return result < 0 ? result : closed;
}

int main(int count, char **words)
{
    struct daemon daemon = {.state.folder = -1, .door = -1, .last_caller = -1, .block_size = 1};
    struct command command = {.ready = -1};
    mount_options_init(&daemon.options);
    int status = parse_command(count, words, &command, &daemon.options);
    if (status == GO_ON && !command.foreground) {
        status = fork_daemon(&command);
    }
    if (status != GO_ON) {
        return status;
    }
    heap_start_on_huge_page();
    daemon.log.image = command.image;
    return run(&daemon, &command) < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
