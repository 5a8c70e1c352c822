/* The versions that a backup may have taken lately. rsync tells versions apart by size and by the
 * second of the mtime, so no other content may show both. A change is dated by the clock, so only
 * versions from the last few seconds, or from the future, need to be remembered. */
#ifndef FUSE_LEDGER_READS_H
#define FUSE_LEDGER_READS_H

#include "fuse/ledger/record.h"

struct read_mark {
    uint64_t key; /* stands for the path */
    int64_t second;
    struct look look;
};

struct read_mark read_mark_of(const char *path, const struct look *look, int64_t second);
/* Whether a version of this second is old enough for its reads to be forgotten. */
bool reads_have_lapsed(int64_t second);

/* reads holds struct read_mark. */
bool reads_contain(const struct buffer *reads, const struct read_mark *mark);
void reads_drop_lapsed(struct buffer *reads);
/* The first second, from the mark's own on, in which nothing like it but different was read. */
int64_t reads_free_second(const struct buffer *reads, struct read_mark mark);

/* A mark is stored as the entry of a path that no file has, which release 0.1.0 passes over. */
struct ledger_entry read_mark_to_entry(const struct read_mark *mark);
bool read_mark_from_entry(const struct ledger_entry *entry, struct read_mark *mark);

#endif
