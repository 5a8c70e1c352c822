/* Guest time, counted in CPU cycles, and the timers that devices set on it.
 *
 * A machine points `cycles` at its CPU's counter and sets `hz`. The run loop ends each slice at
 * the next timer and fires it, so nothing is polled. While the guest waits, the loop skips the
 * clock from timer to timer in step with the host's. */
#ifndef EMULATOR_BASE_CLOCK_H
#define EMULATOR_BASE_CLOCK_H

#include <stdbool.h>
#include <stdint.h>

#define CLOCK_NEVER UINT64_MAX

/* The owner fills in the first two fields and zeroes the rest. */
struct timer {
    void (*fire)(void *context);
    void *context;
    uint64_t due;
    uint64_t period;
    struct timer *next;
};

struct clock {
    const uint64_t *cycles; /* the CPU's own count, which never goes back */
    uint64_t hz;            /* may change as the machine runs */
    uint64_t skipped;       /* cycles that passed while the guest slept */
    struct timer *timers;   /* soonest first */

    /* The run loop's: a timer that falls due before slice_end cuts the slice short. */
    uint64_t slice_end;
    void (*end_slice)(void *context);
    void *context;
};

static inline uint64_t clock_now(const struct clock *clock)
{
    return *clock->cycles + clock->skipped;
}

static inline uint64_t clock_microseconds(const struct clock *clock, uint64_t microseconds)
{
    return clock->hz * microseconds / 1000000;
}

/* Fires after `delay` cycles, then every `period` unless that is 0. Restarts a running timer. */
void clock_start(struct clock *clock, struct timer *timer, uint64_t delay, uint64_t period);
void clock_cancel(struct clock *clock, struct timer *timer);
/* When the next timer falls due, or CLOCK_NEVER. */
uint64_t clock_next(const struct clock *clock);
void clock_fire_due(struct clock *clock);

#endif
