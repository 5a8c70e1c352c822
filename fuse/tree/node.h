/* The files and folders of the mount, by inode and by path. A node is in one state of each kind
 * below, and the kinds move independently. */
#ifndef FUSE_TREE_NODE_H
#define FUSE_TREE_NODE_H

#include <sys/queue.h>

#include "fuse/ledger/ledger.h"
#include "fuse/session/libfuse.h"

enum { NODE_PATH_MAX = sizeof "15/" + NAME_MAX };

enum node_kind { NODE_FOLDER, NODE_DISK, NODE_SCRATCH };

/* LISTED <-> HIDDEN, and from either to one of the last three, from which there is no way back.
 * The node is freed once the kernel has forgotten it. */
enum naming {
    NAME_LISTED,
    NAME_HIDDEN,    /* renamed away, but on the disk until leaves_at: see move.c */
    NAME_REMOVED,   /* or replaced, through the kernel */
    NAME_OUTDATED,  /* by an outside change, of which the kernel may not have heard */
    NAME_ABANDONED, /* its first draft was refused, so it never reached the disk */
};

/* Where the node is kept. A save leads to DISK or ALTERED. The last two end with a reread, once the
 * last writer has left (or reader, after a conversion): ALTERED -> DISK, and GONE -> NAME_OUTDATED.
 */
enum storage {
    STORAGE_NONE,       /* a new file, or a scratch file that a power cut may take */
    STORAGE_HOST,       /* a scratch file that must survive one; a folder that stays when empty */
    STORAGE_DISK,       /* as the node shows it */
    STORAGE_UNFINISHED, /* a guest is writing it; the node shows the last whole version, if any */
    STORAGE_ALTERED,    /* on the disk, which would show something else */
    STORAGE_GONE,       /* taken off the disk under a writer */
};

/* NONE -> BLANK <-> WRITTEN -> NONE by a save, or -> REFUSED -> NONE at the last release. */
enum draft_state {
    DRAFT_NONE,    /* the content is as stored */
    DRAFT_BLANK,   /* created, emptied or given room, for data that may be yet to come */
    DRAFT_WRITTEN, /* by a program that has still to close it */
    DRAFT_MAPPED,  /* written through a mapping alone, so no close will follow */
    DRAFT_REFUSED, /* a write or the save failed, so it will never reach the disk */
};

enum dating {
    DATING_KEPT,
    DATING_NOW,    /* by a write or a touch: it may be moved, to stay distinct */
    DATING_READ,   /* the same, but a backup may have taken the draft with this mtime */
    DATING_CHOSEN, /* by a program: it is shown exactly */
};

/* How the content that the host sees relates to the bytes on the disk. Emptying a file opens it. */
enum form {
    FORM_OPEN,    /* the mount's options decide */
    FORM_EXACT,   /* it is those bytes, so an edit of it stays unconverted */
    FORM_TEXT,    /* it has the host's line ends */
    FORM_UNENDED, /* the same, of a text that the disk stores with no Ctrl-Z */
};

/* The kernel's copy of the content. An open leads to CURRENT. */
enum pages { PAGES_NONE, PAGES_CURRENT, PAGES_STALE };

/* What watchers have still to hear of: see replay/replay.h. A later one outranks an earlier. */
enum news { NEWS_NONE, NEWS_ATTRIBUTES, NEWS_CHANGED, NEWS_CREATED, NEWS_REMOVED };

/* A user.vintagefs.* attribute on its way to the disk. */
struct attribute {
    SLIST_ENTRY(attribute) link;
    char name[VFS_VALUE_MAX];
    char value[VFS_VALUE_MAX];
    bool cleared;
};

/* What has been done to a file and is not on the disk yet. */
struct draft {
    enum draft_state state;
    int refusal;      /* the error that led to DRAFT_REFUSED, otherwise 0 */
    char *copy;       /* the name of its copy in the state folder, or NULL: see unsaved.h */
    size_t planned;   /* the bytes on the disk that room has been found for */
    size_t line_ends; /* no fewer than the content has, once room has been found for text */
    enum dating dating;
    SLIST_HEAD(attributes, attribute) attributes;
};

