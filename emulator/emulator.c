#include "emulator/emulator.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "emulator/console/signals.h"
#include "emulator/disks.h"
#include "emulator/probe.h"
#include "fslib/base/bytes.h"
#include "fslib/base/error.h"
#include "fslib/base/host_time.h"

enum {
    FOR_EVER = -1,
    SLICE_MICROSECONDS = 10000,
    SERVE_MICROSECONDS = 20000, /* between two looks at the user, while the guest is busy */
    /* A waiting guest gets its clock ticks in batches, since waking up is what costs. */
    REST_MILLISECONDS = 100,
    LONGEST_REST_MILLISECONDS = 60000,
    LONGEST_LOAD_SECONDS = 3, /* of the guest's time */
};

static void stop_machine(void *context)
{
    struct emulator *emulator = context;
    if (emulator->machine) {
        emulator->type->stop(emulator->machine);
    }
}

static void quit(void *context, const struct vfs_error *failure)
{
    struct emulator *emulator = context;
    if (failure && emulator->failure.text[0] == '\0') {
        emulator->failure = *failure;
    }
    emulator->over = true;
}

static void fail_with_first_disk(struct emulator *emulator, struct vfs_error *error)
{
    error_set(error, "%s: %s", emulator->options->disks[0].path, error->text);
    quit(emulator, error);
}

/* ---- Serving the user ---- */

static bool goes_on(struct emulator *emulator)
{
    emulator->over |= signals_ending() != 0;
    return !emulator->over && !emulator->reset_due;
}

/* Shows the output, and waits at most that long for input or a signal. */
static void serve(struct emulator *emulator, int milliseconds, const char *pause)
{
    struct front *front = emulator->front;
    if (emulator->console.interactive && emulator->type->draw) {
        emulator->type->draw(emulator->machine);
    }
    if (emulator->console.printer) {
        fflush(emulator->console.printer);
    }
    milliseconds = host_time_sooner(milliseconds, front->show(front, pause));
    int sync_due = share_sync(&emulator->share, false);
    /* A sync that is still due has just failed. */
    milliseconds = host_time_sooner(milliseconds, sync_due == 0 ? REST_MILLISECONDS : sync_due);

    struct pollfd events[] = {
        {.fd = front->wants_input(front) ? STDIN_FILENO : -1, .events = POLLIN},
        {.fd = emulator->signal_descriptor, .events = POLLIN},
    };
    poll(events, COUNT_OF(events), goes_on(emulator) ? milliseconds : 0);
    if (events[0].revents) {
        front->read(front);
    }
    if (events[1].revents) {
        signals_drain();
    }
    emulator->served_at = host_time_steady();
}

/* Whether the guest will get no more keys than it has. */
static bool input_is_over(const struct emulator *emulator)
{
    return emulator->front->input_ended || !console_takes_script(&emulator->console);
}

static void end_with_input(struct emulator *emulator)
{
    const struct commands *commands = &emulator->console.commands;
    const char *line = emulator->console.transcript.line;
    struct vfs_error error = {""};
    if (commands->stage == COMMANDS_STARTING) {
        error_set(
            &error,
            "it waits for a key%s%s%s before any prompt that -c knows; give it a script instead",
            *line ? " at \"" : "", line, *line ? "\"" : "");
    } else if (commands->stage == COMMANDS_RUNNING) {
        error_set(&error, "\"%s\" waits for a key, and standard input has ended", *commands->lines);
    } else if (commands->stage == COMMANDS_FAILED) {
        error_set(&error, "\"%s\" failed", *commands->lines);
    } else if (commands->stage == COMMANDS_TOO_LONG) {
        error_set(&error, "\"%s\" is too long for its system, and was not run", *commands->lines);
    } else {
        quit(emulator, NULL);
        return;
    }
    fail_with_first_disk(emulator, &error);
}

