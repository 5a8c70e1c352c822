/* A hard disk's partitions, each of which has its own free space, label and boot area. */
#include "fslib/volume/volume.h"

#include <errno.h>
#include <string.h>

#include "fslib/base/error.h"

struct fs *volume_fs_of(struct vfs_volume *volume, const char *path)
{
    const struct fs_driver *driver = volume->format->driver;
    int user = fs_take_folder(&path);
    if (user == 0) {
        return volume->fs;
    }
    return user < 0 || driver->partition == NULL
               ? NULL
               : driver->partition(volume->fs, fs_folder_of((unsigned)user));
}

int vfs_partition(struct vfs_volume *volume, unsigned index, struct vfs_partition *partition)
{
    int result = volume_need_fs(volume);
    if (result < 0) {
        return result;
    }
    const struct fs_driver *driver = volume->format->driver;
    struct fs *fs = driver->partition != NULL ? driver->partition(volume->fs, index) : NULL;
    if (fs == NULL) {
        return FAIL(&volume->error, -ENOENT, "the disk has no partition %u", index);
    }
    struct fs_summary summary;
    fs->format->driver->summarize(fs, &summary);
    *partition = (struct vfs_partition){
        .bootable = fs->format->driver->has_boot(fs),
        .block_size = summary.block_size,
        .blocks = summary.blocks,
        .free_blocks = summary.free_blocks,
        .reserved_blocks = summary.reserved_blocks,
        .slots = summary.slots,
        .free_slots = summary.free_slots,
    };
    memcpy(partition->label, summary.label, sizeof partition->label);
    driver->locate_partition(volume->fs, index, partition);
    return 0;
}
