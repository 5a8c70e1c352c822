/*
 * Runs the 8086's decoded steps. Each ends by calling the next, which compiles to a jump.
 * IP and the clock are brought up to date only on leaving a block.
 *
 * A step takes only the ordinary case. If an access would wrap, or store to ROM or to its own
 * block, it changes nothing and hands its instruction to the interpreter.
 */
#include "emulator/cpu/i8086_steps.h"

/* ---- Places and memory ---- */

static ALWAYS_INLINE uint8_t *place(struct i8086 *cpu, size_t offset)
{
    return (uint8_t *)cpu + offset;
}

static ALWAYS_INLINE uint16_t get(enum width width, const uint8_t *from)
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
        RARELY(linear + width >= I8086_MEMORY_SIZE)) {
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
    size_t last = linear + width;
    if (RARELY(width == WORD && offset == UINT16_MAX) || RARELY(last >= cpu->cache.ram_end) ||
        RARELY((uint16_t)(last - step->rest) < step->rest_bytes + width)) {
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

/* ---- Where a step goes next ---- */

static ALWAYS_INLINE struct i8086_step *run_next(struct i8086 *cpu, void *block_or_step)
{
    struct i8086_step *next = step_after(block_or_step);
    /* No code: it stops gcc from keeping both pointers, which costs every step three moves. */
    __asm__("" : "+r"(next));
    return next->handler(cpu, next);
}

static ALWAYS_INLINE bool can_enter(const struct i8086 *cpu, const struct i8086_block *block)
{
    return !RARELY(cpu->clock + block->toll >= cpu->cache.chain_end) &&
           !RARELY(!matches_memory(cpu, block));
}

/* For a destination that varies, the first block in its bucket is a better guess than a link. */
static ALWAYS_INLINE struct i8086_block *guess_block(struct i8086 *cpu, uint16_t ip)
{
    uint16_t cell = cpu->cache.buckets[bucket_of(i8086_linear(cpu->cs, ip))];
    return &cpu->cache.cells[cell].block;
}

static ALWAYS_INLINE bool can_enter_at(const struct i8086 *cpu, const struct i8086_block *block,
                                       uint16_t ip)
{
    return !RARELY(block->ip != ip) && !RARELY(block->cs != cpu->cs) && can_enter(cpu, block);
}

/* Lets the interpreter run this instruction, and goes on from wherever that leads. */
NOINLINE static struct i8086_step *hand_over(struct i8086 *cpu, struct i8086_step *step)
{
    cpu->ip = step->ip;
    cpu->clock += step->elapsed;
    i8086_interpret(cpu);
    struct i8086_block *block = guess_block(cpu, cpu->ip);
    if (cpu->pause_at < cpu->cache.chain_end || !can_enter_at(cpu, block, cpu->ip)) {
        return NULL;
    }
    return run_next(cpu, block);
}

NOINLINE static struct i8086_step *leave(struct i8086 *cpu, struct i8086_step *step, uint16_t ip)
{
    jump_near(cpu, ip);
    return step;
}

static ALWAYS_INLINE struct i8086_step *jump(struct i8086 *cpu, struct i8086_step *step,
                                             unsigned extra_clocks)
{
    struct i8086_block *block = (void *)place(cpu, step->link);
    cpu->clock += step_after(step)->elapsed + extra_clocks;
    return can_enter(cpu, block) ? run_next(cpu, block) : leave(cpu, step, step->value);
}

static ALWAYS_INLINE struct i8086_step *jump_if(struct i8086 *cpu, struct i8086_step *step,
                                                bool taken)
{
    return taken ? jump(cpu, step, CLOCKS_TAKEN) : run_next(cpu, step);
}

static ALWAYS_INLINE struct i8086_step *jump_to(struct i8086 *cpu, struct i8086_step *step,
                                                uint16_t ip)
{
    struct i8086_block *block = guess_block(cpu, ip);
    cpu->clock += step_after(step)->elapsed;
    return can_enter_at(cpu, block, ip) ? run_next(cpu, block) : leave(cpu, step, ip);
}

/* Falling into the next block is no arrival, so it passes any watch. */
static ALWAYS_INLINE struct i8086_step *fall_through(struct i8086 *cpu, struct i8086_step *step)
{
    struct i8086_block *block = (void *)place(cpu, step->link);
    cpu->ip = step->ip;
    cpu->clock += step->elapsed;
    return can_enter(cpu, block) ? run_next(cpu, block) : step;
}

static ALWAYS_INLINE struct i8086_step *run_control(struct i8086 *cpu, struct i8086_step *step,
                                                    unsigned control)
{
    uint16_t ip;
    switch (control) {
    case GO_IF ... GO_IF + CONDITIONS - 1:
        return jump_if(cpu, step, jumps(cpu, control - GO_IF));
    case GO_LOOP:
        cpu->cx--;
        return jump_if(cpu, step, cpu->cx != 0);
    case GO_JCXZ:
        return jump_if(cpu, step, cpu->cx == 0);
    case GO_JUMP:
        return jump(cpu, step, 0);
    case GO_CALL:
        if (!try_push(cpu, step, step_after(step)->ip)) {
            return hand_over(cpu, step);
        }
        return jump(cpu, step, 0);
    case GO_RETURN:
        if (!try_pop(cpu, (uint8_t *)&ip)) {
            return hand_over(cpu, step);
        }
        cpu->sp += step->value;
        return jump_to(cpu, step, ip);
    case GO_PUSHF:
        return try_push(cpu, step, get_flags(cpu)) ? run_next(cpu, step) : hand_over(cpu, step);
    case GO_BORROW:
        i8086_instructions[step->value].handler(cpu, step->value);
        return run_next(cpu, step);
    case GO_ON:
        return fall_through(cpu, step);
    default:
        return hand_over(cpu, step);
    }
}

/* ---- Moves and arithmetic ---- */

/* Sets the flags, and returns the new value for the target. */
static ALWAYS_INLINE uint16_t calculate(struct i8086 *cpu, enum width width, unsigned action,
                                        uint16_t target, uint16_t source)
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

/* For the actions that `calculate` knows. Returns false, having done nothing, to hand over. */
static ALWAYS_INLINE bool try_action(struct i8086 *cpu, const struct i8086_step *step, uint8_t form)
{
    enum width width = width_in(form);
    enum action action = action_in(form);
    uint8_t *target = place(cpu, step->target);
    uint8_t *source = place(cpu, step->source);
    if (!locate_operand(cpu, step, form, &target, &source)) {
        return false;
    }
    uint16_t old = get(width, target);
    uint16_t result = calculate(cpu, width, action, old, get(width, source));
    if (changes_target(action)) {
        put(width, target, result);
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

/* PUSH, and the jump and call that go where their source says. */
static ALWAYS_INLINE struct i8086_step *use_word(struct i8086 *cpu, struct i8086_step *step,
                                                 uint8_t form)
{
    enum action action = action_in(form);
    uint8_t *source = place(cpu, step->source);
    if (!locate_operand(cpu, step, form, &source, &source)) {
        return hand_over(cpu, step);
    }
    uint16_t word = get(WORD, source);
    if (action != DO_JUMP_TO &&
        !try_push(cpu, step, action == DO_PUSH ? word : step_after(step)->ip)) {
        return hand_over(cpu, step);
    }
    return action == DO_PUSH ? run_next(cpu, step) : jump_to(cpu, step, word);
}

static ALWAYS_INLINE struct i8086_step *run_form(struct i8086 *cpu, struct i8086_step *step,
                                                 uint8_t form)
{
    if (shape_in(form) == CONTROL) {
        return run_control(cpu, step, form % CONTROLS);
    }
    switch (action_in(form)) {
    case DO_LEA:
        put(WORD, place(cpu, step->target), offset_of(cpu, step));
        return run_next(cpu, step);
    case DO_POP:
        return try_pop(cpu, place(cpu, step->target)) ? run_next(cpu, step) : hand_over(cpu, step);
    case DO_PUSH:
    case DO_JUMP_TO:
    case DO_CALL_TO:
        return use_word(cpu, step, form);
    default:
        return try_action(cpu, step, form) ? run_next(cpu, step) : hand_over(cpu, step);
    }
}

/* ---- A handler for each form, in which the compiler folds the choices above away ---- */

#ifndef PLAIN_DISPATCH

#define HANDLER_OF(form)                                                                           \
    NOINLINE static struct i8086_step *run_##form(struct i8086 *cpu, struct i8086_step *step)      \
    {                                                                                              \
        return run_form(cpu, step, form);                                                          \
    }
#define NAME_OF(form) run_##form,

EACH_BYTE(HANDLER_OF)

i8086_handler *i8086_handler_of(uint8_t form)
{
    static i8086_handler *const handlers[] = {EACH_BYTE(NAME_OF)};
    return handlers[form];
}

#else /* the same, for the builds that dispatch.h keeps plain */

static struct i8086_step *run_any(struct i8086 *cpu, struct i8086_step *step)
{
    return run_form(cpu, step, step->form);
}

i8086_handler *i8086_handler_of(UNUSED uint8_t form)
{
    return run_any;
}

#endif
