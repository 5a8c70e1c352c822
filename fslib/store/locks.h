/* The locks that processes share on an image. docs/internals/store.md gives their offsets.
 *
 * 1. All are open-file-description locks far past the end of any image, so the kernel frees them
 *    when a process dies, and they never meet another tool's locks on the data.
 * 2. The image and its journal change only under the exclusive data lock, and are read under the
 *    shared one. It is held for one commit or one read, never while a guest runs.
 * 3. Only the holder of the claim commits. Anyone may sync.
 * 4. Only the data lock is waited for, and nothing is waited for while it is held: no deadlock.
 * 5. A lock's length is its holder's process ID, which the kernel would not report otherwise.
 * 6. A guest marks a file as unfinished before the commit that shows a part of it, and until after
 *    the one that makes it whole. So the marks found under the data lock cover all that is read. */
#ifndef FSLIB_STORE_LOCKS_H
#define FSLIB_STORE_LOCKS_H

#include "fslib/base/buffer.h"
#include "fslib/vintagefs.h"

enum {
    LOCKS_WHOLE_DISK = 1, /* the key of a mark on every file */
    LOCKS_MAX_UNFINISHED = 32,
};

/* The keys that other processes have marked. */
struct unfinished {
    bool whole_disk;
    unsigned count;
    uint64_t keys[LOCKS_MAX_UNFINISHED];
};

struct locks {
    int fd;           /* the image; the store owns it */
    int pid;          /* the ID that our presence lock gives */
    unsigned claims;  /* nesting depth */
    bool claim_held;  /* false with claims > 0 after the image was replaced */
    bool guest_wrote; /* sectors were committed under this claim */
    struct buffer pins;
    struct unfinished unfinished; /* grows whenever the data lock is taken */
};

/* Starts to use fd, or moves to a new one and takes again what was held. */
int locks_attach(struct locks *locks, int fd);
void locks_free(struct locks *locks);
/* Shows our present process ID, which a daemon changes when it forks. */
void locks_announce(struct locks *locks);

int locks_take_data(struct locks *locks, bool exclusive);
void locks_release_data(struct locks *locks);

int locks_claim(struct locks *locks);
void locks_unclaim(struct locks *locks);
/* Until the claim is released, tells checkers that a guest's work is only partly on the disk. */
void locks_mark_guest_writing(struct locks *locks);

int locks_pin(struct locks *locks, uint64_t key, enum vfs_pin_kind kind);
void locks_unpin(struct locks *locks, uint64_t key, enum vfs_pin_kind kind);

/* Puts the marks that are held now in place of those gathered. Refresh the store afterwards. */
void locks_renew_unfinished(struct locks *locks);
bool locks_is_unfinished(const struct locks *locks, uint64_t key);

/* Held while we have commits that are only in a journal; place tells where that journal is. */
void locks_mark_unsynced(struct locks *locks, uint64_t place);
void locks_clear_unsynced(struct locks *locks);

/* Each gives the ID of another process that holds such a lock, or 0. */
int locks_claim_holder(const struct locks *locks);
int locks_writing_guest(const struct locks *locks);
int locks_pin_holder(const struct locks *locks, uint64_t key);
int locks_unfinished_holder(const struct locks *locks, uint64_t key);
int locks_any_pin_holder(const struct locks *locks);
int locks_unsynced_elsewhere(const struct locks *locks, uint64_t place);
/* The lowest ID above after among the other processes that have the image open, or 0. */
int locks_next_process(const struct locks *locks, int after);

#endif
