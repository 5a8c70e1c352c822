/* The options in square brackets that SET, SHOW and DEVICE take. */
#include "emulator/builtin/cpm86/utilities/utilities.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

enum { SHORTEST_WORD = 3 };

static void read_word(const char **text, char word[OPTION_WORD_BYTES])
{
    *text = text_skip_blanks(*text);
    size_t length = strcspn(*text, " \t,=[]");
    memset(word, 0, OPTION_WORD_BYTES);
    for (size_t i = 0; i < length && i < OPTION_WORD_BYTES - 1; i++) {
        word[i] = (char)toupper((uint8_t)(*text)[i]);
    }
    *text += length;
    *text = text_skip_blanks(*text);
}

bool bdos_next_option(const char **text, struct bdos_option *option)
{
    *option = (struct bdos_option){0};
    *text += strspn(*text, " \t,[]");
    if (**text == '\0') {
        return false;
    }
    read_word(text, option->name);
    if (**text == '=') {
        ++*text;
        read_word(text, option->value);
    }
    return true;
}

bool bdos_word_is(const char *typed, const char *word)
{
    size_t length = strlen(typed);
    return strncmp(typed, word, length) == 0 && (length >= SHORTEST_WORD || word[length] == '\0');
}

void bdos_refuse_option(struct builtin *builtin, const struct bdos_option *option)
{
    char text[LINE_MAX_BYTES];
    snprintf(text, sizeof text, "Invalid option for the built-in command: %s%s%s", option->name,
             option->value[0] ? "=" : "", option->value);
    shell_complain(builtin, text);
}
