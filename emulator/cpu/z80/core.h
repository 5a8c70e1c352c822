/* What the Z80's instructions are made of: time, memory, registers and transfers of control. */
#ifndef EMULATOR_CPU_Z80_CORE_H
#define EMULATOR_CPU_Z80_CORE_H

#include <string.h>

#include "emulator/cpu/dispatch.h"
#include "emulator/cpu/z80/z80.h"
#include "fslib/base/bytes.h"

/* Operands and pairs as opcodes number them. To PUSH and POP, the last pair is AF. */
enum operand { B, C, D, E, H, L, OPERAND_MEMORY, A };
enum pair { BC, DE, HL, SP };

enum { ONE_IN_B = 0x100 };
enum { OPCODE_SCF = 0x37, OPCODE_CCF = 0x3f };
enum { PREFIX_BITS = 0xcb, PREFIX_IX = 0xdd, PREFIX_EXTENDED = 0xed, PREFIX_IY = 0xfd };

/*
 * The busiest registers, taken out of struct z80 while instructions run. As a local variable whose
 * address never escapes, this lives in the host's own registers.
 */
struct core {
    struct z80 *cpu;
    size_t pc; /* may run past FFFF, until the next fetch wraps it */
    int32_t ticks;
    uint32_t queue; /* what is left of this instruction, next byte lowest */
    uint16_t sp, bc, de, hl;
    uint8_t a, f;
};

/* execute.c: runs at least one instruction, and more while `ticks` is negative. */
void z80_execute_until_pause(struct z80 *cpu);
/* extended.c: what follows the prefix ED. `queue` holds the bytes still to fetch. */
void z80_execute_extended(struct z80 *cpu, uint32_t queue);
/* z80.c: a memory access that goes to the bus, in the middle of an instruction. */
uint8_t z80_read_bus(struct z80 *cpu, uint16_t address);
void z80_write_bus(struct z80 *cpu, uint16_t address, uint8_t value);

static ALWAYS_INLINE void take_registers(struct core *core, struct z80 *cpu)
{
    core->cpu = cpu;
    core->ticks = cpu->ticks;
    core->pc = cpu->pc;
    core->sp = cpu->sp;
    core->bc = cpu->bc;
    core->de = cpu->de;
    core->hl = cpu->hl;
    core->a = cpu->a;
    core->f = cpu->f;
}

static ALWAYS_INLINE void put_registers_back(const struct core *core)
{
    struct z80 *cpu = core->cpu;
    cpu->ticks = core->ticks;
    cpu->pc = core->pc;
    cpu->sp = core->sp;
    cpu->bc = core->bc;
    cpu->de = core->de;
    cpu->hl = core->hl;
    cpu->a = core->a;
    cpu->f = core->f;
}

/*
 * ---- Time ----
 *
 * `ticks` counts T-states in its high bits, up towards 0, and opcode fetches in its low bits. So
 * one addition accounts for an instruction, and its sign says whether to go on.
 */

enum { T_STATE_SHIFT = 14, T_STATE = 1 << T_STATE_SHIFT, FETCHES_MASK = T_STATE - 1 };
/* A fetch takes four T-states or more, so the fetches of this long a stretch fit their bits. */
enum { LONGEST_STRETCH = 2 * T_STATE };

/* Before instructions run, and after the host has had control. */
static inline void ticks_from_clock(struct z80 *cpu)
{
    uint64_t left = cpu->pause_at > cpu->clock ? cpu->pause_at - cpu->clock : 0;
    int32_t stretch = left < LONGEST_STRETCH ? (int32_t)left : LONGEST_STRETCH;
    cpu->ticks_end = cpu->clock + stretch;
    cpu->ticks = cpu->fetches - stretch * T_STATE;
}

static inline void clock_from_ticks(struct z80 *cpu)
{
    cpu->clock = cpu->ticks_end + (cpu->ticks >> T_STATE_SHIFT);
    cpu->fetches = cpu->ticks;
}

static ALWAYS_INLINE void spend(struct core *core, int t_states)
{
    core->ticks += t_states * T_STATE;
}

static ALWAYS_INLINE bool must_pause(const struct core *core)
{
    return core->ticks >= 0;
}

