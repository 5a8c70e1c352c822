/*
 * Runs the 8086's decoded steps. Each ends by calling the next, which compiles to a jump.
 * IP and the clock are brought up to date only when the steps stop.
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

/* ---- Where a step goes next ---- */

static ALWAYS_INLINE struct i8086_step *run(struct i8086 *cpu, struct i8086_step *step, int spare)
{
    /* No code: it stops gcc from keeping two steps' pointers, which costs each three moves. */
    __asm__("" : "+r"(step));
    return step->handler(cpu, step, spare);
}

static ALWAYS_INLINE struct i8086_step *run_next(struct i8086 *cpu, struct i8086_step *step,
                                                 int spare)
{
    return run(cpu, step + 1, spare);
}

/* Between blocks, `left` is the time before chain_end. */
static ALWAYS_INLINE bool can_enter(const struct i8086 *cpu, const struct i8086_block *block,
                                    int left)
{
    return !RARELY(left <= block->toll) && !RARELY(!matches_memory(cpu, block));
}

static ALWAYS_INLINE struct i8086_step *enter(struct i8086 *cpu, struct i8086_block *block,
                                              int left)
{
    return run(cpu, first_step(block), left - block->toll);
}

/* For a destination that varies, the first block in its bucket is a better guess than a link. */
static ALWAYS_INLINE struct i8086_block *guess_block(struct i8086 *cpu, uint16_t ip)
{
    return block_in(cpu, cpu->cache.buckets[bucket_of(i8086_linear(cpu->cs, ip))]);
}

static ALWAYS_INLINE bool can_enter_at(const struct i8086 *cpu, const struct i8086_block *block,
                                       int left, uint16_t ip)
{
    return !RARELY(block->ip != ip) && !RARELY(block->cs != cpu->cs) && can_enter(cpu, block, left);
}

/* Lets the interpreter run this instruction, and goes on from wherever that leads. */
NOINLINE static struct i8086_step *hand_over(struct i8086 *cpu, struct i8086_step *step, int spare)
{
    uint64_t end = cpu->cache.chain_end;
    cpu->ip = step->ip;
    cpu->clock = end - (spare + step->ahead);
    i8086_interpret(cpu);
    if (cpu->pause_at < end || cpu->clock >= end) {
        return NULL;
    }
    struct i8086_block *block = guess_block(cpu, cpu->ip);
    int left = (int)(end - cpu->clock);
    return can_enter_at(cpu, block, left, cpu->ip) ? enter(cpu, block, left) : NULL;
}

NOINLINE static struct i8086_step *leave(struct i8086 *cpu, struct i8086_step *to_link, int left,
                                         uint16_t ip)
{
    cpu->clock = cpu->cache.chain_end - left;
    jump_near(cpu, ip);
    return to_link;
}

static ALWAYS_INLINE struct i8086_step *jump_out(struct i8086 *cpu, struct i8086_step *step,
                                                 int left)
{
    struct i8086_block *block = (void *)place(cpu, step->link);
    return can_enter(cpu, block, left) ? enter(cpu, block, left)
                                       : leave(cpu, step, left, step->value);
}

static ALWAYS_INLINE struct i8086_step *jump_within(struct i8086 *cpu, struct i8086_step *step,
                                                    int spare)
{
    struct i8086_step *next = (void *)place(cpu, step->link);
    if (RARELY(spare <= 0) || RARELY(*place(cpu, step->source))) {
        return leave(cpu, NULL, spare + next->ahead, next->ip);
    }
    return run(cpu, next, spare);
}

static ALWAYS_INLINE struct i8086_step *jump_to(struct i8086 *cpu, struct i8086_step *step,
                                                int spare, uint16_t ip)
{
    struct i8086_block *block = guess_block(cpu, ip);
    int left = spare + step[1].ahead;
    return can_enter_at(cpu, block, left, ip) ? enter(cpu, block, left)
                                              : leave(cpu, NULL, left, ip);
}

/* Falling into the next block is no arrival, so it passes any watch. */
static ALWAYS_INLINE struct i8086_step *fall_through(struct i8086 *cpu, struct i8086_step *step,
                                                     int spare)
{
    struct i8086_block *block = (void *)place(cpu, step->link);
    if (can_enter(cpu, block, spare)) {
        return enter(cpu, block, spare);
    }
    cpu->ip = step->ip;
    cpu->clock = cpu->cache.chain_end - spare;
    return step;
}

static ALWAYS_INLINE bool is_taken(struct i8086 *cpu, unsigned control)
{
    switch (control) {
    case GO_LOOP:
        cpu->cx--;
        return cpu->cx != 0;
    case GO_JCXZ:
        return cpu->cx == 0;
    case GO_JUMP:
        return true;
    default:
        return jumps(cpu, control - GO_IF);
    }
}

