/* What it takes to hear of changes to images without opening them. */
#ifndef FSLIB_STORE_WATCH_H
#define FSLIB_STORE_WATCH_H

#include <stdbool.h>

/* A journal beside an image has its name and this ending; a longer name is replaced by a hash. That
 * leaves room for the ending of a journal that is set aside. */
#define STORE_JOURNAL_SUFFIX ".vfs-journal"
enum { STORE_LONGEST_PLAIN_NAME = 200 };

/* Whether inotify hears of every change there. */
bool store_is_on_local_filesystem(int fd);

#endif
