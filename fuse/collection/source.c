#include "fuse/collection/source.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "fslib/base/error.h"
#include "fuse/tree/cache.h"

/* Set high, so that the budget bounds the descriptors too. */
enum { OPEN_VOLUME_COST = 3 * 1024 * 1024, OPEN_ARCHIVE_COST = 5 * 1024 * 1024 };

static int open_with(const struct origin *origin, const struct vfs_options *how,
                     struct vfs_volume **volume, struct vfs_error *error)
{
    return origin->archive == NULL
               ? vfs_open(origin->path, how, volume, error)
               : vfs_archive_open_member(origin->archive, origin->member, how, volume, error);
}

/* Nearly any file opens under a format that is named. */
static bool bears_out_format(struct vfs_volume *volume)
{
    const struct vfs_file *files = NULL;
    size_t count = 0;
    if (vfs_misfit(volume) != NULL || vfs_list(volume, &files, &count) < 0) {
        return false;
    }
    while (count > 0 && vfs_is_boot_path(files[count - 1].path)) {
        count--;
    }
    return count > 0;
}

int source_open_disk(const struct collection *collection, const struct origin *origin,
                     struct vfs_volume **volume, struct vfs_error *error)
{
    struct vfs_options how = collection->how;
    if (how.format != NULL && open_with(origin, &how, volume, error) == 0) {
        if (bears_out_format(*volume)) {
            return 0;
        }
        vfs_close(*volume);
    }
    how.format = NULL;
    return open_with(origin, &how, volume, error);
}

/* Such a failure says nothing about the file. */
static bool is_own_trouble(int result)
{
    return result == -ENOMEM || result == -EMFILE || result == -ENFILE;
}

/* For an archive that is too large to be opened as a disk. One that starts with so much else is
 * better backed up as it is. */
static bool starts_with_disks(const struct collection *collection, struct vfs_archive *archive)
{
    const struct vfs_member *members = NULL;
    size_t count = vfs_archive_list(archive, &members);
    uint64_t passed = 0;
    for (size_t i = 0; i < count && passed < VFS_MAX_IMAGE_BYTES; passed += members[i++].size) {
        const struct origin origin = {.archive = archive, .member = i};
        struct vfs_volume *volume = NULL;
        if (source_open_disk(collection, &origin, &volume, NULL) == 0) {
            vfs_close(volume);
            return true;
        }
    }
    return false;
}

static int read_archive(const struct collection *collection, const struct origin *origin,
                        bool has_disks, struct contents *contents, struct vfs_error *error)
{
    struct vfs_error cause;
    int result = vfs_archive_open(origin->path, &contents->archive, &cause);
    if (result < 0 && (has_disks || result != -EMEDIUMTYPE)) {
        return FAIL(error, result, "%s", cause.text);
    }
    if (result < 0 || !(has_disks || starts_with_disks(collection, contents->archive))) {
        return -EMEDIUMTYPE; /* the error says that it is too large for a disk */
    }
    const struct vfs_member *members = NULL;
    size_t count = vfs_archive_list(contents->archive, &members);
    for (size_t i = 0; i < count; i++) {
        struct item *item = contents_add(contents, members[i].path, NULL);
        if (item == NULL) {
            return -ENOMEM;
        }
        item->looks = (struct looks){.size = (int64_t)members[i].size,
                                     .mtime.tv_sec = members[i].mtime,
                                     .mode = cache_mode(collection->daemon, S_IFREG, 0, false)};
    }
    contents->mtime = origin->mtime;
    contents->ctime = origin->ctime;
    contents->cost = OPEN_ARCHIVE_COST + contents->items.size;
    return 0;
}

/* Takes the volume, and keeps it only if nothing else would tell of a change. */
static int read_disk(struct collection *collection, const struct origin *origin,
                     struct vfs_volume *volume, const struct inode *known, struct finding *finding)
{
    struct contents *contents = finding->contents;
    bool was_disk = known != NULL && known->shape == SHAPE_DISK;
    int result = scan_disk(collection, volume, origin, was_disk ? known->contents : NULL, contents);
    if (origin->archive == NULL && (!finding->is_watched || contents->has_unfinished)) {
        contents->volume = volume;
        contents->cost = OPEN_VOLUME_COST + 2 * (size_t)finding->looks.size;
    } else {
        vfs_close(volume);
    }
    return result;
}

/* A damaged or doubtful image is worth a line, and every photograph is not. */
static void report(const struct collection *collection, const struct origin *origin, int result,
                   const struct vfs_error *error)
{
    if (result != -EMEDIUMTYPE && result != -EFBIG) {
        log_line(&collection->daemon->log, "%s is shown as a file: %s", origin->path, error->text);
    }
}

/* Returns the shape, or an error. */
static int read_source(struct collection *collection, const struct origin *origin,
                       const struct inode *known, struct finding *finding)
{
    bool is_root = known == collection->root;
    bool is_archive = known != NULL && known->shape == SHAPE_ARCHIVE &&
                      (is_root ? collection->editions > 0 : known->stamp == finding->stamp);
    struct vfs_volume *volume = NULL;
    struct vfs_error error = {"it is damaged"};
    int result = is_archive ? -EISDIR : source_open_disk(collection, origin, &volume, &error);
    int shape = SHAPE_DISK;
    if (result == 0) {
        result = read_disk(collection, origin, volume, known, finding);
    } else if (origin->archive == NULL && (result == -EISDIR || result == -EFBIG)) {
        shape = SHAPE_ARCHIVE;
        result = read_archive(collection, origin, result == -EISDIR, finding->contents, &error);
    }
    if (result == 0 || is_own_trouble(result)) {
        return result == 0 ? shape : result;
    }
    if (is_root) {
        collection->refusal = error;
    } else {
        report(collection, origin, result, &error);
    }
    return SHAPE_FILE;
}

static bool still_holds(const struct inode *known, uint64_t stamp)
{
    if (known == NULL || known->stamp != stamp) {
        return false;
    }
    const struct contents *contents = known->contents;
    return known->shape == SHAPE_FILE ||
           (contents != NULL && (contents->volume == NULL || scan_is_current(contents)));
}

/* An image that others may not read does not show them its files. */
static mode_t folder_mode(const struct daemon *daemon, mode_t file)
{
    mode_t mode = cache_mode(daemon, S_IFDIR, 0, false);
    if (daemon->options.allow_other && !daemon->options.has_umask && (file & S_IROTH) == 0) {
        mode &= ~(S_IRWXG | S_IRWXO);
    }
    return mode;
}

int source_examine(struct collection *collection, const struct origin *origin,
                   const struct inode *known, struct finding *finding)
{
    const struct contents *contents = NULL;
    if (still_holds(known, finding->stamp)) {
        finding->shape = known->shape;
        contents = known->contents;
    } else {
        finding->contents = calloc(1, sizeof *finding->contents);
        int shape =
            finding->contents == NULL ? -ENOMEM : read_source(collection, origin, known, finding);
        if (shape < 0 || shape == SHAPE_FILE) {
            contents_free(finding->contents);
            finding->contents = NULL;
            return shape < 0 ? shape : 0;
        }
        finding->shape = shape;
        finding->contents->edition = ++collection->editions;
        contents_finish(finding->contents);
        contents = finding->contents;
    }
    if (contents != NULL) {
        finding->identity = 0; /* it stays the same folder when the file is replaced */
        finding->is_watched &= contents->volume == NULL;
        finding->looks = (struct looks){
            .mtime = contents->mtime, .mode = folder_mode(collection->daemon, finding->looks.mode)};
    }
    return 0;
}
