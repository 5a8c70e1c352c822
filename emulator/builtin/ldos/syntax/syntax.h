/* How files, devices and parameters are written: NAME/EXT.PASSWORD:d, *XX and (NAME=value,...). */
#ifndef EMULATOR_BUILTIN_LDOS_SYNTAX_SYNTAX_H
#define EMULATOR_BUILTIN_LDOS_SYNTAX_SYNTAX_H

#include "emulator/builtin/ldos/ldos.h"

enum { ANY_DRIVE = -1, BLANK_PASSWORD = 0x4296, SPEC_BYTES = 32 };

/* Any part may be missing. A part that is too long is cut short, as on the original. */
struct spec {
    uint16_t device; /* its name, or 0 for a file */
    uint8_t name[NAME_BYTES];
    bool has_extension; /* "NAME/" has an empty one */
    uint16_t password;  /* its hash */
    int drive;
    bool updates_directory; /* it ends with "!" */
};

/* ---- spec.c ---- */

/* Reads a spec, in which $ stands for any character, and returns its end. */
const char *spec_parse(const char *text, struct spec *spec);
/* Reads the next spec of a command, past blanks and words such as TO. False if there is none. */
bool spec_next(const char **text, struct spec *spec);
struct spec spec_fetch(const struct ls6 *ls6, uint16_t address);
/* 0 if it names a file in full. */
int spec_check(const struct spec *spec);
void spec_default_extension(struct spec *spec, const char *extension);
/* Takes the parts of the name that it lacks from another. */
void spec_fill_in(struct spec *spec, const uint8_t name[NAME_BYTES]);
uint16_t spec_hash_password(const char *text, size_t length);

struct spec_text {
    char text[SPEC_BYTES];
};

/* NAME/EXT:d; with ANY_DRIVE, NAME/EXT. */
struct spec_text spec_spell(const uint8_t name[NAME_BYTES], int drive);
struct spec_text spec_spell_device(uint16_t name);
ls6_call ls6_call_fspec, ls6_call_fext;

/* ---- parameters.c ---- */

/* As in the reply byte of @PARAM. */
enum parameter_kind {
    PARAMETER_ABSENT = 0,
    PARAMETER_STRING = 0x20,
    PARAMETER_SWITCH = 0x40,
    PARAMETER_NUMBER = 0x80,
    PARAMETER_WORD = 0x100, /* only commands take one, as in PROT=READ */
};

struct parameter {
    enum parameter_kind kind;
    uint16_t value; /* FFFFh for a switch that is on */
    const char *text;
    size_t length;
};

/* Reads a command's parameters, which must end its line. `names` has them in capitals, separated
 * by blanks, and `values` gets one for each. The first name with the letters given is meant. */
int parameters_read(const char *text, const char *names, struct parameter *values);

static inline bool parameter_is_on(struct parameter parameter, bool usually)
{
    return parameter.kind == PARAMETER_ABSENT ? usually : parameter.value != 0;
}

ls6_call ls6_call_param;

#endif
