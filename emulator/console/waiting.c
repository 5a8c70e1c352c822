#include "emulator/console/waiting.h"

#include <stdlib.h>
#include <string.h>

#include "fslib/base/host_time.h"

enum {
    FIRST_COPY_POLL = 8,
    LONGEST_COPY_INTERVAL = 4096,
    LONGEST_PERIOD = 16, /* polls in one turn of a wait loop */
    PERHAPS_POLLS = 32,
    LIKELY_POLLS = 100,
    FAMILIAR_POLLS = 24,

    WORD_BITS = 64,
    RHYTHM_BITS = WAITING_RHYTHM_WORDS * WORD_BITS,
    FULLEST_RHYTHM = RHYTHM_BITS / 32, /* a fuller set would know loops that it never heard */

    /* In guest time. */
    QUICK_POLL_MICROSECONDS = 60,
    LONG_QUICK_SECONDS = 5,
    LONG_SLOW_SECONDS = 600,
    RUN_BETWEEN_RESTS_MICROSECONDS = 10000,

    DOUBT_HOST_MICROSECONDS = 30000000,
};

void waiting_watch(struct waiting *waiting, const void *state, size_t size)
{
    if (waiting->region_count == WAITING_MAX_REGIONS) {
        abort();
    }
    waiting->regions[waiting->region_count++] = (struct waiting_region){state, malloc(size), size};
}

void waiting_free(struct waiting *waiting)
{
    while (waiting->region_count > 0) {
        free(waiting->regions[--waiting->region_count].copy);
    }
}

/* ---- Loops that repeat ---- */

static void copy_state(struct waiting *waiting)
{
    for (unsigned i = 0; i < waiting->region_count; i++) {
        const struct waiting_region *region = &waiting->regions[i];
        if (region->copy == NULL) {
            return;
        }
        memcpy(region->copy, region->state, region->size);
    }
    waiting->copied_poll = waiting->polls;
}

static bool state_repeats(const struct waiting *waiting)
{
    if (waiting->copied_poll == 0 || waiting->polls - waiting->copied_poll > LONGEST_PERIOD) {
        return false;
    }
    for (unsigned i = 0; i < waiting->region_count; i++) {
        const struct waiting_region *region = &waiting->regions[i];
        if (memcmp(region->copy, region->state, region->size) != 0) {
            return false;
        }
    }
    return waiting->region_count > 0;
}

static void start_search(struct waiting *waiting, unsigned first_copy_after)
{
    waiting->copied_poll = 0;
    waiting->next_copy_poll = waiting->polls + first_copy_after;
    waiting->copy_interval = LONGEST_PERIOD;
}

/* Copies grow rarer, so that a guest which computes pays next to nothing. */
static bool find_repeat(struct waiting *waiting)
{
    if (state_repeats(waiting)) {
        /* A timer may wake it, and then the proof must be made again. */
        start_search(waiting, 1);
        return true;
    }
    if (waiting->polls == waiting->next_copy_poll) {
        copy_state(waiting);
        waiting->next_copy_poll += waiting->copy_interval;
        if (waiting->copy_interval < LONGEST_COPY_INTERVAL) {
            waiting->copy_interval *= 2;
        }
    }
    return false;
}

/* ---- Loops that count ---- */

static void hear(struct waiting *waiting, uint64_t interval)
{
    const uint64_t golden_ratio = 0x9E3779B97F4A7C15;
    uint64_t mixed = (waiting->last_interval * golden_ratio + interval) * golden_ratio;
    unsigned hash = (mixed >> WORD_BITS / 2) % RHYTHM_BITS;
    uint64_t bit = (uint64_t)1 << hash % WORD_BITS;
    waiting->last_interval = interval;
    bool familiar = waiting->known.bits[hash / WORD_BITS] & bit;
    waiting->familiar_polls = familiar ? waiting->familiar_polls + 1 : 0;
    if (waiting->polls == PERHAPS_POLLS) {
        waiting->on_trial = false;
        waiting->heard = (struct waiting_rhythm){0};
    }
    if (waiting->polls >= PERHAPS_POLLS && !(waiting->heard.bits[hash / WORD_BITS] & bit)) {
        waiting->heard.bits[hash / WORD_BITS] |= bit;
        waiting->heard.count++;
    }
}

