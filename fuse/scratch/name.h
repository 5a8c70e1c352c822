/* Tells the names that tools make on the way to a save from names that a person chose. A name that
 * could be either needs evidence, since a person's file must not stay on the host unnoticed. */
#ifndef FUSE_SCRATCH_NAME_H
#define FUSE_SCRATCH_NAME_H

#include <stdbool.h>

enum scratch_evidence {
    SCRATCH_LIKE_MKSTEMP = 1, /* it is created as mkstemp() creates a file */
    SCRATCH_BESIDE_FILE = 2,  /* without its last extension, it names a file of the folder */
};

/* Both are for a name that the disk cannot store. evidence is a set of the values above. */
bool scratch_is_name(const char *name, unsigned evidence);
/* Whether the name says by itself that its file is not meant to last. */
bool scratch_is_plainly_temporary(const char *name);

#endif
