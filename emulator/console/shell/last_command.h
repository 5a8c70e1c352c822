/* The line that was last typed at the system's prompt, which names what the guest is doing. */
#ifndef EMULATOR_CONSOLE_SHELL_LAST_COMMAND_H
#define EMULATOR_CONSOLE_SHELL_LAST_COMMAND_H

enum { LAST_COMMAND_BYTES = 80 };

/* A zeroed struct knows of none. */
struct last_command {
    enum { LAST_COMMAND_RUNNING, LAST_COMMAND_PROMPTED, LAST_COMMAND_TYPING } stage;
    char text[LAST_COMMAND_BYTES];
};

void last_command_prompt(struct last_command *command);
/* Output between the prompt and a key comes from a batch file, whose programs may read keys. */
void last_command_output(struct last_command *command);
void last_command_key(struct last_command *command, int key);

#endif
