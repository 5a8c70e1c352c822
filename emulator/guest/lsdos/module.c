#include "emulator/guest/lsdos/module.h"

#include "fslib/base/bytes.h"

enum {
    RECORD_CODE = 0x01,
    RECORD_ENTRY = 0x02,
    RECORD_END_OF_MEMBERS = 0x0A,
    HEAD_BYTES = 2,
    ADDRESS_BYTES = 2,
    LENGTH_WRAP = 256,
};

/* Checks the module, and loads it too if `store` is given. */
static bool walk(const struct buffer *module, lsdos_store_fn *store, void *context, uint16_t *entry)
{
    for (size_t at = 0; at + HEAD_BYTES + ADDRESS_BYTES <= module->size;) {
        uint8_t type = module->bytes[at];
        size_t length = module->bytes[at + 1];
        const uint8_t *data = module->bytes + at + HEAD_BYTES;
        if (type == RECORD_ENTRY) {
            *entry = get_le16(data);
            return true;
        }
        length += length <= (type == RECORD_CODE ? ADDRESS_BYTES : 0) ? LENGTH_WRAP : 0;
        at += HEAD_BYTES + length;
        if (type >= LSDOS_RECORD_TYPES || type == RECORD_END_OF_MEMBERS || at > module->size) {
            break;
        }
        if (type == RECORD_CODE && store) {
            store(context, get_le16(data), data + ADDRESS_BYTES, length - ADDRESS_BYTES);
        }
    }
    return false;
}

bool lsdos_module_load(const struct buffer *module, lsdos_store_fn *store, void *context,
                       uint16_t *entry)
{
    return walk(module, NULL, NULL, entry) && walk(module, store, context, entry);
}
