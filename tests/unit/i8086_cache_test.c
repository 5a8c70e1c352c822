/* The cache of decoded 8086 code must not show, whoever changes the code and whenever. */
#include <stdlib.h>
#include <string.h>

#include "emulator/cpu/i8086/i8086.h"
#include "fslib/base/bytes.h"
#include "tests/support/suite.h"

enum { CODE = 0x1000, DATA = 0x3000, START = CODE << 4, SEGMENT_SIZE = 0x10000, TOP = 0x8000 };
enum { LONG_RUN = 10000000, LONGEST_INSTRUCTION = 8 };
enum { INC_AX = 0x40, INC_BX = 0x43, NOP = 0x90, REP = 0xf3, HLT = 0xf4 };

static struct i8086 cpu, twin;

static void start(const uint8_t *code, size_t size)
{
    i8086_reset(&cpu);
    memcpy(cpu.memory + START, code, size);
    i8086_jump(&cpu, CODE, 0);
    cpu.ds = cpu.es = cpu.ss = CODE;
    cpu.sp = TOP;
}

#define START_WITH(...)                                                                            \
    start((const uint8_t[]){__VA_ARGS__}, sizeof((const uint8_t[]){__VA_ARGS__}))

static enum i8086_stop run(void)
{
    return i8086_run(&cpu, cpu.clock + LONG_RUN);
}

/* ---- The guest changes its code ---- */

START_TEST(a_store_changes_the_very_next_instruction)
{
    /* again: mov [5],cl; mov al,0; add bx,ax; loop again */
    START_WITH(0x88, 0x0e, 5, 0, 0xb0, 0, 0x01, 0xc3, 0xe2, 0xf6, HLT);
    cpu.cx = 100;
    run();
    ck_assert_uint_eq(cpu.bx, 5050);
}
END_TEST

START_TEST(every_kind_of_store_reaches_a_routine_that_has_run)
{
    enum { ROUTINE = 0x20, PATCH = 0x30, PATCH_AT = 7 };
    static const uint8_t stores[][6] = {
        {0x89, 0x15, NOP, NOP, NOP, NOP},    /* mov [di],dx */
        {0x89, 0x55, 0xff, NOP, NOP, NOP},   /* mov [di-1],dx: only its high half is code */
        {0x80, 0x05, 3, NOP, NOP, NOP},      /* add byte [di],3 */
        {0x86, 0x15, NOP, NOP, NOP, NOP},    /* xchg [di],dl */
        {0x92, 0xaa, 0x92, NOP, NOP, NOP},   /* xchg ax,dx; stosb; xchg ax,dx */
        {0xa4, NOP, NOP, NOP, NOP, NOP},     /* movsb */
        {0xb1, 1, REP, 0xa4, NOP, NOP},      /* mov cl,1; rep movsb */
        {0x87, 0xe5, 0x52, 0x87, 0xe5, NOP}, /* xchg sp,bp; push dx; xchg sp,bp */
        {0x52, 0x8f, 0x45, 0xff, NOP, NOP},  /* push dx; pop [di-1] */
    };
    /* call routine; call routine; nop; the store; call routine */
    START_WITH(0xe8, ROUTINE - 3, 0, 0xe8, ROUTINE - 6, 0, NOP, 0, 0, 0, 0, 0, 0, 0xe8,
               ROUTINE - 16, 0, HLT, [ROUTINE] = INC_AX, NOP, 0xc3, [PATCH] = INC_BX);
    memcpy(cpu.memory + START + PATCH_AT, stores[_i], sizeof stores[_i]);
    cpu.dx = _i == 0 ? INC_BX | NOP << 8 : INC_BX | INC_BX << 8;
    cpu.si = PATCH;
    cpu.di = ROUTINE;
    cpu.bp = ROUTINE + 1;
    run();
    ck_assert(cpu.halted && cpu.ax == 2 && cpu.bx == 1);
}
END_TEST

