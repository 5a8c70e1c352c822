/* What the 8086's vectors leave out: MOVSW, interrupts, the trap, prefixes, watches, the 80186. */
#include <string.h>

#include "emulator/cpu/i8086/i8086.h"
#include "tests/support/suite.h"

/* Segments. Vector n leads to HANDLERS:n, which holds a HLT. */
enum { CODE = 0x1000, DATA = 0x2000, EXTRA = 0x3000, STACK = 0x4000, HANDLERS = 0x5000 };
enum { TOP = 0x100, LONG_RUN = 100000 };
enum { INC_AX = 0x40, NOP = 0x90, MOVSW = 0xa5, INT = 0xcd, IRET = 0xcf, REP = 0xf3, HLT = 0xf4 };

static struct i8086 cpu;

static void load_program(const uint8_t *code, size_t size)
{
    memset(&cpu, 0, sizeof cpu);
    i8086_reset(&cpu);
    for (int vector = 0; vector < I8086_VECTORS; vector++) {
        i8086_write16(&cpu, 0, vector * 4, vector);
        i8086_write16(&cpu, 0, vector * 4 + 2, HANDLERS);
        i8086_write(&cpu, HANDLERS, vector, HLT);
    }
    memcpy(cpu.memory + i8086_linear(CODE, 0), code, size);
    i8086_write(&cpu, CODE, size, HLT);
    i8086_jump(&cpu, CODE, 0);
    cpu.ds = DATA;
    cpu.es = EXTRA;
    cpu.ss = STACK;
    cpu.sp = TOP;
}

#define LOAD(...)                                                                                  \
    load_program((const uint8_t[]){__VA_ARGS__}, sizeof((const uint8_t[]){__VA_ARGS__}))

static enum i8086_stop run(void)
{
    return i8086_run(&cpu, cpu.clock + LONG_RUN);
}

/* Runs into the handler of `vector`, and leaves it for the place where it was entered. */
static void expect_interrupt(uint8_t vector, uint16_t return_offset)
{
    run();
    ck_assert_uint_eq(i8086_pc(&cpu), i8086_linear(HANDLERS, vector + 1));
    ck_assert_uint_eq(cpu.flags & (I8086_INTERRUPTS | I8086_TRAP), 0);
    i8086_interrupt_return(&cpu);
    ck_assert_uint_eq(i8086_pc(&cpu), i8086_linear(CODE, return_offset));
}

START_TEST(movsw_copies_either_way_and_wraps_in_its_segment)
{
    LOAD(MOVSW, 0xfd, MOVSW); /* with std between */
    cpu.si = 0xffff;
    i8086_write(&cpu, DATA, 0xffff, 'a');
    memcpy(cpu.memory + i8086_linear(DATA, 0), "bcd", 4);
    run();
    ck_assert_mem_eq(cpu.memory + i8086_linear(EXTRA, 0), "abcd", 5);
    ck_assert(cpu.si == 0xffff && cpu.di == 0 && cpu.cx == 0);
}
END_TEST

START_TEST(rep_movsw_obeys_the_last_segment_prefix_and_overlaps_by_words)
{
    LOAD(0x2e, 0xf0, REP, 0x36, 0x26, MOVSW); /* cs: lock rep ss: es: */
    i8086_write16(&cpu, EXTRA, 0, 'a' | 'b' << 8);
    cpu.di = 2;
    cpu.cx = 2 * _i;
    run();
    ck_assert_mem_eq(cpu.memory + i8086_linear(EXTRA, 0), _i ? "ababab" : "ab\0\0\0\0", 7);
    ck_assert(cpu.si == 4 * _i && cpu.cx == 0);
}
END_TEST

START_TEST(code_wraps_in_its_segment_and_at_the_end_of_memory)
{
    static const uint8_t code[] = {0x2e, 0xb8, 0x34, 0x12}; /* cs: mov ax,1234h */
    LOAD(NOP);
    i8086_jump(&cpu, _i < 4 ? CODE : 0xffff, (_i < 4 ? 0 : 16) - _i % 4);
    for (size_t i = 0; i < sizeof code; i++) {
        i8086_write(&cpu, cpu.cs, cpu.ip + i, code[i]);
    }
    i8086_run(&cpu, 1);
    ck_assert_uint_eq(cpu.ax, 0x1234);
}
END_TEST

START_TEST(rom_ignores_its_half_of_a_word)
{
    LOAD(0xa3, 0xff, 0x00, 0xa2, 0x01, 0x01); /* mov [0FFh],ax; mov [101h],al */
    cpu.rom_start = i8086_linear(DATA, 0x100);
    cpu.ax = 0x1234;
    run();
    ck_assert_mem_eq(cpu.memory + cpu.rom_start - 1, "\x34\0", 3);
}
END_TEST

START_TEST(an_irq_waits_for_sti_and_for_sp_to_follow_ss)
{
    LOAD(NOP, 0xfb, 0x8e, 0xd0, INC_AX, INC_AX); /* sti; mov ss,ax */
    cpu.ax = STACK;
    i8086_set_irq(&cpu, true, 8);
    expect_interrupt(8, 5);
    ck_assert(!cpu.irq && (cpu.flags & I8086_INTERRUPTS));
}
END_TEST

