/* The calls that use no disk. */
#include "emulator/builtin/mos80/mos80.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "emulator/builtin/common/shell/shell.h"
#include "fslib/base/bytes.h"

/* Beside enum cpm_call. */
enum call {
    GET_IO_BYTE = 7,
    SET_IO_BYTE = 8,
    GET_SILENTLY = 0x80,
    SET_BREAK = 0x82,
    FORMAT_FCB = 0x86,
    MULTIPLY = 0x89,
    DIVIDE = 0x8A,
    GET_VERSION = 0x8D,
    TERMINAL_FUNCTION = 0x8E,
    SET_DATE = 0x8F,
    GET_DATE = 0x90,
    SET_TIME = 0x91,
    GET_TIME = 0x92,
    SET_RETURN_CODE = 0x93,
    SET_BOTTOM = 0x97,
    SET_OPTIONS = 0x9D,
};

enum {
    VERSION = 0x0301,
    PAD_ON = 13,
    PAD_OFF = 14,
    FIRST_SHORT_YEAR = 70, /* earlier two-digit years are after 2000 */
};

/* ---- The console ---- */

static void put(struct mos *mos, uint8_t byte)
{
    if ((byte == CONTROL('T') || byte == CONTROL('W')) && !(mos->options & MOS_NO_PRINTER_CODES)) {
        mos->builtin.tty.to_printer = byte == CONTROL('T');
    } else {
        tty_put(&mos->builtin.tty, byte);
    }
}

static int print_string(struct mos *mos)
{
    size_t length = builtin_length(&mos->builtin, mos_at(mos->cpu.de), '$');
    for (size_t i = 0; i < length; i++) {
        put(mos, builtin_peek(&mos->builtin, mos_at(mos->cpu.de + i)));
    }
    return tty_check(&mos->builtin.tty);
}

static int read_line(struct mos *mos)
{
    struct builtin *builtin = &mos->builtin;
    uint16_t buffer = mos->cpu.de;
    struct line line = {.capacity = mos->memory[buffer]};
    struct line_style style = {.x_deletes_one = true,
                               .breaks_anywhere = true,
                               .overflow_ends = true,
                               .escape_ends = mos->options & MOS_ESCAPE_ENDS_LINE,
                               .silent_return = mos->options & MOS_SILENT_RETURN};
    int result = line_read(&builtin->tty, &line, style);
    if (result == 0) {
        builtin_poke(builtin, mos_at(buffer + 1), line.length);
        builtin_store(builtin, mos_at(buffer + 2), line.text,
                      min_size(line.length + 1, line.capacity));
    }
    return result;
}

static void set_options(struct mos *mos)
{
    struct tty *tty = &mos->builtin.tty;
    uint8_t old = (mos->options & ~MOS_ECHO_TO_PRINTER) | tty->to_printer;
    mos->options = (old & ~mos->cpu.e) | (mos->cpu.d & mos->cpu.e);
    tty->to_printer = mos->options & MOS_ECHO_TO_PRINTER;
    tty->silent = mos->options & MOS_SILENT;
}

/* Our console understands these ANSI codes. The functions left out lock the keyboard, protect
 * fields or send the screen, which it cannot do. */
static void terminal_function(struct mos *mos)
{
    static const char *const codes[] = {
        "\033[H\033[2J", "\033[H",        "\b",      "\033[C",  "\033[A", "\033[B",
        "\033[K",        "\033[J",        "\033[1m", "\033[2m", "\033[m", [17] = "\033[5m",
        [18] = "\033[m", [22] = "\033[P", "\033[@",  "\033[M",  "\033[L",
    };
    static const struct console_binding pad[] = {
        {CONSOLE_UP, "\027"},
        {CONSOLE_LEFT, "\001"},
        {CONSOLE_RIGHT, "\004"},
        {CONSOLE_DOWN, "\032"},
        {0, NULL},
    };
    struct console *console = mos->builtin.parts.console;
    const struct z80 *cpu = &mos->cpu;
    if (cpu->e != 0) {
        char move[sizeof "\033[255;255H"];
        snprintf(move, sizeof move, "\033[%u;%uH", cpu->e, cpu->d);
        console_put_string(console, move);
    } else if (cpu->d == PAD_ON || cpu->d == PAD_OFF) {
        console_use_serial_keys(console, cpu->d == PAD_ON ? pad : NULL);
    } else if (cpu->d < COUNT_OF(codes) && codes[cpu->d]) {
        console_put_string(console, codes[cpu->d]);
    }
}

/* For a call that gives no value. */
static int without_value(int result)
{
    return result < 0 ? result : CALL_NO_RESULT;
}

