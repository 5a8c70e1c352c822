/* The bytes of a history: a header, then an entry for each commit. docs/internals/store.md gives
 * the layout. Nothing here touches a file. */
#ifndef FSLIB_STATE_HISTORY_ENTRY_H
#define FSLIB_STATE_HISTORY_ENTRY_H

#include "fslib/base/buffer.h"
#include "fslib/state/history/delta.h"
#include "fslib/vintagefs.h"

enum {
    HISTORY_HEADER_BYTES = 20,
    ENTRY_HEADER_BYTES = 136,
    ENTRY_TRAILER_BYTES = 4, /* the delta's size again, by which the last entry is found */
    ENTRY_PROGRAM_BYTES = 48,
};

/* What step 0 has for the step before it. */
#define NO_STEP UINT32_MAX

/* A version of the image, as far as it can be told without its bytes. */
struct image_key {
    uint32_t size;
    uint64_t digest;
};

struct entry {
    enum vfs_step_kind kind;
    bool starts_step;
    bool whole;          /* its delta starts from an empty image */
    bool follows_damage; /* it stands for the unreadable end that the file had */
    uint32_t step, previous_step;
    uint32_t restores;                     /* for VFS_STEP_UNDO */
    uint32_t steps_before, entries_before; /* in this file; they show what damage has taken */
    uint16_t earlier_starts; /* starts_step of the entries before it, the nearest lowest */
    int64_t time;            /* microseconds since 1970 */
    uint64_t actor;          /* the same for commits that may form one step */
    char program[ENTRY_PROGRAM_BYTES];
    struct image_key before, after;
    uint32_t delta_size;
    const uint8_t *delta; /* NULL if it is damaged */
};

static inline bool same_key(struct image_key one, struct image_key other)
{
    return one.size == other.size && one.digest == other.digest;
}

int entries_put_header(struct buffer *out);
/* Whether the bytes start with the header of a later version. A damaged header is passed over. */
bool entries_are_too_new(const uint8_t *bytes, size_t size);

/* Numbers an entry as the one after last, which is NULL for the first. Set starts_step before. */
void entry_follow(struct entry *entry, const struct entry *last);
/* An entry is written by entry_begin(), appending its delta, and entry_end(). */
int entry_begin(struct buffer *out, size_t *start);
int entry_end(struct buffer *out, size_t start, struct entry *entry);
/* All three, with the delta from one version to another. before is NULL for a whole entry. */
int entry_put_between(struct buffer *out, struct entry *entry, const struct buffer *before,
                      const struct buffer *after);

/* The length of the entry that ends at end, as its trailer gives it. */
uint64_t entry_length_before(const struct buffer *bytes, size_t end);
/* Whether an entry of just that length ends there, undamaged. */
bool entry_check_before(const struct buffer *bytes, size_t end, size_t length, struct entry *entry);

/* The entries of a history. They point into its bytes. */
struct entries {
    const struct buffer *bytes;
    struct buffer list;
    size_t end; /* of the last one; nothing after it can be read */
};

int entries_parse(struct entries *entries, const struct buffer *bytes);

static inline size_t entries_count(const struct entries *entries)
{
    return entries->list.size / sizeof(struct entry);
}

static inline const struct entry *entries_at(const struct entries *entries, size_t index)
{
    buffer_visit(&entries->list, index * sizeof(struct entry), sizeof(struct entry));
    return (const struct entry *)entries->list.bytes + index;
}

/* Whether the entry's delta leads from the image after the entry before it. */
static inline bool entries_linked(const struct entries *entries, size_t index)
{
    const struct entry *entry = entries_at(entries, index);
    return index > 0 && entry->delta != NULL && !entry->whole &&
           same_key(entry->before, entry[-1].after);
}

static inline const struct entry *entries_last(const struct entries *entries)
{
    return entries->list.size == 0 ? NULL : entries_at(entries, entries_count(entries) - 1);
}

#endif