START_TEST(popf_lets_an_irq_in_at_once)
{
    LOAD(0x9d, NOP);
    i8086_push(&cpu, I8086_INTERRUPTS);
    i8086_set_irq(&cpu, true, 9);
    expect_interrupt(9, 1);
}
END_TEST

START_TEST(hlt_skips_to_the_deadline_while_the_irq_is_masked)
{
    LOAD(HLT);
    i8086_set_irq(&cpu, true, 8);
    ck_assert_int_eq(i8086_run(&cpu, 1ULL << 50), I8086_STOP_DEADLINE);
    ck_assert(cpu.halted && cpu.clock == 1ULL << 50 && cpu.cs == CODE);
    cpu.flags |= I8086_INTERRUPTS;
    expect_interrupt(8, 1);
}
END_TEST

START_TEST(the_trap_follows_each_instruction_and_each_repeat)
{
    LOAD(0x9d, INC_AX, REP, MOVSW); /* popf */
    i8086_push(&cpu, I8086_TRAP);
    cpu.cx = 2;
    expect_interrupt(1, 2);
    expect_interrupt(1, 2);
    ck_assert_uint_eq(cpu.cx, 1);
    expect_interrupt(1, 4);
}
END_TEST

static void stop_on_port(void *context, uint16_t port, uint8_t value)
{
    i8086_write(context, DATA, port, value);
    i8086_stop(context);
}

START_TEST(a_word_goes_to_two_ports_which_can_stop_the_run)
{
    LOAD(0xe7, 0x10, INC_AX); /* out 10h,ax */
    cpu.bus = (struct i8086_bus){.context = &cpu, .out = stop_on_port};
    cpu.ax = 0x1234;
    ck_assert_int_eq(run(), I8086_STOP_REQUESTED);
    ck_assert(cpu.ip == 2 && i8086_read16(&cpu, DATA, 0x10) == 0x1234);
}
END_TEST

START_TEST(a_system_call_is_seen_at_entry_and_at_return)
{
    LOAD(0xf9, INT, 0x21, INT, 0x20); /* stc */
    i8086_write(&cpu, HANDLERS, 0x21, IRET);
    i8086_watch_vector(&cpu, 0x21);
    ck_assert_int_eq(run(), I8086_STOP_VECTOR);
    ck_assert(cpu.stop_vector == 0x21 && cpu.ip == 3 && cpu.sp == TOP);
    i8086_watch(&cpu, i8086_pc(&cpu));
    i8086_interrupt(&cpu, cpu.stop_vector);
    ck_assert_int_eq(run(), I8086_STOP_WATCH);
    ck_assert(cpu.ip == 3 && cpu.sp == TOP && (cpu.flags & I8086_CARRY));
    expect_interrupt(0x20, 5);
}
END_TEST

START_TEST(an_irq_repeats_a_stop_only_if_the_host_waits)
{
    LOAD(0xfb, 0x9a, 0x00, 0x00, 0x00, DATA >> 8); /* sti; call DATA:0 */
    i8086_write16(&cpu, DATA, 0, NOP | 0xcb << 8); /* retf */
    i8086_write16(&cpu, HANDLERS, 8, INC_AX | IRET << 8);
    i8086_watch(&cpu, i8086_linear(DATA - 1, 16));
    ck_assert_int_eq(run(), I8086_STOP_WATCH);
    i8086_set_irq(&cpu, true, 8);
    if (_i) {
        i8086_jump(&cpu, cpu.cs, cpu.ip);
        ck_assert_int_eq(run(), I8086_STOP_WATCH);
        i8086_far_return(&cpu);
    }
    ck_assert_int_eq(run(), I8086_STOP_DEADLINE);
    ck_assert(cpu.ax == 1 && cpu.cs == CODE && cpu.sp == TOP);
}
END_TEST

START_TEST(the_80186_masks_shifts_and_refuses_pop_cs)
{
    LOAD(0xd3, 0xe0, 0x0e, 0x2e, 0x0f); /* shl ax,cl; push cs; cs: pop cs */
    cpu.is_80186 = _i;
    cpu.ax = 1;
    cpu.cl = 33;
    if (cpu.is_80186) {
        expect_interrupt(6, 3);
    } else {
        run();
        ck_assert(cpu.cs == CODE && cpu.sp == TOP);
    }
    ck_assert_uint_eq(cpu.ax, 2 * _i);
}
END_TEST

START_TEST(the_80186_takes_constants)
{
    /* push -2; pop bx; imul cx,bx,300; push 1234h; pop ax; rol ax,4; imul dx,ax,16 */
    LOAD(0x6a, 0xfe, 0x5b, 0x69, 0xcb, 0x2c, 0x01, 0x68, 0x34, 0x12, 0x58, 0xc1, 0xc0, 4, 0x6b,
         0xd0, 16);
    cpu.is_80186 = true;
    run();
    ck_assert(cpu.cx == (uint16_t)-600 && cpu.ax == 0x2341 && cpu.dx == 0x3410);
    ck_assert(cpu.flags & I8086_OVERFLOW);
}
END_TEST

