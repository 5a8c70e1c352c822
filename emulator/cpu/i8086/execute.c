/* The 8086's interpreter: transfers of control, flag instructions, prefixes and the opcode map. */
#include "emulator/cpu/i8086/data.h"

enum { OPCODE_LOOPNE = 0xe0, OPCODE_LOOPE, OPCODE_LOOP, PREFIX_LOCK = 0xf0, PREFIX_LOCK_ALIAS };

/* ---- Jumps, calls and returns ---- */

static inline void jump_short_if(struct i8086 *cpu, bool taken)
{
    uint16_t distance = fetch_signed_byte(cpu);
    if (taken) {
        cpu->clock += CLOCKS_TAKEN;
        jump_near(cpu, cpu->ip + distance);
    }
}

static void jump_if(struct i8086 *cpu, uint8_t opcode)
{
    jump_short_if(cpu, jumps(cpu, opcode));
}

static void jmp_short(struct i8086 *cpu, UNUSED uint8_t opcode)
{
    jump_short_if(cpu, true);
}

static void loop(struct i8086 *cpu, uint8_t opcode)
{
    cpu->cx--;
    jump_short_if(cpu,
                  cpu->cx != 0 && (opcode == OPCODE_LOOP || zero(cpu) == (opcode == OPCODE_LOOPE)));
}

static void jcxz(struct i8086 *cpu, UNUSED uint8_t opcode)
{
    jump_short_if(cpu, cpu->cx == 0);
}

static inline uint16_t fetch_target(struct i8086 *cpu)
{
    uint16_t distance = fetch(cpu, WORD);
    return cpu->ip + distance;
}

static void jmp(struct i8086 *cpu, UNUSED uint8_t opcode)
{
    jump_near(cpu, fetch_target(cpu));
}

static void call(struct i8086 *cpu, UNUSED uint8_t opcode)
{
    call_near(cpu, fetch_target(cpu));
}

static void jmpf(struct i8086 *cpu, UNUSED uint8_t opcode)
{
    uint16_t offset = fetch(cpu, WORD);
    jump_far(cpu, fetch(cpu, WORD), offset);
}

static void callf(struct i8086 *cpu, UNUSED uint8_t opcode)
{
    uint16_t offset = fetch(cpu, WORD);
    call_far(cpu, fetch(cpu, WORD), offset);
}

/* The even opcodes of RET and RETF say how many bytes of arguments to drop. */
static inline uint16_t fetch_argument_size(struct i8086 *cpu, uint8_t opcode)
{
    return opcode & 1 ? 0 : fetch(cpu, WORD);
}

static void ret(struct i8086 *cpu, uint8_t opcode)
{
    uint16_t arguments = fetch_argument_size(cpu, opcode);
    jump_near(cpu, pop(cpu));
    cpu->sp += arguments;
}

static void retf(struct i8086 *cpu, uint8_t opcode)
{
    uint16_t arguments = fetch_argument_size(cpu, opcode);
    return_far(cpu);
    cpu->sp += arguments;
}

static void transfer_far(struct i8086 *cpu, struct operand pointer)
{
    cpu->clock += CLOCKS_FAR;
    uint16_t offset = get_word_of(cpu, pointer, 0);
    uint16_t segment = get_word_of(cpu, pointer, 1);
    if (reg_field(pointer) == CALL_FAR) {
        call_far(cpu, segment, offset);
    } else {
        jump_far(cpu, segment, offset);
    }
}

/* Opcode FE is only defined for INC and DEC. Its other forms act here as those of FF do. */
static void misc_group(struct i8086 *cpu, uint8_t opcode)
{
    enum width width = width_of(opcode);
    struct operand operand = fetch_operand(cpu);
    switch (reg_field(operand)) {
    case INC:
    case DEC: {
        uint16_t value = get_operand(cpu, width, operand);
        set_operand(cpu, width, operand,
                    count_by_one(cpu, width, reg_field(operand) == DEC, value));
        break;
    }
    case CALL_NEAR:
        cpu->clock += CLOCKS_TAKEN;
        call_near(cpu, get_operand(cpu, WORD, operand));
        break;
    case JUMP_NEAR:
        cpu->clock += CLOCKS_TAKEN;
        jump_near(cpu, get_operand(cpu, WORD, operand));
        break;
    case CALL_FAR:
    case JUMP_FAR:
        transfer_far(cpu, operand);
        break;
    default:
        cpu->clock += CLOCKS_PUSH;
        cpu->sp -= 2;
        store(cpu, WORD, cpu->ss, cpu->sp, get_operand(cpu, WORD, operand));
        break;
    }
}

