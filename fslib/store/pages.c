#include "fslib/store/pages.h"

#include "fslib/base/bytes.h"
#include "fslib/base/digest.h"

enum { PAGE_BYTES = DIGEST_PAGE_BYTES };

struct page {
    uint64_t hash;
    bool hashed;
    bool unsynced;
};

static struct page *page_at(const struct pages *pages, size_t offset)
{
    return (struct page *)pages->table.bytes + offset / PAGE_BYTES;
}

static size_t bytes_covered(const struct pages *pages)
{
    return pages->table.size / sizeof(struct page) * PAGE_BYTES;
}

int pages_reserve(struct pages *pages, size_t image_size)
{
    size_t size = divide_up(image_size, PAGE_BYTES) * sizeof(struct page);
    return buffer_resize(&pages->table, max_size(size, pages->table.size));
}

void pages_touch(struct pages *pages, size_t offset, size_t size)
{
    for (size_t at = offset - offset % PAGE_BYTES; at < offset + size; at += PAGE_BYTES) {
        *page_at(pages, at) = (struct page){.unsynced = true};
    }
}

uint64_t pages_digest(struct pages *pages, const struct buffer *content)
{
    uint64_t digest = 0;
    for (size_t at = 0; at < content->size; at += PAGE_BYTES) {
        struct page *page = page_at(pages, at);
        if (!page->hashed) {
            page->hash = digest_of_page(content, at);
            page->hashed = true;
        }
        digest += page->hash;
    }
    return digest;
}

bool pages_next_unsynced(const struct pages *pages, size_t image_size, size_t *offset, size_t *size)
{
    size_t start = *offset;
    while (start < image_size && !page_at(pages, start)->unsynced) {
        start += PAGE_BYTES;
    }
    size_t end = start;
    while (end < image_size && page_at(pages, end)->unsynced) {
        end += PAGE_BYTES;
    }
    *offset = start;
    *size = end > start ? min_size(end, image_size) - start : 0;
    return *size > 0;
}

void pages_mark_synced(struct pages *pages)
{
    for (size_t at = 0; at < bytes_covered(pages); at += PAGE_BYTES) {
        page_at(pages, at)->unsynced = false;
    }
}

void pages_free(struct pages *pages)
{
    buffer_free(&pages->table);
}
