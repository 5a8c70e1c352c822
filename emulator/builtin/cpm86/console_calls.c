/* The calls on the console, the printer and the auxiliary port, to which nothing is connected. */
#include "emulator/builtin/cpm86/cpm86.h"

#include <errno.h>
#include <string.h>

/* Beside enum cpm_call. */
enum call {
    AUXILIARY_READ_STATUS = 7,
    AUXILIARY_WRITE_STATUS = 8,
    DIRECT_BIOS = 50,
    CONSOLE_MODE = 109,
    DELIMITER = 110,
    WRITE_BLOCK = 111,
    LIST_BLOCK = 112,
};

enum raw_request { RAW_WAIT = 0xFD, RAW_STATUS = 0xFE, RAW_TAKE = 0xFF };

enum console_mode {
    STATUS_OF_BREAK = 0x01,
    NO_FLOW_KEYS = 0x02,
    RAW_OUTPUT = 0x04,
    NO_BREAK = 0x08,
};

enum { BLOCK_LENGTH = 4 };

static void put(struct bdos *bdos, uint8_t byte)
{
    (bdos->console_mode & RAW_OUTPUT ? tty_put_raw : tty_put)(&bdos->machine.builtin.tty, byte);
}

static int write_text(struct bdos *bdos, struct address text, size_t length, bool to_printer)
{
    struct builtin *builtin = &bdos->machine.builtin;
    for (size_t i = 0; i < length; i++) {
        uint8_t byte = builtin_peek(builtin, address_plus(text, i));
        if (to_printer) {
            console_print(builtin->parts.console, byte);
        } else {
            put(bdos, byte);
        }
    }
    return tty_check(&builtin->tty);
}

/* With FFFF for the address, the buffer is at the transfer address and holds a text to edit. */
static int read_line(struct bdos *bdos)
{
    struct builtin *builtin = &bdos->machine.builtin;
    bool has_text = bdos->machine.cpu.dx == UINT16_MAX;
    struct address buffer = has_text ? builtin->transfer : bdos_argument(bdos);
    struct line line = {.capacity = builtin_peek(builtin, buffer)};
    builtin_fetch(builtin, address_plus(buffer, 2), line.text, has_text ? line.capacity : 0);
    line.length = strlen(line.text);
    int result = bdos_read_line(bdos, &line);
    if (result == 0) {
        builtin_poke(builtin, address_plus(buffer, 1), line.length);
        builtin_store(builtin, address_plus(buffer, 2), line.text, line.length);
        bdos->last_line = line;
    }
    return result;
}

static int raw_console(struct tty *tty, uint8_t request)
{
    switch (request) {
    case RAW_WAIT:
        return console_read_key(tty->console);
    case RAW_STATUS:
        return console_poll(tty->console) ? UINT8_MAX : 0;
    case RAW_TAKE:
        return tty_take_raw(tty);
    default:
        tty_put_raw(tty, request);
        return 0;
    }
}

static int zero_for_none(int result)
{
    return result == CALL_NO_RESULT || result == CALL_NO_RETURN ? 0 : result;
}

static int direct_bios(struct bdos *bdos)
{
    struct builtin *builtin = &bdos->machine.builtin;
    uint8_t entry = builtin_peek(builtin, bdos_argument(bdos));
    uint8_t byte = builtin_peek(builtin, address_plus(bdos_argument(bdos), 1));
    int result = calls_serve_bios(builtin, entry, byte);
    if (result == -ENOSYS) {
        builtin_report(builtin, BUILTIN_BIOS_CALL, entry);
        return bdos_fail(bdos, BDOS_NO_SUCH_CALL);
    }
    return zero_for_none(result);
}

static int key_status(struct bdos *bdos)
{
    struct tty *tty = &bdos->machine.builtin.tty;
    if (bdos->console_mode & STATUS_OF_BREAK) {
        return console_peek(tty->console) == CONTROL('C');
    }
    return tty_status(tty);
}

static int console_mode(struct bdos *bdos, uint16_t mode)
{
    struct tty *tty = &bdos->machine.builtin.tty;
    if (mode == UINT16_MAX) {
        return bdos->console_mode;
    }
    bdos->console_mode = mode;
    tty->ignores_flow = mode & NO_FLOW_KEYS;
    tty->ignores_break = mode & NO_BREAK;
    return 0;
}

int bdos_console_call(struct bdos *bdos, uint8_t call)
{
    struct builtin *builtin = &bdos->machine.builtin;
    const struct i8086 *cpu = &bdos->machine.cpu;
    struct address argument = bdos_argument(bdos);
    if (call == CALL_READ_KEY || (call == CALL_RAW_CONSOLE && cpu->dl == RAW_WAIT)) {
        int key = bdos_submitted_key(bdos, call == CALL_READ_KEY);
        if (key >= 0) {
            return key;
        }
    }
    switch (call) {
    case CALL_WRITE_CHARACTER:
        put(bdos, cpu->dl);
        return tty_check(&builtin->tty);
    case CALL_AUXILIARY_READ:
        return END_OF_TEXT;
    case CALL_RAW_CONSOLE:
        return raw_console(&builtin->tty, cpu->dl);
    case AUXILIARY_READ_STATUS:
    case AUXILIARY_WRITE_STATUS:
        return UINT8_MAX;
    case CALL_WRITE_STRING:
        return write_text(bdos, argument, builtin_length(builtin, argument, bdos->delimiter),
                          false);
    case CALL_READ_LINE:
        return read_line(bdos);
    case CALL_KEY_STATUS:
        return key_status(bdos);
    case DIRECT_BIOS:
        return direct_bios(bdos);
    case CONSOLE_MODE:
        return console_mode(bdos, cpu->dx);
    case DELIMITER:
        bdos->delimiter = cpu->dx == UINT16_MAX ? bdos->delimiter : cpu->dl;
        return bdos->delimiter;
    case WRITE_BLOCK:
    case LIST_BLOCK:
        return write_text(bdos, on8086_pointer_at(&bdos->machine, argument),
                          builtin_peek16(builtin, address_plus(argument, BLOCK_LENGTH)),
                          call == LIST_BLOCK);
    default:
        return zero_for_none(calls_serve(builtin, call, cpu->dx));
    }
}
