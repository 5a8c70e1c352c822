/* No data rate or speed of rotation is assumed. Each field follows a run of zeros, whose reversals
 * are two cells apart in either density, so the run gives the cell time just where it is needed. A
 * phase-locked loop then follows the drive to the end of the field. */
#include "fslib/container/recorded/flux.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/container/recorded/recording.h"

enum {
    RUN_REVERSALS = 24, /* three of the zero bytes before a mark */
    RUN_CELLS = 2 * RUN_REVERSALS,
    LOOK_AHEAD = 4,       /* reversals that tell whether a mark may follow */
    LONGEST_SILENCE = 32, /* cells; a longer one loses the place anyway */
    LONGEST_INTERVAL = 1 << 24,
    FRACTION_BITS = 32,
    GAIN_BITS = 10,
    PULL_RANGE = 6, /* the loop strays at most one part in this many from the run's rate */
    /* Reversals taken for each one in the track. Only sectors that overlap can need more. */
    MOST_WORK = 16,
};

/* How much of each error moves the phase and the rate, in 1024ths. The first suits most tracks, the
 * second heavy jitter and the third an unsteady drive. */
static const struct tuning {
    int64_t phase, rate;
} tunings[] = {{400, 12}, {120, 2}, {1024, 16}};

/* ---- Reversals to bytes ---- */

struct loop {
    const uint32_t *next, *end;
    int64_t rate, first_rate; /* cells in a unit of time, with FRACTION_BITS */
    int64_t carry;            /* cells since the last one's middle, likewise */
    int64_t carry_gain, rate_gain;
    uint64_t cells; /* the newest is bit 0 */
    int unread;
};

static inline void take_reversal(struct loop *loop)
{
    uint32_t interval = LONGEST_INTERVAL;
    if (loop->next < loop->end) {
        interval = min_size(loop->next[0] - loop->next[-1], LONGEST_INTERVAL);
        loop->next++;
    }
    int64_t cells = interval * loop->rate + loop->carry;
    int64_t whole = (cells + INT32_MAX + 1) >> FRACTION_BITS;
    if (whole <= 0) {
        loop->carry = cells; /* a spike of noise */
        return;
    }
    int64_t error = (int32_t)cells;
    loop->carry = error * loop->carry_gain >> GAIN_BITS;
    loop->rate -= error * loop->rate_gain >> FRACTION_BITS;
    whole = whole < LONGEST_SILENCE ? whole : LONGEST_SILENCE;
    loop->cells = loop->cells << whole | 1;
    loop->unread += (int)whole;
}

static inline unsigned take_word(struct loop *loop)
{
    while (loop->unread < WORD_BITS) {
        take_reversal(loop);
    }
    loop->unread -= WORD_BITS;
    int64_t range = loop->first_rate / PULL_RANGE;
    if (llabs(loop->rate - loop->first_rate) > range) {
        loop->rate = loop->first_rate + (loop->rate > loop->first_rate ? range : -range);
    }
    return loop->cells >> loop->unread & UINT16_MAX;
}

/* Bits 0, 2, 4 and so on. */
static unsigned data_bits(unsigned word)
{
    word &= 0x5555;
    word = (word | word >> 1) & 0x3333;
    word = (word | word >> 2) & 0x0F0F;
    return (word | word >> 4) & 0xFF;
}

/* A run of zeros that a mark may follow. */
struct run {
    const uint32_t *last; /* reversal */
    uint32_t length;      /* the time of RUN_CELLS */
    bool double_density;
};

struct reader {
    struct loop loop;
    bool double_density;
    unsigned word; /* the last one read */
    bool flawed;   /* a clock bit was wrong */
};

/* Locks on to the run's last byte and reads the mark after it. Gives 0 if there is none. */
static uint8_t read_mark(struct reader *reader, const struct flux *flux, struct run run,
                         struct tuning tuning)
{
    int64_t rate = ((int64_t)RUN_CELLS << FRACTION_BITS) / run.length;
    *reader = (struct reader){.double_density = run.double_density};
    reader->loop = (struct loop){
        .next = run.last - CHAR_BIT + 1,
        .end = flux->times + flux->count,
        .rate = rate,
        .first_rate = rate,
        .carry_gain = (1 << GAIN_BITS) - tuning.phase,
        .rate_gain = rate * tuning.rate >> GAIN_BITS,
        .unread = -1, /* the data bit of the zero before */
    };
    bool found = take_word(&reader->loop) == ZERO_WORD;
    for (unsigned i = 0; found && run.double_density && i < SYNC_COUNT; i++) {
        found = take_word(&reader->loop) == MFM_SYNC_WORD;
    }
    reader->word = found ? take_word(&reader->loop) : 0;
    if (run.double_density && reader->word == MFM_SYNC_WORD) {
        reader->word = take_word(&reader->loop); /* some controllers write a fourth */
    }
    return run.double_density || data_bits(reader->word >> 1) == FM_MARK_CLOCK
               ? data_bits(reader->word)
               : 0;
}

