#include "emulator/builtin/common/machine/on8086.h"

#include <stdlib.h>
#include <string.h>

enum { HZ = 8000000, DIVIDE_ERROR = 0x00, INVALID_OPCODE = 0x06, IRET = 0xCF };

void *on8086_create(size_t size, const struct machine_parts *parts,
                    const struct builtin_system *system,
                    bool (*serve)(struct on8086 *machine, unsigned entry))
{
    struct on8086 *machine = calloc(1, size);
    if (machine == NULL) {
        return NULL;
    }
    struct i8086 *cpu = &machine->cpu;
    builtin_init(&machine->builtin, parts, system, cpu->memory, I8086_MEMORY_SIZE);
    machine->serve = serve;
    parts->clock->cycles = &cpu->clock;
    parts->clock->hz = HZ;
    console_watch(parts->console, cpu, offsetof(struct i8086, flags));
    for (unsigned entry = 0; entry <= ON8086_BIOS_ENTRY; entry++) {
        i8086_watch(cpu, i8086_linear(ON8086_ENTRY_SEGMENT, entry));
    }
    return machine;
}

struct address on8086_pointer_at(const struct on8086 *machine, struct address place)
{
    return (struct address){.offset = builtin_peek16(&machine->builtin, place),
                            .segment = builtin_peek16(&machine->builtin, address_plus(place, 2))};
}

void on8086_set_pointer(struct on8086 *machine, struct address place, struct address pointer)
{
    builtin_poke16(&machine->builtin, place, pointer.offset);
    builtin_poke16(&machine->builtin, address_plus(place, 2), pointer.segment);
}

void on8086_prepare(struct on8086 *machine)
{
    struct i8086 *cpu = &machine->cpu;
    i8086_reset(cpu);
    memset(cpu->words, 0, sizeof cpu->words);
    cpu->flags |= I8086_INTERRUPTS;
    memset(cpu->memory + i8086_linear(ON8086_ENTRY_SEGMENT, 0), IRET, ON8086_BIOS_ENTRY + 1);
    for (unsigned vector = 0; vector < I8086_VECTORS; vector++) {
        on8086_set_pointer(machine, on8086_vector(vector),
                           (struct address){ON8086_ENTRY_SEGMENT, vector});
    }
}

bool on8086_step(struct builtin *builtin, uint64_t deadline)
{
    struct on8086 *machine = (struct on8086 *)builtin;
    struct i8086 *cpu = &machine->cpu;
    if (i8086_run(cpu, deadline) != I8086_STOP_WATCH) {
        return !cpu->halted;
    }
    cpu->clock += CALL_CYCLES;
    unsigned entry = i8086_pc(cpu) - i8086_linear(ON8086_ENTRY_SEGMENT, 0);
    if (entry == DIVIDE_ERROR || (entry == INVALID_OPCODE && cpu->is_80186)) {
        tty_printf(&builtin->tty, "\n%s\n",
                   entry == DIVIDE_ERROR ? "Divide overflow" : "Invalid instruction");
        builtin_abort_program(builtin);
    } else if (!machine->serve(machine, entry)) {
        builtin_report(builtin, BUILTIN_INTERRUPT, entry);
        i8086_interrupt_return(cpu);
    }
    return true;
}
