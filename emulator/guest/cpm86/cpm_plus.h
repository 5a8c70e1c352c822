/* Sharing with the kernel of CP/M-86 Plus, Personal CP/M-86 and DOS Plus.
 *
 * It logs a drive in afresh when the BIOS says that the door was opened and a directory checksum
 * differs. A refresh does both and runs an errand on the drive. The login also voids every open
 * control block of the drive; that is undone, since only those of changed files are to fail. */
#ifndef EMULATOR_GUEST_CPM86_CPM_PLUS_H
#define EMULATOR_GUEST_CPM86_CPM_PLUS_H

#include "emulator/guest/cpm86/bdos86.h"

struct cpm_plus {
    struct bdos86 bdos;
    struct drive *drives;
    uint16_t sysdat;
    uint16_t ending; /* the process whose program has asked to end or has been ended, or 0 */
    bool ends_alone; /* no other was running then */
};

/* Call at an INT E0h. Attaches if the vector leads to such a BDOS. */
void cpm_plus_recognise(struct cpm_plus *plus, struct calls86 *calls, struct drive *drives,
                        uint16_t sysdat);

#endif
