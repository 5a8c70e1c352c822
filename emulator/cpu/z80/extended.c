/* The Z80's instructions with the prefix ED. An opcode that is not in the map does nothing. */
#include "emulator/cpu/z80/alu.h"
#include "emulator/cpu/z80/core.h"

/* T-states: of an opcode that does nothing, and added when a block instruction goes round. */
enum { TIME_NOP = 4, TIME_REPEAT = 5 };
/* Of one round, with its prefix. */
enum { TIME_BLOCK = 16 };

enum { OPCODE_RETI = 0x4d, OPCODE_LD_A_I = 0x57, OPCODE_RLD = 0x6f };

/* Bits of a block instruction's opcode. */
enum { BLOCK_DOWNWARDS = 0x08, BLOCK_REPEATS = 0x10 };

/* In place of (HL), IN sets only the flags and OUT sends 0. */
static void in_r(struct core *core, uint8_t opcode)
{
    core->cpu->wz = core->bc + 1;
    uint8_t value = port_in(core, core->bc);
    set_flags(core, logic_flags(value) | carry(core));
    if (middle_field(opcode) != OPERAND_MEMORY) {
        set_operand(core, middle_field(opcode), value);
    }
}

static void out_r(struct core *core, uint8_t opcode)
{
    unsigned operand = middle_field(opcode);
    core->cpu->wz = core->bc + 1;
    port_out(core, core->bc, operand == OPERAND_MEMORY ? 0 : get_operand(core, operand));
}

static void sbc_hl(struct core *core, uint8_t opcode)
{
    uint16_t operand = get_pair(core, pair_field(opcode));
    set_flags(core, set_hl_result(core, operand, core->hl - operand - carry(core)) | Z80_SUBTRACT);
}

static void adc_hl(struct core *core, uint8_t opcode)
{
    uint16_t operand = get_pair(core, pair_field(opcode));
    set_flags(core, set_hl_result(core, operand, core->hl + operand + carry(core)));
}

static void store_rr(struct core *core, uint8_t opcode)
{
    write16(core, fetch_address(core), get_pair(core, pair_field(opcode)));
}

static void load_rr(struct core *core, uint8_t opcode)
{
    set_pair(core, pair_field(opcode), read16(core, fetch_address(core)));
}

static void neg(struct core *core, UNUSED uint8_t opcode)
{
    core->a = subtract8(core, 0, core->a, 0);
}

/* RETI differs from RETN only to the peripherals. */
static void retn(struct core *core, uint8_t opcode)
{
    core->cpu->iff1 = core->cpu->iff2;
    jump(core, pop(core));
    pause_loop(core);
    if (opcode == OPCODE_RETI && core->cpu->bus.end_of_interrupt) {
        before_callback(core);
        core->cpu->bus.end_of_interrupt(core->cpu->bus.context);
        after_callback(core);
    }
}

static void im(struct core *core, uint8_t opcode)
{
    static const uint8_t modes[] = {0, 0, 1, 2};
    core->cpu->interrupt_mode = modes[middle_field(opcode) % 4];
}

static void ld_i_a(struct core *core, UNUSED uint8_t opcode)
{
    core->cpu->i = core->a;
}

static void ld_r_a(struct core *core, UNUSED uint8_t opcode)
{
    core->cpu->r = core->a;
    take_fetches(core);
}

static void ld_a_ir(struct core *core, uint8_t opcode)
{
    update_r(core->cpu, take_fetches(core));
    core->a = opcode == OPCODE_LD_A_I ? core->cpu->i : core->cpu->r;
    set_flags(core, result_flags(core->a) | flag_if(core->cpu->iff2, Z80_PARITY) | carry(core));
    core->cpu->after_iff_read = true;
    pause_loop(core);
}

