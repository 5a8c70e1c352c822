/* What is done alike for LS-DOS 6 and LDOS 5, once `system` says where their parts are. */
#ifndef EMULATOR_GUEST_LSDOS_FAMILY_H
#define EMULATOR_GUEST_LSDOS_FAMILY_H

#include "emulator/device/trs80/keyboard.h"
#include "emulator/device/trs80/video.h"
#include "emulator/guest/lsdos/dates.h"
#include "emulator/guest/lsdos/files.h"

struct lsdos_wiring {
    struct z80 *cpu;
    struct share *share;
    struct drive *drives;
    struct trs80_keyboard *keyboard;
    struct trs80_video *video;
};

struct lsdos_family {
    struct lsdos_system system;
    struct lsdos_dates dates;
    struct lsdos_files files;
    struct console *console;
    bool recognised;
};

/* After a reset. */
void lsdos_family_start(struct lsdos_family *family, const struct lsdos_wiring *wiring);
/* The system has been found, and its start-up code is still in memory. */
void lsdos_family_attach(struct lsdos_family *family);
/* Whether it is recognised, and in memory now. */
bool lsdos_family_present(const struct lsdos_family *family);
/* Also at the end of start-up. */
void lsdos_family_program_end(struct lsdos_family *family);
/* At every tick of the machine's clock. */
void lsdos_family_tick(struct lsdos_family *family);

#endif
