/* What the kernel is told, and how its copy is kept true.
 *
 * 1. Attributes are cached until we drop them, which takes no lock and is done at once.
 * 2. A name is cached only in the spelling that a listing shows. The absence of a name is never
 *    cached, so a file that was just committed is always found.
 * 3. Names are dropped all together, by starting a new epoch, and are not cached at all on a kernel
 *    that has no epochs (before 6.16). Dropping a single name takes the folder's lock, whose holder
 *    may be waiting for us: a daemon killed at that point would never die, nor free the disk.
 * 4. Pages are dropped at the next open. They never change under an open file: see tree.c. */
#ifndef FUSE_TREE_CACHE_H
#define FUSE_TREE_CACHE_H

#include "fuse/daemon.h"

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
