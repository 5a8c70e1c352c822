#include "emulator/probe.h"

#include <limits.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "emulator/console/ascii.h"

enum { ANSWERS = 0, IGNORES = 3 }; /* the copy's exit status */

enum { SLICE_MICROSECONDS = 10000, SLICES_FOR_A_KEY = 100, POLLS_PAST_A_KEY = 100 };

static void answers(void *context)
{
    (void)context;
    _exit(ANSWERS);
}

static bool answers_by_sleeping(void *context)
{
    (void)context;
    _exit(ANSWERS);
}

static void do_nothing(void *context)
{
    (void)context;
}

/* The copy ends before it uses a disk. It could not reach one anyway. */
static bool cut_off(struct emulator *emulator)
{
    emulator->share.host.disk_used = answers;
    emulator->console.host.sleep = answers_by_sleeping;
    emulator->console.host.guest_waits = do_nothing;
    emulator->console.commands.stage = COMMANDS_UNUSED;
    return close_range(0, UINT_MAX, 0) == 0 && setrlimit(RLIMIT_NOFILE, &(struct rlimit){0}) == 0;
}

/* True if the guest polls on as before, whether it takes the key or leaves it lying. */
static bool ignores(struct emulator *emulator, int key)
{
    struct console *console = &emulator->console;
    uint64_t deeds = console->waiting.deeds;
    keyboard_add(&console->keyboard, key, KEY_SCRIPTED);
    for (unsigned slice = 0; slice < SLICES_FOR_A_KEY; slice++) {
        struct vfs_error error = {""};
        console->rest = CONSOLE_AWAKE;
        clock_fire_due(&emulator->clock);
        uint64_t cycles = clock_microseconds(&emulator->clock, SLICE_MICROSECONDS);
        if (emulator->type->run(emulator->machine, cycles, &error) != MACHINE_RUNNING ||
            console->waiting.deeds != deeds || console->rest == CONSOLE_AWAITING) {
            return false;
        }
        if (console->rest == CONSOLE_ASLEEP || console->polls_past_key > POLLS_PAST_A_KEY) {
            return true;
        }
    }
    return false;
}

static const struct screen *drawn(struct emulator *emulator)
{
    if (emulator->type->draw) {
        emulator->type->draw(emulator->machine);
    }
    return &emulator->console.screen;
}

/* Control keys are left out, since they may stop or pause any program. */
static bool ignores_all(struct emulator *emulator)
{
    struct screen before = *drawn(emulator);
    bool ignored = true;
    for (int key = ' '; key < ASCII_DELETE && ignored; key++) {
        ignored = ignores(emulator, key);
    }
    ignored = ignored && ignores(emulator, '\r') && ignores(emulator, ASCII_ESCAPE);
    for (int key = CONSOLE_UP; key < CONSOLE_KEY_LIMIT && ignored; key++) {
        ignored =
            emulator->console.keyboard.serial || key == CONSOLE_BREAK || ignores(emulator, key);
    }
    return ignored && memcmp(before.cells, drawn(emulator)->cells, sizeof before.cells) == 0;
}

bool probe_ignores_keys(struct emulator *emulator)
{
    pid_t copy = fork();
    if (copy == 0) {
        _exit(cut_off(emulator) && ignores_all(emulator) ? IGNORES : ANSWERS);
    }
    int status = 0;
    return copy > 0 && waitpid(copy, &status, 0) == copy && WIFEXITED(status) &&
           WEXITSTATUS(status) == IGNORES;
}