/* Whether the guest only seems to wait. Once is enough to ask, until it does something. */
static bool loops_for_ever(struct emulator *emulator)
{
    const struct console *console = &emulator->console;
    if (console->rest != CONSOLE_ASLEEP || waiting_is_tight(&console->waiting)) {
        return false;
    }
    if (emulator->endless_since != console->waiting.deeds && probe_ignores_keys(emulator)) {
        if (emulator->endless_since == 0) {
            console_notice(&emulator->console,
                           "the input has ended, but the guest is in a loop that no key ends");
        }
        emulator->endless_since = console->waiting.deeds;
    }
    return emulator->endless_since == console->waiting.deeds;
}

static void sleep_until_key(struct emulator *emulator, int milliseconds)
{
    if (console_takes_script(&emulator->console) &&
        keyboard_count(&emulator->console.keyboard) > 0) {
        return;
    }
    if (input_is_over(emulator)) {
        end_with_input(emulator);
    } else {
        serve(emulator, milliseconds, NULL);
    }
}

/* ---- Keeping time ---- */

/* Unless the user asked for the real speed, nobody wants to watch a system load. */
static bool is_loading(const struct emulator *emulator)
{
    const struct clock *clock = &emulator->clock;
    return emulator->options->speed == SPEED_USUAL && !emulator->console.has_looked_for_key &&
           clock_now(clock) - emulator->boot_cycle < LONGEST_LOAD_SECONDS * clock->hz;
}

static void measure_lead(struct emulator *emulator)
{
    const struct clock *clock = &emulator->clock;
    int64_t now = host_time_steady();
    uint64_t cycles = clock_now(clock) - emulator->measured_cycle;
    uint64_t microseconds = cycles * 1000000 / clock->hz;
    /* Disks are instant, so time spent in a disk call, as for an index pulse, is not waited out. */
    bool is_paced =
        emulator->real_speed && share_depth(&emulator->share) == 0 && !is_loading(emulator);
    int64_t most = emulator->lead > 0 ? emulator->lead : 0;
    emulator->lead += (int64_t)microseconds - (now - emulator->measured_at);
    emulator->measured_cycle += clock_microseconds(clock, microseconds);
    emulator->measured_at = now;
    if (!is_paced && emulator->lead > most) {
        emulator->lead = most;
    }
}

static uint64_t cycles_to_timer(const struct clock *clock)
{
    uint64_t next = clock_next(clock);
    return next > clock_now(clock) ? next - clock_now(clock) : 0;
}

/* Moves the guest's time towards the host's. True if that brings it to a timer. */
static bool skip_lost_time(struct emulator *emulator)
{
    struct clock *clock = &emulator->clock;
    measure_lead(emulator);
    uint64_t lost = clock_microseconds(clock, emulator->lead < 0 ? -emulator->lead : 0);
    uint64_t to_timer = cycles_to_timer(clock);
    clock->skipped += lost < to_timer ? lost : to_timer;
    measure_lead(emulator);
    return lost >= to_timer;
}

static int rest_milliseconds(const struct emulator *emulator)
{
    const struct clock *clock = &emulator->clock;
    if (emulator->console.rest == CONSOLE_DOZING) {
        return REST_MILLISECONDS;
    }
    if (clock_next(clock) == CLOCK_NEVER) {
        return FOR_EVER;
    }
    uint64_t to_timer = cycles_to_timer(clock) / clock_microseconds(clock, 1000) + 1;
    return (int)min_size(max_size(to_timer, REST_MILLISECONDS), LONGEST_REST_MILLISECONDS);
}

static void rest(struct emulator *emulator)
{
    const struct console *console = &emulator->console;
    bool is_over = input_is_over(emulator);
    if (is_over && console->rest == CONSOLE_DOZING && waiting_in_doubt(&console->waiting)) {
        return;
    }
    if (is_over && !loops_for_ever(emulator)) {
        sleep_until_key(emulator, 0);
    } else if (!skip_lost_time(emulator)) {
        if (is_over || keyboard_count(&console->keyboard) == 0) {
            serve(emulator, rest_milliseconds(emulator), NULL);
        }
        skip_lost_time(emulator);
    }
}

static void pace(struct emulator *emulator)
{
    measure_lead(emulator);
    if (emulator->lead >= SERVE_MICROSECONDS) {
        serve(emulator, (int)min_size(emulator->lead / 1000, LONGEST_REST_MILLISECONDS), NULL);
    } else if (emulator->measured_at - emulator->served_at >= SERVE_MICROSECONDS) {
        serve(emulator, 0, NULL);
    }
}

