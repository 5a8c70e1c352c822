/* Names of eight and three characters, and their spelling on the host. */
#ifndef FSLIB_FS_NAME_H
#define FSLIB_FS_NAME_H

#include "fslib/vintagefs.h"

enum { FS_STEM_LENGTH = 8, FS_EXTENSION_LENGTH = 3, FS_NAME_LENGTH = 11, FS_USERS = 16 };

struct fs_name {
    uint8_t user;
    uint8_t text[FS_NAME_LENGTH]; /* space padded, without attribute bits */
};

/* Between a folder's number and the user in its files' names. User 0 is the top, and no folder. */
static inline uint8_t fs_user_of(unsigned folder)
{
    return folder == 0 ? VFS_FIRST_PARTITION : folder;
}

static inline unsigned fs_folder_of(unsigned user)
{
    return user == VFS_FIRST_PARTITION ? 0 : user;
}

/* Takes "3/" off the start of a path. Gives the user, 0 if there is no folder, or -EINVAL. */
int fs_take_folder(const char **path);
/* "3/NAME.EXT". Two different names never give paths that differ only in case. */
void fs_name_to_path(const struct fs_name *name, char path[VFS_PATH_MAX]);
/* Letters become capitals unless escaped. -ENAMETOOLONG or -EINVAL if it is no 8.3 name. */
int fs_name_from_path(const char *path, struct fs_name *name);
/* False if it had no small letter. */
bool fs_name_to_capitals(struct fs_name *name);

/* Bytes from a disk, such as a label, as printable ASCII with %XX for the rest. Trailing spaces
 * are dropped. */
void fs_escape(const uint8_t *bytes, size_t size, char text[VFS_VALUE_MAX]);
/* The reverse, padding with spaces; -EINVAL if the text is too long. */
int fs_unescape(const char *text, uint8_t *bytes, size_t size);

#endif
