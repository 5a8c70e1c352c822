/* Starting LS-DOS or LDOS 5 from a hard disk's first partition.
 *
 * The boot sector there is a floppy's, and cannot read a hard disk. So the host does its work, and
 * serves drive 0 until the system's saved configuration brings in the real driver. */
#ifndef EMULATOR_MACHINE_TRS80_HARD_BOOT_H
#define EMULATOR_MACHINE_TRS80_HARD_BOOT_H

#include "emulator/machine/trs80/board.h"

/* For trs80_board_boot(), on a Model III or 4. */
int trs80_hard_boot(struct trs80_board *board, struct vfs_error *error);
/* At every stop on a watch. True if it was a call of drive 0's driver, which has then returned. */
bool trs80_hard_boot_arrive(struct trs80_board *board);

#endif
