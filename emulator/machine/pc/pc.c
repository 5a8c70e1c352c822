/* The IBM PC, with a colour adapter and a BIOS that the host serves.
 *
 * Each BIOS vector points at a few bytes in the ROM's space. The CPU stops on arriving there, the
 * host does the work, and the bytes return from the interrupt. */
#include "emulator/machine/pc/pc.h"

#include <string.h>

#include "emulator/base/calendar.h"
#include "emulator/device/i8253.h"
#include "emulator/device/i8259.h"
#include "emulator/guest/cpm86/cpm86.h"
#include "emulator/guest/dos86.h"
#include "fslib/base/bytes.h"
#include "fslib/base/error.h"

enum vector {
    TIMER_TICK = 0x08,
    VIDEO = 0x10,
    EQUIPMENT = 0x11,
    MEMORY_SIZE = 0x12,
    DISK = 0x13,
    SERIAL = 0x14,
    CASSETTE = 0x15,
    KEYBOARD = 0x16,
    PRINTER = 0x17,
    ROM_BASIC = 0x18,
    BOOTSTRAP = 0x19,
    TIME_OF_DAY = 0x1A,
    USER_TICK = 0x1C,
    DISK_PARAMETERS = 0x1E,
    BIOS_VECTORS = 0x20,
};

enum port {
    INTERRUPT_COMMAND = 0x20,
    INTERRUPT_MASK = 0x21,
    TIMER_FIRST = 0x40,
    TIMER_LAST = 0x43,
    SYSTEM_CONTROL = 0x61,
    MONOCHROME_STATUS = 0x3BA,
    COLOUR_STATUS = 0x3DA,
};

enum data {
    DATA_PRINTER_PORT = 0x08,
    DATA_EQUIPMENT = 0x10,
    DATA_KILOBYTES = 0x13,
    DATA_TICKS = 0x6C,
    DATA_NEW_DAY = 0x70,
};

enum {
    HZ = 4772727,
    CYCLES_PER_PULSE = 4,
    SHORTEST_TICK = 512, /* pulses; a faster one would leave the guest no time */
    TICKS_PER_DAY = 0x1800B0,
    HUNDREDTHS_PER_DAY = 8640000,
    KILOBYTES = 640,
    BOOT_ADDRESS = 0x7C00,

    /* Offsets in the ROM's segment. Errands have the space from F000 to F400. */
    BASIC_START = 0x6000,
    STUBS = 0xE000,
    STUB_BYTES = 16,
    RESET_ENTRY = 0xFFF0,
    MODEL_BYTE = 0xFFFE,

    FLOPPIES_COLOUR_AND_PRINTER = 0x402D,
    FLOPPY_COUNT_SHIFT = 6,
    PRINTER_PORT = 0x378,
    PRINTER_READY = 0x90,
    SERIAL_IDLE = 0x6130, /* it can send, has a byte, and the other end is ready */
    SERIAL_PRINTER = 1,
    SERIAL_SEND = 1,
    SERIAL_RECEIVE = 2,
    END_OF_FILE = 0x1A,
    NOT_SUPPORTED = 0x86,
    RETRACE_BITS = 0x09,
    FRAME_FLAGS = 4,
    HLT = 0xF4,
    INT = 0xCD,
};

struct pc {
    struct x86 x86;
    struct pc_video video;
    struct i8259 interrupts;
    struct i8253 counters;
    struct timer tick;
    struct calendar calendar;
    unsigned day; /* on which the guest last read the time */
    bool told_status;
    uint8_t retrace;
    uint8_t system_control;
    struct dos86 dos;
    struct cpm86 cpm;
};

/* ---- Devices ---- */

static void update_interrupts(struct pc *pc)
{
    int line = i8259_pending(&pc->interrupts);
    i8086_set_irq(pc->x86.cpu, line >= 0, pc->interrupts.base + line);
}

static void acknowledge(void *context, uint8_t vector)
{
    (void)vector;
    struct pc *pc = context;
    i8259_acknowledge(&pc->interrupts);
}

static void raise_tick(void *context)
{
    struct pc *pc = context;
    i8259_set_line(&pc->interrupts, 0, true);
    update_interrupts(pc);
}

