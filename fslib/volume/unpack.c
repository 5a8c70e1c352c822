/* Images that are no file of their own: the one in an archive, a chosen member, or a stream. */
#include "fslib/volume/volume.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "fslib/archive/kind.h"
#include "fslib/archive/members.h"
#include "fslib/archive/unpacker.h"
#include "fslib/base/error.h"
#include "fslib/base/file.h"
#include "fslib/volume/detect/detect.h"

/* As in a zip of .img.gz files. An archive can be made that holds itself. */
enum { MOST_NESTING = 3 };

struct search {
    struct vfs_volume *volume;
    size_t room; /* bytes that may still be unpacked */
    unsigned files;
    bool found;
    struct buffer content; /* of the image, or until there is one of the first file */
    char name[VFS_VALUE_MAX];
};

/* Any bytes are a raw image, so that one must show a filesystem or have the size of a disk. */
static bool is_image(struct vfs_volume *volume, const struct buffer *content)
{
    struct image image = {.content = *content};
    struct disk *disk;
    if (disk_open(&image, &disk, NULL) < 0) {
        return false;
    }
    struct view view;
    struct fs *fs = NULL;
    int result = 0;
    if (!disk_stores_marks(disk) && detect_geometry(disk, &volume->catalog, &view) == DETECT_NONE) {
        result = detect_format(disk, &volume->catalog, &fs, NULL);
    }
    if (result == -EMEDIUMTYPE && volume->named_format != NULL) {
        result = detect_as(disk, volume->named_format, false, &fs, NULL);
    }
    fs_close(fs);
    disk_close(disk);
    return result != -EMEDIUMTYPE;
}

/* May take the content. */
static int consider(struct search *search, const char *name, struct buffer *content,
                    struct vfs_error *error)
{
    /* A file that stands alone is not judged: opening it tells whatever is wrong. */
    if (search->files == 1) {
        search->found = is_image(search->volume, &search->content);
    }
    bool image = search->files > 0 && is_image(search->volume, content);
    if (image && search->found) {
        return FAIL(error, -EISDIR,
                    "this archive holds several images, such as %s and %.*s; take one out, or "
                    "mount the archive to see them all",
                    search->name, VFS_VALUE_MAX, name);
    }
    if (search->files++ == 0 || image) {
        struct buffer spare = search->content;
        search->content = *content;
        *content = spare;
        search->found = image;
        snprintf(search->name, sizeof search->name, "%s", name);
    }
    return 0;
}

static int search_archive(struct search *search, const struct buffer *packed, const char *name,
                          unsigned depth, struct vfs_error *error)
{
    struct unpacker *unpacker = NULL;
    struct buffer content = {0};
    struct packed_file file;
    int result = unpacker_open_bytes(packed, &unpacker, error);
    while (result == 0 && (result = unpacker_next(unpacker, &file, error)) > 0) {
        const char *inner_name = file.name != NULL ? file.name : name;
        result = unpacker_read(unpacker, search->room, &content, error);
        if (result < 0 || file.same_as != NULL) {
            continue;
        }
        search->room -= content.size;
        result = depth < MOST_NESTING && kind_of_archive(&content) != NULL
                     ? search_archive(search, &content, inner_name, depth + 1, error)
                     : consider(search, inner_name, &content, error);
    }
    buffer_free(&content);
    unpacker_close(unpacker);
    return result;
}

int volume_open_disk(struct vfs_volume *volume, struct vfs_error *error)
{
    struct image *image = &volume->store.image;
    if (kind_of_archive(&image->content) == NULL) {
        return disk_open(image, &volume->disk, error);
    }
    struct search search = {.volume = volume, .room = VFS_MAX_IMAGE_BYTES};
    int result = search_archive(&search, &image->content, "", 1, error);
    if (result == 0 && !search.found && search.files != 1) {
        result =
            FAIL(error, -EMEDIUMTYPE,
                 "this archive holds no disk image that is recognised; unpack it and name one");
    }
    result = result < 0 ? result : disk_open_unpacked(&search.content, &volume->disk, error);
    buffer_free(&search.content);
    return result;
}

int vfs_archive_open_member(struct vfs_archive *archive, size_t index,
                            const struct vfs_options *options, struct vfs_volume **volume,
                            struct vfs_error *error)
{
    struct buffer content = {0};
    int result = vfs_archive_read(archive, index, &content.bytes, &content.size, error);
    if (result < 0) {
        return result;
    }
    content.capacity = content.size;
    const struct vfs_member *members;
    vfs_archive_list(archive, &members);
    char path[2 * PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", members_archive_path(archive), members[index].path);
    struct store_bytes source = {&content, path, members[index].mtime, "it is in an archive"};
    result = volume_open_bytes(&source, options, volume, error);
    buffer_free(&content);
    return result;
}

static int read_stream(int fd, struct buffer *content, struct vfs_error *error)
{
    enum { BYTES_PER_MIB = 1024 * 1024 };
    int result = file_read_rest(fd, FILE_POSITION, VFS_MAX_IMAGE_BYTES, content);
    if (result == -EFBIG) {
        return FAIL(error, result, "it is larger than %d MiB, so it is no disk image",
                    VFS_MAX_IMAGE_BYTES / BYTES_PER_MIB);
    }
    return result < 0 ? FAIL(error, result, "cannot read it: %s", strerror(-result)) : 0;
}

int vfs_open_stream(int fd, const char *name, const struct vfs_options *options,
                    struct vfs_volume **volume, struct vfs_error *error)
{
    struct buffer content = {0};
    int result = read_stream(fd, &content, error);
    struct store_bytes source = {&content, name, time(NULL), "it came through a pipe"};
    result = result < 0 ? result : volume_open_bytes(&source, options, volume, error);
    buffer_free(&content);
    return result;
}