/* ---- What the console, the sharing layer and the front end ask for ---- */

static void notice(void *context, const char *line)
{
    struct emulator *emulator = context;
    if (emulator->front) {
        emulator->front->notice(emulator->front, line);
    } else {
        fprintf(stderr, "vintage-emu: %s\n", line);
    }
}

/* What the guest writes between two keys is one step of a disk's history. */
static void start_step(void *context, const char *command)
{
    struct emulator *emulator = context;
    char name[VFS_VALUE_MAX];
    snprintf(name, sizeof name, "vintage-emu%s%s", command[0] != '\0' ? ": " : "", command);
    for (unsigned drive = 0; drive < DRIVE_SLOTS; drive++) {
        if (emulator->drives[drive].volume != NULL) {
            vfs_start_step(emulator->drives[drive].volume, name);
        }
    }
}

static void guest_waits(void *context)
{
    struct emulator *emulator = context;
    if (emulator->console.codes.addressed) {
        emulator->console.codes.addressed = false;
        share_guest_draws(&emulator->share);
    }
    share_guest_waits(&emulator->share);
}

static void disk_used(void *context)
{
    console_busy(&((struct emulator *)context)->console);
}

static bool sleep_in_host_code(void *context)
{
    struct emulator *emulator = context;
    sleep_until_key(emulator, FOR_EVER);
    skip_lost_time(emulator);
    return goes_on(emulator);
}

static bool pause_for_claim(void *context, const char *reason, int milliseconds)
{
    struct emulator *emulator = context;
    emulator->waits_for_claim = true;
    serve(emulator, milliseconds, reason);
    emulator->waits_for_claim = false;
    if (!goes_on(emulator)) {
        stop_machine(emulator);
    }
    return goes_on(emulator);
}

static void request_reset(void *context)
{
    ((struct emulator *)context)->reset_due = true;
}

static void sync_now(void *context)
{
    share_sync(&((struct emulator *)context)->share, true);
}

static int change_disk(void *context, unsigned drive, const char *path, struct vfs_error *error)
{
    struct emulator *emulator = context;
    struct vfs_volume *volume = NULL;
    if (path[0] != '\0') {
        int result = disks_open(emulator->options, (struct disk_option){.path = path},
                                emulator->drives, drive, &volume, error);
        if (result < 0) {
            return result;
        }
    }
    int result = disks_check_change(emulator->type, emulator->drives, drive, volume, path, error);
    if (result == 0 &&
        (emulator->waits_for_claim || share_change_disk(&emulator->share, drive, volume) < 0)) {
        result =
            FAIL(error, -EBUSY, "the guest is writing; let it close its files first, or reset it");
    }
    if (result < 0 && volume) {
        vfs_close(volume);
    }
    return result;
}

static void describe_drives(void *context, char *text, size_t size)
{
    struct emulator *emulator = context;
    disks_describe(emulator->drives, emulator->type->drive_numbers, text, size);
}

/* ---- The loop ---- */

static void boot(struct emulator *emulator)
{
    struct vfs_error error = {""};
    emulator->reset_due = false;
    emulator->clock.timers = NULL;
    share_reset(&emulator->share);
    console_reset(&emulator->console);
    for (unsigned drive = 0; drive < DRIVE_SLOTS; drive++) {
        emulator->drives[drive].cylinder = 0;
    }
    if (emulator->drives[0].volume == NULL) {
        error_set(&error, "the first drive is empty, so there is nothing to boot");
        quit(emulator, &error);
    } else if (emulator->type->reset(emulator->machine, &error) < 0) {
        fail_with_first_disk(emulator, &error);
    }
    emulator->lead = 0;
    emulator->measured_at = host_time_steady();
    emulator->measured_cycle = clock_now(&emulator->clock);
    emulator->boot_cycle = emulator->measured_cycle;
    emulator->served_at = emulator->measured_at;
}

