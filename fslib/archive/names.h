/* Members' names, made fit to stand under a folder. */
#ifndef FSLIB_ARCHIVE_NAMES_H
#define FSLIB_ARCHIVE_NAMES_H

#include "fslib/vintagefs.h"

/* A relative path with no empty, "." or ".." part, in memory that the caller frees, or NULL. */
char *names_make_safe(const char *name);
/* Renames members until none has the path of another, or of another's folder. Their paths must
 * come from names_make_safe(). Returns 0, -ENOMEM, or -EEXIST if the names are contrived. */
int names_make_distinct(struct vfs_member *members, size_t count);

#endif
