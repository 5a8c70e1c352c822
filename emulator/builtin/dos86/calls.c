/* The interrupts, and the functions that use no file. */
#include "emulator/builtin/dos86/dos86.h"

#include <errno.h>
#include <string.h>

#include "emulator/builtin/common/shell/shell.h"

/* Beside enum cpm_call. */
enum function {
    DIRECT_INPUT = 7,
    SILENT_INPUT = 8,
    FLUSH_AND_READ = 12,
    LAST_STANDARD = 36,
    SET_VECTOR = 37,
    MAKE_SEGMENT = 38,
    PARSE_NAME = 41,
    GET_DATE = 42,
    SET_DATE = 43,
    GET_TIME = 44,
    SET_TIME = 45,
    SET_VERIFY = 46,
};

/* AL's bits for PARSE_NAME. */
enum { SKIP_SEPARATOR = 0x01, KEEP_DRIVE = 0x02, KEEP_STEM = 0x04, KEEP_TYPE = 0x08 };

enum { LAST_YEAR = 2099, PUSHED_FLAGS = 4 };

static struct address argument(const struct dos *dos)
{
    return (struct address){dos->machine.cpu.ds, dos->machine.cpu.dx};
}

/* ---- Characters ---- */

static void show(struct dos *dos, uint8_t byte)
{
    struct tty *tty = &dos->machine.builtin.tty;
    if (dos->later) {
        tty_put(tty, byte);
    } else {
        tty_show(tty, byte, "\r\n\b\t\033");
    }
}

/* Ctrl-C is looked for first, since the call is made again if its handler returns. */
static int print(struct dos *dos, bool is_string)
{
    struct builtin *builtin = &dos->machine.builtin;
    int result = tty_check(&builtin->tty);
    size_t length = is_string ? builtin_length(builtin, argument(dos), '$') : 1;
    for (size_t i = 0; i < length && result == 0; i++) {
        show(dos, is_string ? builtin_peek(builtin, address_plus(argument(dos), i))
                            : dos->machine.cpu.dl);
    }
    return result < 0 ? result : dos->machine.cpu.al;
}

static int read_line(struct dos *dos)
{
    struct builtin *builtin = &dos->machine.builtin;
    struct address text = address_plus(argument(dos), 2);
    uint8_t room = builtin_peek(builtin, argument(dos));
    uint8_t length = builtin_peek(builtin, address_plus(argument(dos), 1));
    if (room == 0) {
        return 0;
    }
    struct line line = {.capacity = room - 1};
    if (length < room && builtin_peek(builtin, address_plus(text, length)) == '\r') {
        builtin_fetch(builtin, text, line.text, length);
        line.length = length;
    }
    int result = dos_read_line(&builtin->tty, &line);
    if (result < 0) {
        return result;
    }
    line.text[line.length] = '\r';
    builtin_poke(builtin, address_plus(argument(dos), 1), line.length);
    builtin_store(builtin, text, line.text, line.length + 1);
    return dos->machine.cpu.al;
}

static int direct_console(struct dos *dos)
{
    struct i8086 *cpu = &dos->machine.cpu;
    if (cpu->dl != CALL_ASKS) {
        tty_put_raw(&dos->machine.builtin.tty, cpu->dl);
        return cpu->al;
    }
    uint8_t key = tty_take_raw(&dos->machine.builtin.tty);
    uint16_t flags = i8086_read16(cpu, cpu->ss, cpu->sp + PUSHED_FLAGS) & ~I8086_ZERO;
    i8086_write16(cpu, cpu->ss, cpu->sp + PUSHED_FLAGS, flags | (key ? 0 : I8086_ZERO));
    return key;
}

static int character_call(struct dos *dos, uint8_t function)
{
    struct i8086 *cpu = &dos->machine.cpu;
    struct tty *tty = &dos->machine.builtin.tty;
    int result;
    switch (function) {
    case CALL_READ_KEY:
        result = tty_read(tty);
        if (result >= 0) {
            show(dos, result);
        }
        return result;
    case CALL_WRITE_CHARACTER:
    case CALL_WRITE_STRING:
        return print(dos, function == CALL_WRITE_STRING);
    case CALL_AUXILIARY_READ:
        return END_OF_TEXT;
    case CALL_LIST_WRITE:
        console_print(tty->console, cpu->dl);
        return cpu->al;
    case CALL_RAW_CONSOLE:
        return direct_console(dos);
    case DIRECT_INPUT:
        return console_read_key(tty->console);
    case SILENT_INPUT:
        return tty_read(tty);
    case CALL_READ_LINE:
        return read_line(dos);
    case CALL_KEY_STATUS:
        result = tty_status(tty);
        return result > 0 ? UINT8_MAX : result;
    case FLUSH_AND_READ: /* a key is offered only to a program that waits, so none is dropped */
        return cpu->al == CALL_READ_KEY || cpu->al == CALL_READ_LINE ||
                       (cpu->al >= CALL_RAW_CONSOLE && cpu->al <= SILENT_INPUT)
                   ? character_call(dos, cpu->al)
                   : 0;
    default: /* nothing is connected to the auxiliary port */
        return cpu->al;
    }
}

