/*
 * Handlers for the 8086's moves and arithmetic, for the opcode map in execute.c. In their
 * names, rm is the register or memory that a ModR/M byte selects, reg a register, acc is AL or AX,
 * and imm a constant.
 */
#ifndef EMULATOR_CPU_I8086_DATA_H
#define EMULATOR_CPU_I8086_DATA_H

#include "emulator/cpu/i8086/alu.h"

/* ---- Moves ---- */

static inline void mov_rm_reg(struct i8086 *cpu, uint8_t opcode)
{
    enum width width = width_of(opcode);
    struct operand operand = fetch_operand(cpu);
    set_operand(cpu, width, operand, get_register(cpu, width, reg_field(operand)));
}

static inline void mov_reg_rm(struct i8086 *cpu, uint8_t opcode)
{
    enum width width = width_of(opcode);
    struct operand operand = fetch_operand(cpu);
    set_register(cpu, width, reg_field(operand), get_operand(cpu, width, operand));
}

static inline void mov_rm_imm(struct i8086 *cpu, uint8_t opcode)
{
    struct operand operand = fetch_operand(cpu);
    set_operand(cpu, width_of(opcode), operand, fetch(cpu, width_of(opcode)));
}

static inline void mov_reg_imm(struct i8086 *cpu, uint8_t opcode)
{
    enum width width = opcode & WIDE_MOV_IMM ? WORD : BYTE;
    set_register(cpu, width, low_field(opcode), fetch(cpu, width));
}

static inline void load_acc(struct i8086 *cpu, uint8_t opcode)
{
    enum width width = width_of(opcode);
    set_register(cpu, width, AX, load(cpu, width, data_segment(cpu, DS), fetch(cpu, WORD)));
}

static inline void store_acc(struct i8086 *cpu, uint8_t opcode)
{
    store(cpu, width_of(opcode), data_segment(cpu, DS), fetch(cpu, WORD), cpu->ax);
}

static inline void xchg_rm(struct i8086 *cpu, uint8_t opcode)
{
    enum width width = width_of(opcode);
    struct operand operand = fetch_operand(cpu);
    uint16_t value = get_operand(cpu, width, operand);
    set_operand(cpu, width, operand, get_register(cpu, width, reg_field(operand)));
    set_register(cpu, width, reg_field(operand), value);
}

static inline void xchg_ax(struct i8086 *cpu, uint8_t opcode)
{
    uint16_t value = cpu->words[low_field(opcode)];
    cpu->words[low_field(opcode)] = cpu->ax;
    cpu->ax = value;
}

static inline void lea(struct i8086 *cpu, UNUSED uint8_t opcode)
{
    struct operand operand = fetch_operand(cpu);
    cpu->words[reg_field(operand)] = operand.offset;
}

static inline void les_lds(struct i8086 *cpu, uint8_t opcode)
{
    struct operand operand = fetch_operand(cpu);
    cpu->words[reg_field(operand)] = get_word_of(cpu, operand, 0);
    cpu->segments[opcode == OPCODE_LES ? ES : DS] = get_word_of(cpu, operand, 1);
}

static inline void xlat(struct i8086 *cpu, UNUSED uint8_t opcode)
{
    cpu->al = load(cpu, BYTE, data_segment(cpu, DS), cpu->bx + cpu->al);
}

/* No interrupt comes straight after, so that the next instruction can load SP to go with SS. */
static inline void set_segment(struct i8086 *cpu, unsigned segment, uint16_t value)
{
    cpu->segments[segment] = value;
    /* Interrupts are only looked at when the loop ends. */
    cpu->uninterruptible = cpu->clock >= cpu->pause_at;
}

static inline void mov_seg_rm(struct i8086 *cpu, UNUSED uint8_t opcode)
{
    struct operand operand = fetch_operand(cpu);
    set_segment(cpu, segment_field(operand.modrm), get_operand(cpu, WORD, operand));
}

static inline void mov_rm_seg(struct i8086 *cpu, UNUSED uint8_t opcode)
{
    struct operand operand = fetch_operand(cpu);
    set_operand(cpu, WORD, operand, cpu->segments[segment_field(operand.modrm)]);
}

/* ---- The stack ---- */

/* PUSH SP stores the value that SP has afterwards. */
static inline void push_reg(struct i8086 *cpu, uint8_t opcode)
{
    push(cpu, low_field(opcode) == SP ? cpu->sp - 2 : cpu->words[low_field(opcode)]);
}

static inline void pop_reg(struct i8086 *cpu, uint8_t opcode)
{
    uint16_t value = pop(cpu);
    cpu->words[low_field(opcode)] = value;
}

static inline void pop_rm(struct i8086 *cpu, UNUSED uint8_t opcode)
{
    struct operand operand = fetch_operand(cpu);
    set_operand(cpu, WORD, operand, pop(cpu));
}

static inline void push_seg(struct i8086 *cpu, uint8_t opcode)
{
    push(cpu, cpu->segments[segment_field(opcode)]);
}

static inline void pop_seg(struct i8086 *cpu, uint8_t opcode)
{
    set_segment(cpu, segment_field(opcode), pop(cpu));
}

/* ---- Arithmetic ---- */

