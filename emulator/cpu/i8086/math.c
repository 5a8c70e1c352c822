/* The 8086's slower arithmetic: multiplying, dividing, long shifts and decimal digits. */
#include "emulator/cpu/i8086/alu.h"

/* Clocks for a byte and for a word, in the middle of Intel's ranges. */
static const uint8_t multiply_clocks[] = {CLOCKS_MULTIPLY_BYTE, CLOCKS_MULTIPLY_WORD};
static const uint8_t divide_clocks[] = {82, 150};
enum { CLOCKS_SIGNED = 18, CLOCKS_EACH_SHIFT = 4 };

enum { OPCODE_DAS = 0x2f, OPCODE_AAS = 0x3f, LOW_DIGIT = 0x0f, SHIFT_LIMIT_80186 = 32 };

/* The 8086 keeps the sign of IMUL and IDIV in the latch that also records a REP prefix. */
static bool prefix_flips_sign(const struct i8086 *cpu)
{
    return cpu->repeat_prefix && !cpu->is_80186;
}

void i8086_multiply(struct i8086 *cpu, enum width width, uint16_t factor, bool is_signed)
{
    cpu->clock += multiply_clocks[width] + is_signed * CLOCKS_SIGNED;
    if (!is_signed) {
        multiply_unsigned(cpu, width, factor);
        return;
    }
    int32_t product = signed_value(width, cpu->ax) * signed_value(width, factor);
    product = prefix_flips_sign(cpu) ? -product : product;
    set_product(cpu, width, product, product != signed_value(width, product));
}

static void divide_unsigned(struct i8086 *cpu, enum width width, uint32_t dividend,
                            uint16_t divisor)
{
    if (dividend >> bits_in(width) >= divisor) {
        i8086_enter_interrupt(cpu, VECTOR_DIVIDE);
        return;
    }
    set_halves(cpu, width, dividend % divisor, dividend / divisor);
}

static void divide_signed(struct i8086 *cpu, enum width width, int64_t dividend, int32_t divisor)
{
    /* Only the 80186 can give the most negative quotient. */
    int64_t highest = all_ones(width) / 2;
    int64_t lowest = -highest - cpu->is_80186;
    if (divisor == 0 || dividend / divisor > highest || dividend / divisor < lowest) {
        i8086_enter_interrupt(cpu, VECTOR_DIVIDE);
        return;
    }
    int64_t quotient = dividend / divisor;
    set_halves(cpu, width, dividend % divisor, prefix_flips_sign(cpu) ? -quotient : quotient);
}

void i8086_divide(struct i8086 *cpu, enum width width, uint16_t divisor, bool is_signed)
{
    cpu->clock += divide_clocks[width] + is_signed * CLOCKS_SIGNED;
    uint32_t dividend = width == WORD ? (uint32_t)cpu->dx << 16 | cpu->ax : cpu->ax;
    if (is_signed) {
        divide_signed(cpu, width, width == WORD ? (int32_t)dividend : (int16_t)dividend,
                      signed_value(width, divisor));
    } else {
        divide_unsigned(cpu, width, dividend, divisor);
    }
}

void i8086_shift_by(struct i8086 *cpu, enum width width, struct operand operand, unsigned count)
{
    enum shift shift = shift_named(cpu, operand);
    if (cpu->is_80186) {
        count %= SHIFT_LIMIT_80186;
    }
    cpu->clock += count * CLOCKS_EACH_SHIFT;
    uint16_t value = get_operand(cpu, width, operand);
    for (unsigned done = 0; done < count; done++) {
        value = shift_once(cpu, width, shift, value);
    }
    set_operand(cpu, width, operand, value);
}

static bool low_digit_needs_fixing(const struct i8086 *cpu)
{
    return auxiliary(cpu) || (cpu->al & LOW_DIGIT) > 9;
}

void i8086_daa_das(struct i8086 *cpu, uint8_t opcode)
{
    bool fix_low = low_digit_needs_fixing(cpu);
    /* The chip differs from Intel's manual, which has 99 in both cases. */
    bool fix_high = carry(cpu) || cpu->al > (auxiliary(cpu) ? 0x9f : 0x99);
    uint8_t correction = (fix_low ? 0x06 : 0) | (fix_high ? 0x60 : 0);
    cpu->al = operate(cpu, BYTE, opcode == OPCODE_DAS ? SUB : ADD, cpu->al, correction);
    set_carries(cpu, fix_high, overflow(cpu), fix_low);
}

void i8086_aaa_aas(struct i8086 *cpu, uint8_t opcode)
{
    bool fix = low_digit_needs_fixing(cpu);
    bool down = opcode == OPCODE_AAS;
    cpu->al = operate(cpu, BYTE, down ? SUB : ADD, cpu->al, fix ? 6 : 0) & LOW_DIGIT;
    cpu->ah += down ? -fix : fix;
    set_carries(cpu, fix, overflow(cpu), fix);
}

void i8086_aam(struct i8086 *cpu, UNUSED uint8_t opcode)
{
    uint8_t base = fetch(cpu, BYTE);
    if (base == 0) {
        logic(cpu, BYTE, 0);
        i8086_enter_interrupt(cpu, VECTOR_DIVIDE);
        return;
    }
    cpu->ah = cpu->al / base;
    cpu->al = logic(cpu, BYTE, cpu->al % base);
}

void i8086_aad(struct i8086 *cpu, UNUSED uint8_t opcode)
{
    uint8_t tens = cpu->ah * fetch(cpu, BYTE);
    cpu->ax = (uint8_t)operate(cpu, BYTE, ADD, cpu->al, tens);
}
