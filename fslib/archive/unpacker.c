/* A compressed file is a stream of bytes. If that is a tar, a second reader takes it apart. They
 * are kept apart so that the stream can be read to its end, where its checksum is. */
#include "fslib/archive/unpacker.h"

#include <errno.h>
#include <fcntl.h>
#include <locale.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fslib/archive/kind.h"
#include "fslib/archive/library.h"
#include "fslib/base/bytes.h"
#include "fslib/base/error.h"
#include "fslib/base/file.h"

enum { BLOCK_BYTES = 64 * 1024, BYTES_PER_MIB = 1024 * 1024, MOST_ENTRIES = 65536 };

/* What must be unpacked to get through an archive. A collection of blank floppies packs as well as
 * a bomb does, so each entry earns about a floppy. */
enum {
    FIRST_ALLOWANCE = 2 * VFS_MAX_IMAGE_BYTES,
    ALLOWANCE_PER_BYTE = 50,
    ALLOWANCE_PER_ENTRY = 512 * 1024,
    MOST_BETWEEN_FILES = 16 * BYTES_PER_MIB, /* headers, or the padding at the end */
};

struct unpacker {
    struct library library;
    const struct kind *kind;
    locale_t utf8; /* in which libarchive can spell every name */
    int fd;

    struct gzFile_s *gzip; /* the stream is one of these two, or there is none */
    struct archive *filter;
    uint64_t streamed, stream_limit;
    struct vfs_error stream_error;
    int stream_result;
    uint8_t block[BLOCK_BYTES];
    size_t waiting; /* bytes in block that nobody has taken */

    struct archive *files; /* NULL if the stream is the only file */
    unsigned entries;
    uint64_t size; /* of the present file */
    uint64_t allowance;
};

static int fail_as_bomb(struct vfs_error *error)
{
    return FAIL(error, -EFBIG,
                "this archive unpacks to far more than any set of disks; take out the images "
                "that you need");
}

static int fail_to_read(const struct unpacker *unpacker, const char *cause, struct vfs_error *error)
{
    if (unpacker->stream_result < 0) {
        return FAIL(error, unpacker->stream_result, "%s", unpacker->stream_error.text);
    }
    cause = cause != NULL ? cause : "it is damaged";
    return FAIL(error, -EIO,
                "this is %s that cannot be unpacked (%.*s); find a sound copy, or unpack it with "
                "another tool",
                unpacker->kind->title, (int)strcspn(cause, "\n"), cause);
}

static int fail_in(const struct unpacker *unpacker, struct archive *archive,
                   struct vfs_error *error)
{
    return fail_to_read(unpacker, unpacker->library.archive_error_string(archive), error);
}

/* ---- The stream ---- */

static ssize_t read_gzip(struct unpacker *unpacker, struct vfs_error *error)
{
    const struct library *library = &unpacker->library;
    int count = library->gzread(unpacker->gzip, unpacker->block, BLOCK_BYTES);
    int code;
    const char *cause = library->gzerror(unpacker->gzip, &code);
    if (code == 0) {
        return count;
    }
    const char *after_path = strstr(cause, ": ");
    return fail_to_read(unpacker, after_path != NULL ? after_path + 2 : cause, error);
}

/* Returns how many bytes are in the block: all of it, until the stream ends. */
static ssize_t take_block(struct unpacker *unpacker)
{
    ssize_t count = (ssize_t)unpacker->waiting;
    unpacker->waiting = 0;
    if (count > 0 || unpacker->stream_result < 0) {
        return count > 0 ? count : unpacker->stream_result;
    }
    struct vfs_error *error = &unpacker->stream_error;
    if (unpacker->streamed > unpacker->stream_limit) {
        count = fail_as_bomb(error);
    } else if (unpacker->gzip != NULL) {
        count = read_gzip(unpacker, error);
    } else {
        count = unpacker->library.archive_read_data(unpacker->filter, unpacker->block, BLOCK_BYTES);
        count = count < 0 ? fail_in(unpacker, unpacker->filter, error) : count;
    }
    unpacker->streamed += count > 0 ? count : 0;
    unpacker->stream_result = count < 0 ? (int)count : 0;
    return count;
}

static ssize_t feed_tar(struct archive *archive, void *context, const void **block)
{
    (void)archive;
    struct unpacker *unpacker = context;
    *block = unpacker->block;
    ssize_t count = take_block(unpacker);
    return count < 0 ? -1 : count;
}

/* ---- Opening ---- */

