/* The system's tables in low memory, the memory's limits and banks, and resident modules. */
#include "emulator/builtin/ldos/ldos.h"

#include <string.h>

#include "emulator/builtin/common/machine/onz80.h"
#include "fslib/base/bytes.h"

enum {
    VERSION = 0x63,
    RELEASE = 0x01,
    MODEL = 4,
    DRIVER_BYTES = AT_VIDEO_DRIVER - AT_KEYBOARD_DRIVER,
    RESTART_BYTES = 8,

    OPTIONS_AT_START = 0x87, /* all RAM, 80 columns */
    MODES_AT_START = 0x78,   /* fast */
    OPTION_BANK_BITS = 0x70,
    OPTION_BANK_SHIFT = 4,
    BANK_JUMPS = 0x80,
};

enum bank_function { BANK_SELECT, BANK_FREE, BANK_TEST, BANK_RESERVE, BANK_CURRENT };

void ls6_fetch_line(const struct ls6 *ls6, uint16_t from, char *text, size_t capacity)
{
    size_t length = 0;
    for (; length + 1 < capacity && ls6_peek(ls6, from + length) >= ' '; length++) {
        text[length] = (char)ls6_peek(ls6, from + length);
    }
    text[length] = '\0';
}

void ls6_store_line(struct ls6 *ls6, uint16_t to, const char *text, uint8_t ending)
{
    ls6_store(ls6, to, text, strlen(text));
    ls6_poke(ls6, to + strlen(text), ending);
}

/* ---- Flags and ports ---- */

static uint16_t flag_byte(unsigned letter)
{
    return AT_FLAGS + letter - 'A';
}

bool ls6_flag(const struct ls6 *ls6, enum ls6_flag flag)
{
    return ls6_peek(ls6, flag_byte(flag >> 8)) & flag;
}

void ls6_set_flag(struct ls6 *ls6, enum ls6_flag flag, bool set)
{
    uint8_t byte = ls6_peek(ls6, flag_byte(flag >> 8));
    ls6_poke(ls6, flag_byte(flag >> 8), set ? byte | flag : byte & ~flag);
}

void ls6_set_port(struct ls6 *ls6, enum ls6_port port, uint8_t mask, uint8_t bits)
{
    uint16_t copy = flag_byte(port == PORT_OPTIONS ? 'O' : port == PORT_MODES ? 'M' : 'W');
    uint8_t value = (ls6_peek(ls6, copy) & ~mask) | (bits & mask);
    ls6->cpu->bus.out(ls6->cpu->bus.context, port, value);
    ls6_poke(ls6, copy, value);
}

/* ---- At the start ---- */

static void lay_out_entries(struct ls6 *ls6)
{
    for (unsigned restart = AT_REBOOT; restart < AT_CALL_VECTOR; restart += RESTART_BYTES) {
        ls6_poke(ls6, restart, OPCODE_RET);
    }
    onz80_put_jump(ls6->cpu, AT_REBOOT, AT_ROUTINES + CALL_IPL);
    onz80_put_jump(ls6->cpu, AT_CALL_VECTOR, AT_DISPATCHER);
    onz80_put_jump(ls6->cpu, AT_DEBUG_VECTOR, AT_ROUTINES + CALL_DEBUG);
    onz80_put_jump(ls6->cpu, AT_INTERRUPT_VECTOR, AT_INTERRUPT);
    ls6_poke(ls6, AT_NMI_VECTOR, OPCODE_RET);
    ls6_poke(ls6, AT_START_HOOK, OPCODE_RET);
    ls6_poke(ls6, AT_IDLE_HOOK, OPCODE_RET);
    for (unsigned call = 0; call < CALL_COUNT; call++) {
        ls6_poke16(ls6, AT_CALL_TABLE + 2 * call, AT_ROUTINES + call);
    }
    ls6_poke16(ls6, AT_CALL_TABLE + 2 * CALL_KEYIN, AT_KEYIN);
    for (unsigned entry = AT_ROUTINES; entry <= AT_RETURN; entry++) {
        z80_watch(ls6->cpu, entry);
    }
    /* A program that runs wild slides through the entries unseen, and is caught here. */
    onz80_put_jump(ls6->cpu, AT_RETURN + 1, AT_ROUTINES + CALL_DEBUG);
}

