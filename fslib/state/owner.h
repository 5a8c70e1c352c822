/* Whose a state folder is: what tells one image file from another, and the record of that in the
 * folder. docs/internals/store.md gives the rules and the layout. */
#ifndef FSLIB_STATE_OWNER_H
#define FSLIB_STATE_OWNER_H

#include <limits.h>
#include <stdbool.h>
#include <stdint.h>

/* A file as its filesystem knows it. An inode's number is used again, but not with the same birth
 * and generation; those two are 0 where the filesystem does not tell. */
struct file_marks {
    uint64_t device, inode, birth, generation;
};

struct owner {
    struct file_marks marks;
    /* What a move to another filesystem keeps. */
    uint64_t size, digest;
    int64_t mtime; /* nanoseconds */
    /* The file that this one was taken to be a move of, until the content changes; or zero. */
    struct file_marks former;
    char path[PATH_MAX];
};

/* How well a file answers to a record, worst first. */
enum likeness { UNLIKE, MOVED, MOVED_WITH_NAME, PUT_BACK, SAME_FILE };

/* Fills in all but the digest. path is absolute. */
int owner_describe(int fd, const char *path, struct owner *owner);
bool owner_same_marks(const struct file_marks *one, const struct file_marks *other);
bool owner_same_content(const struct owner *one, const struct owner *other);
enum likeness owner_likeness(const struct owner *record, const struct owner *file);

/* -ENOENT if the folder has no record that checks out, and -ENOTSUP for a newer version's. */
int owner_read(int folder, struct owner *record);
/* The same in a third of the system calls, for passing over other images' folders. It does not ask
 * whose the folder and the record are, so a record that matters must be read again. */
int owner_glance(int parent, const char *folder, struct owner *record);
int owner_write(int folder, const struct owner *record);

#endif
