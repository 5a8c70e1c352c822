/*
 * How both cores get their speed from readable code.
 *
 * A handler serves a whole family of opcodes by picking fields out of the opcode. The macros here
 * call it from 256 places, one for each opcode (for the 8086, each form of decoded step). In each
 * place the opcode is a constant, so the compiler inlines the handler and folds its decoding away.
 * What is left is the code that one would write for that opcode alone.
 *
 * Read the plain definitions, which mean the same. They serve the sanitizers and the analyzer,
 * which would take minutes over 256 copies.
 */
#ifndef EMULATOR_CPU_DISPATCH_H
#define EMULATOR_CPU_DISPATCH_H

#include <stdint.h>

enum { OPCODES = 256, FLOATING_BUS = 0xff };

#define RARELY(condition) __builtin_expect(!!(condition), 0)
#define NOINLINE __attribute__((noinline))
#define UNUSED __attribute__((unused))

/* clang-format off */
#define EACH_OF_16(each, high) \
    each(high##0) each(high##1) each(high##2) each(high##3) each(high##4) each(high##5) \
    each(high##6) each(high##7) each(high##8) each(high##9) each(high##a) each(high##b) \
    each(high##c) each(high##d) each(high##e) each(high##f)
#define EACH_BYTE(each) \
    EACH_OF_16(each, 0x0) EACH_OF_16(each, 0x1) EACH_OF_16(each, 0x2) EACH_OF_16(each, 0x3) \
    EACH_OF_16(each, 0x4) EACH_OF_16(each, 0x5) EACH_OF_16(each, 0x6) EACH_OF_16(each, 0x7) \
    EACH_OF_16(each, 0x8) EACH_OF_16(each, 0x9) EACH_OF_16(each, 0xa) EACH_OF_16(each, 0xb) \
    EACH_OF_16(each, 0xc) EACH_OF_16(each, 0xd) EACH_OF_16(each, 0xe) EACH_OF_16(each, 0xf)
/* clang-format on */

#if defined(__SANITIZE_ADDRESS__) || defined(__clang_analyzer__) || !defined(__OPTIMIZE__)

#define PLAIN_DISPATCH
#define ALWAYS_INLINE inline
#define INLINE_HANDLERS
#define DISPATCH(function, context, opcode) function(context, opcode)

/* Runs at least one instruction. The core defines the five functions that this calls. */
#define RUN_UNTIL_PAUSE(core)                                                                      \
    do {                                                                                           \
        if (!prefetch_quickly(core)) {                                                             \
            prefetch_slowly(core);                                                                 \
        }                                                                                          \
        step(core, next_opcode(core));                                                             \
    } while (!must_pause(core))

#else

#define ALWAYS_INLINE inline __attribute__((always_inline))
#define INLINE_HANDLERS __attribute__((flatten))

/* clang-format off */
#define CASE_OF(opcode) case opcode: chosen(argument, opcode); break;
#define DISPATCH(function, context, opcode) \
    __typeof__(function) *const chosen = function; \
    __typeof__(context) argument = context; \
    switch (opcode) { EACH_BYTE(CASE_OF) }

/* Each opcode ends with a jump of its own to the next, which the host predicts better. */
#define LABEL_OF(opcode) &&run_##opcode,
#define RUN_OF(opcode) \
    run_##opcode: \
    step(running, opcode); \
    if (RARELY(must_pause(running)) || RARELY(!prefetch_quickly(running))) { \
        continue; \
    } \
    goto *labels[next_opcode(running)];
#define RUN_UNTIL_PAUSE(core) \
    static const void *const labels[OPCODES] = {EACH_BYTE(LABEL_OF)}; \
    __typeof__(core) const running = core; \
    do { \
        if (!prefetch_quickly(running)) { \
            prefetch_slowly(running); \
        } \
        goto *labels[next_opcode(running)]; \
        EACH_BYTE(RUN_OF) \
    } while (!must_pause(running))
/* clang-format on */

#endif

/* Both CPUs lay out their opcodes, and the 8086 its ModR/M byte, as three octal digits. */
static inline unsigned top_field(uint8_t code)
{
    return code >> 6;
}

static inline unsigned middle_field(uint8_t code)
{
    return code >> 3 & 7;
}

static inline unsigned low_field(uint8_t code)
{
    return code & 7;
}

#endif
