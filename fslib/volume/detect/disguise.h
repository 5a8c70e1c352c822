/* A raw image is known by its content alone, so another machine's boot area can disguise it. */
#ifndef FSLIB_VOLUME_DISGUISE_H
#define FSLIB_VOLUME_DISGUISE_H

#include "fslib/volume/detect/catalog.h"

/* Tries the boot area on a copy of the image that fs lies on. -EMEDIUMTYPE if a CP/M disk that is
 * detected rightly now would then be read in another layout. */
int disguise_check_boot(struct fs *fs, const struct buffer *content, struct catalog *catalog,
                        const uint8_t *data, uint32_t size);

#endif
