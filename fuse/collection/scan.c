#include "fuse/collection/scan.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "fslib/base/hash.h"
#include "fuse/collection/dates.h"
#include "fuse/ops/ops.h"
#include "fuse/tree/cache.h"
#include "fuse/view/marks.h"
#include "fuse/view/snapshot.h"

struct reading {
    struct daemon *daemon;
    struct contents *contents;
    const struct contents *old;
    struct dates dates;
    const struct vfs_file *files;
    size_t count;
    bool lists_unfinished;
    size_t room; /* for content: files that share blocks can add up to far more than the disk */
};

/* The code of a single mount then works on this disk. */
static int lend_volume(struct daemon *daemon, struct vfs_volume *volume)
{
    struct vfs_info info;
    int result = vfs_info(volume, &info);
    if (result == 0) {
        daemon->volume = volume;
        daemon->family = info.format.family;
        daemon->capacity = (size_t)info.blocks * info.block_size;
    }
    return result;
}

/* A node of no tree. Its handle keeps the content from being tidied away. */
static struct node stored_node(const char *path, const struct version *version)
{
    struct node node = {.kind = NODE_DISK,
                        .handles = 1,
                        .size = version->size,
                        .storage = STORAGE_DISK,
                        .version = *version};
    snprintf(node.path, sizeof node.path, "%s", path);
    return node;
}

/* ---- Attributes ---- */

static int add_attribute(struct item *item, const char *name, const char *value)
{
    char pair[sizeof OPS_XATTR_PREFIX + 2 * (size_t)VFS_VALUE_MAX];
    char *end = stpcpy(stpcpy(stpcpy(pair, OPS_XATTR_PREFIX), name) + 1, value) + 1;
    return buffer_append(&item->attributes, pair, (size_t)(end - pair));
}

static int add_attributes(struct vfs_volume *volume, const char *path, struct item *item)
{
    const char *const *names = NULL;
    if (vfs_attribute_names(volume, path, &names) < 0) {
        return 0;
    }
    int result = 0;
    for (; result == 0 && *names != NULL; names++) {
        char value[VFS_VALUE_MAX];
        if (vfs_get_attribute(volume, path, *names, value) == 0) {
            result = add_attribute(item, *names, value);
        }
    }
    return result;
}

static int add_marks(struct daemon *daemon, struct node *node, struct item *item)
{
    int result = 0;
    for (const char *const *name = marks_names; result == 0 && *name != NULL; name++) {
        char value[VFS_VALUE_MAX];
        if (marks_get(daemon, node, *name, value) == 0) {
            result = add_attribute(item, *name, value);
        }
    }
    return result;
}

/* ---- Files ---- */

static bool is_a_folder_too(const struct reading *reading, const char *path)
{
    size_t length = strlen(path);
    for (size_t i = 0; isdigit((unsigned char)path[length - 1]) && i < reading->count; i++) {
        const char *other = reading->files[i].path;
        if (strncmp(other, path, length) == 0 && other[length] == '/') {
            return true;
        }
    }
    return false;
}

static struct item *add_item(struct reading *reading, const char *path)
{
    char shown[NODE_PATH_MAX];
    cache_spell(reading->daemon, path, is_a_folder_too(reading, path), shown);
    return contents_add(reading->contents, shown, path);
}

/* It looks as its last whole version did, if that is known, so a backup that has it skips it. */
static int add_unfinished(struct reading *reading, const char *path)
{
    struct item *item = add_item(reading, path);
    if (item == NULL) {
        return -ENOMEM;
    }
    item->is_unfinished = true;
    reading->lists_unfinished = true;
    const struct item *last = reading->old == NULL ? NULL : contents_find(reading->old, item->path);
    if (last != NULL) {
        item->looks = last->looks;
        return last->attributes.size == 0 ? 0
                                          : buffer_append(&item->attributes, last->attributes.bytes,
                                                          last->attributes.size);
    }
    /* tar would store an empty file without trying to open it. */
    item->looks = (struct looks){
        .size = 1, .mtime = ledger_now(), .mode = cache_mode(reading->daemon, S_IFREG, 0, false)};
    return 0;
}

/* Returns whether the file can be read. One that is mostly holes is not tried. */
static bool read_version(struct daemon *daemon, const struct vfs_file *file,
                         struct version *version, struct buffer *stored)
{
    bool readable = file->size <= daemon->capacity &&
                    vfs_read(daemon->volume, file->path, &stored->bytes, &stored->size) == 0;
    stored->capacity = stored->size;
    *version = snapshot_version(daemon, file, stored->bytes);
    return readable;
}

static int add_file(struct reading *reading, const struct vfs_file *file)
{
    struct daemon *daemon = reading->daemon;
    struct item *item = add_item(reading, file->path);
    if (item == NULL) {
        return -ENOMEM;
    }
    struct buffer stored = {0};
    bool readable = read_version(daemon, file, &item->version, &stored);
    dates_find_size(&reading->dates, file->path, &item->version);
    struct node node = stored_node(file->path, &item->version);
    int result = readable ? snapshot_fill(daemon, &node, stored) : 0;
    if (result < 0) {
        return result;
    }
    if (file->size > daemon->capacity) {
        node.form = FORM_EXACT;
    }
    const struct look look = snapshot_look(daemon, file->path, item->version.digest, node.size);
    dates_find_time(&reading->dates, file->path, &item->version, &look);
    node.mtime = item->version.mtime;
    item->looks =
        (struct looks){.size = (int64_t)node.size,
                       .mtime = node.mtime,
                       .mode = cache_mode(daemon, S_IFREG, item->version.mode, file->read_only)};
    result = add_attributes(daemon->volume, file->path, item);
    result = result < 0 ? result : add_marks(daemon, &node, item);
    item->is_loaded = node.loaded && node.size <= reading->room;
    if (item->is_loaded) {
        reading->room -= node.size;
        item->content = node.content;
    } else {
        buffer_free(&node.content);
    }
    return result;
}