static void start_ticks(struct pc *pc)
{
    uint64_t period = max_size(i8253_period(&pc->counters, 0), SHORTEST_TICK) * CYCLES_PER_PULSE;
    clock_start(pc->x86.parts.clock, &pc->tick, period, period);
}

static uint64_t pulses(const struct pc *pc)
{
    return clock_now(pc->x86.parts.clock) / CYCLES_PER_PULSE;
}

static uint8_t port_in(void *context, uint16_t port)
{
    struct pc *pc = context;
    if (port == COLOUR_STATUS || port == MONOCHROME_STATUS) {
        pc->retrace ^= RETRACE_BITS;
        return pc->retrace;
    }
    if (port == INTERRUPT_COMMAND || port == INTERRUPT_MASK) {
        return i8259_read(&pc->interrupts, port);
    }
    if (port >= TIMER_FIRST && port <= TIMER_LAST) {
        return i8253_read(&pc->counters, port, pulses(pc));
    }
    return port == SYSTEM_CONTROL ? pc->system_control : X86_FLOATING_BUS;
}

static void port_out(void *context, uint16_t port, uint8_t value)
{
    struct pc *pc = context;
    if (port == INTERRUPT_COMMAND || port == INTERRUPT_MASK) {
        i8259_write(&pc->interrupts, port, value);
        update_interrupts(pc);
    } else if (port >= TIMER_FIRST && port <= TIMER_LAST) {
        if (i8253_write(&pc->counters, port, value, pulses(pc)) == 0) {
            start_ticks(pc);
        }
    } else if (port == SYSTEM_CONTROL) {
        pc->system_control = value;
    }
}

/* ---- The BIOS ---- */

void pc_return_flag(struct x86 *x86, enum i8086_flag flag, bool set)
{
    struct i8086 *cpu = x86->cpu;
    uint16_t flags = i8086_read16(cpu, cpu->ss, cpu->sp + FRAME_FLAGS);
    i8086_write16(cpu, cpu->ss, cpu->sp + FRAME_FLAGS, set ? flags | flag : flags & ~flag);
}

/* The count follows the host's clock, however fast the guest runs. */
static uint32_t update_ticks(struct pc *pc)
{
    struct moment now = calendar_now(&pc->calendar);
    uint32_t ticks = (uint64_t)calendar_time_of_day(now) * TICKS_PER_DAY / HUNDREDTHS_PER_DAY;
    put_le32(pc_data(&pc->x86, DATA_TICKS), ticks);
    *pc_data(&pc->x86, DATA_NEW_DAY) = now.day != pc->day;
    return ticks;
}

static void serve_time(struct pc *pc)
{
    enum { GET, SET };
    struct i8086 *cpu = pc->x86.cpu;
    pc_return_flag(&pc->x86, I8086_CARRY, cpu->ah > SET);
    if (cpu->ah == SET) {
        uint64_t ticks = ((uint32_t)cpu->cx << 16 | cpu->dx) % TICKS_PER_DAY;
        unsigned hundredths = divide_up(ticks * HUNDREDTHS_PER_DAY, TICKS_PER_DAY);
        calendar_set(&pc->calendar, (struct moment){.day = pc->day, .hundredth = hundredths});
        update_ticks(pc);
    } else if (cpu->ah == GET) {
        uint32_t ticks = update_ticks(pc);
        cpu->cx = ticks >> 16;
        cpu->dx = ticks;
        cpu->al = *pc_data(&pc->x86, DATA_NEW_DAY);
        pc->day += cpu->al;
    }
}

/* The first port is the auxiliary one. Some systems come set up for a printer on the second. */
static void serve_serial(struct x86 *x86)
{
    struct i8086 *cpu = x86->cpu;
    if (cpu->ah == SERIAL_RECEIVE) {
        cpu->ax = END_OF_FILE;
    } else if (cpu->ah == SERIAL_SEND) {
        if (cpu->dx == SERIAL_PRINTER) {
            console_print(x86->parts.console, cpu->al);
        }
        cpu->ah = SERIAL_IDLE >> 8;
    } else {
        cpu->ax = SERIAL_IDLE;
    }
}

