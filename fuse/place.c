#include "fuse/place.h"

#include <errno.h>
#include <string.h>

#include "fuse/scratch_name.h"

/* Rewrites a path as the disk lists it, or would. */
static int spell_as_disk(struct daemon *daemon, char path[NODE_PATH_MAX])
{
    struct vfs_file file;
    int result = vfs_stat(daemon->volume, path, &file);
    if (result < 0) {
        result = vfs_check_path(daemon->volume, path, file.path);
    }
    if (result == 0) {
        memcpy(path, file.path, sizeof file.path);
    }
    return result;
}

int place_find(struct daemon *daemon, fuse_ino_t folder, const char *name, bool like_mkstemp,
               struct place *place)
{
    const struct node *parent = node_by_id(&daemon->nodes, folder);
    *place = (struct place){.kind = NODE_DISK};
    if (!node_is_named(parent)) {
        return -ENOENT;
    }
    if (strlen(name) > NAME_MAX) {
        return -ENAMETOOLONG;
    }
    stpcpy(stpcpy(place->path, parent->path), name);
    struct node *node = folder == FUSE_ROOT_ID ? node_folder_named(&daemon->nodes, name) : NULL;
    if (node == NULL) {
        node = node_by_path(&daemon->nodes, place->path);
    }
    if (node == NULL) {
        int result = spell_as_disk(daemon, place->path);
        if (result < 0) {
            place->kind = NODE_SCRATCH;
            return scratch_is_name(name, like_mkstemp) ? 0 : result;
        }
        node = node_by_path(&daemon->nodes, place->path);
    }
    if (node != NULL) {
        place->kind = node->kind;
        *(node->naming == NAME_LISTED ? &place->node : &place->hidden) = node;
    }
    return 0;
}
