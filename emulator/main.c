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
#include "fslib/base/heap.h"

/* After a success, `why` is empty unless the disk has no filesystem that we know. */
static int load_disk(struct emulator *emulator, unsigned drive, struct vfs_error *why)
{
    const struct options *options = emulator->options;
    struct vfs_volume *volume;
    int result = disks_open(options, options->disks[drive], emulator->drives, drive, &volume, why);
    if (result < 0) {
        emulator->failure = *why;
        return result;
    }
    drive_insert(&emulator->drives[drive], volume);
    return 0;
}

/* The machine that it is for, or NULL. */
static const struct machine_type *load_first_disk(struct emulator *emulator)
{
    const struct options *options = emulator->options;
    struct vfs_error why_unknown = {""};
    if (load_disk(emulator, 0, &why_unknown) < 0) {
        return NULL;
    }
    struct vfs_error why;
    struct vfs_info info;
    const struct machine_type *type = machine_choose(&options->choice, emulator->drives, &why);
    bool unknown = drive_info(emulator->drives, &info) && info.format.family == VFS_NO_FAMILY;
    if (unknown && (type == NULL || type->builtin)) {
        emulator->failure = why_unknown;
        return NULL;
    }
    if (type == NULL) {
        error_set(&emulator->failure, "%s: %s", options->disks[0].path, why.text);
    } else if (why.text[0] != '\0') {
        error_set(&emulator->first_notice, "%s: %s; starting the built-in %s",
                  options->disks[0].path, why.text, type->name);
    }
    return type;
}

static int load_other_disks(struct emulator *emulator, const struct machine_type *type)
{
    const struct options *options = emulator->options;
    for (unsigned drive = 0; drive < options->disk_count; drive++) {
        int result = drive > 0 ? load_disk(emulator, drive, &(struct vfs_error){""}) : 0;
        if (result == 0) {
            result = disks_check_kind(type, emulator->drives[drive].is_hard,
                                      options->disks[drive].path, &emulator->failure);
        }
        if (result < 0) {
            return result;
        }
    }
    return 0;
}

static int open_printer(struct emulator *emulator, struct vfs_error *error)
{
    const char *path = emulator->options->printer;
    if (path == NULL) {
        return 0;
    }
    if (disks_hold(emulator->drives, DRIVE_SLOTS, path)) {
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
    for (unsigned number = 0; number < DRIVE_SLOTS; number++) {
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

/* Returns the exit status, but for what emulator->failure and the signals say. */
static int run(struct emulator *emulator)
{
    const struct options *options = emulator->options;
    struct vfs_error *error = &emulator->failure;
    emulator->signal_descriptor = signals_catch(options->timeout_seconds);
    if (emulator->signal_descriptor < 0) {
        return FAIL(error, EXIT_FAILURE, "cannot start: %s",
                    strerror(-emulator->signal_descriptor));
    }
    const struct machine_type *type = load_first_disk(emulator);
    if (type && options->disk_count > machine_drives(type)) {
        return options_refuse_disk(options->disks[machine_drives(type)].path, machine_drives(type));
    }
    if (type == NULL || load_other_disks(emulator, type) < 0 || open_printer(emulator, error) < 0) {
        return EXIT_FAILURE;
    }
    bool on_terminal = isatty(STDIN_FILENO) && isatty(STDOUT_FILENO);
    emulator_run(emulator, type, on_terminal && options->command_count == 0);
    return EXIT_SUCCESS;
}

int main(int count, char **words)
{
    heap_start_on_huge_page();
    struct options options;
    int status = options_parse(&options, count, words);
    if (status != OPTIONS_RUN) {
        return status;
    }
    struct emulator emulator;
    fill_closed_descriptors();
    emulator_init(&emulator, &options);
    status = run(&emulator);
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
    return failed || ending != 0 ? EXIT_FAILURE : status;
}
