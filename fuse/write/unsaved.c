#include "fuse/write/unsaved.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "fslib/base/file.h"

enum { MOST_NUMBERS = 100000, LONGEST_STEM = 100 };

#define PREFIX "unsaved-"

/* Makes a new, empty file named start, the node's path and perhaps a number, and gives its path. */
static int create_next(int folder, const char *start, const struct node *node, char path[PATH_MAX])
{
    char stem[LONGEST_STEM + 1];
    snprintf(stem, sizeof stem, "%.*s", LONGEST_STEM, node->path);
    char *slash = strchr(stem, '/');
    if (slash != NULL) {
        *slash = ':';
    }
    for (unsigned number = 1; number <= MOST_NUMBERS; number++) {
        int length = number == 1 ? snprintf(path, PATH_MAX, "%s%s", start, stem)
                                 : snprintf(path, PATH_MAX, "%s%s-%u", start, stem, number);
        if (length >= PATH_MAX) {
            return -ENAMETOOLONG;
        }
        int file = openat(folder, path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR);
        if (file >= 0 || errno != EEXIST) {
            return file >= 0 ? file : -errno;
        }
    }
    return -EEXIST;
}

static int write_new(int folder, const char *start, const struct node *node, bool durable,
                     char path[PATH_MAX])
{
    int file = create_next(folder, start, node, path);
    if (file < 0) {
        return file;
    }
    int result = file_write_all(file, 0, node->content.bytes, node->content.size);
    if (result == 0 && durable && fsync(file) < 0) {
        result = -errno;
    }
    close(file);
    if (result < 0) {
        unlinkat(folder, path, 0);
    }
    return result;
}

static int copy_to_state(struct daemon *daemon, struct node *node, bool durable)
{
    int folder = daemon->state.folder;
    if (folder < 0) {
        return -ENOENT;
    }
    if (node->draft.copy != NULL) {
        return state_replace(folder, node->draft.copy, &node->content, NULL, durable);
    }
    char name[PATH_MAX];
    int result = write_new(folder, PREFIX, node, durable, name);
    if (result < 0) {
        return result;
    }
    node->draft.copy = strdup(name);
    return node->draft.copy == NULL ? -ENOMEM : 0;
}

static void forget_copy(struct node *node)
{
    free(node->draft.copy);
    node->draft.copy = NULL;
}

void unsaved_update_copy(struct daemon *daemon, struct node *node)
{
    copy_to_state(daemon, node, false);
}

void unsaved_drop_copy(struct daemon *daemon, struct node *node)
{
    if (node->draft.copy != NULL) {
        unlinkat(daemon->state.folder, node->draft.copy, 0);
        forget_copy(node);
    }
}

static int copy_beside_image(struct daemon *daemon, const struct node *node, char path[PATH_MAX])
{
    struct vfs_info info;
    char start[PATH_MAX + sizeof "." PREFIX];
    snprintf(start, sizeof start, "%s." PREFIX,
             vfs_info(daemon->volume, &info) == 0 ? info.path : daemon->image);
    return write_new(AT_FDCWD, start, node, true, path);
}

void unsaved_keep(struct daemon *daemon, struct node *node)
{
    if (copy_to_state(daemon, node, true) == 0) {
        log_line(&daemon->log, "what was written to %s is kept as %s/%s", node->path,
                 daemon->state.path, node->draft.copy);
    } else {
        char path[PATH_MAX];
        int result = copy_beside_image(daemon, node, path);
        if (result == 0) {
            log_line(&daemon->log, "what was written to %s is kept as %s", node->path, path);
        } else {
            log_line(&daemon->log,
                     "what was written to %s is lost: neither the state folder nor the image's "
                     "takes it (%s)",
                     node->path, strerror(-result));
        }
    }
    forget_copy(node);
}

static int is_unsaved(const struct dirent *entry)
{
    return strncmp(entry->d_name, PREFIX, strlen(PREFIX)) == 0;
}

void unsaved_report(struct daemon *daemon)
{
    struct dirent **entries = NULL;
    int count =
        daemon->state.folder < 0 ? 0 : scandir(daemon->state.path, &entries, is_unsaved, alphasort);
    if (count > 0) {
        log_line(&daemon->log,
                 "writes that have not reached the disk are kept in %s, as %s%s; remove them when "
                 "you are done with them",
                 daemon->state.path, entries[0]->d_name, count > 1 ? " and more" : "");
    }
    for (int i = 0; i < count; i++) {
        free(entries[i]);
    }
    free(entries);
}