/* A wait for a key in the middle of a disk call is a question about a disk error. CP/M-86 asks it
 * on its status line, where a script would not see it. */
static void serve_keyboard(struct pc *pc)
{
    struct x86 *x86 = &pc->x86;
    if (!x86->calls.entered) {
        pc->told_status = false;
    } else if (x86->cpu->ah == 0 && !pc->told_status) {
        pc->told_status = true;
        pc_video_tell_status(&pc->video);
    }
    if (!pc_keyboard_serve(x86)) {
        x86->cpu->flags |= I8086_INTERRUPTS;
        i8086_jump(x86->cpu, x86->cpu->cs, x86->cpu->ip);
    }
}

static void end_run(struct pc *pc, enum machine_state state)
{
    pc->x86.state = state;
    x86_stop(pc);
}

static void serve_vector(struct pc *pc, enum vector vector)
{
    struct x86 *x86 = &pc->x86;
    struct i8086 *cpu = x86->cpu;
    switch (vector) {
    case TIMER_TICK:
        update_ticks(pc);
        break;
    case VIDEO:
        pc->video.has_status_line = x86->calls.system && x86->calls.context == &pc->cpm;
        pc_video_serve(&pc->video, pc->interrupts.in_service != 0);
        break;
    case EQUIPMENT:
        cpu->ax = get_le16(pc_data(x86, DATA_EQUIPMENT));
        break;
    case MEMORY_SIZE:
        cpu->ax = get_le16(pc_data(x86, DATA_KILOBYTES));
        break;
    case DISK:
        pc_disk_serve(x86);
        break;
    case SERIAL:
        serve_serial(x86);
        break;
    case CASSETTE:
        cpu->ah = NOT_SUPPORTED;
        pc_return_flag(x86, I8086_CARRY, true);
        break;
    case KEYBOARD:
        serve_keyboard(pc);
        break;
    case PRINTER:
        if (cpu->ah == 0) {
            console_print(x86->parts.console, cpu->al);
        }
        cpu->ah = PRINTER_READY;
        break;
    case ROM_BASIC:
        i8086_jump(cpu, X86_ROM_SEGMENT, BASIC_START);
        break;
    case BOOTSTRAP:
        end_run(pc, MACHINE_REBOOT);
        break;
    case TIME_OF_DAY:
        serve_time(pc);
        break;
    default:
        break;
    }
}

static uint32_t stub_of(unsigned vector)
{
    return i8086_linear(X86_ROM_SEGMENT, STUBS + vector * STUB_BYTES);
}

static void serve(void *machine)
{
    struct pc *pc = machine;
    uint32_t offset = i8086_pc(pc->x86.cpu) - stub_of(0);
    if (offset <= TIME_OF_DAY * STUB_BYTES && offset % STUB_BYTES == 0) {
        serve_vector(pc, offset / STUB_BYTES);
    }
}

static void install_bios(struct pc *pc)
{
    /* INT 1Ch; PUSH AX; MOV AL,20h; OUT 20h,AL; POP AX; IRET */
    static const uint8_t tick[] = {INT, USER_TICK, 0x50, 0xB0, 0x20, 0xE6, 0x20, 0x58, X86_IRET};
    static const uint8_t disk_parameters[] = {0xCF, 2, 37, 2, 8, 0x2A, 0xFF, 0x50, 0xF6, 25, 4};
    static const uint8_t restart[] = {INT, BOOTSTRAP};
    struct i8086 *cpu = pc->x86.cpu;
    uint8_t *rom = cpu->memory + i8086_linear(X86_ROM_SEGMENT, 0);
    for (unsigned vector = 0; vector < BIOS_VECTORS; vector++) {
        cpu->memory[stub_of(vector)] = X86_IRET;
        put_le16(cpu->memory + vector * sizeof(struct far_pointer), STUBS + vector * STUB_BYTES);
        put_le16(cpu->memory + vector * sizeof(struct far_pointer) + 2, X86_ROM_SEGMENT);
    }
    memcpy(cpu->memory + stub_of(TIMER_TICK), tick, sizeof tick);
    memcpy(cpu->memory + stub_of(DISK_PARAMETERS), disk_parameters, sizeof disk_parameters);
    memcpy(rom + RESET_ENTRY, restart, sizeof restart);
    memset(rom + BASIC_START, HLT, STUBS - BASIC_START);
    rom[MODEL_BYTE] = UINT8_MAX;

    unsigned last_floppy = DRIVE_COUNT - 1;
    while (last_floppy > 1 && !pc->x86.parts.drives[last_floppy].volume) {
        last_floppy--;
    }
    put_le16(pc_data(&pc->x86, DATA_EQUIPMENT),
             FLOPPIES_COLOUR_AND_PRINTER | last_floppy << FLOPPY_COUNT_SHIFT);
    put_le16(pc_data(&pc->x86, DATA_KILOBYTES), KILOBYTES);
    put_le16(pc_data(&pc->x86, DATA_PRINTER_PORT), PRINTER_PORT);
}

