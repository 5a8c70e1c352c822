/* LS-DOS's file control blocks. A closed one holds a file's name as text. An open one holds only
 * its drive and directory slot, so the name is remembered here. */
#ifndef EMULATOR_GUEST_LSDOS_BLOCKS_H
#define EMULATOR_GUEST_LSDOS_BLOCKS_H

#include "emulator/guest/lsdos/system.h"

enum { LSDOS_MAX_BLOCKS = 64, LSDOS_ANY_DRIVE = -1 };

struct lsdos_block {
    bool open;
    bool must_close;     /* opened with the right to write, so its close writes the directory */
    bool buffer_changed; /* any call on it may write that sector */
    bool buffer_current;
    bool at_sector_end; /* the next byte is its buffer's last */
    uint8_t drive, slot;
};

struct lsdos_block_name {
    uint16_t address;
    uint8_t drive, slot;
    char path[VFS_PATH_MAX];
};

struct lsdos_blocks {
    struct lsdos_block_name names[LSDOS_MAX_BLOCKS]; /* the one used last comes first */
    unsigned count;
};

struct lsdos_block lsdos_block_read(const struct z80 *cpu, uint16_t address);
/* Leaves the block closed, and empty. */
void lsdos_block_clear(struct z80 *cpu, uint16_t address);
/* Reads NAME/EXT.PASSWORD:DRIVE. False for a device's name, or none. */
bool lsdos_block_parse(const struct z80 *cpu, uint16_t address, char path[VFS_PATH_MAX],
                       int *drive);

void lsdos_blocks_remember(struct lsdos_blocks *blocks, const struct z80 *cpu, uint16_t address,
                           const char path[VFS_PATH_MAX]);
/* Whether the open block at that address has been remembered there. */
bool lsdos_blocks_know(const struct lsdos_blocks *blocks, const struct z80 *cpu, uint16_t address);
/* The path of an open block, or of the one that it is a copy of; empty if neither is known. */
void lsdos_blocks_path(struct lsdos_blocks *blocks, const struct z80 *cpu, uint16_t address,
                       char path[VFS_PATH_MAX]);

#endif
