/* What the Z80's vectors leave out: interrupts, HALT, prefix chains, the map and watches. */
#include <string.h>

#include "emulator/cpu/z80/z80.h"
#include "tests/support/suite.h"

enum { ORIGIN = 0x100, STACK = 0x8000, IRQ_ENTRY = 0x38, NMI_ENTRY = 0x66, LONG_RUN = 100000 };
enum { NOP = 0x00, INC_A = 0x3c, HALT = 0x76, RET = 0xc9, CALL = 0xcd, EI = 0xfb };

static struct z80 cpu;
static uint8_t ram[Z80_MEMORY_SIZE];
static uint64_t noted;

static void start(const uint8_t *code, size_t size)
{
    memset(&cpu, 0, sizeof cpu);
    memset(ram, HALT, sizeof ram);
    memcpy(ram + ORIGIN, code, size);
    z80_map(&cpu, 0, sizeof ram, ram, ram);
    z80_reset(&cpu);
    z80_jump(&cpu, ORIGIN);
    cpu.af = 0;
    cpu.sp = STACK;
    noted = 0;
}

#define START(...) start((const uint8_t[]){__VA_ARGS__}, sizeof((const uint8_t[]){__VA_ARGS__}))

static enum z80_stop run(void)
{
    return z80_run(&cpu, cpu.clock + LONG_RUN);
}

static void step(void)
{
    z80_run(&cpu, cpu.clock + 1);
}

static uint8_t offer_rst_10(void *context)
{
    z80_set_irq(context, false);
    return 0xd7;
}

START_TEST(each_mode_has_its_entry_and_time)
{
    static const uint16_t entries[] = {0x10, IRQ_ENTRY, 0x1234};
    START(NOP);
    cpu.bus = (struct z80_bus){.context = &cpu, .acknowledge = offer_rst_10};
    cpu.interrupt_mode = _i;
    cpu.i = 0x20;
    cpu.iff1 = cpu.iff2 = true;
    z80_write16(&cpu, 0x20d7, 0x1234);
    z80_set_irq(&cpu, true);
    step();
    ck_assert_uint_eq(cpu.pc, entries[_i]);
    ck_assert_uint_eq(cpu.clock, _i == 2 ? 19 : 13);
    ck_assert_uint_eq(z80_pop(&cpu), ORIGIN);
    ck_assert(!cpu.iff1 && !cpu.iff2 && !cpu.irq && cpu.r == 1);
}
END_TEST

START_TEST(an_irq_waits_for_the_instruction_after_ei)
{
    START(NOP, EI, EI, INC_A, INC_A);
    z80_set_irq(&cpu, true);
    run();
    ck_assert_uint_eq(cpu.pc, IRQ_ENTRY + 1);
    ck_assert_uint_eq(z80_pop(&cpu), ORIGIN + 4);
}
END_TEST

START_TEST(halt_skips_to_the_deadline_until_an_interrupt)
{
    START(EI, HALT);
    ck_assert_int_eq(z80_run(&cpu, 1ULL << 50), Z80_STOP_DEADLINE);
    ck_assert(cpu.halted && cpu.clock == 1ULL << 50);
    z80_set_irq(&cpu, true);
    step();
    ck_assert(!cpu.halted);
    ck_assert_uint_eq(z80_pop(&cpu), ORIGIN + 2);
}
END_TEST

START_TEST(retn_restores_what_the_nmi_masked)
{
    START(EI, HALT);
    z80_write16(&cpu, NMI_ENTRY, 0x45ed);
    run();
    z80_nmi(&cpu);
    z80_set_irq(&cpu, true);
    step();
    ck_assert(cpu.pc == NMI_ENTRY && !cpu.iff1 && cpu.iff2);
    run();
    ck_assert_uint_eq(cpu.pc, IRQ_ENTRY + 1);
    ck_assert_uint_eq(z80_pop(&cpu), ORIGIN + 2);
}
END_TEST

