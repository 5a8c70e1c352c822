/* An image's history: the file "history/steps" in its state folder.
 *
 * 1. Entries are only appended. Thinning replaces the file, and erasing removes it.
 * 2. The caller holds the image's data lock: exclusive, or shared together with history_lock().
 * 3. Each entry names the image before and after it. So a change that nobody recorded shows as
 *    a gap between the last entry and the image, which history_catch_up() fills with a step.
 * 4. The history is made durable before the image file is written over. */
#ifndef FSLIB_STATE_HISTORY_HISTORY_H
#define FSLIB_STATE_HISTORY_HISTORY_H

#include <sys/types.h>

#include "fslib/state/history/thin.h"

enum { HISTORY_MOST_BYTES = 64 * 1024 * 1024, HISTORY_MOST_STEPS = 4096 };

struct history_file {
    struct history_bounds bounds;
    int folder, fd; /* or -1 */
    ino_t inode;
    off_t size, synced_size; /* when last was read or written; at the last sync */
    bool has_last;
    struct entry last; /* without its delta */
};

void history_init(struct history_file *history);
bool history_exists(int state_folder);
/* Without create, -ENOENT if there is none. Does nothing if it is open. */
int history_open(struct history_file *history, int state_folder, bool create);
void history_close(struct history_file *history);
/* Keeps out the other holders of a shared data lock. */
int history_lock(struct history_file *history);
void history_unlock(struct history_file *history);

/* Makes the last entry end at the present image. -ENOTSUP: it is from a newer version. */
int history_catch_up(struct history_file *history, const struct present *present);
/* Appends the encoded entry, which led to the present, and thins the history if that is due. */
int history_append(struct history_file *history, const struct buffer *bytes,
                   const struct entry *entry, const struct present *present);
int history_sync(struct history_file *history);
/* Gives the history's bytes up to the present, if it has any. With record, an outside change that
 * they lacked is written to the file too, if it can be. */
int history_read(struct history_file *history, const struct present *present, bool record,
                 struct buffer *bytes);
int history_erase(struct history_file *history);

#endif
