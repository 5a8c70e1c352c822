/* Each dialect's keywords. */
#include "fslib/text/basic.h"

#include <stdio.h>
#include <string.h>

#include "fslib/base/bytes.h"

static const struct basic_run level2[] = {
    {0x80, "END FOR RESET SET CLS CMD RANDOM NEXT DATA INPUT DIM READ LET GOTO RUN IF"},
    {0x90, "RESTORE GOSUB RETURN REM STOP ELSE TRON TROFF DEFSTR DEFINT DEFSNG DEFDBL LINE EDIT"},
    {0x9E, "ERROR RESUME OUT ON OPEN FIELD GET PUT CLOSE LOAD MERGE NAME KILL LSET RSET SAVE"},
    {0xAE, "SYSTEM LPRINT DEF POKE PRINT CONT LIST LLIST DELETE AUTO CLEAR CLOAD CSAVE NEW"},
    {0xBC, "TAB( TO FN USING VARPTR USR ERL ERR STRING$ INSTR POINT TIME$ MEM INKEY$ THEN NOT"},
    {0xCC, "STEP + - * / [ AND OR > = < SGN INT ABS FRE INP POS SQR RND LOG EXP COS SIN TAN ATN"},
    {0xE5, "PEEK CVI CVS CVD EOF LOC LOF MKI$ MKS$ MKD$ CINT CSNG CDBL FIX LEN STR$ VAL ASC CHR$"},
    {0xF8, "LEFT$ RIGHT$ MID$ '"},
    {0},
};

/* What version 5 has on every machine. */
static const struct basic_run version5[] = {
    {0x81, "END FOR NEXT DATA INPUT DIM READ LET GOTO RUN IF RESTORE GOSUB RETURN REM STOP PRINT"},
    {0x92, "CLEAR LIST NEW ON"},
    {0xFF81, "LEFT$ RIGHT$ MID$ SGN INT ABS SQR RND SIN LOG EXP COS TAN ATN FRE INP POS LEN STR$"},
    {0xFF94, "VAL ASC CHR$ PEEK SPACE$ OCT$ HEX$ LPOS CINT CSNG CDBL FIX"},
    {0},
};

/* BASIC-86 has the same tokens, and adds BLOAD, BSAVE, CALLS, DATE and TIME. */
static const struct basic_run basic80[] = {
    {0x96, "NULL WAIT DEF POKE CONT"},
    {0x9D, "OUT LPRINT LLIST"},
    {0xA1, "WIDTH ELSE TRON TROFF SWAP ERASE EDIT ERROR RESUME DELETE AUTO RENUM DEFSTR DEFINT"},
    {0xAF, "DEFSNG DEFDBL LINE BLOAD BSAVE WHILE WEND CALL WRITE COMMON CHAIN OPTION RANDOMIZE"},
    {0xBC, "CALLS SYSTEM"},
    {0xBF, "OPEN FIELD GET PUT CLOSE LOAD MERGE FILES NAME KILL LSET RSET SAVE RESET"},
    {0xCE, "TO THEN TAB( STEP USR FN SPC( NOT ERL ERR STRING$ USING INSTR ' VARPTR INKEY$"},
    {0xEF, "> = < + - * / ^ AND OR XOR EQV IMP MOD \\"},
    {0xFFAB, "CVI CVS CVD"},
    {0xFFAF, "EOF LOC LOF MKI$ MKS$ MKD$"},
    {0xFFD0, "DATE TIME"},
    {0},
};

