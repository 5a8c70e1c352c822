/* The ledger's file is a run of fixed-size records, each with its own version and checksum. */
#ifndef FUSE_LEDGER_RECORD_H
#define FUSE_LEDGER_RECORD_H

#include "fuse/ledger/ledger.h"

enum { LEDGER_RECORD_SIZE = 168 };

struct ledger_entry {
    char path[VFS_PATH_MAX]; /* first, so that an entry compares as its path */
    struct version current, previous;
    int64_t earliest, latest; /* the range of every mtime shown under this path, in seconds */

    /* Not saved: */
    bool used; /* by this mount */
    /* What current replaced. A slow mount may record an old version after a newer one. */
    struct version displaced;
};

void ledger_encode(const struct ledger_entry *entry, uint8_t record[LEDGER_RECORD_SIZE]);
/* False if these bytes are no record that this program can read. */
bool ledger_decode(const uint8_t record[LEDGER_RECORD_SIZE], struct ledger_entry *entry);

#endif
