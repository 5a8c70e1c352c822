/* An archive as a list of files. One pass makes the list. An unpacker then stays where the last
 * read left it, so reading in order costs one more pass, and going back starts it again. */
#include "fslib/archive/members.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "fslib/archive/names.h"
#include "fslib/archive/unpacker.h"
#include "fslib/base/error.h"
#include "fslib/base/file.h"
#include "fslib/base/hash.h"

struct origin {
    size_t position;    /* of the file that holds the bytes, counting as the unpacker does */
    uint64_t name_hash; /* of the name as stored, by which a hard link finds it */
};

struct vfs_archive {
    char path[PATH_MAX];
    int fd;
    struct stat seen;
    struct buffer members;     /* of struct vfs_member */
    struct buffer origins;     /* of struct origin */
    struct unpacker *unpacker; /* or NULL */
    size_t passed;             /* files that it has given */
};

static struct vfs_member *member_at(const struct vfs_archive *archive, size_t index)
{
    return (struct vfs_member *)archive->members.bytes + index;
}

static const struct origin *origin_at(const struct vfs_archive *archive, size_t index)
{
    return (const struct origin *)archive->origins.bytes + index;
}

static size_t member_count(const struct vfs_archive *archive)
{
    return archive->members.size / sizeof(struct vfs_member);
}

static void stop(struct vfs_archive *archive)
{
    unpacker_close(archive->unpacker);
    archive->unpacker = NULL;
    archive->passed = 0;
}

static int restart(struct vfs_archive *archive, struct vfs_error *error)
{
    stop(archive);
    int fd = fcntl(archive->fd, F_DUPFD_CLOEXEC, 0);
    int cause = errno;
    return fd < 0 ? FAIL(error, -cause, "cannot read it: %s", strerror(cause))
                  : unpacker_open(fd, &archive->unpacker, error);
}

/* ---- Listing ---- */

static int add_member(struct vfs_archive *archive, const struct packed_file *file, size_t position)
{
    struct vfs_member member = {.size = file->size, .mtime = file->mtime};
    struct origin origin = {position, hash_bytes(0, file->name, strlen(file->name))};
    if (file->same_as != NULL) {
        uint64_t wanted = hash_bytes(0, file->same_as, strlen(file->same_as));
        size_t after = member_count(archive);
        while (after > 0 && origin_at(archive, after - 1)->name_hash != wanted) {
            after--;
        }
        if (after == 0) {
            return 0; /* it leads to nothing in the archive */
        }
        member.size = member_at(archive, after - 1)->size;
        origin.position = origin_at(archive, after - 1)->position;
    }
    char *path = names_make_safe(file->name);
    member.path = path;
    if (path == NULL || buffer_append(&archive->origins, &origin, sizeof origin) < 0 ||
        buffer_append(&archive->members, &member, sizeof member) < 0) {
        free(path);
        return -ENOMEM;
    }
    return 0;
}

/* "disk.img.gz" holds "disk.img", whose size only unpacking tells. */
static int add_only_member(struct vfs_archive *archive, struct vfs_error *error)
{
    char name[NAME_MAX + 1];
    snprintf(name, sizeof name, "%s", basename(archive->path));
    char *ending = strrchr(name, '.');
    if (ending != NULL && ending != name) {
        *ending = '\0';
    }
    struct buffer content = {0};
    int result = unpacker_read(archive->unpacker, VFS_MAX_IMAGE_BYTES, &content, error);
    struct packed_file file = {name, NULL, content.size, archive->seen.st_mtim.tv_sec};
    buffer_free(&content);
    return result < 0 ? result : add_member(archive, &file, 0);
}

