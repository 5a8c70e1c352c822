/* A guest's date and time of day: the host's local time, moved by what the guest has set. */
#ifndef EMULATOR_BASE_CALENDAR_H
#define EMULATOR_BASE_CALENDAR_H

#include <stdint.h>
#include <time.h>

struct moment {
    unsigned day; /* 0 is 1970-01-01 */
    unsigned hour, minute, second, hundredth;
};

/* A zeroed struct shows the host's time. */
struct calendar {
    int64_t ahead; /* of the host, in hundredths of a second */
};

/* The host's local date and time. */
struct tm calendar_host_date(void);

struct moment calendar_now(const struct calendar *calendar);
void calendar_set(struct calendar *calendar, struct moment moment);
/* Hundredths of a second since midnight. */
uint32_t calendar_time_of_day(struct moment moment);

static inline uint8_t to_bcd(unsigned value)
{
    return (uint8_t)(value / 10 << 4 | value % 10);
}

static inline unsigned from_bcd(uint8_t digits)
{
    return (digits >> 4) * 10U + (digits & 0x0F);
}

#endif
