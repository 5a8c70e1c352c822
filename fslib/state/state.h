/* Finding an image's private folder in $XDG_STATE_HOME/vintagefs.
 *
 * 1. A folder is named after the path that its image first had, and is never renamed.
 * 2. Its record says which file it belongs to. That file has it under any name.
 * 3. Another file gets it only as the recorded one moved: same bytes, same mtime, and that one
 *    gone.
 * 4. A folder with no record, as release 0.1.0 made them, belongs to the path in its name. */
#ifndef FSLIB_STATE_STATE_H
#define FSLIB_STATE_STATE_H

#include "fslib/state/files.h"
#include "fslib/state/owner.h"
#include "fslib/vintagefs.h"

struct state {
    int folder; /* -1 if there is none that can be written */
    char path[PATH_MAX + 1 + NAME_MAX];
};

/* Without create, -ENOENT if the image has no folder. */
int state_open(struct state *state, const struct owner *image, bool create,
               struct vfs_error *error);
void state_close(struct state *state);
/* Opens the folder that is named after a path, with no search and no look at its record. So it may
 * belong to an earlier file at that path. Returns a descriptor. */
int state_open_named_after(int parent, const char *path, bool create);
/* Brings the record up to date, unless the folder has passed from the file with the marks of before
 * to another. */
void state_note(const struct state *state, const struct file_marks *before,
                const struct owner *image);
/* Finds the folder of a file that had the image's path before it, if that has one. */
bool state_open_displaced(struct state *state, const struct owner *image);

#endif