static int list_members(struct vfs_archive *archive, struct vfs_error *error)
{
    int result = restart(archive, error);
    struct packed_file file;
    for (size_t position = 0;
         result == 0 && (result = unpacker_next(archive->unpacker, &file, error)) > 0; position++) {
        result = file.name == NULL ? add_only_member(archive, error)
                                   : add_member(archive, &file, position);
    }
    stop(archive);
    if (result == 0) {
        result =
            names_make_distinct((struct vfs_member *)archive->members.bytes, member_count(archive));
    }
    if (result == -EEXIST) {
        return FAIL(error, result, "too many of its files have the same names; unpack it");
    }
    return result == -ENOMEM ? FAIL(error, result, "out of memory") : result;
}

static int open_file(struct vfs_archive *archive, const char *path, struct vfs_error *error)
{
    archive->fd = realpath(path, archive->path) == NULL
                      ? -1
                      : open(archive->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (archive->fd < 0 || fstat(archive->fd, &archive->seen) < 0) {
        int cause = errno;
        return FAIL(error, -cause, "cannot open it: %s", strerror(cause));
    }
    return S_ISREG(archive->seen.st_mode) ? 0 : FAIL(error, -EMEDIUMTYPE, "it is not an archive");
}

int vfs_archive_open(const char *path, struct vfs_archive **archive, struct vfs_error *error)
{
    struct vfs_archive *opened = calloc(1, sizeof *opened);
    if (opened == NULL) {
        return FAIL(error, -ENOMEM, "out of memory");
    }
    int result = open_file(opened, path, error);
    result = result < 0 ? result : list_members(opened, error);
    if (result < 0) {
        vfs_archive_close(opened);
        return result;
    }
    *archive = opened;
    return 0;
}

void vfs_archive_close(struct vfs_archive *archive)
{
    if (archive == NULL) {
        return;
    }
    stop(archive);
    for (size_t i = 0; i < member_count(archive); i++) {
        free((char *)member_at(archive, i)->path);
    }
    buffer_free(&archive->members);
    buffer_free(&archive->origins);
    file_close(&archive->fd);
    free(archive);
}

size_t vfs_archive_list(const struct vfs_archive *archive, const struct vfs_member **members)
{
    *members = (const struct vfs_member *)archive->members.bytes;
    return member_count(archive);
}

const char *members_archive_path(const struct vfs_archive *archive)
{
    return archive->path;
}

/* ---- Reading ---- */

/* A new name or link leaves the bytes alone, so only the size and mtime count. */
static int need_unchanged(const struct vfs_archive *archive, struct vfs_error *error)
{
    const struct stat *seen = &archive->seen;
    struct stat now;
    if (fstat(archive->fd, &now) < 0 || now.st_size != seen->st_size ||
        now.st_mtim.tv_sec != seen->st_mtim.tv_sec ||
        now.st_mtim.tv_nsec != seen->st_mtim.tv_nsec) {
        return FAIL(error, -ESTALE, "the archive has changed; open it again");
    }
    return 0;
}

static int go_to(struct vfs_archive *archive, size_t position, struct vfs_error *error)
{
    int result =
        archive->unpacker == NULL || archive->passed > position ? restart(archive, error) : 0;
    for (; result >= 0 && archive->passed <= position; archive->passed++) {
        struct packed_file file;
        result = unpacker_next(archive->unpacker, &file, error);
        result = result == 0 ? FAIL(error, -EIO, "the archive ends before this file") : result;
    }
    return result;
}

int vfs_archive_read(struct vfs_archive *archive, size_t index, uint8_t **data, size_t *size,
                     struct vfs_error *error)
{
    if (index >= member_count(archive)) {
        return FAIL(error, -ENOENT, "the archive has no such file");
    }
    struct buffer content = {0};
    int result = go_to(archive, origin_at(archive, index)->position, error);
    if (result >= 0) {
        result = unpacker_read(archive->unpacker, VFS_MAX_IMAGE_BYTES, &content, error);
    }
    result = need_unchanged(archive, error) < 0 ? -ESTALE : result;
    if (result < 0) {
        stop(archive);
        buffer_free(&content);
        return result;
    }
    *data = content.bytes;
    *size = content.size;
    return 0;
}
