/* What the 80186 does with opcodes that are aliases or oddities on the 8086. */
#include "emulator/cpu/i8086/alu.h"

enum { ENTER_LEVELS = 32, OPCODE_SHORT_CONSTANT = 0x02 };

/* A fault returns to the first prefix of the instruction whose opcode ended at `after_opcode`. */
static void fault(struct i8086 *cpu, uint8_t vector, uint16_t after_opcode)
{
    cpu->ip = after_opcode - 1 - cpu->prefix_length;
    i8086_enter_interrupt(cpu, vector);
}

static void pusha(struct i8086 *cpu, UNUSED uint8_t opcode)
{
    uint16_t first_sp = cpu->sp;
    for (unsigned number = AX; number < REGISTERS; number++) {
        push(cpu, number == SP ? first_sp : cpu->words[number]);
    }
}

static void popa(struct i8086 *cpu, UNUSED uint8_t opcode)
{
    for (int number = DI; number >= AX; number--) {
        uint16_t value = pop(cpu);
        if (number != SP) {
            cpu->words[number] = value;
        }
    }
}

static void bound(struct i8086 *cpu, UNUSED uint8_t opcode)
{
    uint16_t after_opcode = cpu->ip;
    struct operand limits = fetch_operand(cpu);
    int16_t index = (int16_t)cpu->words[reg_field(limits)];
    if (!in_memory(limits)) {
        fault(cpu, VECTOR_INVALID, after_opcode);
    } else if (index < (int16_t)get_word_of(cpu, limits, 0) ||
               index > (int16_t)get_word_of(cpu, limits, 1)) {
        fault(cpu, VECTOR_BOUND, after_opcode);
    }
}

static uint16_t fetch_constant(struct i8086 *cpu, uint8_t opcode)
{
    return opcode & OPCODE_SHORT_CONSTANT ? fetch_signed_byte(cpu) : fetch(cpu, WORD);
}

static void push_imm(struct i8086 *cpu, uint8_t opcode)
{
    push(cpu, fetch_constant(cpu, opcode));
}

static void imul_imm(struct i8086 *cpu, uint8_t opcode)
{
    struct operand operand = fetch_operand(cpu);
    int32_t product =
        (int16_t)get_operand(cpu, WORD, operand) * (int16_t)fetch_constant(cpu, opcode);
    bool too_wide = product != (int16_t)product;
    cpu->words[reg_field(operand)] = product;
    set_carries(cpu, too_wide, too_wide, false);
}

static void shift_imm(struct i8086 *cpu, uint8_t opcode)
{
    struct operand operand = fetch_operand(cpu);
    i8086_shift_by(cpu, width_of(opcode), operand, fetch(cpu, BYTE));
}

static void enter(struct i8086 *cpu, UNUSED uint8_t opcode)
{
    uint16_t locals = fetch(cpu, WORD);
    unsigned level = fetch(cpu, BYTE) % ENTER_LEVELS;
    push(cpu, cpu->bp);
    uint16_t frame = cpu->sp;
    for (unsigned outer = 1; outer < level; outer++) {
        push(cpu, load(cpu, WORD, cpu->ss, cpu->bp - 2 * outer));
    }
    if (level > 0) {
        push(cpu, frame);
    }
    cpu->bp = frame;
    cpu->sp -= locals;
}

static void leave(struct i8086 *cpu, UNUSED uint8_t opcode)
{
    cpu->sp = cpu->bp;
    cpu->bp = pop(cpu);
}

static const struct i8086_instruction added[OPCODES] = {
    /* clang-format off */
    [0x60] = {pusha, 36},       {popa, 51},        {bound, 21},
    [0x68] = {push_imm, 10},    {imul_imm, 24},    {push_imm, 10},    {imul_imm, 24},
    [0x6c] = {i8086_string, 4}, {i8086_string, 4}, {i8086_string, 4}, {i8086_string, 4},
    [0xc0] = {shift_imm, 5},    {shift_imm, 5},
    [0xc8] = {enter, 15},       {leave, 8},
    /* clang-format on */
};

void i80186_execute(struct i8086 *cpu, uint8_t opcode)
{
    if (added[opcode].handler == NULL) {
        fault(cpu, VECTOR_INVALID, cpu->ip);
        return;
    }
    cpu->clock += added[opcode].clocks;
    added[opcode].handler(cpu, opcode);
}
