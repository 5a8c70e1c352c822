#include "emulator/guest/calls/calls86.h"

#include <ctype.h>
#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"

enum {
    VECTOR_BYTES = 4,
    FRAME_BYTES = 6,
    BLOCK_BYTES = 40,
    BLOCK_NAME = 1,
    ERRAND_STACK = 0x400,
    ERRAND_CYCLES = 100000000, /* many times what logging in the largest directory takes */
};

struct far_pointer calls86_pointer_at(const struct i8086 *cpu, uint16_t segment, uint16_t offset)
{
    return (struct far_pointer){.offset = i8086_read16(cpu, segment, offset),
                                .segment = i8086_read16(cpu, segment, offset + 2)};
}

struct far_pointer calls86_vector(const struct i8086 *cpu, uint8_t vector)
{
    return calls86_pointer_at(cpu, 0, vector * VECTOR_BYTES);
}

/* ---- Traps ---- */

void calls86_clear_trap(struct calls86 *calls, unsigned trap)
{
    if (calls->traps_set >> trap & 1) {
        i8086_unwatch(calls->cpu, calls->traps[trap]);
        calls->traps_set &= ~(1U << trap);
    }
}

void calls86_set_trap(struct calls86 *calls, unsigned trap, struct far_pointer place)
{
    calls86_clear_trap(calls, trap);
    calls->traps[trap] = i8086_linear(place.segment, place.offset);
    calls->traps_set |= 1U << trap;
    i8086_watch(calls->cpu, calls->traps[trap]);
}

bool calls86_at(const struct calls86 *calls, unsigned trap)
{
    return (calls->traps_set >> trap & 1) && calls->traps[trap] == i8086_pc(calls->cpu);
}

/* ---- The system ---- */

static void read_signature(const struct calls86 *calls, uint8_t *signature)
{
    for (unsigned i = 0; i < CALLS86_SIGNATURE_BYTES; i++) {
        signature[i] = i8086_read(calls->cpu, calls->entry.segment, calls->entry.offset + i);
    }
}

void calls86_attach(struct calls86 *calls, const struct calls86_system *system, void *context,
                    struct far_pointer entry)
{
    calls->system = system;
    calls->context = context;
    calls->entry = entry;
    read_signature(calls, calls->signature);
    calls86_set_trap(calls, CALLS86_ENTRY, entry);
    share_attach(calls->share, &system->share, context);
}

void calls86_detach(struct calls86 *calls)
{
    for (unsigned trap = 0; trap < CALLS86_TRAPS; trap++) {
        calls86_clear_trap(calls, trap);
    }
    calls->system = NULL;
    calls->entry = (struct far_pointer){0};
    calls->entered = false;
    calls->learning = -1;
    memset(calls->drives_of, 0, sizeof calls->drives_of);
}

static bool system_is_overwritten(const struct calls86 *calls)
{
    uint8_t signature[CALLS86_SIGNATURE_BYTES];
    read_signature(calls, signature);
    return memcmp(signature, calls->signature, sizeof signature) != 0;
}

unsigned calls86_drives(const struct calls86 *calls, unsigned letter)
{
    bool known = letter < CALLS86_LETTERS && calls->drives_of[letter];
    return known ? calls->drives_of[letter] : SHARE_ALL_DRIVES;
}

void calls86_note_read(struct calls86 *calls, unsigned drive)
{
    if (calls->learning >= 0 && !calls->on_errand) {
        calls->drives_of[calls->learning] = 1U << drive;
    }
}

/* ---- Calls ---- */

void calls86_name_file(const struct calls86 *calls, struct share_call *call, uint16_t offset,
                       unsigned user)
{
    const struct i8086 *cpu = calls->cpu;
    uint8_t name[CALLS86_NAME_BYTES];
    for (unsigned i = 0; i < sizeof name; i++) {
        name[i] = toupper(toascii(i8086_read(cpu, cpu->ds, offset + BLOCK_NAME + i)));
    }
    call->block = i8086_linear(cpu->ds, offset);
    vfs_path_of(user, name, call->path);
}

static void forget_call(struct calls86 *calls)
{
    calls86_clear_trap(calls, CALLS86_RETURN);
    calls->entered = false;
    calls->learning = -1;
}

void calls86_abandon(struct calls86 *calls)
{
    if (calls->entered) {
        forget_call(calls);
        share_abandon_calls(calls->share);
    }
}

void calls86_end_program(struct calls86 *calls)
{
    forget_call(calls);
    share_program_end(calls->share);
}

int calls86_enter(struct calls86 *calls, struct share_call *call, struct far_pointer back,
                  int learn)
{
    struct i8086 *cpu = calls->cpu;
    calls86_abandon(calls);
    call->return_address = i8086_linear(back.segment, back.offset);
    call->stack = i8086_linear(cpu->ss, cpu->sp + FRAME_BYTES);
    /* What the call means was worked out from the errands' answers. */
    bool is_guess = calls->unanswered && !call->cannot_fail;
    int result = is_guess ? -ESTALE : share_enter(calls->share, call);
    if (result == -ESTALE) {
        calls->system->fail(calls->context, call);
    } else if (result < 0) {
        i8086_jump(cpu, cpu->cs, cpu->ip);
    } else {
        calls->entered = true;
        calls86_set_trap(calls, CALLS86_RETURN, back);
        if (learn >= 0 && learn < CALLS86_LETTERS && !calls->drives_of[learn]) {
            calls->learning = learn;
        }
    }
    return result;
}

