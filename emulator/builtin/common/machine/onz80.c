#include "emulator/builtin/common/machine/onz80.h"

void onz80_connect(struct builtin *builtin, struct z80 *cpu, unsigned hz)
{
    z80_map(cpu, 0, Z80_MEMORY_SIZE, builtin->memory, builtin->memory);
    builtin->parts.clock->cycles = &cpu->clock;
    builtin->parts.clock->hz = hz;
    console_watch(builtin->parts.console, cpu, offsetof(struct z80, i));
}

void onz80_put_jump(struct builtin *builtin, uint16_t place, uint16_t target)
{
    builtin_poke(builtin, (struct address){0, place}, OPCODE_JP);
    builtin_poke16(builtin, (struct address){0, place + 1}, target);
}
