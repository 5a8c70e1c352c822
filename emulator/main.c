/* vintage-emu: boots a disk image while the host goes on using it. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "emulator/console/signals.h"
#include "emulator/disks.h"
#include "emulator/emulator.h"
#include "fslib/base/error.h"

static const struct machine_type *load_disks(struct emulator *emulator, struct vfs_error *error)
{
    const struct options *options = emulator->options;
    struct vfs_error first_unknown = {""};
    for (unsigned drive = 0; drive < options->disk_count; drive++) {
        struct vfs_volume *volume;
        struct vfs_error why = {""};
        if (disks_open(options, options->disks[drive], emulator->drives, drive, &volume, &why) <
            0) {
            *error = why;
            return NULL;
        }
        drive_insert(&emulator->drives[drive], volume);
        if (drive == 0) {
            first_unknown = why;
        }
    }
    struct vfs_error why;
    struct vfs_info info;
    const struct machine_type *type = machine_choose(&options->choice, emulator->drives, &why);
    bool unknown = drive_info(emulator->drives, &info) && info.format.family == VFS_NO_FAMILY;
    if (unknown && (type == NULL || type->builtin)) {
        *error = first_unknown;
        return NULL;
    }
    const struct drive *hard = drive_hard(emulator->drives, 0);
    if (type && hard && !type->takes_hard_disks) {
        return FAIL(error, NULL,
                    "%s: a hard disk needs LS-DOS 6 or LDOS 5 for the Model III, in its first "
                    "partition or on a floppy that is given before it",
                    options->disks[hard - emulator->drives].path);
    }
    if (type == NULL) {
        error_set(error, "%s: %s", options->disks[0].path, why.text);
    } else if (why.text[0] != '\0') {
        error_set(&why, "%s: %s; starting the built-in %s", options->disks[0].path, why.text,
                  type->name);
        emulator->first_notice = why;
    }
    return type;
}

static int open_printer(struct emulator *emulator, struct vfs_error *error)
{
    const char *path = emulator->options->printer;
    if (path == NULL) {
        return 0;
    }
    if (disks_hold(emulator->drives, DRIVE_COUNT, path)) {
        return FAIL(error, -EINVAL, "%s: this is a disk; give --printer another file", path);
    }
    emulator->console.printer = fopen(path, "ae");
    if (emulator->console.printer == NULL) {
        return FAIL(error, -EIO, "%s: cannot print to it: %s", path, strerror(errno));
    }
    return 0;
}

static void close_files(struct emulator *emulator, struct vfs_error *error)
{
    FILE *printer = emulator->console.printer;
    if (printer && (ferror(printer) | fclose(printer))) {
        error_set(error, "%s: printer output was lost; is there room for it?",
                  emulator->options->printer);
    }
    for (unsigned number = 0; number < DRIVE_COUNT; number++) {
        struct drive *drive = &emulator->drives[number];
        struct vfs_info info;
        if (drive_info(drive, &info) && vfs_sync(drive->volume) < 0) {
            error_set(error, "%s: %s", info.path, vfs_last_error(drive->volume));
        }
        drive_insert(drive, NULL);
    }
    if (emulator->share.lost_a_commit && error->text[0] == '\0') {
        error_set(error, "some of the guest's writes did not reach the image; check its files");
    }
    console_free(&emulator->console);
}

/* Otherwise an image could be opened as standard output, and get the guest's text. */
static void fill_closed_descriptors(void)
{
    int descriptor;
    do {
        descriptor = open("/dev/null", O_RDWR);
    } while (descriptor >= 0 && descriptor <= STDERR_FILENO);
    if (descriptor >= 0) {
        close(descriptor);
    }
}

static void run(struct emulator *emulator)
{
    struct vfs_error *error = &emulator->failure;
    emulator->signal_descriptor = signals_catch(emulator->options->timeout_seconds);
    if (emulator->signal_descriptor < 0) {
        error_set(error, "cannot start: %s", strerror(-emulator->signal_descriptor));
        return;
    }
    const struct machine_type *type = load_disks(emulator, error);
    if (type && open_printer(emulator, error) == 0) {
        bool on_terminal = isatty(STDIN_FILENO) && isatty(STDOUT_FILENO);
        emulator_run(emulator, type, on_terminal && emulator->options->command_count == 0);
    }
}

int main(int count, char **words)
{
    struct options options;
    int status = options_parse(&options, count, words);
    if (status != OPTIONS_RUN) {
        return status;
    }
    struct emulator emulator;
    fill_closed_descriptors();
    emulator_init(&emulator, &options);
    run(&emulator);
    int ending = signals_ending();
    close_files(&emulator, &emulator.failure);

    bool failed = emulator.failure.text[0] != '\0';
    if (failed) {
        fprintf(stderr, "vintage-emu: %s\n", emulator.failure.text);
    }
    if (ending == SIGALRM) {
        fprintf(stderr, "vintage-emu: %s: gave up after %g seconds; --timeout sets how long\n",
                options.disks[0].path, options.timeout_seconds);
        return EXIT_TIMEOUT;
    }
    if (ending != 0) {
        signal(ending, SIG_DFL);
        raise(ending);
    }
    return failed || ending != 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
