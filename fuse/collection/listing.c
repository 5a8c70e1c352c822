/* Only a disk's listing brings attributes. Elsewhere even a file's type is left open, since it
 * takes reading the file to know it. */
#include "fuse/collection/listing.h"

#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "fuse/collection/current.h"
#include "fuse/collection/host.h"

struct name {
    char *text;
    size_t rank;
    mode_t type; /* 0 if unknown */
};

/* An open folder is a buffer of struct name, made when it is read from the start. */
static struct buffer *names_of(const struct fuse_file_info *file)
{
    return (struct buffer *)(uintptr_t)file->fh; /* NOLINT(performance-no-int-to-ptr) */
}

static struct name *each_name(const struct buffer *names, size_t *count)
{
    *count = names->size / sizeof(struct name);
    return (struct name *)names->bytes;
}

static void clear_names(struct buffer *names)
{
    size_t count = 0;
    struct name *list = each_name(names, &count);
    for (size_t i = 0; i < count; i++) {
        free(list[i].text);
    }
    buffer_free(names);
}

static int add_name(struct buffer *names, const char *text, size_t length, size_t rank, mode_t type)
{
    struct name name = {strndup(text, length), rank, type};
    if (name.text == NULL || buffer_append(names, &name, sizeof name) < 0) {
        free(name.text);
        return -ENOMEM;
    }
    return 0;
}

/* What a disk's journal holds is shown in that disk. */
static bool is_left_out(struct collection *collection, struct inode *folder,
                        const struct dirent *entry)
{
    char path[PATH_MAX];
    if ((entry->d_type == DT_DIR || entry->d_type == DT_UNKNOWN) &&
        inode_path(NULL, folder, entry->d_name, path) == 0 && host_is_own_mount(path)) {
        return true;
    }
    char name[NAME_MAX + 1];
    struct inode *image = NULL;
    if (entry->d_type == DT_DIR || !host_image_of_journal(entry->d_name, name) ||
        current_look_up(collection, folder, name, &image) < 0) {
        return false;
    }
    bool is_disk = image->shape == SHAPE_DISK;
    current_tidy(collection, image);
    return is_disk;
}

static int list_host(struct collection *collection, struct inode *folder, struct buffer *names)
{
    char path[PATH_MAX];
    int result = inode_path(NULL, folder, "", path);
    DIR *stream = result < 0 ? NULL : opendir(path);
    if (stream == NULL) {
        return result < 0 ? result : -errno;
    }
    while (result == 0) {
        errno = 0;
        const struct dirent *entry = readdir(stream);
        if (entry == NULL) {
            result = -errno;
            break;
        }
        const char *name = entry->d_name;
        if (strcmp(name, ".") != 0 && strcmp(name, "..") != 0 &&
            !is_left_out(collection, folder, entry)) {
            result = add_name(names, name, strlen(name), 0,
                              entry->d_type == DT_REG ? 0 : DTTOIF(entry->d_type));
        }
    }
    closedir(stream);
    return result;
}

static int compare_ranks(const void *a, const void *b)
{
    size_t one = ((const struct name *)a)->rank;
    size_t other = ((const struct name *)b)->rank;
    return (one > other) - (one < other);
}

/* In their stored order, in which an archive is quickest to read. */
static int list_contents(const struct inode *container, const struct inode *folder,
                         struct buffer *names)
{
    char prefix[PATH_MAX];
    int result = container->contents->is_frozen || container->contents->may_lack_a_name
                     ? -EBUSY
                     : inode_path(container, folder, "", prefix);
    if (result < 0) {
        return result;
    }
    size_t first = names->size / sizeof(struct name);
    size_t start = strlen(prefix);
    size_t count = 0;
    const struct item *items = contents_items(container->contents, &count);
    const char *last = "";
    for (size_t i = contents_seek(container->contents, prefix);
         result == 0 && i < count && strncmp(items[i].path, prefix, start) == 0; i++) {
        const char *name = items[i].path + start;
        size_t length = strcspn(name, "/");
        if (length > 0 && strncmp(name, last, length + 1) != 0) {
            result =
                add_name(names, name, length, items[i].rank, name[length] == '/' ? S_IFDIR : 0);
        }
        last = name;
    }
    struct name *list = each_name(names, &count);
    qsort(list + first, count - first, sizeof *list, compare_ranks);
    return result;
}

