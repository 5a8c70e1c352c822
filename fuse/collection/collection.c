#include "fuse/collection/private.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fslib/base/bytes.h"
#include "fslib/base/error.h"
#include "fslib/base/file.h"
#include "fslib/base/heap.h"
#include "fuse/collection/current.h"
#include "fuse/collection/ops.h"
#include "fuse/collection/watch.h"
#include "fuse/session/serve.h"
#include "fuse/session/session.h"

struct collection *collection_of(fuse_req_t request)
{
    return ((struct daemon *)fuse_req_userdata(request))->collection;
}

struct inode *collection_inode(const struct collection *collection, fuse_ino_t id)
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
    return id == FUSE_ROOT_ID ? collection->root : (struct inode *)(uintptr_t)id;
}

static void open_states(struct collection *collection)
{
    struct daemon *daemon = collection->daemon;
    int states = state_open_root(true);
    int ledgers = states < 0 ? states : state_open_folder(states, "collections", true);
    collection->states = states < 0 ? -1 : states;
    collection->ledgers = ledgers < 0 ? -1 : ledgers;
    daemon->state.folder = collection->ledgers; /* for the log */
    if (ledgers < 0) {
        log_line(&daemon->log,
                 "cannot use the state folder (%s), so a backup needs rsync --checksum; set "
                 "XDG_STATE_HOME to a folder that you can write",
                 strerror(-ledgers));
    }
}

static int open_root(struct collection *collection, const char *path, struct vfs_error *error)
{
    char *real = collection->daemon->image;
    struct stat status;
    if (realpath(path, real) == NULL || stat(real, &status) < 0 ||
        access(real, S_ISDIR(status.st_mode) ? R_OK | X_OK : R_OK) < 0) {
        int cause = errno;
        return FAIL(error, -cause, "cannot open it: %s", strerror(cause));
    }
    struct inode *root = inode_add(NULL, real);
    if (root == NULL) {
        return FAIL(error, -ENOMEM, "out of memory");
    }
    root->shape = S_ISDIR(status.st_mode) ? SHAPE_FOLDER : SHAPE_ARCHIVE;
    root->is_on_host = true;
    collection->root = root;
    open_states(collection);
    watch_start(collection);
    error_set(&collection->refusal, "cannot read it; name the folder that holds the image files");
    int result = current_check(collection, root);
    return result < 0 ? FAIL(error, result, "%s", collection->refusal.text) : 0;
}

int collection_open(struct daemon *daemon, const char *path, const struct vfs_options *how,
                    struct vfs_error *error)
{
    if (how->at_step) {
        return FAIL(error, -EINVAL,
                    "a collection has no history of its own; give at= to one image");
    }
    struct collection *opened = malloc(sizeof *opened);
    if (opened == NULL) {
        return FAIL(error, -ENOMEM, "out of memory");
    }
    *opened = (struct collection){.daemon = daemon, .how = *how, .states = -1, .events = -1};
    opened->how.read_only = true;
    shelf_init(&opened->shelf);
    int result = open_root(opened, path, error);
    if (result < 0) {
        collection_close(opened);
        return result;
    }
    daemon->collection = opened;
    return 0;
}

void collection_close(struct collection *collection)
{
    shelf_empty(&collection->shelf);
    watch_stop(collection);
    if (collection->root != NULL) {
        inode_free(collection->root);
    }
    file_close(&collection->states);
    state_close(&collection->daemon->state);
    free(collection);
}

static bool is_within(const char *path, const char *folder)
{
    char real[PATH_MAX];
    size_t length = strlen(folder);
    return path != NULL && realpath(path, real) != NULL && strncmp(real, folder, length) == 0 &&
           (real[length] == '\0' || real[length] == '/');
}

int collection_check_folder(const struct collection *collection, const char *folder)
{
    char states[PATH_MAX];
    const char *const needed[] = {collection->root->name, collection->how.diskdefs,
                                  state_root_path(states) < 0 ? NULL : states};
    for (size_t i = 0; i < COUNT_OF(needed); i++) {
        if (is_within(needed[i], folder)) {
            log_line(&collection->daemon->log, "a mount on %s would hide %s; choose another folder",
                     folder, needed[i]);
            return -ELOOP;
        }
    }
    return 0;
}

int collection_mount(struct collection *collection, const char *folder)
{
    struct fuse_lowlevel_ops ops = {0};
    collection_add_ops(&ops);
    return session_mount(collection->daemon, &ops, collection->root->name, folder, true);
}

static int trim_shelf(struct daemon *daemon)
{
    struct collection *collection = daemon->collection;
    for (struct inode *owner;
         (owner = shelf_trim(&collection->shelf, collection->inodes)) != NULL;) {
        current_tidy(collection, owner);
    }
    return -1;
}

static void follow_changes(struct daemon *daemon, bool is_readable)
{
    if (is_readable) {
        watch_take_events(daemon->collection);
    }
}

int collection_serve(struct collection *collection)
{
    const struct service service = {
        .changes = collection->events, .do_chores = trim_shelf, .follow_changes = follow_changes};
    heap_reuse_large_blocks();
    return serve_run(collection->daemon, &service);
}
