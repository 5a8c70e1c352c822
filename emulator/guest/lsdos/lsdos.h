/* LS-DOS 6 and TRSDOS 6 as a guest.
 *
 * Nothing here is an address of one build. The system is asked where its tables are, through its
 * documented supervisor calls, and its drivers are found by their module headers. The routines
 * are watched rather than RST 28h, because the system calls them directly too. */
#ifndef EMULATOR_GUEST_LSDOS_LSDOS_H
#define EMULATOR_GUEST_LSDOS_LSDOS_H

#include "emulator/guest/lsdos/dates.h"
#include "emulator/guest/lsdos/files.h"
#include "emulator/guest/lsdos/terminal.h"

struct lsdos {
    struct lsdos_system system;
    struct lsdos_dates dates;
    struct lsdos_files files;
    struct lsdos_terminal terminal;
    bool recognised;
    unsigned attempts;
};

struct lsdos_wiring {
    struct z80 *cpu;
    struct share *share;
    struct drive *drives;
    struct trs80_keyboard *keyboard;
    struct trs80_video *video;
};

/* After a reset, with no watch set on the CPU. */
void lsdos_start(struct lsdos *guest, const struct lsdos_wiring *wiring);
/* The guest has enabled the clock's interrupt, as the system does once it is loaded. */
void lsdos_recognise(struct lsdos *guest);
/* At every stop on a watch. */
void lsdos_arrive(struct lsdos *guest);
/* At every tick of the machine's clock. */
void lsdos_tick(struct lsdos *guest);
/* Whether the CPU is in the system's resident part or an overlay, rather than in a program. */
bool lsdos_is_running(const struct lsdos *guest);

#endif
