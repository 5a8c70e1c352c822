/* Files that are no raw image, though no container of ours reads them. Taken for raw, they could be
 * written into and destroyed. */
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/base/error.h"
#include "fslib/base/signature.h"
#include "fslib/container/container.h"

enum {
    D88_MEDIUM = 0x1B,
    D88_MEDIUM_BITS = 0x70,
    D88_SIZE = 0x1C,
    D88_TABLE = 0x20,
    D88_SHORT_HEADER = D88_TABLE + 160 * 4,
    D88_HEADER = D88_TABLE + 164 * 4,
};

/* It has no signature, but its first track begins just where the table of tracks ends. */
static bool is_d88(const struct buffer *content)
{
    const uint8_t *bytes = content->bytes;
    if (content->size < D88_HEADER || (bytes[D88_MEDIUM] & ~D88_MEDIUM_BITS) != 0) {
        return false;
    }
    uint32_t first = 0;
    for (size_t entry = D88_TABLE; first == 0 && entry < D88_SHORT_HEADER; entry += sizeof first) {
        first = get_le32(bytes + entry);
    }
    uint32_t size = get_le32(bytes + D88_SIZE);
    return (first == D88_HEADER || first == D88_SHORT_HEADER) && size >= first &&
           size <= MAX_DATA_BYTES;
}

enum {
    KRYOFLUX_BLOCK_LENGTH = 2,
    KRYOFLUX_BLOCK_BODY = 4,
    KRYOFLUX_END_BYTES = 12, /* of the block that ends the stream */
};

/* A stream starts with a block of name=value text or, from early firmware, only ends in two blocks.
 * A raw disk could end that way too, but is made of whole sectors. */
static bool is_kryoflux(const struct buffer *content)
{
    static const char end_of_file[] = "\r\r\r\r\r\r\r";
    size_t tail = KRYOFLUX_END_BYTES + strlen(end_of_file);
    if (content->size < tail) {
        return false;
    }
    if (has_signature(content, 0, SIGNATURE("\r\x04"))) {
        size_t length = min_size(get_le16(content->bytes + KRYOFLUX_BLOCK_LENGTH),
                                 content->size - KRYOFLUX_BLOCK_BODY);
        const char *text = (const char *)content->bytes + KRYOFLUX_BLOCK_BODY;
        return memchr(text, '=', strnlen(text, length)) != NULL;
    }
    return content->size % SMALLEST_SECTOR != 0 &&
           has_signature(content, content->size - tail, SIGNATURE("\r\x03\x08\0")) &&
           has_signature(content, content->size - strlen(end_of_file), SIGNATURE(end_of_file));
}

static const char convert[] = "convert it to IMD, DMK or HFE v1 with the tool that made it";

static const struct {
    bool (*recognise)(const struct buffer *content);
    const char *kind;
} shapes[] = {
    {is_d88, "a D88 image"},
    {is_kryoflux, "one track of a KryoFlux stream"},
};

static const struct {
    const char *signature;
    size_t size;
    const char *kind;
    const char *advice;
} signatures[] = {
    {SIGNATURE("HXCHFEV"), "an HFE image of an unknown version", convert},
    {SIGNATURE("HXCPICFE"), "an HFE image of an unknown revision", convert},
    {SIGNATURE("HXCMFM\0"), "an HxC MFM image", convert},
    {SIGNATURE("ACT Apricot disk image"), "an ApriDisk image", convert},
    {SIGNATURE("LBS\x01"), "a LibDsk LDBS image", convert},
    {SIGNATURE("HxC_Stream_Image"), "an HxC stream image", convert},
    {SIGNATURE("CHKH"), "one track of an HxC stream", convert},
    {SIGNATURE("A2R2\xFF"), "an Applesauce flux image", convert},
    {SIGNATURE("A2R3\xFF"), "an Applesauce flux image", convert},
    {SIGNATURE("DFE2"), "a DiscFerret flux image", convert},
    {SIGNATURE("PFI \0\0\0\x04"), "a PCE flux image", convert},
    {SIGNATURE("PRI \0\0\0\x04"), "a PCE track image", convert},
    {SIGNATURE("Formatted Disk Image file"), "an FDI image", convert},
    {SIGNATURE("T98FDDIMAGE"), "an NFD image", convert},
    {SIGNATURE("MAMEFLOPPYIMAGE"), "a MAME flux image", convert},
    {SIGNATURE("MESSFLOPPYIMAGE"), "a MAME flux image", convert},
    {SIGNATURE("CAPS\0\0\0\x0C"), "an IPF image", convert},
    {SIGNATURE("86BF"), "an 86F image", convert},
    {SIGNATURE("PSI \0\0\0\x04"), "a PCE sector image", convert},
    {SIGNATURE("\x56\xCB\x10"), "a part of a Reed hard disk image's header", "fetch it again"},
    {SIGNATURE("version https://git-lfs"), "a Git LFS pointer", "fetch it with git lfs pull"},
    {SIGNATURE("<!DOCTYPE html"), "a web page", "download the image itself"},
    {SIGNATURE("<!doctype html"), "a web page", "download the image itself"},
};

static bool refuse(struct vfs_error *error, const char *kind, const char *advice)
{
    return FAIL(error, true, "this is %s, which is not supported; %s", kind, advice);
}

bool is_stranger(const struct buffer *content, struct vfs_error *error)
{
    for (size_t i = 0; i < COUNT_OF(signatures); i++) {
        if (has_signature(content, 0, signatures[i].signature, signatures[i].size)) {
            return refuse(error, signatures[i].kind, signatures[i].advice);
        }
    }
    for (size_t i = 0; i < COUNT_OF(shapes); i++) {
        if (shapes[i].recognise(content)) {
            return refuse(error, shapes[i].kind, convert);
        }
    }
    return false;
}
