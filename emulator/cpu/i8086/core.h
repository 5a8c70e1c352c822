/* What the files of the 8086 share: memory, operands and transfers of control. */
#ifndef EMULATOR_CPU_I8086_CORE_H
#define EMULATOR_CPU_I8086_CORE_H

#include <string.h>

#include "emulator/cpu/dispatch.h"
#include "emulator/cpu/i8086/i8086.h"

/* As instructions number them. */
enum width { BYTE, WORD };
enum { AX, CX, DX, BX, SP, BP, SI, DI, REGISTERS };
enum { ES, CS, SS, DS, SEGMENTS };

enum {
    VECTOR_DIVIDE,
    VECTOR_TRAP,
    VECTOR_NMI,
    VECTOR_BREAKPOINT,
    VECTOR_OVERFLOW,
    VECTOR_BOUND,
    VECTOR_INVALID,
};

enum { PREFIX_REPNE = 0xf2, PREFIX_REP = 0xf3 };

/* Clocks that an operand in memory adds to the time with a register, its address aside. */
enum { CLOCKS_READ = 6, CLOCKS_WRITE = 7 };
enum { CLOCKS_PLAIN_ADDRESS = 6, CLOCKS_DISPLACEMENT = 4, CLOCKS_PREFIX = 2 };
enum { CLOCKS_TAKEN = 12, CLOCKS_FAR = 12, CLOCKS_PUSH = 8 };
/* For each element of a string. */
enum { CLOCKS_ONE_ACCESS = 10, CLOCKS_TWO_ACCESSES = 17 };
/* In the middle of Intel's ranges. */
enum { CLOCKS_MULTIPLY_BYTE = 70, CLOCKS_MULTIPLY_WORD = 122 };

/* Bits of an opcode, and opcodes that share a handler with others. */
enum { WIDE_MOV_IMM = 0x08, DECREMENTS = 0x08, PORT_IN_DX = 0x08 };
enum { OPCODE_ALU_SHORT_IMM = 0x83, OPCODE_LES = 0xc4 };

/* The operations of opcodes F6 and F7. */
enum { UNARY_TEST, UNARY_TEST_ALIAS, UNARY_NOT, UNARY_NEG, MUL, IMUL, DIV, IDIV };

/* The operations of opcodes FE and FF. The last is an alias of PUSH. */
enum { INC, DEC, CALL_NEAR, CALL_FAR, JUMP_NEAR, JUMP_FAR, PUSH };

/* What a ModR/M byte names: a register or a place in memory, and a second register. */
struct operand {
    uint8_t modrm;
    uint16_t segment, offset;
};

/* An entry of an opcode map. */
struct i8086_instruction {
    void (*handler)(struct i8086 *cpu, uint8_t opcode);
    uint8_t clocks; /* with operands in registers, and any condition false */
};

/* cache.c: runs at least one instruction, and more until the clock reaches pause_at. */
void i8086_execute_until_pause(struct i8086 *cpu);
/* Makes the next jump to `linear`, and to some other addresses, look for a watch. */
void i8086_bar_blocks(struct i8086 *cpu, uint32_t linear);
/* execute.c: the interpreter, which runs any one instruction straight from memory. */
extern const struct i8086_instruction i8086_instructions[OPCODES];
void i8086_interpret(struct i8086 *cpu);
/* math.c: the slower arithmetic. */
void i8086_multiply(struct i8086 *cpu, enum width width, uint16_t factor, bool is_signed);
void i8086_divide(struct i8086 *cpu, enum width width, uint16_t divisor, bool is_signed);
void i8086_shift_by(struct i8086 *cpu, enum width width, struct operand operand, unsigned count);
void i8086_daa_das(struct i8086 *cpu, uint8_t opcode);
void i8086_aaa_aas(struct i8086 *cpu, uint8_t opcode);
void i8086_aam(struct i8086 *cpu, uint8_t opcode);
void i8086_aad(struct i8086 *cpu, uint8_t opcode);
/* string.c: MOVS, CMPS, STOS, LODS, SCAS, INS and OUTS. */
void i8086_string(struct i8086 *cpu, uint8_t opcode);
/* i80186.c: the opcodes that have a new meaning there. */
void i80186_execute(struct i8086 *cpu, uint8_t opcode);
/* i8086.c. */
uint16_t i8086_port_in(struct i8086 *cpu, enum width width, uint16_t port);
void i8086_port_out(struct i8086 *cpu, enum width width, uint16_t port, uint16_t value);
void i8086_enter_interrupt(struct i8086 *cpu, uint8_t vector);

/* Ends the fast loop after this instruction, so that i8086_run looks at what has changed. */
static ALWAYS_INLINE void pause_loop(struct i8086 *cpu)
{
    cpu->pause_at = 0;
}

static ALWAYS_INLINE enum width width_of(uint8_t opcode)
{
    return opcode & 1;
}

/* ---- Memory ---- */

/* The second byte of a word is elsewhere at the end of a segment and at the end of memory. */
static ALWAYS_INLINE bool word_wraps(uint16_t offset, size_t linear)
{
    return RARELY(offset == UINT16_MAX) || RARELY(linear == I8086_MEMORY_SIZE - 1);
}