static void read_bytes(struct reader *reader, uint8_t *bytes, size_t size)
{
    struct reader own = *reader; /* which the bytes cannot alias, so it stays in registers */
    for (size_t i = 0; i < size; i++) {
        unsigned word = take_word(&own.loop);
        unsigned data = (own.word << WORD_BITS | word) & ~(ZERO_WORD * 0x10001U);
        unsigned clocks = own.double_density ? ~(data << 1 | data >> 1) : UINT_MAX;
        own.flawed |= ((word ^ clocks) & ZERO_WORD) != 0;
        own.word = word;
        bytes[i] = data_bits(word);
    }
    *reader = own;
}

/* ---- Weighing the readings of a sector ---- */

/* One bad reading in 65,536 has a good CRC, but hardly any has good clock bits too. So a flawed
 * reading counts only once another turn agrees with it. */
enum trust { TRUST_NONE, TRUST_ONE_FLAWED, TRUST_FULL, TRUST_CONTRADICTED };

struct decoder {
    const struct flux *flux;
    struct track *track; /* until the end, its places are times since the index */
    uint8_t trust[MAX_TRACK_SECTORS];
    size_t work;
    unsigned turn;
    struct vfs_sector *awaited; /* whose ID was the last field */
    enum trust id_trust;
    uint32_t id_end;
};

static int keep_data(struct vfs_sector *kept, const struct vfs_sector *reading)
{
    kept->data = kept->data != NULL ? kept->data : malloc(kept->size);
    if (kept->data == NULL) {
        return -ENOMEM;
    }
    memcpy(kept->data, reading->data, kept->size);
    kept->mark = reading->mark;
    return 0;
}

static int weigh(struct decoder *decoder, const struct vfs_sector *reading, enum trust trust)
{
    struct vfs_sector *kept = decoder->awaited;
    uint8_t *so_far = &decoder->trust[kept - decoder->track->sectors];
    bool same = kept->mark == reading->mark && sector_same_data(kept, reading);
    if (kept->data == NULL || trust > *so_far) {
        *so_far = trust;
        return keep_data(kept, reading);
    }
    if (trust == *so_far && trust == TRUST_ONE_FLAWED && same) {
        *so_far = TRUST_FULL;
    } else if (trust == *so_far && trust == TRUST_FULL && !same) {
        *so_far = TRUST_CONTRADICTED;
    }
    return 0;
}

/* ---- Fields ---- */

/* Reads the field after a run, with each tuning until one gives a sound reading. Its mark is
 * ID_MARK or else a data mark, as sector is NULL or not. */
static enum trust read_field(struct decoder *decoder, struct run *run, struct vfs_sector *sector,
                             uint8_t *field)
{
    size_t size = sector == NULL ? ID_FIELD_BYTES : data_field_bytes(sector);
    enum trust best = TRUST_NONE;
    const uint32_t *end = run->last;
    field[0] = 0;
    for (size_t i = 0; i < COUNT_OF(tunings) && best != TRUST_FULL; i++) {
        struct reader reader;
        data_field trial;
        trial[0] = read_mark(&reader, decoder->flux, *run, tunings[i]);
        if (sector == NULL ? trial[0] != ID_MARK : !is_data_mark(trial[0])) {
            continue;
        }
        read_bytes(&reader, trial + 1, size - 1);
        decoder->work += size * CHAR_BIT;
        enum trust trust = reader.flawed ? TRUST_ONE_FLAWED : TRUST_FULL;
        trust = recording_is_sound(trial, size, run->double_density) ? trust : TRUST_NONE;
        if (field[0] == 0 || trust > best) {
            memcpy(field, trial, size);
            best = trust;
            end = trust == TRUST_NONE ? end : reader.loop.next - 1;
        }
    }
    run->last = end;
    return best;
}

