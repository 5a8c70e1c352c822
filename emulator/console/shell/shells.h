/* What the shells of CP/M, M/OS-80 and DOS print. They have no call that marks the prompt, and
 * most have no result for a command, so their words are all that there is to go by. */
#ifndef EMULATOR_CONSOLE_SHELL_SHELLS_H
#define EMULATOR_CONSOLE_SHELL_SHELLS_H

#include <stdbool.h>

/* The last character of a line such as "A>", "3B>", "A:" or "A."; 0 if it is no prompt. */
char shells_prompt_mark(const char *line);
/* Whether the last line of a command's output says that it failed. */
bool shells_complain(const char *line, const char *command);

#endif
