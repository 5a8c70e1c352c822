/* The Z80's arithmetic and its flags, the two undocumented ones included. */
#ifndef EMULATOR_CPU_Z80_ALU_H
#define EMULATOR_CPU_Z80_ALU_H

#include "emulator/cpu/z80/core.h"

enum {
    COPIED_BITS = Z80_BIT3 | Z80_BIT5, /* most instructions copy these from their result */
    SIGN_ZERO_PARITY = Z80_SIGN | Z80_ZERO | Z80_PARITY,
};

/* In the order of the opcodes. SLL is undocumented: it shifts left and brings in a 1. */
enum operation { ADD, ADC, SUB, SBC, AND, XOR, OR, CP };
enum rotation { RLC, RRC, RL, RR, SLA, SRA, SLL, SRL };

static ALWAYS_INLINE void set_flags(struct core *core, uint8_t flags)
{
    core->f = flags;
    core->cpu->q = flags;
}

static ALWAYS_INLINE uint8_t flag_if(bool condition, uint8_t flag)
{
    return condition * flag;
}

static ALWAYS_INLINE uint8_t carry(const struct core *core)
{
    return core->f & Z80_CARRY;
}

/* The flags that follow from a result alone, and from the carries into its bits 1 to 8. */
/* clang-format off */
#define COMMON(n) (((n) & (Z80_SIGN | COPIED_BITS)) | ((n) == 0) * Z80_ZERO)
#define ANY(n) COMMON(n),
#define LOGIC(n) COMMON(n) | !__builtin_parity(n) * Z80_PARITY,
#define INC(n) COMMON(n) | ((n) % 16 == 0) * Z80_HALF_CARRY | ((n) == 0x80) * Z80_PARITY,
#define DEC(n) COMMON(n) | ((n) % 16 == 15) * Z80_HALF_CARRY | ((n) == 0x7f) * Z80_PARITY,
/* There was overflow if the last two carries differ. */
#define CARRIES(n) ((n) << 1 & Z80_HALF_CARRY) | (n) >> 7 | (((n) >> 4 ^ (n) >> 5) & Z80_PARITY),

enum { BYTES = UINT8_MAX + 1 };

static const struct {
    uint8_t any[BYTES], logic[BYTES], inc[BYTES], dec[BYTES], carries[BYTES];
} flags_after = {
    {EACH_BYTE(ANY)}, {EACH_BYTE(LOGIC)}, {EACH_BYTE(INC)}, {EACH_BYTE(DEC)}, {EACH_BYTE(CARRIES)},
};
/* clang-format on */

static ALWAYS_INLINE uint8_t result_flags(uint8_t result)
{
    return flags_after.any[result];
}

static ALWAYS_INLINE uint8_t logic_flags(uint8_t result)
{
    return flags_after.logic[result];
}

static ALWAYS_INLINE uint8_t parity_flag(uint8_t value)
{
    return logic_flags(value) & Z80_PARITY;
}

/* For a sum or a difference, a ^ b ^ result has a 1 wherever a carry or borrow came in. */
static ALWAYS_INLINE uint8_t carry_flags(unsigned carries)
{
    return flags_after.carries[(uint8_t)(carries >> 1)];
}

static ALWAYS_INLINE uint8_t add8(struct core *core, uint8_t a, uint8_t b, unsigned carry_in)
{
    unsigned sum = a + b + carry_in;
    set_flags(core, result_flags(sum) | carry_flags(a ^ b ^ sum));
    return sum;
}

static ALWAYS_INLINE uint8_t subtract8(struct core *core, uint8_t a, uint8_t b, unsigned borrow)
{
    unsigned difference = a - b - borrow;
    set_flags(core, result_flags(difference) | carry_flags(a ^ b ^ difference) | Z80_SUBTRACT);
    return difference;
}

static ALWAYS_INLINE void accumulate(struct core *core, enum operation operation, uint8_t value)
{
    switch (operation) {
    case ADD:
    case ADC:
        core->a = add8(core, core->a, value, operation == ADC ? carry(core) : 0);
        break;
    case SUB:
    case SBC:
        core->a = subtract8(core, core->a, value, operation == SBC ? carry(core) : 0);
        break;
    case AND:
        core->a &= value;
        set_flags(core, logic_flags(core->a) | Z80_HALF_CARRY);
        break;
    case XOR:
        core->a ^= value;
        set_flags(core, logic_flags(core->a));
        break;
    case OR:
        core->a |= value;
        set_flags(core, logic_flags(core->a));
        break;
    case CP:
        subtract8(core, core->a, value, 0);
        set_flags(core, (core->f & ~COPIED_BITS) | (value & COPIED_BITS));
        break;
    }
}

static ALWAYS_INLINE uint8_t increment(struct core *core, uint8_t value)
{
    uint8_t result = value + 1;
    set_flags(core, carry(core) | flags_after.inc[result]);
    return result;
}

static ALWAYS_INLINE uint8_t decrement(struct core *core, uint8_t value)
{
    uint8_t result = value - 1;
    set_flags(core, carry(core) | flags_after.dec[result] | Z80_SUBTRACT);
    return result;
}

/* Stores `result`, which is HL plus or minus `operand`. Returns the flags of ADC and SBC. */
static ALWAYS_INLINE uint8_t set_hl_result(struct core *core, uint16_t operand, unsigned result)
{
    unsigned carries = core->hl ^ operand ^ result;
    core->cpu->wz = core->hl + 1;
    core->hl = result;
    return (result >> 8 & (Z80_SIGN | COPIED_BITS)) | flag_if((uint16_t)result == 0, Z80_ZERO) |
           carry_flags(carries >> 8);
}

/* The bit that enters as another leaves. */
static ALWAYS_INLINE unsigned bit_shifted_in(const struct core *core, enum rotation rotation,
                                             uint8_t value)
{
    switch (rotation) {
    case RLC:
    case SRA:
        return value >> 7;
    case RRC:
        return value & 1;
    case RL:
    case RR:
        return carry(core);
    default:
        return rotation == SLL;
    }
}

static ALWAYS_INLINE uint8_t rotate(struct core *core, enum rotation rotation, uint8_t value)
{
    bool rightwards = rotation & 1;
    unsigned in = bit_shifted_in(core, rotation, value);
    uint8_t result = rightwards ? value >> 1 | in << 7 : value << 1 | in;
    set_flags(core, logic_flags(result) | (rightwards ? value & 1 : value >> 7));
    return result;
}

#endif