static const struct basic_run model4[] = {
    {0x96, "WAIT DEF POKE CONT"},
    {0x9C, "OUT LPRINT LLIST CLS"},
    {0xA1, "WIDTH ELSE TRON TROFF SWAP ERASE EDIT ERROR RESUME DELETE AUTO RENUM DEFSTR DEFINT"},
    {0xAF, "DEFSNG DEFDBL LINE"},
    {0xB4, "WHILE WEND CALL WRITE COMMON CHAIN OPTION RANDOM"},
    {0xBD, "SYSTEM"},
    {0xBF, "OPEN FIELD GET PUT CLOSE LOAD MERGE"},
    {0xC7, "NAME KILL LSET RSET SAVE"},
    {0xCD, "SOUND"},
    {0xCF, "TO THEN TAB( STEP USR FN SPC( NOT ERL ERR STRING$ USING INSTR ' VARPTR DATE$ ERRS$"},
    {0xE0, "INKEY$ MEM TIME$"},
    {0xF0, "> = < + - * / ^ AND OR XOR EQV IMP MOD \\"},
    {0xFFAA, "CVI CVS CVD EOF LOC LOF MKI$ MKS$ MKD$ ROW"},
    {0},
};

static const struct basic_run ibm[] = {
    {0x96, "WAIT DEF POKE CONT"},
    {0x9C, "OUT LPRINT LLIST"},
    {0xA0, "WIDTH ELSE TRON TROFF SWAP ERASE EDIT ERROR RESUME DELETE AUTO RENUM DEFSTR DEFINT"},
    {0xAE, "DEFSNG DEFDBL LINE WHILE WEND CALL"},
    {0xB7, "WRITE OPTION RANDOMIZE OPEN CLOSE LOAD MERGE SAVE COLOR CLS MOTOR BSAVE BLOAD SOUND"},
    {0xC5, "BEEP PSET PRESET SCREEN KEY LOCATE"},
    {0xCC, "TO THEN TAB( STEP USR FN SPC( NOT ERL ERR STRING$ USING INSTR ' VARPTR CSRLIN POINT"},
    {0xDD, "OFF INKEY$"},
    {0xE6, "> = < + - * / ^ AND OR XOR EQV IMP MOD \\"},
    {0xFD81, "CVI CVS CVD MKI$ MKS$ MKD$"},
    {0xFE81, "FILES FIELD SYSTEM NAME LSET RSET KILL PUT GET RESET COMMON CHAIN DATE$ TIME$ PAINT"},
    {0xFE90, "COM CIRCLE DRAW PLAY"},
    {0xFFA0, "PEN STICK STRIG EOF LOC LOF"},
    {0},
};

const struct basic_dialect basic_dialects[] = {
    {1 << VFS_LDOS, false, 0xBC, level2},
    {1 << VFS_LDOS, true, 0xCF, model4},
    {1 << VFS_MOS80 | 1 << VFS_CPM | 1 << VFS_DOS86, true, 0xCE, basic80},
    {1 << VFS_DOS86, true, 0xCC, ibm},
};
const size_t basic_dialect_count = COUNT_OF(basic_dialects);

static bool spell(const struct basic_run *run, unsigned token, char word[BASIC_WORD_MAX])
{
    for (; run->words != NULL; run++) {
        const char *at = token < run->first ? NULL : run->words;
        for (unsigned skipped = run->first; at != NULL && skipped < token; skipped++) {
            at = strchr(at, ' ');
            at = at == NULL ? NULL : at + 1;
        }
        if (at != NULL) {
            snprintf(word, BASIC_WORD_MAX, "%.*s", (int)strcspn(at, " "), at);
            return true;
        }
    }
    return false;
}

size_t basic_keyword(const struct basic_dialect *dialect, const uint8_t *code, size_t size,
                     char word[BASIC_WORD_MAX])
{
    unsigned token = 0;
    for (size_t length = 1; length <= min_size(size, sizeof(uint16_t)); length++) {
        token = token << 8 | code[length - 1];
        if (spell(dialect->runs, token, word) ||
            (dialect->packs_numbers && spell(version5, token, word))) {
            return length;
        }
    }
    return 0;
}

bool basic_is_among(const char *word, const char *list)
{
    char padded[BASIC_WORD_MAX + 2];
    snprintf(padded, sizeof padded, " %s ", word);
    return strstr(list, padded) != NULL;
}
