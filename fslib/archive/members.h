/* What the rest of the library needs of a struct vfs_archive. */
#ifndef FSLIB_ARCHIVE_MEMBERS_H
#define FSLIB_ARCHIVE_MEMBERS_H

#include "fslib/vintagefs.h"

/* Absolute, as it was when opened. */
const char *members_archive_path(const struct vfs_archive *archive);

#endif
