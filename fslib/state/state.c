#include "fslib/state/state.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fslib/base/error.h"
#include "fslib/base/file.h"
#include "fslib/base/hash.h"

enum { READABLE_NAME_MAX = 40, NAME_BYTES = NAME_MAX + 1, NUMBERS_NOTED = 1024, DECIMAL = 10 };

struct search {
    const struct owner *image;
    enum likeness best;
    bool tied;
    char name[NAME_BYTES];
    char first[NAME_BYTES];    /* the name that the image's path gives */
    bool taken[NUMBERS_NOTED]; /* that name with each number, by another file */
};

/* "disk.imd-0123456789abcdef", so that people can find it. Later files at that path get "-2" on. */
static void name_folder(const char *image, unsigned number, char name[NAME_BYTES])
{
    int length = snprintf(name, NAME_BYTES, "%.*s-%016" PRIx64, READABLE_NAME_MAX, basename(image),
                          hash_bytes(0, image, strlen(image)));
    if (number > 1) {
        snprintf(name + length, NAME_BYTES - length, "-%u", number);
    }
    for (char *next = name; *next != '\0'; next++) {
        if (!isalnum((unsigned char)*next) && (next == name || strchr(".-", *next) == NULL)) {
            *next = '_';
        }
    }
}

int state_open_named_after(int parent, const char *path, bool create)
{
    char name[NAME_BYTES];
    name_folder(path, 1, name);
    return state_open_folder(parent, name, create);
}

static int read_record(int root, const char *name, struct owner *record)
{
    int folder = state_open_folder(root, name, false);
    if (folder < 0) {
        return -ENOENT; /* or else opening it for use will tell what is wrong */
    }
    int result = owner_read(folder, record);
    close(folder);
    return result;
}

static void consider(void *context, int root, const char *name)
{
    struct search *search = context;
    struct owner record;
    if (search->best == SAME_FILE || read_record(root, name, &record) < 0) {
        return;
    }
    enum likeness likeness = owner_likeness(&record, search->image);
    if (likeness > search->best) {
        search->best = likeness;
        search->tied = false;
        snprintf(search->name, sizeof search->name, "%s", name);
    } else if (likeness == search->best) {
        search->tied = true;
    }
}

/* A new image is compared with every folder there is, so most must be ruled out quickly. */
static void consider_if_alike(void *context, int root, const char *name)
{
    struct search *search = context;
    struct owner record;
    if (search->best == SAME_FILE || owner_glance(root, name, &record) < 0) {
        return;
    }
    size_t length = strlen(search->first);
    if (owner_likeness(&record, search->image) != UNLIKE) {
        consider(search, root, name);
    } else if (strncmp(name, search->first, length) == 0 && name[length] == '-') {
        unsigned long number = strtoul(name + length + 1, NULL, DECIMAL);
        search->taken[number < NUMBERS_NOTED && number > 1 ? number : 0] = true;
    }
}

/* The name of the image's folder, which need not exist yet. */
static int choose_name(int root, const struct owner *image, char name[NAME_BYTES])
{
    struct search search = {.image = image};
    name_folder(image->path, 1, search.first);
    consider(&search, root, search.first);
    if (search.best != SAME_FILE) {
        search.best = UNLIKE;
        int result = state_each_folder(root, consider_if_alike, &search);
        if (result < 0) {
            return result;
        }
    }
    if (search.best != UNLIKE && !search.tied) {
        memcpy(name, search.name, NAME_BYTES);
        return 0;
    }
    struct owner record;
    int result = 0;
    for (unsigned number = 1; result == 0 || result == -ENOTSUP; number++) {
        if (number < NUMBERS_NOTED && search.taken[number]) {
            continue;
        }
        name_folder(image->path, number, name);
        result = read_record(root, name, &record);
        /* Another process may have made it since the search. */
        if (result == 0 && owner_same_marks(&record.marks, &image->marks) &&
            owner_likeness(&record, image) == SAME_FILE) {
            return 0;
        }
    }
    return result == -ENOENT ? 0 : result;
}

static int update_record(int folder, const struct owner *record, const struct owner *image)
{
    struct owner updated = *image;
    bool same_marks = owner_same_marks(&record->marks, &image->marks);
    bool same_content = owner_same_content(record, image);
    if (same_marks && same_content && strcmp(record->path, image->path) == 0) {
        return 0;
    }
    if (same_content && record->former.inode != image->marks.inode) {
        updated.former = same_marks ? record->former : record->marks;
    }
    return owner_write(folder, &updated);
}

static int take_folder(int root, const char *name, const struct owner *image, bool create)
{
    int folder = state_open_folder(root, name, create);
    if (folder < 0) {
        return folder;
    }
    struct owner record;
    int result = owner_read(folder, &record) == 0 ? update_record(folder, &record, image)
                                                  : owner_write(folder, image);
    if (result == 0 && faccessat(folder, ".", W_OK, 0) < 0) {
        result = -errno;
    }
    /* What is in it can still be read, as on a host disk that is full. */
    if (result < 0 && create) {
        close(folder);
        return result;
    }
    return folder;
}

static int open_own_root(bool create)
{
    int root = state_open_root(create);
    if (root < 0) {
        return root;
    }
    int own = state_open_folder(root, ".", false);
    close(root);
    return own;
}

static void set_path(struct state *state, const char *name)
{
    char root[PATH_MAX];
    state_root_path(root);
    snprintf(state->path, sizeof state->path, "%s%s%s", root, name[0] == '\0' ? "" : "/", name);
}

int state_open(struct state *state, const struct owner *image, bool create, struct vfs_error *error)
{
    char name[NAME_BYTES];
    int root = open_own_root(create);
    int result = root < 0 ? root : choose_name(root, image, name);
    result = result < 0 ? result : take_folder(root, name, image, create);
    file_close(&root);
    state->folder = result < 0 ? -1 : result;
    set_path(state, result < 0 ? "" : name);
    if (result < 0) {
        return FAIL(error, result, "cannot use the state folder %s (%s)", state->path,
                    strerror(-result));
    }
    return 0;
}

void state_close(struct state *state)
{
    file_close(&state->folder);
}

void state_note(const struct state *state, const struct file_marks *before,
                const struct owner *image)
{
    struct owner record;
    if (owner_read(state->folder, &record) == 0 && owner_same_marks(&record.marks, before)) {
        update_record(state->folder, &record, image);
    }
}

struct displaced {
    const struct owner *image;
    int64_t newest;
    char name[NAME_BYTES];
};

static void consider_displaced(void *context, int root, const char *name)
{
    struct displaced *found = context;
    struct owner record;
    if (read_record(root, name, &record) == 0 && strcmp(record.path, found->image->path) == 0 &&
        !owner_same_marks(&record.marks, &found->image->marks) && record.mtime >= found->newest) {
        found->newest = record.mtime;
        snprintf(found->name, sizeof found->name, "%s", name);
    }
}

bool state_open_displaced(struct state *state, const struct owner *image)
{
    struct displaced found = {.image = image, .newest = INT64_MIN};
    state->folder = -1;
    int root = open_own_root(false);
    if (root < 0) {
        return false;
    }
    state_each_folder(root, consider_displaced, &found);
    int folder = found.name[0] == '\0' ? -1 : state_open_folder(root, found.name, false);
    close(root);
    state->folder = folder < 0 ? -1 : folder;
    set_path(state, found.name);
    return folder >= 0;
}
