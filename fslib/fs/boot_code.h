/* Telling boot code that is worth keeping from what FORMAT leaves on every data disk. */
#ifndef FSLIB_FS_BOOT_CODE_H
#define FSLIB_FS_BOOT_CODE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Whether the bytes hold these letters, in either case. */
bool fs_boot_mentions(const uint8_t *code, size_t size, const void *words, size_t length);
/* Whether it is a loader that can say that the disk holds no system. Code that is not known to be
 * one may be all that the disk has, as in a game that boots by itself. */
bool fs_boot_is_loader(const uint8_t *code, size_t size);

#endif
