/* What the parts of a collection share. */
#ifndef FUSE_COLLECTION_PRIVATE_H
#define FUSE_COLLECTION_PRIVATE_H

#include "fuse/collection/collection.h"
#include "fuse/collection/contents.h"
#include "fuse/collection/inode.h"

struct collection {
    struct daemon *daemon;
    struct vfs_options how;
    struct inode *root;
    struct vfs_error refusal; /* why the root was no archive of disks */
    struct shelf shelf;
    size_t inodes; /* how many there are below the root */
    int states;    /* the state folder's root, or -1 */
    int ledgers;   /* the collections' folder in it, or -1 */

    int events;        /* inotify, or -1 */
    void *watches;     /* a tsearch tree: see watch.c */
    int states_watch;  /* or -1 */
    uint64_t era;      /* grows when any image may have changed */
    uint64_t editions; /* counts the contents that were read */
    bool said_unwatched;
};

/* What was found under a name. */
struct finding {
    enum shape shape;
    uint64_t identity; /* another one needs another inode */
    struct looks looks;
    uint64_t stamp;
    bool is_watched;
    struct contents *contents; /* newly read, or NULL */
};

/* Handlers get the daemon. */
struct collection *collection_of(fuse_req_t request);
struct inode *collection_inode(const struct collection *collection, fuse_ino_t id);

#endif
