/*
 * Turns the 8086's common instructions into steps. The rest are left to the interpreter, as are all
 * that differ on the 80186, so a block is right for either model.
 */
#include "emulator/cpu/i8086/steps.h"

enum { TO_REGISTER = 0x02, STORES_ACC = 0x02, POPS_SEGMENT = 0x01, NO_ARGUMENTS = 0x01 };
enum { OPCODE_STOS = 0xaa, OPCODE_LODS = 0xac, OPCODE_XLAT = 0xd7, OPCODE_MOV_SEGMENT = 0x8e };
enum { NOTHING = offsetof(struct i8086, nothing) };
_Static_assert(NOTHING <= UINT8_MAX, "the place of a register fits a byte");

/* One instruction on its way to becoming a step. */
struct decoder {
    struct i8086_step *step;
    uint32_t value_place;
    uint64_t bytes; /* those not yet taken, next byte lowest */
    uint16_t ip;
    uint8_t prefix, opcode, modrm;
    enum width width;
    unsigned clocks;
    bool ends_block;
};

static uint16_t take(struct decoder *decoder, enum width width)
{
    uint16_t value = decoder->bytes & all_ones(width);
    decoder->bytes >>= bits_in(width);
    decoder->ip += 1 + width;
    return value;
}

static uint16_t take_signed(struct decoder *decoder, enum width width)
{
    return signed_value(width, take(decoder, width));
}

/* ---- Operands: each of these gives a place, or IN_MEMORY once the step holds the address ---- */

enum { IN_MEMORY = NOTHING + 1 };

static uint32_t register_place(enum width width, unsigned number)
{
    return offsetof(struct i8086, words) + (width == WORD ? 2 * number : byte_position(number));
}

static uint32_t segment_place(unsigned number)
{
    return offsetof(struct i8086, segments) + sizeof(uint16_t) * number;
}

static uint32_t constant(struct decoder *decoder, uint16_t value)
{
    decoder->step->value = value;
    return decoder->value_place;
}

static uint32_t take_constant(struct decoder *decoder)
{
    return constant(decoder, take(decoder, decoder->width));
}

static uint32_t address(struct decoder *decoder, unsigned usual_segment, uint32_t base)
{
    decoder->step->segment =
        segment_place(decoder->prefix ? segment_field(decoder->prefix) : usual_segment);
    decoder->step->base = base;
    decoder->step->index = NOTHING;
    return IN_MEMORY;
}

static uint32_t take_plain_address(struct decoder *decoder)
{
    decoder->step->displacement = take(decoder, WORD);
    return address(decoder, DS, NOTHING);
}

/* What a ModR/M byte names. `access_clocks` count only if that is memory. */
static uint32_t take_operand(struct decoder *decoder, unsigned access_clocks)
{
    uint8_t modrm = take(decoder, BYTE);
    if (top_field(modrm) == IN_REGISTER) {
        return register_place(decoder->width, low_field(modrm));
    }
    decoder->clocks += access_clocks;
    if (is_plain_address(modrm)) {
        decoder->clocks += CLOCKS_PLAIN_ADDRESS;
        return take_plain_address(decoder);
    }
    const struct address_mode *mode = address_mode(modrm);
    decoder->clocks += mode->clocks;
    address(decoder, mode->segment, register_place(WORD, mode->base));
    if (mode->indexed) {
        decoder->step->index = register_place(WORD, mode->index);
    }
    if (top_field(modrm) != NO_DISPLACEMENT) {
        decoder->clocks += CLOCKS_DISPLACEMENT;
        decoder->step->displacement =
            take_signed(decoder, top_field(modrm) == WORD_DISPLACEMENT ? WORD : BYTE);
    }
    return IN_MEMORY;
}

static uint32_t take_source(struct decoder *decoder)
{
    return take_operand(decoder, CLOCKS_READ);
}

static uint32_t take_target(struct decoder *decoder, enum action action)
{
    return take_operand(decoder, (action == DO_MOV ? 0 : CLOCKS_READ) +
                                     (changes_target(action) ? CLOCKS_WRITE : 0));
}

