/* The Z80's transfers of control and ports, its opcode map, and the loop that runs it. */
#include "emulator/cpu/z80/data.h"
#include "emulator/cpu/z80/prefixed.h"

/* T-states that a conditional instruction adds when its condition holds. */
enum { TAKEN_JR = 5, TAKEN_RET = 6, TAKEN_CALL = 7 };

/* ---- Transfers of control ---- */

/* NZ, Z, NC, C, PO, PE, P or M. */
static bool holds(const struct core *core, unsigned condition)
{
    static const uint8_t tested[] = {Z80_ZERO, Z80_CARRY, Z80_PARITY, Z80_SIGN};
    return ((core->f & tested[condition / 2]) != 0) == condition % 2;
}

static void jump_relative_if(struct core *core, bool taken)
{
    int8_t distance = (int8_t)fetch8(core);
    if (taken) {
        spend(core, TAKEN_JR);
        jump(core, core->pc + distance);
    }
}

static void jr(struct core *core, UNUSED uint8_t opcode)
{
    jump_relative_if(core, true);
}

static void jr_if(struct core *core, uint8_t opcode)
{
    jump_relative_if(core, holds(core, middle_field(opcode) % 4));
}

static void djnz(struct core *core, UNUSED uint8_t opcode)
{
    core->bc -= ONE_IN_B;
    jump_relative_if(core, get_operand(core, B) != 0);
}

static void jp(struct core *core, UNUSED uint8_t opcode)
{
    jump(core, fetch16(core));
}

static void jp_if(struct core *core, uint8_t opcode)
{
    uint16_t address = fetch16(core);
    core->cpu->wz = address;
    if (holds(core, middle_field(opcode))) {
        go_to(core, address);
    }
}

static void jp_hl(struct core *core, UNUSED uint8_t opcode)
{
    go_to(core, core->hl);
}

static void call_nn(struct core *core, UNUSED uint8_t opcode)
{
    call(core, fetch16(core));
}

static void call_if(struct core *core, uint8_t opcode)
{
    uint16_t address = fetch16(core);
    core->cpu->wz = address;
    if (holds(core, middle_field(opcode))) {
        spend(core, TAKEN_CALL);
        call(core, address);
    }
}

static void rst(struct core *core, uint8_t opcode)
{
    call(core, restart_address(opcode));
}

static void ret(struct core *core, UNUSED uint8_t opcode)
{
    jump(core, pop(core));
}

static void ret_if(struct core *core, uint8_t opcode)
{
    if (holds(core, middle_field(opcode))) {
        spend(core, TAKEN_RET);
        jump(core, pop(core));
    }
}

/* ---- Ports and the state of the CPU ---- */

static void in_a(struct core *core, UNUSED uint8_t opcode)
{
    uint16_t port = core->a << 8 | fetch8(core);
    core->cpu->wz = port + 1;
    core->a = port_in(core, port);
}

static void out_a(struct core *core, UNUSED uint8_t opcode)
{
    uint8_t low = fetch8(core);
    core->cpu->wz = core->a << 8 | (uint8_t)(low + 1);
    port_out(core, core->a << 8 | low, core->a);
}

static void nop(UNUSED struct core *core, UNUSED uint8_t opcode)
{
}

static void halt(struct core *core, UNUSED uint8_t opcode)
{
    core->cpu->halted = true;
    pause_loop(core);
}

static void di(struct core *core, UNUSED uint8_t opcode)
{
    core->cpu->iff1 = false;
    core->cpu->iff2 = false;
}

static void ei(struct core *core, UNUSED uint8_t opcode)
{
    core->cpu->iff1 = true;
    core->cpu->iff2 = true;
    core->cpu->after_ei = true;
    pause_loop(core);
}

static void prefix_ed(struct core *core, UNUSED uint8_t opcode)
{
    put_registers_back(core);
    z80_execute_extended(core->cpu, core->queue);
    take_registers(core, core->cpu);
}

/* ---- The opcode map ---- */

static void prefix_xy(struct core *core, uint8_t prefix);

