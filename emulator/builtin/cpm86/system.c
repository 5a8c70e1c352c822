/* The machine, the way into the calls, and those that concern the system itself. */
#include "emulator/builtin/cpm86/cpm86.h"

#include <errno.h>
#include <string.h>

#include "emulator/builtin/common/shell/shell.h"
#include "emulator/guest/cpm86/sysdat.h"
#include "fslib/base/bytes.h"

/* Beside enum cpm_call. */
enum call {
    CHAIN = 47,
    SYSTEM_VARIABLE = 49,
    CALL_RSX = 60,
    SET_CLOCK = 104,
    GET_CLOCK = 105,
    GET_SERIAL = 107,
    RETURN_CODE = 108,
    DELAY = 141,
    YIELD = 142,
    END_PROCESS = 143,
    PARSE_NAME = 152,
    GET_SYSDAT = 154,
};

/* SYSTEM_VARIABLE's block, and the variables. */
enum { VARIABLE_NUMBER, VARIABLE_ACTION, VARIABLE_VALUE };
enum { CLOCK = BDOS_VARIABLES, PROCESSES = 0x89 };

/* What PARSE_NAME puts after the name. */
enum { PARSED_PASSWORD = 16, PARSED_PLACE = 24, PARSED_LENGTH = 26 };

enum {
    BDOS_INTERRUPT = 0xE0,
    DEBUGGER_INTERRUPT = 0xE1,
    VERSION = 0x1031,
    TICKS_PER_SECOND = 60,
    KEEP_DRIVE_AND_USER = 0xFF,
    SET_VARIABLE = 0xFF,
    FIRST_FAILURE = 0xFF00, /* of the return codes */
    ENDED_BY_BREAK = 0xFFFE,
    SERIAL_BYTES = 6,
};

/* A stamp, and the second in BCD. */
static void read_clock(const struct builtin *builtin, uint8_t clock[BDOS_STAMP_BYTES + 1])
{
    struct tm now = builtin_now(builtin);
    bdos_pack_stamp(now, clock);
    clock[BDOS_STAMP_BYTES] = to_bcd(now.tm_sec);
}

static int clock_call(struct builtin *builtin, struct address place, bool sets, size_t size)
{
    uint8_t clock[BDOS_STAMP_BYTES + 1] = {0};
    if (sets) {
        builtin_fetch(builtin, place, clock, size);
        struct tm now = bdos_unpack_stamp(clock);
        now.tm_sec = from_bcd(clock[BDOS_STAMP_BYTES]);
        builtin_set_now(builtin, now);
    } else {
        read_clock(builtin, clock);
        builtin_store(builtin, place, clock, size);
    }
    return clock[BDOS_STAMP_BYTES];
}

static int system_variable(struct bdos *bdos)
{
    struct builtin *builtin = &bdos->machine.builtin;
    struct address value = address_plus(bdos_argument(bdos), VARIABLE_VALUE);
    uint8_t block[VARIABLE_VALUE + 1];
    builtin_fetch(builtin, bdos_argument(bdos), block, sizeof block);
    uint8_t number = block[VARIABLE_NUMBER];
    bool sets = block[VARIABLE_ACTION] == SET_VARIABLE;
    if (number == CLOCK) {
        clock_call(builtin, value, sets, BDOS_STAMP_BYTES + 1);
    } else if (number < BDOS_VARIABLES && sets) {
        bdos->variables[number] = block[VARIABLE_VALUE];
    } else if (number < BDOS_VARIABLES || (number == PROCESSES && !sets)) {
        builtin_poke(builtin, value, number == PROCESSES ? 1 : bdos->variables[number]);
    } else {
        console_notice(builtin->parts.console, "the built-in %s has no variable %u for call %u",
                       builtin->system->title, number, SYSTEM_VARIABLE);
        return bdos_fail(bdos, BDOS_BAD_ARGUMENT);
    }
    return 0;
}

