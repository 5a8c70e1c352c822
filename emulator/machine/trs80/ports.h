/* The wiring of the Models III and 4, whose devices are ports. A Model III is a Model 4 that stays
 * in memory map 0, at the slow speed. */
#ifndef EMULATOR_MACHINE_TRS80_PORTS_H
#define EMULATOR_MACHINE_TRS80_PORTS_H

#include "emulator/machine/trs80/board.h"

void trs80_ports_reset(struct trs80_board *board, enum trs80_model model);
/* The Model 4's port 84h: the memory map, the banks and the screen's form. */
void trs80_ports_set_options(struct trs80_board *board, uint8_t options);
bool trs80_ports_show_rom(const struct trs80_board *board);

#endif
