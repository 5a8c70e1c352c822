#include "fslib/fs/boot_code.h"

#include <string.h>
#include <strings.h>

#include "fslib/base/bytes.h"

bool fs_boot_mentions(const uint8_t *code, size_t size, const void *words, size_t length)
{
    enum { CASE_BIT = 'a' - 'A' };
    uint8_t first = *(const uint8_t *)words | CASE_BIT;
    for (size_t at = 0; at + length <= size; at++) {
        if ((code[at] | CASE_BIT) == first &&
            strncasecmp((const char *)code + at, words, length) == 0) {
            return true;
        }
    }
    return false;
}

bool fs_boot_is_loader(const uint8_t *code, size_t size)
{
    /* mformat's has no complaint, only its maker's name. */
    static const char *const signs[] = {"no sys", "non-system", "data disk", "not a bootable",
                                        "MTOO"};
    for (size_t i = 0; i < COUNT_OF(signs); i++) {
        if (fs_boot_mentions(code, size, signs[i], strlen(signs[i]))) {
            return true;
        }
    }
    return false;
}
