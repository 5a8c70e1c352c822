/* A machine for any kernel of the CP/M-86 Plus family: an 80186 and memory, and nothing else.
 *
 * The host does the loader's work, and then serves the BIOS interface of the System Guide in place
 * of the BIOS that the kernel was linked with, which never runs. */
#include <stdlib.h>
#include <string.h>

#include "emulator/base/calendar.h"
#include "emulator/guest/cpm86/cpm_plus.h"
#include "emulator/guest/cpm86/sysdat.h"
#include "emulator/machine/plus/characters.h"
#include "emulator/machine/plus/disks.h"
#include "fslib/base/bytes.h"
#include "fslib/start/start.h"

enum function {
    CONSOLE_STATUS = 0,
    CONSOLE_INPUT = 1,
    CONSOLE_OUTPUT = 2,
    LIST_STATUS = 3,
    LIST_OUTPUT = 4,
    AUXILIARY_INPUT = 5,
    AUXILIARY_OUTPUT = 6,
    SELECT_DISK = 9,
    READ = 10,
    WRITE = 11,
    FLUSH = 12,
    INITIALISE_DEVICE = 14,
    CONSOLE_OUTPUT_STATUS = 15,
    AUXILIARY_INPUT_STATUS = 16,
    AUXILIARY_OUTPUT_STATUS = 17,
    BLOCK_TRANSFER = 39, /* DOS Plus only */
};

/* Our part of the BIOS, by its offsets in the ROM's segment. */
enum rom {
    ROM_ENTRY = 0x00,
    ROM_INIT = 0x01,
    ROM_IGNORE = 0x02,
    ROM_SYSDAT = 0x04,
    ROM_SAVED_SP = 0x06,
    ROM_SAVED_SS = 0x08,
    ROM_YIELD = 0x10,
    ROM_TICK = 0x20,
    ROM_STACK = 0x200,
    ROM_FIRST_STACK = 0x400,
};

enum {
    HZ = 8000000,
    LOWEST_SEGMENT = 0x60,
    MEMORY_END_SEGMENT = 0xA000,
    SEGMENT_BYTES = 0x10000,
    TICK_VECTOR = 0x08,
    USUAL_TICKS_PER_SECOND = 60,
    FIRST_DAY = 2921, /* 1977-12-31 */
    STAMP_BYTES = 5,

    DOS_PLUS_VERSION = 0x1041,
    DOS_PLUS_BOOT_DRIVE = 0x92,

    DESCRIPTORS = 32,
    DESCRIPTOR_BYTES = 6,
    DESCRIPTOR_LENGTH = 2,
    DESCRIPTOR_OWNER = 4,
    OWNER_NOBODY = 0xFE,
    OWNER_UNUSED = 0xFF,

    SET_RETURN_CODE = 108,
    FIRST_FAILURE = 0xFF00,
    ONLY_ASKS = 0xFFFF,

    NO_SUCH_FUNCTION = 0xFFFF,
    FAR_RETURN = 0xCB,
};

_Static_assert((int)START_PLUS_LEAST_DATA >= SYSDAT_HEADER_END &&
                   START_PLUS_MOST_DATA + PLUS_DISKS_TABLE_BYTES <= SEGMENT_BYTES,
               "a kernel that is accepted has room for the BIOS's data");

/* clang-format off */
/* Lets the other processes run, and then asks for a key again. */
static const uint8_t yield_code[] = {
    0xB1, 0x8E,                          /* mov cl,142 (dispatch) */
    0xFF, 0x1E, SYSDAT_BDOS_ENTRY, 0x00, /* call far [BDOS] */
    0xB0, CONSOLE_INPUT,                 /* mov al,1 */
    0xEB, 0xE6,                          /* jmp ROM_ENTRY */
};