/* Only the fields that the System Guide documents for programs. */
static int give_sysdat(struct bdos *bdos)
{
    struct i8086 *cpu = &bdos->machine.cpu;
    uint8_t *sysdat = memset(cpu->memory + i8086_linear(ON8086_TABLES, 0), 0, BDOS_PARAMETERS);
    sysdat[SYSDAT_PROCESSES] = 1;
    put_le16(sysdat + SYSDAT_VERSION, VERSION);
    read_clock(&bdos->machine.builtin, sysdat + SYSDAT_DAY);
    on8086_set_pointer(&bdos->machine, (struct address){ON8086_TABLES, SYSDAT_BIOS_ENTRY},
                       (struct address){ON8086_ENTRY_SEGMENT, ON8086_BIOS_ENTRY});
    cpu->es = ON8086_TABLES;
    return 0;
}

static int parse_name(struct bdos *bdos)
{
    struct builtin *builtin = &bdos->machine.builtin;
    struct address block = bdos_argument(bdos);
    struct address source = {block.segment, builtin_peek16(builtin, block)};
    struct address target = {block.segment, builtin_peek16(builtin, address_plus(block, 2))};
    char text[LINE_MAX_BYTES + 1] = "";
    builtin_fetch(builtin, source, text, LINE_MAX_BYTES);
    const char *next = text;
    struct bdos_name name = bdos_next_name(&next, " \t");

    uint8_t parsed[PARSED_LENGTH + 1] = {[PARSED_LENGTH] = name.password_length};
    memcpy(parsed + PARSED_PASSWORD, name.password, BDOS_PASSWORD_BYTES);
    put_le16(parsed + PARSED_PLACE,
             name.password_length ? source.offset + (name.password_text - text) : 0);
    builtin_store(builtin, target, parsed, sizeof parsed);
    shell_give_name(builtin, target, &name.typed);

    const char *after = text_skip_blanks(next);
    if (name.typed.too_long || name.typed.drive_code > CPM_DRIVES ||
        (after == next && *next != '\0' && *next != '\r' && (uint8_t)*next < ' ')) {
        return bdos_fail(bdos, BDOS_BAD_NAME);
    }
    if (*after == '\0' || *after == '\r') {
        return 0;
    }
    return (uint16_t)(source.offset + ((strchr(BDOS_DELIMITERS, *after) ? after : next) - text));
}

static void chain(struct bdos *bdos)
{
    struct builtin *builtin = &bdos->machine.builtin;
    struct line *line = &bdos->chained;
    *line = (struct line){0};
    builtin_fetch(builtin, builtin->transfer, line->text, COMMAND_MAX_BYTES);
    line->length = strcspn(line->text, "\r\n");
    line->text[line->length] = '\0';
    if (bdos->machine.cpu.dl == KEEP_DRIVE_AND_USER) {
        builtin->prompt_drive = builtin->drive;
        builtin->prompt_user = builtin->user;
    }
    builtin_end_program(builtin);
}

static int system_call(struct bdos *bdos, uint8_t call)
{
    struct builtin *builtin = &bdos->machine.builtin;
    struct i8086 *cpu = &bdos->machine.cpu;
    switch (call) {
    case END_PROCESS:
        builtin_end_program(builtin);
        return 0;
    case CALL_GET_VERSION:
        return VERSION;
    case CHAIN:
        chain(bdos);
        return 0;
    case SYSTEM_VARIABLE:
        return system_variable(bdos);
    case CALL_RSX: /* none has taken it */
        return bdos_fail(bdos, BDOS_NO_SUCH_CALL);
    case SET_CLOCK:
    case GET_CLOCK:
        return clock_call(builtin, bdos_argument(bdos), call == SET_CLOCK, BDOS_STAMP_BYTES);
    case GET_SERIAL:
        builtin_store(builtin, bdos_argument(bdos), "000000", SERIAL_BYTES);
        return 0;
    case RETURN_CODE:
        bdos->return_code = cpu->dx == UINT16_MAX ? bdos->return_code : cpu->dx;
        if (cpu->dx != UINT16_MAX) {
            builtin->failed = cpu->dx >= FIRST_FAILURE;
            console_command_result(builtin->parts.console, builtin->failed);
        }
        return bdos->return_code;
    case DELAY:
        cpu->clock += cpu->dx * builtin->parts.clock->hz / TICKS_PER_SECOND;
        return 0;
    case YIELD:
        return 0;
    case PARSE_NAME:
        return parse_name(bdos);
    case GET_SYSDAT:
        return give_sysdat(bdos);
    default:
        return -ENOSYS;
    }
}

