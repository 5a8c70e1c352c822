/* The 8086 as its host sees it: memory, ports, and all that happens between instructions. */
#include "emulator/cpu/i8086/i8086.h"

#include <string.h>

#include "emulator/cpu/i8086/alu.h"
#include "emulator/cpu/watch.h"

enum { RESET_SEGMENT = 0xffff, VECTOR_SIZE = 4 };
enum { CLOCKS_INTERRUPT = 50, CLOCKS_ACKNOWLEDGE = 11 };

void i8086_reset(struct i8086 *cpu)
{
    memset(cpu->segments, 0, sizeof cpu->segments);
    cpu->flags = FLAGS_ALWAYS_SET;
    cpu->trap_due = false;
    i8086_jump(cpu, RESET_SEGMENT, 0);
}

/* ---- Memory and ports ---- */

uint8_t i8086_read(const struct i8086 *cpu, uint16_t segment, uint16_t offset)
{
    return load(cpu, BYTE, segment, offset);
}

uint16_t i8086_read16(const struct i8086 *cpu, uint16_t segment, uint16_t offset)
{
    return load(cpu, WORD, segment, offset);
}

void i8086_write(struct i8086 *cpu, uint16_t segment, uint16_t offset, uint8_t value)
{
    store(cpu, BYTE, segment, offset, value);
}

void i8086_write16(struct i8086 *cpu, uint16_t segment, uint16_t offset, uint16_t value)
{
    store(cpu, WORD, segment, offset, value);
}

uint16_t i8086_port_in(struct i8086 *cpu, enum width width, uint16_t port)
{
    if (cpu->bus.in == NULL) {
        return all_ones(width);
    }
    uint8_t low = cpu->bus.in(cpu->bus.context, port);
    return width == WORD ? low | cpu->bus.in(cpu->bus.context, port + 1) << 8 : low;
}

void i8086_port_out(struct i8086 *cpu, enum width width, uint16_t port, uint16_t value)
{
    if (cpu->bus.out == NULL) {
        return;
    }
    cpu->bus.out(cpu->bus.context, port, value);
    if (width == WORD) {
        cpu->bus.out(cpu->bus.context, port + 1, value >> 8);
    }
}

/* ---- The host in the guest's place ---- */

void i8086_push(struct i8086 *cpu, uint16_t value)
{
    push(cpu, value);
}

void i8086_jump(struct i8086 *cpu, uint16_t segment, uint16_t offset)
{
    cpu->cs = segment;
    cpu->ip = offset;
    cpu->arrived = true;
    cpu->halted = false;
    cpu->uninterruptible = false;
    cpu->after_sti = false;
}

void i8086_far_call(struct i8086 *cpu, uint16_t segment, uint16_t offset)
{
    push(cpu, cpu->cs);
    push(cpu, cpu->ip);
    i8086_jump(cpu, segment, offset);
}

void i8086_near_return(struct i8086 *cpu)
{
    i8086_jump(cpu, cpu->cs, pop(cpu));
}

void i8086_far_return(struct i8086 *cpu)
{
    uint16_t offset = pop(cpu);
    i8086_jump(cpu, pop(cpu), offset);
}

void i8086_interrupt(struct i8086 *cpu, uint8_t vector)
{
    uint16_t offset = load(cpu, WORD, 0, vector * VECTOR_SIZE);
    uint16_t segment = load(cpu, WORD, 0, vector * VECTOR_SIZE + 2);
    push(cpu, cpu->flags | FLAGS_ALWAYS_SET);
    cpu->flags &= ~(I8086_INTERRUPTS | I8086_TRAP);
    i8086_far_call(cpu, segment, offset);
}

void i8086_interrupt_return(struct i8086 *cpu)
{
    i8086_far_return(cpu);
    set_flags(cpu, pop(cpu));
    cpu->flags = get_flags(cpu);
}

