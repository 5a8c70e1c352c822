#include "emulator/console/script/encoding.h"

#include <limits.h>
#include <string.h>

#include "emulator/console/ascii.h"
#include "fslib/base/bytes.h"

enum { TEXT = -1 }; /* stands for any printable character or line end */

/* The first row that fits counts. With no mark, the zeros beside the first letters tell. */
static const struct form {
    int start[ENCODING_WIDEST];
    unsigned length, width;
    bool big_endian, is_mark;
} forms[] = {
    {{0xEF, 0xBB, 0xBF}, 3, 1, false, true}, {{0xFF, 0xFE, 0, 0}, 4, 4, false, true},
    {{0, 0, 0xFE, 0xFF}, 4, 4, true, true},  {{0xFF, 0xFE}, 2, 2, false, true},
    {{0xFE, 0xFF}, 2, 2, true, true},        {{TEXT, 0, 0, 0}, 4, 4, false, false},
    {{0, 0, 0, TEXT}, 4, 4, true, false},    {{TEXT, 0, TEXT, 0}, 4, 2, false, false},
    {{0, TEXT, 0, TEXT}, 4, 2, true, false},
};

static bool fits_so_far(const struct encoding *encoding, const struct form *form)
{
    for (unsigned i = 0; i < encoding->count && i < form->length; i++) {
        uint8_t byte = encoding->bytes[i];
        bool is_text = byte >= '\t' && byte < ASCII_DELETE;
        if (form->start[i] == TEXT ? !is_text : form->start[i] != byte) {
            return false;
        }
    }
    return true;
}

/* Sets the width, unless more bytes are needed to know it and more will come. */
static void settle(struct encoding *encoding, bool more_will_come)
{
    for (const struct form *form = forms; form < forms + COUNT_OF(forms); form++) {
        bool is_whole = encoding->count >= form->length;
        if (!fits_so_far(encoding, form) || !(is_whole || more_will_come)) {
            continue;
        }
        if (is_whole) {
            unsigned mark = form->is_mark ? form->length : 0;
            encoding->width = form->width;
            encoding->big_endian = form->big_endian;
            encoding->count -= mark;
            memmove(encoding->bytes, encoding->bytes + mark, encoding->count);
        }
        return;
    }
    encoding->width = 1;
}

static void give_units(struct encoding *encoding, encoding_unit_fn *take, void *context)
{
    unsigned width = encoding->width;
    while (width > 0 && encoding->count >= width) {
        uint32_t unit = 0;
        for (unsigned i = 0; i < width; i++) {
            unit = unit << CHAR_BIT | encoding->bytes[encoding->big_endian ? i : width - 1 - i];
        }
        encoding->count -= width;
        memmove(encoding->bytes, encoding->bytes + width, encoding->count);
        take(context, unit);
    }
}

void encoding_decode(struct encoding *encoding, const uint8_t *bytes, size_t size,
                     encoding_unit_fn *take, void *context)
{
    for (size_t i = 0; i < size; i++) {
        encoding->bytes[encoding->count++] = bytes[i];
        if (encoding->width == 0) {
            settle(encoding, true);
        }
        give_units(encoding, take, context);
    }
    /* One key may come through a pipe by itself, and its sender wait for the answer. */
    bool is_lone_key = encoding->count == 1 && encoding->bytes[0] <= ASCII_MASK;
    if (encoding->width == 0 && (size == 0 || is_lone_key)) {
        settle(encoding, false);
        give_units(encoding, take, context);
    }
}
