/* The kinds of step that the 8086's code is decoded into, and what the files that use them share.
 */
#ifndef EMULATOR_CPU_I8086_STEPS_H
#define EMULATOR_CPU_I8086_STEPS_H

#include <stddef.h>

#include "emulator/cpu/i8086/alu.h"

/* A form is a shape in two bits, a width in one and an action in five; or CONTROL and a control. */
enum shape { IN_PLACES, FROM_MEMORY, TO_MEMORY, CONTROL };
enum { SHAPE_SHIFT = 6, WIDTH_SHIFT = 5, ACTIONS = 1 << WIDTH_SHIFT, CONTROLS = 1 << SHAPE_SHIFT };

#define FORM(shape, width, action) ((shape) << SHAPE_SHIFT | (width) << WIDTH_SHIFT | (action))
#define CONTROL_FORM(control) (CONTROL << SHAPE_SHIFT | (control))

enum action {
    DO_OPERATION,       /* plus an enum operation */
    DO_SHIFT = CMP + 1, /* plus an enum shift */
    DO_MOV = DO_SHIFT + SAR + 1,
    DO_XCHG,
    DO_TEST,
    DO_INC,
    DO_DEC,
    DO_NOT,
    DO_NEG,
    DO_MUL,
    DO_LEA,
    DO_LODS_STOS,
    DO_SCAS,
    DO_PUSH,
    DO_POP,
    DO_JUMP_TO, /* these two go where their source says */
    DO_CALL_TO,
};

enum { CONDITIONS = 16 };

enum control {
    GO_IF, /* plus the low digit of the opcode */
    GO_LOOP = GO_IF + CONDITIONS,
    GO_JCXZ,
    GO_JUMP,
    GO_WITHIN, /* plus any of those above, if it stays in its block */
    GO_CALL = 2 * GO_WITHIN,
    GO_RETURN,
    GO_PUSHF,
    GO_BORROW,    /* uses the interpreter's handler for the opcode in `value`, and goes on */
    GO_ON,        /* ends a block that is full */
    GO_INTERPRET, /* ends any other: the instruction here, if it is reached, has no step */
};

struct i8086_decoded {
    uint16_t next_ip, clocks;
    bool ends_block; /* it never goes on to the next instruction */
};

/* decode.c: fills in a step for the instruction at its `ip`. False if there is none for it.
 */
bool i8086_decode_step(const struct i8086 *cpu, struct i8086_step *step,
                       struct i8086_decoded *decoded);
/*
 * block.c: fills the cells from `first` on with the instructions in up to `limit` bytes from
 * CS:IP, and a step to end them. Returns that last step.
 */
struct i8086_step *i8086_make_steps(const struct i8086 *cpu, struct i8086_step *first,
                                    unsigned limit);
/* steps.c: runs this step alone. */
i8086_handler *i8086_handler_of(const struct i8086_step *step);
/* pairs.c: runs the next step too, if they make a pair. Not for a block's last step. */
i8086_handler *i8086_handler_of_pair(const struct i8086_step *step);

static ALWAYS_INLINE enum shape shape_in(uint8_t form)
{
    return form >> SHAPE_SHIFT;
}

static ALWAYS_INLINE enum width width_in(uint8_t form)
{
    return form >> WIDTH_SHIFT & 1;
}

static ALWAYS_INLINE enum action action_in(uint8_t form)
{
    return form % ACTIONS;
}

static ALWAYS_INLINE bool changes_target(enum action action)
{
    return action != DO_OPERATION + CMP && action != DO_TEST && action != DO_SCAS &&
           action != DO_MUL;
}

static ALWAYS_INLINE unsigned bucket_of(uint32_t linear)
{
    return linear % I8086_CACHE_BUCKETS;
}

static ALWAYS_INLINE uint32_t place_of(const struct i8086 *cpu, const void *member)
{
    return (const uint8_t *)member - (const uint8_t *)cpu;
}

/* At the top of memory, the bytes that do not count may be those of the member after it. */
static ALWAYS_INLINE const uint8_t *code_of(const struct i8086 *cpu,
                                            const struct i8086_block *block)
{
    return (const uint8_t *)cpu + offsetof(struct i8086, memory) + block->linear;
}

static ALWAYS_INLINE i8086_bytes half_of(const uint8_t *bytes, size_t number)
{
    i8086_bytes half;
    memcpy(&half, bytes + number * sizeof half, sizeof half);
    return half;
}

/* This has no branch, as the host could not predict one that depended on the size. */
static ALWAYS_INLINE bool matches_memory(const struct i8086 *cpu, const struct i8086_block *block)
{
    const uint8_t *code = code_of(cpu, block);
    i8086_bytes changes = ((half_of(code, 0) ^ block->code[0]) & block->mask[0]) |
                          ((half_of(code, 1) ^ block->code[1]) & block->mask[1]);
    return (changes[0] | changes[1]) == 0;
}

static ALWAYS_INLINE struct i8086_block *block_in(struct i8086 *cpu, uint16_t cell)
{
    return (struct i8086_block *)&cpu->cache.cells[cell];
}

static ALWAYS_INLINE struct i8086_step *first_step(struct i8086_block *block)
{
    return (struct i8086_step *)block + I8086_BLOCK_CELLS;
}

#endif
