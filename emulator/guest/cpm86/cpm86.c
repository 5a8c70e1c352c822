#include "emulator/guest/cpm86/cpm86.h"

#include <ctype.h>

#include "emulator/base/calendar.h"

enum { VERSION = 0x0022, BIOS_OFFSET = 0x2500 };

/* ---- The clock ---- */

/* The BDOS has room for a clock, which the BIOS keeps: hour, minute and second in BCD, and then the
 * date and time as text. */
static const char clock_shape[] = "00/00/00,00:00:00";
enum { CLOCK_BCD_BYTES = 3, CLOCK_TEXT_BYTES = sizeof clock_shape - 1 };

static bool is_clock_text(const struct i8086 *cpu, uint16_t segment, uint16_t offset)
{
    for (unsigned i = 0; i < CLOCK_TEXT_BYTES; i++) {
        uint8_t byte = i8086_read(cpu, segment, offset + i);
        if ((isdigit(byte) ? '0' : byte) != clock_shape[i]) {
            return false;
        }
    }
    return true;
}

static void write_clock(struct i8086 *cpu, uint16_t segment, uint16_t text_offset)
{
    struct tm now = calendar_host_date();
    uint8_t clock[CLOCK_BCD_BYTES + sizeof clock_shape] = {to_bcd(now.tm_hour), to_bcd(now.tm_min),
                                                           to_bcd(now.tm_sec)};
    strftime((char *)clock + CLOCK_BCD_BYTES, sizeof clock_shape, "%D,%T", &now);
    for (unsigned i = 0; i < CLOCK_BCD_BYTES + CLOCK_TEXT_BYTES; i++) {
        i8086_write(cpu, segment, text_offset - CLOCK_BCD_BYTES + i, clock[i]);
    }
}

/* The system never asks for the date, and would keep the one that it was built with. */
static void set_clock(const struct calls86 *calls)
{
    for (unsigned offset = CLOCK_BCD_BYTES; offset < BIOS_OFFSET; offset++) {
        if (is_clock_text(calls->cpu, calls->entry.segment, offset)) {
            write_clock(calls->cpu, calls->entry.segment, offset);
            return;
        }
    }
}

/* ---- Sharing ---- */

static bool is_logged_in(struct bdos86 *bdos, unsigned letter)
{
    int letters = bdos86_ask(bdos, BDOS_LOGIN_VECTOR, 0);
    return letters >= 0 && (letters >> letter & 1);
}

static void reset_every_drive(struct bdos86 *bdos)
{
    struct errand dma = {.cx = BDOS_GET_DMA};
    if (!calls86_errand(bdos->calls, &dma)) {
        return;
    }
    bdos86_ask(bdos, BDOS_RESET_DISKS, 0);
    bdos86_ask(bdos, BDOS_SET_DMA_SEGMENT, dma.es);
    bdos86_ask(bdos, BDOS_SET_DMA, dma.bx);
}

/* A call on the current drive does not select it, so nothing else would log it in again. A BDOS
 * that ignores even a select of that drive gets a full reset, unless another has unclosed files. */
static bool log_in_current(struct bdos86 *bdos, unsigned letter)
{
    if (bdos86_ask(bdos, BDOS_SELECT, letter) < 0) {
        return false;
    }
    if (!is_logged_in(bdos, letter) && !(bdos->written & ~bdos->calls->drives_of[letter])) {
        reset_every_drive(bdos);
        bdos86_ask(bdos, BDOS_SELECT, letter);
    }
    return is_logged_in(bdos, letter);
}

static bool refresh(void *context, unsigned drive)
{
    struct bdos86 *bdos = context;
    if (bdos->function == BDOS_SEARCH_NEXT) {
        return false;
    }
    unsigned letters = 0;
    for (unsigned letter = 0; letter < CALLS86_LETTERS; letter++) {
        letters |= (unsigned)(bdos->calls->drives_of[letter] == 1U << drive) << letter;
    }
    int answer = bdos86_ask(bdos, BDOS_CURRENT_DRIVE, 0);
    unsigned current = (unsigned)answer % CALLS86_LETTERS;
    return answer >= 0 && bdos86_ask(bdos, BDOS_RESET_DRIVES, letters) >= 0 &&
           (!(letters >> current & 1) || log_in_current(bdos, current));
}

/* However a program ends, the BIOS flushes its buffer and the command processor runs. That shares
 * the segment of the BDOS, which itself makes calls only while it loads a program. */
static void arrive(void *context)
{
    struct cpm86 *cpm = context;
    struct calls86 *calls = cpm->bdos.calls;
    const struct i8086 *cpu = calls->cpu;
    if (calls->on_errand || !calls86_at(calls, CALLS86_ENTRY)) {
        return;
    }
    if (calls86_pointer_at(cpu, cpu->ss, cpu->sp).segment != calls->entry.segment) {
        cpm->in_program = true;
    } else if (cpu->cl == BDOS_READ_LINE || (cpm->in_program && cpu->cl < BDOS_READ)) {
        cpm->in_program = false;
        bdos86_end_program(&cpm->bdos);
    }
    bdos86_serve_call(&cpm->bdos);
}

void cpm86_recognise(struct cpm86 *cpm, struct calls86 *calls)
{
    static const struct calls86_system system = {
        .share = {.allocates_in_memory = true, .refresh = refresh, .show_error = bdos86_show_error},
        .arrive = arrive,
        .returned = bdos86_returned,
        .fail = bdos86_fail,
    };
    if (bdos86_version(calls) != VERSION) {
        return;
    }
    *cpm = (struct cpm86){.bdos.calls = calls};
    calls86_attach(calls, &system, cpm, calls->entry);
    calls->drives_of[0] = 1U << 0;
    calls->drives_of[1] = 1U << 1;
    set_clock(calls);
}
