/* Turns the bytes that today's terminals send into keys. */
#ifndef EMULATOR_CONSOLE_TERMINAL_KEYCODES_H
#define EMULATOR_CONSOLE_TERMINAL_KEYCODES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Decodes the first key of `size` bytes, at least one, and returns how many it takes. *key is a
 * byte, an enum console_key, or -1 for a key that no guest has. Returns 0 if the bytes may be the
 * start of a longer code, unless `complete` says that no more will come. */
size_t keycodes_decode(const uint8_t *bytes, size_t size, bool complete, int *key);

#endif