/* ---- Flags and interrupts ---- */

static void pushf(struct i8086 *cpu, UNUSED uint8_t opcode)
{
    push(cpu, get_flags(cpu));
}

static void popf(struct i8086 *cpu, UNUSED uint8_t opcode)
{
    set_flags(cpu, pop(cpu));
    if (cpu->irq || (cpu->flags & I8086_TRAP)) {
        pause_loop(cpu);
    }
}

static void lahf(struct i8086 *cpu, UNUSED uint8_t opcode)
{
    cpu->ah = get_flags(cpu);
}

static void sahf(struct i8086 *cpu, UNUSED uint8_t opcode)
{
    set_flags(cpu, (cpu->flags & CONTROL_FLAGS) | overflow(cpu) * I8086_OVERFLOW | cpu->ah);
}

static void cmc(struct i8086 *cpu, UNUSED uint8_t opcode)
{
    set_carry(cpu, !carry(cpu));
}

static void clc_stc(struct i8086 *cpu, uint8_t opcode)
{
    set_carry(cpu, opcode & 1);
}

static void cld_std(struct i8086 *cpu, uint8_t opcode)
{
    cpu->flags = (cpu->flags & ~I8086_DIRECTION) | (opcode & 1 ? I8086_DIRECTION : 0);
}

static void cli(struct i8086 *cpu, UNUSED uint8_t opcode)
{
    cpu->flags &= ~I8086_INTERRUPTS;
}

static void sti(struct i8086 *cpu, UNUSED uint8_t opcode)
{
    cpu->after_sti = !(cpu->flags & I8086_INTERRUPTS);
    cpu->flags |= I8086_INTERRUPTS;
    pause_loop(cpu);
}

static void hlt(struct i8086 *cpu, UNUSED uint8_t opcode)
{
    cpu->halted = true;
    pause_loop(cpu);
}

static void int_n(struct i8086 *cpu, UNUSED uint8_t opcode)
{
    uint8_t vector = fetch(cpu, BYTE);
    if (cpu->vector_watches[vector]) {
        cpu->stop = I8086_STOP_VECTOR;
        cpu->stop_vector = vector;
        pause_loop(cpu);
    } else {
        i8086_enter_interrupt(cpu, vector);
    }
}

static void int_3(struct i8086 *cpu, UNUSED uint8_t opcode)
{
    i8086_enter_interrupt(cpu, VECTOR_BREAKPOINT);
}

static void into(struct i8086 *cpu, UNUSED uint8_t opcode)
{
    if (overflow(cpu)) {
        i8086_enter_interrupt(cpu, VECTOR_OVERFLOW);
    }
}

static void iret(struct i8086 *cpu, uint8_t opcode)
{
    return_far(cpu);
    popf(cpu, opcode);
}

/* ---- The opcode map ---- */

static void prefix(struct i8086 *cpu, uint8_t opcode);

