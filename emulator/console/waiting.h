/* Tells a guest that waits for a key from one that only looks for a key as it works.
 *
 * The proof is a repeat: with no output and no disk access between them, two polls find the guest
 * in the very same state, so it would go round for ever. A wait loop that counts as it goes never
 * repeats, and is known by how quickly it polls, or else by how long it goes on.
 *
 * That takes time, but only once. The exact cycles from poll to poll follow from the path through
 * the code, so they tell the same loop when it next comes. */
#ifndef EMULATOR_CONSOLE_WAITING_H
#define EMULATOR_CONSOLE_WAITING_H

#include <stddef.h>

#include "emulator/base/clock.h"

enum waiting_verdict {
    WAITING_NO,
    WAITING_PERHAPS, /* it polls, and computes in between */
    WAITING_LIKELY,  /* it does little but poll, perhaps to cut a delay short */
    WAITING_LONG,    /* and has for so long that it may be slowed down */
    WAITING_CERTAIN,
};

enum { WAITING_MAX_REGIONS = 4, WAITING_RHYTHM_WORDS = 1024 };

struct waiting_region {
    const void *state;
    void *copy;
    size_t size;
};

/* A set of hashes, each of two intervals that followed one another. */
struct waiting_rhythm {
    uint64_t bits[WAITING_RHYTHM_WORDS];
    unsigned count;
};

/* The owner sets the clock and zeroes the rest. Times are in cycles that the CPU has run. */
struct waiting {
    const struct clock *clock;
    struct waiting_region regions[WAITING_MAX_REGIONS];
    unsigned region_count;
    uint64_t poll_cost;          /* what the guest's system adds to the time between two polls */
    uint64_t polls, quick_polls; /* since it was last busy; of these, the last unbroken run */
    uint64_t first_poll_at, first_quick_poll_at, last_poll_at, last_long_at;
    uint64_t copied_poll, copy_interval; /* in polls; copied_poll is 0 while there is no copy */
    uint64_t next_copy_poll;
    int64_t computes_since; /* host time */
    uint64_t deeds;         /* how often it has been busy with anything but taking a key */

    uint64_t last_interval;
    uint64_t familiar_polls;     /* the last unbroken run in a known rhythm */
    struct waiting_rhythm heard; /* since it was last busy */
    struct waiting_rhythm known; /* of loops that proved to be waits */
    bool on_trial;               /* a long run of polls got a key, and may yet answer it */
};

void waiting_watch(struct waiting *waiting, const void *state, size_t size);
void waiting_free(struct waiting *waiting);
enum waiting_verdict waiting_poll(struct waiting *waiting);
void waiting_took_key(struct waiting *waiting);
/* It did something else than wait or take a key. */
void waiting_busy(struct waiting *waiting);
/* Whether it does next to nothing between its last polls. */
bool waiting_is_tight(const struct waiting *waiting);
/* After WAITING_LONG: true while the guest may well be in the middle of a long computation. */
bool waiting_in_doubt(const struct waiting *waiting);

#endif
