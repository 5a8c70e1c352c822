/*
 * A Z80, with its undocumented instructions and flags, counted in T-states.
 *
 * Start from a zeroed struct z80, then:
 *
 *     cpu->bus = (struct z80_bus){.context = machine, .in = port_in, .out = port_out};
 *     z80_map(cpu, 0, Z80_MEMORY_SIZE, ram, ram);
 *     z80_reset(cpu);
 *     z80_watch(cpu, ROM_ENTRY);
 *     for (;;) {
 *         if (z80_run(cpu, time_of_next_event) == Z80_STOP_WATCH) {
 *             ... do the work of the routine at cpu->pc ...
 *             z80_return(cpu);
 *         }
 *     }
 *
 * Between runs the host may read and change any register, and add to the clock. A port callback
 * may read them and add to the clock; a memory callback may rely only on the clock and pc. Any
 * callback may call z80_map, z80_stop, z80_set_irq and z80_nmi.
 *
 * A watch stops the run when a jump, call, return, restart or interrupt arrives at its address,
 * before the instruction there. Falling into the address does not stop, so ordinary instructions
 * pay nothing. After the stop the host can:
 *   - run again, which executes that instruction before any interrupt: one arrival, one stop;
 *   - leave with z80_return or z80_jump, which are arrivals too;
 *   - wait, with z80_jump(cpu, cpu->pc): the next run serves any interrupt and stops here again.
 * To see a call return, watch the address on top of the stack, and compare SP at the stop.
 */
#ifndef EMULATOR_CPU_Z80_Z80_H
#define EMULATOR_CPU_Z80_Z80_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "register pairs overlay their halves");

enum {
    Z80_MEMORY_SIZE = 0x10000,
    Z80_PAGE_SIZE = 0x400,
    Z80_PAGES = Z80_MEMORY_SIZE / Z80_PAGE_SIZE,
};

enum z80_flag {
    Z80_CARRY = 0x01,
    Z80_SUBTRACT = 0x02,
    Z80_PARITY = 0x04, /* also overflow */
    Z80_BIT3 = 0x08,
    Z80_HALF_CARRY = 0x10,
    Z80_BIT5 = 0x20,
    Z80_ZERO = 0x40,
    Z80_SIGN = 0x80,
};

enum z80_stop {
    Z80_STOP_DEADLINE,  /* the clock has reached the deadline; see `halted` for an idle guest */
    Z80_STOP_WATCH,     /* pc is a watched address */
    Z80_STOP_REQUESTED, /* a callback called z80_stop */
};

/* Any callback may be NULL: reads then give FF. The clock already includes the instruction. */
struct z80_bus {
    void *context;
    uint8_t (*in)(void *context, uint16_t port);
    void (*out)(void *context, uint16_t port, uint8_t value);
    /*
     * For pages that are mapped to NULL. ROM is a NULL write page whose writes are ignored.
     * Code is fetched four bytes at a time, so `read` may see the three that follow an instruction.
     */
    uint8_t (*read)(void *context, uint16_t address);
    void (*write)(void *context, uint16_t address, uint8_t value);
    /* The IRQ is being accepted. Returns the vector in mode 2, or an RST opcode in mode 0. */
    uint8_t (*acknowledge)(void *context);
    /* RETI was executed, which Zilog's peripherals listen for. */
    void (*end_of_interrupt)(void *context);
};

struct z80 {
    union {
        struct {
            uint8_t c, b, e, d, l, h, f, a;
        };
        struct {
            uint16_t bc, de, hl, af;
        };
    };
    uint16_t ix, iy, sp, pc;
    uint16_t other_bc, other_de, other_hl, other_af;
    uint8_t i, r;
    uint8_t interrupt_mode;
    bool iff1, iff2;
    bool halted;    /* pc is past the HALT */
    uint64_t clock; /* T-states */
    struct z80_bus bus;

    /* The rest is the core's own. First, hidden state of the chip that shows in the flags. */
    uint16_t wz;         /* the internal address latch, also known as MEMPTR */
    uint8_t q;           /* F if the last instruction computed flags, otherwise 0 */
    bool after_ei;       /* the last instruction was EI, so the IRQ must wait */
    bool after_iff_read; /* it was LD A,I or LD A,R, whose parity flag an IRQ clears */

    uint8_t fetches; /* opcode fetches not yet added to r */
    bool irq, nmi;
    bool uninterruptible; /* one more instruction must run before any interrupt */
    bool arrived;         /* control was just transferred, perhaps to a watch */
    bool stop_requested;
    uint64_t deadline;
    uint64_t pause_at;  /* when the fast loop ends: the deadline, or 0 if something needs care */
    int32_t ticks;      /* stands for `clock` and `fetches` in that loop: see core.h */
    uint64_t ticks_end; /* the time at which `ticks` reaches 0 */
    /* A short cut past the pages, for as much from address 0 up as is one piece of RAM. */
    uint8_t *flat;
    size_t flat_size;
    size_t flat_starts; /* below this address, the longest instruction fits in `flat` */
    const uint8_t *read_pages[Z80_PAGES];
    uint8_t *write_pages[Z80_PAGES];
    uint8_t watches[Z80_MEMORY_SIZE]; /* how many at each address */
};

/* The reset pin. Keeps the bus, the map, the watches and the clock. */
void z80_reset(struct z80 *cpu);

/* Maps whole pages. `read` and `write` each point at `size` bytes, or are NULL for the bus. */
void z80_map(struct z80 *cpu, uint16_t address, size_t size, const uint8_t *read, uint8_t *write);

/*
 * Runs whole instructions while the clock is before `deadline`, so clock + 1 is a single step.
 * A halted CPU skips to the deadline.
 */
enum z80_stop z80_run(struct z80 *cpu, uint64_t deadline);
/* For callbacks: end the run after this instruction. */
void z80_stop(struct z80 *cpu);

/* The IRQ is a level, which stays until the machine lowers it. The NMI is an edge. */
void z80_set_irq(struct z80 *cpu, bool raised);
void z80_nmi(struct z80 *cpu);

/* Watches are counted (to 255), so that several owners can share an address. */
void z80_watch(struct z80 *cpu, uint16_t address);
void z80_unwatch(struct z80 *cpu, uint16_t address);

/* Memory as the guest sees it now. */
uint8_t z80_read(const struct z80 *cpu, uint16_t address);
uint16_t z80_read16(const struct z80 *cpu, uint16_t address);
void z80_write(struct z80 *cpu, uint16_t address, uint8_t value);
void z80_write16(struct z80 *cpu, uint16_t address, uint16_t value);

/* What the instructions of these names do, in no time. The last three also end a HALT. */
void z80_push(struct z80 *cpu, uint16_t value);
uint16_t z80_pop(struct z80 *cpu);
void z80_jump(struct z80 *cpu, uint16_t address);
void z80_call(struct z80 *cpu, uint16_t address);
void z80_return(struct z80 *cpu);

#endif