void i8086_watch(struct i8086 *cpu, uint32_t linear)
{
    add_watch(&cpu->watches[linear % I8086_MEMORY_SIZE]);
    i8086_bar_blocks(cpu, linear);
}

void i8086_unwatch(struct i8086 *cpu, uint32_t linear)
{
    remove_watch(&cpu->watches[linear % I8086_MEMORY_SIZE]);
}

void i8086_watch_vector(struct i8086 *cpu, uint8_t vector)
{
    add_watch(&cpu->vector_watches[vector]);
}

/* ---- Interrupts ---- */

void i8086_set_irq(struct i8086 *cpu, bool raised, uint8_t vector)
{
    cpu->irq = raised;
    cpu->irq_vector = vector;
    pause_loop(cpu);
}

/* i8086_interrupt for use during a run, when `flags` is not up to date. */
void i8086_enter_interrupt(struct i8086 *cpu, uint8_t vector)
{
    cpu->clock += CLOCKS_INTERRUPT;
    cpu->flags = get_flags(cpu);
    i8086_interrupt(cpu, vector);
    pause_loop(cpu);
}

static bool irq_allowed(const struct i8086 *cpu)
{
    return cpu->irq && (cpu->flags & I8086_INTERRUPTS);
}

static void accept_irq(struct i8086 *cpu)
{
    uint8_t vector = cpu->irq_vector;
    cpu->irq = false;
    cpu->clock += CLOCKS_ACKNOWLEDGE;
    i8086_enter_interrupt(cpu, vector);
    if (cpu->bus.acknowledge) {
        cpu->bus.acknowledge(cpu->bus.context, vector);
    }
}

/* Returns whether there was one to accept. The trap is entered last, so its handler runs first. */
static bool accept_interrupt(struct i8086 *cpu)
{
    if (cpu->uninterruptible) {
        return false;
    }
    if (irq_allowed(cpu) && !cpu->after_sti) {
        accept_irq(cpu);
    } else if (cpu->trap_due) {
        cpu->trap_due = false;
        i8086_enter_interrupt(cpu, VECTOR_TRAP);
    } else {
        return false;
    }
    return true;
}

/* ---- Running ---- */

void i8086_stop(struct i8086 *cpu)
{
    cpu->stop = I8086_STOP_REQUESTED;
    pause_loop(cpu);
}

static void run_instructions(struct i8086 *cpu)
{
    /* The trap, or an interrupt that was held back, gets its turn after one instruction. */
    cpu->trap_due = cpu->flags & I8086_TRAP;
    cpu->pause_at = cpu->trap_due || irq_allowed(cpu) ? 0 : cpu->deadline;
    cpu->uninterruptible = false;
    cpu->after_sti = false;
    i8086_execute_until_pause(cpu);
}

/* Does the next thing that is due. After it, `arrived` is set only if a watch should be tested. */
static void advance(struct i8086 *cpu)
{
    if (accept_interrupt(cpu) || cpu->arrived) {
        return;
    }
    if (cpu->halted) {
        cpu->clock = cpu->deadline;
    } else {
        run_instructions(cpu);
    }
}

enum i8086_stop i8086_run(struct i8086 *cpu, uint64_t deadline)
{
    cpu->deadline = deadline;
    cpu->stop = I8086_STOP_DEADLINE;
    set_flags(cpu, cpu->flags);
    while (cpu->stop == I8086_STOP_DEADLINE && cpu->clock < cpu->deadline) {
        advance(cpu);
        if (cpu->stop != I8086_STOP_DEADLINE) {
            break;
        }
        /* A trap goes first: its handler will return to the watch. */
        if (cpu->arrived && cpu->watches[i8086_pc(cpu)] && !cpu->trap_due) {
            cpu->uninterruptible = true;
            cpu->stop = I8086_STOP_WATCH;
        }
        cpu->arrived = false;
    }
    cpu->flags = get_flags(cpu);
    return cpu->stop;
}