static int list(struct collection *collection, struct inode *folder, struct buffer *names)
{
    clear_names(names);
    int result = add_name(names, ".", 1, 0, S_IFDIR);
    result = result < 0 ? result : add_name(names, "..", 2, 0, S_IFDIR);
    if (result < 0) {
        return result;
    }
    const struct inode *container = inode_container(folder);
    return container == NULL ? list_host(collection, folder, names)
                             : list_contents(container, folder, names);
}

struct answer {
    fuse_req_t request;
    bool plus;
    struct buffer bytes;
};

/* Returns whether there was room. */
static bool add_entry(struct answer *answer, struct inode *folder, const struct name *name,
                      off_t next)
{
    struct collection *collection = collection_of(answer->request);
    struct fuse_entry_param entry = {
        .attr = {.st_ino = inode_serial(folder, name->text), .st_mode = name->type}};
    const struct inode *container = inode_container(folder);
    struct inode *inode = NULL;
    if (container != NULL && container->shape == SHAPE_DISK && name->type == 0 &&
        current_look_up(collection, folder, name->text, &inode) == 0) {
        entry = current_entry(collection, inode);
    }
    char *out = (char *)answer->bytes.bytes + answer->bytes.size;
    size_t room = answer->bytes.capacity - answer->bytes.size;
    size_t size =
        answer->plus ? fuse_add_direntry_plus(answer->request, out, room, name->text, &entry, next)
                     : fuse_add_direntry(answer->request, out, room, name->text, &entry.attr, next);
    answer->bytes.size += size <= room ? size : 0;
    if (inode != NULL) {
        inode->lookups += answer->plus && size <= room;
        current_tidy(collection, inode);
    }
    return size <= room;
}

static void read_folder(struct answer *answer, fuse_ino_t id, size_t size, off_t offset,
                        struct buffer *names)
{
    struct collection *collection = collection_of(answer->request);
    struct inode *folder = collection_inode(collection, id);
    answer->bytes = (struct buffer){.bytes = malloc(size), .capacity = size};
    int result = answer->bytes.bytes == NULL ? -ENOMEM : current_check(collection, folder);
    if (result == 0 && (offset == 0 || names->size == 0)) {
        result = list(collection, folder, names);
    }
    if (result < 0) {
        /* The C library takes ENOENT for the end, and rsync --delete would empty the backup. */
        fuse_reply_err(answer->request, result == -ENOENT ? ESTALE : -result);
    } else {
        size_t count = 0;
        const struct name *all = each_name(names, &count);
        for (size_t i = (size_t)offset;
             i < count && add_entry(answer, folder, &all[i], (off_t)i + 1); i++) {
        }
        fuse_reply_buf(answer->request, (const char *)answer->bytes.bytes, answer->bytes.size);
    }
    buffer_free(&answer->bytes);
}

static void op_readdir(fuse_req_t request, fuse_ino_t id, size_t size, off_t offset,
                       struct fuse_file_info *file)
{
    read_folder(&(struct answer){.request = request}, id, size, offset, names_of(file));
}

static void op_readdirplus(fuse_req_t request, fuse_ino_t id, size_t size, off_t offset,
                           struct fuse_file_info *file)
{
    read_folder(&(struct answer){.request = request, .plus = true}, id, size, offset,
                names_of(file));
}

static void op_opendir(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *file)
{
    struct collection *collection = collection_of(request);
    int result = current_check(collection, collection_inode(collection, id));
    struct buffer *names = result < 0 ? NULL : calloc(1, sizeof *names);
    file->fh = (uintptr_t)names;
    if (names == NULL) {
        fuse_reply_err(request, result < 0 ? -result : ENOMEM);
    } else if (fuse_reply_open(request, file) < 0) {
        free(names);
    }
}

static void op_releasedir(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *file)
{
    (void)id;
    clear_names(names_of(file));
    free(names_of(file));
    fuse_reply_err(request, 0);
}

void listing_add_ops(struct fuse_lowlevel_ops *ops)
{
    ops->opendir = op_opendir;
    ops->readdir = op_readdir;
    ops->readdirplus = op_readdirplus;
    ops->releasedir = op_releasedir;
}
