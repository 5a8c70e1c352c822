/* Strings the 8086's steps into a block: where it ends, its times, its jumps and its pairs. */
#include "emulator/cpu/i8086_steps.h"

enum { NO_BLOCK = offsetof(struct i8086, cache.cells) };

/* Whether it goes to `value`, always or on a condition. */
static bool is_jump(const struct i8086_step *step)
{
    return step->form >= form_of(GO_IF) && step->form < form_of(GO_WITHIN);
}

static bool is_jumped_to(const struct i8086_step *first, const struct i8086_step *step)
{
    for (const struct i8086_step *earlier = first; earlier != step; earlier++) {
        if (is_jump(earlier) && earlier->value == step->ip) {
            return true;
        }
    }
    return false;
}

/* Returns the last step. For now, `ahead` counts from the start of the block. */
static struct i8086_step *decode_steps(const struct i8086 *cpu, struct i8086_step *first,
                                       unsigned limit)
{
    struct i8086_step *step = first;
    struct i8086_decoded decoded;
    enum control ending = GO_INTERPRET;
    *step = (struct i8086_step){.ip = cpu->ip};
    while (limit > 0 && i8086_decode_step(cpu, step, &decoded)) {
        if ((unsigned)(decoded.next_ip - cpu->ip) > limit) {
            ending = GO_ON;
            break;
        }
        step[1] = (struct i8086_step){.ip = decoded.next_ip, .ahead = step->ahead + decoded.clocks};
        step++;
        if (decoded.ends_block && !is_jumped_to(first, step)) {
            break;
        }
    }
    step->form = form_of(ending);
    return step;
}

static void link_jump(const struct i8086 *cpu, const struct i8086_step *first,
                      const struct i8086_step *last, struct i8086_step *jump)
{
    int taken = jump->form == form_of(GO_JUMP) ? 0 : CLOCKS_TAKEN;
    jump->refund = (int16_t)(jump[1].ahead - taken);
    for (const struct i8086_step *step = first; step != last; step++) {
        if (step->ip == jump->value) {
            jump->form += GO_WITHIN;
            jump->link = place_of(cpu, step);
            jump->source = place_of(cpu, &cpu->watches[i8086_linear(cpu->cs, step->ip)]);
            jump->refund = (int16_t)(jump->refund - step->ahead);
        }
    }
}

/* AND or OR of a register with itself is the usual way to test it. */
static bool only_tests(const struct i8086_step *step)
{
    enum action action = action_in(step->form);
    bool keeps = action == DO_OPERATION + AND || action == DO_OPERATION + OR;
    return shape_in(step->form) == IN_PLACES &&
           (action == DO_TEST || (keeps && step->target == step->source));
}

/* The jump keeps a step of its own too, for whatever jumps to it. */
static bool make_pair(struct i8086_step *step)
{
    unsigned jump = step[1].form - form_of(GO_IF);
    bool compares = shape_in(step->form) != CONTROL && action_in(step->form) == DO_OPERATION + CMP;
    if (jump >= 2 * GO_WITHIN || jump % GO_WITHIN >= CONDITIONS ||
        !(compares || only_tests(step))) {
        return false;
    }
    step->form = make_form(compares ? shape_in(step->form) : CONTROL, width_in(step->form),
                           (jump < GO_WITHIN ? 0 : PAIR_WITHIN) | jump % GO_WITHIN);
    return true;
}

struct i8086_step *i8086_make_steps(const struct i8086 *cpu, struct i8086_step *first,
                                    unsigned limit)
{
    struct i8086_step *last = decode_steps(cpu, first, limit);
    uint16_t clocks = last->ahead;
    for (struct i8086_step *step = first; step <= last; step++) {
        step->link = NO_BLOCK;
        step->ahead = clocks - step->ahead;
        /* A word can reach the block from the byte before it. Controls store only words. */
        unsigned reach = shape_in(step->form) == CONTROL || width_in(step->form) == WORD;
        step->guard = i8086_pc(cpu) - reach;
        step->guard_size = last->ip - first->ip - 1 + reach;
    }
    for (struct i8086_step *step = first; step <= last; step++) {
        if (is_jump(step)) {
            link_jump(cpu, first, last, step);
        }
    }
    for (struct i8086_step *step = first; step <= last; step++) {
        bool is_pair = step != last && make_pair(step);
        step->handler = i8086_handler_of(step->form, is_pair);
    }
    return last;
}
