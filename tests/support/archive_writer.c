#include "tests/support/archive_writer.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "tests/support/td0_writer.h"

void tar_put_header(struct buffer *tar, const char *name, char type, const char *link,
                    uint64_t size)
{
    char header[512] = "";
    snprintf(header, 100, "%s", name);
    snprintf(header + 100, 8, "0000644");
    snprintf(header + 124, 24, "%011" PRIo64, size);
    snprintf(header + 136, 21, "%011o         ", TAR_MTIME);
    header[156] = type;
    snprintf(header + 157, 100, "%s", link);
    snprintf(header + 257, 8, "ustar  ");
    unsigned sum = 0;
    for (size_t i = 0; i < sizeof header; i++) {
        sum += (uint8_t)header[i];
    }
    snprintf(header + 148, 8, "%06o", sum);
    buffer_append(tar, header, sizeof header);
}

void tar_put_file(struct buffer *tar, const char *name, const void *data, size_t size)
{
    tar_put_header(tar, name, TAR_FILE, "", size);
    buffer_append(tar, data, size);
    buffer_resize(tar, divide_up(tar->size, 512) * 512);
}

struct buffer gzip_wrap(const struct buffer *content)
{
    struct buffer out = {0};
    PUT(&out, 0x1F, 0x8B, 8, 0, 0, 0, 0, 0, 0, 3);
    for (size_t at = 0; at < content->size; at += 0xFFFF) {
        unsigned size = min_size(content->size - at, 0xFFFF);
        PUT(&out, 0, size & 0xFF, size >> 8, ~size & 0xFF, ~size >> 8 & 0xFF);
        buffer_append(&out, content->bytes + at, size);
    }
    PUT(&out, 1, 0, 0, 0xFF, 0xFF);
    uint32_t crc = UINT32_MAX;
    for (size_t i = 0; i < 8 * content->size; i++) {
        crc = crc >> 1 ^ ((crc ^ content->bytes[i / 8] >> i % 8) & 1) * 0xEDB88320;
    }
    buffer_resize(&out, out.size + 8);
    put_le32(out.bytes + out.size - 8, ~crc);
    put_le32(out.bytes + out.size - 4, content->size);
    return out;
}
