/* The table of supervisor calls, and those that belong to no other file. */
#include "emulator/builtin/ldos/commands/commands.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

enum {
    FIRST_RECORD_CALL = 61,
    LAST_RECORD_CALL = 75,
    WORD_DIGITS = 5,
};

void ls6_set_status(struct ls6 *ls6, int error)
{
    if (error != CALL_SET_FLAGS) {
        ls6->cpu->a = error < ERROR_NO_BYTE ? error : 0;
        ls6->cpu->f = error == 0 ? Z80_ZERO : error == ERROR_END_OF_FILE ? Z80_CARRY : 0;
    }
}

/* ---- Programs and errors ---- */

static int call_ipl(struct ls6 *ls6)
{
    files_close_all(&ls6->builtin.files);
    ls6->reboots = true;
    ls6->leaving = LEAVING_SYSTEM;
    return ERROR_LEAVING;
}

static int call_exit(struct ls6 *ls6)
{
    return ls6_end_program(ls6, ls6->cpu->hl);
}

static int call_abort(struct ls6 *ls6)
{
    return ls6_end_program(ls6, ERROR_SHOWN);
}

static int call_debug(struct ls6 *ls6)
{
    ls6_say(ls6, "The program has entered the debugger, which this system lacks");
    return call_abort(ls6);
}

void ls6_show_error(struct ls6 *ls6, int error)
{
    if (error != 0 && error < ERROR_NO_BYTE && !ls6_flag(ls6, FLAG_ERRORS_SILENT)) {
        ls6_say(ls6, "%s", ls6_error_text(error & ERROR_NUMBER_BITS));
    }
}

static int call_error(struct ls6 *ls6)
{
    struct z80 *cpu = ls6->cpu;
    unsigned number = cpu->c & ERROR_NUMBER_BITS;
    if (ls6_flag(ls6, FLAG_ERRORS_TO_BUFFER)) {
        ls6_store_line(ls6, cpu->de, ls6_error_text(number), '\r');
    } else if (number == ERROR_EXTENDED) {
        ls6_say(ls6, "Extended error, HL = X'%04X'", cpu->hl);
    } else if (cpu->c & ERROR_SHORT_TEXT || ls6_flag(ls6, FLAG_ERRORS_SILENT)) {
        ls6_show_error(ls6, (int)number);
    } else {
        ls6_say(ls6, "Error %u: %s", number, ls6_error_text(number));
    }
    return cpu->c & ERROR_RETURNS ? cpu->c : call_abort(ls6);
}

static int call_where(struct ls6 *ls6)
{
    ls6->cpu->hl = ls6_peek16(ls6, ls6->cpu->sp);
    return 0;
}

static int call_flags(struct ls6 *ls6)
{
    ls6->cpu->iy = AT_FLAGS;
    return 0;
}

static int call_sound(struct ls6 *ls6)
{
    console_bell(ls6->builtin.parts.console);
    return 0;
}

/* ---- Numbers ---- */

static int give_in_a(struct ls6 *ls6, uint8_t value)
{
    ls6->cpu->a = value;
    ls6->cpu->f = value == 0 ? Z80_ZERO : 0;
    return CALL_SET_FLAGS;
}

static int call_mul8(struct ls6 *ls6)
{
    return give_in_a(ls6, ls6->cpu->c * ls6->cpu->e);
}

static int call_mul16(struct ls6 *ls6)
{
    uint32_t product = ls6->cpu->hl * ls6->cpu->c;
    ls6->cpu->hl = product >> 8;
    return give_in_a(ls6, (uint8_t)product);
}

static int call_div8(struct ls6 *ls6)
{
    struct z80 *cpu = ls6->cpu;
    uint8_t quotient = cpu->c ? cpu->e / cpu->c : UINT8_MAX;
    cpu->e -= quotient * cpu->c;
    return give_in_a(ls6, quotient);
}

static int call_div16(struct ls6 *ls6)
{
    struct z80 *cpu = ls6->cpu;
    uint16_t quotient = cpu->c ? cpu->hl / cpu->c : UINT16_MAX;
    uint8_t remainder = cpu->hl - quotient * cpu->c;
    cpu->hl = quotient;
    return give_in_a(ls6, remainder);
}

static int put_decimal(struct ls6 *ls6, unsigned width)
{
    struct z80 *cpu = ls6->cpu;
    unsigned value = cpu->hl;
    for (unsigned i = width; i-- > 0; value /= DECIMAL) {
        ls6_poke(ls6, cpu->de + i, value == 0 && i + 1 < width ? ' ' : '0' + value % DECIMAL);
    }
    cpu->de += width;
    return 0;
}

