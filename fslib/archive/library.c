#include "fslib/archive/library.h"

#include <dlfcn.h>
#include <errno.h>
#include <string.h>

#include "fslib/base/bytes.h"
#include "fslib/base/error.h"

#define FUNCTION(name) #name, offsetof(struct library, name)

static const struct {
    const char *name;
    size_t offset;
} functions[] = {
    {FUNCTION(archive_read_new)},
    {FUNCTION(archive_read_free)},
    {FUNCTION(archive_read_open_fd)},
    {FUNCTION(archive_read_open)},
    {FUNCTION(archive_read_next_header)},
    {FUNCTION(archive_read_data)},
    {FUNCTION(archive_error_string)},
    {FUNCTION(archive_entry_pathname)},
    {FUNCTION(archive_entry_hardlink)},
    {FUNCTION(archive_entry_filetype)},
    {FUNCTION(archive_entry_size)},
    {FUNCTION(archive_entry_mtime)},
    {FUNCTION(gzdopen)},
    {FUNCTION(gzread)},
    {FUNCTION(gzerror)},
    {FUNCTION(gzclose)},
};

int library_load(struct library *library, const char *kind, struct vfs_error *error)
{
    /* It stays in memory, so that the next archive opens quickly. */
    library->handle = dlopen("libarchive.so.13", RTLD_LAZY | RTLD_NODELETE);
    for (size_t i = 0; library->handle != NULL && i < COUNT_OF(functions); i++) {
        void *address = dlsym(library->handle, functions[i].name);
        memcpy((char *)library + functions[i].offset, &address, sizeof address);
        if (address == NULL) {
            library_unload(library);
        }
    }
    if (library->handle == NULL) {
        return FAIL(error, -ELIBACC,
                    "this is %s, and libarchive cannot be loaded; install the package "
                    "libarchive13, or unpack it and use the image inside",
                    kind);
    }
    return 0;
}

void library_unload(struct library *library)
{
    if (library->handle != NULL) {
        dlclose(library->handle);
    }
    library->handle = NULL;
}

bool library_support(const struct library *library, struct archive *archive, const char *function)
{
    int (*support)(struct archive *);
    void *address = dlsym(library->handle, function);
    memcpy(&support, &address, sizeof support);
    /* A warning means that it would run an outside program. */
    return address != NULL && support(archive) == LIBRARY_OK;
}