static uint32_t second_register(const struct decoder *decoder)
{
    return register_place(decoder->width, middle_field(decoder->modrm));
}

/* ---- Instructions: each of these returns whether it has made a step ---- */

static bool act(struct decoder *decoder, enum action action, uint32_t target, uint32_t source)
{
    enum shape shape = IN_PLACES;
    if (target == IN_MEMORY || source == IN_MEMORY) {
        shape = target == IN_MEMORY ? TO_MEMORY : FROM_MEMORY;
    }
    /* AND or OR of a register with itself is the usual way to test it. */
    if (target == source && (action == DO_OPERATION + AND || action == DO_OPERATION + OR)) {
        action = DO_TEST;
    }
    decoder->step->form = FORM(shape, decoder->width, action);
    decoder->step->target = target;
    decoder->step->source = source;
    decoder->ends_block = action == DO_JUMP_TO || action == DO_CALL_TO;
    return true;
}

static bool go(struct decoder *decoder, enum control control, uint16_t value)
{
    decoder->step->form = CONTROL_FORM(control);
    decoder->step->value = value;
    decoder->ends_block = control == GO_JUMP || control == GO_CALL || control == GO_RETURN;
    return true;
}

static bool go_relative(struct decoder *decoder, enum control control, enum width width)
{
    uint16_t distance = take_signed(decoder, width);
    return go(decoder, control, decoder->ip + distance);
}

static bool rm_reg(struct decoder *decoder, enum action action)
{
    return act(decoder, action, take_target(decoder, action), second_register(decoder));
}

static bool either_way(struct decoder *decoder, enum action action)
{
    if (decoder->opcode & TO_REGISTER) {
        return act(decoder, action, second_register(decoder), take_source(decoder));
    }
    return rm_reg(decoder, action);
}

static bool rm_imm(struct decoder *decoder, enum action action)
{
    uint32_t target = take_target(decoder, action);
    if (decoder->opcode == OPCODE_ALU_SHORT_IMM) {
        return act(decoder, action, target, constant(decoder, take_signed(decoder, BYTE)));
    }
    return act(decoder, action, target, take_constant(decoder));
}

static bool rm_alone(struct decoder *decoder, enum action action)
{
    return act(decoder, action, take_target(decoder, action), NOTHING);
}

static bool acc_imm(struct decoder *decoder, enum action action)
{
    return act(decoder, action, register_place(WORD, AX), take_constant(decoder));
}

static bool on_words(struct decoder *decoder, enum action action, uint32_t target, uint32_t source)
{
    decoder->width = WORD;
    return act(decoder, action, target, source);
}

static bool move_acc(struct decoder *decoder, enum action action, uint32_t memory, bool stores)
{
    uint32_t acc = register_place(WORD, AX);
    return stores ? act(decoder, action, memory, acc) : act(decoder, action, acc, memory);
}

static bool string_element(struct decoder *decoder, enum action action)
{
    uint8_t kind = decoder->opcode & ~1;
    decoder->clocks += CLOCKS_ONE_ACCESS;
    if (kind == OPCODE_LODS) {
        return move_acc(decoder, action, address(decoder, DS, register_place(WORD, SI)), false);
    }
    decoder->prefix = 0; /* nothing overrides ES */
    return move_acc(decoder, action, address(decoder, ES, register_place(WORD, DI)),
                    kind == OPCODE_STOS);
}

static bool move_segment(struct decoder *decoder)
{
    unsigned number = segment_field(decoder->modrm);
    decoder->width = WORD;
    if (decoder->opcode == OPCODE_MOV_SEGMENT) {
        return number != CS && act(decoder, DO_MOV, segment_place(number), take_source(decoder));
    }
    return act(decoder, DO_MOV, take_target(decoder, DO_MOV), segment_place(number));
}

