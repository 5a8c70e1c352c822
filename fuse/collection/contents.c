#include "fuse/collection/contents.h"

#include <stdlib.h>
#include <string.h>

enum {
    /* The inodes count too. Only the kernel can let go of those, so they may exceed it. */
    BUDGET_BYTES = 64 * 1024 * 1024,
    LEAST_BYTES = 16 * 1024 * 1024,          /* for the shelf, however many inodes there are */
    INODE_BYTES = sizeof(struct inode) + 64, /* with its name and its place in a tree */
    /* Whatever they cost: rsync lists one disk while it reads another, and both may be in one
     * archive. */
    ALWAYS_KEPT = 3,
    ITEM_OVERHEAD = 128, /* the allocator's, for an item's strings and buffers */
};

struct item *contents_add(struct contents *contents, const char *path, const char *source)
{
    size_t count = 0;
    contents_items(contents, &count);
    struct item item = {
        .path = strdup(path), .source = source == NULL ? NULL : strdup(source), .rank = count};
    if (item.path == NULL || (source != NULL && item.source == NULL) ||
        buffer_append(&contents->items, &item, sizeof item) < 0) {
        free(item.path);
        free(item.source);
        return NULL;
    }
    return contents_items(contents, &count) + item.rank;
}

static int compare_items(const void *a, const void *b)
{
    return strcmp(((const struct item *)a)->path, ((const struct item *)b)->path);
}

void contents_finish(struct contents *contents)
{
    size_t count = 0;
    struct item *items = contents_items(contents, &count);
    if (count > 0) {
        qsort(items, count, sizeof *items, compare_items);
    }
    contents->cost += sizeof *contents + contents->items.capacity;
    for (size_t i = 0; i < count; i++) {
        contents->cost += ITEM_OVERHEAD + strlen(items[i].path) + items[i].content.capacity +
                          items[i].attributes.capacity;
    }
}

void contents_free(struct contents *contents)
{
    if (contents == NULL) {
        return;
    }
    size_t count = 0;
    struct item *items = contents_items(contents, &count);
    for (size_t i = 0; i < count; i++) {
        free(items[i].path);
        free(items[i].source);
        buffer_free(&items[i].content);
        buffer_free(&items[i].attributes);
    }
    buffer_free(&contents->items);
    vfs_close(contents->volume);
    vfs_archive_close(contents->archive);
    free(contents);
}

size_t contents_seek(const struct contents *contents, const char *path)
{
    size_t low = 0;
    size_t high = 0;
    const struct item *items = contents_items(contents, &high);
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (strcmp(items[middle].path, path) < 0) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

const struct item *contents_find(const struct contents *contents, const char *path)
{
    size_t count = 0;
    const struct item *items = contents_items(contents, &count);
    size_t index = contents_seek(contents, path);
    return index < count && strcmp(items[index].path, path) == 0 ? &items[index] : NULL;
}

bool contents_has_folder(const struct contents *contents, const char *path)
{
    char prefix[PATH_MAX + 1];
    size_t length = (size_t)(stpcpy(stpcpy(prefix, path), "/") - prefix);
    size_t count = 0;
    const struct item *items = contents_items(contents, &count);
    size_t index = contents_seek(contents, prefix);
    return index < count && strncmp(items[index].path, prefix, length) == 0;
}

/* ---- The shelf ---- */

void shelf_init(struct shelf *shelf)
{
    *shelf = (struct shelf){0};
    TAILQ_INIT(&shelf->by_use);
}

void shelf_put(struct shelf *shelf, struct inode *owner, struct contents *contents)
{
    if (owner->contents != NULL) {
        TAILQ_REMOVE(&shelf->by_use, owner->contents, link);
        shelf->count--;
        shelf->cost -= owner->contents->cost;
        contents_free(owner->contents);
    }
    owner->contents = contents;
    if (contents != NULL) {
        contents->owner = owner;
        TAILQ_INSERT_HEAD(&shelf->by_use, contents, link);
        shelf->count++;
        shelf->cost += contents->cost;
    }
}

void shelf_touch(struct shelf *shelf, struct contents *contents)
{
    TAILQ_REMOVE(&shelf->by_use, contents, link);
    TAILQ_INSERT_HEAD(&shelf->by_use, contents, link);
}

static struct inode *drop_oldest(struct shelf *shelf)
{
    struct inode *owner = TAILQ_LAST(&shelf->by_use, shelved)->owner;
    shelf_put(shelf, owner, NULL);
    return owner;
}

struct inode *shelf_trim(struct shelf *shelf, size_t inodes)
{
    bool is_over = shelf->cost > LEAST_BYTES && shelf->cost + inodes * INODE_BYTES > BUDGET_BYTES;
    return is_over && shelf->count > ALWAYS_KEPT ? drop_oldest(shelf) : NULL;
}

void shelf_empty(struct shelf *shelf)
{
    while (shelf->count > 0) {
        drop_oldest(shelf);
    }
}
