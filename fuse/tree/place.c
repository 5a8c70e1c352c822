#include "fuse/tree/place.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "fuse/scratch/name.h"
#include "fuse/write/process.h"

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

int place_find(struct daemon *daemon, fuse_ino_t folder, const char *name, struct place *place)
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
            return result;
        }
        node = node_by_path(&daemon->nodes, place->path);
    }
    if (node != NULL) {
        place->kind = node->kind;
        *(node->naming == NAME_LISTED ? &place->node : &place->hidden) = node;
    }
    return 0;
}

static bool is_beside_its_file(struct daemon *daemon, fuse_ino_t folder, const char *name)
{
    const char *dot = strrchr(name, '.');
    if (dot == NULL) {
        return false;
    }
    char stem[NAME_MAX + 1];
    snprintf(stem, sizeof stem, "%.*s", (int)(dot - name), name);
    struct place place;
    return place_find(daemon, folder, stem, &place) == 0 && place.kind != NODE_FOLDER &&
           (place.node != NULL || place.hidden != NULL);
}

static int refuse_name(struct daemon *daemon, const char *path)
{
    int result = vfs_check_path(daemon->volume, path, NULL);
    log_line(&daemon->log, "cannot store %s: %s", path, vfs_last_error(daemon->volume));
    return result < 0 ? result : -EINVAL;
}

int place_find_to_create(struct daemon *daemon, fuse_ino_t folder, const char *name,
                         bool like_mkstemp, struct place *place)
{
    int result = place_find(daemon, folder, name, place);
    if (result == 0 || place->kind != NODE_SCRATCH) {
        return result;
    }
    unsigned evidence = (like_mkstemp ? SCRATCH_LIKE_MKSTEMP : 0) |
                        (is_beside_its_file(daemon, folder, name) ? SCRATCH_BESIDE_FILE : 0);
    return scratch_is_name(name, evidence) ? 0 : refuse_name(daemon, place->path);
}

/* As "sed -i.bak" and patch do: the new content is ready in a scratch file of the caller's, and the
 * old file is put aside under its own name with an ending. */
static bool is_backup_in_a_save(const struct daemon *daemon, const struct node *node, pid_t thread,
                                const char *path)
{
    size_t length = strlen(node->path);
    if (strncasecmp(path, node->path, length) != 0 || !ispunct((unsigned char)path[length])) {
        return false;
    }
    const struct node *other = NULL;
    TAILQ_FOREACH(other, &daemon->nodes.named, link)
    {
        if (other->kind == NODE_SCRATCH && other->opener != 0 &&
            process_is_same(thread, other->opener)) {
            return true;
        }
    }
    return false;
}

int place_find_to_rename(struct daemon *daemon, fuse_ino_t folder, const char *name,
                         const struct node *node, pid_t thread, struct place *place)
{
    if (node->kind != NODE_DISK) {
        return place_find_to_create(daemon, folder, name, false, place);
    }
    int result = place_find(daemon, folder, name, place);
    if (place->kind != NODE_SCRATCH) {
        return result;
    }
    /* This would take a file off the disk. */
    if (!scratch_is_plainly_temporary(name) &&
        !is_backup_in_a_save(daemon, node, thread, place->path)) {
        return refuse_name(daemon, place->path);
    }
    if (daemon->state.folder < 0) {
        log_line(&daemon->log,
                 "cannot rename %s to %s, which the disk cannot store: there is no state folder to "
                 "keep it in",
                 node->path, place->path);
        return -EPERM;
    }
    return 0;
}