/* ---- The functions that came with 1.x ---- */

static int parse_name(struct dos *dos)
{
    struct builtin *builtin = &dos->machine.builtin;
    struct i8086 *cpu = &dos->machine.cpu;
    char text[LINE_MAX_BYTES + 1] = "";
    builtin_fetch(builtin, (struct address){cpu->ds, cpu->si}, text, LINE_MAX_BYTES);
    const char *next = text;
    struct typed_name name = shell_next_name(
        &next, cpu->al & SKIP_SEPARATOR ? DOS_SEPARATORS "+" : " \t", DOS_DELIMITERS);
    cpu->si += next - text;

    struct fcb fcb;
    fcb_fetch(&fcb, builtin, (struct address){cpu->es, cpu->di});
    if (name.drive_code != 0 || !(cpu->al & KEEP_DRIVE)) {
        fcb.bytes[FCB_DRIVE] = name.drive_code;
    }
    if (name.text[0] != ' ' || !(cpu->al & KEEP_STEM)) {
        memcpy(fcb.bytes + FCB_NAME, name.text, STEM_BYTES);
    }
    if (memchr(text, '.', next - text) || !(cpu->al & KEEP_TYPE)) {
        memcpy(fcb.bytes + FCB_TYPE, name.text + STEM_BYTES, TYPE_BYTES);
    }
    memset(fcb.bytes + FCB_EXTENT, 0, sizeof(uint32_t));
    fcb_store(&fcb);
    return name.drive_code > DRIVE_COUNT ? CALL_FAILED : name_is_wild(name.text);
}

static int clock_call(struct dos *dos, uint8_t function)
{
    struct builtin *builtin = &dos->machine.builtin;
    struct i8086 *cpu = &dos->machine.cpu;
    struct tm now = builtin_now(builtin);
    switch (function) {
    case GET_DATE:
        cpu->cx = now.tm_year + TM_YEAR_ZERO;
        cpu->dh = now.tm_mon + 1;
        cpu->dl = now.tm_mday;
        return now.tm_wday;
    case GET_TIME:
        cpu->ch = now.tm_hour;
        cpu->cl = now.tm_min;
        cpu->dh = now.tm_sec;
        cpu->dl = calendar_now(&builtin->calendar).hundredth;
        return 0;
    case SET_DATE:
        if (cpu->cx < DOS_FIRST_YEAR || cpu->cx > LAST_YEAR) {
            return CALL_FAILED;
        }
        now.tm_year = cpu->cx - TM_YEAR_ZERO;
        now.tm_mon = cpu->dh - 1;
        now.tm_mday = cpu->dl;
        break;
    default:
        now.tm_hour = cpu->ch;
        now.tm_min = cpu->cl;
        now.tm_sec = cpu->dh;
        break;
    }
    return builtin_set_now(builtin, now) ? 0 : CALL_FAILED;
}

/* ---- The rest ---- */

static void make_segment(struct dos *dos, uint16_t caller)
{
    struct builtin *builtin = &dos->machine.builtin;
    uint8_t page[PAGE_BYTES];
    builtin_fetch(builtin, (struct address){caller, 0}, page, sizeof page);
    builtin_store(builtin, (struct address){dos->machine.cpu.dx, 0}, page, sizeof page);
    dos_make_segment(dos, dos->machine.cpu.dx);
}

static uint16_t callers_segment(const struct i8086 *cpu)
{
    return i8086_read16(cpu, cpu->ss, cpu->sp + sizeof cpu->ip);
}

