/*
 * The Z80's bit instructions (prefix CB) and its index registers (prefixes DD and FD). They are in
 * a header so that the loop in execute.c can inline them.
 */
#ifndef EMULATOR_CPU_Z80_PREFIXED_H
#define EMULATOR_CPU_Z80_PREFIXED_H

#include "emulator/cpu/z80/alu.h"
#include "emulator/cpu/z80/core.h"

enum {
    OPCODE_INC_MEMORY = 0x34,
    OPCODE_DEC_MEMORY = 0x35,
    OPCODE_LD_MEMORY = 0x36,
    OPCODE_HALT = 0x76,
};

/* The top field of an unprefixed opcode, and of one after CB. */
enum { GROUP_LOAD = 1, GROUP_ALU = 2 };
enum { GROUP_ROTATE, GROUP_BIT, GROUP_RES, GROUP_SET };

/* T-states after the first prefix. */
enum {
    TIME_BITS_REGISTER = 4,
    TIME_TEST_MEMORY = 8,
    TIME_CHANGE_MEMORY = 11,
    TIME_INDEXED_ACCESS = 15,
    TIME_INDEXED_TEST = 16,
    TIME_INDEXED_CHANGE = 19,
};

/* ---- CB ---- */

/* Flag bits 3 and 5 show `leaked`: the register, or for memory the high byte of the latch. */
static ALWAYS_INLINE void test_bit(struct core *core, uint8_t opcode, uint8_t value, uint8_t leaked)
{
    uint8_t bit = value & 1 << middle_field(opcode);
    set_flags(core, (bit & Z80_SIGN) | flag_if(bit == 0, Z80_ZERO | Z80_PARITY) | Z80_HALF_CARRY |
                        (leaked & COPIED_BITS) | carry(core));
}

static ALWAYS_INLINE uint8_t change_bits(struct core *core, uint8_t opcode, uint8_t value)
{
    switch (top_field(opcode)) {
    case GROUP_ROTATE:
        return rotate(core, middle_field(opcode), value);
    case GROUP_RES:
        return value & ~(1 << middle_field(opcode));
    default:
        return value | 1 << middle_field(opcode);
    }
}

static ALWAYS_INLINE void execute_bits(struct core *core, uint8_t opcode)
{
    unsigned operand = low_field(opcode);
    bool in_memory = operand == OPERAND_MEMORY;
    if (top_field(opcode) == GROUP_BIT) {
        spend(core, in_memory ? TIME_TEST_MEMORY : TIME_BITS_REGISTER);
        uint8_t value = get_operand(core, operand);
        test_bit(core, opcode, value, in_memory ? core->cpu->wz >> 8 : value);
    } else {
        spend(core, in_memory ? TIME_CHANGE_MEMORY : TIME_BITS_REGISTER);
        set_operand(core, operand, change_bits(core, opcode, get_operand(core, operand)));
    }
}

static ALWAYS_INLINE void prefix_cb(struct core *core, UNUSED uint8_t prefix)
{
    DISPATCH(execute_bits, core, fetch_opcode(core));
}

/* ---- DD and FD: (HL) becomes (IX+d), or where there is no (HL), HL becomes IX ---- */

static ALWAYS_INLINE uint16_t fetch_indexed_address(struct core *core, uint16_t index)
{
    uint16_t address = index + (int8_t)fetch8(core);
    core->cpu->wz = address;
    return address;
}

/* The displacement comes before the opcode. A register that the opcode names gets a copy. */
static ALWAYS_INLINE void indexed_bits(struct core *core, uint16_t index)
{
    uint16_t address = fetch_indexed_address(core, index);
    uint8_t opcode = fetch8(core);
    if (top_field(opcode) == GROUP_BIT) {
        spend(core, TIME_INDEXED_TEST);
        test_bit(core, opcode, read8(core, address), address >> 8);
        return;
    }
    spend(core, TIME_INDEXED_CHANGE);
    uint8_t result = change_bits(core, opcode, read8(core, address));
    write8(core, address, result);
    if (low_field(opcode) != OPERAND_MEMORY) {
        set_operand(core, low_field(opcode), result);
    }
}

static ALWAYS_INLINE void indexed_count(struct core *core, uint8_t opcode, uint16_t index)
{
    spend(core, TIME_INDEXED_CHANGE);
    uint16_t address = fetch_indexed_address(core, index);
    uint8_t value = read8(core, address);
    write8(core, address,
           opcode == OPCODE_INC_MEMORY ? increment(core, value) : decrement(core, value));
}

static ALWAYS_INLINE bool moves_memory_operand(uint8_t opcode)
{
    if (top_field(opcode) == GROUP_LOAD) {
        return opcode != OPCODE_HALT &&
               (low_field(opcode) == OPERAND_MEMORY || middle_field(opcode) == OPERAND_MEMORY);
    }
    return opcode == OPCODE_LD_MEMORY ||
           (top_field(opcode) == GROUP_ALU && low_field(opcode) == OPERAND_MEMORY);
}

static ALWAYS_INLINE void indexed_move(struct core *core, uint8_t opcode, uint16_t index)
{
    spend(core, TIME_INDEXED_ACCESS);
    uint16_t address = fetch_indexed_address(core, index);
    if (opcode == OPCODE_LD_MEMORY) {
        write8(core, address, fetch8(core));
    } else if (top_field(opcode) == GROUP_ALU) {
        accumulate(core, middle_field(opcode), read8(core, address));
    } else if (low_field(opcode) == OPERAND_MEMORY) {
        set_operand(core, middle_field(opcode), read8(core, address));
    } else {
        write8(core, address, get_operand(core, low_field(opcode)));
    }
}

/* Of several prefixes only the last counts. No interrupt comes between them. */
static ALWAYS_INLINE void drop_prefix(struct core *core)
{
    core->pc--;
    core->ticks--;
    core->cpu->uninterruptible = true;
    pause_loop(core);
}

#endif