static void lay_out_devices(struct ls6 *ls6)
{
    static const struct {
        const char *name;
        uint16_t vector;
        uint8_t type;
    } devices[] = {
        {"$KI", AT_KEYBOARD_DRIVER, TYPE_GET | TYPE_CONTROL},
        {"$DO", AT_VIDEO_DRIVER, TYPE_DIRECTIONS},
        {"$PR", AT_PRINTER_DRIVER, TYPE_PUT | TYPE_CONTROL},
        {"$SI", DCB_KEYBOARD, TYPE_ROUTED | TYPE_GET | TYPE_CONTROL},
        {"$SO", DCB_DISPLAY, TYPE_ROUTED | TYPE_DIRECTIONS},
        {"$JL", 0, TYPE_NIL | TYPE_PUT},
    };
    for (size_t i = 0; i < COUNT_OF(devices); i++) {
        uint16_t block = AT_DCBS + i * DCB_BYTES;
        uint8_t type = devices[i].type;
        ls6_poke(ls6, block + DCB_TYPE, type);
        ls6_poke16(ls6, block + DCB_VECTOR, devices[i].vector);
        ls6_store(ls6, block + DCB_NAME, devices[i].name + 1, 2);
        if (type & (TYPE_ROUTED | TYPE_NIL)) {
            ls6_poke(ls6, block + DCB_SAVED, TYPE_NIL | (type & TYPE_DIRECTIONS));
        } else {
            ls6_make_module(ls6, devices[i].vector, DRIVER_BYTES, devices[i].name);
            ls6_poke16(ls6, devices[i].vector + MODULE_NAME + strlen(devices[i].name), block);
            z80_watch(ls6->cpu, devices[i].vector);
        }
    }
    ls6_make_module(ls6, AT_DISK_DRIVER, DRIVER_BYTES, "$FD");
    z80_watch(ls6->cpu, AT_DISK_DRIVER);
    ls6_poke16(ls6, AT_DRIVERS_END, AT_FREE_LOW_MEMORY);
}

void ls6_lay_out(struct ls6 *ls6)
{
    ls6_set_port(ls6, PORT_OPTIONS, UINT8_MAX, OPTIONS_AT_START);
    ls6_set_port(ls6, PORT_MODES, UINT8_MAX, MODES_AT_START);
    ls6_set_port(ls6, PORT_INTERRUPTS, UINT8_MAX, INTERRUPT_CLOCK);
    lay_out_entries(ls6);
    lay_out_devices(ls6);
    ls6_poke16(ls6, AT_LOW, AT_USER_REGION - 1);
    ls6_poke16(ls6, AT_HIGH, UINT16_MAX);
    ls6_poke(ls6, AT_RELEASE, RELEASE);
    ls6_poke(ls6, AT_VERSION, VERSION);
    ls6_poke(ls6, AT_CALL_PAGE, AT_CALL_TABLE >> 8);
    ls6_poke(ls6, flag_byte('A'), 1);
    ls6_poke(ls6, flag_byte('T'), MODEL);
    ls6_poke(ls6, flag_byte('Y'), UINT8_MAX);
    ls6_set_flag(ls6, FLAG_FAST, true);
    ls6_set_flag(ls6, FLAG_TYPE_AHEAD, true);
}

/* ---- Limits and banks ---- */

int ls6_call_high(struct ls6 *ls6)
{
    struct z80 *cpu = ls6->cpu;
    uint16_t limit = cpu->b == 0 ? AT_HIGH : AT_LOW;
    if (cpu->hl == 0) {
        cpu->hl = ls6_peek16(ls6, limit);
    } else if (ls6_flag(ls6, FLAG_HIGH_LOCKED)) {
        return ERROR_BAD_CALL;
    } else {
        ls6_poke16(ls6, limit, cpu->hl);
    }
    return 0;
}

uint8_t ls6_select_bank(struct ls6 *ls6, uint8_t bank)
{
    uint8_t before = ls6_peek(ls6, AT_BANK);
    if (bank != before) {
        ls6_poke(ls6, AT_BANK, bank);
        ls6_set_port(ls6, PORT_OPTIONS, OPTION_BANK_BITS,
                     bank == 0 ? 0 : (bank + 1) << OPTION_BANK_SHIFT);
    }
    return before;
}