static ALWAYS_INLINE void operate_on_operand(struct i8086 *cpu, enum width width,
                                             enum operation operation, struct operand operand,
                                             uint16_t value)
{
    uint16_t result = operate(cpu, width, operation, get_operand(cpu, width, operand), value);
    if (operation != CMP) {
        set_operand(cpu, width, operand, result);
    }
}

static ALWAYS_INLINE void operate_on_register(struct i8086 *cpu, uint8_t opcode, unsigned number,
                                              uint16_t value)
{
    enum width width = width_of(opcode);
    enum operation operation = middle_field(opcode);
    uint16_t result = operate(cpu, width, operation, get_register(cpu, width, number), value);
    if (operation != CMP) {
        set_register(cpu, width, number, result);
    }
}

static inline void alu_rm_reg(struct i8086 *cpu, uint8_t opcode)
{
    enum width width = width_of(opcode);
    struct operand operand = fetch_operand(cpu);
    operate_on_operand(cpu, width, middle_field(opcode), operand,
                       get_register(cpu, width, reg_field(operand)));
}

static inline void alu_reg_rm(struct i8086 *cpu, uint8_t opcode)
{
    struct operand operand = fetch_operand(cpu);
    operate_on_register(cpu, opcode, reg_field(operand),
                        get_operand(cpu, width_of(opcode), operand));
}

static inline void alu_acc_imm(struct i8086 *cpu, uint8_t opcode)
{
    operate_on_register(cpu, opcode, AX, fetch(cpu, width_of(opcode)));
}

static inline void alu_rm_imm(struct i8086 *cpu, uint8_t opcode)
{
    enum width width = width_of(opcode);
    struct operand operand = fetch_operand(cpu);
    uint16_t value = opcode == OPCODE_ALU_SHORT_IMM ? fetch_signed_byte(cpu) : fetch(cpu, width);
    operate_on_operand(cpu, width, reg_field(operand), operand, value);
}

static inline void test_rm(struct i8086 *cpu, uint8_t opcode)
{
    enum width width = width_of(opcode);
    struct operand operand = fetch_operand(cpu);
    logic(cpu, width,
          get_operand(cpu, width, operand) & get_register(cpu, width, reg_field(operand)));
}

static inline void test_acc(struct i8086 *cpu, uint8_t opcode)
{
    logic(cpu, width_of(opcode), cpu->ax & fetch(cpu, width_of(opcode)));
}

static inline void inc_dec(struct i8086 *cpu, uint8_t opcode)
{
    unsigned number = low_field(opcode);
    cpu->words[number] = count_by_one(cpu, WORD, opcode & DECREMENTS, cpu->words[number]);
}

static inline void shift_1(struct i8086 *cpu, uint8_t opcode)
{
    enum width width = width_of(opcode);
    struct operand operand = fetch_operand(cpu);
    uint16_t value = get_operand(cpu, width, operand);
    set_operand(cpu, width, operand, shift_once(cpu, width, shift_named(cpu, operand), value));
}

static inline void shift_cl(struct i8086 *cpu, uint8_t opcode)
{
    i8086_shift_by(cpu, width_of(opcode), fetch_operand(cpu), cpu->cl);
}

static inline void unary_group(struct i8086 *cpu, uint8_t opcode)
{
    enum width width = width_of(opcode);
    struct operand operand = fetch_operand(cpu);
    uint16_t value = get_operand(cpu, width, operand);
    switch (reg_field(operand)) {
    case UNARY_TEST:
    case UNARY_TEST_ALIAS:
        logic(cpu, width, value & fetch(cpu, width));
        break;
    case UNARY_NOT:
        set_operand(cpu, width, operand, ~value);
        break;
    case UNARY_NEG:
        set_operand(cpu, width, operand, operate(cpu, width, SUB, 0, value));
        break;
    case MUL:
    case IMUL:
        i8086_multiply(cpu, width, value, reg_field(operand) == IMUL);
        break;
    default:
        i8086_divide(cpu, width, value, reg_field(operand) == IDIV);
        break;
    }
}

static inline void cbw(struct i8086 *cpu, UNUSED uint8_t opcode)
{
    cpu->ax = signed_value(BYTE, cpu->al);
}

static inline void cwd(struct i8086 *cpu, UNUSED uint8_t opcode)
{
    cpu->dx = top_bit(WORD, cpu->ax) ? UINT16_MAX : 0;
}

/* Undocumented: fills AL with the carry. */
static inline void salc(struct i8086 *cpu, UNUSED uint8_t opcode)
{
    cpu->al = carry(cpu) ? UINT8_MAX : 0;
}

/* ---- Ports, and the coprocessor that is not there ---- */

static inline uint16_t fetch_port(struct i8086 *cpu, uint8_t opcode)
{
    return opcode & PORT_IN_DX ? cpu->dx : fetch(cpu, BYTE);
}

static inline void in_acc(struct i8086 *cpu, uint8_t opcode)
{
    enum width width = width_of(opcode);
    set_register(cpu, width, AX, i8086_port_in(cpu, width, fetch_port(cpu, opcode)));
}

static inline void out_acc(struct i8086 *cpu, uint8_t opcode)
{
    i8086_port_out(cpu, width_of(opcode), fetch_port(cpu, opcode), cpu->ax);
}

static inline void esc(struct i8086 *cpu, UNUSED uint8_t opcode)
{
    fetch_operand(cpu);
}

static inline void fwait(UNUSED struct i8086 *cpu, UNUSED uint8_t opcode)
{
}

#endif