/* With no ROM, the subtraction wraps round to the highest number. */
static ALWAYS_INLINE bool in_rom(const struct i8086 *cpu, uint32_t linear)
{
    return RARELY(linear > cpu->rom_start - 1);
}

static ALWAYS_INLINE uint8_t load_byte(const struct i8086 *cpu, uint16_t segment, uint16_t offset)
{
    return cpu->memory[i8086_linear(segment, offset)];
}

static ALWAYS_INLINE void store_byte(struct i8086 *cpu, uint16_t segment, uint16_t offset,
                                     uint8_t value)
{
    uint32_t linear = i8086_linear(segment, offset);
    if (!in_rom(cpu, linear)) {
        cpu->memory[linear] = value;
    }
}

static ALWAYS_INLINE uint16_t load(const struct i8086 *cpu, enum width width, uint16_t segment,
                                   uint16_t offset)
{
    if (width == BYTE) {
        return load_byte(cpu, segment, offset);
    }
    size_t linear = i8086_linear(segment, offset);
    if (word_wraps(offset, linear)) {
        return load_byte(cpu, segment, offset) | load_byte(cpu, segment, offset + 1) << 8;
    }
    uint16_t word;
    memcpy(&word, &cpu->memory[linear], sizeof word);
    return word;
}

static ALWAYS_INLINE void store(struct i8086 *cpu, enum width width, uint16_t segment,
                                uint16_t offset, uint16_t value)
{
    store_byte(cpu, segment, offset, value);
    if (width == WORD) {
        store_byte(cpu, segment, offset + 1, value >> 8);
    }
}

/* ---- Fetching: an instruction is read whole, at once, and then taken apart ---- */

/* Reads eight bytes at CS:offset, unless they wrap. Without prefixes, six are ever needed. */
static ALWAYS_INLINE bool read_code_quickly(const struct i8086 *cpu, uint16_t offset,
                                            uint64_t *bytes)
{
    size_t linear = ((size_t)cpu->cs << 4) + offset;
    if (RARELY(offset > UINT16_MAX - sizeof *bytes) ||
        RARELY(linear > I8086_MEMORY_SIZE - sizeof *bytes)) {
        return false;
    }
    uint64_t code;
    memcpy(&code, &cpu->memory[linear], sizeof code);
    *bytes = code;
    return true;
}

static inline uint64_t read_code_slowly(const struct i8086 *cpu, uint16_t offset)
{
    uint64_t bytes = 0;
    for (unsigned i = 0; i < sizeof bytes; i++) {
        bytes |= (uint64_t)load_byte(cpu, cpu->cs, offset + i) << 8 * i;
    }
    return bytes;
}

static ALWAYS_INLINE uint16_t fetch(struct i8086 *cpu, enum width width)
{
    uint16_t value = width == WORD ? (uint16_t)cpu->queue : (uint8_t)cpu->queue;
    cpu->queue >>= width == WORD ? 16 : 8;
    cpu->ip += 1 + width;
    return value;
}

static ALWAYS_INLINE uint16_t fetch_signed_byte(struct i8086 *cpu)
{
    return (uint16_t)(int8_t)fetch(cpu, BYTE);
}

static ALWAYS_INLINE void push(struct i8086 *cpu, uint16_t value)
{
    cpu->sp -= 2;
    store(cpu, WORD, cpu->ss, cpu->sp, value);
}

static ALWAYS_INLINE uint16_t pop(struct i8086 *cpu)
{
    uint16_t value = load(cpu, WORD, cpu->ss, cpu->sp);
    cpu->sp += 2;
    return value;
}

/* ---- Operands ---- */

/* Byte registers are numbered AL, CL, DL, BL, then their high halves. */
static ALWAYS_INLINE unsigned byte_position(unsigned number)
{
    return number % 4 * 2 + number / 4;
}

static ALWAYS_INLINE uint16_t get_register(const struct i8086 *cpu, enum width width,
                                           unsigned number)
{
    return width == WORD ? cpu->words[number] : cpu->bytes[byte_position(number)];
}

static ALWAYS_INLINE void set_register(struct i8086 *cpu, enum width width, unsigned number,
                                       uint16_t value)
{
    if (width == WORD) {
        cpu->words[number] = value;
    } else {
        cpu->bytes[byte_position(number)] = value;
    }
}

/* The segment that an opcode or a prefix names. */
static ALWAYS_INLINE unsigned segment_field(uint8_t code)
{
    return middle_field(code) % SEGMENTS;
}

static ALWAYS_INLINE uint16_t data_segment(const struct i8086 *cpu, unsigned usual)
{
    if (RARELY(cpu->segment_prefix)) {
        return cpu->segments[segment_field(cpu->segment_prefix)];
    }
    return cpu->segments[usual];
}

/* Returns the offset in SI or DI, and moves the register on. */
static ALWAYS_INLINE uint16_t next_offset(struct i8086 *cpu, enum width width, unsigned index)
{
    int size = 1 + width;
    uint16_t offset = cpu->words[index];
    cpu->words[index] += cpu->flags & I8086_DIRECTION ? -size : size;
    return offset;
}

