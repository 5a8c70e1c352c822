/* The disks that the filesystem targets damage. An input is a byte that picks one of a target's
 * models, a byte that says where to cut it, and then that disk's structure: the records in which a
 * used disk differs from filler. So nearly every mutation hits a directory. */
#ifndef TESTS_FUZZ_MODEL_H
#define TESTS_FUZZ_MODEL_H

#include "fslib/vintagefs.h"

/* Each goes through more of the library than the one before, and costs several times as much. */
enum model_depth {
    MODEL_NAMED,    /* the format is given, and the changes stay in one transaction */
    MODEL_DETECTED, /* likewise, but the format is given only if detection refuses the disk */
    MODEL_IN_FILE,  /* detected in a file of its own, which may be cut; each change is committed */
};

/* NULL if the disk is refused. */
struct vfs_volume *model_open(const char *target, const uint8_t *input, size_t size,
                              enum model_depth depth, bool force);
void model_close(struct vfs_volume *volume, enum model_depth depth);

#endif
