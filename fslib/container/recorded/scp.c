/* SCP (SuperCard Pro), read only: the flux of every track, over one or more turns. */
#include <errno.h>
#include <stdlib.h>

#include "fslib/base/bytes.h"
#include "fslib/base/error.h"
#include "fslib/base/signature.h"
#include "fslib/container/container.h"
#include "fslib/container/recorded/flux.h"

enum {
    HEADER_TURNS = 5,
    HEADER_FLAGS = 8,
    HEADER_VALUE_BITS = 9,
    HEADER_SIDES = 10, /* 0 for both, or 1 plus the only one */
    HEADER_BYTES = 16,
    STARTS_AT_INDEX = 0x01,
    VALUE_BITS = 16,
    VALUE_BYTES = 2,
    TABLE_ENTRIES = 168,
    ENTRY_BYTES = 4,
};

enum {
    TRACK_HEADER_BYTES = 4,
    TURN_TICKS = 0,
    TURN_COUNT = 4,
    TURN_OFFSET = 8,
    TURN_BYTES = 12,
    OVERFLOW_TICKS = 0x10000,
    MOST_TRACK_VALUES = 4 * 1024 * 1024, /* over twenty turns of the densest track */
    MOST_SHARING = 4, /* turns may use the same values, but not multiply the work without limit */
    LONGEST_SECTOR_VALUES = (DISK_MAX_SECTOR_SIZE + SMALLEST_SECTOR) * 16,
};

struct scp {
    uint32_t tracks[TABLE_ENTRIES]; /* offsets, or 0 */
    bool consecutive;               /* an old one-sided file, with no entries for the other side */
    uint32_t times[]; /* room for the longest track: fresh pages for each cost more than decoding */
};

struct turn {
    const uint8_t *values;
    size_t count;
    uint32_t ticks; /* from index to index */
    bool whole;
};

static struct turn turn_of(const struct buffer *content, size_t track, unsigned number)
{
    const uint8_t *entry = content->bytes + track + TRACK_HEADER_BYTES + number * TURN_BYTES;
    uint64_t wanted = (uint64_t)track + get_le32(entry + TURN_OFFSET);
    size_t start = wanted < content->size ? wanted : content->size;
    size_t count = get_le32(entry + TURN_COUNT);
    size_t present = min_size(count, (content->size - start) / VALUE_BYTES);
    return (struct turn){content->bytes + start, present, get_le32(entry + TURN_TICKS),
                         present == count};
}

static size_t count_values(const struct buffer *content, size_t track, bool *whole)
{
    size_t count = 0;
    for (unsigned i = 0; i < content->bytes[HEADER_TURNS] && count <= MOST_TRACK_VALUES; i++) {
        struct turn turn = turn_of(content, track, i);
        count += turn.count;
        *whole = *whole && turn.whole;
    }
    return count;
}

/* Text that starts with these letters has no such small bytes. */
static bool recognise(const struct buffer *content)
{
    return content->size >= HEADER_BYTES && has_signature(content, 0, SIGNATURE("SCP")) &&
           content->bytes[HEADER_VALUE_BITS] <= VALUE_BITS &&
           content->bytes[HEADER_SIDES] <= MAX_HEADS;
}

/* The table ends where the first track begins. */
static void read_table(struct disk *disk, struct scp *scp)
{
    const struct buffer *content = &disk->image->content;
    size_t track_header = TRACK_HEADER_BYTES + (size_t)content->bytes[HEADER_TURNS] * TURN_BYTES;
    size_t end = content->size;
    bool used[MAX_HEADS] = {false};
    for (unsigned i = 0; i < TABLE_ENTRIES && HEADER_BYTES + (i + 1) * ENTRY_BYTES <= end; i++) {
        uint32_t offset = get_le32(content->bytes + HEADER_BYTES + i * ENTRY_BYTES);
        if (has_signature(content, offset, SIGNATURE("TRK")) &&
            track_header <= content->size - offset) {
            scp->tracks[i] = offset;
            used[i % MAX_HEADS] = true;
            end = min_size(end, offset);
        } else if (offset != 0) {
            disk->cut_short = true;
        }
    }
    scp->consecutive = content->bytes[HEADER_SIDES] != 0 && used[0] && used[1];
}