/* Ends the fast loop after this instruction, so that z80_run looks at what has changed. */
static ALWAYS_INLINE void pause_loop(struct core *core)
{
    core->cpu->pause_at = 0;
    core->cpu->ticks_end += core->ticks >> T_STATE_SHIFT;
    core->ticks &= FETCHES_MASK;
}

/* Returns the count, and starts it again. */
static ALWAYS_INLINE uint8_t take_fetches(struct core *core)
{
    uint8_t fetches = core->ticks;
    core->ticks &= ~FETCHES_MASK;
    return fetches;
}

/* R counts opcode fetches in its low seven bits. They are added only when somebody looks. */
static ALWAYS_INLINE void update_r(struct z80 *cpu, uint8_t fetches)
{
    cpu->r = (cpu->r & 0x80) | ((cpu->r + fetches) & 0x7f);
}

/* ---- Memory and ports ---- */

static ALWAYS_INLINE void before_memory_callback(const struct core *core)
{
    core->cpu->ticks = core->ticks;
    core->cpu->pc = core->pc;
}

static ALWAYS_INLINE bool is_flat(const struct core *core, size_t address, size_t size)
{
    return !RARELY(address + size - 1 >= core->cpu->flat_size);
}

static ALWAYS_INLINE uint8_t read8(struct core *core, uint16_t address)
{
    if (is_flat(core, address, 1)) {
        return core->cpu->flat[address];
    }
    const uint8_t *page = core->cpu->read_pages[address / Z80_PAGE_SIZE];
    if (RARELY(page == NULL)) {
        before_memory_callback(core);
        uint8_t value = z80_read_bus(core->cpu, address);
        core->ticks = core->cpu->ticks;
        return value;
    }
    return page[address % Z80_PAGE_SIZE];
}

static ALWAYS_INLINE void write8(struct core *core, uint16_t address, uint8_t value)
{
    if (is_flat(core, address, 1)) {
        core->cpu->flat[address] = value;
        return;
    }
    uint8_t *page = core->cpu->write_pages[address / Z80_PAGE_SIZE];
    if (RARELY(page == NULL)) {
        before_memory_callback(core);
        z80_write_bus(core->cpu, address, value);
        core->ticks = core->cpu->ticks;
        return;
    }
    page[address % Z80_PAGE_SIZE] = value;
}

static ALWAYS_INLINE uint16_t read16(struct core *core, uint16_t address)
{
    uint16_t word;
    if (is_flat(core, address, sizeof word)) {
        memcpy(&word, core->cpu->flat + address, sizeof word);
        return word;
    }
    uint8_t low = read8(core, address);
    return low | read8(core, address + 1) << 8;
}

static ALWAYS_INLINE void write16(struct core *core, uint16_t address, uint16_t value)
{
    if (is_flat(core, address, sizeof value)) {
        memcpy(core->cpu->flat + address, &value, sizeof value);
        return;
    }
    write8(core, address, value);
    write8(core, address + 1, value >> 8);
}

static ALWAYS_INLINE void before_callback(const struct core *core)
{
    put_registers_back(core);
    clock_from_ticks(core->cpu);
}

static ALWAYS_INLINE void after_callback(struct core *core)
{
    ticks_from_clock(core->cpu);
    take_registers(core, core->cpu);
}

static ALWAYS_INLINE uint8_t port_in(struct core *core, uint16_t port)
{
    const struct z80_bus *bus = &core->cpu->bus;
    before_callback(core);
    uint8_t value = bus->in ? bus->in(bus->context, port) : FLOATING_BUS;
    after_callback(core);
    return value;
}

static ALWAYS_INLINE void port_out(struct core *core, uint16_t port, uint8_t value)
{
    const struct z80_bus *bus = &core->cpu->bus;
    if (bus->out) {
        before_callback(core);
        bus->out(bus->context, port, value);
        after_callback(core);
    }
}

/* ---- Fetching: an instruction is read whole, at once, and then taken apart ---- */

static ALWAYS_INLINE bool prefetch_quickly(struct core *core)
{
    if (RARELY(core->pc >= core->cpu->flat_starts)) {
        return false;
    }
    core->queue = get_le32(core->cpu->flat + core->pc);
    return true;
}

static ALWAYS_INLINE uint8_t fetch8(struct core *core)
{
    uint8_t value = core->queue;
    core->queue >>= 8;
    core->pc++;
    return value;
}