static const uint8_t tick_code[] = {
    0x1E,                                 /* push ds */
    0x2E, 0x8E, 0x1E, ROM_SYSDAT, 0x00,   /* mov ds,[cs:ROM_SYSDAT] */
    0x2E, 0x89, 0x26, ROM_SAVED_SP, 0x00, /* mov [cs:ROM_SAVED_SP],sp */
    0x2E, 0x8C, 0x16, ROM_SAVED_SS, 0x00, /* mov [cs:ROM_SAVED_SS],ss */
    0x8C, 0xCC,                           /* mov sp,cs */
    0x8E, 0xD4,                           /* mov ss,sp */
    0xBC, 0x00, ROM_STACK >> 8,           /* mov sp,ROM_STACK */
    0x60,                                 /* pusha */
    0x80, 0x3E, 0x00, 0x0F, 0x00,         /* cmp byte [SYSDAT_DELAYING],0 */
    0x74, 0x06,                           /* je to the popa */
    0xB2, 0x01,                           /* mov dl,1 (the tick flag) */
    0xFF, 0x1E, SYSDAT_SET_FLAG, 0x00,    /* call far [SET_FLAG] */
    0x61,                                 /* popa */
    0x2E, 0x8E, 0x16, ROM_SAVED_SS, 0x00, /* mov ss,[cs:ROM_SAVED_SS] */
    0x2E, 0x8B, 0x26, ROM_SAVED_SP, 0x00, /* mov sp,[cs:ROM_SAVED_SP] */
    0xFF, 0x2E, SYSDAT_DISPATCH, 0x00,    /* jmp far [DISPATCH] */
};
/* clang-format on */

/* The kernel's clock is already right, whatever order it wants the date in. */
static const struct console_question questions[] = {
    {"Enter new date", "", 0, 0},
    {"Enter new time", "", 0, 0},
    {0},
};

struct plus {
    struct x86 x86;
    struct plus_disks disks;
    struct plus_characters characters;
    struct cpm_plus guest;
    struct timer tick;
    struct calendar calendar;
    uint8_t stamp[STAMP_BYTES]; /* the time that was last put into SYSDAT */
    uint16_t sysdat;
    uint16_t return_code; /* that the running program has set */
};

static uint8_t *sysdat_at(const struct plus *plus, unsigned offset)
{
    return plus->x86.cpu->memory + i8086_linear(plus->sysdat, offset);
}

static bool has_other_processes(const struct plus *plus)
{
    return *sysdat_at(plus, SYSDAT_PROCESSES) > 1;
}

/* ---- The clock ---- */

static void show_time(struct plus *plus)
{
    struct moment now = calendar_now(&plus->calendar);
    put_le16(sysdat_at(plus, SYSDAT_DAY), now.day - FIRST_DAY);
    *sysdat_at(plus, SYSDAT_HOUR) = to_bcd(now.hour);
    *sysdat_at(plus, SYSDAT_MINUTE) = to_bcd(now.minute);
    *sysdat_at(plus, SYSDAT_SECOND) = to_bcd(now.second);
    memcpy(plus->stamp, sysdat_at(plus, SYSDAT_DAY), STAMP_BYTES);
}

static void accept_time_set_by_guest(struct plus *plus)
{
    if (memcmp(plus->stamp, sysdat_at(plus, SYSDAT_DAY), STAMP_BYTES) != 0) {
        calendar_set(&plus->calendar, (struct moment){
                                          .day = FIRST_DAY + get_le16(sysdat_at(plus, SYSDAT_DAY)),
                                          .hour = from_bcd(*sysdat_at(plus, SYSDAT_HOUR)),
                                          .minute = from_bcd(*sysdat_at(plus, SYSDAT_MINUTE)),
                                          .second = from_bcd(*sysdat_at(plus, SYSDAT_SECOND)),
                                      });
    }
}

/* No process is switched in the middle of a disk call, so that calls never overlap. */
static void tick(void *context)
{
    struct plus *plus = context;
    struct i8086 *cpu = plus->x86.cpu;
    const struct calls86 *calls = &plus->x86.calls;
    if (cpu->flags & I8086_INTERRUPTS) {
        accept_time_set_by_guest(plus);
        show_time(plus);
    }
    bool wanted = *sysdat_at(plus, SYSDAT_DELAYING) || has_other_processes(plus);
    i8086_set_irq(cpu, wanted && !calls->entered && !calls->on_errand, TICK_VECTOR);
}

