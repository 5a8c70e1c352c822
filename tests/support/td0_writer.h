/* A small TD0 encoder that shares no code with the reader. */
#ifndef TESTS_SUPPORT_TD0_WRITER_H
#define TESTS_SUPPORT_TD0_WRITER_H

#include <stdbool.h>

#include "fslib/base/buffer.h"

#define PUT(out, ...)                                                                              \
    buffer_append((out), (uint8_t[]){__VA_ARGS__}, sizeof((uint8_t[]){__VA_ARGS__}))

enum { TD0_VERSION = 21, TD0_LZW_VERSION = 15 };

uint16_t td0_crc(const uint8_t *bytes, size_t size);
void td0_put_track(struct buffer *body, uint8_t count, uint8_t cylinder, uint8_t head);
/* A whole file: a header, a comment and the body. */
struct buffer td0_wrap(const struct buffer *body, bool packed, uint8_t version);

#endif