static bool unary_group(struct decoder *decoder)
{
    switch (middle_field(decoder->modrm)) {
    case UNARY_TEST:
        return rm_imm(decoder, DO_TEST);
    case UNARY_NOT:
        return rm_alone(decoder, DO_NOT);
    case UNARY_NEG:
        return rm_alone(decoder, DO_NEG);
    case MUL:
        decoder->clocks += decoder->width == WORD ? CLOCKS_MULTIPLY_WORD : CLOCKS_MULTIPLY_BYTE;
        return act(decoder, DO_MUL, NOTHING, take_source(decoder));
    default:
        return false;
    }
}

static bool misc_group(struct decoder *decoder)
{
    unsigned operation = middle_field(decoder->modrm);
    switch (operation) {
    case INC:
    case DEC:
        return rm_alone(decoder, operation == INC ? DO_INC : DO_DEC);
    case CALL_NEAR:
    case JUMP_NEAR:
        decoder->clocks += CLOCKS_TAKEN;
        decoder->width = WORD;
        return act(decoder, operation == CALL_NEAR ? DO_CALL_TO : DO_JUMP_TO, NOTHING,
                   take_source(decoder));
    case PUSH:
        decoder->clocks += CLOCKS_PUSH;
        return top_field(decoder->modrm) != IN_REGISTER &&
               on_words(decoder, DO_PUSH, NOTHING, take_source(decoder));
    default:
        return false;
    }
}

/* Opcodes 00 to 3F: eight operations, each followed by two other opcodes. */
static bool decode_operation(struct decoder *decoder)
{
    enum { ACC_IMM = 4, NOT_AN_OPERATION = 6, FIRST_DECIMAL = 0x27 };
    uint8_t opcode = decoder->opcode;
    enum action action = DO_OPERATION + middle_field(opcode);
    if (low_field(opcode) < NOT_AN_OPERATION) {
        return low_field(opcode) < ACC_IMM ? either_way(decoder, action) : acc_imm(decoder, action);
    }
    if (middle_field(opcode) >= SEGMENTS) {
        return low_field(opcode) == low_field(FIRST_DECIMAL) && go(decoder, GO_BORROW, opcode);
    }
    uint32_t segment = segment_place(segment_field(opcode));
    if (opcode & POPS_SEGMENT) {
        return segment_field(opcode) != CS && on_words(decoder, DO_POP, segment, NOTHING);
    }
    return on_words(decoder, DO_PUSH, NOTHING, segment);
}

/* The rows of eight opcodes that hold a register or a condition. */
static bool decode_row(struct decoder *decoder)
{
    uint8_t opcode = decoder->opcode;
    uint32_t word = register_place(WORD, low_field(opcode));
    switch (opcode) {
    case 0x00 ... 0x3f:
        return decode_operation(decoder);
    case 0x40 ... 0x4f:
        return on_words(decoder, opcode & DECREMENTS ? DO_DEC : DO_INC, word, NOTHING);
    case 0x50 ... 0x57:
        return low_field(opcode) != SP && on_words(decoder, DO_PUSH, NOTHING, word);
    case 0x58 ... 0x5f:
        return on_words(decoder, DO_POP, word, NOTHING);
    case 0x70 ... 0x7f:
        return go_relative(decoder, GO_IF + opcode % CONDITIONS, BYTE);
    case 0x90 ... 0x97:
        return on_words(decoder, DO_XCHG, word, register_place(WORD, AX));
    case 0xb0 ... 0xbf:
        decoder->width = opcode & WIDE_MOV_IMM ? WORD : BYTE;
        return act(decoder, DO_MOV, register_place(decoder->width, low_field(opcode)),
                   take_constant(decoder));
    default:
        return false;
    }
}

