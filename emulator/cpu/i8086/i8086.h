/*
 * An 8086 with its aliases and quirks, or an 80186, and its megabyte of memory.
 *
 * Start from a zeroed struct i8086. It is large, so use calloc, which leaves untouched pages free.
 *
 *     cpu->bus = (struct i8086_bus){.context = machine, .in = port_in, .out = port_out};
 *     i8086_reset(cpu);
 *     memcpy(cpu->memory + BOOT_ADDRESS, sector, sizeof sector);
 *     i8086_jump(cpu, 0, BOOT_ADDRESS);
 *     i8086_watch(cpu, i8086_linear(BIOS_SEGMENT, BIOS_ENTRY));
 *     for (;;) {
 *         if (i8086_run(cpu, time_of_next_event) == I8086_STOP_WATCH) {
 *             ... do the work of the routine at i8086_pc(cpu) ...
 *             i8086_far_return(cpu);
 *         }
 *     }
 *
 * Between runs the host may read and change memory and any register, and add to the clock.
 * A callback may use memory, the clock and any register but `flags`, and may call i8086_stop
 * and i8086_set_irq. Neither has to say that it has changed code.
 *
 * A watch stops the run when a jump, call, return or interrupt arrives at its linear address,
 * before the instruction there. Falling into the address does not stop, so ordinary instructions
 * pay nothing. After the stop the host can:
 *   - run again, which executes that instruction before any interrupt: one arrival, one stop;
 *   - leave with i8086_far_return, i8086_jump and the like, which are arrivals too;
 *   - wait, with i8086_jump to CS:IP: the next run serves any interrupt and stops here again.
 * To see a call return, watch its return address, and compare SS:SP at the stop.
 *
 * A watched vector stops the run at an `INT n` instruction (opcode CD). Nothing has been pushed,
 * `stop_vector` is n, and CS:IP is the return address, just after the INT. The host can:
 *   - let the guest handle it, with i8086_interrupt(cpu, cpu->stop_vector);
 *   - do the work itself and run again, which goes on after the INT.
 */
#ifndef EMULATOR_CPU_I8086_I8086_H
#define EMULATOR_CPU_I8086_I8086_H

#include <stdbool.h>
#include <stdint.h>

#include "emulator/cpu/i8086/cache.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "registers overlay their halves");

enum { I8086_MEMORY_SIZE = 0x100000, I8086_VECTORS = 256 };

enum i8086_flag {
    I8086_CARRY = 0x001,
    I8086_PARITY = 0x004,
    I8086_AUXILIARY = 0x010,
    I8086_ZERO = 0x040,
    I8086_SIGN = 0x080,
    I8086_TRAP = 0x100,
    I8086_INTERRUPTS = 0x200,
    I8086_DIRECTION = 0x400,
    I8086_OVERFLOW = 0x800,
};

enum i8086_stop {
    I8086_STOP_DEADLINE,  /* the clock has reached the deadline; see `halted` for an idle guest */
    I8086_STOP_WATCH,     /* CS:IP is a watched address */
    I8086_STOP_VECTOR,    /* an INT instruction named a watched vector */
    I8086_STOP_REQUESTED, /* a callback called i8086_stop */
};

/* Any callback may be NULL: reads then give FF. A word is two bytes, at port and port + 1. */
struct i8086_bus {
    void *context;
    uint8_t (*in)(void *context, uint16_t port);
    void (*out)(void *context, uint16_t port, uint8_t value);
    /* The IRQ has been accepted, and the line lowered. */
    void (*acknowledge)(void *context, uint8_t vector);
};

