#include "fuse/collection/current.h"

#include <errno.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

#include "fslib/base/hash.h"
#include "fuse/collection/host.h"
#include "fuse/collection/source.h"
#include "fuse/collection/watch.h"
#include "fuse/tree/cache.h"

/* ---- Inside a disk or an archive ---- */

static const struct item *find_item(struct inode *folder, const char *name)
{
    const struct inode *container = inode_container(folder);
    char path[PATH_MAX];
    if (container == NULL || inode_path(container, folder, name, path) < 0) {
        return NULL;
    }
    return contents_find(container->contents, path);
}

const struct item *current_item(struct inode *inode)
{
    if (inode->shape != SHAPE_FILE) {
        return find_item(inode, "");
    }
    return find_item(inode->parent, inode->name);
}

/* On a disk, lookup ignores case. Returns the name as it is listed. */
static const char *listed_name(struct inode *folder, const char *name)
{
    const struct inode *disk = inode_container(folder);
    char path[PATH_MAX];
    if (disk == NULL || disk->shape != SHAPE_DISK || inode_path(disk, folder, name, path) < 0 ||
        contents_find(disk->contents, path) != NULL) {
        return name;
    }
    size_t count = 0;
    const struct item *items = contents_items(disk->contents, &count);
    for (size_t i = 0; i < count; i++) {
        if (strcasecmp(items[i].path, path) == 0) {
            return basename(items[i].path);
        }
    }
    return name;
}

/* Where the file of this name is, on the host or in an archive. */
static int find_origin(struct inode *folder, const char *name, char path[PATH_MAX],
                       struct origin *origin)
{
    *origin = (struct origin){.path = path};
    const struct item *member = find_item(folder, name);
    if (member != NULL) {
        const struct contents *archive = inode_container(folder)->contents;
        origin->archive = archive->archive;
        origin->member = member->rank;
        origin->mtime = member->looks.mtime;
        origin->ctime = archive->ctime;
    }
    return inode_path(NULL, folder, name, path);
}

static int find_member(struct collection *collection, struct inode *folder, const char *name,
                       const struct inode *known, struct finding *finding)
{
    const struct inode *archive = inode_container(folder);
    finding->identity = archive->contents->edition;
    finding->stamp = archive->contents->edition;
    char path[PATH_MAX];
    struct origin origin;
    int result = find_origin(folder, name, path, &origin);
    return result < 0 ? result : source_examine(collection, &origin, known, finding);
}

static int find_inside(struct collection *collection, struct inode *folder, const char *name,
                       const struct inode *known, struct finding *finding)
{
    const struct inode *container = inode_container(folder);
    char path[PATH_MAX];
    int result = inode_path(container, folder, name, path);
    if (result < 0 || container->contents->is_frozen) {
        return result < 0 ? result : -EBUSY;
    }
    *finding = (struct finding){
        .shape = SHAPE_FOLDER, .looks = container->looks, .is_watched = container->is_watched};
    const struct item *item = contents_find(container->contents, path);
    if (item == NULL) {
        return contents_has_folder(container->contents, path) ? 0 : -ENOENT;
    }
    finding->shape = SHAPE_FILE;
    finding->looks = item->looks;
    if (container->shape == SHAPE_ARCHIVE) {
        return find_member(collection, folder, name, known, finding);
    }
    finding->identity =
        hash_bytes(item->version.digest, &item->looks.size, sizeof item->looks.size);
    return 0;
}

/* ---- Inodes ---- */

void current_tidy(struct collection *collection, struct inode *inode)
{
    while (inode != NULL && inode != collection->root && inode->lookups == 0 &&
           inode->children == NULL && inode->contents == NULL) {
        struct inode *parent = inode->parent;
        inode_unname(inode);
        watch_remove(collection, inode);
        inode_free(inode);
        collection->inodes--;
        inode = parent;
    }
}

static void retire(struct collection *collection, struct inode *inode)
{
    if (inode->is_watched) {
        watch_drop_names(collection);
    }
    inode->is_watched = false;
    inode_unname(inode);
    watch_remove(collection, inode);
    shelf_put(&collection->shelf, inode, NULL);
    current_tidy(collection, inode);
}

static void renew_watch(struct collection *collection, struct inode *inode, struct finding *finding)
{
    char path[PATH_MAX];
    if (inode->stamp != finding->stamp && inode_path(NULL, inode->parent, inode->name, path) == 0) {
        watch_add(collection, inode, path);
    }
    finding->is_watched &= inode->watch >= 0;
}

/* Takes the finding's contents. */
static void update(struct collection *collection, struct inode *inode, struct finding *finding)
{
    if (inode == collection->root || (inode->is_on_host && inode->shape == SHAPE_FOLDER)) {
        renew_watch(collection, inode, finding);
    }
    /* No event has told of this: a write through a mapping, say, or through a new link. */
    bool has_changed = inode->stamp != finding->stamp && inode->shape != SHAPE_FOLDER;
    if (inode->is_watched && (has_changed || !finding->is_watched)) {
        watch_drop_attributes(collection, inode);
        watch_drop_names(collection);
    }
    inode->identity = finding->identity;
    inode->stamp = finding->stamp;
    inode->looks = finding->looks;
    inode->is_watched = finding->is_watched;
    if (finding->contents != NULL) {
        shelf_put(&collection->shelf, inode, finding->contents);
    } else if (inode->contents != NULL) {
        shelf_touch(&collection->shelf, inode->contents);
    }
}