static const struct {
    void (*handler)(struct core *core, uint8_t opcode);
    uint8_t t_states; /* with any condition false; JR counts as a condition that holds */
} instructions[OPCODES] = {
    /* clang-format off */
    /* 00 */ {nop, 4},             {ld_rr_nn, 10},       {store_a, 7},         {inc_rr, 6},
    /* 04 */ {inc_r, 4},           {dec_r, 4},           {ld_r_n, 7},          {rotate_a, 4},
    /* 08 */ {ex_af, 4},           {add_hl, 11},         {load_a, 7},          {dec_rr, 6},
    /* 0C */ {inc_r, 4},           {dec_r, 4},           {ld_r_n, 7},          {rotate_a, 4},
    /* 10 */ {djnz, 8},            {ld_rr_nn, 10},       {store_a, 7},         {inc_rr, 6},
    /* 14 */ {inc_r, 4},           {dec_r, 4},           {ld_r_n, 7},          {rotate_a, 4},
    /* 18 */ {jr, 7},              {add_hl, 11},         {load_a, 7},          {dec_rr, 6},
    /* 1C */ {inc_r, 4},           {dec_r, 4},           {ld_r_n, 7},          {rotate_a, 4},
    /* 20 */ {jr_if, 7},           {ld_rr_nn, 10},       {store_hl, 16},       {inc_rr, 6},
    /* 24 */ {inc_r, 4},           {dec_r, 4},           {ld_r_n, 7},          {daa, 4},
    /* 28 */ {jr_if, 7},           {add_hl, 11},         {load_hl, 16},        {dec_rr, 6},
    /* 2C */ {inc_r, 4},           {dec_r, 4},           {ld_r_n, 7},          {cpl, 4},
    /* 30 */ {jr_if, 7},           {ld_rr_nn, 10},       {store_a, 13},        {inc_rr, 6},
    /* 34 */ {inc_r, 11},          {dec_r, 11},          {ld_r_n, 10},         {scf_ccf, 4},
    /* 38 */ {jr_if, 7},           {add_hl, 11},         {load_a, 13},         {dec_rr, 6},
    /* 3C */ {inc_r, 4},           {dec_r, 4},           {ld_r_n, 7},          {scf_ccf, 4},
    /* 40 */ {ld_r_r, 4},          {ld_r_r, 4},          {ld_r_r, 4},          {ld_r_r, 4},
    /* 44 */ {ld_r_r, 4},          {ld_r_r, 4},          {ld_r_r, 7},          {ld_r_r, 4},
    /* 48 */ {ld_r_r, 4},          {ld_r_r, 4},          {ld_r_r, 4},          {ld_r_r, 4},
    /* 4C */ {ld_r_r, 4},          {ld_r_r, 4},          {ld_r_r, 7},          {ld_r_r, 4},
    /* 50 */ {ld_r_r, 4},          {ld_r_r, 4},          {ld_r_r, 4},          {ld_r_r, 4},
    /* 54 */ {ld_r_r, 4},          {ld_r_r, 4},          {ld_r_r, 7},          {ld_r_r, 4},
    /* 58 */ {ld_r_r, 4},          {ld_r_r, 4},          {ld_r_r, 4},          {ld_r_r, 4},
    /* 5C */ {ld_r_r, 4},          {ld_r_r, 4},          {ld_r_r, 7},          {ld_r_r, 4},
    /* 60 */ {ld_r_r, 4},          {ld_r_r, 4},          {ld_r_r, 4},          {ld_r_r, 4},
    /* 64 */ {ld_r_r, 4},          {ld_r_r, 4},          {ld_r_r, 7},          {ld_r_r, 4},
    /* 68 */ {ld_r_r, 4},          {ld_r_r, 4},          {ld_r_r, 4},          {ld_r_r, 4},
    /* 6C */ {ld_r_r, 4},          {ld_r_r, 4},          {ld_r_r, 7},          {ld_r_r, 4},
    /* 70 */ {ld_r_r, 7},          {ld_r_r, 7},          {ld_r_r, 7},          {ld_r_r, 7},
    /* 74 */ {ld_r_r, 7},          {ld_r_r, 7},          {halt, 4},            {ld_r_r, 7},
    /* 78 */ {ld_r_r, 4},          {ld_r_r, 4},          {ld_r_r, 4},          {ld_r_r, 4},
    /* 7C */ {ld_r_r, 4},          {ld_r_r, 4},          {ld_r_r, 7},          {ld_r_r, 4},
    /* 80 */ {alu_r, 4},           {alu_r, 4},           {alu_r, 4},           {alu_r, 4},
    /* 84 */ {alu_r, 4},           {alu_r, 4},           {alu_r, 7},           {alu_r, 4},
    /* 88 */ {alu_r, 4},           {alu_r, 4},           {alu_r, 4},           {alu_r, 4},
    /* 8C */ {alu_r, 4},           {alu_r, 4},           {alu_r, 7},           {alu_r, 4},
    /* 90 */ {alu_r, 4},           {alu_r, 4},           {alu_r, 4},           {alu_r, 4},
    /* 94 */ {alu_r, 4},           {alu_r, 4},           {alu_r, 7},           {alu_r, 4},
    /* 98 */ {alu_r, 4},           {alu_r, 4},           {alu_r, 4},           {alu_r, 4},
    /* 9C */ {alu_r, 4},           {alu_r, 4},           {alu_r, 7},           {alu_r, 4},
    /* A0 */ {alu_r, 4},           {alu_r, 4},           {alu_r, 4},           {alu_r, 4},
    /* A4 */ {alu_r, 4},           {alu_r, 4},           {alu_r, 7},           {alu_r, 4},
    /* A8 */ {alu_r, 4},           {alu_r, 4},           {alu_r, 4},           {alu_r, 4},
    /* AC */ {alu_r, 4},           {alu_r, 4},           {alu_r, 7},           {alu_r, 4},
    /* B0 */ {alu_r, 4},           {alu_r, 4},           {alu_r, 4},           {alu_r, 4},
    /* B4 */ {alu_r, 4},           {alu_r, 4},           {alu_r, 7},           {alu_r, 4},
    /* B8 */ {alu_r, 4},           {alu_r, 4},           {alu_r, 4},           {alu_r, 4},
    /* BC */ {alu_r, 4},           {alu_r, 4},           {alu_r, 7},           {alu_r, 4},
    /* C0 */ {ret_if, 5},          {pop_rr, 10},         {jp_if, 10},          {jp, 10},
    /* C4 */ {call_if, 10},        {push_rr, 11},        {alu_n, 7},           {rst, 11},
    /* C8 */ {ret_if, 5},          {ret, 10},            {jp_if, 10},          {prefix_cb, 4},
    /* CC */ {call_if, 10},        {call_nn, 17},        {alu_n, 7},           {rst, 11},
    /* D0 */ {ret_if, 5},          {pop_rr, 10},         {jp_if, 10},          {out_a, 11},
    /* D4 */ {call_if, 10},        {push_rr, 11},        {alu_n, 7},           {rst, 11},
    /* D8 */ {ret_if, 5},          {exx, 4},             {jp_if, 10},          {in_a, 11},
    /* DC */ {call_if, 10},        {prefix_xy, 4},       {alu_n, 7},           {rst, 11},
    /* E0 */ {ret_if, 5},          {pop_rr, 10},         {jp_if, 10},          {ex_sp_hl, 19},
    /* E4 */ {call_if, 10},        {push_rr, 11},        {alu_n, 7},           {rst, 11},
    /* E8 */ {ret_if, 5},          {jp_hl, 4},           {jp_if, 10},          {ex_de_hl, 4},
    /* EC */ {call_if, 10},        {prefix_ed, 4},       {alu_n, 7},           {rst, 11},
    /* F0 */ {ret_if, 5},          {pop_rr, 10},         {jp_if, 10},          {di, 4},
    /* F4 */ {call_if, 10},        {push_rr, 11},        {alu_n, 7},           {rst, 11},
    /* F8 */ {ret_if, 5},          {ld_sp_hl, 6},        {jp_if, 10},          {ei, 4},
    /* FC */ {call_if, 10},        {prefix_xy, 4},       {alu_n, 7},           {rst, 11},
    /* clang-format on */
};