static int switch_bank(struct ls6 *ls6, uint8_t bank)
{
    struct z80 *cpu = ls6->cpu;
    if (cpu->sp >= AT_BANKED) {
        return ERROR_BAD_CALL;
    }
    cpu->c = (cpu->c & BANK_JUMPS) | ls6_select_bank(ls6, bank);
    cpu->b = BANK_SELECT;
    if (cpu->c & BANK_JUMPS) {
        uint16_t caller = z80_pop(cpu);
        z80_push(cpu, cpu->hl);
        cpu->hl = caller;
    }
    return 0;
}

int ls6_call_bank(struct ls6 *ls6)
{
    struct z80 *cpu = ls6->cpu;
    unsigned bank = cpu->c & ~BANK_JUMPS;
    uint8_t used = ls6_peek(ls6, AT_BANKS_USED);
    if (cpu->b == BANK_CURRENT) {
        return ls6_answer(ls6, ls6_peek(ls6, AT_BANK));
    }
    if (bank >= BANKS || cpu->b > BANK_CURRENT) {
        return ERROR_BAD_CALL;
    }
    if (cpu->b == BANK_SELECT) {
        return switch_bank(ls6, bank);
    }
    if (cpu->b != BANK_FREE && used >> bank & 1) {
        return ERROR_NO_DEVICE;
    }
    if (cpu->b != BANK_TEST) {
        ls6_poke(ls6, AT_BANKS_USED,
                 cpu->b == BANK_FREE ? used & ~(1U << bank) : used | 1U << bank);
    }
    return 0;
}

/* ---- Modules ---- */

void ls6_make_module(struct ls6 *ls6, uint16_t address, uint16_t size, const char *name)
{
    ls6_poke(ls6, address, OPCODE_JR);
    ls6_poke(ls6, address + 1, (uint8_t)-2); /* to itself: it has no code */
    ls6_poke16(ls6, address + MODULE_LAST, address + size - 1);
    ls6_poke(ls6, address + MODULE_NAME_LENGTH, strlen(name));
    ls6_store(ls6, address + MODULE_NAME, name, strlen(name));
}

static bool is_module(const struct ls6 *ls6, unsigned address)
{
    return address <= UINT16_MAX && ls6_peek(ls6, address) == OPCODE_JR &&
           ls6_peek16(ls6, address + MODULE_LAST) > address;
}

uint16_t ls6_next_module(const struct ls6 *ls6, uint16_t module)
{
    unsigned next = module ? ls6_peek16(ls6, module + MODULE_LAST) + 1U : AT_KEYBOARD_DRIVER;
    bool is_low = module < AT_LIBRARY_REGION;
    if (is_low && (next >= ls6_peek16(ls6, AT_DRIVERS_END) || !is_module(ls6, next))) {
        next = ls6_peek16(ls6, AT_HIGH) + 1U;
    }
    return next > module && is_module(ls6, next) ? next : 0;
}

void ls6_module_name(const struct ls6 *ls6, uint16_t module, char name[MODULE_NAME_BITS + 1])
{
    size_t length = ls6_peek(ls6, module + MODULE_NAME_LENGTH) & MODULE_NAME_BITS;
    ls6_fetch(ls6, module + MODULE_NAME, name, length);
    name[length] = '\0';
}

int ls6_call_gtmod(struct ls6 *ls6)
{
    struct z80 *cpu = ls6->cpu;
    char wanted[MODULE_NAME_BITS + 1];
    char name[MODULE_NAME_BITS + 1];
    ls6_fetch_line(ls6, cpu->de, wanted, sizeof wanted);
    wanted[strcspn(wanted, " ")] = '\0';
    for (uint16_t module = 0; (module = ls6_next_module(ls6, module)) != 0;) {
        ls6_module_name(ls6, module, name);
        if (strcmp(name, wanted) == 0) {
            cpu->hl = module;
            cpu->de = module + MODULE_NAME + strlen(name);
            return 0;
        }
    }
    return ERROR_NO_DEVICE;
}
