/* An image's uncommitted changes as an entry of the history. */
#include "fslib/store/private.h"

#include <stdlib.h>

#include "fslib/base/bytes.h"

/* A stretch of the image that a commit changed, and where its run's bytes are in the entry. */
struct span {
    size_t offset, end, at;
};

static int compare_spans(const void *one, const void *other)
{
    const struct span *a = one;
    const struct span *b = other;
    return (a->offset > b->offset) - (a->offset < b->offset);
}

static int compare_offset_with_span(const void *key, const void *member)
{
    size_t offset = *(const size_t *)key;
    const struct span *span = member;
    return (offset >= span->end) - (offset < span->offset);
}

/* In order, and joined where they overlap or nearly touch. */
static int list_spans(const struct image *image, struct buffer *list)
{
    size_t limit = max_size(image->kept_size, image->content.size);
    int result = buffer_reserve(list, sizeof(struct span));
    struct image_change change;
    for (size_t cursor = image->undo.size;
         result == 0 && image_previous_change(image, &cursor, &change);) {
        const struct span span = {change.offset, min_size(change.offset + change.size, limit), 0};
        result = span.offset < span.end ? buffer_append(list, &span, sizeof span) : 0;
    }
    if (result < 0) {
        return result;
    }
    struct span *spans = (struct span *)list->bytes;
    size_t count = 0;
    qsort(spans, list->size / sizeof *spans, sizeof *spans, compare_spans);
    for (size_t i = 0; i < list->size / sizeof *spans; i++) {
        if (count > 0 && spans[i].offset <= spans[count - 1].end + DELTA_RUN_HEADER_BYTES) {
            spans[count - 1].end = max_size(spans[count - 1].end, spans[i].end);
        } else {
            spans[count++] = spans[i];
        }
    }
    list->size = count * sizeof *spans;
    return 0;
}

/* Each run gets the old bytes, as undoing the changes would give them, and then the new. */
static void fill_runs(struct buffer *out, const struct image *image, const struct span *spans,
                      size_t count)
{
    struct buffer unchanged = image->content;
    unchanged.size = min_size(unchanged.size, image->kept_size);
    for (size_t i = 0; i < count; i++) {
        delta_mix(out, spans[i].at, &unchanged, spans[i].offset, spans[i].end - spans[i].offset);
    }
    struct image_change change;
    for (size_t cursor = image->undo.size; image_previous_change(image, &cursor, &change);) {
        const struct span *span =
            bsearch(&change.offset, spans, count, sizeof *spans, compare_offset_with_span);
        if (span != NULL && change.offset < image->kept_size) {
            buffer_copy(out, span->at + (change.offset - span->offset), &image->undo, cursor,
                        min_size(change.saved, image->kept_size - change.offset));
        }
    }
    for (size_t i = 0; i < count; i++) {
        delta_mix(out, spans[i].at, &image->content, spans[i].offset,
                  spans[i].end - spans[i].offset);
    }
}

int entry_put_changes(struct buffer *out, struct entry *entry, const struct image *image)
{
    struct buffer list = {0};
    size_t start;
    /* The record of the changes is about as long, so the entry need not grow by steps. */
    int result = buffer_reserve(out, ENTRY_HEADER_BYTES + image->undo.size);
    result = result < 0 ? result : entry_begin(out, &start);
    result = result < 0 ? result : list_spans(image, &list);
    struct span *spans = (struct span *)list.bytes;
    size_t count = list.size / sizeof *spans;
    for (size_t i = 0; i < count && result == 0; i++) {
        spans[i].at = out->size + DELTA_RUN_HEADER_BYTES;
        result = delta_add_run(out, spans[i].offset, spans[i].end - spans[i].offset);
    }
    if (result == 0) {
        fill_runs(out, image, spans, count);
        result = entry_end(out, start, entry);
    }
    buffer_free(&list);
    return result;
}