static ALWAYS_INLINE void execute(struct core *core, uint8_t opcode)
{
    begin_instruction(core, opcode);
    spend(core, instructions[opcode].t_states);
    instructions[opcode].handler(core, opcode);
}

/* ---- After DD or FD ---- */

/* Two exchanges always mean HL, and a port callback must find the registers in their places. */
static ALWAYS_INLINE bool keeps_hl(uint8_t opcode)
{
    void (*handler)(struct core *, uint8_t) = instructions[opcode].handler;
    return handler == exx || handler == ex_de_hl || handler == in_a || handler == out_a;
}

static ALWAYS_INLINE void execute_with_index(struct core *core, uint8_t opcode, uint16_t *index)
{
    if (keeps_hl(opcode)) {
        execute(core, opcode);
        return;
    }
    uint16_t hl = exchange(&core->hl, *index);
    execute(core, opcode);
    *index = exchange(&core->hl, hl);
}

NOINLINE static void execute_rarely_indexed(struct z80 *cpu, uint8_t opcode, uint32_t queue,
                                            uint16_t *index)
{
    struct core core;
    core.queue = queue;
    take_registers(&core, cpu);
    execute_with_index(&core, opcode, index);
    put_registers_back(&core);
}

/* Each of these gets code of its own: every opcode with (HL), and those with HL as a pair. */
/* clang-format off */
#define EACH_USUAL_INDEXED(each) \
    each(0x34) each(0x35) each(0x36) each(0x46) each(0x4e) each(0x56) each(0x5e) each(0x66) \
    each(0x6e) each(0x70) each(0x71) each(0x72) each(0x73) each(0x74) each(0x75) each(0x77) \
    each(0x7e) each(0x86) each(0x8e) each(0x96) each(0x9e) each(0xa6) each(0xae) each(0xb6) \
    each(0xbe) each(0x09) each(0x19) each(0x21) each(0x22) each(0x23) each(0x29) each(0x2a) \
    each(0x2b) each(0x39) each(0xe1) each(0xe3) each(0xe5) each(0xe9) each(0xf9)
