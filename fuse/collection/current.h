/* What a name stands for now. Lookups and opens check the whole path on the host, so events matter
 * only for what stat cannot see, and for the kernel's cache.
 *
 * An inode of a disk's file is one version of it. Those who have it open keep that version. */
#ifndef FUSE_COLLECTION_CURRENT_H
#define FUSE_COLLECTION_CURRENT_H

#include "fuse/collection/private.h"

/* Brings an inode and the folders above it up to date, with their contents in memory. -ESTALE if
 * its name has passed to something else. */
int current_check(struct collection *collection, struct inode *inode);
/* Whether a disk, or an inode on one, is as good as checked: the kernel may trust all its path. */
bool current_is_trusted(const struct collection *collection, const struct inode *inode);
/* Frees an inode, and then its folders, if neither the kernel nor the shelf has use for them. */
void current_tidy(struct collection *collection, struct inode *inode);

/* These need a folder or an inode that has just been checked. */

/* The caller adds a lookup to what is found, or tidies it. */
int current_look_up(struct collection *collection, struct inode *folder, const char *name,
                    struct inode **found);
/* What a disk says of one of its files or folders, or NULL. */
const struct item *current_item(struct inode *inode);
/* The bytes of a file that is on a disk or in an archive. */
int current_read(struct collection *collection, struct inode *file, struct buffer *content);

struct fuse_entry_param current_entry(const struct collection *collection,
                                      const struct inode *inode);

#endif