START_TEST(a_push_changes_the_instruction_after_it)
{
    START_WITH(0x50, INC_AX, INC_AX, HLT); /* push ax */
    cpu.ax = INC_BX | INC_BX << 8;
    cpu.sp = 3;
    run();
    ck_assert_uint_eq(cpu.bx, 2);
}
END_TEST

START_TEST(a_store_changes_an_earlier_instruction_of_its_loop)
{
    /* again: mov al,0; add bx,ax; mov [1],cl; loop again */
    START_WITH(0xb0, 0, 0x01, 0xc3, 0x88, 0x0e, 1, 0, 0xe2, 0xf6, HLT);
    cpu.cx = 100;
    run();
    ck_assert_uint_eq(cpu.bx, 5050 - 1);
}
END_TEST

/* ---- The host changes it, and says nothing ---- */

START_TEST(the_host_changes_code_between_runs)
{
    START_WITH(0xb8, 0, 0, 0xeb, 0xfb); /* again: mov ax,0; jmp again */
    for (unsigned value = 0; value < 100; value++) {
        cpu.memory[START + 1] = value;
        i8086_run(&cpu, cpu.clock + 1000);
        ck_assert_uint_eq(cpu.ax, value);
    }
}
END_TEST

static void patch_on_out(void *context, uint16_t port, uint8_t value)
{
    (void)port;
    (void)value;
    ((uint8_t *)context)[0] += 1;
}

static uint8_t patch_on_in(void *context, uint16_t port)
{
    patch_on_out(context, port, 0);
    return 0;
}

START_TEST(a_port_callback_changes_code)
{
    /* again: add bx,0; out dx,al or in al,dx; loop again */
    START_WITH(0x83, 0xc3, 0, _i ? 0xee : 0xec, 0xe2, 0xfa, HLT);
    cpu.bus = (struct i8086_bus){
        .context = cpu.memory + START + 2, .in = patch_on_in, .out = patch_on_out};
    cpu.cx = 10;
    run();
    ck_assert_uint_eq(cpu.bx, 45);
}
END_TEST

static void patch_on_acknowledge(void *context, uint8_t vector)
{
    patch_on_out(context, 0, vector);
}

START_TEST(the_acknowledge_callback_changes_code)
{
    /* add bx,1; sti; nop; with the vector leading back to the start, and a HLT for the end */
    START_WITH(0x83, 0xc3, 1, 0xfb, NOP, HLT);
    i8086_write16(&cpu, 0, 2, CODE);
    cpu.bus =
        (struct i8086_bus){.context = cpu.memory + START + 2, .acknowledge = patch_on_acknowledge};
    i8086_set_irq(&cpu, true, 0);
    run();
    ck_assert_uint_eq(cpu.bx, 1 + 2);
}
END_TEST

START_TEST(a_new_watch_stops_a_loop_that_is_running_but_not_a_fall)
{
    enum { LENGTH = 40 };
    START_WITH([LENGTH] = 0xeb, -LENGTH - 2); /* jmp to the start */
    memset(cpu.memory + START, INC_AX, LENGTH);
    ck_assert_int_eq(i8086_run(&cpu, 10000), I8086_STOP_DEADLINE);
    for (unsigned offset = 0; offset <= LENGTH; offset++) {
        i8086_watch(&cpu, START + offset);
    }
    for (unsigned round = 0; round < 3; round++) {
        ck_assert_int_eq(run(), I8086_STOP_WATCH);
        ck_assert(cpu.ip == 0 && cpu.ax % LENGTH == 0);
    }
}
END_TEST

