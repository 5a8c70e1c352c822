/* LDOS 5 as a guest, on a Model I or III.
 *
 * It has no calls that tell where its parts are. Its manual gives them fixed addresses instead,
 * which hold from release to release, and each is checked before it is trusted. Its files and
 * drive tables are those of LS-DOS, which grew from it, so the modules in ../lsdos do the rest. */
#ifndef EMULATOR_GUEST_LDOS5_LDOS5_H
#define EMULATOR_GUEST_LDOS5_LDOS5_H

#include "emulator/guest/ldos5/system.h"
#include "emulator/guest/lsdos/family.h"

struct ldos5 {
    struct lsdos_family family;
    enum trs80_model model;
    /* These hold for TRSDOS 2.3 as well, whose requests LDOS kept. */
    bool has_started;  /* it has reached its command interpreter */
    bool runs_shell;   /* and is there now */
    bool runs_library; /* the program is one of the system's own commands */
};

/* After a reset. */
void ldos5_start(struct ldos5 *guest, const struct lsdos_wiring *wiring);
/* At every stop on a watch. */
void ldos5_arrive(struct ldos5 *guest);
/* Ends the program that runs as a failure, and lets the system go on. False if there is none. */
bool ldos5_abort(struct ldos5 *guest);

#endif