static void rld_rrd(struct core *core, uint8_t opcode)
{
    bool leftwards = opcode == OPCODE_RLD;
    uint8_t value = read8(core, core->hl);
    uint8_t digit = core->a & 0x0f;
    write8(core, core->hl, leftwards ? value << 4 | digit : digit << 4 | value >> 4);
    core->a = (core->a & 0xf0) | (leftwards ? value >> 4 : value & 0x0f);
    core->cpu->wz = core->hl + 1;
    set_flags(core, logic_flags(core->a) | carry(core));
}

/* ---- Block instructions: one byte each time, and the repeating ones then step back ---- */

static int block_step(uint8_t opcode)
{
    return opcode & BLOCK_DOWNWARDS ? -1 : 1;
}

/* Returns whether it repeats. Stepping back leaks the high byte of PC into bits 3 and 5. */
static bool repeat_if(struct core *core, uint8_t opcode, bool unfinished)
{
    if (!(opcode & BLOCK_REPEATS) || !unfinished) {
        return false;
    }
    spend(core, TIME_REPEAT);
    core->pc = (uint16_t)(core->pc - 2);
    core->cpu->wz = core->pc + 1;
    set_flags(core, (core->f & ~COPIED_BITS) | (core->pc >> 8 & COPIED_BITS));
    return true;
}

/* LDI and CPI show bits 3 and 1 of an inner sum, and whether BC has run out. */
static uint8_t block_flags(const struct core *core, uint8_t sum)
{
    return (sum & Z80_BIT3) | (sum << 4 & Z80_BIT5) | flag_if(core->bc != 0, Z80_PARITY);
}

/* Returns whether it repeats. */
static bool load_one(struct core *core, uint8_t opcode)
{
    uint8_t value = read8(core, core->hl);
    write8(core, core->de, value);
    core->hl += block_step(opcode);
    core->de += block_step(opcode);
    core->bc--;
    set_flags(core,
              (core->f & (Z80_SIGN | Z80_ZERO | Z80_CARRY)) | block_flags(core, core->a + value));
    return repeat_if(core, opcode, core->bc != 0);
}

/* Does for the next round what the loop would, unless it must pause or the code has changed. */
static bool fetch_again(struct core *core, uint8_t opcode)
{
    if (must_pause(core) || !prefetch_quickly(core) ||
        (uint16_t)core->queue != (opcode << 8 | PREFIX_EXTENDED)) {
        return false;
    }
    fetch_opcode(core);
    fetch_opcode(core);
    spend(core, TIME_BLOCK);
    return true;
}

static void ld_block(struct core *core, uint8_t opcode)
{
    while (load_one(core, opcode) && fetch_again(core, opcode)) {
    }
}

static void cp_block(struct core *core, uint8_t opcode)
{
    uint8_t kept = carry(core);
    uint8_t difference = subtract8(core, core->a, read8(core, core->hl), 0);
    bool half_borrow = core->f & Z80_HALF_CARRY;
    core->hl += block_step(opcode);
    core->cpu->wz += block_step(opcode);
    core->bc--;
    set_flags(core, (core->f & (Z80_SIGN | Z80_ZERO | Z80_HALF_CARRY | Z80_SUBTRACT)) | kept |
                        block_flags(core, difference - half_borrow));
    repeat_if(core, opcode, core->bc != 0 && difference != 0);
}

/* While INIR or OTIR steps back, B passes through the adder again and disturbs two more flags. */
static void disturb_port_flags(struct core *core)
{
    uint8_t flags = core->f;
    uint8_t counted = get_operand(core, B);
    if (carry(core)) {
        counted += flags & Z80_SUBTRACT ? -1 : 1;
        flags = (flags & ~Z80_HALF_CARRY) | ((counted ^ get_operand(core, B)) & Z80_HALF_CARRY);
    }
    set_flags(core, flags ^ parity_flag(counted & 7) ^ Z80_PARITY);
}

static void finish_port_block(struct core *core, uint8_t opcode, uint8_t value, uint8_t addend)
{
    unsigned sum = value + addend;
    set_flags(core, result_flags(get_operand(core, B)) | flag_if(value & 0x80, Z80_SUBTRACT) |
                        flag_if(sum > 0xff, Z80_HALF_CARRY | Z80_CARRY) |
                        parity_flag((sum & 7) ^ get_operand(core, B)));
    if (repeat_if(core, opcode, get_operand(core, B) != 0)) {
        disturb_port_flags(core);
    }
}