/* ---- The BIOS ---- */

/* The kernel calls again for as long as the count on its stack says that some bytes are left. */
static uint16_t transfer_block(struct plus *plus)
{
    enum { TO_CONSOLE, TO_LIST, FROM_AUXILIARY, TO_AUXILIARY, BUFFER = 4, COUNT_LEFT = 8 };
    struct i8086 *cpu = plus->x86.cpu;
    struct far_pointer text = calls86_pointer_at(cpu, cpu->ss, cpu->sp + BUFFER);
    for (unsigned i = 0; i < cpu->cx; i++) {
        uint8_t byte = i8086_read(cpu, text.segment, text.offset + i);
        if (cpu->dh == TO_CONSOLE) {
            plus_characters_put(&plus->characters, PLUS_CONSOLE, byte);
        } else if (cpu->dh == TO_LIST) {
            plus_characters_put(&plus->characters, PLUS_LIST, byte);
        } else if (cpu->dh == TO_AUXILIARY) {
            plus_characters_put(&plus->characters, PLUS_AUXILIARY, byte);
        } else if (cpu->dh == FROM_AUXILIARY) {
            i8086_write(cpu, text.segment, text.offset + i,
                        plus_characters_idle_input(&plus->characters));
        }
    }
    i8086_write16(cpu, cpu->ss, cpu->sp + COUNT_LEFT, 0);
    return cpu->cx;
}

static uint16_t perform(struct plus *plus, enum function function)
{
    struct x86 *x86 = &plus->x86;
    struct plus_characters *characters = &plus->characters;
    switch (function) {
    case CONSOLE_STATUS:
        return x86_poll(x86) ? SYSDAT_TRUE : 0;
    case CONSOLE_INPUT:
        return console_take(x86->parts.console);
    case CONSOLE_OUTPUT:
        plus_characters_put(characters, PLUS_CONSOLE, x86->cpu->cl);
        return 0;
    case LIST_OUTPUT:
        plus_characters_put(characters, PLUS_LIST, x86->cpu->cl);
        return 0;
    case AUXILIARY_OUTPUT:
        plus_characters_put(characters, PLUS_AUXILIARY, x86->cpu->cl);
        return 0;
    case AUXILIARY_INPUT:
        return plus_characters_idle_input(characters);
    case AUXILIARY_INPUT_STATUS:
        return plus_characters_idle_input(characters) != 0 ? SYSDAT_TRUE : 0;
    case LIST_STATUS:
    case CONSOLE_OUTPUT_STATUS:
    case AUXILIARY_OUTPUT_STATUS:
        return SYSDAT_TRUE;
    case FLUSH:
    case INITIALISE_DEVICE:
        return 0;
    case SELECT_DISK:
        return plus_disks_select(&plus->disks);
    case READ:
    case WRITE:
        return plus_disks_transfer(&plus->disks, function == WRITE);
    case BLOCK_TRANSFER:
        return transfer_block(plus);
    default:
        return NO_SUCH_FUNCTION;
    }
}

/* False if the CPU has been sent to wait. */
static bool have_key(struct plus *plus)
{
    struct x86 *x86 = &plus->x86;
    bool yields = has_other_processes(plus) && !x86->calls.entered && !x86->calls.on_errand;
    if (yields ? console_await_or_work(x86->parts.console) : x86_await(x86)) {
        return true;
    }
    i8086_jump(x86->cpu, X86_ROM_SEGMENT, yields ? ROM_YIELD : ROM_ENTRY);
    return false;
}

/* An input that is linked to the keyboard is served as the console's. */
static enum function function_called(struct plus *plus)
{
    enum function function = plus->x86.cpu->al;
    bool is_auxiliary = function == AUXILIARY_INPUT || function == AUXILIARY_INPUT_STATUS;
    if (!(is_auxiliary || function == CONSOLE_INPUT) ||
        !plus_characters_use_keyboard(&plus->characters,
                                      is_auxiliary ? PLUS_AUXILIARY : PLUS_CONSOLE)) {
        return function;
    }
    return function == AUXILIARY_INPUT_STATUS ? CONSOLE_STATUS : CONSOLE_INPUT;
}

