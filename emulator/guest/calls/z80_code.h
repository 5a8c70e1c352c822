/* Reading, finding and planting code and data in a Z80 guest's memory. */
#ifndef EMULATOR_GUEST_CALLS_Z80_CODE_H
#define EMULATOR_GUEST_CALLS_Z80_CODE_H

#include <stddef.h>

#include "emulator/cpu/z80/z80.h"

enum z80_opcode {
    OPCODE_JR = 0x18,
    OPCODE_LOAD_SP = 0x31,
    OPCODE_STORE_A = 0x32,
    OPCODE_LOAD_A = 0x3E,
    OPCODE_HALT = 0x76,
    OPCODE_JP = 0xC3,
    OPCODE_RET = 0xC9,
    OPCODE_CALL = 0xCD,
    OPCODE_EI = 0xFB,
};

enum { JUMP_BYTES = 3 };

void z80_read_bytes(const struct z80 *cpu, uint16_t address, uint8_t *bytes, size_t size);
void z80_write_bytes(struct z80 *cpu, uint16_t address, const uint8_t *bytes, size_t size);
/* Where these bytes first stand in [from, to), or -1. A negative one matches any byte. */
int z80_find(const struct z80 *cpu, unsigned from, unsigned to, const int *pattern, size_t count);

#endif