/* ---- The machine ---- */

static void recognise(void *machine, uint8_t vector)
{
    struct pc *pc = machine;
    if (vector == DOS86_VECTOR) {
        dos86_recognise(&pc->dos, &pc->x86.calls);
    } else {
        cpm86_recognise(&pc->cpm, &pc->x86.calls);
    }
}

static void *create(const struct machine_parts *parts)
{
    static const struct x86_wiring wiring = {
        .hz = HZ,
        .ram_bytes = (PC_VIDEO_SEGMENT << 4) + PC_VIDEO_BYTES,
        .bus = {.in = port_in, .out = port_out, .acknowledge = acknowledge},
        .serve = serve,
        .recognise = recognise,
    };
    struct pc *pc = x86_create(sizeof *pc, parts, &wiring);
    if (!pc) {
        return NULL;
    }
    for (unsigned vector = TIMER_TICK; vector <= TIME_OF_DAY; vector++) {
        i8086_watch(pc->x86.cpu, stub_of(vector));
    }
    i8086_watch_vector(pc->x86.cpu, DOS86_VECTOR);
    i8086_watch_vector(pc->x86.cpu, BDOS86_VECTOR);
    console_set_questions(parts->console, dos86_questions);
    pc->tick = (struct timer){.fire = raise_tick, .context = pc};
    return pc;
}

static int reset(void *machine, struct vfs_error *error)
{
    struct pc *pc = machine;
    struct i8086 *cpu = pc->x86.cpu;
    uint8_t boot[DRIVE_MAX_SECTOR];
    int size = x86_boot_sector(&pc->x86.parts.drives[0], boot, error);
    if (size < 0) {
        return size;
    }
    x86_reset(&pc->x86);
    install_bios(pc);
    pc_video_reset(&pc->video, &pc->x86);
    pc->interrupts = (struct i8259){.base = TIMER_TICK};
    pc->counters = (struct i8253){0};
    pc->day = calendar_now(&pc->calendar).day;
    update_ticks(pc);
    start_ticks(pc);

    memcpy(cpu->memory + BOOT_ADDRESS, boot, size);
    i8086_jump(cpu, 0, BOOT_ADDRESS);
    cpu->sp = BOOT_ADDRESS;
    cpu->flags |= I8086_INTERRUPTS;
    return 0;
}

static enum machine_state run(void *machine, uint64_t cycles, struct vfs_error *error)
{
    const struct pc *pc = machine;
    enum machine_state state = x86_run(machine, cycles, error);
    uint32_t address = i8086_pc(pc->x86.cpu);
    if (address > i8086_linear(X86_ROM_SEGMENT, BASIC_START) && address < stub_of(0)) {
        return FAIL(error, MACHINE_FAILED, "the guest called IBM's ROM BASIC, which is not here");
    }
    return state;
}

static void draw(void *machine)
{
    struct pc *pc = machine;
    pc_video_draw(&pc->video);
}

const struct machine_type pc_machine = {
    .name = "pc",
    .create = create,
    .reset = reset,
    .run = run,
    .stop = x86_stop,
    .draw = draw,
    .destroy = x86_destroy,
};
