#include <ctype.h>
#include <string.h>

#include "emulator/machine/pc/pc.h"
#include "fslib/base/bytes.h"

enum function { READ_KEY, PEEK_KEY, SHIFT_STATE, ENHANCED = 0x10 };

enum { SCAN_F1 = 0x3B, CONTROL_TO_CAPITAL = 0x40 };

/* A key is its scan code and its character, as AX has them. */
static const struct {
    int key;
    uint16_t code;
} named_keys[] = {
    {'\033', 0x011B},
    {'\b', 0x0E08},
    {'\t', 0x0F09},
    {'\r', 0x1C0D},
    {' ', 0x3920},
    {0x7F, 0x0E7F},
    {CONSOLE_UP, 0x4800},
    {CONSOLE_DOWN, 0x5000},
    {CONSOLE_LEFT, 0x4B00},
    {CONSOLE_RIGHT, 0x4D00},
    {CONSOLE_HOME, 0x4700},
    {CONSOLE_END, 0x4F00},
    {CONSOLE_PAGE_UP, 0x4900},
    {CONSOLE_PAGE_DOWN, 0x5100},
    {CONSOLE_INSERT, 0x5200},
    {CONSOLE_DELETE, 0x5300},
    {CONSOLE_BACKSPACE, 0x0E08},
    {CONSOLE_BREAK, 0x2E03},
};

/* Scan codes run along the rows of keys. */
static const struct {
    uint8_t first;
    const char *keys;
} rows[] = {
    {0x02, "1234567890-="}, {0x02, "!@#$%^&*()_+"}, {0x10, "qwertyuiop[]"}, {0x1A, "{}"},
    {0x1E, "asdfghjkl;'`"}, {0x27, ":\"~"},         {0x2B, "\\zxcvbnm,./"}, {0x2B, "|"},
    {0x33, "<>?"},
};

static uint16_t code_of(int key)
{
    for (size_t i = 0; i < COUNT_OF(named_keys); i++) {
        if (named_keys[i].key == key) {
            return named_keys[i].code;
        }
    }
    if (key > UINT8_MAX) {
        return (SCAN_F1 + key - CONSOLE_F1) << 8;
    }
    int legend = tolower(key < ' ' ? key + CONTROL_TO_CAPITAL : key);
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        const char *found = strchr(rows[i].keys, legend);
        if (found) {
            return (rows[i].first + (found - rows[i].keys)) << 8 | key;
        }
    }
    return key;
}

bool pc_keyboard_serve(struct x86 *x86)
{
    struct i8086 *cpu = x86->cpu;
    switch (cpu->ah & ~ENHANCED) {
    case READ_KEY:
        if (!x86_await(x86)) {
            return false;
        }
        cpu->ax = code_of(console_take(x86->parts.console));
        break;
    case PEEK_KEY: {
        bool has_key = x86_poll(x86);
        pc_return_flag(x86, I8086_ZERO, !has_key);
        if (has_key) {
            cpu->ax = code_of(console_peek(x86->parts.console));
        }
        break;
    }
    case SHIFT_STATE:
        cpu->al = 0;
        break;
    default:
        break;
    }
    return true;
}
