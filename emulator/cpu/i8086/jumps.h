/*
 * How the 8086's steps go on. Each ends by calling the next, which compiles to a jump.
 * IP and the clock are brought up to date only when the steps stop.
 */
#ifndef EMULATOR_CPU_I8086_JUMPS_H
#define EMULATOR_CPU_I8086_JUMPS_H

#include "emulator/cpu/i8086/actions.h"

/* Lets the interpreter run this instruction, and goes on from wherever that leads. */
i8086_handler i8086_hand_over;
/* Runs the first step of a pair by itself. */
i8086_handler i8086_run_alone;
/* Stops the steps with a jump to `ip`. Returns `to_link`. */
struct i8086_step *i8086_leave(struct i8086 *cpu, struct i8086_step *to_link, int left,
                               uint16_t ip);

/* Defines a handler, in which the compiler folds away all that `function` asks about its forms. */
/* clang-format off */
#define HANDLER(name, function, ...) \
    NOINLINE __attribute__((aligned(64))) \
    static struct i8086_step *name(struct i8086 *cpu, struct i8086_step *step, int spare) \
    { \
        return function(cpu, step, spare, __VA_ARGS__); \
    }
/* clang-format on */

static ALWAYS_INLINE struct i8086_step *run(struct i8086 *cpu, struct i8086_step *step, int spare)
{
    /* No code: it stops gcc from keeping two copies of these, which costs each step some moves. */
    __asm__("" : "+r"(step), "+r"(spare));
    return step->handler(cpu, step, spare);
}

static ALWAYS_INLINE struct i8086_step *run_next(struct i8086 *cpu, struct i8086_step *step,
                                                 int spare)
{
    return run(cpu, step + 1, spare);
}

/* A step, or a block with the same CS. */
static ALWAYS_INLINE void *linked(struct i8086 *cpu, const struct i8086_step *step)
{
    return place(cpu, step->link);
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

static ALWAYS_INLINE struct i8086_step *jump_out(struct i8086 *cpu, struct i8086_step *step,
                                                 int left)
{
    struct i8086_block *block = linked(cpu, step);
    return can_enter(cpu, block, left) ? enter(cpu, block, left)
                                       : i8086_leave(cpu, step, left, step->value);
}

static ALWAYS_INLINE bool can_jump_within(struct i8086 *cpu, const struct i8086_step *step,
                                          int spare)
{
    return !RARELY(spare <= 0) && !RARELY(*place(cpu, step->source));
}

static ALWAYS_INLINE struct i8086_step *jump_within(struct i8086 *cpu, struct i8086_step *step,
                                                    int spare)
{
    struct i8086_step *next = linked(cpu, step);
    if (!can_jump_within(cpu, step, spare)) {
        return i8086_leave(cpu, NULL, spare + next->ahead, next->ip);
    }
    return run(cpu, next, spare);
}

static ALWAYS_INLINE struct i8086_step *jump_to(struct i8086 *cpu, struct i8086_step *step,
                                                int spare, uint16_t ip)
{
    struct i8086_block *block = guess_block(cpu, ip);
    int left = spare + step[1].ahead;
    return can_enter_at(cpu, block, left, ip) ? enter(cpu, block, left)
                                              : i8086_leave(cpu, step, left, ip);
}

/* Many routines have one busy caller. With a link, the host need not wait for the stack. */
static ALWAYS_INLINE struct i8086_step *return_to(struct i8086 *cpu, struct i8086_step *step,
                                                  int spare, uint16_t ip)
{
    struct i8086_block *block = linked(cpu, step);
    int left = spare + step[1].ahead;
    if (RARELY(block->ip != ip)) {
        return jump_to(cpu, step, spare, ip);
    }
    return can_enter(cpu, block, left) ? enter(cpu, block, left) : i8086_leave(cpu, step, left, ip);
}

/* Falling into the next block is no arrival, so it passes any watch. */
static ALWAYS_INLINE struct i8086_step *fall_through(struct i8086 *cpu, struct i8086_step *step,
                                                     int spare)
{
    struct i8086_block *block = linked(cpu, step);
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

static ALWAYS_INLINE struct i8086_step *jump_if(struct i8086 *cpu, struct i8086_step *step,
                                                int spare, unsigned control, bool taken)
{
    if (!taken) {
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
        return jump_if(cpu, step, spare, control, is_taken(cpu, control % GO_WITHIN));
    case GO_CALL:
        if (!try_push(cpu, step, step[1].ip)) {
            return i8086_hand_over(cpu, step, spare);
        }
        return jump_out(cpu, step, spare + step[1].ahead);
    case GO_RETURN:
        if (!try_pop(cpu, (uint8_t *)&ip)) {
            return i8086_hand_over(cpu, step, spare);
        }
        cpu->sp += step->value;
        return return_to(cpu, step, spare, ip);
    case GO_PUSHF:
        return try_push(cpu, step, get_flags(cpu)) ? run_next(cpu, step, spare)
                                                   : i8086_hand_over(cpu, step, spare);
    case GO_BORROW:
        i8086_instructions[step->value].handler(cpu, step->value);
        return run_next(cpu, step, spare);
    case GO_ON:
        return fall_through(cpu, step, spare);
    default:
        return i8086_hand_over(cpu, step, spare);
    }
}

static ALWAYS_INLINE struct i8086_step *run_action(struct i8086 *cpu, struct i8086_step *step,
                                                   int spare, uint8_t form)
{
    return try_action(cpu, step, form) ? run_next(cpu, step, spare)
                                       : i8086_hand_over(cpu, step, spare);
}

#endif