static int other_call(struct dos *dos, uint8_t function)
{
    struct builtin *builtin = &dos->machine.builtin;
    struct i8086 *cpu = &dos->machine.cpu;
    switch (function) {
    case CALL_RESET_DISKS:
        builtin->drive = dos->later ? builtin->drive : 0;
        builtin->transfer = (struct address){cpu->ds, PAGE_TAIL};
        return cpu->al;
    case CALL_SELECT_DISK:
        builtin->drive = cpu->dl < DRIVE_COUNT ? cpu->dl : builtin->drive;
        return DRIVE_COUNT;
    case CALL_SEARCH_NEXT:
        return dos_search_next(dos) < 0 ? CALL_FAILED : 0;
    case CALL_CURRENT_DISK:
        return (int)builtin->drive;
    case CALL_SET_TRANSFER:
        builtin->transfer = argument(dos);
        return cpu->al;
    case CALL_BLOCK_MAP:
        return dos_give_fat(dos);
    case CALL_GET_PARAMETERS:
        return dos_give_parameters(dos);
    case SET_VECTOR:
        on8086_set_pointer(&dos->machine, on8086_vector(cpu->al), argument(dos));
        return cpu->al;
    case MAKE_SEGMENT:
        make_segment(dos, callers_segment(cpu));
        return cpu->al;
    case PARSE_NAME:
        return parse_name(dos);
    case GET_DATE:
    case SET_DATE:
    case GET_TIME:
    case SET_TIME:
        return clock_call(dos, function);
    case SET_VERIFY: /* a write to an image needs no reading back */
        return cpu->al;
    default:
        return dos_file_call(dos, function);
    }
}

/* Control passes to the terminate address, which is ours unless one program has run another. */
static void terminate(struct dos *dos)
{
    struct builtin *builtin = &dos->machine.builtin;
    struct i8086 *cpu = &dos->machine.cpu;
    uint8_t vectors[DOS_SAVED_VECTOR_BYTES];
    builtin_fetch(builtin, (struct address){callers_segment(cpu), DOS_SAVED_VECTORS}, vectors,
                  sizeof vectors);
    builtin_store(builtin, on8086_vector(DOS_TERMINATE_ADDRESS), vectors, sizeof vectors);
    struct address next = on8086_pointer_at(&dos->machine, on8086_vector(DOS_TERMINATE_ADDRESS));
    i8086_interrupt_return(cpu);
    i8086_jump(cpu, next.segment, next.offset);
}

static void serve_function(struct dos *dos)
{
    struct i8086 *cpu = &dos->machine.cpu;
    uint8_t function = cpu->ah;
    if (function == CALL_TERMINATE) {
        terminate(dos);
        return;
    }
    dos->later |= function == DIRECT_INPUT || function == SILENT_INPUT ||
                  function == FLUSH_AND_READ || (function >= PARSE_NAME && function <= SET_VERIFY);
    int result = (function <= FLUSH_AND_READ ? character_call : other_call)(dos, function);
    if (result == -EINTR) {
        i8086_interrupt(cpu, DOS_BREAK_ADDRESS);
        return;
    }
    if (result == -ENOSYS) {
        builtin_report(&dos->machine.builtin, BUILTIN_CALL, function);
    }
    cpu->al = result < 0 ? 0 : result;
    i8086_interrupt_return(cpu);
}

/* Turns the frames of a near call to 5 and of the far call there into that of an interrupt. */
static void serve_call_5(struct dos *dos)
{
    struct i8086 *cpu = &dos->machine.cpu;
    i8086_far_return(cpu);
    i8086_near_return(cpu);
    if (cpu->cl > LAST_STANDARD) {
        builtin_report(&dos->machine.builtin, BUILTIN_CALL, cpu->cl);
        cpu->al = 0;
        return;
    }
    cpu->ah = cpu->cl;
    i8086_push(cpu, cpu->flags);
    i8086_far_call(cpu, ON8086_ENTRY_SEGMENT, DOS_FUNCTION);
}

bool dos_serve(struct on8086 *machine, unsigned entry)
{
    struct dos *dos = dos_of(&machine->builtin);
    switch (entry) {
    case DOS_TERMINATE:
        terminate(dos);
        return true;
    case DOS_FUNCTION:
        serve_function(dos);
        return true;
    case ON8086_FAR_ENTRY:
        serve_call_5(dos);
        return true;
    case DOS_READ_SECTORS:
    case DOS_WRITE_SECTORS:
        dos_transfer_sectors(dos, entry == DOS_WRITE_SECTORS);
        i8086_far_return(&machine->cpu); /* the caller pops the flags */
        return true;
    case DOS_STAY_RESIDENT: /* it ends, but does not stay */
        builtin_report(&machine->builtin, BUILTIN_INTERRUPT, entry);
        builtin_end_program(&machine->builtin);
        return true;
    case DOS_BREAK_ADDRESS:
        builtin_break_program(&machine->builtin);
        return true;
    case DOS_TERMINATE_ADDRESS:
        builtin_end_program(&machine->builtin);
        return true;
    default:
        return false;
    }
}