struct i8086 {
    union {
        struct {
            uint16_t ax, cx, dx, bx, sp, bp, si, di;
        };
        struct {
            uint8_t al, ah, cl, ch, dl, dh, bl, bh;
        };
        uint16_t words[8];
        uint8_t bytes[8];
    };
    union {
        struct {
            uint16_t es, cs, ss, ds;
        };
        uint16_t segments[4];
    };
    uint16_t ip, flags;
    bool is_80186; /* its added instructions, shift counts modulo 32, and invalid opcode trap */
    bool halted;   /* IP is past the HLT */
    uint8_t stop_vector;
    uint32_t rom_start; /* if not 0, writes from this linear address up are ignored */
    uint64_t clock;     /* close to an 8086's clocks, with no model of the prefetch queue */
    struct i8086_bus bus;

    /* The core's own, down to `memory`. During a run, these stand for the arithmetic flags. */
    uint32_t result, carries, carry;
    uint16_t nothing; /* always 0: the register of an address that has none */
    uint64_t queue;   /* what is left of this instruction, next byte lowest */
    uint8_t segment_prefix, repeat_prefix;
    uint16_t prefix_length;
    bool irq;
    uint8_t irq_vector;
    bool trap_due;        /* the last instruction began with the trap flag set */
    bool after_sti;       /* the IRQ must wait for one more instruction */
    bool uninterruptible; /* every interrupt must */
    bool arrived;         /* control was just transferred, perhaps to a watch */
    enum i8086_stop stop; /* I8086_STOP_DEADLINE until there is another reason */
    uint64_t deadline;
    uint64_t pause_at; /* when the fast loop ends: the deadline, or 0 if something needs care */
    uint8_t vector_watches[I8086_VECTORS];
    uint8_t watches[I8086_MEMORY_SIZE]; /* how many at each address */

    uint8_t memory[I8086_MEMORY_SIZE];

    struct i8086_cache cache; /* the core's own too */
};

static inline uint32_t i8086_linear(uint16_t segment, uint16_t offset)
{
    return (((uint32_t)segment << 4) + offset) % I8086_MEMORY_SIZE;
}

static inline uint32_t i8086_pc(const struct i8086 *cpu)
{
    return i8086_linear(cpu->cs, cpu->ip);
}

/* The reset pin: starts at FFFF:0000. Keeps memory, the bus, the model, watches and the clock. */
void i8086_reset(struct i8086 *cpu);

/*
 * Runs whole instructions while the clock is before `deadline`, so clock + 1 is a single step.
 * A repeated string instruction runs to its end. A halted CPU skips to the deadline.
 */
enum i8086_stop i8086_run(struct i8086 *cpu, uint64_t deadline);
/* For callbacks: end the run after this instruction. */
void i8086_stop(struct i8086 *cpu);

/* The request stays until the CPU accepts it or the machine withdraws it. */
void i8086_set_irq(struct i8086 *cpu, bool raised, uint8_t vector);

/* Watches are counted (to 255), so that several owners can share an address or a vector. */
void i8086_watch(struct i8086 *cpu, uint32_t linear);
void i8086_unwatch(struct i8086 *cpu, uint32_t linear);
void i8086_watch_vector(struct i8086 *cpu, uint8_t vector);

/* As for the guest, a word at offset FFFF wraps within its segment. Fill ROM through `memory`. */
uint8_t i8086_read(const struct i8086 *cpu, uint16_t segment, uint16_t offset);
uint16_t i8086_read16(const struct i8086 *cpu, uint16_t segment, uint16_t offset);
void i8086_write(struct i8086 *cpu, uint16_t segment, uint16_t offset, uint8_t value);
void i8086_write16(struct i8086 *cpu, uint16_t segment, uint16_t offset, uint16_t value);

/* Between runs: what the instructions do, in no time. Those that transfer control end a HLT. */
void i8086_push(struct i8086 *cpu, uint16_t value);
void i8086_jump(struct i8086 *cpu, uint16_t segment, uint16_t offset);
void i8086_far_call(struct i8086 *cpu, uint16_t segment, uint16_t offset);
void i8086_near_return(struct i8086 *cpu);
void i8086_far_return(struct i8086 *cpu);
void i8086_interrupt(struct i8086 *cpu, uint8_t vector);
void i8086_interrupt_return(struct i8086 *cpu);

#endif