static void in_block(struct core *core, uint8_t opcode)
{
    core->cpu->wz = core->bc + block_step(opcode);
    uint8_t value = port_in(core, core->bc);
    write8(core, core->hl, value);
    core->hl += block_step(opcode);
    core->bc -= ONE_IN_B;
    finish_port_block(core, opcode, value, get_operand(core, C) + block_step(opcode));
}

static void out_block(struct core *core, uint8_t opcode)
{
    uint8_t value = read8(core, core->hl);
    core->hl += block_step(opcode);
    core->bc -= ONE_IN_B;
    core->cpu->wz = core->bc + block_step(opcode);
    port_out(core, core->bc, value);
    finish_port_block(core, opcode, value, get_operand(core, L));
}

/* ---- The opcode map ---- */

static const struct {
    void (*handler)(struct core *core, uint8_t opcode);
    uint8_t t_states; /* after the prefix */
} extended[OPCODES] = {
    /* clang-format off */
    [0x40] = {in_r, 8},      {out_r, 8},     {sbc_hl, 11},   {store_rr, 16},
    [0x44] = {neg, 4},       {retn, 10},     {im, 4},        {ld_i_a, 5},
    [0x48] = {in_r, 8},      {out_r, 8},     {adc_hl, 11},   {load_rr, 16},
    [0x4c] = {neg, 4},       {retn, 10},     {im, 4},        {ld_r_a, 5},
    [0x50] = {in_r, 8},      {out_r, 8},     {sbc_hl, 11},   {store_rr, 16},
    [0x54] = {neg, 4},       {retn, 10},     {im, 4},        {ld_a_ir, 5},
    [0x58] = {in_r, 8},      {out_r, 8},     {adc_hl, 11},   {load_rr, 16},
    [0x5c] = {neg, 4},       {retn, 10},     {im, 4},        {ld_a_ir, 5},
    [0x60] = {in_r, 8},      {out_r, 8},     {sbc_hl, 11},   {store_rr, 16},
    [0x64] = {neg, 4},       {retn, 10},     {im, 4},        {rld_rrd, 14},
    [0x68] = {in_r, 8},      {out_r, 8},     {adc_hl, 11},   {load_rr, 16},
    [0x6c] = {neg, 4},       {retn, 10},     {im, 4},        {rld_rrd, 14},
    [0x70] = {in_r, 8},      {out_r, 8},     {sbc_hl, 11},   {store_rr, 16},
    [0x74] = {neg, 4},       {retn, 10},     {im, 4},
    [0x78] = {in_r, 8},      {out_r, 8},     {adc_hl, 11},   {load_rr, 16},
    [0x7c] = {neg, 4},       {retn, 10},     {im, 4},
    [0xa0] = {ld_block, 12}, {cp_block, 12}, {in_block, 12}, {out_block, 12},
    [0xa8] = {ld_block, 12}, {cp_block, 12}, {in_block, 12}, {out_block, 12},
    [0xb0] = {ld_block, 12}, {cp_block, 12}, {in_block, 12}, {out_block, 12},
    [0xb8] = {ld_block, 12}, {cp_block, 12}, {in_block, 12}, {out_block, 12},
    /* clang-format on */
};

static ALWAYS_INLINE void execute_extended(struct core *core, uint8_t opcode)
{
    if (extended[opcode].handler == NULL) {
        spend(core, TIME_NOP);
        return;
    }
    spend(core, extended[opcode].t_states);
    extended[opcode].handler(core, opcode);
}

INLINE_HANDLERS void z80_execute_extended(struct z80 *cpu, uint32_t queue)
{
    struct core core;
    core.queue = queue;
    take_registers(&core, cpu);
    DISPATCH(execute_extended, &core, fetch_opcode(&core));
    put_registers_back(&core);
}
