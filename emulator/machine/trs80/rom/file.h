/* The user's own ROM, from a file. */
#ifndef EMULATOR_MACHINE_TRS80_ROM_FILE_H
#define EMULATOR_MACHINE_TRS80_ROM_FILE_H

#include "emulator/machine/trs80/board.h"

/* Reads a dump, or a load module such as LS-DOS's MODELA/III. The error names the file. */
int rom_file_load(const char *path, enum trs80_model model, uint8_t rom[TRS80_ROM_BYTES],
                  struct vfs_error *error);

#endif
