/* Keeps the date and time of LS-DOS or LDOS 5 at the host's, until the user sets them. */
#ifndef EMULATOR_GUEST_LSDOS_DATES_H
#define EMULATOR_GUEST_LSDOS_DATES_H

#include "emulator/console/console.h"
#include "emulator/guest/lsdos/system.h"

enum { LSDOS_QUESTIONS = 7 };

struct lsdos_dates {
    const struct lsdos_system *system;
    int last_year;
    struct console_question questions[LSDOS_QUESTIONS];
    bool started, follows_date, follows_time;
    time_t seconds; /* the host's time, when `given` was worked out */
    struct tm given;
};

/* At a reset: a system that is never recognised gets a date that every version accepts. */
void lsdos_dates_reset(struct lsdos_dates *dates, struct console *console);
/* While the start-up code is still in memory. */
void lsdos_dates_attach(struct lsdos_dates *dates);
/* After start-up. Later calls do nothing. */
void lsdos_dates_start(struct lsdos_dates *dates);
/* At least once in each second of the system's own clock. */
void lsdos_dates_follow_host(struct lsdos_dates *dates);

#endif
