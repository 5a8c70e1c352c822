#include "emulator/base/calendar.h"

enum {
    SECOND = 100,
    MINUTE = 60 * SECOND,
    HOUR = 60 * MINUTE,
    DAY = 24 * HOUR,
    NANOSECONDS_PER_HUNDREDTH = 10000000,
};

static int64_t host_time(void)
{
    struct timespec now;
    struct tm local = {0};
    clock_gettime(CLOCK_REALTIME, &now);
    localtime_r(&now.tv_sec, &local);
    return ((int64_t)now.tv_sec + local.tm_gmtoff) * SECOND +
           now.tv_nsec / NANOSECONDS_PER_HUNDREDTH;
}

struct tm calendar_host_date(void)
{
    time_t seconds = time(NULL);
    struct tm now = {0};
    localtime_r(&seconds, &now);
    return now;
}

struct moment calendar_now(const struct calendar *calendar)
{
    uint64_t now = host_time() + calendar->ahead;
    return (struct moment){
        .day = now / DAY,
        .hour = now % DAY / HOUR,
        .minute = now % HOUR / MINUTE,
        .second = now % MINUTE / SECOND,
        .hundredth = now % SECOND,
    };
}

uint32_t calendar_time_of_day(struct moment moment)
{
    return moment.hour * HOUR + moment.minute * MINUTE + moment.second * SECOND + moment.hundredth;
}

void calendar_set(struct calendar *calendar, struct moment moment)
{
    calendar->ahead = (int64_t)moment.day * DAY + calendar_time_of_day(moment) - host_time();
}
