#include "fslib/state/history/entry.h"

#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/base/hash.h"

#define FILE_MAGIC "VFSHIST\n"
#define ENTRY_MAGIC "STEP"

enum {
    VERSION = 1,
    FILE_VERSION = 8,
    FILE_CHECKSUM = 12,

    ENTRY_KIND = 4,
    ENTRY_FLAGS = 5,
    ENTRY_EARLIER_STARTS = 6,
    ENTRY_STEP = 8,
    ENTRY_PREVIOUS_STEP = 12,
    ENTRY_RESTORES = 16,
    ENTRY_STEPS_BEFORE = 20,
    ENTRY_ENTRIES_BEFORE = 24,
    ENTRY_DELTA_SIZE = 28,
    ENTRY_TIME = 32,
    ENTRY_ACTOR = 40,
    ENTRY_SIZE_BEFORE = 48,
    ENTRY_SIZE_AFTER = 52,
    ENTRY_DIGEST_BEFORE = 56,
    ENTRY_DIGEST_AFTER = 64,
    ENTRY_PROGRAM = 72,
    ENTRY_DELTA_CHECKSUM = ENTRY_PROGRAM + ENTRY_PROGRAM_BYTES,
    ENTRY_CHECKSUM = 128,

    FLAG_STARTS_STEP = 1,
    FLAG_WHOLE = 2,
    FLAG_FOLLOWS_DAMAGE = 4,

    LONGEST_DELTA = 4 * VFS_MAX_IMAGE_BYTES,
    GREATEST_STEP = INT32_MAX,
};

int entries_put_header(struct buffer *out)
{
    uint8_t header[HISTORY_HEADER_BYTES] = FILE_MAGIC;
    put_le32(header + FILE_VERSION, VERSION);
    put_le64(header + FILE_CHECKSUM, hash_bytes(0, header, FILE_CHECKSUM));
    return buffer_append(out, header, sizeof header);
}

bool entries_are_too_new(const uint8_t *bytes, size_t size)
{
    return size >= HISTORY_HEADER_BYTES && memcmp(bytes, FILE_MAGIC, FILE_VERSION) == 0 &&
           get_le64(bytes + FILE_CHECKSUM) == hash_bytes(0, bytes, FILE_CHECKSUM) &&
           get_le32(bytes + FILE_VERSION) != VERSION;
}

/* ---- Writing ---- */

void entry_follow(struct entry *entry, const struct entry *last)
{
    static const struct entry none = {
        .step = NO_STEP, .steps_before = UINT32_MAX, .entries_before = UINT32_MAX};
    last = last != NULL ? last : &none;
    entry->step = last->step + entry->starts_step;
    entry->previous_step = entry->starts_step ? last->step : last->previous_step;
    entry->steps_before = last->steps_before + entry->starts_step;
    entry->entries_before = last->entries_before + 1;
    entry->earlier_starts = (uint16_t)(last->earlier_starts << 1 | last->starts_step);
    entry->before = last->after;
}

int entry_begin(struct buffer *out, size_t *start)
{
    *start = out->size;
    return buffer_resize(out, out->size + ENTRY_HEADER_BYTES);
}

static void fill_header(uint8_t *header, const struct entry *entry, uint64_t delta_checksum)
{
    memcpy(header, ENTRY_MAGIC, ENTRY_KIND);
    header[ENTRY_KIND] = (uint8_t)entry->kind;
    header[ENTRY_FLAGS] = (entry->starts_step ? FLAG_STARTS_STEP : 0) |
                          (entry->whole ? FLAG_WHOLE : 0) |
                          (entry->follows_damage ? FLAG_FOLLOWS_DAMAGE : 0);
    put_le16(header + ENTRY_EARLIER_STARTS, entry->earlier_starts);
    put_le32(header + ENTRY_STEP, entry->step);
    put_le32(header + ENTRY_PREVIOUS_STEP, entry->previous_step);
    put_le32(header + ENTRY_RESTORES, entry->restores);
    put_le32(header + ENTRY_STEPS_BEFORE, entry->steps_before);
    put_le32(header + ENTRY_ENTRIES_BEFORE, entry->entries_before);
    put_le32(header + ENTRY_DELTA_SIZE, entry->delta_size);
    put_le64(header + ENTRY_TIME, (uint64_t)entry->time);
    put_le64(header + ENTRY_ACTOR, entry->actor);
    put_le32(header + ENTRY_SIZE_BEFORE, entry->before.size);
    put_le32(header + ENTRY_SIZE_AFTER, entry->after.size);
    put_le64(header + ENTRY_DIGEST_BEFORE, entry->before.digest);
    put_le64(header + ENTRY_DIGEST_AFTER, entry->after.digest);
    memcpy(header + ENTRY_PROGRAM, entry->program,
           strnlen(entry->program, ENTRY_PROGRAM_BYTES - 1));
    put_le64(header + ENTRY_DELTA_CHECKSUM, delta_checksum);
    put_le64(header + ENTRY_CHECKSUM, hash_bytes(0, header, ENTRY_CHECKSUM));
}

