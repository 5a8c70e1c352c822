/* File names as the systems keep them: eleven padded characters, where ? matches any. */
#ifndef EMULATOR_BUILTIN_COMMON_TEXT_NAME_H
#define EMULATOR_BUILTIN_COMMON_TEXT_NAME_H

#include "emulator/builtin/common/text/text.h"
#include "fslib/vintagefs.h"

enum { STEM_BYTES = 8, TYPE_BYTES = 3, NAME_BYTES = STEM_BYTES + TYPE_BYTES };

/* A name's stem and type, for printf()'s "%.8s" and "%.3s". */
#define NAME_PARTS(text) (const char *)(text), (const char *)(text) + STEM_BYTES

struct name {
    unsigned drive; /* 0 is A */
    unsigned user;
    uint8_t text[NAME_BYTES];
};

/* A name as it was typed. */
struct typed_name {
    uint8_t drive_code; /* 0 if none was given, 1 for A */
    uint8_t text[NAME_BYTES];
    bool too_long; /* and so cut short */
};

/* Reads "d:stem.type" up to a space, a control character or a delimiter; returns that place. */
const char *name_parse(const char *text, const char *delimiters, struct typed_name *name);
/* The same, but only the drive's colon is special. */
const char *name_parse_with_colons(const char *text, const char *delimiters,
                                   struct typed_name *name);
/* Reads one part in the same way. True if it had to be cut short. */
bool name_parse_part(const char **text, const char *delimiters, uint8_t *part, size_t size);

bool name_matches(const uint8_t pattern[NAME_BYTES], const uint8_t text[NAME_BYTES]);
bool name_is_wild(const uint8_t text[NAME_BYTES]);
bool name_is_blank(const uint8_t text[NAME_BYTES]);
/* True if the bytes are all `filler`. */
bool name_is_all(const uint8_t *text, size_t size, uint8_t filler);
/* A blank stem or type becomes one that matches any. */
void name_widen(uint8_t text[NAME_BYTES]);
/* Each ? of `text` takes the character that `source` has there. */
void name_fill_in(uint8_t text[NAME_BYTES], const uint8_t source[NAME_BYTES]);
/* For names with no wildcard. */
bool name_is_same(const struct name *one, const struct name *other);
/* The pattern for all of a user's files. */
struct name name_of_all(unsigned drive, unsigned user);
struct name name_with_type(struct name name, const char *type);
struct name name_of_file(unsigned drive, const struct vfs_file *file);

#endif
