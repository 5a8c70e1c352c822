/*
 * Our CPUs beside libz80ex and libx86emu. Each side runs the same program in turn, and must end
 * with the same registers and memory. Times are CPU time, so a busy machine matters less.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <x86emu.h>
#include <z80ex/z80ex.h>

#include "emulator/cpu/i8086/i8086.h"
#include "emulator/cpu/z80/z80.h"
#include "fslib/base/bytes.h"
#include "tests/bench/cpu_workloads.h"

enum { RUNS = 7, REGISTERS_COMPARED = 7 };

/* Our cores are stopped as often as a machine would stop them, for a tick of about a millisecond.
 */
enum { CLOCKS_A_SLICE = 4000 };

/* The Model 4 under LS-DOS, with its keyboard and screen switched in. */
enum { KEYBOARD = 0xf400, SCREEN = 0xf800 };

struct outcome {
    double seconds;
    uint16_t registers[REGISTERS_COMPARED];
    uint8_t memory[I8086_MEMORY_SIZE];
};

static double cpu_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static void *or_exit(void *allocated)
{
    if (allocated == NULL) {
        perror("cpu_bench");
        exit(EXIT_FAILURE);
    }
    return allocated;
}

/* ---- Z80 ---- */

static uint8_t read_keyboard(void *context, uint16_t address)
{
    (void)context;
    return (uint8_t)address;
}

static void run_our_z80(struct outcome *outcome)
{
    struct z80 *cpu = or_exit(calloc(1, sizeof *cpu));
    cpu->bus.read = read_keyboard;
    z80_map(cpu, 0, Z80_MEMORY_SIZE, outcome->memory, outcome->memory);
    z80_map(cpu, KEYBOARD, SCREEN - KEYBOARD, NULL, NULL);
    z80_reset(cpu);
    z80_jump(cpu, WORKLOAD_ORIGIN);
    double start = cpu_seconds();
    while (!cpu->halted) {
        z80_run(cpu, cpu->clock + CLOCKS_A_SLICE);
    }
    outcome->seconds = cpu_seconds() - start;
    const uint16_t registers[] = {cpu->af, cpu->bc, cpu->de, cpu->hl, cpu->ix, cpu->sp};
    memcpy(outcome->registers, registers, sizeof registers);
    free(cpu);
}

static bool is_keyboard(uint16_t address)
{
    return address >= KEYBOARD && address < SCREEN;
}

static uint8_t peer_read(Z80EX_CONTEXT *cpu, uint16_t address, int fetching, void *memory)
{
    (void)fetching;
    return is_keyboard(address) ? read_keyboard(cpu, address) : ((uint8_t *)memory)[address];
}

static void peer_write(Z80EX_CONTEXT *cpu, uint16_t address, uint8_t value, void *memory)
{
    (void)cpu;
    if (!is_keyboard(address)) {
        ((uint8_t *)memory)[address] = value;
    }
}

static void peer_out(Z80EX_CONTEXT *cpu, uint16_t port, uint8_t value, void *context)
{
    (void)cpu;
    (void)port;
    (void)value;
    (void)context;
}

static void run_libz80ex(struct outcome *outcome)
{
    static const Z80_REG_T compared[] = {regAF, regBC, regDE, regHL, regIX, regSP};
    Z80EX_CONTEXT *cpu =
        or_exit(z80ex_create(peer_read, outcome->memory, peer_write, outcome->memory, NULL, NULL,
                             peer_out, NULL, NULL, NULL));
    z80ex_set_reg(cpu, regPC, WORKLOAD_ORIGIN);
    double start = cpu_seconds();
    while (!z80ex_doing_halt(cpu)) {
        for (int spent = 0; spent < CLOCKS_A_SLICE;) {
            spent += z80ex_step(cpu);
        }
    }
    outcome->seconds = cpu_seconds() - start;
    for (size_t i = 0; i < COUNT_OF(compared); i++) {
        outcome->registers[i] = z80ex_get_reg(cpu, compared[i]);
    }
    z80ex_destroy(cpu);
}

/* ---- 8086 ---- */

static void run_our_8086(struct outcome *outcome)
{
    struct i8086 *cpu = or_exit(calloc(1, sizeof *cpu));
    memcpy(cpu->memory, outcome->memory, sizeof cpu->memory);
    i8086_reset(cpu);
    i8086_jump(cpu, 0, WORKLOAD_ORIGIN);
    double start = cpu_seconds();
    while (!cpu->halted) {
        i8086_run(cpu, cpu->clock + CLOCKS_A_SLICE);
    }
    outcome->seconds = cpu_seconds() - start;
    const uint16_t registers[] = {cpu->ax, cpu->bx, cpu->cx, cpu->dx, cpu->si, cpu->di, cpu->sp};
    memcpy(outcome->registers, registers, sizeof registers);
    memcpy(outcome->memory, cpu->memory, sizeof cpu->memory);
    free(cpu);
}

