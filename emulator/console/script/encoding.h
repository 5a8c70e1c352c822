/* Reads a script that an editor saved as UTF-8, UTF-16 or UTF-32, with or without its mark. */
#ifndef EMULATOR_CONSOLE_SCRIPT_ENCODING_H
#define EMULATOR_CONSOLE_SCRIPT_ENCODING_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { ENCODING_WIDEST = 4 };

/* A zeroed struct is at the start of a script. */
struct encoding {
    unsigned width; /* of a unit, in bytes; 0 until it is known */
    bool big_endian;
    uint8_t bytes[ENCODING_WIDEST]; /* that are not yet decoded */
    unsigned count;
};

/* Gets each unit but a byte-order mark. Whatever is not ASCII is above 7Fh, perhaps in parts. */
typedef void encoding_unit_fn(void *context, uint32_t unit);

/* Takes the next bytes of the script, or none at its end. */
void encoding_decode(struct encoding *encoding, const uint8_t *bytes, size_t size,
                     encoding_unit_fn *take, void *context);

#endif
