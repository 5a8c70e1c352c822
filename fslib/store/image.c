#include "fslib/store/image.h"

#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/vintagefs.h"

static int record_change(struct image *image, size_t offset, size_t size)
{
    size_t present = image->content.size - min_size(offset, image->content.size);
    struct image_change change = {offset, size, min_size(size, present)};
    int result = buffer_reserve(&image->undo, image->undo.size + change.saved + sizeof change);
    if (result < 0) {
        return result;
    }
    buffer_append_part(&image->undo, &image->content, offset, change.saved);
    return buffer_append(&image->undo, &change, sizeof change);
}

int image_resize(struct image *image, size_t size)
{
    if (size > VFS_MAX_IMAGE_BYTES) {
        return -EFBIG;
    }
    size_t old_size = image->content.size;
    if (size == old_size) {
        return 0;
    }
    size_t start = min_size(size, old_size);
    int result = record_change(image, start, max_size(size, old_size) - start);
    return result < 0 ? result : buffer_resize(&image->content, size);
}

int image_write(struct image *image, size_t offset, const void *data, size_t size)
{
    if (offset > VFS_MAX_IMAGE_BYTES || size > VFS_MAX_IMAGE_BYTES - offset) {
        return -EFBIG;
    }
    if (size == 0) {
        return 0;
    }
    int result = image_resize(image, max_size(image->content.size, offset + size));
    if (result < 0) {
        return result;
    }
    buffer_visit(&image->content, offset, size);
    if (offset >= image->kept_size) {
        /* The record of the growth already covers these bytes. */
        memcpy(image->content.bytes + offset, data, size);
        return 0;
    }
    const uint8_t *wanted = data;
    const uint8_t *present = image->content.bytes + offset;
    if (memcmp(present, wanted, size) == 0) {
        return 0;
    }
    size_t first = 0;
    while (present[first] == wanted[first]) {
        first++;
    }
    while (present[size - 1] == wanted[size - 1]) {
        size--;
    }
    result = record_change(image, offset + first, size - first);
    if (result == 0) {
        memcpy(image->content.bytes + offset + first, wanted + first, size - first);
    }
    return result;
}

bool image_changed(const struct image *image)
{
    return image->undo.size > 0;
}

bool image_previous_change(const struct image *image, size_t *cursor, struct image_change *change)
{
    if (*cursor == 0) {
        return false;
    }
    buffer_visit(&image->undo, *cursor - sizeof *change, sizeof *change);
    memcpy(change, image->undo.bytes + *cursor - sizeof *change, sizeof *change);
    *cursor -= sizeof *change + change->saved;
    return true;
}

void image_keep(struct image *image)
{
    if (image->undo.spill != NULL) {
        buffer_free(&image->undo);
    }
    image->undo.size = 0;
    image->undo.rule = image->content.rule;
    image->kept_size = image->content.size;
}

void image_undo(struct image *image)
{
    /* The content's capacity never shrinks, so every old byte still has its place. */
    size_t cursor = image->undo.size;
    struct image_change change;
    while (image_previous_change(image, &cursor, &change)) {
        buffer_copy(&image->content, change.offset, &image->undo, cursor, change.saved);
    }
    image->undo.size = 0;
    image->content.size = image->kept_size;
}

void image_free(struct image *image)
{
    buffer_free(&image->content);
    buffer_free(&image->undo);
    image->kept_size = 0;
}
