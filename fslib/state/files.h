/* $XDG_STATE_HOME/vintagefs, and safe access to what is in it.
 *
 * Folders are mode 0700 and files 0600. No link is followed below $XDG_STATE_HOME. */
#ifndef FSLIB_STATE_FILES_H
#define FSLIB_STATE_FILES_H

#include <limits.h>
#include <stdbool.h>
#include <sys/types.h>
#include <time.h>

#include "fslib/base/buffer.h"

/* The file that state_replace() works in. Neither a state file nor a scratch file has this name. */
#define STATE_UNFINISHED "unfinished"

int state_root_path(char path[PATH_MAX]);

/* These three return a descriptor. */
int state_open_root(bool create);
int state_open_folder(int parent, const char *name, bool create);
/* With O_CREAT, a link or anything else that is not our own plain file is replaced. */
int state_open_file(int folder, const char *name, int flags);

/* Calls visit for each name but "." and "..", in alphabetical order. */
typedef void state_name_fn(void *context, int folder, const char *name);
int state_each_name(int folder, state_name_fn *visit, void *context);
/* The same, passing over what the listing shows to be no folder. */
int state_each_folder(int folder, state_name_fn *visit, void *context);

/* Gives a file new content, all or nothing. mtime may be NULL. The caller excludes other writers
 * from the folder. With durable, the result survives a power cut. */
int state_replace(int folder, const char *name, const struct buffer *content,
                  const struct timespec *mtime, bool durable);

#endif
