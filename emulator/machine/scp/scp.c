/* Seattle Computer Products' S-100 system: an 8086, the CPU Support Card with the console, the
 * clock and the interrupt controllers, a Multiport serial card, and a floppy board. */
#include <string.h>

#include "emulator/device/am9513.h"
#include "emulator/device/i8259.h"
#include "emulator/guest/dos86.h"
#include "emulator/machine/scp/floppy.h"

enum port {
    SERIAL_PRINTER_DATA = 0x10,
    SERIAL_PRINTER_STATUS = 0x11,
    SERIAL_AUXILIARY_DATA = 0x12,
    SERIAL_AUXILIARY_STATUS = 0x13,
    MASTER_COMMAND = 0xF0,
    MASTER_MASK = 0xF1,
    SLAVE_COMMAND = 0xF2,
    SLAVE_MASK = 0xF3,
    TIMER_DATA = 0xF4,
    TIMER_COMMAND = 0xF5,
    CONSOLE_DATA = 0xF6,
    CONSOLE_STATUS = 0xF7,
    PARALLEL_DATA = 0xFC,
    PARALLEL_STATUS = 0xFD,
};

enum {
    HZ = 8000000,
    RAM_BYTES = 512 * 1024,
    BOOT_ADDRESS = 0x200,

    CAN_SEND = 0x01,
    HAS_BYTE = 0x02,
    CAN_PRINT = 0x04, /* as a Centronics cable is wired */
    END_OF_FILE = 0x1A,

    MASTER_BASE = 0x10,
    SLAVE_BASE = 0x18,
    SLAVE_LINE = 1,
    CONSOLE_LINE = 1,
};

/* The line editor's template keys, where a PC has them. */
static const struct console_binding editing_keys[] = {
    {CONSOLE_LEFT, "\b"},
    {CONSOLE_RIGHT, "\033S"},
    {CONSOLE_UP, "\033U"},
    {CONSOLE_DOWN, "\033U"},
    {CONSOLE_INSERT, "\033P"},
    {CONSOLE_DELETE, "\033V"},
    {CONSOLE_F1, "\033S"},
    {CONSOLE_F1 + 1, "\033T"},
    {CONSOLE_F1 + 2, "\033U"},
    {CONSOLE_F1 + 3, "\033W"},
    {0},
};

struct scp {
    struct x86 x86;
    struct scp_floppy floppy;
    struct am9513 timer;
    struct i8259 master, slave;
    struct dos86 dos;
    uint8_t last_key;
    bool polled; /* in this slice */
};

/* ---- The console's interrupt ---- */

/* The monitor ROM leaves the line unmasked, with a handler of its own. We have none to offer. */
static bool keys_interrupt(const struct scp *scp)
{
    struct far_pointer handler = calls86_vector(scp->x86.cpu, scp->slave.base + CONSOLE_LINE);
    return !(scp->slave.mask >> CONSOLE_LINE & 1) && (handler.segment || handler.offset);
}

static void update_interrupts(struct scp *scp)
{
    bool has_key = !scp->x86.calls.on_errand && console_peek(scp->x86.parts.console) >= 0;
    i8259_set_line(&scp->slave, CONSOLE_LINE, has_key && keys_interrupt(scp));
    int line = i8259_pending(&scp->slave);
    i8259_set_line(&scp->master, SLAVE_LINE, line >= 0);
    i8086_set_irq(scp->x86.cpu, i8259_pending(&scp->master) >= 0, scp->slave.base + line);
}

static void acknowledge(void *context, uint8_t vector)
{
    (void)vector;
    struct scp *scp = context;
    i8259_acknowledge(&scp->master);
    i8259_acknowledge(&scp->slave);
}

static bool poll_console(struct scp *scp)
{
    bool has_key = x86_poll(&scp->x86);
    scp->polled = true;
    update_interrupts(scp);
    return has_key;
}

/* ---- Ports ---- */

static uint8_t read_key(struct scp *scp)
{
    if (!scp->x86.calls.on_errand && console_peek(scp->x86.parts.console) >= 0) {
        scp->last_key = console_take(scp->x86.parts.console);
    }
    update_interrupts(scp);
    return scp->last_key;
}

/* A driver that takes keys by interrupt waits for them in a loop that feeds the printer. */
static uint8_t printer_status(struct scp *scp)
{
    if (keys_interrupt(scp)) {
        poll_console(scp);
    }
    return CAN_SEND | CAN_PRINT | HAS_BYTE;
}