START_TEST(a_program_larger_than_the_cache_runs)
{
    enum { LENGTH = 3 * I8086_CACHE_CELLS, ROUNDS = 3 };
    static const uint8_t ending[] = {0x49, 0x74, 3, 0xe9}; /* dec cx; jz done; jmp to the start */
    START_WITH(NOP);
    memset(cpu.memory + START, INC_AX, LENGTH);
    memcpy(cpu.memory + START + LENGTH, ending, sizeof ending);
    i8086_write16(&cpu, CODE, LENGTH + 4, (uint16_t)(-LENGTH - 6));
    i8086_write(&cpu, CODE, LENGTH + 6, HLT);
    cpu.cx = ROUNDS;
    run();
    ck_assert(cpu.halted && cpu.ax == (uint16_t)(ROUNDS * LENGTH));
}
END_TEST

/* ---- Against a twin that takes single steps, which never use the cache ---- */

static enum i8086_stop run_twin(uint64_t deadline)
{
    enum i8086_stop stop = I8086_STOP_DEADLINE;
    while (stop == I8086_STOP_DEADLINE && twin.clock < deadline) {
        stop = i8086_run(&twin, twin.clock + 1);
    }
    return stop;
}

static void run_both(unsigned clocks)
{
    uint64_t deadline = cpu.clock + clocks;
    uint32_t from = i8086_pc(&cpu);
    /* Not ck_assert, which costs a system call even when it passes. */
    if (i8086_run(&cpu, deadline) != run_twin(deadline) || cpu.clock != twin.clock ||
        memcmp(&cpu, &twin, offsetof(struct i8086, is_80186)) != 0) {
        ck_abort_msg("they differ after a run from %05x, at clock %lu", from,
                     (unsigned long)deadline);
    }
}

static void expect_same_memory(void)
{
    ck_assert(memcmp(cpu.memory, twin.memory, sizeof cpu.memory) == 0);
    ck_assert_uint_eq(twin.cache.last_cell, 0);
}

static void poke_both(uint16_t segment, uint16_t offset, uint8_t value)
{
    cpu.memory[i8086_linear(segment, offset)] = value;
    twin.memory[i8086_linear(segment, offset)] = value;
}

/* Often at an edge: of a byte, a sign, a segment or memory. */
static uint16_t random_word(uint64_t *seed)
{
    static const uint16_t edges[] = {0, 1, 2, 0x0f, 0x7f, 0x80, 0xff, 0x7fff, 0x8000, 0xffff};
    return random_below(seed, 2) ? edges[random_below(seed, COUNT_OF(edges))]
                                 : random_below(seed, SEGMENT_SIZE);
}

static void scramble_both(uint64_t *seed, uint16_t cs, uint16_t ip)
{
    for (size_t i = 0; i < COUNT_OF(cpu.words); i++) {
        cpu.words[i] = twin.words[i] = random_word(seed);
    }
    for (size_t i = 0; i < COUNT_OF(cpu.segments); i++) {
        cpu.segments[i] = twin.segments[i] = random_below(seed, 2) ? cs : random_word(seed);
    }
    cpu.cx = twin.cx = cpu.cx % 0x200; /* keeps repeats short */
    cpu.flags = twin.flags = random_below(seed, SEGMENT_SIZE) & ~I8086_TRAP;
    cpu.trap_due = twin.trap_due = false;
    i8086_jump(&cpu, cs, ip);
    i8086_jump(&twin, cs, ip);
}

static void fill_both(uint64_t *seed, unsigned variant)
{
    random_fill(seed, cpu.memory, sizeof cpu.memory);
    memcpy(twin.memory, cpu.memory, sizeof cpu.memory);
    cpu.is_80186 = twin.is_80186 = variant & 1;
    cpu.rom_start = twin.rom_start = variant & 2 ? 0x80001 : 0;
}