int entry_end(struct buffer *out, size_t start, struct entry *entry)
{
    entry->delta_size = (uint32_t)(out->size - start - ENTRY_HEADER_BYTES);
    uint64_t checksum = buffer_hash(0, out, start + ENTRY_HEADER_BYTES, entry->delta_size);
    fill_header(out->bytes + start, entry, checksum);
    uint8_t trailer[ENTRY_TRAILER_BYTES];
    put_le32(trailer, entry->delta_size);
    return buffer_append(out, trailer, sizeof trailer);
}

int entry_put_between(struct buffer *out, struct entry *entry, const struct buffer *before,
                      const struct buffer *after)
{
    static const struct buffer empty;
    entry->whole = before == NULL;
    size_t start;
    int result = entry_begin(out, &start);
    result = result < 0 ? result : delta_between(out, entry->whole ? &empty : before, after);
    return result < 0 ? result : entry_end(out, start, entry);
}

/* ---- Reading ---- */

static bool is_possible(const struct entry *entry)
{
    return entry->kind <= VFS_STEP_UNDO && entry->step <= GREATEST_STEP &&
           entry->previous_step + 1 <= entry->step && entry->delta_size <= LONGEST_DELTA &&
           entry->before.size <= VFS_MAX_IMAGE_BYTES && entry->after.size <= VFS_MAX_IMAGE_BYTES &&
           (entry->kind != VFS_STEP_UNDO || entry->restores < entry->step);
}

/* Returns the length of the entry at start, which may be more than size, or 0 if there is none. */
static size_t entry_parse(const struct buffer *file, size_t start, size_t size, struct entry *entry)
{
    const uint8_t *bytes = file->bytes + start;
    if (size < ENTRY_HEADER_BYTES || memcmp(bytes, ENTRY_MAGIC, ENTRY_KIND) != 0 ||
        get_le64(bytes + ENTRY_CHECKSUM) != hash_bytes(0, bytes, ENTRY_CHECKSUM)) {
        return 0;
    }
    *entry = (struct entry){
        .kind = bytes[ENTRY_KIND],
        .starts_step = (bytes[ENTRY_FLAGS] & FLAG_STARTS_STEP) != 0,
        .whole = (bytes[ENTRY_FLAGS] & FLAG_WHOLE) != 0,
        .follows_damage = (bytes[ENTRY_FLAGS] & FLAG_FOLLOWS_DAMAGE) != 0,
        .earlier_starts = get_le16(bytes + ENTRY_EARLIER_STARTS),
        .step = get_le32(bytes + ENTRY_STEP),
        .previous_step = get_le32(bytes + ENTRY_PREVIOUS_STEP),
        .restores = get_le32(bytes + ENTRY_RESTORES),
        .steps_before = get_le32(bytes + ENTRY_STEPS_BEFORE),
        .entries_before = get_le32(bytes + ENTRY_ENTRIES_BEFORE),
        .time = (int64_t)get_le64(bytes + ENTRY_TIME),
        .actor = get_le64(bytes + ENTRY_ACTOR),
        .before = {get_le32(bytes + ENTRY_SIZE_BEFORE), get_le64(bytes + ENTRY_DIGEST_BEFORE)},
        .after = {get_le32(bytes + ENTRY_SIZE_AFTER), get_le64(bytes + ENTRY_DIGEST_AFTER)},
        .delta_size = get_le32(bytes + ENTRY_DELTA_SIZE),
    };
    memcpy(entry->program, bytes + ENTRY_PROGRAM, ENTRY_PROGRAM_BYTES - 1);
    if (!is_possible(entry)) {
        return 0;
    }
    size_t length = ENTRY_HEADER_BYTES + (size_t)entry->delta_size + ENTRY_TRAILER_BYTES;
    buffer_visit(file, start, ENTRY_HEADER_BYTES);
    if (length <= size && buffer_hash(0, file, start + ENTRY_HEADER_BYTES, entry->delta_size) ==
                              get_le64(bytes + ENTRY_DELTA_CHECKSUM)) {
        entry->delta = bytes + ENTRY_HEADER_BYTES;
    }
    return length;
}

