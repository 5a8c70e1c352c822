#include "fslib/state/files.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fslib/base/file.h"

enum { PRIVATE_FILE = 0600, PRIVATE_FOLDER = 0700 };

int state_open_folder(int parent, const char *name, bool create)
{
    const int flags = O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC;
    int folder = openat(parent, name, flags);
    if (folder < 0 && errno == ENOENT && create &&
        (mkdirat(parent, name, PRIVATE_FOLDER) == 0 || errno == EEXIST)) {
        folder = openat(parent, name, flags);
    }
    if (folder < 0) {
        return -errno;
    }
    struct stat status;
    if (fstat(folder, &status) < 0 || status.st_uid != geteuid()) {
        close(folder);
        return -EPERM;
    }
    return folder;
}

static int open_own_file(int folder, const char *name, int flags)
{
    int file = openat(folder, name, flags | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC, PRIVATE_FILE);
    if (file < 0) {
        return errno == ENXIO ? -ELOOP : -errno;
    }
    struct stat status;
    if (fstat(file, &status) < 0 || !S_ISREG(status.st_mode) || status.st_nlink > 1 ||
        status.st_uid != geteuid()) {
        close(file);
        return -ELOOP;
    }
    return file;
}

int state_open_file(int folder, const char *name, int flags)
{
    int file = open_own_file(folder, name, flags);
    if ((file == -ELOOP || file == -EEXIST) && (flags & O_CREAT) != 0 &&
        unlinkat(folder, name, 0) == 0) {
        file = open_own_file(folder, name, flags);
    }
    return file;
}

static int fill_file(int file, const struct buffer *content, const struct timespec *mtime,
                     bool durable)
{
    int result = file_write_buffer(file, 0, content, 0);
    if (result < 0) {
        return result;
    }
    if (mtime != NULL && futimens(file, (struct timespec[]){*mtime, *mtime}) < 0) {
        return -errno;
    }
    return durable && fsync(file) < 0 ? -errno : 0;
}

int state_replace(int folder, const char *name, const struct buffer *content,
                  const struct timespec *mtime, bool durable)
{
    int file = state_open_file(folder, STATE_UNFINISHED, O_WRONLY | O_CREAT | O_EXCL);
    if (file < 0) {
        return file;
    }
    int result = fill_file(file, content, mtime, durable);
    close(file);
    if (result == 0 && renameat(folder, STATE_UNFINISHED, folder, name) < 0) {
        result = -errno;
    }
    if (result < 0) {
        unlinkat(folder, STATE_UNFINISHED, 0);
        return result;
    }
    return durable && fsync(folder) < 0 ? -errno : 0;
}

int state_root_path(char path[PATH_MAX])
{
    const char *base = getenv("XDG_STATE_HOME");
    const char *below = "";
    if (base == NULL || base[0] != '/') {
        base = getenv("HOME");
        below = "/.local/state";
    }
    if (base == NULL || base[0] != '/') {
        const struct passwd *user = getpwuid(geteuid());
        base = user == NULL ? "/nonexistent" : user->pw_dir;
    }
    return snprintf(path, PATH_MAX, "%s%s/vintagefs", base, below) < PATH_MAX ? 0 : -ENAMETOOLONG;
}

/* A failure shows when the folder is opened. */
static void make_folders(char *path)
{
    for (char *slash = strchr(path + 1, '/'); slash != NULL; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        mkdir(path, PRIVATE_FOLDER);
        *slash = '/';
    }
}

int state_open_root(bool create)
{
    const int flags = O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC;
    char path[PATH_MAX];
    int result = state_root_path(path);
    if (result < 0) {
        return result;
    }
    int root = open(path, flags);
    if (root < 0 && errno == ENOENT && create) {
        make_folders(path);
        root = mkdir(path, PRIVATE_FOLDER) == 0 || errno == EEXIST ? open(path, flags) : -1;
    }
    return root < 0 ? -errno : root;
}

static int each_name(int folder, int (*keep)(const struct dirent *), state_name_fn *visit,
                     void *context)
{
    struct dirent **entries = NULL;
    int count = scandirat(folder, ".", &entries, keep, alphasort);
    if (count < 0) {
        return -errno;
    }
    for (int i = 0; i < count; i++) {
        const char *name = entries[i]->d_name;
        if (strcmp(name, ".") != 0 && strcmp(name, "..") != 0) {
            visit(context, folder, name);
        }
        free(entries[i]);
    }
    free(entries);
    return 0;
}

int state_each_name(int folder, state_name_fn *visit, void *context)
{
    return each_name(folder, NULL, visit, context);
}

static int may_be_folder(const struct dirent *entry)
{
    return entry->d_type == DT_DIR || entry->d_type == DT_UNKNOWN;
}

int state_each_folder(int folder, state_name_fn *visit, void *context)
{
    return each_name(folder, may_be_folder, visit, context);
}
