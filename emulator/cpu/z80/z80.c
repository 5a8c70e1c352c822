/* The Z80 as its host sees it: the map, and all that happens between instructions. */
#include "emulator/cpu/z80/z80.h"

#include <assert.h>

#include "emulator/cpu/watch.h"
#include "emulator/cpu/z80/core.h"

enum { NMI_ADDRESS = 0x66, MODE_1_ADDRESS = 0x38, LONGEST_INSTRUCTION = 4 };

/* T-states. A halted CPU goes on fetching, for the sake of memory refresh. */
enum { TIME_NMI = 11, TIME_IRQ = 13, TIME_VECTORED_IRQ = 19, TIME_HALTED_FETCH = 4 };

void z80_reset(struct z80 *cpu)
{
    cpu->af = UINT16_MAX;
    cpu->sp = UINT16_MAX;
    cpu->i = 0;
    cpu->r = 0;
    cpu->interrupt_mode = 0;
    cpu->iff1 = false;
    cpu->iff2 = false;
    cpu->nmi = false;
    z80_jump(cpu, 0);
}

/* ---- Memory ---- */

static bool continues_flat(const struct z80 *cpu, size_t address)
{
    const uint8_t *page = cpu->write_pages[address / Z80_PAGE_SIZE];
    return page != NULL && page == cpu->read_pages[address / Z80_PAGE_SIZE] &&
           (uintptr_t)page - (uintptr_t)cpu->flat == address;
}

/* The map is as it was below `changed`. */
static void measure_flat(struct z80 *cpu, size_t changed)
{
    size_t size = changed < cpu->flat_size ? changed : cpu->flat_size;
    cpu->flat = cpu->write_pages[0];
    while (size < Z80_MEMORY_SIZE && continues_flat(cpu, size)) {
        size += Z80_PAGE_SIZE;
    }
    cpu->flat_size = size;
    cpu->flat_starts = size > 0 ? size - LONGEST_INSTRUCTION + 1 : 0;
}

void z80_map(struct z80 *cpu, uint16_t address, size_t size, const uint8_t *read, uint8_t *write)
{
    assert(address % Z80_PAGE_SIZE == 0 && size % Z80_PAGE_SIZE == 0);
    assert(address + size <= Z80_MEMORY_SIZE);
    for (size_t offset = 0; offset < size; offset += Z80_PAGE_SIZE) {
        size_t page = (address + offset) / Z80_PAGE_SIZE;
        cpu->read_pages[page] = read ? read + offset : NULL;
        cpu->write_pages[page] = write ? write + offset : NULL;
    }
    measure_flat(cpu, address);
}

uint8_t z80_read(const struct z80 *cpu, uint16_t address)
{
    const uint8_t *page = cpu->read_pages[address / Z80_PAGE_SIZE];
    if (page) {
        return page[address % Z80_PAGE_SIZE];
    }
    return cpu->bus.read ? cpu->bus.read(cpu->bus.context, address) : FLOATING_BUS;
}

uint16_t z80_read16(const struct z80 *cpu, uint16_t address)
{
    uint8_t low = z80_read(cpu, address);
    return low | z80_read(cpu, address + 1) << 8;
}

void z80_write(struct z80 *cpu, uint16_t address, uint8_t value)
{
    uint8_t *page = cpu->write_pages[address / Z80_PAGE_SIZE];
    if (page) {
        page[address % Z80_PAGE_SIZE] = value;
    } else if (cpu->bus.write) {
        cpu->bus.write(cpu->bus.context, address, value);
    }
}

void z80_write16(struct z80 *cpu, uint16_t address, uint16_t value)
{
    z80_write(cpu, address, value);
    z80_write(cpu, address + 1, value >> 8);
}

uint8_t z80_read_bus(struct z80 *cpu, uint16_t address)
{
    clock_from_ticks(cpu);
    uint8_t value = z80_read(cpu, address);
    ticks_from_clock(cpu);
    return value;
}

void z80_write_bus(struct z80 *cpu, uint16_t address, uint8_t value)
{
    clock_from_ticks(cpu);
    z80_write(cpu, address, value);
    ticks_from_clock(cpu);
}

/* ---- The host in the guest's place ---- */

void z80_push(struct z80 *cpu, uint16_t value)
{
    cpu->sp -= 2;
    z80_write16(cpu, cpu->sp, value);
}

uint16_t z80_pop(struct z80 *cpu)
{
    cpu->sp += 2;
    return z80_read16(cpu, cpu->sp - 2);
}

