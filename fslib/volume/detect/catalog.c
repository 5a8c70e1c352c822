#include "fslib/volume/detect/catalog.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "fslib/base/bytes.h"
#include "fslib/base/error.h"
#include "fslib/base/file.h"
#include "fslib/fs/cpm/layout.h"
#include "fslib/store/io.h"

enum { LONGEST_DISKDEFS = 4 * 1024 * 1024 };

static const char *const system_paths[] = {
    "/etc/cpmtools/diskdefs",
    "/usr/local/share/diskdefs",
    "/usr/share/diskdefs",
};

static int read_diskdefs(const char *path, bool lenient, struct diskdefs **diskdefs,
                         struct vfs_error *error)
{
    struct buffer text = {0};
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    struct stat status = {0};
    int result = fd < 0 || fstat(fd, &status) < 0 ? -errno : 0;
    if (result == 0) {
        size_t size = (size_t)status.st_size;
        result = size > LONGEST_DISKDEFS ? -EFBIG : file_read(fd, 0, size, &text);
    }
    file_close(&fd);
    struct vfs_error cause = {""};
    if (result == 0) {
        result = diskdefs_parse(text.bytes, text.size, lenient, diskdefs, &cause);
    }
    buffer_free(&text);
    if (result < 0) {
        error_set(error, "diskdefs file %s: %s", path,
                  cause.text[0] != '\0' ? cause.text : strerror(-result));
    }
    return result;
}

int catalog_open(struct catalog *catalog, const char *diskdefs_path, struct vfs_error *error)
{
    *catalog = (struct catalog){0};
    return diskdefs_path == NULL ? 0 : read_diskdefs(diskdefs_path, false, &catalog->user, error);
}

void catalog_close(struct catalog *catalog)
{
    diskdefs_free(catalog->user);
    diskdefs_free(catalog->system);
    *catalog = (struct catalog){0};
}

static const struct diskdefs *system_diskdefs(struct catalog *catalog)
{
    for (size_t i = 0; i < COUNT_OF(system_paths) && !catalog->system_was_read; i++) {
        if (read_diskdefs(system_paths[i], true, &catalog->system, NULL) == 0) {
            break;
        }
    }
    catalog->system_was_read = true;
    return catalog->system;
}

const struct fs_format *catalog_rows(struct catalog *catalog, enum catalog_table table)
{
    static const struct fs_format no_rows[1];
    switch (table) {
    case CATALOG_LDOS:
        return ldos_formats;
    case CATALOG_LDOS_LINEAR:
        return ldos_linear_formats;
    case CATALOG_DOS86:
        return dos86_formats;
    case CATALOG_CPM:
        return cpm_formats;
    case CATALOG_OTHER_MAKERS:
        return cpm_other_formats;
    default:
        break;
    }
    const struct diskdefs *read = table == CATALOG_USER ? catalog->user : system_diskdefs(catalog);
    return read != NULL ? diskdefs_formats(read) : no_rows;
}

const char *catalog_advice(struct catalog *catalog)
{
    return system_diskdefs(catalog) == NULL ? "; the package cpmtools defines many more" : "";
}

int catalog_find(struct catalog *catalog, const char *name, const struct fs_format **format,
                 struct vfs_error *error)
{
    for (int table = 0; table < CATALOG_TABLES; table++) {
        for (const struct fs_format *row = catalog_rows(catalog, table); row->name != NULL; row++) {
            if (strcasecmp(row->name, name) == 0 ||
                (row->alias != NULL && strcasecmp(row->alias, name) == 0)) {
                *format = row;
                return 0;
            }
        }
    }
    const struct diskdefs *const files[] = {catalog->user, catalog->system};
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        const char *refusal = files[i] != NULL ? diskdefs_refusal(files[i], name) : NULL;
        if (refusal != NULL) {
            return FAIL(error, -EINVAL, "that format of diskdefs cannot be used: %s", refusal);
        }
    }
    return FAIL(error, -EINVAL, "there is no format \"%s\"; `vintage-disk formats` lists them%s",
                name, catalog_advice(catalog));
}

struct vfs_format catalog_describe(const struct fs_format *format)
{
    return (struct vfs_format){
        .name = format->name,
        .alias = format->alias,
        .description = format->description != NULL ? format->description : "",
        .family = format->family,
        .cylinders = format->geometry.cylinders,
        .heads = format->geometry.heads,
        .sectors = format->geometry.track.sectors,
        .sector_size = format->geometry.track.sector_size,
    };
}

int vfs_each_format(const char *diskdefs, vfs_format_fn *visit, void *context,
                    struct vfs_error *error)
{
    struct catalog catalog;
    int result = catalog_open(&catalog, diskdefs, error);
    for (int table = 0; table < CATALOG_SYSTEM && result == 0; table++) {
        for (const struct fs_format *row = catalog_rows(&catalog, table); row->name != NULL;
             row++) {
            struct vfs_format format = catalog_describe(row);
            visit(context, &format);
        }
    }
    catalog_close(&catalog);
    return result;
}

const char *vfs_family_name(enum vfs_family family)
{
    static const char *const names[] = {
        [VFS_NO_FAMILY] = "unknown", [VFS_LDOS] = "LDOS",    [VFS_MOS80] = "M/OS-80",
        [VFS_CPM] = "CP/M",          [VFS_DOS86] = "86-DOS",
    };
    return names[(size_t)family < COUNT_OF(names) ? family : VFS_NO_FAMILY];
}
