/* The host's copies of scratch files, which outlast a crash and an unmount.
 *
 * Each mount locks a folder of its own in the state folder: "scratch", "scratch-2" and so on. A new
 * mount takes over what is in those that nobody holds. Paths are "NAME" or "USER/NAME". With no
 * state folder every call does nothing. */
#ifndef FUSE_SCRATCH_SCRATCH_H
#define FUSE_SCRATCH_SCRATCH_H

#include "fslib/state/state.h"

struct scratch {
    const struct state *state;
    int folder; /* -1 until one is needed */
    char name[sizeof "scratch-4294967295"];
};

/* Returns whether it took the content over. */
typedef bool scratch_found_fn(void *context, const char *path, struct buffer *content,
                              struct timespec mtime);

/* Reports the files that earlier mounts left. */
void scratch_open(struct scratch *scratch, const struct state *state, scratch_found_fn *found,
                  void *context);
void scratch_close(struct scratch *scratch);

int scratch_save(struct scratch *scratch, const char *path, const struct buffer *content,
                 struct timespec mtime, bool durable);
/* Dates the copy, if there is one, and leaves its bytes as durable as they are. */
void scratch_set_mtime(struct scratch *scratch, const char *path, struct timespec mtime);
void scratch_remove(struct scratch *scratch, const char *path);

#endif
