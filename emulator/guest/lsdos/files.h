/* Reports the file calls of LS-DOS or LDOS 5 to the share. The system reads its directory and its
 * free-space map anew in every call, so it never needs a refresh. */
#ifndef EMULATOR_GUEST_LSDOS_FILES_H
#define EMULATOR_GUEST_LSDOS_FILES_H

#include "emulator/guest/calls/z80_calls.h"
#include "emulator/guest/lsdos/blocks.h"
#include "emulator/guest/lsdos/records.h"

struct lsdos_files {
    struct lsdos_system *system;
    struct z80_calls calls;
    bool attached;
    struct lsdos_blocks blocks;
    struct lsdos_records records;
};

/* Leaves the share with no system if the routines cannot be found. */
void lsdos_files_attach(struct lsdos_files *files);
void lsdos_files_arrive(struct lsdos_files *files);
void lsdos_files_program_end(struct lsdos_files *files);

#endif
