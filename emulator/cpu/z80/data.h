/* Handlers for the Z80's loads and arithmetic, for the opcode map in execute.c. */
#ifndef EMULATOR_CPU_Z80_DATA_H
#define EMULATOR_CPU_Z80_DATA_H

#include "emulator/cpu/z80/alu.h"

/* ---- Loads and exchanges. As in Zilog's manual: r register or (HL), rr pair, n constant ---- */

static inline void ld_r_r(struct core *core, uint8_t opcode)
{
    set_operand(core, middle_field(opcode), get_operand(core, low_field(opcode)));
}

static inline void ld_r_n(struct core *core, uint8_t opcode)
{
    set_operand(core, middle_field(opcode), fetch8(core));
}

static inline void ld_rr_nn(struct core *core, uint8_t opcode)
{
    set_pair(core, pair_field(opcode), fetch16(core));
}

/* (BC), (DE) or (nn). */
static inline uint16_t address_for_a(struct core *core, uint8_t opcode)
{
    return pair_field(opcode) == SP ? fetch16(core) : get_pair(core, pair_field(opcode));
}

static inline void load_a(struct core *core, uint8_t opcode)
{
    uint16_t address = address_for_a(core, opcode);
    core->cpu->wz = address + 1;
    core->a = read8(core, address);
}

static inline void store_a(struct core *core, uint8_t opcode)
{
    uint16_t address = address_for_a(core, opcode);
    core->cpu->wz = core->a << 8 | (uint8_t)(address + 1);
    write8(core, address, core->a);
}

static inline void load_hl(struct core *core, UNUSED uint8_t opcode)
{
    core->hl = read16(core, fetch_address(core));
}

static inline void store_hl(struct core *core, UNUSED uint8_t opcode)
{
    write16(core, fetch_address(core), core->hl);
}

static inline void ld_sp_hl(struct core *core, UNUSED uint8_t opcode)
{
    core->sp = core->hl;
}

static inline void push_rr(struct core *core, uint8_t opcode)
{
    enum pair pair = pair_field(opcode);
    push(core, pair == SP ? get_af(core) : get_pair(core, pair));
}

static inline void pop_rr(struct core *core, uint8_t opcode)
{
    if (pair_field(opcode) == SP) {
        set_af(core, pop(core));
    } else {
        set_pair(core, pair_field(opcode), pop(core));
    }
}

static inline void ex_af(struct core *core, UNUSED uint8_t opcode)
{
    set_af(core, exchange(&core->cpu->other_af, get_af(core)));
}

static inline void exx(struct core *core, UNUSED uint8_t opcode)
{
    core->bc = exchange(&core->cpu->other_bc, core->bc);
    core->de = exchange(&core->cpu->other_de, core->de);
    core->hl = exchange(&core->cpu->other_hl, core->hl);
}

static inline void ex_de_hl(struct core *core, UNUSED uint8_t opcode)
{
    core->hl = exchange(&core->de, core->hl);
}

static inline void ex_sp_hl(struct core *core, UNUSED uint8_t opcode)
{
    core->cpu->wz = pop(core);
    push(core, core->hl);
    core->hl = core->cpu->wz;
}

/* ---- Arithmetic ---- */

static inline void alu_r(struct core *core, uint8_t opcode)
{
    accumulate(core, middle_field(opcode), get_operand(core, low_field(opcode)));
}

static inline void alu_n(struct core *core, uint8_t opcode)
{
    accumulate(core, middle_field(opcode), fetch8(core));
}

static inline void inc_r(struct core *core, uint8_t opcode)
{
    unsigned operand = middle_field(opcode);
    set_operand(core, operand, increment(core, get_operand(core, operand)));
}

static inline void dec_r(struct core *core, uint8_t opcode)
{
    unsigned operand = middle_field(opcode);
    set_operand(core, operand, decrement(core, get_operand(core, operand)));
}

static inline void inc_rr(struct core *core, uint8_t opcode)
{
    set_pair(core, pair_field(opcode), get_pair(core, pair_field(opcode)) + 1);
}

static inline void dec_rr(struct core *core, uint8_t opcode)
{
    set_pair(core, pair_field(opcode), get_pair(core, pair_field(opcode)) - 1);
}

static inline void add_hl(struct core *core, uint8_t opcode)
{
    uint16_t operand = get_pair(core, pair_field(opcode));
    uint8_t flags = set_hl_result(core, operand, core->hl + operand);
    set_flags(core, (core->f & SIGN_ZERO_PARITY) | (flags & ~SIGN_ZERO_PARITY));
}

/* RLCA, RRCA, RLA and RRA. */
static inline void rotate_a(struct core *core, uint8_t opcode)
{
    uint8_t kept = core->f & SIGN_ZERO_PARITY;
    core->a = rotate(core, middle_field(opcode), core->a);
    set_flags(core, kept | (core->f & ~SIGN_ZERO_PARITY));
}

static inline void daa(struct core *core, UNUSED uint8_t opcode)
{
    bool fix_low = (core->f & Z80_HALF_CARRY) || (core->a & 0x0f) > 9;
    bool fix_high = carry(core) || core->a > 0x99;
    uint8_t correction = (fix_low ? 0x06 : 0) | (fix_high ? 0x60 : 0);
    uint8_t subtract = core->f & Z80_SUBTRACT;
    uint8_t result = subtract ? core->a - correction : core->a + correction;
    set_flags(core, logic_flags(result) | ((core->a ^ result) & Z80_HALF_CARRY) | subtract |
                        flag_if(fix_high, Z80_CARRY));
    core->a = result;
}

static inline void cpl(struct core *core, UNUSED uint8_t opcode)
{
    core->a = ~core->a;
    set_flags(core,
              (core->f & ~COPIED_BITS) | (core->a & COPIED_BITS) | Z80_HALF_CARRY | Z80_SUBTRACT);
}

/* Bits 3 and 5 come from A, and also from F unless the instruction before computed F. */
static inline void scf_ccf(struct core *core, uint8_t opcode)
{
    uint8_t copied = ((core->cpu->q ^ core->f) | core->a) & COPIED_BITS;
    uint8_t carries = opcode == OPCODE_CCF && carry(core) ? Z80_HALF_CARRY : Z80_CARRY;
    set_flags(core, (core->f & SIGN_ZERO_PARITY) | copied | carries);
}

#endif
