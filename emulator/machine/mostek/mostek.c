/* A Mostek system of STD-bus boards: a Z80, 64K with a hole for the PROMs, a serial console, a
 * parallel printer and an FLP-80 with four 8-inch drives. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "emulator/guest/mos80.h"
#include "emulator/machine/machine.h"
#include "emulator/machine/mostek/firmware.h"
#include "fslib/base/error.h"

enum {
    CPU_HZ = 2500000,

    PROM_START = 0xE000,
    PROM_BYTES = 0x1000,
    PROM_RESET = 0xE000,
    PROM_PRINT_TEXT = 0xE3C7,
    PROM_DISK = 0xEC00,
    END_OF_TEXT = 0x03,
    WARM_START = 0x0000,

    PORT_PRINTER_DATA = 0xD0,
    PORT_PRINTER_LINES = 0xD2,
    PORT_CONSOLE_DATA = 0xDC,
    PORT_CONSOLE_STATUS = 0xDD,
    PRINTER_STROBE = 0x01, /* active low */
    PRINTER_SELECT = 0x11, /* sent at every start, and prints nothing */
    CONSOLE_HAS_KEY = 0x40,
    CONSOLE_CAN_SEND = 0x80,
    OPEN_BUS = 0xFF, /* also reads as "printer ready" and "clear to send" */
};

struct mostek {
    struct machine_parts parts;
    struct z80 cpu;
    struct flp80 board;
    struct mos80 guest;
    bool stopped;
    uint8_t console_data, printer_data;
    uint8_t memory[Z80_MEMORY_SIZE];
};

static uint8_t port_in(void *context, uint16_t address)
{
    struct mostek *machine = context;
    struct console *console = machine->parts.console;
    uint8_t port = (uint8_t)address;
    if (port >= FLP80_FIRST_PORT && port <= FLP80_LAST_PORT) {
        return flp80_read(&machine->board, port);
    }
    if (port == PORT_CONSOLE_STATUS) {
        return CONSOLE_CAN_SEND | (console_poll(console) ? CONSOLE_HAS_KEY : 0);
    }
    if (port == PORT_CONSOLE_DATA) {
        int key = console_take(console);
        machine->console_data = key < 0 ? machine->console_data : key;
        return machine->console_data;
    }
    return OPEN_BUS;
}

static void port_out(void *context, uint16_t address, uint8_t value)
{
    struct mostek *machine = context;
    uint8_t port = (uint8_t)address;
    if (port >= FLP80_FIRST_PORT && port <= FLP80_LAST_PORT) {
        flp80_write(&machine->board, port, value);
    } else if (port == PORT_CONSOLE_DATA) {
        console_put(machine->parts.console, value);
    } else if (port == PORT_PRINTER_DATA) {
        machine->printer_data = value;
    } else if (port == PORT_PRINTER_LINES && !(value & PRINTER_STROBE) &&
               machine->printer_data != PRINTER_SELECT) {
        console_print(machine->parts.console, machine->printer_data);
    }
}

static void print_text(struct mostek *machine)
{
    for (unsigned address = machine->cpu.hl;
         address < Z80_MEMORY_SIZE && machine->memory[address] != END_OF_TEXT; address++) {
        console_put(machine->parts.console, machine->memory[address]);
    }
}

static enum machine_state call_prom(struct mostek *machine, struct vfs_error *error)
{
    struct z80 *cpu = &machine->cpu;
    if (cpu->pc == PROM_RESET) {
        return MACHINE_REBOOT;
    }
    if (cpu->pc == PROM_DISK) {
        mostek_firmware_serve_disk(cpu, &machine->board);
        z80_return(cpu);
    } else if (cpu->pc == PROM_PRINT_TEXT) {
        print_text(machine);
        z80_return(cpu);
    } else if (machine->guest.recognised) {
        console_notice(machine->parts.console,
                       "the program was ended: it needs the DDT monitor PROM, at %04X", cpu->pc);
        z80_jump(cpu, WARM_START);
    } else {
        return FAIL(error, MACHINE_FAILED,
                    "its system needs the DDT monitor PROM, at %04X; give this disk as the second "
                    "drive, or try --builtin=mos80",
                    cpu->pc);
    }
    return MACHINE_RUNNING;
}

static enum machine_state run(void *context, uint64_t cycles, struct vfs_error *error)
{
    struct mostek *machine = context;
    struct z80 *cpu = &machine->cpu;
    uint64_t deadline = cpu->clock + cycles;
    enum machine_state state = MACHINE_RUNNING;
    machine->stopped = false;
    while (state == MACHINE_RUNNING && !machine->stopped &&
           z80_run(cpu, deadline) == Z80_STOP_WATCH) {
        if (cpu->pc >= PROM_START && cpu->pc < PROM_START + PROM_BYTES) {
            state = call_prom(machine, error);
        } else {
            mos80_arrive(&machine->guest);
        }
    }
    return cpu->halted ? MACHINE_HALTED : state;
}

static void stop(void *context)
{
    struct mostek *machine = context;
    machine->stopped = true;
    z80_stop(&machine->cpu);
}

static int reset(void *context, struct vfs_error *error)
{
    struct mostek *machine = context;
    struct z80 *cpu = &machine->cpu;
    *cpu = (struct z80){.clock = cpu->clock,
                        .bus = {.context = machine, .in = port_in, .out = port_out}};
    memset(machine->memory, 0, sizeof(machine->memory));
    z80_map(cpu, 0, Z80_MEMORY_SIZE, machine->memory, machine->memory);
    z80_map(cpu, PROM_START, PROM_BYTES, NULL, NULL);
    for (unsigned address = PROM_START; address < PROM_START + PROM_BYTES; address++) {
        z80_watch(cpu, address);
    }
    z80_reset(cpu);
    flp80_reset(&machine->board, machine->parts.clock, machine->parts.drives);
    mos80_start(&machine->guest, cpu, machine->parts.share, machine->parts.console);
    return mostek_firmware_boot(cpu, &machine->parts.drives[0], error);
}

static void *create(const struct machine_parts *parts)
{
    struct mostek *machine = calloc(1, sizeof(*machine));
    if (!machine) {
        return NULL;
    }
    machine->parts = *parts;
    parts->clock->cycles = &machine->cpu.clock;
    parts->clock->hz = CPU_HZ;
    console_use_serial_keys(parts->console, NULL);
    console_watch(parts->console, &machine->cpu, offsetof(struct z80, i));
    console_watch(parts->console, machine->memory, sizeof(machine->memory));
    return machine;
}

const struct machine_type mostek_machine = {
    .name = "mostek",
    .create = create,
    .reset = reset,
    .run = run,
    .stop = stop,
    .destroy = free,
};