static int character_call(struct mos *mos)
{
    struct z80 *cpu = &mos->cpu;
    struct tty *tty = &mos->builtin.tty;
    int result;
    switch (cpu->c) {
    case GET_SILENTLY:
        return tty_read(tty);
    case CALL_WRITE_CHARACTER:
        put(mos, cpu->e);
        return without_value(tty_check(tty));
    case CALL_AUXILIARY_READ: /* nothing is connected to it */
        cpu->a = END_OF_TEXT;
        cpu->f = Z80_ZERO;
        return mos->dialect == MOS_CPM ? END_OF_TEXT : CALL_NO_RESULT;
    case CALL_RAW_CONSOLE:
        if (cpu->e == CALL_ASKS) {
            return tty_take_raw(tty);
        }
        tty_put_raw(tty, cpu->e);
        return CALL_NO_RESULT;
    case GET_IO_BYTE:
        return mos->memory[MOS_IO_BYTE];
    case SET_IO_BYTE:
        mos->memory[MOS_IO_BYTE] = cpu->e;
        return CALL_NO_RESULT;
    case CALL_WRITE_STRING:
        return without_value(print_string(mos));
    case CALL_READ_LINE:
        return without_value(read_line(mos));
    case CALL_KEY_STATUS:
        result = tty_status(tty);
        return result > 0 ? UINT8_MAX : result;
    default:
        return mos_disk_call(mos);
    }
}

/* ---- The rest ---- */

static int clock_call(struct mos *mos)
{
    struct z80 *cpu = &mos->cpu;
    struct tm now = builtin_now(&mos->builtin);
    switch (cpu->c) {
    case GET_DATE:
        cpu->b = to_bcd(now.tm_mon + 1);
        cpu->c = to_bcd(now.tm_year % CENTURY);
        return to_bcd(now.tm_mday);
    case GET_TIME:
        cpu->b = to_bcd(now.tm_min);
        cpu->c = to_bcd(now.tm_hour);
        return to_bcd(now.tm_sec);
    case SET_DATE:
        now.tm_mday = from_bcd(cpu->b);
        now.tm_mon = from_bcd(cpu->d) - 1;
        now.tm_year = text_full_year(from_bcd(cpu->e), FIRST_SHORT_YEAR);
        break;
    default:
        now.tm_sec = from_bcd(cpu->b);
        now.tm_min = from_bcd(cpu->d);
        now.tm_hour = from_bcd(cpu->e);
        break;
    }
    builtin_set_now(&mos->builtin, now);
    return CALL_NO_RESULT;
}

/* Like the original, it leaves HL at the character that ended the name, and that in A. */
static int format_fcb(struct mos *mos)
{
    struct z80 *cpu = &mos->cpu;
    char text[LINE_MAX_BYTES + 1] = "";
    builtin_fetch(&mos->builtin, mos_at(cpu->hl), text, LINE_MAX_BYTES);
    const char *next = text;
    struct typed_name name = mos_next_name(&next, " ");
    cpu->hl += next - text;
    shell_give_name(&mos->builtin, mos_at(cpu->de), &name);
    builtin_store(&mos->builtin, mos_at(cpu->de + FCB_EXTENT), "\0\0", ENTRY_RECORDS - FCB_EXTENT);
    builtin_poke(&mos->builtin, mos_at(cpu->de + FCB_RECORD), 0);
    return (uint8_t)*next;
}

static void divide(struct z80 *cpu)
{
    uint16_t divisor = cpu->de;
    if (divisor != 0) {
        cpu->de = cpu->hl % divisor;
        cpu->hl /= divisor;
    }
    cpu->bc = cpu->hl;
}

int mos_call(struct mos *mos)
{
    struct z80 *cpu = &mos->cpu;
    int result = calls_serve(&mos->builtin, cpu->c, cpu->de);
    if (result != -ENOSYS) {
        return result;
    }
    switch (cpu->c) {
    case SET_BREAK:
        mos->builtin.tty.ignores_break = cpu->de == UINT16_MAX || cpu->de == 1;
        mos->break_address = cpu->de;
        break;
    case FORMAT_FCB:
        return format_fcb(mos);
    case MULTIPLY:
        cpu->de = (uint32_t)cpu->de * cpu->hl;
        break;
    case DIVIDE:
        divide(cpu);
        break;
    case GET_VERSION:
        cpu->bc = VERSION;
        cpu->de = 0;
        cpu->hl = 0;
        break;
    case TERMINAL_FUNCTION:
        terminal_function(mos);
        break;
    case SET_DATE:
    case GET_DATE:
    case SET_TIME:
    case GET_TIME:
        return clock_call(mos);
    case SET_RETURN_CODE:
        mos->return_code = cpu->a;
        break;
    case SET_BOTTOM:
        mos->bottom = min_size(max_size(cpu->e, 1) * PAGE_BYTES, MOS_BOTTOM);
        mos_lay_out(mos);
        break;
    case SET_OPTIONS:
        set_options(mos);
        break;
    default:
        return character_call(mos);
    }
    return CALL_NO_RESULT;
}
