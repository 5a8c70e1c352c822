/* The 8086 under our 86-DOS and CP/M-86. Every interrupt vector points at an entry of its own that
 * the host serves, so a program may replace a vector, chain to it, or call it from afar. */
#ifndef EMULATOR_BUILTIN_COMMON_MACHINE_ON8086_H
#define EMULATOR_BUILTIN_COMMON_MACHINE_ON8086_H

#include "emulator/builtin/common/machine/builtin.h"
#include "emulator/cpu/i8086/i8086.h"

enum {
    ON8086_ENTRY_SEGMENT = 0xF000,
    ON8086_FAR_ENTRY = I8086_VECTORS, /* two more entries, which are no interrupt's */
    ON8086_BIOS_ENTRY,

    /* Segments. */
    ON8086_TABLES = 0x0060, /* for what a system shows of itself */
    ON8086_PROGRAMS = 0x0400,
    ON8086_MEMORY_END = 0xA000,
};

struct on8086 {
    struct builtin builtin;
    /* The CPU stands at that entry. False if the system does not know it. */
    bool (*serve)(struct on8086 *machine, unsigned entry);
    struct i8086 cpu;
};

/* A zeroed machine of `size` bytes that starts with a struct on8086, or NULL. */
void *on8086_create(size_t size, const struct machine_parts *parts,
                    const struct builtin_system *system,
                    bool (*serve)(struct on8086 *machine, unsigned entry));
/* Clears the registers and restores the vectors, for a new program. */
void on8086_prepare(struct on8086 *machine);
bool on8086_step(struct builtin *builtin, uint64_t deadline);

static inline struct address on8086_vector(unsigned vector)
{
    return (struct address){0, vector * sizeof(struct address)};
}

/* Far pointers as the guest stores them. */
struct address on8086_pointer_at(const struct on8086 *machine, struct address place);
void on8086_set_pointer(struct on8086 *machine, struct address place, struct address pointer);

#endif
