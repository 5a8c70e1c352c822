#include "fuse/session/spin.h"

#include <sched.h>

#include "fslib/base/bytes.h"
#include "fslib/base/host_time.h"

/* Where no spin succeeds, they add less than a microsecond to each request. */
enum { SPIN_MICROSECONDS = 100, MOST_PENALTY = 128 };

struct spin spin_start(void)
{
    cpu_set_t cores;
    bool has_one = sched_getaffinity(0, sizeof cores, &cores) == 0 && CPU_COUNT(&cores) == 1;
    return (struct spin){.is_useful = !has_one};
}

static int stay_awake(struct spin *spin, struct pollfd *sources, nfds_t count)
{
    /* What is there already says nothing of whether a spin pays. */
    int ready = poll(sources, count, 0);
    if (ready != 0) {
        return ready;
    }
    int64_t end = host_time_steady() + SPIN_MICROSECONDS;
    do {
        ready = poll(sources, count, 0);
    } while (ready == 0 && host_time_steady() < end);
    spin->rest = ready == 0 ? spin->penalty : 0;
    spin->penalty = ready == 0 ? min_size(2 * spin->penalty + 1, MOST_PENALTY) : spin->penalty / 2;
    return ready;
}

int spin_poll(struct spin *spin, struct pollfd *sources, nfds_t count, int timeout)
{
    int ready = 0;
    if (spin->rest > 0) {
        spin->rest--;
    } else if (spin->is_useful && timeout != 0) {
        ready = stay_awake(spin, sources, count);
    }
    return ready != 0 ? ready : poll(sources, count, timeout);
}
