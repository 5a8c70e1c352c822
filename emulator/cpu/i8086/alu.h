/*
 * The 8086's quick arithmetic, and its flags.
 *
 * Most flags are overwritten unread, so an instruction only stores numbers that they can be
 * worked out from:
 *
 * `result` is its result, sign-extended to 32 bits. Zero is in the low word, sign in bit 31, and
 * parity in the low byte together with bits 16 and 17. After arithmetic those two are equal and
 * cancel out; they let POPF make combinations that no result has.
 *
 * `carries` has a 1 wherever a carry or borrow came in, which for a sum or a difference is
 * a ^ b ^ result. Bit 4 is the auxiliary carry, and there was overflow if bits 15 and 16 differ.
 *
 * `carry` is a copy of that, whose bit 16 is the carry. It is apart because INC and DEC keep it.
 */
#ifndef EMULATOR_CPU_I8086_ALU_H
#define EMULATOR_CPU_I8086_ALU_H

#include "emulator/cpu/i8086/core.h"

enum {
    RESULT_NOT_ZERO = 0x100,
    RESULT_ODD = 0x10000,
    RESULT_PARITY_BITS = 0x300ff,
    CARRY_INTO_SIGN = 0x8000,
    CARRY_OUT = 0x10000,
    /* A byte's carries are copied to where a word has its top two. */
    BYTE_CARRIES = 0x190,
    IN_BOTH_BYTES = 0x101,
    CONTROL_FLAGS = I8086_TRAP | I8086_INTERRUPTS | I8086_DIRECTION,
    FLAGS_ALWAYS_SET = 0xf002,
};

/* In the order of the opcodes. SETMO is undocumented: it sets its operand to minus one. */
enum operation { ADD, OR, ADC, SBB, AND, SUB, XOR, CMP };
enum shift { ROL, ROR, RCL, RCR, SHL, SHR, SETMO, SAR };

/* Each is followed by its opposite in the opcodes. */
enum condition { JO, JB, JE, JBE, JS, JP, JL, JLE };

static ALWAYS_INLINE unsigned bits_in(enum width width)
{
    return width == WORD ? 16 : 8;
}

static ALWAYS_INLINE uint16_t all_ones(enum width width)
{
    return width == WORD ? UINT16_MAX : UINT8_MAX;
}

static ALWAYS_INLINE int32_t signed_value(enum width width, uint16_t value)
{
    return width == WORD ? (int16_t)value : (int8_t)value;
}

static ALWAYS_INLINE bool top_bit(enum width width, uint16_t value)
{
    return signed_value(width, value) < 0;
}

/* ---- Reading and writing flags ---- */

static ALWAYS_INLINE bool carry(const struct i8086 *cpu)
{
    return cpu->carry & CARRY_OUT;
}

static ALWAYS_INLINE bool overflow(const struct i8086 *cpu)
{
    return (cpu->carries ^ cpu->carries << 1) & CARRY_OUT;
}

static ALWAYS_INLINE bool auxiliary(const struct i8086 *cpu)
{
    return cpu->carries & I8086_AUXILIARY;
}

static ALWAYS_INLINE bool zero(const struct i8086 *cpu)
{
    return (uint16_t)cpu->result == 0;
}

static ALWAYS_INLINE bool sign(const struct i8086 *cpu)
{
    return cpu->result >> 31;
}

static ALWAYS_INLINE bool parity(const struct i8086 *cpu)
{
    return !__builtin_parity(cpu->result & RESULT_PARITY_BITS);
}

/* With | where || would be a second branch for the host to guess. */
static ALWAYS_INLINE bool holds(const struct i8086 *cpu, enum condition condition)
{
    switch (condition) {
    case JO:
        return overflow(cpu);
    case JB:
        return carry(cpu);
    case JE:
        return zero(cpu);
    case JBE:
        return carry(cpu) | (int)zero(cpu);
    case JS:
        return sign(cpu);
    case JP:
        return parity(cpu);
    case JL:
        return sign(cpu) != overflow(cpu);
    default:
        return (sign(cpu) != overflow(cpu)) | (int)zero(cpu);
    }
}

/* Whether the conditional jump with this opcode, or its low digit, is taken. */
static ALWAYS_INLINE bool jumps(const struct i8086 *cpu, uint8_t opcode)
{
    return holds(cpu, opcode >> 1 & 7) != (opcode & 1);
}

static ALWAYS_INLINE void set_result(struct i8086 *cpu, enum width width, uint16_t result)
{
    cpu->result = signed_value(width, result);
}

static ALWAYS_INLINE void set_carry(struct i8086 *cpu, bool carried)
{
    cpu->carry = carried * CARRY_OUT;
}

static ALWAYS_INLINE void set_carries(struct i8086 *cpu, bool carried, bool overflowed,
                                      bool half_carried)
{
    set_carry(cpu, carried);
    cpu->carries = overflowed * CARRY_INTO_SIGN | half_carried * I8086_AUXILIARY;
}

