#include "emulator/guest/lsdos/dates.h"

#include <string.h>

#include "emulator/guest/calls/z80_code.h"
#include "fslib/base/bytes.h"

enum {
    FIRST_YEAR = 1980,
    MINOR_VERSION_BITS = 0x0F,
    MINOR_WITH_NEW_DATES = 3, /* 5.3 and 6.3 */
    LAST_YEAR_OF_OLD_DATES = 1987,
    LAST_YEAR_OF_CENTURY = 1999,
    SECONDS_A_DAY = 24 * 60 * 60,

    /* The day of the year has nine bits. Above it are the day of the week, and a flag. */
    WEEKDAY_SHIFT = 9,
    LEAP_YEAR = 0x8000,
};

enum date_field { DATE_YEAR, DATE_DAY, DATE_MONTH };
enum time_field { TIME_SECOND, TIME_MINUTE, TIME_HOUR };

/* A year past the system's last would be stored as some other year. Patches have moved the limit
 * without changing the version, so it is read from the code that checks the user's answer. */
static int find_last_year(const struct lsdos_system *system)
{
    static const int range_check[] = {0xD6, 80, 0xFE, -1, 0x30}; /* SUB 80; CP years; JR NC */
    static const int next_century[] = {0xC6, 100};               /* ADD A,100, just before that */
    const unsigned years_offset = 3;
    const unsigned century_reach = 6;
    int check = z80_find(system->cpu, system->overlays, system->overlays_end, range_check,
                         COUNT_OF(range_check));
    int years = check < 0 ? 0 : z80_read(system->cpu, check + years_offset);
    if (years == 0) {
        return (system->version & MINOR_VERSION_BITS) < MINOR_WITH_NEW_DATES
                   ? LAST_YEAR_OF_OLD_DATES
                   : LAST_YEAR_OF_CENTURY;
    }
    int last = FIRST_YEAR + years - 1;
    bool turns_century = z80_find(system->cpu, check - century_reach, check, next_century,
                                  COUNT_OF(next_century)) >= 0;
    return turns_century || last < LAST_YEAR_OF_CENTURY ? last : LAST_YEAR_OF_CENTURY;
}

/* Some versions spell out the form of the answer, and some only ask. */
static void set_last_year(struct lsdos_dates *dates, int last)
{
    const struct console_question questions[LSDOS_QUESTIONS] = {
        {"MM/DD/YY", "%m/%d/%y", FIRST_YEAR, last},
        {"DD/MM/YY", "%d/%m/%y", FIRST_YEAR, last},
        {"Date ?", "%m/%d/%y", FIRST_YEAR, last},
        {"Date ?", "%m/%d/%y", FIRST_YEAR, LAST_YEAR_OF_OLD_DATES}, /* if that was refused */
        {"HH:MM:SS", "%H:%M:%S", 0, 0},
        {"Time ?", "%H:%M:%S", 0, 0},
    };
    dates->last_year = last;
    memcpy(dates->questions, questions, sizeof questions);
}

void lsdos_dates_reset(struct lsdos_dates *dates, struct console *console)
{
    set_last_year(dates, LAST_YEAR_OF_OLD_DATES);
    console_set_questions(console, dates->questions);
}

void lsdos_dates_attach(struct lsdos_dates *dates)
{
    set_last_year(dates, find_last_year(dates->system));
}

static void read_host(struct lsdos_dates *dates)
{
    time_t seconds = time(NULL);
    if (seconds != dates->seconds) {
        dates->seconds = seconds;
        localtime_r(&seconds, &dates->given);
        dates->given = console_nearest_date(dates->given, FIRST_YEAR, dates->last_year);
        timegm(&dates->given); /* for the days of the week and the year */
    }
}

static int stored_year(const struct lsdos_dates *dates)
{
    return dates->system->is_ldos5 ? dates->given.tm_year % 100 : dates->given.tm_year;
}

static bool has_given_date(const struct lsdos_dates *dates)
{
    const struct z80 *cpu = dates->system->cpu;
    uint16_t date = dates->system->date;
    return z80_read(cpu, date + DATE_YEAR) == stored_year(dates) &&
           z80_read(cpu, date + DATE_DAY) == dates->given.tm_mday &&
           z80_read(cpu, date + DATE_MONTH) == dates->given.tm_mon + 1;
}

static int seconds_of_day(int hour, int minute, int second)
{
    return (hour * 60 + minute) * 60 + second;
}

static void give_host_clock(struct lsdos_dates *dates)
{
    const struct lsdos_system *system = dates->system;
    const struct tm *now = &dates->given;
    read_host(dates);
    if (dates->follows_date) {
        z80_write(system->cpu, system->date + DATE_YEAR, stored_year(dates));
        z80_write(system->cpu, system->date + DATE_DAY, now->tm_mday);
        z80_write(system->cpu, system->date + DATE_MONTH, now->tm_mon + 1);
        z80_write16(system->cpu, system->day_of_year,
                    (now->tm_yday + 1) | (now->tm_wday + 1) << WEEKDAY_SHIFT |
                        (now->tm_year % 4 == 0 ? LEAP_YEAR : 0));
    }
    if (dates->follows_time) {
        z80_write(system->cpu, system->time + TIME_SECOND, now->tm_sec);
        z80_write(system->cpu, system->time + TIME_MINUTE, now->tm_min);
        z80_write(system->cpu, system->time + TIME_HOUR, now->tm_hour);
    }
}

void lsdos_dates_start(struct lsdos_dates *dates)
{
    const struct lsdos_system *system = dates->system;
    if (dates->started) {
        return;
    }
    dates->started = true;
    read_host(dates);
    /* Any other date is the user's own answer to the question. */
    dates->follows_date =
        z80_read(system->cpu, system->date + DATE_MONTH) == 0 || has_given_date(dates);
    dates->follows_time = dates->follows_date;
    give_host_clock(dates);
}

void lsdos_dates_follow_host(struct lsdos_dates *dates)
{
    const struct lsdos_system *system = dates->system;
    int before = seconds_of_day(dates->given.tm_hour, dates->given.tm_min, dates->given.tm_sec);
    int seconds = seconds_of_day(z80_read(system->cpu, system->time + TIME_HOUR),
                                 z80_read(system->cpu, system->time + TIME_MINUTE),
                                 z80_read(system->cpu, system->time + TIME_SECOND));
    bool ticked = seconds == (before + 1) % SECONDS_A_DAY;
    bool passed_midnight = ticked && seconds == 0;
    /* A change that the system's own clock did not make is the user's. */
    dates->follows_time &= seconds == before || ticked;
    dates->follows_date &= has_given_date(dates) || passed_midnight;
    give_host_clock(dates);
}
