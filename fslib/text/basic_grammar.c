/* Just enough grammar to tell a dialect's own programs from another's read with its keywords. */
#include "fslib/text/basic.h"

#include <stdio.h>
#include <string.h>

static const char take_nothing[] = " END STOP NEW CONT TRON TROFF WEND BEEP ";
static const char may_stand_alone[] =
    " NEXT RUN RESTORE RETURN REM DATA PRINT LPRINT CLEAR LIST LLIST RESUME AUTO RENUM WRITE"
    " RANDOMIZE RANDOM CLOSE FILES CLS MOTOR SYSTEM RESET COLOR LOCATE CLOAD ";
static const char also_statements[] = " MID$ PEN STRIG ";
static const char assign[] = " FOR LET LSET RSET MID$ ";
/* The statements that can stand inside another, as in ON ERROR GOTO or OPEN FOR INPUT. */
static const char may_follow[] =
    " GOTO GOSUB INPUT NEXT ERROR FOR ON STOP LIST KEY COM PSET PRESET SCREEN MERGE DELETE READ"
    " WRITE DATE$ TIME$ ";

static bool is_statement(const struct basic_grammar *grammar, const char *word)
{
    return grammar->items > 0 && strcmp(grammar->statement, word) == 0;
}

void basic_grammar_end_statement(struct basic_grammar *grammar)
{
    const char *word = grammar->statement;
    bool sound = !grammar->wants_line;
    if (grammar->items > 0 && (word[0] == '\0' || basic_is_among(word, assign))) {
        sound = grammar->assigns;
    } else if (basic_is_among(word, take_nothing)) {
        sound = grammar->items == 1;
    } else if (is_statement(grammar, "IF")) {
        sound = sound && grammar->has_keyword;
    } else if (grammar->items == 1) {
        sound = basic_is_among(word, may_stand_alone);
    }
    *grammar = (struct basic_grammar){.faults = grammar->faults + !sound};
}

static void start_statement(struct basic_grammar *grammar, enum basic_item item, const char *word)
{
    if (word != NULL) {
        snprintf(grammar->statement, sizeof grammar->statement, "%s", word);
        grammar->faults += item != BASIC_STATEMENT && !basic_is_among(word, also_statements);
    } else if (item == BASIC_NUMBER) {
        /* A line number after THEN or ELSE. */
        snprintf(grammar->statement, sizeof grammar->statement, "RUN");
    }
}

void basic_grammar_see(struct basic_grammar *grammar, enum basic_item item, const char *word)
{
    grammar->faults += grammar->wants_line && item != BASIC_NUMBER;
    grammar->wants_line = false;
    grammar->has_keyword |= word != NULL && grammar->items > 0;
    if (word != NULL && basic_is_among(word, " THEN ELSE ' ")) {
        grammar->faults += strcmp(word, "THEN") == 0 && !is_statement(grammar, "IF");
        basic_grammar_end_statement(grammar);
        return;
    }
    /* Level II needs no THEN. */
    if (item == BASIC_STATEMENT && is_statement(grammar, "IF") && grammar->items > 1 &&
        !basic_is_among(word, " INPUT SCREEN DATE$ TIME$ ")) {
        basic_grammar_end_statement(grammar);
    }
    if (grammar->items++ == 0) {
        start_statement(grammar, item, word);
    } else if (item == BASIC_STATEMENT) {
        grammar->faults += !basic_is_among(word, may_follow);
    }
    grammar->assigns |= word != NULL && strcmp(word, "=") == 0;
    grammar->wants_line = word != NULL && basic_is_among(word, " GOTO GOSUB ");
}