START_TEST(the_last_prefix_counts_and_no_interrupt_divides_a_chain)
{
    START(0xdd, 0xdd, 0xfd, 0x21, 0x34, 0x12); /* ld iy,1234h */
    step();
    z80_nmi(&cpu);
    while (cpu.pc != NMI_ENTRY) {
        step();
    }
    ck_assert(cpu.iy == 0x1234 && cpu.ix == 0 && cpu.hl == 0 && cpu.r == 5);
    ck_assert_uint_eq(cpu.clock, 4 + 4 + 14 + 11);
}
END_TEST

START_TEST(ed_ignores_an_index_prefix_and_its_gaps_do_nothing)
{
    START(0xed, 0x00, 0xdd, 0xed, 0x6a); /* adc hl,hl */
    cpu.hl = cpu.ix = 3;
    z80_run(&cpu, 8 + 4 + 15);
    ck_assert(cpu.hl == 6 && cpu.ix == 3 && cpu.pc == ORIGIN + 5 && cpu.clock == 27);
}
END_TEST

static uint8_t read_low_address(void *context, uint16_t address)
{
    (void)context;
    noted = cpu.clock;
    return (uint8_t)address;
}

START_TEST(null_pages_go_to_the_bus_and_rom_keeps_its_bytes)
{
    START(0x3a, 0x42, 0xf4, 0x32, 0x00, 0x20); /* ld a,(0F442h); ld (2000h),a */
    cpu.bus.read = read_low_address;
    z80_map(&cpu, 0xf400, Z80_PAGE_SIZE, NULL, NULL);
    z80_map(&cpu, 0x2000, Z80_PAGE_SIZE, ram + 0x2000, NULL);
    run();
    ck_assert(cpu.a == 0x42 && noted == 13 && ram[0x2000] == HALT);
}
END_TEST

START_TEST(an_instruction_may_straddle_pages_and_the_end_of_memory)
{
    static uint8_t bank[Z80_PAGE_SIZE];
    static const uint8_t code[] = {0xdd, 0x21, 0x34, 0x12}; /* ld ix,1234h */
    START(NOP);
    z80_map(&cpu, 0, sizeof bank, bank, bank);
    z80_jump(&cpu, -_i);
    for (size_t i = 0; i < sizeof code; i++) {
        z80_write(&cpu, cpu.pc + i, code[i]);
    }
    step();
    ck_assert_uint_eq(cpu.ix, 0x1234);
}
END_TEST

START_TEST(words_follow_the_map_as_it_changes)
{
    enum { EDGE = 0x4000 };
    static uint8_t bank[Z80_PAGE_SIZE];
    /* push hl; pop de; ld bc,(EDGE-1) */
    START(0xe5, 0xd1, 0xed, 0x4b, 0xff, (EDGE - 1) >> 8);
    for (uint8_t round = 1; round <= 4; round++) {
        uint8_t *page = round % 2 ? bank : ram + EDGE;
        const uint8_t *hidden = round % 2 ? ram + EDGE : bank;
        z80_map(&cpu, EDGE, Z80_PAGE_SIZE, page, page);
        z80_jump(&cpu, ORIGIN);
        cpu.sp = EDGE + 1;
        cpu.hl = round << 8 | 0x55;
        run();
        ck_assert(cpu.de == cpu.hl && cpu.bc == cpu.hl && *page == round && *hidden != round);
    }
}
END_TEST

/* Port 0 stops, 1 takes time, and 2 switches the code away. */
static void control_port(void *context, uint16_t port, uint8_t value)
{
    static const uint8_t bank[Z80_PAGE_SIZE] = {[ORIGIN + 2] = INC_A, HALT};
    (void)value;
    noted = cpu.clock;
    if (port == 0) {
        z80_stop(context);
    } else if (port == 1) {
        cpu.clock += 2ULL * LONG_RUN;
    } else {
        z80_map(context, 0, sizeof bank, bank, NULL);
    }
}