START_TEST(the_80186_builds_and_drops_frames)
{
    LOAD(0x60, 0xc8, 6, 0, 2, HLT, INC_AX, 0xc9, 0x61); /* pusha; enter 6,2; leave; popa */
    cpu.is_80186 = true;
    cpu.bp = 0x200;
    i8086_write16(&cpu, STACK, 0x1fe, 0xabcd);
    run();
    ck_assert(cpu.bp == TOP - 18 && cpu.sp == cpu.bp - 4 - 6);
    ck_assert_uint_eq(i8086_read16(&cpu, STACK, TOP - 10), TOP);
    ck_assert_uint_eq(i8086_read16(&cpu, STACK, cpu.bp - 2), 0xabcd);
    ck_assert_uint_eq(i8086_read16(&cpu, STACK, cpu.bp - 4), cpu.bp);
    i8086_jump(&cpu, cpu.cs, cpu.ip);
    run();
    ck_assert(cpu.ax == 0 && cpu.bp == 0x200 && cpu.sp == TOP);
}
END_TEST

START_TEST(the_80186_checks_bounds_and_moves_strings_through_ports)
{
    LOAD(REP, 0x6c, 0x26, 0x6e, 0x62, 0x07, INC_AX, 0x62,
         0x07); /* insb; es: outsb; bound ax,[bx] */
    cpu.is_80186 = true;
    cpu.bus = (struct i8086_bus){.context = &cpu, .out = stop_on_port};
    cpu.cx = 2;
    cpu.dx = 1; /* OUTSB thus sets the lower bound to -256; the upper is 0 */
    ck_assert_int_eq(run(), I8086_STOP_REQUESTED);
    ck_assert(cpu.di == 2 && cpu.si == 1 && i8086_read16(&cpu, DATA, 0) == 0xff00);
    expect_interrupt(5, 7);
}
END_TEST

START_TEST(memory_full_of_one_byte_ends_its_run)
{
    LOAD(NOP);
    for (int byte = 0; byte <= UINT8_MAX; byte++) {
        memset(cpu.memory, byte, sizeof cpu.memory);
        i8086_reset(&cpu);
        ck_assert_int_eq(run(), I8086_STOP_DEADLINE);
    }
}
END_TEST

/* Returns a digest of where random code ends up, in single steps or at full speed. */
static uint32_t digest_of_noise(uint64_t seed, bool in_steps)
{
    LOAD(NOP);
    cpu.is_80186 = seed % 2;
    random_fill(&seed, cpu.memory, sizeof cpu.memory);
    for (int round = 0; round < 500; round++) {
        for (uint64_t end = cpu.clock + 500; cpu.clock < end;) {
            i8086_run(&cpu, in_steps ? cpu.clock + 1 : end);
        }
        i8086_set_irq(&cpu, random_below(&seed, 2), round);
        i8086_watch(&cpu, i8086_pc(&cpu));
        i8086_jump(&cpu, random_below(&seed, 0x10000), random_below(&seed, 0x10000));
    }
    uint32_t digest = cpu.ax + cpu.sp + cpu.flags + cpu.clock;
    for (size_t i = 0; i < sizeof cpu.memory; i++) {
        digest = digest * 31 + cpu.memory[i];
    }
    return digest;
}

START_TEST(random_code_runs_the_same_in_steps_as_at_full_speed)
{
    for (uint64_t seed = 1; seed <= 20; seed++) {
        ck_assert_uint_eq(digest_of_noise(seed, true), digest_of_noise(seed, false));
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, movsw_copies_either_way_and_wraps_in_its_segment);
    tcase_add_loop_test(tests, rep_movsw_obeys_the_last_segment_prefix_and_overlaps_by_words, 0, 2);
    tcase_add_loop_test(tests, code_wraps_in_its_segment_and_at_the_end_of_memory, 0, 8);
    tcase_add_test(tests, rom_ignores_its_half_of_a_word);
    tcase_add_test(tests, an_irq_waits_for_sti_and_for_sp_to_follow_ss);
    tcase_add_test(tests, popf_lets_an_irq_in_at_once);
    tcase_add_test(tests, hlt_skips_to_the_deadline_while_the_irq_is_masked);
    tcase_add_test(tests, the_trap_follows_each_instruction_and_each_repeat);
    tcase_add_test(tests, a_word_goes_to_two_ports_which_can_stop_the_run);
    tcase_add_test(tests, a_system_call_is_seen_at_entry_and_at_return);
    tcase_add_loop_test(tests, an_irq_repeats_a_stop_only_if_the_host_waits, 0, 2);
    tcase_add_loop_test(tests, the_80186_masks_shifts_and_refuses_pop_cs, 0, 2);
    tcase_add_test(tests, the_80186_takes_constants);
    tcase_add_test(tests, the_80186_builds_and_drops_frames);
    tcase_add_test(tests, the_80186_checks_bounds_and_moves_strings_through_ports);
    tcase_add_test(tests, memory_full_of_one_byte_ends_its_run);
    tcase_add_test(tests, random_code_runs_the_same_in_steps_as_at_full_speed);
}
