/* A handler for each form of the 8086's steps, and what handlers call on. */
#include "emulator/cpu/i8086/jumps.h"

NOINLINE struct i8086_step *i8086_hand_over(struct i8086 *cpu, struct i8086_step *step, int spare)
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

NOINLINE struct i8086_step *i8086_leave(struct i8086 *cpu, struct i8086_step *to_link, int left,
                                        uint16_t ip)
{
    cpu->clock = cpu->cache.chain_end - left;
    jump_near(cpu, ip);
    return to_link;
}

struct i8086_step *i8086_run_alone(struct i8086 *cpu, struct i8086_step *step, int spare)
{
    return i8086_handler_of(step)(cpu, step, spare);
}

static ALWAYS_INLINE struct i8086_step *run_form(struct i8086 *cpu, struct i8086_step *step,
                                                 int spare, uint8_t form)
{
    enum action action = action_in(form);
    uint16_t ip;
    if (shape_in(form) == CONTROL) {
        return run_control(cpu, step, spare, form % CONTROLS);
    }
    if (action != DO_JUMP_TO && action != DO_CALL_TO) {
        return run_action(cpu, step, spare, form);
    }
    if (!try_source(cpu, step, form, &ip) ||
        (action == DO_CALL_TO && !try_push(cpu, step, step[1].ip))) {
        return i8086_hand_over(cpu, step, spare);
    }
    return jump_to(cpu, step, spare, ip);
}

#ifndef PLAIN_DISPATCH

#define HANDLER_OF(form) HANDLER(form_##form, run_form, form)
#define NAME_OF(form) form_##form,

EACH_BYTE(HANDLER_OF)

i8086_handler *i8086_handler_of(const struct i8086_step *step)
{
    static i8086_handler *const handlers[] = {EACH_BYTE(NAME_OF)};
    return handlers[step->form];
}

#else /* the same, for the builds that dispatch.h keeps plain */

HANDLER(any_form, run_form, step->form)

i8086_handler *i8086_handler_of(UNUSED const struct i8086_step *step)
{
    return any_form;
}

#endif