/* A guest may remove a file on the way to writing it anew. */
static int add_missing(struct reading *reading)
{
    struct vfs_volume *volume = reading->daemon->volume;
    const struct contents *old = reading->old;
    if (old == NULL || old->is_frozen || old->may_lack_a_name) {
        reading->contents->may_lack_a_name = !reading->lists_unfinished;
        return 0;
    }
    size_t count = 0;
    const struct item *items = contents_items(old, &count);
    int result = 0;
    for (size_t i = 0; result == 0 && i < count; i++) {
        const char *path = items[i].source;
        struct vfs_file file;
        if (path != NULL && vfs_check_whole(volume, path) < 0 &&
            vfs_stat(volume, path, &file) < 0) {
            result = add_unfinished(reading, path);
        }
    }
    return result;
}

/* The disk itself, and a hard disk's partitions, which are there even when empty. */
static int add_folders(struct reading *reading)
{
    struct vfs_volume *volume = reading->daemon->volume;
    char path[VFS_PATH_MAX] = "";
    struct vfs_partition partition;
    for (unsigned next = 0;; next++) {
        struct item *folder = contents_add(reading->contents, path, NULL);
        int result = folder == NULL ? -ENOMEM : add_attributes(volume, path, folder);
        if (result < 0 || vfs_partition(volume, next, &partition) < 0) {
            return result;
        }
        snprintf(path, sizeof path, "%u/", next);
    }
}

static int add_files(struct reading *reading, uint64_t *names)
{
    struct vfs_volume *volume = reading->daemon->volume;
    int result = add_folders(reading);
    for (size_t i = 0; result == 0 && i < reading->count; i++) {
        const struct vfs_file *file = &reading->files[i];
        *names += hash_bytes(0, file->path, strlen(file->path));
        result = vfs_check_whole(volume, file->path) < 0 ? add_unfinished(reading, file->path)
                                                         : add_file(reading, file);
    }
    return result == 0 && reading->contents->has_unfinished ? add_missing(reading) : result;
}

int scan_disk(struct collection *collection, struct vfs_volume *volume, const struct origin *origin,
              const struct contents *old, struct contents *contents)
{
    struct daemon *daemon = collection->daemon;
    struct reading reading = {.daemon = daemon, .contents = contents, .old = old};
    contents->mtime = origin->mtime;
    contents->has_unfinished = vfs_check_whole(volume, NULL) < 0;
    contents->is_frozen = vfs_check_whole(volume, "") < 0;
    if (contents->is_frozen) {
        return 0;
    }
    const char *named = daemon->log.image;
    daemon->log.image = origin->path;
    int result = lend_volume(daemon, volume);
    result = result < 0 ? result : vfs_list(volume, &reading.files, &reading.count);
    if (result == 0) {
        result =
            dates_begin(&reading.dates, collection, origin->path, origin->mtime, origin->ctime);
    }
    if (result == 0) {
        uint64_t names = 0;
        reading.room = 2 * daemon->capacity; /* a listing is longer than its program */
        result = add_files(&reading, &names);
        contents->mtime = dates_end(&reading.dates, names);
    }
    daemon->volume = NULL;
    daemon->log.image = named;
    return result;
}

bool scan_is_current(const struct contents *contents)
{
    struct vfs_volume *volume = contents->volume;
    if (vfs_refresh(volume) != 0 || contents->is_frozen != (vfs_check_whole(volume, "") < 0) ||
        contents->has_unfinished != (vfs_check_whole(volume, NULL) < 0)) {
        return false;
    }
    /* A file can become whole with no commit. */
    size_t count = 0;
    const struct item *items = contents_items(contents, &count);
    for (size_t i = 0; contents->has_unfinished && i < count; i++) {
        if (items[i].is_unfinished && vfs_check_whole(volume, items[i].source) == 0) {
            return false;
        }
    }
    return true;
}

int scan_file(struct collection *collection, struct vfs_volume *volume, const struct item *item,
              struct buffer *content)
{
    struct daemon *daemon = collection->daemon;
    struct vfs_file file;
    if (vfs_stat(volume, item->source, &file) < 0 || lend_volume(daemon, volume) < 0) {
        return -ESTALE;
    }
    struct version version;
    struct buffer stored = {0};
    bool readable = read_version(daemon, &file, &version, &stored);
    struct node node = stored_node(item->source, &item->version);
    int result = -ESTALE;
    if (version.digest != item->version.digest) {
        buffer_free(&stored);
    } else {
        result = readable ? snapshot_fill(daemon, &node, stored) : snapshot_load(daemon, &node);
    }
    *content = node.content;
    daemon->volume = NULL;
    return result;
}
