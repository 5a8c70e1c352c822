/* The image's state folder, and the files that are only there. */
#include "fslib/volume/volume.h"

#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <stdio.h>
#include <string.h>

#include "fslib/base/file.h"

#define UNSAVED_PREFIX "unsaved-"

struct listing {
    vfs_host_file_fn *visit;
    void *context;
    const char *folder; /* the path of the one in hand */
    const char *user;   /* its name, if it is a CP/M user's inside a scratch folder; else NULL */
};

int vfs_open_state_folder(struct vfs_volume *volume, const char **path)
{
    struct store *store = &volume->store;
    int result = store_open_state(store, true, &volume->error);
    *path = store->state.path;
    if (result < 0) {
        return result;
    }
    return volume_explain(volume, state_open_folder(store->state.folder, ".", false));
}

static void report(const struct listing *listing, int folder, const char *name,
                   enum vfs_host_file_kind kind, const char *path)
{
    struct stat status = io_look(folder, name);
    char host_path[2 * PATH_MAX];
    snprintf(host_path, sizeof host_path, "%s/%s", listing->folder, name);
    if (S_ISREG(status.st_mode)) {
        const struct vfs_host_file file = {kind, path, host_path, status.st_size, status.st_mtime};
        listing->visit(listing->context, &file);
    }
}

static void list_scratch_name(void *context, int folder, const char *name);

static void list_scratch_folder(const struct listing *outer, int parent, const char *name,
                                const char *user)
{
    char path[2 * PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", outer->folder, name);
    struct listing inner = {outer->visit, outer->context, path, user};
    int folder = state_open_folder(parent, name, false);
    if (folder >= 0) {
        state_each_name(folder, list_scratch_name, &inner);
    }
    file_close(&folder);
}

static void list_scratch_name(void *context, int folder, const char *name)
{
    const struct listing *listing = context;
    char path[PATH_MAX];
    if (strcmp(name, STATE_UNFINISHED) == 0) {
        return;
    }
    if (listing->user == NULL) {
        report(listing, folder, name, VFS_HOST_SCRATCH, name);
        list_scratch_folder(listing, folder, name, name);
    } else {
        snprintf(path, sizeof path, "%s/%s", listing->user, name);
        report(listing, folder, name, VFS_HOST_SCRATCH, path);
    }
}

static void list_name(void *context, int folder, const char *name)
{
    if (strcmp(name, "scratch") == 0 || fnmatch("scratch-*", name, 0) == 0) {
        list_scratch_folder(context, folder, name, NULL);
    } else if (fnmatch(UNSAVED_PREFIX "*", name, 0) == 0) {
        char path[NAME_MAX + 1];
        snprintf(path, sizeof path, "%s", name + strlen(UNSAVED_PREFIX));
        char *after_user = path + strspn(path, "0123456789");
        if (after_user != path && *after_user == ':') {
            *after_user = '/';
        }
        report(context, folder, name, VFS_HOST_UNSAVED, path);
    }
}

int vfs_each_host_file(struct vfs_volume *volume, vfs_host_file_fn *visit, void *context)
{
    const struct state *state = &volume->store.state;
    int result = store_open_state(&volume->store, false, &volume->error);
    if (result < 0) {
        return result == -ENOENT || result == -ENOTDIR ? 0 : result;
    }
    struct listing listing = {visit, context, state->path, NULL};
    return volume_explain(volume, state_each_name(state->folder, list_name, &listing));
}
