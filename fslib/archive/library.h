/* libarchive, loaded only when an archive is met: linking it would slow every start, and a machine
 * without it can still open plain images. Its ABI is declared here, so building needs no headers.
 */
#ifndef FSLIB_ARCHIVE_LIBRARY_H
#define FSLIB_ARCHIVE_LIBRARY_H

#include <sys/types.h>

#include "fslib/vintagefs.h"

enum { LIBRARY_OK = 0, LIBRARY_EOF = 1, LIBRARY_WARN = -20 };

struct archive;
struct archive_entry;
struct gzFile_s;

#ifdef LIBRARIES_HAVE_NARROW_TIME
typedef long library_time;
#else
typedef time_t library_time;
#endif

typedef ssize_t library_read_fn(struct archive *archive, void *context, const void **block);

struct library {
    void *handle;
    struct archive *(*archive_read_new)(void);
    int (*archive_read_free)(struct archive *);
    int (*archive_read_open_fd)(struct archive *, int fd, size_t block_size);
    int (*archive_read_open)(struct archive *, void *context, void *open, library_read_fn *read,
                             void *close);
    int (*archive_read_next_header)(struct archive *, struct archive_entry **);
    ssize_t (*archive_read_data)(struct archive *, void *bytes, size_t size);
    const char *(*archive_error_string)(struct archive *);
    const char *(*archive_entry_pathname)(struct archive_entry *);
    const char *(*archive_entry_hardlink)(struct archive_entry *);
    mode_t (*archive_entry_filetype)(struct archive_entry *);
    int64_t (*archive_entry_size)(struct archive_entry *);
    library_time (*archive_entry_mtime)(struct archive_entry *);

    /* Of the zlib that it brings along. Its own gzip reader does not check the CRC. */
    struct gzFile_s *(*gzdopen)(int fd, const char *mode);
    int (*gzread)(struct gzFile_s *, void *bytes, unsigned size);
    const char *(*gzerror)(struct gzFile_s *, int *code);
    int (*gzclose)(struct gzFile_s *);
};

/* -ELIBACC, with a line that names the package, if it is missing. kind is "a zip archive". */
int library_load(struct library *library, const char *kind, struct vfs_error *error);
void library_unload(struct library *library);
/* Calls an archive_read_support_... function by name. False if this libarchive lacks it. */
bool library_support(const struct library *library, struct archive *archive, const char *function);

#endif
