/* The host's clocks, in microseconds. */
#ifndef FSLIB_BASE_HOST_TIME_H
#define FSLIB_BASE_HOST_TIME_H

#include <stdint.h>
#include <time.h>

enum { HOST_TIME_MILLISECOND = 1000, HOST_TIME_SECOND = 1000000, HOST_TIME_NANOSECONDS = 1000 };

static inline int64_t host_time_of(struct timespec time)
{
    return (int64_t)time.tv_sec * HOST_TIME_SECOND + time.tv_nsec / HOST_TIME_NANOSECONDS;
}

/* Never steps. */
static inline int64_t host_time_steady(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return host_time_of(now);
}

static inline int64_t host_time_since_1970(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return host_time_of(now);
}

/* Of two timeouts as poll() takes them, where a negative one never ends. */
static inline int host_time_sooner(int one, int other)
{
    return one < 0 || (other >= 0 && other < one) ? other : one;
}

static inline void host_time_pause(int64_t microseconds)
{
    const struct timespec pause = {
        .tv_sec = microseconds / HOST_TIME_SECOND,
        .tv_nsec = microseconds % HOST_TIME_SECOND * HOST_TIME_NANOSECONDS,
    };
    nanosleep(&pause, NULL);
}

#endif