#define CASE_INDEXED(opcode) case opcode: execute_indexed(core, opcode, index); break;
/* clang-format on */

static ALWAYS_INLINE void execute_indexed(struct core *core, uint8_t opcode, uint16_t *index)
{
    begin_instruction(core, opcode);
    if (opcode == OPCODE_INC_MEMORY || opcode == OPCODE_DEC_MEMORY) {
        indexed_count(core, opcode, *index);
    } else if (moves_memory_operand(opcode)) {
        indexed_move(core, opcode, *index);
    } else {
        execute_with_index(core, opcode, index);
    }
}

static ALWAYS_INLINE void prefix_xy(struct core *core, uint8_t prefix)
{
    uint16_t *index = prefix == PREFIX_IX ? &core->cpu->ix : &core->cpu->iy;
    uint8_t opcode = fetch_opcode(core);
    switch (opcode) {
        EACH_USUAL_INDEXED(CASE_INDEXED)
    case PREFIX_BITS:
        begin_instruction(core, opcode);
        indexed_bits(core, *index);
        break;
    case PREFIX_IX:
    case PREFIX_IY:
    case PREFIX_EXTENDED:
        begin_instruction(core, opcode);
        drop_prefix(core);
        break;
    default:
        put_registers_back(core);
        execute_rarely_indexed(core->cpu, opcode, core->queue, index);
        take_registers(core, core->cpu);
        break;
    }
}

/* ---- The loop ---- */

static ALWAYS_INLINE uint8_t next_opcode(const struct core *core)
{
    return core->queue;
}

static ALWAYS_INLINE void step(struct core *core, uint8_t opcode)
{
    fetch_opcode(core);
    execute(core, opcode);
}

static ALWAYS_INLINE void prefetch_slowly(struct core *core)
{
    core->pc %= Z80_MEMORY_SIZE;
    const uint8_t *page = core->cpu->read_pages[core->pc / Z80_PAGE_SIZE];
    size_t offset = core->pc % Z80_PAGE_SIZE;
    if (RARELY(page == NULL) || RARELY(offset > Z80_PAGE_SIZE - sizeof core->queue)) {
        uint16_t low = read16(core, core->pc);
        core->queue = low | (uint32_t)read16(core, core->pc + 2) << 16;
    } else {
        core->queue = get_le32(page + offset);
    }
}

INLINE_HANDLERS void z80_execute_until_pause(struct z80 *cpu)
{
    struct core core;
    take_registers(&core, cpu);
    RUN_UNTIL_PAUSE(&core);
    put_registers_back(&core);
}
