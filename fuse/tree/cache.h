/* What the kernel is told, and how its copy is kept true.
 *
 * 1. Attributes are cached until we drop them, which takes no lock and is done at once.
 * 2. A name is cached only in the spelling that a listing shows. The absence of a name is never
 *    cached, so a file that was just committed is always found.
 * 3. Names are dropped all together, by starting a new epoch, and are not cached at all on a kernel
 *    that has no epochs (before 6.16). Dropping a single name takes the folder's lock, whose holder
 *    may be waiting for us: a daemon killed at that point would never die, nor free the disk.
 * 4. Pages are dropped at the next open. They never change under an open file: see follow.c. */
#ifndef FUSE_TREE_CACHE_H
#define FUSE_TREE_CACHE_H

#include "fuse/daemon.h"

enum { CACHE_SECONDS = 24 * 60 * 60 };

/* These four know no node, and serve a collection too. */

/* A file called "3" is shown as "%33" for as long as user 3 has a folder. */
void cache_spell(const struct daemon *daemon, const char *stored, bool is_a_folder_too,
                 char shown[NODE_PATH_MAX]);
/* type is S_IFREG or S_IFDIR. chosen is 0 if nobody chose a mode. */
mode_t cache_mode(const struct daemon *daemon, mode_t type, mode_t chosen, bool read_only);
/* All but the number and the mode. occupied is in bytes too. */
struct stat cache_status(const struct daemon *daemon, uint64_t size, uint64_t occupied,
                         struct timespec mtime);
/* Saves a small file's read request. Only at its first open, when no page can be locked. */
void cache_push_pages(const struct daemon *daemon, fuse_ino_t id, const void *bytes, size_t size);

/* The name that a listing shows. */
void cache_listed_name(const struct daemon *daemon, const struct node *node,
                       char name[NODE_PATH_MAX]);
/* Fills in everything for a reply. name is the caller's spelling, or NULL. */
struct fuse_entry_param cache_entry(const struct daemon *daemon, const struct node *node,
                                    const char *name);
void cache_reply_attributes(const struct daemon *daemon, fuse_req_t request,
                            const struct node *node);

/* Readies the kernel's pages for an open, whose handle is counted already. Returns whether they may
 * be kept. */
bool cache_prepare_pages(const struct daemon *daemon, struct node *node, bool to_read);

void cache_drop_attributes(const struct daemon *daemon, const struct node *node);
/* Every node's attributes, and all names. */
void cache_drop_all(const struct daemon *daemon);
/* Returns whether the kernel can do that. */
bool cache_drop_names(const struct daemon *daemon);
/* Drops a node's listed name, unless that is the spelling which the kernel is itself removing. */
void cache_drop_node(const struct daemon *daemon, const struct node *node, const char *spelling);

#endif