const struct i8086_instruction i8086_instructions[OPCODES] = {
    /* clang-format off */
    /* 00 */ {alu_rm_reg, 3},      {alu_rm_reg, 3},      {alu_reg_rm, 3},      {alu_reg_rm, 3},
    /* 04 */ {alu_acc_imm, 4},     {alu_acc_imm, 4},     {push_seg, 10},       {pop_seg, 8},
    /* 08 */ {alu_rm_reg, 3},      {alu_rm_reg, 3},      {alu_reg_rm, 3},      {alu_reg_rm, 3},
    /* 0C */ {alu_acc_imm, 4},     {alu_acc_imm, 4},     {push_seg, 10},       {pop_seg, 8},
    /* 10 */ {alu_rm_reg, 3},      {alu_rm_reg, 3},      {alu_reg_rm, 3},      {alu_reg_rm, 3},
    /* 14 */ {alu_acc_imm, 4},     {alu_acc_imm, 4},     {push_seg, 10},       {pop_seg, 8},
    /* 18 */ {alu_rm_reg, 3},      {alu_rm_reg, 3},      {alu_reg_rm, 3},      {alu_reg_rm, 3},
    /* 1C */ {alu_acc_imm, 4},     {alu_acc_imm, 4},     {push_seg, 10},       {pop_seg, 8},
    /* 20 */ {alu_rm_reg, 3},      {alu_rm_reg, 3},      {alu_reg_rm, 3},      {alu_reg_rm, 3},
    /* 24 */ {alu_acc_imm, 4},     {alu_acc_imm, 4},     {prefix, 0},          {i8086_daa_das, 4},
    /* 28 */ {alu_rm_reg, 3},      {alu_rm_reg, 3},      {alu_reg_rm, 3},      {alu_reg_rm, 3},
    /* 2C */ {alu_acc_imm, 4},     {alu_acc_imm, 4},     {prefix, 0},          {i8086_daa_das, 4},
    /* 30 */ {alu_rm_reg, 3},      {alu_rm_reg, 3},      {alu_reg_rm, 3},      {alu_reg_rm, 3},
    /* 34 */ {alu_acc_imm, 4},     {alu_acc_imm, 4},     {prefix, 0},          {i8086_aaa_aas, 8},
    /* 38 */ {alu_rm_reg, 3},      {alu_rm_reg, 3},      {alu_reg_rm, 3},      {alu_reg_rm, 3},
    /* 3C */ {alu_acc_imm, 4},     {alu_acc_imm, 4},     {prefix, 0},          {i8086_aaa_aas, 8},
    /* 40 */ {inc_dec, 2},         {inc_dec, 2},         {inc_dec, 2},         {inc_dec, 2},
    /* 44 */ {inc_dec, 2},         {inc_dec, 2},         {inc_dec, 2},         {inc_dec, 2},
    /* 48 */ {inc_dec, 2},         {inc_dec, 2},         {inc_dec, 2},         {inc_dec, 2},
    /* 4C */ {inc_dec, 2},         {inc_dec, 2},         {inc_dec, 2},         {inc_dec, 2},
    /* 50 */ {push_reg, 11},       {push_reg, 11},       {push_reg, 11},       {push_reg, 11},
    /* 54 */ {push_reg, 11},       {push_reg, 11},       {push_reg, 11},       {push_reg, 11},
    /* 58 */ {pop_reg, 8},         {pop_reg, 8},         {pop_reg, 8},         {pop_reg, 8},
    /* 5C */ {pop_reg, 8},         {pop_reg, 8},         {pop_reg, 8},         {pop_reg, 8},
    /* 60 */ {jump_if, 4},         {jump_if, 4},         {jump_if, 4},         {jump_if, 4},
    /* 64 */ {jump_if, 4},         {jump_if, 4},         {jump_if, 4},         {jump_if, 4},
    /* 68 */ {jump_if, 4},         {jump_if, 4},         {jump_if, 4},         {jump_if, 4},
    /* 6C */ {jump_if, 4},         {jump_if, 4},         {jump_if, 4},         {jump_if, 4},
    /* 70 */ {jump_if, 4},         {jump_if, 4},         {jump_if, 4},         {jump_if, 4},
    /* 74 */ {jump_if, 4},         {jump_if, 4},         {jump_if, 4},         {jump_if, 4},
    /* 78 */ {jump_if, 4},         {jump_if, 4},         {jump_if, 4},         {jump_if, 4},
    /* 7C */ {jump_if, 4},         {jump_if, 4},         {jump_if, 4},         {jump_if, 4},
    /* 80 */ {alu_rm_imm, 4},      {alu_rm_imm, 4},      {alu_rm_imm, 4},      {alu_rm_imm, 4},
    /* 84 */ {test_rm, 3},         {test_rm, 3},         {xchg_rm, 4},         {xchg_rm, 4},
    /* 88 */ {mov_rm_reg, 2},      {mov_rm_reg, 2},      {mov_reg_rm, 2},      {mov_reg_rm, 2},
    /* 8C */ {mov_rm_seg, 2},      {lea, 2},             {mov_seg_rm, 2},      {pop_rm, 10},
    /* 90 */ {xchg_ax, 3},         {xchg_ax, 3},         {xchg_ax, 3},         {xchg_ax, 3},
    /* 94 */ {xchg_ax, 3},         {xchg_ax, 3},         {xchg_ax, 3},         {xchg_ax, 3},
    /* 98 */ {cbw, 2},             {cwd, 5},             {callf, 28},          {fwait, 3},
    /* 9C */ {pushf, 10},          {popf, 8},            {sahf, 4},            {lahf, 4},
    /* A0 */ {load_acc, 10},       {load_acc, 10},       {store_acc, 10},      {store_acc, 10},
    /* A4 */ {i8086_string, 2},    {i8086_string, 2},    {i8086_string, 2},    {i8086_string, 2},
    /* A8 */ {test_acc, 4},        {test_acc, 4},        {i8086_string, 2},    {i8086_string, 2},
    /* AC */ {i8086_string, 2},    {i8086_string, 2},    {i8086_string, 2},    {i8086_string, 2},
    /* B0 */ {mov_reg_imm, 4},     {mov_reg_imm, 4},     {mov_reg_imm, 4},     {mov_reg_imm, 4},
    /* B4 */ {mov_reg_imm, 4},     {mov_reg_imm, 4},     {mov_reg_imm, 4},     {mov_reg_imm, 4},
    /* B8 */ {mov_reg_imm, 4},     {mov_reg_imm, 4},     {mov_reg_imm, 4},     {mov_reg_imm, 4},
    /* BC */ {mov_reg_imm, 4},     {mov_reg_imm, 4},     {mov_reg_imm, 4},     {mov_reg_imm, 4},
    /* C0 */ {ret, 20},            {ret, 16},            {ret, 20},            {ret, 16},
    /* C4 */ {les_lds, 4},         {les_lds, 4},         {mov_rm_imm, 4},      {mov_rm_imm, 4},
    /* C8 */ {retf, 25},           {retf, 26},           {retf, 25},           {retf, 26},
    /* CC */ {int_3, 2},           {int_n, 1},           {into, 4},            {iret, 32},
    /* D0 */ {shift_1, 2},         {shift_1, 2},         {shift_cl, 8},        {shift_cl, 8},
    /* D4 */ {i8086_aam, 83},      {i8086_aad, 60},      {salc, 3},            {xlat, 11},
    /* D8 */ {esc, 2},             {esc, 2},             {esc, 2},             {esc, 2},
    /* DC */ {esc, 2},             {esc, 2},             {esc, 2},             {esc, 2},
    /* E0 */ {loop, 6},            {loop, 6},            {loop, 5},            {jcxz, 6},
    /* E4 */ {in_acc, 10},         {in_acc, 10},         {out_acc, 10},        {out_acc, 10},
    /* E8 */ {call, 19},           {jmp, 15},            {jmpf, 15},           {jmp_short, 3},
    /* EC */ {in_acc, 8},          {in_acc, 8},          {out_acc, 8},         {out_acc, 8},
    /* F0 */ {prefix, 0},          {prefix, 0},          {prefix, 0},          {prefix, 0},
    /* F4 */ {hlt, 2},             {cmc, 2},             {unary_group, 3},     {unary_group, 3},
    /* F8 */ {clc_stc, 2},         {clc_stc, 2},         {cli, 2},             {sti, 2},
    /* FC */ {cld_std, 2},         {cld_std, 2},         {misc_group, 3},      {misc_group, 3},
    /* clang-format on */
};

