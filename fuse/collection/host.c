#include "fuse/collection/host.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "fslib/base/hash.h"
#include "fslib/base/watchable.h"
#include "fuse/collection/source.h"

enum { AS_IT_IS = AT_SYMLINK_NOFOLLOW | AT_NO_AUTOMOUNT };

/* This asks no server or daemon anything: it might be ourselves. */
static int glance_at(const char *path, unsigned wanted, struct statx *status)
{
    return statx(AT_FDCWD, path, AS_IT_IS | AT_STATX_DONT_SYNC, wanted, status) < 0 ? -errno : 0;
}

static int look_at(const char *path, struct statx *status)
{
    int result = glance_at(path, 0, status);
    if (result < 0) {
        return result;
    }
    bool may_be_mount = (status->stx_attributes_mask & STATX_ATTR_MOUNT_ROOT) == 0 ||
                        (status->stx_attributes & STATX_ATTR_MOUNT_ROOT) != 0;
    struct mount_row row;
    if (may_be_mount && mounts_find_folder(path, &row) == 0 && row.is_vintagefs) {
        return -EDEADLK;
    }
    return statx(AT_FDCWD, path, AS_IT_IS, STATX_BASIC_STATS, status) < 0 ? -errno : 0;
}

bool host_is_own_mount(const char *path)
{
    struct statx status;
    return look_at(path, &status) == -EDEADLK;
}

bool host_image_of_journal(const char *name, char image[NAME_MAX + 1])
{
    const char *ending = strrchr(name, '.');
    if (ending == NULL || ending == name || strcmp(ending, JOURNAL_SUFFIX) != 0) {
        return false;
    }
    snprintf(image, NAME_MAX + 1, "%.*s", (int)(ending - name), name);
    return true;
}

static struct timespec time_of(struct statx_timestamp time)
{
    return (struct timespec){.tv_sec = time.tv_sec, .tv_nsec = time.tv_nsec};
}

static uint64_t stamp_of(const struct collection *collection, const struct statx *status,
                         const struct finding *finding)
{
    const uint64_t facts[] = {
        finding->identity,         finding->is_watched,
        status->stx_size,          (uint64_t)status->stx_mtime.tv_sec,
        status->stx_mtime.tv_nsec, (uint64_t)status->stx_ctime.tv_sec,
        status->stx_ctime.tv_nsec,
    };
    return hash_bytes(collection->era, facts, sizeof facts) | 1;
}

/* A folder's watch misses a write through another name, and a journal that is named by a hash. */
static bool is_watched(const struct inode *folder, const char *name, const struct statx *status)
{
    if (folder == NULL) {
        return true; /* if its own watch can be set */
    }
    bool stands_alone = status->stx_nlink == 1 && strlen(name) <= JOURNAL_LONGEST_PLAIN_NAME;
    return folder->is_watched && (S_ISDIR(status->stx_mode) || stands_alone);
}

static struct finding describe(const struct collection *collection, const struct inode *folder,
                               const char *name, const struct statx *status)
{
    const struct mount_options *options = &collection->daemon->options;
    const uint64_t place[] = {status->stx_dev_major, status->stx_dev_minor, status->stx_ino,
                              status->stx_mode & S_IFMT};
    struct finding finding = {
        .shape = S_ISDIR(status->stx_mode) ? SHAPE_FOLDER : SHAPE_FILE,
        .identity = hash_bytes(0, place, sizeof place),
        .looks = {.size = (int64_t)status->stx_size,
                  .mtime = time_of(status->stx_mtime),
                  .mode = status->stx_mode & ~(options->has_umask ? options->umask : 0),
                  .device = (uint32_t)makedev(status->stx_rdev_major, status->stx_rdev_minor)},
        .is_watched = is_watched(folder, name, status),
    };
    finding.stamp = stamp_of(collection, status, &finding);
    return finding;
}

int host_find(struct collection *collection, const struct inode *folder, const char *name,
              const struct inode *known, struct finding *finding)
{
    char path[PATH_MAX];
    int result = inode_path(NULL, folder, name, path);
    if (result < 0) {
        return result;
    }
    /* What is watched is on a local filesystem, where a glance tells all. */
    struct statx status = {0};
    bool is_as_known = known != NULL && known->is_watched &&
                       glance_at(path, STATX_BASIC_STATS, &status) == 0 &&
                       describe(collection, folder, name, &status).stamp == known->stamp;
    result = is_as_known ? 0 : look_at(path, &status);
    if (result < 0) {
        return result == -EDEADLK ? -ENOENT : result;
    }
    *finding = describe(collection, folder, name, &status);
    if (!S_ISREG(status.stx_mode) || status.stx_size == 0) {
        return 0;
    }
    const struct origin origin = {
        .path = path, .mtime = finding->looks.mtime, .ctime = time_of(status.stx_ctime)};
    return source_examine(collection, &origin, known, finding);
}