static void serve_call(struct bdos *bdos)
{
    static int (*const groups[])(struct bdos *, uint8_t) = {
        bdos_console_call, system_call, bdos_disk_call, bdos_memory_call, bdos_file_call};
    struct builtin *builtin = &bdos->machine.builtin;
    struct i8086 *cpu = &bdos->machine.cpu;
    int result = -ENOSYS;
    bdos->error = 0;
    for (size_t i = 0; i < COUNT_OF(groups) && result == -ENOSYS; i++) {
        result = groups[i](bdos, cpu->cl);
    }
    if (result == -ENOSYS) {
        builtin_report(builtin, BUILTIN_CALL, cpu->cl);
        result = bdos_fail(bdos, BDOS_NO_SUCH_CALL);
    } else if (result == -EINTR) {
        bdos->return_code = ENDED_BY_BREAK;
        builtin_break_program(builtin);
    }
    cpu->ax = result;
    cpu->bx = result;
    cpu->cx = bdos->error;
}

static bool serve(struct on8086 *machine, unsigned entry)
{
    struct bdos *bdos = bdos_of(&machine->builtin);
    if (entry == ON8086_FAR_ENTRY) {
        builtin_end_program(&machine->builtin);
    } else if (entry == ON8086_BIOS_ENTRY) { /* it would take any result for a disk's tables */
        builtin_report(&machine->builtin, BUILTIN_BIOS_CALL, machine->cpu.al);
        builtin_abort_program(&machine->builtin);
    } else if (entry == BDOS_CHAIN_RETURN) {
        bdos_leave_rsxs(bdos);
    } else if (entry == BDOS_CHAIN_END) {
        i8086_far_return(&machine->cpu);
        serve_call(bdos);
    } else if (entry == BDOS_INTERRUPT && bdos->rsx_count > 0) {
        bdos_enter_rsxs(bdos);
    } else if (entry == BDOS_INTERRUPT || entry == DEBUGGER_INTERRUPT) {
        i8086_interrupt_return(&machine->cpu);
        serve_call(bdos);
    } else {
        return false;
    }
    return true;
}

/* ---- The machine ---- */

static void reset(struct builtin *builtin)
{
    static const uint8_t variables[BDOS_VARIABLES] = {[BDOS_WIDTH] = SCREEN_MAX_COLUMNS - 1,
                                                      [BDOS_HEIGHT] = SCREEN_SERIAL_ROWS - 1,
                                                      [BDOS_PAGING] = UINT8_MAX, /* off */
                                                      [BDOS_TICKS] = TICKS_PER_SECOND};
    struct bdos *bdos = bdos_of(builtin);
    bdos->chained.length = 0;
    bdos->region_count = 0;
    bdos->rsx_count = 0;
    bdos->starting = true;
    memset(bdos->default_password, ' ', BDOS_PASSWORD_BYTES);
    memcpy(bdos->variables, variables, sizeof variables);
}

static void release(struct builtin *builtin)
{
    directory_free(&bdos_of(builtin)->search);
}

static void *create(const struct machine_parts *parts)
{
    static const struct builtin_system system = {.title = "CP/M-86 Plus",
                                                 .family = VFS_CPM,
                                                 .has_read_errors = true,
                                                 .obey = bdos_obey,
                                                 .step = on8086_step,
                                                 .reset = reset,
                                                 .release = release};
    struct on8086 *machine = on8086_create(sizeof(struct bdos), parts, &system, serve);
    if (machine) {
        machine->cpu.is_80186 = true; /* as the RC759 is, whose programs may count on it */
        machine->builtin.files.finish_new_file = bdos_stamp_creation;
        machine->builtin.files.context = machine;
        i8086_watch(&machine->cpu, i8086_linear(ON8086_ENTRY_SEGMENT, BDOS_CHAIN_RETURN));
        i8086_watch(&machine->cpu, i8086_linear(ON8086_ENTRY_SEGMENT, BDOS_CHAIN_END));
        console_use_serial_keys(parts->console, NULL);
    }
    return machine;
}

const struct machine_type builtin_cpm86 = {
    .name = "cpm86",
    .create = create,
    BUILTIN_MACHINE,
};
