/* Byte I/O: a request follows routes and links from its DCB, to a driver, a filter or a file. */
#include "emulator/builtin/ldos/files/files.h"

#include <stdarg.h>
#include <stdio.h>

enum {
    MAX_HOPS = 128, /* more than the blocks can make without a loop */
    TRANSFER_CYCLES = 100,
    CONTROL_STATUS = 0,
    PRINTER_READY = 0x30,
};

static int printer_driver(struct ls6 *ls6, uint8_t direction, uint8_t *byte)
{
    if (direction == TYPE_PUT) {
        console_print(ls6->builtin.parts.console, *byte);
    } else if (direction == TYPE_CONTROL) {
        *byte = *byte == CONTROL_STATUS ? PRINTER_READY : 0;
    }
    return direction == TYPE_GET ? ERROR_NO_BYTE : 0;
}

/* -1 if there is none of ours at that address. */
static int call_our_driver(struct ls6 *ls6, uint16_t address, uint8_t direction, uint8_t *byte)
{
    switch (address) {
    case AT_KEYBOARD_DRIVER:
        return ls6_keyboard_driver(ls6, direction, byte);
    case AT_VIDEO_DRIVER:
        return ls6_video_driver(ls6, direction, byte);
    case AT_PRINTER_DRIVER:
        return printer_driver(ls6, direction, byte);
    default:
        return -1;
    }
}

static int call_driver(struct ls6 *ls6, uint16_t block, uint8_t direction, uint8_t *byte)
{
    struct z80 *cpu = ls6->cpu;
    uint16_t address = ls6_peek16(ls6, block + DCB_VECTOR);
    int error = call_our_driver(ls6, address, direction, byte);
    if (error >= 0) {
        return error;
    }
    struct ls6_registers saved = ls6_save_registers(cpu);
    cpu->ix = block;
    cpu->b = direction;
    cpu->c = *byte;
    cpu->a = *byte;
    cpu->f = direction == TYPE_GET ? Z80_CARRY : direction == TYPE_PUT ? Z80_ZERO : 0;
    error = ls6_call_routine(ls6, address);
    saved.af = cpu->af;
    ls6_restore_registers(cpu, saved);
    if (error || !(cpu->f & Z80_ZERO)) {
        return error ? error : cpu->a ? cpu->a : ERROR_NO_BYTE;
    }
    *byte = direction == TYPE_PUT ? *byte : cpu->a;
    return 0;
}

struct request {
    uint8_t direction;
    uint8_t *byte;
    unsigned hops;
};

static int follow(struct ls6 *ls6, uint16_t block, struct request *request);

/* Output takes both legs. Input takes the second only if the first has none. */
static int follow_link(struct ls6 *ls6, uint16_t link, struct request *request)
{
    uint8_t sent = *request->byte;
    ls6->awaits_key = false; /* the other leg must be asked too */
    int error = follow(ls6, link, request);
    if (error != (request->direction == TYPE_GET ? ERROR_NO_BYTE : 0)) {
        return error;
    }
    *request->byte = sent;
    return follow(ls6, ls6_peek16(ls6, link + DCB_SAVED + DCB_VECTOR), request);
}

static int follow(struct ls6 *ls6, uint16_t block, struct request *request)
{
    uint8_t type = ls6_peek(ls6, block + DCB_TYPE);
    uint16_t vector = ls6_peek16(ls6, block + DCB_VECTOR);
    if (++request->hops > MAX_HOPS) {
        return ERROR_NO_DEVICE;
    }
    if (type & TYPE_FILE) {
        return ls6_file_transfer(ls6, block, request->direction, request->byte);
    }
    if (type & TYPE_NIL) {
        *request->byte = request->direction == TYPE_PUT ? *request->byte : 0;
        return 0;
    }
    if (type & TYPE_ROUTED) {
        return follow(ls6, vector, request);
    }
    if (type & TYPE_LINKED) {
        return follow_link(ls6, vector, request);
    }
    /* A block that holds no more than a name has no driver. */
    if (vector == 0 || (block >= AT_DCBS_END && !(type & TYPE_DIRECTIONS))) {
        return block < AT_DCBS_END ? ERROR_NO_DEVICE : ERROR_NOT_OPEN;
    }
    return call_driver(ls6, block, request->direction, request->byte);
}

int ls6_transfer(struct ls6 *ls6, uint16_t block, uint8_t direction, uint8_t *byte)
{
    int error = ls6_spend(ls6, TRANSFER_CYCLES);
    if (error) {
        return error;
    }
    /* Filters and the files of routes live in bank 0. */
    bool is_device = !(ls6_peek(ls6, block + DCB_TYPE) & TYPE_FILE);
    bool switches = is_device && block < AT_BANKED && ls6->cpu->sp < AT_BANKED;
    uint8_t bank = switches ? ls6_select_bank(ls6, 0) : 0;
    error = follow(ls6, block, &(struct request){direction, byte, 0});
    if (switches) {
        ls6_select_bank(ls6, bank);
    }
    return error;
}

int ls6_put(struct ls6 *ls6, uint16_t block, uint8_t byte)
{
    return ls6_transfer(ls6, block, TYPE_PUT, &byte);
}

