/* Tells a wait from an endless loop, at the end of a script.
 *
 * BASIC's `10 GOTO 10` looks for Ctrl-C and comes back to the very same state, just as a wait does.
 * But no ordinary key gets it anywhere. So a copy of the emulator, which can touch no file, tries
 * them all. */
#ifndef EMULATOR_PROBE_H
#define EMULATOR_PROBE_H

#include "emulator/emulator.h"

/* For a guest that polls and repeats itself: true only if it is seen to ignore every key. */
bool probe_ignores_keys(struct emulator *emulator);

#endif
