/* The inside of a volume: a store, the disk decoded from it, and the filesystem read from that.
 * Each is rebuilt from the one below when that changes. */
#ifndef FSLIB_VOLUME_VOLUME_H
#define FSLIB_VOLUME_VOLUME_H

#include "fslib/store/store.h"
#include "fslib/volume/detect/catalog.h"
#include "fslib/volume/files/table.h"

struct vfs_volume {
    struct store store;
    struct catalog catalog;
    bool force, any_disk;
    const struct fs_format *named_format; /* the user's, or NULL */

    uint64_t loaded;   /* store.reloads when the disk was decoded */
    uint64_t reported; /* store.reloads when vfs_refresh() last returned */
    struct disk *disk; /* NULL if the image cannot be decoded now */
    struct view view;  /* the adopted one; its disk is NULL if there has been none */
    struct fs *fs;     /* NULL if there is none, or it must be opened again */
    const struct fs_format *format, *twin; /* the last that fitted */
    int load_result;                       /* why disk or fs is NULL, if that is for good */
    struct vfs_error load_error;
    struct table table;
    struct fs_summary summary; /* as of the last volume_summary() */

    bool cut_short; /* a raw image ends inside a file */
    bool damage_known;
    struct vfs_error damage; /* why writing files is unsafe, or empty */

    bool in_transaction;
    bool overtaken; /* the image changed under the transaction */
    bool wrote_sectors;
    struct buffer held_pins; /* keys, held until the transaction ends */

    struct vfs_error error;
};

/* volume.c */
int volume_open(const char *path, const struct vfs_options *options, const struct store_io *io,
                struct vfs_volume **volume, struct vfs_error *error);
int volume_open_bytes(const struct store_bytes *bytes, const struct vfs_options *options,
                      struct vfs_volume **volume, struct vfs_error *error);
/* Gives a failure that has no line yet its usual one. */
void volume_describe_failure(struct vfs_volume *volume, int code);

static inline int volume_explain(struct vfs_volume *volume, int result)
{
    if (result < 0) {
        volume_describe_failure(volume, result);
    }
    return result;
}

/* load.c */
void volume_load(struct vfs_volume *volume);
void volume_unload(struct vfs_volume *volume);
/* Call after anything that may have made the store reload. */
void volume_follow_store(struct vfs_volume *volume);
/* Call when sectors changed behind the driver's back. */
void volume_drop_fs(struct vfs_volume *volume);
int volume_need_disk(struct vfs_volume *volume);
int volume_need_fs(struct vfs_volume *volume);
int volume_need_table(struct vfs_volume *volume);
const struct fs_summary *volume_summary(struct vfs_volume *volume);

/* unpack.c */
/* Sets volume->disk from the store's content or, if that is an archive, from the image in it. */
int volume_open_disk(struct vfs_volume *volume, struct vfs_error *error);

/* transaction.c */
typedef int volume_change_fn(struct vfs_volume *volume, const void *request);
/* Runs a change whole or not at all: in the open transaction, or as a commit of its own. */
int volume_change(struct vfs_volume *volume, volume_change_fn *change, const void *request);
void volume_undo(struct vfs_volume *volume, size_t savepoint);
const char *volume_unwritable_reason(const struct vfs_volume *volume);
/* For a change to files: the table is current, and no damage forbids writing. */
int volume_need_writable_files(struct vfs_volume *volume);

/* sharing.c */
uint64_t volume_pin_key(const char *path);
/* Takes a host pin until the transaction ends. */
int volume_hold(struct vfs_volume *volume, const char *path);
int volume_hold_for_driver(void *context, const struct fs_name *name);
void volume_release_holds(struct vfs_volume *volume);
/* Returns -EBUSY with a line that names the process, and path or else a file that it has open. */
int volume_busy(struct vfs_volume *volume, int pid, const char *path);

/* read.c */
int volume_find(struct vfs_volume *volume, const char *path, struct vfs_file *file, fs_id *id);
int volume_parse_name(struct vfs_volume *volume, const char *path, struct fs_name *name);

/* partitions.c */
/* The filesystem that a path lies in: a partition, or else the disk's. NULL for a wrong folder. */
struct fs *volume_fs_of(struct vfs_volume *volume, const char *path);

/* check.c */
/* Why writing files could worsen damage, or NULL. Needs the filesystem. */
const char *volume_damage(struct vfs_volume *volume);
/* Both need the filesystem: whether the image may end before the disk does, and inside a file. */
bool volume_may_end_early(const struct vfs_volume *volume);
bool volume_is_cut_short(struct vfs_volume *volume);

#endif
