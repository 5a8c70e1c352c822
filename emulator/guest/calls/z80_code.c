#include "emulator/guest/calls/z80_code.h"

void z80_read_bytes(const struct z80 *cpu, uint16_t address, uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        bytes[i] = z80_read(cpu, address + i);
    }
}

void z80_write_bytes(struct z80 *cpu, uint16_t address, const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        z80_write(cpu, address + i, bytes[i]);
    }
}

int z80_find(const struct z80 *cpu, unsigned from, unsigned to, const int *pattern, size_t count)
{
    for (unsigned address = from; address + count <= to; address++) {
        size_t same = 0;
        while (same < count &&
               (pattern[same] < 0 || pattern[same] == z80_read(cpu, address + same))) {
            same++;
        }
        if (same == count) {
            return (int)address;
        }
    }
    return -1;
}
