#include "fslib/base/watchable.h"

#include <sys/statfs.h>

#include "fslib/base/bytes.h"

/* Filesystems that change only through this kernel. On any other, such as NFS, SMB or FUSE, inotify
 * tells of this machine's writes at best. */
static const uint32_t local_filesystems[] = {
    0xEF53,     /* ext2, ext3, ext4 */
    0x58465342, /* XFS */
    0x9123683E, /* Btrfs */
    0x2FC12FC1, /* ZFS */
    0xCA451A4E, /* bcachefs */
    0xF2F52010, /* F2FS */
    0x3153464A, /* JFS */
    0x01021994, /* tmpfs */
    0x858458F6, /* ramfs */
    0x794C7630, /* overlay */
    0x4D44,     /* FAT */
    0x2011BAB0, /* exFAT */
    0x7366746E, /* ntfs3 */
    0x9660,     /* ISO 9660 */
    0x73717368, /* SquashFS */
    0xE0F5E1E2, /* EROFS */
};

bool is_on_local_filesystem(int fd)
{
    struct statfs host;
    if (fstatfs(fd, &host) < 0) {
        return false;
    }
    for (size_t i = 0; i < COUNT_OF(local_filesystems); i++) {
        if ((uint32_t)host.f_type == local_filesystems[i]) {
            return true;
        }
    }
    return false;
}