uint64_t entry_length_before(const struct buffer *bytes, size_t end)
{
    uint64_t delta_size = get_le32(bytes->bytes + end - ENTRY_TRAILER_BYTES);
    return ENTRY_HEADER_BYTES + delta_size + ENTRY_TRAILER_BYTES;
}

bool entry_check_before(const struct buffer *bytes, size_t end, size_t length, struct entry *entry)
{
    return entry_parse(bytes, end - length, length, entry) == length && entry->delta != NULL;
}

/* Where damage took the end of a step, the next one still tells its number and what it left. */
static int add_lost_end(struct entries *entries, const struct entry *next)
{
    const struct entry *last = entries_last(entries);
    uint32_t expected = last == NULL ? 0 : last->entries_before + 1;
    if (next->entries_before == expected || !next->starts_step || next->previous_step == NO_STEP ||
        (last != NULL && next->previous_step < last->step)) {
        return 0;
    }
    struct entry lost = {
        .kind = next->previous_step == 0 ? VFS_STEP_ORIGINAL : VFS_STEP_WRITE,
        .starts_step = true,
        .step = next->previous_step,
        .previous_step = next->previous_step - 1,
        .time = next->time,
        .program = "unknown",
    };
    if (last != NULL && last->step == lost.step) {
        lost = *last;
        lost.starts_step = false;
        lost.delta = NULL;
    }
    lost.steps_before = next->steps_before - 1;
    lost.entries_before = next->entries_before - 1;
    lost.earlier_starts = next->earlier_starts >> 1;
    lost.after = next->before;
    return buffer_append(&entries->list, &lost, sizeof lost);
}

static bool comes_after(const struct entry *entry, const struct entry *last)
{
    return last == NULL || (entry->entries_before > last->entries_before &&
                            entry->step >= last->step + entry->starts_step);
}

/* The size, if there is none from at on. */
static size_t find_magic(const struct buffer *bytes, size_t at)
{
    while (at < bytes->size) {
        size_t step = buffer_visit(bytes, at, bytes->size - at);
        size_t reach = min_size(step + ENTRY_KIND - 1, bytes->size - at);
        const uint8_t *found = memmem(bytes->bytes + at, reach, ENTRY_MAGIC, ENTRY_KIND);
        if (found != NULL) {
            return (size_t)(found - bytes->bytes);
        }
        at += step;
    }
    return bytes->size;
}

int entries_parse(struct entries *entries, const struct buffer *bytes)
{
    *entries = (struct entries){.bytes = bytes, .list = buffer_like(bytes)};
    for (size_t at = 0; (at = find_magic(bytes, at)) < bytes->size;) {
        struct entry entry;
        size_t length = entry_parse(bytes, at, bytes->size - at, &entry);
        if (length == 0 || length > bytes->size - at ||
            !comes_after(&entry, entries_last(entries))) {
            at++;
        } else if (add_lost_end(entries, &entry) < 0 ||
                   buffer_append(&entries->list, &entry, sizeof entry) < 0) {
            buffer_free(&entries->list);
            return -ENOMEM;
        } else {
            entries->end = at + length;
            at += entry.delta != NULL ? length : ENTRY_HEADER_BYTES;
        }
    }
    return 0;
}
