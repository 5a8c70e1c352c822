/* Large images that are mapped, and so are not all in the process's memory. Both functions leave
 * the content empty where they cannot help, and the caller then reads the file as usual. */
#ifndef FSLIB_STORE_MAPPING_H
#define FSLIB_STORE_MAPPING_H

#include "fslib/base/buffer.h"

/* The file itself: nothing is read until it is used, but later writes to the file show through. */
void mapping_of_file(int fd, size_t size, struct buffer *content);
/* A nameless copy in the state folder, which nobody else can change. */
void mapping_of_copy(int fd, size_t size, struct buffer *content);
/* For a program that spares memory: when the buffers that work on an image of this size spill. */
const struct spill_rule *mapping_rule(size_t image_size);

#endif
