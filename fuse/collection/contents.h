/* What one disk or archive holds. The shelf keeps those that were used last, within a budget. */
#ifndef FUSE_COLLECTION_CONTENTS_H
#define FUSE_COLLECTION_CONTENTS_H

#include <sys/queue.h>

#include "fuse/collection/inode.h"
#include "fuse/ledger/ledger.h"

/* A file. Or, for its attributes, a folder: its path is then "" or ends with a slash. */
struct item {
    char *path;   /* as it is shown */
    char *source; /* as the disk lists it; NULL for a folder or a member */
    size_t rank;  /* its place on the disk or in the archive */
    struct looks looks;
    struct version version;
    bool is_unfinished;
    bool is_loaded;
    struct buffer content;
    struct buffer attributes; /* names and values in turn, each with its NUL */
};

struct contents {
    TAILQ_ENTRY(contents) link;
    struct inode *owner;
    uint64_t edition;
    struct buffer items; /* of struct item, in the order of their paths */
    size_t cost;         /* bytes */
    struct timespec mtime;
    struct timespec ctime;       /* of an archive */
    bool is_frozen;              /* a guest is rewriting the whole disk */
    bool has_unfinished;         /* or is writing some file */
    bool may_lack_a_name;        /* or has removed one to write it anew, and we cannot tell which */
    struct vfs_volume *volume;   /* open only if it has to be asked for changes */
    struct vfs_archive *archive; /* or NULL */
};

struct shelf {
    TAILQ_HEAD(shelved, contents) by_use;
    size_t count, cost;
};

static inline struct item *contents_items(const struct contents *contents, size_t *count)
{
    *count = contents->items.size / sizeof(struct item);
    return (struct item *)contents->items.bytes;
}

/* The item lasts until the next is added. Returns NULL when out of memory. */
struct item *contents_add(struct contents *contents, const char *path, const char *source);
/* After the last item. Adds their size to the cost. */
void contents_finish(struct contents *contents);
void contents_free(struct contents *contents);

/* The index of the first item whose path is not before this one. */
size_t contents_seek(const struct contents *contents, const char *path);
const struct item *contents_find(const struct contents *contents, const char *path);
bool contents_has_folder(const struct contents *contents, const char *path);

void shelf_init(struct shelf *shelf);
/* Frees what the owner had. contents may be NULL. */
void shelf_put(struct shelf *shelf, struct inode *owner, struct contents *contents);
void shelf_touch(struct shelf *shelf, struct contents *contents);
/* Frees the oldest if the budget is exceeded, and returns its owner or else NULL. Called between
 * requests, so that nothing in use goes. */
struct inode *shelf_trim(struct shelf *shelf, size_t inodes);
void shelf_empty(struct shelf *shelf);

#endif
