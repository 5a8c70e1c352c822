#include "fuse/tree/hold.h"

#include <errno.h>
#include <string.h>

#include "fuse/tree/follow.h"

int hold_take(struct daemon *daemon, const char *path)
{
    int result = vfs_claim(daemon->volume);
    if (result == 0 && path[0] != '\0') {
        result = vfs_pin(daemon->volume, path, VFS_PIN_HOST);
        if (result < 0) {
            vfs_unclaim(daemon->volume);
        }
    }
    if (result < 0) {
        memmove(daemon->contested, path, strnlen(path, VFS_PATH_MAX - 1) + 1);
        return result;
    }
    if (follow_refresh(daemon) < 0) {
        hold_let_go(daemon, path);
        return -EIO;
    }
    struct vfs_info info;
    if (vfs_info(daemon->volume, &info) == 0 && info.read_only_reason != NULL) {
        log_line(&daemon->log, "cannot write: %s", info.read_only_reason);
        hold_let_go(daemon, path);
        return -EROFS;
    }
    return 0;
}

void hold_let_go(struct daemon *daemon, const char *path)
{
    if (path[0] != '\0') {
        vfs_unpin(daemon->volume, path, VFS_PIN_HOST);
    }
    vfs_unclaim(daemon->volume);
}

void hold_update(struct daemon *daemon, struct node *node)
{
    bool wanted = node_is_named(node) && node->kind == NODE_DISK &&
                  (node->writers > 0 || node->naming == NAME_HIDDEN);
    if (wanted && !node->held) {
        vfs_claim(daemon->volume);
        vfs_pin(daemon->volume, node->path, VFS_PIN_HOST);
    } else if (node->held && !wanted) {
        hold_let_go(daemon, node->path);
    }
    node->held = wanted;
}