START_TEST(a_port_sees_the_clock_and_controls_the_run)
{
    START(0xd3, _i);
    cpu.bus = (struct z80_bus){.context = &cpu, .out = control_port};
    static const uint64_t ends[] = {11, 11 + 2 * LONG_RUN, LONG_RUN};
    ck_assert_int_eq(run(), _i == 0 ? Z80_STOP_REQUESTED : Z80_STOP_DEADLINE);
    ck_assert(noted == 11 && cpu.clock == ends[_i] && cpu.a == (_i == 2));
}
END_TEST

static uint8_t stop_on_read(void *context, uint16_t address)
{
    (void)address;
    z80_stop(context);
    return 0;
}

START_TEST(a_memory_callback_stops_a_block_move)
{
    START(0xed, 0xb0); /* ldir */
    cpu.bus = (struct z80_bus){.context = &cpu, .read = stop_on_read};
    z80_map(&cpu, 0xf400, Z80_PAGE_SIZE, NULL, NULL);
    cpu.hl = 0xf400 - 2;
    cpu.de = STACK;
    cpu.bc = 100;
    ck_assert_int_eq(run(), Z80_STOP_REQUESTED);
    ck_assert(cpu.bc == 97 && cpu.clock == 63 && cpu.r == 6 && cpu.pc == ORIGIN);
}
END_TEST

START_TEST(a_block_move_ends_when_it_overwrites_itself)
{
    START(0xed, 0xb0); /* ldir, which becomes halt */
    cpu.hl = STACK;
    cpu.de = ORIGIN - 4;
    cpu.bc = 100;
    run();
    ck_assert(cpu.halted && cpu.bc == 95 && cpu.pc == ORIGIN + 1);
}
END_TEST

START_TEST(r_counts_every_fetch_of_a_long_run)
{
    enum { FETCHES = 1000003 };
    START(NOP);
    memset(ram, NOP, sizeof ram);
    z80_run(&cpu, 4ULL * FETCHES);
    ck_assert(cpu.clock == 4ULL * FETCHES && cpu.r == FETCHES % 0x80);
    ck_assert_uint_eq(cpu.pc, (ORIGIN + FETCHES) % Z80_MEMORY_SIZE);
}
END_TEST

START_TEST(a_call_is_seen_at_entry_and_at_return)
{
    START(CALL, 0x00, 0x02, INC_A);
    ram[0x200] = RET;
    z80_watch(&cpu, 0x200);
    ck_assert_int_eq(run(), Z80_STOP_WATCH);
    ck_assert_uint_eq(cpu.pc, 0x200);
    z80_watch(&cpu, z80_read16(&cpu, cpu.sp));
    if (_i) {
        z80_return(&cpu);
    }
    ck_assert_int_eq(run(), Z80_STOP_WATCH);
    ck_assert(cpu.pc == ORIGIN + 3 && cpu.sp == STACK && cpu.a == 0);
    ck_assert_int_eq(run(), Z80_STOP_DEADLINE);
    ck_assert_uint_eq(cpu.a, 1);
}
END_TEST

START_TEST(an_interrupt_repeats_a_stop_only_if_the_host_waits)
{
    START(EI, CALL, 0x00, 0x02);
    ram[0x200] = NOP;
    ram[IRQ_ENTRY] = INC_A;
    ram[IRQ_ENTRY + 1] = RET;
    z80_watch(&cpu, 0x200);
    ck_assert_int_eq(run(), Z80_STOP_WATCH);
    z80_set_irq(&cpu, true);
    if (_i) {
        z80_jump(&cpu, cpu.pc);
    }
    ck_assert_int_eq(run(), _i ? Z80_STOP_WATCH : Z80_STOP_DEADLINE);
    ck_assert_uint_eq(cpu.a, 1);
}
END_TEST

