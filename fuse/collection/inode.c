#include "fuse/collection/inode.h"

#include <errno.h>
#include <search.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/hash.h"

/* A tree's keys are the names within its inodes. */
static int compare_names(const void *a, const void *b)
{
    return strcmp(a, b);
}

static struct inode *inode_of(char *name)
{
    return (struct inode *)(name - offsetof(struct inode, name));
}

struct inode *inode_add(struct inode *parent, const char *name)
{
    size_t size = strlen(name) + 1;
    struct inode *inode = calloc(1, sizeof *inode + size);
    if (inode == NULL) {
        return NULL;
    }
    memcpy(inode->name, name, size);
    inode->parent = parent;
    inode->watch = -1;
    if (parent != NULL && tsearch(inode->name, &parent->children, compare_names) == NULL) {
        free(inode);
        return NULL;
    }
    return inode;
}

struct inode *inode_child(const struct inode *parent, const char *name)
{
    char **found = tfind(name, &parent->children, compare_names);
    return found == NULL ? NULL : inode_of(*found);
}

void inode_unname(struct inode *inode)
{
    if (inode->parent != NULL) {
        tdelete(inode->name, &inode->parent->children, compare_names);
        inode->parent = NULL;
    }
}

static void free_child(void *name)
{
    inode_free(inode_of(name));
}

void inode_free(struct inode *inode)
{
    tdestroy(inode->children, free_child);
    free(inode);
}

struct inode *inode_container(struct inode *folder)
{
    while (!inode_has_contents(folder) && !folder->is_on_host) {
        folder = folder->parent;
    }
    return inode_has_contents(folder) ? folder : NULL;
}

int inode_path(const struct inode *top, const struct inode *folder, const char *name,
               char path[PATH_MAX])
{
    size_t size = strlen(name) + 1;
    if (size > PATH_MAX) {
        return -ENAMETOOLONG;
    }
    size_t start = PATH_MAX - size;
    memcpy(path + start, name, size);
    for (; folder != top; folder = folder->parent) {
        size_t length = strcmp(folder->name, "/") == 0 ? 0 : strlen(folder->name);
        if (length >= start) {
            return -ENAMETOOLONG;
        }
        path[--start] = '/';
        start -= length;
        memcpy(path + start, folder->name, length);
    }
    memmove(path, path + start, PATH_MAX - start);
    return 0;
}

uint64_t inode_serial(const struct inode *folder, const char *name)
{
    uint64_t serial = hash_bytes(0, name, strlen(name));
    for (; folder != NULL; folder = folder->parent) {
        serial = hash_bytes(serial, folder->name, strlen(folder->name));
    }
    return serial;
}
