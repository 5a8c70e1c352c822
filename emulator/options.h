/* The command line of vintage-emu. */
#ifndef EMULATOR_OPTIONS_H
#define EMULATOR_OPTIONS_H

#include "emulator/machine/machine.h"

enum { EXIT_USAGE = 2, EXIT_TIMEOUT = 124, OPTIONS_RUN = -1 };

enum { OPTIONS_MOST_COMMANDS = 256 };

enum speed { SPEED_USUAL, SPEED_REAL, SPEED_MAX };

struct disk_option {
    const char *path;
    const char *format; /* or NULL */
};

struct options {
    struct disk_option disks[DRIVE_SLOTS];
    unsigned disk_count;
    struct machine_choice choice;
    const char *commands[OPTIONS_MOST_COMMANDS + 1]; /* up to a NULL */
    unsigned command_count;
    const char *diskdefs;
    const char *printer;
    enum speed speed;
    double timeout_seconds; /* 0 for none */
    bool read_only;
    bool force;
    bool no_history;
    bool ask_date;
};

/* OPTIONS_RUN, or the exit status after printing the help, the version or what is wrong. */
int options_parse(struct options *options, int count, char **words);
/* Prints that the machine has no drive for this disk. Returns the exit status. */
int options_refuse_disk(const char *path, unsigned drives);

#endif