static int new_reader(struct unpacker *unpacker, const char *support, struct archive **archive,
                      struct vfs_error *error)
{
    *archive = unpacker->library.archive_read_new();
    if (*archive == NULL) {
        return FAIL(error, -ENOMEM, "out of memory");
    }
    return library_support(&unpacker->library, *archive, support)
               ? 0
               : fail_to_read(unpacker, "this libarchive was built without it", error);
}

static int open_reader(struct unpacker *unpacker, struct archive **archive, struct vfs_error *error)
{
    const struct library *library = &unpacker->library;
    int result = new_reader(unpacker, unpacker->kind->support, archive, error);
    if (result == 0 && unpacker->kind->packing == PACKED_STREAM) {
        library_support(library, *archive, "archive_read_support_format_raw");
    }
    if (result == 0 && library->archive_read_open_fd(*archive, unpacker->fd, BLOCK_BYTES) < 0) {
        return fail_in(unpacker, *archive, error);
    }
    return result;
}

static int open_stream(struct unpacker *unpacker, struct vfs_error *error)
{
    const struct library *library = &unpacker->library;
    if (unpacker->kind->support == NULL) {
        unpacker->gzip = library->gzdopen(unpacker->fd, "r");
        if (unpacker->gzip == NULL) {
            return FAIL(error, -ENOMEM, "out of memory");
        }
        unpacker->fd = -1; /* zlib closes it */
        return 0;
    }
    struct archive_entry *entry;
    int result = open_reader(unpacker, &unpacker->filter, error);
    if (result == 0 && library->archive_read_next_header(unpacker->filter, &entry) != LIBRARY_OK) {
        return fail_in(unpacker, unpacker->filter, error);
    }
    return result;
}

static int look_into_stream(struct unpacker *unpacker, struct vfs_error *error)
{
    ssize_t count = take_block(unpacker);
    if (count < 0) {
        return fail_to_read(unpacker, NULL, error);
    }
    unpacker->waiting = count;
    const struct kind *inner =
        kind_of_archive(&(struct buffer){.bytes = unpacker->block, .size = count});
    if (inner == NULL || inner->support != kind_tar_support) {
        unpacker->stream_limit = UINT64_MAX; /* the caller's limit holds */
        return 0;
    }
    int result = new_reader(unpacker, kind_tar_support, &unpacker->files, error);
    if (result == 0 &&
        unpacker->library.archive_read_open(unpacker->files, unpacker, NULL, feed_tar, NULL) < 0) {
        return fail_in(unpacker, unpacker->files, error);
    }
    return result;
}

static int start(struct unpacker *unpacker, struct vfs_error *error)
{
    struct buffer head = {0};
    int result = file_read(unpacker->fd, 0, KIND_HEAD_BYTES, &head);
    unpacker->kind = kind_of_archive(&head);
    buffer_free(&head);
    if (result < 0) {
        return FAIL(error, result, "cannot read it: %s", strerror(-result));
    }
    if (unpacker->kind == NULL) {
        return FAIL(error, -EMEDIUMTYPE, "it is not an archive");
    }
    off_t size = lseek(unpacker->fd, 0, SEEK_END);
    lseek(unpacker->fd, 0, SEEK_SET);
    unpacker->allowance = FIRST_ALLOWANCE + ALLOWANCE_PER_BYTE * (uint64_t)size;
    unpacker->stream_limit = MOST_BETWEEN_FILES;
    unpacker->utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
    result = library_load(&unpacker->library, unpacker->kind->title, error);
    if (result < 0 || unpacker->kind->packing != PACKED_STREAM) {
        return result < 0 ? result : open_reader(unpacker, &unpacker->files, error);
    }
    result = open_stream(unpacker, error);
    return result < 0 ? result : look_into_stream(unpacker, error);
}

int unpacker_open(int fd, struct unpacker **unpacker, struct vfs_error *error)
{
    struct unpacker *opened = calloc(1, sizeof *opened);
    if (opened == NULL) {
        close(fd);
        return FAIL(error, -ENOMEM, "out of memory");
    }
    opened->fd = fd;
    int result = start(opened, error);
    if (result < 0) {
        unpacker_close(opened);
        return result;
    }
    *unpacker = opened;
    return 0;
}

int unpacker_open_bytes(const struct buffer *bytes, struct unpacker **unpacker,
                        struct vfs_error *error)
{
    int fd = memfd_create("archive", MFD_CLOEXEC);
    int result = fd < 0 ? -errno : file_write_all(fd, 0, bytes->bytes, bytes->size);
    if (result < 0) {
        file_close(&fd);
        return FAIL(error, result, "cannot unpack it: %s", strerror(-result));
    }
    return unpacker_open(fd, unpacker, error);
}