static void learn(struct waiting_rhythm *known, const struct waiting_rhythm *heard)
{
    if (heard->count > FULLEST_RHYTHM) {
        return;
    }
    if (known->count + heard->count > FULLEST_RHYTHM) {
        *known = (struct waiting_rhythm){0};
    }
    for (size_t i = 0; i < WAITING_RHYTHM_WORDS; i++) {
        known->bits[i] |= heard->bits[i];
    }
    known->count += heard->count;
}

static bool is_familiar(const struct waiting *waiting)
{
    return waiting->familiar_polls >= FAMILIAR_POLLS;
}

static bool has_polled_for_minutes(const struct waiting *waiting)
{
    return waiting->polls >= PERHAPS_POLLS &&
           waiting->last_poll_at - waiting->first_poll_at > LONG_SLOW_SECONDS * waiting->clock->hz;
}

void waiting_took_key(struct waiting *waiting)
{
    waiting->on_trial = has_polled_for_minutes(waiting);
    waiting->polls = 0;
}

/* A long computation gets a key too in the end, but it does not answer at once. */
void waiting_busy(struct waiting *waiting)
{
    if (waiting->on_trial) {
        waiting->on_trial = false;
        learn(&waiting->known, &waiting->heard);
    }
    waiting->deeds++;
    waiting->polls = 0;
}

/* ---- The verdict ---- */

static enum waiting_verdict judge_by_time(struct waiting *waiting, uint64_t now)
{
    const struct clock *clock = waiting->clock;
    bool long_wait = now - waiting->first_quick_poll_at > LONG_QUICK_SECONDS * clock->hz ||
                     has_polled_for_minutes(waiting) || is_familiar(waiting);
    if (long_wait &&
        now - waiting->last_long_at > clock_microseconds(clock, RUN_BETWEEN_RESTS_MICROSECONDS)) {
        waiting->last_long_at = now;
        return WAITING_LONG;
    }
    if (long_wait || waiting->quick_polls >= LIKELY_POLLS) {
        return WAITING_LIKELY;
    }
    return waiting->polls >= PERHAPS_POLLS ? WAITING_PERHAPS : WAITING_NO;
}

enum waiting_verdict waiting_poll(struct waiting *waiting)
{
    uint64_t now = *waiting->clock->cycles;
    uint64_t quick =
        clock_microseconds(waiting->clock, QUICK_POLL_MICROSECONDS) + waiting->poll_cost;
    if (waiting->polls == 0) {
        waiting->first_poll_at = now;
        waiting->familiar_polls = 0;
        start_search(waiting, FIRST_COPY_POLL);
    }
    if (waiting->polls == 0 || now - waiting->last_poll_at > quick) {
        waiting->first_quick_poll_at = now;
        waiting->quick_polls = 0;
    }
    waiting->polls++;
    waiting->quick_polls++;
    hear(waiting, now - waiting->last_poll_at);
    waiting->last_poll_at = now;
    if (waiting->polls == PERHAPS_POLLS) {
        waiting->computes_since = host_time_steady();
    }
    return find_repeat(waiting) ? WAITING_CERTAIN : judge_by_time(waiting, now);
}

bool waiting_is_tight(const struct waiting *waiting)
{
    return waiting->quick_polls > 1;
}

bool waiting_in_doubt(const struct waiting *waiting)
{
    return waiting->quick_polls < LIKELY_POLLS && !is_familiar(waiting) &&
           host_time_steady() - waiting->computes_since < DOUBT_HOST_MICROSECONDS;
}
