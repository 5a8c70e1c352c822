/* Load modules: records of a type, a length and data. */
#ifndef EMULATOR_GUEST_LSDOS_MODULE_H
#define EMULATOR_GUEST_LSDOS_MODULE_H

#include <stdbool.h>

#include "fslib/base/buffer.h"

enum { LSDOS_RECORD_TYPES = 0x20 };

typedef void lsdos_store_fn(void *context, uint16_t address, const uint8_t *bytes, size_t size);

/* False, with nothing stored, if it is no whole module. */
bool lsdos_module_load(const struct buffer *module, lsdos_store_fn *store, void *context,
                       uint16_t *entry);

#endif
