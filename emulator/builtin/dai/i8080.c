/* An 8080 made of the Z80: the spare opcodes and the flags are all that differ. */
#include "emulator/builtin/dai/dai.h"

enum {
    ALWAYS_SET = 0x02,
    REAL_FLAGS = Z80_SIGN | Z80_ZERO | Z80_HALF_CARRY | Z80_PARITY | Z80_CARRY,
    LOW_NIBBLE_TOP = 0x08,
    SPARE_CYCLES = 10,
};

/* An opcode is a group, a middle field and a low field. */
enum group { MIXED, MOVES, ARITHMETIC, CONTROL_AND_IMMEDIATE };
enum { GROUP_SHIFT = 6, MIDDLE_SHIFT = 3, FIELD_MASK = 7 };
enum { LOW_NOP = 0, LOW_PAIR = 1, LOW_INR = 4, LOW_DCR = 5, LOW_IMMEDIATE = 6, LOW_ROTATE = 7 };
enum operation { ADD, ADC, SUB, SBB, ANA, XRA, ORA, CMP };
enum opcode {
    DAA = 0x27,
    SPARE_JMP = 0xCB,
    SPARE_RET = 0xD9,
    SPARE_CALL_1 = 0xDD,
    SPARE_CALL_2 = 0xED,
    SPARE_CALL_3 = 0xFD
};

static uint8_t operand(const struct z80 *cpu, unsigned field)
{
    const uint8_t values[] = {
        cpu->b, cpu->c, cpu->d, cpu->e, cpu->h, cpu->l, z80_read(cpu, cpu->hl), cpu->a};
    return values[field];
}

/* Zilog gave these opcodes new meanings. False for any other. */
static bool run_spare(struct z80 *cpu, uint8_t opcode)
{
    uint16_t target = z80_read16(cpu, cpu->pc + 1);
    if (opcode >> GROUP_SHIFT == MIXED && (opcode & FIELD_MASK) == LOW_NOP) {
        cpu->pc++;
    } else if (opcode == SPARE_JMP) {
        z80_jump(cpu, target);
    } else if (opcode == SPARE_RET) {
        z80_return(cpu);
    } else if (opcode == SPARE_CALL_1 || opcode == SPARE_CALL_2 || opcode == SPARE_CALL_3) {
        cpu->pc += JUMP_BYTES;
        z80_call(cpu, target);
    } else {
        return false;
    }
    cpu->clock += SPARE_CYCLES;
    return true;
}

static void set_flag(struct z80 *cpu, uint8_t flag, bool value)
{
    cpu->f = (cpu->f & ~flag) | (value ? flag : 0);
}

/* Parity is never overflow, and the half carry of a subtraction is that of adding the complement.
 */
static void mend_flags(struct z80 *cpu, uint8_t result, bool subtracted)
{
    set_flag(cpu, Z80_PARITY, !__builtin_parity(result));
    cpu->f ^= subtracted ? Z80_HALF_CARRY : 0;
}

void i8080_step(struct z80 *cpu)
{
    uint8_t opcode = z80_read(cpu, cpu->pc);
    if (run_spare(cpu, opcode)) {
        return;
    }
    unsigned group = opcode >> GROUP_SHIFT;
    unsigned middle = opcode >> MIDDLE_SHIFT & FIELD_MASK;
    unsigned low = opcode & FIELD_MASK;
    uint8_t a = cpu->a;
    uint8_t value = group == ARITHMETIC ? operand(cpu, low) : z80_read(cpu, cpu->pc + 1);
    bool half_carry = cpu->f & Z80_HALF_CARRY;
    set_flag(cpu, ALWAYS_SET, opcode != DAA); /* to the Z80 it says that a subtraction came last */
    z80_run(cpu, cpu->clock + 1);

    if (group == ARITHMETIC || (group == CONTROL_AND_IMMEDIATE && low == LOW_IMMEDIATE)) {
        mend_flags(cpu, middle == CMP ? a - value : cpu->a,
                   middle == SUB || middle == SBB || middle == CMP);
        if (middle == ANA) {
            set_flag(cpu, Z80_HALF_CARRY, (a | value) & LOW_NIBBLE_TOP);
        }
    } else if (group == MIXED && (low == LOW_INR || low == LOW_DCR)) {
        mend_flags(cpu, operand(cpu, middle), low == LOW_DCR);
    } else if (group == MIXED && (low == LOW_PAIR || low == LOW_ROTATE) && opcode != DAA) {
        set_flag(cpu, Z80_HALF_CARRY, half_carry);
    }
    cpu->f = (cpu->f & REAL_FLAGS) | ALWAYS_SET;
}