static ALWAYS_INLINE uint16_t get_flags(const struct i8086 *cpu)
{
    return FLAGS_ALWAYS_SET | (cpu->flags & CONTROL_FLAGS) | carry(cpu) * I8086_CARRY |
           parity(cpu) * I8086_PARITY | auxiliary(cpu) * I8086_AUXILIARY | zero(cpu) * I8086_ZERO |
           sign(cpu) * I8086_SIGN | overflow(cpu) * I8086_OVERFLOW;
}

static ALWAYS_INLINE void set_flags(struct i8086 *cpu, uint16_t flags)
{
    cpu->flags = flags;
    cpu->result = (flags & I8086_ZERO ? 0 : RESULT_NOT_ZERO) |
                  (flags & I8086_PARITY ? 0 : RESULT_ODD) | (flags & I8086_SIGN ? 1U << 31 : 0);
    set_carries(cpu, flags & I8086_CARRY, flags & I8086_OVERFLOW, flags & I8086_AUXILIARY);
}

/* ---- Operations. Each sets the flags and returns its result ---- */

static ALWAYS_INLINE uint16_t arithmetic(struct i8086 *cpu, enum width width,
                                         uint32_t operands_xored, uint32_t result)
{
    uint32_t carries = operands_xored ^ result;
    cpu->carries = width == WORD ? carries : (carries & BYTE_CARRIES) * IN_BOTH_BYTES;
    cpu->carry = cpu->carries;
    set_result(cpu, width, result);
    return result;
}

static ALWAYS_INLINE uint16_t logic(struct i8086 *cpu, enum width width, uint16_t result)
{
    set_carries(cpu, false, false, false);
    set_result(cpu, width, result);
    return result;
}

static ALWAYS_INLINE uint16_t operate(struct i8086 *cpu, enum width width, enum operation operation,
                                      uint32_t a, uint32_t b)
{
    switch (operation) {
    case ADD:
        return arithmetic(cpu, width, a ^ b, a + b);
    case ADC:
        return arithmetic(cpu, width, a ^ b, a + b + carry(cpu));
    case SBB:
        return arithmetic(cpu, width, a ^ b, a - b - carry(cpu));
    case OR:
        return logic(cpu, width, a | b);
    case AND:
        return logic(cpu, width, a & b);
    case XOR:
        return logic(cpu, width, a ^ b);
    default:
        return arithmetic(cpu, width, a ^ b, a - b);
    }
}

/* INC and DEC leave the carry alone. */
static ALWAYS_INLINE uint16_t count_by_one(struct i8086 *cpu, enum width width, bool down,
                                           uint16_t value)
{
    uint32_t before = cpu->carry;
    uint16_t result = operate(cpu, width, down ? SUB : ADD, value, 1);
    cpu->carry = before;
    return result;
}

/* Products and dividends are twice as wide as the operand: AH:AL or DX:AX. */
static ALWAYS_INLINE void set_halves(struct i8086 *cpu, enum width width, uint16_t high,
                                     uint16_t low)
{
    if (width == WORD) {
        cpu->dx = high;
        cpu->ax = low;
    } else {
        cpu->ah = high;
        cpu->al = low;
    }
}

static ALWAYS_INLINE void set_product(struct i8086 *cpu, enum width width, uint32_t product,
                                      bool too_wide)
{
    uint16_t high = product >> bits_in(width);
    set_halves(cpu, width, high, product);
    set_result(cpu, width, high);
    set_carries(cpu, too_wide, too_wide, false);
}

static ALWAYS_INLINE void multiply_unsigned(struct i8086 *cpu, enum width width, uint16_t factor)
{
    uint32_t product = (uint32_t)get_register(cpu, width, AX) * factor;
    set_product(cpu, width, product, product > all_ones(width));
}

static ALWAYS_INLINE enum shift shift_named(const struct i8086 *cpu, struct operand operand)
{
    return reg_field(operand) == SETMO && cpu->is_80186 ? SHL : reg_field(operand);
}

/* The bit that enters as another leaves. */
static ALWAYS_INLINE bool entering_bit(const struct i8086 *cpu, enum width width, enum shift shift,
                                       uint16_t value)
{
    switch (shift) {
    case ROL:
    case SAR:
        return top_bit(width, value);
    case ROR:
        return value & 1;
    case RCL:
    case RCR:
        return carry(cpu);
    default:
        return false;
    }
}

static ALWAYS_INLINE uint16_t shift_once(struct i8086 *cpu, enum width width, enum shift shift,
                                         uint16_t value)
{
    if (shift == SETMO) {
        return logic(cpu, width, all_ones(width));
    }
    if (shift == SHL) {
        return operate(cpu, width, ADD, value, value) & all_ones(width);
    }
    bool rightwards = shift & 1;
    bool in = entering_bit(cpu, width, shift, value);
    bool out = rightwards ? value & 1 : top_bit(width, value);
    uint16_t result =
        rightwards ? value >> 1 | in << (bits_in(width) - 1) : (value << 1 | in) & all_ones(width);
    bool overflowed = top_bit(width, value ^ result);
    if (shift < SHL) {
        set_carries(cpu, out, overflowed, auxiliary(cpu));
    } else {
        set_carries(cpu, out, overflowed, false);
        set_result(cpu, width, result);
    }
    return result;
}

#endif