START_TEST(every_opcode_and_modrm_matches_the_interpreter)
{
    static const uint8_t prefixes[] = {0x26, 0x2e, 0x36, 0x3e};
    uint64_t seed = _i + 1;
    fill_both(&seed, _i);
    for (unsigned pair = 0; pair <= UINT16_MAX; pair++) {
        uint16_t cs = random_below(&seed, SEGMENT_SIZE);
        uint16_t ip = random_word(&seed);
        scramble_both(&seed, cs, ip);
        if (random_below(&seed, 4) == 0) {
            poke_both(cs, ip++, prefixes[random_below(&seed, COUNT_OF(prefixes))]);
        }
        poke_both(cs, ip++, pair >> 8);
        poke_both(cs, ip++, pair);
        for (unsigned i = 0; i < LONGEST_INSTRUCTION; i++) {
            poke_both(cs, ip + i, i < 4 && random_below(&seed, 2) ? random_word(&seed) : HLT);
        }
        run_both(200);
    }
    expect_same_memory();
}
END_TEST

/* How an instruction goes on after its opcode. */
enum tail { NO_TAIL, REGISTERS, MEMORY, RANDOM_BYTE, RANDOM_WORD, SHORT_JUMP, NEAR_JUMP };

/* All that can be half of a pair, and some that cannot. `variants` is added to the opcode. */
static const struct pattern {
    uint8_t opcode, variants;
    enum tail tail;
} patterns[] = {
    /* clang-format off */
    /* ADD, OR, AND, SUB, XOR, CMP and MOV, in both widths and directions; TEST */
    {0x00, 4, REGISTERS}, {0x08, 4, REGISTERS}, {0x20, 4, REGISTERS}, {0x28, 4, REGISTERS},
    {0x30, 4, REGISTERS}, {0x38, 4, REGISTERS}, {0x88, 4, REGISTERS}, {0x84, 2, REGISTERS},
    {0x02, 2, MEMORY}, {0x38, 4, MEMORY}, {0x88, 4, MEMORY},
    /* XOR, CMP and MOV with constants; MOV to a segment */
    {0x34, 1, RANDOM_BYTE}, {0x3d, 1, RANDOM_WORD}, {0xb4, 1, RANDOM_BYTE}, {0x8e, 1, REGISTERS},
    /* INC, DEC, PUSH, POP, STOSB, LODSB, MOVSB */
    {0xfe, 1, REGISTERS}, {0x43, 2, NO_TAIL}, {0x49, 1, NO_TAIL}, {0x52, 1, NO_TAIL},
    {0x5b, 2, NO_TAIL}, {0xaa, 1, NO_TAIL}, {0xac, 1, NO_TAIL}, {0xa4, 1, NO_TAIL},
    /* Jumps, LOOP, CALL and RET */
    {0x70, 16, SHORT_JUMP}, {0xeb, 1, SHORT_JUMP}, {0xe2, 1, SHORT_JUMP}, {0xe8, 1, NEAR_JUMP},
    {0xc3, 1, NO_TAIL},
    /* clang-format on */
};

enum { PAIR_CODE_SIZE = 48 };

/* Counts through the variants of all patterns. Returns NULL after the last. */
static const struct pattern *pattern_of(unsigned number, uint8_t *opcode)
{
    for (size_t i = 0; i < COUNT_OF(patterns); i++) {
        if (number < patterns[i].variants) {
            *opcode = patterns[i].opcode + number;
            return &patterns[i];
        }
        number -= patterns[i].variants;
    }
    return NULL;
}

/* Returns where it ends. A jump goes over a byte or two, or to anywhere near. */
static uint16_t write_instruction(uint64_t *seed, uint16_t cs, uint16_t ip, unsigned number)
{
    enum { ONLY_REGISTERS = 0xc0, INC_OR_DEC = 0xfe, ITS_OPERANDS = 0x0f, PLAIN_ADDRESS = 6 };
    uint8_t opcode = 0;
    enum tail tail = pattern_of(number, &opcode)->tail;
    uint16_t size = tail == NO_TAIL ? 1 : 2 + (tail == RANDOM_WORD || tail == NEAR_JUMP);
    uint16_t rest = random_word(seed);
    if (tail == REGISTERS) {
        rest = ONLY_REGISTERS | random_below(seed, opcode == INC_OR_DEC ? ITS_OPERANDS + 1 : 0x40);
    } else if (tail == MEMORY) {
        rest = random_below(seed, 8) << 3 | (PLAIN_ADDRESS + 1 + random_below(seed, 7)) % 8;
    } else if (tail == SHORT_JUMP || tail == NEAR_JUMP) {
        rest = random_below(seed, 2) ? 1 + random_below(seed, 2)
                                     : random_below(seed, PAIR_CODE_SIZE) - (ip + size);
    }
    const uint8_t bytes[] = {opcode, rest, rest >> 8};
    for (unsigned i = 0; i < size; i++) {
        poke_both(cs, ip++, bytes[i]);
    }
    return ip;
}