static int open_image(struct disk *disk, struct vfs_error *error)
{
    const struct buffer *content = &disk->image->content;
    if (content->bytes[HEADER_VALUE_BITS] % VALUE_BITS != 0) {
        return FAIL(error, -EMEDIUMTYPE,
                    "this SCP image has flux values of %u bits, which is not supported; "
                    "dump the disk again with 16",
                    content->bytes[HEADER_VALUE_BITS]);
    }
    struct scp table = {0};
    read_table(disk, &table);
    bool whole = !disk->cut_short;
    size_t total = 0;
    size_t longest = 0;
    for (unsigned i = 0; i < TABLE_ENTRIES; i++) {
        if (table.tracks[i] == 0) {
            continue;
        }
        size_t count = count_values(content, table.tracks[i], &whole);
        longest = max_size(longest, count);
        total += count;
        if (count > MOST_TRACK_VALUES || total * VALUE_BYTES > MOST_SHARING * content->size) {
            return FAIL(error, -EFBIG,
                        "this SCP image claims more flux than any dump holds; find a sound copy");
        }
        disk->cylinders = (table.consecutive ? i : i / MAX_HEADS) + 1;
    }
    disk->cut_short = !whole;
    disk->unwritable =
        whole ? "an SCP image is " READ_ONLY_ADVICE : "the SCP image is " CUT_SHORT_ADVICE;
    size_t room = longest + min_size(longest, LONGEST_SECTOR_VALUES); /* see read_flux() */
    struct scp *scp = malloc(sizeof *scp + room * sizeof *scp->times);
    if (scp == NULL) {
        return -ENOMEM;
    }
    *scp = table;
    disk->state = scp;
    return 0;
}

/* The values are big-endian, and a zero lengthens the next. */
static uint32_t add_values(struct flux *flux, uint32_t time, const uint8_t *values, size_t count)
{
    uint32_t *next = flux->times + flux->count;
    for (size_t i = 0; i < count; i++, values += VALUE_BYTES) {
        unsigned ticks = values[0] << 8 | values[1];
        time += ticks == 0 ? OVERFLOW_TICKS : ticks;
        *next = time;
        next += ticks != 0;
    }
    flux->count = next - flux->times;
    return time;
}

static void read_flux(const struct buffer *content, size_t track, struct flux *flux)
{
    uint32_t time = 0;
    uint32_t last_index = 0;
    for (unsigned i = 0; i < content->bytes[HEADER_TURNS]; i++) {
        struct turn turn = turn_of(content, track, i);
        flux->turn_starts[flux->turns] = flux->count;
        time = add_values(flux, time, turn.values, turn.count);
        last_index += turn.ticks;
        flux->turns += flux->count > flux->turn_starts[flux->turns];
        /* What comes after a break must not pass for the data of the ID before it. */
        time += turn.whole ? 0 : 2 * OVERFLOW_TICKS;
    }
    flux->fresh = flux->count;
    if (flux->turns > 0 && content->bytes[HEADER_FLAGS] & STARTS_AT_INDEX) {
        struct turn first = turn_of(content, track, 0);
        add_values(flux, max_size(time, last_index), first.values,
                   min_size(first.count, LONGEST_SECTOR_VALUES));
    }
}

static int load_track(struct disk *disk, unsigned cylinder, unsigned head, struct track *track)
{
    struct scp *scp = disk->state;
    const struct buffer *content = &disk->image->content;
    unsigned entry = scp->consecutive ? cylinder : cylinder * MAX_HEADS + head;
    if (entry >= TABLE_ENTRIES || scp->tracks[entry] == 0 ||
        (scp->consecutive && head + 1 != content->bytes[HEADER_SIDES])) {
        return 0;
    }
    struct flux flux = {.times = scp->times};
    read_flux(content, scp->tracks[entry], &flux);
    return flux_decode(&flux, track);
}

const struct container scp_container = {
    .name = "scp",
    .title = "an SCP",
    .recognise = recognise,
    .open = open_image,
    .load = load_track,
};
