#include "fuse/tree/node.h"

#include <errno.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    FIRST_CAPACITY = 256,
    /* Unlike those of /dev and /proc, so that process_writes_to() seldom needs the mount table. */
    FIRST_SERIAL = 0x76660000,
};

static int compare_paths(const void *a, const void *b)
{
    return strcmp(a, b);
}

void nodes_init(struct nodes *nodes)
{
    *nodes = (struct nodes){.first_free = FUSE_ROOT_ID, .last_serial = FIRST_SERIAL};
    TAILQ_INIT(&nodes->named);
}

static void free_node(struct nodes *nodes, struct node *node)
{
    nodes->by_id[node->id] = NULL;
    if (node->id < nodes->first_free) {
        nodes->first_free = node->id;
    }
    node_clear_draft(node);
    buffer_free(&node->content);
    free(node);
}

void nodes_free(struct nodes *nodes)
{
    for (size_t id = 0; id < nodes->capacity; id++) {
        if (nodes->by_id[id] != NULL) {
            node_unname(nodes, nodes->by_id[id], NAME_REMOVED);
            free_node(nodes, nodes->by_id[id]);
        }
    }
    free(nodes->by_id);
}

static struct node *new_node(struct nodes *nodes, enum node_kind kind, const char *path)
{
    size_t id = nodes->first_free;
    while (id < nodes->capacity && nodes->by_id[id] != NULL) {
        id++;
    }
    if (id >= nodes->capacity) {
        size_t capacity = nodes->capacity * 2 + FIRST_CAPACITY;
        struct node **by_id = reallocarray(nodes->by_id, capacity, sizeof(void *));
        if (by_id == NULL) {
            return NULL;
        }
        memset(by_id + nodes->capacity, 0, (capacity - nodes->capacity) * sizeof(void *));
        nodes->by_id = by_id;
        nodes->capacity = capacity;
    }
    struct node *node = calloc(1, sizeof *node);
    if (node != NULL) {
        snprintf(node->path, sizeof node->path, "%s", path);
        node->kind = kind;
        node->id = id;
        node->serial = ++nodes->last_serial;
        nodes->by_id[id] = node;
        nodes->first_free = id + 1;
    }
    return node;
}

struct node *node_add(struct nodes *nodes, enum node_kind kind, const char *path)
{
    struct node *node = new_node(nodes, kind, path);
    if (node == NULL) {
        return NULL;
    }
    if (tsearch(node, &nodes->by_path, compare_paths) == NULL) {
        free_node(nodes, node);
        return NULL;
    }
    node->rank = node->serial;
    TAILQ_INSERT_TAIL(&nodes->named, node, link);
    return node;
}

struct node *node_supersede(struct nodes *nodes, struct node *old)
{
    struct node **place = tfind(old->path, &nodes->by_path, compare_paths);
    struct node *node = place == NULL ? NULL : new_node(nodes, old->kind, old->path);
    if (node == NULL) {
        return NULL;
    }
    *place = node;
    node->rank = old->rank;
    TAILQ_INSERT_AFTER(&nodes->named, old, node, link);
    TAILQ_REMOVE(&nodes->named, old, link);
    old->naming = NAME_OUTDATED;
    return node;
}

struct node *node_by_id(const struct nodes *nodes, fuse_ino_t id)
{
    return nodes->by_id[id];
}

struct node *node_by_path(const struct nodes *nodes, const char *path)
{
    struct node **found = tfind(path, &nodes->by_path, compare_paths);
    return found == NULL ? NULL : *found;
}

int node_move(struct nodes *nodes, struct node *node, const char *path)
{
    tdelete(node->path, &nodes->by_path, compare_paths);
    snprintf(node->path, sizeof node->path, "%s", path);
    if (tsearch(node, &nodes->by_path, compare_paths) == NULL) {
        node_unname(nodes, node, NAME_REMOVED);
        return -ENOMEM;
    }
    return 0;
}

void node_unname(struct nodes *nodes, struct node *node, enum naming why)
{
    if (node_is_named(node)) {
        tdelete(node->path, &nodes->by_path, compare_paths);
        TAILQ_REMOVE(&nodes->named, node, link);
        node->naming = why;
    }
}

void node_tidy(struct nodes *nodes, struct node *node)
{
    if (node->handles > 0) {
        return;
    }
    if (!node_is_named(node) && node->lookups == 0 && node->news == NEWS_NONE && !node->in_replay) {
        free_node(nodes, node);
    } else if (node_is_named(node) && node->kind == NODE_DISK) {
        buffer_free(&node->content);
        node->loaded = false;
    }
}

bool node_is_stale(const struct node *node)
{
    return !node_is_named(node) && (node->naming != NAME_REMOVED || !node->loaded);
}

struct node *node_folder_named(const struct nodes *nodes, const char *name)
{
    char path[sizeof "15/"];
    if (strlen(name) + 1 >= sizeof path) {
        return NULL;
    }
    stpcpy(stpcpy(path, name), "/");
    return node_by_path(nodes, path);
}

/* The length of the part of a path that names its folder. */
static size_t parent_length(const char *path)
{
    const char *slash = strchr(path, '/');
    return slash == NULL || slash[1] == '\0' ? 0 : (size_t)(slash - path) + 1;
}

struct node *node_parent(const struct nodes *nodes, const char *path)
{
    char parent[NODE_PATH_MAX];
    snprintf(parent, sizeof parent, "%.*s", (int)parent_length(path), path);
    return node_by_path(nodes, parent);
}

bool node_is_in(const struct node *node, const struct node *folder)
{
    size_t length = parent_length(node->path);
    return node != folder && node->naming == NAME_LISTED && strlen(folder->path) == length &&
           strncmp(node->path, folder->path, length) == 0;
}

bool node_is_empty(const struct nodes *nodes, const struct node *folder)
{
    const struct node *node = NULL;
    TAILQ_FOREACH(node, &nodes->named, link)
    {
        if (node_is_in(node, folder)) {
            return false;
        }
    }
    return true;
}

static struct attribute *find_attribute(const struct node *node, const char *name)
{
    struct attribute *attribute = SLIST_FIRST(&node->draft.attributes);
    while (attribute != NULL && strcmp(attribute->name, name) != 0) {
        attribute = SLIST_NEXT(attribute, link);
    }
    return attribute;
}

const struct attribute *node_attribute(const struct node *node, const char *name)
{
    return find_attribute(node, name);
}

int node_set_attribute(struct node *node, const char *name, const char *value)
{
    struct attribute *attribute = find_attribute(node, name);
    if (attribute == NULL) {
        attribute = calloc(1, sizeof *attribute);
        if (attribute == NULL) {
            return -ENOMEM;
        }
        snprintf(attribute->name, sizeof attribute->name, "%s", name);
        SLIST_INSERT_HEAD(&node->draft.attributes, attribute, link);
    }
    snprintf(attribute->value, sizeof attribute->value, "%s", value == NULL ? "" : value);
    attribute->cleared = value == NULL;
    return 0;
}

void node_clear_draft(struct node *node)
{
    struct attribute *attribute = SLIST_FIRST(&node->draft.attributes);
    while (attribute != NULL) {
        struct attribute *next = SLIST_NEXT(attribute, link);
        free(attribute);
        attribute = next;
    }
    free(node->draft.copy);
    node->draft = (struct draft){0};
}