int current_look_up(struct collection *collection, struct inode *folder, const char *name,
                    struct inode **found)
{
    name = listed_name(folder, name);
    struct inode *inode = inode_child(folder, name);
    struct finding finding = {0};
    bool is_on_host = inode_container(folder) == NULL;
    int result = is_on_host ? host_find(collection, folder, name, inode, &finding)
                            : find_inside(collection, folder, name, inode, &finding);
    bool is_other = result == 0 && inode != NULL &&
                    (inode->shape != finding.shape || inode->identity != finding.identity);
    if (inode != NULL && (is_other || result == -ENOENT)) {
        retire(collection, inode);
        inode = NULL;
    }
    if (result < 0) {
        return result;
    }
    if (inode == NULL) {
        inode = inode_add(folder, name);
        collection->inodes += inode != NULL;
    }
    if (inode == NULL) {
        contents_free(finding.contents);
        return -ENOMEM;
    }
    inode->shape = finding.shape;
    inode->is_on_host = is_on_host;
    update(collection, inode, &finding);
    *found = inode;
    return 0;
}

/* The root cannot pass to another inode, so it takes any folder or archive at its path. */
static int check_root(struct collection *collection)
{
    struct inode *root = collection->root;
    struct finding finding = {0};
    int result = host_find(collection, NULL, root->name, root, &finding);
    if (result < 0 || finding.shape != root->shape) {
        contents_free(finding.contents);
        return result < 0 ? result : -EIO;
    }
    update(collection, root, &finding);
    return 0;
}

int current_check(struct collection *collection, struct inode *inode)
{
    if (inode == collection->root) {
        return check_root(collection);
    }
    if (inode->parent == NULL) {
        return -ESTALE;
    }
    int result = current_check(collection, inode->parent);
    if (result < 0) {
        return result;
    }
    /* The kernel knows the inode or one below it, so it outlives being retired. */
    struct inode *found = NULL;
    result = current_look_up(collection, inode->parent, inode->name, &found);
    if (result == 0 && found != inode) {
        current_tidy(collection, found);
        return -ESTALE;
    }
    return result == -ENOENT ? -ESTALE : result;
}

bool current_is_trusted(const struct collection *collection, const struct inode *inode)
{
    for (; inode != NULL && inode->is_watched; inode = inode->parent) {
        if (inode_has_contents(inode) && inode->contents == NULL) {
            return false;
        }
        if (inode == collection->root) {
            return true;
        }
    }
    return false;
}

/* ---- Files ---- */

static int read_again(struct collection *collection, struct inode *disk, const struct item *item,
                      struct buffer *content)
{
    char path[PATH_MAX];
    struct origin origin;
    struct vfs_volume *volume = NULL;
    int result = find_origin(disk->parent, disk->name, path, &origin);
    struct log *log = &collection->daemon->log;
    const char *named = log->image;
    log->image = path;
    result = result < 0 ? result : source_open_disk(collection, &origin, &volume, NULL);
    result = result < 0 ? result : scan_file(collection, volume, item, content);
    log->image = named;
    vfs_close(volume);
    return result;
}

int current_read(struct collection *collection, struct inode *file, struct buffer *content)
{
    struct inode *container = inode_container(file->parent);
    const struct item *item = current_item(file);
    if (item->is_unfinished) {
        return -EBUSY;
    }
    if (item->is_loaded) {
        return item->content.size == 0
                   ? 0
                   : buffer_append(content, item->content.bytes, item->content.size);
    }
    if (container->shape == SHAPE_DISK) {
        return read_again(collection, container, item, content);
    }
    struct vfs_error error;
    int result = vfs_archive_read(container->contents->archive, item->rank, &content->bytes,
                                  &content->size, &error);
    if (result < 0) {
        log_line(&collection->daemon->log, "cannot read %s in %s: %s", item->path, container->name,
                 error.text);
    }
    return result;
}

struct fuse_entry_param current_entry(const struct collection *collection,
                                      const struct inode *inode)
{
    const struct daemon *daemon = collection->daemon;
    const struct looks *looks = &inode->looks;
    /* A new version has a new number, for tail -F. */
    uint64_t version = inode->is_on_host ? 0 : inode->identity;
    double seconds = inode->is_watched ? CACHE_SECONDS : 0;
    struct fuse_entry_param entry = {
        .ino = (uintptr_t)inode,
        .attr = cache_status(daemon, looks->size, looks->size, looks->mtime),
        .attr_timeout = seconds,
        .entry_timeout = daemon->has_epochs ? seconds : 0,
    };
    entry.attr.st_ino = inode_serial(inode->parent, inode->name) + version;
    entry.attr.st_mode = looks->mode;
    entry.attr.st_rdev = looks->device;
    return entry;
}
