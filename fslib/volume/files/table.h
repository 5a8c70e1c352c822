/* A filesystem's files under their host paths, in directory order. */
#ifndef FSLIB_VOLUME_FILES_TABLE_H
#define FSLIB_VOLUME_FILES_TABLE_H

#include "fslib/fs/fs.h"

#define TABLE_BOOT ((fs_id)-2) /* the id of ".boot" */

/* A zeroed struct is an empty table. */
struct table {
    struct buffer files; /* of struct vfs_file */
    struct buffer keys;  /* one for each file */
    bool exact_names;    /* as in struct vfs_options */
    unsigned boots;      /* as table_find_boots() gave it */
    bool current;
};

/* A bit for each partition that holds a system, or the lowest for a disk that has no partitions. */
unsigned table_find_boots(struct fs *fs);
int table_build(struct table *table, struct fs *fs);
void table_free(struct table *table);

const struct vfs_file *table_files(const struct table *table, size_t *count);
/* The file lasts until the table changes. id may be NULL. */
const struct vfs_file *table_find(const struct table *table, const char *path, fs_id *id);

/* Reads one file's entry again, or for the first time. */
int table_update(struct table *table, struct fs *fs, fs_id id);
void table_remove(struct table *table, fs_id id);

/* Fills in all but the path. */
void table_describe(const struct fs_file *entry, struct vfs_file *file);
/* Tells a path apart from its namesakes. */
void table_add_slot(char path[VFS_PATH_MAX], fs_id id);
struct fs_name table_name_of(const struct vfs_file *file);
struct fs_date table_date_from_time(int64_t time);

#endif
