/* Mount options. Knows nothing of FUSE, so that mount.vintagefs can check options too. */
#ifndef FSLIB_MOUNT_OPTIONS_H
#define FSLIB_MOUNT_OPTIONS_H

#include <limits.h>
#include <sys/types.h>

#include "fslib/vintagefs.h"

struct mount_options {
    char format[VFS_VALUE_MAX]; /* empty: detect */
    char diskdefs[PATH_MAX];
    bool text, basic;
    char text_extensions[VFS_MESSAGE_MAX]; /* "TXT:ASM"; empty for every file */
    bool read_only, force, lower;
    bool no_history;
    char at[VFS_VALUE_MAX]; /* a step, as it was given; empty for the present */
    uint32_t step;
    char security[VFS_MESSAGE_MAX]; /* SELinux's context options, as the kernel takes them */
    bool sync, no_exec, no_symfollow, allow_other, allow_root, auto_unmount;
    int wait_ms;
    uid_t uid;
    gid_t gid;
    mode_t umask;
    bool has_umask; /* given as an option, so it overrides the modes that chmod left */
};

/* The defaults, for the calling user. */
void mount_options_init(struct mount_options *options);
/* Adds a list such as "ro,wait=2". A backslash or double quotes keep a comma in a value.
 * -EINVAL names the bad option. With sloppy, unknown options are passed over. */
int mount_options_parse(struct mount_options *options, const char *list, bool sloppy,
                        struct vfs_error *error);
/* The length of a list's first option, as it is written there. */
size_t mount_options_first_length(const char *list);
/* How to open the image. The strings stay in options. */
struct vfs_options mount_options_for_volume(const struct mount_options *options);
/* Whether the text option covers the file at this path. */
bool mount_options_want_text(const struct mount_options *options, const char *path);

#endif