static ALWAYS_INLINE uint16_t fetch16(struct core *core)
{
    uint16_t value = core->queue;
    core->queue >>= 16;
    core->pc += 2;
    return value;
}

static ALWAYS_INLINE uint8_t fetch_opcode(struct core *core)
{
    core->ticks++;
    return fetch8(core);
}

/* Clears `q`, except for the two instructions that read it and for prefixes that they may have. */
static ALWAYS_INLINE void begin_instruction(struct core *core, uint8_t opcode)
{
    if (opcode != OPCODE_SCF && opcode != OPCODE_CCF && opcode != PREFIX_IX &&
        opcode != PREFIX_IY) {
        core->cpu->q = 0;
    }
}

/* Fetches the operand of LD (nn) and its like, which leave nn + 1 in the latch. */
static ALWAYS_INLINE uint16_t fetch_address(struct core *core)
{
    uint16_t address = fetch16(core);
    core->cpu->wz = address + 1;
    return address;
}

static ALWAYS_INLINE void push(struct core *core, uint16_t value)
{
    core->sp -= 2;
    if (is_flat(core, core->sp, sizeof value)) {
        write16(core, core->sp, value);
        return;
    }
    write8(core, core->sp + 1, value >> 8);
    write8(core, core->sp, value);
}

static ALWAYS_INLINE uint16_t pop(struct core *core)
{
    core->sp += 2;
    return read16(core, core->sp - 2);
}

/* ---- Transfers of control: every one comes through go_to ---- */

static ALWAYS_INLINE void go_to(struct core *core, uint16_t address)
{
    core->pc = address;
    if (RARELY(core->cpu->watches[address])) {
        core->cpu->arrived = true;
        pause_loop(core);
    }
}

/* All but JP (HL) pass the address through the internal latch. */
static ALWAYS_INLINE void jump(struct core *core, uint16_t address)
{
    core->cpu->wz = address;
    go_to(core, address);
}

static ALWAYS_INLINE void call(struct core *core, uint16_t address)
{
    push(core, core->pc);
    jump(core, address);
}

static ALWAYS_INLINE uint16_t restart_address(uint8_t opcode)
{
    return middle_field(opcode) * 8;
}

/* ---- Registers by number ---- */

static ALWAYS_INLINE enum pair pair_field(uint8_t opcode)
{
    return opcode >> 4 & 3;
}

static ALWAYS_INLINE uint16_t get_pair(const struct core *core, enum pair pair)
{
    switch (pair) {
    case BC:
        return core->bc;
    case DE:
        return core->de;
    case HL:
        return core->hl;
    default:
        return core->sp;
    }
}

static ALWAYS_INLINE void set_pair(struct core *core, enum pair pair, uint16_t value)
{
    switch (pair) {
    case BC:
        core->bc = value;
        break;
    case DE:
        core->de = value;
        break;
    case HL:
        core->hl = value;
        break;
    default:
        core->sp = value;
        break;
    }
}

static ALWAYS_INLINE uint16_t get_af(const struct core *core)
{
    return core->a << 8 | core->f;
}

static ALWAYS_INLINE void set_af(struct core *core, uint16_t value)
{
    core->a = value >> 8;
    core->f = value;
}

static ALWAYS_INLINE uint8_t get_operand(struct core *core, enum operand operand)
{
    if (operand == A) {
        return core->a;
    }
    if (operand == OPERAND_MEMORY) {
        return read8(core, core->hl);
    }
    uint16_t pair = get_pair(core, operand / 2);
    return operand % 2 ? pair : pair >> 8;
}

static ALWAYS_INLINE void set_operand(struct core *core, enum operand operand, uint8_t value)
{
    if (operand == A) {
        core->a = value;
    } else if (operand == OPERAND_MEMORY) {
        write8(core, core->hl, value);
    } else {
        uint16_t pair = get_pair(core, operand / 2);
        set_pair(core, operand / 2,
                 operand % 2 ? (pair & 0xff00) | value : value << 8 | (pair & 0xff));
    }
}

/* Stores `value` in `place`, and returns what was there. */
static ALWAYS_INLINE uint16_t exchange(uint16_t *place, uint16_t value)
{
    uint16_t old = *place;
    *place = value;
    return old;
}

#endif