/* The pair may lie at the end of its block, store into it, jump to a watch or meet the deadline. */
static void try_pair(uint64_t *seed, unsigned first, unsigned second)
{
    uint16_t cs = CODE + random_below(seed, TOP);
    for (unsigned offset = 0; offset < PAIR_CODE_SIZE; offset++) {
        poke_both(cs, offset, offset < PAIR_CODE_SIZE - 1 ? 0xf5 : HLT); /* CMC hides no flag */
    }
    uint16_t ip = random_below(seed, 2) ? 2 : random_below(seed, I8086_BLOCK_BYTES);
    ip = write_instruction(seed, cs, write_instruction(seed, cs, ip, first), second);
    uint32_t watched = i8086_linear(cs, random_below(seed, 2) ? ip : random_below(seed, ip));
    for (unsigned round = 0; round < 3; round++) {
        scramble_both(seed, cs, 0);
        run_both(1 + random_below(seed, 200));
    }
    i8086_watch(&cpu, watched);
    i8086_watch(&twin, watched);
    scramble_both(seed, cs, 0);
    run_both(200);
    i8086_unwatch(&cpu, watched);
    i8086_unwatch(&twin, watched);
}

START_TEST(every_pair_matches_the_interpreter)
{
    enum { TRIALS = 8 };
    uint64_t seed = _i + 300;
    uint8_t opcode;
    fill_both(&seed, _i * 2);
    for (unsigned first = 0; pattern_of(first, &opcode); first++) {
        for (unsigned second = 0; pattern_of(second, &opcode); second++) {
            for (unsigned trial = 0; trial < TRIALS; trial++) {
                try_pair(&seed, first, second);
            }
        }
    }
    expect_same_memory();
}
END_TEST

/* A return remembers where it led. The host then changes the code there, or watches it. */
START_TEST(returns_to_several_callers_match_the_interpreter)
{
    enum { FIRST = 3, SECOND = 7 };
    /* again: call routine; inc ax; call routine; inc bx; jmp again; routine: inc dx; ret */
    START_WITH(0xe8, 7, 0, INC_AX, 0xe8, 3, 0, INC_BX, 0xeb, 0xf6, 0x42, 0xc3);
    twin = cpu;
    uint64_t seed = 400;
    for (unsigned round = 0; round < 2000; round++) {
        uint16_t offset = random_below(&seed, 2) ? FIRST : SECOND;
        run_both(1 + random_below(&seed, 500));
        if (round % 200 == 0) {
            poke_both(CODE, offset, INC_AX + random_below(&seed, 4));
        } else if (round % 7 == 0) {
            i8086_watch(&cpu, START + offset);
            i8086_watch(&twin, START + offset);
            run_both(500);
            i8086_unwatch(&cpu, START + offset);
            i8086_unwatch(&twin, START + offset);
        }
    }
    expect_same_memory();
}
END_TEST

