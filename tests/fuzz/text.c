/* The input is a family, then a file that is converted, listed as BASIC and cleaned as WordStar's.
 */
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/vintagefs.h"
#include "tests/fuzz/targets.h"

enum { FAMILIES = 4, CONTROL_Z = 0x1A };

bool text_seed(const char *name, unsigned index, struct buffer *input)
{
    (void)name;
    static const char program[] = "\377\001\141\012\0\221 \035\333\017\111\202:\221\377\205(\022)\0"
                                  "\002\141\024\0\221\"x\";\037\1\2\3\4\5\6\7\200:\217 a\0\0";
    static const char document[] = "10 Wor\344 wraps \215\nhere\r\n\032";
    static const char wide[] = "\377\376a\0\031\040\n";
    static const struct buffer seeds[] = {{.bytes = (uint8_t *)program, .size = sizeof program},
                                          {.bytes = (uint8_t *)document, .size = sizeof document},
                                          {.bytes = (uint8_t *)wide, .size = sizeof wide}};
    if (index >= FAMILIES * COUNT_OF(seeds)) {
        return false;
    }
    buffer_append(input, &(uint8_t){index % FAMILIES}, 1);
    buffer_append(input, seeds[index / FAMILIES].bytes, seeds[index / FAMILIES].size);
    return true;
}

static void require_round_trip(enum vfs_family family, const uint8_t *data, size_t size)
{
    struct buffer text = {0};
    struct buffer back = {0};
    if (vfs_text_to_host(family, data, size, &text.bytes, &text.size) > 0 && text.size > 0) {
        REQUIRE(vfs_text_to_disk(family, text.bytes, text.size, &back.bytes, &back.size) > 0);
        size_t length = back.size - (family != VFS_LDOS);
        REQUIRE(length <= size && memcmp(back.bytes, data, length) == 0);
        REQUIRE(length == size || data[length] == CONTROL_Z);
    }
    buffer_free(&text);
    buffer_free(&back);
}

void text_run(const char *name, const uint8_t *input, size_t size)
{
    (void)name;
    if (size-- == 0) {
        return;
    }
    enum vfs_family family = VFS_LDOS + *input++ % FAMILIES;
    require_round_trip(family, input, size);
    struct buffer out = {0};
    bool loads_back;
    vfs_basic_to_host(family, input, size, &out.bytes, &out.size, &loads_back);
    buffer_free(&out);
    vfs_wordstar_to_host(input, size, &out.bytes, &out.size);
    buffer_free(&out);
    vfs_text_warning(family, input, size);
}
