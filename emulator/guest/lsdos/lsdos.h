/* LS-DOS 6 and TRSDOS 6 as a guest.
 *
 * Nothing here is an address of one build. The system is asked where its tables are, through its
 * documented supervisor calls, and its drivers are found by their module headers. The routines
 * are watched rather than RST 28h, because the system calls them directly too. */
#ifndef EMULATOR_GUEST_LSDOS_LSDOS_H
#define EMULATOR_GUEST_LSDOS_LSDOS_H

#include "emulator/guest/lsdos/family.h"
#include "emulator/guest/lsdos/terminal.h"

struct lsdos {
    struct lsdos_family family;
    struct lsdos_terminal terminal;
    unsigned attempts;
};

/* After a reset, with no watch set on the CPU. */
void lsdos_start(struct lsdos *guest, const struct lsdos_wiring *wiring);
/* The guest has enabled the clock's interrupt, as the system does once it is loaded. */
void lsdos_recognise(struct lsdos *guest);
/* At every stop on a watch. */
void lsdos_arrive(struct lsdos *guest);
/* Whether the CPU is in the system's resident part or an overlay, rather than in a program. */
bool lsdos_is_running(const struct lsdos *guest);

#endif