static uint8_t port_in(void *context, uint16_t address)
{
    struct scp *scp = context;
    uint8_t port = address;
    switch (port) {
    case CONSOLE_STATUS:
        return CAN_SEND | (poll_console(scp) ? HAS_BYTE : 0);
    case CONSOLE_DATA:
        return read_key(scp);
    case SERIAL_PRINTER_STATUS:
    case PARALLEL_STATUS:
        return printer_status(scp);
    case SERIAL_AUXILIARY_STATUS:
        return CAN_SEND | HAS_BYTE;
    case SERIAL_AUXILIARY_DATA:
    case PARALLEL_DATA:
        return END_OF_FILE;
    case MASTER_COMMAND:
    case MASTER_MASK:
        return i8259_read(&scp->master, port);
    case SLAVE_COMMAND:
    case SLAVE_MASK:
        return i8259_read(&scp->slave, port);
    case TIMER_DATA:
        return am9513_read(&scp->timer);
    default:
        return scp_floppy_read(&scp->floppy, port);
    }
}

static void port_out(void *context, uint16_t address, uint8_t value)
{
    struct scp *scp = context;
    uint8_t port = address;
    switch (port) {
    case CONSOLE_DATA:
        console_put(scp->x86.parts.console, value);
        break;
    case SERIAL_PRINTER_DATA:
    case PARALLEL_DATA:
        console_print(scp->x86.parts.console, value);
        break;
    case MASTER_COMMAND:
    case MASTER_MASK:
    case SLAVE_COMMAND:
    case SLAVE_MASK:
        i8259_write(port < SLAVE_COMMAND ? &scp->master : &scp->slave, port, value);
        update_interrupts(scp);
        break;
    case TIMER_DATA:
        am9513_write(&scp->timer, value);
        break;
    case TIMER_COMMAND:
        am9513_command(&scp->timer, value);
        break;
    default:
        scp_floppy_write(&scp->floppy, port, value);
    }
}

/* ---- The machine ---- */

static void recognise(void *machine, uint8_t vector)
{
    (void)vector;
    struct scp *scp = machine;
    dos86_recognise(&scp->dos, &scp->x86.calls);
}

static void *create(const struct machine_parts *parts)
{
    static const struct x86_wiring wiring = {
        .hz = HZ,
        .ram_bytes = RAM_BYTES,
        .bus = {.in = port_in, .out = port_out, .acknowledge = acknowledge},
        .recognise = recognise,
    };
    struct scp *scp = x86_create(sizeof *scp, parts, &wiring);
    if (scp) {
        i8086_watch_vector(scp->x86.cpu, DOS86_VECTOR);
        console_use_serial_keys(parts->console, editing_keys);
        console_set_questions(parts->console, dos86_questions);
    }
    return scp;
}

static int reset(void *machine, struct vfs_error *error)
{
    struct scp *scp = machine;
    uint8_t boot[DRIVE_MAX_SECTOR];
    int size = x86_boot_sector(&scp->x86.parts.drives[0], boot, error);
    if (size < 0) {
        return size;
    }
    x86_reset(&scp->x86);
    scp_floppy_reset(&scp->floppy, &scp->x86);
    scp->master = (struct i8259){
        .base = MASTER_BASE, .mask = (uint8_t) ~(1U << SLAVE_LINE), .automatic_end = true};
    scp->slave = (struct i8259){.base = SLAVE_BASE, .mask = (uint8_t) ~(1U << CONSOLE_LINE)};
    memcpy(scp->x86.cpu->memory + BOOT_ADDRESS, boot, size);
    i8086_jump(scp->x86.cpu, 0, BOOT_ADDRESS);
    scp->x86.cpu->sp = BOOT_ADDRESS;
    return 0;
}

/* A guest that takes keys by interrupt may wait without touching any port. */
static enum machine_state run(void *machine, uint64_t cycles, struct vfs_error *error)
{
    struct scp *scp = machine;
    scp->polled = false;
    update_interrupts(scp);
    enum machine_state state = x86_run(machine, cycles, error);
    if (!keys_interrupt(scp) || !(scp->x86.cpu->flags & I8086_INTERRUPTS)) {
        return state;
    }
    if (state == MACHINE_HALTED) {
        x86_await(&scp->x86);
        return MACHINE_RUNNING;
    }
    if (!scp->polled) {
        poll_console(scp);
    }
    return state;
}

const struct machine_type scp_machine = {
    .name = "scp",
    .create = create,
    .reset = reset,
    .run = run,
    .stop = x86_stop,
    .destroy = x86_destroy,
};
