/* A machine wires a CPU to devices. It is one folder and one row of the table in machine.c;
 * fslib/start/ knows which disks it boots.
 *
 * The run loop owns time: it calls run() for a slice, fires the timers that are due, paces the
 * guest and serves the user. A machine never sleeps or reads the host's input. It sleeps by asking
 * the console for a key: when the console finds that the guest only waits, it calls stop(), and
 * the loop rests until a key or a timer comes. A wait for the claim happens inside share_enter()
 * or a drive's write, so no instruction ever has to be undone. */
#ifndef EMULATOR_MACHINE_MACHINE_H
#define EMULATOR_MACHINE_MACHINE_H

#include "emulator/base/clock.h"
#include "emulator/base/drive.h"
#include "emulator/console/console.h"
#include "emulator/guest/share/share.h"

/* What every machine is given. All of it outlives the machine. */
struct machine_parts {
    struct clock *clock;
    struct console *console;
    struct drive *drives; /* DRIVE_SLOTS of them, in the user's order; some may be empty */
    struct share *share;
    const char *rom; /* the path of --rom, or NULL */
};

enum machine_state {
    MACHINE_RUNNING,
    MACHINE_HALTED, /* nothing happens before a timer or a key; with neither, the guest is dead */
    MACHINE_REBOOT, /* the guest asked for a reset */
    MACHINE_FAILED, /* the error says why; the emulator ends with it */
};

struct machine_type {
    const char *name;
    bool builtin;       /* one of our own systems, named by --builtin rather than --machine */
    bool drive_numbers; /* the guest calls its drives 0, 1... rather than A, B... */
    bool takes_rom;     /* from --rom */
    bool takes_hard_disks;
    bool takes_all_slots; /* otherwise the drives past DRIVE_COUNT stay empty */

    /* Sets the clock's cycles and hz, and the console's keys and questions. NULL: no memory. */
    void *(*create)(const struct machine_parts *parts);
    /* Boots from the first drive; also called after create(). By then every timer is cancelled,
     * the screen is clear, and the share has forgotten the system. */
    int (*reset)(void *machine, struct vfs_error *error);
    /* Runs for about that many cycles, or until stop(). */
    enum machine_state (*run)(void *machine, uint64_t cycles, struct vfs_error *error);
    /* Makes run() return after the current instruction. May also be called outside run(). */
    void (*stop)(void *machine);
    /* Optional: copies video memory to the console's screen, just before that is shown. */
    void (*draw)(void *machine);
    void (*destroy)(void *machine);
};

static inline unsigned machine_drives(const struct machine_type *type)
{
    return type->takes_all_slots ? DRIVE_SLOTS : DRIVE_COUNT;
}

struct machine_choice {
    const char *machine; /* --machine, or NULL */
    bool builtin;        /* --builtin */
    const char *system;  /* its value, or NULL */
    const char *rom;     /* --rom, or NULL */
};

/* NULL if there is none of that name and kind. */
const struct machine_type *machine_named(const char *name, bool builtin);
/* "model4, mostek or pc", for a line about a wrong name. */
void machine_list(bool builtin, struct vfs_error *list);
/* The machine for the first disk, or NULL with the reason. If a built-in system is chosen in place
 * of the disk's own, the error says why; otherwise it is empty. */
const struct machine_type *machine_choose(const struct machine_choice *choice, struct drive *drive,
                                          struct vfs_error *error);

#endif
