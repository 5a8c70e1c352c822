/* The commands that stand in for CP/M-86 Plus's utilities, and the syntax that they share. */
#ifndef EMULATOR_BUILTIN_CPM86_UTILITIES_UTILITIES_H
#define EMULATOR_BUILTIN_CPM86_UTILITIES_UTILITIES_H

#include "emulator/builtin/common/shell/shell.h"
#include "emulator/builtin/cpm86/cpm86.h"

enum { OPTION_WORD_BYTES = 16 };

/* NAME or NAME=VALUE, in upper case. */
struct bdos_option {
    char name[OPTION_WORD_BYTES];
    char value[OPTION_WORD_BYTES];
};

/* options.c. Reads the next of "[A, B=C]". False at the end of the text. */
bool bdos_next_option(const char **text, struct bdos_option *option);
/* True for the whole word, and for three or more of its first letters. */
bool bdos_word_is(const char *typed, const char *word);
void bdos_refuse_option(struct builtin *builtin, const struct bdos_option *option);

/* show.c. A label's flags by the names of their options; the last row is zeroed. */
extern const struct bdos_label_switch {
    const char *name;
    uint8_t flag, excludes;
} bdos_label_switches[];
int bdos_show_label(struct builtin *builtin, unsigned drive);

/* commands.c. As shell_check(), in this system's words. */
void bdos_report(struct builtin *builtin, int result);

void bdos_pip(struct builtin *builtin, const char *tail);
void bdos_set(struct builtin *builtin, const char *tail);
void bdos_show(struct builtin *builtin, const char *tail);
void bdos_date(struct builtin *builtin, const char *tail);
void bdos_device(struct builtin *builtin, const char *tail);

#endif
