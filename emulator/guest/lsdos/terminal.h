/* Stands at LS-DOS's keyboard and video drivers. Keys are handed straight to the system, with no
 * wait for a scan, and what it prints goes to the console's plain text. */
#ifndef EMULATOR_GUEST_LSDOS_TERMINAL_H
#define EMULATOR_GUEST_LSDOS_TERMINAL_H

#include "emulator/device/trs80/keyboard.h"
#include "emulator/device/trs80/text.h"
#include "emulator/guest/lsdos/system.h"

struct lsdos_terminal {
    const struct lsdos_system *system;
    struct trs80_keyboard *keyboard;
    struct trs80_video *video;
    bool attached;
    uint16_t keyboard_driver, video_driver, video_data;

    bool waits;          /* the next look at the keyboard is @KEY's */
    uint16_t key_caller; /* where that call returns to */

    bool printing; /* the video driver is at work, and returns to print_return */
    uint16_t print_return;
    struct trs80_text text;
};

void lsdos_terminal_attach(struct lsdos_terminal *terminal);
void lsdos_terminal_arrive(struct lsdos_terminal *terminal);
/* Tells the video device where the system's cursor is. */
void lsdos_terminal_find_cursor(struct lsdos_terminal *terminal);
/* Adds to the plain text what was drawn without the driver. */
void lsdos_terminal_tell_screen(struct lsdos_terminal *terminal);

#endif
