/* WordStar documents as plain text, for reading only.
 *
 * WordStar sets the high bit of a word's last letter, of the spaces that justify a line, and of the
 * CR where it wrapped one. Control characters switch bold and the like on and off. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/text/unicode.h"
#include "fslib/vintagefs.h"

enum {
    HIGH_BIT = 0x80,
    BINDING_SPACE = 0x0F,
    CONTROL_Z = 0x1A,
    HYPHEN_AT_LINE_END = 0x1F,
    DELETE = 0x7F,
    LETTERS_PER_CONTROL = 8, /* at least */
    WORDS_PER_MARK = 4,      /* at most, where no line is wrapped */
};

static bool is_kept(uint8_t letter)
{
    return (letter >= ' ' && letter != DELETE) || letter == '\n' || letter == '\t' ||
           letter == '\f';
}

static bool is_document(const uint8_t *data, size_t size)
{
    size_t controls = 0;
    size_t words = 0;
    size_t marked_words = 0;
    size_t wraps = 0;
    size_t high = 0;
    for (size_t i = 0; i + 1 < size; i++) {
        uint8_t letter = data[i] & ~HIGH_BIT;
        uint8_t next = data[i + 1] & ~HIGH_BIT;
        bool marked = data[i] >= HIGH_BIT;
        bool ends_word = letter > ' ' && next <= ' ';
        if (data[i] == '\0') {
            return false;
        }
        controls += !is_kept(letter) && letter != '\r';
        words += ends_word;
        marked_words += ends_word && marked;
        wraps += marked && letter == '\r' && next == '\n';
        high += marked;
    }
    if (controls * LETTERS_PER_CONTROL > size || (high > 0 && unicode_is_utf8(data, size))) {
        return false;
    }
    bool only_styled = high == 0 && controls > 0 && memchr(data, '\r', size) != NULL;
    return wraps > 0 || only_styled || (marked_words > 0 && marked_words * WORDS_PER_MARK >= words);
}

int vfs_wordstar_to_host(const uint8_t *data, size_t size, uint8_t **text, size_t *text_size)
{
    const uint8_t *mark = size == 0 ? NULL : memchr(data, CONTROL_Z, size);
    size_t end = mark == NULL ? size : (size_t)(mark - data);
    /* A program can hold a Ctrl-Z anywhere, but a document only in its last records. */
    enum { LONGEST_PADDING = 256 };
    if (size - end > LONGEST_PADDING || !is_document(data, end)) {
        return 0;
    }
    uint8_t *out = malloc(end + 1);
    if (out == NULL) {
        return -ENOMEM;
    }
    size_t count = 0;
    for (size_t i = 0; i < end; i++) {
        uint8_t letter = data[i] & ~HIGH_BIT;
        letter = letter == BINDING_SPACE ? ' ' : letter == HYPHEN_AT_LINE_END ? '-' : letter;
        if (is_kept(letter)) {
            out[count++] = letter;
        }
    }
    *text = out;
    *text_size = count;
    return 1;
}
