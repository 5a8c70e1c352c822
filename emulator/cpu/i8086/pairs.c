/*
 * Handlers that run a step and the one after it, which saves the host a jump. The second keeps a
 * handler of its own, for whatever jumps to it.
 */
#include "emulator/cpu/i8086/jumps.h"
#include "fslib/base/bytes.h"

/* ---- The forms that pair. Two lists make a kind of pair, with a handler for each choice ---- */

#define BOTH_WIDTHS(shape, action) FORM(shape, BYTE, action), FORM(shape, WORD, action)
#define BOTH_REACHES(control) CONTROL_FORM(control), CONTROL_FORM(GO_WITHIN + (control))
#define BOTH_SENSES(condition)                                                                     \
    BOTH_REACHES(GO_IF + 2 * (condition)), BOTH_REACHES(GO_IF + 2 * (condition) + 1)
#define JUMP_WITHIN(digit) CONTROL_FORM(GO_WITHIN + GO_IF + (digit)),

/* clang-format off */
static const uint8_t comparisons[] = {
    BOTH_WIDTHS(IN_PLACES, DO_OPERATION + CMP), BOTH_WIDTHS(FROM_MEMORY, DO_OPERATION + CMP),
    BOTH_WIDTHS(TO_MEMORY, DO_OPERATION + CMP), BOTH_WIDTHS(IN_PLACES, DO_TEST),
};

static const uint8_t conditional_jumps[] = {
    BOTH_SENSES(JO), BOTH_SENSES(JB), BOTH_SENSES(JE), BOTH_SENSES(JBE),
    BOTH_SENSES(JS), BOTH_SENSES(JP), BOTH_SENSES(JL), BOTH_SENSES(JLE),
};

static const uint8_t common_actions[] = {
    BOTH_WIDTHS(IN_PLACES, DO_MOV),             BOTH_WIDTHS(FROM_MEMORY, DO_MOV),
    BOTH_WIDTHS(TO_MEMORY, DO_MOV),             BOTH_WIDTHS(IN_PLACES, DO_INC),
    FORM(IN_PLACES, WORD, DO_PUSH),             FORM(IN_PLACES, WORD, DO_POP),
    FORM(IN_PLACES, WORD, DO_OPERATION + ADD),  FORM(FROM_MEMORY, WORD, DO_OPERATION + ADD),
    FORM(IN_PLACES, BYTE, DO_OPERATION + AND),  FORM(IN_PLACES, BYTE, DO_DEC),
    FORM(FROM_MEMORY, BYTE, DO_LODS_STOS),      FORM(TO_MEMORY, BYTE, DO_LODS_STOS),
};

static const uint8_t common_controls[] = {
    BOTH_SENSES(JB),       BOTH_SENSES(JE),         BOTH_REACHES(GO_LOOP), BOTH_REACHES(GO_JUMP),
    CONTROL_FORM(GO_CALL), CONTROL_FORM(GO_RETURN), CONTROL_FORM(GO_ON),   CONTROL_FORM(GO_INTERPRET),
};

static const uint8_t jumps_within[] = {EACH_OF_16(JUMP_WITHIN, 0x)};

static const uint8_t skipped_actions[] = {
    BOTH_WIDTHS(IN_PLACES, DO_OPERATION + ADD), BOTH_WIDTHS(IN_PLACES, DO_OPERATION + SUB),
    BOTH_WIDTHS(IN_PLACES, DO_OPERATION + AND), BOTH_WIDTHS(IN_PLACES, DO_OPERATION + OR),
    BOTH_WIDTHS(IN_PLACES, DO_OPERATION + XOR), BOTH_WIDTHS(IN_PLACES, DO_MOV),
    BOTH_WIDTHS(IN_PLACES, DO_INC),             BOTH_WIDTHS(IN_PLACES, DO_DEC),
};
/* clang-format on */

_Static_assert(COUNT_OF(comparisons) * COUNT_OF(conditional_jumps) == OPCODES &&
                   COUNT_OF(common_actions) * COUNT_OF(common_actions) == OPCODES &&
                   COUNT_OF(common_actions) * COUNT_OF(common_controls) == OPCODES &&
                   COUNT_OF(jumps_within) * COUNT_OF(skipped_actions) == OPCODES,
               "EACH_BYTE numbers the handlers of a kind");

/* ---- What each kind does, given its two forms ---- */

static ALWAYS_INLINE struct i8086_step *act_twice(struct i8086 *cpu, struct i8086_step *step,
                                                  int spare, uint8_t first, uint8_t second)
{
    return try_action(cpu, step, first) ? run_action(cpu, step + 1, spare, second)
                                        : i8086_hand_over(cpu, step, spare);
}

static ALWAYS_INLINE struct i8086_step *act_and_go(struct i8086 *cpu, struct i8086_step *step,
                                                   int spare, uint8_t first, uint8_t second)
{
    return try_action(cpu, step, first) ? run_control(cpu, step + 1, spare, second % CONTROLS)
                                        : i8086_hand_over(cpu, step, spare);
}

