/* What it takes to hear of changes to images without opening them. */
#ifndef FSLIB_BASE_WATCHABLE_H
#define FSLIB_BASE_WATCHABLE_H

#include <stdbool.h>

/* A journal beside an image has its name and this ending; a longer name is replaced by a hash. That
 * leaves room for the ending of a journal that is set aside. */
#define JOURNAL_SUFFIX ".vfs-journal"
enum { JOURNAL_LONGEST_PLAIN_NAME = 200 };

/* Whether inotify hears of every change there. */
bool is_on_local_filesystem(int fd);

#endif
