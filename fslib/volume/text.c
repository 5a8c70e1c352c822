/* Text between the disk's line ends and the host's.
 *
 * Only text is converted, and a disk's only when the other direction gives the same text back.
 * Anything else might be a program or a word processor's file, and must not be touched. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/unicode.h"
#include "fslib/vintagefs.h"

enum {
    CONTROL_Z = 0x1A,
    ESCAPE = 0x1B,
    HIGH_BIT = 0x80,
    SOFT_RETURN = '\r' | HIGH_BIT, /* where WordStar wrapped a line */
    TOKENISED = 0xFF,              /* the first byte of a BASIC program */
    RECORD_SIZE = 128,
    LETTERS_PER_ACCENT = 2, /* at least, in text with a one-byte code page */
};

static bool is_plain(uint8_t byte)
{
    return (byte >= ' ' && byte <= '~') || byte == '\t' || byte == '\f' || byte == '\a' ||
           byte == '\b' || byte == ESCAPE;
}

static bool is_line_end(uint8_t byte)
{
    return byte == '\r' || byte == '\n';
}

static bool starts_with_cr_lf(const uint8_t *bytes, size_t size)
{
    return size >= 2 && bytes[0] == '\r' && bytes[1] == '\n';
}

static size_t count_high(const uint8_t *bytes, size_t size)
{
    size_t count = 0;
    for (size_t i = 0; i < size; i++) {
        count += bytes[i] >= HIGH_BIT;
    }
    return count;
}

/* The answer does not depend on the kind of line end, so both directions agree on it. */
static bool is_text(const uint8_t *bytes, size_t size)
{
    size_t plain = 0;
    bool wrapped = false;
    for (size_t i = 0; i < size; i++) {
        if (bytes[i] < HIGH_BIT && !is_plain(bytes[i]) && !is_line_end(bytes[i])) {
            return false;
        }
        plain += is_plain(bytes[i]);
        wrapped = wrapped || (i > 0 && bytes[i - 1] == SOFT_RETURN && is_line_end(bytes[i]));
    }
    return unicode_is_utf8(bytes, size) || (!wrapped && bytes[0] != TOKENISED &&
                                            count_high(bytes, size) * LETTERS_PER_ACCENT <= plain);
}

/* Whether the bytes from the first Ctrl-Z on can be dropped. Editors leave whatever was in their
 * buffer in the rest of the last record, but more than that is somebody's data. */
static bool is_padding(const uint8_t *data, size_t size, size_t end)
{
    size_t next = end;
    if (size % RECORD_SIZE == 0 && end < size && memchr(data, '\n', end) != NULL) {
        next = end - end % RECORD_SIZE + RECORD_SIZE;
    }
    while (next < size && (data[next] == CONTROL_Z || data[next] == '\0')) {
        next++;
    }
    return next == size;
}

int vfs_text_to_host(enum vfs_family family, const uint8_t *data, size_t size, uint8_t **text,
                     size_t *text_size)
{
    if (size == 0 || unicode_has_mark(data, size)) {
        return 0;
    }
    const uint8_t *mark = family == VFS_LDOS ? NULL : memchr(data, CONTROL_Z, size);
    size_t end = mark == NULL ? size : (size_t)(mark - data);
    if (!is_padding(data, size, end) || !is_text(data, end)) {
        return 0;
    }
    uint8_t *out = malloc(end + 1);
    if (out == NULL) {
        return -ENOMEM;
    }
    size_t count = 0;
    for (size_t i = 0; i < end; i++) {
        if (!is_line_end(data[i])) {
            out[count++] = data[i];
        } else if (family == VFS_LDOS && data[i] == '\r') {
            out[count++] = '\n';
        } else if (family != VFS_LDOS && starts_with_cr_lf(data + i, end - i)) {
            out[count++] = data[++i];
        } else {
            free(out);
            return 0;
        }
    }
    *text = out;
    *text_size = count;
    return 1;
}

/* Beside LF, a CR on its own is no line end but something that a conversion would change. */
static bool has_stray_return(const uint8_t *text, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        if (text[i] == '\r' && !starts_with_cr_lf(text + i, size - i)) {
            return memchr(text, '\n', size) != NULL;
        }
    }
    return false;
}

static int convert_line_ends(enum vfs_family family, const struct buffer *text, uint8_t **data,
                             size_t *size)
{
    uint8_t *out = malloc(2 * text->size + 1);
    if (out == NULL) {
        return -ENOMEM;
    }
    size_t count = 0;
    for (size_t i = 0; i < text->size; i++) {
        if (!is_line_end(text->bytes[i])) {
            out[count++] = text->bytes[i];
        } else if (!starts_with_cr_lf(text->bytes + i, text->size - i)) {
            out[count++] = '\r';
            if (family != VFS_LDOS) {
                out[count++] = '\n';
            }
        }
    }
    if (family != VFS_LDOS && count > 0) {
        out[count++] = CONTROL_Z;
    }
    *data = out;
    *size = count;
    return 1;
}

int vfs_text_to_disk(enum vfs_family family, const uint8_t *text, size_t text_size, uint8_t **data,
                     size_t *size)
{
    struct buffer unmarked = {0};
    int result = text_size == 0 ? 0 : unicode_drop_mark(text, text_size, &unmarked);
    if (result > 0) {
        bool converts = is_text(unmarked.bytes, unmarked.size) &&
                        !has_stray_return(unmarked.bytes, unmarked.size);
        result = converts ? convert_line_ends(family, &unmarked, data, size) : 0;
    }
    buffer_free(&unmarked);
    if (result > 0 && *size == text_size && memcmp(*data, text, text_size) == 0 &&
        memchr(text, '\r', text_size) != NULL) {
        free(*data); /* it is the disk's own text already */
        *data = NULL;
        return 0;
    }
    return result;
}

/* Whether a person would take it for a text file with the host's line ends. */
static bool has_host_lines(const uint8_t *bytes, size_t size)
{
    const uint8_t *feed = memchr(bytes, '\n', size);
    bool bare = feed != NULL && (feed == bytes || (feed[-1] & ~HIGH_BIT) != '\r');
    size_t odd = 0;
    for (size_t i = 0; i < size; i++) {
        odd += bytes[i] < ' ' && bytes[i] != '\0' && !is_plain(bytes[i]) && !is_line_end(bytes[i]);
    }
    enum { LETTERS_PER_CONTROL = 16 };
    return bare && odd <= 1 + size / LETTERS_PER_CONTROL && memchr(bytes, '\0', size) == NULL;
}

const char *vfs_text_warning(enum vfs_family family, const uint8_t *text, size_t text_size)
{
    uint8_t *data = NULL;
    size_t size = 0;
    if (text_size == 0) {
        return NULL;
    }
    if (vfs_text_to_disk(family, text, text_size, &data, &size) <= 0) {
        return has_host_lines(text, text_size)
                   ? "it is not plain text, so it is stored exactly as it is, line ends included"
                   : NULL;
    }
    bool beyond_ascii = count_high(data, size) > 0;
    free(data);
    return beyond_ascii ? "it has characters beyond ASCII, which are kept, but the guest may not "
                          "show them; iconv -t ascii//TRANSLIT replaces them"
                        : NULL;
}
