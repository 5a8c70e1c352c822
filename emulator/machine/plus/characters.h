/* The character half of a CP/M-86 Plus BIOS.
 *
 * The kernel lists its machine's devices in Character Device Blocks, and DEVICE links those to the
 * logical console, auxiliary port and printer. Their drivers never run. Instead the devices that
 * are the console and the printer at the start stand for ours, and the rest lead nowhere. */
#ifndef EMULATOR_MACHINE_PLUS_CHARACTERS_H
#define EMULATOR_MACHINE_PLUS_CHARACTERS_H

#include "emulator/machine/x86.h"

enum { PLUS_DEVICES = 16 };

enum plus_port { PLUS_CONSOLE, PLUS_AUXILIARY, PLUS_LIST };

enum plus_device { PLUS_NOWHERE, PLUS_TERMINAL, PLUS_PRINTER };

struct plus_characters {
    struct x86 *x86;
    uint16_t sysdat;
    bool has_blocks; /* otherwise the ports are wired as usual, for good */
    bool has_printer;
    bool told_of_keyboard;
    enum plus_device devices[PLUS_DEVICES]; /* in the order of the kernel's table */
};

void plus_characters_install(struct plus_characters *characters, struct x86 *x86, uint16_t sysdat);
void plus_characters_put(struct plus_characters *characters, enum plus_port port, uint8_t byte);
/* Whether the console's or the auxiliary input comes from the keyboard. */
bool plus_characters_use_keyboard(struct plus_characters *characters, enum plus_port port);
/* What the auxiliary input gives if it does not: the end of a file, or 0 with no device at all. */
uint8_t plus_characters_idle_input(const struct plus_characters *characters);

#endif
