/* -c: types each command at the shell's prompt, and picks its output from what the guest prints. */
#ifndef EMULATOR_CONSOLE_SHELL_COMMANDS_H
#define EMULATOR_CONSOLE_SHELL_COMMANDS_H

#include "emulator/console/keyboard.h"
#include "emulator/console/output/transcript.h"

enum commands_stage {
    COMMANDS_UNUSED,
    COMMANDS_STARTING, /* the system has not yet reached its prompt */
    COMMANDS_TYPING,
    COMMANDS_RUNNING,
    COMMANDS_DONE, /* from here on the run is over */
    COMMANDS_FAILED,
    COMMANDS_TOO_LONG, /* the shell took only a part of the line, which was not entered */
};

/* A zeroed struct has no commands. */
struct commands {
    enum commands_stage stage;
    const char *const *lines; /* the one under way, and those after it, up to a NULL */
    bool failed;
    bool wants_keys; /* the command has waited for one */

    bool reports_prompts; /* the system does; otherwise they are known by their look */
    bool at_prompt;
    const char *heading;
    char prompt_mark; /* how the first prompt ended */

    size_t ready;     /* this much of the transcript's unsent text is the commands' output */
    bool in_line;     /* which so far ends within a line */
    bool after_enter; /* the line feed that echoes it is still to come */
    char last_line[TRANSCRIPT_LINE_MAX]; /* that was not blank */
};

void commands_start(struct commands *commands, const char *const *lines);
/* The guest waits, and `keys` is empty: adds the next command to them if it is time to. */
void commands_serve(struct commands *commands, struct transcript *transcript,
                    struct keyboard *keys);
/* Drops from the unsent text what is no command's output. Returns how much of the rest may be sent
 * now; the caller removes that much. With `all`, nothing is kept back in case it is a prompt. */
size_t commands_take_output(struct commands *commands, struct transcript *transcript, bool all);

#endif
