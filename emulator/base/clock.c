#include "emulator/base/clock.h"

static void insert(struct clock *clock, struct timer *timer)
{
    struct timer **link = &clock->timers;
    while (*link && (*link)->due <= timer->due) {
        link = &(*link)->next;
    }
    timer->next = *link;
    *link = timer;
}

void clock_start(struct clock *clock, struct timer *timer, uint64_t delay, uint64_t period)
{
    clock_cancel(clock, timer);
    timer->due = clock_now(clock) + delay;
    timer->period = period;
    insert(clock, timer);
    if (timer->due < clock->slice_end) {
        clock->end_slice(clock->context);
    }
}

void clock_cancel(struct clock *clock, struct timer *timer)
{
    for (struct timer **link = &clock->timers; *link; link = &(*link)->next) {
        if (*link == timer) {
            *link = timer->next;
            return;
        }
    }
}

uint64_t clock_next(const struct clock *clock)
{
    return clock->timers ? clock->timers->due : CLOCK_NEVER;
}

void clock_fire_due(struct clock *clock)
{
    while (clock->timers && clock->timers->due <= clock_now(clock)) {
        struct timer *timer = clock->timers;
        clock->timers = timer->next;
        if (timer->period) {
            timer->due += timer->period;
            insert(clock, timer);
        }
        timer->fire(timer->context);
    }
}