static int call_hexd(struct ls6 *ls6)
{
    return put_decimal(ls6, ls6->cpu->b);
}

static int call_hexdec(struct ls6 *ls6)
{
    return put_decimal(ls6, WORD_DIGITS);
}

static int call_dechex(struct ls6 *ls6)
{
    struct z80 *cpu = ls6->cpu;
    for (cpu->bc = 0; isdigit(ls6_peek(ls6, cpu->hl)) && cpu->hl != UINT16_MAX; cpu->hl++) {
        cpu->bc = cpu->bc * DECIMAL + ls6_peek(ls6, cpu->hl) - '0';
    }
    return 0;
}

static int put_hex(struct ls6 *ls6, uint16_t value, int digits)
{
    char text[sizeof "FFFF"];
    snprintf(text, sizeof text, "%0*X", digits, value);
    ls6_store(ls6, ls6->cpu->hl, text, digits);
    ls6->cpu->hl += digits;
    return 0;
}

static int call_hex8(struct ls6 *ls6)
{
    return put_hex(ls6, ls6->cpu->c, 2);
}

static int call_hex16(struct ls6 *ls6)
{
    return put_hex(ls6, ls6->cpu->de, 4);
}

/* ---- The table ---- */

static ls6_call *const calls[CALL_COUNT] = {
    [0] = call_ipl,          [1] = ls6_call_key,      [2] = ls6_call_dsp,     [3] = ls6_call_get,
    [4] = ls6_call_put,      [5] = ls6_call_ctl,      [6] = ls6_call_prt,     [7] = call_where,
    [8] = ls6_call_kbd,      [9] = ls6_call_keyin,    [10] = ls6_call_dsply,  [11] = ls6_call_loger,
    [12] = ls6_call_logot,   [13] = ls6_call_msg,     [14] = ls6_call_print,  [15] = ls6_call_vdctl,
    [16] = ls6_call_pause,   [17] = ls6_call_param,   [18] = ls6_call_date,   [19] = ls6_call_time,
    [20] = ls6_call_chnio,   [21] = call_abort,       [22] = call_exit,       [24] = ls6_call_cmndi,
    [25] = ls6_call_cmndr,   [26] = call_error,       [27] = call_debug,      [28] = ls6_call_cktsk,
    [29] = ls6_call_adtsk,   [30] = ls6_call_rmtsk,   [31] = ls6_call_rptsk,  [32] = ls6_call_kltsk,
    [33] = ls6_call_ckdrv,   [34] = ls6_call_dodir,   [35] = ls6_call_ramdir, [56] = ls6_call_renam,
    [57] = ls6_call_remov,   [58] = ls6_call_init,    [59] = ls6_call_open,   [60] = ls6_call_close,
    [76] = ls6_call_load,    [77] = ls6_call_run,     [78] = ls6_call_fspec,  [79] = ls6_call_fext,
    [80] = ls6_call_fname,   [81] = ls6_call_gtdct,   [82] = ls6_call_gtdcb,  [83] = ls6_call_gtmod,
    [85] = ls6_call_rdssc,   [86] = ls6_call_gatrd,   [87] = ls6_call_dirrd,  [88] = ls6_call_dirwr,
    [89] = ls6_call_gatwr,   [90] = call_mul8,        [91] = call_mul16,      [93] = call_div8,
    [94] = call_div16,       [95] = call_hexd,        [96] = call_dechex,     [97] = call_hexdec,
    [98] = call_hex8,        [99] = call_hex16,       [100] = ls6_call_high,  [101] = call_flags,
    [102] = ls6_call_bank,   [103] = ls6_call_break,  [104] = call_sound,     [105] = ls6_call_cls,
    [106] = ls6_call_ckbrkc, [107] = ls6_call_prtscr,
};

static int serve(struct ls6 *ls6, uint8_t number)
{
    if (number >= FIRST_DISK_CALL && number <= LAST_DISK_CALL) {
        return ls6_disk_function(ls6, number - FIRST_DISK_CALL);
    }
    if (number >= FIRST_RECORD_CALL && number <= LAST_RECORD_CALL) {
        return ls6_record_call(ls6, number);
    }
    if (number < CALL_COUNT && calls[number]) {
        return calls[number](ls6);
    }
    builtin_report(&ls6->builtin, BUILTIN_CALL, number);
    ls6_show_error(ls6, ERROR_BAD_CALL);
    return call_abort(ls6);
}

void ls6_serve_call(struct ls6 *ls6, uint8_t number)
{
    int error = serve(ls6, number);
    if (error != CALL_JUMPED) {
        ls6_set_status(ls6, error);
        z80_return(ls6->cpu);
    }
}