START_TEST(a_watch_lasts_until_its_last_owner_leaves)
{
    START(0x18, 0xfe); /* jr $ */
    z80_watch(&cpu, ORIGIN);
    z80_watch(&cpu, ORIGIN);
    z80_unwatch(&cpu, ORIGIN);
    ck_assert_int_eq(run(), Z80_STOP_WATCH);
    z80_unwatch(&cpu, ORIGIN);
    z80_unwatch(&cpu, ORIGIN);
    ck_assert_int_eq(run(), Z80_STOP_DEADLINE);
}
END_TEST

START_TEST(memory_full_of_one_byte_keeps_the_deadline)
{
    for (int byte = 0; byte <= UINT8_MAX; byte++) {
        START(NOP);
        memset(ram, byte, sizeof ram);
        run();
        ck_assert(cpu.clock >= LONG_RUN && cpu.clock < LONG_RUN + 23);
    }
}
END_TEST

/* Returns a digest of where random code ends up, run in slices of the given length. */
static uint32_t run_noise(uint64_t seed, unsigned slice)
{
    START(NOP);
    random_fill(&seed, ram, sizeof ram);
    z80_map(&cpu, 0x400, Z80_PAGE_SIZE, NULL, NULL);
    for (uint64_t end = 500; end <= LONG_RUN; end += 500) {
        while (cpu.clock < end) {
            z80_run(&cpu, cpu.clock + slice < end ? cpu.clock + slice : end);
        }
        z80_set_irq(&cpu, random_below(&seed, 2));
        z80_watch(&cpu, cpu.pc);
        z80_jump(&cpu, random_below(&seed, Z80_MEMORY_SIZE));
    }
    uint32_t digest = cpu.af + cpu.bc + cpu.de + cpu.hl + cpu.sp + cpu.ix + cpu.clock;
    for (size_t i = 0; i < sizeof ram; i++) {
        digest = digest * 31 + ram[i];
    }
    return digest;
}

START_TEST(random_code_runs_the_same_in_steps_as_at_full_speed)
{
    for (uint64_t seed = 1; seed <= 50; seed++) {
        ck_assert_uint_eq(run_noise(seed, 1), run_noise(seed, LONG_RUN));
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, each_mode_has_its_entry_and_time, 0, 3);
    tcase_add_test(tests, an_irq_waits_for_the_instruction_after_ei);
    tcase_add_test(tests, halt_skips_to_the_deadline_until_an_interrupt);
    tcase_add_test(tests, retn_restores_what_the_nmi_masked);
    tcase_add_test(tests, the_last_prefix_counts_and_no_interrupt_divides_a_chain);
    tcase_add_test(tests, ed_ignores_an_index_prefix_and_its_gaps_do_nothing);
    tcase_add_test(tests, null_pages_go_to_the_bus_and_rom_keeps_its_bytes);
    tcase_add_loop_test(tests, an_instruction_may_straddle_pages_and_the_end_of_memory, 0, 5);
    tcase_add_test(tests, words_follow_the_map_as_it_changes);
    tcase_add_loop_test(tests, a_port_sees_the_clock_and_controls_the_run, 0, 3);
    tcase_add_test(tests, a_memory_callback_stops_a_block_move);
    tcase_add_test(tests, a_block_move_ends_when_it_overwrites_itself);
    tcase_add_test(tests, r_counts_every_fetch_of_a_long_run);
    tcase_add_loop_test(tests, a_call_is_seen_at_entry_and_at_return, 0, 2);
    tcase_add_loop_test(tests, an_interrupt_repeats_a_stop_only_if_the_host_waits, 0, 2);
    tcase_add_test(tests, a_watch_lasts_until_its_last_owner_leaves);
    tcase_add_test(tests, memory_full_of_one_byte_keeps_the_deadline);
    tcase_add_test(tests, random_code_runs_the_same_in_steps_as_at_full_speed);
}