/* Flat memory, which spares the peer its own permission checks and statistics. */
static unsigned peer_access(x86emu_t *cpu, uint32_t address, uint32_t *value, unsigned type)
{
    uint8_t *place = (uint8_t *)cpu->_private + address;
    bool is_word = (type & UINT8_MAX) == X86EMU_MEMIO_16;
    if ((type & ~UINT8_MAX) != X86EMU_MEMIO_W) {
        *value = is_word ? get_le16(place) : *place;
    } else if (is_word) {
        put_le16(place, *value);
    } else {
        *place = (uint8_t)*value;
    }
    return 0;
}

static void finish_with_libx86emu(x86emu_t *cpu, struct outcome *outcome)
{
    x86emu_set_seg_register(cpu, cpu->x86.R_CS_SEL, 0);
    cpu->x86.R_IP = WORKLOAD_ORIGIN;
    double start = cpu_seconds();
    x86emu_run(cpu, 0);
    outcome->seconds = cpu_seconds() - start;
    const uint16_t registers[] = {cpu->x86.R_AX, cpu->x86.R_BX, cpu->x86.R_CX, cpu->x86.R_DX,
                                  cpu->x86.R_SI, cpu->x86.R_DI, cpu->x86.R_SP};
    memcpy(outcome->registers, registers, sizeof registers);
    x86emu_done(cpu);
}

static void run_libx86emu(struct outcome *outcome)
{
    x86emu_t *cpu = or_exit(x86emu_new(X86EMU_PERM_RWX, 0));
    for (unsigned page = 0; page < I8086_MEMORY_SIZE; page += X86EMU_PAGE_SIZE) {
        x86emu_set_page(cpu, page, outcome->memory + page);
    }
    finish_with_libx86emu(cpu, outcome);
}

static void run_libx86emu_flat(struct outcome *outcome)
{
    x86emu_t *cpu = or_exit(x86emu_new(X86EMU_PERM_RWX, 0));
    cpu->_private = outcome->memory;
    x86emu_set_memio_handler(cpu, peer_access);
    finish_with_libx86emu(cpu, outcome);
}

/* ---- Comparing ---- */

static const struct contest {
    const char *name, *peer_name;
    const uint8_t *program;
    size_t program_size;
    void (*ours)(struct outcome *outcome);
    void (*peer)(struct outcome *outcome);
} contests[] = {
    {"Z80", "libz80ex", z80_workload, sizeof z80_workload, run_our_z80, run_libz80ex},
    {"8086", "libx86emu", i8086_workload, sizeof i8086_workload, run_our_8086, run_libx86emu},
    {"8086", "libx86emu, flat memory", i8086_workload, sizeof i8086_workload, run_our_8086,
     run_libx86emu_flat},
};

static struct outcome *run_side(const struct contest *contest, void (*side)(struct outcome *))
{
    struct outcome *outcome = or_exit(calloc(1, sizeof *outcome));
    memcpy(outcome->memory + WORKLOAD_ORIGIN, contest->program, contest->program_size);
    side(outcome);
    return outcome;
}

static int compare_times(const void *first, const void *second)
{
    double difference = *(const double *)first - *(const double *)second;
    return (difference > 0) - (difference < 0);
}

static double median(double *times)
{
    qsort(times, RUNS, sizeof *times, compare_times);
    return times[RUNS / 2];
}

static bool hold_contest(const struct contest *contest)
{
    double our_times[RUNS];
    double peer_times[RUNS];
    for (int run = 0; run < RUNS; run++) {
        struct outcome *ours = run_side(contest, contest->ours);
        struct outcome *peer = run_side(contest, contest->peer);
        our_times[run] = ours->seconds;
        peer_times[run] = peer->seconds;
        bool same = memcmp(ours->registers, peer->registers, sizeof ours->registers) == 0 &&
                    memcmp(ours->memory, peer->memory, sizeof ours->memory) == 0;
        free(ours);
        free(peer);
        if (!same) {
            fprintf(stderr, "cpu_bench: our %s and %s disagree\n", contest->name,
                    contest->peer_name);
            return false;
        }
    }
    double ours = median(our_times);
    double peer = median(peer_times);
    printf("%-4s  ours %6.1f ms  %-22s %6.1f ms  %4.1f times as fast\n", contest->name, ours * 1e3,
           contest->peer_name, peer * 1e3, peer / ours);
    return true;
}

int main(void)
{
    for (size_t i = 0; i < COUNT_OF(contests); i++) {
        if (!hold_contest(&contests[i])) {
            return EXIT_FAILURE;
        }
    }
    return EXIT_SUCCESS;
}
