/* CP/M-86 1.x as a guest: sharing, and the date that it starts with.
 *
 * It builds a drive's allocation map when it logs the drive in, and makes the drive read-only if
 * the directory changes afterwards. A refresh is a Reset Drive call. The login that follows empties
 * the BIOS's buffer too, by homing the drive or by reading track 0 to learn the format. */
#ifndef EMULATOR_GUEST_CPM86_CPM86_H
#define EMULATOR_GUEST_CPM86_CPM86_H

#include "emulator/guest/cpm86/bdos86.h"

struct cpm86 {
    struct bdos86 bdos;
    bool in_program;
};

/* Call at an INT E0h. Attaches if the vector leads to such a BDOS. */
void cpm86_recognise(struct cpm86 *cpm, struct calls86 *calls);

#endif
