/* The clock: the date and time, and the tasks that run at its interrupt. */
#include "emulator/builtin/ldos/ldos.h"

#include <stdio.h>
#include <string.h>

enum {
    SLOW_SLOTS = 8,  /* one of them runs at every other tick */
    FAST_SLOT = 11,  /* at every tick; those between, at every other */
    CLOCK_BYTES = 3, /* of the time, and of the date */
    WEEKDAY_SHIFT = 9,
    LEAP_YEAR = 0x8000,
    PAUSE_CYCLES = 60,
    TICK_CYCLES = 300,
};

enum clock_field { SECOND, MINUTE, HOUR, YEAR, DAY, MONTH };

/* ---- The date and time ---- */

/* Programs set the clock by storing into these bytes. */
static void accept_changes(struct ls6 *ls6)
{
    uint8_t stored[sizeof ls6->clock_shown];
    ls6_fetch(ls6, AT_TIME, stored, CLOCK_BYTES);
    ls6_fetch(ls6, AT_DATE, stored + YEAR, CLOCK_BYTES);
    if (memcmp(stored, ls6->clock_shown, sizeof stored) != 0) {
        builtin_set_now(&ls6->builtin, (struct tm){.tm_sec = stored[SECOND],
                                                   .tm_min = stored[MINUTE],
                                                   .tm_hour = stored[HOUR],
                                                   .tm_year = stored[YEAR],
                                                   .tm_mday = stored[DAY],
                                                   .tm_mon = stored[MONTH] - 1});
    }
}

void ls6_show_clock(struct ls6 *ls6)
{
    accept_changes(ls6);
    struct tm now = builtin_now(&ls6->builtin);
    const uint8_t fields[] = {now.tm_sec,  now.tm_min,  now.tm_hour,
                              now.tm_year, now.tm_mday, now.tm_mon + 1};
    memcpy(ls6->clock_shown, fields, sizeof fields);
    ls6_store(ls6, AT_TIME, fields, CLOCK_BYTES);
    ls6_store(ls6, AT_DATE, fields + YEAR, CLOCK_BYTES);
    ls6_poke16(ls6, AT_DATE + CLOCK_BYTES,
               (now.tm_yday + 1) | (now.tm_wday + 1) << WEEKDAY_SHIFT |
                   (now.tm_year % 4 == 0 ? LEAP_YEAR : 0));
}

static int give_fields(struct ls6 *ls6, const enum clock_field order[CLOCK_BYTES], char mark)
{
    ls6_show_clock(ls6);
    for (unsigned i = 0; i < CLOCK_BYTES; i++) {
        char text[sizeof "/00"];
        snprintf(text, sizeof text, "%c%02d", mark, ls6->clock_shown[order[i]] % CENTURY);
        const char *part = i == 0 ? text + 1 : text;
        ls6_store(ls6, ls6->cpu->hl, part, strlen(part));
        ls6->cpu->hl += strlen(part);
    }
    return 0;
}

int ls6_call_date(struct ls6 *ls6)
{
    ls6->cpu->de = AT_DATE;
    return give_fields(ls6, (const enum clock_field[]){MONTH, DAY, YEAR}, '/');
}

int ls6_call_time(struct ls6 *ls6)
{
    ls6->cpu->de = AT_TIME;
    return give_fields(ls6, (const enum clock_field[]){HOUR, MINUTE, SECOND}, ':');
}

int ls6_call_pause(struct ls6 *ls6)
{
    int error = 0;
    do {
        error = ls6_spend(ls6, PAUSE_CYCLES);
    } while (--ls6->cpu->bc != 0 && !error);
    return error;
}

/* ---- Tasks: a slot holds the address of a word, which holds the task's entry ---- */

static uint16_t slot_address(unsigned slot)
{
    return AT_TASKS + 2 * slot;
}

static void run_task(struct ls6 *ls6, unsigned slot)
{
    struct z80 *cpu = ls6->cpu;
    uint16_t block = ls6_peek16(ls6, slot_address(slot));
    if (block == 0 || ls6->leaving) {
        return;
    }
    struct ls6_registers saved = ls6_save_registers(cpu);
    bool enabled = cpu->iff1;
    if (cpu->sp >= AT_BANKED) {
        cpu->sp = AT_TASK_STACK; /* the program's may be about to be switched out */
    }
    uint8_t bank = ls6_select_bank(ls6, 0);
    cpu->iff1 = cpu->iff2 = false;
    cpu->ix = block;
    ls6->task_slot = slot_address(slot);
    ls6->task_stack = cpu->sp;
    ls6_set_flag(ls6, FLAG_IN_TASK, true);
    ls6_call_routine(ls6, ls6_peek16(ls6, block));
    ls6_set_flag(ls6, FLAG_IN_TASK, false);
    ls6->task_slot = 0;
    ls6_select_bank(ls6, bank);
    cpu->iff1 = cpu->iff2 = enabled;
    ls6_restore_registers(cpu, saved);
}

void ls6_tick(struct ls6 *ls6)
{
    const struct z80_bus *bus = &ls6->cpu->bus;
    if (bus->in(bus->context, PORT_INTERRUPTS) & INTERRUPT_CLOCK) {
        return;
    }
    bus->in(bus->context, PORT_MODES); /* which acknowledges it */
    if (ls6->task_slot != 0) {
        return;
    }
    ls6->cpu->clock += TICK_CYCLES;
    run_task(ls6, FAST_SLOT);
    if (++ls6->ticks % 2 != 0) {
        return;
    }
    for (unsigned slot = SLOW_SLOTS; slot < FAST_SLOT; slot++) {
        run_task(ls6, slot);
    }
    uint8_t timer = ls6_peek(ls6, AT_TIMER) + 1;
    ls6_poke(ls6, AT_TIMER, timer);
    run_task(ls6, timer % SLOW_SLOTS);
    if (timer % SLOW_SLOTS == 0) {
        ls6_show_clock(ls6);
    }
}

int ls6_call_cktsk(struct ls6 *ls6)
{
    unsigned slot = ls6->cpu->c;
    return slot < TASK_SLOTS && ls6_peek16(ls6, slot_address(slot)) == 0 ? 0 : ERROR_NO_BYTE;
}

static int fill_slot(struct ls6 *ls6, uint16_t block)
{
    if (ls6->cpu->c >= TASK_SLOTS) {
        return ERROR_BAD_CALL;
    }
    ls6_poke16(ls6, slot_address(ls6->cpu->c), block);
    return 0;
}

int ls6_call_adtsk(struct ls6 *ls6)
{
    return fill_slot(ls6, ls6->cpu->de);
}

int ls6_call_rmtsk(struct ls6 *ls6)
{
    return fill_slot(ls6, 0);
}

static int end_task(struct ls6 *ls6)
{
    ls6->cpu->sp = ls6->task_stack;
    z80_jump(ls6->cpu, AT_RETURN);
    return CALL_JUMPED;
}

int ls6_call_rptsk(struct ls6 *ls6)
{
    uint16_t block = ls6->task_slot ? ls6_peek16(ls6, ls6->task_slot) : 0;
    if (block == 0) {
        return ERROR_BAD_CALL;
    }
    ls6_poke16(ls6, block, z80_pop(ls6->cpu));
    return end_task(ls6);
}

int ls6_call_kltsk(struct ls6 *ls6)
{
    if (ls6->task_slot == 0) {
        return ERROR_BAD_CALL;
    }
    ls6_poke16(ls6, ls6->task_slot, 0);
    return end_task(ls6);
}