/* Jumps, PUSHF, and one-byte instructions that neither store, jump nor vary in time. */
static bool decode_control(struct decoder *decoder)
{
    uint8_t opcode = decoder->opcode;
    switch (opcode) {
    case 0x98 ... 0x99: /* CBW, CWD */
    case 0x9e ... 0x9f: /* SAHF, LAHF */
    case 0xf5:          /* CMC */
    case 0xf8 ... 0xfa: /* CLC, STC, CLI */
    case 0xfc ... 0xfd: /* CLD, STD */
        return go(decoder, GO_BORROW, opcode);
    case 0x9c:
        return go(decoder, GO_PUSHF, 0);
    case OPCODE_XLAT:
        return !decoder->prefix && go(decoder, GO_BORROW, opcode);
    case 0xc2 ... 0xc3:
        return go(decoder, GO_RETURN, opcode & NO_ARGUMENTS ? 0 : take(decoder, WORD));
    case 0xe2:
        return go_relative(decoder, GO_LOOP, BYTE);
    case 0xe3:
        return go_relative(decoder, GO_JCXZ, BYTE);
    case 0xe8:
        return go_relative(decoder, GO_CALL, WORD);
    case 0xe9:
        return go_relative(decoder, GO_JUMP, WORD);
    case 0xeb:
        decoder->clocks += CLOCKS_TAKEN;
        return go_relative(decoder, GO_JUMP, BYTE);
    default:
        return decode_row(decoder);
    }
}

static bool decode_opcode(struct decoder *decoder)
{
    unsigned choice = middle_field(decoder->modrm);
    switch (decoder->opcode) {
    case 0x80 ... 0x83:
        return rm_imm(decoder, DO_OPERATION + choice);
    case 0x84 ... 0x85:
        return rm_reg(decoder, DO_TEST);
    case 0x86 ... 0x87:
        return rm_reg(decoder, DO_XCHG);
    case 0x88 ... 0x8b:
        return either_way(decoder, DO_MOV);
    case 0x8c:
    case OPCODE_MOV_SEGMENT:
        return move_segment(decoder);
    case 0x8d:
        return top_field(decoder->modrm) != IN_REGISTER &&
               act(decoder, DO_LEA, second_register(decoder), take_operand(decoder, 0));
    case 0xa0 ... 0xa3:
        return move_acc(decoder, DO_MOV, take_plain_address(decoder), decoder->opcode & STORES_ACC);
    case 0xa8 ... 0xa9:
        return acc_imm(decoder, DO_TEST);
    case 0xaa ... 0xad:
        return string_element(decoder, DO_LODS_STOS);
    case 0xae ... 0xaf:
        return string_element(decoder, DO_SCAS);
    case 0xc6 ... 0xc7:
        return rm_imm(decoder, DO_MOV);
    case 0xd0 ... 0xd1:
        return choice != SETMO && rm_alone(decoder, DO_SHIFT + choice);
    case 0xf6 ... 0xf7:
        return unary_group(decoder);
    case 0xfe ... 0xff:
        return misc_group(decoder);
    default:
        return decode_control(decoder);
    }
}

static bool is_segment_prefix(uint8_t code)
{
    return code == 0x26 || code == 0x2e || code == 0x36 || code == 0x3e;
}

static bool decode_instruction(const struct i8086 *cpu, struct decoder *decoder)
{
    if (!read_code_quickly(cpu, decoder->ip, &decoder->bytes)) {
        return false;
    }
    if (is_segment_prefix(decoder->bytes)) {
        decoder->prefix = take(decoder, BYTE);
        decoder->clocks += CLOCKS_PREFIX;
    }
    decoder->opcode = take(decoder, BYTE);
    decoder->modrm = decoder->bytes; /* if it has one */
    decoder->width = width_of(decoder->opcode);
    decoder->clocks += i8086_instructions[decoder->opcode].clocks;
    return decode_opcode(decoder);
}

bool i8086_decode_step(const struct i8086 *cpu, struct i8086_step *step,
                       struct i8086_decoded *decoded)
{
    struct decoder decoder = {
        .step = step,
        .value_place = place_of(cpu, &step->value),
        .ip = step->ip,
    };
    bool has_step = decode_instruction(cpu, &decoder);
    *decoded = (struct i8086_decoded){decoder.ip, decoder.clocks, decoder.ends_block};
    return has_step;
}
