/* An image's history, as the tests look at it. */
#ifndef TESTS_SUPPORT_STEPS_H
#define TESTS_SUPPORT_STEPS_H

#include <limits.h>

#include "tests/support/volumes.h"

struct listed_step {
    struct vfs_step step; /* without what it points to */
    char program[VFS_VALUE_MAX];
    char changes[VFS_VALUE_MAX]; /* such as "+NEW.TXT ~EDITED.TXT -GONE.TXT" */
};

struct steps {
    struct buffer memory;
    const struct listed_step *list;
    size_t count;
};

struct steps steps_of_image(const char *image);
/* A hash of the image after a step, or 0 if that cannot be opened. */
uint64_t steps_hash_at(const char *image, uint32_t step);
uint64_t steps_hash_now(const struct vfs_volume *volume);
void steps_file_of(const char *image, char path[PATH_MAX]);

#endif
