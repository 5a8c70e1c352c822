/* CP/M formats read from text in cpmtools' diskdefs syntax. */
#ifndef FSLIB_FS_CPM_DISKDEFS_DISKDEFS_H
#define FSLIB_FS_CPM_DISKDEFS_DISKDEFS_H

#include "fslib/fs/fs.h"

struct diskdefs;

/* A definition with a mistake fails the whole text, naming its line, unless lenient, which leaves
 * it out. One that is well formed but beyond us is always left out; unless lenient, a text with
 * nothing else fails. */
int diskdefs_parse(const uint8_t *text, size_t size, bool lenient, struct diskdefs **diskdefs,
                   struct vfs_error *error);
/* Rows ended by one with no name; they last as long as diskdefs. */
const struct fs_format *diskdefs_formats(const struct diskdefs *diskdefs);
/* Why the definition of this name was left out, or NULL. */
const char *diskdefs_refusal(const struct diskdefs *diskdefs, const char *name);
void diskdefs_free(struct diskdefs *diskdefs); /* NULL is allowed */

#endif
