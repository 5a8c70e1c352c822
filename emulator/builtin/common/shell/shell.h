/* What the three command interpreters share. */
#ifndef EMULATOR_BUILTIN_SHELL_H
#define EMULATOR_BUILTIN_SHELL_H

#include "emulator/builtin/common/machine/builtin.h"

enum { COMMAND_MAX_BYTES = 127 };

/* A table of these ends with a zeroed row. `tail` is what follows the command's name. */
struct command {
    const char *name;
    void (*run)(struct builtin *builtin, const char *tail);
};

/* Obeys a command of the table, or a bare "B:". False if `word` is neither. */
bool shell_obey(struct builtin *builtin, const struct command *commands,
                const struct typed_name *word, const char *tail);
struct name shell_resolve(const struct builtin *builtin, const struct typed_name *typed);
/* Skips separators, and reads the name that follows. */
struct typed_name shell_next_name(const char **text, const char *separators,
                                  const char *delimiters);
/* Gives a program its first two names, as control blocks. */
void shell_give_name(struct builtin *builtin, struct address block, const struct typed_name *name);
/* What went wrong, in a few words. NULL for success and for -ECANCELED. */
const char *shell_reason(int result);
/* Shows this on a line of its own; the command has failed. */
void shell_complain(struct builtin *builtin, const char *text);
/* Complains of a result's reason. True if there was nothing to show. */
bool shell_check(struct builtin *builtin, int result);
/* Shows a text file. A lone CR or LF ends a line too, and only `plain` controls are obeyed. */
int shell_type(struct builtin *builtin, const struct name *pattern, const char *plain);

/* ---- Batch files ---- */

/* Puts a text's lines before the commands that are waiting. `mark` and a digit stand for a
 * parameter, and two marks for one. -EINVAL for a mark before anything else, and -E2BIG for too
 * many commands or too long a one. */
int shell_queue(struct builtin *builtin, const char *text, char mark, const char *parameters);
/* Takes and shows the next of them. False if there is none, and the shell is at its prompt. */
bool shell_next_queued(struct builtin *builtin, struct line *line);

#endif