void ls6_serve_driver(struct ls6 *ls6)
{
    struct z80 *cpu = ls6->cpu;
    uint8_t direction = cpu->f & Z80_CARRY ? TYPE_GET : cpu->f & Z80_ZERO ? TYPE_PUT : TYPE_CONTROL;
    uint8_t byte = cpu->c;
    int error = call_our_driver(ls6, cpu->pc, direction, &byte);
    if (error < 0) {
        ls6_set_status(ls6, ls6_disk_function(ls6, cpu->b));
    } else {
        ls6_set_status(ls6, error ? error : ls6_answer(ls6, byte));
    }
    z80_return(cpu);
}

uint16_t ls6_find_device(const struct ls6 *ls6, uint16_t name)
{
    for (unsigned block = AT_DCBS; block < AT_DCBS_END; block += DCB_BYTES) {
        if (ls6_peek16(ls6, block + DCB_NAME) == name) {
            return block;
        }
    }
    return 0;
}

/* ---- Texts ---- */

static int put_text(struct ls6 *ls6, uint16_t block, const char *text)
{
    int error = 0;
    for (; *text != '\0' && !error; text++) {
        error = ls6_put(ls6, block, *text == '\n' ? '\r' : *text);
    }
    return error;
}

int ls6_printf(struct ls6 *ls6, uint16_t block, const char *format, ...)
{
    char text[2 * LINE_MAX_BYTES];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    return put_text(ls6, block, text);
}

static int start_log_line(struct ls6 *ls6)
{
    struct tm now = builtin_now(&ls6->builtin);
    return ls6_printf(ls6, DCB_JOB_LOG, "%02d:%02d:%02d  ", now.tm_hour, now.tm_min, now.tm_sec);
}

int ls6_log(struct ls6 *ls6, const char *line)
{
    int error = start_log_line(ls6);
    return error ? error : ls6_printf(ls6, DCB_JOB_LOG, "%s\n", line);
}

int ls6_say(struct ls6 *ls6, const char *format, ...)
{
    char line[LINE_MAX_BYTES + 1];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    int error = ls6_printf(ls6, DCB_DISPLAY, "%s\n", line);
    return error ? error : ls6_log(ls6, line);
}

/* ---- The calls ---- */

static int transfer(struct ls6 *ls6, uint16_t block, uint8_t direction)
{
    uint8_t byte = ls6->cpu->c;
    int error = ls6_transfer(ls6, block, direction, &byte);
    return error ? error : ls6_answer(ls6, byte);
}

int ls6_call_get(struct ls6 *ls6)
{
    return transfer(ls6, ls6->cpu->de, TYPE_GET);
}

int ls6_call_put(struct ls6 *ls6)
{
    return transfer(ls6, ls6->cpu->de, TYPE_PUT);
}

int ls6_call_ctl(struct ls6 *ls6)
{
    return transfer(ls6, ls6->cpu->de, TYPE_CONTROL);
}

int ls6_call_chnio(struct ls6 *ls6)
{
    uint8_t direction = ls6->cpu->b;
    return transfer(ls6, ls6->cpu->ix,
                    direction == TYPE_GET || direction == TYPE_PUT ? direction : TYPE_CONTROL);
}

int ls6_call_dsp(struct ls6 *ls6)
{
    return transfer(ls6, DCB_DISPLAY, TYPE_PUT);
}

int ls6_call_prt(struct ls6 *ls6)
{
    return transfer(ls6, DCB_PRINTER, TYPE_PUT);
}

int ls6_call_kbd(struct ls6 *ls6)
{
    return transfer(ls6, DCB_KEYBOARD, TYPE_GET);
}

static int send_text(struct ls6 *ls6, uint16_t block)
{
    int error = 0;
    uint8_t byte = 0;
    for (unsigned i = 0; i < Z80_MEMORY_SIZE && byte != '\r' && !error; i++) {
        byte = ls6_peek(ls6, ls6->cpu->hl + i);
        if (byte == END_OF_STRING) {
            break;
        }
        error = ls6_put(ls6, block, byte);
    }
    return error;
}

int ls6_call_dsply(struct ls6 *ls6)
{
    return send_text(ls6, DCB_DISPLAY);
}

int ls6_call_print(struct ls6 *ls6)
{
    return send_text(ls6, DCB_PRINTER);
}

int ls6_call_msg(struct ls6 *ls6)
{
    return send_text(ls6, ls6->cpu->de);
}

int ls6_call_loger(struct ls6 *ls6)
{
    int error = start_log_line(ls6);
    return error ? error : send_text(ls6, DCB_JOB_LOG);
}

int ls6_call_logot(struct ls6 *ls6)
{
    int error = ls6_call_dsply(ls6);
    return error ? error : ls6_call_loger(ls6);
}

int ls6_call_gtdcb(struct ls6 *ls6)
{
    uint16_t block = ls6_find_device(ls6, ls6->cpu->de);
    ls6->cpu->hl = block ? block : ls6->cpu->hl;
    return block ? 0 : ERROR_NO_DEVICE;
}