/* On the 8086: POP CS, and aliases of the conditional jumps, the returns and LOCK. */
static inline bool differs_on_80186(uint8_t opcode)
{
    return opcode == 0x0f || (opcode >= 0x60 && opcode <= 0x6f) || opcode == 0xc0 ||
           opcode == 0xc1 || opcode == 0xc8 || opcode == 0xc9 || opcode == PREFIX_LOCK_ALIAS;
}

static inline uint8_t fetch_opcode(struct i8086 *cpu)
{
    if (!read_code_quickly(cpu, cpu->ip, &cpu->queue)) {
        cpu->queue = read_code_slowly(cpu, cpu->ip);
    }
    return fetch(cpu, BYTE);
}

static inline void execute(struct i8086 *cpu, uint8_t opcode)
{
    if (differs_on_80186(opcode) && cpu->is_80186) {
        i80186_execute(cpu, opcode);
        return;
    }
    cpu->clock += i8086_instructions[opcode].clocks;
    i8086_instructions[opcode].handler(cpu, opcode);
}

static inline bool is_prefix(const struct i8086 *cpu, uint8_t opcode)
{
    return i8086_instructions[opcode].handler == prefix &&
           !(opcode == PREFIX_LOCK_ALIAS && cpu->is_80186);
}

/*
 * Runs the whole instruction, so no interrupt comes after a prefix. Of each kind the last counts.
 * A segment that holds nothing but prefixes is left after one round, for the deadline's sake.
 */
static void prefix(struct i8086 *cpu, uint8_t opcode)
{
    do {
        if (opcode == PREFIX_REP || opcode == PREFIX_REPNE) {
            cpu->repeat_prefix = opcode;
        } else if (opcode != PREFIX_LOCK && opcode != PREFIX_LOCK_ALIAS) {
            cpu->segment_prefix = opcode;
        }
        cpu->clock += CLOCKS_PREFIX;
        cpu->prefix_length++;
        opcode = fetch_opcode(cpu);
    } while (is_prefix(cpu, opcode) && cpu->prefix_length < UINT16_MAX);
    if (!is_prefix(cpu, opcode)) {
        execute(cpu, opcode);
    }
    cpu->segment_prefix = 0;
    cpu->repeat_prefix = 0;
    cpu->prefix_length = 0;
}

void i8086_interpret(struct i8086 *cpu)
{
    execute(cpu, fetch_opcode(cpu));
}
