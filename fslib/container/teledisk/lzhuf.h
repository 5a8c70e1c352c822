/* Teledisk's "advanced compression": LZSS whose symbols have an adaptive Huffman code. */
#ifndef FSLIB_CONTAINER_TELEDISK_LZHUF_H
#define FSLIB_CONTAINER_TELEDISK_LZHUF_H

#include "fslib/base/buffer.h"

/* The stream marks no end, so this unpacks until the input runs out or limit bytes are out. */
int lzhuf_unpack(const uint8_t *packed, size_t size, size_t limit, struct buffer *out);

#endif
