#include "fslib/archive/kind.h"

#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/base/signature.h"

#define FORMAT(name) "archive_read_support_format_" name
#define FILTER(name) "archive_read_support_filter_" name

const char kind_tar_support[] = FORMAT("tar");

/* Tar comes first, because it starts with a member's name, which may look like anything. */
static const struct kind kinds[] = {
    {257, SIGNATURE("ustar\0"), "a tar archive", PACKED_APART, kind_tar_support},
    {257, SIGNATURE("ustar  \0"), "a tar archive", PACKED_APART, kind_tar_support},
    {0, SIGNATURE("PK\x03\x04"), "a zip archive", PACKED_APART, FORMAT("zip_seekable")},
    {0, SIGNATURE("PK\x05\x06"), "a zip archive", PACKED_APART, FORMAT("zip_streamable")},
    {0, SIGNATURE("\x1F\x8B\x08"), "a gzip archive", PACKED_STREAM, NULL},
    {4, SIGNATURE("1AY&SY"), "a bzip2 archive", PACKED_STREAM, FILTER("bzip2")},
    {0, SIGNATURE("\xFD\x37zXZ\0"), "an xz archive", PACKED_STREAM, FILTER("xz")},
    {0, SIGNATURE("\x28\xB5\x2F\xFD"), "a zstd archive", PACKED_STREAM, FILTER("zstd")},
    {0, SIGNATURE("7z\xBC\xAF\x27\x1C"), "a 7-Zip archive", PACKED_TOGETHER, FORMAT("7zip")},
    {0, SIGNATURE("Rar!\x1A\x07\0"), "a RAR archive", PACKED_TOGETHER, FORMAT("rar")},
    {0, SIGNATURE("Rar!\x1A\x07\x01"), "a RAR archive", PACKED_TOGETHER, FORMAT("rar5")},
};

/* Its signature names the first member's method, as in "-lh5-". */
static const struct kind lha = {2, SIGNATURE("-l"), "an LHA archive", PACKED_APART, FORMAT("lha")};

static const struct kind old_tar = {0, NULL, 0, "a tar archive", PACKED_APART, kind_tar_support};

/* A tar from before POSIX has no signature, only the sum of its first header's bytes. */
static bool has_tar_sum(const struct buffer *head)
{
    enum { HEADER = 512, SUM_AT = 148, SUM_SIZE = 8, OCTAL = 8 };
    if (head->size < HEADER || head->bytes[0] == '\0') {
        return false;
    }
    char stored[SUM_SIZE + 1] = "";
    memcpy(stored, head->bytes + SUM_AT, SUM_SIZE);
    unsigned long sum = 0;
    for (size_t i = 0; i < HEADER; i++) {
        sum += i >= SUM_AT && i < SUM_AT + SUM_SIZE ? ' ' : head->bytes[i];
    }
    return strtoul(stored, NULL, OCTAL) == sum;
}

static bool is_of_kind(const struct buffer *head, const struct kind *kind)
{
    return has_signature(head, kind->offset, kind->signature, kind->size);
}

const struct kind *kind_of_archive(const struct buffer *head)
{
    if (has_tar_sum(head)) {
        return &old_tar;
    }
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        if (is_of_kind(head, &kinds[i])) {
            return &kinds[i];
        }
    }
    bool is_lha = is_of_kind(head, &lha) && has_signature(head, 6, SIGNATURE("-")) &&
                  (head->bytes[4] == 'h' || head->bytes[4] == 'z');
    return is_lha ? &lha : NULL;
}