static ALWAYS_INLINE struct i8086_step *run_jump(struct i8086 *cpu, struct i8086_step *step,
                                                 int spare, unsigned control)
{
    if (!is_taken(cpu, control % GO_WITHIN)) {
        return run_next(cpu, step, spare);
    }
    spare += step->refund;
    return control < GO_WITHIN ? jump_out(cpu, step, spare) : jump_within(cpu, step, spare);
}

static ALWAYS_INLINE struct i8086_step *run_control(struct i8086 *cpu, struct i8086_step *step,
                                                    int spare, unsigned control)
{
    uint16_t ip;
    switch (control) {
    case GO_IF ... GO_CALL - 1:
        return run_jump(cpu, step, spare, control);
    case GO_CALL:
        if (!try_push(cpu, step, step[1].ip)) {
            return hand_over(cpu, step, spare);
        }
        return jump_out(cpu, step, spare + step[1].ahead);
    case GO_RETURN:
        if (!try_pop(cpu, (uint8_t *)&ip)) {
            return hand_over(cpu, step, spare);
        }
        cpu->sp += step->value;
        return jump_to(cpu, step, spare, ip);
    case GO_PUSHF:
        return try_push(cpu, step, get_flags(cpu)) ? run_next(cpu, step, spare)
                                                   : hand_over(cpu, step, spare);
    case GO_BORROW:
        i8086_instructions[step->value].handler(cpu, step->value);
        return run_next(cpu, step, spare);
    case GO_ON:
        return fall_through(cpu, step, spare);
    default:
        return hand_over(cpu, step, spare);
    }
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
    uint32_t old = get(width, target);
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
                                                 int spare, uint8_t form)
{
    enum action action = action_in(form);
    uint8_t *source = place(cpu, step->source);
    if (!locate_operand(cpu, step, form, &source, &source)) {
        return hand_over(cpu, step, spare);
    }
    uint16_t word = get(WORD, source);
    if (action != DO_JUMP_TO && !try_push(cpu, step, action == DO_PUSH ? word : step[1].ip)) {
        return hand_over(cpu, step, spare);
    }
    return action == DO_PUSH ? run_next(cpu, step, spare) : jump_to(cpu, step, spare, word);
}

static ALWAYS_INLINE struct i8086_step *run_form(struct i8086 *cpu, struct i8086_step *step,
                                                 int spare, uint8_t form)
{
    if (shape_in(form) == CONTROL) {
        return run_control(cpu, step, spare, form % CONTROLS);
    }
    switch (action_in(form)) {
    case DO_LEA:
        put(WORD, place(cpu, step->target), offset_of(cpu, step));
        return run_next(cpu, step, spare);
    case DO_POP:
        return try_pop(cpu, place(cpu, step->target)) ? run_next(cpu, step, spare)
                                                      : hand_over(cpu, step, spare);
    case DO_PUSH:
    case DO_JUMP_TO:
    case DO_CALL_TO:
        return use_word(cpu, step, spare, form);
    default:
        return try_action(cpu, step, form) ? run_next(cpu, step, spare)
                                           : hand_over(cpu, step, spare);
    }
}

static ALWAYS_INLINE struct i8086_step *run_pair(struct i8086 *cpu, struct i8086_step *step,
                                                 int spare, uint8_t pair)
{
    uint8_t form = shape_in(pair) == CONTROL
                       ? make_form(IN_PLACES, width_in(pair), DO_TEST)
                       : make_form(shape_in(pair), width_in(pair), DO_OPERATION + CMP);
    unsigned jump = (pair & PAIR_WITHIN ? GO_WITHIN : 0) + GO_IF + pair % CONDITIONS;
    if (!try_action(cpu, step, form)) {
        return hand_over(cpu, step, spare);
    }
    return run_jump(cpu, step + 1, spare, jump);
}

/* ---- A handler for each form, in which the compiler folds the choices above away ---- */

#ifndef PLAIN_DISPATCH

/* clang-format off */
#define HANDLER(kind, number) \
    NOINLINE static struct i8086_step *kind##_##number(struct i8086 *cpu, struct i8086_step *step, \
                                                       int spare) \
    { \
        return run_##kind(cpu, step, spare, number); \
    }
/* clang-format on */
#define HANDLERS_OF(number) HANDLER(form, number) HANDLER(pair, number)
#define NAMES_OF(number) {form_##number, pair_##number},

EACH_BYTE(HANDLERS_OF)

i8086_handler *i8086_handler_of(uint8_t form, bool is_pair)
{
    static i8086_handler *const handlers[][2] = {EACH_BYTE(NAMES_OF)};
    return handlers[form][is_pair];
}

#else /* the same, for the builds that dispatch.h keeps plain */

static struct i8086_step *run_any(struct i8086 *cpu, struct i8086_step *step, int spare)
{
    return run_form(cpu, step, spare, step->form);
}

static struct i8086_step *run_any_pair(struct i8086 *cpu, struct i8086_step *step, int spare)
{
    return run_pair(cpu, step, spare, step->form);
}

i8086_handler *i8086_handler_of(UNUSED uint8_t form, bool is_pair)
{
    return is_pair ? run_any_pair : run_any;
}

#endif
