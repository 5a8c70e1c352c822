/* Strings the 8086's steps into a block: where it ends, its times, jumps and handlers. */
#include "emulator/cpu/i8086/steps.h"

enum { NO_BLOCK = offsetof(struct i8086, cache.cells) };

/* Whether it goes to `value`, always or on a condition. */
static bool is_jump(const struct i8086_step *step)
{
    return step->form >= CONTROL_FORM(GO_IF) && step->form < CONTROL_FORM(GO_WITHIN);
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
    step->form = CONTROL_FORM(ending);
    return step;
}

static void link_jump(const struct i8086 *cpu, const struct i8086_step *first,
                      const struct i8086_step *last, struct i8086_step *jump)
{
    int taken = jump->form == CONTROL_FORM(GO_JUMP) ? 0 : CLOCKS_TAKEN;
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

struct i8086_step *i8086_make_steps(const struct i8086 *cpu, struct i8086_step *first,
                                    unsigned limit)
{
    struct i8086_step *last = decode_steps(cpu, first, limit);
    uint16_t clocks = last->ahead;
    for (struct i8086_step *step = first; step <= last; step++) {
        bool on_bytes = shape_in(step->form) != CONTROL && width_in(step->form) == BYTE;
        if (on_bytes) {
            step->target_bits = step->target % 2 ? UINT8_MAX << 8 : UINT8_MAX;
        } else {
            step->link = NO_BLOCK;
        }
        step->ahead = clocks - step->ahead;
        unsigned reach = !on_bytes; /* a word can reach the block from the byte before it */
        step->guard = i8086_pc(cpu) - reach;
        step->guard_size = last->ip - first->ip - 1 + reach;
    }
    for (struct i8086_step *step = first; step <= last; step++) {
        if (is_jump(step)) {
            link_jump(cpu, first, last, step);
        }
    }
    for (struct i8086_step *step = first; step <= last; step++) {
        step->handler = step == last ? i8086_handler_of(step) : i8086_handler_of_pair(step);
    }
    return last;
}
