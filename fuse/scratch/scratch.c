#include "fuse/scratch/scratch.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fslib/base/file.h"

enum { MOST_FOLDERS = 256, USER_NAME_SIZE = sizeof "15" };

struct search {
    struct scratch *scratch;
    scratch_found_fn *found;
    void *context;
    bool is_ours;       /* the folder that is being read */
    const char *prefix; /* "" or "USER/" */
};

/* Returns the locked folder of this number, or -EWOULDBLOCK if another mount holds it. */
static int lock_folder(struct scratch *scratch, unsigned number, bool create)
{
    char name[sizeof scratch->name] = "scratch";
    if (number > 1) {
        snprintf(name, sizeof name, "scratch-%u", number);
    }
    int folder = state_open_folder(scratch->state->folder, name, create);
    if (folder >= 0 && flock(folder, LOCK_EX | LOCK_NB) < 0) {
        close(folder);
        return -EWOULDBLOCK;
    }
    if (folder >= 0 && scratch->folder < 0) {
        scratch->folder = folder;
        memcpy(scratch->name, name, sizeof name);
    }
    return folder;
}

/* Opens the folder that holds a path, and steps the path on to the name in it. */
static int open_parent(struct scratch *scratch, const char **path, bool create)
{
    int result = -ENOENT;
    for (unsigned number = 1; create && scratch->folder < 0 && number <= MOST_FOLDERS; number++) {
        result = lock_folder(scratch, number, true);
    }
    if (scratch->folder < 0) {
        return result;
    }
    char user[USER_NAME_SIZE] = ".";
    const char *slash = strchr(*path, '/');
    if (slash != NULL) {
        snprintf(user, sizeof user, "%.*s", (int)(slash - *path), *path);
        *path = slash + 1;
    }
    return state_open_folder(scratch->folder, user, create);
}

int scratch_save(struct scratch *scratch, const char *path, const struct buffer *content,
                 struct timespec mtime, bool durable)
{
    if (scratch->state->folder < 0) {
        return 0;
    }
    int parent = open_parent(scratch, &path, true);
    if (parent < 0) {
        return parent;
    }
    int result = state_replace(parent, path, content, &mtime, durable);
    close(parent);
    return result;
}

void scratch_set_mtime(struct scratch *scratch, const char *path, struct timespec mtime)
{
    int parent = open_parent(scratch, &path, false);
    if (parent >= 0) {
        utimensat(parent, path, (const struct timespec[]){mtime, mtime}, AT_SYMLINK_NOFOLLOW);
        close(parent);
    }
}

void scratch_remove(struct scratch *scratch, const char *path)
{
    int parent = open_parent(scratch, &path, false);
    if (parent >= 0) {
        unlinkat(parent, path, 0);
        close(parent);
    }
}

/* Moves a file into our own folder, unless that has one of the name. */
static bool take_over(struct scratch *scratch, int folder, const char *path)
{
    int parent = open_parent(scratch, &path, true);
    if (parent < 0) {
        return false;
    }
    bool moved = renameat2(folder, path, parent, path, RENAME_NOREPLACE) == 0;
    close(parent);
    return moved;
}

static void load_file(const struct search *search, int folder, const char *path)
{
    const char *slash = strchr(path, '/');
    int file = state_open_file(folder, slash == NULL ? path : slash + 1, O_RDONLY);
    if (file < 0) {
        return;
    }
    struct buffer content = {0};
    struct stat status;
    if (fstat(file, &status) < 0 || file_read_rest(file, 0, VFS_MAX_IMAGE_BYTES, &content) < 0 ||
        !(search->is_ours || take_over(search->scratch, folder, path)) ||
        !search->found(search->context, path, &content, status.st_mtim)) {
        buffer_free(&content);
    }
    close(file);
}

static void load_name(void *context, int folder, const char *name)
{
    struct search search = *(const struct search *)context;
    char path[PATH_MAX];
    bool may_be_user = search.prefix[0] == '\0' && strlen(name) < USER_NAME_SIZE && name[0] != '.';
    int user = may_be_user ? state_open_folder(folder, name, false) : -1;
    if (user >= 0) {
        snprintf(path, sizeof path, "%s/", name);
        search.prefix = path;
        state_each_name(user, load_name, &search);
        close(user);
    } else if (strcmp(name, STATE_UNFINISHED) != 0) {
        snprintf(path, sizeof path, "%s%s", search.prefix, name);
        load_file(&search, folder, path);
    }
}

void scratch_open(struct scratch *scratch, const struct state *state, scratch_found_fn *found,
                  void *context)
{
    *scratch = (struct scratch){.state = state, .folder = -1};
    for (unsigned number = 1; state->folder >= 0 && number <= MOST_FOLDERS; number++) {
        int folder = lock_folder(scratch, number, false);
        if (folder == -ENOENT) {
            break;
        }
        if (folder < 0) {
            continue;
        }
        struct search search = {scratch, found, context, folder == scratch->folder, ""};
        state_each_name(folder, load_name, &search);
        if (!search.is_ours) {
            close(folder);
        }
    }
}

void scratch_close(struct scratch *scratch)
{
    file_close(&scratch->folder);
}
