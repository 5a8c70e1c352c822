/* The files and folders of a collection that the kernel knows. There may be hundreds of thousands,
 * so an inode is small. */
#ifndef FUSE_COLLECTION_INODE_H
#define FUSE_COLLECTION_INODE_H

#include <limits.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>
#include <time.h>

/* A disk or an archive is a file that is shown as a folder. */
enum shape { SHAPE_FILE, SHAPE_FOLDER, SHAPE_DISK, SHAPE_ARCHIVE };

struct looks {
    int64_t size;
    struct timespec mtime;
    mode_t mode;
    uint32_t device; /* of a device file */
};

struct inode {
    struct inode *parent;      /* NULL for the root, and once the name has passed to another */
    void *children;            /* a tsearch tree */
    struct contents *contents; /* of a disk or an archive, while they are in memory */
    uint64_t identity;
    uint64_t stamp; /* of the file that it was found to be; 0 if that must be read again */
    struct looks looks;
    uint32_t lookups; /* the kernel's references */
    int watch;        /* or -1 */
    uint8_t shape;
    bool is_on_host;
    bool is_watched; /* every change is sure to wake us, so the kernel may cache */
    bool was_opened;
    char name[];
};

/* parent is NULL for the root. Returns NULL when out of memory. */
struct inode *inode_add(struct inode *parent, const char *name);
struct inode *inode_child(const struct inode *parent, const char *name);
void inode_unname(struct inode *inode);
/* Frees those below it too. */
void inode_free(struct inode *inode);

static inline bool inode_has_contents(const struct inode *inode)
{
    return inode->shape == SHAPE_DISK || inode->shape == SHAPE_ARCHIVE;
}

/* The disk or archive that a folder is, or is in. NULL for one of the host's. */
struct inode *inode_container(struct inode *folder);
/* The path of a name in a folder: from below top, or with a NULL top from the host's root. */
int inode_path(const struct inode *top, const struct inode *folder, const char *name,
               char path[PATH_MAX]);
/* A value for st_ino that is the same at each mount. */
uint64_t inode_serial(const struct inode *folder, const char *name);

#endif
