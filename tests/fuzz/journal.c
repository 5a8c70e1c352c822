/* The input is a journal for one small image. Its checksums are put right first, or no mutation
 * would get past them. A journal that is not applied must leave the image as it was. */
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/base/hash.h"
#include "fslib/store/record.h"
#include "fslib/vintagefs.h"
#include "tests/fuzz/targets.h"

enum { IMAGE_BYTES = 9000, HEADER_CHECKSUM = 32, CHECKSUM_BYTES = 8, LENGTH_BYTES = 4 };
enum { HEADER_IMAGE_SIZE = 12, COMMIT_IMAGE_SIZE = 4, SIZE_BYTES = 4 };

static struct image make_image(void)
{
    struct image image = {0};
    for (size_t i = 0; i < IMAGE_BYTES; i++) {
        buffer_append(&image.content, &(uint8_t){i % 251}, 1);
    }
    image_keep(&image);
    return image;
}

bool journal_seed(const char *name, unsigned index, struct buffer *input)
{
    static const size_t sizes[] = {IMAGE_BYTES, IMAGE_BYTES + 40, IMAGE_BYTES - 40};
    if (index >= COUNT_OF(sizes)) {
        return false;
    }
    struct image image = make_image();
    struct pages pages = {0};
    struct record_position position = {0};
    pages_reserve(&pages, IMAGE_BYTES);
    record_put_header(input, IMAGE_BYTES, pages_digest(&pages, &image.content), &position);
    for (size_t commit = 0; commit < 3; commit++) {
        image_write(&image, 4090 + commit, name, strlen(name));
        image_resize(&image, sizes[commit == 1 ? index : 0]);
        record_put_commit(input, &image, &position, NULL, NULL);
        image_keep(&image);
    }
    pages_free(&pages);
    image_free(&image);
    return true;
}

/* Images of 256 MiB would make every run slow. A size that must be refused stays. */
static void keep_small(uint8_t *size)
{
    if (get_le32(size) <= VFS_MAX_IMAGE_BYTES) {
        put_le32(size, get_le16(size));
    }
}

static void mend_checksums(struct buffer *journal)
{
    uint64_t checksum = 0;
    size_t length = HEADER_CHECKSUM;
    for (size_t at = 0; length + CHECKSUM_BYTES <= journal->size - at;) {
        size_t size_at = at == 0 ? HEADER_IMAGE_SIZE : COMMIT_IMAGE_SIZE;
        if (size_at + SIZE_BYTES <= length) {
            keep_small(journal->bytes + at + size_at);
        }
        checksum = hash_bytes(checksum, journal->bytes + at, length);
        put_le64(journal->bytes + at + length, checksum);
        at += length + CHECKSUM_BYTES;
        length = journal->size - at < LENGTH_BYTES ? journal->size : get_le32(journal->bytes + at);
    }
}

void journal_run(const char *name, const uint8_t *input, size_t size)
{
    (void)name;
    struct buffer journal = {0};
    buffer_append(&journal, input, size);
    mend_checksums(&journal);
    struct image image = make_image();
    uint64_t before = hash_bytes(0, image.content.bytes, image.content.size);
    struct pages pages = {0};
    struct record_position position;
    if (record_recover(&journal, &image.content, &pages, &position) == RECORD_APPLIED) {
        REQUIRE(position.offset <= size);
    } else {
        REQUIRE(hash_bytes(0, image.content.bytes, image.content.size) == before);
    }
    pages_free(&pages);
    image_free(&image);
    buffer_free(&journal);
}