static void wait_in_halt(struct emulator *emulator)
{
    struct clock *clock = &emulator->clock;
    if (clock_next(clock) != CLOCK_NEVER) {
        clock->skipped += cycles_to_timer(clock);
    } else if (emulator->console.interactive) {
        share_guest_waits(&emulator->share);
        serve(emulator, FOR_EVER, "the guest has halted; Ctrl-] r resets it, Ctrl-] q quits");
    } else {
        struct vfs_error error = {"the guest has halted, and nothing can wake it"};
        fail_with_first_disk(emulator, &error);
    }
}

static void run_slice(struct emulator *emulator)
{
    struct clock *clock = &emulator->clock;
    clock_fire_due(clock);
    uint64_t cycles = clock_microseconds(clock, SLICE_MICROSECONDS);
    cycles = cycles < cycles_to_timer(clock) ? cycles : cycles_to_timer(clock);
    struct vfs_error error;
    error.text[0] = '\0';
    emulator->console.rest = CONSOLE_AWAKE;
    clock->slice_end = clock_now(clock) + cycles;
    enum machine_state state = emulator->type->run(emulator->machine, cycles, &error);
    clock->slice_end = 0;

    if (!goes_on(emulator)) {
        return;
    }
    if (state == MACHINE_FAILED) {
        fail_with_first_disk(emulator, &error);
    } else if (state == MACHINE_REBOOT) {
        share_abandon_calls(&emulator->share);
        emulator->reset_due = true;
        serve(emulator, 0, NULL);
    } else if (emulator->console.commands.stage >= COMMANDS_DONE) {
        end_with_input(emulator);
    } else if (emulator->console.rest != CONSOLE_AWAKE) {
        rest(emulator);
    } else if (state == MACHINE_HALTED) {
        wait_in_halt(emulator);
    }
    pace(emulator);
}

void emulator_init(struct emulator *emulator, const struct options *options)
{
    memset(emulator, 0, sizeof *emulator);
    emulator->options = options;
    emulator->signal_descriptor = -1;
    emulator->clock = (struct clock){.end_slice = stop_machine, .context = emulator};
    console_init(&emulator->console, &emulator->clock,
                 (struct console_host){.guest_waits = guest_waits,
                                       .key_taken = start_step,
                                       .stop = stop_machine,
                                       .sleep = sleep_in_host_code,
                                       .notice = notice,
                                       .context = emulator});
    emulator->console.ask_date = options->ask_date;
    if (options->command_count > 0) {
        commands_start(&emulator->console.commands, options->commands);
    }
    share_init(&emulator->share, emulator->drives,
               (struct share_host){pause_for_claim, notice, disk_used, emulator, &emulator->clock});
    emulator->parts = (struct machine_parts){&emulator->clock, &emulator->console, emulator->drives,
                                             &emulator->share, options->choice.rom};
}

void emulator_run(struct emulator *emulator, const struct machine_type *type, bool interactive)
{
    enum speed speed = emulator->options->speed;
    struct front_host host = {quit,     request_reset,       sync_now, change_disk, describe_drives,
                              emulator, machine_drives(type)};
    emulator->real_speed = speed == SPEED_REAL || (speed == SPEED_USUAL && interactive);
    emulator->console.interactive = interactive;
    emulator->type = type;
    emulator->machine = type->create(&emulator->parts);
    if (emulator->machine) {
        emulator->front = (interactive ? terminal_open : script_open)(&emulator->console, host);
    }
    if (emulator->front == NULL) {
        error_set(&emulator->failure, "cannot start: %s", strerror(errno));
        emulator->over = true;
    } else if (emulator->first_notice.text[0] != '\0') {
        notice(emulator, emulator->first_notice.text);
    }

    emulator->reset_due = true;
    while (!emulator->over) {
        if (emulator->reset_due) {
            boot(emulator);
        } else {
            run_slice(emulator);
        }
    }

    share_reset(&emulator->share);
    if (emulator->front) {
        emulator->front->close(emulator->front);
        emulator->front = NULL;
    }
    if (emulator->machine) {
        type->destroy(emulator->machine);
        emulator->machine = NULL;
    }
}
