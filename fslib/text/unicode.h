/* The encodings in which host editors save text. */
#ifndef FSLIB_TEXT_UNICODE_H
#define FSLIB_TEXT_UNICODE_H

#include <stdbool.h>

#include "fslib/base/buffer.h"

bool unicode_is_utf8(const uint8_t *bytes, size_t size);
/* Whether it starts with the byte-order mark of UTF-8 or UTF-16. */
bool unicode_has_mark(const uint8_t *bytes, size_t size);
/* Appends the text to out without its mark, and as UTF-8 if the mark said UTF-16. Returns 1, or 0
 * if what follows that mark is not UTF-16. */
int unicode_drop_mark(const uint8_t *bytes, size_t size, struct buffer *out);

#endif
