/* What the host keeps for an image. */
#ifndef FSLIB_VOLUME_HOST_FILES_H
#define FSLIB_VOLUME_HOST_FILES_H

#include "fslib/vintagefs.h"

/* Opens the image's private folder under $XDG_STATE_HOME/vintagefs, making it if need be. The
 * caller closes the descriptor. The path lasts until the next call on the volume. */
int vfs_open_state_folder(struct vfs_volume *volume, const char **path);

enum vfs_host_file_kind { VFS_HOST_SCRATCH, VFS_HOST_UNSAVED };

/* A file that was written through a mount, and is not on the disk. */
struct vfs_host_file {
    enum vfs_host_file_kind kind;
    const char *path;      /* as it was in the mount */
    const char *host_path; /* where its bytes are */
    int64_t size, mtime;
};

typedef void vfs_host_file_fn(void *context, const struct vfs_host_file *file);
int vfs_each_host_file(struct vfs_volume *volume, vfs_host_file_fn *visit, void *context);

#endif