/* Loops in a small program whose data and stack lie on top of it, while the host interferes. */
START_TEST(random_loops_match_the_interpreter)
{
    enum { SIZE = 96, PROGRAMS = 1500, RUNS = 6 };
    /* Not these, which would leave for good: far transfers, interrupts, returns, ESC and HLT. */
    static const uint8_t leaving[] = {0x0f, 0x9a, 0x9d, 0xc0, 0xc1, 0xc2, 0xc3, 0xc8, 0xc9, 0xca,
                                      0xcb, 0xcc, 0xcd, 0xce, 0xcf, 0xe8, 0xe9, 0xea, 0xff, HLT};
    uint64_t seed = _i + 100;
    fill_both(&seed, _i);
    for (unsigned program = 0; program < PROGRAMS; program++) {
        uint16_t cs = CODE + program * SIZE / 8;
        for (int offset = -SIZE; offset < 2 * SIZE; offset++) {
            uint8_t byte = random_below(&seed, 8) ? random_below(&seed, 0x100) : 0;
            bool outside = offset < 0 || offset >= SIZE;
            uint8_t jump_back = offset % 2 ? (offset < 0 ? SIZE : -SIZE) : 0xeb;
            byte = memchr(leaving, byte, sizeof leaving) ? NOP : byte;
            poke_both(cs, SIZE + offset, outside ? jump_back : byte);
        }
        scramble_both(&seed, cs, SIZE);
        uint32_t watched = i8086_linear(cs, random_below(&seed, 2 * SIZE));
        for (unsigned round = 0; round < RUNS; round++) {
            run_both(1 + random_below(&seed, 1500));
            poke_both(cs, SIZE + random_below(&seed, SIZE), random_below(&seed, 0x100));
            i8086_watch(&cpu, watched + round);
            i8086_watch(&twin, watched + round);
        }
    }
    expect_same_memory();
}
END_TEST

/* The reference is the same instruction without its REP, once for each element. */
START_TEST(a_repeated_move_or_fill_matches_its_elements)
{
    static const uint8_t opcodes[] = {0xa4, 0xa5, 0xaa, 0xab};
    uint64_t seed = _i + 200;
    fill_both(&seed, _i * 2);
    for (unsigned trial = 0; trial < 2000; trial++) {
        scramble_both(&seed, DATA, 0);
        uint16_t segment = random_word(&seed);
        cpu.es = twin.es = segment;
        cpu.ds = twin.ds = random_below(&seed, 2) ? segment : cpu.ds;
        cpu.cs = twin.cs = segment ^ 0x4000; /* out of reach of the stores */
        poke_both(cpu.cs, 0, REP);
        poke_both(cpu.cs, 1, opcodes[trial % COUNT_OF(opcodes)]);
        i8086_run(&cpu, cpu.clock + 1);
        for (; twin.cx > 0; twin.cx--) {
            twin.ip = 1;
            i8086_run(&twin, twin.clock + 1);
        }
        ck_assert_mem_eq(cpu.words, twin.words, sizeof cpu.words);
    }
    expect_same_memory();
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_store_changes_the_very_next_instruction);
    tcase_add_loop_test(tests, every_kind_of_store_reaches_a_routine_that_has_run, 0, 9);
    tcase_add_test(tests, a_push_changes_the_instruction_after_it);
    tcase_add_test(tests, a_store_changes_an_earlier_instruction_of_its_loop);
    tcase_add_test(tests, the_host_changes_code_between_runs);
    tcase_add_loop_test(tests, a_port_callback_changes_code, 0, 2);
    tcase_add_test(tests, the_acknowledge_callback_changes_code);
    tcase_add_test(tests, a_new_watch_stops_a_loop_that_is_running_but_not_a_fall);
    tcase_add_test(tests, a_program_larger_than_the_cache_runs);
    tcase_add_loop_test(tests, every_opcode_and_modrm_matches_the_interpreter, 0, 4);
    tcase_add_loop_test(tests, every_pair_matches_the_interpreter, 0, 2);
    tcase_add_test(tests, returns_to_several_callers_match_the_interpreter);
    tcase_add_loop_test(tests, random_loops_match_the_interpreter, 0, 4);
    tcase_add_loop_test(tests, a_repeated_move_or_fill_matches_its_elements, 0, 2);
}
