#include "emulator/console/terminal/keycodes.h"

#include "emulator/console/ascii.h"
#include "emulator/console/console.h"
#include "fslib/base/bytes.h"

enum { LONGEST_CODE = 16 };

/* ESC [ or ESC O, then perhaps a number and modifiers, then a letter. */
static const struct {
    uint8_t letter;
    uint8_t number; /* counts only before a tilde */
    int key;
} codes[] = {
    {'A', 0, CONSOLE_UP},
    {'B', 0, CONSOLE_DOWN},
    {'C', 0, CONSOLE_RIGHT},
    {'D', 0, CONSOLE_LEFT},
    {'H', 0, CONSOLE_HOME},
    {'F', 0, CONSOLE_END},
    {'M', 0, '\r'},
    {'P', 0, CONSOLE_F1},
    {'Q', 0, CONSOLE_F1 + 1},
    {'R', 0, CONSOLE_F1 + 2},
    {'S', 0, CONSOLE_F1 + 3},
    {'~', 1, CONSOLE_HOME},
    {'~', 2, CONSOLE_INSERT},
    {'~', 3, CONSOLE_DELETE},
    {'~', 4, CONSOLE_END},
    {'~', 5, CONSOLE_PAGE_UP},
    {'~', 6, CONSOLE_PAGE_DOWN},
    {'~', 7, CONSOLE_HOME},
    {'~', 8, CONSOLE_END},
    {'~', 11, CONSOLE_F1},
    {'~', 12, CONSOLE_F1 + 1},
    {'~', 13, CONSOLE_F1 + 2},
    {'~', 14, CONSOLE_F1 + 3},
    {'~', 15, CONSOLE_F1 + 4},
    {'~', 17, CONSOLE_F1 + 5},
    {'~', 18, CONSOLE_F1 + 6},
    {'~', 19, CONSOLE_F1 + 7},
    {'~', 20, CONSOLE_F1 + 8},
    {'~', 21, CONSOLE_F1 + 9},
};

static int key_of_code(const uint8_t *arguments, uint8_t letter)
{
    unsigned number = 0;
    for (; letter == '~' && *arguments >= '0' && *arguments <= '9'; arguments++) {
        number = number * 10 + *arguments - '0';
    }
    for (size_t i = 0; i < COUNT_OF(codes); i++) {
        if (codes[i].letter == letter && codes[i].number == number) {
            return codes[i].key;
        }
    }
    return -1;
}

size_t keycodes_decode(const uint8_t *bytes, size_t size, bool complete, int *key)
{
    *key = bytes[0] == ASCII_DELETE ? CONSOLE_BACKSPACE : bytes[0];
    if (bytes[0] != ASCII_ESCAPE || (size > 1 && bytes[1] != '[' && bytes[1] != 'O')) {
        return 1;
    }
    for (size_t end = 2; end < size; end++) {
        if (bytes[end] < ' ' || end == LONGEST_CODE) {
            return 1;
        }
        if (bytes[end] >= '@') {
            *key = key_of_code(bytes + 2, bytes[end]);
            return end + 1;
        }
    }
    return complete ? 1 : 0;
}