static void leave(struct calls86 *calls)
{
    const struct i8086 *cpu = calls->cpu;
    struct share_call *entered =
        share_returning(calls->share, i8086_pc(cpu), i8086_linear(cpu->ss, cpu->sp));
    if (!entered) {
        return;
    }
    if (calls->learning >= 0 && entered->action >= SHARE_OPEN) {
        entered->drives = calls86_drives(calls, calls->learning);
    }
    bool succeeded = calls->system->returned(calls->context, entered);
    struct share_call call = *entered;
    forget_call(calls);
    if (share_leave(calls->share, succeeded) < 0) {
        calls->system->fail(calls->context, &call);
    }
}

void calls86_arrive(struct calls86 *calls)
{
    if (!calls->system) {
        return;
    }
    if (system_is_overwritten(calls)) {
        calls86_abandon(calls);
        calls86_detach(calls);
        share_attach(calls->share, NULL, NULL);
        return;
    }
    if (calls86_at(calls, CALLS86_RETURN) && !calls->on_errand) {
        leave(calls);
    }
    calls->unanswered &= calls->on_errand;
    calls->system->arrive(calls->context);
}

/* ---- Errands ---- */

void calls86_errand_block(struct calls86 *calls, struct errand *errand, unsigned letter,
                          const char name[CALLS86_NAME_BYTES])
{
    errand->ds = CALLS86_ERRAND_SEGMENT;
    errand->dx = CALLS86_ERRAND_BLOCK;
    uint8_t *block = calls->cpu->memory + i8086_linear(errand->ds, errand->dx);
    memset(block, 0, BLOCK_BYTES);
    block[0] = letter + 1;
    memcpy(block + BLOCK_NAME, name, CALLS86_NAME_BYTES);
}

struct saved_cpu {
    uint16_t words[8], segments[4];
    uint16_t ip, flags;
    uint32_t rom_start;
};

static void run_errand(struct calls86 *calls)
{
    struct i8086 *cpu = calls->cpu;
    uint64_t deadline = cpu->clock + ERRAND_CYCLES;
    while (calls->step(calls->machine, deadline) != I8086_STOP_WATCH ||
           !calls86_at(calls, CALLS86_ERRAND_END)) {
        if (calls->errand_failed || cpu->clock >= deadline) {
            /* Ending at a trap too, the CPU resumes the same way after either outcome. */
            calls->errand_failed = true;
            cpu->flags &= ~(I8086_INTERRUPTS | I8086_TRAP);
            i8086_jump(cpu, CALLS86_ERRAND_SEGMENT, 0);
            deadline = cpu->clock + 1;
        }
    }
}

bool calls86_errand(struct calls86 *calls, struct errand *errand)
{
    struct i8086 *cpu = calls->cpu;
    struct saved_cpu saved = {.ip = cpu->ip, .flags = cpu->flags, .rom_start = cpu->rom_start};
    memcpy(saved.words, cpu->words, sizeof saved.words);
    memcpy(saved.segments, cpu->segments, sizeof saved.segments);

    cpu->rom_start = 0;
    cpu->ax = errand->ax;
    cpu->bx = errand->bx;
    cpu->cx = errand->cx;
    cpu->dx = errand->dx;
    cpu->ds = errand->ds;
    cpu->es = errand->es;
    cpu->ss = CALLS86_ERRAND_SEGMENT;
    cpu->sp = ERRAND_STACK;
    cpu->flags &= ~(I8086_INTERRUPTS | I8086_TRAP);
    i8086_push(cpu, cpu->flags);
    i8086_push(cpu, CALLS86_ERRAND_SEGMENT);
    i8086_push(cpu, 0);
    i8086_jump(cpu, calls->entry.segment, calls->entry.offset);

    calls86_set_trap(calls, CALLS86_ERRAND_END, (struct far_pointer){0, CALLS86_ERRAND_SEGMENT});
    calls->on_errand = true;
    calls->errand_failed = false;
    calls->errand_polls = 0;
    run_errand(calls);
    calls->on_errand = false;
    calls86_clear_trap(calls, CALLS86_ERRAND_END);
    *errand = (struct errand){cpu->ax, cpu->bx, cpu->cx, cpu->dx, cpu->ds, cpu->es};

    memcpy(cpu->words, saved.words, sizeof saved.words);
    memcpy(cpu->segments, saved.segments, sizeof saved.segments);
    cpu->ip = saved.ip;
    cpu->flags = saved.flags;
    cpu->rom_start = saved.rom_start;
    calls->unanswered |= calls->errand_failed;
    return !calls->errand_failed;
}

void calls86_print_line(struct calls86 *calls, struct errand print, const char *text)
{
    const char *const parts[] = {"\r\n", text, "\r\n"};
    for (size_t part = 0; part < COUNT_OF(parts); part++) {
        for (const char *next = parts[part]; *next != '\0'; next++) {
            struct errand errand = print;
            errand.dx = (uint8_t)*next;
            calls86_errand(calls, &errand);
        }
    }
}
