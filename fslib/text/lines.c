/* Text between the disk's line ends and the host's.
 *
 * Only text is converted, and a disk's only when the other direction gives the same text back.
 * Anything else might be a program or a word processor's file, and must not be touched. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/text/unicode.h"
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

/* An ASCII BASIC program. Its strings hold any byte, and a line can go on after a line feed. That
 * is LF CR on the host and on the disk, but LF alone on LDOS. */
static bool is_numbered(const uint8_t *bytes, size_t size)
{
    size_t digits = 0;
    while (digits < size && bytes[digits] >= '0' && bytes[digits] <= '9') {
        digits++;
    }
    return digits > 0 && digits < size && (bytes[digits] == ' ' || bytes[digits] == '\t');
}

static bool starts_with_lf_cr(const uint8_t *bytes, size_t size)
{
    return size >= 2 && bytes[0] == '\n' && bytes[1] == '\r';
}

/* The answer does not depend on the kind of line end, so both directions agree on it. */
static bool is_text(const uint8_t *bytes, size_t size)
{
    bool numbered = is_numbered(bytes, size);
    size_t plain = 0;
    bool wrapped = false;
    for (size_t i = 0; i < size; i++) {
        bool is_control = bytes[i] < HIGH_BIT && !is_plain(bytes[i]) && !is_line_end(bytes[i]);
        if (is_control && (!numbered || bytes[i] == '\0' || bytes[i] == CONTROL_Z)) {
            return false;
        }
        plain += is_plain(bytes[i]);
        wrapped = wrapped || (i > 0 && bytes[i - 1] == SOFT_RETURN && is_line_end(bytes[i]));
    }
    bool mostly_plain = numbered || count_high(bytes, size) * LETTERS_PER_ACCENT <= plain;
    return unicode_is_utf8(bytes, size) || (!wrapped && bytes[0] != TOKENISED && mostly_plain);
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

/* A text, and what is true of the whole of it. */
struct text {
    enum vfs_family family;
    const uint8_t *bytes;
    size_t size;
    bool numbered, has_feed;
};

/* What the line end at this place becomes. Returns the bytes that it takes, or 0 if it is none. */
typedef size_t line_end_fn(const struct text *text, size_t at, const char **becomes);

static size_t disk_line_end(const struct text *text, size_t at, const char **becomes)
{
    const uint8_t *bytes = text->bytes + at;
    *becomes = bytes[0] == '\r' ? "\n" : "\n\r";
    if (bytes[0] == '\r') {
        return text->family == VFS_LDOS ? 1 : starts_with_cr_lf(bytes, text->size - at) ? 2 : 0;
    }
    if (!text->numbered) {
        return 0;
    }
    if (text->family == VFS_LDOS) {
        return bytes[-1] != '\r' && text->bytes[text->size - 1] == '\r';
    }
    return starts_with_lf_cr(bytes, text->size - at) ? 2 : 0;
}

static size_t host_line_end(const struct text *text, size_t at, const char **becomes)
{
    const uint8_t *bytes = text->bytes + at;
    if (text->numbered && starts_with_lf_cr(bytes, text->size - at)) {
        *becomes = text->family == VFS_LDOS ? "\n" : "\n\r";
        return 2;
    }
    *becomes = text->family == VFS_LDOS ? "\r" : "\r\n";
    if (starts_with_cr_lf(bytes, text->size - at)) {
        return 2;
    }
    /* Beside LF, a CR on its own is no line end but something that a conversion would change. */
    return bytes[0] == '\n' || !text->has_feed;
}

static int convert(enum vfs_family family, const struct buffer *lines, line_end_fn *line_end,
                   uint8_t **converted, size_t *size)
{
    if (!is_text(lines->bytes, lines->size)) {
        return 0;
    }
    const struct text text = {family, lines->bytes, lines->size,
                              .numbered = is_numbered(lines->bytes, lines->size),
                              .has_feed = memchr(lines->bytes, '\n', lines->size) != NULL};
    uint8_t *out = malloc(2 * text.size + 1); /* with room for a Ctrl-Z */
    if (out == NULL) {
        return -ENOMEM;
    }
    size_t count = 0;
    for (size_t at = 0; at < text.size;) {
        if (!is_line_end(text.bytes[at])) {
            out[count++] = text.bytes[at++];
            continue;
        }
        const char *becomes = NULL;
        size_t taken = line_end(&text, at, &becomes);
        if (taken == 0) {
            free(out);
            return 0;
        }
        at += taken;
        while (*becomes != '\0') {
            out[count++] = *becomes++;
        }
    }
    *converted = out;
    *size = count;
    return 1;
}

int vfs_text_to_host(enum vfs_family family, const uint8_t *data, size_t size, uint8_t **text,
                     size_t *text_size)
{
    if (size == 0 || unicode_has_mark(data, size)) {
        return 0;
    }
    const uint8_t *mark = family == VFS_LDOS ? NULL : memchr(data, CONTROL_Z, size);
    const struct buffer lines = {.bytes = (uint8_t *)data,
                                 .size = mark == NULL ? size : (size_t)(mark - data)};
    return is_padding(data, size, lines.size)
               ? convert(family, &lines, disk_line_end, text, text_size)
               : 0;
}

int vfs_text_to_disk(enum vfs_family family, const uint8_t *text, size_t text_size, uint8_t **data,
                     size_t *size)
{
    if (text_size == 0 || (family == VFS_LDOS && !unicode_has_mark(text, text_size) &&
                           memchr(text, '\r', text_size) && !memchr(text, '\n', text_size))) {
        return 0; /* empty, or with the disk's own line ends already */
    }
    struct buffer lines = {0};
    int result = unicode_drop_mark(text, text_size, &lines);
    if (result > 0) {
        result = convert(family, &lines, host_line_end, data, size);
    }
    buffer_free(&lines);
    if (result > 0 && family != VFS_LDOS && *size > 0) {
        (*data)[(*size)++] = CONTROL_Z;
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
