#include "fuse/ledger/reads.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/hash.h"

enum {
    LAPSE_SECONDS = 3, /* an image on FAT dates a change up to two seconds early */
    HEXADECIMAL = 16,
    MODE_AS_TEXT = 1,
};

static const char entry_prefix[] = "/read/";

struct read_mark read_mark_of(const char *path, const struct look *look, int64_t second)
{
    return (struct read_mark){hash_bytes(0, path, strlen(path)), second, *look};
}

bool reads_have_lapsed(int64_t second)
{
    return second < time(NULL) - LAPSE_SECONDS;
}

static struct read_mark *marks_of(const struct buffer *reads, size_t *count)
{
    *count = reads->size / sizeof(struct read_mark);
    return (struct read_mark *)reads->bytes;
}

/* A mount with other text options shows other sizes, which cannot be known here. */
static bool may_look_alike(const struct read_mark *one, const struct read_mark *other)
{
    return one->second == other->second && one->key == other->key &&
           (one->look.size == other->look.size || one->look.as_text != other->look.as_text);
}

bool reads_contain(const struct buffer *reads, const struct read_mark *mark)
{
    size_t count = 0;
    const struct read_mark *marks = marks_of(reads, &count);
    for (size_t i = 0; i < count; i++) {
        if (may_look_alike(&marks[i], mark) && marks[i].look.as_text == mark->look.as_text &&
            marks[i].look.digest == mark->look.digest) {
            return true;
        }
    }
    return false;
}

void reads_drop_lapsed(struct buffer *reads)
{
    size_t count = 0;
    struct read_mark *marks = marks_of(reads, &count);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        if (!reads_have_lapsed(marks[i].second)) {
            marks[kept++] = marks[i];
        }
    }
    reads->size = kept * sizeof *marks;
}

int64_t reads_free_second(const struct buffer *reads, struct read_mark mark)
{
    size_t count = 0;
    const struct read_mark *marks = marks_of(reads, &count);
    for (bool moved = true; moved;) {
        moved = false;
        for (size_t i = 0; i < count && mark.second < INT64_MAX; i++) {
            if (may_look_alike(&marks[i], &mark) &&
                (marks[i].look.digest != mark.look.digest || mark.look.digest == LEDGER_DRAFT)) {
                mark.second++;
                moved = true;
            }
        }
    }
    return mark.second;
}

struct ledger_entry read_mark_to_entry(const struct read_mark *mark)
{
    struct ledger_entry entry = {.current = {.digest = mark->look.digest,
                                             .size = mark->look.size,
                                             .mode = mark->look.as_text ? MODE_AS_TEXT : 0},
                                 .latest = mark->second};
    snprintf(entry.path, sizeof entry.path, "%s%" PRIx64, entry_prefix, mark->key);
    return entry;
}

bool read_mark_from_entry(const struct ledger_entry *entry, struct read_mark *mark)
{
    if (strncmp(entry->path, entry_prefix, strlen(entry_prefix)) != 0) {
        return false;
    }
    *mark = (struct read_mark){
        .key = strtoull(entry->path + strlen(entry_prefix), NULL, HEXADECIMAL),
        .second = entry->latest,
        .look = {entry->current.digest, entry->current.size, entry->current.mode == MODE_AS_TEXT},
    };
    return true;
}
