/* The "advanced compression" of Teledisk 1: blocks of 12-bit LZW codes. */
#ifndef FSLIB_CONTAINER_TELEDISK_LZW_H
#define FSLIB_CONTAINER_TELEDISK_LZW_H

#include "fslib/base/buffer.h"

/* Unpacks until the input runs out or is damaged, or at least limit bytes are out. */
int lzw_unpack(const uint8_t *packed, size_t size, size_t limit, struct buffer *out);

#endif