static int note_id(struct decoder *decoder, const struct vfs_sector *sector, size_t position)
{
    const struct flux *flux = decoder->flux;
    struct track *track = decoder->track;
    while (decoder->turn + 1 < flux->turns && flux->turn_starts[decoder->turn + 1] <= position) {
        decoder->turn++;
    }
    unsigned index = 0;
    while (index < track->count && !sector_same_id(&track->sectors[index], sector)) {
        index++;
    }
    decoder->awaited = NULL;
    /* A repeated ID is no second reading, but the very first needed their run to be read. */
    if (index == MAX_TRACK_SECTORS || position >= flux->fresh + RUN_REVERSALS) {
        return 0;
    }
    int result = index < track->count ? 0 : track_add(track, sector, 0);
    if (result == 0) {
        /* The last sighting counts: the first turn may not have started at the index. */
        track->places[index] =
            flux->times[position] - flux->times[flux->turn_starts[decoder->turn]];
        decoder->awaited = &track->sectors[index];
    }
    return result;
}

/* By time, not by reversals: a dropout has none, and may hide the ID that the data belongs to. */
static bool follows_id(const struct decoder *decoder, struct run run)
{
    uint64_t window = (uint64_t)recording_mark_window(run.double_density) * WORD_BITS * run.length;
    return decoder->awaited != NULL && decoder->awaited->double_density == run.double_density &&
           (uint64_t)(*run.last - decoder->id_end) * RUN_CELLS <= window;
}

/* Moves the run's last reversal past a field that is sound. */
static int try_run(struct decoder *decoder, struct run *run)
{
    data_field field;
    struct vfs_sector sector;
    if (follows_id(decoder, *run)) {
        sector = *decoder->awaited;
        enum trust trust = read_field(decoder, run, &sector, field);
        if (field[0] != 0) {
            sector.mark = field[0];
            sector.data = field + 1;
            int result = weigh(decoder, &sector, min_size(trust, decoder->id_trust));
            decoder->awaited = NULL;
            return result;
        }
    }
    size_t position = run->last - decoder->flux->times;
    enum trust trust = read_field(decoder, run, NULL, field);
    if (trust == TRUST_NONE) {
        return 0;
    }
    decoder->id_trust = trust;
    recording_parse_id(field, run->double_density, &sector);
    decoder->id_end = *run->last;
    return note_id(decoder, &sector, position);
}

/* Whether the last byte's reversals are 2 cells apart, give or take three quarters. This spares the
 * loop most of the noise of a track that was never formatted. */
static bool is_steady(const uint32_t *last, uint64_t length)
{
    unsigned strays = 0;
    for (int i = 0; i < CHAR_BIT; i++) {
        uint64_t quarters = (uint64_t)(last[-i] - last[-i - 1]) * RUN_CELLS * 4;
        strays += quarters - 5 * length > 6 * length;
    }
    return strays == 0;
}

/* Counted in cells, the reversals after the last zero come 3 and 4 apart before a double-density
 * mark, and 2, 1, 1 and 1 apart in a single-density one. The limits lie halfway to the zeros'. */
static bool find_run(const struct flux *flux, struct run *run)
{
    const uint32_t *end = flux->times + flux->count - LOOK_AHEAD;
    for (const uint32_t *last = run->last + 1; last < end; last++) {
        uint64_t length = last[0] - last[-RUN_REVERSALS];
        bool slower = (uint64_t)(last[2] - last[0]) * RUN_CELLS > 6 * length;
        bool faster = (uint64_t)(last[4] - last[1]) * RUN_CELLS < 4 * length;
        if ((slower || faster) && length >= RUN_CELLS && length < LONGEST_INTERVAL &&
            is_steady(last, length)) {
            *run = (struct run){last, length, slower};
            return true;
        }
    }
    return false;
}

static void finish(const struct decoder *decoder)
{
    struct track *track = decoder->track;
    for (unsigned i = 0; i < track->count; i++) {
        struct vfs_sector sector = track->sectors[i];
        uint32_t time = track->places[i];
        sector.bad_crc = sector.data != NULL && decoder->trust[i] != TRUST_FULL;
        unsigned slot = i;
        for (; slot > 0 && track->places[slot - 1] > time; slot--) {
            track->sectors[slot] = track->sectors[slot - 1];
            track->places[slot] = track->places[slot - 1];
        }
        track->sectors[slot] = sector;
        track->places[slot] = time;
    }
    for (unsigned i = 0; i < track->count; i++) {
        track->places[i] = NO_PLACE;
    }
}

int flux_decode(const struct flux *flux, struct track *track)
{
    if (flux->count <= RUN_REVERSALS + LOOK_AHEAD) {
        return 0;
    }
    struct decoder decoder = {.flux = flux, .track = track};
    struct run run = {.last = flux->times + RUN_REVERSALS - 1};
    int result = 0;
    while (result == 0 && decoder.work <= MOST_WORK * flux->count && find_run(flux, &run)) {
        result = try_run(&decoder, &run);
    }
    finish(&decoder);
    return result;
}
