/* The marks that keep other processes from reading a file of which the guest has published only a
 * part. They follow the disk rather than the guest: one is set before a commit, and goes once the
 * file is closed and that is published. Part of the sharing layer; guest modules use share.h. */
#ifndef EMULATOR_GUEST_SHARE_UNFINISHED_H
#define EMULATOR_GUEST_SHARE_UNFINISHED_H

#include "emulator/guest/share/open_files.h"

enum { UNFINISHED_MAX = 16 }; /* more are covered by a mark on the whole disk */

/* One drive's. A zeroed struct has none. */
struct unfinished_marks {
    bool whole_disk;
    unsigned count;
    char paths[UNFINISHED_MAX][VFS_PATH_MAX];
};

/* Before a commit. `unnamed` says that any file may be half written. */
int unfinished_mark(struct unfinished_marks *marks, const struct open_files *table,
                    const struct drive *drive, bool unnamed);
/* With no transaction open: gives up the marks of files that are no longer being written. */
void unfinished_settle(struct unfinished_marks *marks, const struct open_files *table,
                       const struct drive *drive, bool unnamed);

#endif
