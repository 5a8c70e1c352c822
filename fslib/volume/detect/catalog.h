/* Every format that a name can stand for: the user's diskdefs, ours, the system's diskdefs, then
 * the few of other makers that we know without them. */
#ifndef FSLIB_VOLUME_CATALOG_H
#define FSLIB_VOLUME_CATALOG_H

#include "fslib/fs/cpm/diskdefs/diskdefs.h"

/* Rows last until catalog_close(). */
struct catalog {
    struct diskdefs *user;
    struct diskdefs *system; /* read when first needed */
    bool system_was_read;
};

enum catalog_table {
    CATALOG_USER,
    CATALOG_LDOS,
    CATALOG_LDOS_LINEAR,
    CATALOG_DOS86,
    CATALOG_CPM,
    CATALOG_SYSTEM,
    CATALOG_OTHER_MAKERS,
    CATALOG_TABLES,
};

int catalog_open(struct catalog *catalog, const char *diskdefs_path, struct vfs_error *error);
void catalog_close(struct catalog *catalog);
/* Rows ended by one with no name. */
const struct fs_format *catalog_rows(struct catalog *catalog, enum catalog_table table);
/* The end of a message about a missing CP/M format: where more are to be had, or nothing. */
const char *catalog_advice(struct catalog *catalog);
int catalog_find(struct catalog *catalog, const char *name, const struct fs_format **format,
                 struct vfs_error *error);
struct vfs_format catalog_describe(const struct fs_format *format);

#endif