/* After CMP a,b. The operands tell sooner than the flags, so the host's wrong guesses cost less. */
static ALWAYS_INLINE bool holds_between(const struct i8086 *cpu, enum condition condition,
                                        enum width width, uint16_t a, uint16_t b)
{
    switch (condition) {
    case JB:
        return a < b;
    case JBE:
        return a <= b;
    case JL:
        return signed_value(width, a) < signed_value(width, b);
    case JLE:
        return signed_value(width, a) <= signed_value(width, b);
    default:
        return holds(cpu, condition);
    }
}

static ALWAYS_INLINE struct i8086_step *compare_and_go(struct i8086 *cpu, struct i8086_step *step,
                                                       int spare, uint8_t first, uint8_t second)
{
    if (action_in(first) == DO_TEST) {
        return act_and_go(cpu, step, spare, first, second);
    }
    enum width width = width_in(first);
    uint8_t *target = place(cpu, step->target);
    uint8_t *source = place(cpu, step->source);
    if (!locate_operand(cpu, step, first, &target, &source)) {
        return i8086_hand_over(cpu, step, spare);
    }
    uint16_t a = get(width, target);
    uint16_t b = get(width, source);
    unsigned digit = second % CONTROLS % GO_WITHIN - GO_IF;
    operate(cpu, width, CMP, a, b);
    bool taken = holds_between(cpu, digit / 2, width, a, b) != digit % 2;
    return jump_if(cpu, step + 1, spare, second % CONTROLS, taken);
}

/*
 * A conditional jump over one instruction. It mostly depends on data, which the host would guess
 * badly, so the instruction always runs, and is undone without a branch if the jump is taken.
 */
static ALWAYS_INLINE struct i8086_step *skip_or_act(struct i8086 *cpu, struct i8086_step *step,
                                                    int spare, uint8_t first, uint8_t second)
{
    if (!can_jump_within(cpu, step, spare + step->refund)) {
        return i8086_run_alone(cpu, step, spare);
    }
    uint32_t acts = is_taken(cpu, first % CONTROLS % GO_WITHIN) - 1U;
    uint32_t old_result = cpu->result;
    uint32_t old_carries = cpu->carries;
    uint32_t old_carry = cpu->carry;
    enum width width = width_in(second);
    uint32_t old = get(width, place(cpu, step[1].target));
    uint16_t value =
        calculate(cpu, width, action_in(second), old, get(width, place(cpu, step[1].source)));
    cpu->result = blend(acts, old_result, cpu->result);
    cpu->carries = blend(acts, old_carries, cpu->carries);
    cpu->carry = blend(acts, old_carry, cpu->carry);
    spare += step->refund & (int)~acts;
    put_register(cpu, step + 1, width, blend(acts, old, value));
    return run(cpu, step + 2, spare);
}

/* ---- The handlers ---- */

enum kind { COMPARISON, TWO_ACTIONS, ACTION_AND_CONTROL, SKIP, KINDS };

#ifndef PLAIN_DISPATCH

/* clang-format off */
#define PAIR(function, firsts, seconds, number) \
    HANDLER(function##_##number, function, (firsts)[(number) / sizeof(seconds)], \
            (seconds)[(number) % sizeof(seconds)])
#define HANDLERS_OF(number) \
    PAIR(compare_and_go, comparisons, conditional_jumps, number) \
    PAIR(act_twice, common_actions, common_actions, number) \
    PAIR(act_and_go, common_actions, common_controls, number) \
    PAIR(skip_or_act, jumps_within, skipped_actions, number)
#define NAMES_OF(number) \
    {compare_and_go_##number, act_twice_##number, act_and_go_##number, skip_or_act_##number},
/* clang-format on */

EACH_BYTE(HANDLERS_OF)

#else /* the same, for the builds that dispatch.h keeps plain */

HANDLER(any_comparison, compare_and_go, step->form, step[1].form)
HANDLER(any_actions, act_twice, step->form, step[1].form)
HANDLER(any_action_and_control, act_and_go, step->form, step[1].form)
HANDLER(any_skip, skip_or_act, step->form, step[1].form)

#define NAMES_OF(number) {any_comparison, any_actions, any_action_and_control, any_skip},

#endif

i8086_handler *i8086_handler_of_pair(const struct i8086_step *step)
{
    static i8086_handler *const handlers[OPCODES][KINDS] = {EACH_BYTE(NAMES_OF)};
    static const struct {
        const uint8_t *firsts, *seconds;
        size_t second_count;
    } lists[KINDS] = {
        [COMPARISON] = {comparisons, conditional_jumps, sizeof conditional_jumps},
        [TWO_ACTIONS] = {common_actions, common_actions, sizeof common_actions},
        [ACTION_AND_CONTROL] = {common_actions, common_controls, sizeof common_controls},
        [SKIP] = {jumps_within, skipped_actions, sizeof skipped_actions},
    };
    for (enum kind kind = 0; kind < KINDS; kind++) {
        size_t count = lists[kind].second_count;
        const uint8_t *first = memchr(lists[kind].firsts, step->form, OPCODES / count);
        const uint8_t *second = memchr(lists[kind].seconds, step[1].form, count);
        if (first && second && (kind != SKIP || step->value == step[2].ip)) {
            return handlers[(first - lists[kind].firsts) * count + (second - lists[kind].seconds)]
                           [kind];
        }
    }
    return i8086_handler_of(step);
}