void unpacker_close(struct unpacker *unpacker)
{
    if (unpacker == NULL) {
        return;
    }
    if (unpacker->files != NULL) {
        unpacker->library.archive_read_free(unpacker->files);
    }
    if (unpacker->filter != NULL) {
        unpacker->library.archive_read_free(unpacker->filter);
    }
    if (unpacker->gzip != NULL) {
        unpacker->library.gzclose(unpacker->gzip);
    }
    if (unpacker->utf8 != (locale_t)0) {
        freelocale(unpacker->utf8);
    }
    library_unload(&unpacker->library);
    file_close(&unpacker->fd);
    free(unpacker);
}

/* ---- Files ---- */

static int finish(struct unpacker *unpacker, struct vfs_error *error)
{
    ssize_t count = unpacker->kind->packing == PACKED_STREAM;
    while (count > 0) {
        count = take_block(unpacker);
    }
    return count < 0 ? fail_to_read(unpacker, NULL, error) : 0;
}

/* Counts an entry before anything of it is unpacked. */
static bool may_pass(struct unpacker *unpacker)
{
    unpacker->allowance += ALLOWANCE_PER_ENTRY;
    uint64_t cost = unpacker->kind->packing == PACKED_APART ? 0 : unpacker->size;
    if (++unpacker->entries > MOST_ENTRIES || cost > unpacker->allowance) {
        return false;
    }
    unpacker->allowance -= cost;
    unpacker->stream_limit += cost + BLOCK_BYTES;
    return true;
}

static int next_file(struct unpacker *unpacker, struct packed_file *file, struct vfs_error *error)
{
    const struct library *library = &unpacker->library;
    for (;;) {
        struct archive_entry *entry;
        int status = library->archive_read_next_header(unpacker->files, &entry);
        if (status == LIBRARY_EOF) {
            return finish(unpacker, error);
        }
        /* A warning is about a name that cannot be spelled, or the like. */
        if (status != LIBRARY_OK && status != LIBRARY_WARN) {
            return fail_in(unpacker, unpacker->files, error);
        }
        unpacker->size = (uint64_t)library->archive_entry_size(entry);
        if (!may_pass(unpacker)) {
            return fail_as_bomb(error);
        }
        const char *name = library->archive_entry_pathname(entry);
        const char *link = unpacker->size == 0 ? library->archive_entry_hardlink(entry) : NULL;
        if (S_ISREG(library->archive_entry_filetype(entry)) || link != NULL) {
            *file = (struct packed_file){name != NULL ? name : "", link, unpacker->size,
                                         library->archive_entry_mtime(entry)};
            return 1;
        }
    }
}

int unpacker_next(struct unpacker *unpacker, struct packed_file *file, struct vfs_error *error)
{
    if (unpacker->files == NULL) {
        *file = (struct packed_file){0};
        return unpacker->entries++ == 0;
    }
    locale_t before = uselocale(unpacker->utf8);
    int result = next_file(unpacker, file, error);
    uselocale(before);
    return result;
}

/* Adds some of the file. Returns how much, or 0 at its end. */
static ssize_t read_more(struct unpacker *unpacker, struct buffer *content, struct vfs_error *error)
{
    if (buffer_reserve(content, content->size + BLOCK_BYTES) < 0) {
        return FAIL(error, -ENOMEM, "out of memory");
    }
    uint8_t *end = content->bytes + content->size;
    ssize_t count;
    if (unpacker->files != NULL) {
        count = unpacker->library.archive_read_data(unpacker->files, end, BLOCK_BYTES);
    } else if ((count = take_block(unpacker)) > 0) {
        memcpy(end, unpacker->block, count);
    }
    if (count < 0) {
        return unpacker->files != NULL ? fail_in(unpacker, unpacker->files, error)
                                       : fail_to_read(unpacker, NULL, error);
    }
    content->size += count;
    return count;
}

int unpacker_read(struct unpacker *unpacker, size_t limit, struct buffer *content,
                  struct vfs_error *error)
{
    content->size = 0;
    ssize_t count = 1;
    while (count > 0 && unpacker->size <= limit && content->size <= limit) {
        count = read_more(unpacker, content, error);
    }
    if (count > 0) {
        return FAIL(error, -EFBIG,
                    "it unpacks to more than %d MiB, which no disk image does; take out the "
                    "image that you need",
                    VFS_MAX_IMAGE_BYTES / BYTES_PER_MIB);
    }
    if (count == 0 && unpacker->files != NULL && content->size != unpacker->size) {
        return fail_to_read(unpacker, "a file does not have the size that is listed", error);
    }
    return (int)count;
}
