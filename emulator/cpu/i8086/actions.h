/*
 * What the 8086's steps do to registers, flags and memory.
 *
 * A step takes only the ordinary case. If an access would wrap, or store to ROM or to its own
 * block, a function named try_ changes nothing and returns false.
 */
#ifndef EMULATOR_CPU_I8086_ACTIONS_H
#define EMULATOR_CPU_I8086_ACTIONS_H

#include "emulator/cpu/i8086/steps.h"

/* ---- Places and memory ---- */

static ALWAYS_INLINE uint8_t *place(struct i8086 *cpu, size_t offset)
{
    return (uint8_t *)cpu + offset;
}

static ALWAYS_INLINE uint32_t get(enum width width, const uint8_t *from)
{
    if (width == BYTE) {
        return *from;
    }
    uint16_t word;
    memcpy(&word, from, sizeof word);
    return word;
}

static ALWAYS_INLINE void put(enum width width, uint8_t *to, uint16_t value)
{
    if (width == BYTE) {
        *to = value;
    } else {
        memcpy(to, &value, sizeof value);
    }
}

/* `after` where `mask` has ones, and `before` elsewhere. */
static ALWAYS_INLINE uint32_t blend(uint32_t mask, uint32_t before, uint32_t after)
{
    return before ^ ((before ^ after) & mask);
}

/* Always stores a word, as the host stalls on loading one of which it has just stored half. */
static ALWAYS_INLINE void put_register(struct i8086 *cpu, const struct i8086_step *step,
                                       enum width width, uint16_t value)
{
    uint8_t *word = place(cpu, width == WORD ? step->target : step->target & ~1);
    if (width == BYTE) {
        value = blend(step->target_bits, get(WORD, word), (uint8_t)value * IN_BOTH_BYTES);
    }
    put(WORD, word, value);
}

static ALWAYS_INLINE uint16_t offset_of(struct i8086 *cpu, const struct i8086_step *step)
{
    return get(WORD, place(cpu, step->base)) + get(WORD, place(cpu, step->index)) +
           step->displacement;
}

/* Each of these two points `found` into memory, and returns whether the access is ordinary. */

static ALWAYS_INLINE bool locate_load(struct i8086 *cpu, enum width width, uint16_t segment,
                                      uint16_t offset, uint8_t **found)
{
    size_t linear = ((size_t)segment << 4) + offset;
    if (RARELY(width == WORD && offset == UINT16_MAX) ||
        RARELY(linear >= I8086_MEMORY_SIZE - width)) {
        return false;
    }
    *found = &cpu->memory[linear];
    return true;
}

static ALWAYS_INLINE bool locate_store(struct i8086 *cpu, const struct i8086_step *step,
                                       enum width width, uint16_t segment, uint16_t offset,
                                       uint8_t **found)
{
    size_t linear = ((size_t)segment << 4) + offset;
    if (RARELY(width == WORD && offset == UINT16_MAX) || RARELY(linear >= cpu->cache.store_end) ||
        RARELY((uint16_t)(linear - step->guard) <= step->guard_size)) {
        return false;
    }
    *found = &cpu->memory[linear];
    return true;
}

static ALWAYS_INLINE bool try_push(struct i8086 *cpu, const struct i8086_step *step, uint16_t value)
{
    uint16_t sp = cpu->sp - 2;
    uint8_t *top;
    if (!locate_store(cpu, step, WORD, cpu->ss, sp, &top)) {
        return false;
    }
    cpu->sp = sp;
    put(WORD, top, value);
    return true;
}

static ALWAYS_INLINE bool try_pop(struct i8086 *cpu, uint8_t *target)
{
    uint8_t *top;
    if (!locate_load(cpu, WORD, cpu->ss, cpu->sp, &top)) {
        return false;
    }
    cpu->sp += 2;
    put(WORD, target, get(WORD, top));
    return true;
}

/* ---- Moves and arithmetic ---- */

/* Sets the flags, and returns the new value for the target. */
static ALWAYS_INLINE uint16_t calculate(struct i8086 *cpu, enum width width, unsigned action,
                                        uint32_t target, uint32_t source)
{
    switch (action) {
    case DO_OPERATION ... DO_OPERATION + CMP:
        return operate(cpu, width, action - DO_OPERATION, target, source);
    case DO_SHIFT ... DO_SHIFT + SAR:
        return shift_once(cpu, width, action - DO_SHIFT, target);
    case DO_TEST:
        return logic(cpu, width, target & source);
    case DO_INC:
    case DO_DEC:
        return count_by_one(cpu, width, action == DO_DEC, target);
    case DO_NOT:
        return ~target;
    case DO_NEG:
        return operate(cpu, width, SUB, 0, target);
    case DO_SCAS:
        return operate(cpu, width, CMP, target, source);
    case DO_MUL:
        multiply_unsigned(cpu, width, source);
        return target;
    default:
        return source;
    }
}

/* Points the target or the source into memory, if the shape says so. */
static ALWAYS_INLINE bool locate_operand(struct i8086 *cpu, const struct i8086_step *step,
                                         uint8_t form, uint8_t **target, uint8_t **source)
{
    if (shape_in(form) == IN_PLACES) {
        return true;
    }
    enum width width = width_in(form);
    uint16_t segment = get(WORD, place(cpu, step->segment));
    uint16_t offset = offset_of(cpu, step);
    if (shape_in(form) == TO_MEMORY && changes_target(action_in(form))) {
        return locate_store(cpu, step, width, segment, offset, target);
    }
    return locate_load(cpu, width, segment, offset, shape_in(form) == TO_MEMORY ? target : source);
}

static ALWAYS_INLINE bool try_calculation(struct i8086 *cpu, const struct i8086_step *step,
                                          uint8_t form)
{
    enum width width = width_in(form);
    enum action action = action_in(form);
    uint8_t *target = place(cpu, step->target);
    uint8_t *source = place(cpu, step->source);
    if (!locate_operand(cpu, step, form, &target, &source)) {
        return false;
    }
    uint32_t old = get(width, target);
    uint16_t result = calculate(cpu, width, action, old, get(width, source));
    if (changes_target(action) && shape_in(form) == TO_MEMORY) {
        put(width, target, result);
    } else if (changes_target(action)) {
        put_register(cpu, step, width, result);
    }
    if (action == DO_XCHG) {
        put(width, source, old);
    } else if (action == DO_LODS_STOS && shape_in(form) == FROM_MEMORY) {
        next_offset(cpu, width, SI);
    } else if (action == DO_LODS_STOS || action == DO_SCAS) {
        next_offset(cpu, width, DI);
    }
    return true;
}

/* The operand of a PUSH, or of a jump or call that goes where its source says. */
static ALWAYS_INLINE bool try_source(struct i8086 *cpu, const struct i8086_step *step, uint8_t form,
                                     uint16_t *word)
{
    uint8_t *source = place(cpu, step->source);
    if (!locate_operand(cpu, step, form, &source, &source)) {
        return false;
    }
    *word = get(WORD, source);
    return true;
}

/* For any step that does not jump. */
static ALWAYS_INLINE bool try_action(struct i8086 *cpu, const struct i8086_step *step, uint8_t form)
{
    uint16_t word;
    switch (action_in(form)) {
    case DO_LEA:
        put(WORD, place(cpu, step->target), offset_of(cpu, step));
        return true;
    case DO_POP:
        return try_pop(cpu, place(cpu, step->target));
    case DO_PUSH:
        return try_source(cpu, step, form, &word) && try_push(cpu, step, word);
    default:
        return try_calculation(cpu, step, form);
    }
}

#endif
