/* Microsoft's tokenised BASIC programs: what the files of the lister share.
 *
 * A program is the byte FF, then for each line the address of the next, its number, its text and a
 * zero. In the text a keyword is one byte from 80 up, or two. Nothing names the dialect. */
#ifndef FSLIB_TEXT_BASIC_H
#define FSLIB_TEXT_BASIC_H

#include "fslib/base/buffer.h"
#include "fslib/vintagefs.h"

enum { BASIC_FIRST_TOKEN = 0x80, BASIC_NUMBER_MAX = 32 };

/* Keywords with consecutive tokens, parted by spaces. A prefix byte is the token's high half. */
struct basic_run {
    uint16_t first;
    const char *words;
};

struct basic_dialect {
    unsigned families;            /* a bit for each enum vfs_family on whose disks it is found */
    bool packs_numbers;           /* from version 5 on; those also need spaces around keywords */
    uint8_t first_function;       /* one-byte tokens below this are statements */
    const struct basic_run *runs; /* ends with one that has no words */
};

extern const struct basic_dialect basic_dialects[];
extern const size_t basic_dialect_count;

enum { BASIC_WORD_MAX = sizeof "RANDOMIZE" };

/* Spells the keyword at code. Returns the bytes that its token takes, or 0 if there is none. */
size_t basic_keyword(const struct basic_dialect *dialect, const uint8_t *code, size_t size,
                     char word[BASIC_WORD_MAX]);
/* Whether a list of words, each with a space on both sides, holds this one. */
bool basic_is_among(const char *word, const char *list);

/* The bytes that a packed number with this first byte takes, or 0 if it starts none. */
size_t basic_number_size(uint8_t prefix);
/* The 8086 interpreters show one more digit than the Z80 ones. */
void basic_spell_number(const uint8_t *code, bool on_8086, char text[BASIC_NUMBER_MAX]);

/* ---- basic_grammar.c ---- */

/* Counts what a dialect's reading of a line has that no working program would. Start it zeroed. */
struct basic_grammar {
    unsigned faults;
    char statement[BASIC_WORD_MAX]; /* its keyword; empty for an assignment */
    unsigned items;                 /* so far in the statement */
    bool assigns, has_keyword, wants_line;
};

enum basic_item { BASIC_STATEMENT, BASIC_FUNCTION, BASIC_NUMBER, BASIC_LETTER, BASIC_OTHER };

/* word is that of a keyword, else NULL. */
void basic_grammar_see(struct basic_grammar *grammar, enum basic_item item, const char *word);
void basic_grammar_end_statement(struct basic_grammar *grammar);

#endif