/* At the kernel's inner entry. The shell clears the code, so it is read as a program ends. */
static void follow_return_code(struct plus *plus)
{
    const struct i8086 *cpu = plus->x86.cpu;
    if (cpu->cl == SET_RETURN_CODE && cpu->dx != ONLY_ASKS) {
        plus->return_code = cpu->dx;
    } else if (cpu->cl == BDOS_TERMINATE || cpu->cl == BDOS_TERMINATE_PROCESS) {
        if (plus->return_code >= FIRST_FAILURE) {
            console_command_failed(plus->x86.parts.console);
        }
        plus->return_code = 0;
    }
}

static void serve(void *machine)
{
    struct plus *plus = machine;
    struct i8086 *cpu = plus->x86.cpu;
    if (plus->x86.calls.entered || plus->x86.calls.on_errand) {
        i8086_set_irq(cpu, false, TICK_VECTOR);
    }
    struct far_pointer bdos = calls86_pointer_at(cpu, plus->sysdat, SYSDAT_BDOS_ENTRY);
    if (i8086_pc(cpu) == i8086_linear(bdos.segment, bdos.offset)) {
        follow_return_code(plus);
    }
    if (i8086_pc(cpu) != i8086_linear(X86_ROM_SEGMENT, ROM_ENTRY)) {
        return;
    }
    enum function function = function_called(plus);
    if (function != CONSOLE_INPUT || have_key(plus)) {
        cpu->ax = perform(plus, function);
        cpu->bx = cpu->ax;
        cpu->flags &= ~I8086_DIRECTION;
    }
}

static void point_at_rom(uint8_t *pointer, enum rom offset)
{
    put_le16(pointer, offset);
    put_le16(pointer + 2, X86_ROM_SEGMENT);
}

static void install_bios(struct plus *plus)
{
    uint8_t *memory = plus->x86.cpu->memory;
    uint8_t *rom = memory + i8086_linear(X86_ROM_SEGMENT, 0);
    rom[ROM_ENTRY] = FAR_RETURN;
    rom[ROM_INIT] = FAR_RETURN;
    rom[ROM_IGNORE] = X86_IRET;
    put_le16(rom + ROM_SYSDAT, plus->sysdat);
    memcpy(rom + ROM_YIELD, yield_code, sizeof yield_code);
    memcpy(rom + ROM_TICK, tick_code, sizeof tick_code);
    for (unsigned vector = 0; vector < I8086_VECTORS; vector++) {
        point_at_rom(memory + vector * sizeof(struct far_pointer),
                     vector == TICK_VECTOR ? ROM_TICK : ROM_IGNORE);
    }
    point_at_rom(sysdat_at(plus, SYSDAT_BIOS_ENTRY), ROM_ENTRY);
    point_at_rom(sysdat_at(plus, SYSDAT_BIOS_INIT), ROM_INIT);
    *sysdat_at(plus, SYSDAT_KEYS_INTERRUPT) = 0;
    *sysdat_at(plus, SYSDAT_HAS_8087) = 0;
    if (get_le16(sysdat_at(plus, SYSDAT_VERSION)) == DOS_PLUS_VERSION) {
        *sysdat_at(plus, DOS_PLUS_BOOT_DRIVE) = 0;
    }

    uint8_t *rate = sysdat_at(plus, SYSDAT_TICKS_PER_SECOND);
    *rate = *rate ? *rate : USUAL_TICKS_PER_SECOND;
    clock_start(plus->x86.parts.clock, &plus->tick, HZ / *rate, HZ / *rate);
    show_time(plus);
}

/* ---- The loader ---- */