/* The top field of a ModR/M byte. */
enum { NO_DISPLACEMENT, BYTE_DISPLACEMENT, WORD_DISPLACEMENT, IN_REGISTER };

static ALWAYS_INLINE bool in_memory(struct operand operand)
{
    return top_field(operand.modrm) != IN_REGISTER;
}

/* The second register, or for some opcodes the choice of operation. */
static ALWAYS_INLINE unsigned reg_field(struct operand operand)
{
    return middle_field(operand.modrm);
}

/* How the low field of a ModR/M byte makes an address. */
struct address_mode {
    uint8_t base, index;
    bool indexed;
    uint8_t segment, clocks;
};

static ALWAYS_INLINE const struct address_mode *address_mode(uint8_t modrm)
{
    static const struct address_mode modes[] = {
        {BX, SI, true, DS, 7}, {BX, DI, true, DS, 8}, {BP, SI, true, SS, 8}, {BP, DI, true, SS, 7},
        {SI, 0, false, DS, 5}, {DI, 0, false, DS, 5}, {BP, 0, false, SS, 5}, {BX, 0, false, DS, 5},
    };
    return &modes[low_field(modrm)];
}

/* With no displacement, the code for [BP] means a plain address instead. */
static ALWAYS_INLINE bool is_plain_address(uint8_t modrm)
{
    enum { BP_ALONE = 6 };
    return top_field(modrm) == NO_DISPLACEMENT && low_field(modrm) == BP_ALONE;
}

static inline void fetch_address(struct i8086 *cpu, struct operand *operand)
{
    if (is_plain_address(operand->modrm)) {
        cpu->clock += CLOCKS_PLAIN_ADDRESS;
        operand->segment = data_segment(cpu, DS);
        operand->offset = fetch(cpu, WORD);
        return;
    }
    const struct address_mode *mode = address_mode(operand->modrm);
    unsigned displacement = top_field(operand->modrm);
    cpu->clock += mode->clocks;
    operand->segment = data_segment(cpu, mode->segment);
    operand->offset = cpu->words[mode->base] + cpu->words[mode->index] * mode->indexed;
    if (displacement != NO_DISPLACEMENT) {
        cpu->clock += CLOCKS_DISPLACEMENT;
        operand->offset +=
            displacement == BYTE_DISPLACEMENT ? fetch_signed_byte(cpu) : fetch(cpu, WORD);
    }
}

/* Where only memory makes sense (LEA, LDS), a register stands for address 0000:0000. */
static ALWAYS_INLINE struct operand fetch_operand(struct i8086 *cpu)
{
    struct operand operand = {.modrm = fetch(cpu, BYTE)};
    if (in_memory(operand)) {
        fetch_address(cpu, &operand);
    }
    return operand;
}

static ALWAYS_INLINE uint16_t get_operand(struct i8086 *cpu, enum width width,
                                          struct operand operand)
{
    if (!in_memory(operand)) {
        return get_register(cpu, width, low_field(operand.modrm));
    }
    cpu->clock += CLOCKS_READ;
    return load(cpu, width, operand.segment, operand.offset);
}

static ALWAYS_INLINE void set_operand(struct i8086 *cpu, enum width width, struct operand operand,
                                      uint16_t value)
{
    if (!in_memory(operand)) {
        set_register(cpu, width, low_field(operand.modrm), value);
        return;
    }
    cpu->clock += CLOCKS_WRITE;
    store(cpu, width, operand.segment, operand.offset, value);
}

/* Word 0 or 1 of an operand that is two words long. */
static ALWAYS_INLINE uint16_t get_word_of(struct i8086 *cpu, struct operand operand, unsigned word)
{
    cpu->clock += CLOCKS_READ;
    return load(cpu, WORD, operand.segment, operand.offset + 2 * word);
}

/* ---- Transfers of control: every one comes through jump_near ---- */

static ALWAYS_INLINE void jump_near(struct i8086 *cpu, uint16_t offset)
{
    cpu->ip = offset;
    if (RARELY(cpu->watches[i8086_pc(cpu)])) {
        cpu->arrived = true;
        pause_loop(cpu);
    }
}

static ALWAYS_INLINE void jump_far(struct i8086 *cpu, uint16_t segment, uint16_t offset)
{
    cpu->cs = segment;
    jump_near(cpu, offset);
}

static ALWAYS_INLINE void call_near(struct i8086 *cpu, uint16_t offset)
{
    push(cpu, cpu->ip);
    jump_near(cpu, offset);
}

static ALWAYS_INLINE void call_far(struct i8086 *cpu, uint16_t segment, uint16_t offset)
{
    push(cpu, cpu->cs);
    push(cpu, cpu->ip);
    jump_far(cpu, segment, offset);
}

static ALWAYS_INLINE void return_far(struct i8086 *cpu)
{
    uint16_t offset = pop(cpu);
    jump_far(cpu, pop(cpu), offset);
}

#endif
