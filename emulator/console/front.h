/* The console as the run loop and the two front ends see it. Machines use only console.h. */
#ifndef EMULATOR_CONSOLE_FRONT_H
#define EMULATOR_CONSOLE_FRONT_H

#include <stdio.h>

#include "emulator/console/output/codes.h"
#include "emulator/console/shell/commands.h"
#include "emulator/console/shell/last_command.h"
#include "emulator/console/waiting.h"
#include "fslib/vintagefs.h"

enum console_rest {
    CONSOLE_AWAKE,
    CONSOLE_DOZING,   /* it seems to wait, but must run a little now and then in case it counts */
    CONSOLE_ASLEEP,   /* it polls, and repeats itself */
    CONSOLE_AWAITING, /* it is in a call that waits */
};

/* What the console asks of the run loop. */
struct console_host {
    void (*guest_waits)(void *context);
    void (*key_taken)(void *context, const char *last_command); /* may be NULL */
    void (*stop)(void *context);
    bool (*sleep)(void *context); /* until something happens; false if the run is over */
    void (*notice)(void *context, const char *line);
    void *context;
};

struct console {
    struct console_host host;
    struct screen screen;
    struct transcript transcript;
    struct codes codes;
    struct waiting waiting;
    enum console_rest rest; /* the run loop wakes it */

    struct keyboard keyboard;
    unsigned polls_past_key; /* that found the offered key and left it */
    struct keyboard answer;  /* to a start-up question, or a command; goes before the keyboard */
    const struct console_question *questions;
    uint32_t questions_answered; /* a bit for each row */
    bool has_looked_for_key;     /* since the boot */
    bool user_has_typed;
    bool ask_date;
    bool interactive;

    struct commands commands;
    struct last_command last_command;

    FILE *printer; /* or NULL */
    bool told_of_no_printer;
};

void console_init(struct console *console, const struct clock *clock, struct console_host host);
/* For a boot. Keys typed ahead are kept. */
void console_reset(struct console *console);
void console_free(struct console *console);
/* False while a script's keys are not for the guest: with -c, they are the commands' alone. */
bool console_takes_script(const struct console *console);

/* ---- Front ends ---- */

/* What a front end asks of the run loop. */
struct front_host {
    void (*quit)(void *context, const struct vfs_error *failure); /* NULL for none */
    void (*reset)(void *context);
    void (*sync)(void *context); /* the program is about to be stopped */
    /* An empty path empties the drive. */
    int (*change_disk)(void *context, unsigned drive, const char *path, struct vfs_error *error);
    void (*describe_drives)(void *context, char *text, size_t size);
    void *context;
    unsigned drives;
};

/* The start of each front end's own state. */
struct front {
    bool input_ended;
    /* Shows the guest's output. `pause` says why the guest is paused, or is NULL. Returns the
     * milliseconds after which it wants to be called again, or -1. */
    int (*show)(struct front *front, const char *pause);
    bool (*wants_input)(struct front *front);
    /* Standard input is readable. */
    void (*read)(struct front *front);
    void (*notice)(struct front *front, const char *line);
    void (*close)(struct front *front);
};

/* Both use standard input and output, and give NULL with errno set on failure. */
struct front *script_open(struct console *console, struct front_host host);
struct front *terminal_open(struct console *console, struct front_host host);

#endif
