#include "emulator/machine/x86.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/base/error.h"

static enum i8086_stop step(struct x86 *x86, uint64_t deadline)
{
    struct i8086 *cpu = x86->cpu;
    enum i8086_stop stop = i8086_run(cpu, deadline);
    cpu->clock += stop == I8086_STOP_WATCH; /* so that a loop of traps alone still ends the slice */
    if (stop == I8086_STOP_VECTOR) {
        uint8_t vector = cpu->stop_vector;
        if (!x86->calls.system && !x86->calls.on_errand) {
            x86->wiring.recognise(x86, vector);
        }
        i8086_interrupt(cpu, vector);
    } else if (stop == I8086_STOP_WATCH) {
        uint32_t address = i8086_pc(cpu);
        calls86_arrive(&x86->calls);
        if (x86->wiring.serve && i8086_pc(cpu) == address) {
            x86->wiring.serve(x86);
        }
    }
    return stop;
}

static enum i8086_stop step_errand(void *machine, uint64_t deadline)
{
    struct x86 *x86 = machine;
    struct clock *clock = x86->parts.clock;
    clock_fire_due(clock);
    uint64_t until_timer = clock_next(clock) - clock_now(clock);
    uint64_t until_deadline = deadline - x86->cpu->clock;
    uint64_t cycles = until_timer < until_deadline ? until_timer : until_deadline;
    /* The errand is a slice of its own, which a timer that the driver starts must end. */
    uint64_t outer_end = clock->slice_end;
    clock->slice_end = clock_now(clock) + cycles;
    enum i8086_stop stop = step(x86, x86->cpu->clock + cycles);
    clock->slice_end = outer_end;
    return stop;
}

void *x86_create(size_t size, const struct machine_parts *parts, const struct x86_wiring *wiring)
{
    struct x86 *x86 = calloc(1, size);
    struct i8086 *cpu = calloc(1, sizeof *cpu);
    if (!x86 || !cpu) {
        free(x86);
        free(cpu);
        return NULL;
    }
    x86->parts = *parts;
    x86->wiring = *wiring;
    x86->cpu = cpu;
    x86->calls =
        (struct calls86){.cpu = cpu, .share = parts->share, .step = step_errand, .machine = x86};
    cpu->bus = wiring->bus;
    cpu->bus.context = x86;
    parts->clock->cycles = &cpu->clock;
    parts->clock->hz = wiring->hz;
    console_watch(parts->console, cpu->memory, wiring->ram_bytes);
    console_watch(parts->console, cpu, offsetof(struct i8086, flags));
    return x86;
}

void x86_reset(struct x86 *x86)
{
    struct i8086 *cpu = x86->cpu;
    /* Before the first run it is all zero, and pages that stay untouched cost nothing. */
    if (cpu->clock) {
        memset(cpu->memory, 0, sizeof cpu->memory);
    }
    i8086_reset(cpu);
    i8086_set_irq(cpu, false, 0);
    cpu->rom_start = x86->wiring.ram_bytes;
    calls86_detach(&x86->calls);
}

enum machine_state x86_run(void *machine, uint64_t cycles, struct vfs_error *error)
{
    (void)error;
    struct x86 *x86 = machine;
    struct i8086 *cpu = x86->cpu;
    uint64_t deadline = cpu->clock + cycles;
    x86->stopped = false;
    x86->state = MACHINE_RUNNING;
    while (!x86->stopped && cpu->clock < deadline) {
        step(x86, deadline);
    }
    bool wakes = cpu->irq && (cpu->flags & I8086_INTERRUPTS);
    return x86->state == MACHINE_RUNNING && cpu->halted && !wakes ? MACHINE_HALTED : x86->state;
}

void x86_stop(void *machine)
{
    struct x86 *x86 = machine;
    x86->stopped = true;
    i8086_stop(x86->cpu);
}

void x86_destroy(void *machine)
{
    struct x86 *x86 = machine;
    free(x86->cpu);
    free(x86);
}

bool x86_poll(struct x86 *x86)
{
    enum { POLLS_OF_A_WAIT = 1000 };
    if (!x86->calls.on_errand) {
        return console_poll(x86->parts.console);
    }
    x86->calls.errand_failed |= ++x86->calls.errand_polls > POLLS_OF_A_WAIT;
    return false;
}

bool x86_await(struct x86 *x86)
{
    if (!x86->calls.on_errand) {
        return console_await(x86->parts.console);
    }
    x86->calls.errand_failed = true;
    return false;
}

int x86_read_sector(struct x86 *x86, struct drive *drive, struct vfs_place place, uint32_t address,
                    size_t size)
{
    uint8_t data[DRIVE_MAX_SECTOR];
    int result = drive_read(drive, place, data, sizeof data);
    if (result < 0) {
        return result;
    }
    for (size_t i = 0; i < min_size(size, min_size(result, sizeof data)); i++) {
        uint32_t target = (address + i) % I8086_MEMORY_SIZE;
        i8086_write(x86->cpu, target >> 4, target & 0x0F, data[i]);
    }
    calls86_note_read(&x86->calls, drive->number);
    return result;
}

int x86_write_sector(struct x86 *x86, struct drive *drive, struct vfs_place place, uint32_t address,
                     size_t size)
{
    uint8_t data[DRIVE_MAX_SECTOR];
    size = min_size(size, sizeof data);
    for (size_t i = 0; i < size; i++) {
        data[i] = x86->cpu->memory[(address + i) % I8086_MEMORY_SIZE];
    }
    return drive_write(drive, place, data, size);
}

int x86_boot_sector(struct drive *drive, uint8_t data[DRIVE_MAX_SECTOR], struct vfs_error *error)
{
    int size = drive_read(drive, (struct vfs_place){.id = 1}, data, DRIVE_MAX_SECTOR);
    if (size <= 0) {
        return FAIL(error, -ENOEXEC, "its boot sector cannot be read; boot another disk");
    }
    return (int)min_size(size, DRIVE_MAX_SECTOR);
}
