/* The wiring of the Model I with its expansion interface, whose devices are in memory. It has the
 * lower-case kit, and a double-density board that answers both as Tandy's and as Percom's. */
#ifndef EMULATOR_MACHINE_TRS80_MODEL1_BUS_H
#define EMULATOR_MACHINE_TRS80_MODEL1_BUS_H

#include "emulator/machine/trs80/board.h"

enum { MODEL1_ROM_BYTES = 0x3000, MODEL1_DEVICES = 0x37E0, MODEL1_PRINTER = 0x37E8 };

void model1_bus_reset(struct trs80_board *board);

#endif
