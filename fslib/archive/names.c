#include "fslib/archive/names.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Both leave room for the endings that tell duplicates apart. */
enum { LONGEST_PART = 220, LONGEST_PATH = 1024, MOST_ROUNDS = 4 };
enum { ESCAPE_BYTES = 3, DELETE = 0x7F };

static bool names_no_file(const char *part, size_t length)
{
    return length <= 2 && strspn(part, ".") >= length;
}

char *names_make_safe(const char *name)
{
    char path[LONGEST_PATH + LONGEST_PART + 2 * ESCAPE_BYTES] = "";
    size_t size = 0;
    while (*name != '\0' && size < LONGEST_PATH) {
        /* Archives from DOS part their names with backslashes. */
        size_t length = strcspn(name, "/\\");
        size_t kept = names_no_file(name, length) ? 0 : length;
        if (kept > 0 && size > 0) {
            path[size++] = '/';
        }
        for (size_t i = 0, start = size; i < kept && size - start < LONGEST_PART; i++) {
            unsigned char byte = name[i];
            size += snprintf(path + size, sizeof path - size,
                             byte < ' ' || byte == DELETE ? "%%%02X" : "%c", byte);
        }
        name += length + (name[length] != '\0');
    }
    return strdup(size > 0 ? path : "unnamed");
}

static int weight(char letter)
{
    return letter == '/' ? 1 : (unsigned char)letter;
}

/* A folder's content comes straight after a file of its name, and equal paths keep their order. */
static int compare_members(const void *one, const void *other)
{
    const struct vfs_member *first = *(const struct vfs_member *const *)one;
    const struct vfs_member *second = *(const struct vfs_member *const *)other;
    size_t i = 0;
    while (first->path[i] != '\0' && first->path[i] == second->path[i]) {
        i++;
    }
    int order = weight(first->path[i]) - weight(second->path[i]);
    return order != 0 ? order : (first > second) - (first < second);
}

/* Returns how many were renamed. The last of several keeps the name, as it would when unpacked. */
static int rename_clashes(struct vfs_member *members, struct vfs_member **sorted, size_t count)
{
    qsort(sorted, count, sizeof(struct vfs_member *), compare_members);
    int renamed = 0;
    for (size_t i = 0; i + 1 < count; i++) {
        const char *path = sorted[i]->path;
        const char *next = sorted[i + 1]->path;
        size_t length = strlen(path);
        if (strncmp(path, next, length) == 0 && (next[length] == '\0' || next[length] == '/')) {
            char *longer;
            if (asprintf(&longer, "%s~%td", path, sorted[i] - members + 1) < 0) {
                return -ENOMEM;
            }
            free((char *)path);
            sorted[i]->path = longer;
            renamed++;
        }
    }
    return renamed;
}

int names_make_distinct(struct vfs_member *members, size_t count)
{
    struct vfs_member **sorted = calloc(count + 1, sizeof(struct vfs_member *));
    if (sorted == NULL) {
        return -ENOMEM;
    }
    for (size_t i = 0; i < count; i++) {
        sorted[i] = &members[i];
    }
    int result = 1;
    for (unsigned round = 0; result > 0 && round < MOST_ROUNDS; round++) {
        result = rename_clashes(members, sorted, count);
    }
    free(sorted);
    return result > 0 ? -EEXIST : result;
}
