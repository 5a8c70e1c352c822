/* The sizes and mtimes that a collection shows for a disk's files.
 *
 * Collections keep a ledger for each path that shows a disk, which is what a backup knows it by.
 * Making an image's own state folder takes a search of all the others, so that one is only
 * consulted, for what was written through a single mount. */
#ifndef FUSE_COLLECTION_DATES_H
#define FUSE_COLLECTION_DATES_H

#include "fuse/collection/private.h"

struct dates {
    struct ledger *ledger;
    struct ledger *single; /* or NULL */
    int folder, single_folder;
    struct sighting sighting;
    bool is_first; /* no collection has shown a disk at this path */
};

/* For the disk that is the daemon's volume. ctime is that of the host file which holds it. */
int dates_begin(struct dates *dates, const struct collection *collection, const char *path,
                struct timespec mtime, struct timespec ctime);
/* Cuts the disk's padding off a version, if the exact size is known. */
void dates_find_size(struct dates *dates, const char *path, struct version *version);
/* Gives it an mtime that no other content with this look has had. */
void dates_find_time(struct dates *dates, const char *path, struct version *version,
                     const struct look *look);
/* Returns the mtime of the disk's folders, which moves when the digest of its names does. */
struct timespec dates_end(struct dates *dates, uint64_t names);

#endif
