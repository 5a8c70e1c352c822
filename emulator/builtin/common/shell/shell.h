/* What the command interpreters share. LS-DOS has another syntax, and reads and prints through
 * devices that a program may replace, so it has its own. */
#ifndef EMULATOR_BUILTIN_COMMON_SHELL_SHELL_H
#define EMULATOR_BUILTIN_COMMON_SHELL_SHELL_H

#include "emulator/builtin/common/machine/builtin.h"

enum { COMMAND_MAX_BYTES = 127 };

/* A table of these ends with a zeroed row. `tail` is what follows the command's name. */
struct command {
    const char *name;
    void (*run)(struct builtin *builtin, const char *tail);
};

struct command_line {
    const char *text;
    struct typed_name word; /* the first */
    const char *tail;
};

struct shell {
    const struct command *commands;
    /* Starts the program or batch file that any other word names. */
    int (*run)(struct builtin *builtin, const struct command_line *line);
    /* Complains after that has given -ENOENT. */
    void (*refuse)(struct builtin *builtin, const struct command_line *line);
};

/* ---- The loop ---- */

/* Takes back a program's choice of drive and user. */
void shell_resume(struct builtin *builtin);
/* Shows a prompt, and takes the next command: the batch's, or else what `read` gives. False if that
 * fails, as after Ctrl-C, which also resets the drives. */
bool shell_prompt(struct builtin *builtin, const char *prompt, struct line *line,
                  int (*read)(struct builtin *builtin, struct line *line));
/* Obeys a bare "B:", a command of the table, or a program's name. */
void shell_obey(struct builtin *builtin, const struct shell *shell,
                const struct command_line *line);
/* False if the word is not in the table. */
bool shell_try(struct builtin *builtin, const struct command *commands,
               const struct command_line *line);
/* Makes them the prompt's, unless the drive is empty. */
void shell_select(struct builtin *builtin, unsigned drive, unsigned user);

/* ---- Names ---- */

/* Skips separators, and reads the name that follows. */
struct typed_name shell_next_name(const char **text, const char *separators,
                                  const char *delimiters);
struct name shell_resolve(const struct builtin *builtin, const struct typed_name *typed);
/* Puts a name in a program's control block. */
void shell_give_name(struct builtin *builtin, struct address block, const struct typed_name *name);
/* Finds a file to read among the user's own and the public ones, and leaves that user in `name`. */
int shell_find(struct builtin *builtin, struct name *name, struct vfs_file *file);
/* The same for a program or batch file, on a second drive too unless the word names one. */
int shell_find_program(struct builtin *builtin, const struct typed_name *word, const char *type,
                       unsigned second_drive, struct name *name, struct vfs_file *file);

/* ---- Output ---- */

/* Shows this on a line of its own; the command has failed. */
void shell_complain(struct builtin *builtin, const char *text);
/* Complains of a failure, unless the user or the emulator's end caused it. True for success. */
bool shell_check(struct builtin *builtin, int result);
/* Shows the first match as text. A lone CR or LF ends a line too, and only `plain` controls are
 * obeyed. */
int shell_type(struct builtin *builtin, const struct name *pattern, const char *plain);

/* ---- batch.c ---- */

/* Puts a text's lines before the commands that are waiting. `mark` and a digit stand for a
 * parameter, and two marks for one. -EINVAL for a mark before anything else, and -E2BIG for too
 * many commands or too long a one. */
int batch_add(struct builtin *builtin, const char *text, char mark, const char *parameters);
/* The same for a file, whose lines may take the place of those commands instead. */
int batch_add_file(struct builtin *builtin, const struct name *name, char mark,
                   const char *parameters, bool replaces);
/* Takes and shows the next command. False if there is none, or Ctrl-C has ended the batch. */
bool batch_take(struct builtin *builtin, struct line *line);
/* Takes bytes out of the waiting commands. */
void batch_drop(struct buffer *batch, size_t start, size_t count);
/* Waits for a key. Ctrl-C ends the batch. */
void batch_pause(struct builtin *builtin);

#endif
