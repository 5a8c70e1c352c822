#include "emulator/builtin/common/machine/onz80.h"

void onz80_connect(struct builtin *builtin, struct z80 *cpu, unsigned hz)
{
    z80_map(cpu, 0, Z80_MEMORY_SIZE, builtin->memory, builtin->memory);
    builtin->parts.clock->cycles = &cpu->clock;
    builtin->parts.clock->hz = hz;
    console_watch(builtin->parts.console, cpu, offsetof(struct z80, i));
}

void onz80_put_jump(struct z80 *cpu, uint16_t place, uint16_t target)
{
    z80_write(cpu, place, OPCODE_JP);
    z80_write16(cpu, place + 1, target);
}