struct node {
    /* First, so that a node compares as its path. A folder's is "" or "3/". */
    char path[NODE_PATH_MAX];
    enum node_kind kind;
    TAILQ_ENTRY(node) link; /* while named */
    fuse_ino_t id;          /* the kernel's handle */
    uint64_t serial;        /* st_ino */
    uint64_t rank;          /* its place in a listing, which its successor keeps */
    enum naming naming;
    int64_t leaves_at; /* for NAME_HIDDEN */
    uint64_t scan;     /* the last one that found it on the disk */

    /* Who uses it. */
    bool held; /* it holds the claim and a pin */
    enum pages pages;
    enum news news;
    bool in_replay; /* the running batch of events refers to it */
    unsigned handles, writers;
    pid_t opener, writer; /* the last threads to open it to write, and to write */
    pid_t maker;          /* the thread that made it by mknod, until it is opened to write */
    uint64_t lookups;     /* the kernel's references */

    /* What the host sees. */
    size_t size;
    struct timespec mtime;
    mode_t mode; /* 0 if nobody chose one */
    bool read_only;
    bool loaded; /* content is valid: a scratch file's always, another's while it is open */
    enum form form;
    int64_t stand_in; /* an mtime that means "no date", or 0: see marks.h */
    struct buffer content;
    struct draft draft;

    /* What is stored. */
    enum storage storage;
    struct version version;
};

static inline bool node_is_named(const struct node *node)
{
    return node->naming == NAME_LISTED || node->naming == NAME_HIDDEN;
}

static inline bool node_is_on_disk(const struct node *node)
{
    return node->storage == STORAGE_DISK || node->storage == STORAGE_UNFINISHED ||
           node->storage == STORAGE_ALTERED;
}

static inline bool node_needs_reread(const struct node *node)
{
    return node->storage == STORAGE_ALTERED || node->storage == STORAGE_GONE;
}

static inline bool node_is_dirty(const struct node *node)
{
    return node->draft.state != DRAFT_NONE;
}

/* The disk has the file under its name, and no draft is on the way. */
static inline bool node_is_stored(const struct node *node)
{
    return node_is_named(node) && node_is_on_disk(node) && !node_is_dirty(node);
}

struct nodes {
    TAILQ_HEAD(node_list, node) named; /* by rising rank */
    void *by_path;                     /* a tsearch tree of the same nodes */
    struct node **by_id;
    size_t capacity;
    size_t first_free; /* no id below this is free */
    uint64_t last_serial;
};

void nodes_init(struct nodes *nodes);
void nodes_free(struct nodes *nodes);

/* The path must be free. Returns NULL when out of memory. */
struct node *node_add(struct nodes *nodes, enum node_kind kind, const char *path);
/* Hands a node's path and rank to a new, empty one, and outdates it. */
struct node *node_supersede(struct nodes *nodes, struct node *old);
struct node *node_by_id(const struct nodes *nodes, fuse_ino_t id);
struct node *node_by_path(const struct nodes *nodes, const char *path);
/* The new path must be free. */
int node_move(struct nodes *nodes, struct node *node, const char *path);
/* Does nothing to a node that has lost its name already. */
void node_unname(struct nodes *nodes, struct node *node, enum naming why);
/* Frees the node, or its content, if nothing needs it any more. */
void node_tidy(struct nodes *nodes, struct node *node);

/* Whether a path that led to this node should be looked up again. */
bool node_is_stale(const struct node *node);
/* The user's folder that has this name, such as "3", or NULL. */
struct node *node_folder_named(const struct nodes *nodes, const char *name);
/* The folder that holds a path, or NULL. */
struct node *node_parent(const struct nodes *nodes, const char *path);
/* Whether a listing of the folder shows the node. */
bool node_is_in(const struct node *node, const struct node *folder);
bool node_is_empty(const struct nodes *nodes, const struct node *folder);

const struct attribute *node_attribute(const struct node *node, const char *name);
/* A NULL value clears the attribute. */
int node_set_attribute(struct node *node, const char *name, const char *value);
void node_clear_draft(struct node *node);

#endif
