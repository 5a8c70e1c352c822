/* The input is the history of one small image. Its checksums are put right first, or no mutation
 * would get past them. Any image that it gives must be one that existed, before and after thinning.
 */
#include <string.h>

#include "fslib/base/digest.h"
#include "fslib/state/history/thin.h"
#include "tests/fuzz/targets.h"

enum { VERSIONS = 6, IMAGE_BYTES = 600, GROWTH = 40 };
enum { DELTA_SIZE = 28, SIZE_BEFORE = 48, SIZE_AFTER = 52, DELTA_CHECKSUM = 120, CHECKSUM = 128 };

static struct image_key key_of(const struct buffer *image)
{
    return (struct image_key){(uint32_t)image->size, digest_of_image(image)};
}

static struct buffer make_version(size_t number)
{
    struct buffer image = {0};
    buffer_resize(&image, IMAGE_BYTES + number % 3 * GROWTH);
    memset(image.bytes, (int)number / 2 + 1, image.size - GROWTH);
    image.bytes[IMAGE_BYTES - 1] = (uint8_t)number;
    return image;
}

/* The index is how many more commits than one each step has. */
bool history_seed(const char *name, unsigned index, struct buffer *input)
{
    (void)name;
    if (index > 2) {
        return false;
    }
    entries_put_header(input);
    struct buffer before = {0};
    struct entry last;
    for (size_t number = 0; number < VERSIONS; number++) {
        struct buffer after = make_version(number);
        struct entry entry = {.kind = number == 0 ? VFS_STEP_ORIGINAL : VFS_STEP_WRITE,
                              .starts_step = number == 0 || (number - 1) % (index + 1) == 0,
                              .after = key_of(&after)};
        entry_follow(&entry, number == 0 ? NULL : &last);
        entry_put_between(input, &entry, number == 0 ? NULL : &before, &after);
        buffer_free(&before);
        before = after;
        last = entry;
    }
    buffer_free(&before);
    return true;
}

/* Sizes are kept small too, since images of 256 MiB would make every run slow. */
static void mend_checksums(struct buffer *history)
{
    for (size_t at = 0; at + ENTRY_HEADER_BYTES <= history->size; at++) {
        uint8_t *entry = history->bytes + at;
        size_t size = get_le32(entry + DELTA_SIZE);
        if (memcmp(entry, "STEP", strlen("STEP")) != 0) {
            continue;
        }
        put_le32(entry + SIZE_BEFORE, get_le16(entry + SIZE_BEFORE));
        put_le32(entry + SIZE_AFTER, get_le16(entry + SIZE_AFTER));
        if (size <= history->size - at - ENTRY_HEADER_BYTES) {
            put_le64(entry + DELTA_CHECKSUM, hash_bytes(0, entry + ENTRY_HEADER_BYTES, size));
        }
        put_le64(entry + CHECKSUM, hash_bytes(0, entry, CHECKSUM));
    }
}

static bool existed(const struct buffer *image)
{
    bool found = image->size == 0; /* its digest is 0, which a mutation can hit */
    for (size_t number = 0; number < VERSIONS && !found; number++) {
        struct buffer version = make_version(number);
        found =
            version.size == image->size && memcmp(version.bytes, image->bytes, image->size) == 0;
        buffer_free(&version);
    }
    return found;
}

static void rebuild_all(const struct entries *entries, const struct present *present)
{
    struct walk walk = {.entries = entries, .present = present};
    for (int64_t last = -1; walk_next(&walk); last = walk.step->step) {
        REQUIRE(walk.step->step > last);
        REQUIRE(walk_rebuild(&walk) < 0 || existed(&walk.image));
    }
    walk_free(&walk);
}

void history_run(const char *name, const uint8_t *input, size_t size)
{
    (void)name;
    struct buffer bytes = {0};
    buffer_append(&bytes, input, size);
    mend_checksums(&bytes);
    struct buffer image = make_version(VERSIONS - 1);
    const struct present present = {&image, key_of(&image), 0};
    struct entries entries;
    REQUIRE(entries_parse(&entries, &bytes) == 0);
    rebuild_all(&entries, &present);

    struct buffer thinned = {0};
    REQUIRE(thin_history(&thinned, &entries, &present, (struct history_bounds){size, VERSIONS}) ==
            0);
    buffer_free(&entries.list);
    REQUIRE(entries_parse(&entries, &thinned) == 0);
    rebuild_all(&entries, &present);
    buffer_free(&entries.list);
    buffer_free(&thinned);
    buffer_free(&image);
    buffer_free(&bytes);
}
