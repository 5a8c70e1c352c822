/* Where an image's bytes are held. Each way leaves the content empty where it cannot help. */
#ifndef FSLIB_STORE_MAPPING_H
#define FSLIB_STORE_MAPPING_H

#include "fslib/base/buffer.h"

/* For a large image, the file itself: nothing is read until it is used, but later writes to the
 * file show through. */
void mapping_of_file(int fd, size_t size, struct buffer *content);
/* Or a nameless copy in the state folder, which nobody else can change. */
void mapping_of_copy(int fd, size_t size, struct buffer *content);
/* For a program that spares memory: when the buffers that work on an image of this size spill. */
const struct spill_rule *mapping_rule(size_t image_size);

#endif
