/* What the store's own files share. */
#ifndef FSLIB_STORE_PRIVATE_H
#define FSLIB_STORE_PRIVATE_H

#include "fslib/store/store.h"

/* store.c */
/* Opens the folder of a path and copies out its last part. */
int store_open_folder(const char *path, char name[NAME_MAX + 1]);
/* Follows the image if it was moved, and turns to the new file if it was replaced. */
int store_follow(struct store *store, struct vfs_error *error);

/* The digest of the content, which must have no uncommitted change. */
uint64_t store_digest(struct store *store);

/* own_state.c */
int store_describe(struct store *store, struct owner *image);
/* Tells the state folder, if it is open, what the image is like now. */
void store_note_state(struct store *store);
/* A file that replaced the image keeps its own state. If it has none, and the old file is gone for
 * good, it is what became of the image. */
void store_pass_state_on(struct store *store);

/* commit_entry.c */
int entry_put_changes(struct buffer *out, struct entry *entry, const struct image *image);

/* recorder.c */
int store_open_history(struct store *store, bool create, struct vfs_error *error);
const char *store_history_trouble(int result);
/* These three under the exclusive data lock. */
void store_prepare_history(struct store *store);
/* After the pages have been touched, and before the image keeps its changes. */
void store_record_commit(struct store *store);
void store_sync_history(struct store *store);

/* reload.c */
/* Takes the data lock and brings the content up to date. On failure the lock is not held. */
int store_lock_fresh(struct store *store, bool exclusive, struct vfs_error *error);
void store_unlock(struct store *store);
/* Saves the content as a new image, because its unsynced commits can no longer reach the old. */
void store_rescue(struct store *store, const char *cause);

/* commit.c */
/* Syncs under the exclusive data lock. */
int store_checkpoint(struct store *store, struct vfs_error *error);
void store_schedule_sync(struct store *store, bool own_commit);

/* journal.c */
void journal_name_beside(const char *image_name, char name[NAME_MAX + 1]);
void journal_find_places(struct store *store, int folder);
bool journal_places_unchanged(struct store *store);
/* Opens the file at a place if it may be trusted; -ENOENT if there is none such. */
int journal_open(struct store *store, struct journal *journal);
/* Makes an empty live journal. */
int journal_start(struct store *store, struct vfs_error *error);
void journal_go_live(struct store *store, struct journal *journal, int fd);
void journal_forget(struct store *store);
void journal_remove(struct store *store);
/* Renames a journal that must never be applied, and gives its new name. */
int journal_set_aside(int folder, const char *name, char new_name[NAME_MAX + 1]);
void journal_clear_unusable(struct store *store);

/* times.c */
/* After the image was written: brings store->seen up to date, with times that nobody has seen. */
void times_make_differ(struct store *store);

/* watch.c */
void watch_image(struct store *store);
void watch_journal(struct store *store);

#endif