void z80_jump(struct z80 *cpu, uint16_t address)
{
    cpu->pc = address;
    cpu->arrived = true;
    cpu->halted = false;
    cpu->uninterruptible = false;
    cpu->after_ei = false;
    cpu->after_iff_read = false;
}

void z80_call(struct z80 *cpu, uint16_t address)
{
    z80_push(cpu, cpu->pc);
    z80_jump(cpu, address);
}

void z80_return(struct z80 *cpu)
{
    z80_jump(cpu, z80_pop(cpu));
}

void z80_watch(struct z80 *cpu, uint16_t address)
{
    add_watch(&cpu->watches[address]);
}

void z80_unwatch(struct z80 *cpu, uint16_t address)
{
    remove_watch(&cpu->watches[address]);
}

/* ---- Interrupts ---- */

void z80_set_irq(struct z80 *cpu, bool raised)
{
    cpu->irq = raised;
    cpu->pause_at = 0;
}

void z80_nmi(struct z80 *cpu)
{
    cpu->nmi = true;
    cpu->pause_at = 0;
}

static void accept_nmi(struct z80 *cpu)
{
    cpu->nmi = false;
    cpu->clock += TIME_NMI;
    z80_call(cpu, NMI_ADDRESS);
}

static void accept_irq(struct z80 *cpu)
{
    cpu->iff2 = false;
    if (cpu->after_iff_read) {
        cpu->f &= ~Z80_PARITY;
    }
    uint8_t data = cpu->bus.acknowledge ? cpu->bus.acknowledge(cpu->bus.context) : FLOATING_BUS;
    z80_push(cpu, cpu->pc);
    if (cpu->interrupt_mode == 2) {
        cpu->clock += TIME_VECTORED_IRQ;
        z80_jump(cpu, z80_read16(cpu, cpu->i << 8 | data));
    } else {
        cpu->clock += TIME_IRQ;
        z80_jump(cpu, cpu->interrupt_mode == 1 ? MODE_1_ADDRESS : restart_address(data));
    }
}

/* Returns whether there was one to accept. */
static bool accept_interrupt(struct z80 *cpu)
{
    bool irq_due = cpu->irq && cpu->iff1 && !cpu->after_ei;
    if (cpu->uninterruptible || !(cpu->nmi || irq_due)) {
        return false;
    }
    cpu->iff1 = false;
    if (cpu->nmi) {
        accept_nmi(cpu);
    } else {
        accept_irq(cpu);
    }
    cpu->fetches++;
    cpu->wz = cpu->pc;
    cpu->q = 0;
    return true;
}

/* ---- Running ---- */

void z80_stop(struct z80 *cpu)
{
    cpu->stop_requested = true;
    cpu->pause_at = 0;
}

static void run_instructions(struct z80 *cpu)
{
    /* An interrupt that was held back gets its turn after one instruction. */
    bool held_back = cpu->nmi || (cpu->irq && cpu->iff1);
    cpu->pause_at = held_back ? 0 : cpu->deadline;
    cpu->uninterruptible = false;
    cpu->after_ei = false;
    cpu->after_iff_read = false;
    ticks_from_clock(cpu);
    z80_execute_until_pause(cpu);
    clock_from_ticks(cpu);
}

/* Does the next thing that is due. After it, `arrived` is set only if a watch should be tested. */
static void advance(struct z80 *cpu)
{
    if (accept_interrupt(cpu) || cpu->arrived) {
        return;
    }
    if (cpu->halted) {
        cpu->fetches += cpu->deadline / TIME_HALTED_FETCH - cpu->clock / TIME_HALTED_FETCH;
        cpu->clock = cpu->deadline;
    } else {
        run_instructions(cpu);
    }
}

static enum z80_stop run_to_stop(struct z80 *cpu)
{
    while (cpu->clock < cpu->deadline) {
        advance(cpu);
        if (cpu->stop_requested) {
            return Z80_STOP_REQUESTED;
        }
        bool at_watch = cpu->arrived && cpu->watches[cpu->pc];
        cpu->arrived = false;
        if (at_watch) {
            cpu->uninterruptible = true;
            return Z80_STOP_WATCH;
        }
    }
    return Z80_STOP_DEADLINE;
}

enum z80_stop z80_run(struct z80 *cpu, uint64_t deadline)
{
    cpu->deadline = deadline;
    cpu->stop_requested = false;
    enum z80_stop stop = run_to_stop(cpu);
    update_r(cpu, cpu->fetches);
    cpu->fetches = 0;
    return stop;
}
