/* Stands at the keyboard and video drivers of a Model I or III, with a ROM or with its stand-in.
 * Keys are handed straight to the caller, with no wait for a scan, and what is displayed goes to
 * the console's plain text. */
#ifndef EMULATOR_MACHINE_TRS80_ROM_TERMINAL_H
#define EMULATOR_MACHINE_TRS80_ROM_TERMINAL_H

#include "emulator/device/trs80/text.h"
#include "emulator/guest/ldos5/ldos5.h"
#include "emulator/machine/trs80/board.h"

struct rom_terminal {
    struct trs80_board *board;
    const struct ldos5 *guest;
    struct trs80_text text;

    uint16_t wait_stack; /* at the last call of the routine that waits for a key */
    bool driver_known;   /* the driver that serves this request has had its chance of a key */
    unsigned settling_scans;
    uint16_t interrupt_stack, interrupted; /* where the last interrupt pushed which address */

    bool printing; /* the video driver is at work, and returns to print_return */
    uint16_t print_return;
};

/* After the board's reset. */
void rom_terminal_start(struct rom_terminal *terminal, struct trs80_board *board,
                        const struct ldos5 *guest);
/* At every watch. True if it has served the routine there. */
bool rom_terminal_arrive(struct rom_terminal *terminal);
/* After every read of the keyboard matrix. */
void rom_terminal_scanned(struct rom_terminal *terminal);
/* Tells the video device where the driver's cursor is. */
void rom_terminal_find_cursor(struct rom_terminal *terminal);
/* Adds to the plain text what was drawn without the driver. */
void rom_terminal_tell_screen(struct rom_terminal *terminal);

#endif