static void offer_memory(struct plus *plus, unsigned index, unsigned start, unsigned end)
{
    uint8_t *descriptor = sysdat_at(plus, SYSDAT_MEMORY + index * DESCRIPTOR_BYTES);
    memset(descriptor, 0, DESCRIPTOR_BYTES);
    descriptor[DESCRIPTOR_OWNER] = start < end ? OWNER_NOBODY : OWNER_UNUSED;
    if (start < end) {
        put_le16(descriptor, start);
        put_le16(descriptor + DESCRIPTOR_LENGTH, end - start);
    }
}

/* The drive tables go after the system. If that is past SYSDAT's reach, they take the place of
 * buffers that were set aside for the BIOS that never runs. Programs get what is on either side. */
static void lay_out_memory(struct plus *plus, const struct cmd_group *code,
                           const struct cmd_group *data)
{
    size_t end = max_size(data->base + data->size, get_le16(sysdat_at(plus, SYSDAT_SYSTEM_END)));
    size_t tables =
        min_size((end - data->base) * CMD_PARAGRAPH, SEGMENT_BYTES - PLUS_DISKS_TABLE_BYTES);
    plus_disks_install(&plus->disks, &plus->x86, plus->sysdat, tables);

    end = max_size(end, data->base + (tables + PLUS_DISKS_TABLE_BYTES) / CMD_PARAGRAPH);
    for (unsigned index = 0; index < DESCRIPTORS; index++) {
        offer_memory(plus, index, 0, 0);
    }
    size_t start = min_size(code->base, data->base);
    offer_memory(plus, 0, LOWEST_SEGMENT, start);
    offer_memory(plus, start > LOWEST_SEGMENT, max_size(end, code->base + code->size),
                 MEMORY_END_SEGMENT);
}

/* ---- The machine ---- */

static void recognise(void *machine, uint8_t vector)
{
    (void)vector;
    struct plus *plus = machine;
    cpm_plus_recognise(&plus->guest, &plus->x86.calls, plus->x86.parts.drives, plus->sysdat);
}

static void *create(const struct machine_parts *parts)
{
    static const struct x86_wiring wiring = {
        .hz = HZ, .ram_bytes = I8086_MEMORY_SIZE, .serve = serve, .recognise = recognise};
    struct plus *plus = x86_create(sizeof *plus, parts, &wiring);
    if (plus) {
        plus->x86.cpu->is_80186 = true;
        plus->tick = (struct timer){.fire = tick, .context = plus};
        i8086_watch(plus->x86.cpu, i8086_linear(X86_ROM_SEGMENT, ROM_ENTRY));
        i8086_watch_vector(plus->x86.cpu, BDOS86_VECTOR);
        console_use_serial_keys(parts->console, NULL);
        console_set_questions(parts->console, questions);
    }
    return plus;
}

static int reset(void *machine, struct vfs_error *error)
{
    struct plus *plus = machine;
    struct i8086 *cpu = plus->x86.cpu;
    struct cmd_file kernel;
    uint8_t *bytes = NULL;
    int result = start_read_plus_kernel(plus->x86.parts.drives[0].volume, &kernel, &bytes, error);
    if (result < 0) {
        return result;
    }
    x86_reset(&plus->x86);
    result = cmd_load(&kernel, cpu->memory, sizeof cpu->memory, error);
    free(bytes);
    if (result < 0) {
        return result;
    }
    plus->sysdat = kernel.groups[CMD_DATA].base;
    lay_out_memory(plus, &kernel.groups[CMD_CODE], &kernel.groups[CMD_DATA]);
    plus_characters_install(&plus->characters, &plus->x86, plus->sysdat);
    install_bios(plus);
    cpu->ds = plus->sysdat;
    cpu->ss = X86_ROM_SEGMENT;
    cpu->sp = ROM_FIRST_STACK;
    i8086_jump(cpu, kernel.groups[CMD_CODE].base, 0);
    return 0;
}

const struct machine_type plus_machine = {
    .name = "plus",
    .create = create,
    .reset = reset,
    .run = x86_run,
    .stop = x86_stop,
    .destroy = x86_destroy,
};
